"""From a text file to its cells.

Python's `csv` parses it. That takes too long for a million rows, and so does `numpy.loadtxt`. So after the
first rows, each block that is a plain rectangle is cut up on arrays, with no Python object for each cell.
"""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, takewhile

import numpy as np
from numpy.typing import NDArray

from strongprop.errors import InputError

from .. import limits
from ..grid import CellGrid, Codes, Indices, Mask, Numbering
from ..params import SHEETS
from .decoding import as_utf8
from .separators import separator_of, starts_with_prose

Words = NDArray[np.uint64]

_QUOTED = rb'"(?:[^"]++|"")*+"'
_QUOTE, _LINE_FEED = b'"\n'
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
    grid = CellGrid.of(name, place, *parser.parsed())
    return replace(grid, separator=separator, starts_with_prose=starts_with_prose(data, separator))


class _BlockParser:
    """Parses a file a block of rows at a time, and numbers the different texts."""

    def __init__(self, data: bytes, separator: str, place: str, log: limits.ReadingLog) -> None:
        self._data, self._separator, self._place, self._log = data, separator, place, log
        self._mark = re.escape(separator.encode())
        # If no quote begins a cell, all are text, as in 26" wheel.
        has_quotes = b'"' in data and re.search(rb'"(?<![^%b\n \t\xa0]")' % self._mark, data)
        self._quote = '"' if has_quotes else None
        self._rows = 0
        # Each block numbers its different cells afresh. These are the cells, each batch with its numbers.
        self._count = 1
        self._texts: list[tuple[Codes, list[str]]] = [(np.zeros(1, dtype=np.int32), [""])]
        self._words: dict[int, list[tuple[Codes, Words]]] = {}  # by their width

    def parsed(self) -> tuple[list[str], Codes]:
        """The texts, few of them twice, and the cells."""
        blocks = list(self._blocks(self._data))
        if self._quote and not all(map(self._has_plain_quotes, blocks)):
            blocks = list(self._blocks(self._with_plain_quotes()))
        parts: list[Codes] = []
        for block in blocks:
            part = self._by_arrays(block) if parts else None
            parts.append(part := self._by_csv(block) if part is None else part)
            self._rows += len(part)
            self._log.count(limits.ROWS, len(part), self._place)
            self._log.count(limits.CELLS, part.size, self._place)
        width, row = max(part.shape[1] for part in parts), 0
        limits.check(limits.CELLS, self._rows * width, self._place)
        cells = np.zeros((self._rows, width), dtype=np.int32, order="F")
        texts, places = self._merged()
        for part in parts:
            for j, column in enumerate(part.T):  # which holds only integers, or none
                cells[row : row + len(part), j] = column if column[0] < 0 else places.take(column)
            row += len(part)
        return texts, cells

    def _merged(self) -> tuple[list[str], Codes]:
        """The texts of all blocks, and the place among them of each number that was given out."""
        texts: list[str] = []
        places = np.empty(self._count, dtype=np.int32)
        for numbers, own in self._texts:
            places[numbers] = len(texts) + np.arange(len(own))
            texts += own
        for batches in self._words.values():
            numbers, words = map(np.concatenate, zip(*batches))
            words, codes = _distinct(words)
            limits.check(limits.TEXTS, len(words), self._place)
            places[numbers] = len(texts) + codes
            joined = b"\0".join(words.view(f"S{words[0].nbytes}").ravel().tolist()).decode()
            texts += (joined.replace('""', '"') if self._quote else joined).split("\0")
        limits.check(limits.TEXTS, len(set(texts)) if len(texts) > limits.TEXTS.most else 0, self._place)
        return texts, places

    def _blocks(self, data: bytes) -> Iterator[bytes]:
        """Each ends at a line's end that is not within quotes."""
        text, start, size = np.frombuffer(data, dtype=np.uint8), 0, SHEETS.sample_bytes
        while start < len(data):
            end = data.find(b"\n", min(start + size, len(data) - 1)) + 1
            quotes = np.count_nonzero(text[start:end] == _QUOTE) if self._quote else 0
            while quotes % 2 and end < len(data):
                quotes += data.count(b'"', end, end := data.find(b"\n", end) + 1)
            yield data[start:end]
            start, size = end, SHEETS.block_bytes

    def _has_plain_quotes(self, block: bytes) -> bool:
        """Whether they stand only around whole cells, or doubled within those."""
        text = np.frombuffer(block, dtype=np.uint8)
        is_quote = text == _QUOTE
        is_text, is_within = (
            ~is_quote & (text != ord(self._separator)) & (text != _LINE_FEED),
            _within(is_quote),
        )
        opens_late, closes_early = (
            is_text[:-1] & ~is_within[:-1] & is_quote[1:],
            is_quote[:-1] & is_text[1:] & ~is_within[1:],
        )
        return not (is_within[-1] or opens_late.any() or closes_early.any())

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

    def _new_numbers(self, count: int) -> Codes:
        self._count += count
        return np.arange(self._count - count, self._count, dtype=np.int32)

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
        codes = (numbering := Numbering()).codes(chain.from_iterable(rows))
        self._texts.append((numbers := self._new_numbers(len(numbering)), list(numbering)))
        cells[np.arange(counts.max()) < counts[:, None]] = numbers[codes]
        return cells

    def _by_arrays(self, block: bytes) -> Codes | None:
        """None unless its rows are many, and have equally many cells of moderate length."""
        text = np.frombuffer(block, dtype=np.uint8)
        is_end = (text == ord(self._separator)) | (text == _LINE_FEED)
        ends = np.flatnonzero(is_end & ~_within(text == _QUOTE) if self._quote else is_end)
        ends_row = text.take(ends) == _LINE_FEED
        width, height = int(ends_row.argmax()) + 1, np.count_nonzero(ends_row)
        if (
            height < SHEETS.fewest_array_rows
            or width * height != len(ends)
            or not ends_row[width - 1 :: width].all()
        ):
            return None
        columns, padded = [], block + bytes(SHEETS.longest_array_cell + _WORD)
        for j in range(width):
            starts = ends[j - 1 :: width] + 1 if j else np.append(0, ends[width - 1 : -1 : width] + 1)
            lengths = ends[j::width] - starts
            if lengths.max() > SHEETS.longest_array_cell:
                return None
            if self._quote:
                is_quoted = text.take(starts) == _QUOTE
                starts, lengths = starts + is_quoted, lengths - 2 * is_quoted
            columns.append(self._codes(_words(padded, starts, lengths)))
        return np.array(columns).T

    def _codes(self, words: Words) -> Codes:
        if (integers := _integers(words)) is not None:
            return ~integers
        words, codes = _distinct(words)
        self._words.setdefault(words.shape[1], []).append((numbers := self._new_numbers(len(words)), words))
        return numbers.take(codes)


