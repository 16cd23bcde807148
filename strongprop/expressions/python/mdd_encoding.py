"""MDDs as tables, with a bound on the work for a whole model."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ...interrupts import ignoring_failure
from ...model.constraints import Scope
from ...model.domain import Domain
from ...model.indexed import Model
from ...model.tuples import rows_of
from ...params import FUNCTIONS
from ..formula import Formula
from .mdd import Fold, FoldTerms, MddLayer


class MddEncoder:
    """Once its work is used up, each further formula gets a small share."""

    def __init__(
        self,
        model: Model,
        new_helper: Callable[[Sequence[int]], int],
        spend: Callable[[int], None],
        work: int,
    ) -> None:
        self._model, self._new_helper, self._spend = model, new_helper, spend
        self._work, self._least_work = work, work // 50
        self._cache: FoldTerms = {}
        self.folds: dict[tuple[Formula, tuple[Domain, ...]], Fold | None] = {}  # of all that was offered

    def post(self, formula: Formula, scope: Scope, tuples: int) -> bool:
        """False if it has no fold, or its MDD costs more than is left or than its tuples do."""
        key = formula, tuple([self._model.domains[x] for x in scope])
        is_new, tables = key not in self.folds, FUNCTIONS.arcs_per_table * len(scope)
        slowness = 1 if formula.compiled else 10
        affordable = (self._work - tables) // slowness
        fold = self.folds.setdefault(key, None)
        if is_new and (formula.compiled or sum(domain.size for domain in key[1]) < affordable // 4):
            # What the formula raises here is for the predicate to raise, if its tuple is ever reached.
            with ignoring_failure(), np.errstate(all="ignore"):
                fold = self.folds[key] = Fold(*key, self._cache)
                if affordable > 0:
                    fold.build_mdd(min(affordable, tuples))
        layers = fold.layers if fold and affordable > 0 else []
        work = (slowness * fold.work if fold and is_new else 0) + (tables if layers else 0)
        self._spend(100 * work)
        self._work = max(self._work - work, self._least_work)
        if layers:
            self._post_layers(layers, scope)
        return bool(layers)

    def _post_layers(self, layers: Sequence[MddLayer], scope: Scope) -> None:
        """A table for each layer, and between two layers a helper for the node, unless there is just one."""
        if not len(layers[0].arcs):
            return self._model.restrict(scope[0], [])
        before: Scope = ()
        for places, arcs in layers:
            after = (self._new_helper(range(arcs.max() + 1)),) if arcs.max() else ()
            inputs = (*before, *[scope[i] for i in places])
            rows = rows_of(arcs.ravel() >= 0, [range(self._model.domains[x].size) for x in inputs])
            if after:
                rows = np.column_stack([rows, arcs[arcs >= 0].astype(np.int32)])
            if inputs:
                self._model.add_rows(inputs + after, rows)
            before = after
