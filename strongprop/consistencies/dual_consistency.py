"""Dual consistency (Lecoutre, Cardon and Vion, "Conservative dual consistency", 2007)."""

from __future__ import annotations

from collections.abc import Sequence

from ..dual.cores import components
from ..dual.triangulation import primal_graph
from ..engine.state import Engine
from ..errors import survive
from ..kernel import Region
from .base import Consistency
from .path import merge_parallel_constraints


class SCDC(Consistency):
    """sCDC-1: keep a row only if it survives GAC after assigning each of its values in turn.

    The queue plays the paper's marker: it empties after a full turn of the variables with no change.
    """

    name = "scdc"
    needs_rows = True
    within: Region | Sequence[int] = Region.ALL

    def enforce(self, engine: Engine) -> None:
        queue = engine.queue_of_variables()
        while queue.refill(engine.variables if engine.changed_variables() else ()):
            engine.revise_next(queue, self.revise)

    def revise(self, engine: Engine, variables: list[int]) -> None:
        engine.probe(variables, self.within, prune_rows=True)


class PC(SCDC):
    """Strong path consistency, which is sCDC once every pair of variables has a constraint."""

    name = "pc"
    needs_rows = False
    needs_matrices = True

    def prepare(self, engine: Engine) -> None:
        merge_parallel_constraints(engine)
        graph = primal_graph((engine.scopes[c] for c in engine.loader.matrices), engine.spend)
        groups = [sorted(group) for group in components(graph, engine.spend)]  # no path joins two groups
        sizes = [[engine.model.domains[x].size for x in group] for group in groups]
        engine.memory.reserve(sum(300 * len(s) ** 2 + sum(s) ** 2 // 8 for s in sizes), "path consistency")
        for group in groups:
            for i, x in enumerate(group):
                engine.spend(len(group))
                missing = [(x, y) for y in group[i + 1 :] if y not in graph[x]]
                engine.exported += engine.loader.add_universal_matrices(missing)
        self.within = sorted(engine.loader.matrices)
        survive(engine.kernel.propagate())
