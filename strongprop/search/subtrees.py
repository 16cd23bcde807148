"""What is left of a search tree, as subtrees that any worker can take up."""

from __future__ import annotations

from typing import NamedTuple

from ..concurrency import lock
from ..params import SEARCH, STRATEGIES

_ROUNDING = 1e-9  # a share of a tree that is lost in the sums


class Subtree(NamedTuple):
    """A guiding path (Zhang, Bonacina and Hsiang, 1996)."""

    # The way to the node at which to go on: a variable, a position, the domain's size, assigned or refuted.
    steps: list[tuple[int, int, int, bool]]
    fixed: int  # how many of them are never undone
    tree: int

    @property
    def share(self) -> float:
        """Of the whole tree, were all the values of a variable equally hard."""
        here, waiting = 1.0, 0.0
        for place, (_, _, size, assigned) in enumerate(self.steps):
            taken, others = here / size, here - here / size
            if assigned and place >= self.fixed:
                waiting += others
            here = taken if assigned else others
        return here + waiting

    def halves(self) -> list[Subtree]:
        """Cut at the first assignment that may be undone, the part that is under way last."""
        for place in range(self.fixed, len(self.steps)):
            x, a, size, assigned = self.steps[place]
            if assigned:
                rest = [*self.steps[:place], (x, a, size, False)]
                return [Subtree(rest, place + 1, self.tree), self._replace(fixed=place + 1)]
        return [self]


class OpenSubtrees:
    """Once none is left, the problem has no further solution."""

    def __init__(self) -> None:
        self._wanted = 1  # subtrees, so that no worker goes without
        self._tree = self._work = self._period_end = 0
        self._begin_tree()

    def _begin_tree(self) -> None:
        self._tree += 1
        self._waiting, self._in_hand = [Subtree([], 0, self._tree)], 0
        self._left = self._left_before = 1.0
        self.headway = 0.0  # the share of what was left that the last period settled

    @property
    def is_empty(self) -> bool:
        with lock:
            return not self._waiting and not self._in_hand

    def divide_among(self, workers: int) -> None:
        """While no worker is at work."""
        self._wanted = workers
        if self._in_hand:  # its thread was lost in a fork
            self._begin_tree()

    def take(self) -> Subtree | None:
        with lock:
            if not self._waiting:
                return None
            self._in_hand += 1
            return self._waiting.pop()

    def give_back(self, taken: Subtree, rest: Subtree | None, work: int) -> None:
        """`rest` is what this much work has left of it."""
        with lock:
            self._work += work
            if taken.tree != self._tree:
                return
            self._in_hand -= 1
            self._left -= taken.share - (0 if rest is None else rest.share)
            if rest is not None:
                are_too_few = len(self._waiting) + self._in_hand + 1 < self._wanted
                self._waiting += rest.halves() if are_too_few else [rest]
                if self._work >= self._period_end:
                    self._review()

    def _review(self) -> None:
        is_first, self._period_end = not self._period_end, SEARCH.growth * self._work
        self.headway = 1 - self._left / self._left_before if self._left_before > _ROUNDING else 0
        self._left_before = self._left
        if is_first or self.headway < STRATEGIES.least_headway:  # the first only shows where the work lies
            self._begin_tree()
