"""Compatibility matrices: one option down the side, another across the top, and marks in the cells."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from strongprop.errors import InputError

from . import limits
from .grid import CellGrid, Codes, Indices, Mask, first_seen, letters
from .layout import TableLayout
from .marks import Role, is_note, role_of
from .params import SHEETS
from .spelling import folded, shown
from .table import Option, SheetTable
from .values import is_number, looks_like_value, readings

YES = frozenset("yes y true 1 ok ja j oui si sí sim да".split())  # noqa: SIM905
_TICKS = frozenset("✓✔☑✅√●•○◯〇■+o")  # noqa: RUF001
_CROSSES = frozenset("x×✕")  # noqa: RUF001
_NO = frozenset([*"no n false 0 n/a nein non não нет".split(), *"-–—✗✘❌☐□"])  # noqa: RUF001, SIM905
MARKS = YES | _TICKS | _CROSSES | _NO | {""}
_BACKSLASH = re.compile(r"([^\\]+?)\s*[\\\uff3c\u2572]+\s*([^\\]+)")
_OTHER_DIVIDER = re.compile(r"(.+?)\s*(?:/|\s(?:x|\u00d7|vs\.?|by)\s)\s*(.+)", re.IGNORECASE)
HOW_TO_WRITE = r"write both options in its corner, as in Frame \ Wheel, and x or yes in each pair that fits"


@dataclass(eq=False)
class CompatibilityMatrix:
    """A grid with the shape of one, which a table of options that are yes or no has too."""

    grid: CellGrid
    header: int
    corner: int  # its column
    names: tuple[str, str] | None = None  # down the side, and across the top

    @classmethod
    def declared_in(cls, grid: CellGrid) -> CompatibilityMatrix | None:
        """By a backslash in the corner."""
        for i in range(min(len(grid.cells) - 1, SHEETS.top_rows)):
            for j, text in list(grid.filled(i).items())[:-1]:
                if (names := _BACKSLASH.fullmatch(text)) and not names[1].endswith(":"):
                    matrix = cls(grid, i, j, (names[1], names[2]))
                    if " \\" not in text and matrix.could_be_table and not matrix._has_costs:  # as in L\R
                        is_first = j == min(grid.filled(i))
                        return matrix if is_first and matrix._has_the_shape() else None
                    is_marked = matrix._has_costs or matrix._is_mostly_marks()
                    return matrix if is_marked and not matrix._has_header_above() else None
        return None

    @classmethod
    def suspected_in(cls, grid: CellGrid) -> CompatibilityMatrix | None:
        """By its cells: labels along two sides, and nothing but marks."""
        corner = int(grid.cells[1 : SHEETS.top_rows].any(axis=0).argmax())
        candidates = (cls(grid, i, corner) for i in range(min(len(grid.cells) - 1, SHEETS.title_rows)))
        return next((matrix for matrix in candidates if matrix._has_the_shape()), None)

    @property
    def could_be_table(self) -> bool:
        header, body = self.grid.row(self.header), self.grid.cells[self.header + 1 :, self._columns]
        return bool(header[self.corner] and body[body.any(axis=1)].all()) and not any(
            map(looks_like_value, header)
        )

    @property
    def has_ticks(self) -> bool:
        return not (_TICKS | _CROSSES).isdisjoint(self._marks(self.grid.cells))

    @property
    def has_divided_corner(self) -> bool:
        return _OTHER_DIVIDER.fullmatch(self.grid.row(self.header)[self.corner]) is not None

    def find_names(self, options: dict[str, Option]) -> bool:
        """From the corner, the row above, or the options that have the labels. True if both are found."""
        grid, across = self.grid, self.grid.cells[self.header, self._columns]
        above = grid.filled(self.header - 1) if self.header and not grid.follows_gap(self.header) else {}
        side = grid.text(grid.cells[self.header, self.corner])
        heading = {text for j, text in above.items() if j > self.corner}
        top = _option_of(grid, across, options)
        if any(folded(grid.text(code)) in options for code in across):
            return False  # its columns are options of other tables
        pair = None if folded(side) in options else _OTHER_DIVIDER.fullmatch(side)
        if pair and (folded(pair[2]) in options or not self.could_be_table):
            is_swapped = folded(pair[1]) == folded(top or "")
            self.names = (pair[2], pair[1]) if is_swapped else (pair[1], pair[2])
            return True
        if self.could_be_table and not self.has_ticks:
            return False  # options that are yes or no may also be listed as values
        if top is None and len(heading) == 1 and not self.could_be_table:
            top, side = min(heading), side or above.get(self.corner, "")
        side = side or _option_of(grid, grid.cells[self._rows, self.corner], options) or ""
        if side and top and folded(side) != folded(top) and not is_number(side):
            self.names = side, top
        return self.names is not None

    def table(self, log: limits.ReadingLog) -> SheetTable:
        """With a row for each pair that is marked."""
        assert self.names is not None
        grid, rows, columns = self.grid, self._rows, self._columns
        sides = [j for j, name in grid.filled(self.header).items() if j < self.corner and not is_note(name)]
        self._check(sides, log.warnings)
        grid.require_results([self.header, *rows], [*sides, self.corner, *columns])
        body = grid.cells[rows][:, columns]
        is_marked = self._marked(body).ravel()
        side, top = self.names
        names = [*(grid.text(grid.cells[self.header, j]) for j in sides), side]
        pairs = [np.repeat(grid.cells[rows, j], len(columns)) for j in (*sides, self.corner)]
        pairs.append(np.tile(grid.cells[self.header, columns], len(rows)))
        if self._has_costs:
            names += [top[: max(map(top.rfind, "(\uff08"))].strip(), "Price (cost)"]
            pairs.append(np.where(is_marked, body.ravel(), ~0))
        else:
            names.append(top)
        log.count(limits.CELLS, body.size * len(names), grid.place)
        cells = np.vstack([len(grid.texts) + np.arange(len(names)), np.stack(pairs, axis=1)]).astype(np.int32)
        numbers = grid.numbers[[self.header, *np.repeat(rows, len(columns))]]
        tidy = replace(grid, texts=grid.texts + names, cells=cells, numbers=numbers, is_tidy=True)
        return TableLayout(tidy, 0, log.warnings).table({}).take(is_marked)

    @property
    def _has_costs(self) -> bool:
        return self.names is not None and role_of(self.names[1]) is Role.COST

    @property
    def _columns(self) -> list[int]:
        return [
            j for j, text in self.grid.filled(self.header).items() if j > self.corner and not is_note(text)
        ]

    @property
    def _rows(self) -> Indices:
        """Down to the last mark, and then as far as no empty row sets them apart."""
        grid, first = self.grid, self.header + 1
        is_filled = grid.cells[first:, [self.corner, *self._columns]] != 0
        end = first + int(np.flatnonzero(is_filled[:, 1:].any(axis=1)).max(initial=0)) + 1
        while end < len(grid.cells) and not grid.follows_gap(end):
            end += 1
        return first + np.flatnonzero(is_filled[: end - first].any(axis=1))

    def _has_the_shape(self) -> bool:
        labels = [_mark(self.grid.text(code)) for code in self.grid.cells[self.header, self._columns]]
        if len(labels) < 2 or MARKS.issuperset(labels) or self._has_header_above():
            return False
        return all(map(self._has_marks, (self.grid.cells[: SHEETS.top_rows], self.grid.cells)))

    def _has_header_above(self) -> bool:
        rows = self.grid.cells[: self.header, [self.corner, *self._columns]].tolist()
        return not self.grid.follows_gap(self.header) and any(
            all(row) and len({*row}) == len(row) for row in rows
        )

    def _marks(self, cells: Codes) -> list[str]:
        return [_mark(self.grid.text(code)) for code in np.unique(cells[self.header + 1 :, self._columns])]

    def _has_marks(self, cells: Codes) -> bool:
        return MARKS.issuperset(marks := self._marks(cells)) and any(marks)

    def _is_mostly_marks(self) -> bool:
        body = self.grid.cells[self.header + 1 : self.header + SHEETS.top_rows, self._columns]
        return 2 * sum(_mark(self.grid.text(code)) in MARKS for code in body.ravel().tolist()) > body.size

    def _check(self, sides: list[int], warnings: list[str]) -> None:
        grid, header, rows = self.grid, self.grid.row(self.header), self._rows
        if not len(rows) or not self._columns:
            raise grid.error(self.header, f"the matrix is empty; {HOW_TO_WRITE}")
        for j in (j for j, name in enumerate(header) if not name and j != self.corner):
            for i in rows[grid.cells[rows, j] != 0][:1]:
                if j > self.corner and _mark(grid.text(grid.cells[i, j])) in MARKS:
                    raise grid.error(
                        i, f"there is a mark in column {letters(j)}, which has no value at the top"
                    )
                warnings.append(f"{grid.at(i)}: column {letters(j)} has no name, so it is left out")
        for i in rows[~grid.cells[rows][:, [*sides, self.corner]].all(axis=1)][:1]:
            raise grid.error(i, "this row of the matrix has no value at its side")
        if rows[-1] + 1 < len(grid.cells):
            warnings.append(f"{grid.at(rows[-1] + 1)}: the notes from here on are left out")

    def _marked(self, body: Codes) -> Mask:
        """An x is a yes, unless ticks say yes and it fills the rest."""
        present, places = first_seen(body.ravel())
        marks = [_mark(self.grid.text(code)) for code in present]
        if self._has_costs:
            return np.array([mark == "0" or mark not in {"", *_NO} for mark in marks])[places]
        yes, crosses, no = (set(marks) & kind for kind in (YES | _TICKS, _CROSSES, _NO))
        for code, mark in zip(present, marks):
            if mark not in MARKS:
                raise self._error(
                    body, code, "is no mark; write x or yes where a pair fits, or else no or nothing"
                )
            if mark in crosses and yes and (no or "" in marks):
                raise self._error(
                    body, code, f"could mean yes or no beside {shown(min(yes))}; write one of those"
                )
            if mark in no and not yes | crosses and "" in marks:
                raise self._error(body, code, "is the only kind of mark; write yes where a pair fits")
        return np.array([mark in (yes or crosses) for mark in marks])[places]

    def _error(self, body: Codes, code: int, cause: str) -> InputError:
        i, j = np.argwhere(body == code)[0]
        label = self.grid.text(self.grid.cells[self.header, self._columns[j]])
        return self.grid.error(self._rows[i], f"under {shown(label)}, {shown(self.grid.text(code))} {cause}")


def _mark(text: str) -> str:
    return text.casefold().removeprefix("'").removesuffix("\ufe0f").removesuffix(".0")


def _option_of(grid: CellGrid, labels: Codes, options: dict[str, Option]) -> str | None:
    """The only one that has most of these labels among its values."""
    meanings = [readings(grid.text(code)) for code in labels]
    hits = {x.name: sum(any(a in x.places for a in each) for each in meanings) for x in options.values()}
    best = [name for name, count in hits.items() if 2 * count > len(labels) and count == max(hits.values())]
    return best[0] if len(best) == 1 else None
