"""How domains and filtered tables are stated, for each kind of host."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import cpmpy as cp
import numpy as np
from cpmpy.expressions.core import Operator

from strongprop.model import tuples
from strongprop.model.constraints import Positions

from ..params import CPMPY, HostRules


class TableEncoding:
    """For a host with tables of its own. Variables are numbered, and a row has the ranks of its values."""

    def __init__(self, variables: Sequence[Any], values: Sequence[Sequence[int]]) -> None:
        """`values` are those left to each variable, ascending."""
        self.variables, self.values = variables, values
        self._integers = cache(lambda x: np.asarray(values[x]))
        self.constraints: list[Any] = []
        self.confined: set[int] = set()  # the variables that the constraints keep to those values

    def table(self, scope: Sequence[int], rows: Positions, allowed: bool) -> None:
        cells = np.empty(rows.shape, dtype=np.int64)
        for i, x in enumerate(scope):
            cells[:, i] = self._integers(x)[rows[:, i]]
        kind = cp.Table if allowed else cp.NegativeTable
        self.constraints.append(kind([self.variables[x] for x in scope], cells))
        self.confined.update(scope if allowed else ())

    def all_different(self, scope: Sequence[int]) -> None:
        self.constraints.append(cp.AllDifferent([self.variables[x] for x in scope]))

    def domain(self, x: int, with_holes: bool = True) -> None:
        variable, values = self.variables[x], self.values[x]
        low, high = values[0], values[-1]
        holes = (high - low + 1 - len(values)) * with_holes
        if x in self.confined or len(values) > variable.ub - variable.lb:
            return
        if low == high:
            self.constraints.append(variable == low)
        elif CPMPY.values_per_hole * holes > len(values):
            self.constraints.append(self._member(variable, values))
        else:
            self.constraints += [variable >= low] if low > variable.lb else []
            self.constraints += [variable <= high] if high < variable.ub else []
            if holes:
                self.constraints += [variable != a for b, c in pairwise(values) for a in range(b + 1, c)]

    def _member(self, variable: Any, values: Sequence[int]) -> Any:
        """CPMpy gives OR-Tools `InDomain` as a constraint for each missing value."""
        return cp.Table([variable], np.array(values)[:, None])


class ClauseEncoding(TableEncoding):
    """For a SAT solver: the support encoding (Gent, 2002), on a Boolean for each value that is left.

    CPMpy's own decompositions go through every declared value, and build an expression for each cell.
    """

    def __init__(self, variables: Sequence[Any], values: Sequence[Sequence[int]]) -> None:
        super().__init__(variables, values)
        self._indicators: dict[int, list[Any]] = {}

    def table(self, scope: Sequence[int], rows: Positions, allowed: bool) -> None:
        if not self._is_narrow(scope):
            return super().table(scope, rows, allowed)
        if len(scope) == 2:
            sizes = [len(self.values[x]) for x in scope]
            self._binary(
                scope[0], scope[1], tuples.mask_of(rows, sizes, wildcards=False).reshape(sizes) == allowed
            )
        elif allowed:
            self._allowed(scope, rows)
        else:
            columns = list(map(self._indicators_of, scope))
            for row in rows.tolist():
                self._clause([~column[a] for column, a in zip(columns, row)])

    def all_different(self, scope: Sequence[int]) -> None:
        if not self._is_narrow(scope):
            return super().all_different(scope)
        takers = defaultdict(list)
        for x in scope:
            for a, indicator in zip(self.values[x], self._indicators_of(x)):
                takers[a].append(indicator)
        for each in takers.values():
            if len(takers) == len(scope):
                self.constraints.append(Operator("sum", each) == 1)
            elif len(each) > 1:
                self.constraints.append(Operator("sum", each) <= 1)

    def _is_narrow(self, scope: Sequence[int]) -> bool:
        return all(len(self.values[x]) <= CPMPY.most_indicators for x in scope)

    def _binary(self, x: int, y: int, allowed: tuples.Mask) -> None:
        for own, other, mask in (x, y, allowed), (y, x, allowed.T):
            others = self._indicators_of(other)
            for indicator, supports in zip(self._indicators_of(own), mask.tolist()):
                if not all(supports):
                    self._clause([~indicator, *[b for b, holds in zip(others, supports) if holds]])

    def _allowed(self, scope: Sequence[int], rows: Positions) -> None:
        super().table(scope, rows, True)

    def _clause(self, literals: list[Any]) -> None:
        self.constraints.append(Operator("or", literals))

    def _indicators_of(self, x: int) -> list[Any]:
        """The variable determines them, so the number of solutions stays the same."""
        if x not in self._indicators:
            variable, values = self.variables[x], self.values[x]
            if variable.is_bool():
                self._indicators[x] = [variable if a else ~variable for a in values]
            else:
                self._indicators[x] = [cp.boolvar() for _ in values]
                self._channel(variable, values, self._indicators[x])
                self.confined.add(x)
        return self._indicators[x]

    def _channel(self, variable: Any, values: Sequence[int], indicators: list[Any]) -> None:
        self.constraints += [(variable == a) == indicator for a, indicator in zip(values, indicators)]
        self._clause(indicators)

    def _member(self, variable: Any, values: Sequence[int]) -> Any:
        return cp.InDomain(variable, list(values))


class LinearEncoding(ClauseEncoding):
    """For an integer program: sums over the same Booleans, and one more for each row of a wider table."""

    def _binary(self, x: int, y: int, allowed: tuples.Mask) -> None:
        others = self._indicators_of(y)
        for indicator, supports in zip(self._indicators_of(x), allowed.tolist()):
            conflicts = [b for b, holds in zip(others, supports) if not holds]
            if 2 * len(conflicts) > len(others):
                self._clause([~indicator, *[b for b, holds in zip(others, supports) if holds]])
            elif conflicts:
                self.constraints.append(Operator("sum", [indicator, *conflicts]) <= 1)

    def _allowed(self, scope: Sequence[int], rows: Positions) -> None:
        chosen = [cp.boolvar() for _ in rows]
        for x, column in zip(scope, rows.T.tolist()):
            holders: list[list[Any]] = [[] for _ in self.values[x]]
            for is_chosen, a in zip(chosen, column):
                holders[a].append(is_chosen)
            for indicator, each in zip(self._indicators_of(x), holders):
                self.constraints.append(Operator("wsum", [[-1] + [1] * len(each), [indicator, *each]]) == 0)

    def _channel(self, variable: Any, values: Sequence[int], indicators: list[Any]) -> None:
        self.constraints.append(Operator("sum", indicators) == 1)
        self.constraints.append(Operator("wsum", [[-1, *values], [variable, *indicators]]) == 0)


def encoding_for(
    rules: HostRules, variables: Sequence[Any], values: Sequence[Sequence[int]]
) -> TableEncoding:
    kinds = {"tables": TableEncoding, "clauses": ClauseEncoding, "linear": LinearEncoding}
    return kinds[rules.encoding](variables, values)
