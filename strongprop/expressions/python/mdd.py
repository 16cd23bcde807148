"""A long sum or product inside a formula, as a multi-valued decision diagram (MDD).

Its nodes are the partial results, with a layer for each term. They are computed in the formula's own
arithmetic. Floats only estimate, with a margin, which ones can no longer meet the bound; where the MDD is
too large, that estimate judges partial assignments.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import accumulate, product, starmap
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.constraints import OPEN, Scope
from ...model.domain import Domain
from ...params import FUNCTIONS
from ..formula import Formula, abstract
from ..tree import Call, Node, Var, calls_in
from .analysis import are_numbers, names_of
from .formula import compiled, is_subtracted

Bounds = tuple[float, float]

_SUMS, _PRODUCTS = ("add", "+", "sum"), ("mul", "*")
_RESULT = Var(-1)  # stands for the fold in the rest of the formula
# Whether each comparison bounds its left operand from below, and from above.
_SIDES = {
    **dict.fromkeys(["eq", "=="], (True, True)),
    **dict.fromkeys(["le", "lt", "<=", "<"], (False, True)),
    **dict.fromkeys(["ge", "gt", ">=", ">"], (True, False)),
}
_MARGIN = 1e-9  # relative; it covers the errors of floats, and rounding to ten places


class MddLayer(NamedTuple):
    """For each node before a term and each tuple of the term's variables: the node after it, or -1."""

    places: Scope
    arcs: NDArray[np.intp]


class _FoldTerm(NamedTuple):
    """One operand of a fold."""

    formula: Formula
    values: NDArray[Any]  # on each tuple of its variables
    interval: Bounds
    kinds: set[str]


FoldTerms = dict[tuple[Formula, tuple[Domain, ...]], _FoldTerm]


class Fold:
    """The longest sum or product in a formula, and the rest of the formula as a test of its result."""

    def __init__(self, formula: Formula, domains: Sequence[Domain], cache: FoldTerms) -> None:
        """Raises ValueError if there is no fold of ordinary numbers, and whatever a term raises."""
        self._formula, self._domains = formula, domains
        fold = max((c for c in calls_in(formula.tree) if c.name in _SUMS + _PRODUCTS), key=_length)
        rest = _replaced(formula.tree, fold)
        self._is_product, self.work = fold.name in _PRODUCTS, 0
        self.layers: list[MddLayer] = []
        self._signs = [-1 if is_subtracted(term) else 1 for term in fold.operands]
        terms: list[Any] = list(fold.operands)
        self._terms = [self._listed(t.operands[0] if is_subtracted(t) else t, cache) for t in terms]
        self._intervals = [_signed(listing.interval, k) for (listing, _), k in zip(self._terms, self._signs)]
        kinds = set().union(*[listing.kinds for listing, _ in self._terms])
        magnitudes = [max(1, -low, high) for low, high in self._intervals]
        scale = math.prod(magnitudes) if self._is_product else sum(magnitudes)
        largest = 2**62 if "numpy.int64" in kinds else 1e250
        if _length(fold) < 2 or scale > largest or not are_numbers(kinds):
            raise ValueError("no fold of ordinary numbers")
        self._is_compensated = fold.name == "sum" and "builtins.float" in kinds
        varying = set().union(*[term.kinds for term, places in self._terms if places])
        is_native = varying == kinds - {"builtins.int"} == {"builtins.float"} or kinds == {"builtins.int"}
        # NumPy's own numbers, where they give what Python's would.
        self._dtype = (
            (float if "builtins.float" in kinds else np.int64) if is_native and scale < 2**53 else object
        )
        self._slack = _MARGIN * (1 if self._is_product else scale)
        self._verdict = abstract(rest, type(formula))
        bound = None if "decimal.Decimal" in kinds and _decimals_are_coarse() else _bound(rest)
        self.is_bounded = bound is not None
        limit, self._has_lower, self._has_upper = bound or (0, False, False)
        self._limit = self._listed(limit, cache)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "compiled"}

    @cached_property
    def compiled(self) -> Callable[..., Any]:
        """The formula as a predicate that takes OPEN values too."""
        names = [f"x{i}" for i in range(len(self._domains))]
        body = f"(c1 if {' is c0 or '.join(names)} is c0 else c2)({', '.join(names)})"
        return compiled(body, [OPEN, self._may_hold, self._formula.value], len(names), self)

    def _may_hold(self, *values: Any) -> Any:
        least = most = float(self._is_product)
        for term, interval, sign in zip(self._terms, self._intervals, self._signs):
            low, high = _interval_given(values, *term, sign) or interval
            if self._is_product:
                least, most = _multiplied((least, most), (low, high))
            else:
                least, most = least + low, most + high
        return self._may_meet(
            least, most, _interval_given(values, *self._limit, 1) or self._limit[0].interval
        )

    def build_mdd(self, most_work: int) -> None:
        """Fill `layers`, unless it takes more arcs than this. Raises what the formula's arithmetic raises."""
        if self._is_compensated:  # its partial results are more than one float each
            return
        formula, places = self._verdict
        others = tuple(i for i in places if i != _RESULT.number)
        widths = [len(listing.values) for listing, _ in self._terms]
        ahead = sum(widths) + math.prod(self._domains[i].size for i in others)
        combine, estimate = (_multiplied, np.multiply) if self._is_product else (_added, np.add)
        neutral = float(self._is_product)
        rests = list(accumulate(reversed(self._intervals), combine, initial=(neutral, neutral)))[-2::-1]
        layers: list[MddLayer] = []
        nodes: NDArray[Any] = np.zeros(1)
        for (listing, scope), sign, rest in zip(self._terms, self._signs, rests):
            if self.work + len(nodes) * ahead > most_work:
                return
            results = listing.values.astype(self._dtype)[None, :]
            if layers:
                results = (estimate if sign > 0 else np.subtract)(nodes[:, None], results)
            ends = estimate.outer(rest, results.astype(float))
            alive = self._may_meet(ends.min(axis=0), ends.max(axis=0), self._limit[0].interval)
            arcs = np.full(results.shape, -1)
            nodes, arcs[alive] = _numbered(results[alive])
            layers.append(MddLayer(scope, arcs))
            ahead -= len(listing.values)
            self.work += arcs.size
        if self.work + len(nodes) * ahead > most_work:
            return
        columns = [nodes.tolist() if i == _RESULT.number else self._domains[i].values for i in places]
        holds = np.fromiter(map(bool, starmap(formula.value, product(*columns))), dtype=bool)
        holds = np.moveaxis(holds.reshape(list(map(len, columns))), places.index(_RESULT.number), 0)
        self.work += holds.size
        self.layers = _reduced([*layers, MddLayer(others, np.where(holds, 0, -1).reshape(len(nodes), ahead))])

    def _may_meet(self, least: Any, most: Any, limit: Bounds) -> Any:
        """For numbers and arrays alike."""
        lower, upper = limit[0] if self._has_lower else -math.inf, limit[1] if self._has_upper else math.inf
        lowest, highest = least - _MARGIN * abs(least), most + _MARGIN * abs(most)
        return (lowest - self._slack <= upper) & (highest + self._slack >= lower)

    def _listed(self, term: Node, cache: FoldTerms) -> tuple[_FoldTerm, Scope]:
        formula, places = abstract(term, type(self._formula))
        domains = tuple(self._domains[i] for i in places)
        if (formula, domains) not in cache:
            if len(domains) > 1 and math.prod(domain.size for domain in domains) > FUNCTIONS.term_tuples:
                raise ValueError("a term is too wide to list")
            values = list(starmap(formula.value, product(*[domain.values for domain in domains])))
            kinds = names_of(set(map(type, values)))
            if not are_numbers(kinds):
                raise ValueError("a term is not a number")
            estimates = np.array(values, dtype=float)
            if np.isnan(estimates).any():
                raise ValueError("a term has no order")
            interval = float(estimates.min()), float(estimates.max())
            cache[formula, domains] = _FoldTerm(formula, np.array(values, dtype=object), interval, kinds)
        return cache[formula, domains], places


