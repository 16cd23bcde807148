"""From python-constraint's variables and constraints to the engine's."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache, partial
from typing import Any

from strongprop.expressions.python import PythonFormula
from strongprop.expressions.python.posting import PythonPoster
from strongprop.expressions.tree import Var, call, constant
from strongprop.limits import Clock
from strongprop.model.constraints import OPEN, Scope
from strongprop.model.indexed import Model
from strongprop.params import FUNCTIONS

from . import formulas
from .conditions import (
    CountCondition,
    DistinctCondition,
    HostCondition,
    Names,
    PartialCondition,
    TableCondition,
    TotalCondition,
    are_distinct,
    conditions_of,
)
from .deferred import DeferredErrors
from .rounding import Rounded
from .statement import Statement, has_own_preparation, prepared
from .strings import StringExpression, expressions_of, parsed


class StatementTranslation:
    """A statement as the engine's `model`. At the time limit it raises Stopped."""

    def __init__(
        self,
        statement: Statement,
        clock: Clock | None = None,
        mdd_work: int = FUNCTIONS.mdd_work,
        isolated: bool = False,
    ) -> None:
        """With no `mdd_work` the model has no helper variables.

        With `isolated`, what a user's `preProcess` does counts as part of its own constraint.
        """
        self.model, self._domains, clock = Model(), statement.domains, clock or Clock()
        self.groups: list[range] = []  # the engine's constraints for each of the statement's
        self.has_raised = False  # whether some function has
        self._errors: dict[Hashable, DeferredErrors] = {}
        self._counts: dict[Hashable, PythonFormula] = {}
        self._poster = PythonPoster(self.model, self._helper, self._predicate, mdd_work, clock)
        for name, values in statement.domains.items():
            clock.check()
            self.model.add_variable(name, values)
        for each, names in statement.constraints:
            clock.check()
            start = len(self.model.constraints)
            if isolated and has_own_preparation(each):
                self._add_with_preparation(each, names)
            else:
                self._add(each, names)
            self.groups.append(range(start, len(self.model.constraints)))

    def _add_with_preparation(self, each: Any, names: Names) -> None:
        domains, constraints = prepared(Statement(self._domains, [(each, names)]))
        for name, values in domains.items():
            if len(values) < len(self._domains[name]):
                self._predicate(self._scope([name]), partial(_is_among, values))
        for entry in constraints:
            self._add(*entry)

    def _add(self, each: Any, names: Names) -> None:
        if isinstance(each, str):
            return self._post_text(each)
        for condition in conditions_of(each, names, self._domains):
            self._post(condition, self._scope(condition.scope))

    def _post(self, c: HostCondition, scope: Scope) -> None:
        if type(c) is HostCondition:
            self._poster.post_function(c.holds, scope)
        elif isinstance(c, TableCondition):
            self.model.add_tables([scope], c.rows if len(c.rows) else [], c.allowed)
        elif isinstance(c, DistinctCondition) and all(map(self._has_distinct_values, scope)):
            self.model.add_all_different(scope)
        elif isinstance(c, DistinctCondition):
            self._predicate(scope, are_distinct_so_far, takes_open=True)
        elif isinstance(c, PartialCondition):
            tuples = math.prod(self.model.domains[x].size for x in scope)
            self._predicate(scope, partial(_allows, c), len(scope) > 2 and tuples > FUNCTIONS.wide_tuples)
        elif isinstance(c, CountCondition):
            self._poster.post(self._count_formula(c), scope)
        elif isinstance(c, TotalCondition):
            is_hashable = all(type(a).__hash__ for a in (c.limit, *c.weights))
            build = _total_formula if is_hashable else _total_formula.__wrapped__
            self._poster.post(build(c.is_product, c.rounds, c.relation, c.limit, *c.weights), scope)

    def _post_text(self, text: str) -> None:
        if isinstance(text, Rounded):
            if text.host is not None:
                self._predicate(self._scope(text.names), text.holds)
            text = text.loose
        index = self.model.index
        try:
            found = formulas.formulas_of(text, frozenset(formulas.BUILT_INS & index.keys()))
            for expression, named in zip(expressions_of(text), found):
                names = expression.variables(index)
                if named and all(name in index for name in named.names):
                    self._poster.post(named.formula, self._scope(named.names))
                else:
                    self._poster.post_function(formulas.as_function(expression, names), self._scope(names))
        except RecursionError:  # such as a generated expression of hundreds of terms
            names = StringExpression(parsed(text)).variables(index)
            self._predicate(self._scope(names), formulas.compiled(f"lambda {', '.join(names)}: ({text}\n)"))

    def _count_formula(self, c: CountCondition) -> PythonFormula:
        members, limit = constant(c.members), constant(c.limit)
        if (key := (members, limit, c.relation, c.inside, len(c.scope))) not in self._counts:
            tests = [call("is in", Var(i), members) for i in range(len(c.scope))]
            count = call("+", 0, *[test if c.inside else call("not", test) for test in tests])
            self._counts[key] = PythonFormula(call(c.relation, count, limit))
        return self._counts[key]

    def _has_distinct_values(self, x: int) -> bool:
        domain = self.model.domains[x]
        return domain.integers is not None or all(len(domain.positions_of(a)) == 1 for a in domain.values)

    def _scope(self, names: Names) -> Scope:
        return tuple(map(self.model.index.__getitem__, names))

    def _helper(self, values: Sequence[Any]) -> int:
        return self.model.add_variable(object(), values, auxiliary=True)

    def _predicate(self, scope: Scope, function: Callable[..., object], takes_open: bool = False) -> None:
        key = id(function), None if len(set(scope)) == len(scope) else tuple(map(scope.index, scope))
        if key not in self._errors:
            self._errors[key] = DeferredErrors(self._note_error)
        self.model.add_predicate(scope, function, self._errors[key], takes_open)

    def _note_error(self) -> None:
        self.has_raised = True


@lru_cache(maxsize=256, typed=True)
def _total_formula(is_product: bool, rounds: bool, relation: str, limit: Any, *weights: Any) -> PythonFormula:
    """The total as the host computes it."""
    if is_product:
        total = call("*", 1, *map(Var, range(len(weights))))
    else:
        total = call("+", 0, *[call("*", Var(i), constant(k)) for i, k in enumerate(weights)])
    bound = Var(len(weights)) if limit is None else constant(limit)
    return PythonFormula(call(relation, call("rounded", total) if rounds else total, bound))


def are_distinct_so_far(*values: Any) -> bool:
    return are_distinct(*[a for a in values if a is not OPEN])


def _allows(condition: PartialCondition, *values: Any) -> object:
    return condition.allows({name: a for name, a in zip(condition.scope, values) if a is not OPEN})


def _is_among(values: Sequence[Any], value: Any) -> bool:
    return any(a is value or (type(a) is type(value) and a == value) for a in values)
