import pickle
import random
from itertools import combinations, product

import cpmpy as cp
import pytest
from cpmpy.transformations.get_variables import get_variables, get_variables_model
from cpmpy_models import RandomModel, brute_force, holds, hosts, listed

from strongprop import InputError
from strongprop.adapters.cpmpy import Solver, preprocess

LEVELS = ["auto", "gac", "rnic", "r2c", "scdc", "nsac"]


def test_the_solutions_stay_and_the_model_is_not_changed():
    for seed in range(100):
        source = RandomModel(seed)
        model = cp.Model(source.plain(), source.truth(2) if seed % 2 else True)
        variables, before = get_variables_model(model), repr(model)
        pre = preprocess(model, LEVELS[seed // 2 % 6])
        assert repr(model) == before and all(x.value() is None for x in variables)
        assert set(map(id, get_variables_model(pre.model))) == set(map(id, variables))
        assert brute_force(pre.model.constraints, variables) == brute_force(model.constraints, variables), (
            seed
        )


def test_work_that_is_cut_short_keeps_the_solutions(stop_after):
    for seed in range(40):
        model = cp.Model(RandomModel(seed).plain())
        stop_after(1_500 * seed)
        written, variables = preprocess(model, LEVELS[seed % 6]).model, get_variables_model(model)
        assert brute_force(written.constraints, variables) == brute_force(model.constraints, variables), seed
    assert not preprocess(model, time_limit=0).report.complete


@hosts()
def test_a_host_lists_the_same_solutions(host):
    for seed in range(12):
        model = cp.Model(RandomModel(seed).plain())
        variables = get_variables_model(model)
        expected = brute_force(model.constraints, variables)
        if len(expected) < 20 or host != "highs":
            pre = preprocess(model, LEVELS[seed % 6], host=host if seed % 3 else None)
            assert listed(pre.model, variables, solver=host) == expected, seed


@hosts("ortools", "choco", "pumpkin", "highs")
def test_the_optimum_stays(host):
    for seed in range(20):
        source = RandomModel(seed)
        x, y, z = source.integers
        cost = 2 * x - y + cp.Element([3, 0, 1, 5, 2, 4], z + 2) + 7
        model = cp.Model(source.plain())
        model.objective(cost, minimize=bool(seed % 2))
        costs = [
            2 * a - b + [3, 0, 1, 5, 2, 4][c + 2] + 7 for a, b, c in brute_force(model.constraints, [x, y, z])
        ]
        pre = preprocess(model, keep="optimum" if seed % 3 else "solutions", host=host)
        assert pre.model.solve(host) == bool(costs)
        pre.postsolve()
        if costs:
            assert holds(model.constraints)
            assert cost.value() == pre.model.objective_value() == (min if seed % 2 else max)(costs)


@hosts()
def test_a_variable_in_no_constraint_any_more_is_still_listed_and_cleared(host):
    x, b = cp.intvar(0, 2), cp.boolvar()
    pre = preprocess(cp.Model(cp.Table([x, b], list(product(range(3), range(2))))), host=host)
    assert len(pre.model.constraints) == 1
    assert listed(pre.model, [x, b], solver=host) == list(product(range(3), range(2)))
    assert pre.model.solve(host) and x.value() is not None
    pre = preprocess(cp.Model(x + b > 3), host=host)
    assert pre.infeasible and not pre.model.solve(host) and x.value() is None


@hosts("ortools", "choco", "pumpkin")
def test_holes_in_a_wide_domain(host):
    x, y = cp.intvar(0, 10**6), cp.intvar(0, 99)
    pre = preprocess(cp.Model(cp.InDomain(x, [3, 70_000, 900_000]), y != 50, y > 47, y < 60, x > 3))
    assert listed(pre.model, [x, y], solver=host) == [
        (a, b) for a in (70_000, 900_000) for b in range(48, 60) if b != 50
    ]


def test_a_table_is_written_in_its_shortest_form():
    x = cp.intvar(0, 3, shape=3)
    rows = [row for row in product(range(4), repeat=3) if row != (1, 2, 3)]
    [table] = [
        c for c in preprocess(cp.Model(cp.Table(x, rows), x[0] == 1)).model.constraints if "table" in c.name
    ]
    assert table.name == "negative_table" and table.args[1].tolist() == [[2, 3]]


def test_tables_that_say_differ_become_one_constraint():
    x = cp.intvar(0, 4, shape=4)
    model = cp.Model([cp.NegativeTable(pair, [[a, a] for a in range(5)]) for pair in combinations(x, 2)])
    smaller = pickle.loads(pickle.dumps(preprocess(model).model))
    assert [c.name for c in smaller.constraints] == ["alldifferent", "->"]
    assert smaller.solveAll("ortools") == 120


def fleet(seed, cars=2):
    """Equal cars, each a chain of tables with prices, which meet in their first option and in a budget."""
    rng = random.Random(seed)
    links = [[row for row in product(range(8), repeat=3) if rng.random() < 0.6] for _ in range(7)]
    prices = [[(a, rng.randint(1, 30)) for a in range(8)] for _ in range(9)]
    model, totals, firsts = cp.Model(), [], []
    for i in range(cars):
        options, costs = cp.intvar(0, 7, shape=9), cp.intvar(0, 5_000, shape=9)
        totals.append(cp.intvar(0, 400 + 10 * i * (seed % 2)))
        model += [cp.Table(options[k : k + 3], rows) for k, rows in enumerate(links)]
        model += [cp.Table(pair, rows) for *pair, rows in zip(options, costs, prices)]
        model += [totals[-1] == cp.sum(costs), options[i + 2] != i]
        firsts.append(options[0])
    model += [cp.AllDifferent(firsts), cp.sum(totals) <= 200 * cars]
    if seed % 3 == 2:
        model += cp.Reservoir(firsts, [1] * cars, 0, cars)
    model.objective(
        [cp.sum(totals) + 5, 9 - cp.sum(totals), cp.Maximum(firsts)][seed % 3], minimize=seed % 3 != 1
    )
    return model


@pytest.mark.parametrize("seed", range(3))
def test_parts_are_eliminated_and_restored(seed):
    model = fleet(seed)
    pre = preprocess(model, keep="optimum", host="highs")
    assert any(note.startswith("Eliminated") for note in pre.report.notes), pre.report
    assert len(get_variables(pre.model.constraints)) < 1_000 and pre.model.solve("ortools", num_workers=1)
    best = pre.model.objective_value()
    pre.postsolve()
    assert holds(model.constraints) and model.objective_value() == best
    assert model.solve("ortools", num_workers=8) and model.objective_value() == best


@hosts("highs")
def test_an_elimination_does_not_outlive_its_solve(host):
    model = fleet(0)
    solver, inner = Solver(model, host), get_variables_model(model)[4]
    assert solver.solve() and holds(model.constraints) and "Eliminated" in str(solver.report)
    best, ruled_out = solver.objective_value(), inner.value()
    solver += inner != ruled_out
    assert solver.solve() and holds(model.constraints)
    assert inner.value() != ruled_out and solver.objective_value() >= best


def test_bad_arguments_are_named():
    for options, cause in [
        ({"keep": "all"}, "keep"),
        ({"level": "best"}, "best"),
        ({"time_limit": -1}, "time_limit"),
        ({"host": "abacus"}, "abacus.*choco"),
    ]:
        with pytest.raises(InputError, match=cause):
            preprocess(cp.Model(), **options)
    with pytest.raises(InputError, match="list"):
        preprocess([])
    assert preprocess(cp.Model()).model.constraints == [] and preprocess(cp.Model(False)).infeasible
