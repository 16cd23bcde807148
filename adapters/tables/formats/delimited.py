"""From a text file to its cells.

Python's `csv` parses it. That takes up to six times as long as pandas, so after the first rows, each block
that is a plain rectangle goes to `numpy.loadtxt`, and no Python object is made for a repeated cell.
"""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from strongprop.errors import InputError

from .. import limits
from ..grid import INTEGER_DIGITS, CellGrid, Codes, Numbering
from ..params import SHEETS
from .decoding import as_utf8
from .separators import separator_of, starts_with_prose

_QUOTED = rb'"(?:[^"]++|"")*+"'
_WORD = 8  # bytes
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)  # of Fibonacci hashing


def read_lines(data: bytes, name: str, place: str, log: limits.ReadingLog) -> CellGrid:
    """Each line is one cell."""
    lines = as_utf8(data, place, log.warnings).decode().split("\n")
    limits.check(limits.TEXTS, len(lines), place)
    return CellGrid.of(name, place, ["", *lines], np.arange(1, len(lines) + 1, dtype=np.int32)[:, None])


def read_csv(data: bytes, name: str, place: str, log: limits.ReadingLog) -> CellGrid:
    data = as_utf8(data, place, log.warnings)
    separator, start = separator_of(data, place)
    parser = _BlockParser(data[start:], separator, place, log)
    cells = parser.cells()
    grid = CellGrid.of(name, place, list(parser.texts), cells)
    return replace(grid, separator=separator, starts_with_prose=starts_with_prose(data, separator))


