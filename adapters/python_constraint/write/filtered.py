"""The filtered problem, in constraints that every stock solver judges rightly.

The host's own sums and products are never used, because some of them lose solutions.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import constraint
import numpy as np

from strongprop.api.propagator import Maintainer
from strongprop.expressions.python import PythonFormula
from strongprop.expressions.python.functions import unknown_bytecode
from strongprop.interrupts import note_handlers, raise_if_interrupt
from strongprop.limits import Clock, WorkBudget
from strongprop.model.constraints import (
    OPEN,
    WILDCARD,
    AllDifferent,
    Linear,
    Positions,
    Predicate,
    Repeating,
    Rows,
    Scope,
    Table,
)
from strongprop.model.domain import Domain
from strongprop.model.encoding import ANY
from strongprop.model.indexed import Model
from strongprop.presolve.options import LevelSpec, PresolveOptions
from strongprop.presolve.pipeline import presolve
from strongprop.presolve.result import Presolved
from strongprop.presolve.source import Reading
from strongprop.reporting.report import Report

from ..params import HandOverParams
from ..read import formulas
from ..read.deferred import has_raised
from ..read.statement import Entry, Statement, is_plain, prepared, read_problem
from ..read.translation import StatementTranslation, are_distinct_so_far
from ..table import TableConstraint
from .hook import LevelHook

Assignments = dict[Hashable, Any]


def filtered(
    problem: Any, level: LevelSpec, hooked: bool = False, numbered: bool = False, clock: Clock | None = None
) -> tuple[Statement, Report | None]:
    """With `numbered`, the variables are called 0, 1, 2, ... A `hooked` problem has no report."""
    note_handlers()
    statement, clock = prepared(read_problem(problem)[0]), clock or Clock()
    model = StatementTranslation(statement, clock, mdd_work=0).model  # a solver would see helper variables
    names = list(range(len(model.names))) if numbered else model.names
    if hooked and names:
        return _with_hook(Maintainer(model, level, clock=clock), names), None
    options = PresolveOptions(level=level, tabulate=False, list_rows=True)
    result = presolve(Reading.of(model), options, WorkBudget(clock=clock))
    clock.check()
    if note := unknown_bytecode():
        result.report.notes.append(note)
    if not names:
        return Statement({}, []), result.report
    return _written_back(model, None if result.report.infeasible else result, names), result.report


def _with_hook(maintainer: Maintainer, names: Sequence[Hashable]) -> Statement:
    if maintainer.failed:
        return _written_back(maintainer.model, None, names)
    result = maintainer.remains()
    result.listed = result.reduced
    statement = _written_back(maintainer.model, result, names)
    statement.constraints.insert(0, (LevelHook(maintainer, names), list(names)))
    return statement


def _written_back(model: Model, result: Presolved | None, names: Sequence[Hashable]) -> Statement:
    if result is None:
        # The host refuses an empty domain.
        first_values = {
            name: constraint.Domain(d.values[:1] or [None]) for name, d in zip(names, model.domains)
        }
        return Statement(first_values, [(TableConstraint([]), list(names[:1]))])
    remaining = [[d.as_tuple[a] for a in left] for d, left in zip(model.domains, result.domains)]
    # A table can name a value only by equality, and not at all if it is the wildcard.
    plain = {d: is_plain(d.values) and not any(a is ANY for a in d.values) for d in set(model.domains)}
    raised = _RaisedFlag()

    def listed(scope: Scope, rows: Positions) -> TableConstraint:
        return table_of(Table(scope, scope, Rows(rows), True), [model.domains[x] for x in scope])

    constraints: list[Entry] = []
    for position, c in enumerate(model.constraints):
        if not has_raised(c) and (position in result.entailed or not c.scope):
            continue
        scope, rows = c.scope, result.listed.get(position)
        scope_names, comparable = [names[x] for x in scope], all(plain[model.domains[x]] for x in scope)
        worth_a_table = not isinstance(c, Linear | AllDifferent) or (
            position in result.reduced and len(result.reduced[position]) <= HandOverParams.table_rows
        )
        if rows is not None and comparable and worth_a_table and not has_raised(c):
            constraints.append((listed(scope, rows), scope_names))
        elif isinstance(c, Table):
            constraints.append((table_of(c, [model.domains[x] for x in scope]), scope_names))
        elif isinstance(c, AllDifferent) and comparable:
            constraints.append((constraint.AllDifferentConstraint(), scope_names))
        elif isinstance(c, AllDifferent):
            constraints.append((_FunctionCheck(are_distinct_so_far, takes_open=True), scope_names))
        elif isinstance(c, Linear):
            spans = {x: (min(remaining[x]), max(remaining[x])) for x in scope}
            constraints.append((_FunctionCheck(_LinearCheck(c, spans), takes_open=True), scope_names))
        elif isinstance(c, Predicate):
            function = c.function.compiled if isinstance(c.function, PythonFormula) else c.function
            constraints.append((_FunctionCheck(function, c.partial, raised), scope_names or list(names[:1])))
            constraints[-1][0].arity = len(scope)
    for scope, rows in result.added:
        if all(plain[model.domains[x]] for x in scope):
            constraints.append((listed(scope, rows), [names[x] for x in scope]))
    if any(getattr(each, "raised", None) for each, _ in constraints):
        constraints.append((_FinalCheck(list(constraints), raised), list(names)))
    kinds = [constraint.Domain if plain[domain] else _DomainByIdentity for domain in model.domains]
    return Statement({name: kind(values) for name, kind, values in zip(names, kinds, remaining)}, constraints)


def table_of(table: Table, domains: Sequence[Domain]) -> TableConstraint:
    if not table.rows.has_wildcards and all(domain.integers is not None for domain in domains):
        integers: list[Any] = [domain.integers for domain in domains]
        columns = [values[column] for values, column in zip(integers, table.rows.array.T)]
        return TableConstraint(np.stack(columns, axis=1), table.allowed)
    rows = table.rows.array.tolist()
    cells = [[ANY if a == WILDCARD else domain.values[a] for a, domain in zip(row, domains)] for row in rows]
    return TableConstraint(cells, table.allowed)


class _DomainByIdentity(constraint.Domain):  # type: ignore[misc]
    """The host's would hide 1 when it is told to hide True."""

    def hideValue(self, value: Any) -> None:
        place = next((i for i, a in enumerate(self) if a is value), None)
        self._hidden.append(self.pop(self.index(value) if place is None else place))


