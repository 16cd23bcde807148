"""`enumerate_all_solutions`: CP-SAT begins, and the engine takes over the callback where it is faster.

The engine takes its turns between CP-SAT's solutions, on the same thread. It may use a small share of the
time that CP-SAT has taken, and goes flat out while it is much the faster. Once it has them all, or far more
than CP-SAT, CP-SAT is stopped, and the callback hears those that it has not yet heard.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import TYPE_CHECKING, Any

from ortools.sat.python import cp_model

from strongprop.errors import LimitError
from strongprop.limits import SECONDS_PER_WORK, Stopped, WorkBudget

from ..params import SOLVE
from ..proto import wrapper
from . import loading
from .callbacks import CallbackFeed, changed
from .request import SolveRequest
from .session import SOLVED, SolveSession

if TYPE_CHECKING:
    from ..proto.columns import Integers


def enumerate_solutions(request: SolveRequest, session: SolveSession) -> Any:
    model, kinds = request.model, wrapper.kinds_in(request.model)
    takeover = _Takeover(request, session) if _may_take_over(request, kinds) else None
    is_miscounted = not kinds.isdisjoint(wrapper.MISCOUNTED_KINDS)
    if takeover is not None:
        heavy = request.heavy_tables
        granted = (
            SOLVE.presolve_share * heavy.expansion_seconds
            if heavy
            else SOLVE.restating_seconds * is_miscounted
        )
        if granted and session.can_begin(model):
            takeover.take_turn(granted)
        if takeover.is_ahead:
            return takeover.finish()
    elif request.presolves_first:
        from . import answers

        result = answers.presolve_first(request, session)
        if result.report.infeasible:
            return session.refute(request.callback)
        model = answers.write(request, result)

    if is_miscounted and not model.validate():
        from ..write.workarounds import restated

        model = restated(model)
    status = _search(request, session, model, takeover)
    return takeover.finish() if takeover is not None and takeover.is_ahead else status


def _may_take_over(request: SolveRequest, kinds: set[str]) -> bool:
    parameters = request.parameters
    is_ordered = len(request.model.proto.search_strategy) or request.sets_branching
    is_cut_short = parameters.stop_after_first_solution or parameters.max_deterministic_time < math.inf
    is_ours = request.is_auto and request.may_search and hasattr(request.callback, "StopSearch")
    return is_ours and not is_ordered and not is_cut_short and kinds.isdisjoint(wrapper.UNREAD_KINDS)


def _search(
    request: SolveRequest, session: SolveSession, model: cp_model.CpModel, takeover: _Takeover | None
) -> Any:
    """Neither the callback nor the response shows the variables that a workaround has added."""
    callback: Any = request.callback
    count, hooks = len(request.model.proto.variables), {}
    is_longer = len(model.proto.variables) > count

    def shortened(response: Any) -> Any:
        wrapper.refill(response.solution, list(response.solution)[:count])
        return response

    if takeover is not None:
        hooks["OnSolutionCallback"] = takeover.on_solution
    if is_longer and hasattr(callback, "Response"):
        own = callback.Response
        hooks["Response"] = lambda: shortened(own())
    with changed(callback if hooks else request, **hooks):
        status = session.search(model, callback)
    if is_longer and status in SOLVED:
        _respond_with(request, session, list(session.response.solution)[:count], status)
    return status


def _respond_with(request: SolveRequest, session: SolveSession, values: Sequence[int], status: Any) -> None:
    """The solver reads its values from the last response of CP-SAT's own."""
    model = wrapper.fixed_to(request.model, dict(enumerate(values)))
    wrapper.refill(model.proto.constraints, ())
    session.check(model, None, {"status": status})


