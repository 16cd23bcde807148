"""From what the pipeline found to the solver's answer. CP-SAT checks each on the user's own model."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ortools.sat.python import cp_model

from strongprop.presolve.postsolve import PostsolveError, Reformulation
from strongprop.presolve.result import Presolved
from strongprop.reporting.report import Report

from ..cost import ModelStatistics
from ..params import SOLVE
from ..presolving import presolve_before
from ..proto import wrapper
from ..write import presolved
from .callbacks import CallbackFeed
from .request import SolveRequest
from .session import SOLVED, SolveSession

# What the response of a check must take over from that of the search.
_OF_THE_SEARCH = ("best_objective_bound", "inner_objective_lower_bound", "gap_integral", "solution_info")


def presolve_first(request: SolveRequest, session: SolveSession) -> Presolved:
    model, result = request.model, Presolved(report=Report(complete=False))
    if session.can_begin(model):
        statistics = (request.is_auto and request.heavy_tables) or ModelStatistics(model)
        options = request.options(
            keep="optimum" if request.may_lose_solutions else "solutions",
            search=request.may_lose_solutions,
            search_workers=request.workers if request.may_run_beside else 1,
        )
        # Otherwise a strategy is advice, and the objective decides what the answer is.
        is_ordered = not statistics.has_objective or request.sets_branching
        with session.presolving() as budget:
            result = presolve_before(statistics, options, budget, SOLVE.free_seconds, is_ordered)
    vars(request).pop("heavy_tables", None)  # CP-SAT can use the memory
    session.announce(result.report)
    return result


def confirm(request: SolveRequest, session: SolveSession, result: Presolved) -> Any | None:
    """The status, if the result is the answer. Otherwise its solution is made whole, or dropped."""
    model = request.model
    if result.report.infeasible:
        return session.refute(request.callback)
    if result.solution is None or (
        len(result.solution) == len(model.proto.variables) and not result.is_optimal
    ):
        return None  # a whole one is checked if it comes to be needed
    limits = None
    if (
        result.reading is not None
        and result.reading.unread
        and len(result.solution) < len(model.proto.variables)
    ):
        limits = (
            0 if session.is_stopped else SOLVE.free_seconds + result.report.seconds,
            SOLVE.completing_work,
        )
    # The solution fixes the objective. So if it is optimal, the check's bound is the model's too.
    callback = request.callback if result.is_optimal else None
    if session.check(wrapper.fixed_to(model, result.solution), callback, {}, limits) not in SOLVED:
        result.solution, result.is_optimal = None, False
    elif result.is_optimal:
        return _proved(model, session)
    else:
        result.solution = dict(enumerate(session.response.solution))
    return None


def write(request: SolveRequest, result: Presolved) -> cp_model.CpModel:
    """Any change sends CP-SAT's search another way, for better or worse. `auto` makes only a large one."""
    report = result.report
    beyond_gac = sum(step.values_removed for step in report.steps if step.name != "gac")
    is_large = (
        report.rows.after < SOLVE.most_rows_left * report.rows.before
        or beyond_gac > SOLVE.least_values_removed * report.values.after
    )
    if request.is_auto and request.witness and not is_large:
        result.domains = []
    if result.domains or result.solution or result.reformulation:
        return presolved.write(request.model.clone(), result, "solutions")
    return request.model


def solve_and_postsolve(
    request: SolveRequest, session: SolveSession, smaller: cp_model.CpModel, reformulation: Reformulation
) -> Any:
    model, callback = request.model, request.callback
    relay = _PostsolvingCallback(model, reformulation, callback) if hasattr(callback, "StopSearch") else None
    status = session.search(smaller, relay or callback)
    if relay is not None and relay.has_failed:
        return _search_again(request, session)
    if status not in SOLVED:
        return status
    response = session.response
    truth = {name: getattr(response, name) for name in _OF_THE_SEARCH} | {"status": status}
    is_tight = response.best_objective_bound == response.objective_value
    try:
        values = reformulation.postsolve(list(response.solution))
    except PostsolveError:
        return _search_again(request, session)
    if session.check(wrapper.fixed_to(model, dict(enumerate(values))), None, truth) != cp_model.OPTIMAL:
        return _search_again(request, session)
    if is_tight:  # floats may have been added in another order
        session.corrections["best_objective_bound"] = session.response.objective_value
    if reformulation.leaves_no_choice:
        session.answered_by = "strongprop"
    return status


