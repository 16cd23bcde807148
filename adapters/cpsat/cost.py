"""The one model of what CP-SAT spends on tables, and of what reading a model costs us.

Estimates become units of work, so that one model gives one result on any machine.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from ortools.sat.python import cp_model

from .params import COST, SOLVE
from .proto import wire, wrapper
from .proto.wire import Message

TABLE_KINDS = ("table", "element", "automaton")
_CONTINUATION_BYTES = bytes(range(128, 256))


def table_seconds(rows: float, columns: int) -> float:
    """For allowed rows on three variables or more."""
    cells = float(rows * columns)
    linear = COST.per_early_cell * min(cells, COST.early_cells) + COST.per_cell * cells
    return COST.per_constraint + linear + COST.per_pair_of_rows * float(rows) * float(rows)


def host_seconds(message: Message, kind: str) -> tuple[float, int]:
    """CP-SAT's seconds on one of `TABLE_KINDS`; and the rows, if it is a table of allowed ones."""
    length = len(message.exprs) or len(message.vars) or 1
    if kind == "element":
        return COST.per_constraint + COST.per_item * length, 0
    if kind == "automaton":
        return length * table_seconds(len(message.transition_tail), 1), 0
    packed = message.values
    cells = len(packed if packed.isascii() else packed.translate(None, _CONTINUATION_BYTES))
    if message.negated or length <= 2:
        return COST.per_constraint + COST.per_clause_cell * cells, 0 if message.negated else cells // length
    return table_seconds(cells / length, length), cells // length


class ModelStatistics:
    """A model's bytes, and estimates from them. Nothing goes through the constraints, but for the tables."""

    def __init__(self, model: cp_model.CpModel, data: bytes | None = None) -> None:
        self.model, self.data = model, wrapper.serialised(model) if data is None else data
        self.constraints, self.has_objective = len(model.proto.constraints), wrapper.has_objective(model)

    @cached_property
    def proto(self) -> Message:
        return wire.read(self.data)

    @cached_property
    def kinds(self) -> dict[str, Sequence[Any]]:
        return wire.by_kind(self.data)

    def count(self, *kinds: str) -> int:
        return sum(len(self.kinds.get(kind, ())) for kind in kinds)

    @cached_property
    def expansion_seconds(self) -> float:
        """What CP-SAT takes to turn the tables into Booleans. Nothing stops it meanwhile."""
        return sum([host_seconds(each, kind)[0] for kind in TABLE_KINDS for each in self.kinds.get(kind, ())])

    @property
    def host_seconds(self) -> float:
        return self.expansion_seconds * (COST.optimising if self.has_objective else 1)

    @cached_property
    def table_reading_seconds(self) -> float:
        tables, elements = self.kinds.get("table", ()), self.kinds.get("element", ())
        seconds = sum([COST.ours_per_table + COST.ours_per_cell * len(table.values) for table in tables])
        for element in elements:
            is_constant = element.exprs and not wire.expression(element.exprs[0]).vars
            per_item = COST.ours_per_constant if is_constant else COST.ours_per_item
            seconds += COST.ours_per_constraint + per_item * (len(element.exprs) + len(element.vars))
        return seconds + COST.ours_per_table * sum([len(a.exprs) for a in self.kinds.get("automaton", ())])

    @cached_property
    def reading_seconds(self) -> float:
        """For all of the model."""
        others = (items for kind, items in self.kinds.items() if kind not in TABLE_KINDS)
        size, count = (
            sum(sum(map(len, items)) for items in others),
            self.constraints - self.count(*TABLE_KINDS),
        )
        return self.table_reading_seconds + COST.ours_per_constraint * count + COST.ours_per_byte * size

    @property
    def unencoded(self) -> int:
        """The constraints that encoding detection reads one by one."""
        return self.constraints - self.count("table", "linear", "bool_and")

    @property
    def detecting_seconds(self) -> float:
        """For all of the model, read through its encodings."""
        encoded = COST.ours_per_encoded * self.count("linear", "bool_and")
        return self.table_reading_seconds + COST.ours_per_constraint * self.unencoded + encoded

    @property
    def has_heavy_tables(self) -> bool:
        """Whether they keep CP-SAT so long that reading the whole model is a small risk."""
        share = SOLVE.reading_share * (SOLVE.objective_allowance if self.has_objective else 1)
        return self.host_seconds >= SOLVE.heavy_seconds and self.reading_seconds <= share * self.host_seconds
