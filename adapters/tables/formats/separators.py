"""Which character parts the cells of a text file."""

from __future__ import annotations

import re
from collections import Counter

from strongprop.errors import InputError

from ..params import SHEETS

_NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}
_DECLARED = re.compile(rb'"?sep=([\t -/:-@|~^])"?[,;\t ]*(?=\n)', re.IGNORECASE)
_QUOTED = re.compile(r'(?<![^,;\t|\n ])"(?:[^"]|"")*+"')


def separator_of(data: bytes, place: str) -> tuple[str, int]:
    """The separator, and how many bytes of the file only serve to declare it."""
    if (declared := _DECLARED.match(data)) and declared[1] != b'"':
        return declared[1].decode(), declared.end()
    lines = _QUOTED.sub("q", data[: SHEETS.sample_bytes].decode(errors="ignore")).split("\n")
    if len(data) > SHEETS.sample_bytes and len(lines) > 1:
        lines.pop()
    rows = {number: line for number, line in enumerate(lines[: SHEETS.sample_rows], 1) if line.strip(" ,;\t")}
    fits = {mark: _fit([line.count(mark) for line in _trimmed(rows, mark)]) for mark in _NAMES}
    best = [mark for mark in _NAMES if fits[mark] == max(fits.values()) and fits[mark][1]]
    if not best:
        return ",", 0
    first, *others = rows.values()
    is_title = best == [","] and first.count(",") == first.count(", ") and len(first.split()) > 2
    if is_title and others[1:] and not any("," in line or "|" in line for line in others):
        return "|", 0  # which parts nothing, for this is a single column
    if len(best) > 1 and best[0] != "\t":
        number, line = next((n, line) for n, line in rows.items() if best[0] in line or best[1] in line)
        # Prose has a space after its punctuation.
        best = [mark for mark in best if line.count(mark) > line.count(f"{mark} ")] or best
        if len(best) > 1:
            raise InputError(
                f"{place}, row {number}: the separator could be {_NAMES[best[0]]} or {_NAMES[best[1]]}; "
                f"say which in a first line, such as sep={best[0]}"
            )
    return best[0], 0


def starts_with_prose(data: bytes, separator: str) -> bool:
    """Whether only the first line has a space after each separator, as a title typed by hand does."""
    first, second, *_ = *filter(bytes.strip, data[: SHEETS.sample_bytes].splitlines()), b"", b""
    mark = separator.encode()
    if mark == b"\t" or b'"' in first or b" " + mark in first:
        return False
    return 0 < first.count(mark) == first.count(mark + b" ") and mark + b" " not in second


def _trimmed(rows: dict[int, str], mark: str) -> list[str]:
    """A tab beside another separator is only a space."""
    if mark != "\t":
        return list(rows.values())
    return [re.sub(r"\t(?=[,;])|(?<=[,;])\t", "", line) for line in rows.values()]


def _fit(counts: list[int]) -> tuple[int, bool]:
    """The rows with the commonest number of separators, less the other rows below the first of them."""
    usual = Counter(filter(None, counts)).most_common(1)
    if not usual:
        return -len(counts), False
    count, rows = usual[0]
    return 2 * rows - (len(counts) - counts.index(count)), True
