"""A solve in which CP-SAT never sees the tables: docs/space.md has the steps."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ortools.sat.python import cp_model

from strongprop.limits import SECONDS_PER_WORK, WorkBudget
from strongprop.presolve.eliminate.solving_out import (
    Outcome,
    Outline,
    Reduction,
    WrongExtension,
    plan_for,
    solve_out,
)
from strongprop.presolve.study import Settings

from . import host
from .calls import Callback, Caller
from .listeners import corrected
from .outlining import Outliner
from .parts import read_parts
from .remainder import remainder, without_parts
from .wire import Message

_SOLVED = (cp_model.OPTIMAL, cp_model.FEASIBLE)
# The least seconds of CP-SAT's on the tables, and further ones for each constraint, which we must look at.
_LEAST_SECONDS, _PER_CONSTRAINT = 0.1, 250e-6
_LEAST_SECONDS_WITH_COSTS, _PER_CONSTRAINT_WITH_COSTS = 0.015, 60e-6
_LEAST_SHARE = 0.5  # of CP-SAT's time on the tables, in the parts
_READING_SHARE = 0.2
_WORK_PER_CONSTRAINT = 10_000  # to outline it and to choose the parts
_AUTOMATIC_SEARCH = 0
# What the response of a stand-in must take over from that of the search.
_OF_THE_SEARCH = ("best_objective_bound", "inner_objective_lower_bound", "gap_integral", "solution_info")
_RUNNING = ("deterministic_time", "num_branches", "num_conflicts", "user_time", "wall_time")


class SolvingOut(Caller):
    def _solve_out(
        self, model: cp_model.CpModel, proto: Message, callback: Callback, settings: Settings
    ) -> Any | None:
        """The status; or None, with the reason in `_remarks`, if the model must be solved another way."""
        try:
            found = self._reduce(model, proto, settings)
        except KeyboardInterrupt:  # raised by a callback of the user's
            if not self.parameters.catch_sigint_signal:
                raise
            self._stop()
            return None
        if isinstance(found, str):
            self._remarks.append(f"Nothing was solved out: {found}.")
            return None
        outline, outcome = found
        self._spent["deterministic_time"] += outcome.work * SECONDS_PER_WORK
        if outcome.report.infeasible:
            self._announce(outcome.report)
            self.report.answered_by = "strongprop"
            return self._solve_stand_in(host.refuted_model(), callback, {})
        if outcome.reduction is None:
            self._remarks += outcome.report.notes
            return None
        rest = without_parts(model, outcome.reduction)
        if (left := remainder(rest, proto, outline, outcome.reduction)).validate():
            self._remarks.append("Nothing was solved out: the totals would be too large for CP-SAT.")
            return None
        self._announce(outcome.report)
        try:
            return self._solve_remainder(model, rest, left, outcome.reduction, callback)
        except WrongExtension:
            self._remarks.append("Solving out gave a solution that failed its check. Please report this.")
            return None

    def _reduce(
        self, model: cp_model.CpModel, proto: Message, settings: Settings
    ) -> tuple[Outline, Outcome] | str:
        """A string says why not."""
        if parameter := self._steering():
            return f"{parameter} needs CP-SAT to search the whole model"
        if proto.HasField("symmetry"):
            return "the model states its symmetries"
        outliner, size = Outliner(proto), len(proto.constraints) + len(proto.variables) / 4
        if outliner.seconds < _LEAST_SECONDS + _PER_CONSTRAINT * size and (
            outliner.seconds < _LEAST_SECONDS_WITH_COSTS + _PER_CONSTRAINT_WITH_COSTS * size
            or not outliner.adds_up_costs
        ):
            return "the tables are too small to be worth it"
        if outliner.is_plain_search:
            return "the engine can search the whole model"
        if self._stopped or model.validate() or not self._parameters_are_valid():
            return "the solve could not begin"
        # Otherwise a strategy is advice, and the objective decides what the answer is.
        is_ordered = outliner.objective is None or int(self.parameters.search_branching) != _AUTOMATIC_SEARCH
        if not self._our_clock.has_time_for(_WORK_PER_CONSTRAINT * size):
            return "the time limit is too short"
        plan = plan_for(outliner.outline(keeps_strategy=is_ordered))
        if plan.seconds < _LEAST_SHARE * outliner.seconds:
            return "the tables meet the rest of the model in too many variables"
        ceiling, clock = self._work_ceiling(), self._our_clock
        reading = read_parts(
            proto, plan, WorkBudget(min(_READING_SHARE * plan.seconds / SECONDS_PER_WORK, ceiling), clock)
        )
        return plan.outline, solve_out(
            plan, reading, settings, clock, ceiling=ceiling, seed=self._chosen_seed()
        )

    def _solve_remainder(
        self,
        model: cp_model.CpModel,
        rest: cp_model.CpModel,
        left: cp_model.CpModel,
        reduction: Reduction,
        callback: Callback,
    ) -> Any:
        relay = (
            _Relay(rest, reduction, callback, self.stop_search) if hasattr(callback, "StopSearch") else None
        )
        status = self._search(left, relay or callback)
        if relay is not None and relay.has_failed:
            raise WrongExtension
        if status not in _SOLVED:
            return status
        response = self.response_proto
        truth = {name: getattr(response, name) for name in _OF_THE_SEARCH} | {"status": status}
        is_tight = response.best_objective_bound == response.objective_value
        fixed = host.fixed_to(model, dict(enumerate(reduction.extend(list(response.solution)))))
        if self._solve_stand_in(fixed, None, truth) != cp_model.OPTIMAL:
            raise WrongExtension
        if is_tight:  # floats may have been added in another order
            self._corrections["best_objective_bound"] = self.objective_value
        if reduction.settles(len(model.proto.constraints)):
            self.report.answered_by = "strongprop"
        return status


class _Relay(cp_model.CpSolverSolutionCallback):
    """A callback reads its values inside CP-SAT. So each solution of what is left is extended, and the
    user's callback hears it from a second solve, which also checks it against all but the parts."""

    def __init__(
        self, rest: cp_model.CpModel, reduction: Reduction, callback: Callback, stop: Callable[[], None]
    ) -> None:
        super().__init__()
        self._rest, self._reduction, self._callback, self._stop = rest, reduction, callback, stop
        self._solver, self._fixed = cp_model.CpSolver(), dict[int, int]()
        self._solver.parameters.num_workers, self._solver.parameters.catch_sigint_signal = 1, False
        self.has_failed = False  # an exception might be raised on a thread of CP-SAT's

    def on_solution_callback(self) -> None:
        response, status = self.response_proto, None
        truth = {name: getattr(response, name) for name in (*_OF_THE_SEARCH, *_RUNNING)}
        with suppress(WrongExtension), corrected(self._callback, {}, truth, self._stop):
            values = dict(enumerate(self._reduction.extend(list(response.solution))))
            host.fix(self._rest, dict(values.items() - self._fixed.items()))
            self._fixed, status = values, self._solver.solve(self._rest, self._callback)
        self.has_failed |= status not in _SOLVED
