"""Clauses in flat arrays, as a reader has them and as the kernel takes them."""

from __future__ import annotations

from collections.abc import Callable
from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..collector import paused_collector
from .constraints import Constraint, Positions, Rows, Table
from .encoding import merge_repeats


class PackedClauses(NamedTuple):
    """Each clause forbids one tuple of positions. None is empty, but one may repeat a variable."""

    lengths: NDArray[np.int64]  # of each clause
    variables: Positions  # of all clauses, in order
    forbidden: Positions  # for each of those, 0 or 1

    @paused_collector()
    def tables(self, share: Callable[[Positions], Rows]) -> list[Constraint]:
        """A forbidden table for each clause."""
        ends = self.lengths.cumsum().tolist()
        spans = list(map(slice, [0, *ends], ends))
        numbers = np.arange(self.variables.max(initial=0) + 1).astype(object)  # so that scopes share them
        scopes = list(map(tuple(numbers[self.variables].tolist()).__getitem__, spans))
        cells = list(map(self.forbidden.astype(np.uint8).tobytes().__getitem__, spans))
        rows = {row: share(np.array([list(row)], dtype=np.int32)) for row in set(cells)}
        tables = list(map(Table, scopes, scopes, map(rows.__getitem__, cells), repeat(False)))
        for table in map(tables.__getitem__, set(self._clauses()[self._repeats()[0]].tolist())):
            table.scope = tuple(dict.fromkeys(table.stated))
            table.rows = share(merge_repeats(table.rows.array, table.stated, table.scope))
        return list(tables)

    def without_repeats(self) -> tuple[NDArray[np.intp], PackedClauses]:
        """The numbers of the clauses that are not tautologies, and those clauses with each variable once."""
        later, earlier = self._repeats()
        if not len(later):
            return np.arange(len(self.lengths)), self
        clauses, is_proper = self._clauses(), np.ones(len(self.lengths), dtype=bool)
        is_proper[clauses[later[self.forbidden[later] != self.forbidden[earlier]]]] = False
        kept = is_proper[clauses]
        kept[later] = False
        lengths = np.bincount(clauses[kept], minlength=len(is_proper))[is_proper]
        return np.flatnonzero(is_proper), PackedClauses(lengths, self.variables[kept], self.forbidden[kept])

    def _clauses(self) -> NDArray[np.intp]:
        """The clause of each literal."""
        return np.repeat(np.arange(len(self.lengths)), self.lengths)

    def _repeats(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The literals whose variable came before in their clause, and where it last did."""
        keys = self._clauses() << 32 | self.variables
        order = keys.argsort(kind="stable")
        same = np.flatnonzero(np.diff(keys[order]) == 0)
        return order[same + 1], order[same]
