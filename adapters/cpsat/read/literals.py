"""A model's constraints, sorted into the few shapes that modelling layers break everything down to."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from strongprop.errors import WipeOut

from ..params import TRANSLATION
from ..proto import wire
from ..proto.columns import Columns, Integers
from ..proto.wire import Message
from .variables import LARGEST_VALUE, VariableMap

# That a variable has one of some values: its index, and a bit for the position of each.
Condition = tuple[int, int]

_SPAN_BITS = 16  # a variable that spans more has no conditions
_BOOLEAN = range(2)


class Literals:
    """A literal is a reference, as in CP-SAT: an index, or its complement for the negation."""

    def __init__(
        self, data: bytes, proto: Message, variables: VariableMap, pause: Callable[[], None]
    ) -> None:
        self.implied: dict[int, dict[int, int]] = {}  # by a literal: conditions
        self.clauses: list[Sequence[int]] = []  # at least one literal holds
        self.groups: list[Sequence[int]] = []  # exactly one does
        self.others: list[int] = []  # the indices of all other constraints
        self._pause = pause
        domains, constraints = wire.pieces(data)
        numbers = {domain: i for i, domain in enumerate(dict.fromkeys(domains))}
        self._domains = [_values(wire.integers(domain).tolist(), variables) for domain in numbers]
        self._domain_of = np.fromiter(map(numbers.__getitem__, domains), np.int64, len(domains))

        is_narrow = np.array(list(map(bool, self._domains)), dtype=bool)[self._domain_of]
        facts, implications, rest = [np.empty((5, 0), np.int64)], [np.empty((6, 0), np.int64)], []
        for first in range(0, len(constraints), TRANSLATION.batch):
            pause()
            fact, implication, left = _simple(
                Columns(constraints[first : first + TRANSLATION.batch]), is_narrow
            )
            facts.append(fact)
            implications.append(implication)
            rest += (first + left).tolist()
        self._narrow(np.hstack(facts))
        # Ascending, and narrowed by the constraints on one variable; empty for a wide variable.
        self.values: list[Sequence[int]] = list(map(self._domains.__getitem__, self._domain_of.tolist()))
        self._imply(np.hstack(implications))
        for count, index in enumerate(rest):
            if not count % 64:
                pause()
            if not self._take_as_logic(proto.constraints[index]):
                self.others.append(index)

    def condition(self, literal: int) -> Condition:
        x, value = (literal, 1) if literal >= 0 else (~literal, 0)
        values = self.values[x]
        return x, 1 << value if len(values) == 2 else int(values[0] == value)

    def _narrow(self, facts: Integers) -> None:
        kept: dict[int, int] = {}
        for x, mask in zip(facts[0].tolist(), self._masks(facts[0], facts[1:])):
            kept[x] = kept.get(x, mask) & mask
        narrowed: dict[tuple[int, int], int] = {}
        for x, mask in kept.items():
            if not mask:
                raise WipeOut
            before = self._domains[number := int(self._domain_of[x])]
            if mask.bit_count() < len(before):
                if (number, mask) not in narrowed:
                    self._pause()
                    narrowed[number, mask] = len(self._domains)
                    self._domains.append(tuple(map(before.__getitem__, positions_in(mask))))
                self._domain_of[x] = narrowed[number, mask]

    def _imply(self, implications: Integers) -> None:
        implications = implications[:, implications[0].argsort(kind="stable")]
        when, scope = implications[0], implications[1].tolist()
        masks = self._masks(implications[1], implications[2:])
        starts = np.flatnonzero(np.diff(when, prepend=when[:1] - 1))
        for count, (literal, (a, b)) in enumerate(
            zip(when[starts].tolist(), pairwise([*starts.tolist(), len(when)]))
        ):
            if not count % 1024:
                self._pause()
            self.implied[literal] = row = dict(zip(scope[a:b], masks[a:b]))
            if len(row) < b - a:
                for x, mask in zip(scope[a:b], masks[a:b]):
                    row[x] &= mask

    def _masks(self, scope: Integers, ends: Integers) -> list[int]:
        """Of the values within two spans. Each is worked out once for all the variables of one domain."""
        if not len(scope):
            return []
        domains = self._domain_of[scope]
        least = np.array([values[0] if values else 0 for values in self._domains])[domains]
        offsets = (ends.clip(least - 1, least + (2**_SPAN_BITS - 2)) - (least - 1)).astype(np.uint16)
        shapes = np.unique(np.ascontiguousarray(offsets.T).view(np.uint64).ravel(), return_inverse=True)[1]
        _, firsts, kinds = np.unique(
            shapes * len(self._domains) + domains, return_index=True, return_inverse=True
        )
        masks = []
        for count, (number, a, b, c, d) in enumerate(
            zip(domains[firsts].tolist(), *ends[:, firsts].tolist())
        ):
            if not count % 512:
                self._pause()
            masks.append(_mask(self._domains[number], a, b) | _mask(self._domains[number], c, d))
        return list(map(masks.__getitem__, kinds.tolist()))

    def _take_as_logic(self, constraint: Message) -> bool:
        kind, unless = wire.kind_of(constraint), [~literal for literal in constraint.enforcement_literal[:]]
        if kind == "linear":
            kind, literals = self._as_logic(constraint.linear)
        elif kind in ("bool_or", "bool_and", "exactly_one"):
            literals = getattr(constraint, kind).literals[:]
        if kind == "bool_or":
            self.clauses.append([*literals, *unless])
        elif kind == "bool_and":
            self.clauses += [[literal, *unless] for literal in literals]
        elif kind == "exactly_one" and not unless:
            self.groups.append(literals)
        else:
            return kind is None
        return True

    def _as_logic(self, linear: Message) -> tuple[str, list[int]]:
        """A sum of literals may be a clause, or a choice of one."""
        scope, values = linear.vars[:], self.values
        if (
            scope
            and min(scope) >= 0
            and all(values[x] == _BOOLEAN or values[x] in ((0,), (1,)) for x in scope)
        ):
            coefficients, ends = linear.coeffs[:], linear.domain[:]
            if len(ends) == 2 and {1, -1}.issuperset(coefficients):
                negated = coefficients.count(-1)
                true = max(ends[0] + negated, 0), min(ends[1] + negated, len(scope))
                literals = [x if k == 1 else ~x for x, k in zip(scope, coefficients)]
                if true == (1, 1):
                    return "exactly_one", literals
                if true == (1, len(scope)):
                    return "bool_or", literals
                if true == (0, len(scope) - 1):
                    return "bool_or", [~literal for literal in literals]
        return "linear", []


def positions_in(mask: int) -> list[int]:
    if mask.bit_count() == 1:
        return [mask.bit_length() - 1]
    return [position for position, bit in enumerate(bin(mask)[:1:-1]) if bit == "1"]


def _values(ends: Sequence[int], variables: VariableMap) -> Sequence[int]:
    is_wide = ends[-1] - ends[0] > 2**_SPAN_BITS - 3 or max(-ends[0], ends[-1]) > LARGEST_VALUE
    return () if is_wide else variables.values_between(ends)


def _mask(values: Sequence[int], low: int, high: int) -> int:
    return (1 << bisect_right(values, high)) - (1 << bisect_left(values, low)) if low <= high else 0


def _simple(columns: Columns, is_narrow: Integers) -> tuple[Integers, Integers, Integers]:
    """The constraints that put one variable within two spans: those in force, and those that one literal
    enforces, which comes first. Each is a column. Last, the positions of the other constraints."""
    when, ends = columns.when, columns.ends
    unary = np.flatnonzero(
        (columns.scope.lengths == 1) & (when.lengths < 2) & (ends.lengths > 0) & (ends.lengths < 5)
    )
    scope = columns.scope.nth(0, unary)
    unary = unary[(columns.coefficients.nth(0, unary) == 1) & (scope >= 0) & is_narrow[scope]]
    second = ends.lengths[unary] - 2  # where there is one span, it is taken twice
    spans = np.array([columns.scope.nth(0, unary), *[ends.nth(n, unary) for n in (0, 1, second, second + 1)]])
    is_enforced = when.lengths[unary] == 1
    conjunctions = np.flatnonzero((columns.conjuncts.lengths > 0) & (when.lengths == 1))
    literals = columns.conjuncts.joined(conjunctions)
    switches = when.nth(0, conjunctions).repeat(columns.conjuncts.lengths[conjunctions])
    implications = np.hstack(
        [
            np.vstack([when.nth(0, unary[is_enforced]), spans[:, is_enforced]]),
            np.array([switches, np.maximum(literals, ~literals), *[literals >= 0] * 4]),
        ]
    )
    is_left = np.ones(len(when.lengths), dtype=bool)
    is_left[unary] = is_left[conjunctions] = False
    return spans[:, ~is_enforced], implications, np.flatnonzero(is_left)
