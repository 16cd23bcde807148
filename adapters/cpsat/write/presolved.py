"""Writing the pipeline's result into a model. docs/mechanisms.md has the measurements behind the rules."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from strongprop.model import tuples
from strongprop.model.constraints import Positions, Table
from strongprop.model.indexed import Model
from strongprop.presolve.options import Keep
from strongprop.presolve.result import Presolved

from ..params import TRANSLATION
from ..proto import wrapper
from ..read.constraints import ProtoReading
from ..read.tables import Cells, Site
from .reformulation import write_reformulation


def write(model: cp_model.CpModel, result: Presolved, keep: Keep) -> cp_model.CpModel:
    """Changes the model that was read, or a clone of it."""
    if result.report.infeasible:
        wrapper.refute(model)
    elif result.reformulation is not None:
        write_reformulation(model, result.reformulation)
    elif keep == "optimum" and result.is_solved and result.solution is not None:
        wrapper.fix(model, result.solution)
        wrapper.refill(model.proto.constraints, ())
        result.report.notes.append("The engine found the answer, and the variables are fixed to it.")
    else:
        if result.domains and isinstance(result.reading, ProtoReading):
            _write_filtered(model, result, result.reading)
        if result.solution is not None and not wrapper.has(model.proto, "solution_hint"):
            wrapper.hint(model, result.solution)
            result.report.notes.append("A witness was found, and is given as the hint.")
    return model


def _write_filtered(model: cp_model.CpModel, result: Presolved, reading: ProtoReading) -> None:
    if (
        not any(step.values_removed or step.rows_removed for step in result.report.steps)
        and not reading.narrowed
    ):
        return
    ours, proto = reading.model, model.proto
    for x, index in reading.variables.items():
        values = ours.domains[x].values
        if len(result.domains[x]) < len(values) or index in reading.narrowed:
            wrapper.refill(proto.variables[index].domain, _ends(values, result.domains[x]))
    for index, site in reading.sites.items():
        table, rows = ours.constraints[site.position], result.reduced.get(site.position)
        assert isinstance(table, Table)
        if site.position in result.entailed and ours.auxiliary.isdisjoint(table.scope):
            wrapper.blank(model, index)
        elif rows is not None and _is_worth_rewriting(ours, table, result, len(rows)):
            written = proto.constraints[index].table
            wrapper.refill(written.values, _cells(ours, site, rows).ravel().tolist())
            written.negated = False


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


def _is_worth_rewriting(model: Model, table: Table, result: Presolved, left: int) -> bool:
    if len(table.scope) > 2 and table.allowed:
        return left <= TRANSLATION.most_plain_rows or not _compresses_well(table.rows.array)
    if len(table.scope) > 2:
        return left <= max(len(table.rows.array), TRANSLATION.few_rows)
    chosen, sizes = [result.domains[x] for x in table.scope], [model.domains[x].size for x in table.scope]
    stated = len(tuples.restrict(table.rows.array, chosen, sizes))
    return left <= TRANSLATION.most_kept_of_binary * (
        stated if table.allowed else math.prod(map(len, chosen)) - stated
    )


def _compresses_well(rows: Positions) -> bool:
    """Whether merging the rows that differ in one column alone leaves at most half of them."""
    others = (np.delete(rows, i, axis=1) for i in range(rows.shape[1]))
    return any(2 * len(tuples.expand(columns, ())) <= len(rows) for columns in others)


def _cells(model: Model, site: Site, rows: Positions) -> Cells:
    scope = model.constraints[site.position].scope
    integers: Any = {x: model.domains[x].integers for x in scope}
    return np.stack(
        [k * integers[x][rows[:, scope.index(x)]] + offset for x, k, offset in site.columns], axis=1
    )
