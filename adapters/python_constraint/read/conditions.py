"""What each of the host's constraints says. Both the fallback and the translation go by it."""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Sequence
from functools import cache, partial, reduce
from typing import Any

from .statement import Domains, UnknownVariable, behaviour_of, is_users_own

Names = Sequence[Hashable]

_RELATIONS = {"Exact": "==", "Max": "<=", "Min": ">="}
_COMPARISONS = {"==": operator.eq, "<=": operator.le, ">=": operator.ge}


class HostCondition:
    """A function of the values of some variables. A subclass tells more, by which a search can prune."""

    def __init__(self, scope: Names, holds: Callable[..., object]) -> None:
        self.scope, self.holds = scope, holds


class DistinctCondition(HostCondition):
    """No two values are equal. No variable is in the scope twice."""


class PartialCondition(HostCondition):
    """A Constraint of the user's, which may also rule a partial assignment out."""

    def __init__(self, scope: Names, own: Any, domains: Domains) -> None:
        self.scope, self.own, self._domains = list(scope), own, domains

    def allows(self, assignments: dict[Hashable, Any]) -> object:
        return self.own(self.scope, self._domains, assignments, False)

    def holds(self, *values: Any) -> object:
        return self.own(self.scope, self._domains, dict(zip(self.scope, values)), False)


class TableCondition(HostCondition):
    """A TableConstraint."""

    def __init__(self, scope: Names, table: Any) -> None:
        table._require_arity(len(scope))
        super().__init__(scope, table._allows)
        self.rows, self.allowed = table._cells, table._allowed


class CountCondition(HostCondition):
    """So many of the values are in a set, or outside it."""

    def __init__(self, scope: Names, members: Any, inside: bool, relation: str, limit: Any) -> None:
        self.scope, self.members, self.inside, self.relation, self.limit = (
            scope,
            members,
            inside,
            relation,
            limit,
        )

    def holds(self, *values: Any) -> object:
        members, inside = self.members, self.inside
        return _COMPARISONS[self.relation](sum([(a in members) is inside for a in values]), self.limit)


class TotalCondition(HostCondition):
    """A weighted sum or a product beside a number. With no limit, the scope ends with the other side."""

    def __init__(
        self, scope: Names, weights: Sequence[Any], is_product: bool, relation: str, limit: Any
    ) -> None:
        self.scope, self.weights, self.is_product = scope, weights, is_product
        self.relation, self.limit = relation, limit
        self.rounds = limit is not None or not is_product or relation == "=="  # a float, to ten places

    def holds(self, *values: Any) -> object:
        if self.is_product:
            total = reduce(operator.mul, values[: len(self.weights)], 1)
        else:  # not by `sum`, which from 3.12 on adds floats more exactly than the host
            total = reduce(operator.add, map(operator.mul, values, self.weights), 0)
        if isinstance(total, float) and self.rounds:
            total = round(total, 10)
        return _COMPARISONS[self.relation](total, values[-1] if self.limit is None else self.limit)


class TextCondition(HostCondition):
    """A string or one of its conjuncts, with the expressions that it implies."""

    def __init__(self, scope: Names, holds: Callable[..., object], expressions: Sequence[Any]) -> None:
        super().__init__(scope, holds)
        self.expressions = expressions


def conditions_of(each: Any, scope: Names, domains: Domains) -> list[HostCondition]:
    """The conditions that together say what a Constraint or a string says."""
    kind: Any = type(each)
    return _reader_of(kind)(each, scope, domains)


def are_distinct(*values: Any) -> bool:
    return all(a not in values[:i] for i, a in enumerate(values))


def _text(text: str, _: Names, domains: Domains) -> list[HostCondition]:
    from .rounding import Rounded
    from .strings import expressions_of

    scopes = {each: each.variables(domains) for each in expressions_of(text)}
    if isinstance(text, Rounded):
        return [TextCondition(text.names, text.holds, list(scopes))]
    return [TextCondition(names, each.function(names), [each]) for each, names in scopes.items()]


def _own(c: Any, scope: Names, domains: Domains) -> list[HostCondition]:
    return [PartialCondition(scope, c, domains)]


def _function(c: Any, scope: Names, domains: Domains) -> list[HostCondition]:
    return [HostCondition(scope, c._func) if c._assigned else PartialCondition(scope, c, domains)]


def _source(c: Any, scope: Names, _: Domains) -> list[HostCondition]:
    namespace: dict[str, Any] = {}
    exec(c._func, {}, namespace)  # the text of one `def`, as in the host
    return [HostCondition(scope, next(iter(namespace.values())))]


def _table(c: Any, scope: Names, _: Domains) -> list[HostCondition]:
    return [TableCondition(scope, c)]


def _all_different(c: Any, scope: Names, _: Domains) -> list[HostCondition]:
    return [(DistinctCondition if len(set(scope)) == len(scope) else HostCondition)(scope, are_distinct)]


def _all_equal(c: Any, scope: Names, _: Domains) -> list[HostCondition]:
    return [HostCondition((scope[0], name), operator.eq) for name in scope[1:]]


def _membership(inside: bool, c: Any, scope: Names, _: Domains) -> list[HostCondition]:
    holds = partial(operator.contains if inside else _lacks, c._set)
    return [HostCondition((name,), holds) for name in scope]


def _lacks(members: Any, value: Any) -> bool:
    return value not in members


def _count(inside: bool, c: Any, scope: Names, _: Domains) -> list[HostCondition]:
    return [CountCondition(scope, c._set, inside, "==" if c._exact else ">=", c._n)]


def _total(extreme: str, operation: str, c: Any, scope: Names, domains: Domains) -> list[HostCondition]:
    """For the twelve classes from ExactSumConstraint to VariableMinProdConstraint."""
    is_product, target, limit = operation == "Prod", [], None
    if hasattr(c, "target_var"):
        scope, target = c.product_vars if is_product else c.sum_vars, [c.target_var]
        for name in (*scope, *target):
            if name not in domains:
                raise UnknownVariable(name)
    else:
        limit = getattr(c, f"_{extreme}{operation}".lower())
    stated = getattr(c, "_multipliers", None)
    weights = (tuple(() if stated is None else stated) or (1,) * len(scope))[: len(scope)]
    names = list(scope)[: len(weights)] + target
    return [TotalCondition(names, weights, is_product, _RELATIONS[extreme], limit)]


_Reader = Callable[[Any, Names, Domains], list[HostCondition]]
_READERS: dict[str, _Reader] = {
    "FunctionConstraint": _function,
    "CompilableFunctionConstraint": _source,
    "TableConstraint": _table,
    "AllDifferentConstraint": _all_different,
    "AllEqualConstraint": _all_equal,
    "InSetConstraint": partial(_membership, True),
    "NotInSetConstraint": partial(_membership, False),
    "SomeInSetConstraint": partial(_count, True),
    "SomeNotInSetConstraint": partial(_count, False),
    **{
        f"{prefix}{extreme}{operation}Constraint": partial(_total, extreme, operation)
        for prefix in ("", "Variable")
        for extreme in _RELATIONS
        for operation in ("Sum", "Prod")
    },
}


@cache
def _reader_of(kind: Any) -> _Reader:
    if issubclass(kind, str):
        return _text
    return _own if is_users_own(kind) else _READERS.get(behaviour_of(kind).__name__, _own)
