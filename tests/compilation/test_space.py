import io
import math
import os
import random
import subprocess
import sys
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from itertools import islice, product

import numpy as np
import pytest
from compilation.plain import chain, random_network, tune
from problems import as_tuples

import strongprop as sp
from strongprop.adapters import xcsp
from strongprop.api.space import space_within
from strongprop.params import COMPILATION, DDNNF, ENGINE


def check(space, net, solutions, rng):
    """Every query against the list of solutions."""
    names, listed = net.variables, list(space)
    assert space.count() == len(solutions) and bool(space) == bool(solutions)
    assert as_tuples(listed) == sorted(solutions)
    for i in rng.sample(range(len(listed)), min(len(listed), 8)):
        assert space[i] == space[i - len(listed)] == listed[i] and space.index(listed[i]) == i
    for _ in range(5):
        values = tuple(rng.choice(net.domain(name)) for name in names)
        assert (dict(zip(names, values)) in space) == (values in solutions)
    for x, name in enumerate(names):
        times = Counter(solution[x] for solution in solutions)
        assert space.counts(name) == [(a, times[a]) for a in net.domain(name) if times[a]]
        assert space.domain(name) == [a for a in net.domain(name) if times[a]]
    assert space.counts() == {name: space.counts(name) for name in names}
    assert space.variables == names and space.domains() == {name: space.domain(name) for name in names}
    columns = rng.choices(range(len(names)), k=rng.randint(0, 4))
    projected = {tuple(solution[x] for x in columns) for solution in solutions}
    in_order = product(*[net.domain(names[x]) for x in columns])
    assert space.project([names[x] for x in columns]) == [each for each in in_order if each in projected]
    unit = rng.choice([1, 0.25, Fraction(1, 3), Decimal("0.1"), 10**20 + 1])
    costs = {name: {a: unit * rng.randint(-9, 9) for a in net.domain(name)[1:]} for name in names[::2]}
    totals = {s: sum(costs.get(name, {}).get(a, 0) for name, a in zip(names, s)) for s in solutions}
    for maximize, extreme in ((False, min), (True, max)):
        best = space.best(costs, maximize)
        assert (best is None) == (not solutions)
        assert not best or best.cost == totals[tuple(best.solution.values())] == extreme(totals.values())
        ranked = space.cheapest(k := rng.choice([0, 2, 7, 40]), costs, maximize)
        assert [each.cost for each in ranked] == sorted(totals.values(), reverse=maximize)[:k]
        assert len({tuple(each.solution.values()) for each in ranked}) == len(ranked)
        assert all(each.cost == totals[tuple(each.solution.values())] for each in ranked)
        assert not ranked or ranked[0] == best


@pytest.mark.parametrize("listed", [True, False])
@pytest.mark.parametrize("first_seed", range(0, 300, 100))
def test_every_query_agrees_with_brute_force(first_seed, listed, monkeypatch):
    if not listed:  # so that each kind of constraint keeps its own propagator
        tune(monkeypatch, ENGINE, trivial_work=0)
        tune(monkeypatch, COMPILATION, first_listing_work=0)
    for seed in range(first_seed, first_seed + 100):
        (net, solutions), rng = random_network(seed), random.Random(seed)
        space = sp.Space(net)
        for _ in range(3):
            check(space, net, solutions, rng)
            choices = {x: rng.choice(net.domain(x)) for x in rng.choices(net.variables, k=rng.randint(1, 2))}
            space = space.given(choices)
            solutions = [s for s in solutions if all(s[x] == a for x, a in choices.items())]


