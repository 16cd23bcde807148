"""R(*,m)C (Schneider, Woodward, Choueiry and Bessiere, "Improving relational consistency algorithms
using dynamic relation partitioning", 2014)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from .. import kernel
from ..dual.cores import Core, TooManyCombinations, combination_cores, cyclic_core
from ..dual.triangulation import bytes_of_min_fill, tree_decomposition
from ..engine.state import Engine
from ..errors import InputError, LimitError, survive
from ..model.constraints import Scope
from .relational import Relational, bytes_of_core, dual_graph_of

_ALGORITHMS = ("perfb", "pertuple")


class MWise(Relational):
    """Every row extends to the other relations of each connected set of m.

    Args:
        m: How many relations are looked at together, 2 or more.
        weak: Take the sets from the minimal dual graph, which has far fewer.
        algorithm: "perfb" searches once for each block of rows that agree on the variables shared within
            the set, and "pertuple" once for each row. Both reach the same fixpoint.

    Raises:
        InputError: `m` is no whole number of 2 or more, or the algorithm is unknown.

    Example:
        >>> import strongprop as sp
        >>> net = sp.Network()
        >>> for name in "xyz":
        ...     net.add_variable(name, [0, 1])
        >>> for pair in ("xy", "yz", "xz"):
        ...     _ = net.add_table(pair, [(0, 1), (1, 0)])
        >>> sp.enforce(net, sp.MWise(2)).infeasible, sp.enforce(net, sp.MWise(3)).infeasible
        (False, True)
    """

    def __init__(self, m: int, *, weak: bool = False, algorithm: str = "perfb") -> None:
        if not isinstance(m, int | np.integer) or m < 2:
            raise InputError(f"R(*,m)C needs a whole m of 2 or more, not {m!r}")
        if str(algorithm).lower() not in _ALGORITHMS:
            raise InputError(f"unknown algorithm {algorithm!r}; choose from {', '.join(_ALGORITHMS)}")
        self.m, self.weak, self.by_blocks = int(m), weak, algorithm.lower() == "perfb"
        self.name = f"{'w' if weak else ''}r{m}c"

    def subproblems(self, engine: Engine, relations: list[int]) -> dict[Core, Core]:
        if self.m == 2:
            return {}
        graph = dual_graph_of(engine, relations, "minimal" if self.weak else "original")
        most = engine.limits.combinations
        room = (engine.memory.limit - engine.memory.used) / bytes_of_core(self.m)
        try:
            cores = combination_cores(graph, engine.scopes, self.m, most, engine.spend, room)
        except TooManyCombinations:
            advice = "a smaller m" if self.weak else f"the weakened level wr{self.m}c"
            raise LimitError(
                f"{self.name} has too many combinations of relations here (the limit is {most:,}); "
                f"try {advice}, or raise the limit with limits=Limits(combinations=...)"
            ) from None
        self.reserve(engine, len(cores) * bytes_of_core(self.m))  # so it raises if they were cut short
        return {core: core for core in cores}


class Clustered(MWise):
    """cl+proj-wR(*,m)C: wR(*,m)C inside each cluster of a tree decomposition, where a cluster also holds
    the projections of other relations on its separators.

    Args:
        m: How many relations are looked at together. With None, each cluster is one set.
        algorithm: "perfb" or "pertuple", as for `MWise`.

    Raises:
        InputError: `m` is no whole number of 2 or more, or the algorithm is unknown.

    Example:
        >>> import strongprop as sp
        >>> net = sp.Network()
        >>> for name in "xyz":
        ...     net.add_variable(name, [0, 1])
        >>> for pair in ("xy", "yz", "xz"):
        ...     _ = net.add_table(pair, [(0, 1), (1, 0)])
        >>> sp.enforce(net, sp.Clustered()).infeasible
        True
    """

    def __init__(self, m: int | None = None, *, algorithm: str = "perfb") -> None:
        super().__init__(2 if m is None else m, weak=True, algorithm=algorithm)
        self.whole = m is None
        self.name = "cluster" if m is None else f"cl-{self.name}"

    def relations(self, engine: Engine) -> list[int]:
        stated = engine.relations
        projections: dict[Scope, int] = {}
        self._clusters = []
        for inside, sources in list(_localise(engine, set(stated))):
            # Projections on equal variables are equal, by pairwise consistency; one is enough.
            for on, c in sources.items():
                if on not in projections:
                    projections[on] = engine.loader.add_relation(on, kernel.distinct_rows(engine.rows(c, on)))
            self._clusters.append(inside + [projections[on] for on in sources])
        survive(engine.kernel.propagate())
        return stated + list(projections.values())

    def subproblems(self, engine: Engine, relations: list[int]) -> dict[Core, Core]:
        cores: dict[Core, Core] = {}
        for members in self._clusters:
            engine.spend(len(members))
            if not self.whole:
                cores |= super().subproblems(engine, members)
            elif core := cyclic_core(members, engine.scopes):
                cores[core] = core
        return cores


def _localise(engine: Engine, relations: set[int]) -> Iterator[tuple[list[int], dict[Scope, int]]]:
    """For each cluster: its relations, and an outside relation to project on each part of a separator."""
    scopes = [engine.scopes[c] for c in sorted(relations)]
    edges = min(sum(len(scope) ** 2 for scope in scopes), len(engine.variables) ** 2) // 2
    engine.memory.require(bytes_of_min_fill(len(engine.variables), edges), "the tree decomposition")
    clusters, tree = tree_decomposition(scopes, engine.spend)
    separators = defaultdict(list)
    for i, j in tree:
        for end in (i, j):
            separators[end].append(clusters[i] & clusters[j])
    for i, cluster in enumerate(clusters):
        touching = sorted({c for x in cluster for c in engine.relations_of(x)} & relations)
        engine.spend(len(touching) * (1 + len(separators[i])))
        inside, sources = [], {}
        for c in touching:
            if cluster.issuperset(engine.scopes[c]):
                inside.append(c)
                continue
            for separator in separators[i]:
                if len(on := separator.intersection(engine.scopes[c])) > 1:
                    sources[tuple(sorted(on))] = c
        yield inside, sources
