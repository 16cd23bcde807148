"""Levels that look at triangles of binary constraints, and keep GAC on the rest.

RPC and maxRPC follow Paparrizou and Stergiou (2017), PIC Freuder and Elfe (1996), and sCPC
Lecoutre, Cardon and Vion (2007).
"""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise

from .. import kernel
from ..engine.queue import UniqueQueue
from ..engine.state import Engine
from ..errors import survive
from ..kernel import PathRule
from .base import Consistency


class PathLevel(Consistency):
    """Apply a rule to each value, or pair of values, of each binary constraint.

    A light level looks again only when a support may have gone, not when a witness may have.
    """

    needs_matrices = True

    def __init__(self, name: str, rule: PathRule, light: bool = False) -> None:
        self.name, self.rule, self.light = name, rule, light

    def prepare(self, engine: Engine) -> None:
        merge_parallel_constraints(engine)

    def enforce(self, engine: Engine) -> None:
        queue: UniqueQueue[int] = UniqueQueue()
        while True:
            changed = engine.changed_variables()
            if not queue.refill(changed if self.light else engine.with_neighbours(changed)):
                return
            engine.take_step()
            survive(engine.kernel.revise_paths(queue.pop(), self.rule))


def merge_parallel_constraints(engine: Engine) -> None:
    """Make the binary constraints on the same two variables equal, as a triangle reads only one."""
    on_pair = defaultdict(list)
    for c in engine.loader.matrices:
        on_pair[tuple(sorted(engine.scopes[c]))].append(c)
    for pair, constraints in on_pair.items():
        for c, d in pairwise(constraints + constraints[-2::-1]):
            survive(kernel.Overlap(engine.kernel, c, d, pair).revise(engine.kernel))
