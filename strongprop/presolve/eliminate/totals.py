"""The sums that reach inside parts: each gets one total from a part, in place of its inner terms."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from fractions import Fraction

from ...params_presolve import ELIMINATION
from .structure import OBJECTIVE, LinearRow, Structure, Terms

_LARGEST_DENOMINATOR = 10**6  # of a float that was typed with six decimals
_FLOAT_BITS = 52  # of a double's mantissa


class OuterRows:
    """The linear constraints outside the parts. The first variable after the model's own is fixed to 1."""

    def __init__(self, structure: Structure, taken: Collection[int]) -> None:
        self._structure, self.one = structure, len(structure.sizes)
        self.sums = {c: total for c, total in structure.sums.items() if c not in taken}
        self.changed: set[int] = set()
        self.definitions: dict[int, Terms] = {}  # each may use those that come after it
        self._holders: dict[int, set[int]] = defaultdict(set)
        for c, total in self.sums.items():
            for x in total.terms:
                self._holders[x].add(c)

    def reaching(self, variables: Collection[int]) -> list[int]:
        return sorted(set[int]().union(*[self._holders[x] for x in variables if x in self._holders]))

    def write_out_names(self, inner: Collection[int], needed: Collection[int]) -> None:
        """Where a variable only names a sum of inner ones, such as a car's price, put the sum in its place.
        Its equation becomes a test of its domain. Only then does it show that a lower price is no worse."""
        pending, done, sizes = self.reaching(inner), set[int](), self._structure.sizes
        for c in pending:
            total = self.sums[c]
            if c in done or c == OBJECTIVE or total.literals or not total.is_equation:
                continue
            names = [
                x
                for x, k in total.terms.items()
                if abs(k) == 1 and x != self.one and x not in inner and x not in needed and sizes[x] > 1
            ]
            # The widest is the name, since a sum has more values than its terms.
            name = max(names, key=sizes.__getitem__, default=None)
            if (
                name is not None
                and len(self._holders[name]) * len(total.terms) <= ELIMINATION.most_copied_terms
            ):
                done.add(c)
                pending += self._write_out(c, name)

    def _write_out(self, c: int, name: int) -> list[int]:
        """Returns the other sums that have changed."""
        terms, [(value, _)], _ = self.sums[c]
        sign = terms[name]
        definition = {x: -sign * k for x, k in terms.items() if x != name}
        _add(definition, {self.one: value}, sign)
        self.definitions[name] = definition
        self.sums[c] = LinearRow(dict(definition), self._structure.spans[name])
        self.changed.add(c)
        others = sorted(self._holders.pop(name) - {c})
        for other in others:
            if factor := self.sums[other].terms.get(name):
                self.replace(other, [name], definition, factor)
        return others

    def replace(self, c: int, variables: Collection[int], by: Mapping[int, float], factor: float) -> None:
        if c not in self.changed:
            self.changed.add(c)
            self.sums[c] = self.sums[c]._replace(terms=dict(self.sums[c].terms))
        terms = self.sums[c].terms
        for x in variables:
            del terms[x]
        _add(terms, by, factor)
        for x in by:
            self._holders[x].add(c)


def _add(terms: Terms, more: Mapping[int, float], factor: float) -> None:
    for x, k in more.items():
        terms[x] = terms.get(x, 0) + factor * k
        if not terms[x]:
            del terms[x]


def in_whole_units(coefficients: list[float], reach: float) -> tuple[float, list[int]]:
    """A unit, and the coprime multiples of it that the coefficients are, the first one positive.

    Floats are read as the short fractions that they were written as, and else rounded as finely
    as a double holds the sum, whose size is at most `reach`.
    """
    scale: float = 1
    if any(isinstance(k, float) for k in coefficients):
        distinct = {k: Fraction(k).limit_denominator(_LARGEST_DENOMINATOR) for k in set(coefficients)}
        finest = 2.0 ** (_FLOAT_BITS - max(-900, math.frexp(reach)[1]))
        scale = math.lcm(*[fraction.denominator for fraction in distinct.values()])
        if scale > finest or not all(math.isclose(k, near, rel_tol=1e-14) for k, near in distinct.items()):
            scale = finest
    multiples = [round(k * scale) for k in coefficients]
    unit = (math.gcd(*multiples) or 1) * (1 if multiples[0] > 0 else -1)
    return unit if scale == 1 else unit / scale, [k // unit for k in multiples]
