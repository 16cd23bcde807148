"""The way back from a flat model, perhaps filtered since, for a writer that has global constraints."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from ..errors import LimitError
from ..model.indexed import Model
from ..model.network import Network
from .flattening import Flattening
from .lazy_network import flat_model
from .stated import Goal, StatedConstraint, StatedModel


class Unflattened(NamedTuple):
    """A model without the parts of some stated constraints. Its variables keep their numbers."""

    model: Model  # a copy
    source: StatedModel
    constraints: list[StatedConstraint]  # those whose parts are gone
    unused: set[int]  # helpers that are in no constraint any more
    goal: Goal | None  # if it stands for the model's objective

    def restore_basic(self, stated: StatedConstraint) -> None:
        """Add the basic constraints that it was stated with."""
        for position in stated.positions:
            if stated.name is not None:
                self.model.constraint_names[len(self.model.constraints)] = stated.name
            self.model.constraints.append(self.source.model.constraints[position])


def unflatten(net: Network, accepts: Callable[[StatedModel, StatedConstraint], bool]) -> Unflattened:
    """The network as it is, with each constraint that the caller accepts taken out, to be said as stated."""
    model = flat_model(net).copy()
    flattening, model.provenance = model.provenance, None
    if not isinstance(flattening, Flattening):
        return Unflattened(model, StatedModel(), [], set(), None)
    source = flattening.stated
    chosen = [i for i in flattening.rewritten if accepts(source, source.constraints[i])]
    if flattening.split and len(chosen) < len(flattening.rewritten):
        raise LimitError("a file with both symbols and very wide domains cannot be put in this form")
    parts = [flattening.digits, flattening.goal, *[flattening.parts[i] for i in chosen]]
    unused = {x for part in parts for x in part.helpers}
    gone = {position for part in parts for position in part.positions}
    # Filtering may have added constraints on the helpers. The rest implies them.
    kept = [i for i, c in enumerate(model.constraints) if i not in gone and unused.isdisjoint(c.scope)]
    model.constraints, model.constraint_names = [model.constraints[i] for i in kept], model.names_at(kept)
    for x in flattening.split:
        model.domains[x] = source.model.domains[x]
        model.auxiliary.discard(x)
    goal = None
    if (flattening.goal.helpers or flattening.split) and model.objective == flattening.objective:
        goal, model.objective = source.goal, None
    return Unflattened(model, source, [source.constraints[i] for i in chosen], unused, goal)
