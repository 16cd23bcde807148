"""The engine's answers about a statement."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain
from numbers import Integral
from typing import Any, TypeVar

from strongprop.api.listing import LevelSpec, Listing, Term
from strongprop.api.listing import Route as Route
from strongprop.errors import InputError, LimitError
from strongprop.expressions import CHAIN_WORK
from strongprop.limits import Clock, Limits, Stopped
from strongprop.model.constraints import Positions

from .. import collector
from .failures import raise_if_real, with_a_failure
from .statement import Statement, timed
from .translation import Translation

T = TypeVar("T")
Solution = dict[Any, Any]

FIRST_ONLY_CHAIN_WORK = CHAIN_WORK // 20  # one solution repays less set-up than all of them do


def clock_for(time_limit: float | None) -> Clock | None:
    return None if time_limit is None else Clock(time_limit)


@contextmanager
def carrying(found: list[Any]) -> Iterator[None]:
    """Turn the time limit into an error that has what was found."""
    try:
        yield
    except Stopped:
        error = LimitError(
            f"the time limit came before the search ended; this error's `solutions` has {len(found):,}"
        )
    except LimitError as stated:
        error = stated
    else:
        return
    error.solutions = found  # type: ignore[attr-defined]
    raise error from None


class Solutions:
    """Translates at once, and searches as solutions are asked for."""

    def __init__(
        self,
        statement: Statement,
        route: Route,
        level: LevelSpec,
        clock: Clock | None,
        first_only: bool,
    ) -> None:
        self._clock, self._route = clock, route
        chain_work = FIRST_ONLY_CHAIN_WORK if first_only else CHAIN_WORK
        with carrying([]):
            self._translation = Translation(timed(statement, clock), chain_work=chain_work)
        self.model = self._translation.model
        self._listing = Listing(self.model, level, clock)

    def first(self) -> Solution | None:
        with carrying([]):
            rows = self._listing.first(self._route) if self.model.names else None
        return None if rows is None else self._listing.dicts(self.checked(rows))[0]

    def each(self, skip: int = 0) -> Iterator[Solution]:
        return chain.from_iterable(self._dicts_in_turn(skip))

    def dicts(self) -> list[Solution]:
        return self._all(self._listing.dicts)

    def tuples(self, names: Sequence[Hashable]) -> list[tuple[Any, ...]]:
        return self._all(partial(self._listing.tuples, [self.model.index[name] for name in names]))

    def some(self, most: int, work: int, may_give_up: bool, seed: int) -> tuple[list[Solution], bool]:
        batches, are_all = self._listing.some(most, work, may_give_up, seed)
        return [each for rows in batches for each in self._listing.dicts(self.checked(rows))], are_all

    def count(self) -> int:
        with carrying([]):
            return self._vouched_for(self._listing.count())

    def sample(self, k: int, seed: int | None) -> list[Solution]:
        with carrying([]):
            if not self.model.names:  # the host gives an empty problem no solution
                self.model.add_variable(object(), (), auxiliary=True)
            space = self._vouched_for(self._listing.space())
            if isinstance(k, Integral) and k > (total := space.count()):
                raise InputError(f"cannot choose {k:,} different solutions: there are {total:,}")
            return space.sample(k, seed)

    def cheapest(self, terms: Sequence[Term], maximize: bool, limits: Limits) -> Solution | None:
        rows = self._vouched_for(self._listing.cheapest(terms, maximize, limits))
        return None if rows is None else self._listing.dicts(rows)[0]

    def _vouched_for(self, answer: T) -> T:
        """An answer about all solutions stands only if none of them has a tuple that raised."""
        for doubted in with_a_failure(self.model) if self._translation.has_failures else ():
            if (rows := Listing(doubted, "auto", self._clock).first()) is not None:
                raise_if_real(self.model, rows)
        return answer

    def checked(self, rows: Positions) -> Positions:
        if self._translation.has_failures:
            raise_if_real(self.model, rows)
        return rows

    def _in_turn(self, skip: int = 0) -> Iterator[Positions]:
        if self.model.names:  # the host gives an empty problem no solution
            for rows in self._listing.in_turn(self._route, skip):
                yield self.checked(rows)  # `map` would take a callable's StopIteration for the end

    def _dicts_in_turn(self, skip: int) -> Iterator[list[Solution]]:
        with carrying([]):
            yield from map(self._listing.dicts, self._in_turn(skip))

    def _all(self, convert: Callable[[Positions], list[T]]) -> list[T]:
        found: list[T] = []
        with carrying(found):
            if self._clock is not None or not self.model.names:
                batches = self._in_turn()  # so that no work is left for after the limit
            else:
                batches = self._listing.at_once(self._route, self.checked)
            for batch in batches:
                with collector.resting():
                    found += convert(batch)
        return found
