"""Reading just the parts that are to be eliminated."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

import numpy as np

from strongprop.limits import WorkBudget
from strongprop.presolve.source import Reading
from strongprop.presolve.structure import Partition

from ..params import TRANSLATION
from ..proto import wire, wrapper
from ..proto.wire import Message
from .constraints import ProtoReader
from .tables import Cells
from .variables import size_of


def read_parts(proto: Message, partition: Partition, budget: WorkBudget) -> Reading:
    """`proto` is our own copy, and is left as it was."""
    _declare(proto, partition.domains)
    try:
        reader = ProtoReader(proto, budget)
        for x, values in _listed_values(proto, partition):
            reader.variables.narrow(x, values)
        reader.read(partition.constraints)
    finally:
        _declare(proto, {x: partition.structure.spans[x] for x in partition.domains})
    return Reading(reader.model, reader.variables.index_of, reader.positions)


def _declare(proto: Message, domains: Mapping[int, Sequence[tuple[int, int]]]) -> None:
    for x, spans in domains.items():
        wrapper.refill(proto.variables[x].domain, list(chain(*spans)))


def _listed_values(proto: Message, partition: Partition) -> Iterator[tuple[int, Cells]]:
    """A price is often declared far wider than the column or the element that gives it."""
    edges = partition.structure.edges
    # A constraint on one variable may differ between the copies of a part.
    listing = [c for c in partition.constraints if c in edges and edges[c].rows and len(edges[c].columns) > 1]
    mentioned = set[int]().union(*[edges[c].columns for c in listing])
    wide = {
        x
        for x in mentioned - partition.shared
        if size_of(proto.variables[x].domain) > TRANSLATION.wide_domain
    }
    for c in listing:
        if wide.isdisjoint(edges[c].columns):
            continue
        if (constraint := proto.constraints[c]).HasField("table"):
            stated = constraint.table.exprs[:]
            cells = wire.integers(constraint.table.values).reshape(int(edges[c].rows), -1)
        else:
            stated = [constraint.element.linear_target]
            cells = np.array(
                [[wire.expression(data).offset] for data in constraint.element.exprs], dtype=np.int64
            )
        for column, values in zip(map(wire.expression, stated), cells.T):
            if column.coeffs[:] == [1] and not column.offset and column.vars[0] in wide:
                wide.remove(column.vars[0])
                yield column.vars[0], values
