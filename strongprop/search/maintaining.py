"""A search that keeps named levels at every node, as the papers do, and its variable orders."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from ..consistencies.base import Consistency
from ..consistencies.fixpoint import Fixpoint
from ..consistencies.relational import Relational
from ..engine.state import Engine
from ..errors import InputError
from ..kernel import Order
from ..model.constraints import Positions

ORDERS = {"dom/wdeg": Order.WEIGHTED_DEGREE, "dom/deg": Order.DEGREE, "dom/ddeg": Order.DYNAMIC_DEGREE}


def order_named(name: str) -> Order:
    """Raises InputError for an unknown name."""
    try:
        return ORDERS[name.lower()]
    except (KeyError, AttributeError):
        raise InputError(f"unknown variable order {name!r}; choose from {', '.join(ORDERS)}") from None


class MaintainingSearch:
    """Full lookahead with two-way branching. It runs in Python, since a node's cost is in the levels."""

    def __init__(
        self, engine: Engine, fixpoint: Fixpoint, levels: Sequence[Consistency], order: Order
    ) -> None:
        self._engine, self._fixpoint, self._levels, self._order = engine, fixpoint, levels, order
        self.sequence: Sequence[int] = ()  # variables to branch on in this order, before any other
        self.nodes = self.backtracks = 0

    def steps(self, descending: Sequence[bool]) -> Iterator[Positions]:
        """For each node, its solution as one row, or no row."""
        engine, fixpoint, kernel = self._engine, self._fixpoint, self._engine.kernel
        choose = _chooser(engine, self._levels, self._order)
        nothing = np.empty((0, len(engine.variables)), dtype=np.int32)
        path: list[tuple[int, int]] = []
        consistent = True
        while consistent or path:
            engine.spend()
            yield nothing
            if not consistent:
                x, a = path.pop()
                fixpoint.pop()
                consistent = fixpoint.remove(x, [a])
            elif (x := self._next_in_sequence()) >= 0 or (x := choose()) >= 0:
                a = kernel.domain(x)[-1] if descending[x] else kernel.first(x)
                path.append((x, a))
                fixpoint.push()
                self.nodes += 1
                consistent = fixpoint.assign(x, a)
            else:
                yield np.array([[kernel.first(x) for x in engine.variables]], dtype=np.int32)
                consistent = False
                continue
            self.backtracks += not consistent

    def _next_in_sequence(self) -> int:
        return next((x for x in self.sequence if self._engine.kernel.size(x) > 1), -1)


def _chooser(engine: Engine, levels: Sequence[Consistency], order: Order) -> Callable[[], int]:
    """Each call gives an open variable, or a negative number if there is none."""
    if order == Order.DEGREE and engine.relations and any(isinstance(level, Relational) for level in levels):
        return _DualDomDeg(engine)
    return partial(engine.kernel.choose_variable, order)


class _DualDomDeg:
    """dom/deg on the dual encoding, as in the RNIC paper: take the relation with the fewest rows for its
    degree, and branch on its variables until it has one row. A neighbour counts once for each variable
    that it shares, which needs no dual graph."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._relations = engine, np.array(engine.relations)
        self._holders = [len(engine.relations_of(x)) for x in engine.variables]
        degrees = [sum(self._holders[x] - 1 for x in engine.scopes[c]) for c in engine.relations]
        self._degrees = np.array(degrees) + 1e-9
        self._current: int | None = None

    def __call__(self) -> int:
        kernel = self._engine.kernel
        rows = kernel.counts()[self._relations]
        if rows.max() <= 1:
            return kernel.choose_variable(Order.DEGREE)
        if self._current is None or rows[self._current] <= 1:
            self._current = int(np.where(rows > 1, rows / self._degrees, np.inf).argmin())
        scope = self._engine.scopes[int(self._relations[self._current])]
        return max((x for x in scope if kernel.size(x) > 1), key=self._holders.__getitem__)
