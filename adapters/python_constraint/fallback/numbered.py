"""A problem as the searches that look ahead read it: variables by number, conditions by how they prune."""

from __future__ import annotations

from collections.abc import Callable

from ..read.conditions import DistinctCondition, HostCondition, Names, PartialCondition
from ..read.statement import Domains
from .bounds import BoundFinder, SumBound

Scope = tuple[int, ...]
Test = tuple[Scope, Callable[..., object]]


class NumberedProblem:
    """The variables are numbered in the order of declaration."""

    def __init__(self, order: Names, domains: Domains, conditions: list[HostCondition]) -> None:
        self.names, self.domains = list(domains), list(domains.values())
        numbers = dict(zip(self.names, range(len(self.names))))
        self.order = [numbers[name] for name in order]
        self.tests: list[Test] = []
        self.distinct: list[Scope] = []
        self.bounds: list[SumBound] = []
        self.partial: list[tuple[Scope, PartialCondition]] = []
        finder = BoundFinder(numbers, self.domains)
        for condition in conditions:
            scope = tuple(map(numbers.__getitem__, condition.scope))
            if type(condition) is HostCondition:
                self.tests.append((scope, condition.holds))
            elif isinstance(condition, DistinctCondition):
                self.distinct.append(scope)
            elif isinstance(condition, PartialCondition):
                self.partial.append((scope, condition))
            else:
                bounds, are_exact = finder.bounds_of(condition, scope)
                self.bounds += bounds
                if not are_exact:
                    self.tests.append((scope, condition.holds))
