"""The tabulate stage: one table for a few constraints that lie within a few variables.

A level prunes more on their conjunction than on each alone (Akgün et al., "Automatic discovery and
exploitation of promising subproblems for tabulation", 2018). A group that repeats on other variables is
listed once. The tables are implied, so the model keeps its constraints, and every solution.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from functools import reduce

import numpy as np

from ..limits import WorkBudget
from ..model.constraints import AllDifferent, Constraint, Linear, Rows, Table
from ..model.indexed import Model
from ..params import PRESOLVE
from .masks import DenseRelation, is_black_box


def tabulate(model: Model, budget: WorkBudget) -> Model:
    """A copy with further tables after its own constraints, or the model itself if there are none."""
    if not budget.left or all(map(_is_listed, model.constraints)):
        return model
    groups, tabulated = _Groups(model), model.copy()
    known: dict[Hashable, Rows | None] = {}
    for seed in groups.seeds:
        if not budget.pay(PRESOLVE.work_per_group):
            break
        scope, members = groups.around(seed)
        if len(members) < 2 or all(map(_is_listed, members)):  # the relational levels join those
            continue
        place = {x: i for i, x in enumerate(scope)}
        pattern = frozenset([(meaning_of(c), *map(place.__getitem__, c.stated)) for c in members])
        if (key := (pattern, *[model.domains[x] for x in scope])) not in known:
            known[key] = _join(tabulated, scope, members, budget)
        if (rows := known[key]) is not None:
            tabulated.constraints.append(Table(scope, scope, rows, True))
    return tabulated if len(tabulated.constraints) > len(model.constraints) else model


class _Groups:
    """Finds the constraints that lie within a small scope. None is in two groups."""

    def __init__(self, model: Model) -> None:
        self._sizes = [domain.size for domain in model.domains]
        small = [
            c
            for c in model.constraints
            if 1 < len(c.scope) <= PRESOLVE.table_arity and self._fits(c.scope) and not is_black_box(c)
        ]
        self.seeds = sorted(small, key=lambda c: -len(c.scope))
        self._taken: set[Constraint] = set()
        self._holders: dict[int, list[Constraint]] = defaultdict(list)
        for c in small:
            for x in c.scope:
                self._holders[x].append(c)

    def around(self, seed: Constraint) -> tuple[tuple[int, ...], list[Constraint]]:
        """The seed's scope grows by each variable that closes a cycle, while its product stays small."""
        if seed in self._taken:
            return (), []
        scope, near = set(seed.scope), {seed: None}
        news: Sequence[int] = seed.scope
        while news:
            for x in news:
                if len(self._holders[x]) <= PRESOLVE.hub_degree:
                    near.update(dict.fromkeys([c for c in self._holders[x] if c not in self._taken]))
            links = {frozenset(c.scope) for c in near}
            closing = Counter([y for link in links if len(outside := link - scope) == 1 for y in outside])
            able = [y for y, count in closing.items() if count > 1 and self._fits([*scope, y])]
            news = [min(able, key=lambda y: (-closing[y], y))] if able else []
            scope.update(news)
        members = [c for c in near if scope.issuperset(c.scope)]
        # Two constraints on a Boolean and one variable define a literal, and propagate that in full.
        if len(scope) == 2 and min([self._sizes[x] for x in scope]) <= 2:
            return (), []
        self._taken.update(members if len(members) > 1 else ())
        return tuple(sorted(scope)), members

    def _fits(self, scope: Sequence[int]) -> bool:
        tuples = math.prod([self._sizes[x] for x in scope])
        return len(scope) <= PRESOLVE.table_arity and tuples <= PRESOLVE.table_tuples


def _is_listed(c: Constraint) -> bool:
    return isinstance(c, Table) or len(c.scope) < 2


def meaning_of(c: Constraint) -> Hashable:
    """Equal for two constraints only if they say the same of their stated variables."""
    if isinstance(c, Table):
        return c.rows, c.allowed
    if isinstance(c, Linear):
        return c.coefficients, c.lower, c.upper
    return None if isinstance(c, AllDifferent) else c.function


def _join(model: Model, scope: Sequence[int], members: list[Constraint], budget: WorkBudget) -> Rows | None:
    """None if one member says it all."""
    masks = [DenseRelation.of(model, c, budget).over(scope) for c in members]
    joined = reduce(np.logical_and, masks)
    allowed = np.count_nonzero(joined)
    if any(np.count_nonzero(mask) * (joined.size // max(1, mask.size)) == allowed for mask in masks):
        return None
    return model.share(DenseRelation(tuple(scope), joined).rows)
