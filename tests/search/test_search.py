import random
from itertools import islice

import numpy as np
import pytest
from problems import as_tuples, colouring, pigeons, queens, random_binary_network, tight_problem

import strongprop as sp
from strongprop.consistencies.names import resolve
from strongprop.engine.loader import Need
from strongprop.engine.state import Engine
from strongprop.model.network import model_of
from strongprop.search.backtracking import Searcher


@pytest.mark.parametrize("order", ["dom/wdeg", "dom/deg", "dom/ddeg"])
@pytest.mark.parametrize("level", ["auto", "gac", "rnic"])
def test_solve_agrees_with_brute_force(order, level):
    for problem in map(tight_problem, range(40)):
        run, expected = sp.solve(problem.network(), level, order), problem.solutions()
        assert run.status == ("sat" if expected else "unsat")
        assert not expected or tuple(run.solution.values()) in expected


def test_dom_deg_under_a_relational_level_starts_with_the_smallest_relation():
    net = sp.Network()
    for name in "xyz":
        net.add_variable(name, range(4))
    net.add_table("xy", [(x, y) for x in range(4) for y in range(4) if x + y])
    net.add_table("xz", [(x, z) for x in range(4) for z in range(4) if x + z])
    net.add_table("yz", [(a, a) for a in range(4)])
    assert sp.solve(net, "nsac", "dom/deg").solution == {"x": 0, "y": 1, "z": 1}
    assert sp.solve(net, "r2c", "dom/deg").solution == {"x": 1, "y": 0, "z": 0}


@pytest.mark.parametrize(("n", "expected"), [(3, 0), (6, 4), (8, 92), (10, 724)])
def test_the_queens_have_their_known_counts(n, expected):
    assert sp.count(queens(n)) == expected


@pytest.mark.parametrize("seed", range(12))
def test_restarts_and_their_nogoods_lose_no_solution(seed):
    net = random_binary_network(seed, 24, 9, 138, 0.71).network()
    expected = as_tuples(sp.solutions(net, "gac"))  # a named level never restarts
    assert sp.solve(net, "gac").backtracks > 30 or expected
    assert as_tuples(sp.solutions(net)) == expected
    weights = random.Random(seed).choices(range(-5, 6), k=24)
    net.set_objective(range(24), weights)
    values = [sum(k * a for k, a in zip(weights, solution)) for solution in expected]
    assert sp.solve(net).objective == min(values, default=None)


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("level", ["auto", "nsac"])
def test_branch_and_bound_finds_the_optimum(maximize, level):
    for seed in range(30):
        problem = tight_problem(seed)
        net, weights = problem.network(), random.Random(seed).choices(range(-3, 4), k=len(problem.domains))
        net.set_objective(net.variables, weights, maximize)
        values = [sum(k * a for k, a in zip(weights, solution)) for solution in problem.solutions()]
        run = sp.solve(net, level)
        assert (run.objective, run.optimal) == (
            (max if maximize else min)(values, default=None),
            bool(values),
        )


def test_nodes_and_backtracks_are_counted():
    # The first pigeon takes a hole, which fails; the other hole, left alone, fails too.
    run = sp.solve(pigeons(3).network(), "gac", "dom/deg")
    assert (run.status, run.nodes, run.backtracks) == ("unsat", 1, 2)
    run = sp.solve(pigeons(3).network(), "nsac", "dom/deg")
    assert (run.status, run.nodes, run.backtracks) == ("unsat", 0, 0)


def test_gic_makes_a_search_backtrack_free():
    assert sp.solve(queens(6), "gac").backtracks > sp.solve(queens(6), "gic").backtracks == 0


def test_a_few_solutions_of_billions_come_at_once():
    net = colouring([(i, i + 1) for i in range(40)], 4).network()
    assert len(set(as_tuples(islice(sp.solutions(net), 5)))) == 5


@pytest.mark.parametrize("names", [list("abcdefgh"), ["a", 1, *"bcdefg"], [f"x{i}" for i in range(40)]])
def test_solutions_are_plain_dicts_of_their_own(names):
    net = sp.Network()
    for i, name in enumerate(names):
        net.add_variable(name, range(3 if i < 8 else 1))
    *others, last = sp.solutions(net)
    last["extra"] = last.pop(names[0])
    assert all(type(solution) is dict and list(solution) == names for solution in others)
    assert len(set(as_tuples(others))) == 3**8 - 1


def test_independent_parts_are_counted_apart():
    assert sp.count(colouring([(2 * i, 2 * i + 1) for i in range(50)], 3).network()) == 6**50


def test_a_long_chain_needs_no_deep_recursion():
    net = colouring([(i, i + 1) for i in range(30_000)], 3).network()
    assert sp.solve(net).status == "sat"


def test_auto_decides_a_chain_of_parities():
    net, length = sp.Network(), 60
    for name in [(kind, i) for kind in ("bit", "left", "right") for i in range(length + 1)]:
        net.add_variable(name, [0, 1])
    for side, total in (("left", 0), ("right", 1)):
        net.add_table([(side, 0), (side, length)], [(0, total)])
        for i in range(length):
            net.add_table(
                [(side, i), ("bit", i), (side, i + 1)], [(a, b, a ^ b) for a in (0, 1) for b in (0, 1)]
            )
    assert sp.solve(net, time_limit=60).status == "unsat"


def test_a_solution_is_accepted_after_a_constraint_is_listed_within_narrower_domains():
    net = sp.Network()
    for x in "abcd":
        net.add_variable(x, range(40))
    net.add_predicate("abcd", lambda *values: sum(values) % 4 == 0)
    engine = Engine(model_of(net))
    engine.loader.post_all()
    for x in engine.variables:
        engine.remove(x, range(3, 40))
    assert engine.loader.list_more(Need.SMALL)
    assert engine.loader.accepts(np.int32([[10, 10, 10, 10], [0, 1, 1, 2]]))
    assert not engine.loader.accepts(np.int32([[10, 10, 10, 11]]))


@pytest.mark.parametrize("level", ["auto", "gac", "nsac"])
def test_short_turns_pause_and_lose_no_solution(level):
    batches = list(Searcher(Engine(model_of(queens(7))), resolve(level)).turns(300))
    rows = list(map(tuple, np.concatenate(batches).tolist()))
    assert len(rows) == len(set(rows)) == 40
    assert any(not len(batch) for batch in batches[:-1])


def test_the_trail_counts_towards_the_memory_limit():
    net, tight = sp.Network(), sp.Limits(memory=4 << 20)
    for x in range(400):
        net.add_variable(x, range(400))
    net.add_all_different(range(400))
    assert sp.solve(net, limits=sp.Limits(memory=64 << 20)).status == "sat"
    for level in "auto", "gac", "r2c":
        with pytest.raises(sp.LimitError, match="trail"):
            sp.solve(net, level, limits=tight)
    with pytest.raises(sp.LimitError, match="trail"):
        next(sp.solutions(net, limits=tight))


@pytest.mark.parametrize("call", [sp.solve, sp.count, lambda net: next(sp.solutions(net))])
def test_running_out_of_memory_is_a_limit(call, monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(Searcher, "load", fail)
    with pytest.raises(sp.LimitError, match="memory"):
        call(queens(6))
