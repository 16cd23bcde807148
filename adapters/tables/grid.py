"""The cells of a file, a sheet or a DataFrame, before anything is known of what they mean."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import compress, count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from strongprop.errors import InputError

from .params import SHEETS
from .spelling import trimmed

Codes = NDArray[np.int32]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

UNCALCULATED = "\ue000formula"  # the text of a formula that has no saved result
_INTEGER_DIGITS = 9  # that a code can hold


class Numbering(defaultdict[Any, int]):
    """Numbers the different items 0, 1, 2, ... as they are looked up."""

    def __init__(self, *first: Any) -> None:
        super().__init__(count().__next__)
        self.codes(first)

    def codes(self, items: Iterable[Any]) -> Codes:
        return np.fromiter(map(self.__getitem__, items), dtype=np.int32)


@dataclass(eq=False)
class CellGrid:
    """The rows that are not blank. A cell is a place in `texts`, or ~n for the plain integer n."""

    name: str
    place: str  # for messages: the file, and the sheet
    texts: list[str]  # trimmed and different, the blank one first
    cells: Codes
    numbers: Indices  # of the rows, as the user sees them
    separator: str = ""
    starts_with_prose: bool = False  # its first row may be a sentence, cut up at its commas
    is_tidy: bool = False  # known to be a header and its rows, with nothing around them
    workbook: str = ""  # the name of the file, if this is one of its sheets
    summing: frozenset[int] = frozenset()  # the numbers of the rows with a formula that sums its column

    @classmethod
    def of(cls, name: str, place: str, texts: list[str], cells: Codes, first_row: int = 1) -> CellGrid:
        """From texts that are not yet trimmed, and the cells of all rows, which are recoded in place."""
        texts, codes = different(trimmed(texts))
        recoded = np.arange(len(texts), dtype=np.int32)
        for i in compress(count(), map(str.isdigit, texts)):
            if len(text := texts[i]) <= _INTEGER_DIGITS and text.isascii() and text == str(int(text)):
                recoded[i] = ~int(text)
        recoded = recoded.take(codes)
        for part in slices(len(cells)):
            block = cells[part].T
            np.copyto(block, recoded.take(block, mode="clip"), where=block > 0)
        kept = (
            np.arange(len(cells)) if cells[:, :1].all() and cells.size else np.flatnonzero(cells.any(axis=1))
        )
        return cls(name, place, texts, cells if len(kept) == len(cells) else cells[kept], kept + first_row)

    def text(self, code: int) -> str:
        return self.texts[code] if code >= 0 else str(~code)

    def row(self, i: int) -> list[str]:
        return list(map(self.text, self.cells[i].tolist()))

    def filled(self, i: int) -> dict[int, str]:
        """The cells of a row that are not blank, by column."""
        return {j: self.text(self.cells[i, j]) for j in np.flatnonzero(self.cells[i]).tolist()}

    def at(self, i: int) -> str:
        number = self.numbers[i]
        return f"{self.place}, row {number}" if number >= 0 else self.place

    def error(self, i: int, cause: str) -> InputError:
        return InputError(f"{self.at(i)}: {cause}")

    def follows_gap(self, i: int) -> bool:
        return 0 < i < len(self.numbers) and bool(self.numbers[i] > self.numbers[i - 1] + 1)

    def require_results(self, rows: Iterable[int], columns: list[int]) -> None:
        """Refuse a formula among these cells that was never calculated."""
        if self.workbook and UNCALCULATED in self.texts:
            rows = list(rows)
            for i, j in np.argwhere(self.cells[rows][:, columns] == self.texts.index(UNCALCULATED)):
                raise self.error(
                    rows[i],
                    f"the formula in {letters(columns[j])}{self.numbers[rows[i]]} has no saved result; "
                    "open the workbook in a spreadsheet program, recalculate it and save it",
                )


def letters(column: int) -> str:
    """A, B, ..., Z, AA, ..."""
    before, last = divmod(column, 26)
    return (letters(before - 1) if before else "") + chr(ord("A") + last)


def different(items: list[Any]) -> tuple[list[Any], Codes]:
    """The different items in order of appearance, and each one's place among them."""
    hashes = np.fromiter(map(hash, items), dtype=np.int64, count=len(items))
    ordered, twins = np.sort(hashes), np.arange(len(items), dtype=np.int32)
    if not len(shared := ordered[1:][ordered[1:] == ordered[:-1]]):
        return items, twins
    suspects = np.flatnonzero(np.isin(hashes, shared)).tolist()  # a dict of all would take twice as long
    first: dict[Any, int] = {}
    twins[suspects] = [first.setdefault(items[i], i) for i in suspects]
    is_first = twins == np.arange(len(items))
    return list(compress(items, is_first.tolist())), np.cumsum(is_first, dtype=np.int32).take(twins) - 1


def first_seen(codes: Codes) -> tuple[Codes, Codes]:
    """As `different`, for an array."""
    least = int(codes.min(initial=0))
    if (span := int(codes.max(initial=0)) - least + 1) > 4 * len(codes) + 1:  # too sparse to index an array
        present, keys = np.unique(codes, return_inverse=True)
        order, places = first_seen(keys.astype(np.int32))
        return present[order], places
    place_of, places = np.full(span, -1, dtype=np.int32), np.empty(len(codes), dtype=np.int32)
    found, seen = [codes[:0]], 0
    for part in slices(len(codes)):
        keys = np.subtract(codes[part], least, dtype=np.intp)
        places[part] = place_of.take(keys)
        if len(new := keys[places[part] < 0]):
            turns = np.arange(len(new), dtype=np.int32)
            place_of[new[::-1]] = turns[::-1]
            new = new[place_of.take(new) == turns]
            place_of[new] = seen + turns[: len(new)]
            found.append((new + least).astype(np.int32))
            places[part], seen = place_of.take(keys), seen + len(new)
    return np.concatenate(found), places


def slices(count: int) -> Iterator[slice]:
    return (slice(start, start + SHEETS.cached_rows) for start in range(0, count, SHEETS.cached_rows))
