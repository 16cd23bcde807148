"""The pipeline on a thread beside CP-SAT, on time that CP-SAT leaves unused.

CP-SAT presolves on one thread, however many workers it may have, and that is often most of its solve. While
both it and the engine get a whole core, the engine runs freely. When CP-SAT's workers start, or the machine
is busy, the engine rests, so as to cost only a small share of the time so far. A low priority would not
do: Linux then leaves two of the workers on one core.
"""

from __future__ import annotations

import time
from dataclasses import replace
from threading import Event
from typing import TYPE_CHECKING, NamedTuple, Self

from strongprop.concurrency import Threads, worker_count
from strongprop.limits import Clock, Limits, Stopped, WorkBudget

from ..params import SOLVE
from ..proto import wrapper
from . import loading
from .request import SolveRequest
from .session import SolveSession

if TYPE_CHECKING:
    from strongprop.presolve.result import Presolved


class ConcurrentPresolve:
    """Within the block the engine runs, if the request allows that. A proof interrupts CP-SAT."""

    def __init__(self, request: SolveRequest, session: SolveSession) -> None:
        self._request, self._session = request, session
        self._threads = Threads([self._run] * request.may_run_beside, lambda: self._clock.expire())
        self._clock = _SpareTime(min(request.workers, worker_count(None)), self._threads.stopping)
        self.result: Presolved | None = None

    def __enter__(self) -> Self:
        self._threads.__enter__()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._threads.__exit__(kind, error, traceback)

    def _run(self) -> None:
        model, notes = self._request.model, self._session.notes
        head_start = SOLVE.head_start + SOLVE.head_start_per_constraint * len(model.proto.constraints)
        if not loading.is_loaded():
            head_start += SOLVE.import_seconds / SOLVE.reading_share
        if self._threads.stopping.wait(head_start):
            return
        try:
            self._clock.begin()
            if wrapper.kinds_in(model).isdisjoint(wrapper.UNREAD_KINDS) and not model.validate():
                self._presolve()
        except Stopped:
            pass
        except Exception as error:  # CP-SAT's answer is as good as ever
            notes.append(f"The engine failed beside CP-SAT. Please report this: {error!r}")
        notes.append(f"The engine ran beside CP-SAT, for {time.thread_time():.3f} s of CPU time.")

    def _presolve(self) -> None:
        for _ in loading.import_steps():
            self._clock.check()
        from ..cost import ModelStatistics
        from ..presolving import presolve_beside

        request, stopping = self._request, self._threads.stopping
        limits = request.limits or Limits()
        limits = replace(limits, memory=min(limits.memory, SOLVE.raced_bytes))
        options = request.options(keep="optimum", search=True, workers=1, limits=limits, progress=None)
        statistics = ModelStatistics(request.model)
        self.result = result = presolve_beside(statistics, options, WorkBudget(clock=self._clock))
        if result is None or not (result.is_solved or result.report.infeasible):
            return
        # Stopped in its presolve, CP-SAT still expands each table, and as large as it then is.
        while self._clock.elapsed < statistics.expansion_seconds and not self._clock.sees_workers():
            if stopping.is_set():
                return
        while not stopping.is_set():
            self._session.interrupt()  # at first CP-SAT may not be listening
            stopping.wait(SOLVE.turn_seconds)


class _Times(NamedTuple):
    """Seconds by the wall, and the CPU time of the engine's thread and of all others."""

    wall: float
    own: float
    others: float

    @classmethod
    def now(cls) -> _Times:
        own = time.thread_time()
        return cls(time.monotonic(), own, time.process_time() - own)

    def since(self, earlier: _Times) -> _Times:
        return _Times(*[now - then for now, then in zip(self, earlier)])


class _SpareTime(Clock):
    """The engine looks at its clock every millisecond or so. This one makes it rest there."""

    def __init__(self, workers: int, stopping: Event) -> None:
        super().__init__()
        self._workers, self._stopping = workers, stopping
        self._first = self._window = _Times(time.monotonic(), 0, time.process_time())
        self._next_turn = self._contended = 0.0

    def begin(self) -> None:
        """On the engine's thread. Unless CP-SAT has had just one whole core, the first turn is paid for."""
        head_start = _Times.now().since(self._first)
        if (
            abs(head_start.others - head_start.wall)
            > SOLVE.slack_seconds + SOLVE.reading_share * head_start.wall
        ):
            self._rest(SOLVE.window_seconds / 2)
        self._window = _Times.now()

    def check(self) -> None:
        if self._stopping.is_set():
            raise Stopped
        if time.monotonic() < self._next_turn:
            return
        now = _Times.now()
        wall, own, others = now.since(self._window)
        if max(wall - own, abs(wall - others)) > SOLVE.slack_seconds:
            self._rest(own)
            self._window = _Times.now()
        elif wall > SOLVE.window_seconds:
            self._window = now
        time.sleep(0)  # which lets go of the GIL
        self._next_turn = time.monotonic() + SOLVE.turn_seconds

    def sees_workers(self) -> bool:
        """Waits for a moment, and tells whether CP-SAT used more than one core in it."""
        before = _Times.now()
        self._stopping.wait(SOLVE.window_seconds)
        wall, _, others = _Times.now().since(before)
        return others > wall + SOLVE.slack_seconds

    def _rest(self, contended: float) -> None:
        """Until that time is a small share of the solve's, and all of its CPU time fits the workers."""
        self._contended += contended
        while True:
            wall, own, others = _Times.now().since(self._first)
            due = max(self._contended / SOLVE.contended_share, own + others) / self._workers
            if due <= wall + SOLVE.slack_seconds:
                return
            if self._stopping.wait(due - wall):
                raise Stopped
