"""Revising a queue on several threads.

Each thread works on its own copy of the engine for a short round; then each copy takes over what the
others removed. Removals only ever help, so the fixpoint is the one that a single thread reaches.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from typing import Any, Generic, Protocol, Self, TypeVar

from .. import concurrency, kernel
from ..concurrency import worker_count as worker_count
from ..errors import survive
from ..limits import Memory
from ..params import ENGINE
from .loader import Loader
from .queue import UniqueQueue


class _Copyable(Protocol):
    """What the threads need of an engine."""

    kernel: kernel.Engine
    loader: Loader
    memory: Memory
    support_searches: int

    def copy(self) -> Self: ...
    def bytes_of_copy(self) -> int: ...


E = TypeVar("E", bound=_Copyable)


class ParallelRevision(Generic[E]):
    """Shares out a queue's items, once they have proved slow enough for that to pay."""

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self.reset()

    def reset(self) -> None:
        """Drop the copies, which must not outlive a change to the constraints."""
        self._copies: list[E] = []
        self._shared = 0  # how much of the main journal the copies have taken over
        self._seconds, self._items = 0.0, 0

    @property
    def engines(self) -> int:
        return 1 + len(self._copies)

    def revise(self, engine: E, queue: UniqueQueue[Any], revise: Callable[[E, Any], None]) -> None:
        start, waiting = time.perf_counter(), len(queue)
        if self._pays(engine, queue):
            self._round(engine, queue, revise)
        else:
            revise(engine, queue.pop())
        self._seconds += time.perf_counter() - start
        self._items += waiting - len(queue)

    def _pays(self, engine: E, queue: UniqueQueue[Any]) -> bool:
        least = max(ENGINE.thread_start_seconds, ENGINE.thread_item_seconds * self._items)
        if len(queue) < 2 or self._seconds < least or engine.kernel.depth() > 0 or engine.loader.calls_python:
            return False
        return bool(self._copies) or engine.memory.fits(engine.memory.used * (self.workers - 1))

    def _round(self, engine: E, queue: UniqueQueue[Any], revise: Callable[[E, Any], None]) -> None:
        if self._copies:
            for other in self._copies:
                other.kernel.absorb(engine.kernel, self._shared)
        else:
            engine.memory.reserve(engine.bytes_of_copy() * (self.workers - 1), "the threads")
            self._copies = [engine.copy() for _ in range(self.workers - 1)]
        self._shared = engine.kernel.journal_length()
        marks = [other.kernel.journal_length() for other in self._copies]
        end = time.perf_counter() + self._round_seconds()
        failures: list[BaseException] = []

        def work(own: E) -> None:
            try:
                while not failures and time.perf_counter() < end:
                    with concurrency.lock:
                        if not queue:
                            return
                        item = queue.pop()
                    revise(own, item)
            except BaseException as failure:
                failures.append(failure)
                engine.kernel.cancel()  # every failure at the root ends the whole call

        tasks = [partial(work, other) for other in self._copies]
        with concurrency.Threads(tasks, engine.kernel.cancel) as threads:
            work(engine)
            threads.wait()
        if failures:  # the first is the cause of the others, but Ctrl-C must not be lost
            raise next((failure for failure in failures if not isinstance(failure, Exception)), failures[0])
        for other, mark in zip(self._copies, marks):
            engine.support_searches += other.support_searches
            other.support_searches = 0
            survive(engine.kernel.absorb(other.kernel, mark))

    def _round_seconds(self) -> float:
        """A round ends with threads idle, so rounds grow with the job, as far as progress reports allow."""
        grown = min(ENGINE.progress_seconds, max(ENGINE.thread_start_seconds, self._seconds / 3))
        return max(grown, ENGINE.items_per_round * self.workers * self._seconds / self._items)
