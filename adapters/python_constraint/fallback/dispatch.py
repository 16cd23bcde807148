"""The searches in turn. Each costs more to set up than the last, and starts afresh when that gives up."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice
from operator import itemgetter
from typing import Any

from strongprop.collector import paused_collector
from strongprop.interrupts import raise_if_interrupt

from ..params import FallbackParams
from ..read.conditions import HostCondition, Names, TableCondition, conditions_of
from ..read.host_order import HostOrder
from ..read.statement import Domains, Solution, Statement, is_plain
from .backtracking import backtrack
from .cutoff import Cutoff, GaveUp, ImportCredit
from .forward_checking import ForwardChecking
from .loops import NestedLoops, work_to_compile
from .numbered import NumberedProblem


class Fallback:
    """Answers one question in the host's order, or raises GaveUp once the engine is worth its set-up."""

    def __init__(self, statement: Statement, host_order: HostOrder) -> None:
        self._statement, self._host_order = statement, host_order
        self._order = host_order.variables()
        self._domains: Domains = {}  # as they are to be tried, and node consistent
        self._conditions: list[HostCondition] = []
        rows = 0
        for name, values in statement.domains.items():
            self._domains[name] = values[::-1]
        for name in host_order.ascending(self._order):
            self._domains[name].reverse()
        try:
            for each, scope in statement.constraints:
                for c in conditions_of(each, scope, statement.domains):
                    if type(c) is TableCondition and (rows := rows + len(c.rows)) > FallbackParams.table_rows:
                        raise GaveUp
                    if len(c.scope) != 1 or not self._filter_by(c):
                        self._conditions.append(c)
        except Exception as error:  # the engine names the fault, if it is one
            raise_if_interrupt(error)
            raise GaveUp from None

    def first(self, most_work: int | None = None) -> Solution | None:
        try:
            return next(backtrack(self._order, self._domains, self._conditions, self._is_tiny()), None)
        except GaveUp:
            cutoff = Cutoff(self._engine_work, False, 1) if most_work is None else Cutoff(most_work, False)
        return next(self._forward_checking(cutoff, not self._host_order.has_static_variables), None)

    def listed(self, names: Names | None = None, are_wanted: bool = True) -> list[Any]:
        """Dicts, or tuples of these variables. If they are not wanted, the engine need not find each one."""
        if len(self._order) == 1 and names is None and not self._conditions:
            [name] = self._order
            return [{name: a} for a in self._domains[name]]
        if self._is_tiny():
            try:
                return list(_shaped(backtrack(self._order, self._domains, self._conditions, True), names))
            except GaveUp:
                pass  # `suppress` would take a tenth of the time
        if are_wanted and not ImportCredit.left() and self._has_a_wide_function():
            raise GaveUp
        with paused_collector():
            for search in self._searches(True, names, are_wanted):
                with suppress(GaveUp):
                    return list(search)
        raise GaveUp

    def each(self, by_engine: Callable[[int], Iterator[Solution]]) -> Iterator[Solution]:
        """`by_engine` gives all but so many of the first solutions."""
        if self._is_tiny() or self._rank is None:
            return self._in_order(by_engine)
        return self._in_any_order(self._rank, by_engine)

    def _in_order(self, by_engine: Callable[[int], Iterator[Solution]]) -> Iterator[Solution]:
        given = 0
        with suppress(GaveUp):
            for search in self._lazy_searches():
                with suppress(GaveUp):
                    for solution in islice(search, given, None):
                        given += 1
                        yield solution
                    return
        yield from by_engine(given)

    def _lazy_searches(self) -> Iterator[Iterator[Solution]]:
        yield backtrack(self._order, self._domains, self._conditions, self._is_tiny())
        yield from self._searches(False, None, True)

    def _searches(self, to_the_end: bool, names: Names | None, are_wanted: bool) -> Iterator[Iterator[Any]]:
        """Those that look ahead, in one order. The caller asks for the next when the last has given up."""
        problem, rank = self._numbered, self._rank if to_the_end else None
        repeats = not (to_the_end and are_wanted)  # a whole list is the same whoever makes it

        def forward_checking(cutoff: Cutoff) -> Iterator[Any]:
            found = self._forward_checking(cutoff, by_size=rank is not None)
            yield from _shaped(found if rank is None else iter(sorted(found, key=rank)), names)

        if (work := work_to_compile(problem)) is not None:
            yield forward_checking(Cutoff(work, to_the_end))
            # Where the host chooses its order as it goes, a fixed one may be far worse.
            share = 0 if rank else 0.5 if to_the_end else 1
            cutoff = Cutoff(FallbackParams.loop_set_ups * self._engine_work, to_the_end, share, repeats)
            yield (loops := NestedLoops(problem, cutoff)).solutions(names, are_wanted)
            if not rank and not loops.has_raised:
                return
        yield forward_checking(Cutoff(self._engine_work, to_the_end, 1, repeats))

    def _in_any_order(
        self, rank: Callable[[Solution], Any], by_engine: Callable[[int], Iterator[Solution]]
    ) -> Iterator[Solution]:
        given = set()
        for cutoff, by_size in (
            (Cutoff(FallbackParams.order_work, False), False),
            (Cutoff(self._engine_work, False, 1), True),
        ):
            with suppress(GaveUp):
                for solution in self._forward_checking(cutoff, by_size):
                    if (place := rank(solution)) not in given:
                        given.add(place)
                        yield solution
                return
        yield from (solution for solution in by_engine(0) if not given or rank(solution) not in given)

    def _forward_checking(self, cutoff: Cutoff, by_size: bool) -> Iterator[Solution]:
        return ForwardChecking(self._numbered, list(self._host_order.degrees) if by_size else ()).solutions(
            cutoff
        )

    def _filter_by(self, unary: HostCondition) -> bool:
        """False if it raises, as another constraint may rule that value out."""
        [name], holds = unary.scope, unary.holds
        try:
            self._domains[name] = [a for a in self._domains[name] if holds(a)]
        except Exception as error:
            raise_if_interrupt(error)
            return False
        return True

    def _is_tiny(self) -> bool:
        tuples = 1
        for values in self._domains.values():
            if (tuples := tuples * len(values)) > FallbackParams.tiny_tuples:
                return False
        return True

    def _has_a_wide_function(self) -> bool:
        """Whether calling one on all its tuples costs more than the engine's set-up, which may read it."""
        scopes = [c.scope for c in self._conditions if type(c) is HostCondition]
        return any(
            math.prod([len(self._domains[name]) for name in scope]) > self._engine_work for scope in scopes
        )

    @cached_property
    def _numbered(self) -> NumberedProblem:
        has_solutions = all(self._domains.values())
        try:
            return NumberedProblem(self._order, self._domains, self._conditions if has_solutions else [])
        except Exception as error:  # such as a number that is too large for a float
            raise_if_interrupt(error)
            raise GaveUp from None

    @cached_property
    def _engine_work(self) -> int:
        domains, constraints = self._statement
        work = FallbackParams.engine_work + FallbackParams.engine_work_per_constraint * len(constraints)
        return work + FallbackParams.engine_work_per_value * sum(map(len, domains.values()))

    @cached_property
    def _rank(self) -> Callable[[Solution], Any] | None:
        """A solution's place in the order, if the host would go by the domains' sizes and we can too."""
        degrees = self._host_order.degrees
        if self._host_order.has_static_variables or len(set(degrees)) == len(degrees):
            return None
        if not all(map(is_plain, self._domains.values())):
            return None
        places = [(name, {a: i for i, a in enumerate(self._domains[name])}) for name in self._order]
        return lambda solution: tuple([place[solution[name]] for name, place in places])


def _shaped(solutions: Iterator[Solution], names: Names | None) -> Iterator[Any]:
    if names is None:
        return solutions
    if len(names) > 1:
        return map(itemgetter(*names), solutions)
    return (tuple([solution[name] for name in names]) for solution in solutions)
