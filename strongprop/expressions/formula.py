"""An expression as a predicate that the engine can call, or list with NumPy.

A division by zero is undefined, and so is whatever depends on it; an undefined constraint is
violated. Guards work, because `if`, `and`, `or` and `imp` depend only on the operands that settle them.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model.constraints import BatchPredicate, Scope
from ..model.domain import LARGEST_INTEGER
from .linear import Inequality, inequality
from .operators import COMPARISONS, CONNECTIVES, OPERATORS, Interval
from .tree import Call, Node, Var, calls_in, substitute

Columns = Sequence[NDArray[np.int64]]


class Formula(BatchPredicate):
    """A tree whose variables are numbered by their place in the scope."""

    def __init__(self, tree: Node) -> None:
        self.tree = tree
        self._hash = hash(tree)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and type(other) is type(self) and self.tree == other.tree

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[type[Formula], tuple[Node]]:
        return type(self), (self.tree,)  # hashes differ between processes

    def __call__(self, *values: Any) -> bool:
        return bool(value_of(self.tree, list(map(int, values))))

    def over(self, scope: Scope) -> Node:
        """The tree over the model's variables."""
        return substitute(self.tree, lambda i: Var(scope[i]))

    def check_powers(self, range_of: Callable[[int], Interval]) -> None:
        """Refuse a power that would be too large to compute."""
        if not self.operators.isdisjoint(("pow", "sqr")):
            IntervalAnalysis(self.tree, range_of)

    @cached_property
    def value(self) -> Callable[..., Any]:
        """Gives the result for one tuple, or None where it is undefined."""
        return lambda *values: value_of(self.tree, values)

    def evaluate(self, columns: Columns) -> NDArray[Any] | None:
        values = self.values(columns)
        return None if values is None else values.astype(bool, copy=False)

    def values(self, columns: Columns) -> NDArray[Any] | None:
        """The result for each tuple, 0 where it is undefined; None if 64 bits might not be exact."""
        ranges = [(int(column.min()), int(column.max())) if column.size else (0, 0) for column in columns]
        if IntervalAnalysis(self.tree, ranges.__getitem__).magnitude > LARGEST_INTEGER:
            return None
        with np.errstate(over="ignore"):  # a product may wrap around on its way to a factor of 0
            values, undefined = _batch(self.tree, columns)
        values = np.asarray(values if undefined is None else np.where(undefined, 0, values))
        shape = np.broadcast_shapes(*[column.shape for column in columns])
        return values if values.shape == shape else np.broadcast_to(values, shape).copy()

    @cached_property
    def linear(self) -> Inequality | None:
        return inequality(self.tree)

    @cached_property
    def operations(self) -> int:
        return sum(len(node.operands) ** (2 if node.name == "ne" else 1) for node in calls_in(self.tree))

    @cached_property
    def operators(self) -> frozenset[str]:
        names: set[str] = set()
        level = [self.tree] if isinstance(self.tree, Call) else []
        while level:
            names.update([node.name for node in level])
            level = [a for node in level for a in node.operands if isinstance(a, Call)]
        return frozenset(names)

    @cached_property
    def compares_long_product(self) -> bool:
        sides = self.tree.operands if isinstance(self.tree, Call) and self.tree.name in COMPARISONS else ()
        products = [side.operands for side in sides if isinstance(side, Call) and side.name == "mul"]
        return any(len({a for a in factors if not isinstance(a, int)}) > 2 for factors in products)


class DerivedFormula(Formula):
    """An expression that a reader made of some other kind of constraint."""


def abstract(node: Node, kind: type[Formula] = Formula) -> tuple[Formula, Scope]:
    """Split an expression over the model's variables into a formula and its scope."""
    columns: dict[int, Var] = {}
    tree = substitute(node, lambda x: columns.get(x) or columns.setdefault(x, Var(len(columns))))
    return kind(tree), tuple(columns)


class IntervalAnalysis:
    """What interval arithmetic tells about an expression."""

    def __init__(self, node: Node, range_of: Callable[[int], Interval]) -> None:
        self.magnitude = 0  # of the largest intermediate result
        self.total = True  # surely defined everywhere
        self._range_of = range_of
        self.low, self.high = self._bounds(node)

    def _bounds(self, node: Node) -> Interval:
        if isinstance(node, Call):
            operator = OPERATORS[node.name]
            operands = list(map(self._bounds, node.operands))
            if operator.undefined:
                # An operator is undefined at a zero or below it, so these points tell.
                left, right = [(low, min(max(low, 0), high)) for low, high in operands]
                self.total &= not any(operator.undefined(a, b) for a in left for b in right)
            low, high = operator.bounds(*operands)
        else:
            low, high = self._range_of(node.number) if isinstance(node, Var) else (node, node)
        self.magnitude = max(self.magnitude, -low, high)
        return low, high


def settling(node: Call) -> Sequence[bool]:
    """For each operand, the truth value with which it alone gives the result."""
    if node.name in ("and", "or"):
        return [node.name == "or"] * len(node.operands)
    return (False, True) if node.name == "imp" else ()


def value_of(node: Node, values: Sequence[int] | Mapping[int, int]) -> int | None:
    """None where it is undefined."""
    if not isinstance(node, Call):
        return values[node.number] if isinstance(node, Var) else node
    operator = OPERATORS[node.name]
    operands = [value_of(operand, values) for operand in node.operands]
    if None in operands:
        if node.name == "if":
            return None if operands[0] is None else operands[1 if operands[0] else 2]
        settled = any(a is not None and bool(a) == truth for a, truth in zip(operands, settling(node)))
        return node.name != "and" if settled else None
    if operator.undefined and operator.undefined(*operands):
        return None
    return int(operator.exact(*operands))


def _batch(node: Node, columns: Columns) -> tuple[Any, Any]:
    """The values, and a mask of those that are undefined or None if there is no such value."""
    if not isinstance(node, Call):
        return (columns[node.number] if isinstance(node, Var) else np.int64(node)), None
    operator = OPERATORS[node.name]
    results = [_batch(operand, columns) for operand in node.operands]
    kind = bool if node.name in CONNECTIVES else np.int64
    operands = [np.asarray(values, dtype=kind) for values, _ in results]
    undefined = None
    if any(mask is not None for _, mask in results):
        undefined = _inherited(node, operands, [np.False_ if mask is None else mask for _, mask in results])
    if operator.undefined and (own := operator.undefined(*operands)).any():
        undefined = own if undefined is None else undefined | own
    return operator.batch(*operands), undefined


def _inherited(node: Call, operands: list[Any], masks: list[Any]) -> Any:
    if node.name == "if":
        return masks[0] | np.where(operands[0], masks[1], masks[2])
    undefined = reduce(np.logical_or, masks)
    for values, mask, truth in zip(operands, masks, settling(node)):
        undefined = undefined & (mask | (values != truth))
    return undefined
