"""Running a list of levels to their common fixpoint, once or all through a search."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import nullcontext

from ..engine.loader import Need
from ..engine.state import Engine
from ..errors import WipeOut, survive
from ..reporting.recorder import StepRecorder
from .base import GAC, Consistency
from .custom import Custom


def load(engine: Engine, levels: Sequence[Consistency], listing_work: float = math.inf) -> None:
    """Post the model as the levels need it, and reach GAC."""
    survive(not engine.kernel.failed())
    engine.loader.always_matrices = any(level.needs_matrices for level in levels)
    engine.loader.post_all()
    survive(engine.kernel.propagate())
    list_constraints(
        engine, max(map(_need_of, levels)) if listing_work == math.inf else Need.SMALL, listing_work
    )


def _need_of(level: Consistency) -> Need:
    if level.needs_rows:
        return Need.ALL if isinstance(level, Custom) else Need.CYCLIC
    return Need.SMALL if level.name == "auto" else Need.NONE


def list_constraints(engine: Engine, need: Need, work: float) -> None:
    """Listing one constraint can shrink the domains enough to list another."""
    end = engine.kernel.work() + work
    while (left := end - engine.kernel.work()) > 0 and engine.loader.list_more(need, left):
        survive(engine.kernel.propagate())


class Fixpoint:
    """Runs each level again whenever the engine has changed since its last run."""

    def __init__(self, engine: Engine, levels: Sequence[Consistency]) -> None:
        self._engine, self._kernel = engine, engine.kernel
        self._levels = [level for level in levels if not isinstance(level, GAC)]
        # For each level, how much of the kernel's journal it has dealt with.
        self._seen: list[int | None] = [None] * len(self._levels)

    def start(self, recorder: StepRecorder | None = None) -> None:
        """Prepare the levels on a loaded engine and enforce them. Raises WipeOut."""
        for level in self._levels:
            with recorder.step(level.name) if recorder else nullcontext():
                level.prepare(self._engine)
        try:
            self._run(recorder)
        finally:
            self._engine.threads.reset()

    def push(self) -> None:
        survive(self._kernel.push())

    def pop(self) -> None:
        self._kernel.pop()
        length = self._kernel.journal_length()
        self._seen = [None if seen is None else min(seen, length) for seen in self._seen]

    def assign(self, x: int, a: int) -> bool:
        return self._kernel.assign(x, a) and self.restore()

    def remove(self, x: int, values: Sequence[int]) -> bool:
        return self._kernel.remove(x, values) and self.restore()

    def restore(self) -> bool:
        """Bring the levels back after a change. False on a wipe-out."""
        try:
            survive(self._kernel.propagate())
            self._run(None)
        except WipeOut:
            self._kernel.fail()
            return False
        return True

    def _run(self, recorder: StepRecorder | None) -> None:
        engine, i = self._engine, 0
        while i < len(self._levels):
            level, length = self._levels[i], self._kernel.journal_length()
            if self._seen[i] == length:
                i += 1
                continue
            engine.seen = self._seen[i]
            with recorder.step(level.name) if recorder else nullcontext():
                level.enforce(engine)
            self._seen[i] = self._kernel.journal_length() if level.settles else length
            i = 0  # earlier levels are taken to be cheaper
