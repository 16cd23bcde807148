"""Several calls of CP-SAT under one set of limits, with one log and one response."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Any

from ortools.sat.python import cp_model, cp_model_helper

from strongprop.interrupts import ignoring_failure
from strongprop.limits import SECONDS_PER_WORK, Clock, WorkBudget

from ..params import SOLVE
from ..proto import wrapper
from . import interrupts
from .callbacks import Fields, changed, corrected
from .request import Callback

if TYPE_CHECKING:
    from strongprop.reporting.report import Report

SOLVED = (cp_model.OPTIMAL, cp_model.FEASIBLE)

_SUMMED = ("deterministic_time", "num_branches", "num_conflicts")
# A check gets no other parameter of the user's: some would make it slow, or endless.
_INHERITED = ("random_seed", "permute_variable_randomly")
_SILENT = {"log_callback": None, "best_bound_callback": None}
_NOTHING_KNOWN = {
    "status": cp_model.UNKNOWN,
    "best_objective_bound": math.nan,
    "inner_objective_lower_bound": -(2**63),
}


class SolveSession:
    """A call either *searches* a model with the user's optimum, and all that it says is true; or it *checks*
    an answer on a model made for that, whose bounds, status and log the user must not hear."""

    def __init__(self, solver: cp_model.CpSolver, stock: Any) -> None:
        """`stock` is the solver with the stock class's methods."""
        self._solver, self._stock, self._parameters = solver, stock, solver.parameters
        seconds = self._parameters.max_time_in_seconds
        seconds = seconds if seconds >= 0 else 0  # CP-SAT has words for the others
        self.clock, self._presolve_clock = Clock(seconds), Clock(SOLVE.limit_share * seconds)
        self.is_stopped = False
        self.assumptions: set[int] = set()
        self.corrections: dict[str, Any] = {}  # to the response of the last call
        self.notes: list[str] = []
        self.answered_by: str | None = None
        self._report: Report | None = None
        self._log = _Log(self._parameters, solver.log_callback)
        self._has_summed_up = False
        self._spent: dict[str, Any] = dict.fromkeys(_SUMMED, 0)  # before the next call
        self._next_parameters: Any = None

    @property
    def response(self) -> Any:
        response = self._stock.response_proto
        for name, value in self.corrections.items():
            setattr(response, name, value)
        return response

    @property
    def report(self) -> Report:
        if self._report is None:
            from strongprop.reporting.report import Report

            self._report = Report(notes=["CP-SAT had the model as it is."] * bool(self.corrections))
        self._report.notes += self.notes
        self._report.answered_by, self.notes = self.answered_by, []
        return self._report

    def announce(self, report: Report) -> None:
        self._report = report
        for line in str(report).splitlines() if self._log.is_on else ():
            self._log.write(f"strongprop: {line}")

    # Starting and stopping

    @contextmanager
    def running(self) -> Iterator[None]:
        """One solve, as the user sees it."""
        interrupts.restore()
        catches = self._parameters.catch_sigint_signal and interrupts.can_be_caught()
        try:
            with interrupts.calling(self.stop) if catches else nullcontext():
                yield
        except BaseException:
            self.corrections = dict(_NOTHING_KNOWN)  # the last response may be that of a check
            raise

    @contextmanager
    def presolving(self) -> Iterator[WorkBudget]:
        """The engine's share of the user's limits."""
        seconds = SOLVE.limit_share * max(0, self._parameters.max_deterministic_time)
        budget = WorkBudget(seconds / SECONDS_PER_WORK, self._presolve_clock)
        try:
            yield budget
        except KeyboardInterrupt:  # raised by a callback of the user's
            if not self._parameters.catch_sigint_signal:
                raise
            self.stop()
        finally:
            self._spent["deterministic_time"] += budget.spent * SECONDS_PER_WORK

    def stop(self) -> None:
        """End the solve. It takes no lock, since a signal handler calls it."""
        self.is_stopped = True
        self._presolve_clock.expire()
        self._deny_time()

    def interrupt(self) -> None:
        """End CP-SAT's search, but not the solve."""
        self._deny_time()
        self._stock.stop_search()

    def _deny_time(self) -> None:
        if (parameters := self._next_parameters) is not None:  # CP-SAT may not be listening yet
            parameters.max_time_in_seconds = 0

    def conclude(self, model: cp_model.CpModel, status: Any) -> None:
        """Make the response that of the whole solve."""
        self.assumptions = set(model.proto.assumptions) if status == cp_model.INFEASIBLE else set()
        if status == cp_model.UNKNOWN and wrapper.has_objective(model):
            self.corrections |= self.best_bound(model)
        elif self.answered_by is None and status in (*SOLVED, cp_model.INFEASIBLE):
            self.answered_by = "CP-SAT"
        self.corrections |= self.so_far() | {"status": status}
        if self._log.is_on:
            if not self._has_summed_up:
                self._log.write(str(cp_model_helper.CpSatHelper.solver_response_stats(self.response)))
            self.corrections["solve_log"] = "".join(self._log.kept) + self.response.solve_log

    # Calling CP-SAT

    def can_begin(self, model: cp_model.CpModel) -> bool:
        """Only a solve tells of the parameters. CP-SAT checks them before it finds this model infeasible."""
        if self.is_stopped or model.validate():
            return False
        parameters = wrapper.copied(self._parameters)
        parameters.catch_sigint_signal = parameters.log_search_progress = False
        parameters.enumerate_all_solutions = False
        parameters.max_time_in_seconds = min(parameters.max_time_in_seconds, 0)
        with changed(self._solver, parameters=parameters, **_SILENT):
            return bool(self._stock.solve(wrapper.refuted_model()) != cp_model.MODEL_INVALID)

    def search(self, model: cp_model.CpModel, callback: Callback, is_last_word: bool = False) -> Any:
        """With the user's parameters, and what is left of their limits."""
        parameters, log_callback = wrapper.copied(self._parameters), self._solver.log_callback
        if not interrupts.can_be_caught():
            parameters.catch_sigint_signal = False
        if (
            parameters.enumerate_all_solutions
            and parameters.num_workers >= 0
            and not wrapper.has_objective(model)
        ):
            # On more, 9.15 repeats and misses solutions.
            parameters.num_workers, parameters.num_search_workers = 1, 0
        if self._log.is_on and not is_last_word:
            parameters.log_to_stdout = parameters.log_to_response = False
            log_callback = self._log.relay
        self._limit(parameters)
        self._next_parameters, self._has_summed_up = parameters, is_last_word
        if self.is_stopped and parameters.max_time_in_seconds > 0:
            parameters.max_time_in_seconds = 0
        return self._call(model, callback, {}, parameters=parameters, log_callback=log_callback)

    def check(
        self,
        model: cp_model.CpModel,
        callback: Callback,
        truth: Fields,
        limits: tuple[float, float] | None = None,
    ) -> Any:
        """`truth` replaces fields of the response. `limits` are seconds and deterministic time, within the
        user's own; a model with nothing left to choose needs none."""
        parameters = type(self._parameters)()
        parameters.num_workers, parameters.catch_sigint_signal = 1, False
        for name in _INHERITED:
            setattr(parameters, name, getattr(self._parameters, name))
        if limits is not None:
            self._limit(parameters, *limits)
        truth = {"solution_info": "strongprop", **truth}
        return self._call(model, callback, truth, parameters=parameters, **_SILENT)

    def refute(self, callback: Callback) -> Any:
        self.answered_by = "strongprop"
        return self.check(wrapper.refuted_model(), callback, {})

    def tell_bound(self) -> None:
        if self._solver.best_bound_callback is not None:
            self._solver.best_bound_callback(self.response.best_objective_bound)

    def best_bound(self, model: cp_model.CpModel) -> Fields:
        """That of the last search, or of the domains. Stopped early, CP-SAT leaves its own at 0."""
        response, proto = self.response, model.proto
        inner, bound = response.inner_objective_lower_bound, response.best_objective_bound
        if wrapper.has(proto, "floating_point_objective"):
            sign = -1 if (goal := proto.floating_point_objective).maximize else 1
            return {
                "best_objective_bound": bound or goal.offset + sign * wrapper.least_sum(proto, goal, sign)
            }
        least = wrapper.least_sum(proto, proto.objective)
        if not (inner or bound or response.status == cp_model.FEASIBLE) or inner < least:
            inner, bound = least, wrapper.in_users_units(proto.objective, least)
        return {"inner_objective_lower_bound": inner, "best_objective_bound": bound}

    def so_far(self) -> dict[str, Any]:
        return self._spent | dict.fromkeys(("wall_time", "user_time"), self.clock.elapsed)

    def _limit(self, parameters: Any, seconds: float = math.inf, work: float = math.inf) -> None:
        """A limit that is not valid stays, for CP-SAT to refuse."""
        left = self._parameters.max_deterministic_time - self._spent["deterministic_time"]
        for name, most in (
            ("max_time_in_seconds", min(seconds, self.clock.remaining)),
            ("max_deterministic_time", min(work, max(0.0, left))),
        ):
            if most < getattr(parameters, name):
                setattr(parameters, name, most)

    def _call(self, model: cp_model.CpModel, callback: Callback, truth: Fields, **attributes: object) -> Any:
        self.corrections = {}
        try:
            with changed(self._solver, **attributes), corrected(callback, self.so_far(), truth, self.stop):
                status = self._stock.solve(model, callback)
        finally:
            interrupts.restore()
            self._next_parameters = None
        response = self._stock.response_proto
        self._spent = {name: before + getattr(response, name) for name, before in self._spent.items()}
        self.corrections = dict(truth)
        return status


class _Log:
    """Writes wherever the parameters send CP-SAT's own log."""

    def __init__(self, parameters: Any, callback: Callable[[str], None] | None) -> None:
        self.is_on = bool(parameters.log_search_progress)
        self._callback, self._prints = callback, parameters.log_to_stdout
        self._keeps = parameters.log_to_response
        self.kept: list[str] = []

    def write(self, message: str) -> None:
        if not self.is_on:
            return
        if self._prints:
            with ignoring_failure():  # CP-SAT goes on without a reader, too
                print(message, flush=True)
        if self._keeps:
            self.kept.append(f"{message}\n")
        if self._callback is not None:
            self._callback(message)

    def relay(self, message: str) -> None:
        """Pass on what CP-SAT says, but for its summary, which may not be the last word."""
        if not message.startswith("CpSolverResponse summary"):
            self.write(message)
