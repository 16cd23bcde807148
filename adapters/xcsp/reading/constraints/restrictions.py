"""Restrictions that stand for a value in hybrid tables and transitions: `≠2`, `1..4`, `{0,3}`, `≤c0+1`."""

from __future__ import annotations

import re
from collections.abc import Sequence

from strongprop.errors import InputError
from strongprop.expressions import Node, call
from strongprop.expressions.global_constraints import Condition

from ...syntax.elements import excerpt
from ...syntax.words import integer, interval
from ..declarations import Declarations

_OPERATOR_OF_SIGN = {
    "=": "eq",
    "≠": "ne",
    "≤": "le",
    "≥": "ge",
    "<": "lt",
    "\N{SMALL LESS-THAN SIGN}": "lt",
    ">": "gt",
    "\N{SMALL GREATER-THAN SIGN}": "gt",
}
_COMPLEMENT = "\N{COMPLEMENT}"
_OVER_COLUMNS = re.compile(r"(c\d+|[+-]?\d+)(?:([+-])(c\d+|-?\d+))?")


def restriction(
    word: str, variables: Declarations, columns: Sequence[Node] = (), symbolic: bool = False
) -> Condition:
    """`columns` are the terms that `c0`, `c1`, ... stand for. `symbolic` says what is restricted."""
    value = variables.symbols.code if symbolic else integer
    if word == "*":
        return Condition("notin", [])
    operator, rest = "notin" if word.startswith(_COMPLEMENT) else "in", word.removeprefix(_COMPLEMENT)
    if rest.startswith("{") and rest.endswith("}"):
        return Condition(operator, list(map(value, rest[1:-1].replace(",", " ").split())))
    if ".." in rest and not symbolic:
        return Condition(operator, interval(rest))
    operator, rest = (_OPERATOR_OF_SIGN[word[0]], word[1:]) if word[:1] in _OPERATOR_OF_SIGN else ("eq", word)
    parts = _OVER_COLUMNS.fullmatch(rest) if columns and rest not in variables.symbols.codes else None
    if parts is None:
        if symbolic and operator not in ("eq", "ne"):
            raise InputError(f"symbols have no order, in {excerpt(word)}")
        return Condition(operator, [value(rest)])

    def operand(text: str) -> Node:
        if not text.startswith("c"):
            return integer(text)
        if integer(text[1:]) >= len(columns):
            raise InputError(f"{excerpt(word)} names a column that the table does not have")
        return columns[int(text[1:])]

    first = operand(parts[1])
    if parts[2]:
        return Condition(operator, [call("add" if parts[2] == "+" else "sub", first, operand(parts[3]))])
    return Condition(operator, [first])
