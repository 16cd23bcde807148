"""Relational neighbourhood inverse consistency (Woodward, Karakashian, Choueiry and Bessiere, 2011)."""

from __future__ import annotations

from .. import kernel
from ..dual.cores import Core
from ..engine.state import Engine
from ..errors import InputError
from ..params import ENGINE
from .relational import Relational, bytes_of_core, dual_graph_of

NAME_BY_GRAPH = {
    "original": "rnic",
    "minimal": "wrnic",
    "triangulated": "trirnic",
    "minimal-triangulated": "wtrirnic",
    "selected": "selrnic",
}


class RNIC(Relational):
    """Every row extends to rows of all its relation's neighbours in a dual graph.

    Args:
        graph: "original", "minimal", "triangulated", "minimal-triangulated" or "selected". They give the
            levels `rnic`, `wrnic`, `trirnic`, `wtrirnic` and `selrnic`.

    Raises:
        InputError: There is no such kind of graph.

    Example:
        >>> import strongprop as sp
        >>> net = sp.Network()
        >>> for name in "xyz":
        ...     net.add_variable(name, [0, 1])
        >>> for pair in ("xy", "yz", "xz"):
        ...     _ = net.add_table(pair, [(0, 1), (1, 0)])
        >>> sp.enforce(net, "gac").infeasible, sp.enforce(net, sp.RNIC("original")).infeasible
        (False, True)
    """

    def __init__(self, graph: str = "original") -> None:
        if graph not in NAME_BY_GRAPH:
            raise InputError(f"unknown kind of dual graph {graph!r}; choose from {', '.join(NAME_BY_GRAPH)}")
        self.graph, self.name = graph, NAME_BY_GRAPH[graph]

    def subproblems(self, engine: Engine, relations: list[int]) -> dict[Core, list[int]]:
        hypergraph = kernel.Hypergraph(engine.scopes_among(relations), engine.fixed_variables())
        if self.graph == "original":  # which need not be built
            cores = ((c, hypergraph.reduce_around(c)) for c in relations)
        else:
            graph = dual_graph_of(engine, relations, self.graph)
            cores = ((c, hypergraph.reduce([c, *neighbours], c, True)) for c, neighbours in graph.items())
        targets: dict[Core, list[int]] = {}
        for c, core in cores:
            engine.kernel.spend(ENGINE.python_step + hypergraph.take_work())
            if len(core) > 1:
                self.reserve(engine, bytes_of_core(len(core)))
                targets.setdefault(tuple(core), []).append(c)  # relations with one core share their supports
        return targets
