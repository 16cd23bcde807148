"""Each kernel propagator against brute force, listed and not, at the root and down a search."""

import random
from itertools import product

import numpy as np
import pytest
import twins
from problems import Problem, as_tuples

import strongprop as sp

UNLISTED = sp.Limits(rows=0)


def matches(pattern, row):
    return all(a is sp.ANY or a == b for a, b in zip(pattern, row))


def random_constraint(rng, net, kind, domains):
    """Adds one, and returns its scope and a plain test of a tuple."""
    scope = rng.sample(range(len(domains)), rng.randint(1, 4))
    if rng.random() < 0.15:
        scope.append(rng.choice(scope))
    if kind in ("allowed", "forbidden", "short allowed", "short forbidden"):
        extra = [99, sp.ANY, sp.ANY] if "short" in kind else [99]
        rows = [
            [rng.choice([*domains[x], *domains[x], *extra]) for x in scope] for _ in range(rng.randint(0, 40))
        ]
        rows = rows[: len(rows) // 4] if kind == "short forbidden" else rows
        allowed = kind.endswith("allowed")
        net.add_table(scope, rows, allowed)
        return scope, lambda row: any(matches(pattern, row) for pattern in rows) == allowed
    if kind == "clause":
        forbidden = [rng.choice([*domains[x], *domains[x], *domains[x], sp.ANY, 99]) for x in scope]
        net.add_table(scope, [forbidden], allowed=False)
        return scope, lambda row: not matches(forbidden, row)
    if kind == "all-different":
        net.add_all_different(scope)
        return scope, lambda row: len(set(row)) == len(row)
    if kind == "predicate":
        k = rng.randint(2, 3)
        net.add_predicate(scope, lambda *row: sum(row) % k)
        return scope, lambda row: sum(row) % k != 0
    weights = [rng.randint(-3, 3) for _ in scope]
    lower = rng.randint(-8, 4)
    upper = None if kind == "inequality" else lower + rng.randint(0, 6)
    net.add_linear(scope, weights, lower, upper)
    return scope, lambda row: lower <= np.dot(weights, row) <= (1000 if upper is None else upper)


def random_case(seed, kinds):
    rng = random.Random(seed)
    domains = [rng.sample(range(-2, 4), rng.randint(1, 4)) for _ in range(5)]
    domains = [sorted(values) if rng.random() < 0.6 else values for values in domains]
    net = sp.Network()
    for x, values in enumerate(domains):
        net.add_variable(x, values)
    relations = []
    for _ in range(rng.randint(1, 3)):
        scope, holds = random_constraint(rng, net, rng.choice(kinds), domains)
        distinct = list(dict.fromkeys(scope))
        tuples = (dict(zip(distinct, row)) for row in product(*(domains[x] for x in distinct)))
        relations.append((scope, {row for t in tuples if holds(row := tuple(t[x] for x in scope))}))
    return net, Problem([set(values) for values in domains], relations)


EXACT_UNLISTED = ["allowed", "forbidden", "short allowed", "clause", "all-different", "inequality"]
KINDS = [*EXACT_UNLISTED, "short forbidden", "predicate", "linear"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_listed_constraint_reaches_gac(kind):
    for seed in range(120):
        net, p = random_case(seed, [kind])
        out, expected = sp.enforce(net, "gac"), twins.gac(p)
        assert p.read(out) == expected
        assert out.report.rows.after == sum(len(rows) for _, rows in expected.relations)
        assert out.report.implicit == []


@pytest.mark.parametrize("kind", EXACT_UNLISTED)
def test_an_exact_propagator_reaches_gac_without_being_listed(kind):
    for seed in range(200):
        net, p = random_case(seed, [kind])
        assert p.read(sp.enforce(net, "gac", limits=UNLISTED)) == twins.gac(p)


@pytest.mark.parametrize("limits", [None, UNLISTED, sp.Limits(rows=6)])
@pytest.mark.parametrize("level", ["auto", "gac", "scdc", "rnic", "nic"])
def test_mixed_constraints_keep_their_solutions(level, limits):
    for seed in range(150):
        net, p = random_case(seed, KINDS)
        assert as_tuples(sp.solutions(net, level, limits=limits)) == p.solutions()
        assert as_tuples(sp.solutions(sp.enforce(net, level, limits=limits).network)) == p.solutions()


def walk(rng, net, p, limits=None, steps=25):
    """Remove values at random, with backtracking, and compare with GAC from scratch at each step."""
    propagator, stack = sp.Propagator(net, "gac", limits=limits), [twins.gac(p)]
    for _ in range(steps):
        now = stack[-1]
        assert [set(propagator.domain(x)) for x in range(len(p.domains))] == now.domains
        if len(stack) > 1 and (rng.random() < 0.3 or all(len(d) <= 1 for d in now.domains)):
            propagator.pop()
            stack.pop()
        elif all(now.domains):
            x = rng.randrange(len(p.domains))
            values = sorted(now.domains[x])
            lost = set(rng.sample(values, rng.choice([1, len(values) // 2, len(values) - 1])))
            propagator.push()
            for a in lost:
                propagator.remove(x, a)
            stack.append(
                twins.gac(
                    Problem([d - lost if y == x else d for y, d in enumerate(now.domains)], now.relations)
                )
            )


@pytest.mark.parametrize(
    "sizes", [(70, 70), (200, 30), (300, 300), (600, 600), (9, 9, 9, 9), (700, 5, 90), (3, 2000, 3)], ids=str
)
def test_tables_and_matrices_that_span_many_words(sizes):
    for seed in range(4):
        rng = random.Random(seed)
        domains = [set(range(size)) for size in sizes]
        relations = [
            (
                tuple(range(len(sizes))),
                {tuple(map(rng.randrange, sizes)) for _ in range(rng.choice([700, 2500]))},
            )
            for _ in range(2)
        ]
        p = Problem(domains, relations)
        walk(rng, p.network(), p)


def test_all_different_finds_hall_sets_down_a_search():
    for seed in range(40):
        rng = random.Random(seed)
        domains = [set(rng.sample(range(7), rng.randint(2, 4))) for _ in range(6)]
        net = Problem(domains, []).network()
        net.add_all_different(range(6))
        rows = {row for row in product(*domains) if len(set(row)) == 6}
        walk(rng, net, Problem(domains, [(range(6), rows)]), UNLISTED)


def test_a_linear_constraint_clips_large_domains():
    net = sp.Network()
    net.add_variable("x", range(0, 30_000, 3))
    net.add_variable("y", range(-5_000, 5_000))
    net.add_linear("xy", [2, -5], 60_000, None)
    out = sp.enforce(net, "gac")
    assert out.domain("x") == list(range(17_502, 30_000, 3))
    assert out.domain("y") == list(range(-5_000, -1))
    assert out.report.implicit == [0]


def test_a_forbidden_table_over_a_vast_product_is_never_expanded():
    net = sp.Network()
    for x in range(40):
        net.add_variable(x, [0] if x else range(1000))
        net.add_variable((x, "free"), range(1000))
    net.add_table([(x, "free") for x in range(40)], [[0] * 40], allowed=False)
    net.add_table(range(40), [[a] + [0] * 39 for a in range(999)], allowed=False)
    out = sp.enforce(net, "rnic")
    assert out.domain(0) == [999]
    assert out.report.implicit == [0]
    assert "only by propagation" in str(out.report)
    assert any(sp.solve(net).solution[x, "free"] for x in range(40))
    with pytest.raises(sp.LimitError, match="implicit"):
        out.rows(0)
