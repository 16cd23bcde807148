"""Exceptions that come from a signal's handler, such as the alarm by which a program limits a solve.

One may surface inside a user's function. It must not pass for that function's own, which a search can ignore.
"""

from __future__ import annotations

import _signal  # type: ignore[import-not-found]  # `signal` makes an enum of each answer, 20 times as slowly
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from types import CodeType, FrameType
from typing import Any

_ALL_SIGNALS = sorted(_signal.valid_signals())
# Those by which programs limit or stop their work.
_USUAL_SIGNALS = [
    getattr(_signal, name)
    for name in ("SIGALRM", "SIGVTALRM", "SIGPROF", "SIGXCPU", "SIGINT", "SIGTERM", "SIGUSR1", "SIGUSR2")
    if hasattr(_signal, name)
]
_handlers_at_start: list[object] = []


def note_handlers() -> None:
    """Call it when a solve starts, as a handler may uninstall itself before it raises."""
    _handlers_at_start[:] = map(_signal.getsignal, _USUAL_SIGNALS)


def raise_if_interrupt(error: Exception) -> None:
    """Raise an exception again if it has come through a signal's handler."""
    handlers = filter(callable, [*_handlers_at_start, *map(_signal.getsignal, _ALL_SIGNALS)])
    codes = list(map(_code_of, handlers))
    trace = error.__traceback__
    while trace is not None:
        if any(trace.tb_frame.f_code is code for code in codes) or _holds_its_caller(trace.tb_frame):
            raise error
        trace = trace.tb_next


@contextmanager
def ignoring_failure() -> Iterator[None]:
    """Suppress any exception except an interrupt."""
    try:
        yield
    except Exception as error:
        raise_if_interrupt(error)


def _code_of(handler: Any) -> CodeType | None:
    while isinstance(handler, partial):
        handler = handler.func
    return getattr(handler, "__code__", None) or getattr(handler.__call__, "__code__", None)


def _holds_its_caller(frame: FrameType) -> bool:
    """A handler is passed the frame that it interrupts, by name or among its `*args`."""
    caller = frame.f_back
    return caller is not None and any(
        each is caller or (type(each) is tuple and len(each) > 1 and each[-1] is caller)
        for each in frame.f_locals.values()
    )
