"""Finding the best cuts in a connected set of constraints.

They are merged into ever larger groups: first those that overlap much, then all that hold some variable,
which thereby becomes an inner one. Each group on the way is a candidate, worth what the host would spend
on it, less what it would spend on its projection. A group stands for itself or for the best choice among
those it was made of, whichever is worth more.
"""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Mapping
from itertools import chain
from typing import NamedTuple

from ...params import ELIMINATION
from ..structure import Hyperedge, Structure


def saving(host_seconds: float, edges: int) -> float:
    """By eliminating a part, if its projection cost nothing."""
    return host_seconds - ELIMINATION.seconds_per_part - ELIMINATION.seconds_per_constraint * edges


class Candidate(NamedTuple):
    """A group that is worth eliminating."""

    constraints: list[int]
    log_contexts: float  # a guess at the most tuples that compiling them would have to tell apart


class _Snapshot(NamedTuple):
    """A group as it once was. Its members only grow, so a length names them."""

    members: list[int]
    length: int
    log_contexts: float
    seconds: float


class _Group:
    """Sizes are logarithms."""

    def __init__(
        self, number: int, edge: Hyperedge, boundary: set[int], weights: Mapping[int, float]
    ) -> None:
        self.members, self.seconds, self.boundary = [number], edge.seconds, boundary
        self.width = sum([weights[x] for x in boundary])  # of the boundary's product
        # As many as there would be if the constraints were independent.
        self.solutions = math.log(edge.rows) if edge.rows else sum([weights[x] for x in edge.scope]) - 1
        self.most_rows = min(self.width, self.solutions) if edge.rows else self.width
        self.most_contexts = 0.0
        self.worth = 0.0
        self.choice: list[_Snapshot] = []

    @property
    def rows(self) -> float:
        """A guess at its projection. A real catalogue has far more solutions than chance would give it,
        and far fewer tuples than its boundary has room for."""
        guess = max((self.width + math.log(ELIMINATION.few_rows)) / 2, self.solutions)
        return math.exp(min(guess, self.width, self.most_rows, 50))  # more would overflow, and is as bad


class Merging:
    """Agglomerative clustering of the hyperedges."""

    def __init__(self, structure: Structure, edges: Mapping[int, Hyperedge], pinned: set[int]) -> None:
        self._edges, self._pinned, self._table_seconds = edges, pinned, structure.table_seconds
        self._degrees = Counter(chain.from_iterable(edge.scope for edge in edges.values()))
        self._weights = {x: math.log(structure.sizes[x]) for x in self._degrees}
        self._holders: dict[int, set[_Group]] = {x: set() for x in self._degrees}
        self._groups: dict[_Group, None] = {}

    def run(self) -> list[Candidate]:
        for c in sorted(self._edges, key=lambda c: -self._edges[c].seconds):
            self._place(c, self._edges[c])
        self._eliminate()
        chosen = chain(*[group.choice for group in self._groups])
        return [Candidate(sorted(past.members[: past.length]), past.log_contexts) for past in chosen]

    def _place(self, c: int, edge: Hyperedge) -> None:
        """It joins a heavier group that holds most of its variables."""
        degrees, holders, pinned = self._degrees, self._holders, self._pinned
        boundary = {x for x in edge.scope if degrees[x] > 1 or x in pinned}
        group, overlaps = _Group(c, edge, boundary, self._weights), dict[_Group, int]()
        for x in boundary:
            for other in holders[x] if len(holders[x]) < ELIMINATION.hub_groups and x not in pinned else ():
                overlaps[other] = overlaps.get(other, 0) + 1
            holders[x].add(group)
        self._groups[group] = None
        self._appraise(group)
        best = max(overlaps, key=lambda other: (overlaps[other], -other.members[0]), default=None)
        if best is not None and 2 * overlaps[best] > len(boundary):
            self._merge(best, group)
            self._appraise(best)

    def _eliminate(self) -> None:
        heap = [(self._growth(x), x) for x in self._holders if self._is_open(x)]
        heapq.heapify(heap)
        while heap:
            before, x = heapq.heappop(heap)
            if not self._is_open(x):
                continue
            if (growth := self._growth(x)) > before:
                heapq.heappush(heap, (growth, x))
                continue
            largest, *others = sorted(self._holders[x], key=_rank, reverse=True)
            for other in others:
                self._merge(largest, other)
            self._appraise(largest)
            for y in filter(self._is_open, set[int]().union(*[other.boundary for other in others])):
                heapq.heappush(heap, (self._growth(y), y))

    def _is_open(self, x: int) -> bool:
        return len(self._holders[x]) > 1 and x not in self._pinned

    def _growth(self, x: int) -> float:
        """How much wider than the largest of its holders they would be together."""
        holders = self._holders[x]
        if len(holders) > ELIMINATION.hub_groups:
            return len(holders)
        largest, growth = max(holders, key=_rank), 0.0
        for y in set[int]().union(*[group.boundary for group in holders if group is not largest]):
            stays = y in self._pinned or not self._holders[y] <= holders
            growth += self._weights[y] * (stays - (y in largest.boundary))
        return round(growth, 6)

    def _merge(self, group: _Group, other: _Group) -> None:
        shared = 0.0
        for x in other.boundary:
            holders, weight = self._holders[x], self._weights[x]
            holders.remove(other)
            if group not in holders:
                holders.add(group)
                group.boundary.add(x)
                group.width += weight
                continue
            shared += weight
            self._degrees[x] -= 1
            if self._degrees[x] == 1 and x not in self._pinned:
                group.boundary.remove(x)
                group.width -= weight
        group.solutions += other.solutions - shared
        group.most_rows = min(group.width, group.most_rows + min(other.most_rows, other.width - shared))
        group.seconds += other.seconds
        group.members += other.members
        group.worth += other.worth
        group.choice += other.choice
        group.most_contexts = max(group.most_contexts, other.most_contexts)
        del self._groups[other]

    def _appraise(self, group: _Group) -> None:
        worth = saving(group.seconds, len(group.members))
        group.most_contexts = max(group.most_contexts, min(group.solutions, group.most_rows))
        if worth > group.worth and len(group.boundary) <= ELIMINATION.most_columns:
            kept = self._table_seconds(group.rows, len(group.boundary))
            if kept <= ELIMINATION.most_kept * group.seconds and worth - kept > group.worth:
                group.worth = worth - kept
                group.choice = [
                    _Snapshot(group.members, len(group.members), group.most_contexts, group.seconds)
                ]


def _rank(group: _Group) -> tuple[int, int]:
    return len(group.boundary), -group.members[0]
