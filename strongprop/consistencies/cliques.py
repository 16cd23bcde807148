"""Finds all-different constraints that a model states as cliques of binary constraints."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..engine.forms import AllDifferentForm
from ..engine.state import Engine
from ..model.domain import Domain
from ..model.tuples import Mask
from ..params import LEVELS


def post_all_different_cliques(engine: Engine) -> None:
    """Post each clique that has few values to spare; on the others, matching would rarely prune."""
    domains = engine.model.domains
    for clique in list(_cover_by_cliques(engine, _difference_graph(engine))):
        engine.spend(2 * len(clique))
        values = {domains[x].values[a] for x in clique for a in engine.kernel.domain(x)}
        if len(clique) > 2 and len(values) <= LEVELS.clique_slack * len(clique):
            engine.loader.add_unlisted(AllDifferentForm([domains[x] for x in clique]), tuple(clique))


def _difference_graph(engine: Engine) -> dict[int, set[int]]:
    """Joins the open variables that cannot be equal."""
    graph: dict[int, set[int]] = {}
    verdicts: dict[tuple[int, Domain, Domain], bool] = {}
    domains, sizes = engine.model.domains, engine.kernel.sizes().tolist()
    engine.spend(len(engine.loader.matrices) // 4)
    for c, mask in engine.loader.matrices.items():
        x, y = engine.scopes[c]
        if sizes[x] > 1 and sizes[y] > 1:
            key = id(mask), domains[x], domains[y]
            if key not in verdicts:
                engine.spend(2)
                verdicts[key] = _forbids_equality(mask, domains[x], domains[y])
            if verdicts[key]:
                graph.setdefault(x, set()).add(y)
                graph.setdefault(y, set()).add(x)
    return graph


def _forbids_equality(mask: Mask, first: Domain, second: Domain) -> bool:
    if first.integers is None or second.integers is None:
        return False
    if first is second:
        return not mask.diagonal().any()
    return not np.any(mask & (first.integers[:, None] == second.integers))


def _cover_by_cliques(engine: Engine, graph: dict[int, set[int]]) -> Iterator[list[int]]:
    """Grow a clique greedily from each edge that none covers yet."""
    uncovered = {x: set(neighbours) for x, neighbours in graph.items()}
    for x in sorted(graph):
        while uncovered[x]:
            clique = [x, min(uncovered[x])]
            candidates = graph[x] & graph[clique[1]]
            while candidates:
                engine.spend(1 + len(candidates) ** 2 // 50)
                clique.append(max(sorted(candidates), key=lambda z: len(graph[z] & candidates)))
                candidates &= graph[clique[-1]]
            for y in clique:
                uncovered[y].difference_update(clique)
            yield sorted(clique)
