"""Sets of relations to look at together, and the part of each that needs search."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, takewhile

from .. import kernel
from ..model.constraints import Scope
from .triangulation import Graph, Spend

Core = tuple[int, ...]


class TooManyCombinations(Exception):
    """There are more connected sets of relations than the limit."""


def cyclic_core(members: Sequence[int], scopes: Sequence[Scope]) -> Core:
    """What is left after cutting off the dangles, by Graham's reduction.

    A dangle meets the others only inside one relation. Under pairwise consistency every row of that
    relation extends to the dangle and back, so the dangle needs no search.
    """
    members = sorted(members)
    hypergraph = kernel.Hypergraph([scopes[c] for c in members], ())
    return tuple([members[i] for i in hypergraph.reduce(range(len(members)), -1, True)])


def components(graph: Graph, spend: Spend) -> Iterator[list[int]]:
    unseen = set(graph)
    for start in graph:
        if start in unseen:
            unseen.remove(start)
            component = [start]
            for c in component:
                spend(1 + len(graph[c]) // 30)
                reached = graph[c] & unseen
                unseen -= reached
                component += sorted(reached)
            yield component


def combination_cores(
    graph: Graph, scopes: Sequence[Scope], m: int, most: int, spend: Spend, room: float = math.inf
) -> set[Core]:
    """The cyclic cores of the connected sets of m relations; a smaller component is one set.

    It stops once it has more cores than there is `room` for.
    """
    cores: set[Core] = set()
    roots: list[int] = []
    for component in components(graph, spend):
        if len(component) <= m:
            cores.add(cyclic_core(component, scopes))
        elif not _is_binary_tree([scopes[c] for c in component]):
            roots += component
    if not roots:
        return cores - {()}
    # Each star is a connected set, and a set is a star around at most m of its relations.
    stars = sum(math.comb(len(graph[c]), m - 1) for c in roots)
    if stars > m * most:
        raise TooManyCombinations
    if m > 3 or stars > most:  # every set of three is a star
        roots.sort()
        place = {c: i for i, c in enumerate(roots)}
        spend(len(roots) // 2 + sum(len(graph[c]) for c in roots) // 50)
        neighbours = [[place[d] for d in graph[c]] for c in roots]
        if kernel.has_more_connected_sets(neighbours, m, float(most), spend):
            raise TooManyCombinations
    if m == 3:
        found = (core for c in roots for core in _triangles(c, graph[c], scopes, spend))
        cores.update(takewhile(lambda _: len(cores) <= room + 1, found))
    else:
        places = kernel.connected_cores(neighbours, [scopes[c] for c in roots], m, room, spend)
        cores.update(tuple([roots[i] for i in core]) for core in places)
    return cores - {()}


def _is_binary_tree(connected: list[Scope]) -> bool:
    """Then no set of them is cyclic; among wider relations, a part of an acyclic whole may be."""
    if any(len(scope) > 2 for scope in connected):
        return False
    variables = len({x for scope in connected for x in scope})
    edges: set[frozenset[int]] = set()
    for scope in connected:
        if len(scope) == 2:
            edges.add(frozenset(scope))
            if len(edges) == variables:
                return False
    return True


def _triangles(c: int, neighbours: set[int], scopes: Sequence[Scope], spend: Spend) -> Iterator[Core]:
    """Three relations are cyclic when each two share a variable that the third lacks. So two neighbours of
    c must meet outside it, and neither's overlap with c may hold the other's."""
    spend(1 + len(neighbours) // 2)
    own = frozenset(scopes[c])
    meeting_at: dict[int, dict[frozenset[int], list[int]]] = {}
    for d in neighbours:
        overlap = own.intersection(scopes[d])
        for y in scopes[d]:
            if y not in own:
                meeting_at.setdefault(y, {}).setdefault(overlap, []).append(d)
    for by_overlap in meeting_at.values():
        if len(by_overlap) > 1:
            spend(len(by_overlap) ** 2 // 8)
            for first, second in combinations(by_overlap, 2):
                if not (first <= second or second <= first):
                    for d in by_overlap[first]:
                        spend(len(by_overlap[second]) // 2)
                        yield from [tuple(sorted((c, d, e))) for e in by_overlap[second]]
