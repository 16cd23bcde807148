"""Measures what each step removes from an engine, for the report."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from ..engine.state import Engine
from ..errors import WipeOut
from ..progress import log
from .figures import Change, Step
from .report import Report


class StepRecorder:
    """Attributes the values, rows and time that go within each `step` to that step."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._steps: dict[str, Step] = {}
        self._values_at_first = self._values = sum(domain.size for domain in engine.model.domains)
        self._rows_now = Change()
        self._counted_state: object = None
        self._rows_left = np.empty(0)
        self.notes: list[str] = []

    @contextmanager
    def step(self, name: str) -> Iterator[Step]:
        engine = self._engine
        step = self._steps.setdefault(name, Step(name))
        # What steps inside this one account for is theirs alone.
        start, searches = self._unaccounted()
        engine.begin(name)
        try:
            yield step
        except WipeOut:
            engine.kernel.fail()  # it may have happened in another thread's copy
            raise
        finally:
            values, rows = engine.value_count(), self._rows()
            step.values_removed += self._values - values
            step.rows_removed += rows.before - rows.after - (self._rows_now.before - self._rows_now.after)
            seconds_now, searches_now = self._unaccounted()
            step.seconds += seconds_now - start
            step.support_searches += searches_now - searches
            self._values, self._rows_now = values, rows
            log("%s: %d values and %d rows remain", name, values, rows.after)

    def _unaccounted(self) -> tuple[float, int]:
        steps = self._steps.values()
        seconds = self._engine.clock.elapsed - sum(step.seconds for step in steps)
        return seconds, self._engine.support_searches - sum(step.support_searches for step in steps)

    def rows_left(self) -> NDArray[np.float64]:
        """For each of the model's constraints; negative where its rows cannot be counted."""
        kernel, loader = self._engine.kernel, self._engine.loader
        if kernel.failed():
            return loader.initial_rows.clip(max=0)
        # Counting takes a pass over every constraint, and most steps remove nothing.
        state = None if kernel.depth() else (kernel.journal_length(), len(loader.listed), loader.posted)
        if state is None or state != self._counted_state:
            self._counted_state, self._rows_left = state, loader.initial_rows.copy()
            counts = kernel.counts()[: len(self._rows_left)]
            known = self._rows_left[: len(counts)]
            np.minimum(counts, known, out=known, where=counts >= 0)
        return self._rows_left

    def _rows(self) -> Change:
        before = self._engine.loader.initial_rows
        # Beyond this, a sum in floating point would no longer be exact.
        counted = (before >= 0) & (before < 2**40)
        return Change(int(before[counted].sum()), int(self.rows_left()[counted].sum()))

    def report(self, complete: bool, infeasible: bool | None = None) -> Report:
        """As of the last step."""
        engine = self._engine
        failed = engine.kernel.failed() if infeasible is None else infeasible
        return Report(
            steps=list(self._steps.values()),
            values=Change(self._values_at_first, self._values),
            rows=self._rows_now,
            seconds=engine.clock.elapsed,
            infeasible=failed,
            complete=complete or failed,
            implicit=[] if failed else engine.loader.implicit(),
            notes=self.notes,
        )
