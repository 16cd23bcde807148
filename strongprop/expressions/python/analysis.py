"""Interval analysis: whether a Python term can raise, and what its values may be.

Arithmetic on numbers goes by rules. Any other term is evaluated on each tuple of its variables.
"""

from __future__ import annotations

import builtins
import math
import operator
from collections.abc import Iterable, Sequence
from enum import Enum
from itertools import product, starmap
from typing import Any, NamedTuple

import numpy as np

from ...interrupts import raise_if_interrupt
from ...limits import Clock
from ...model.constraints import Scope
from ...model.domain import Domain
from ...params import FUNCTIONS
from ..formula import Formula, abstract
from ..tree import Call, Const, Node, Var, calls_in
from .formula import LARGEST_EXPONENT, MIRRORED, PythonFormula

# By name, which spares importing them. Within a family any two numbers can be combined.
_FAMILIES = [
    {"builtins.int", "builtins.bool", *others}
    for others in (
        ["builtins.float", "numpy.float64", "numpy.int64"],
        ["builtins.float", "fractions.Fraction"],
        ["decimal.Decimal"],
    )
]
_PLAIN = {str, bytes, type(None)}
_ORDERS = {"<", "<=", ">", ">="}
_SLACK = 1e-9  # for the rounding of the bounds themselves


class AbstractValue(NamedTuple):
    """What the values of a term that never raises may be."""

    kinds: frozenset[type]
    interval: tuple[float, float] | None = None  # if they are finite numbers of one family

    @property
    def is_plain(self) -> bool:
        """Whether `==` never raises, is the opposite of `!=`, and agrees with a set."""
        return self.interval is not None or all(map(_compares_plainly, self.kinds))


_TRUTH = AbstractValue(frozenset({bool}), (0, 1))


class TermValues(NamedTuple):
    """A term on each tuple of its variables, the last varying fastest."""

    values: list[Any]
    abstract: AbstractValue
    places: Scope


def names_of(kinds: Iterable[type]) -> set[str]:
    return {f"{kind.__module__}.{kind.__name__}" for kind in kinds}


def are_numbers(names: set[str]) -> bool:
    return any(names <= family for family in _FAMILIES)


def may_wrap(linear: Node, domains: Sequence[Domain]) -> bool:
    """Whether one of NumPy's short or unsigned integers might overflow on the way through the formula."""
    kinds = {kind for domain in domains for kind in domain.kinds} - {int, bool, np.int64}
    if not kinds:
        return False
    ranges: list[Any] = [np.iinfo(kind) for kind in kinds]
    least, most = max(each.min for each in ranges), min(2**53, *[each.max for each in ranges])

    def size(node: Node) -> float:
        if isinstance(node, Var):
            return max(1, domains[node.number].magnitude)
        if isinstance(node, int | Const):
            number = node.value if isinstance(node, Const) else node
            return math.inf if number < 0 <= least else max(1, abs(number))
        if node.name in ("neg", "subtracted") and least == 0:
            return math.inf
        fold: Any = math.prod if node.name == "*" else max if node.name in MIRRORED else sum
        return fold(map(size, node.operands))  # type: ignore[no-any-return]

    is_mixed = least == 0 and any(min(domain.values, default=0) < 0 for domain in domains)
    return is_mixed or size(linear) > most