@pytest.mark.parametrize("in_blocks", [False, True])
def test_counts_beyond_a_machine_word_number_the_solutions_too(in_blocks, monkeypatch):
    if in_blocks:
        tune(monkeypatch, DDNNF, count_bytes=0)
    net = chain(150, 4)
    for x in range(150, 250):
        net.add_variable(x, range(5))
        net.add_predicate([x, x - 150 if x % 2 else x - 1], lambda a, b: a != b % 4)
    space, total = sp.Space(net), 4 * 3**149 * 4**100
    assert space.count() == total
    assert space.counts(75) == [(a, total // 4) for a in range(4)] == space.counts()[149]
    assert space.given({0: 1, 2: 1}).count() == total // 12
    rng = random.Random(0)
    for i in [0, total - 1, 2**63 - 1, 2**63, 2**64, *(rng.randrange(total) for _ in range(20))]:
        solution = space[i]
        assert all(solution[x] != solution[x + 1] for x in range(149))
        assert solution in space and space.index(solution) == i
    assert space[2**64 - 2 : 2**64 + 2] == [space[2**64 + i] for i in range(-2, 2)]
    assert list(islice(space, 20)) == space[:20]


def test_a_sample_is_uniform_and_follows_its_seed():
    space = sp.Space(chain(4, 3, lambda a, b: a <= b))
    assert space.sample(5, seed=1) == space.sample(5, seed=np.int64(1)) != space.sample(5, seed=2)
    assert as_tuples(space.sample(15)) == as_tuples(space)
    with_repeats = Counter(as_tuples(space.sample(15_000, seed=0, replace=True)))
    second = Counter(tuple(space.sample(2, seed)[1].values()) for seed in range(3000))
    for times, expected in ((with_repeats, 1000), (second, 200)):
        assert len(times) == 15
        assert sum((k - expected) ** 2 / expected for k in times.values()) < 36  # chi-squared, at 0.1%


def test_a_seed_gives_one_sample_on_either_kernel_and_under_any_string_hashing(tmp_path):
    code = """
import strongprop as sp
net, names = sp.Network(), [f"x{i}" for i in range(40)]
for name in names:
    net.add_variable(name, "abcd")
for i in range(36):
    net.add_all_different([names[i], names[i + 1], names[i + 2 + i % 3]])
print(sp.Space(net).sample(5, seed=7))
"""
    samples = {
        subprocess.check_output(
            [sys.executable, "-c", code],
            env={**os.environ, "STRONGPROP_KERNEL": build, "PYTHONHASHSEED": seed},
            cwd=tmp_path,
        )
        for build, seed in (("portable", "1"), ("best", "2"))
    }
    assert len(samples) == 1 and samples.pop().count(b"x39") == 5


def test_helper_variables_are_neither_seen_nor_counted():
    text = """<instance format="XCSP3" type="COP"><variables><array id="x" size="[5]">0..3</array></variables>
    <constraints><count><list>x[]</list><values>1 2</values><condition>(eq,2)</condition></count>
    <regular><list>x[]</list><transitions>(a,0,a)(a,1,a)(a,1,b)(a,2,a)(b,0,b)(b,1,b)(b,3,b)</transitions>
    <start>a</start><final>b</final></regular></constraints>
    <objectives><maximize>add(mul(x[0],x[4]),7)</maximize></objectives></instance>"""
    net = xcsp.read(io.BytesIO(text.encode()))
    solutions = [
        t
        for t in product(range(4), repeat=5)
        if sum(a in (1, 2) for a in t) == 2
        and any(t[i] == 1 and 3 not in t[:i] and 2 not in t[i:] for i in range(5))
    ]
    check(space := sp.Space(net), net, solutions, random.Random(0))
    assert space.best().cost == max(t[0] * t[4] + 7 for t in solutions)
    for helper in set(net._model.names) - set(net.variables):
        with pytest.raises(sp.InputError, match="unknown variable"):
            space.domain(helper)


def test_values_are_told_apart_by_position():
    net = sp.Network()
    net.add_variable("a", [1, True, 1.0, [2], "x", "x"])
    net.add_variable("b", [None, "y"])
    net.add_predicate("ab", lambda a, b: a is not True or b is None)
    space = sp.Space(net)
    assert space.count() == 11 and space.given({"a": [2]}).count() == 2
    assert space.given({"a": True}).domain("b") == [None] and space.given({"a": "x"}).count() == 4
    assert {"a": True, "b": "y"} not in space and {"a": 1.0, "b": "y"} in space
    assert [type(a) for (a,) in space.project("a")] == [int, bool, float, list, str]


def test_networks_with_nothing_in_them():
    net = sp.Network()
    assert list(sp.Space(net)) == [{}] and sp.Space(net).project([]) == [()]
    net.add_variable("a", [])
    space = sp.Space(net)
    assert (space.count(), space.sample(0), space.domain("a"), space.project([])) == (0, [], [], [])
    assert space.best({}) is None and "0 solutions" in repr(space)


def test_wide_domains_and_wide_constraints():
    net = sp.Network()
    for x in range(60):
        net.add_variable(x, [0, 1])
    net.add_linear(range(60), [1] * 60, 20, 20)
    for x in range(59):
        net.add_table([x, x + 1], [(1, 1)], allowed=False)
    net.add_variable("free", range(10**7))
    net.add_variable("below", range(500))
    net.add_variable("above", range(500))
    net.add_linear(["below", "above"], [1, -1], upper=-1)
    space = sp.Space(net)
    assert space.count() == math.comb(41, 20) * 10**7 * math.comb(500, 2)
    assert space.given({"free": 9_999_999, "above": 70}).count() == math.comb(41, 20) * 70


def test_the_space_outlives_changes_to_its_network():
    space = sp.Space(net := chain(3, 2))
    net.add_variable("late", "ab")
    net.add_table([0], [(0,)])
    assert as_tuples(space) == [(0, 1, 0), (1, 0, 1)]


@pytest.mark.parametrize(
    ("query", "words"),
    [
        (lambda s: s.domain("z"), "unknown variable 'z'"),
        (lambda s: s.counts([]), "unknown variable"),
        (lambda s: s.project([0, "z"]), "unknown variable 'z'"),
        (lambda s: s.given({0: 7}), "7 is not in the domain of 0"),
        (lambda s: s.given([(0, 1)]), "must be a dict"),
        (lambda s: s[2], "no solution has the index 2: there are 2"),
        (lambda s: s[-(10**5000)], "no solution has the index about -1.000e"),
        (lambda s: s[0.5], "whole number"),
        (lambda s: s.index({0: 0, 1: 0, 2: 0}), "not a solution"),
        (lambda s: s.index({0: 0, 1: 1}), "no value for 2"),
        (lambda s: s.sample(3), "cannot sample 3 from 2 solutions; pass replace=True"),
        (lambda s: s.sample(-1), "0 or more"),
        (lambda s: s.given({0: 0, 1: 0}).sample(1, replace=True), "from 0 solutions$"),
        (lambda s: s.best(), "no objective"),
        (lambda s: s.best({0: {7: 1}}), "7 is not in the domain of 0"),
        (lambda s: s.best({0: {1: "dear"}}), "not a number"),
        (lambda s: s.best({0: {1: math.nan}}), "not a number"),
        (lambda s: s.best({0: {1: Decimal("sNaN")}}), "not a number"),
        (lambda s: s.best({0: {1: Decimal("1e99999999")}}), "exponent is too large"),
        (lambda s: s.cheapest(-1, {}), "0 or more"),
        (lambda s: s.cheapest(1.5, {}), "whole number"),
        (lambda s: s.sample(1, time_limit=-1), "time_limit"),
        (lambda s: s.best({0: {0: 0.5, 1: Decimal(1)}}), "mix Decimal"),
    ],
)
def test_bad_input_is_named(query, words):
    with pytest.raises(sp.InputError, match=words):
        query(sp.Space(chain(3, 2)))


def test_costs_are_summed_and_compared_exactly():
    space = sp.Space(chain(2, 2, lambda a, b: a == 0))
    for large, small in ((Decimal(10**30), Decimal("0.01")), (10**30, Fraction(1, 3)), (10**30, 1)):
        costs = {0: {0: large}, 1: {0: 2 * small, 1: small}}
        for maximize, order in ((False, [1, 2]), (True, [2, 1])):
            totals = [Fraction(large) + k * Fraction(small) for k in order]
            assert [each.cost for each in space.cheapest(5, costs, maximize)] == totals
            assert space.best(costs, maximize).cost == totals[0]


def test_an_infinite_cost_comes_last():
    ranked = sp.Space(chain(2, 3)).cheapest(6, {0: {0: math.inf, 1: 0.5}, 1: {0: math.inf, 1: 2}})
    assert [each.cost for each in ranked] == [0.5, 2, *[math.inf] * 4]


def test_a_variable_may_be_named_none():
    net = sp.Network()
    net.add_variable(None, "ab")
    assert sp.Space(net).counts() == {None: sp.Space(net).counts(None)} == {None: [("a", 1), ("b", 1)]}


@pytest.mark.parametrize(
    "query",
    [
        lambda space: space.count(time_limit=0),
        lambda space: space.counts(time_limit=0),
        lambda space: space.sample(5, time_limit=0),
        lambda space: space.best({}, time_limit=0),
        lambda space: space.cheapest(5, {}, time_limit=0),
        lambda space: space.project([0, 9], time_limit=0),
    ],
)
def test_a_query_stops_at_its_time_limit_and_leaves_the_space_whole(query):
    space = sp.Space(chain(80, 3))
    with pytest.raises(sp.LimitError, match="the time limit"):
        query(space)
    assert space.count() == 3 * 2**79


def test_compiling_within_some_work():
    net = chain(300, 3)
    assert space_within(net, 1000) is None and space_within(net, 10**9, limits=sp.Limits(memory=1000)) is None
    assert space_within(net, 10**9)._within({0: [0, 1], 1: [2]}).count() == 2**299


def test_an_answer_too_large_for_the_memory_is_refused():
    space = sp.Space(chain(80, 3), limits=sp.Limits(memory=2**22))
    queries = [lambda: space.project(range(80)), lambda: space.sample(10**9), lambda: space[:]]
    for query in [*queries, lambda: space.cheapest(10**9, {})]:
        with pytest.raises(sp.LimitError, match="memory limit"):
            query()
    with pytest.raises(IndexError):
        space[3 * 2**79]
