"""The solutions of a diagram in the order of their total cost.

A solution is a choice at each ANY node and each leaf on its way. The cheapest takes the best option at
each. Every other is a solution found before with one choice made one rank worse, no earlier than its own
last such deviation, so a heap of deviations gives each once and in order (Lawler, 1972).
"""

from __future__ import annotations

import decimal
import heapq
import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import count
from numbers import Rational
from typing import Any

from ..kernel import ALL_OF, ANY_OF, Diagram
from ..model.constraints import Objective
from ..model.indexed import Model

Costs = Mapping[int, Sequence[Any]]  # for some variables, a cost at each position

_EXACT_IN_FLOATS = 2**53


def costs_of(model: Model, objective: Objective) -> Costs:
    """The objective's term for each value."""
    weights = dict.fromkeys(objective.scope, 0)
    for x, k in zip(objective.scope, objective.coefficients):
        weights[x] += k
    return {x: [k * int(a) for a in model.domains[x].values] for x, k in weights.items()}


def cheapest(diagram: Diagram, model: Model, costs: Costs, maximize: bool) -> tuple[list[int], Any]:
    """For a diagram that is not empty: the positions, and their cost."""
    return next(in_order_of_cost(diagram, model, costs, maximize, 1))


def in_order_of_cost(
    diagram: Diagram, model: Model, costs: Costs, maximize: bool, most: int
) -> Iterator[tuple[list[int], Any]]:
    """Up to `most` rows of positions with their costs, for a diagram that is not empty."""
    weights, fit_floats = _weights(costs, maximize)
    by_variable = [weights.get(x, ()) for x in range(len(model.domains))]
    if most == 1 and fit_floats:
        rows = iter([diagram.cheapest(by_variable)])
    else:
        least = diagram.least_costs(by_variable) if fit_floats else diagram.least_exact_costs(by_variable)
        rows = _Ranking(diagram, by_variable, least, most).rows()
    for row in rows:
        with decimal.localcontext(decimal.Context(decimal.MAX_PREC, traps=[])):  # so that nothing is rounded
            total = sum([each[row[x]] for x, each in costs.items()])
        yield row, total


class _Ranking:
    """Lists rows by their weight, given the least weight below each node."""

    def __init__(self, diagram: Diagram, weights: Sequence[Sequence[Any]], least: Any, most: int) -> None:
        self._diagram, self._weights, self._least, self._most = diagram, weights, least, most
        self._nodes: dict[int, tuple[int, Sequence[int], list[Any]]] = {}

    def rows(self) -> Iterator[list[int]]:
        ties = count()
        # The weight beyond the least, then the ranks that are not 0 by node, and the next node to deviate at.
        heap: list[tuple[Any, int, dict[int, int], int]] = [(0, next(ties), {}, 0)]
        for left in reversed(range(self._most)):
            if not heap:
                return
            excess, _, ranks, last = heapq.heappop(heap)
            if last:
                ranks = {**ranks, last: ranks.get(last, 0) + 1}
            row, choices = self._walk(ranks)
            yield row
            for node in choices[choices.index(last) if last else 0 :]:
                weights, rank = self._nodes[node][2], ranks.get(node, 0)
                if rank + 1 < len(weights):
                    heapq.heappush(
                        heap, (excess + (weights[rank + 1] - weights[rank]), next(ties), ranks, node)
                    )
            if len(heap) > 2 * left:
                heap = heapq.nsmallest(left, heap)

    def _walk(self, ranks: Mapping[int, int]) -> tuple[list[int], list[int]]:
        """The row that these ranks give, and the nodes that offered a choice, in the order they were met."""
        row, choices, pending = [0] * len(self._weights), [], [self._diagram.root]
        while pending:
            node = pending.pop()
            kind, options, weights = self._nodes.get(node) or self._rank(node)
            if len(weights) > 1:
                choices.append(node)
            if kind == ALL_OF:
                pending += options
            elif kind == ANY_OF:
                pending.append(options[ranks.get(node, 0)])
            else:
                row[kind] = options[ranks.get(node, 0)]
        return row, choices

    def _rank(self, node: int) -> tuple[int, Sequence[int], list[Any]]:
        """Its kind, and its children or positions: if they are options the best first, with their weights."""
        kind, options = self._diagram.node(node)
        if kind == ALL_OF:
            weights = []
        elif kind != ANY_OF and not self._weights[kind]:
            weights = [0] * min(len(options), self._most)
        else:
            weight_of = (self._least if kind == ANY_OF else self._weights[kind]).__getitem__
            options = heapq.nsmallest(self._most, options, key=weight_of)
            weights = list(map(weight_of, options))
        self._nodes[node] = kind, options, weights
        return self._nodes[node]


def _weights(costs: Costs, maximize: bool) -> tuple[Costs, bool]:
    """Numbers to minimise whose sums compare as the costs' do, and whether floats can hold them."""
    kinds = {type(cost) for each in costs.values() for cost in each}
    if not (fit_floats := kinds <= {int, bool, float} and _fit_floats(costs)):
        costs = _as_integers(costs)
        fit_floats = _fit_floats(costs)
    return {x: [-cost for cost in each] for x, each in costs.items()} if maximize else costs, fit_floats


def _fit_floats(costs: Costs) -> bool:
    largest = [max(map(abs, each), default=0) for each in costs.values()]
    return max(largest, default=0) < _EXACT_IN_FLOATS and sum(largest) < _EXACT_IN_FLOATS


def _as_integers(costs: Costs) -> Costs:
    """Multiplied by their common denominator. An infinite cost outweighs all finite ones together."""
    distinct = {cost for each in costs.values() for cost in each}
    exact = {
        cost: Fraction(cost if isinstance(cost, Rational | decimal.Decimal) else float(cost))
        for cost in distinct - {math.inf, -math.inf}
    }
    scale = math.lcm(*[ratio.denominator for ratio in exact.values()])
    scaled = {cost: int(ratio.numerator) * (scale // int(ratio.denominator)) for cost, ratio in exact.items()}
    infinity = 1 + 2 * len(costs) * max(map(abs, scaled.values()), default=0)
    scaled |= {math.inf: infinity, -math.inf: -infinity}
    return {x: [scaled[cost] for cost in each] for x, each in costs.items()}