def _distinct(words: Words) -> tuple[Words, Codes]:
    """The different rows, and each one's place among them. One that loses its slot to another may repeat."""
    rows, bits, hashes = np.arange(len(words)), len(words).bit_length() + 1, words[:, 0] * _GOLDEN_RATIO
    for word in words.T[1:]:
        hashes = (hashes ^ (hashes >> np.uint64(32)) ^ word) * _GOLDEN_RATIO
    slots, holders = (hashes >> np.uint64(64 - bits)).view(np.int64), np.empty(2**bits, dtype=np.intp)
    holders[slots] = rows
    twins = holders.take(slots)
    unequal = np.flatnonzero(words.take(twins, axis=0) != words) // words.shape[1]
    twins[unequal] = unequal
    own, codes = np.flatnonzero(twins == rows), np.empty(len(words), dtype=np.int32)
    codes[own] = rows[: len(own)]
    return words[own], codes.take(twins)


def _within(is_quote: Mask) -> Mask:
    """True from each opening quote up to its closing one: `logical_xor.accumulate`, 64 places at a time."""
    packed = np.packbits(is_quote, bitorder="little")
    words = np.concatenate([packed, np.zeros(-len(packed) % _WORD, dtype=np.uint8)]).view("<u8")
    for shift in (1, 2, 4, 8, 16, 32):
        words ^= words << np.uint64(shift)
    words[1:] ^= -np.bitwise_xor.accumulate(words[:-1] >> np.uint64(63))
    return np.unpackbits(words.view(np.uint8), count=len(is_quote), bitorder="little").view(np.bool_)


def _words(data: bytes, starts: Indices, lengths: Indices) -> Words:
    """A row for each cell: its bytes, and zeros up to a whole number of words."""
    size = _WORD * max(1, -(-int(lengths.max()) // _WORD))
    windows = np.ndarray(len(data) - size + 1, f"V{size}", data, strides=(1,))
    masks = np.tri(size + 1, size, -1, dtype=np.uint8) * np.uint8(255)
    words: Words = windows[starts].view(np.uint64).reshape(len(starts), -1)
    return words & masks.view(np.uint64).take(lengths, axis=0)


def _integers(words: Words) -> Codes | None:
    """The numbers, if every cell is one of at most eight digits, with no sign and no leading zero."""
    if words.shape[1] > 1 or not words[-1].tobytes().rstrip(b"\0").isdigit():
        return None
    characters = np.ascontiguousarray(words.view(np.uint8).T)
    digits, is_filled = characters - np.uint8(ord("0")), characters > 0
    if not is_filled[0].all() or (is_filled & (digits > 9)).any() or (is_filled[1] & (digits[0] == 0)).any():
        return None
    numbers: Codes = digits[0].astype(np.int32)
    for digit, is_more in zip(digits[1:], takewhile(np.any, is_filled[1:])):
        numbers += (9 * numbers + digit) * is_more
    return numbers
