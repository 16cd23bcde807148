"""A Python condition on a sum of narrow terms, as bounds on a sum of integer scores.

Counts, looked-up prices, `Decimal` and `Fraction` are scaled exactly. Floats are scaled with a margin,
and then the condition itself must still be checked.
"""

from __future__ import annotations

import builtins
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...model.constraints import Scored
from ...model.domain import Domain
from ..tree import Call, Const, Node, Var, call
from .analysis import TermAnalysis, TermCache, TermValues, abstract_value, are_numbers, names_of
from .formula import MIRRORED, PythonFormula

_LARGEST_SCORE = 2**58  # that the kernel adds up without overflow
_FLOAT_STEPS = 2**36  # finer than the margin, and far below the largest score
_MARGIN = 1e-9  # relative; it covers the errors of floats, and rounding to ten places
_TOLERANCES = {"rel_tol", "abs_tol"}


class NotASum(Exception):
    """The formula is no condition on a sum of narrow terms, or might raise."""


class WeightedTerm(NamedTuple):
    """One term of a sum, with its factor and its values."""

    node: Node
    weight: Any
    listing: TermValues


class ScaledSum:
    """A formula that compares a sum of narrow terms with a number."""

    def __init__(self, formula: PythonFormula, domains: Sequence[Domain], cache: TermCache) -> None:
        """Raises NotASum."""
        self._formula, self._domains, self._cache = formula, domains, cache
        self._places = TermAnalysis(domains, cache).places
        self.terms: list[WeightedTerm] = []
        self._kinds: set[type] = set()
        self._limits: list[tuple[str, Any]] = []
        self._is_rounded, self._tolerance = False, 0.0  # how far the total may be off, beyond floats' errors
        self.tree = formula.tree  # with its terms as operands
        self._read(self.tree)
        names = names_of(self._kinds)
        self._is_decimal = "decimal.Decimal" in names
        if not are_numbers(names) or (self._is_decimal and _decimal_digits() < 28):
            raise NotASum("no sum of ordinary numbers")
        self.is_separable = all(len(term.listing.places) <= 1 for term in self.terms)
        self.is_exact = not self._is_rounded and not any(issubclass(kind, float) for kind in self._kinds)

    def _read(self, node: Node) -> None:
        match node:
            case Call("or else", alternatives):
                self.tree = call(">=", call("+", *[call("truth", each) for each in alternatives]), 1)
                self._read(self.tree)
            case Call(name, (left, right)) if name in MIRRORED:
                if _number(left) is not None:
                    name, left, right = MIRRORED[name], right, left
                if (limit := _number(right)) is None:
                    self._add(right, -1)
                self._limits = [(name, _ratio(limit or 0))]
                if (
                    limit is not None
                    and name in ("<", "<=")
                    and isinstance(left, Call)
                    and left.name == "abs"
                ):
                    self._limits.append((MIRRORED[name], -_ratio(limit)))
                    [left] = left.operands
                self._add(left, 1)
            case Call("apply", (Const(value=function), left, right)) if _is_closeness(function):
                self._limits, self._is_rounded = [("==", 0)], True
                self._tolerance = getattr(function, "keywords", {}).get("abs_tol", 0.0)
                self._add(left, 1)
                self._add(right, -1)
            case _:
                raise NotASum("no comparison")

    def _add(self, node: Node, weight: Any) -> None:
        is_wide = len(self._places(node)) > 1
        match node:
            case Call("subtracted", (term,)):
                return self._add(term, -weight)
            case Call("+" | "sum" | "neg" | "rounded" | "unchanging" as name, terms) if is_wide:
                for term in terms:
                    self._add(term, -weight if name == "neg" else weight)
                return None
            case Call("*" | "/" as name, operands) if is_wide or any(type(a) is Var for a in operands):
                factors = list(map(_factor, operands))
                if factors.count(None) == 1 and (name == "*" or factors[0] is None):
                    for factor in filter(None, factors):
                        self._kinds.add(type(factor))
                        weight *= _ratio(factor) if name == "*" else _ratio(1.0) / _ratio(factor)
                    self._is_rounded |= name == "/"
                    return self._add(operands[factors.index(None)], weight)
            case Call("apply", (Const(value=builtins.round), term, *digits)) if is_wide:
                if all(type(k) is int and 0 <= k < 20 for k in digits) and len(digits) < 2:
                    self._is_rounded = True
                    self._tolerance += abs(weight) * 0.5 * 0.1 ** sum(digits)  # type: ignore[arg-type]
                    return self._add(term, weight)
        listed = self._cache.of(node, self._domains)
        if listed is None or listed.abstract.interval is None:
            raise NotASum("a term is wide, or no number")
        self._kinds |= listed.abstract.kinds
        self.terms.append(WeightedTerm(node, weight, listed))

    def scored(self, shared: dict[tuple[int, ...], Domain]) -> Scored | None:
        """It must be separable. None if the scores would be too large."""
        columns: list[list[Any]] = [[0] * domain.size for domain in self._domains]
        offset: Any = 0
        magnitude: Any = 0
        convert = (int if self._kinds <= {int, bool} else _ratio) if self.is_exact else float
        for _, weight, (values, _, places) in self.terms:
            factor = weight if self.is_exact else float(weight)
            weighted = [factor * a for a in map(convert, values)]
            magnitude += max(map(abs, weighted))
            if places:
                columns[places[0]] = [a + b for a, b in zip(columns[places[0]], weighted)]
            else:
                offset += weighted[0]
        scale: Any
        if self.is_exact:
            scale, margin = math.lcm(*{a.denominator for column in columns for a in column}), 0
            if magnitude * scale > 10**15 or (
                self._is_decimal and 10**12 % math.lcm(scale, offset.denominator)
            ):
                return None
        else:
            scale = _FLOAT_STEPS / max(1, magnitude)
            margin = len(columns) + math.ceil(2 * _MARGIN * _FLOAT_STEPS + self._tolerance * scale)
        scores = [[math.floor(a * scale) for a in column] for column in columns]
        lower = upper = None
        for name, limit in self._limits:
            bound = (limit - _ratio(offset)) * _ratio(scale) - sum(map(min, scores))
            if name in ("<", "<=", "=="):
                upper = (math.ceil(bound) - 1 if name == "<" else math.floor(bound)) + margin
            if name in (">", ">=", "=="):
                lower = (math.floor(bound) + 1 if name == ">" else math.ceil(bound)) - margin
        return self._told_apart(
            [[a - low for a in row] for row in scores for low in [min(row)]], lower, upper, shared
        )

    def _told_apart(
        self,
        scores: list[list[int]],
        lower: int | None,
        upper: int | None,
        shared: dict[tuple[int, ...], Domain],
    ) -> Scored | None:
        """A domain needs distinct scores. So each gets its position as a remainder, too small to carry."""
        unit, most = sum(map(len, scores)), sum(map(max, scores))
        if (most + 2) * unit > _LARGEST_SCORE:
            return None
        rows = [tuple([a * unit + i for i, a in enumerate(row)]) for row in scores]
        domains = [shared.get(row) or shared.setdefault(row, Domain(row)) for row in rows]
        is_gac = lower is None or upper is None or all(max(row) <= 1 for row in scores)
        lower = None if lower is None else max(0, min(lower, most + 1)) * unit
        upper = None if upper is None else max(-1, min(upper, most)) * unit + unit - 1
        return Scored(self._formula, domains, lower, upper, is_gac)


def _number(node: Node) -> Any:
    if isinstance(node, Const):
        return node.value if abstract_value([node.value]).interval else None
    return node if isinstance(node, int) else None


def _factor(node: Node) -> Any:
    number = _number(node)
    return number if number is not None and 1e-20 < abs(float(number)) < 1e20 else None


def _is_closeness(function: Any) -> bool:
    """`math.isclose`, with no relative tolerance beyond the margin."""
    options = getattr(function, "keywords", {})
    is_tight = 0 <= options.get("rel_tol", 0) <= _MARGIN and 0 <= options.get("abs_tol", 0) < 1e20
    return getattr(function, "func", function) is math.isclose and is_tight and options.keys() <= _TOLERANCES


def _ratio(number: Any) -> Any:
    if isinstance(number, int) or not hasattr(number, "as_integer_ratio"):
        return int(number)
    from fractions import Fraction

    return Fraction(*number.as_integer_ratio())


def _decimal_digits() -> int:
    import decimal

    return decimal.getcontext().prec
