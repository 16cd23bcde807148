"""The functional notation of expressions, such as `eq(add(x,1),y)`."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

from strongprop.errors import InputError
from strongprop.expressions import OPERATORS, ORDERS, Call, Node, Var

from .. import limits
from .elements import excerpt
from .words import integer, is_numeric, words

_PUNCTUATION = re.compile(r"([(),])")
_TRUTH_VALUES = {"false": 0, "true": 1}


def constant(word: str) -> int:
    if word in _TRUTH_VALUES:
        return _TRUTH_VALUES[word]
    if not is_numeric(word):
        raise InputError(f"unknown variable {excerpt(word)}")
    return integer(word)


def parse_expression(text: str, resolve: Callable[[str], Node]) -> Node:
    """Build the tree. `resolve` gives the meaning of each word that is not an operator."""
    pieces = _PUNCTUATION.split(" ".join(words(text)))
    unclosed: list[tuple[str, list[Node]]] = []
    operands: list[Node] = []
    previous = ","
    for word, mark in zip(pieces[::2], [*pieces[1::2], ""]):
        # A word stands before every mark, except after a closed call and in an empty one.
        wordless = previous == ")" or (previous + mark == "()" and not word)
        if wordless == bool(word) or (mark == "(" and not word) or (mark in (",", ")") and not unclosed):
            raise InputError(f"malformed expression {excerpt(text)}")
        if mark == "(":
            unclosed.append((word, operands))
            limits.NESTING.check(len(unclosed))
            operands = []
        elif word:
            operands.append(resolve(word))
        if mark == ")":
            name, outer = unclosed.pop()
            outer.append(_checked_call(name, operands))
            operands = outer
        previous = mark
    if unclosed or _is_set(operands[0]):
        raise InputError(f"incomplete expression {excerpt(text)}")
    return operands[0]


def _is_set(node: Node) -> bool:
    return isinstance(node, Call) and node.name == "set"


def _checked_call(name: str, operands: list[Node]) -> Call:
    if name in ("in", "notin"):
        match operands:
            case [element, Call("set", members)]:
                operands = [element, *members]
            case _:
                raise InputError(f"{name} takes an expression and a set(...)")
    if name != "set":
        if name not in OPERATORS:
            raise InputError(f"the operator {excerpt(name)} is not supported")
        if not OPERATORS[name].fewest <= len(operands) <= OPERATORS[name].most:
            raise InputError(f"{name} cannot take {len(operands)} operands")
    if any(map(_is_set, operands)):
        raise InputError("a set(...) can only be the second operand of in or notin")
    return Call(name, tuple(operands))


def format_expression(node: Node, names: Sequence[str]) -> str:
    if not isinstance(node, Call):
        return names[node.number] if isinstance(node, Var) else str(node)
    name, operands = node.name, [format_expression(operand, names) for operand in node.operands]
    if name in ("in", "notin"):
        operands[1:] = [f"set({','.join(operands[1:])})"]
    elif name in ORDERS and len(operands) > 2:  # the specification's orders are binary
        name, operands = "and", [f"{name}({a},{b})" for a, b in pairwise(operands)]
    elif len(operands) == 1 and OPERATORS[name].most > 1:
        return f"ne({operands[0]},0)" if name in ("and", "or", "xor") else operands[0]
    return f"{name}({','.join(operands)})"
