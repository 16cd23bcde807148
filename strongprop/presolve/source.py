"""What an adapter gives the pipeline: a way to read its host's model."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..limits import WorkBudget
from ..model.indexed import Model
from .structure import Partition, Structure


@dataclass
class Reading:
    """Some of a host's constraints as a model of ours. Each is read exactly, or not at all."""

    model: Model
    variables: Mapping[int, int]
    """The host's number for each variable of `model` that is not auxiliary."""
    constraints: Mapping[int, Sequence[int]]
    """For each constraint of the host's that was read, the positions of those that it became."""
    unread: int = 0
    """How many constraints are left to the host alone."""
    may_search: bool = True
    """False if a solution of ours is of no use: the objective was not read, or the user steers the host."""
    keeps_solutions: bool = True
    """False if `model` has a solution of each cost, but not all. It then serves only to find an answer."""
    hints: Sequence[int] = ()
    """For each variable, the position to try first, or -1."""
    assumed: Sequence[tuple[int, int]] = ()
    """Variables and positions that bind the search, and are no facts for filtering."""
    decode: Callable[[Sequence[int]], dict[int, Any]] | None = None
    """In place of `values`, where not every variable of the host's is one of ours."""

    @classmethod
    def of(cls, model: Model) -> Reading:
        """For a host whose variables and constraints are the model's own."""
        variables = {x: x for x in range(len(model.domains)) if x not in model.auxiliary}
        return cls(model, variables, {c: (c,) for c in range(len(model.constraints))})

    def values(self, solution: Sequence[int]) -> dict[int, Any]:
        """From a position for each of our variables to values, by the host's numbers."""
        if self.decode is not None:
            return self.decode(solution)
        return {theirs: self.model.domains[x].values[solution[x]] for x, theirs in self.variables.items()}


class Source:
    """A host's model. Only `read` is needed; with the other two methods, parts can be eliminated."""

    def read(self, budget: WorkBudget) -> Reading | None:
        """What the budget cannot pay for is left unread. None if nothing of use can be read."""
        raise NotImplementedError

    def structure(self, budget: WorkBudget) -> Structure | str:
        """The model's hypergraph, or the reason why no part of it is worth eliminating."""
        return "this host's models are not split into parts"

    def read_parts(self, partition: Partition, budget: WorkBudget) -> Reading:
        """At least the partition's constraints, with its domains in place of the host's."""
        raise NotImplementedError
