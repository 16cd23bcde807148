"""Compiling an engine's solutions into a decision-DNNF, the *diagram*. ANY is its or, and ALL its and.

The network is cut into a tree of clusters, which are searched from the top down. A cluster is searched
once for each context, a tuple of values of its separator, that the cluster above it has reached:

    compile(component):
        if its key is in the cache: return that node
        choose a variable x of the lowest tier
        for each value a of x that survives GAC:
            split what is left into components, joined by the constraints that may still forbid something
            branch = ALL of: the fixed and the free variables, compile(c) for each component c,
                             and a stand-in for each cluster below whose separator is now fixed
        return ANY of the branches

A key is the component's domains, and what the fixed variables still mean to it: for a sum their total,
for all-different nothing, and else their values. That loop over nodes is the kernel's, and the tests have
its twin in Python. Clusters keep a node's cost from growing with the network, so a chain takes linear time.
"""

from __future__ import annotations

import math
import sys

from .. import kernel
from ..engine.state import Engine
from ..limits import memory_guard
from ..params import DDNNF
from .clusters import ClusterPlan


class Compilation:
    """Of the solutions within an engine's present domains. The engine is charged, and not changed."""

    def __init__(self, engine: Engine, plan: ClusterPlan) -> None:
        self._engine, self.plan = engine, plan
        most = int(min(DDNNF.cache_share * engine.limits.memory, sys.maxsize))
        self._compiler = kernel.Compiler(
            engine.kernel, plan.tiers, DDNNF.cache_bytes, most, DDNNF.cache_reuse
        )
        self.diagram: kernel.Diagram | None = None
        self.work = self.bytes = self.clusters_done = self._work_above = 0
        self._enter()

    @property
    def effort(self) -> tuple[int, int]:
        """The decisions, and those of them that were dead ends."""
        return self._compiler.decisions, self._compiler.dead_ends

    @property
    def work_in_cluster(self) -> int:
        return self.work - self._work_above

    @property
    def makes_headway(self) -> bool:
        """Whether it is going through the clusters of a narrow network at a steady pace."""
        usual = max(DDNNF.quick_cluster, DDNNF.slow_cluster * self._work_above)
        return self.plan.is_narrow and self.clusters_done > 1 and self.work_in_cluster < usual

    @property
    def expected_work(self) -> float:
        """In all, if the clusters to come are like those that are done."""
        return self._work_above * len(self.plan.clusters) / max(1, self.clusters_done)

    @memory_guard()
    def advance(self, work: float) -> kernel.Diagram | None:
        """Go on for so much work, or until the diagram is finished. Past the memory limit, LimitError."""
        engine, compiler, end = self._engine, self._compiler, self.work + work
        while self.diagram is None and self.work < end:
            if compiler.run(math.ceil(min(end - self.work, DDNNF.slice_work))):
                self.clusters_done += 1
                if self.clusters_done < len(self.plan.clusters):
                    self._work_above = compiler.work()
                    self._enter()
                else:
                    self.diagram = compiler.finish()
            before, self.work, self.bytes = self.work, compiler.work(), compiler.bytes()
            engine.kernel.spend(min(self.work - before, 2**31))
            engine.memory.require(self.bytes, "the diagram", "simplify the network")
        return self.diagram

    def _enter(self) -> None:
        cluster = self.plan.clusters[self.clusters_done]
        self._compiler.enter(cluster.variables, cluster.constraints, [c.separator for c in cluster.children])
