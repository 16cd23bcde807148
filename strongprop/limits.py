"""The bounds on what the engine may build, and on how long it may run."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from numbers import Real
from typing import NamedTuple

from .errors import InputError, LimitError
from .kernel import Stopped as Stopped

SECONDS_PER_WORK = 4e-9  # roughly, on the machine of docs/benchmarks.md


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Pass one as `limits=` to change a bound.

    Raises:
        InputError: A bound is negative, or no number.

    Example:
        >>> Limits(memory=2**30).rows
        1000000
    """

    rows: int = 1_000_000
    """A constraint is listed as rows only if that means going through at most this many tuples."""
    memory: int = 4 * 2**30
    """Bytes for tables, graphs and stored supports. Past it `auto` steps down; a named level raises."""
    combinations: int = 10_000_000
    """Connected sets of relations that R(*,m)C may go through."""

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if not isinstance(value, Real) or not float(value) >= 0:
                raise InputError(f"the limit on {field.name} must be a number of 0 or more, not {value!r}")


class Ceiling(NamedTuple):
    """A fixed limit on how many there may be of something."""

    most: int
    of: str

    def check(self, amount: int) -> None:
        if amount > self.most:
            raise LimitError(f"over the limit of {self.most:,} {self.of}")


class Memory:
    """An account of the engine's large allocations."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.used = 0

    def fits(self, size: float) -> bool:
        return self.used + size <= self.limit

    def require(self, size: int, purpose: str, advice: str = "choose a weaker level") -> None:
        if not self.fits(size):
            raise LimitError(
                f"{purpose} would take the engine to about {(self.used + size) / 2**20:,.1f} MiB, past its "
                f"memory limit of {self.limit / 2**20:,.1f} MiB; {advice}, or raise it with "
                "limits=Limits(memory=...)"
            )

    def reserve(self, size: int, purpose: str) -> None:
        self.require(size, purpose)
        self.used += size


@contextmanager
def memory_guard() -> Iterator[None]:
    """Report the system's refusal of memory as a limit. It works as a decorator too."""
    try:
        yield
    except MemoryError:
        raise LimitError(
            "the system has no more memory to give; set a limit below it with limits=Limits(memory=...)"
        ) from None


class WorkBudget:
    """The work that a job may still do. A unit is about one step of a loop in the kernel."""

    def __init__(self, work: float = math.inf, clock: Clock | None = None) -> None:
        self._work, self.clock = work, clock or Clock()
        self._whole: WorkBudget | None = None
        self.spent = 0

    @property
    def left(self) -> float:
        return max(0, self._work - self.spent)

    def part(self, work: float) -> WorkBudget:
        """A budget for one step. What that spends is spent of this one too."""
        part = WorkBudget(max(0, min(work, self.left)), self.clock)
        part._whole = self
        return part

    def pay(self, work: int) -> bool:
        """Before a step. False, and nothing is spent, if it would not fit the work or the time left."""
        total = self.spent + work  # what was paid for may be still to do
        if total > self._work or not self.clock.has_time_for(total):
            return False
        self.charge(work)
        return True

    def charge(self, work: int) -> None:
        """After a step, whether it fitted or not."""
        self.spent += work
        if self._whole is not None:
            self._whole.charge(work)


class Clock:
    """The time since a call began, and what is left of its limit."""

    def __init__(self, time_limit: float | None = None) -> None:
        if time_limit is not None and (not isinstance(time_limit, Real) or not float(time_limit) >= 0):
            raise InputError(f"time_limit must be None or 0 or more seconds, not {time_limit!r}")
        self._start = time.monotonic()
        self._limit = math.inf if time_limit is None else float(time_limit)
        self._cancel: Callable[[], None] | None = None

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def remaining(self) -> float:
        return max(0.0, self._limit - self.elapsed)

    def has_time_for(self, work: float) -> bool:
        return work * SECONDS_PER_WORK < self.remaining

    def check(self) -> None:
        if self.elapsed >= self._limit:
            raise Stopped

    def expire(self) -> None:
        """From any thread, or from a signal handler."""
        self._limit = 0.0
        if (cancel := self._cancel) is not None:
            cancel()

    @contextmanager
    def on_expiry(self, cancel: Callable[[], None]) -> Iterator[None]:
        """Let `expire` reach work that does not look at this clock."""
        outer, self._cancel = self._cancel, cancel
        try:
            if not self._limit:
                cancel()
            yield
        finally:
            self._cancel = outer
