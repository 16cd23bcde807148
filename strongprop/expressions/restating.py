"""Networks that are lowered only when the engine needs them, and the way back from a lowered model."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, NamedTuple

from ..errors import LimitError
from ..model.indexed import Model
from ..model.network import Network, model_of, variable_index
from .flattening import Lowered
from .stated import Goal, Stated, Statement
from .wide import MOST_VALUES, too_wide


class Deferred(Network):
    """Reading a file is quick, and a solver with its own forms of whole constraints needs no more."""

    def __init__(self, stated: Stated, lower: Callable[[], tuple[Model, Lowered]]) -> None:
        self._stated, self._lower = stated, lower

    @cached_property
    def _lowering(self) -> tuple[Model, Lowered]:
        return self._lower()

    @cached_property
    def _model(self) -> Model:  # type: ignore[override]
        model, lowered = self._lowering
        for x in lowered.split:
            raise self._too_wide(x)
        return model

    @property
    def _is_untouched(self) -> bool:
        return "_model" not in vars(self)

    @cached_property
    def _has_own_domains(self) -> bool:
        return not self._stated.symbols and not too_wide(self._stated.model)

    @property
    def variables(self) -> list[Any]:
        model = self._stated.model if self._is_untouched else self._model
        return [name for x, name in enumerate(model.names) if x not in model.auxiliary]

    @property
    def constraint_count(self) -> int:
        return len(self._lowering[0].constraints)

    def domain(self, name: Hashable) -> list[Any]:
        stated = self._stated
        if self._is_untouched and self._has_own_domains:
            return list(stated.model.domains[variable_index(stated.model, name)].values)
        model, lowered = self._lowering
        if (x := variable_index(model, name)) in lowered.split:
            if self._stated.model.domains[x].size > MOST_VALUES:
                raise self._too_wide(x)
            return list(self._stated.model.domains[x].values)
        return list(model.domains[x].values)

    def _too_wide(self, x: int) -> LimitError:
        model = self._stated.model
        return LimitError(
            f"{model.names[x]} has {model.domains[x].size:,} values, too many for a Network of this size to "
            "list; the strongprop command, xcsp.write and cpsat.to_model can take it"
        )


class Restated(NamedTuple):
    """A model without the pieces of some statements. Its variables keep their numbers."""

    model: Model
    statements: list[Statement]  # those whose pieces are gone
    unused: set[int]  # helpers that are now in no constraint
    goal: Goal | None  # if it stands for the model's objective
    source: Stated | None = None


def restated(net: Network, accepts: Callable[[Stated, Statement], bool]) -> Restated:
    """The network as it is now, with each statement that the caller accepts taken out to be said whole."""
    model = net._lowering[0] if isinstance(net, Deferred) else model_of(net)
    marker = next((x for x in model.auxiliary if isinstance(model.names[x], Lowered)), None)
    if marker is None:
        return Restated(model, [], set(), None)
    lowered, model = model.names[marker], model.copy()
    assert isinstance(lowered, Lowered)
    source = lowered.stated
    chosen = [i for i in lowered.kept if accepts(source, source.statements[i])]
    if lowered.split and len(chosen) < len(lowered.kept):
        raise LimitError("a file with both symbols and very wide domains cannot be put in this form")
    spans = [lowered.digits, lowered.goal, *[lowered.spans[i] for i in chosen]]
    unused, gone = {marker}.union(*[s.helpers for s in spans]), set().union(*[s.positions for s in spans])
    # Filtering may have added constraints on the helpers. The rest implies them.
    model.constraints = [
        c for i, c in enumerate(model.constraints) if i not in gone and unused.isdisjoint(c.scope)
    ]
    for x in lowered.split:
        model.domains[x] = source.model.domains[x]
        model.auxiliary.discard(x)
    goal = source.goal if lowered.goal.helpers or lowered.split else None
    goal = goal if model.objective == lowered.objective else None
    model.objective = None if goal else model.objective
    return Restated(model, [source.statements[i] for i in chosen], unused, goal, source)


def untouched(net: Network) -> Stated | None:
    """What the network states, if nothing can have been added to it."""
    return net._stated if isinstance(net, Deferred) and net._is_untouched else None
