"""Several calls of CP-SAT under one set of limits, with one response."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from ortools.sat.python import cp_model, cp_model_helper

from strongprop.limits import SECONDS_PER_WORK, Clock
from strongprop.presolve.study import Report

from . import host, interrupts
from .listeners import Fields, Log, changed, corrected

Callback = cp_model.CpSolverSolutionCallback | None

_SHARE_OF_TIME_LIMIT = _SHARE_OF_WORK_LIMIT = 0.5
# With any of these, the user asks for something of CP-SAT's own search.
_STEERING = (
    "enumerate_all_solutions",
    "fill_additional_solutions_in_response",
    "fill_tightened_domains_in_response",
    "fix_variables_to_their_hinted_value",
    "randomize_search",
    "stop_after_presolve",
    "stop_after_root_propagation",
)
_SUMMED = ("deterministic_time", "num_branches", "num_conflicts")
# A stand-in gets no other parameter of the user's: some would make it slow, or endless.
_INHERITED = ("random_seed", "permute_variable_randomly")
_SILENT = {"log_callback": None, "best_bound_callback": None}
_NOTHING_KNOWN = {
    "status": cp_model.UNKNOWN,
    "best_objective_bound": math.nan,
    "inner_objective_lower_bound": -(2**63),
}


def _field(name: str) -> Any:
    return property(lambda solver: getattr(solver.response_proto, name))


class Caller(cp_model.CpSolver):
    """A call either *searches* a model with the user's solutions, and all that it says is true; or it
    solves a *stand-in*, whose bounds, status and log the user must not hear."""

    def __init__(self) -> None:
        super().__init__()
        self.report = Report()
        self._remarks: list[str] = []  # for the report that is still to come
        self._clock = self._our_clock = Clock()
        self._log = Log(self.parameters, None)
        self._stopped = False
        self._spent: dict[str, Any] = {}  # before the next call
        self._corrections: dict[str, Any] = {}  # to the response of the last call
        self._next_parameters: Any = None

    best_objective_bound = _field("best_objective_bound")
    deterministic_time = _field("deterministic_time")
    num_branches = _field("num_branches")
    num_conflicts = _field("num_conflicts")
    solve_log = _field("solve_log")
    user_time = _field("user_time")
    wall_time = _field("wall_time")

    @property
    def response_proto(self) -> Any:
        response = super().response_proto
        for name, value in self._corrections.items():
            setattr(response, name, value)
        return response

    def response_stats(self) -> str:
        return str(cp_model_helper.CpSatHelper.solver_response_stats(self.response_proto))

    def solution_info(self) -> str:
        return str(self.response_proto.solution_info)

    def status_name(self, status: Any = None) -> str:
        return super().status_name(self.response_proto.status if status is None else status)

    def stop_search(self) -> None:
        self._stop()
        super().stop_search()

    def _stop(self) -> None:
        """Takes no lock, since a signal handler calls it."""
        self._stopped = True
        self._our_clock.expire()
        self._deny_time()

    def _interrupt(self) -> None:
        """End CP-SAT's search, but not the solve."""
        self._deny_time()
        super().stop_search()

    def _deny_time(self) -> None:
        if (parameters := self._next_parameters) is not None:  # CP-SAT may not be listening yet
            parameters.max_time_in_seconds = 0

    @contextmanager
    def _solving(self) -> Iterator[None]:
        """One solve, as the user sees it."""
        seconds = self.parameters.max_time_in_seconds
        seconds = seconds if seconds >= 0 else 0  # CP-SAT has words for the others
        self._stopped, self._spent, self._corrections = False, dict.fromkeys(_SUMMED, 0), {}
        self._clock, self._our_clock = Clock(seconds), Clock(_SHARE_OF_TIME_LIMIT * seconds)
        self.report, self._remarks, self._log = Report(), [], Log(self.parameters, self.log_callback)
        interrupts.restore()
        try:
            with interrupts.calling(self._stop) if self._catches_interrupts() else nullcontext():
                yield
        except BaseException:
            self._corrections = dict(_NOTHING_KNOWN)  # the last response may be a stand-in's
            raise

    def _announce(self, report: Report) -> None:
        report.notes += self._remarks
        self.report, self._remarks = report, []
        for line in str(report).splitlines() if self._log.is_on else ():
            self._log.write(f"strongprop: {line}")

    def _steering(self) -> str | None:
        return next((name for name in _STEERING if getattr(self.parameters, name)), None)

    def _chosen_seed(self) -> int | None:
        seed: int = self.parameters.random_seed
        return None if seed == type(self.parameters)().random_seed else seed

    def _work_ceiling(self) -> float:
        """What is left of the engine's share of `max_deterministic_time`."""
        share = _SHARE_OF_WORK_LIMIT * self.parameters.max_deterministic_time
        return float(max(0, share - self._spent["deterministic_time"]) / SECONDS_PER_WORK)

    def _catches_interrupts(self) -> bool:
        return bool(self.parameters.catch_sigint_signal) and interrupts.can_be_caught()

    def _parameters_are_valid(self) -> bool:
        """Only a solve tells. CP-SAT checks them before it finds this model infeasible."""
        parameters = host.copied(self.parameters)
        parameters.catch_sigint_signal = parameters.log_search_progress = False
        parameters.max_time_in_seconds = min(parameters.max_time_in_seconds, 0)
        with changed(self, parameters=parameters, **_SILENT):
            return bool(super().solve(host.refuted_model()) != cp_model.MODEL_INVALID)

    def _search(self, model: cp_model.CpModel, callback: Callback, is_last_word: bool = False) -> Any:
        """With the user's parameters, and what is left of their limits."""
        parameters, log_callback = host.copied(self.parameters), self.log_callback
        if parameters.catch_sigint_signal and not interrupts.can_be_caught():
            parameters.catch_sigint_signal = False
        if self._log.is_on and not is_last_word:
            parameters.log_to_stdout = parameters.log_to_response = False
            log_callback = self._log.relay
        self._limit(parameters)
        self._next_parameters = parameters
        if self._stopped and parameters.max_time_in_seconds > 0:
            parameters.max_time_in_seconds = 0
        return self._call(model, callback, {}, parameters=parameters, log_callback=log_callback)

    def _solve_stand_in(
        self,
        model: cp_model.CpModel,
        callback: Callback,
        truth: Fields,
        limits: tuple[float, float] | None = None,
    ) -> Any:
        """`truth` replaces fields of the response. `limits` are seconds and deterministic time, within the
        user's own; a model with nothing to check needs none."""
        parameters = type(self.parameters)()
        parameters.num_workers, parameters.catch_sigint_signal = 1, False
        for name in _INHERITED:
            setattr(parameters, name, getattr(self.parameters, name))
        if limits is not None:
            self._limit(parameters, *limits)
        return self._call(
            model, callback, {"solution_info": "strongprop", **truth}, parameters=parameters, **_SILENT
        )

    def _limit(self, parameters: Any, seconds: float = math.inf, work: float = math.inf) -> None:
        """A limit that is not valid stays, for CP-SAT to refuse."""
        left = self.parameters.max_deterministic_time - self._spent["deterministic_time"]
        for name, most in (
            ("max_time_in_seconds", min(seconds, self._clock.remaining)),
            ("max_deterministic_time", min(work, max(0.0, left))),
        ):
            if most < getattr(parameters, name):
                setattr(parameters, name, most)

    def _call(self, model: cp_model.CpModel, callback: Callback, truth: Fields, **attributes: object) -> Any:
        self._corrections = {}
        try:
            with changed(self, **attributes), corrected(callback, self._so_far(), truth, self._stop):
                status = super().solve(model, callback)
        finally:
            interrupts.restore()
            self._next_parameters = None
        response = super().response_proto
        self._spent = {name: before + getattr(response, name) for name, before in self._spent.items()}
        self._corrections = dict(truth)
        return status

    def _so_far(self) -> dict[str, Any]:
        return self._spent | dict.fromkeys(("wall_time", "user_time"), self._clock.elapsed)

    def _conclude(self, status: Any, summarise: bool) -> None:
        """Make the response that of the whole solve. Where CP-SAT had the last word, it has summed up."""
        self._corrections |= self._so_far() | {"status": status}
        if self._log.is_on:
            if summarise:
                self._log.write(self.response_stats())
            self._corrections["solve_log"] = "".join(self._log.kept) + self.solve_log