@dataclass
class _LinearCheck:
    """Whether a linear constraint can still hold, by the bounds of its open variables."""

    linear: Linear
    spans: dict[int, tuple[int, int]]

    def __call__(self, *values: Any) -> bool:
        c, least, most = self.linear, 0, 0
        value_of = dict(zip(c.scope, values))
        for x, k in zip(c.stated, c.coefficients):
            low, high = self.spans[x] if value_of[x] is OPEN else (value_of[x], value_of[x])
            least, most = least + k * int(low if k > 0 else high), most + k * int(high if k > 0 else low)
        return (c.lower is None or most >= c.lower) and (c.upper is None or least <= c.upper)


@dataclass
class _RaisedFlag:
    """Whether some function has raised."""

    is_set: bool = False


@dataclass
class _Pickled:
    """Unpickles as the function. One that we compiled travels as what it was compiled from."""

    function: Any

    def __reduce__(self) -> tuple[Any, ...]:
        if isinstance(self.function, Repeating):
            return Repeating, (_Pickled(self.function.function), self.function.columns)
        source = getattr(self.function, "source", None)
        if source is None:
            return operator.getitem, ([self.function], 0)
        return (formulas.compiled, (source,)) if isinstance(source, str) else (getattr, (source, "compiled"))


@dataclass(eq=False)
class _FunctionCheck(constraint.Constraint):  # type: ignore[misc]
    """A function that is taken to hold where it raises, until a _FinalCheck."""

    function: Callable[..., object]
    takes_open: bool
    raised: _RaisedFlag | None = None
    arity: int | None = field(default=None, init=False)  # 0 for a constant, to which the host needs a scope

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"function": _Pickled(self.function)}

    def preProcess(self, *_: Any) -> None:
        """The host's would apply a unary constraint and then forget it."""

    def __call__(
        self, variables: Any, domains: Any, assignments: Assignments, forwardcheck: Any = False
    ) -> Any:
        missing = sum(name not in assignments for name in variables)
        if missing == 1 and forwardcheck:
            return self.forwardCheck(variables, domains, assignments)
        try:
            return (missing and not self.takes_open) or bool(self.evaluate(variables, assignments))
        except Exception as error:
            raise_if_interrupt(error)
            if self.raised is None:
                raise
            self.raised.is_set = True
            return True

    def evaluate(self, variables: Sequence[Hashable], assignments: Assignments) -> object:
        return self.function(*[assignments.get(name, OPEN) for name in variables[: self.arity]])


@dataclass(eq=False)
class _FinalCheck(constraint.Constraint):  # type: ignore[misc]
    """Raises a function's exception once nothing else rules the assignment out."""

    others: list[Entry]
    raised: _RaisedFlag

    def preProcess(self, *_: Any) -> None:
        """It must stay, also in a problem of one variable."""

    def __call__(
        self, variables: Any, domains: Any, assignments: Assignments, forwardcheck: Any = False
    ) -> bool:
        if not self.raised.is_set or any(name not in assignments for name in variables):
            return True
        if not all(each(scope, domains, assignments, False) for each, scope in self.others):
            return False
        return all(
            each.evaluate(scope, assignments)
            for each, scope in self.others
            if isinstance(each, _FunctionCheck)
        )