class TermCache:
    """The values of terms on each tuple of their variables, shared by a whole model."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._listed: dict[tuple[Formula, tuple[Domain, ...]], tuple[list[Any], AbstractValue] | None] = {}
        self._domains: dict[Domain, AbstractValue] = {}

    def of(self, term: Node, domains: Sequence[Domain]) -> TermValues | None:
        """None if it raises somewhere, or is too wide."""
        formula, places = abstract(term, PythonFormula)
        over = tuple([domains[i] for i in places])
        if (formula, over) not in self._listed:
            self._clock.check()
            self._listed[formula, over] = _listing(formula, over)
        listed = self._listed[formula, over]
        return TermValues(*listed, places) if listed else None

    def abstract(self, domain: Domain) -> AbstractValue:
        if domain not in self._domains:
            values = domain.values
            self._domains[domain] = abstract_value(
                [values[0], values[-1]] if isinstance(values, range) else values
            )
        return self._domains[domain]


def _listing(formula: Formula, domains: Sequence[Domain]) -> tuple[list[Any], AbstractValue] | None:
    if len(domains) > 1 and math.prod(domain.size for domain in domains) > FUNCTIONS.term_tuples:
        return None
    try:
        with np.errstate(all="ignore"):
            values = list(starmap(formula.value, product(*[domain.values for domain in domains])))
    except Exception as error:
        raise_if_interrupt(error)
        return None
    return values, abstract_value(values)


def abstract_value(values: Sequence[Any]) -> AbstractValue:
    kinds = frozenset(map(type, values))
    try:
        if are_numbers(names_of(kinds)) and all(map(math.isfinite, values)):
            return _numbers(kinds, float(min(values)), float(max(values))) or AbstractValue(kinds)
    except (OverflowError, ValueError):
        pass
    return AbstractValue(kinds)


class TermAnalysis:
    """The abstract values of the terms of one formula, which must outlive it."""

    def __init__(
        self, domains: Sequence[Domain], cache: TermCache, widest: int = FUNCTIONS.term_tuples
    ) -> None:
        self._domains, self._cache, self._widest = domains, cache, widest
        self._known: dict[int, tuple[Node, AbstractValue | None]] = {}
        self._places: dict[int, tuple[Node, frozenset[int]]] = {}

    def of(self, node: Node) -> AbstractValue | None:
        """None if it might raise."""
        if isinstance(node, Var):
            return self._cache.abstract(self._domains[node.number])
        if (known := self._known.get(id(node))) is None:
            if isinstance(node, int | Const):
                found: AbstractValue | None = abstract_value(
                    [node.value if isinstance(node, Const) else node]
                )
            else:
                found = self._by_rule(node) or self._by_listing(node)
            known = self._known[id(node)] = node, found
        return known[1]

    def places(self, node: Node) -> frozenset[int]:
        if type(node) is not Call:
            return frozenset([node.number] if isinstance(node, Var) else [])
        if id(node) not in self._places:
            self._places[id(node)] = node, frozenset().union(*map(self.places, node.operands))
        return self._places[id(node)][1]

    def _by_listing(self, node: Call) -> AbstractValue | None:
        places = self.places(node)
        if len(places) > 1 and math.prod(self._domains[i].size for i in places) > self._widest:
            return None
        exponents = [self.of(a) for each in calls_in(node) for a in _exponents(each) if type(a) is not int]
        if not all(a and a.interval and a.interval[1] <= LARGEST_EXPONENT for a in exponents):
            return None
        listed = self._cache.of(node, self._domains)
        return listed.abstract if listed else None

    def _by_rule(self, node: Call) -> AbstractValue | None:
        name, operands = node.name, []
        for operand in node.operands:
            if (found := self.of(operand)) is None:
                return None
            operands.append(found)
        if name == "if":
            return _union(operands[1:]) if _has_truth(operands[0]) else None
        if name in ("and then", "or else", "truth", "not"):
            result = _TRUTH if name in ("truth", "not") else _union(operands)
            return result if all(map(_has_truth, operands)) else None
        if name == "apply":
            match node.operands:
                case Const(value=builtins.list | builtins.sorted), Call("tuple", terms):
                    are_ordered = _union(list(filter(None, map(self.of, terms)))).interval
                    return AbstractValue(frozenset({_PlainList})) if are_ordered else None
            return _applied(node.operands[0].value, operands[1:])  # type: ignore[union-attr]
        if name == "tuple":
            return AbstractValue(frozenset({_PlainRow if all(a.is_plain for a in operands) else tuple}))
        kinds = frozenset().union(*[a.kinds for a in operands])
        truth = (
            AbstractValue(frozenset({np.bool_, bool}))
            if any(issubclass(k, np.generic) for k in kinds)
            else _TRUTH
        )
        if name in ("==", "!=") and all(a.is_plain or a.kinds == {_PlainList} for a in operands):
            return truth
        if name == "distinct" and all(a.is_plain for a in operands):
            return AbstractValue(frozenset({int}), (1, len(operands)))
        if name == "is in" and operands[0].is_plain and _holds_plain_values(node.operands[1], operands[1]):
            return _TRUTH
        if not all(a.interval for a in operands) or not (len(kinds) == 1 or are_numbers(names_of(kinds))):
            return truth if name in _ORDERS and kinds == {str} else None
        return truth if name in _ORDERS else _arithmetic(node, kinds, operands)


class _PlainRow:
    """Stands for a tuple of plain values."""


class _PlainList:
    """Stands for a list of numbers, which can be compared but not hashed."""

    __hash__ = None  # type: ignore[assignment]


def _exponents(node: Call) -> Sequence[Node]:
    match node:
        case Call("**", (_, exponent)) | Call("apply", (Const(value=operator.lshift), _, exponent)):
            return [exponent]
    return []


def _compares_plainly(kind: type) -> bool:
    if (
        kind in _PLAIN
        or kind in (int, bool)
        or (issubclass(kind, Enum) and kind.__eq__ in (str.__eq__, int.__eq__))
    ):
        return True
    return kind.__eq__ is object.__eq__ and kind.__ne__ is object.__ne__ and kind.__hash__ is not None  # type: ignore[comparison-overlap]


def _has_truth(value: AbstractValue) -> bool:
    return value.interval is not None or value.kinds <= {
        *_PLAIN,
        bool,
        int,
        float,
        np.bool_,
        tuple,
        list,
        set,
    }


def _holds_plain_values(node: Node, found: AbstractValue) -> bool:
    if not isinstance(node, Const):
        return found.kinds == {_PlainRow}
    if type(node.value) in (tuple, list):
        return all(abstract_value(a if type(a) is tuple else [a]).is_plain for a in node.value)
    return type(node.value) in (set, frozenset, dict, range)


def _union(parts: Sequence[AbstractValue]) -> AbstractValue:
    kinds = frozenset().union(*[a.kinds for a in parts])
    intervals = [a.interval for a in parts if a.interval]
    if len(intervals) < len(parts) or not are_numbers(names_of(kinds)):
        return AbstractValue(kinds)
    return AbstractValue(kinds, (min(intervals)[0], max(high for _, high in intervals)))


def _applied(function: Any, operands: list[AbstractValue]) -> AbstractValue | None:
    """For the built-ins that take any finite number."""
    if not operands or not (joint := _union(operands)).interval or not (first := operands[0].interval):
        return None
    options = getattr(function, "keywords", {})
    if getattr(function, "func", function) is math.isclose and len(operands) == 2:
        is_valid = all(name in ("rel_tol", "abs_tol") and (a or -1) > 0 for name, a in options.items())
        return _TRUTH if is_valid else None
    low, high = _widened(math.floor(first[0]), math.ceil(first[1]))
    if function in (int, float, round, math.floor, math.ceil) and len(operands) == 1:
        return _numbers(frozenset({float if function is float else int}), low, high)
    if (
        function is round
        and len(operands) == 2
        and operands[1].kinds == {int}
        and joint.kinds <= {int, bool, float}
    ):
        digits = operands[1].interval
        return _numbers(joint.kinds, low, high) if digits and digits[0] >= 0 and digits[1] < 20 else None
    return None


def _arithmetic(node: Call, kinds: frozenset[type], operands: list[AbstractValue]) -> AbstractValue | None:
    intervals = [a.interval for a in operands if a.interval]
    name, (low, high), last = node.name, intervals[0], intervals[-1]
    is_decimal = "decimal.Decimal" in names_of(kinds)
    if name in ("min", "max", "unchanging", "rounded"):
        extreme = min if name == "min" else max
        return _numbers(kinds, *_widened(extreme(a for a, _ in intervals), extreme(b for _, b in intervals)))
    if name in ("+", "sum", "*"):
        for interval in intervals[1:]:
            low, high = (
                _corners(operator.mul, (low, high), interval) if name == "*" else _sum((low, high), interval)
            )
            if not _numbers(kinds, low, high):
                return None
    elif name in ("neg", "subtracted"):
        low, high = -high, -low
    elif name == "abs":
        low, high = max(0, low, -high), max(-low, high)
    elif (
        name in ("/", "//", "%") and (last[0] > 1e-50 or last[1] < -1e-50) and (name == "/" or not is_decimal)
    ):
        low, high = _corners(operator.truediv, intervals[0], last)
        if name == "/":
            is_exact = is_decimal and any(a.kinds.isdisjoint({int, bool}) for a in operands)
            kinds |= set() if is_exact else {float}  # as an int over an int is
        elif name == "//":
            low = math.floor(low) if low else 0
        else:
            low, high = min(0, last[0]), max(0, last[1])
    elif name == "**" and type(k := node.operands[1]) is int and 0 < k <= 8 and max(-low, high) < 1e30:
        low, high = min(0, low**k) if low <= 0 else low**k, max(low**k, high**k)
        low, high = _widened(low, high)
    else:
        return None
    return _numbers(kinds | {int} if bool in kinds or name == "//" else kinds, low, high)


def _numbers(kinds: frozenset[type], low: float, high: float) -> AbstractValue | None:
    """None where Python could overflow, or NumPy wrap around."""
    largest = 2**61 if np.int64 in kinds else 1e100
    return (
        AbstractValue(kinds, (low, high))
        if max(-low, high) < largest and are_numbers(names_of(kinds))
        else None
    )


def _sum(a: tuple[float, float], b: tuple[float, float]) -> tuple[float, float]:
    return a[0] + b[0] - _SLACK * max(abs(a[0]), abs(b[0])), a[1] + b[1] + _SLACK * max(abs(a[1]), abs(b[1]))


def _corners(function: Any, a: tuple[float, float], b: tuple[float, float]) -> tuple[float, float]:
    corners = [function(p, q) for p in a for q in b]
    return _widened(min(corners), max(corners))


def _widened(low: float, high: float) -> tuple[float, float]:
    return low - _SLACK * abs(low), high + _SLACK * abs(high)
