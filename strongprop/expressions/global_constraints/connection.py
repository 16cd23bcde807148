"""Terms that point at other terms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from ...params import FLATTENING
from ..tree import Node, call
from .base import Condition, GlobalConstraint, Known, Target, Terms, Value, every, some, total, within


def _ranked(places: list[int], rank: str) -> list[int]:
    return places[:1] if rank == "first" else places[-1:] if rank == "last" else places


@dataclass(frozen=True, eq=False)
class Element(GlobalConstraint):
    """The indices name a cell that meets the condition: any such cell, the first or the last."""

    indices: Terms
    axes: Sequence[range]
    cells: Terms  # row by row
    condition: Condition
    rank: str = "any"  # any other needs a single axis

    def holds(self, value: Value) -> bool:
        place = 0
        for index, axis in zip(map(value, self.indices), self.axes):
            if index not in axis:
                return False
            place = place * len(axis) + axis.index(index)
        asked = [place] if self.rank == "any" else range(len(self.cells))
        return place in _ranked(
            [i for i in asked if self.condition.holds(value(self.cells[i]), value)], self.rank
        )

    def decomposition_size(self, to: Target) -> int:
        return 1 + len(self.cells) // (FLATTENING.cells_per_constraint if self.rank == "any" else 1)

    def decompose(self, to: Target) -> None:
        if not (to.has_helpers and self._selected(to)):
            for index, axis in zip(self.indices, self.axes):
                to.require(within(index, axis))
            for place, cell in zip(product(*self.axes), self.cells):
                elsewhere = [call("ne", index, i) for index, i in zip(self.indices, place)]
                to.require(some([*elsewhere, self.condition.on(cell)]))
        if self.rank != "any":
            order = "le" if self.rank == "first" else "ge"
            for i, cell in zip(self.axes[0], self.cells):
                to.require(call("imp", self.condition.on(cell), call(order, self.indices[0], i)))

    def _selected(self, to: Target) -> bool:
        if self.condition.operator == "eq":
            return to.select(self.indices, self.axes, self.cells, self.condition.operands[0])
        if (values := to.union(self.cells, FLATTENING.widest_helper)) is None:
            return False
        chosen = to.helper(values)
        to.post(Element(self.indices, self.axes, self.cells, Condition("eq", [chosen])))
        to.require(self.condition.on(chosen))
        return True


@dataclass(frozen=True, eq=False)
class Extremum(GlobalConstraint):
    """The place of a least or greatest term meets the condition: of any such term, the first or the last."""

    operator: str  # min or max
    terms: Terms
    places: range
    condition: Condition
    rank: str

    def holds(self, value: Value) -> bool:
        values = list(map(value, self.terms))
        best = min(values) if self.operator == "min" else max(values)
        places = [i for i, a in zip(self.places, values) if a == best]
        return any(self.condition.holds(i, value) for i in _ranked(places, self.rank))

    def decomposition_size(self, to: Target) -> int:
        return 3 * len(self.terms)

    def decompose(self, to: Target) -> None:
        if (
            self.condition.operator == "eq"
            and to.has_helpers
            and (values := to.union(self.terms, FLATTENING.widest_helper))
        ):
            return self._at(self.condition.operands[0], to.helper(values), to)
        best = to.name(call(self.operator, *self.terms))
        hits = [(i, call("eq", term, best)) for i, term in zip(self.places, self.terms)]
        if self.rank == "any":
            return to.require(some(every([hit, self.condition.on(i)]) for i, hit in hits))
        pick, worst = ("min", self.places[-1]) if self.rank == "first" else ("max", self.places[0])
        to.require(self.condition.on(call(pick, *[call("if", hit, i, worst) for i, hit in hits])))

    def _at(self, place: Node, best: Node, to: Target) -> None:
        """No term beats the one in that place, and none of a better rank equals it."""
        to.post(Element([place], [self.places], self.terms, Condition("eq", [best])))
        for i, term in zip(self.places, self.terms):
            lower, upper = (term, best) if self.operator == "max" else (best, term)
            margin = 0 if self.rank == "any" else call("gt" if self.rank == "first" else "lt", place, i)
            to.require(call("le", total([lower, margin]), upper))


@dataclass(frozen=True, eq=False)
class Channel(GlobalConstraint):
    """Each pointer names a target, which names it back."""

    pointers: Terms
    pointer_places: range
    targets: Terms
    target_places: range

    def holds(self, value: Value) -> bool:
        back = dict(zip(self.target_places, map(value, self.targets)))
        return all(back.get(value(pointer)) == i for i, pointer in zip(self.pointer_places, self.pointers))

    def decomposition_size(self, to: Target) -> int:
        return len(self.pointers) * len(self.targets)

    def decompose(self, to: Target) -> None:
        self._point_back(to)
        if len(self.pointers) == len(self.targets) and self.pointers != self.targets:
            Channel(self.targets, self.target_places, self.pointers, self.pointer_places)._point_back(to)

    def _point_back(self, to: Target) -> None:
        for i, pointer in zip(self.pointer_places, self.pointers):
            to.post(Element([pointer], [self.target_places], self.targets, Condition("eq", [i])))
        if len(self.pointers) > 1:
            to.require(call("ne", *self.pointers))  # implied, and it prunes more


@dataclass(frozen=True, eq=False)
class Circuit(GlobalConstraint):
    """The nodes that are not their own successors form one cycle, of two or more."""

    successors: Terms
    nodes: range
    size: Node | None

    def holds(self, value: Value) -> bool:
        after = dict(zip(self.nodes, map(value, self.successors)))
        moving = {i for i in after if after[i] != i}
        if not moving or set(after.values()) != set(after):
            return False
        cycle = [min(moving)]
        while after[cycle[-1]] != cycle[0]:
            cycle.append(after[cycle[-1]])
        return len(cycle) == len(moving) and (self.size is None or value(self.size) == len(cycle))

    def may_hold(self, known: Known) -> bool:
        after = {i: j for i, j in zip(self.nodes, map(known, self.successors)) if j is not None and j != i}
        arcs = len(after)
        while after:
            start, node = after.popitem()
            length = 1
            while node in after:
                node, length = after.pop(node), length + 1
            if node == start:
                return length == arcs
        return True

    def is_better_checked(self, to: Target) -> bool:
        return True

    def decomposition_size(self, to: Target) -> int:
        return len(self.nodes) ** 2

    def decompose(self, to: Target) -> None:
        """From the first node that moves, the walk returns after as many steps as there are such nodes."""
        self.relax(to)
        moves, last = self.moves(), self.nodes[-1]
        start = to.name(call("min", *[call("if", move, i, last) for i, move in zip(self.nodes, moves)]))
        node, size = start, to.name(total(moves))
        for steps in range(1, len(self.nodes)):
            previous, node = node, to.helper(self.nodes)
            to.post(Element([previous], [self.nodes], self.successors, Condition("eq", [node])))
            to.require(call("imp", call("eq", node, start), call("le", size, steps)))

    def relax(self, to: Target) -> None:
        for successor in self.successors:
            to.require(within(successor, self.nodes))
        if len(self.successors) > 1:
            to.require(call("ne", *self.successors))
        to.require(some(self.moves()))
        if self.size is not None:
            to.require(call("eq", total(self.moves()), self.size))

    def moves(self) -> list[Node]:
        return [call("ne", successor, i) for i, successor in zip(self.nodes, self.successors)]
