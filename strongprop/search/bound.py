"""The constraint that demands a better objective."""

from __future__ import annotations

from collections.abc import Sequence

from .. import kernel
from ..engine.forms import LinearForm, form_of
from ..engine.state import Engine
from ..model.constraints import Linear, Objective

_NO_BOUND = 2**61  # within the kernel's integers


class ObjectiveBound:
    """A sum in the engine, which each solution tightens."""

    def __init__(self, engine: Engine, objective: Objective) -> None:
        self._engine, self.objective = engine, objective
        self._scope = tuple(dict.fromkeys(objective.scope))
        self._domains = [engine.model.domains[x] for x in self._scope]
        self._id: int | None = None
        form = form_of(self._between(None, None), self._domains)
        # Only a sum that fits the kernel's integers can be tightened in place, and so in a copy too.
        self.is_in_kernel = bool(self._scope) and isinstance(form, LinearForm)
        if self.is_in_kernel:
            self._id = engine.loader.add_unlisted(form, self._scope)

    def value_of(self, solution: Sequence[int]) -> int:
        return objective_value(self._engine, self.objective, solution)

    def prefers(self, value: int, other: int) -> bool:
        return value > other if self.objective.maximize else value < other

    def beyond(self, value: int, step: int) -> int:
        """The value that is better by this step."""
        return value + step if self.objective.maximize else value - step

    def demand(self, better_than: int, own: kernel.Engine) -> bool:
        """Of the engine or a copy; below the root only if `is_in_kernel`. False on a wipe-out."""
        if self.is_in_kernel:
            assert self._id is not None
            limit = max(-_NO_BOUND, min(self.beyond(better_than, 1), _NO_BOUND))
            lower, upper = (limit, _NO_BOUND) if self.objective.maximize else (-_NO_BOUND, limit)
            return own.tighten_sum(self._id, lower, upper)
        better = self._between(
            *(better_than + 1, None) if self.objective.maximize else (None, better_than - 1)
        )
        if not self._scope:
            return better.holds()
        self._id = self._engine.loader.add_unlisted(form_of(better, self._domains), self._scope, self._id)
        return own.propagate()

    def _between(self, lower: int | None, upper: int | None) -> Linear:
        return Linear(self._scope, self.objective.scope, self.objective.coefficients, lower, upper)


def objective_value(engine: Engine, objective: Objective, solution: Sequence[int]) -> int:
    """Of a solution that is given as positions."""
    domains = engine.model.domains
    return sum(
        k * int(domains[x].values[solution[x]]) for x, k in zip(objective.scope, objective.coefficients)
    )
