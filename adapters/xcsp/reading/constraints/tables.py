"""extension: tables of integers, of symbols, and hybrid ones."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from strongprop.errors import InputError
from strongprop.expressions import Node, Var, call
from strongprop.expressions.global_constraints import Condition
from strongprop.model.constraints import Scope
from strongprop.model.encoding import ANY_INTEGER
from strongprop.params import FLATTENING

from ...syntax.elements import XmlElement, excerpt
from ...syntax.tuples import Integers, parenthesised
from ...syntax.words import tuples_of_words, words
from ..builder import InstanceBuilder
from .restrictions import restriction

Row = list[Condition]


def extension(builder: InstanceBuilder, constraint: XmlElement) -> None:
    scope = builder.variables.scope(constraint.take("list").text)
    can_list = not builder.is_reifying and builder.variables.wide.isdisjoint(scope)
    if is_hybrid(constraint) or not can_list:
        _post_hybrid(builder, constraint, scope, can_list)
    else:
        post_tables(builder, constraint, [scope])


def is_hybrid(constraint: XmlElement) -> bool:
    return constraint.option("type", "ordinary", "starred", "hybrid-1", "hybrid-2").startswith("hybrid")


def post_tables(builder: InstanceBuilder, constraint: XmlElement, scopes: Sequence[Scope]) -> None:
    table, allowed = _tuples(constraint, scopes[0])
    line, builder.line = builder.line, table.line
    if builder.variables.symbols.codes and any(symbolic := _symbolic_columns(builder, scopes)):
        cells = _coded(builder, table.text, symbolic)
    else:
        cells = parenthesised(table.text, len(scopes[0]), builder.clock)
    builder.line = line
    builder.post_tables(scopes, cells, allowed, wildcards="*" in table.text)


def _tuples(constraint: XmlElement, scope: Scope) -> tuple[XmlElement, bool]:
    if not scope:
        raise InputError("<list> is empty")
    allowed = not constraint.has("conflicts")
    return constraint.take("supports" if allowed else "conflicts"), allowed


def _symbolic_columns(builder: InstanceBuilder, scopes: Iterable[Scope]) -> tuple[bool, ...]:
    kinds = {tuple([builder.variables.symbols.is_symbolic(Var(x)) for x in scope]) for scope in scopes}
    if len(kinds) > 1:
        raise InputError("a column of the table is over both symbolic and integer variables")
    return kinds.pop()


def _rows_of_words(builder: InstanceBuilder, text: str, arity: int) -> Iterable[list[str]]:
    if not text.strip() or (arity == 1 and "(" not in text):
        return [[word] for word in words(text)]
    rows = tuples_of_words(text, builder.clock)
    if len(rows[0]) != arity:
        raise InputError(f"the tuples {excerpt(text)} do not have {arity} values")
    return builder.timed(rows)


def _coded(builder: InstanceBuilder, text: str, symbolic: Sequence[bool]) -> Integers:
    cells = [
        builder.variables.cell_value(word, is_symbolic)
        for row in _rows_of_words(builder, text, len(symbolic))
        for word, is_symbolic in zip(row, symbolic)
    ]
    return np.array(cells, dtype=np.int64).reshape(-1, len(symbolic))


def _post_hybrid(builder: InstanceBuilder, constraint: XmlElement, scope: Scope, can_list: bool) -> None:
    """As a short table where that is small. Otherwise as the logic that the rows spell."""
    table, allowed = _tuples(constraint, scope)
    columns, symbolic = list(map(Var, scope)), _symbolic_columns(builder, [scope])
    rows = [
        [restriction(word, builder.variables, columns, kind) for word, kind in zip(row, symbolic)]
        for row in _rows_of_words(builder, table.text, len(scope))
    ]
    if can_list and (cells := _expansion(builder, scope, rows)) is not None:
        return builder.model.add_tables([scope], cells, allowed, wildcards=True)
    matches = [_match(columns, row) for row in builder.timed(rows)]
    for node in [call("or", 0, *matches)] if allowed else [call("not", match) for match in matches]:
        builder.require_integral(node)


def _match(columns: Sequence[Node], row: Row) -> Node:
    filled = [(x, cell) for x, cell in zip(columns, row) if cell.operands or cell.operator != "notin"]
    return call("and", 1, *[cell.on(x) for x, cell in filled])


def _expansion(builder: InstanceBuilder, scope: Scope, rows: Sequence[Row]) -> Integers | None:
    domains = [builder.model.domains[x].values for x in scope]
    choices, height = [], 0
    for row in builder.timed(rows, 1):
        if any(cell.constants is None for cell in row):
            return None
        passing = [
            cell.admitted(values) if cell.operands or cell.operator != "notin" else values
            for cell, values in zip(row, domains)
        ]
        choices.append(
            [[ANY_INTEGER] if len(some) == len(every) else some for some, every in zip(passing, domains)]
        )
        height += math.prod(map(len, choices[-1]))
        if height > len(rows) and height * len(scope) > FLATTENING.largest_short_table:
            return None
    cells = [values for row in choices for values in product(*row)]
    return np.array(cells, dtype=np.int64).reshape(-1, len(scope))
