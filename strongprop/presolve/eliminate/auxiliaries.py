"""Eliminating the variables that only name a subexpression.

`abs(x // 8 - y // 8) == 1` may come as four constraints and three auxiliaries. As one relation on x and y it
prunes more, and the search does not branch on its parts.
"""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from ...limits import WorkBudget
from ...model.constraints import AllDifferent, Constraint, Linear, Predicate, Scope
from ...model.domain import Domain
from ...model.indexed import Model
from ...params import PRESOLVE
from ..masks import DenseRelation, is_black_box


class AuxiliaryElimination:
    """`model` has a solution for each of the given model's, with the auxiliaries left out, and no other.

    Variables keep their numbers. An auxiliary is left with one value, and `postsolve` finds its true one.
    """

    def __init__(self, model: Model, budget: WorkBudget) -> None:
        self.model, self._budget = model, budget
        self._gone: list[tuple[int, list[DenseRelation]]] = []
        kept = set(model.objective.scope if model.objective else ())
        self._sizes = [domain.size for domain in model.domains]
        defined = [x for c in model.constraints if self._may_define(c) for x in c.scope if self._sizes[x] > 2]
        if not (pending := deque(dict.fromkeys(x for x in defined if x not in kept))):
            return
        self._stated = dict(enumerate(model.constraints))
        self._relations: dict[
            int, DenseRelation
        ] = {}  # for some of those, and under new numbers for new ones
        self._holders: dict[int, set[int]] = defaultdict(set)
        self._numbers = len(self._stated)
        for number, c in self._stated.items():
            for x in c.scope:
                self._holders[x].add(number)
            if not self._is_small(c):
                kept.update(c.scope)
        candidates = set(pending) - kept
        while pending and budget.left:
            if (y := pending.popleft()) in candidates and len(self._holders[y]) <= PRESOLVE.auxiliary_degree:
                budget.clock.check()
                if (neighbours := self._remove(y)) is not None:
                    candidates.remove(y)
                    pending += candidates.intersection(neighbours).difference(pending)
        self._rebuild()

    def postsolve(self, solution: Sequence[int]) -> list[int]:
        whole = list(solution)
        for y, relations in reversed(self._gone):
            lines = [r.mask[tuple(slice(None) if x == y else whole[x] for x in r.scope)] for r in relations]
            whole[y] = int(np.logical_and.reduce(lines).argmax())
        return whole

    def _may_define(self, c: Constraint) -> bool:
        return (
            isinstance(c, Predicate) or (isinstance(c, Linear) and c.lower == c.upper)
        ) and self._is_small(c)

    def _is_small(self, c: Constraint) -> bool:
        if isinstance(c, AllDifferent) or is_black_box(c):
            return False
        return (
            len(c.scope) <= 3 and self._cells(c.scope) <= PRESOLVE.auxiliary_cells
        )  # a result and two operands

    def _cells(self, scope: Sequence[int] | set[int]) -> int:
        return math.prod([self._sizes[x] for x in scope])

    def _scope(self, number: int) -> Scope:
        return (self._relations.get(number) or self._stated[number]).scope

    def _relation(self, number: int) -> DenseRelation:
        if number not in self._relations:
            self._relations[number] = DenseRelation.of(self.model, self._stated[number], self._budget)
        return self._relations[number]

    def _remove(self, y: int) -> set[int] | None:
        """The neighbours, if it has gone."""
        numbers = sorted(self._holders[y])
        scopes = list(map(self._scope, numbers))
        others = {x for scope in scopes for x in scope} - {y}
        if not others:
            return None
        fits = self._cells(others) <= min(
            PRESOLVE.auxiliary_cells, PRESOLVE.auxiliary_join_cells // self._sizes[y]
        )
        if fits and len(others) <= max(2, *map(len, scopes)):
            new = [self._join(list(map(self._relation, numbers)), y)]
        else:
            new = self._substituted(numbers, y)
        if not new or any(
            len(r.scope) > 2 and np.count_nonzero(r.mask) > PRESOLVE.auxiliary_rows for r in new
        ):
            return None
        self._gone.append((y, list(map(self._relation, numbers))))
        for number in numbers:
            self._stated.pop(number, None)
            for x in self._relations.pop(number).scope:
                self._holders[x].remove(number)
        for relation in new:
            self._relations[self._numbers] = relation
            for x in relation.scope:
                self._holders[x].add(self._numbers)
            self._numbers += 1
        return others

    def _join(self, relations: Sequence[DenseRelation], y: int) -> DenseRelation:
        scope = sorted({x for relation in relations for x in relation.scope})
        self._budget.charge(PRESOLVE.work_per_mask + len(relations) * self._cells(scope) // 2)
        # With y first, the reformulation runs along whole slices.
        masks = sorted([np.moveaxis(r.over(scope), scope.index(y), 0) for r in relations], key=np.size)
        joined = reduce(np.logical_and, map(np.ascontiguousarray, masks))
        return DenseRelation(tuple(x for x in scope if x != y), np.asarray(joined.any(axis=0)))

    def _substituted(self, numbers: Sequence[int], y: int) -> list[DenseRelation]:
        """Where one variable decides y, each constraint on y can be one on that variable."""
        pairs = defaultdict(list)
        for number in numbers:
            if len(scope := self._scope(number)) == 2:
                pairs[sum(scope) - y].append(number)
        for x, own in pairs.items():
            rest = [number for number in numbers if number not in own]
            if any(
                self._cells({x, *self._scope(number)} - {y}) > PRESOLVE.auxiliary_cells for number in rest
            ):
                continue
            link = reduce(np.logical_and, [self._relation(number).mask for number in own])
            link = link if x < y else link.T
            if link.sum(axis=1).max() <= 1:
                images = link.argmax(axis=1)
                composed = [self._composed(self._relation(number), y, x, images) for number in rest]
                return [DenseRelation((x,), np.asarray(link.any(axis=1))), *composed]
        return []

    def _composed(self, relation: DenseRelation, y: int, x: int, images: NDArray[np.intp]) -> DenseRelation:
        scope = sorted({x, *relation.scope} - {y})
        axes = dict(zip(scope, np.ix_(*[np.arange(self._sizes[z]) for z in scope])))
        axes[y] = images[axes[x]]
        self._budget.charge(PRESOLVE.work_per_mask + 2 * self._cells(scope))
        return DenseRelation(tuple(scope), relation.mask[tuple(axes[z] for z in relation.scope)])

    def _rebuild(self) -> None:
        self.model = model = self.model.copy()
        model.constraints = list(self._stated.values())
        for number, relation in self._relations.items():
            if number not in self._stated and not relation.mask.all():
                model.add_rows(relation.scope, relation.rows)
        for y, _ in self._gone:
            model.domains[y] = Domain(model.domains[y].values[:1])
