"""`solve`, `solutions` and `count`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING, Any

from ..compilation.compiling import count_model
from ..compilation.optimising import search_or_compile
from ..consistencies.names import LevelSpec, resolve
from ..engine.state import Engine
from ..engine.threads import worker_count
from ..errors import LimitError
from ..limits import Clock, Limits, Stopped
from ..model.indexed import Model
from ..model.network import Network, model_of
from ..model.parts import extract, split
from ..progress import ProgressCallback
from ..search.backtracking import Searcher
from ..search.branching import order_named
from ..search.run import Run, as_dicts

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MOST_TINY_PARTS = 20


def solve(
    net: Network,
    maintain: LevelSpec = "auto",
    order: str = "dom/wdeg",
    time_limit: float | None = None,
    *,
    limits: Limits | None = None,
    progress: ProgressCallback | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
) -> Run:
    """Find a solution, or the best one if the network has an objective.

    `order` is "dom/wdeg", "dom/deg" or "dom/ddeg". An `executor` searches subproblems side by side.
    `workers` is the most threads for `auto`; None means one a core, and only 1 always gives one result.
    """
    engine = Engine(model_of(net), Clock(time_limit), limits, progress)
    searcher = Searcher(engine, resolve(maintain), order_named(order), worker_count(workers))
    if executor is not None:
        from .executors import solve_in_cubes

        return solve_in_cubes(searcher, maintain, order, executor)
    return search_or_compile(searcher, maintain)


def solutions(
    net: Network, maintain: LevelSpec = "auto", *, limits: Limits | None = None
) -> Iterator[dict[Any, Any]]:
    """Every solution, lazily, keyed by name in the order of declaration. An objective is ignored."""
    model = model_of(net).copy()
    batches = Searcher(Engine(model, limits=limits), resolve(maintain)).batches()
    return chain.from_iterable(as_dicts(model, batch) for batch in batches)


def count(
    net: Network,
    maintain: LevelSpec = "auto",
    *,
    limits: Limits | None = None,
    executor: Executor | None = None,
    time_limit: float | None = None,
    progress: ProgressCallback | None = None,
) -> int:
    """The exact number of solutions, by listing or by compiling them, whichever is sooner.

    Independent parts are counted apart, and multiplied. At the time limit it raises `LimitError`.
    """
    clock, model = Clock(time_limit), model_of(net)
    resolve(maintain)
    free, parts = split(model)
    total = math.prod(model.domains[x].size for x in free)
    if len(tiny := [part for part in parts if _is_tiny(part.model)]) > _MOST_TINY_PARTS:
        parts = [part for part in parts if not _is_tiny(part.model)]
        parts.append(extract(model, [c for part in tiny for c in part.constraints]))  # to compile in one go
    # A part without a solution spares counting the others, which could take far longer.
    for part in parts if len(parts) > 1 else ():
        try:
            if Searcher(Engine(part.model, clock, limits, progress), resolve("auto")).first() is None:
                return 0
        except Stopped:
            raise LimitError("stopped after listing 0 solutions: the time limit came") from None
    for part in parts if total else ():
        if executor is None:
            total *= count_model(part.model, maintain, limits, clock, progress)
        else:
            from .executors import count_in_cubes

            total *= count_in_cubes(part.model, maintain, limits, clock, executor)
    return total


def _is_tiny(model: Model) -> bool:
    return len(model.domains) <= 10 and math.prod(domain.size for domain in model.domains) <= 1024


def is_solution(net: Network, assignment: dict[Any, Any]) -> bool:
    model = model_of(net).copy()
    for name, value in assignment.items():
        model.add_tables([(model.index[name],)], [(value,)])
    return Searcher(Engine(model), resolve("auto")).first() is not None
