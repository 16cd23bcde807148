"""Why a problem has no solution, in the constraints as they were added."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import constraint

from strongprop.api.explain import NOT_GIVEN, Conflicts, Explanation, settled_in_time
from strongprop.interrupts import note_handlers
from strongprop.limits import Clock

from .read.statement import Entry, copied, read_problem
from .read.translation import StatementTranslation


def explain(
    problem: Any, name: Hashable = NOT_GIVEN, value: Any = NOT_GIVEN, time_limit: float | None = None
) -> Explanation | None:
    """The package's `explain`, which has the docstring and imports this on use."""
    clock, statement = Clock(time_limit), read_problem(problem)[0]
    statement = statement._replace(domains=copied(statement.domains))
    note_handlers()
    with settled_in_time():
        translation = StatementTranslation(statement, clock, isolated=True)
    found = Conflicts(translation.model, translation.groups, clock, name, value).minimal()
    if found is None:
        return None
    entries = [statement.constraints[i] for i in found[0]]
    return Explanation([_as_added(each) for each, _ in entries], found[1], map(_describe, entries))


def _as_added(each: Any) -> Any:
    return each._func if type(each) is constraint.FunctionConstraint else each


def _describe(entry: Entry) -> str:
    added = _as_added(entry[0])
    if isinstance(added, str):
        return added
    label = getattr(added, "__name__", type(added).__name__)
    if (code := getattr(added, "__code__", None)) is not None:
        label += f" (line {code.co_firstlineno})"
    return f"{label} on {', '.join(map(str, entry[1]))}"
