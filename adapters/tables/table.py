"""The tables, rules and options of a catalogue, as the user wrote them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from strongprop.model.constraints import WILDCARD, Positions
from strongprop.model.encoding import ANY

from .grid import Codes, Indices, Mask, first_seen
from .marks import Role, is_forbidden, role_of
from .spelling import folded
from .values import TRUTHS, Value


@dataclass(eq=False)
class SheetColumn:
    """Its different values, and which of them each row has. A matrix may have one that is in no row."""

    name: str
    values: list[Value]  # in order of appearance
    codes: Codes
    is_plain: bool = False  # known to hold no * and no truth value, which spares a look at each
    holds_lists: bool = False  # marked so, and its values are still the texts of whole cells
    currencies: tuple[str, ...] = ()

    @cached_property
    def role(self) -> Role:
        return role_of(self.name)

    @cached_property
    def key(self) -> str:
        """Columns with equal keys are one option."""
        return folded(self.name)


@dataclass(frozen=True, eq=False)
class SheetTable:
    """Rows that are allowed, or by the table's name forbidden."""

    name: str
    place: str  # for messages
    columns: list[SheetColumn]
    numbers: Indices  # of the rows, as the user sees them: one of a matrix, or with a list, has several here
    separator: str = ""
    is_given: bool = False  # a choice that was made on the command line

    @property
    def allowed(self) -> bool:
        return self.is_given or not is_forbidden(self.name)

    @cached_property
    def options(self) -> list[SheetColumn]:
        return [column for column in self.columns if column.role is Role.OPTION]

    @cached_property
    def costs(self) -> list[SheetColumn]:
        return [column for column in self.columns if column.role is Role.COST]

    def at(self, i: int) -> str:
        return self.place if self.is_given else f"{self.place}, row {self.numbers[i]}"

    def first_with(self, column: SheetColumn, code: int) -> str:
        return next((self.at(i) for i in np.flatnonzero(column.codes == code).tolist()), self.place)

    def take(self, rows: Mask | Indices) -> SheetTable:
        """These rows. The columns keep all their values."""
        columns = [replace(column, codes=column.codes[rows]) for column in self.columns]
        return replace(self, columns=columns, numbers=self.numbers[rows])

    def only(self, rows: Mask) -> SheetTable:
        """These rows, and the values that they have."""
        table = self.take(rows)
        for column in table.columns:
            present, column.codes = first_seen(column.codes)
            column.values = [column.values[a] for a in present.tolist()]
        return table


class RuleSheet(NamedTuple):
    """The rules of a file or a sheet, each as its place and its text."""

    name: str
    lines: list[tuple[str, str]]


@dataclass(eq=False)
class Option:
    """All the columns of one name, which are one variable."""

    number: int
    name: str  # as it was first spelled
    columns: list[tuple[SheetTable, SheetColumn]] = field(default_factory=list)

    @cached_property
    def values(self) -> list[Value]:
        """Those that any table has, in order of appearance."""
        if len(self.columns) == 1 and (only := self.columns[0][1]).is_plain:
            return only.values
        return list(dict.fromkeys(a for _, column in self.columns for a in column.values if a is not ANY))

    @cached_property
    def places(self) -> dict[Value, int]:
        return dict(zip(self.values, range(len(self.values)))) | {ANY: WILDCARD}

    @cached_property
    def domain(self) -> list[Value]:
        """The values as the network has them."""
        has_truths = any(not c.is_plain and not TRUTHS.keys().isdisjoint(c.values) for _, c in self.columns)
        if not has_truths or 0 in self.values or 1 in self.values:
            return self.values
        return [TRUTHS.get(a, a) for a in self.values]

    def positions(self, column: SheetColumn) -> Positions:
        if column.values is self.values:
            return column.codes
        return np.array([self.places[a] for a in column.values], dtype=np.int32).take(column.codes)


def options_of(tables: list[SheetTable]) -> dict[str, Option]:
    """By folded name, in order of appearance."""
    options: dict[str, Option] = {}
    for table in tables:
        for column in table.options:
            options.setdefault(column.key, Option(len(options), column.name)).columns.append((table, column))
    return options
