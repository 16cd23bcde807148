"""`solve`, `solutions` and `count`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from ..compilation.compiling import count_model
from ..compilation.optimising import search_or_compile
from ..concurrency import worker_count
from ..consistencies.names import LevelSpec, resolve
from ..engine.state import Engine
from ..errors import LimitError
from ..limits import Clock, Limits, Stopped, memory_guard
from ..model.indexed import Model
from ..model.network import Network, model_of, model_to_search
from ..model.parts import extract, split
from ..params import SEARCH
from ..progress import ProgressCallback
from ..search.backtracking import Searcher
from ..search.maintaining import order_named
from ..search.run import Run, Status, as_dicts

if TYPE_CHECKING:
    from collections.abc import Callable
    from concurrent.futures import Executor


@memory_guard()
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

    Args:
        net: It is not changed.
        maintain: The level to keep at every node. `"auto"` is a portfolio of searches.
        order: The variable order: `"dom/wdeg"`, `"dom/deg"` or `"dom/ddeg"`.
        time_limit: Seconds, after which the run has the best solution so far, or the status `"unknown"`.
        limits: Bounds on memory and on the rows that are listed.
        progress: Called about ten times a second.
        executor: Searches subproblems side by side.
        workers: The most threads for `auto`. None means one a core. Only 1 always gives the same solution.

    Returns:
        The status, the solution by name, and what the search took.

    Raises:
        InputError: An argument is not valid.
        LimitError: The search would pass one of the `limits`, or the system's memory.

    Example:
        >>> net = Network()
        >>> for name in "xy":
        ...     net.add_variable(name, range(3))
        >>> _ = net.add_table("xy", [(0, 2), (2, 1)])
        >>> net.set_objective("xy", [1, 1], maximize=True)
        >>> solve(net).solution
        {'x': 2, 'y': 1}
    """
    clock = Clock(time_limit)
    engine = Engine(model_to_search(net), clock, limits, progress)
    searcher = Searcher(engine, resolve(maintain), order_named(order), worker_count(workers))
    if executor is not None:
        from .executors import solve_in_cubes

        return solve_in_cubes(searcher, maintain, order, executor)
    return search_or_compile(searcher, maintain)


def solve_reporting(
    net: Network,
    maintain: LevelSpec,
    clock: Clock,
    workers: int | None,
    progress: ProgressCallback | None,
    on_solution: Callable[[Run], None],
) -> Run:
    """As `solve`, for the command, which hears of each step towards the optimum."""
    model = model_to_search(net)
    searcher = Searcher(
        Engine(model, clock, None, progress), resolve(maintain), workers=worker_count(workers)
    )

    def report(positions: list[int], value: int) -> None:
        [solution] = as_dicts(model, np.array([positions], dtype=np.int32))
        on_solution(Run(Status.SAT, solution, *searcher.effort, clock.elapsed, value))

    searcher.on_improvement = report
    return search_or_compile(searcher, maintain)


@memory_guard()
def solutions(
    net: Network, maintain: LevelSpec = "auto", *, limits: Limits | None = None
) -> Iterator[dict[Any, Any]]:
    """Every solution, lazily. An objective is ignored.

    Args:
        net: Later changes to it do not reach the iterator.
        maintain: The level to keep at every node.
        limits: Bounds on memory and on the rows that are listed.

    Returns:
        An iterator of dicts, keyed by name in the order of declaration.

    Raises:
        InputError: An argument is not valid.
        LimitError: While iterating, the search would pass one of the `limits`, or the system's memory.

    Example:
        >>> net = Network()
        >>> net.add_variable("x", range(3))
        >>> _ = net.add_table("x", [(1,)], allowed=False)
        >>> list(solutions(net))
        [{'x': 0}, {'x': 2}]
    """
    searcher = Searcher(Engine(model_to_search(net).copy(), limits=limits), resolve(maintain))
    return chain.from_iterable(_batches_of_dicts(searcher))


def _batches_of_dicts(searcher: Searcher) -> Iterator[list[dict[Any, Any]]]:
    with memory_guard():
        for batch in searcher.batches():
            yield as_dicts(searcher.engine.model, batch)


@memory_guard()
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

    Independent parts are counted apart, and multiplied. An objective is ignored.

    Args:
        net: It is not changed.
        maintain: The level to keep at every node.
        limits: Bounds on memory and on the rows that are listed.
        executor: Counts subproblems side by side.
        time_limit: Seconds.
        progress: Called about ten times a second.

    Returns:
        The number, however large.

    Raises:
        InputError: An argument is not valid.
        LimitError: The time limit came, or the count would pass one of the `limits` or the system's memory.

    Example:
        >>> net = Network()
        >>> for name in "xyz":
        ...     net.add_variable(name, range(3))
        >>> _ = net.add_all_different("xyz")
        >>> count(net)
        6
    """
    clock, model = Clock(time_limit), model_to_search(net)
    resolve(maintain)
    free, parts = split(model)
    total = math.prod(model.domains[x].size for x in free)
    if len(tiny := [part for part in parts if _is_tiny(part.model)]) > SEARCH.most_tiny_parts:
        parts = [part for part in parts if not _is_tiny(part.model)]
        parts.append(extract(model, [c for part in tiny for c in part.constraints]))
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
    return sum(math.log2(max(2, domain.size)) for domain in model.domains) <= SEARCH.tiny_part_bits


def is_solution(net: Network, assignment: dict[Any, Any]) -> bool:
    """Whether some solution has these values."""
    model = model_of(net).copy()
    for name, value in assignment.items():
        model.add_tables([(model.index[name],)], [(value,)])
    return Searcher(Engine(model), resolve("auto")).first() is not None
