"""Compilation between the slices of a search.

Where a network has structure, compiling it beats searching by any factor. Where it has none, the search is
several times faster. Nothing tells the two apart beforehand, so both run, and the one that is ahead gets
nearly all of the work. Shares are of work, not of time, so one model gives one result.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

from ..errors import LimitError
from ..kernel import Diagram
from ..limits import memory_guard
from ..params import COMPILATION
from ..search.backtracking import Searcher
from .attempt import CompilationAttempt


class CompiledFirst(Exception):
    """Ends the search."""

    def __init__(self, diagram: Diagram) -> None:
        self.diagram = diagram


class Interleaving(ABC):
    """Once it is made, the searcher's calls raise CompiledFirst when the diagram is ready."""

    def __init__(self, searcher: Searcher) -> None:
        self.searcher, self.engine = searcher, searcher.engine
        self.attempt: CompilationAttempt | None = None
        self.failure: LimitError | None = None  # what ended the compilation, while the search goes on
        searcher.between_slices = self._take_turn

    @abstractmethod
    def share(self) -> float:
        """The work that the compilation may have done by now, over the search's, unless it makes headway."""

    def search_work(self) -> int:
        return self.engine.kernel.work()

    def start(self) -> CompilationAttempt:
        """Each of the two engines is charged with the other's memory."""
        fresh = self.engine.afresh()
        fresh.memory.used = self.engine.memory.used
        self.attempt = CompilationAttempt(fresh)
        self.engine.memory.used = fresh.memory.used
        return self.attempt

    def stopped(self, cause: object, *done: str) -> LimitError:
        """An error that says how far the work got."""
        if (attempt := self.attempt) is not None:
            clusters = f"{attempt.compilation.clusters_done:,} of {len(attempt.compilation.plan.clusters):,}"
            done += (f"compiling {clusters} clusters in {attempt.effort[0]:,} decisions",)
        return LimitError(
            f"stopped after {' and '.join(done)} and {self.engine.clock.elapsed:.1f} s: {cause}"
        )

    def _take_turn(self) -> None:
        if self.failure is not None or not (self.attempt or self._repays_setting_up()):
            return
        try:
            with memory_guard():
                attempt = self.attempt or self.start()
                while (due := self._work_due(attempt)) > 0:
                    if (diagram := attempt.step(due)) is not None:
                        raise CompiledFirst(diagram)
        except LimitError as error:
            self.failure, self.attempt = self.stopped(error), None

    def _repays_setting_up(self) -> bool:
        set_up = COMPILATION.set_up_work * (len(self.engine.variables) + len(self.engine.scopes))
        return 2 * self.share() * self.search_work() > set_up + COMPILATION.trial_work

    def _work_due(self, attempt: CompilationAttempt) -> float:
        compilation = attempt.compilation
        share = COMPILATION.lead if compilation.makes_headway else self.share()
        is_large = compilation.bytes > COMPILATION.memory_share * self.engine.limits.memory
        if share == 0 or (is_large and share < COMPILATION.lead):
            return 0
        return max(share * self.search_work() - attempt.work, COMPILATION.trial_work - compilation.work)
