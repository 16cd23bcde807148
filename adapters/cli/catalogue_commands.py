"""What the commands do differently for a catalogue."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from strongprop.api.explain import Conflicts, Explanation
from strongprop.limits import Clock
from strongprop.model.network import model_of
from strongprop.reporting.text import printable

if TYPE_CHECKING:
    from strongprop import Run

    from ..tables.catalogue import Catalogue


class _CatalogueExplanation(Explanation):
    """Speaks of tables and rules."""

    def __str__(self) -> str:
        kinds = dict.fromkeys("rule" if "rule" in member else "table" for member in self)
        return super().__str__().replace("constraint", "s and ".join(kinds), 1)


def with_choices(catalogue: Catalogue, texts: Sequence[str], clock: Clock) -> Catalogue:
    """With a table of one row for each NAME=VALUE."""
    from ..tables.assignments import choice_in
    from ..tables.catalogue import Catalogue
    from ..tables.table import SheetColumn, SheetTable

    given = []
    for text in texts:
        (option, position), name = choice_in(catalogue, text), f"--given {text}"
        column = SheetColumn(option.name, [option.values[position]], np.zeros(1, dtype=np.int32))
        given.append(SheetTable(name, name, [column], np.ones(1, dtype=np.intp), is_given=True))
    if not given:
        return catalogue
    chosen = Catalogue([*catalogue.sheets, *given], clock)
    chosen.warnings = catalogue.warnings
    return chosen


def variable_named(catalogue: Catalogue, text: str) -> str:
    """The network's name for a column, however it is typed."""
    from ..tables.assignments import option_in

    return option_in(catalogue, text).name


def explained(catalogue: Catalogue, assignment: tuple[str, Any] | None, clock: Clock) -> Explanation | None:
    """A minimal set of tables and rules."""
    tables, rules = catalogue.tables, list(catalogue.rules)
    groups = [*(range(i, i + 1) for i in range(len(tables))), *catalogue.rules.values()]
    found = Conflicts(model_of(catalogue.network), groups, clock, *assignment or ()).minimal()
    if found is None:
        return None
    # With no rows, a table can leave a variable without values, and then nothing more is looked at.
    empty = sorted(
        (i for i, table in enumerate(tables) if not len(table.numbers)), key=lambda i: not tables[i].allowed
    )
    members, lines = [], []
    for i in found[0] or empty[:1]:
        if i < len(tables):
            columns = [option.name for option in catalogue.scope(tables[i])]
            members.append({"label": tables[i].name, "source": tables[i].place, "columns": columns})
            lines.append(f"{tables[i].place}: {', '.join(columns)}")
        else:
            rule = rules[i - len(tables)]
            columns = [option.name for option in rule.options]
            members.append({"label": rule.text, "source": rule.place, "columns": columns, "rule": rule.text})
            lines.append(f"{rule.place}: {rule.text}")
    return _CatalogueExplanation(members, found[1], lines)


def restored(catalogue: Catalogue, run: Run) -> Run:
    """Put the user's values and units into a run on `catalogue.numbered()`."""
    if run.solution is not None:
        run.solution = {x.name: x.domain[run.solution[x.name]] for x in catalogue.variables.values()}
    if run.objective is not None and catalogue.decimals:
        cost: Any = run.objective / 10**catalogue.decimals
        run.objective = int(cost) if cost.is_integer() else cost
    return run


def solution_lines(solution: Mapping[Any, Any]) -> list[str]:
    return [printable(f"v {name} = {value}") for name, value in solution.items()]
