"""A network that is flattened only when the engine needs it."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any

from ..errors import LimitError
from ..model.indexed import Model
from ..model.network import Network, model_of, variable_index
from .flattening import Flattening
from .stated import StatedModel
from .wide import MOST_VALUES, too_wide


class LazyNetwork(Network):
    """Reading a file is quick, and a solver with its own global constraints needs no more."""

    def __init__(self, stated: StatedModel, flatten: Callable[[], tuple[Model, Flattening]]) -> None:
        self._stated, self._flatten = stated, flatten

    @cached_property
    def _flat(self) -> tuple[Model, Flattening]:
        return self._flatten()

    @cached_property
    def _model(self) -> Model:  # type: ignore[override]
        model, flattening = self._flat
        for x in flattening.split:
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
        return len(self._flat[0].constraints)

    def domain(self, name: Hashable) -> list[Any]:
        stated = self._stated.model
        if self._is_untouched and self._has_own_domains:
            return list(stated.domains[variable_index(stated, name)].values)
        model, flattening = self._flat
        if (x := variable_index(model, name)) not in flattening.split:
            return list(model.domains[x].values)
        if stated.domains[x].size > MOST_VALUES:
            raise self._too_wide(x)
        return list(stated.domains[x].values)

    def _too_wide(self, x: int) -> LimitError:
        model = self._stated.model
        return LimitError(
            f"{model.names[x]} has {model.domains[x].size:,} values, too many for a Network of this size to "
            "list; the strongprop command, xcsp.write and cpsat.to_model can take it"
        )


def untouched(net: Network) -> StatedModel | None:
    """What the network states, if nothing can have been added to it."""
    return net._stated if isinstance(net, LazyNetwork) and net._is_untouched else None


def flat_model(net: Network) -> Model:
    """As `model_of`, but a very wide variable may be there as its digits."""
    return net._flat[0] if isinstance(net, LazyNetwork) else model_of(net)
