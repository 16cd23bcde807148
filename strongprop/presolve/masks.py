"""Small relations as Boolean arrays with an axis for each variable, which NumPy joins in one step."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import kernel
from ..engine.forms import form_of
from ..limits import WorkBudget
from ..model.constraints import BatchPredicate, Constraint, Positions, Predicate, Scope
from ..model.indexed import Model
from ..model.tuples import Mask
from ..params import PRESOLVE


class DenseRelation(NamedTuple):
    """Its scope ascends."""

    scope: Scope
    mask: Mask

    @classmethod
    def of(cls, model: Model, c: Constraint, budget: WorkBudget) -> DenseRelation:
        form = form_of(c, [model.domains[x] for x in c.scope])
        mask = form.mask(kernel.Engine([]), list(map(range, form.sizes))).reshape(form.sizes)
        budget.charge(PRESOLVE.work_per_mask + mask.size * form.work_per_tuple)
        return cls(tuple(sorted(c.scope)), mask.transpose(np.argsort(c.scope)))

    @property
    def rows(self) -> Positions:
        return np.ascontiguousarray(np.argwhere(self.mask), dtype=np.int32)

    def over(self, scope: Sequence[int]) -> Mask:
        """With an axis for each of some ascending variables, which include its own."""
        sizes = dict(zip(self.scope, self.mask.shape))
        return self.mask.reshape([sizes.get(x, 1) for x in scope])


def is_black_box(c: Constraint) -> bool:
    """A user's function may be slow, or raise on tuples that no search would reach."""
    return isinstance(c, Predicate) and not isinstance(c.function, BatchPredicate)
