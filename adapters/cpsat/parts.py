"""Reading just the parts that are to be solved out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

import numpy as np

from strongprop.limits import WorkBudget
from strongprop.presolve.eliminate.solving_out import Plan, Reading

from . import host, wire
from .tables import Cells
from .translation import Translation
from .variables import size_of
from .wire import Message

_WIDE = 1024  # values, which few of the rows that list them are likely to fill


def read_parts(proto: Message, plan: Plan, purse: WorkBudget) -> Reading:
    """`proto` is our own copy, and is left as it was."""
    _declare(proto, plan.domains)
    try:
        translation = Translation(proto, purse)
        for x, values in _listed_values(proto, plan):
            translation.variables.narrow(x, values)
        translation.read(plan.constraints)
    finally:
        _declare(proto, {x: plan.outline.spans[x] for x in plan.domains})
    return Reading(translation.model, translation.positions, translation.variables.index_of)


def _declare(proto: Message, domains: Mapping[int, Sequence[tuple[int, int]]]) -> None:
    for x, spans in domains.items():
        host.refill(proto.variables[x].domain, list(chain(*spans)))


def _listed_values(proto: Message, plan: Plan) -> Iterator[tuple[int, Cells]]:
    """A price is often declared far wider than the column or the element that gives it."""
    pieces = plan.outline.pieces
    # A constraint on one variable may differ between the copies of a part.
    listing = [c for c in plan.constraints if c in pieces and pieces[c].rows and len(pieces[c].columns) > 1]
    mentioned = set[int]().union(*[pieces[c].columns for c in listing])
    wide = {x for x in mentioned - plan.shared if size_of(proto.variables[x].domain) > _WIDE}
    for c in listing:
        if wide.isdisjoint(pieces[c].columns):
            continue
        if (constraint := proto.constraints[c]).HasField("table"):
            stated = constraint.table.exprs[:]
            cells = wire.integers(constraint.table.values).reshape(int(pieces[c].rows), -1)
        else:
            stated = [constraint.element.linear_target]
            cells = np.array(
                [[wire.expression(data).offset] for data in constraint.element.exprs], dtype=np.int64
            )
        for column, values in zip(map(wire.expression, stated), cells.T):
            if column.coeffs[:] == [1] and not column.offset and column.vars[0] in wide:
                wide.remove(column.vars[0])
                yield column.vars[0], values
