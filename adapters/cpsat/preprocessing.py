"""`preprocess`: a smaller model for the stock solver, and the way back from its solutions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ortools.sat.python import cp_model

from strongprop.errors import InputError
from strongprop.limits import Clock, Limits, WorkBudget
from strongprop.presolve.options import Keep, LevelSpec, PresolveOptions
from strongprop.presolve.postsolve import PostsolveError
from strongprop.progress import ProgressCallback
from strongprop.reporting.report import Report

from .cost import ModelStatistics
from .params import SOLVE
from .presolving import presolve_before
from .proto import wrapper
from .solution import Solution, labels_of, solution_class
from .solve import interrupts
from .write import presolved


@dataclass(frozen=True)
class Preprocessed:
    """What `preprocess` returns.

    Attributes:
        model: An ordinary `CpModel`, to solve or save. The original's variables keep their positions in it.
        report: What each stage removed.
    """

    model: cp_model.CpModel
    report: Report
    _postsolve: Callable[[Sequence[int]], Solution] | None = field(default=None, repr=False, compare=False)

    @property
    def infeasible(self) -> bool:
        """Whether the model is proved to have no solution. `model` then has none either."""
        return self.report.infeasible

    def postsolve(self, solved: Any) -> Solution:
        """From a solution of `model` to one of the original, with the same objective. CP-SAT checks it.

        Args:
            solved: A `CpSolver` that has solved `model`, a solution callback during such a solve, or a
                `CpSolverResponse`, which may have come from another process.

        Returns:
            A value for each of the original's variables, by name or by variable.

        Raises:
            InputError: There is no solution in it, or not one of `model`.

        Example:
            >>> model = cp_model.CpModel()
            >>> x, price = model.new_int_var(0, 2, "x"), model.new_int_var(0, 99, "price")
            >>> _ = model.add_element(x, [40, 35, 50], price)
            >>> model.minimize(price)
            >>> pre, solver = preprocess(model, keep="optimum"), cp_model.CpSolver()
            >>> _ = solver.solve(pre.model)
            >>> pre.postsolve(solver)
            {'x': 1, 'price': 35}
        """
        values, expected = _values_in(solved), len(self.model.proto.variables)
        if self._postsolve is None:
            raise InputError("an invalid model has no solution to map back")
        if len(values) != expected:
            raise InputError(
                f"that solution has {len(values):,} values, not one for each of {expected:,} variables"
            )
        return self._postsolve(values)


def preprocess(
    model: cp_model.CpModel,
    level: LevelSpec = "auto",
    time_limit: float | None = None,
    inplace: bool = False,
    witness: bool = True,
    *,
    workers: int | None = None,
    limits: Limits | None = None,
    progress: ProgressCallback | None = None,
    keep: Keep = "solutions",
) -> Preprocessed:
    """Make a model smaller, for the stock solver or a service to solve.

    Args:
        model: It is not changed, unless `inplace`.
        level: A level's name or object, or a list of them.
        time_limit: Seconds. What is removed by then is sound.
        inplace: Change `model` itself, and return it as the result's `model`.
        witness: Whether the engine may search. A solution becomes the hint, if the model has none.
        workers: The most threads for a named level. None is one a core.
        limits: Bounds on the engine's memory.
        progress: Called with a `Progress` about ten times a second.
        keep: "solutions" keeps every solution, and every constraint's position. "optimum" keeps the status
            and the best objective, and may eliminate parts or solve the model; read the values through
            `postsolve` then.

    Raises:
        InputError: An argument is not valid. An invalid model is no error: it comes back as it was.
        LimitError: A named level would pass `limits`.

    Example:
        >>> model = cp_model.CpModel()
        >>> x, y = model.new_int_var(0, 9, "x"), model.new_int_var(0, 9, "y")
        >>> _ = model.add_allowed_assignments([x, y], [(1, 2), (2, 3)])
        >>> list(preprocess(model, "rnic").model.proto.variables[x.index].domain)
        [1, 2]
    """
    budget = WorkBudget(clock=Clock(time_limit))
    wrapper.require_model(model)
    search = bool(witness) and (keep == "optimum" or not wrapper.has(model.proto, "solution_hint"))
    options = PresolveOptions(
        level=level, keep=keep, search=search, workers=workers, limits=limits, progress=progress
    )
    interrupts.restore()
    if problem := model.validate():  # tightening might hide the fault
        report = Report(complete=False, notes=[f"The model is invalid, and was left as it is: {problem}"])
        return Preprocessed(model if inplace else model.clone(), report)

    statistics, original = ModelStatistics(model), wrapper.cloned(model)
    free_seconds = SOLVE.preprocess_seconds
    if keep == "optimum":
        free_seconds = SOLVE.optimum_seconds + SOLVE.optimum_per_constraint * statistics.constraints
    result = presolve_before(statistics, options, budget, free_seconds)
    smaller = presolved.write(model if inplace else model.clone(), result, keep)
    result.report.seconds = budget.clock.elapsed
    reformulation, labels = result.reformulation, labels_of(statistics.proto)

    def postsolve(values: Sequence[int]) -> Solution:
        try:
            values = values if reformulation is None else reformulation.postsolve(values)
        except PostsolveError:
            values = ()
        if len(values) != len(labels) or not wrapper.is_solution(original, values):
            raise InputError("that is not a solution of the preprocessed model")
        return solution_class(labels)(zip(labels, values))

    return Preprocessed(smaller, result.report, postsolve)


def _values_in(solved: Any) -> list[int]:
    try:
        response = solved.response_proto if hasattr(type(solved), "response_proto") else solved
    except RuntimeError:
        raise InputError("nothing has been solved yet") from None
    if not (hasattr(response, "solution") and hasattr(response, "status")):
        raise InputError(
            f"expected a CpSolver, a solution callback or a response, not {type(solved).__name__}"
        )
    values = list(response.solution)
    if not values and int(response.status) not in (int(cp_model.OPTIMAL), int(cp_model.FEASIBLE)):
        raise InputError("the solve found no solution to map back")
    return values
