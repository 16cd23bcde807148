"""Each way to search on its own, against plain backtracking."""

import os
import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from problems import pigeons, plain_solutions, puzzling_network, random_binary_network

import strongprop as sp
from strongprop import kernel
from strongprop.consistencies.fixpoint import load
from strongprop.consistencies.names import resolve
from strongprop.engine.state import Engine
from strongprop.errors import WipeOut
from strongprop.kernel import Outcome
from strongprop.model.network import model_of
from strongprop.search import portfolio
from strongprop.search.backtracking import Searcher
from strongprop.search.bound import ObjectiveBound
from strongprop.search.objective_probing import ObjectiveProbing
from strongprop.search.shared_state import SharedState
from strongprop.search.strategies import ValueOrder
from strongprop.search.subtrees import Subtree

FOREVER = 2**62
SEEDS = range(30)


@cache
def puzzle(seed):
    net, checks = puzzling_network(seed)
    return net, plain_solutions(net, checks)


def loaded(net, listing=0):
    engine = Engine(model_of(net))
    try:
        load(engine, resolve("gac"), listing)
    except WipeOut:
        engine.kernel.fail()
    return engine


def values(net, positions):
    return tuple(net.domain(x)[a] for x, a in zip(net.variables, positions))


def forbid(engine, solution):
    engine.scopes.append(tuple(engine.variables))
    engine.kernel.add_tables([len(engine.scopes) - 1], engine.scopes[-1:], np.int32([solution]), False)


