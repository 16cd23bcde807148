"""What `explain` and `solve` do differently for a catalogue."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from strongprop.api.explain import Conflicts, Explanation
from strongprop.limits import Clock
from strongprop.model.network import model_of
from strongprop.reporting.text import printable

from ..xcsp.reader import Instance

if TYPE_CHECKING:
    from strongprop import Run

    from ..tables.catalogue import Catalogue
    from .inputs import Sheets


class _Tables(Explanation):
    def __str__(self) -> str:
        return super().__str__().replace("constraint", "table", 1)


def explained(catalogue: Catalogue, assignment: tuple[str, Any] | None, clock: Clock) -> Explanation | None:
    groups = [(position,) for position in range(len(catalogue.tables))]
    found = Conflicts(model_of(catalogue.network), groups, clock, *assignment or ()).minimal()
    if found is None:
        return None
    # With no rows, a table can leave a variable without values, and then nothing more is looked at.
    tables = [catalogue.tables[i] for i in found[0]] or sorted(
        (table for table in catalogue.tables if not len(table.numbers)), key=lambda table: not table.allowed
    )[:1]
    members = [
        {"label": table.name, "source": table.place, "columns": [x.name for x in catalogue.scope(table)]}
        for table in tables
    ]
    lines = [f"{table.place}: {', '.join(x.name for x in catalogue.scope(table))}" for table in tables]
    return _Tables(members, found[1], lines)


def solved(sheets: Sheets, solve: Callable[[Instance], Run]) -> Run:
    """Any solver takes the positions of the values, and costs in whole units."""
    catalogue = sheets.catalogue
    run = solve(Instance(catalogue.numbered(), []))
    if run.solution is not None:
        run.solution = {x.name: x.domain[run.solution[x.name]] for x in catalogue.variables.values()}
    if run.objective is not None and catalogue.decimals:
        cost: Any = run.objective / 10**catalogue.decimals
        run.objective = int(cost) if cost.is_integer() else cost
    return run


def solution_lines(solution: Mapping[Any, Any]) -> list[str]:
    return [printable(f"v {name} = {value}") for name, value in solution.items()]
