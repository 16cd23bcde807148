"""The order in which a stock solver takes the variables and their values.

It depends on how the host parses strings and prunes domains, so the host itself is asked, on copies.
"""

from __future__ import annotations

import copy
import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import constraint

from strongprop.interrupts import raise_if_interrupt

Entry = tuple[Any, Sequence[Hashable]]

_DEFAULT, _RECURSIVE, _PARALLEL = (
    "OptimizedBacktrackingSolver",
    "RecursiveBacktrackingSolver",
    "ParallelSolver",
)
COMPLETE_SOLVERS = {
    getattr(constraint, name): name
    for name in (_DEFAULT, "BacktrackingSolver", _RECURSIVE, _PARALLEL)
    if hasattr(constraint, name)
}
_IS_VERSION_1 = not hasattr(constraint, _DEFAULT)
# On two variables or more, the host prepares nothing for these.
_INERT = {constraint.FunctionConstraint, constraint.AllDifferentConstraint, constraint.AllEqualConstraint}
_WORD = re.compile(r"\w+")


class HostPreparation(NamedTuple):
    """What the host hands to its solver, and what it made of each string."""

    domains: dict[Hashable, Any]
    constraints: list[Entry]
    by_variable: dict[Hashable, list[Entry]]
    parsed: dict[str, list[Entry]]


def preparation(domains: Mapping[Hashable, Any], constraints: Sequence[Entry]) -> HostPreparation | None:
    """None if the host finds the problem unsatisfiable, or fails on it."""
    scratch = constraint.Problem()
    scratch._variables = {name: constraint.Domain(values) for name, values in domains.items()}
    parsed: dict[str, list[Entry]] = {}
    try:
        # Its classes keep notes on their scope.
        scratch._constraints = [
            (c if type(c) in _INERT else copy.copy(c), scope)
            for c, scope in constraints
            if not isinstance(c, str)
        ]
        for text in (c for c, _ in constraints if isinstance(c, str)):
            parts = constraint.compile_to_constraints([str(text)], scratch._variables)
            parsed[text] = [(c, scope) for c, scope, _ in parts]
            scratch._constraints += parsed[text]
        pruned, left, by_variable = scratch._getArgs()
    except Exception as error:
        raise_if_interrupt(error)
        return None
    return HostPreparation(pruned, left, by_variable, parsed) if pruned else None


class HostOrder:
    """The order of one solver on one problem. Strings are among the constraints as they were added."""

    # These are for the host's default solver.
    _solver: str | None = "BacktrackingSolver" if _IS_VERSION_1 else _DEFAULT
    checks_forward, is_static, has_static_variables = True, False, not _IS_VERSION_1
    degrees: Collection[int] = ()  # of the variables as declared, once their order has been asked for
    _variables: list[Hashable] | None = None

    def __init__(self, domains: Mapping[Hashable, Any], constraints: Sequence[Entry], solver: Any) -> None:
        self._domains, self._constraints = domains, constraints
        if not hasattr(solver, "_stands_for_default"):
            self._solver = COMPLETE_SOLVERS.get(type(solver))
            self.checks_forward = bool(getattr(solver, "_forwardcheck", False))
            # Forward checking shuffles the values, and for all but one solver the variables too.
            self.is_static = self._solver is not None and not self.checks_forward
            self.has_static_variables = self.is_static or self._solver == _DEFAULT

    @cached_property
    def prepared(self) -> HostPreparation | None:
        return preparation(self._domains, self._constraints)

    @property
    def judges_prefixes(self) -> bool:
        """Whether each constraint is asked after each of its variables, in the `exact` order."""
        return self.has_static_variables and self._solver != _PARALLEL and self.prepared is not None

    def variables(self) -> list[Hashable]:
        """The host's own order if it `is_static`, and else a cheap estimate of it."""
        if len(self._domains) == 1:
            return list(self._domains)
        if self._variables is None:
            asks_host = self.is_static and not all(
                type(c) in _INERT and len(s) > 1 for c, s in self._constraints
            )
            self._variables = (self.exact() if asks_host else None) or self._estimated()
        return self._variables

    def exact(self) -> list[Hashable] | None:
        """The order of assignment while no domain shrinks. None if the host would not search."""
        if self.prepared is None:
            return None
        degrees = {name: len(self.prepared.by_variable[name]) for name in self._domains}
        return self._sorted(self.prepared.domains, degrees)

    def ascending(self, order: list[Hashable]) -> Sequence[Hashable]:
        """The variables whose values are tried from the start of their list."""
        return order if self._solver == _RECURSIVE else order[:1] if self._solver == _PARALLEL else ()

    def _estimated(self) -> list[Hashable]:
        degrees = dict.fromkeys(self._domains, 0)
        for each, scope in self._constraints:
            if isinstance(each, str):
                scope = [word for word in set(_WORD.findall(each)) if word in degrees]
            if len(scope) > 1:
                for name in scope:
                    degrees[name] += 1
        self.degrees = degrees.values()
        return self._sorted(self._domains, degrees)

    def _sorted(self, domains: Mapping[Hashable, Any], degrees: dict[Hashable, int]) -> list[Hashable]:
        names: list[Any] = list(degrees)
        if _IS_VERSION_1 and are_sortable(names):  # it breaks ties by name
            names.sort()
        if self._solver == _PARALLEL:
            return sorted(names, key=lambda name: len(domains[name]))
        return sorted(names, key=lambda name: (-degrees[name], len(domains[name])))


def are_sortable(names: list[Any]) -> bool:
    try:
        sorted(names)
    except TypeError:
        return False
    return True
