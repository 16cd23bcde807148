"""What to tell CP-SAT of the filtering. docs/benchmarks.md has the measurements behind the rules."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from strongprop.model import tuples
from strongprop.model.constraints import Positions, Table
from strongprop.model.indexed import Model
from strongprop.presolve.study import Residue

from . import host
from .tables import Cells, Site
from .translation import Translation

# CP-SAT makes clauses of a binary table, and a few holes only spoil those that it would have merged.
_MOST_KEPT_OF_BINARY = 0.75
# A forbidden table costs a clause a row, and an allowed one a variable a row.
_FEW_ROWS = 4
# CP-SAT compresses a larger table, and does that far worse once filtering has broken its pattern.
_MOST_PLAIN_ROWS = 1000


@dataclass
class Changes:
    domains: dict[int, list[int]] = field(default_factory=dict)
    entailed: list[int] = field(default_factory=list)
    tables: dict[int, Cells] = field(default_factory=dict)  # allowed rows

    def __bool__(self) -> bool:
        return bool(self.domains or self.entailed or self.tables)

    def apply(self, model: cp_model.CpModel) -> None:
        proto: Any = model.proto
        for index, ends in self.domains.items():
            host.refill(proto.variables[index].domain, ends)
        for index in self.entailed:
            host.blank(model, index)
        for index, cells in self.tables.items():
            table = proto.constraints[index].table
            host.refill(table.values, cells.ravel().tolist())
            table.negated = False


def changes_for(translation: Translation, remains: Residue) -> Changes:
    changes, model = Changes(), translation.model
    for x, index in translation.variables.index_of.items():
        values = model.domains[x].values
        if len(remains.domains[x]) < len(values) or index in translation.variables.narrowed:
            changes.domains[index] = _ends(values, remains.domains[x])
    for index, site in translation.sites.items():
        table, rows = model.constraints[site.position], remains.reduced.get(site.position)
        assert isinstance(table, Table)
        if site.position in remains.entailed and model.auxiliary.isdisjoint(table.scope):
            changes.entailed.append(index)
        elif rows is not None and _is_worth_rewriting(model, table, remains, len(rows)):
            changes.tables[index] = _cells(translation, site, rows)
    return changes


def _ends(values: Sequence[int], positions: Sequence[int]) -> list[int]:
    """A domain as CP-SAT stores it. Within an interval, each value is equally far ahead of its rank."""

    def lead(rank: int) -> int:
        return values[positions[rank]] - rank

    ends: list[int] = []
    start, ranks = 0, range(len(positions))
    while start < len(ranks):
        own = lead(start)
        is_alone = start + 1 == len(ranks) or lead(start + 1) > own
        stop = start + 1 if is_alone else bisect_right(ranks, own, start, key=lead)
        ends += (own + start, own + stop - 1)
        start = stop
    return ends


def _is_worth_rewriting(model: Model, table: Table, remains: Residue, left: int) -> bool:
    if len(table.scope) > 2 and table.allowed:
        return left <= _MOST_PLAIN_ROWS or not _compresses_well(table.rows.array)
    if len(table.scope) > 2:
        return left <= max(len(table.rows.array), _FEW_ROWS)
    chosen, sizes = [remains.domains[x] for x in table.scope], [model.domains[x].size for x in table.scope]
    stated = len(tuples.restrict(table.rows.array, chosen, sizes))
    return left <= _MOST_KEPT_OF_BINARY * (stated if table.allowed else math.prod(map(len, chosen)) - stated)


def _compresses_well(rows: Positions) -> bool:
    """Whether merging the rows that differ in one column alone leaves at most half of them."""
    others = (np.delete(rows, i, axis=1) for i in range(rows.shape[1]))
    return any(2 * len(tuples.expand(columns, ())) <= len(rows) for columns in others)


def _cells(translation: Translation, site: Site, rows: Positions) -> Cells:
    scope = translation.model.constraints[site.position].scope
    integers: Any = {x: translation.model.domains[x].integers for x in scope}
    return np.stack(
        [k * integers[x][rows[:, scope.index(x)]] + offset for x, k, offset in site.columns], axis=1
    )
