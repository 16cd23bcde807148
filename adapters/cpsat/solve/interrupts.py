"""Ctrl-C around CP-SAT.

With `catch_sigint_signal`, CP-SAT takes SIGINT over from any handler, and ends by giving it the system's
default, which kills the process. Python is not told. CP-SAT's handler also belongs to the thread that
solves, and aborts the process if another one gets the signal, so only the main thread may have it.
"""

from __future__ import annotations

import ctypes
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PRESSES_TO_EXIT = 3  # as in CP-SAT
_handler_in_force = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))


def can_be_caught() -> bool:
    return threading.current_thread() is threading.main_thread()


def restore() -> None:
    """Bring Python's handler back, if CP-SAT has dropped it."""
    if can_be_caught() and not _handler_in_force(signal.SIGINT):
        signal.signal(signal.SIGINT, signal.getsignal(signal.SIGINT) or signal.SIG_DFL)


@contextmanager
def calling(stop: Callable[[], None]) -> Iterator[None]:
    """Within the block, Ctrl-C calls `stop` in place of the present handler. For the main thread."""
    presses = 0

    def handle(*_: object) -> None:
        nonlocal presses
        presses += 1
        if presses == _PRESSES_TO_EXIT:
            raise SystemExit(1)
        stop()

    before = signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before or signal.SIG_DFL)
