"""Clauses have a propagator of their own, and must act as the tables that they stand for."""

import random
from itertools import product

import numpy as np
import pytest
from problems import Problem, as_tuples
from twins import ALL_LEVELS, BOUNDS, TWINS, fixpoint

import strongprop as sp
from strongprop.api.propagator import Maintainer
from strongprop.engine.clauses import ClauseSet
from strongprop.limits import Clock, Stopped
from strongprop.model.network import model_of
from strongprop.model.packed import PackedClauses
from strongprop.params import LEVELS


def clauses(seed, variables=7, tables=0):
    """A network with no two constraints on the same variables, and the same as plain rows."""
    rng, net = random.Random(seed), sp.Network()
    domains = [range(rng.choice([2, 2, 2, 2, 3])) for _ in range(variables)]
    for x, values in enumerate(domains):
        net.add_variable(x, values)
    scopes = [rng.sample(range(variables), rng.choice([2, 2, 2, 3, 3, 4])) for _ in range(4 * variables)]
    relations = []
    for i, scope in enumerate({frozenset(scope): tuple(scope) for scope in scopes}.values()):
        rows = list(product(*(domains[x] for x in scope)))
        forbidden = rng.sample(rows, 2 if i < tables else 1)
        net.add_table(scope, forbidden, allowed=False)
        relations.append((scope, set(rows).difference(forbidden)))
    return net, Problem(list(map(set, domains)), relations)


@pytest.mark.parametrize("level", ALL_LEVELS)
def test_a_level_removes_from_clauses_what_it_does_from_their_rows(level):
    for seed in range(20):
        net, p = clauses(seed, tables=seed % 3)
        out = sp.enforce(net, level)
        assert out.report.implicit == []
        if level in BOUNDS or level == "auto":
            assert p.read(out).solutions() == p.solutions()
        else:
            assert p.read(out) == p.filtered(level)


@pytest.mark.parametrize("level", ["auto", "gac", "sac", "nic", "gic"])
def test_every_solution_of_clauses_is_found_once(level):
    for seed in range(40):
        net, p = clauses(seed, 8)
        assert as_tuples(sp.solutions(net, level)) == p.solutions()
        assert sp.Space(net).count() == len(p.solutions())


def test_the_watches_hold_through_pushes_and_pops():
    for seed in range(40):
        (net, p), rng = clauses(seed, 9), random.Random(seed)
        state, stack = sp.Propagator(net, "gac"), [fixpoint(p)]
        for _ in range(20):
            if len(stack) > 1 and (rng.random() < 0.4 or state.infeasible):
                state.pop()
                stack.pop()
            else:
                x, a = rng.randrange(9), rng.randrange(2)
                state.push()
                state.remove(x, a)
                domains = [d - {a} if y == x else d for y, d in enumerate(stack[-1].domains)]
                stack.append(TWINS["gac"](Problem(domains, p.relations)))
            assert [set(state.domain(x)) for x in range(9)] == stack[-1].domains


def test_solutions_are_checked_against_the_clauses():
    net, p = clauses(1, 5)
    checker, solutions = ClauseSet(model_of(net)), p.solutions()
    assert solutions and checker.accepts(np.int32(solutions))
    for row in product(*p.domains):
        assert checker.accepts(np.int32([*solutions, row])) == (row in solutions)


@pytest.mark.parametrize("tuning", [{}, {"gic_turn_work": 0}, {"compile_after_maintained": 0}], ids=str)
def test_assumptions_come_and_go_in_any_order(tuning, monkeypatch):
    for name, value in tuning.items():
        monkeypatch.setitem(vars(LEVELS), name, value)
    for seed in range(50):
        (net, p), rng = clauses(seed, 10, tables=seed % 4), random.Random(seed)
        state, solutions, assumed = Maintainer(model_of(net), "gic"), p.solutions(), []
        for _ in range(20):
            tried = [each for each in assumed if rng.random() < 0.8]
            tried += [(x := rng.randrange(10), rng.sample(sorted(p.domains[x]), rng.choice([1, 1, 2])))]
            left = [s for s in solutions if all(s[x] in kept for x, kept in tried)]
            assert state.satisfiable(tried) == bool(left) == state.assume(tried)
            if left:
                assumed = tried
                assert [set(state.domain(x)) for x in range(10)] == list(map(set, zip(*left)))


def test_an_assumption_that_runs_out_of_time_can_be_made_again():
    net, p = clauses(1, 10)
    state, solutions = Maintainer(model_of(net), "gic"), p.solutions()
    x = next(x for x in range(10) if len(state.domain(x)) > 1)
    with pytest.raises(Stopped):
        state.assume([(x, [0])], Clock(0))
    assert state.assume([(x, [0])])
    assert [set(state.domain(y)) for y in range(10)] == list(
        map(set, zip(*[s for s in solutions if not s[x]]))
    )


def test_gic_repairs_one_solution_where_a_search_for_each_would_take_hundreds():
    net, options = sp.Network(), range(300)
    for x in options:
        net.add_variable(x, [False, True])
    net.add_table(options, [[False] * 300], allowed=False)
    model_of(net).add_clauses([~x, ~y] for x in options for y in range(x))
    model_of(net).add_clauses([[~7, 8]])
    out = sp.enforce(net, "gic")
    assert [x for x in options if out.domain(x) != [False, True]] == [7]
    assert out.report.steps[-1].support_searches < 5


def test_packed_clauses_may_repeat_a_variable_or_be_tautologies(monkeypatch):
    monkeypatch.setitem(vars(LEVELS), "compile_after_maintained", 0)
    for seed in range(30):
        rng = np.random.default_rng(seed)
        lengths = rng.integers(2, 5, size=12)
        packed = PackedClauses(
            lengths, *(rng.integers(n, size=lengths.sum(), dtype=np.int32) for n in (6, 2))
        )
        literals = np.split(np.transpose(packed[1:]), lengths.cumsum()[:-1])
        solutions = [
            s for s in product([0, 1], repeat=6) if all(any(s[x] != a for x, a in c) for c in literals)
        ]
        net = Problem([{0, 1}] * 6, []).network()
        model_of(net).pack(packed)
        for state in sp.enforce(net, "gic"), sp.Propagator(net, "gic"):
            assert [set(state.domain(x)) for x in range(6)] == [{s[x] for s in solutions} for x in range(6)]
        assert sp.Space(net).count() == len(solutions)
        assert as_tuples(sp.solutions(net)) == solutions
