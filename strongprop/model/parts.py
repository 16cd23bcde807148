"""Splitting a model into parts that share no variable."""

from __future__ import annotations

from collections.abc import Sequence, Set
from dataclasses import replace
from typing import NamedTuple

from .constraints import Constraint
from .indexed import Model


class Part(NamedTuple):
    """Some of a model's constraints, as a model of their own."""

    model: Model
    variables: list[int]  # their numbers in the whole
    constraints: list[int]


def split(model: Model) -> tuple[list[int], list[Part]]:
    """The variables in no constraint, and the connected parts of the rest."""
    leader = list(range(len(model.names)))

    def find(x: int) -> int:
        while leader[x] != x:
            leader[x] = leader[leader[x]]
            x = leader[x]
        return x

    for c in model.constraints:
        for x in c.scope[1:]:
            leader[find(x)] = find(c.scope[0])
    groups: dict[int | None, list[int]] = {}
    for position, c in enumerate(model.constraints):
        groups.setdefault(find(c.scope[0]) if c.scope else None, []).append(position)
    free = [x for x in range(len(leader)) if find(x) not in groups]
    return free, [extract(model, positions) for positions in groups.values()]


def extract(model: Model, positions: Sequence[int]) -> Part:
    """Some constraints, with just the variables that they use."""
    constraints = [model.constraints[position] for position in positions]
    variables = sorted({x for c in constraints for x in c.scope})
    part = _over(model, variables, constraints)
    part.constraint_names = model.names_at(positions)
    return Part(part, variables, list(positions))


def without_variables(model: Model, unused: Set[int]) -> Model:
    """They must be in no constraint, and not in the objective."""
    number = {x: i for i, x in enumerate(x for x in range(len(model.names)) if x not in unused)}
    rest = _over(model, list(number), list(model.constraints))
    rest.constraint_names = dict(model.constraint_names)
    rest.auxiliary = {number[x] for x in model.auxiliary - unused}
    if (objective := model.objective) is not None:
        rest.objective = objective._replace(scope=tuple([number[x] for x in objective.scope]))
    return rest


def _over(model: Model, variables: list[int], constraints: list[Constraint]) -> Model:
    number = {x: i for i, x in enumerate(variables)}.__getitem__
    part = Model()
    part.names, part.domains = [model.names[x] for x in variables], [model.domains[x] for x in variables]
    part.index = {name: i for i, name in enumerate(part.names)}
    if len(variables) < len(model.names):
        constraints = [
            replace(c, scope=tuple(map(number, c.scope)), stated=tuple(map(number, c.stated)))
            for c in constraints
        ]
    part.constraints = constraints
    return part
