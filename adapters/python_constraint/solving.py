"""Who answers a question: the plain searches while the problem proves small, and then the engine."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import constraint

from .course import Course
from .ladder import Ladder
from .ladder import Solution as Solution
from .rules import Unsuited
from .statement import Entry, Statement, prepared, restored

if TYPE_CHECKING:
    from strongprop.api.listing import LevelSpec
    from strongprop.limits import Clock

    from .listing import Solutions

Domains = dict[Hashable, Any]


def require_level(level: LevelSpec) -> None:
    if level != "auto":
        from strongprop.api.listing import resolve

        resolve(level)


class StrongSolver(constraint.Solver):  # type: ignore[misc]
    """Searches while it maintains a level.

    A stock Problem has parsed its strings and pruned its domains before any solver sees them. Our
    Problem does not, and so avoids the host's faults there.
    """

    _stands_for_default = True  # strings over floats mean what they do with the host's default solver

    def __init__(self, level: LevelSpec = "auto") -> None:
        require_level(level)
        self.level = level

    def getSolution(
        self, domains: Domains, constraints: list[Entry], vconstraints: Any = None
    ) -> Solution | None:
        return self._solving(domains, constraints).first()

    def getSolutions(
        self, domains: Domains, constraints: list[Entry], vconstraints: Any = None
    ) -> list[Solution]:
        return self._solving(domains, constraints).dicts()

    def getSolutionIter(
        self, domains: Domains, constraints: list[Entry], vconstraints: Any = None
    ) -> Iterator[Solution]:
        return self._solving(domains, constraints).each()

    def _solving(self, domains: Domains, constraints: list[Entry]) -> Solving:
        statement = Statement({name: restored(values) for name, values in domains.items()}, list(constraints))
        return Solving(statement, Course(*statement, None), self.level, is_prepared=True)


class Solving:
    """One question about a statement. All searches list its solutions in the order of its course."""

    def __init__(
        self,
        statement: Statement,
        course: Course,
        level: LevelSpec,
        time_limit: float | None = None,
        is_prepared: bool = False,
    ) -> None:
        self._course, self._order = course, course.order()
        self._statement = statement if is_prepared else prepared(statement)
        self._level, self._time_limit = level, time_limit

    def first(self, plain_work: int | None = None) -> Solution | None:
        """Given `plain_work`, the plain searches alone try, and None proves nothing."""
        try:
            return self._ladder().first(plain_work)
        except Unsuited:
            pass  # so that what the engine raises is not chained to it
        return self._by_engine(first_only=True).first() if plain_work is None else None

    def each(self) -> Iterator[Solution]:
        with suppress(Unsuited):
            return self._ladder().each(lambda skip: self._by_engine().each(skip))
        return self._by_engine().each()

    def dicts(self) -> list[Solution]:
        with suppress(Unsuited):
            return self._ladder().listed()
        return self._by_engine().dicts()

    def tuples(self, names: Sequence[Hashable]) -> list[tuple[Any, ...]]:
        index = {name: x for x, name in enumerate(self._statement.domains)}
        with suppress(Unsuited):
            return self._ladder().listed([index[name] for name in names])
        return self._by_engine().tuples(names)

    def count(self) -> int:
        with suppress(Unsuited):
            return len(self._ladder().listed([], are_wanted=False))
        return self._by_engine().count()

    def sample(self, k: int, seed: int | None) -> list[Solution]:
        return self._by_engine().sample(k, seed)

    def best(self, stated: Any, maximize: bool) -> Solution | None:
        from .costs import cost_of

        cost = cost_of(stated, self._statement.domains)
        with suppress(Unsuited):
            return (max if maximize else min)(
                self._ladder().listed(are_wanted=False), key=cost.of, default=None
            )
        from .listing import clock_for
        from .optimum import best

        clock = clock_for(self._time_limit)
        return best(self._statement, cost, maximize, partial(self._engine_on, clock=clock), clock)

    def _ladder(self) -> Ladder:
        if self._level != "auto" or self._time_limit is not None or not self._statement.domains:
            raise Unsuited
        return Ladder(self._statement, self._course, self._order)

    def _by_engine(self, first_only: bool = False) -> Solutions:
        from .listing import clock_for

        return self._engine_on(self._statement, clock_for(self._time_limit), first_only)

    def _engine_on(self, statement: Statement, clock: Clock | None, first_only: bool = False) -> Solutions:
        from .listing import Route, Solutions

        route = Route(self._order, self._course.ascending(self._order), self._course.is_static)
        return Solutions(statement, route, self._level, clock, first_only)
