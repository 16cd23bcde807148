"""From the text of a table to an array. Most bytes of most files pass through here."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from strongprop.errors import InputError
from strongprop.limits import Clock
from strongprop.model.encoding import ANY_INTEGER

from ..params import XCSP
from .elements import excerpt
from .words import integer, value_set

Integers = NDArray[np.int64]

_CELL_BYTES = b"0123456789+-*"
_SPACES = b" \t\r\n"
_TO_SPACES = bytes.maketrans(b"\t\r\n", b"   ")
_TO_COMMAS = bytes.maketrans(b") |", b",,,")
_DIGIT_VALUES = bytes(byte - 48 if 48 <= byte <= 57 else 0 for byte in range(256))
_SPLIT_CELL = re.compile(rb"[-+*\d]\s+[-+*\d]")
_MOST_DIGITS = 18  # so many always fit


def parenthesised(text: str, arity: int, clock: Clock) -> Integers:
    """Read XCSP3's `(0,1)(2,*)`, or the `0 2..5` of a unary table."""
    if arity == 1 and "(" not in text:
        cells = [ANY_INTEGER] if text.strip() == "*" else value_set(text)
        return np.array(cells, dtype=np.int64).reshape(-1, 1)
    spaced = text.encode().strip()
    data = spaced.translate(None, _SPACES)
    if len(data) < len(spaced):
        _require_commas(spaced, clock)
    skeleton = data.translate(None, _CELL_BYTES)
    count = len(skeleton) // (arity + 1)
    regular = skeleton == (b"(" + b"," * (arity - 1) + b")") * count
    if data and not (regular and data[:1] + data[-1:] == b"()" and data.count(b")(") == count - 1):
        raise _malformed([row + ")" for row in data.decode().removesuffix(")").split(")")], ",", arity)
    return _cells(data.translate(_TO_COMMAS, b"("), clock).reshape(count, arity)


def _require_commas(data: bytes, clock: Clock) -> None:
    start = 0
    while start < len(data):
        clock.check()
        stop = data.find(b")", start + XCSP.block) + 1 or len(data)
        if split := _SPLIT_CELL.search(data, start, stop):
            raise InputError(f"a comma is missing in a tuple, at {excerpt(split[0].decode())}")
        start = stop


def barred(text: str, arity: int, clock: Clock) -> Integers:
    """Read XCSP 2's `0 1|2 3`."""
    data = text.encode().translate(_TO_SPACES).strip()
    if not data:
        return np.empty((0, arity), dtype=np.int64)
    data += b"|"
    count = data.count(b"|")
    if len(data) < 2 * arity * count:
        raise _malformed(text.split("|"), None, arity)
    regular = (b" " * (arity - 1) + b"|") * count
    if data.translate(None, _CELL_BYTES) != regular or b"| " in data or b" |" in data:
        data = b" ".join(data.split()).replace(b" |", b"|").replace(b"| ", b"|")
        if data.translate(None, _CELL_BYTES) != regular:
            raise _malformed(text.split("|"), None, arity)
    return _cells(data.translate(_TO_COMMAS), clock).reshape(count, arity)


def _malformed(rows: list[str], separator: str | None, arity: int) -> InputError:
    for row in rows:
        cells = (row[1:-1] if separator else row).split(separator)
        plain = not "".join(cells).encode().translate(None, _CELL_BYTES)
        if len(cells) != arity or not plain or (separator and row[0] != "("):
            return InputError(f"the tuple {excerpt(row)} is not a tuple of {arity} integers")
    return InputError(f"the last tuple, {excerpt(rows[-1][:-1])}, is not closed")


def _cells(data: bytes, clock: Clock) -> Integers:
    """Read cells that each end with a comma."""
    if len(data) < XCSP.short_table:
        return _one_by_one(data)
    cells = np.empty(data.count(b","), dtype=np.int64)
    start = filled = 0
    while start < len(data):
        clock.check()
        stop = data.find(b",", start + XCSP.block) + 1 or len(data)
        block = _all_at_once(data[start:stop])
        cells[filled : filled + len(block)] = block
        start, filled = stop, filled + len(block)
    return cells


def _one_by_one(data: bytes) -> Integers:
    cells = data.decode().split(",")[:-1]
    values = {cell: ANY_INTEGER if cell == "*" else integer(cell) for cell in dict.fromkeys(cells)}
    return np.array([values[cell] for cell in cells], dtype=np.int64)


def _all_at_once(data: bytes) -> Integers:
    """Add up the units of all cells, then their tens, and so on. Rare spellings go one by one."""
    characters = np.frombuffer(data, dtype=np.uint8)
    ends = (characters == ord(",")).nonzero()[0]
    lengths = ends.copy()
    lengths[1:] -= ends[:-1] + 1
    longest = int(lengths.max())
    if longest > _MOST_DIGITS or lengths.min() == 0 or b"+" in data:
        return _one_by_one(data)
    digits = np.frombuffer(data.translate(_DIGIT_VALUES), dtype=np.uint8)
    values: Integers = digits.take(ends - 1).astype(np.int64)
    for place in range(1, longest):
        present = digits.take(ends - (place + 1), mode="clip") * (lengths > place)
        values += present.astype(np.int64) * 10**place
    if b"-" in data or b"*" in data:
        first = characters.take(ends - lengths)
        negative, wild = (first == ord("-")) & (lengths > 1), (first == ord("*")) & (lengths == 1)
        if np.count_nonzero(negative | wild) != data.count(b"-") + data.count(b"*"):
            return _one_by_one(data)
        np.negative(values, out=values, where=negative)
        values[wild] = ANY_INTEGER
    return values
