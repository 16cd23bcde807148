"""Posting disjunctions of conditions as the engine's constraints: matrices, tables and sums."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from itertools import chain, product

import numpy as np

from strongprop.errors import WipeOut
from strongprop.limits import WorkBudget
from strongprop.model.constraints import Rows, Table
from strongprop.model.domain import Domain
from strongprop.model.encoding import ANY_INTEGER, encode
from strongprop.model.indexed import Model

from ..params import TRANSLATION
from .literals import Condition, positions_in
from .variables import Unread

Row = dict[int, int]  # conditions that all hold


class Disjunctions:
    """A condition on a wide variable meets nothing but one Boolean, or its matrix would be vast."""

    def __init__(
        self, model: Model, variable: Callable[[int], int], values: list[Sequence[int]], budget: WorkBudget
    ) -> None:
        """`variable` gives the engine's for an index, and `values` is extended for each new Boolean."""
        self._model, self._variable, self._values, self._budget = model, variable, values, budget
        self._flags: dict[int, int] = {}  # the engine's variable for each new Boolean
        self._flag_for: dict[tuple[Condition, ...], int] = {}
        self._kept: dict[int, int] = {}
        self._between: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
        self._positions, self._encoded = cache(positions_in), cache(self._encode)
        self._ours = cache(self._engines)
        self._every_position = Domain(range(max(map(len, values), default=0) + TRANSLATION.narrow_domain))

    def either(self, one: Condition, other: Condition) -> None:
        (x, first), (y, second) = (one, other) if one < other else (other, one)
        if x == y or not second:
            self.keep(x, first | second)
        elif not first:
            self.keep(y, second)
        elif len(self._values[x]) > TRANSLATION.narrow_domain and len(self._values[y]) > 2:
            self.either(self._flag({x: first}), (y, second))
        elif len(self._values[y]) > TRANSLATION.narrow_domain and len(self._values[x]) > 2:
            self.either((x, first), self._flag({y: second}))
        else:
            self._between[x, y].append((first, second))

    def any_of(self, rows: Sequence[Row]) -> None:
        alone: Row = {}  # the rows of one condition, merged
        longer: list[Row] = []
        for row in rows:
            if len(row) == 1:
                [(x, mask)] = row.items()
                if mask:
                    alone[x] = alone.get(x, 0) | mask
            elif 0 not in row.values():
                longer.append(row)
        if any(mask.bit_count() == len(self._values[x]) for x, mask in alone.items()):
            return
        if not longer and len(alone) <= 2:
            if not alone:
                raise WipeOut
            conditions = list(alone.items())
            self.either(conditions[0], conditions[-1])
        elif not longer and all(len(self._values[x]) == 2 for x in alone):
            self._clause(list(alone.items()))
        else:
            self._table([*longer, *[{x: mask} for x, mask in alone.items()]])

    def finish(self, pause: Callable[[], None]) -> None:
        """Post all that was said of each variable, and of each two, as one constraint."""
        model, relation = self._model, cache(self._relation)
        for x, mask in self._kept.items():
            if mask.bit_count() < len(self._values[x]):
                model.restrict(self._ours(x), self._positions(mask))
        for count, ((x, y), clauses) in enumerate(self._between.items()):
            if not count & 31:
                pause()
            if forbidden := relation(len(self._values[x]), len(self._values[y]), frozenset(clauses)):
                scope = self._ours(x), self._ours(y)
                model.constraints.append(Table(scope, scope, forbidden, False))

    def keep(self, x: int, mask: int) -> None:
        self._kept[x] = kept = self._kept.get(x, mask) & mask
        if not kept:
            raise WipeOut

    def _relation(self, height: int, width: int, clauses: frozenset[tuple[int, int]]) -> Rows | None:
        self._pay(height * width)
        forbidden = np.zeros((height, width), dtype=bool)
        for first, second in clauses:
            rows = self._positions(first ^ (1 << height) - 1)
            columns = self._positions(second ^ (1 << width) - 1)
            forbidden[np.array(rows, dtype=np.intp)[:, None], columns] = True
        pairs = np.ascontiguousarray(np.argwhere(forbidden), dtype=np.int32)
        return self._model.share(pairs) if len(pairs) else None

    def _clause(self, conditions: Sequence[Condition]) -> None:
        """Over variables of two values, a clause forbids one row."""
        scope = tuple([self._ours(x) for x, _ in conditions])
        row = self._encoded((len(scope),), range(len(scope)), tuple([mask & 1 for _, mask in conditions]))
        self._model.constraints.append(Table(scope, scope, row, False))

    def _table(self, rows: Sequence[Row]) -> None:
        """With wildcards. A row that would take too many gets a Boolean, and so do all if the table would."""
        scope, masks = list(chain(*rows)), list(chain(*map(dict.values, rows)))
        columns = {x: i for i, x in enumerate(dict.fromkeys(scope))}
        is_plain = max(map(int.bit_count, masks)) == 1
        heights = (
            [1] * len(rows) if is_plain else [math.prod(map(int.bit_count, row.values())) for row in rows]
        )
        if max(heights) > TRANSLATION.most_expanded_rows:
            shorter = [
                dict([self._flag(row)]) if height > TRANSLATION.most_expanded_rows else row
                for row, height in zip(rows, heights)
            ]
            return self.any_of(shorter)
        if sum(heights) * len(columns) > TRANSLATION.most_expanded_cells + 8 * len(scope):
            return self._clause(list(dict.fromkeys(map(self._flag, rows))))
        self._pay(sum(heights) * len(columns))
        if is_plain:
            widths, positions = list(map(len, rows)), [mask.bit_length() - 1 for mask in masks]
        else:
            spelt = [(row, cells) for row in rows for cells in product(*map(self._positions, row.values()))]
            scope, positions = [x for row, _ in spelt for x in row], [a for _, cells in spelt for a in cells]
            widths = [len(row) for row, _ in spelt]
        table = self._encoded(tuple(widths), tuple(map(columns.__getitem__, scope)), tuple(positions))
        ours = tuple(map(self._ours, columns))
        self._model.constraints.append(Table(ours, ours, table, True))

    def _encode(self, widths: Sequence[int], columns: Sequence[int], positions: Sequence[int]) -> Rows:
        """Each row has so many of the cells, and wildcards elsewhere."""
        cells = np.full((len(widths), max(columns) + 1), ANY_INTEGER, dtype=np.int64)
        cells[np.arange(len(widths)).repeat(widths), columns] = positions
        return self._model.share(encode(cells, [self._every_position] * cells.shape[1], wildcards=True))

    def _flag(self, row: Row) -> Condition:
        """A new Boolean that implies the row."""
        if (key := tuple(row.items())) not in self._flag_for:
            index = self._flag_for[key] = len(self._values)
            self._values.append(range(2))
            self._flags[index] = self._model.add_variable(("flag", index), range(2), auxiliary=True)
            for condition in key:
                self.either((index, 1), condition)
        return self._flag_for[key], 2

    def _engines(self, index: int) -> int:
        return self._flags[index] if index in self._flags else self._variable(index)

    def _pay(self, cells: int) -> None:
        if not self._budget.pay(TRANSLATION.work_per_cell * cells):
            raise Unread
