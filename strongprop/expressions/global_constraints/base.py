"""What global constraints share. Their terms are defined everywhere."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.constraints import Scope
from ...params import FLATTENING
from ..formula import Formula, IntervalAnalysis, abstract
from ..operators import OPERATORS, Interval
from ..tree import Call, Node, Var, call, substitute

Terms = Sequence[Node]
Value = Callable[[Node], int]
Known = Callable[[Node], int | None]  # None while a variable of the term is open


class Condition(NamedTuple):
    """The right-hand side of a constraint, such as `(le,y)` or `(in,2..5)`."""

    operator: str
    operands: Sequence[Node]

    def on(self, term: Node) -> Node:
        if not isinstance(self.operands, range):
            if not self.operands:
                return int(self.operator == "notin")
            return call(self.operator, term, *self.operands)
        within = call("le", self.operands[0], term, self.operands[-1])
        return within if self.operator == "in" else call("not", within)

    def holds(self, left: int, value: Value) -> bool:
        if isinstance(self.operands, range):
            return (left in self.operands) == (self.operator == "in")
        return bool(OPERATORS[self.operator].exact(left, *map(value, self.operands)))

    @property
    def constants(self) -> Sequence[int] | None:
        """The operands, if they are all integers."""
        if isinstance(self.operands, range):
            return self.operands
        constants = [a for a in self.operands if isinstance(a, int)]
        return constants if len(constants) == len(self.operands) else None

    def admitted(self, values: Sequence[int]) -> Sequence[int]:
        """Those of some ascending values that pass. The operands must be integers."""
        operator, constants = self.operator, self.constants
        assert constants is not None
        runs = [(constants[0], constants[-1])] if isinstance(constants, range) else zip(constants, constants)
        spans = sorted({(bisect_left(values, low), bisect_right(values, high)) for low, high in runs})
        if operator in ("lt", "le", "ge", "gt"):
            cut = spans[0][operator in ("le", "gt")]
            return values[:cut] if operator in ("lt", "le") else values[cut:]
        if operator in ("ne", "notin"):
            ends = [0, *[end for span in spans for end in span], len(values)]
            spans = list(zip(ends[::2], ends[1::2]))
        return values[slice(*spans[0])] if len(spans) == 1 else [a for i, j in spans for a in values[i:j]]


class Target(ABC):
    """Where a decomposition goes: to the engine, to another solver, or into one expression."""

    has_helpers = True
    shares_tables = False  # whether an array that `table` has had before costs nothing more

    @abstractmethod
    def domain(self, x: int) -> Sequence[int]:
        """Ascending."""

    @abstractmethod
    def require(self, node: Node) -> None: ...

    def post(self, constraint: GlobalConstraint) -> None:
        constraint.decompose(self)

    def name(self, node: Node) -> Node:
        """The same value, in a form that is cheap to use many times."""
        return node

    def helper(self, values: Sequence[int]) -> Var:
        """A variable that the caller must make a function of the others."""
        raise InputError("this constraint cannot be reified, or be part of a logical one")

    def table(self, terms: Terms, rows: NDArray[np.int64]) -> None:
        matches = [every(call("eq", term, a) for term, a in zip(terms, row)) for row in rows.tolist()]
        self.require(some(matches))

    def select(self, indices: Terms, axes: Sequence[range], cells: Terms, value: Node) -> bool:
        """Require that the indices name a cell which equals the value. False if there is no good way."""
        return False

    def bounds(self, node: Node) -> Interval:
        if isinstance(node, Call):
            analysis = IntervalAnalysis(node, self.range_of)
            return analysis.low, analysis.high
        return self.range_of(node.number) if isinstance(node, Var) else (node, node)

    def range_of(self, x: int) -> Interval:
        values = self.domain(x)
        return values[0], values[-1]

    def values(self, node: Node) -> Sequence[int]:
        """Ascending, and perhaps more than the term takes."""
        if isinstance(node, Var):
            return self.domain(node.number)
        low, high = self.bounds(node)
        if high - low >= 2**63 - 1:
            raise InputError("a term here has too many values")
        return range(low, high + 1)

    def may_equal(self, node: Node, constant: int) -> bool:
        values = self.values(node)
        if isinstance(values, range):
            return constant in values
        return (i := bisect_left(values, constant)) < len(values) and values[i] == constant

    def union(self, terms: Iterable[Node], most: float = math.inf) -> list[int] | None:
        """The values of all the terms, unless one has more than `most`."""
        each = {id(values): values for values in map(self._image, terms)}.values()
        return None if any(len(values) > most for values in each) else sorted(set().union(*each))

    def _image(self, node: Node) -> Sequence[int]:
        """As `values`, but exact for a function of one small variable."""
        if isinstance(node, Call):
            formula, scope = abstract(node)
            if len(scope) == 1 and len(self.domain(scope[0])) <= FLATTENING.exact_image:
                return _results(formula, tuple(self.domain(scope[0])))
        return self.values(node)


@lru_cache(256)
def _results(formula: Formula, arguments: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(sorted(set(map(formula.value, arguments)) - {None}))


@dataclass(frozen=True, eq=False)
class GlobalConstraint(ABC):
    """A constraint over any number of terms, with a plain definition and an exact decomposition."""

    @abstractmethod
    def holds(self, value: Value) -> bool:
        """The definition."""

    @abstractmethod
    def decompose(self, to: Target) -> None:
        """State the same, exactly."""

    @abstractmethod
    def decomposition_size(self, to: Target) -> int:
        """About how many constraints the decomposition has."""

    def is_better_checked(self, to: Target) -> bool:
        """Whether the engine's search is quicker with `relax` and `may_hold` than with the decomposition."""
        return False

    @property
    def has_partial_check(self) -> bool:
        return type(self).may_hold is not GlobalConstraint.may_hold

    def may_hold(self, known: Known) -> bool:
        """False only if no values of the open variables make it hold."""
        return True

    def relax(self, to: Target) -> None:
        """State a few things that it implies, where it is not decomposed."""
        return

    def variables(self) -> Scope:
        found: dict[int, None] = {}
        _collect(vars(self).values(), found)
        return tuple(found)

    def substituted(self, term_of: Callable[[int], Node]) -> Self:
        return replace(self, **{name: _mapped(part, term_of) for name, part in vars(self).items()})


def _collect(parts: Iterable[Any], found: dict[int, None]) -> None:
    for part in parts:
        if type(part) is Var:
            found[part.number] = None
        elif isinstance(part, list | tuple):
            _collect(part, found)


def _mapped(part: Any, term_of: Callable[[int], Node]) -> Any:
    if isinstance(part, Var | Call):
        return substitute(part, term_of)
    if isinstance(part, Condition):
        return Condition(part.operator, _mapped(part.operands, term_of))
    return [_mapped(each, term_of) for each in part] if isinstance(part, list | tuple) else part


def total(terms: Iterable[Node]) -> Node:
    return _joined("add", terms, 0)


def every(terms: Iterable[Node]) -> Node:
    """Of truth values, as is `some`."""
    return _joined("and", terms, 1)


def some(terms: Iterable[Node]) -> Node:
    return _joined("or", terms, 0)


def _joined(name: str, terms: Iterable[Node], neutral: int) -> Node:
    kept = tuple([term for term in terms if term != neutral])
    return Call(name, kept) if len(kept) > 1 else kept[0] if kept else neutral


def within(term: Node, span: range) -> Node:
    return call("le", span[0], term, span[-1])