def _numbered(results: NDArray[Any]) -> tuple[NDArray[Any], Any]:
    """The distinct results, and the place of each result among them."""
    if results.dtype != object:
        return np.unique(results, return_inverse=True)
    numbers: dict[tuple[type, Any], int] = {}  # 1 and 1.0 go on differently
    places = [numbers.setdefault((type(a), a), len(numbers)) for a in results.tolist()]
    return np.array([a for _, a in numbers], dtype=object), places


def _length(fold: Call) -> int:
    """The operands that vary."""
    return sum(bool(abstract(term)[1]) for term in fold.operands)


def _replaced(node: Node, fold: Call) -> Node:
    if node == fold:
        return _RESULT
    return Call(node.name, tuple(_replaced(a, fold) for a in node.operands)) if type(node) is Call else node


def _bound(node: Node) -> tuple[Node, bool, bool] | None:
    """The term that the result is compared with, and whether as a lower and as an upper bound."""
    match node:
        case Call("or else", alternatives) if len(bounds := set(map(_bound, alternatives))) == 1:
            return bounds.pop()
        case Call(name, (left, right)) if name in _SIDES:
            for result, limit, order in (left, right, 1), (right, left, -1):
                if result in (_RESULT, Call("rounded", (_RESULT,))) and -1 not in abstract(limit)[1]:
                    lower, upper = _SIDES[name][::order]
                    return limit, lower, upper
    return None


def _decimals_are_coarse() -> bool:
    import decimal

    return decimal.getcontext().prec < 16


def _interval_given(values: Sequence[Any], listing: _FoldTerm, places: Scope, sign: int) -> Bounds | None:
    """None while one of the term's variables is open."""
    arguments = []
    for i in places:
        if values[i] is OPEN:
            return None
        arguments.append(values[i])
    value = sign * float(listing.formula.value(*arguments))
    return value, value


def _signed(interval: Bounds, sign: int) -> Bounds:
    return interval if sign > 0 else (-interval[1], -interval[0])


def _added(a: Bounds, b: Bounds) -> Bounds:
    return a[0] + b[0], a[1] + b[1]


def _multiplied(a: Bounds, b: Bounds) -> Bounds:
    corners = a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1]
    return min(corners), max(corners)


def _reduced(layers: list[MddLayer]) -> list[MddLayer]:
    """From the end, drop the nodes that lead nowhere and merge those that go on alike."""
    renumbered, reduced = np.array([0, -1]), []
    for places, arcs in reversed(layers):
        arcs = renumbered[arcs]
        numbers = {np.full(arcs.shape[1], -1).tobytes(): -1}
        renumbered = np.array([*(numbers.setdefault(row.tobytes(), len(numbers) - 1) for row in arcs), -1])
        merged = np.frombuffer(b"".join(numbers), dtype=arcs.dtype).reshape(len(numbers), -1)
        reduced.append(MddLayer(places, merged[1:]))
    return reduced[::-1]
