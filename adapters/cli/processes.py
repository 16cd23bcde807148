"""Solvers in processes of their own, so that the command can end at any moment.

Threads would not do: CP-SAT may take many seconds to stop, and building its model holds the GIL.
"""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Generator, Mapping
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from strongprop.concurrency import Threads, lock
from strongprop.errors import LimitError, StrongpropError
from strongprop.limits import Clock, memory_guard
from strongprop.params import CONCURRENCY

Send = Callable[[object], None]

_START_METHOD = "fork" if sys.platform == "linux" else "spawn"


def messages_of(
    tasks: Mapping[str, Callable[[Send], None]], clock: Clock
) -> Generator[tuple[str, object], None, None]:
    """What the tasks send, with the sender's name, until all have ended or just after the time limit.

    The last message of a task that fails is the error. Closing the iterator kills the processes.
    """
    context: Any = multiprocessing.get_context(_START_METHOD)
    names: dict[Any, str] = {}
    processes = []
    try:
        for name, task in tasks.items():
            try:
                reader, writer = context.Pipe(duplex=False)
                (process := context.Process(target=_run, args=(task, writer), daemon=True)).start()
            except OSError as error:
                raise LimitError(f"the system has no room for the process of {name}: {error}") from None
            processes.append(process)
            writer.close()
            names[reader] = name
        grace = Clock(clock.remaining + CONCURRENCY.grace_seconds)
        while names and grace.remaining:
            ready: list[Any] = wait(list(names), min(grace.remaining, 3600))
            for reader in ready:
                try:
                    message = reader.recv()
                except (EOFError, OSError):
                    message = StrongpropError(f"the process of {names[reader]} ended without an answer")
                if message is not None:
                    yield names[reader], message
                if message is None or isinstance(message, Exception):
                    del names[reader]
    finally:
        for process in processes:
            process.kill()
        for process in processes:
            process.join()


def _run(task: Callable[[Send], None], pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears it, and kills this process
    signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def send(message: object) -> None:
        with lock, suppress(BrokenPipeError):
            pipe.send(message)

    def end_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        while not watcher.stopping.wait(CONCURRENCY.grace_seconds):
            if not parent.is_alive():
                os._exit(1)

    try:
        with (watcher := Threads([end_with_parent])), memory_guard():
            task(send)
        send(None)
    except StrongpropError as error:
        send(error)
