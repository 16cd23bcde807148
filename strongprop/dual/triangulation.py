"""Min-fill elimination, and the tree decomposition that it gives."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterable, Iterator
from itertools import combinations, takewhile

import numpy as np

from ..model.constraints import Scope
from ..params import ENGINE, LEVELS

Graph = dict[int, set[int]]
Spend = Callable[[int], None]  # counts steps of work, and raises at a limit
Step = tuple[int, set[int], list[tuple[int, int]]]

BYTES_PER_EDGE = 200  # in two sets of neighbours
_CELLS_PER_STEP = 8 * ENGINE.python_step  # NumPy goes through the eight cells of a word at once


def unmetered(amount: int) -> None:
    """A Spend for work that no limit covers."""


def bytes_of_min_fill(vertices: int, edges: int) -> int:
    """For a graph and its copy, and the matrix that may follow; the new edges come on top."""
    return 700 * vertices + 2 * BYTES_PER_EDGE * edges + 2 * min(vertices, LEVELS.matrix_vertices) ** 2


def eliminate_min_fill(given: Graph, spend: Spend) -> Iterator[Step]:
    """Yield each vertex in turn, with its remaining neighbours and the edges that make them a clique.

    The fill counts are kept up to date, where networkx recounts them all for every vertex.
    """
    graph, fill = {}, {}
    for v, neighbours in given.items():
        degree = len(neighbours)  # an intersection costs the smaller set, so a hub is not quadratic
        spend(1 + (degree**2 if degree < 64 else sum([min(degree, len(given[u])) for u in neighbours])) // 60)
        graph[v] = set(neighbours)
        fill[v] = (degree * (degree - 1) - sum([len(neighbours & given[u]) for u in neighbours])) // 2
    heap = [(count, v) for v, count in fill.items()]
    heapq.heapify(heap)
    while heap:
        count, v = heapq.heappop(heap)
        if v not in graph or count != fill[v]:
            continue
        neighbours = graph[v]
        if len(graph) <= LEVELS.matrix_vertices and count * len(neighbours) > LEVELS.matrix_fill + len(graph):
            yield from _eliminate_in_matrix(graph, fill, spend)
            return
        spend(2 + len(neighbours) + (len(neighbours) ** 2 // 20 if count else 0))
        added = [(a, b) for a, b in combinations(sorted(neighbours), 2) if b not in graph[a]] if count else []
        touched = set(neighbours)
        for a, b in added:
            common = graph[a] & graph[b]
            spend(1 + len(common) // 10)
            for w in common:
                fill[w] -= 1
            touched |= common
            for end, other in ((a, b), (b, a)):
                fill[end] += len(graph[end]) - len(common)
                graph[end].add(other)
        del graph[v]
        for u in neighbours:
            fill[u] -= len(graph[u]) - len(neighbours)
            graph[u].remove(v)
        for u in touched - {v}:
            heapq.heappush(heap, (fill[u], u))
        yield v, neighbours, added


def _eliminate_in_matrix(graph: Graph, counts: dict[int, int], spend: Spend) -> Iterator[Step]:
    """The same steps, for the dense graph that elimination leaves towards its end."""
    vertices = np.array(sorted(graph))
    size = len(vertices)
    adjacent = np.zeros((size, size), bool)
    for row, v in zip(adjacent, vertices.tolist()):
        spend(1 + len(graph[v]) // 50)
        row[np.searchsorted(vertices, list(graph[v]))] = True
    fill = np.array([counts[v] for v in vertices.tolist()], float)
    edges_at_once = 1 + ENGINE.cells_at_once // size
    for _ in range(size):
        i = int(fill.argmin())
        near = np.flatnonzero(adjacent[i])
        spend(10 + len(near) * size // _CELLS_PER_STEP)
        adjacent[near, i] = False
        rows = adjacent[near]
        beyond = rows & ~adjacent[i]
        outside = beyond.sum(axis=1, dtype=np.int16)
        added: list[tuple[int, int]] = []
        if fill[i]:
            missing = np.argwhere(np.triu(~rows[:, near], 1))
            for start in range(0, len(missing), edges_at_once):
                a, b = missing[start : start + edges_at_once].T
                spend(10 + 3 * len(a) * size // _CELLS_PER_STEP)
                common = rows[a] & rows[b]
                fill -= common.sum(axis=0, dtype=np.int16)
                shared = (common & ~adjacent[i]).sum(axis=1, dtype=np.int16)
                for end in (a, b):
                    fill[near] += np.bincount(end, outside[end] - shared, len(near))
                added += zip(vertices[near[a]].tolist(), vertices[near[b]].tolist())
            adjacent[near] |= adjacent[i]
            adjacent[near, near] = False
        fill[near] -= outside
        fill[i] = np.inf
        yield int(vertices[i]), set(vertices[near].tolist()), added


def primal_graph(scopes: Iterable[Scope], spend: Spend) -> Graph:
    graph: Graph = {}
    for scope in scopes:
        spend(1 + len(scope) ** 2 // 30)
        for x in scope:
            graph.setdefault(x, set()).update(scope)
    for x, neighbours in graph.items():
        neighbours.remove(x)
    return graph


def tree_decomposition(
    scopes: Iterable[Scope], spend: Spend, widest: float = math.inf
) -> tuple[list[set[int]], list[tuple[int, int]]]:
    """The maximal cliques of the triangulated primal graph, each after its parent, and the edges of a join
    tree over them. Once a clique would be wider than `widest`, all that is left makes the first."""
    graph = primal_graph(scopes, spend)
    eliminated = takewhile(lambda step: len(step[1]) < widest, eliminate_min_fill(graph, spend))
    order = [(x, later) for x, later, _ in eliminated]
    rank = dict.fromkeys(graph, len(order)) | {x: i for i, (x, _) in enumerate(order)}
    cluster_of = {x: 0 for x in graph if rank[x] == len(order)}
    clusters, edges = [set(cluster_of)] if cluster_of else [], []
    for x, later in reversed(order):
        parent = cluster_of[min(later, key=rank.__getitem__)] if later else None
        if parent is not None and clusters[parent] == later:
            clusters[parent].add(x)
            cluster_of[x] = parent
        else:
            cluster_of[x] = len(clusters)
            clusters.append(later | {x})
            if parent is not None:
                edges.append((parent, cluster_of[x]))
    return clusters, edges
