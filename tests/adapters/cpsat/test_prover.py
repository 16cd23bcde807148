"""`explain` with CP-SAT's help. Brute force, counting or the stock solver confirms each answer."""

import os
import random
import signal
import threading
from itertools import product

import pytest
from cpsat.models import Case
from ortools.sat.python import cp_model
from problems import Problem, tight_problem

import strongprop as sp
from strongprop.adapters import cpsat, xcsp
from strongprop.adapters.cpsat import prover
from strongprop.adapters.cpsat.proto import wrapper
from strongprop.mus import hosts, provers


@pytest.fixture(params=range(3))
def one_strategy(request, monkeypatch):
    """Our search never answers, and the host has one way to."""
    every = prover.Subject.provers
    monkeypatch.setattr(provers.OwnSearch, "attempt", lambda *_: provers.Attempt(0, gives_up=True))
    monkeypatch.setattr(prover.Subject, "provers", lambda subject: [every(subject)[request.param]])


def assert_minimal(why, everything, is_feasible):
    assert (why is None) == is_feasible(everything)
    if why is not None:
        assert why.minimal and not is_feasible(why)
        assert all(is_feasible(set(why) - {c}) for c in why)


def stock_finds_a_solution(model, kept):
    model = model.clone()
    for index in set(range(len(model.proto.constraints))).difference(kept):
        wrapper.blank(model, index)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.linearization_level = 1, 2
    solver.parameters.catch_sigint_signal = False
    return solver.solve(model) == cp_model.OPTIMAL


def test_each_strategy_on_tables(one_strategy):
    for problem in map(tight_problem, range(15)):

        def is_feasible(kept, problem=problem):
            return bool(Problem(problem.domains, [problem.relations[c] for c in kept]).solutions())

        assert_minimal(sp.explain(problem.network()), range(len(problem.relations)), is_feasible)


def test_each_strategy_on_constraints_of_every_kind(one_strategy):
    explained = 0
    for seed in range(40):
        case = Case(seed, unread=seed % 2 == 1)
        if case.model.validate():
            continue
        value = case.rng.choice(case.domains[0])

        def is_feasible(kept, case=case, value=value):
            return any(v[0] == value for v in case.solutions(kept))

        assert_minimal(why := cpsat.explain(case.model, case.variables[0], value), None, is_feasible)
        explained += why is not None
    assert explained > 8


def test_each_strategy_on_values_of_any_type(one_strategy):
    pools, refuted = [[0, 1, 2], [2, 0.5, 1], ["a", "b", 1], [1, True, 3], [3, 1, 0]], 0
    for seed in range(30):
        rng, net, tests = random.Random(seed), sp.Network(), []
        domains = [rng.choice(pools)[: rng.randint(2, 3)] for _ in range(4)]
        for x, values in enumerate(domains):
            net.add_variable(x, values)
        for _ in range(6):
            scope, kind = rng.sample(range(4), rng.randint(2, 3)), rng.randrange(3)
            if kind == 0:
                net.add_all_different(scope)
                tests.append((scope, lambda *v: len(set(v)) == len(v)))
            elif kind == 1 and all("a" not in domains[x] for x in scope):
                net.add_linear(scope, [1] * len(scope), upper=3)
                tests.append((scope, lambda *v: sum(v) <= 3))
            else:
                tests.append((scope, lambda *v: str(v[0]) < str(v[-1])))
                net.add_predicate(*tests[-1])

        def is_feasible(kept, domains=domains, tests=tests):
            chosen = [tests[c] for c in kept]
            return any(all(f(*(v[x] for x in scope)) for scope, f in chosen) for v in product(*domains))

        why = sp.explain(net)
        assert_minimal(why, range(6), is_feasible)
        refuted += why is not None
    assert 5 < refuted < 30