class _Takeover:
    """The engine's enumeration, and the solutions that the callback has heard from CP-SAT."""

    def __init__(self, request: SolveRequest, session: SolveSession) -> None:
        callback: Any = request.callback
        self._request, self._session = request, session
        self._call, self._response = callback.OnSolutionCallback, callback.Response
        self._stop_host, self._variables = callback.StopSearch, len(request.model.proto.variables)
        self._most_heard = SOLVE.remembered_bytes // (SOLVE.response_bytes + 8 * self._variables)
        self._heard: list[Any] = []  # responses, since reading one takes longer than CP-SAT took to find it
        self._found: list[Integers] = []
        self._rest: Iterator[Integers] = iter(())
        self._steps: Iterator[float] | None = self._engine_steps()
        self._start = time.perf_counter()
        self._next_step = self._next_turn = self._ours = self._users = 0.0
        self._count, self._searching = 0, 0.0  # the engine's solutions, and its seconds on them
        self.is_ahead = False

    def on_solution(self) -> None:
        if self._steps is None:
            if not self.is_ahead:
                self._call()
            return
        self._heard.append(self._response())
        before = time.perf_counter()
        self._call()
        now = time.perf_counter()
        self._users += now - before
        if len(self._heard) >= self._most_heard:  # the last chance, so it gets what it needs to show itself
            self.take_turn(SOLVE.heavy_seconds)
            self._steps, self._heard = None, self._heard * self.is_ahead
        elif now >= self._next_turn and not self._session.is_stopped:
            self.take_turn(0)
        if self.is_ahead:
            self._stop_host()

    def take_turn(self, granted: float) -> None:
        start = time.perf_counter()
        hosts = start - self._start - self._ours  # with the user's callback
        each = (hosts - self._users) / (len(self._heard) + SOLVE.start_up_solutions)
        each = max(each, SOLVE.least_solution_seconds)
        allowed = granted + SOLVE.free_seconds + SOLVE.enumeration_share * hosts

        def shortfall() -> float:
            is_faster = self._count * each > SOLVE.takeover_speed * self._searching
            if is_faster and self._count >= SOLVE.sample_solutions:
                return 0
            return self._ours + time.perf_counter() - start + self._next_step - allowed

        while self._steps is not None and shortfall() <= 0 and not self._session.is_stopped:
            try:
                self._next_step = next(self._steps)
            except (StopIteration, Stopped, LimitError):
                self._steps = None
        self._next_turn = time.perf_counter() + shortfall() / SOLVE.enumeration_share
        self._ours += time.perf_counter() - start

    def finish(self) -> Any:
        """Feed the callback, and give the status."""
        session, response = self._session, wrapper.response_class()
        heard = {tuple(each.solution)[: self._variables] for each in self._heard}
        last: Sequence[int] | None = tuple(self._heard[-1].solution)[: self._variables] if heard else None
        session.notes.append(f"The engine listed the solutions, after CP-SAT had listed {len(heard):,}.")

        def template(values: Sequence[int]) -> Any:
            message = response()
            for name, value in (session.so_far() | {"status": cp_model.FEASIBLE}).items():
                setattr(message, name, value)
            return message

        feed, status = CallbackFeed(self._request.callback, template, session.stop), cp_model.FEASIBLE
        with feed.connected(), suppress(Stopped):
            for batch in chain(self._found, self._rest):
                for values in batch.tolist():
                    if session.is_stopped or not session.clock.remaining:
                        raise Stopped
                    if not heard or tuple(values) not in heard:
                        feed.give(last := values)
                if session.is_stopped:
                    raise Stopped
            status = cp_model.OPTIMAL
        if last is None:
            return (
                session.refute(None)
                if status == cp_model.OPTIMAL
                else session.search(self._request.model, None)
            )
        session.answered_by = "strongprop"
        _respond_with(self._request, session, last, status)
        return status

    def _engine_steps(self) -> Iterator[float]:
        """Yields about how long the next step will take."""
        for _ in loading.import_steps():
            yield SOLVE.import_seconds
        from ..read.solution_set import SolutionSet

        model, clock = self._request.model, self._session.clock
        yield (seconds := SOLVE.trial_seconds + SOLVE.trial_per_constraint * len(model.proto.constraints))
        solutions = SolutionSet(model, WorkBudget(seconds / SECONDS_PER_WORK, clock), self._request.limits)
        if solutions.obstacle is not None or solutions.loose:
            return
        self._rest = map(solutions.values, solutions.batches(SOLVE.turn_work))
        start = time.perf_counter()
        for turn, batch in enumerate(self._rest):
            self._found.append(batch)
            self._count += len(batch)
            self._searching += (time.perf_counter() - start) * bool(turn)  # the first turn loads the model
            if self._count > self._most_heard + 2 * len(self._heard):
                break
            if self._searching > SOLVE.sample_seconds:
                yield 0
            start = time.perf_counter()
        self.is_ahead = True
