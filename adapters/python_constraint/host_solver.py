"""A search by a solver that we cannot stand in for: a user's own, or MinConflictsSolver."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import constraint

from strongprop.interrupts import ignoring_failure, note_handlers, raise_if_interrupt

from .fallback.cutoff import GaveUp
from .params import FallbackParams, HandOverParams
from .preprocessing import solver_arguments
from .query import Query
from .read.conditions import DistinctCondition, HostCondition, conditions_of
from .read.host_order import are_sortable, preparation
from .read.statement import Domains, Entry, Solution, Statement, is_plain, prepared, read_problem

if TYPE_CHECKING:
    from strongprop.api.listing import LevelSpec
    from strongprop.limits import Clock


def solutions(
    problem: Any, method: str, level: LevelSpec, hooked: bool, clock: Clock | None
) -> Iterator[Solution]:
    """Call a method of the problem's solver. If it is `hooked`, the level is maintained in its search."""
    if not problem._variables:
        return iter(())
    note_handlers()
    if level == "auto" and not hooked and clock is None:
        is_local = type(problem._solver) is constraint.MinConflictsSolver and method == "getSolution"
        if (found := _by_min_conflicts(problem) if is_local else None) is not None:
            return iter(found)
        if (statement := _filtered_by_listing(problem)) is not None:
            return _solved(problem, method, statement)
    return _on_filtered(problem, method, level, hooked, clock)


def _on_filtered(
    problem: Any, method: str, level: LevelSpec, hooked: bool, clock: Clock | None
) -> Iterator[Solution]:
    from .solutions import reporting_limit
    from .write.filtered import filtered

    solver, names = problem.getSolver(), list(problem._variables)
    hooked = hooked and not getattr(solver, "requires_pickling", False)
    numbered = not are_sortable(names)  # python-constraint 1.4.0 breaks ties by name
    seen: list[Solution] = []
    with reporting_limit(seen):
        statement, _ = filtered(problem, level, hooked, numbered, clock)
        keys = list(statement.domains)
        if clock is not None:
            watch = _TimeLimitConstraint(
                clock, statement.constraints[:], names, seen if method == "getSolutions" else None
            )
            statement.constraints.insert(0, (watch, keys))
        found = _solved(problem, method, statement)

    def within_the_limit() -> Iterator[Solution]:
        with reporting_limit([]):
            yield from found

    return within_the_limit()


def _solved(problem: Any, method: str, statement: Statement) -> Iterator[Solution]:
    """The statement has the problem's variables in their order, but perhaps under other names."""
    found = getattr(problem.getSolver(), method)(*solver_arguments(statement))
    if method == "getSolution":
        found = [] if found is None else [found]
    keys = dict(zip(problem._variables, statement.domains))
    return ({name: solution[key] for name, key in keys.items()} for solution in found)


def _filtered_by_listing(problem: Any) -> Statement | None:
    """A small problem without the values that are in no solution. None if it needs the engine."""
    statement, order = read_problem(problem)
    is_ordinary = are_sortable(list(statement.domains)) and all(map(is_plain, statement.domains.values()))
    if not is_ordinary or getattr(problem._solver, "requires_pickling", False):
        return None
    with ignoring_failure():  # also GaveUp
        statement = prepared(statement)
        found = Query(statement, order, "auto").fallback().listed(are_wanted=False)
        kept = {name: {solution[name] for solution in found} for name in statement.domains}
        domains = {
            name: constraint.Domain([a for a in values if a in kept[name]] or values[:1] or [None])
            for name, values in statement.domains.items()
        }
        if not found:
            return Statement(domains, [(constraint.FunctionConstraint(lambda _: False), list(domains)[:1])])
        conditions = [c for entry in statement.constraints for c in conditions_of(*entry, statement.domains)]
        return Statement(domains, [_for_the_host(c, domains) for c in conditions if len(c.scope) > 1])
    return None


def _for_the_host(c: HostCondition, domains: Domains) -> Entry:
    if isinstance(c, DistinctCondition):
        return constraint.AllDifferentConstraint(), c.scope
    tuples = math.prod([len(domains[name]) for name in c.scope])
    if type(c) is not HostCondition and tuples > FallbackParams.tiny_tuples:
        raise GaveUp  # as a mere function it would prune less than it does in the host

    def holds(*values: Any) -> bool:
        try:
            return bool(c.holds(*values))
        except Exception as error:  # the listing has shown that these values are in no solution
            raise_if_interrupt(error)
            return False

    return constraint.FunctionConstraint(holds), c.scope


class _TimeLimitConstraint(constraint.Constraint):  # type: ignore[misc]
    """Over all variables. It stops the solver at the time limit, and notes the solutions that it passes."""

    def __init__(
        self, clock: Clock, others: list[Entry], names: list[Hashable], seen: list[Solution] | None
    ) -> None:
        self._clock, self._others, self._names, self._seen = clock, others, names, seen

    def __call__(self, variables: Any, domains: Any, assignments: Any, forwardcheck: Any = False) -> bool:
        self._clock.check()
        if (
            self._seen is not None
            and len(assignments) == len(variables)
            and all(each(scope, domains, assignments, False) for each, scope in self._others)
        ):
            self._seen.append(dict(zip(self._names, map(assignments.__getitem__, variables))))
        return True


def _by_min_conflicts(problem: Any) -> list[Solution] | None:
    """Its solution, if it finds one. None if it cannot be left alone with this problem.

    It shows a constraint whole assignments only, which the host's own classes judge rightly, and fastest.
    """
    solver, (statement, order) = problem.getSolver(), read_problem(problem)
    domains = statement.domains
    if not all(type(values) is constraint.Domain and is_plain(values) for values in domains.values()):
        return None
    with ignoring_failure():  # such as that of a callable which another constraint guards
        entries = [part for entry in statement.constraints for part in _without_text(entry, domains)]
        if (arguments := preparation(domains, entries)) is None:
            return None
        found = solver.getSolution(*arguments[:3])
        if found is None:  # it may have missed one that filtering would have led it to
            work = HandOverParams.repair_work_per_step * solver._steps * len(domains)
            with suppress(GaveUp):
                found = Query(prepared(statement), order, "auto").fallback().first(work)
        return [] if found is None else [{name: found[name] for name in domains}]
    return None


def _without_text(entry: Entry, domains: Domains) -> list[Entry]:
    if not isinstance(entry[0], str):
        return [entry]
    return [
        (constraint.FunctionConstraint(c.holds if c.scope else lambda *_, c=c: c.holds()), c.scope)
        for c in conditions_of(*entry, domains)
    ]
