"""A projection with costs: for each tuple, the totals that no solution with that tuple beats.

Each value stands for a vector, and a solution for the sum of its values' vectors. The first component is
a *key*, such as the code of a tuple; the others are costs. A node's *entries* are the vectors of its
assignments, less those that another with the same key matches or beats in every cost. Under ANY they come
from the children's, and under ALL from their sums. All nodes of one height are done in one array.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernel import ALL_OF, ANY_OF, Diagram
from ..limits import Memory
from ..params import DDNNF

Integers = NDArray[np.int64]
VectorsOf = Callable[[int, Integers], Integers]  # a row for each of a variable's positions


class _Spans(NamedTuple):
    """Runs of entries, each for an owner. The owners ascend."""

    owners: Integers
    starts: Integers
    counts: Integers

    def at(self, chosen: NDArray[np.intp] | NDArray[np.bool_]) -> _Spans:
        return _Spans(self.owners[chosen], self.starts[chosen], self.counts[chosen])


class Frontier:
    """The sums must fit 62 bits. `spend` counts work before it is done, and raises at a limit."""

    def __init__(
        self,
        diagram: Diagram,
        variables: Sequence[int],
        vectors_of: VectorsOf,
        spend: Callable[[int], None],
        memory: Memory,
    ) -> None:
        self._spend, self._memory, self._size = spend, memory, 0
        # An entry's vector, and where it came from: two entries, or ~variable and a position.
        width = vectors_of(variables[0], np.zeros(0, dtype=np.int64)).shape[1]
        self._entries: Integers = np.empty((1024, width + 2), dtype=np.int64)
        self._starts, self._counts = np.zeros((2, diagram.root + 1), dtype=np.int64)
        for kind, nodes, lengths, members in _layers(diagram, variables, spend):
            owners = np.repeat(nodes, lengths)
            if kind not in (ANY_OF, ALL_OF):
                leaves = np.column_stack([vectors_of(kind, members), np.full(len(members), ~kind), members])
                done = self._keep_best(owners, leaves)
            else:
                parts = _Spans(owners, self._starts[members], self._counts[members])
                done = self._unite(parts) if kind == ANY_OF else self._add_up(parts.at(parts.counts > 0))
            self._starts[done.owners], self._counts[done.owners] = done.starts, done.counts
        self._first = int(self._starts[diagram.root])
        self.vectors = self._entries[self._first : self._first + self._counts[diagram.root], :-2]

    def positions(self, row: int) -> dict[int, int]:
        """Those of the variables, in a solution whose vector is `vectors[row]`."""
        found, pending = {}, [self._first + row]
        while pending:
            left, right = self._entries[pending.pop(), -2:].tolist()
            if left < 0:
                found[~left] = right
            else:
                pending += left, right
        return found

    def _unite(self, parts: _Spans) -> _Spans:
        self._pay_for(int(parts.counts.sum()))
        places = np.repeat(parts.starts, parts.counts) + _ranks(parts.counts)
        return self._keep_best(np.repeat(parts.owners, parts.counts), self._entries.take(places, axis=0))

    def _add_up(self, parts: _Spans) -> _Spans:
        """Each round halves the parts of every owner, by pairing those of like size."""
        parts = parts.at(np.lexsort((parts.counts, parts.owners)))
        while (follows := parts.owners[1:] == parts.owners[:-1]).any():
            is_even = _ranks(_run_lengths(parts.owners)) % 2 == 0
            firsts = np.flatnonzero(is_even[:-1] & follows)
            sums = self._add_pairs(parts.at(firsts), parts.at(firsts + 1))
            parts.starts[firsts], parts.counts[firsts] = sums.starts, sums.counts
            parts = parts.at(is_even)
        return parts

    def _add_pairs(self, left: _Spans, right: _Spans) -> _Spans:
        self._pay_for(int(left.counts.astype(float) @ right.counts))
        counts = left.counts * right.counts
        pairs = np.repeat(np.arange(len(counts)), counts)
        i, j = np.divmod(_ranks(counts), right.counts[pairs])
        i, j = i + left.starts[pairs], j + right.starts[pairs]
        sums = self._entries.take(i, axis=0) + self._entries.take(j, axis=0)
        sums[:, -2], sums[:, -1] = i, j
        # Adding one vector to all of a frontier leaves it one.
        only_shifts = (counts == np.maximum(left.counts, right.counts)).all()
        return self._keep(pairs, sums) if only_shifts else self._keep_best(pairs, sums)

    def _keep_best(self, owners: Integers, entries: Integers) -> _Spans:
        keys, costs = entries[:, 0], entries[:, 1:-2]
        order = _sorting([owners, keys, *(costs.T if costs.shape[1] <= 2 else [_merit(costs)])])
        keys, is_best = keys[order], np.ones(len(order), dtype=bool)
        is_best[1:] = (owners[1:] != owners[:-1]) | (keys[1:] != keys[:-1])
        if costs.shape[1] == 2:  # with the first cost ascending, the second must reach a new low
            second = costs[order, 1] - costs[:, 1].min()
            if (int(second.max()) + 1) * len(second) >> 62:
                second = np.unique(second, return_inverse=True)[1]
            lows = np.minimum.accumulate(second - np.cumsum(is_best) * (second.max() + 1))
            is_best[1:] = lows[1:] < lows[:-1]
        elif costs.shape[1] > 2:
            is_best = self._unbeaten(np.cumsum(is_best), costs.take(order, axis=0))
        return self._keep(owners[is_best], entries.take(order[is_best], axis=0))

    def _unbeaten(self, groups: Integers, costs: Integers) -> NDArray[np.bool_]:
        """Each round keeps the first of every group, and strikes out what that matches or beats."""
        is_best, left = np.zeros(len(groups), dtype=bool), np.arange(len(groups))
        columns = list(np.ascontiguousarray(costs.T))
        while len(left):
            self._spend(DDNNF.work_per_step // 2 + DDNNF.work_per_comparison * len(left) * len(columns))
            lengths = _run_lengths(groups[left])
            firsts = np.cumsum(lengths) - lengths
            is_best[left[firsts]], stays = True, np.zeros(len(left), dtype=bool)
            for column in columns:
                stays |= column < column[firsts].repeat(lengths)
            places = np.flatnonzero(stays)
            left, columns = left[places], [column[places] for column in columns]
        return is_best

    def _keep(self, owners: Integers, entries: Integers) -> _Spans:
        start, self._size = self._size, self._size + len(entries)
        if self._size > len(self._entries):
            kept, self._entries = self._entries, np.empty((2 * self._size, entries.shape[1]), dtype=np.int64)
            self._entries[:start] = kept[:start]
        self._entries[start : self._size] = entries
        counts = _run_lengths(owners)
        firsts = np.cumsum(counts) - counts
        return _Spans(owners[firsts], start + firsts, counts)

    def _pay_for(self, entries: int) -> None:
        size = (2 * self._size + 4 * entries) * self._entries[0].nbytes
        self._memory.require(size, "the projection", "project on fewer variables")
        self._spend(DDNNF.work_per_step + DDNNF.work_per_entry * entries)


def _layers(
    diagram: Diagram, variables: Sequence[int], spend: Callable[[int], None]
) -> Iterator[tuple[int, Integers, Integers, Integers]]:
    """The nodes that mention the variables, by height and kind; with how many children or positions each
    has, and all of those in a row."""
    nodes = np.flatnonzero(diagram.mentions(list(variables))).tolist()
    spend(DDNNF.work_per_node * len(nodes) + DDNNF.work_per_step * len(variables))
    heights = [0] * (diagram.root + 1)
    layers: dict[tuple[int, int], dict[int, Sequence[int]]] = {}
    for node in nodes:
        kind, members = diagram.node(node)
        if kind in (ANY_OF, ALL_OF):
            heights[node] = 1 + max(map(heights.__getitem__, members))
        layers.setdefault((heights[node], kind), {})[node] = members
    for (_, kind), layer in sorted(layers.items()):
        lists = layer, map(len, layer.values()), chain.from_iterable(layer.values())
        owners, lengths, all_members = (np.fromiter(each, dtype=np.int64) for each in lists)
        yield kind, owners, lengths, all_members


def _ranks(counts: Integers) -> Integers:
    """0 to count - 1, for each count."""
    ends = np.cumsum(counts)
    return np.arange(ends[-1], dtype=np.int64) - np.repeat(ends - counts, counts)


def _run_lengths(owners: Integers) -> Integers:
    edges = np.ones(len(owners) + 1, dtype=bool)
    edges[1:-1] = owners[1:] != owners[:-1]
    places = np.flatnonzero(edges)
    return places[1:] - places[:-1]


def _merit(costs: Integers) -> Integers:
    """Lower for a row that beats another, but for rounding; and lowest for those that beat most."""
    merit = np.zeros(len(costs))
    for column in costs.T:
        least = column.min()
        merit += (column - least) * (2**24 / (1 + int(column.max()) - int(least)))
    return merit.astype(np.int64)


def _sorting(columns: Sequence[Integers]) -> NDArray[np.intp]:
    """The lexicographic order. Columns are packed into few words, since each word takes a pass."""
    words: list[Integers] = []
    room = 0
    for column in columns:
        least = column.min()
        if (span := int(column.max()) - int(least) + 1) <= room:
            words[-1] = words[-1] * span + (column - least)
        else:
            words.append(column - least)
            room = 2**63 - 1
        room //= span
    return np.lexsort(words[::-1])
