"""Which row of a sheet is its header."""

from __future__ import annotations

import re
from collections.abc import Collection

from .grid import CellGrid
from .marks import is_forbidden
from .params import SHEETS
from .spelling import folded, shown
from .values import looks_like_value

_NOTES = re.compile(r"notes?|info|cover|title|comments?|help|legend")


class HeaderFinder:
    """Looks at the first rows of a grid, each as its filled cells by column."""

    def __init__(self, grid: CellGrid, warnings: list[str]) -> None:
        self._grid, self._warnings = grid, warnings
        self._rows = [grid.filled(i) for i in range(min(len(grid.cells), SHEETS.top_rows))]
        self._first_wide = next((i for i, row in enumerate(self._rows) if len(row) > 1), None)

    def wide_header(self) -> int | None:
        """That of a table of several columns, or None if there is only one."""
        grid, rows, header = self._grid, self._rows, self._first_wide
        if grid.is_tidy:
            return 0
        if header is None or self._has_notes_beside(header):
            return None
        if header and self._lacks_only_the_index(header - 1):
            return header - 1
        while (later := self._after_preamble(header)) is not None:
            header = later
        if (value := next(filter(looks_like_value, rows[header].values()), None)) is not None:
            raise grid.error(
                header,
                f"this should be the header, but {shown(value)} looks like a value; put a row of names "
                "above the values, and an empty row below any title. If the table is one column with "
                "decimal commas, begin it with the line sep=;",
            )
        if not header and grid.starts_with_prose and any(text.count(" ") for text in rows[0].values()):
            self._warnings.append(
                f"{grid.at(0)}: this is taken as the header; if it is a title, put an empty row below it"
            )
        if header and not grid.follows_gap(header):
            if header == len(grid.cells) - 1 and header > 1:
                raise grid.error(header, "this row has more cells than those above it")
            self._warn_of_title(header, 1)
        else:
            self._warn_of_title(header, SHEETS.top_rows)
        return header

    def narrow_header(self, known: Collection[str], has_rows: bool) -> int | None:
        """A title looks like the header of a single column, unless another table has that column. None
        if the sheet is prose, or only a title in a catalogue that `has_rows` elsewhere."""
        grid, texts = self._grid, [next(iter(row.values())) for row in self._rows]
        for i, text in enumerate(texts[: SHEETS.title_rows]):
            if folded(text) in known and (i < 2 or all(" " in line for line in texts[:i])):
                self._warn_of_title(i, int(self.likely_name is None))
                return i
        is_cover = has_rows and len(texts) == 1 and " " in texts[0] and not is_forbidden(grid.name)
        if is_cover or _is_prose(grid.name, texts):
            self._warnings.append(f"{grid.place}: this looks like notes and not a table, so it is left out")
            return None
        header = next((i for i, text in enumerate(texts) if not text.startswith("# ")), 0)
        name, *values = texts[header:]
        if looks_like_value(name):
            raise grid.error(header, f"this should be the header, but {shown(name)} looks like a value")
        if values and not looks_like_value(values[0]):
            if self._is_title(header, name, values):
                self._warn_of_title(header + 1, 0)
                return header + 1
            if len(name.split()) > 2:
                self._warnings.append(
                    f"{grid.at(header)}: {shown(name)} is taken as the header, and not as a title"
                )
        return header

    def _is_title(self, i: int, text: str, below: list[str]) -> bool:
        """Of a single column that no other table has."""
        grid, words, second = self._grid, list(map(_singular, text.split())), _singular(below[0])
        if _singular(text) == (own := _singular(grid.name)):
            return False
        is_apart = bool(below[1:]) and grid.follows_gap(i + 1) and not grid.follows_gap(i + 2)
        if second == own and (words[1:] or is_apart):
            return True
        if is_apart and (words[2:] or all(map(looks_like_value, below[1:]))):
            return True
        if is_apart or (words[1:] and second in words) or (second == own and below[1:]):
            raise grid.error(
                i + 1,
                f"the header could be {shown(text)} or {shown(below[0])}; "
                "delete the title or the empty row, or give the table the name of its column",
            )
        return False

    @property
    def candidates(self) -> list[str]:
        """The folded cells that could be the header of a single column."""
        return [folded(text) for row in self._rows[: SHEETS.title_rows] for text in row.values()]

    @property
    def likely_name(self) -> str | None:
        """The first of them, unless it could well be a title."""
        first = self.candidates[0]
        return None if " " in first else first

    def _has_notes_beside(self, i: int) -> bool:
        """Whether the row is that of a single column, with something else well apart from it."""
        first, second, *_ = self._rows[i]
        below = [len(row) == 1 for row in self._rows[i + 1 :]]
        return second > first + 1 and 2 * sum(below) >= len(below) and bool(i or below)

    def _lacks_only_the_index(self, i: int) -> bool:
        below = self._rows[i + 1]
        return below.get(0, "").isdecimal() and list(self._rows[i]) == list(below)[1:]

    def _after_preamble(self, i: int) -> int | None:
        """The next row of several cells, if this one is only a remark such as the date of an export."""
        grid, rows = self._grid, self._rows
        wide = [k for k in range(i + 1, len(rows)) if len(rows[k]) > 1]
        if not wide:
            return None
        first, *_, last = rows[i].values()
        if (first.endswith(":") and not last.endswith(":")) or (first.startswith("# ") and ":" in first):
            return wide[0]
        if (
            i == 0
            and grid.starts_with_prose
            and wide[1:]
            and not any(map(looks_like_value, rows[wide[0]].values()))
        ):
            is_shorter = len(rows[0]) < len(rows[wide[0]]) == len(rows[wide[1]])
            if is_shorter or grid.follows_gap(1) or any(map(looks_like_value, rows[0].values())):
                return wide[0]
        gap = next((k for k in range(i + 1, len(rows)) if grid.follows_gap(k)), len(rows))
        below = [k for k in wide if k >= gap]
        if len(below) < 2 or any(map(looks_like_value, rows[below[0]].values())):
            return None
        has_value = any(map(looks_like_value, rows[i].values()))
        is_narrower = max(map(len, rows[i:gap])) < min(len(rows[k]) for k in below)
        is_alone = wide[0] == below[0]  # or else it may head a table of its own
        return below[0] if is_narrower + is_alone + has_value > 1 else None

    def _warn_of_title(self, header: int, usual_lines: int) -> None:
        lines = [row for row in self._rows[:header] if not next(iter(row.values())).startswith("#")]
        if len(lines) > usual_lines or any(len(row) > 1 for row in lines):
            self._warnings.append(
                f"{self._grid.at(header)}: this is taken as the header, and what is above is left out"
            )


def _is_prose(name: str, lines: list[str]) -> bool:
    if _NOTES.fullmatch(folded(name)):
        return any(len(line.split()) > 2 for line in lines)
    return all(len(line.split()) > 3 and line.endswith((".", "!", "?", ":")) for line in lines[1:] or lines)


def _singular(word: str) -> str:
    return folded(word).removesuffix("s")