class _BlockParser:
    """Parses a file a block of rows at a time, and numbers the different texts."""

    def __init__(self, data: bytes, separator: str, place: str, log: limits.ReadingLog) -> None:
        self._data, self._separator, self._place, self._log = data, separator, place, log
        self._mark = re.escape(separator.encode())
        # If no quote begins a cell, all are text, as in 26" wheel.
        has_quotes = b'"' in data and re.search(rb'"(?<![^%b\n \t\xa0]")' % self._mark, data)
        self._quote = '"' if has_quotes else None
        self._widths: list[int] = []  # of the columns, in bytes
        self._rows = 0
        self.texts = Numbering("")

    def cells(self) -> Codes:
        blocks = list(self._blocks(self._data))
        if self._quote and not all(map(self._has_plain_quotes, blocks)):
            blocks = list(self._blocks(self._with_plain_quotes()))
        parts: list[Codes] = []
        for block in blocks:
            part = self._by_numpy(block) if parts else None
            parts.append(part := self._by_csv(block) if part is None else part)
            self._rows += len(part)
            self._log.count(limits.ROWS, len(part), self._place)
            self._log.count(limits.CELLS, part.size, self._place)
            limits.check(limits.TEXTS, len(self.texts), self._place)
        width, row = max(part.shape[1] for part in parts), 0
        limits.check(limits.CELLS, self._rows * width, self._place)
        cells = np.zeros((self._rows, width), dtype=np.int32, order="F")
        for part in parts:
            cells[row : (row := row + len(part)), : part.shape[1]] = part
        return cells

    def _blocks(self, data: bytes) -> Iterator[bytes]:
        """Each ends at a line's end that is not within quotes."""
        start, size = 0, SHEETS.sample_bytes
        while start < len(data):
            end = data.find(b"\n", min(start + size, len(data) - 1)) + 1
            quotes = data.count(b'"', start, end) if self._quote else 0
            while quotes % 2 and end < len(data):
                quotes += data.count(b'"', end, end := data.find(b"\n", end) + 1)
            yield data[start:end]
            start, size = end, SHEETS.block_bytes

    def _has_plain_quotes(self, block: bytes) -> bool:
        """Whether they stand only around whole cells, or doubled within those."""
        text = np.frombuffer(block, dtype=np.uint8)
        quotes, is_edge = (
            np.flatnonzero(text == ord('"')),
            np.isin(range(256), [*b'"\n', ord(self._separator)]),
        )
        outside = text.take(quotes[::2] - 1), text.take(quotes[1::2] + 1)
        return len(quotes) % 2 == 0 and all(is_edge.take(each).all() for each in outside)

    def _with_plain_quotes(self) -> bytes:
        """People put spaces around quotes, and quotes inside cells. `csv` would drop or misread them."""
        spaces = rb"(?:(?!%b)[ \t]|\xc2\xa0)*+" % self._mark
        cell = (
            rb"(?<![^%(mark)b\n])(?:%(spaces)b(?P<quoted>%(quoted)b)%(spaces)b(?=[%(mark)b\n])"
            rb'|%(spaces)b(?P<unclosed>")(?!(?:[^"%(mark)b\n]|"")*+")|[^"%(mark)b\n]*+"[^%(mark)b\n]*+)'
        ) % {b"mark": self._mark, b"spaces": spaces, b"quoted": _QUOTED}

        def plain(found: re.Match[bytes]) -> bytes:
            if found["unclosed"]:
                row = re.sub(cell, b"", self._data[: found.start()]).count(b"\n") + 1
                cause = "a cell opens a quote, and does not end with its closing one"
                raise InputError(f"{self._place}, row {row}: {cause}")
            return found["quoted"] or b'"%b"' % found[0].replace(b'"', b'""')

        return re.sub(cell, plain, self._data)

    def _by_csv(self, block: bytes) -> Codes:
        last = block.rfind(b"\n", 0, -1) + 1
        last_row = self._rows + block.count(b"\n")
        limits.check(limits.ROW_BYTES, len(block) - last, f"{self._place}, row {last_row}")
        longest_cell = csv.field_size_limit(max(len(block), csv.field_size_limit()))
        try:
            rows = list(
                csv.reader(io.StringIO(block.decode()), delimiter=self._separator, quotechar=self._quote)
            )
        finally:
            csv.field_size_limit(longest_cell)
        counts = np.array(list(map(len, rows)))
        limits.check(limits.COLUMNS, counts.max(), f"{self._place}, row {self._rows + counts.argmax() + 1}")
        limits.check(limits.CELLS, counts.max() * len(rows), self._place)
        cells = np.zeros((len(rows), counts.max()), dtype=np.int32)
        cells[np.arange(counts.max()) < counts[:, None]] = self.texts.codes(chain.from_iterable(rows))
        self._widths = [_WORD] * counts[-1]
        return cells

    def _by_numpy(self, block: bytes) -> Codes | None:
        """None unless each line is a row, with as many cells as the row before the block."""
        lines = block.count(b"\n")
        if lines < SHEETS.fewest_array_rows or block.isspace():
            return None
        while 0 < lines * sum(self._widths) <= SHEETS.most_padding * len(block):
            kind = np.dtype([("", f"S{width}") for width in self._widths])
            try:
                rows = np.loadtxt(
                    io.BytesIO(block),
                    kind,
                    None,
                    self._separator,
                    encoding="latin1",
                    quotechar=self._quote,
                    ndmin=1,
                )
            except ValueError:
                break
            if len(rows) != lines:
                break
            # A cell that fills its field may have been cut short.
            last_bytes = rows.view(np.uint8).reshape(lines, -1).T[np.cumsum(self._widths) - 1]
            is_full = list(map(np.any, last_bytes))
            if not any(is_full):
                return np.array([self._codes(rows[name].copy()) for name in kind.names or ()]).T
            self._widths = [
                n + full * _WORD * max(1, n // (2 * _WORD)) for n, full in zip(self._widths, is_full)
            ]
        return None

    def _codes(self, column: NDArray[np.bytes_]) -> Codes:
        """A cell that equals the one that holds its slot of a hash table takes that one's code."""
        if (integers := _integers(column)) is not None:
            return ~integers
        words, rows = column.view(np.uint64).reshape(len(column), -1).T, np.arange(len(column))
        hashes, bits = np.zeros(len(column), dtype=np.uint64), len(column).bit_length() + 1
        for word in words:
            hashes = (hashes ^ (hashes >> np.uint64(32)) ^ word) * _GOLDEN_RATIO
        slots, holders = (hashes >> np.uint64(64 - bits)).view(np.int64), np.empty(2**bits, dtype=np.intp)
        holders[slots] = rows
        twins = holders.take(slots)
        for word in words:
            np.copyto(twins, rows, where=word[twins] != word)
        own, codes = np.flatnonzero(twins == rows), np.empty(len(column), dtype=np.int32)
        codes[own] = self.texts.codes(map(bytes.decode, column[own].tolist()))
        return codes.take(twins)


def _integers(column: NDArray[np.bytes_]) -> Codes | None:
    """The numbers, if every cell is a short one with no sign and no leading zero."""
    characters = column.view(np.uint8).reshape(len(column), -1).T
    if not column[-1].isdigit() or characters[INTEGER_DIGITS:].any():
        return None
    numbers = np.zeros(len(column), dtype=np.int32)
    for i, character in enumerate(map(np.ascontiguousarray, characters)):
        digit, is_filled = character - np.uint8(ord("0")), character > 0 if i else np.True_
        if not is_filled.any():
            break
        if (is_filled & ((digit > 9) | ((numbers == 0) & (i == 1)))).any():
            return None
        numbers += (9 * numbers + digit) * is_filled
    return numbers
