"""The sums that reach inside parts: each gets one total from a part, in place of its inner terms."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection
from fractions import Fraction

from ..structure import Structure

_LARGEST_DENOMINATOR = 10**6  # of a float that was typed with six decimals
_FLOAT_BITS = 52  # of a double's mantissa


class OuterRows:
    """The linear constraints outside the parts."""

    def __init__(self, structure: Structure, taken: Collection[int]) -> None:
        self.sums = {c: total for c, total in structure.sums.items() if c not in taken}
        self.changed: set[int] = set()
        self._holders: dict[int, set[int]] = defaultdict(set)
        for c, total in self.sums.items():
            for x in total.terms:
                self._holders[x].add(c)

    def reaching(self, variables: Collection[int]) -> list[int]:
        return sorted(set[int]().union(*[self._holders[x] for x in variables if x in self._holders]))

    def replace(self, c: int, variables: Collection[int], total: int, coefficient: float) -> None:
        """Put a new variable in the place of some terms."""
        if c not in self.changed:
            self.changed.add(c)
            self.sums[c] = self.sums[c]._replace(terms=dict(self.sums[c].terms))
        terms = self.sums[c].terms
        for x in variables:
            del terms[x]
        terms[total] = coefficient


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
