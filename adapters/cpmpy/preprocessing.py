"""`preprocess`: a smaller model for any of CPMpy's solvers, and the way back from its solutions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from strongprop.limits import Clock, Limits, WorkBudget
from strongprop.presolve.options import Keep, LevelSpec, PresolveOptions
from strongprop.progress import ProgressCallback
from strongprop.reporting.report import Report

from .hosts import rules_for
from .problem import CpmpyProblem
from .read.source import CpmpySource
from .write.presolved import WrittenProblem, write


@dataclass(frozen=True)
class PreprocessedModel:
    """What `preprocess` returns.

    Attributes:
        model: An ordinary `cpmpy.Model` over the original's variables.
        report: What each stage removed.
    """

    model: Any
    report: Report
    _postsolve: Callable[[], None] | None = field(default=None, repr=False, compare=False)

    @property
    def infeasible(self) -> bool:
        """Whether the model is proved to have no solution. `model` then has none either."""
        return self.report.infeasible

    def postsolve(self) -> None:
        """After a solve of `model`, give every variable of the original its value; None without a solution.

        Only the variables that `keep="optimum"` has eliminated lack one before.

        Raises:
            InputError: The variables hold values that are no solution of `model`.

        Example:
            >>> import cpmpy as cp
            >>> x, price = cp.intvar(0, 2), cp.intvar(0, 99)
            >>> model = cp.Model(cp.Table([x, price], [[0, 40], [1, 35], [2, 50]]), minimize=price)
            >>> pre = preprocess(model, keep="optimum")
            >>> pre.model.solve()
            True
            >>> pre.postsolve()
            >>> x.value(), price.value()
            (1, 35)
        """
        if self._postsolve is not None:
            self._postsolve()


def preprocess(
    model: Any,
    level: LevelSpec = "auto",
    time_limit: float | None = None,
    *,
    keep: Keep = "solutions",
    host: str | None = None,
    workers: int | None = None,
    limits: Limits | None = None,
    progress: ProgressCallback | None = None,
) -> PreprocessedModel:
    """Make a CPMpy model smaller, for any of its solvers.

    Args:
        model: A `cpmpy.Model`. Neither it nor its variables are changed.
        level: A level's name or object, or a list of them.
        time_limit: Seconds. What is removed by then is sound.
        keep: "solutions" keeps every solution. "optimum" keeps the status and the best objective, and may
            eliminate parts or solve the model; call `postsolve` after the solve then.
        host: The solver that is to get the model, such as "highs". A SAT or MIP solver then gets more
            work from `auto`, and its tables over new Booleans. Any solver takes the model in any case.
        workers: The most threads for a named level. None is one a core.
        limits: Bounds on the engine's memory.
        progress: Called with a `Progress` about ten times a second.

    Returns:
        The new model, with a report.

    Raises:
        InputError: An argument is not valid.
        LimitError: A named level would pass `limits`.

    Example:
        >>> import cpmpy as cp
        >>> x, y, z = cp.boolvar(3)
        >>> odd, even = [[0, 0, 1], [0, 1, 0], [1, 0, 0], [1, 1, 1]], [[0, 0, 0], [0, 1, 1], [1, 0, 1]]
        >>> model = cp.Model(cp.Table([x, y, z], odd), cp.Table([x, y, z], even))
        >>> preprocess(model, "gac").infeasible, preprocess(model).infeasible
        (False, True)
    """
    budget = WorkBudget(clock=Clock(time_limit))
    options = PresolveOptions(level=level, keep=keep, workers=workers, limits=limits, progress=progress)
    problem = CpmpyProblem.of(model)
    source = CpmpySource(problem, rules_for(host), options)
    result = source.presolve(budget)
    if keep == "optimum" and result.is_solved:
        fixed = [variable == value for variable, value in source.solution(result)]
        written = WrittenProblem(replace(problem, constraints=fixed))
        result.report.notes.append("The engine found the answer, and the variables are fixed to it.")
    else:
        written = write(source, result)
    result.report.seconds = budget.clock.elapsed
    return PreprocessedModel(written.problem.as_model(), result.report, written.postsolve)
