"""All solutions of a CP-SAT model, as far as the engine reads it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from strongprop.limits import Limits, WorkBudget
from strongprop.model.constraints import Positions
from strongprop.model.network import network_of
from strongprop.presolve.enumeration import solutions_in_turns

from ..proto import wire
from ..proto.columns import Integers
from ..solution import labels_of
from .constraints import ProtoReader


class SolutionSet:
    """The assumptions are facts here, and the objective is ignored but for its domain. The clock may raise.

    Attributes:
        obstacle: What the engine does not read. The rest is of use only if this is None.
        network: Over the model's variables, by their labels, but for the two kinds below.
        sums: The vast variables that only name a sum of others.
        loose: The vast variables that are in no constraint.
    """

    def __init__(self, model: cp_model.CpModel, budget: WorkBudget, limits: Limits | None = None) -> None:
        self.proto, self._budget, self._limits = wire.read(model), budget, limits
        self.labels, self._reader = labels_of(self.proto), ProtoReader(self.proto, budget)
        self.obstacle = "a field of the model" if wire.has_unknown_fields(model) else self._read()
        ours, variables = self._reader.model, self._reader.variables
        ours.names = [
            self.labels[variables.index_of[x]] if x in variables.index_of else x
            for x in range(len(ours.names))
        ]
        ours.index, ours.objective = {name: x for x, name in enumerate(ours.names)}, None
        self.network = network_of(ours)
        vast = sorted(set(range(len(self.labels))).difference(variables.index_of.values()))
        self.loose = [index for index in vast if not variables.has(index)]
        self.sums = {index: variables.at(index) for index in vast if variables.has(index)}

    def batches(self, work: float) -> Iterator[Positions]:
        """One after about so much work, even if it is empty."""
        return solutions_in_turns(self._reader.model, self._budget.clock, self._limits, work)

    def values(self, batch: Positions) -> Integers:
        """A column for each variable of the model, which must have no loose one."""
        variables, (flat, starts) = self._reader.variables, self._lookup
        ours = flat[batch + starts]
        values = np.empty((len(batch), len(self.labels)), dtype=np.int64)
        values[:, list(variables.index_of.values())] = ours[:, list(variables.index_of)]
        for index, total in self.sums.items():
            values[:, index] = total.offset + sum(k * ours[:, x] for x, k in total.terms)
        return values

    def completed(self, solution: dict[Any, int]) -> dict[str, int]:
        """A solution of `network` with the sums too, in the model's order."""
        names = self._reader.model.names
        for index, total in self.sums.items():
            solution[self.labels[index]] = total.offset + sum(k * solution[names[x]] for x, k in total.terms)
        return {name: solution[name] for name in self.labels}

    @cached_property
    def _lookup(self) -> tuple[Integers, Integers]:
        """All values in one array, and where those of each variable start."""
        domains = self._reader.model.domains
        distinct: list[Any] = list(dict.fromkeys(domains))
        starts = dict(zip(distinct, np.cumsum([0, *[domain.size for domain in distinct]]).tolist()))
        flat = np.concatenate([np.empty(0, np.int64), *[domain.integers for domain in distinct]])
        return flat, np.array([starts[domain] for domain in domains], dtype=np.int64)

    def _read(self) -> str | None:
        reader, proto = self._reader, self.proto
        reader.take_in_vast_variables(everything := range(len(proto.constraints)))
        if not reader.variables.take_in_all():
            return "its wide domains"
        reader.read(everything)
        self._budget.clock.check()
        if proto.objective.domain:  # which is a constraint
            reader.read_objective()
        for x, value in map(reader.variables.switch, proto.assumptions):
            reader.model.add_tables([(x,)], [(value,)])
        unread = [index for index in everything if index not in reader.positions]
        if not unread:
            return None if reader.is_exact else "the domain of the objective"
        # An interval says less to the user than the constraint that it is made for.
        index = next((i for i in unread if not proto.constraints[i].HasField("interval")), unread[0])
        kind = wire.kind_of(proto.constraints[index])
        cause = ", whose numbers or domains are too large" if ProtoReader.knows(kind) else ""
        return f"constraint {proto.constraints[index].name or index!r} ({kind}){cause}"
