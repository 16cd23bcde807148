"""The engine's answers about a statement."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain
from numbers import Integral
from typing import Any, TypeVar

from strongprop.api.listing import CostTerm, LevelSpec, Listing, ListingOrder
from strongprop.collector import paused_collector
from strongprop.errors import InputError, LimitError
from strongprop.limits import Clock, Limits, Stopped
from strongprop.model.constraints import Positions
from strongprop.params import FUNCTIONS

from .params import HandOverParams
from .read.deferred import raise_deferred, where_raised
from .read.host_order import HostOrder
from .read.statement import Solution, Statement
from .read.translation import StatementTranslation

T = TypeVar("T")


def start_clock(time_limit: float) -> Clock:
    return Clock(time_limit)


@contextmanager
def reporting_limit(found: list[Any]) -> Iterator[None]:
    """Turn the time limit into an error that has what was found."""
    try:
        yield
    except Stopped:
        error = LimitError(
            "the time limit came before the search ended; this error's `solutions` has what was found"
        )
    except LimitError as stated:
        error = stated
    else:
        return
    error.solutions = found  # type: ignore[attr-defined]
    raise error from None


class EngineSolutions:
    """Translates at once, and searches as solutions are asked for."""

    def __init__(
        self,
        statement: Statement,
        order: HostOrder,
        level: LevelSpec,
        clock: Clock | None,
        first_only: bool,
    ) -> None:
        mdd_work = FUNCTIONS.mdd_work // (HandOverParams.first_only_share if first_only else 1)
        with reporting_limit([]):
            self._translation = StatementTranslation(statement, clock, mdd_work)
        self.model, self._clock = self._translation.model, clock
        self._listing = Listing(self.model, level, clock)
        number, names = self.model.index.__getitem__, order.variables()
        ascending = list(map(number, order.ascending(names)))
        self._order = ListingOrder(list(map(number, names)), ascending, order.is_static)

    def first(self) -> Solution | None:
        with reporting_limit([]):
            rows = self._listing.first(self._order) if self.model.names else None
        return None if rows is None else self._listing.dicts(self._checked(rows))[0]

    def each(self, skip: int = 0) -> Iterator[Solution]:
        return chain.from_iterable(self._dicts_in_turn(skip))

    def dicts(self) -> list[Solution]:
        return self._all(self._listing.dicts)

    def tuples(self, names: Sequence[Hashable]) -> list[tuple[Any, ...]]:
        return self._all(partial(self._listing.tuples, [self.model.index[name] for name in names]))

    def some(self, most: int, work: int, may_give_up: bool, seed: int) -> tuple[list[Solution], bool]:
        batches, are_all = self._listing.some(most, work, may_give_up, seed)
        return [each for rows in batches for each in self._listing.dicts(self._checked(rows))], are_all

    def count(self) -> int:
        with reporting_limit([]):
            return self._unless_raised(self._listing.count())

    def sample(self, k: int, seed: int | None) -> list[Solution]:
        with reporting_limit([]):
            if not self.model.names:  # the host gives an empty problem no solution
                self.model.add_variable(object(), (), auxiliary=True)
            space = self._unless_raised(self._listing.space())
            if isinstance(k, Integral) and k > (total := space.count()):
                raise InputError(f"cannot choose {k:,} different solutions: there are {total:,}")
            return space.sample(k, seed, time_limit=self._listing.time_left())

    def cheapest(self, terms: Sequence[CostTerm], maximize: bool, limits: Limits) -> Solution | None:
        rows = self._unless_raised(self._listing.cheapest(terms, maximize, limits))
        return None if rows is None else self._listing.dicts(rows)[0]

    def _unless_raised(self, answer: T) -> T:
        """An answer about all solutions stands only if none of them has a tuple that raised."""
        for held in where_raised(self.model) if self._translation.has_raised else ():
            if (rows := Listing(held, "auto", self._clock).first()) is not None:
                raise_deferred(self.model, rows)
        return answer

    def _checked(self, rows: Positions) -> Positions:
        if self._translation.has_raised:
            raise_deferred(self.model, rows)
        return rows

    def _in_turn(self, skip: int = 0) -> Iterator[Positions]:
        if self.model.names:  # the host gives an empty problem no solution
            for rows in self._listing.in_turn(self._order, skip):
                yield self._checked(rows)  # `map` would take a callable's StopIteration for the end

    def _dicts_in_turn(self, skip: int) -> Iterator[list[Solution]]:
        with reporting_limit([]):
            yield from map(self._listing.dicts, self._in_turn(skip))

    def _all(self, convert: Callable[[Positions], list[T]]) -> list[T]:
        found: list[T] = []
        with reporting_limit(found):
            if self._clock is not None or not self.model.names:
                batches = self._in_turn()  # so that no work is left for after the limit
            else:
                batches = self._listing.at_once(self._order, self._checked)
            for batch in batches:
                with paused_collector():
                    found += convert(batch)
        return found
