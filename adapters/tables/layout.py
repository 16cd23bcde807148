"""From the cells of a sheet to the table among them. What could be read in two ways is an error."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache

import numpy as np

from strongprop.errors import InputError
from strongprop.model.encoding import ANY

from . import limits
from .costs import split_price
from .grid import CellGrid, Mask, different, first_seen, letters
from .marks import Role, is_note, role_of, without_list_mark
from .params import SHEETS
from .spelling import folded, shown
from .table import SheetColumn, SheetTable
from .totals import total_rows
from .values import TRUTHS, Value, decimal_marks, is_number, more_than_words, note_of, unmarked, value_of

_UNNAMED = re.compile(r"Unnamed: \d+")  # what pandas calls a column without a name

# For each folded name, the tables that have such a column.
Places = dict[str, list[str]]


class TableLayout:
    """Sets aside what surrounds the rows below a header, and reads their values."""

    def __init__(self, grid: CellGrid, header: int, warnings: list[str]) -> None:
        self._grid, self._header, self._warnings = grid, header, warnings
        self._names = ["" if _UNNAMED.fullmatch(text) else unmarked(text) for text in grid.row(header)]
        # The rows of the table so far: their places in the grid, and their cells.
        self._rows, self._body = np.arange(header + 1, len(grid.cells)), grid.cells[header + 1 :]
        self._value_count = 0
        self._marks = cache(lambda: decimal_marks(grid.texts))

    def table(self, known: Places) -> SheetTable:
        grid = self._grid
        grid.require_results([self._header], list(range(len(self._names))))
        named = self._named_columns()
        needed = [j for j in named if not is_note(self._names[j])]
        if not grid.is_tidy:
            self._drop_remarks(needed)
            self._drop_repeated_headers(needed)
        if not grid.is_tidy and len(needed) > 1:
            self._keep(~total_rows(grid, self._header, self._rows, needed, self._warnings))
        self._check_unnamed(named)
        grid.require_results(self._rows, needed)
        if not grid.is_tidy and len(needed) > 1:
            self._check_title(needed, known)
            self._refuse_other_headers(needed, known)
        columns = [self._column(j) for j in named]
        table = SheetTable(grid.name, grid.place, columns, grid.numbers[self._rows], grid.separator)
        if not table.options:
            raise grid.error(self._header, "the header has only costs and notes, and no option")
        if table.costs and not table.allowed:
            raise grid.error(self._header, "forbidden rows cannot have a cost")
        return table

    def _named_columns(self) -> list[int]:
        first: dict[str, int] = {}
        for j, name in enumerate(self._names):
            if not name:
                continue
            if (
                first
                and not self._names[j - 1]
                and len(self._body)
                and not self._body[:, j - 1 : j + 1].any()
            ):
                self._warn(self._header, f"{shown(name)} stands beside the table, so it is left out")
            elif (
                other := first.setdefault(f" {j}" if is_note(name) else folded(without_list_mark(name)), j)
            ) != j:
                cause = f"the columns {letters(other)} and {letters(j)} are both called {shown(name)}"
                raise self._grid.error(self._header, cause)
        if not first:
            raise self._grid.error(self._header, "no column has a name")
        return list(first.values())

    def _check_unnamed(self, named: list[int]) -> None:
        """Only the index that pandas writes, and notes beyond an empty column, may go without a name."""
        unnamed = [j for j, name in enumerate(self._names) if not name and self._body[:, j].any()]
        for j in unnamed:
            if j < named[0] and self._is_index(j):
                continue
            i = int((self._body[:, j] != 0).argmax())
            text = shown(self._grid.text(self._body[i, j]))
            between = range(j + 1, named[0]) if j < named[0] else range(named[-1] + 1, j)
            if self._grid.is_tidy or all(k in unnamed for k in between):
                if j < named[-1] or self._body[:, j].all():
                    advice = ". The header must be one row"
                else:
                    advice = ", or quote a cell that holds the separator" * bool(self._grid.separator)
                raise self._error(
                    i,
                    f"{text} is in column {letters(j)}, which has no name in the header; "
                    f"name the column, with (note) at the end if it holds notes{advice}",
                )
            self._warn(self._rows[i], f"{text} stands beside the table, so column {letters(j)} is left out")
        if unnamed:
            self._keep(np.count_nonzero(self._body[:, named], axis=1) > 0)

    def _is_index(self, j: int) -> bool:
        codes = np.unique(self._body[:, j]).tolist()
        is_counting = len(codes) == len(self._body) or self._grid.text(self._body[0, j]) == "0"
        return is_counting and all(self._grid.text(code).isdecimal() for code in codes)

    def _drop_remarks(self, needed: list[int]) -> None:
        """Rows with nothing in the table's columns, comments, and lines of prose set off below it."""
        if not needed or self._body[:, needed[-1]].all():
            return
        grid, cells = self._grid, self._body[:, needed]
        filled = np.count_nonzero(cells, axis=1)
        kept = filled > 0
        for i in np.flatnonzero(~kept)[:1]:
            self._warn(self._rows[i], "rows with nothing in the table's columns are left out")
        if len(needed) > 1 and (filled > 1).any():
            for i in np.flatnonzero(filled == 1)[: SHEETS.inspected_rows]:
                kept[i] = not grid.text(cells[i, 0]).startswith(("# ", "```"))
            end = np.flatnonzero(filled > 1)[-1] + 1
            if kept[end:].any() and grid.follows_gap(self._rows[end]):
                lines = cells[end:].sum(axis=1)
                if any(" " in grid.text(code) for code in lines) and not np.isin(lines, cells[:end]).any():
                    self._warn(self._rows[end], "the notes from here on are left out")
                    kept[end:] = False
        self._keep(kept)

    def _drop_repeated_headers(self, needed: list[int]) -> None:
        """As where exports were joined. It is a row like any other if its cells are values elsewhere."""
        if len(needed) < 2:
            return
        header = self._grid.cells[self._header]
        if (same := self._body[:, needed[0]] == header[needed[0]]).any() and not same.all():
            body, names = self._body[:, needed], header[needed]
            if (body[same] == names).all() and not np.isin(body[~same], names).any():
                self._warn(self._rows[same.argmax()], "the header is repeated here, and is left out")
                self._keep(~same)

    def _check_title(self, needed: list[int], known: Places) -> None:
        """A title right above the header is like a header that lacks a name, or that of a single column."""
        grid, above = self._grid, self._header - 1
        if above < 0 or grid.follows_gap(self._header) or self._is_joined(needed, known):
            return
        if len(titles := [j for j in needed if grid.cells[above, j]]) != 1:
            return
        title = grid.text(grid.cells[above, titles[0]])
        is_remark = folded(title) == folded(grid.name) or title.startswith(("#", "`"))
        if len(needed) == 2:
            is_right = titles[0] == needed[1]
            lacking = letters(needed[not is_right])
            recurs = (self._body[:, needed] == grid.cells[self._header, needed]).any()
            if is_right or recurs or (folded(title) in known and grid.place not in known[folded(title)]):
                advice = f"name it, or if {shown(title)} is a title, put an empty row below it"
                raise grid.error(above, f"column {lacking} has no name in the header; {advice}")
            if " " not in title and not is_remark:
                self._warn(
                    above, f"{shown(title)} is taken as a title; if it is a name, column {lacking} needs one"
                )
                return
        has_numbers = any(map(is_number, map(grid.text, self._body[:1, needed].ravel().tolist())))
        if grid.separator not in ("", "\t") and not has_numbers and not title.startswith(("#", "`")):
            self._warn(
                above,
                f"{shown(title)} is taken as a title; if it heads a single column, put each cell in quotes, "
                "and if not, put an empty row below it",
            )

    def _refuse_other_headers(self, needed: list[int], known: Places) -> None:
        """Names of columns in the first row, or after an empty one."""
        grid = self._grid
        suspects = (np.flatnonzero(np.diff(grid.numbers[self._rows]) > 1) + 1)[
            : SHEETS.inspected_rows
        ].tolist()
        if len(self._body) > 1 and not self._is_joined(needed, known):
            suspects.insert(0, 0)
        for i in suspects:
            row = self._body[i]
            if any(is_number(grid.text(row[j])) for j in needed):
                continue
            own = set() if i else {grid.place}
            names = [j for j in needed if set(known.get(folded(grid.text(row[j])), ())) - own]
            if 2 * len(names) >= len(needed) and all((self._body == row[j]).sum() == 1 for j in names):
                name = grid.text(row[names[0]])
                raise self._error(
                    i,
                    f"{shown(name)} names a column of {known[folded(name)][0]}, so this looks like a second "
                    "header; a sheet holds one table with one row of names, and a title needs an empty row",
                )

    def _is_joined(self, needed: list[int], known: Places) -> bool:
        return any(known.get(folded(self._names[j]), [])[1:] for j in needed)

    def _column(self, j: int) -> SheetColumn:
        name, (present, codes) = without_list_mark(self._names[j]), first_seen(self._body[:, j])
        self._value_count += len(present)
        limits.check(limits.VALUES, self._value_count, self._grid.place)
        if (present < 0).all():
            return SheetColumn(name, (~present).tolist(), codes, is_plain=True)
        texts = self._grid.texts
        typed = list(map(texts.__getitem__ if (present >= 0).all() else self._grid.text, present.tolist()))
        column = SheetColumn(name, typed, codes)
        if role_of(name) is Role.NOTE:
            values = list(map(note_of, typed))
        elif role_of(name) is Role.COST:
            values = self._costs(column)
        elif name != self._names[j]:
            self._values(column, [code for code, text in enumerate(typed) if not text])
            return replace(column, holds_lists=True)
        else:
            values = self._values(column, places := more_than_words(typed))
            column.is_plain = {ANY, *TRUTHS}.isdisjoint(map(values.__getitem__, places))
        if values != typed:
            distinct, merged = different(values)
            if len(distinct) < len(values):
                self._warn_of_merging(column, values)
                codes = merged.take(codes)
            return replace(column, values=distinct, codes=codes)
        return column

    def _costs(self, column: SheetColumn) -> list[Value]:
        prices = [(text, "") if is_number(text) else split_price(text) for text in column.values]
        column.currencies = tuple(dict.fromkeys(currency for _, currency in prices if currency))
        amounts = replace(column, values=[amount for amount, _ in prices])
        marks = cache(lambda: self._marks() or decimal_marks(amounts.values))
        return self._values(amounts, range(len(prices)), marks)

    def _values(
        self, column: SheetColumn, places: Iterable[int], marks: Callable[[], set[str]] | None = None
    ) -> list[Value]:
        """Its texts, with those at these places read as values."""
        values, is_cost = list(column.values), column.role is Role.COST
        for code in places:
            try:
                if not (text := values[code]):
                    raise InputError(self._blank(is_cost))
                values[code] = value = value_of(text, marks or self._marks, self._grid.separator)
                if is_cost and not isinstance(value, int | float):
                    raise InputError(f"the cost {shown(text)} is not a number, with or without a currency")
            except InputError as error:
                i = int((column.codes == code).argmax())
                raise self._error(i, f"under {shown(column.name)}, {error}") from None
        return values

    def _blank(self, is_cost: bool) -> str:
        if self._grid.numbers[0] < 0:  # a DataFrame
            return "the value is missing; pandas reads NA and None so, unless it has keep_default_na=False"
        if is_cost:
            return "the cell is empty; write 0 for no cost"
        return (
            "the cell is empty; write a value, or * for any value. If the column holds notes, end its name "
            "with (note)"
        )

    def _warn_of_merging(self, column: SheetColumn, values: list[Value]) -> None:
        """1.1 and 1.10 may be two versions."""
        first: dict[float, str] = {}
        for code, (text, value) in enumerate(zip(column.values, values)):
            if column.role is Role.OPTION and type(value) is float and first.setdefault(value, text) != text:
                self._warn(
                    self._rows[(column.codes == code).argmax()],
                    f"under {shown(column.name)}, {text} is read as the same number as {first[value]}; "
                    f"if it is another value, write '{text}",
                )
                return

    def _keep(self, kept: Mask) -> None:
        if not kept.all():
            self._rows, self._body = self._rows[kept], self._body[kept]

    def _error(self, i: int, cause: str) -> InputError:
        return self._grid.error(self._rows[i], cause)

    def _warn(self, row: int, text: str) -> None:
        self._warnings.append(f"{self._grid.at(row)}: {text}")
