"""The model under construction, and the place in the file that is being read."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from itertools import chain
from typing import Any, TypeVar

from strongprop.expressions import Node
from strongprop.expressions.building import ModelBuilder
from strongprop.expressions.global_constraints import Automaton
from strongprop.expressions.stated import StatedConstraint
from strongprop.limits import Clock
from strongprop.model.constraints import Scope

from .. import limits
from ..params import XCSP
from ..syntax.tuples import Integers
from .declarations import Declarations

_Item = TypeVar("_Item")


class InstanceBuilder(ModelBuilder):
    """It also knows the file's variables, its limits and the clock."""

    def __init__(self, clock: Clock) -> None:
        super().__init__()
        self.clock = clock
        self.variables = Declarations(self.model, clock)
        self.line = 1  # of the element being read
        self.automata: dict[Hashable, Automaton] = {}

    def require_integral(self, node: Node) -> None:
        self.require(self.variables.symbols.integral(node))

    def post_tables(self, scopes: Sequence[Scope], cells: Integers, allowed: bool, wildcards: bool) -> None:
        self.clock.check()
        stride = max(1, min(XCSP.stride, XCSP.block // (1 + cells.size)))
        self.model.add_tables(self.timed(scopes, stride), cells, allowed, wildcards)

    def timed(self, items: Sequence[_Item], stride: int = XCSP.stride) -> Iterable[_Item]:
        """The items, with a look at the clock before every `stride` of them."""

        def batch(start: int) -> Sequence[_Item]:
            self.clock.check()
            return items[start : start + stride]

        return (
            items if len(items) <= stride else chain.from_iterable(map(batch, range(0, len(items), stride)))
        )

    def record(self, kind: str, name: Hashable = None, **details: Any) -> None:
        limits.CONSTRAINTS.check(max(len(self.model.constraints), len(self.stated.constraints)))
        self.clock.check()
        super().record(kind, name, line=self.line, **details)

    def record_table(self, name: str | None) -> None:
        """Record a table before it is posted, which is later and with others like it."""
        position = self._recorded
        self._recorded += 1
        if not position % XCSP.stride:
            self.clock.check()
        stated = StatedConstraint(range(position, position + 1), (), "extension", name, self.line)
        self.stated.constraints.append(stated)

    def expect(self, count: int) -> None:
        """Check that there is room for so many more constraints."""
        limits.CONSTRAINTS.check(len(self.model.constraints) + count)
