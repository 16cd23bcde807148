"""A search by a solver that the engine cannot stand in for: a user's own, or MinConflictsSolver."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import constraint

from strongprop.interrupts import ignoring_failure

from .course import are_sortable, preparation
from .rounding import Rounded
from .solving import Solution, Solving
from .statement import Entry, as_stated, is_plain
from .stock import solver_arguments

if TYPE_CHECKING:
    from collections.abc import Iterator

    from strongprop.api.listing import LevelSpec
    from strongprop.limits import Clock

_PLAIN_WORK_PER_STEP = 8  # for each variable; a fraction of what MinConflictsSolver spends on it


def on_filtered(
    problem: Any, method: str, level: LevelSpec, hooked: bool, time_limit: float | None
) -> Iterator[Solution]:
    """Call a method of the problem's solver."""
    from .listing import carrying, clock_for
    from .write_back import filtered

    solver, names, clock = problem.getSolver(), list(problem._variables), clock_for(time_limit)
    hooked = hooked and not getattr(solver, "requires_pickling", False)
    numbered = not are_sortable(names)  # python-constraint 1.4.0 breaks ties by name
    seen: list[Solution] = []
    with carrying(seen):
        statement = filtered(problem, level, hooked, numbered, clock)
        keys = list(statement.domains)
        if clock is not None:
            watch = _Watch(clock, statement.constraints[:], names, seen if method == "getSolutions" else None)
            statement.constraints.insert(0, (watch, keys))
        found = getattr(solver, method)(*solver_arguments(statement))
    if method == "getSolution":
        found = [] if found is None else [found]

    def renamed() -> Iterator[Solution]:
        with carrying([]):
            for solution in found:
                yield {name: solution[key] for name, key in zip(names, keys)}

    return renamed()


class _Watch(constraint.Constraint):  # type: ignore[misc]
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


def by_min_conflicts(problem: Any) -> list[Solution] | None:
    """Its solution, if it finds one. None if it cannot be left alone with this problem.

    It shows a constraint whole assignments only, which the host's own classes judge rightly, and fastest.
    """
    solver, (statement, course) = problem.getSolver(), as_stated(problem)
    if not all(
        type(values) is constraint.Domain and is_plain(values) for values in statement.domains.values()
    ):
        return None
    with ignoring_failure():  # such as that of a callable which another constraint guards
        entries = [
            part for entry in statement.constraints for part in _without_text(entry, statement.domains)
        ]
        if (prepared := preparation(statement.domains, entries)) is None:
            return None
        found = solver.getSolution(*prepared[:3])
        if found is None:  # it may have missed one that filtering would have led it to
            work = _PLAIN_WORK_PER_STEP * solver._steps * len(statement.domains)
            found = Solving(statement, course, "auto").first(plain_work=work)
        return [] if found is None else [{name: found[name] for name in statement.domains}]
    return None


def _without_text(entry: Entry, domains: Any) -> list[Entry]:
    text = entry[0]
    if isinstance(text, Rounded):
        return [(constraint.FunctionConstraint(text.holds), text.names)]
    if not isinstance(text, str):
        return [entry]
    from .texts import parts_of

    scopes = [(part, part.variables(domains) or tuple(domains)) for part in parts_of(text)]
    return [(constraint.FunctionConstraint(part.function(names)), names) for part, names in scopes]
