"""A search from start to end, and its result in the user's terms."""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import kernel
from ..model.constraints import Positions
from ..model.indexed import Model
from ..params import SEARCH
from ..reporting.report import Report
from .backtracking import Searcher


class Status(enum.StrEnum):
    """Whether there is a solution. Each member equals its string.

    Example:
        >>> Status.SAT == "sat"
        True
    """

    SAT = "sat"
    UNSAT = "unsat"
    UNKNOWN = "unknown"


@dataclass
class Run:
    """What `solve` returns.

    Example:
        >>> import strongprop as sp
        >>> net = sp.Network()
        >>> net.add_variable("x", [4, 7])
        >>> net.set_objective(["x"], [2], maximize=True)
        >>> run = sp.solve(net)
        >>> run.solution, run.objective, run.optimal
        ({'x': 7}, 14, True)
    """

    status: Status
    """`UNKNOWN` if the time limit came before any solution or proof."""
    solution: dict[Any, Any] | None = None
    """The best that was found, by name."""
    nodes: int = 0
    """Assignments tried."""
    backtracks: int = 0
    """Wipe-outs after a decision."""
    seconds: float = 0.0
    objective: int | None = None
    """The solution's value, if the network has an objective."""
    optimal: bool = False
    """Whether it is proved that no solution has a better value."""
    report: Report = field(default_factory=Report, repr=False)
    """The filtering that was done at the root."""


def run_search(searcher: Searcher, work: float = math.inf, better_than: int | None = None) -> Run:
    """One solution, or the best. At a limit on time or work, the best so far."""
    engine, objective = searcher.engine, searcher.engine.model.objective
    best = value = None
    finished = False
    try:
        with engine.limited_to(work):
            if objective is None:
                best = searcher.first()
            else:
                for best, value in searcher.improving(objective, better_than):
                    searcher.on_improvement(best, value)
            finished = True
    except kernel.Stopped:
        pass
    report = searcher.recorder.report(finished, infeasible=finished and best is None)
    if best is None:
        status, solution = Status.UNSAT if finished else Status.UNKNOWN, None
    else:
        status, [solution] = Status.SAT, as_dicts(engine.model, np.array([best], dtype=np.int32))
    optimal = finished and value is not None
    return Run(status, solution, *searcher.effort, engine.clock.elapsed, value, optimal, report)


def as_dicts(model: Model, solutions: Positions) -> list[dict[Any, Any]]:
    """Rows of positions as values by name, without the helper variables."""
    shown = [x for x in range(len(model.names)) if x not in model.auxiliary]
    if model.auxiliary:
        solutions = np.ascontiguousarray(solutions[:, shown])
    domains = [model.domains[x].as_tuple for x in shown]
    names = tuple(model.names[x] for x in shown)
    first = _compact_dict(names) if len(solutions) > SEARCH.many_dicts else {}
    return kernel.as_dicts(solutions, domains, names, first)


def _compact_dict(names: tuple[Any, ...]) -> dict[Any, Any]:
    """In CPython, copies of an instance's dict share its string keys, at a third of the size."""
    kind = type("Keys", (), {})
    compact: dict[Any, Any] = vars(kind())
    for name in names:
        compact[name] = None
    for _ in range(30):  # each instance gives up one of the slots that are held for further keys
        kind()
    return compact
