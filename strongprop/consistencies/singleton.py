"""Singleton levels (Paparrizou and Stergiou, "On neighborhood singleton consistencies", 2017)."""

from __future__ import annotations

from ..engine.state import Engine
from ..kernel import Region, Test, Trigger
from .base import Consistency


class SAC(Consistency):
    """Drop each value whose assignment makes GAC fail."""

    name = "sac"

    def enforce(self, engine: Engine) -> None:
        queue = engine.queue_of_variables()
        while queue.refill(engine.in_order if engine.changed_variables() else ()):
            engine.revise_next(queue, Engine.probe)


class NSAC(Consistency):
    """Drop each value whose assignment makes GAC fail within its variable's neighbourhood.

    The weaker forms start with Condition FC, which revises the constraints on the variable. Then
    Test.ONE_PASS visits each neighbour once; Trigger.ANY_SINGLETON goes on only if a neighbour has one
    value left; and Trigger.AROUND_SINGLETONS also keeps to the constraints of such neighbours.
    """

    def __init__(self, name: str, test: Test = Test.PROPAGATE, trigger: Trigger = Trigger.ALWAYS) -> None:
        self.name, self.test, self.trigger = name, test, trigger

    def enforce(self, engine: Engine) -> None:
        queue = engine.queue_of_variables()
        while queue.refill(engine.with_neighbours(engine.changed_variables())):
            engine.revise_next(queue, self.revise)

    def revise(self, engine: Engine, variables: list[int]) -> None:
        engine.probe(variables, Region.NEIGHBOURHOOD, self.test, self.trigger)
