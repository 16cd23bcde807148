"""The filter stage: a model in an engine, the levels at its root, and what they leave."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

from ..concurrency import worker_count
from ..consistencies.fixpoint import Fixpoint
from ..consistencies.names import resolve
from ..consistencies.run import run_levels
from ..engine.queue import UniqueQueue
from ..engine.state import Engine
from ..errors import LimitError, WipeOut
from ..limits import Stopped, WorkBudget
from ..model.indexed import Model
from ..params import PRESOLVE
from ..reporting.figures import Detail
from ..reporting.report import Report
from ..search.backtracking import Searcher
from .options import PresolveOptions
from .result import Presolved
from .source import Reading


class _ClockedEngine(Engine):
    """Looks at its clock between any two steps, where an engine beside a host takes its rests."""

    def spend(self, steps: int = 1) -> None:
        self.clock.check()
        super().spend(steps)

    def revise_next(self, queue: UniqueQueue[Any], revise: Callable[[Engine, Any], None]) -> None:
        self.clock.check()
        super().revise_next(queue, revise)


class Filter:
    """`work` is for `auto` and for a search that follows. A named level is bound by the budget alone."""

    def __init__(self, model: Model, options: PresolveOptions, budget: WorkBudget, work: float) -> None:
        self.options, self.budget, self._work = options, budget, max(0, min(work, budget.left))
        workers = worker_count(options.workers)
        self.engine = _ClockedEngine(model, budget.clock, options.limits, options.progress, workers)
        levels = resolve(options.level if options.is_auto else "auto")
        self.searcher = Searcher(self.engine, levels, workers=options.search_workers)
        self.searcher.between_slices = budget.clock.check
        self._end = 0.0  # of the work, which starts once the model is loaded
        self._is_complete = False

    @property
    def work_left(self) -> float:
        return self._end - self.engine.kernel.work()

    @contextmanager
    def limited(self) -> Iterator[None]:
        """Within the block, the budget and its clock bind the engine."""
        engine, most = self.engine, self.budget.left
        if self.options.is_auto:
            cells = sum([len(c.scope) for c in engine.model.constraints])
            most = min(most, PRESOLVE.loading_overrun * (self._work + PRESOLVE.work_per_mask * cells))
        try:
            with self.budget.clock.on_expiry(engine.kernel.cancel), engine.limited_to(most):
                yield
        finally:
            self.budget.charge(engine.kernel.work())

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """A wipe-out or a limit ends the block, but not the pipeline."""
        try:
            yield
        except WipeOut:
            self.engine.kernel.fail()
            self._is_complete = True
        except Stopped:
            pass
        except LimitError as error:
            self.searcher.recorder.notes.append(f"The work ended early: {error}.")

    def filter(self, share: float) -> None:
        """`auto` gets this share of the work."""
        engine, searcher, options = self.engine, self.searcher, self.options
        engine.loader.spare_work = options.listing_work
        if options.work is None or not options.is_auto:
            work = None if options.work is None else self._work
            self._is_complete = run_levels(engine, searcher.recorder, resolve(options.level), work)
            self._end = engine.kernel.work() + self._work
            return
        with self.guarded():
            if searcher.load():
                self._end = engine.kernel.work() + self._work
                if share:
                    searcher.filter(share * self._work)
            self._is_complete = True

    def prune_by_solutions(self) -> None:
        """Global inverse consistency, for as long as it goes on removing values."""
        engine, work = self.engine, self.work_left
        with self.guarded(), engine.limited_to(work, patience=PRESOLVE.pruning_patience * work):
            Fixpoint(engine, resolve("gic")).start(self.searcher.recorder)

    def has_removed_anything(self) -> bool:
        return any(step.values_removed or step.rows_removed for step in self.report({}).steps)

    def report(self, origins: Mapping[int, int]) -> Report:
        """`origins` gives the host's number for the position of each constraint."""
        report = self.searcher.recorder.report(self._is_complete)
        report.implicit = sorted({origins[c] for c in report.implicit if c in origins})
        return report

    def result(self, reading: Reading, with_rows: bool) -> Presolved:
        """It outlives the engine, whose memory the host can then use."""
        engine = self.engine
        origins = {c: theirs for theirs, positions in reading.constraints.items() for c in positions}
        if not with_rows:
            return Presolved(report=self.report(origins), reading=reading)
        result = Presolved.of(engine, in_haste=True)
        result.report, result.reading = self.report(origins), reading
        rows = engine.loader.initial_rows, self.searcher.recorder.rows_left()
        result.report._detail = partial(Detail.of, engine.model, result.domains, *rows, origins)
        if sum(map(len, result.domains)) > engine.value_count():
            result.report.complete = False
            result.report.notes.append("The time limit left in place some values that count as removed.")
        reduced, added, result.reduced, result.added = result.reduced, result.added, {}, []
        with self.guarded():  # where the work was cut short, the rows may not be up to date
            if engine.loader.posted and not engine.kernel.failed() and engine.kernel.propagate():
                result.reduced, result.added = reduced, added
                self._take_rows(result, len(reading.model.constraints))
        return result

    def _take_rows(self, result: Presolved, stated: int) -> None:
        engine, sizes = self.engine, list(map(len, result.domains))
        for c, count in enumerate(engine.kernel.counts()[: len(engine.model.constraints)].tolist()):
            if 0 <= count < 2**53 and count == math.prod([sizes[x] for x in engine.scopes[c]]):
                result.entailed.add(c)
        for c in engine.relations:
            if c >= stated:
                result.reduced.pop(c, None)
                if c not in result.entailed:
                    result.tabulated.append((engine.scopes[c], engine.rows(c)))
            elif self.options.list_rows and c not in result.entailed:
                result.listed[c] = engine.rows(c)
