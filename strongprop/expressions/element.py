"""The element constraint: some indices name a cell, which equals a value."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..model.encoding import ANY_INTEGER
from ..params import FLATTENING
from .decomposition import Decomposer
from .reification import Enforcement, guarded, post_table
from .tree import Node, Var, call

# The term at each tuple of indices.
Cells = Mapping[tuple[int, ...], Node]


def select(
    decomposer: Decomposer,
    indices: Sequence[Node],
    cells: Cells,
    value: Node,
    when: Enforcement = (),
    expect: Callable[[int], None] = lambda clauses: None,
) -> None:
    """A row for each place and value, with wildcards for the other cells; if too many, a clause a place.

    `expect` hears how many clauses are to come, and may raise.
    """

    def atom(term: Node) -> int | Var:
        return term if isinstance(term, int) else Var(decomposer.variable(term))

    def values(term: int | Var) -> Sequence[int]:
        return decomposer.model.domains[term.number].values if isinstance(term, Var) else (term,)

    pointers = tuple(map(decomposer.variable, indices))
    atoms = {place: atom(cell) for place, cell in cells.items()}
    target = atom(value)
    scope = list(dict.fromkeys(term for term in (target, *atoms.values()) if isinstance(term, Var)))
    height = sum(min(len(values(cell)), len(values(target))) for cell in atoms.values())
    if len(scope) > 1 and height * len(scope) > FLATTENING.largest_short_table:
        expect(len(cells))
        post_table(decomposer.model, pointers, np.array(list(cells), dtype=np.int64), when)
        for place, cell in atoms.items():
            elsewhere = [call("ne", Var(x), i) for x, i in zip(pointers, place)]
            decomposer.require(guarded(call("or", *elsewhere, call("eq", cell, target)), when))
        return
    decomposer.spend(height * (FLATTENING.work_per_row + FLATTENING.work_per_cell * len(scope)))
    column = {term: i for i, term in enumerate(scope, len(pointers))}
    rows = np.full((height, len(pointers) + len(scope)), ANY_INTEGER, dtype=np.int64)
    start = 0
    for place, cell in atoms.items():
        # A value that the other side lacks is dropped with its row, unless that side has no column.
        shared = min(values(cell), values(target), key=len)
        if any(isinstance(term, int) and term != shared[0] for term in (cell, target)):
            continue
        block = rows[start : start + len(shared)]
        block[:, : len(pointers)] = place
        for term in (cell, target):
            if isinstance(term, Var):
                block[:, column[term]] = shared
        start += len(shared)
    post_table(decomposer.model, (*pointers, *[term.number for term in scope]), rows[:start], when)