def best_of(
    request: SolveRequest,
    session: SolveSession,
    status: Any,
    before: Presolved | None,
    beside: Presolved | None,
) -> Any:
    """Once CP-SAT has ended without a proof, the best solution stands. Of equal ones, its own does."""
    model, callback = request.model, request.callback
    before, beside = before or Presolved(), beside or Presolved()
    is_over = session.is_stopped or request.parameters.stop_after_first_solution
    must_hear_no_more = status == cp_model.FEASIBLE and is_over and callback is not None
    if status not in (cp_model.UNKNOWN, cp_model.FEASIBLE) or must_hear_no_more:
        return status
    if beside.report.infeasible:
        if status == cp_model.FEASIBLE or before.solution is not None:
            return _search_again(request, session)
        session.announce(beside.report)
        return session.refute(callback)
    if before.solution is None and beside.solution is None:
        return status

    response = session.response
    theirs = dict(enumerate(response.solution)) if status == cp_model.FEASIBLE else None
    best = min(theirs, before.solution, beside.solution, key=lambda solution: _cost(model, solution))
    assert best is not None
    if beside.is_optimal and _cost(model, best) < _cost(model, beside.solution):
        return _search_again(request, session)
    if best is theirs and not beside.is_optimal:
        return status
    bound = session.best_bound(model) if wrapper.has_objective(model) else {}
    is_optimal = beside.is_optimal or bound["inner_objective_lower_bound"] >= _cost(model, best)
    truth = {"gap_integral": response.gap_integral}
    truth |= {} if is_optimal else {**bound, "status": cp_model.FEASIBLE}
    if (
        session.check(wrapper.fixed_to(model, best), None if best is theirs else callback, truth)
        not in SOLVED
    ):
        return _search_again(request, session)
    if best is beside.solution or beside.is_optimal:
        session.announce(beside.report)
    session.answered_by = "strongprop"
    return _proved(model, session) if is_optimal else cp_model.FEASIBLE


def _cost(model: cp_model.CpModel, solution: Mapping[int, int] | None) -> float:
    """The objective's plain sum."""
    if solution is None or not wrapper.has(model.proto, "objective"):
        return math.inf if solution is None else 0
    terms = zip(model.proto.objective.vars, model.proto.objective.coeffs)
    return sum(k * solution[index] if index >= 0 else -k * solution[~index] for index, k in terms)


def _proved(model: cp_model.CpModel, session: SolveSession) -> Any:
    session.answered_by = "strongprop"
    if wrapper.has_objective(model):
        session.tell_bound()
    return cp_model.OPTIMAL


def _search_again(request: SolveRequest, session: SolveSession) -> Any:
    session.notes.append("What the engine found failed its check. Please report this.")
    return session.search(request.model, request.callback)


class _PostsolvingCallback(cp_model.CpSolverSolutionCallback):
    """Hands each solution of the smaller model to the user's callback, as one of the user's model."""

    def __init__(self, model: cp_model.CpModel, reformulation: Reformulation, callback: Any) -> None:
        super().__init__()
        self._model, self._reformulation = model, reformulation
        self._feed = CallbackFeed(callback, self._response_for, self.stop_search)
        self.has_failed = False  # an exception might be raised on a thread of CP-SAT's

    def on_solution_callback(self) -> None:
        try:
            values = self._reformulation.postsolve(list(self.response_proto.solution))
        except PostsolveError:
            self.has_failed = True
            return
        with self._feed.connected():
            self._feed.give(values)

    def _response_for(self, values: Sequence[int]) -> Any:
        response = self.response_proto
        if wrapper.has(self._model.proto, "floating_point_objective"):  # the smaller model's is rounded
            goal = self._model.proto.floating_point_objective
            response.objective_value = goal.offset + sum(
                k * values[x] for x, k in zip(goal.vars, goal.coeffs)
            )
        return response
