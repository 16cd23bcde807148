"""Inverse consistencies (Freuder and Elfe, "Neighborhood inverse consistency preprocessing", 1996)."""

from __future__ import annotations

from ..engine.state import Engine
from ..kernel import Region, Test
from .base import Consistency


class NIC(Consistency):
    """Drop each value that is in no solution of its variable's neighbourhood."""

    name = "nic"

    def enforce(self, engine: Engine) -> None:
        agenda = engine.queue_of_variables()
        while agenda.refill(engine.with_neighbours(engine.changed_variables())):
            engine.revise_next(agenda, self.revise)

    def revise(self, engine: Engine, variables: list[int]) -> None:
        engine.probe(variables, Region.NEIGHBOURHOOD, Test.SOLVE)


class ONIC(NIC):
    """One pass of NIC, in the order of the variables."""

    name = "onic"

    def enforce(self, engine: Engine) -> None:
        for x in engine.with_neighbours(engine.changed_variables()):
            engine.take_step()
            self.revise(engine, [x])
