"""Expression trees."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple


class Var(NamedTuple):
    """A variable, by its number in a model or its place in a scope."""

    number: int


class Call(NamedTuple):
    """An operator, by its name, and its operands."""

    name: str
    operands: tuple[Node, ...]


class Const(Call):
    """A Python value other than an int, as an operator without operands.

    Two have the same name, and so are equal, only if no operator can tell them apart.
    """

    value: Any

    def __new__(cls, value: Any) -> Const:
        parts = value if type(value) in (tuple, list, set, frozenset) and len(value) < 100 else [value]
        is_literal = all(type(part) in (int, bool, float, str) and part == part for part in parts)
        self = super().__new__(cls, repr(value) if is_literal else f"object {id(value)}", ())
        self.value = value
        return self

    def __reduce__(self) -> tuple[type[Const], tuple[Any]]:
        return Const, (self.value,)


Node = int | Var | Call


def constant(value: Any) -> Node:
    return value if type(value) is int else Const(value)


def call(name: str, *operands: Node) -> Call:
    return Call(name, operands)


def substitute(node: Node, replace: Callable[[int], Node]) -> Node:
    """Replace each variable, from left to right."""
    if type(node) is Call:
        operands = [a if type(a) is int else substitute(a, replace) for a in node.operands]
        return tuple.__new__(Call, (node.name, tuple(operands)))  # twice as quick as its constructor
    return replace(node.number) if isinstance(node, Var) else node


def calls_in(node: Node) -> Iterator[Call]:
    pending = [node]
    while pending:
        if isinstance(node := pending.pop(), Call):
            yield node
            pending += node.operands


def depth(node: Node) -> int:
    return 1 + max(map(depth, node.operands), default=0) if isinstance(node, Call) else 0
