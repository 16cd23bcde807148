"""One compiled part, seen from outside: its rows, and a solution for each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...ddnnf.frontier import Frontier, Integers
from ...engine.state import Engine
from ...errors import LimitError
from ...kernel import Diagram
from ...limits import Memory
from ...params import ELIMINATION

_LARGEST_TOTAL = 2**60  # so that two can be added in 64 bits


class Total(NamedTuple):
    """A column of a projection. A variable of the boundary is a total of one term."""

    terms: tuple[tuple[int, int], ...]  # variables and coefficients
    sign: int  # 1 if less is never worse, -1 if more is never worse, and else 0


class Projection:
    """`rows` has the totals of each solution that no other beats. Past a limit: Stopped or LimitError."""

    def __init__(self, engine: Engine, diagram: Diagram, totals: Sequence[Total], most_bytes: int) -> None:
        self._diagram, self._domains, self._totals = diagram, engine.model.domains, totals
        self._frontier: Frontier | None = None
        self._only: dict[int, int] = {}
        reach = max(
            [sum([abs(k) * self._domains[x].magnitude for x, k in t.terms]) for t in totals], default=0
        )
        listed = sum([self._domains[x].size for total in totals for x, _ in total.terms])
        if reach > _LARGEST_TOTAL:
            raise LimitError("a total is too large")
        if not totals:
            self.rows = np.zeros((1, 0), dtype=np.int64)
        elif len(totals) == 1 and totals[0].sign and listed < ELIMINATION.most_listed_costs and reach < 2**53:
            self.rows = self._optimum(totals[0])
        else:
            self.rows = self._project(
                engine, Memory(min(most_bytes, engine.memory.limit - engine.memory.used))
            )

    def solution(self, row: Sequence[int], preferences: Sequence[Sequence[float]]) -> list[int] | None:
        """Positions. Of the variables that the row leaves open, those with the least `preferences`."""
        if not len(places := np.flatnonzero((self.rows == row).all(axis=1))):
            return None
        chosen = self._only if self._frontier is None else self._frontier.positions(int(places[0]))
        return self._diagram.given([(x, [a]) for x, a in chosen.items()]).cheapest(preferences)

    def row_of(self, solution: Sequence[int]) -> tuple[int, ...]:
        values = [domain.values[a] for domain, a in zip(self._domains, solution)]
        return tuple([sum([k * values[x] for x, k in total.terms]) for total in self._totals])

    def _optimum(self, total: Total) -> Integers:
        """The kernel has a pass for this one case."""
        costs: list[list[int]] = [[] for _ in self._domains]
        for x, k in total.terms:
            costs[x] = [total.sign * k * value for value in self._domains[x].values]
        best = self._diagram.cheapest(costs)
        self._only = {x: best[x] for x, _ in total.terms}
        return np.array([self.row_of(best)], dtype=np.int64)

    def _project(self, engine: Engine, memory: Memory) -> Integers:
        """The totals with a sign are costs. The others are the digits of the key."""
        diagram, domains, costs = self._diagram, self._domains, [t for t in self._totals if t.sign]
        variables = list(dict.fromkeys([x for total in self._totals for x, _ in total.terms]))
        live = {x: np.array(diagram.values(x, range(domains[x].size))) for x in variables}
        values = {x: np.array(diagram.values(x, domains[x].values), dtype=np.int64) for x in variables}
        vectors = {x: np.zeros((len(live[x]), 1 + len(costs)), dtype=np.int64) for x in variables}
        for column, total in enumerate(costs, 1):
            for x, k in total.terms:
                vectors[x][:, column] = total.sign * k * values[x]
        digits, stride = {}, 1
        for total in self._totals:
            if not total.sign:
                digits[total] = digit = _Digit(total, values, stride)
                if (stride := stride * digit.radix) > _LARGEST_TOTAL:
                    raise LimitError("the boundary is too wide")
                for x, shares in digit.shares.items():
                    vectors[x][:, 0] += shares * digit.stride

        def vectors_of(x: int, positions: Integers) -> Integers:
            return vectors[x][live[x].searchsorted(positions)]

        self._frontier = Frontier(diagram, variables, vectors_of, partial(_spend, engine), memory)
        keys, *found = self._frontier.vectors.T
        return np.column_stack(
            [t.sign * found[costs.index(t)] if t.sign else digits[t].read(keys) for t in self._totals]
        )


class _Digit:
    """A total's place in the key. One of a single variable goes by rank, since prices lie far apart."""

    def __init__(self, total: Total, values: Mapping[int, Integers], stride: int) -> None:
        self.stride, weighted = stride, {x: k * values[x] for x, k in total.terms}
        self._least = sum([int(each.min()) for each in weighted.values()])
        self._by_rank = weighted[total.terms[0][0]] if len(weighted) == 1 else None
        self.shares = {
            x: each - each.min() if self._by_rank is None else np.arange(len(each))
            for x, each in weighted.items()
        }
        self.radix = 1 + sum([int(each.max()) for each in self.shares.values()])

    def read(self, keys: Integers) -> Integers:
        digits = keys // self.stride % self.radix
        return digits + self._least if self._by_rank is None else self._by_rank[digits]


def _spend(engine: Engine, work: int) -> None:
    if not engine.clock.has_time_for(work):
        raise LimitError("the time limit would come first")
    engine.kernel.spend(min(work, 2**31))
