"""When a search in plain Python hands a problem on."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Iterator, Sequence, Sized
from operator import length_hint
from typing import Any, ClassVar

from ..params import FallbackParams

Branching = tuple[Iterator[Any], Sized]  # the untried values of a variable on the current branch, and all

_ENGINE = __name__.replace("fallback.cutoff", "solutions")


class GaveUp(Exception):
    """The problem is one for the next search."""


class ImportCredit:
    """Work that the searches of a whole process may spend to spare it the import of the engine."""

    spent = 0
    _granted: ClassVar[dict[Hashable, int]] = {}

    @classmethod
    def left(cls) -> int:
        costs = {"numpy": FallbackParams.numpy_import_work, _ENGINE: FallbackParams.engine_import_work}
        return max(0, sum([work for module, work in costs.items() if module not in sys.modules]) - cls.spent)

    @classmethod
    def granted_to(cls, search: Hashable) -> int:
        """What that search got the first time. With less, the engine might give another solution."""
        if left := cls.left():
            return cls._granted.setdefault(search, left)
        return cls._granted.get(search, 0)


class Cutoff:
    """Stops a search once the next one is worth its set-up. It counts work, so that runs can be repeated."""

    def __init__(self, work: int, to_the_end: bool, credit_share: float = 0, repeats: bool = True) -> None:
        """The search gets this work, and a share of the credit: if it `repeats`, the same each time."""
        self._work, self._to_the_end, self._repeats = work, to_the_end, repeats
        self._credit_share, self._has_credit = credit_share, False

    @property
    def first_review(self) -> int:
        return self._work // FallbackParams.first_review if self._to_the_end else self._work

    def review(self, spent: int, branch: Sequence[Branching]) -> int:
        """The work at which to ask again. Raises GaveUp if it is time to."""
        if self._credit_share and not self._has_credit:
            # A search is known by where it stands at its first review.
            search = hash((spent, *[length_hint(untried) for untried, _ in branch]))
            credit = ImportCredit.granted_to(search) if self._repeats else ImportCredit.left()
            self._work, self._has_credit = self._work + int(self._credit_share * credit), True
        more = spent // 2
        if spent < self.first_review:
            more = min(more, self.first_review - spent)
        elif not self._to_the_end or not self._is_near_its_end(spent, branch):
            raise GaveUp
        if self._has_credit:
            ImportCredit.spent += more
        return spent + more

    def _is_near_its_end(self, spent: int, branch: Sequence[Branching]) -> bool:
        done, width = 0.0, 1.0  # of the tree, if all branches of a node were alike
        for untried, values in branch:
            width /= len(values)
            done += width * (len(values) - length_hint(untried) - 1)
        # An early estimate is a poor one, so it has to be far off. What is spent would be spent again.
        tolerated = max(self._work**2 / (2 * spent), spent)
        return spent <= FallbackParams.overdraft * self._work and spent * (1 - done) <= done * tolerated
