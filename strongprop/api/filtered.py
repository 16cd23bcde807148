"""The result of filtering a network."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import kernel
from ..engine.forms import form_of
from ..errors import LimitError
from ..limits import Limits
from ..model import tuples
from ..model.constraints import Constraint, Positions, Scope, Table
from ..model.indexed import Model
from ..model.network import Network, constraint_index, network_of, variable_index
from ..presolve.result import Presolved
from ..reporting.report import Report


class Filtered:
    """What `enforce` returns. Later changes to the network do not reach it.

    An unknown name or position raises `InputError`.

    Attributes:
        report: What ran, what it removed and what it cost.

    Example:
        >>> import strongprop as sp
        >>> net = sp.Network()
        >>> net.add_variable("x", [1, 2, 3])
        >>> net.add_variable("y", [1, 2])
        >>> position = net.add_predicate("xy", lambda x, y: x < y)
        >>> out = sp.enforce(net)
        >>> out.domain("x"), out.rows(position)
        ([1], [(1, 2)])
    """

    def __init__(self, model: Model, result: Presolved, report: Report, limits: Limits) -> None:
        self._model, self._result, self._limits = model, result, limits
        self.report = report

    def __repr__(self) -> str:
        return f"<Filtered: {self.report.summary()[1 if self.infeasible else 0]}>"

    @property
    def infeasible(self) -> bool:
        """True when the network is proved to have no solution. Every domain is then empty."""
        return self.report.infeasible

    @property
    def complete(self) -> bool:
        """False when a limit stopped the work before the fixpoint."""
        return self.report.complete

    def domain(self, name: Hashable) -> list[Any]:
        """The remaining values, in the order given."""
        return self._values(variable_index(self._model, name))

    def rows(self, position: int) -> list[tuple[Any, ...]]:
        """A constraint's allowed tuples within the remaining domains, on the scope as it was stated."""
        constraint = self._model.constraints[constraint_index(self._model, position)]
        if self.infeasible:
            return []
        rows = self._allowed_rows(position, constraint)
        stated = np.ascontiguousarray(rows[:, [constraint.scope.index(x) for x in constraint.stated]])
        return kernel.as_tuples(stated, [self._model.domains[x].as_tuple for x in constraint.stated])

    @cached_property
    def network(self) -> Network:
        """The same variables and solutions, with each constraint at its old position."""
        self._result.copy_rows()
        old, new = self._model, Model()
        for x, name in enumerate(old.names):
            whole = len(self._result.domains[x]) == old.domains[x].size
            new.add_variable(name, old.domains[x].values if whole else self._values(x), x in old.auxiliary)
        new.inherit(old)
        for position, c in enumerate(old.constraints):
            if position in self._result.reduced:
                c = Table(
                    c.scope,
                    c.stated,
                    new.share(self._renumber(c.scope, self._result.reduced[position])),
                    True,
                )
            elif isinstance(c, Table) and any(new.domains[x].size < old.domains[x].size for x in c.scope):
                c = replace(c, rows=new.share(self._renumber(c.scope, c.rows.array)))
            new.constraints.append(c)
        for scope, rows in self._result.added:
            new.constraints.append(Table(scope, scope, new.share(self._renumber(scope, rows)), True))
        return network_of(new)

    def _values(self, x: int) -> list[Any]:
        values = self._model.domains[x].values
        return [values[a] for a in self._result.domains[x]]

    def _within(self, scope: Scope) -> tuple[tuples.Chosen, list[int]]:
        return [self._result.domains[x] for x in scope], [self._model.domains[x].size for x in scope]

    def _renumber(self, scope: Scope, rows: Positions) -> Positions:
        return tuples.renumber(rows, *self._within(scope))

    def _allowed_rows(self, position: int, constraint: Constraint) -> Positions:
        self._result.copy_rows(added=False)
        chosen, sizes = self._within(constraint.scope)
        if position in self._result.reduced:
            return tuples.restrict(self._result.reduced[position], chosen, sizes)
        form = form_of(constraint, [self._model.domains[x] for x in constraint.scope])
        size = form.listing_size([len(values) for values in chosen])
        if size > max(self._limits.rows, Limits.rows):
            raise LimitError(
                f"constraint {position} is implicit, and listing it would go through {size:,.0f} tuples; "
                "raise the limit with limits=Limits(rows=...)"
            )
        return form.rows(kernel.Engine([]), chosen)
