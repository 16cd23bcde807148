"""Expressions as weighted sums."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from ..model.indexed import Model
from .tree import Call, Node, Var, call

# Gives the variable that stands for a term which is not linear.
StandIn = Callable[[Call], int]


class Affine(NamedTuple):
    """A linear tree, multiplied out: coefficients times variables, each variable once, plus an offset."""

    terms: tuple[tuple[int, int], ...] = ()
    offset: int = 0

    @classmethod
    def sum(cls, parts: Iterable[tuple[Affine, int]], offset: int = 0) -> Affine:
        weights: dict[int, int] = {}
        for part, factor in parts:
            offset += factor * part.offset
            for x, k in part.terms:
                weights[x] = weights.get(x, 0) + factor * k
        return cls(tuple([term for term in weights.items() if term[1]]), offset)

    @property
    def tree(self) -> Node:
        parts: list[Node] = [Var(x) if k == 1 else call("mul", k, Var(x)) for x, k in self.terms]
        parts += [self.offset] if self.offset or not parts else []
        return parts[0] if len(parts) == 1 else Call("add", tuple(parts))

    def bounds(self, model: Model) -> tuple[int, int]:
        """Over ascending domains."""
        least = most = self.offset
        for x, k in self.terms:
            values = model.domains[x].values
            low, high = (values[0], values[-1]) if k > 0 else (values[-1], values[0])
            least, most = least + k * low, most + k * high
        return least, most


class Inequality(NamedTuple):
    """Bounds on a weighted sum. None is no bound."""

    variables: tuple[int, ...]
    coefficients: tuple[int, ...]
    lower: int | None
    upper: int | None


class _NonlinearTerm(Exception):
    """No variable may stand in for it."""


def weighted_sum(node: Node, stand_in: StandIn) -> tuple[dict[int, int], int]:
    """Each variable's coefficient, and the constant term."""
    weights: dict[int, int] = {}
    offset = 0
    pending = [(1, node)]
    while pending:
        factor, term = pending.pop()
        if isinstance(term, int):
            offset += factor * term
        elif isinstance(term, Call) and (parts := summands(term)):
            pending += [(factor * k, part) for k, part in reversed(parts)]
        else:
            x = term.number if isinstance(term, Var) else stand_in(term)
            weights[x] = weights.get(x, 0) + factor
    return weights, offset


def merged_weights(stated: Iterable[int], coefficients: Iterable[int]) -> dict[int, int]:
    """Each variable once, and none with a coefficient of 0."""
    weights: dict[int, int] = {}
    for x, k in zip(stated, coefficients):
        weights[x] = weights.get(x, 0) + k
    return {x: k for x, k in weights.items() if k}


def summands(node: Call) -> list[tuple[int, Node]]:
    """The weighted operands of a linear operation, or nothing for any other."""
    if node.name == "add":
        return [(1, operand) for operand in node.operands]
    if node.name == "sub":
        return [(1, node.operands[0]), (-1, node.operands[1])]
    if node.name == "neg":
        return [(-1, node.operands[0])]
    if node.name == "mul":
        unknowns: list[Node] = [a for a in node.operands if not isinstance(a, int)]
        if len(unknowns) <= 1:
            return [(math.prod(a for a in node.operands if isinstance(a, int)), (unknowns or [1])[0])]
    return []


def _no_stand_in(_term: Call) -> int:
    raise _NonlinearTerm


def inequality(node: Node, stand_in: StandIn = _no_stand_in) -> Inequality | None:
    """The comparison as bounds on a weighted sum, if it is one."""
    lower: int | None
    upper: int | None
    match node:
        case Call("le", (int(lower), term, int(upper))):
            pass
        case Call(name, (left, right)) if name in _BOUNDS_ON_DIFFERENCE:
            term, (lower, upper) = call("sub", left, right), _BOUNDS_ON_DIFFERENCE[name]
        case _:
            return None
    try:
        weights, offset = weighted_sum(term, stand_in)
    except _NonlinearTerm:
        return None
    lower, upper = (None if bound is None else bound - offset for bound in (lower, upper))
    return Inequality(tuple(weights), tuple(weights.values()), lower, upper)


_BOUNDS_ON_DIFFERENCE = {"lt": (None, -1), "le": (None, 0), "eq": (0, 0), "ge": (0, None), "gt": (1, None)}
