"""The dual graph and its variants, as sets of neighbours by relation."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise

from .. import kernel
from ..errors import InputError
from ..model.constraints import Scope
from ..params import ENGINE
from .triangulation import BYTES_PER_EDGE, Graph, Spend, bytes_of_min_fill, eliminate_min_fill

Scopes = Mapping[int, Scope]

KINDS = ("original", "minimal", "triangulated", "minimal-triangulated", "selected")
_DENSE_PERCENT = 15  # selRNIC's threshold, from its paper


def build(scopes: Scopes, kind: str, spend: Spend, reserve_edges: Callable[[int], None]) -> Graph:
    if kind not in KINDS:
        raise InputError(f"unknown kind of dual graph {kind!r}; choose from {', '.join(KINDS)}")
    if kind.startswith("minimal") or (kind == "selected" and _is_dense(scopes, spend)):
        reserve_edges(sum(map(len, scopes.values())))
        graph = minimal(scopes, spend)
    else:
        reserve_edges(sum(len(cs) * (len(cs) - 1) // 2 for cs in _holders(scopes).values()))
        graph = dict(_original(scopes, spend))
    if kind in ("original", "minimal"):
        return graph
    edges = sum(map(len, graph.values())) // 2
    reserve_edges(bytes_of_min_fill(len(graph), edges // 2) // BYTES_PER_EDGE)  # the graph itself is counted
    added: list[tuple[int, int]] = []
    for _, _, fill in eliminate_min_fill(graph, spend):
        added += fill
        if kind == "selected" and len(added) > edges:  # it would more than double the density
            return graph
        reserve_edges(len(fill))
    for count, (c, d) in enumerate(added, 1):
        if count % 1000 == 0:
            spend(100)
        graph[c].add(d)
        graph[d].add(c)
    return graph


def minimal(scopes: Scopes, spend: Spend) -> Graph:
    """Drop each edge whose shared variables another path carries (Janssen et al., 1989).

    From the largest overlap down, chain the groups of its relations that are not yet connected. A variable
    in thousands of relations costs thousands of steps here, not millions.
    """
    graph: Graph = {c: set() for c in scopes}
    holders = _holders(scopes)
    for shared in _wide_overlaps(scopes, holders, spend) + [(x,) for x in sorted(holders)]:
        _chain(shared, holders, graph, spend)
    return graph


def wide_edges(scopes: Scopes, spend: Spend) -> list[tuple[int, int, Scope]]:
    """The minimal graph's edges on two or more variables, with those variables."""
    graph: Graph = defaultdict(set)
    holders = _holders(scopes)
    overlaps = _wide_overlaps(scopes, holders, spend)
    return [(c, d, shared) for shared in overlaps for c, d in pairwise(_chain(shared, holders, graph, spend))]


def _chain(shared: Scope, holders: Mapping[int, set[int]], graph: Graph, spend: Spend) -> list[int]:
    """Connect the relations on some variables, by a path that is returned."""
    members = set.intersection(*sorted((holders[x] for x in shared), key=len))
    spend(2 + len(members) // 2)
    path = _one_per_group(members, graph)
    for c, d in pairwise(path):
        graph[c].add(d)
        graph[d].add(c)
    return path


def _one_per_group(members: set[int], joined: Graph) -> list[int]:
    """The least connected relation of each group that edges already join."""
    chosen, unseen = [], set(members)
    for start in sorted(members):
        if joined[start].isdisjoint(members):
            chosen.append(start)
        elif start in unseen:
            unseen.remove(start)
            group = [start]
            for c in group:
                reached = joined[c] & unseen
                unseen -= reached
                group += reached
            chosen.append(min(group, key=lambda c: (len(joined[c]), c)))
    return chosen


def _wide_overlaps(scopes: Scopes, holders: Mapping[int, set[int]], spend: Spend) -> list[Scope]:
    """The distinct sets of two or more variables that two relations share, the largest first."""
    spend(len(scopes))
    signatures = Counter([frozenset([x for x in scope if len(holders[x]) > 1]) for scope in scopes.values()])
    overlaps = {
        tuple(sorted(signature)) for signature, count in signatures.items() if min(count, len(signature)) > 1
    }
    if any(len(signature) > 2 for signature in signatures):
        hypergraph = kernel.Hypergraph(list(map(list, signatures)), ())
        for i in range(len(signatures)):
            overlaps.update(map(tuple, hypergraph.wide_overlaps(i)))
            spend(1 + hypergraph.take_work() // ENGINE.python_step)
    return sorted(overlaps, key=lambda shared: (-len(shared), shared))


def _holders(scopes: Scopes) -> dict[int, set[int]]:
    holders = defaultdict(set)
    for c, scope in scopes.items():
        for x in scope:
            holders[x].add(c)
    return holders


def _original(scopes: Scopes, spend: Spend) -> Iterator[tuple[int, set[int]]]:
    holders = _holders(scopes)
    for c, scope in scopes.items():
        neighbours = set().union(*[holders[x] for x in scope]) - {c}
        spend(1 + len(neighbours) // 30)
        yield c, neighbours


def _is_dense(scopes: Scopes, spend: Spend) -> bool:
    ends = sum(len(neighbours) for _, neighbours in _original(scopes, spend))
    return 100 * ends >= _DENSE_PERCENT * len(scopes) * (len(scopes) - 1)
