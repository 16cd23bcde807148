"""Laying out the minimal dual graph for a picture."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

from ..dual.cores import components
from ..dual.graphs import minimal
from ..dual.triangulation import unmetered
from ..model.constraints import Scope
from ..params import PAGE


@dataclass(frozen=True)
class Drawing:
    """Points and the edges between them, where a point is one constraint or a run of nearby ones."""

    groups: list[list[int]]  # the constraints that each point stands for
    points: list[tuple[float, float]]  # within [-1, 1]
    edges: list[tuple[int, int]]


def draw(scopes: Sequence[Scope]) -> Drawing | None:
    """None if there is nothing to draw, or too much."""
    degrees = Counter(chain.from_iterable(scopes)).values()
    if not scopes or sum(degree * degree for degree in degrees) > 2 * PAGE.most_pairs:
        return None
    import networkx

    graph = minimal(dict(enumerate(scopes)), unmetered)
    order = [c for component in components(graph, unmetered) for c in component]  # so runs lie close
    size = 1 if len(order) <= PAGE.most_points else math.ceil(len(order) / PAGE.points_when_grouped)
    groups = [order[i : i + size] for i in range(0, len(order), size)]
    point_of = {c: i for i, group in enumerate(groups) for c in group}
    edges = sorted({(point_of[c], point_of[d]) for c in graph for d in graph[c] if point_of[c] < point_of[d]})
    picture = networkx.empty_graph(len(groups))
    picture.add_edges_from(edges)
    # A weak tie to one hidden point keeps separate components from flying apart.
    picture.add_edges_from(((-1, i) for i in range(len(groups))), weight=0.02)
    layout = networkx.spring_layout(picture, seed=0, iterations=200)
    axes = []
    for axis in (0, 1):
        values = [float(layout[i][axis]) for i in range(len(groups))]
        low, high = min(values), max(values)
        axes.append([(2 * value - low - high) / (high - low or 1) for value in values])
    return Drawing(groups, list(zip(*axes)), edges)
