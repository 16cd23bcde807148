"""A problem's variables and constraints, held so that solving cannot change them."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Sequence
from functools import cache
from typing import Any, NamedTuple

import constraint

from strongprop.errors import InputError

from ..table import TableConstraint
from .host_order import Entry as Entry
from .host_order import HostOrder

Domains = dict[Hashable, Any]
Solution = dict[Any, Any]


class Statement(NamedTuple):
    """The host's own domains and constraints. A string is an entry with no scope."""

    domains: Domains
    constraints: list[Entry]


class UnknownVariable(InputError, KeyError):
    """A KeyError too, because that is what python-constraint raises."""

    def __str__(self) -> str:
        return f"unknown variable {self.args[0]!r}"


def read_problem(problem: Any) -> tuple[Statement, HostOrder]:
    """It shares the problem's lists of values where it can, so take `copied` ones to change or keep them."""
    if not isinstance(problem, constraint.Problem):
        raise InputError(f"expected a python-constraint Problem, not {type(problem).__name__}")
    domains = problem._variables.copy()
    for values in domains.values():
        if type(values) is not constraint.Domain or values._hidden:
            domains = copied(domains)
            break
    constraints: list[Entry] = []
    for text in getattr(problem, "_str_constraints", ()):
        constraints.append((text, ()))
    has_strings = bool(constraints)
    for each, scope in problem._constraints:
        if isinstance(each, str):
            constraints.append((each, ()))
            has_strings = True
            continue
        names = list(() if scope is None else scope) or list(domains)
        for name in names:
            if name not in domains:
                raise UnknownVariable(name)
        constraints.append((each, names))
    order = HostOrder(domains, constraints, problem._solver)
    return Statement(
        domains, _with_rounding(domains, constraints, order) if has_strings else constraints
    ), order


def _with_rounding(domains: Domains, constraints: list[Entry], order: HostOrder) -> list[Entry]:
    if not any(issubclass(kind, float) for values in domains.values() for kind in set(map(type, values))):
        return constraints
    from .rounding import in_context

    return [(in_context(c, domains, order) if isinstance(c, str) else c, names) for c, names in constraints]


def prepared(statement: Statement) -> Statement:
    """Run each `preProcess` that a user wrote, on copies. The host's are left out: some lose solutions."""
    for each, _ in statement.constraints:
        kind: Any = type(each)
        if is_users_own(kind):
            break
    else:
        return statement
    domains, constraints = copied(statement.domains), list(statement.constraints)
    by_variable = constraints_by_variable(domains, constraints)
    for each, scope in statement.constraints:
        if has_own_preparation(each):
            each.preProcess(scope, domains, constraints, by_variable)
    for domain in domains.values():
        domain.resetState()
    return Statement(domains, constraints)


def constraints_by_variable(domains: Domains, constraints: list[Entry]) -> dict[Hashable, list[Entry]]:
    by_variable: dict[Hashable, list[Entry]] = {name: [] for name in domains}
    for entry in constraints:
        for name in entry[1]:
            by_variable[name].append(entry)
    return by_variable


def behaviour_of(kind: type) -> type:
    """The class that decides how a constraint behaves: a subclass that overrides nothing is its base."""
    return next((base for base in kind.__mro__ if {"__call__", "preProcess"} & vars(base).keys()), kind)


@cache
def is_users_own(kind: Any) -> bool:
    base = behaviour_of(kind)
    return not (
        issubclass(kind, str) or base is TableConstraint or getattr(constraint, base.__name__, 0) is base
    )


def has_own_preparation(each: Any) -> bool:
    kind: Any = type(each)
    return is_users_own(kind) and kind.preProcess is not constraint.Constraint.preProcess


def is_plain(values: Sequence[Any]) -> bool:
    """Whether equality and hashing tell the values apart."""
    try:
        return len(set(values)) == len(values)
    except TypeError:
        return False


def copied(domains: Domains) -> Domains:
    """With the values that a stock solver left hidden."""
    return {name: _restored(domain) for name, domain in domains.items()}


def _restored(domain: Any) -> Any:
    if type(domain) is constraint.Domain:
        return constraint.Domain(domain + domain._hidden)
    other = copy.copy(domain)
    if isinstance(domain, constraint.Domain):
        other._hidden, other._states = list(domain._hidden), []
        other.resetState()
    return other
