"""The solution of a diagram with the least sum of costs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ..kernel import Diagram
from ..model.constraints import Objective
from ..model.indexed import Model

Costs = Mapping[int, Sequence[Any]]  # for some variables, a cost at each position


def costs_of(model: Model, objective: Objective) -> Costs:
    weights = dict.fromkeys(objective.scope, 0)
    for x, k in zip(objective.scope, objective.coefficients):
        weights[x] += k
    return {x: [k * int(a) for a in model.domains[x].values] for x, k in weights.items()}


def cheapest(diagram: Diagram, model: Model, costs: Costs, maximize: bool) -> tuple[list[int], Any]:
    """For a diagram that is not empty: the positions, and their cost. A node's least cost is the least
    of its children's under ANY, and their sum under ALL."""
    signed = {x: [-cost for cost in each] for x, each in costs.items()} if maximize else costs
    by_variable = [signed.get(x, ()) for x in range(len(model.domains))]
    kinds = {type(cost) for each in costs.values() for cost in each}
    reach = sum(max([abs(c) for c in each if type(c) is int], default=0) for each in costs.values())
    in_floating_point = kinds <= {int, float} and reach < 2**53
    row = diagram.cheapest(by_variable) if in_floating_point else diagram.cheapest_exactly(by_variable)
    return row, sum(each[row[x]] for x, each in costs.items())