@pytest.mark.parametrize("seed", SEEDS)
def test_learned_clauses_lose_no_solution(seed):
    net, expected = puzzle(seed)
    engine, rng, found = loaded(net, seed % 2 * 10**6), random.Random(seed), []
    learner, n = kernel.Learner(engine.kernel), len(net.variables)
    while len(found) < 100:
        hints = [rng.randrange(-1, len(net.domain(x))) for x in net.variables]
        learner.guide(hints, [rng.random() < 0.5 for _ in hints])
        outcome = learner.run(FOREVER, rng.randint(1, 30), rng.sample(range(n), rng.choice([0, 3])))
        if outcome == Outcome.EXHAUSTED:
            assert sorted(found) == expected
            return
        if outcome == Outcome.SOLUTION:
            found.append(values(net, learner.solution()))
            forbid(engine, learner.solution())
    assert set(found) <= set(expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_one_learner_answers_question_after_question_under_assumptions(seed):
    net, expected = puzzle(seed)
    engine, rng, names = loaded(net, seed % 2 * 10**6), random.Random(seed), list(net.variables)
    learner = kernel.Learner(engine.kernel)
    for _ in range(20):
        assumed = rng.sample(range(len(names)), rng.randint(0, 3))
        masks = [rng.getrandbits(len(net.domain(x))) | rng.getrandbits(len(net.domain(x))) for x in names]
        words = [
            mask >> i & 2**64 - 1 for x, mask in zip(names, masks) for i in range(0, len(net.domain(x)), 64)
        ]
        allowed = [
            each
            for each in expected
            if all(masks[x] >> net.domain(names[x]).index(each[x]) & 1 for x in assumed)
        ]
        while (
            outcome := learner.solve(rng.choice([1, FOREVER]), assumed, np.uint64(words))
        ) == Outcome.PAUSED:
            pass
        if outcome == Outcome.SOLUTION:
            assert values(net, learner.solution()) in allowed
        else:
            assert not (expected if outcome == Outcome.EXHAUSTED else allowed)


def test_clauses_are_forgotten_without_harm():
    engine = loaded(pigeons(8).network())
    learner = kernel.Learner(engine.kernel)
    assert learner.run(FOREVER, FOREVER, []) == Outcome.EXHAUSTED
    assert learner.effort()[1] > 100


def test_a_learner_goes_on_after_any_interruption():
    net = random_binary_network(3, 16, 6, 60, 0.68).network()
    expected, engine = bool(sp.count(net, "gac")), loaded(net)
    learner, outcome, work = kernel.Learner(engine.kernel), Outcome.PAUSED, 200
    while outcome == Outcome.PAUSED:
        work += 37
        with engine.limited_to(work):
            outcome = learner.run(FOREVER, FOREVER, [])
    assert work > 1000
    assert (outcome == Outcome.SOLUTION) == expected


@pytest.mark.parametrize("seed", SEEDS)
def test_the_pieces_of_a_tree_hold_each_solution(seed):
    net, expected = puzzle(seed)
    engine, rng, found = loaded(net), random.Random(seed), []
    tree, pieces = kernel.Tree(engine.kernel), [Subtree([], 0, 0)]
    tree.test_values(rng.choice([0, 10]))
    while pieces and len(found) < 100:
        piece = pieces.pop(rng.randrange(len(pieces)))
        outcome, steps = tree.run(piece.steps, piece.fixed, rng.choice([1, 500, 5000]))
        if outcome == Outcome.SOLUTION:
            found.append(values(net, tree.solution()))
            forbid(engine, tree.solution())
        if outcome != Outcome.EXHAUSTED:
            rest = piece._replace(steps=steps)
            assert sum(half.share for half in rest.halves()) == pytest.approx(rest.share)
            pieces += rest.halves() if rng.random() < 0.3 else [rest]
    assert set(found) <= set(expected) if pieces else sorted(found) == expected


@pytest.fixture
def hasty(monkeypatch):
    """Every strategy and thread gets its turn, even on a small problem."""
    zeros = dict.fromkeys(
        ("opening_wipe_outs", "opening_work", "work_before_threads", "least_turn_per_variable"), 0
    )
    monkeypatch.setattr(
        portfolio, "SEARCH", replace(portfolio.SEARCH, least_turn=300, most_turn=2000, **zeros)
    )


@pytest.mark.parametrize("workers", [1, 3])
def test_the_portfolio_finds_the_optimum(hasty, workers):
    for seed in SEEDS:
        net, expected = puzzling_network(seed)[0], puzzle(seed)[1]
        run = sp.solve(net, workers=workers)
        assert tuple(run.solution.values()) in expected if expected else run.status == "unsat"
        weights, maximize = random.Random(seed).choices(range(-5, 6), k=len(net.variables)), seed % 2 == 0
        net.set_objective(net.variables, weights, maximize)
        costs = [sum(k * a for k, a in zip(weights, solution)) for solution in expected]
        run = sp.solve(net, workers=workers)
        assert (run.objective, run.optimal) == ((max if maximize else min)(costs, default=None), bool(costs))


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("seed", range(6))
def test_the_portfolio_agrees_with_a_plain_search_near_the_threshold(hasty, seed, workers):
    net = random_binary_network(seed, 24, 9, 138, 0.71).network()
    weights = random.Random(seed).choices(range(-5, 6), k=24)
    costs = [sum(k * a for k, a in zip(weights, each.values())) for each in sp.solutions(net, "gac")]
    assert sp.solve(net, workers=workers).status == ("sat" if costs else "unsat")
    net.set_objective(range(24), weights)
    assert sp.solve(net, workers=workers).objective == min(costs, default=None)


def hard_optimisation():
    net = random_binary_network(2, 16, 7, 40, 0.7).network()
    net.set_objective(range(16), random.Random(0).choices(range(-5, 6), k=16))
    return net, sp.solve(net, "gac").objective


def test_without_room_for_a_thread_one_worker_goes_on(hasty, monkeypatch):
    refused, (net, best) = [], hard_optimisation()

    def refuse(thread):
        refused.append(thread)
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr("threading.Thread.start", refuse)
    run = sp.solve(net, workers=3)
    assert (run.objective, run.optimal, len(refused)) == (best, True, 1)


def test_a_helper_without_memory_drops_out(hasty, monkeypatch):
    failed, (net, best) = [], hard_optimisation()

    def fail(*_):
        failed.append(True)
        raise MemoryError

    monkeypatch.setattr(portfolio.Portfolio, "_help", fail)
    run = sp.solve(net, workers=2)
    assert (run.objective, run.optimal, failed) == (best, True, [True])


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_child_forked_beside_the_helpers_finishes_the_search(hasty):
    (net, best), children = hard_optimisation(), []
    searcher = Searcher(Engine(model_of(net)), resolve("auto"), workers=3)

    def fork_once():
        if not children and searcher._portfolio.helpers:
            children.append(os.fork())

    searcher.between_slices, value = fork_once, None
    try:
        *_, (_, value) = searcher.improving(model_of(net).objective)
    finally:
        if children == [0]:
            os._exit(value != best)
    assert value == best and os.waitpid(children[0], 0)[1] == 0


def test_one_worker_gives_one_result():
    net = random_binary_network(1, 30, 13, 220, 0.7).network()
    first, second = (sp.solve(net, workers=1) for _ in range(2))
    assert first.backtracks > 1000
    assert (first.solution, first.nodes) == (second.solution, second.nodes)


def steps_of(run):
    return {step.name for step in run.report.steps} - {"gac", "all-different cliques", "elimination"}


@pytest.mark.parametrize(
    ("levels", "ran"),
    [([], set()), (["gac"], set()), ("nsac", {"nsac"}), (["maxrpc", "nic"], {"maxrpc", "nic"})],
)
def test_auto_chooses_among_the_given_levels(levels, ran):
    net = random_binary_network(1, 30, 13, 220, 0.7).network()
    run = sp.solve(net, sp.Auto(levels=levels), workers=1)
    assert run.status == sp.solve(net, "gac").status
    assert steps_of(run) == ran


def test_auto_without_levels_still_infers_all_different():
    run = sp.solve(pigeons(14).network(), sp.Auto(levels=[]), time_limit=60)
    assert run.status == "unsat"
    assert not steps_of(run)


@pytest.mark.parametrize("levels", [["auto"], ["sac", sp.Auto()], ["no such level"]])
def test_auto_refuses_what_is_no_level(levels):
    with pytest.raises(sp.InputError):
        sp.Auto(levels=levels)


@pytest.mark.parametrize(("seed", "size"), [(seed, 5) for seed in range(8)] + [(8, 70), (9, 130)])
def test_a_walk_finds_a_solution_where_there_is_one_and_removes_nothing(seed, size):
    problem = random_binary_network(seed, 7 if size == 5 else 3, size, 14 if size == 5 else 3, 3 / size)
    net, expected = problem.network(), problem.solutions()
    engine = loaded(net, 10**9)
    if engine.kernel.failed():
        assert not expected
        return
    walk, before = kernel.Walk(engine.kernel), engine.kernel.sizes().tolist()
    walk.seed(seed)
    outcomes = [walk.run(200_000) for _ in range(10)]
    assert outcomes[-1] == (Outcome.SOLUTION if expected else Outcome.PAUSED)
    assert not expected or values(net, walk.solution()) in expected
    assert engine.kernel.sizes().tolist() == before


def test_a_walk_vouches_for_no_constraint_that_it_cannot_see():
    net = sp.Network()
    for x in "abc":
        net.add_variable(x, range(2))
    net.add_table("abc", [(0, 0, 1), (0, 1, 0), (1, 0, 0)])
    assert kernel.Walk(loaded(net).kernel).run(FOREVER) == Outcome.CONFINED


def test_the_value_with_the_most_rows_goes_first_unless_the_caller_has_a_preference():
    net = sp.Network()
    for x in "abc":
        net.add_variable(x, range(3))
    net.add_table("abc", [(0, 0, 0), (2, 2, 2), (1, 1, 1), (1, 1, 0), (1, 0, 1), (0, 1, 1)])
    assert list(sp.solve(net).solution.values()) == [1, 1, 0]
    searcher = Searcher(Engine(model_of(net)), resolve("auto"))
    searcher.descend()
    assert searcher.first() == [2, 2, 2]


@pytest.mark.parametrize("maximize", [False, True])
def test_probes_reach_a_far_optimum_in_few_turns_and_lose_no_solution(maximize):
    net = sp.Network()
    for x in "xy":
        net.add_variable(x, range(5001))
    net.add_linear("xy", [1, 1], 5000, 5000)
    net.set_objective("y", [1 if maximize else -1], maximize)
    engine, shared = loaded(net), SharedState()
    shared.bound = ObjectiveBound(engine, engine.model.objective)
    shared.offer([5000, 0])
    probing = ObjectiveProbing(engine.kernel, shared)
    for _ in range(40):
        probing.guide(ValueOrder(shared.best.solution, [True, False]))  # so each step is the least allowed
        probing.take_turn(1000)
    assert shared.best.solution[1] >= 4999
    assert engine.kernel.propagate() and engine.kernel.sizes().tolist() == [5001, 5001]
    assert engine.kernel.assign(1, 0)
