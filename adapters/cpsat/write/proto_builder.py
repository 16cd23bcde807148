"""A CpModelProto in its text form, which is several times quicker to build than through CpModel."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from strongprop.errors import LimitError
from strongprop.expressions.operators import Interval
from strongprop.limits import Clock
from strongprop.model.domain import LARGEST_INTEGER

from ..proto import wrapper
from .intervals import Intervals, flat
from .params import WRITER


class LinearExpression(NamedTuple):
    """It prints as a LinearExpressionProto."""

    weights: dict[int, int]  # none is 0
    offset: int = 0

    def __str__(self) -> str:
        return f"{{vars:{list(self.weights)} coeffs:{list(self.weights.values())} offset:{self.offset}}}"


class ProtoBuilder:
    """A literal is a variable's number, or its complement `~x` for the negation."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.ranges: list[Interval] = []
        self.constraints: list[str] = []
        self.objective = ""
        self._domains: list[Intervals] = []
        self._rows: dict[int, Sequence[int]] = {}  # of tables, which are too long for text

    def add_variable(self, intervals: Intervals) -> int:
        if max(-intervals[0][0], intervals[-1][1]) > LARGEST_INTEGER:
            raise LimitError("a term may exceed the 62 bits that CP-SAT computes with")
        self._domains.append(intervals)
        self.ranges.append((intervals[0][0], intervals[-1][1]))
        return len(self.ranges) - 1

    def add(self, kind: str, fields: str, when: Sequence[int] = ()) -> int:
        """It is in force when all those literals are true."""
        enforcement = f"enforcement_literal:{list(when)} " if when else ""
        self.constraints.append(f"constraints{{{enforcement}{kind}{{{fields}}}}}")
        if not len(self.constraints) % WRITER.batch:
            self.clock.check()
        return len(self.constraints) - 1

    def add_linear(self, weights: dict[int, int], intervals: Intervals, when: Sequence[int] = ()) -> None:
        if max(-intervals[0][0], intervals[-1][1], *map(abs, weights.values())) > LARGEST_INTEGER:
            raise LimitError("a sum may exceed the 62 bits that CP-SAT computes with")
        self.add(
            "linear", f"vars:{list(weights)} coeffs:{list(weights.values())} domain:{flat(intervals)}", when
        )

    def add_table(self, scope: Iterable[int], cells: Sequence[int], allowed: bool) -> None:
        columns = repeated("exprs", [LinearExpression({x: 1}) for x in scope])
        self._rows[self.add("table", columns if allowed else f"{columns} negated:true")] = cells

    def bounds_of(self, weights: dict[int, int]) -> Interval:
        least = most = 0
        for x, k in weights.items():
            low, high = self.ranges[x]
            least, most = (least + k * low, most + k * high) if k > 0 else (least + k * high, most + k * low)
        return least, most

    def model(self, names: Iterable[str] = ()) -> cp_model.CpModel:
        """The names are those of the first variables."""
        model = cp_model.CpModel()
        proto: Any = model.proto
        texts = {intervals: f"variables{{domain:{flat(intervals)}}}" for intervals in set(self._domains)}
        lines = [*map(texts.__getitem__, self._domains), *self.constraints, self.objective]
        for start in range(0, len(lines), WRITER.batch):
            self.clock.check()
            _merge(proto, "\n".join(lines[start : start + WRITER.batch]))
        for index, cells in self._rows.items():
            self.clock.check()
            proto.constraints[index].table.values.extend(cells)
        for variable, name in zip(proto.variables, names):
            variable.name = name
        return model


def repeated(field: str, sums: Iterable[LinearExpression]) -> str:
    return " ".join([f"{field}{each}" for each in sums])


def _merge(proto: Any, text: str) -> None:
    if wrapper.is_protobuf(proto):
        from google.protobuf import text_format

        text_format.Merge(text.replace("vars:[] coeffs:[]", ""), proto)
    elif not proto.merge_text_format(text):
        raise LimitError("a number exceeds the 64 bits that CP-SAT reads")
