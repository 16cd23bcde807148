"""How often values are taken, and how much they weigh."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ...params import FLATTENING
from ..rewriting import PAIRS
from ..tree import Node, call
from .base import Condition, GlobalConstraint, Target, Terms, Value, every, some, total, within


def count_of(terms: Terms, value: Node, to: Target) -> Node:
    return total(call("eq", a, value) for a in terms if not isinstance(value, int) or to.may_equal(a, value))


def distinct_count(terms: Terms, exceptions: Terms, to: Target) -> Node:
    """The values that some term takes or, if those are many, the terms that repeat no earlier one."""
    values = to.union(terms, FLATTENING.values_per_term * len(terms) + FLATTENING.spare_values)
    if values is not None and all(isinstance(a, int) for a in exceptions):
        counted = [a for a in values if a not in exceptions]
        PAIRS.check(comparisons(terms, len(counted), to))
        return total(some(call("eq", term, a) for term in terms if to.may_equal(term, a)) for a in counted)
    PAIRS.check(math.comb(len(terms), 2))
    return total(every(call("ne", a, b) for b in (*exceptions, *terms[:i])) for i, a in enumerate(terms))


def comparisons(terms: Terms, most: int, to: Target) -> int:
    """How many it takes to compare each term with those of `most` values that it may take."""
    return sum(min(len(to.values(term)), most) for term in terms)


@dataclass(frozen=True, eq=False)
class NValues(GlobalConstraint):
    """The number of distinct values, the exceptions aside, meets the condition."""

    terms: Terms
    exceptions: Terms
    condition: Condition

    def holds(self, value: Value) -> bool:
        taken = set(map(value, self.terms)) - set(map(value, self.exceptions))
        return self.condition.holds(len(taken), value)

    def decomposition_size(self, to: Target) -> int:
        return comparisons(self.terms, FLATTENING.values_per_term * len(self.terms), to)

    def decompose(self, to: Target) -> None:
        count = to.name(distinct_count(self.terms, self.exceptions, to))
        to.require(self.condition.on(count))
        if not self.exceptions:
            to.require(call("ge", count, 1))


@dataclass(frozen=True, eq=False)
class Cardinality(GlobalConstraint):
    """The number of terms that take each value meets its condition."""

    terms: Terms
    values: Terms
    occurs: Sequence[Condition]
    closed: bool  # whether no other value is taken

    def holds(self, value: Value) -> bool:
        taken, values = Counter(map(value, self.terms)), list(map(value, self.values))
        if self.closed and not taken.keys() <= set(values):
            return False
        return all(condition.holds(taken[a], value) for a, condition in zip(values, self.occurs))

    def decomposition_size(self, to: Target) -> int:
        return comparisons(self.terms, len(self.values), to)

    def decompose(self, to: Target) -> None:
        for term in self.terms if self.closed else ():
            to.require(call("in", term, *self.values))
        for a, condition in zip(self.values, self.occurs):
            to.require(condition.on(count_of(self.terms, a, to)))
        values = {a for a in self.values if isinstance(a, int)}
        if len(values) == len(self.values) and all(c.operator == "eq" for c in self.occurs):
            # Implied, and the separate counts do not see it.
            possible = to.union(self.terms, len(values))
            is_closed = self.closed or (possible is not None and values.issuperset(possible))
            counts = total(c.operands[0] for c in self.occurs)
            to.require(call("eq" if is_closed else "le", counts, len(self.terms)))


@dataclass(frozen=True, eq=False)
class BinPacking(GlobalConstraint):
    """Each term names the bin of an item."""

    terms: Terms
    sizes: Terms
    bins: Sequence[int]  # ascending
    conditions: Sequence[Condition]  # on the load of each

    def holds(self, value: Value) -> bool:
        loads = dict.fromkeys(self.bins, 0)
        for term, size in zip(self.terms, self.sizes):
            if value(term) not in loads:
                return False
            loads[value(term)] += value(size)
        return all(condition.holds(load, value) for load, condition in zip(loads.values(), self.conditions))

    def decomposition_size(self, to: Target) -> int:
        return comparisons(self.terms, len(self.bins), to)

    def decompose(self, to: Target) -> None:
        for term in self.terms:
            to.require(
                within(term, self.bins) if isinstance(self.bins, range) else call("in", term, *self.bins)
            )
        for b, condition in zip(self.bins, self.conditions):
            items = [(term, size) for term, size in zip(self.terms, self.sizes) if to.may_equal(term, b)]
            to.require(condition.on(total(call("mul", size, call("eq", term, b)) for term, size in items)))
        if all(condition.operator == "eq" for condition in self.conditions):
            to.require(call("eq", total(c.operands[0] for c in self.conditions), total(self.sizes)))
