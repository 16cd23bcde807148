"""Tasks that share a machine or a resource."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, combinations
from typing import Any

from ...params import FLATTENING
from ..tree import Node, call
from .base import Condition, GlobalConstraint, Known, Target, Terms, Value, every, some, total


@dataclass(frozen=True, eq=False)
class NoOverlap(GlobalConstraint):
    """Boxes, each with an origin and a length in every dimension."""

    origins: Sequence[Terms]
    lengths: Sequence[Terms]
    zero_ignored: bool

    def holds(self, value: Value) -> bool:
        return self.may_hold(value)

    def may_hold(self, known: Known) -> bool:
        boxes: list[Any] = []
        for origins, lengths in zip(self.origins, self.lengths):
            starts, sizes = list(map(known, origins)), list(map(known, lengths))
            if None not in starts + sizes and not (self.zero_ignored and 0 in sizes):
                boxes.append(list(zip(starts, sizes)))
        return all(
            any(a + k <= b or b + m <= a for (a, k), (b, m) in zip(one, other))
            for one, other in combinations(boxes, 2)
        )

    def decomposition_size(self, to: Target) -> int:
        return 5 * math.comb(len(self.origins), 2) * len(self.origins[0])

    def decompose(self, to: Target) -> None:
        boxes = []
        for origins, lengths in zip(self.origins, self.lengths):
            if not (self.zero_ignored and 0 in lengths):
                empty = [call("eq", k, 0) for k in lengths if self.zero_ignored and to.may_equal(k, 0)]
                boxes.append((origins, [call("add", a, k) for a, k in zip(origins, lengths)], empty))
        for (starts, ends, empty), (other_starts, other_ends, other_empty) in combinations(boxes, 2):
            before = [call("le", a, b) for a, b in zip([*ends, *other_ends], [*other_starts, *starts])]
            to.require(some([*empty, *other_empty, *before]))


@dataclass(frozen=True, eq=False)
class Cumulative(GlobalConstraint):
    """At every time, the heights of the running tasks add up to a load that meets the condition."""

    origins: Terms
    lengths: Terms
    heights: Terms
    condition: Condition

    def holds(self, value: Value) -> bool:
        return all(self.condition.holds(load, value) for load in self._loads(value))

    def may_hold(self, known: Known) -> bool:
        limit = known(self.condition.operands[0]) if self.condition.operator in ("lt", "le") else None
        heights = list(map(known, self.heights))
        if limit is None or any(height is None or height < 0 for height in heights):
            return True
        return max(self._loads(known)) + (self.condition.operator == "lt") <= limit

    def _loads(self, known: Known) -> list[int]:
        changes: Counter[int] = Counter()
        for task in zip(self.origins, self.lengths, self.heights):
            start, length, height = map(known, task)
            if start is not None and length is not None and height is not None and length > 0:
                changes[start] += height
                changes[start + length] -= height
        return list(accumulate((changes[time] for time in sorted(changes)), initial=0))

    def is_capacity(self, to: Target) -> bool:
        """Whether a further task can only make it harder to meet."""
        return self.condition.operator in ("lt", "le") and all(to.bounds(h)[0] >= 0 for h in self.heights)

    def is_better_checked(self, to: Target) -> bool:
        """`may_hold` tells nothing until every height is known."""
        is_seen = self.is_capacity(to) and all(isinstance(height, int) for height in self.heights)
        size = self.decomposition_size(to)
        return is_seen and FLATTENING.largest_cumulative < size <= FLATTENING.most_constraints

    def decomposition_size(self, to: Target) -> int:
        return min(self._size_by_time(to), self._size_by_task())

    def _size_by_time(self, to: Target) -> int:
        return sum(max(0, end - start) for start, end in self._windows(to))

    def _size_by_task(self) -> int:
        return 5 * len(self.origins) ** 2

    def _windows(self, to: Target) -> list[tuple[int, int]]:
        spans = map(to.bounds, self.origins)
        return [(low, high + to.bounds(k)[1]) for (low, high), k in zip(spans, self.lengths)]

    def decompose(self, to: Target) -> None:
        """The load at each time or, if those are many, at each time where a task may change it."""
        windows = self._windows(to)
        ends = [call("add", start, length) for start, length in zip(self.origins, self.lengths)]
        times: Terms
        if self._size_by_time(to) <= self._size_by_task():
            times = sorted({time for window in windows for time in range(*window)})
        else:
            times = self.origins if self.is_capacity(to) else [*self.origins, *ends]
        self.relax(to)
        tasks = [task for task in zip(self.origins, ends, self.heights, windows) if task[2] != 0]
        for time in times:
            first, last = to.bounds(time)
            load: list[Node] = [
                call("mul", height, every([call("le", start, time), call("lt", time, end)]))
                for start, end, height, (low, high) in tasks
                if low <= last and first < high
            ]
            to.require(self.condition.on(total(load)))

    def relax(self, to: Target) -> None:
        to.require(self.condition.on(0))