def test_a_constraint_that_the_host_cannot_take_is_left_to_our_search(monkeypatch):
    monkeypatch.setitem(vars(hosts.EXPLAIN), "import_work", 0)
    monkeypatch.setattr(provers.OwnSearch, "price", lambda *_: 1e9)
    net = sp.Network()
    for x in range(4):
        net.add_variable(x, range(100))
    net.add_predicate(range(4), lambda *values: sum(values) > 10)
    for x in range(4):
        net.add_linear([x], [1], upper=2)
    net.add_all_different([0, 1])
    assert sp.explain(net) == [0, 1, 2, 3, 4]


def roster(people=12, days=14, cap=10):
    """Sums, each with its bounds. Three shifts a day need three people each."""
    sums = []
    for d in range(days):
        sums += [([(p, d, k) for p in range(people)], 3, people) for k in range(3)]
        sums += [([(p, d, k) for k in range(3)], 0, 1) for p in range(people)]
    return sums + [([(p, d, k) for d in range(days) for k in range(3)], 0, cap) for p in range(people)]


def network_of(sums):
    net = sp.Network()
    for name in sorted({name for names, _, _ in sums for name in names}):
        net.add_variable("x_{}_{}_{}".format(*name), (0, 1))
    for names, lower, upper in sums:
        net.add_linear(["x_{}_{}_{}".format(*name) for name in names], [1] * len(names), lower, upper)
    return net


def test_a_short_staffed_roster_gets_the_same_short_answer_each_time():
    sums = roster()
    why = sp.explain(network_of(sums))
    assert why == sp.explain(network_of(sums))
    for each in (why, cpsat.explain(cpsat.to_model(network_of(sums))[0])):
        assert each.minimal and len(each) == 53
    assert sorted(len(sums[c][0]) for c in why) == [12] * 41 + [42] * 12  # 123 places, and 120 shifts to give


def test_a_packing():
    rng, model = random.Random(2), cp_model.CpModel()
    weights = [rng.randint(10, 40) for _ in range(20)]
    places = [[model.new_bool_var("") for _ in range(4)] for _ in weights]
    for row in places:
        model.add_exactly_one(row)
    for column in zip(*places):
        model.add(sum(w * x for w, x in zip(weights, column)) <= (sum(weights) - 1) // 4)
    assert_minimal(cpsat.explain(model), range(24), lambda kept: stock_finds_a_solution(model, kept))


def test_a_circuit_of_the_corpus(corpus):
    net = xcsp.read(corpus / "ssa" / "normalized-ssa-0432-003_ext.xml")
    why = sp.explain(net)
    assert why.minimal and 250 < len(why) < 350


def hard_model():
    """Random clauses, a few too many for a solution and far too few for a short proof."""
    rng, model = random.Random(0), cp_model.CpModel()
    xs = [model.new_bool_var("") for _ in range(600)]
    for _ in range(2700):
        model.add_bool_or([x if rng.random() < 0.5 else ~x for x in rng.sample(xs, 3)])
    return model


def test_a_time_limit_stops_the_host():
    with pytest.raises(sp.LimitError, match="time limit"):
        cpsat.explain(hard_model(), time_limit=0.5)


def test_ctrl_c_stops_the_host_and_can_be_pressed_again(monkeypatch):
    solve, threads = cp_model.CpSolver.solve, set(threading.enumerate())

    def interrupted(solver, model):
        os.kill(os.getpid(), signal.SIGINT)
        solver.parameters.max_deterministic_time = 1e9
        return solve(solver, model)

    monkeypatch.setattr(cp_model.CpSolver, "solve", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        solve(cp_model.CpSolver(), cp_model.CpModel())  # this leaves Ctrl-C set to kill the process
        for _ in range(3):
            with pytest.raises(KeyboardInterrupt):
                cpsat.explain(hard_model())
    finally:
        signal.signal(signal.SIGINT, before)
    for thread in set(threading.enumerate()) - threads:
        thread.join()  # it would go on for years
