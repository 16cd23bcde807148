"""Each kind of constraint as XCSP3 text, with equal ones gathered for a <group>."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from strongprop.errors import LimitError
from strongprop.expressions import LISTABLE, Formula, IntervalAnalysis, Node, Var, call
from strongprop.expressions.linear import merged_weights
from strongprop.model.constraints import (
    WILDCARD,
    AllDifferent,
    Constraint,
    Linear,
    Positions,
    Predicate,
    Scope,
    Table,
)
from strongprop.model.domain import LARGEST_INTEGER
from strongprop.model.indexed import Model
from strongprop.model.tuples import expand, expanded_count, mask_of, rows_of

from ..params import XCSP
from ..syntax.expressions import format_expression
from ..syntax.words import format_value_set
from ..tabulation import listed_rows, relation_of
from .workarounds import guarded, is_common

# Templates, each with the columns of the scope that fill it. None stands for an empty relation.
_Pieces = list[tuple[str, Sequence[int]]] | None


class ConstraintTexts:
    """The constraints so far, by template."""

    def __init__(self, model: Model, ids: Sequence[str], values: Sequence[Sequence[Any]]) -> None:
        self._domains, self._ids, self._values = model.domains, ids, values
        # For each constraint of a template, the ids that fill its `{0}`, `{1}`, ..., and its name.
        self.groups: dict[str, list[tuple[list[str], Hashable]]] = {}
        self._name: Hashable = None  # of the constraint being added
        self._templates: dict[Hashable, _Pieces] = {}

    def add(self, c: Constraint, position: int, name: Hashable) -> None:
        self._name = name
        if isinstance(c, AllDifferent):
            if len(c.stated) > len(c.scope):
                self.refute()
            elif (rows := self._permutations(c.scope)) is not None:
                self._add_once(AllDifferent, c.scope, lambda: self._table(c.scope, rows, True))
            elif len(c.scope) > 1:
                self._state(f"<allDifferent> {_slots(c.scope)} </allDifferent>", c.scope)
        elif isinstance(c, Table):
            self._add_once(
                (c.rows, c.allowed), c.scope, lambda: self._table(c.scope, c.rows.array, c.allowed)
            )
        elif not (self._add_sum(c) if isinstance(c, Linear) else self._add_formula(c)):
            self._add_once(relation_of(c), c.scope, lambda: self._listed(c, position))
        self._name = None

    def mention_all(self, elsewhere: set[str]) -> None:
        """ACE drops a variable that is in no constraint, and then miscounts or throws."""
        mentioned = elsewhere | {name for rows in self.groups.values() for row, _ in rows for name in row}
        for x, name in enumerate(self._ids):
            if name not in mentioned:
                values = self._values[x]
                if isinstance(values, range) and len(values) > LISTABLE:
                    self._state(_intension(call("ge", Var(0), self._range(x)[0]), 1), (x,))
                else:
                    self._state(_extension(1, True, format_value_set(values)), (x,))

    def refute(self) -> None:
        """State a constraint that never holds."""
        self._state(_extension(1, False, format_value_set(self._values[0])), (0,))

    def _state(self, template: str, scope: Scope) -> None:
        self.groups.setdefault(template, []).append(([self._ids[x] for x in scope], self._name))

    def _add_once(self, relation: Hashable, scope: Scope, templates: Callable[[], _Pieces]) -> None:
        """Work out the templates of a relation once for the same domains."""
        key = relation, *[self._domains[x] for x in scope]
        if key not in self._templates:
            self._templates[key] = templates()
        if (known := self._templates[key]) is None:
            self.refute()
        for template, columns in known or ():
            self._state(template, tuple([scope[i] for i in columns]))

    def _table(self, scope: Scope, rows: Positions, allowed: bool) -> _Pieces:
        """ACE fails on a table that allows nothing and on wildcards in binary or forbidden rows, and it
        miscounts some tables of conflicts, or throws on them."""
        if not scope:
            return [] if allowed == bool(len(rows)) else None
        if not allowed and not len(rows):
            return []
        sizes = [self._domains[x].size for x in scope]
        whole, size = list(map(range, sizes)), self._size(scope)
        if not allowed and len(rows) == 1 and (row := self._long_clause(scope, rows[0].tolist())):
            return [self._clause(scope, row)]
        if not allowed and WILDCARD in rows and expanded_count(rows, sizes) <= self._most_expanded(scope):
            rows = expand(rows, whole)
        few_supports = not allowed and size <= max(XCSP.small_table, XCSP.supports_per_conflict * len(rows))
        if len(scope) == 1 or (len(scope) == 2 and size <= LISTABLE) or few_supports:
            rows, allowed = rows_of(mask_of(rows, sizes, WILDCARD in rows) == allowed, whole), True
        wild = rows == WILDCARD
        if allowed:
            return [(self._extension(scope, rows, True), range(len(scope)))] if len(rows) else None
        short = wild.any(axis=1)
        if wild.all(axis=1).any() or np.count_nonzero(~short) == self._size(scope):
            return None
        clauses = [self._clause(scope, row) for row in rows[short].tolist()]
        if short.all():
            return clauses
        return [(self._extension(scope, rows[~short], False), range(len(scope))), *clauses]

    def _long_clause(self, scope: Scope, row: list[int]) -> list[int] | None:
        """A forbidden row without its fixed variables, unless its supports are few or it has symbols."""
        row = [a if self._domains[x].size > 1 else WILDCARD for x, a in zip(scope, row)]
        is_integral = all(self._domains[x].is_integral for x in scope)
        is_long = len(row) - row.count(WILDCARD) > 2 and self._size(scope) > XCSP.tiny_table
        return row if is_integral and is_long else None

    def _most_expanded(self, scope: Scope) -> int:
        """A clause can stand for a forbidden row with wildcards, but ACE reads few over symbols."""
        return XCSP.small_table if all(self._domains[x].is_integral for x in scope) else LISTABLE

    def _extension(self, scope: Scope, rows: Positions, allowed: bool) -> str:
        arrays: list[Any] = [self._array(x) for x in scope]
        if len(scope) == 1:
            return _extension(1, allowed, format_value_set(arrays[0][rows[:, 0]].tolist()))
        if any((values[1:] < values[:-1]).any() for values in arrays):  # XCSP3 orders tuples by value
            rows = rows[np.lexsort([values[column] for values, column in zip(arrays, rows.T)][::-1])]
        cells = np.empty(rows.shape, dtype=object)
        for i, values in enumerate(arrays):
            used, places = np.unique(rows[:, i], return_inverse=True)
            before, after = "(" if i == 0 else "", ")" if i == len(scope) - 1 else ","
            texts = [f"{before}{'*' if a == WILDCARD else values[a]}{after}" for a in used.tolist()]
            cells[:, i] = np.array(texts, dtype=object)[places]
        return _extension(len(scope), allowed, "".join(cells.ravel().tolist()))

    def _clause(self, scope: Scope, row: list[int]) -> tuple[str, Sequence[int]]:
        columns = [i for i, a in enumerate(row) if a != WILDCARD]
        forbidden = [self._values[scope[i]][row[i]] for i in columns]
        differences = ",".join(f"ne({{{i}}},{value})" for i, value in enumerate(forbidden))
        return (
            f"<intension> {f'or({differences})' if len(columns) > 1 else differences} </intension>",
            columns,
        )

    def _permutations(self, scope: Scope) -> Positions | None:
        """ACE lists three or four variables that share as many values, and throws if one lacks a value."""
        if len(scope) not in (3, 4) or self._size(scope) >= len(scope) ** len(scope):
            return None
        domains = [self._values[x] for x in scope]
        if len(set().union(*domains)) != len(scope):
            return None
        rows = [
            row
            for row in product(*[range(len(values)) for values in domains])
            if len({values[a] for values, a in zip(domains, row)}) == len(scope)
        ]
        return np.array(rows, dtype=np.int32).reshape(-1, len(scope))

    def _add_sum(self, c: Linear) -> bool:
        """State a linear constraint as a <sum>, unless its coefficients are not all such integers."""
        if any(type(k) is not int for k in c.coefficients):
            return False
        weights = merged_weights(c.stated, c.coefficients)
        extremes = [[k * a for a in self._range(x)] for x, k in weights.items()]
        least, most = sum(map(min, extremes)), sum(map(max, extremes))
        lower, upper = least if c.lower is None else c.lower, most if c.upper is None else c.upper
        if not (lower <= most and least <= upper):
            lower, upper = 1, 0
        else:
            lower, upper = math.ceil(max(lower, least)), math.floor(min(upper, most))
        if lower > upper:
            self.refute()
        elif weights:
            condition = _condition(lower, upper, least, most)
            if max(abs(lower), abs(upper), *map(abs, weights.values())) > LARGEST_INTEGER:
                return False
            coefficients = " ".join(map(str, weights.values()))
            children = f"<list> {_slots(weights)} </list> <coeffs> {coefficients} </coeffs>"
            self._state(f"<sum> {children} <condition> {condition} </condition> </sum>", tuple(weights))
        return True

    def _add_formula(self, c: Predicate) -> bool:
        """State a predicate as an <intension>, unless a table is safer and not too large."""
        if not isinstance(c.function, Formula) or not c.scope:
            return False
        tree, size = c.function.tree, self._size(c.scope)
        is_plain = is_common(tree) and all(self._domains[x].size > 1 for x in c.scope)
        if size <= (XCSP.tiny_table if is_plain else XCSP.small_table):
            return False
        # Solvers disagree on a division by zero.
        if size <= LISTABLE and not IntervalAnalysis(tree, lambda i: self._range(c.scope[i])).total:
            return False
        self._state(_intension(tree if is_plain else guarded(tree), len(c.scope)), c.scope)
        return True

    def _listed(self, c: Predicate | Linear, position: int) -> _Pieces:
        if self._size(c.scope) > LISTABLE:
            raise LimitError(
                f"the constraint at position {position} can be written to XCSP3 only as a table, and it "
                f"ranges over more than {LISTABLE:,} tuples"
            )
        return self._table(c.scope, *listed_rows(c, [self._domains[x] for x in c.scope]))

    def _array(self, x: int) -> NDArray[Any]:
        integers = self._domains[x].integers
        return np.array(self._values[x]) if integers is None else integers

    def _range(self, x: int) -> tuple[int, int]:
        values = self._values[x]
        ends = (values[0], values[-1]) if isinstance(values, range) else values
        return min(ends), max(ends)

    def _size(self, scope: Scope) -> int:
        return math.prod(self._domains[x].size for x in scope)


def _slots(scope: Iterable[int]) -> str:
    return " ".join(f"{{{i}}}" for i, _ in enumerate(scope))


def _extension(arity: int, allowed: bool, tuples: str) -> str:
    tag = "supports" if allowed else "conflicts"
    return f"<extension> <list> {_slots(range(arity))} </list> <{tag}> {tuples} </{tag}> </extension>"


def _intension(tree: Node, arity: int) -> str:
    return f"<intension> {format_expression(tree, _slots(range(arity)).split())} </intension>"


def _condition(lower: int, upper: int, least: int, most: int) -> str:
    if lower == upper:
        return f"(eq,{lower})"
    if lower == least:
        return f"(le,{upper})"
    return f"(ge,{lower})" if upper == most else f"(in,{lower}..{upper})"
