"""Who answers a question: the searches in plain Python while the problem proves small, then the engine."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import constraint

from strongprop.interrupts import note_handlers

from .fallback.cutoff import GaveUp
from .fallback.dispatch import Fallback
from .read.conditions import Names
from .read.host_order import HostOrder
from .read.statement import Domains, Entry, Solution, Statement, copied

if TYPE_CHECKING:
    from strongprop.api.listing import LevelSpec
    from strongprop.limits import Clock

    from .solutions import EngineSolutions


def require_level(level: LevelSpec) -> None:
    if level != "auto":
        from strongprop.api.listing import resolve

        resolve(level)


class StrongSolver(constraint.Solver):  # type: ignore[misc]
    """A solver for a stock `constraint.Problem`, which searches while it maintains a level.

    A stock Problem has parsed its strings and pruned its domains before any solver sees them. Our
    Problem does not, and so avoids the host's faults there.

    Args:
        level: The consistency to maintain, such as "gac", "nsac" or "rnic".

    Raises:
        InputError: If the level is unknown.

    Example:
        >>> problem = constraint.Problem(StrongSolver("nsac"))
        >>> problem.addVariables("ab", [1, 2])
        >>> problem.addConstraint(lambda a, b: a < b)
        >>> problem.getSolutions()
        [{'a': 1, 'b': 2}]
    """

    _stands_for_default = True  # it has the order of the host's default solver, and its rounding of floats

    def __init__(self, level: LevelSpec = "auto") -> None:
        require_level(level)
        self.level = level

    def getSolution(
        self, domains: Domains, constraints: list[Entry], vconstraints: Any = None
    ) -> Solution | None:
        """One solution of what a Problem hands over, or None."""
        return _query(self, domains, constraints).first()

    def getSolutions(
        self, domains: Domains, constraints: list[Entry], vconstraints: Any = None
    ) -> list[Solution]:
        """All solutions of what a Problem hands over."""
        return _query(self, domains, constraints).dicts()

    def getSolutionIter(
        self, domains: Domains, constraints: list[Entry], vconstraints: Any = None
    ) -> Iterator[Solution]:
        """The solutions of what a Problem hands over, lazily."""
        return _query(self, domains, constraints).each()


def _query(solver: StrongSolver, domains: Domains, constraints: list[Entry]) -> Query:
    statement = Statement(copied(domains), list(constraints))
    return Query(statement, HostOrder(*statement, solver), solver.level)


class Query:
    """One question about a statement. All searches list its solutions in the same order."""

    def __init__(
        self, statement: Statement, order: HostOrder, level: LevelSpec, clock: Clock | None = None
    ) -> None:
        note_handlers()
        self._statement, self._order, self._level, self._clock = statement, order, level, clock

    def first(self) -> Solution | None:
        try:
            return self.fallback().first()
        except GaveUp:
            pass  # so that what the engine raises is not chained to it
        return self._engine(self._statement, first_only=True).first()

    def dicts(self) -> list[Solution]:
        try:
            return self.fallback().listed()
        except GaveUp:
            pass
        return self._engine(self._statement).dicts()

    def each(self) -> Iterator[Solution]:
        self._statement = self._statement._replace(domains=copied(self._statement.domains))
        with suppress(GaveUp):
            return self.fallback().each(lambda skip: self._engine(self._statement).each(skip))
        return self._engine(self._statement).each()

    def tuples(self, names: Names) -> list[tuple[Any, ...]]:
        with suppress(GaveUp):
            return self.fallback().listed(names)
        return self._engine(self._statement).tuples(names)

    def count(self) -> int:
        with suppress(GaveUp):
            return len(self.fallback().listed([], are_wanted=False))
        return self._engine(self._statement).count()

    def sample(self, k: int, seed: int | None) -> list[Solution]:
        return self._engine(self._statement).sample(k, seed)

    def best(self, stated: Any, maximize: bool) -> Solution | None:
        from .read.costs import cost_of

        cost = cost_of(stated, self._statement.domains)
        with suppress(GaveUp):
            solutions = self.fallback().listed(are_wanted=False)
            return (max if maximize else min)(solutions, key=cost.of, default=None)
        from .optimum import best

        return best(self._statement, cost, maximize, self._engine, self._clock)

    def fallback(self) -> Fallback:
        """Raises GaveUp for what only the engine has: a level, or a time limit."""
        if self._level != "auto" or self._clock is not None or not self._statement.domains:
            raise GaveUp
        return Fallback(self._statement, self._order)

    def _engine(self, statement: Statement, first_only: bool = False) -> EngineSolutions:
        from .solutions import EngineSolutions

        return EngineSolutions(statement, self._order, self._level, self._clock, first_only)
