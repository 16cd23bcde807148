"""What filtering found, in the user's own tables, rows and values."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from strongprop.model.encoding import ANY
from strongprop.reporting.figures import Change, Detail, Entry
from strongprop.reporting.report import Report

from .catalogue import Catalogue
from .params import WARNINGS
from .table import SheetTable
from .usage import Usage


class UnusedReport:
    """The options and rows that are in no configuration, as figures, as JSON and as lines of text."""

    def __init__(self, catalogue: Catalogue, usage: Usage) -> None:
        self._catalogue, self._usage = catalogue, usage
        self._options = {
            x.name: [x.domain[a] for a in np.flatnonzero(~used).tolist()]
            for x, used in usage.values.items()
            if not used.all()
        }
        self._allowed = {table: used for table, used in usage.rows.items() if table.allowed}
        self._rows = {table: np.flatnonzero(~used) for table, used in self._allowed.items() if not used.all()}

    def report(self, seconds: float) -> Report:
        usage = self._usage
        values = [Entry(x.name, len(used), int(used.sum())) for x, used in usage.values.items()]
        rows = [
            Entry(t.name, len(used) if t.allowed else -1, int(used.sum())) for t, used in usage.rows.items()
        ]
        scopes = [tuple(x.number for x in self._catalogue.scope(table)) for table in usage.rows]
        return Report(
            usage.steps,
            _change(values),
            _change([entry for entry in rows if entry.before >= 0]),
            seconds,
            usage.infeasible,
            usage.complete,
            _detail=lambda: Detail(values, rows, scopes),
        )

    def as_dict(self) -> dict[str, Any]:
        """A row of a matrix, or one with a list, stands for several combinations. Some may be of use."""
        rows, combinations = {}, {}
        for table, unused in self._rows.items():
            is_partial = np.isin(table.numbers[unused], table.numbers[self._allowed[table]])
            if not is_partial.all():
                rows[table.name] = np.unique(table.numbers[unused[~is_partial]]).tolist()
            if is_partial.any():
                combinations[table.name] = [
                    {"row": int(table.numbers[i]), "values": _values(table, i)} for i in unused[is_partial]
                ]
        found = {"unused_options": self._options, "unused_rows": rows}
        return found | {"unused_combinations": combinations} if combinations else found

    def lines(self) -> Iterator[str]:
        if self._usage.infeasible:
            yield "No option can be used. `strongprop explain` names the tables that contradict each other."
            return
        if not self._options and not self._rows:
            yield "Every option and every row can be used." if self._usage.exact else "Nothing was removed."
        if self._options:
            yield "Options that can never be used:"
        for name, values in self._options.items():
            first = ", ".join(map(str, values[: WARNINGS.unused_values]))
            yield f"  {name}: {first}{_more(len(values) - WARNINGS.unused_values)}"
        if self._rows:
            yield "Rows that can never be used:"
        for table, unused in self._rows.items():
            for i in unused[: WARNINGS.unused_rows].tolist():
                yield f"  {table.at(i)}: {', '.join(map(str, _values(table, i)))}"
            if len(unused) > WARNINGS.unused_rows:
                yield f"  {table.place}{_more(len(unused) - WARNINGS.unused_rows)}"


def _values(table: SheetTable, i: int) -> list[Any]:
    values = (column.values[column.codes[i]] for column in table.options)
    return ["*" if value is ANY else value for value in values]


def _change(entries: list[Entry]) -> Change:
    return Change(int(sum(entry.before for entry in entries)), int(sum(entry.after for entry in entries)))


def _more(count: int) -> str:
    return f", and {count:,} more that --json lists" if count > 0 else ""
