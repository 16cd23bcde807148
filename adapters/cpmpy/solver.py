"""`Solver`: a CPMpy solver that presolves, and leaves the search to another if it must."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.utils import argval, flatlist
from cpmpy.expressions.variables import NegBoolView
from cpmpy.solvers.solver_interface import ExitStatus, SolverInterface, SolverStatus
from cpmpy.transformations.get_variables import get_variables
from cpmpy.transformations.normalize import toplevel_list

from strongprop import __version__
from strongprop.errors import InputError
from strongprop.limits import Clock, Limits, WorkBudget
from strongprop.presolve.options import Keep, LevelSpec, PresolveOptions
from strongprop.presolve.result import Presolved
from strongprop.progress import ProgressCallback
from strongprop.reporting.report import Report

from .hosts import HostSession, rules_for
from .params import CPMPY
from .problem import Assignment, CpmpyProblem, assign, mention
from .read.source import CpmpySource
from .write.presolved import WrittenProblem, write

_FOUND = (ExitStatus.FEASIBLE, ExitStatus.OPTIMAL)


class Solver(SolverInterface):  # type: ignore[misc]
    """Use it in place of `cpmpy.SolverLookup.get(host, model)`.

    The model is presolved at the first solve. If that does not settle it, the host gets what is left, and
    every constraint that is added later.

    Args:
        model: A `cpmpy.Model`, or None for an empty one. It is not changed.
        host: The name of one of CPMpy's solvers, such as "choco" or "pysat:cadical195".
        level: A level's name or object, or a list of them.
        workers: The most threads for a named level. None is one a core.
        limits: Bounds on the engine's memory.
        progress: Called with a `Progress` about ten times a second.
        **host_options: For the host's constructor.

    Attributes:
        report: What the last presolve removed, and who answered the last solve.

    Raises:
        InputError: An argument is not valid.
        MissingHostError: The host is not installed.

    Example:
        >>> import cpmpy as cp
        >>> x = cp.intvar(1, 3, shape=3)
        >>> solver = Solver(cp.Model(cp.AllDifferent(x), x[0] > x[1]), host="ortools")
        >>> solver.solveAll()
        3
        >>> solver += x[1] > x[2]
        >>> solver.solve(), x.value().tolist()
        (True, [3, 2, 1])
    """

    def __init__(
        self,
        model: Any = None,
        host: str = "ortools",
        level: LevelSpec = "auto",
        *,
        workers: int | None = None,
        limits: Limits | None = None,
        progress: ProgressCallback | None = None,
        **host_options: Any,
    ) -> None:
        self._options = PresolveOptions(level=level, workers=workers, limits=limits, progress=progress)
        self._host = HostSession(host, host_options)
        self._problem = CpmpyProblem([])
        self._filtered: list[Any] | None = None  # constraints with the same solutions as the problem's
        self.report = Report()
        super().__init__(name=f"strongprop:{host}")
        if model is not None:
            problem = CpmpyProblem.of(model)
            self.add(problem.constraints)
            if problem.objective is not None:
                if not self._host.has("objective"):
                    raise NotSupportedError(f"{host} takes no objective")
                self.objective(problem.objective, problem.minimize)

    @staticmethod
    def supported() -> bool:
        return True

    @classmethod
    def version(cls) -> str:
        return __version__

    @property
    def host(self) -> Any:
        """The CPMpy solver behind this one, with the filtered model in it. It answers every later solve."""
        solver = self._host.load(self._filter(Clock()))
        self._host.is_shared = True
        return solver

    @property
    def native_model(self) -> Any:
        """That of `host`."""
        return self.host.native_model

    def solver_var(self, cpm_var: Any) -> Any:
        """The variable in `native_model`."""
        return self.host.solver_var(cpm_var)

    def add(self, cpm_expr: Any) -> Solver:
        """Add a constraint, or any nested list of them."""
        constraints = toplevel_list(cpm_expr)
        get_variables(constraints, collect=self.user_vars)
        self._problem.constraints.extend(constraints)
        if self._filtered is not None:
            self._filtered += constraints
        return self

    __add__ = add

    def objective(self, expr: Any, minimize: bool = True) -> None:
        """Replace the objective. The host must take one."""
        if not self._host.has("objective"):
            raise NotImplementedError(f"{self._host.name} takes no objective")
        self.add(mention(self._problem.objective_variables))
        self._problem = replace(self._problem, objective=expr, minimize=minimize)
        self.user_vars.update(self._problem.objective_variables)

    def has_objective(self) -> bool:
        return self._problem.objective is not None

    def solution_hint(self, cpm_vars: Any, vals: Any) -> None:
        """Replace the values that the engine and the host try first. The host must take hints."""
        if not self._host.has("solution_hint"):
            raise NotSupportedError(f"{self._host.name} takes no hints")
        variables, values = flatlist([cpm_vars]), flatlist([vals])
        if len(variables) != len(values):
            raise InputError(f"the hint has {len(values):,} values for {len(variables):,} variables")
        pairs = [(~x, not a) if isinstance(x, NegBoolView) else (x, a) for x, a in zip(variables, values)]
        self._problem = replace(self._problem, hints=[(x, int(a)) for x, a in pairs])

    def solve(self, time_limit: float | None = None, assumptions: Any = None, **kwargs: Any) -> bool:
        """Find a solution, or the best one, and give the variables their values.

        Args:
            time_limit: Seconds for presolving and searching. As in CPMpy, loading the host is not counted.
            assumptions: Boolean variables or their negations, which hold for this solve alone.
            **kwargs: For the host's `solve`. If one is a callback, the host always runs.

        Returns:
            Whether a solution was found. `status()` says more.

        Raises:
            NotSupportedError: The host takes no assumptions.
            ValueError: The time limit is not positive.
        """
        clock = _own_clock(time_limit)
        if assumptions is not None:
            if not self._host.takes_assumptions:
                raise NotSupportedError(f"{self._host.name} does not solve under assumptions")
            kwargs["assumptions"] = list(assumptions)
        is_plain = all(isinstance(option, int | float | str | None) for option in kwargs.values())
        if self._filtered is None and is_plain:
            status = self._presolve_and_solve(clock, time_limit, kwargs)
        else:
            filtered = WrittenProblem(self._filter(clock))
            status = self._solve_by_host(filtered, _left(time_limit, clock), kwargs)
        self._finish(status, clock)
        return status in _FOUND

    def solveAll(
        self,
        display: Any = None,
        time_limit: float | None = None,
        solution_limit: int | None = None,
        call_from_model: bool = False,
        **kwargs: Any,
    ) -> int:
        """Have the host go through the solutions of the filtered model. The solver stays fit for use.

        Args:
            display: An expression or a list of them to print, or a function to call, at each solution.
            time_limit: Seconds.
            solution_limit: The most solutions.
            call_from_model: Ignored.
            **kwargs: For the host's `solveAll`.

        Returns:
            How many were found.

        Raises:
            NotSupportedError: There is an objective, and the host does not list optimal solutions.
        """
        clock = _own_clock(time_limit)
        count, status = self._host.solve_all(
            self._filter(clock),
            display=display,
            time_limit=_left(time_limit, clock),
            solution_limit=solution_limit,
            **kwargs,
        )
        self.report.answered_by = self._host.name
        self._finish(status, clock)
        return count

    def get_core(self) -> list[Any]:
        """After a solve that failed under assumptions, some of them that cannot hold together."""
        if not self._host.has("get_core"):
            raise NotSupportedError(f"{self._host.name} gives no cores")
        return [] if self.report.infeasible else list(self._host.solver.get_core())

    def _presolve(self, keep: Keep, clock: Clock) -> tuple[CpmpySource, Presolved]:
        source = CpmpySource(self._problem, rules_for(self._host.name), replace(self._options, keep=keep))
        most = CPMPY.overrun * source.cost.own_seconds if self._options.is_auto else math.inf
        result = source.presolve(WorkBudget(clock=Clock(min(most, clock.remaining))))
        self.report = result.report
        return source, result

    def _filter(self, clock: Clock) -> CpmpyProblem:
        """It keeps every solution, so it stays right under any later constraint, objective or assumption."""
        if self._filtered is None:
            self._filtered = write(*self._presolve("solutions", clock)).problem.constraints
        return replace(self._problem, constraints=self._filtered)

    def _presolve_and_solve(self, clock: Clock, time_limit: float | None, kwargs: dict[str, Any]) -> Any:
        source, result = self._presolve("optimum", clock)
        solution = source.solution(result)
        if result.report.infeasible or result.is_solved:
            self.report.answered_by = "strongprop"
            assign(solution)
            if result.report.infeasible:
                return ExitStatus.UNSATISFIABLE
            return ExitStatus.OPTIMAL if self.has_objective() else ExitStatus.FEASIBLE
        written = write(source, result)
        if written.postsolve is None:
            self._filtered = written.problem.constraints
        status = self._solve_by_host(written, _left(time_limit, clock), kwargs)
        if solution and self.has_objective() and status in (ExitStatus.UNKNOWN, ExitStatus.FEASIBLE):
            return self._take_if_better(solution, status)
        return status

    def _solve_by_host(
        self, written: WrittenProblem, time_limit: float | None, kwargs: dict[str, Any]
    ) -> Any:
        self.report.answered_by = self._host.name
        status = self._host.solve(written.problem, time_limit=time_limit, **kwargs)
        if written.postsolve is not None and status in _FOUND:
            written.postsolve()
        return status

    def _take_if_better(self, solution: Assignment, status: Any) -> Any:
        """The host has not proved an optimum, and the engine has a solution too."""
        objective, sign = self._problem.objective, 1 if self._problem.minimize else -1
        theirs = [(x, x.value()) for x, _ in solution]
        their_cost = sign * argval(objective) if status == ExitStatus.FEASIBLE else math.inf
        assign(solution)
        if sign * argval(objective) < their_cost:
            self.report.answered_by = "strongprop"
        else:
            assign(theirs)
        return ExitStatus.FEASIBLE

    def _finish(self, status: Any, clock: Clock) -> None:
        self.cpm_status = SolverStatus(self.name)
        self.cpm_status.exitstatus, self.cpm_status.solve_time = status, clock.elapsed
        self.objective_value_ = None
        if status not in _FOUND:
            assign((x, None) for x in self.user_vars)
        elif self.has_objective() and (value := argval(self._problem.objective)) is not None:
            self.objective_value_ = int(value) if value == round(value) else None


def _own_clock(time_limit: float | None) -> Clock:
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"time_limit must be None or a positive number of seconds, not {time_limit!r}")
    return Clock(None if time_limit is None else CPMPY.limit_share * time_limit)


def _left(time_limit: float | None, clock: Clock) -> float | None:
    """The host always gets its share."""
    if time_limit is None:
        return None
    return max(time_limit - clock.elapsed, (1 - CPMPY.limit_share) * time_limit)
