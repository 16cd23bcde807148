"""Sums, counts and products as bounds on a sum of float scores, by which a search prunes early."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

from ..read.conditions import CountCondition, HostCondition, TextCondition, TotalCondition

# A variable, a score for each value, their weight, and the least and the most that they add.
Summand = tuple[int, dict[Any, float], float, float, float]

_LOG_OF_ZERO = -1e6
_LARGEST_SUM = 2**62  # beyond it NumPy's integers wrap around
_LEAST_FACTOR, _LARGEST_FACTOR = 0.01, 1e30  # between them, rounding to ten places stays within the margin


class SumBound(NamedTuple):
    """Its limits include a margin, within which floats get the sum right."""

    terms: list[Summand]
    lower: float
    upper: float
    margin: float


class BoundFinder:
    """Shares the scores of a variable among the conditions of one problem."""

    def __init__(self, numbers: dict[Hashable, int], domains: list[list[Any]]) -> None:
        self._numbers, self._domains = numbers, domains
        self._kinds: dict[int, set[type]] = {}
        self._scores: dict[Hashable, tuple[dict[Any, float], float, float]] = {}

    def bounds_of(self, c: HostCondition, scope: Sequence[int]) -> tuple[list[SumBound], bool]:
        """Bounds that the condition implies, and whether they say all that it does."""
        bounds, are_integers = [], False
        if isinstance(c, CountCondition):
            key, weights = (id(c.members), c.inside), [1] * len(scope)
            bounds = self._sum(
                scope, weights, lambda a: (a in c.members) is c.inside, key, c.relation, c.limit
            )
            are_integers = type(c.limit) is int
        elif isinstance(c, TotalCondition):
            weights, limit = [*c.weights], c.limit
            if limit is None:
                weights, limit = [*weights, -1], int(c.is_product)
            bounds = self._total(scope, weights, c.is_product, c.relation, limit)
            are_integers = not c.is_product and self._kinds_in(scope, weights, limit) <= {int, bool}
        elif isinstance(c, TextCondition) and len(scope) > 2:
            for total in filter(None, [each.total for each in c.expressions]):
                if set(total[0]) <= set(c.scope):
                    bounds += self._total([self._numbers[name] for name in total[0]], *total[1:])
        return bounds, are_integers and bool(bounds) and bounds[0].margin < 0.25

    def _kinds_in(self, scope: Sequence[int], weights: Sequence[Any], limit: Any) -> set[type]:
        kinds = {type(limit), *map(type, weights)}
        for x in scope:
            if x not in self._kinds:
                self._kinds[x] = set(map(type, self._domains[x]))
            kinds |= self._kinds[x]
        return kinds

    def _total(
        self, scope: Sequence[int], weights: Sequence[Any], is_product: bool, relation: str, limit: Any
    ) -> list[SumBound]:
        """A weighted sum, or a product as the sum of its logarithms."""
        kinds = self._kinds_in(scope, weights, limit) - {int, bool}
        if len(scope) < 2 + is_product or not _are_numbers(kinds, is_product):
            return []
        if not is_product:
            return self._sum(scope, weights, float, float, relation, limit)
        may_be_zero = min(weights) > 0  # a zero cannot divide
        values = [a for x in scope for a in self._domains[x] if a or not may_be_zero]
        if limit >= _LEAST_FACTOR and all(_LEAST_FACTOR <= a < _LARGEST_FACTOR for a in values):
            return self._sum(scope, weights, _log, _log, relation, math.log(limit))
        return []

    def _sum(
        self,
        scope: Sequence[int],
        weights: Sequence[Any],
        score: Callable[[Any], float],
        key: Hashable,
        relation: str,
        limit: Any,
    ) -> list[SumBound]:
        """The key is the same for equal ways to score."""
        terms: dict[int, Summand] = {}
        scale = 0.0
        for x, weight in zip(scope, map(float, weights)):
            if (known := self._scores.get((x, key))) is None:
                scores = dict(zip(self._domains[x], map(score, self._domains[x])))
                if not math.isfinite(sum(scores.values())):
                    return []
                known = self._scores[x, key] = scores, min(scores.values()), max(scores.values())
            scores, least, most = known
            scale += abs(weight) * (most if most > -least else -least)
            if x in terms:
                weight += terms[x][2]
            if weight < 0:
                least, most = most, least
            terms[x] = x, scores, weight, weight * least, weight * most
        if not terms or not scale < _LARGEST_SUM or limit != limit:
            return []
        margin = 1e-7 + (1e-12 + 1e-15 * len(scope)) * scale
        lower = -math.inf if relation == "<=" else float(limit) - margin
        upper = math.inf if relation == ">=" else float(limit) + margin
        return [SumBound(list(terms.values()), lower, upper, margin)]


def _are_numbers(kinds: set[type], is_product: bool) -> bool:
    """Whether they can be combined with ints and each other, at least as precisely as floats."""
    if kinds <= {float}:
        return True
    # A module that is not loaded has made no values.
    numpy, fractions, decimal = map(sys.modules.get, ["numpy", "fractions", "decimal"])
    if numpy and kinds <= {float, numpy.float64, float if is_product else numpy.int64}:
        return True
    if fractions and kinds <= {float, fractions.Fraction}:
        return True
    return bool(decimal and kinds == {decimal.Decimal} and decimal.getcontext().prec >= 16)


def _log(number: Any) -> float:
    return math.log(number) if number else _LOG_OF_ZERO
