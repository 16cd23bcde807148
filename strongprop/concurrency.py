"""The one way in which strongprop runs things at once: on threads beside the calling one."""

from __future__ import annotations

import atexit
import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from numbers import Integral
from typing import Self

from .errors import InputError
from .params import CONCURRENCY

lock = threading.RLock()
"""For brief changes to what tasks share. `fork` waits for it, so a child never sees one half made."""

_open_blocks: set[Threads] = set()


def worker_count(workers: int | None) -> int:
    """How many threads a `workers` argument allows, the caller's included. None means one a core."""
    if workers is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return min(cores or 1, CONCURRENCY.most_default_workers)
    if not isinstance(workers, Integral) or workers < 1:
        raise InputError(f"workers must be None or a whole number of 1 or more, not {workers!r}")
    return int(workers)


class Threads:
    """Within the block, each task runs on a thread of its own. No thread outlives the block.

    Leaving the block sets `stopping`, and calls `cancel` until every task has ended. A task that raises
    sets `stopping` too, and leaving the block raises its exception, unless the block has one of its own.

    Where the system has no room for a thread, the remaining tasks do not run: see `started`. In a forked
    child, all tasks count as ended.

    Args:
        tasks: Functions without arguments.
        cancel: Stops tasks that do not watch `stopping`. It may be called many times.

    Example:
        >>> squares = []
        >>> with Threads([lambda: squares.append(3 * 3)]) as threads:
        ...     threads.wait()
        True
        >>> squares
        [9]
    """

    def __init__(
        self, tasks: Iterable[Callable[[], object]], cancel: Callable[[], object] = lambda: None
    ) -> None:
        self.stopping = threading.Event()
        self.started = 0
        """How many of the tasks, from the first, got a thread."""
        self._tasks, self._cancel = list(tasks), cancel
        self._ends: dict[threading.Thread, threading.Event] = {}
        self._errors: list[BaseException] = []

    def __enter__(self) -> Self:
        _open_blocks.add(self)
        try:
            with _sigint_blocked(), suppress(RuntimeError, MemoryError):
                for task in self._tasks:
                    self._start(task)
        except BaseException:
            self._stop()
            raise
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._stop()
        if self._errors and error is None:
            raise self._errors[0]

    def wait(self, seconds: float = math.inf) -> bool:
        """Wait for the tasks to end. False if some still run after this long."""
        deadline = time.monotonic() + seconds
        for thread, end in list(self._ends.items()):
            # The collector may close a generator's block on one of its own threads.
            while thread is not threading.current_thread() and self._ends and not end.is_set():
                if (left := deadline - time.monotonic()) <= 0:
                    return False
                end.wait(min(left, CONCURRENCY.poll_seconds))  # Windows hears Ctrl-C only between waits
        return True

    def _start(self, task: Callable[[], object]) -> None:
        end = threading.Event()
        thread = threading.Thread(target=self._run, args=(task, end), name="strongprop", daemon=True)
        try:
            thread.start()
        finally:
            if thread.ident is not None:
                self._ends[thread] = end
                self.started += 1

    def _run(self, task: Callable[[], object], end: threading.Event) -> None:
        try:
            task()
        except BaseException as error:
            self._errors.append(error)
            self.stopping.set()
        finally:
            end.set()

    def _stop(self) -> None:
        self.stopping.set()
        while not self.wait(0):
            self._cancel()  # again and again, since at first a solver may not be listening
            self.wait(CONCURRENCY.poll_seconds)
        for thread in self._ends.keys() - {threading.current_thread()}:
            thread.join()
        _open_blocks.discard(self)


@contextmanager
def _sigint_blocked() -> Iterator[None]:
    """New threads inherit this. CP-SAT's handler of SIGINT aborts the process on any thread but its own."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [])
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@atexit.register
def _stop_open_blocks() -> None:
    """An iterator may be left half read, and compiled code must not run on while Python shuts down."""
    for block in list(_open_blocks):
        block._stop()


def _forget_threads() -> None:
    lock.release()
    while _open_blocks:
        block = _open_blocks.pop()
        block._ends, block.stopping = {}, threading.Event()  # a lost thread may hold the old one's lock
        block.stopping.set()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=_forget_threads)
