"""The constraints at the top level of a CPMpy model, which alone are facts, as a `Reading`."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from cpmpy.expressions.utils import is_false_cst
from cpmpy.expressions.variables import NegBoolView, _BoolVarImpl, _IntVarImpl
from cpmpy.transformations.get_variables import get_variables
from numpy.typing import NDArray

from strongprop.errors import InputError, LimitError
from strongprop.expressions import Call, Enforcement, Var, call, post_table
from strongprop.expressions.building import ModelBuilder
from strongprop.expressions.flattening import flatten
from strongprop.expressions.global_constraints import GlobalConstraint
from strongprop.expressions.stated import Goal
from strongprop.limits import WorkBudget
from strongprop.model.constraints import Rows, Scope
from strongprop.model.encoding import ANY_INTEGER
from strongprop.presolve.source import Reading

from ..params import CPMPY
from .expressions import Conjunct, LeftToHost, TermReader, items_of, kind_of

# By the name of its class, whether a table's rows are the allowed ones.
TABLES = {"Table": True, "ShortTable": True, "NegativeTable": False, "NegativeShortTable": False}
_ELEMENTS = ("Element", "NDElement")
_UNREADABLE = (LeftToHost, InputError, LimitError, OverflowError)


@dataclass
class CpmpyReading(Reading):
    """The host's number for a variable is its place in `originals`."""

    originals: list[Any] = field(default_factory=list)
    tables: set[int] = field(default_factory=set)
    """The constraints that are a table on variables and constants, and so can be written with other rows."""


