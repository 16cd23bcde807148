import math
import random
from itertools import combinations

import networkx as nx
import pytest
from problems import random_problem

import strongprop as sp
from strongprop.dual import triangulation
from strongprop.dual.cores import TooManyCombinations, combination_cores, cyclic_core
from strongprop.dual.triangulation import unmetered
from strongprop.params import ENGINE, LEVELS


def network(scopes):
    net = sp.Network()
    for name in dict.fromkeys(name for scope in scopes for name in scope):
        net.add_variable(name, [0, 1])
    for scope in scopes:
        net.add_table(scope, [[0] * len(scope), [1] * len(scope)])
    return net


@pytest.mark.parametrize(
    ("kind", "edges"),
    [("original", 9), ("minimal", 6), ("triangulated", 10), ("minimal-triangulated", 7), ("selected", 7)],
)
def test_figure_1_of_the_rnic_paper(kind, edges):
    graph = sp.dual_graph(network(["CF", "EF", "BCD", "ABDE", "AD", "AB"]), kind)
    assert (sorted(graph), graph.number_of_edges()) == (list(range(6)), edges)


@pytest.mark.parametrize("seed", range(30))
def test_each_graph_meets_its_definition(seed):
    problem = random_problem(seed)
    net, scopes = problem.network(), [set(scope) for scope, _ in problem.relations]
    original, minimal = sp.dual_graph(net, "original"), sp.dual_graph(net, "minimal")
    overlapping = {(c, d) for c, d in combinations(range(len(scopes)), 2) if scopes[c] & scopes[d]}
    assert {tuple(sorted(edge)) for edge in original.edges} == overlapping

    def carried(graph, c, d):
        return nx.has_path(graph.subgraph(e for e in graph if scopes[e] >= scopes[c] & scopes[d]), c, d)

    assert all(carried(minimal, c, d) for c, d in overlapping)
    assert not any(carried(nx.restricted_view(minimal, [], [edge]), *edge) for edge in minimal.edges)
    for kind, base in (("triangulated", original), ("minimal-triangulated", minimal)):
        graph = sp.dual_graph(net, kind)
        assert nx.is_chordal(graph)
        assert all(graph.has_edge(*edge) for edge in base.edges)


def shape(core, scopes):
    """What each relation shares with the rest. Of two that share the same, a core may keep either."""
    return frozenset(
        frozenset(x for x in scopes[c] if any(x in scopes[d] for d in core if d != c)) for c in core
    )


@pytest.mark.parametrize("arity", [2, 4])
@pytest.mark.parametrize("kind", ["original", "minimal"])
@pytest.mark.parametrize("m", [3, 4, 6])
def test_the_cores_are_those_of_every_connected_set(m, kind, arity):
    found = 0
    for rng in map(random.Random, range(25)):
        scopes = [tuple(rng.sample(range(2 * arity + 1), rng.randint(1, arity))) for _ in range(9)]
        graph = sp.dual_graph(network(scopes), kind)
        sets = [set(each) for each in combinations(graph, m) if nx.is_connected(graph.subgraph(each))]
        sets += [each for each in nx.connected_components(graph) if len(each) < m]
        cores = combination_cores({c: set(graph[c]) for c in graph}, scopes, m, 10**6, unmetered)
        expected = {cyclic_core(each, scopes) for each in sets} - {()}
        assert {shape(core, scopes) for core in cores} == {shape(core, scopes) for core in expected}
        assert all(any(each.issuperset(core) for each in sets) for core in cores)
        found += len(cores)
    assert found > 3


def test_the_limit_on_combinations_counts_each_connected_set_once():
    scopes = [(i, (i + 1) % 10) for i in range(10)]
    ring = {i: {(i - 1) % 10, (i + 1) % 10} for i in range(10)}  # ten paths of each length
    assert combination_cores(ring, scopes, 5, 50, unmetered) == set()
    with pytest.raises(TooManyCombinations):
        combination_cores(ring, scopes, 5, 49, unmetered)


@pytest.mark.parametrize("least_matrix_fill", [-math.inf, 0, math.inf])
def test_min_fill_takes_the_first_vertex_that_needs_the_fewest_edges(least_matrix_fill, monkeypatch):
    monkeypatch.setitem(vars(LEVELS), "matrix_fill", least_matrix_fill)
    monkeypatch.setitem(vars(ENGINE), "cells_at_once", 100)
    for seed in range(8):
        graph = nx.relabel_nodes(nx.gnm_random_graph(30, 40 + 10 * seed, seed), lambda v: 7 * v % 31)

        def missing(v, graph=graph):
            return [pair for pair in combinations(sorted(graph[v]), 2) if not graph.has_edge(*pair)]

        for step in triangulation.eliminate_min_fill({v: set(graph[v]) for v in graph}, unmetered):
            v = min(graph, key=lambda v: (len(missing(v)), v))
            assert step == (v, set(graph[v]), missing(v))
            graph.add_edges_from(missing(v))
            graph.remove_node(v)
        assert not graph


def test_a_sparse_graph_is_selected_whole_and_triangulated():
    ring = network([(i, (i + 1) % 30) for i in range(30)])
    assert sp.dual_graph(ring, "selected").number_of_edges() == 30 + 27


def test_a_variable_in_thousands_of_constraints_forces_no_quadratic_graph():
    star = network([("hub", i, i + 1) for i in range(3000)])
    small = sp.Limits(memory=30 * 2**20)
    for level in ("gac", "r2c", "wrnic", "wr3c"):
        assert sp.enforce(star, level, limits=small).complete
    with pytest.raises(sp.LimitError, match="triangulated dual graph"):
        sp.enforce(star, "trirnic", limits=small)


def test_an_unknown_kind_is_named():
    with pytest.raises(sp.InputError, match="'smallest'; choose from original"):
        sp.dual_graph(sp.Network(), "smallest")
