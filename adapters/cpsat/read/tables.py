"""Reading CP-SAT's tables, and remembering enough to write them back."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from strongprop.expressions import Affine, Enforcement, post_table
from strongprop.model.constraints import Rows, Table
from strongprop.model.indexed import Model

from ..params import TRANSLATION
from ..proto import wire
from ..proto.wire import Message
from .variables import Unread, VariableMap

Cells = NDArray[np.int64]


class TableColumn(NamedTuple):
    """The table holds `coefficient * x + offset`."""

    x: int
    coefficient: int
    offset: int


class Site(NamedTuple):
    """A table that is always in force."""

    position: int  # among the engine's constraints
    columns: Sequence[TableColumn]


class TableReader:
    """Equal tables over equal domains are decoded once."""

    def __init__(self, model: Model, variables: VariableMap) -> None:
        self._model, self._variables = model, variables
        self._plain_columns: dict[bytes, TableColumn] = {}
        self._encoded: dict[Hashable, Rows] = {}

    def read(self, table: Message, when: Enforcement) -> Site | None:
        plain, expressions = self._plain_columns, table.exprs[:]  # a slice is far faster to go through
        self._variables.require_time_for(expressions)
        columns = [plain.get(data) or self._column(data) for data in expressions]
        columns = columns or [self._as_column(self._variables.at(index)) for index in table.vars]
        if not columns:  # versions differ on what this means
            raise Unread
        scope, coefficients, offsets = zip(*columns)
        packed, negated, model = table.values, table.negated, self._model
        if when:
            cells = self._cells(packed, columns, clip=True)  # so that none is taken for a wildcard
            self._variables.pay(
                TRANSLATION.work_per_cell * (len(cells) + len(when)) * (len(scope) + len(when))
            )
            post_table(model, scope, cells, when, not negated)
            return None
        repeats = len(set(scope)) < len(scope)
        key = packed, coefficients, offsets, *map(model.domains.__getitem__, scope)
        if not repeats and (rows := self._encoded.get(key)):
            model.constraints.append(Table(scope, scope, rows, not negated))
        else:
            model.add_tables([scope], self._cells(packed, columns, clip=False), not negated)
            if not repeats and isinstance(added := model.constraints[-1], Table):
                self._encoded[key] = added.rows
        return Site(len(model.constraints) - 1, columns)

    def read_condition(self, total: Affine, spans: Sequence[tuple[int, int]], when: Enforcement) -> bool:
        """As a table, if it keeps one narrow variable from some values in the midst of its domain."""
        if len(total.terms) != 1 or len(spans) < 2:
            return False
        [(x, k)], values = total.terms, self._variables.values(total.terms[0][0])
        if len(values) > TRANSLATION.narrow_domain:
            return False
        outside = [a for a in values if not any(low <= k * a + total.offset <= high for low, high in spans)]
        post_table(self._model, (x,), np.array(outside, dtype=np.int64).reshape(-1, 1), when, allowed=False)
        return True

    def read_equality(self, total: Affine, spans: Sequence[tuple[int, int]], when: Enforcement) -> bool:
        """As a table, if it says that a sum of two variables is not some number, or is so when switched on.

        Bounds would prune next to nothing there.
        """
        if len(total.terms) != 2 or len(when) > 1:
            return False
        (x, k), (y, m) = total.terms
        scope, model = (x, y, *[switch for switch, _ in when]), self._model
        match spans:
            case [(point, high)] if when and point == high:
                allowed = True
            case [(least, below), (above, most)] if above - below == 2 and (least, most) == total.bounds(
                model
            ):
                point, allowed = below + 1, False
            case _:
                return False
        domains = [model.domains[z] for z in scope]
        if max(domains[0].size, domains[1].size) > TRANSLATION.narrow_domain or len(set(scope)) < len(scope):
            return False
        values = np.array(domains[0].values, dtype=np.int64)
        partners, remainders = np.divmod(point - total.offset - k * values, m)
        post_table(model, (x, y), np.column_stack([values, partners])[remainders == 0], when, allowed)
        return True

    def narrow_vast_columns(self, table: Message) -> None:
        expressions = [wire.expression(data) for data in table.exprs]
        vast = {
            i: e.vars[0]
            for i, e in enumerate(expressions)
            if list(e.coeffs) == [1]
            and not e.offset
            and e.vars[0] >= 0
            and self._variables.is_vast(e.vars[0])
        }
        if vast:
            cells = wire.integers(table.values).reshape(-1, len(expressions))
            for i, index in vast.items():
                if self._variables.is_vast(index):  # a repeated one is narrowed once
                    self._variables.narrow(index, cells[:, i])

    def _column(self, data: bytes) -> TableColumn:
        affine = self._variables.expression(data)
        column = self._as_column(affine)
        if len(affine.terms) == 1:
            self._plain_columns[data] = column
        return column

    def _as_column(self, affine: Affine) -> TableColumn:
        if len(affine.terms) == 1:
            self._variables.bounds(affine)
            return TableColumn(*affine.terms[0], affine.offset)
        return TableColumn(self._variables.equal_to(affine), 1, 0)

    def _cells(self, packed: bytes, columns: Sequence[TableColumn], clip: bool) -> Cells:
        """The variables' own values, in the rows that the expressions can reach."""
        cells = wire.integers(packed).reshape(-1, len(columns))
        reached = None
        for i, (x, k, offset) in enumerate(columns):
            if clip or (k, offset) != (1, 0):
                least, most = self._variables.bounds(Affine(((x, k),), offset))
                inside = (least <= cells[:, i]) & (cells[:, i] <= most)
                cells[:, i], remainders = np.divmod(cells[:, i].clip(least, most) - offset, k)
                reached = inside & (remainders == 0) & (True if reached is None else reached)
        return cells if reached is None else cells[reached]
