"""A model's short constraints as arrays, read straight from their bytes.

A modelling layer writes hundreds of thousands, and protobuf takes microseconds to hand each to Python.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from ortools.sat import cp_model_pb2

from . import wire

Integers = NDArray[np.int64]

_SHORT = 128  # bytes; below it, each length within a message takes one byte
_LENGTH_DELIMITED = 2  # protobuf's wire type for lists and messages


class Lists(NamedTuple):
    """One list of integers for each constraint."""

    items: Integers
    starts: Integers
    lengths: Integers

    def nth(self, n: int, chosen: Integers) -> Integers:
        return self.items[self.starts[chosen] + n]

    def joined(self, chosen: Integers) -> Integers:
        lengths = self.lengths[chosen]
        shifts = self.starts[chosen] - (lengths.cumsum() - lengths)
        places: Integers = np.arange(lengths.sum()) + shifts.repeat(lengths)
        return self.items[places]


class Columns:
    """A list is empty where a constraint is long, or of another kind."""

    def __init__(self, constraints: Sequence[bytes]) -> None:
        short = [data if len(data) < _SHORT else b"" for data in constraints]
        joined = b"".join(short) + bytes(2)
        self._bytes, self._items = np.frombuffer(joined, dtype=np.uint8), wire.integers(joined)
        self._items_before = np.concatenate([[0], (self._bytes < 128).cumsum(dtype=np.int32)])
        lengths = np.fromiter(map(len, short), np.int64, len(short))
        ends = lengths.cumsum()
        whole, linear = cp_model_pb2.ConstraintProto, cp_model_pb2.LinearConstraintProto
        # Protobuf writes the fields in the order of their numbers.
        _, after_name = self._field(whole, "name", ends - lengths, ends)
        self.when, body = self._lists(whole, "enforcement_literal", after_name, ends)
        self.conjuncts, _ = self._lists(
            cp_model_pb2.BoolArgumentProto, "literals", *self._field(whole, "bool_and", body, ends)
        )
        start, end = self._field(whole, "linear", body, ends)
        self.scope, start = self._lists(linear, "vars", start, end)
        self.coefficients, start = self._lists(linear, "coeffs", start, end)
        self.ends, _ = self._lists(linear, "domain", start, end)

    def _field(self, message: Any, name: str, at: Integers, end: Integers) -> tuple[Integers, Integers]:
        """Where its content starts and ends, if it comes next; else both are `at`."""
        tag = message.DESCRIPTOR.fields_by_name[name].number << 3 | _LENGTH_DELIMITED
        is_there = (at < end) & (self._bytes[at] == tag)
        start = at + 2 * is_there
        return start, start + self._bytes[at + 1] * is_there

    def _lists(self, message: Any, name: str, at: Integers, end: Integers) -> tuple[Lists, Integers]:
        start, end = self._field(message, name, at, end)
        first = self._items_before[start]
        return Lists(self._items, first, self._items_before[end] - first), end