class ConstraintReader:
    """Each constraint is read exactly, or not at all."""

    def __init__(self, constraints: Sequence[Any], budget: WorkBudget) -> None:
        self._constraints, self._budget = constraints, budget
        self._builder = ModelBuilder()
        self._model = self._builder.model
        self._reader = TermReader(self._builder, _listed_values(constraints), budget)
        self._read: list[int] = []
        self._tables: set[int] = set()
        self._encoded: dict[Hashable, Rows] = {}
        self._lacks_objective = False

    @property
    def unread(self) -> int:
        return len(self._constraints) - len(self._read)

    def read(self, chosen: Iterable[int]) -> None:
        for index in chosen:
            self._budget.clock.check()
            start = len(self._model.constraints)
            try:
                self._post(self._facts(index, self._constraints[index]))
            except _UNREADABLE:
                self._model.truncate(len(self._model.names), start)
                self._tables.discard(index)
            else:
                self._read.append(index)
                self._builder.record("constraint")
            self._reader.definitions.clear()

    def read_objective(self, objective: Any, minimize: bool) -> None:
        """After the constraints. One that may be undefined is a constraint too, and is left to the host."""
        start = len(self._model.constraints)
        try:
            with self._reader.boolean_context() as conditions:
                term = self._reader.term(objective)
            if conditions:
                raise LeftToHost
            self._post([])
        except _UNREADABLE:
            self._model.truncate(len(self._model.names), start)
            self.skip_objective()
        else:
            self._builder.record("objective")
            self._builder.stated.goal = Goal(term, not minimize)

    def skip_objective(self) -> None:
        self._lacks_objective = True

    def reading(self) -> CpmpyReading | None:
        if not self._read:
            return None
        try:
            model, flat = flatten(self._builder.stated, self._budget.clock, budget=self._budget)
        except _UNREADABLE:
            return None
        if flat.split:
            return None
        variables = self._reader.variables
        return CpmpyReading(
            model,
            {x: i for i, x in enumerate(variables)},
            {index: part.positions for index, part in zip(self._read, flat.parts)},
            unread=self.unread,
            may_search=not self._lacks_objective,
            originals=list(variables.values()),
            tables=self._tables,
        )

    def _facts(self, index: int, constraint: Any) -> list[Conjunct]:
        """A table goes straight to the model. The rest is returned."""
        reader, kind = self._reader, kind_of(constraint)
        if kind in TABLES and (scope := reader.plain_variables(constraint.args[0])):
            self._post_table(scope, constraint.args[1], TABLES[kind])
            self._tables.add(index)
            return []
        if kind == "Operator" and constraint.name == "->" and is_false_cst(constraint.args[0]):
            reader.terms(get_variables(constraint))
            return []
        when, inner = self._enforced(constraint)
        is_negated = kind_of(inner) == "Operator" and inner.name == "not"
        table = inner.args[0] if is_negated else inner
        if kind_of(table) in TABLES and len(table.args[0]):
            with reader.boolean_context() as conditions:
                terms = reader.terms(table.args[0])
            if not (conditions and (when or is_negated)):
                scope, allowed = tuple(map(reader.variable, terms)), TABLES[kind_of(table)] != is_negated
                self._post_table(scope, table.args[1], allowed, when)
                if not (when or conditions or reader.definitions):
                    self._tables.add(index)
                return [*conditions]
        if kind == "Comparison" and constraint.name == "==":
            for cell, value in constraint.args, constraint.args[::-1]:
                if kind_of(cell) in _ELEMENTS:
                    with reader.boolean_context() as conditions:
                        element = reader.element(cell, reader.term(value))
                    return [*conditions, element]
        return reader.conjuncts(constraint)

    def _enforced(self, constraint: Any) -> tuple[Enforcement, Any]:
        """A half reification, as its literal and what that implies."""
        if kind_of(constraint) == "Operator" and constraint.name == "->":
            literal, implied = constraint.args
            if isinstance(literal, _BoolVarImpl):
                is_negated = isinstance(literal, NegBoolView)
                x = self._reader.variable(self._reader.term(~literal if is_negated else literal))
                return [(x, int(not is_negated))], implied
        return (), constraint

    def _post_table(self, scope: Scope, rows: Any, allowed: bool, when: Enforcement = ()) -> None:
        model = self._model
        if when:
            return post_table(model, scope, _cells(rows), when, allowed)
        domains = tuple([model.domains[x] for x in scope])
        # CPMpy copies the rows of each table that was given a list.
        is_short = rows.size <= CPMPY.short_table and rows.dtype == np.int64
        if (key := (rows.tobytes() if is_short else id(rows), domains)) not in self._encoded:
            self._encoded[key] = model.encode(_cells(rows), domains, wildcards=rows.dtype == object)
        model.add_encoded(scope, self._encoded[key], allowed)

    def _post(self, facts: Sequence[Conjunct]) -> None:
        """With the definitions that they need. Global constraints come last, as they cannot be taken back."""
        facts = [*self._reader.definitions, *facts]
        for fact in facts:
            if isinstance(fact, Call) and fact.name == "ne" and all(type(a) is Var for a in fact.operands):
                self._model.add_all_different(tuple(map(self._reader.variable, fact.operands)))
            elif not isinstance(fact, GlobalConstraint):
                self._builder.require(fact if isinstance(fact, Call) else call("ge", fact, 1))
        for fact in facts:
            if isinstance(fact, GlobalConstraint):
                self._builder.post(fact)


def _cells(rows: NDArray[Any]) -> NDArray[np.int64]:
    if rows.dtype.kind not in "iO":
        raise LeftToHost
    try:
        cells = np.where(rows == "*", ANY_INTEGER, rows) if rows.dtype == object else rows
        return np.ascontiguousarray(cells, dtype=np.int64)
    except (TypeError, ValueError):
        raise LeftToHost from None


def _listed_values(constraints: Sequence[Any]) -> dict[str, list[int]]:
    """A CPMpy variable has only bounds, which are often far wider than a table's column or an `InDomain`."""
    listed: dict[str, list[int]] = {}
    for constraint in constraints:
        if (kind := kind_of(constraint)) not in ("Table", "InDomain"):
            continue
        terms, rows = constraint.args
        for i, x in enumerate(items_of(terms) if kind == "Table" else [terms]):
            is_wide = type(x) is _IntVarImpl and x.ub - x.lb >= CPMPY.wide_domain
            if is_wide and x.name not in listed and rows.dtype.kind == "i":
                column = np.unique(rows[:, i] if kind == "Table" else rows).tolist()
                if values := [a for a in column if x.lb <= a <= x.ub]:
                    listed[x.name] = values
    return listed
