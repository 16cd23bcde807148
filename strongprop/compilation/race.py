"""Compilation beside a search.

Where a network has structure, compiling it beats listing its solutions by any factor. Where it has none,
the plain search is several times faster. Nothing tells the two apart beforehand, so both run, and the one
that is ahead gets nearly all of the work. Shares are of work, not of time, so one model gives one result.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

from ..errors import LimitError
from ..kernel import Diagram
from ..search.backtracking import Searcher
from .attempt import Attempt

BEHIND, AHEAD = 0.05, 12  # the compilation's work, over the search's
_SHARE_OF_MEMORY_BEHIND = 1 / 16
_SET_UP_WORK = 6_000  # for each variable and constraint, to load and plan
TRIAL_WORK = 300_000


class Compiled(Exception):
    """Ends the search."""

    def __init__(self, diagram: Diagram) -> None:
        self.diagram = diagram


class Race(ABC):
    """The compilation takes its turn between two slices of the search."""

    def __init__(self, searcher: Searcher) -> None:
        self.searcher, self.engine = searcher, searcher.engine
        self.attempt: Attempt | None = None
        self._set_up_work = _SET_UP_WORK * (len(self.engine.variables) + len(self.engine.scopes))
        self._given_up = False
        searcher.between_slices = self._take_turn

    @abstractmethod
    def _is_worth_a_trial(self, work: int) -> bool:
        """Given the search's work so far."""

    @abstractmethod
    def _share(self, attempt: Attempt) -> float:
        """The work that the compilation may have done by now, over the search's. 0 ends it."""

    def _search_work(self) -> int:
        return self.engine.kernel.work()

    def _take_turn(self) -> None:
        work = self._search_work()
        if self._given_up or not (self.attempt or self._is_worth_a_trial(work)):
            return
        most_bytes_behind = _SHARE_OF_MEMORY_BEHIND * self.engine.limits.memory
        try:
            self.attempt = attempt = self.attempt or Attempt(self.engine.afresh())
            while True:
                share = self._share(attempt)
                if share == 0 or (share < 1 and attempt.compilation.bytes > most_bytes_behind):
                    return self._give_up()
                due = max(share * work - attempt.work, TRIAL_WORK - attempt.compilation.work)
                if due <= 0:
                    return
                if (diagram := attempt.step(due)) is not None:
                    raise Compiled(diagram)
        except LimitError as error:
            self._give_up(error)

    def _give_up(self, error: LimitError | None = None) -> None:
        self.attempt, self._given_up = None, True
