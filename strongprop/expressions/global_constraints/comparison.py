"""Terms or lists that differ, or come in order."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

from ..operators import OPERATORS
from ..tree import Node, call
from .base import GlobalConstraint, Target, Terms, Value, every, some, total


@dataclass(frozen=True, eq=False)
class AllDifferentExcept(GlobalConstraint):
    """Only the exceptions may be taken twice."""

    terms: Terms
    exceptions: Terms

    def holds(self, value: Value) -> bool:
        excepted = set(map(value, self.exceptions))
        taken = [a for a in map(value, self.terms) if a not in excepted]
        return len(set(taken)) == len(taken)

    def decomposition_size(self, to: Target) -> int:
        return len(self.terms)

    def decompose(self, to: Target) -> None:
        """An exception becomes a value that no other term takes."""
        if len(self.terms) > 1:
            least = min(to.bounds(term)[0] for term in self.terms)
            apart = [
                call("if", call("in", term, *self.exceptions), least - i, term)
                for i, term in enumerate(self.terms, 1)
            ]
            to.require(call("ne", *apart))


@dataclass(frozen=True, eq=False)
class AllDifferentLists(GlobalConstraint):
    """No two lists are equal, unless they equal an exception."""

    lists: Sequence[Terms]
    exceptions: Sequence[Terms]

    def holds(self, value: Value) -> bool:
        excepted = {tuple(map(value, row)) for row in self.exceptions}
        taken = [row for terms in self.lists if (row := tuple(map(value, terms))) not in excepted]
        return len(set(taken)) == len(taken)

    def decomposition_size(self, to: Target) -> int:
        return math.comb(len(self.lists), 2) * len(self.lists[0])

    def decompose(self, to: Target) -> None:
        for first, second in combinations(self.lists, 2):
            excused = [every(call("eq", a, b) for a, b in zip(first, row)) for row in self.exceptions]
            to.require(some([*[call("ne", a, b) for a, b in zip(first, second)], *excused]))


@dataclass(frozen=True, eq=False)
class Lex(GlobalConstraint):
    """The lists are in lexicographic order: lt, le, ge or gt."""

    lists: Sequence[Terms]
    order: str

    def holds(self, value: Value) -> bool:
        return bool(OPERATORS[self.order].exact(*[list(map(value, terms)) for terms in self.lists]))

    def decomposition_size(self, to: Target) -> int:
        return 2 * len(self.lists) * len(self.lists[0])

    def decompose(self, to: Target) -> None:
        for first, second in pairwise(self.lists if self.order in ("lt", "le") else self.lists[::-1]):
            tied: Node = 1  # so far
            for a, b in zip(first[:-1], second):
                to.require(call("imp", tied, call("le", a, b)))
                tied = to.name(every([tied, call("ge", a, b)]))
            to.require(call("imp", tied, call(f"l{self.order[1]}", first[-1], second[-1])))


@dataclass(frozen=True, eq=False)
class Precedence(GlobalConstraint):
    """Each of some distinct values first occurs after the one before it does."""

    terms: Terms
    order: Sequence[int]
    covered: bool  # whether they all occur

    def holds(self, value: Value) -> bool:
        firsts = [a for a in dict.fromkeys(map(value, self.terms)) if a in self.order]
        return firsts == list(self.order if self.covered else self.order[: len(firsts)])

    def decomposition_size(self, to: Target) -> int:
        return 3 * len(self.terms)

    def decompose(self, to: Target) -> None:
        seen: Node = 0  # how many of the values
        for term in self.terms:
            rank = self._rank(term, to)
            to.require(call("le", rank, call("add", seen, 1)))
            seen = to.name(call("max", seen, rank))
        if self.covered:
            to.require(call("eq", seen, len(self.order)))

    def _rank(self, term: Node, to: Target) -> Node:
        """Its place among the values, from 1. Any other value has less."""
        order = self.order
        if isinstance(order, range) and to.bounds(term)[1] <= order[-1]:
            return call("sub", term, order[0] - 1)
        return to.name(total(call("mul", i, call("eq", term, a)) for i, a in enumerate(order, 1)))
