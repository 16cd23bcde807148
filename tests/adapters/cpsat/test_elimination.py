"""Models with parts to eliminate, against brute force and stock CP-SAT."""

import os
import random
from itertools import pairwise, product

import pytest
from cpsat.fleets import Fleet, agreeing
from cpsat.models import Case, Collector, one_worker
from ortools.sat.python import cp_model

from strongprop.adapters import cpsat
from strongprop.adapters.cpsat.params import COST, SOLVE
from strongprop.params import ELIMINATION

SEEDS = range(*map(int, os.environ.get("FLEET_SEEDS", "0 80").split()))


@pytest.fixture
def eager(tune):
    """CP-SAT is made out to be so slow that the smallest part is worth eliminating."""
    tune(COST, per_constraint=1.0)
    tune(SOLVE, least_heavy_bytes=0, heavy_bytes_per_constraint=0)
    tune(ELIMINATION, least_share=0.01)


def eliminated(solver):
    assert not any("failed its check" in note for note in solver.report.notes)
    return any(note.startswith(("Eliminated", "A part")) for note in solver.report.notes)


class Listener(Collector):
    def __init__(self, variables):
        super().__init__(variables)
        self.values, self.bounds = [], []

    def on_solution_callback(self):
        super().on_solution_callback()
        assert tuple(self.response_proto.solution) == self.found[-1]
        self.values.append(self.objective_value)
        self.bounds.append(self.best_objective_bound)


def test_status_optimum_bounds_and_each_solution(eager):
    reduced = 0
    for seed in SEEDS:
        fleet = Fleet(seed)
        fleet.optimise()
        expected, before = fleet.solutions(), str(fleet.model.proto)
        solver, listener, bounds = one_worker(cpsat.CpSolver()), Listener(fleet.variables), []
        solver.best_bound_callback = bounds.append
        solver.parameters.random_seed = 1 + seed % 2
        status = solver.solve(fleet.model, listener)
        assert status == (cp_model.OPTIMAL if expected else cp_model.INFEASIBLE), seed
        assert str(fleet.model.proto) == before
        reduced += eliminated(solver)
        if not expected:
            continue
        best = fleet.sign * min(fleet.sign * fleet.value(v) for v in expected)
        assert set(listener.found) <= set(expected), seed
        assert tuple(solver.response_proto.solution) == listener.found[-1], seed
        assert listener.values == pytest.approx(list(map(fleet.value, listener.found))), seed
        assert solver.objective_value == pytest.approx(best, abs=1e-3), seed
        assert solver.best_objective_bound == best or isinstance(best, float), seed  # CP-SAT's may be loose
        bounds.append(solver.best_objective_bound)
        assert all(fleet.sign * (bound - best) < 1e-3 for bound in bounds + listener.bounds), seed
        if eliminated(solver):
            assert all(fleet.sign * (b - a) < 1e-3 for a, b in pairwise(listener.values)), seed
    assert reduced > 0.8 * len(SEEDS)


def test_assumptions_and_cores(eager):
    cores = 0
    for seed in SEEDS:
        fleet, solver = Fleet(seed), one_worker(cpsat.CpSolver())
        if seed % 4 == 0:
            fleet.optimise()
        fleet.assume()
        everything = fleet.solutions()
        expected, status = agreeing(everything, fleet.assumed), solver.solve(fleet.model)
        assert status == (cp_model.OPTIMAL if expected else cp_model.INFEASIBLE), seed
        if expected:
            assert tuple(map(solver.value, fleet.variables)) in expected, seed
        else:
            core = solver.sufficient_assumptions_for_infeasibility()
            assert set(core) <= set(fleet.assumed) and not agreeing(everything, core), seed
        cores += eliminated(solver) and bool(everything) and not expected
    assert cores > 0.1 * len(SEEDS)


def test_a_hinted_solution_comes_first(eager):
    followed = 0
    for seed in SEEDS[::2]:
        fleet = Fleet(seed)
        if seed % 4:
            fleet.optimise()
        if not (expected := fleet.solutions()):
            continue
        hinted = fleet.rng.choice(expected)
        for x, value in zip(fleet.variables, hinted):
            fleet.model.add_hint(x, value)
        solver, collector = one_worker(cpsat.CpSolver()), Collector(fleet.variables)
        solver.parameters.cp_model_presolve = False  # which may move a hint
        assert solver.solve(fleet.model, collector) == cp_model.OPTIMAL
        assert set(collector.found) <= set(expected), seed
        if eliminated(solver):
            assert collector.found[0] == hinted, seed
            followed += 1
    assert followed > 0.15 * len(SEEDS)


def test_parts_with_every_kind_of_constraint(eager):
    reduced = 0
    for seed in SEEDS:
        case, solver = Case(seed, unread=seed % 2), one_worker(cpsat.CpSolver())
        weights = [case.rng.randint(-3, 3) for _ in case.variables]
        case.model.minimize(dot(weights, case.variables))
        if case.model.validate():
            continue
        expected, status = case.solutions(), solver.solve(case.model)
        if not eliminated(solver):
            continue
        reduced += 1
        assert status == (cp_model.OPTIMAL if expected else cp_model.INFEASIBLE), seed
        if expected:
            assert tuple(map(solver.value, case.variables)) in expected, seed
            assert solver.objective_value == min(dot(weights, v) for v in expected), seed
    assert reduced > 0.5 * len(SEEDS)


def dot(weights, values):
    return sum(k * x for k, x in zip(weights, values))


def workshop(seed, cars=3, values=4):
    """Too large for brute force. Each car is a chain of tables, which give its times, price and worth."""
    rng, model = random.Random(seed), cp_model.CpModel()
    rules = [[row for row in product(range(values), repeat=4) if rng.random() < 0.3] for _ in range(3)]
    lists = [[rng.randint(1, 9) for _ in range(values)] for _ in range(8)]
    stations, prices, worth = [[], []], [], []
    makespan = model.new_int_var(0, 200, "makespan")
    for _ in range(cars):
        car = [model.new_int_var(0, values - 1, "") for _ in lists]
        for i, rows in enumerate(rules):
            model.add_allowed_assignments(car[2 * i : 2 * i + 4], rows)
        model.add(rng.choice(car) != rng.randrange(values))
        figures, is_built, end = [model.new_int_var(0, 9, "") for _ in lists], model.new_bool_var(""), 0
        for option, listed, figure in zip(car, lists, figures):
            model.add_element(option, listed, figure)
        for station, duration in zip(stations, figures):
            model.add((start := model.new_int_var(0, 200, "")) >= end)
            end = model.new_int_var(0, 200, "")
            station.append(model.new_optional_interval_var(start, duration, end, is_built, ""))
        model.add(makespan >= end)
        prices += figures[2:5]
        worth.append(earned := model.new_int_var(0, 100, ""))
        model.add(earned == sum(figures[4:])).only_enforce_if(is_built)
        model.add(earned == 0).only_enforce_if(~is_built)
    for station in stations:
        model.add_no_overlap(station)
    model.add(sum(prices) <= rng.randint(10, 16) * cars)
    model.maximize(sum(worth) - rng.randint(1, 4) * makespan)
    return model


def network_of_costs(seed, length=9):
    """A chain or a tree whose costs are columns or are looked up, with a few further rules."""
    rng, model = random.Random(seed), cp_model.CpModel()
    variables, costs = [model.new_int_var(0, 3, "") for _ in range(length)], []
    for i, x in enumerate(variables[1:]):
        y, prices = variables[i if seed % 2 else rng.randint(0, i)], rng.choices(range(-9, 30), k=16)
        costs.append(cost := model.new_int_var(-9, rng.choice([29, 10**6]), ""))
        if rng.random() < 0.5:
            model.add((place := model.new_int_var(0, 15, "")) == 4 * x + y)
            model.add_element(place, prices, cost)
        else:
            model.add_allowed_assignments(
                [x, y, cost], [(*divmod(p, 4), prices[p]) for p in rng.sample(range(16), 11)]
            )
    for _ in range(rng.randint(0, 2)):
        model.add(sum(rng.sample(variables, size := rng.choice([3, length]))) <= size + 1)
    rng.choice([model.minimize, model.maximize])(sum(rng.choice([1, 1, 3, -1]) * cost for cost in costs))
    return model


def is_solution(model, values):
    fixed = model.clone()
    for index, value in enumerate(values):
        fixed.add(fixed.get_int_var_from_proto_index(index) == value)
    return one_worker(cp_model.CpSolver()).solve(fixed) == cp_model.OPTIMAL


class Responses(cp_model.CpSolverSolutionCallback):
    def __init__(self, then=lambda callback: None):
        super().__init__()
        self.found, self._then = [], then

    def on_solution_callback(self):
        self.found.append(list(self.response_proto.solution))
        self._then(self)


@pytest.mark.parametrize("build, seeds", [(workshop, SEEDS[::16]), (network_of_costs, SEEDS[::4])])
def test_larger_models_against_stock(build, seeds, eager):
    for seed in seeds:
        model, heard = build(seed), Responses()
        ours, stock = cpsat.CpSolver(), one_worker(cp_model.CpSolver())
        ours.parameters.num_workers = 1 + seed % 3 // 2
        status = ours.solve(model, heard)
        assert status == stock.solve(model) and eliminated(ours), seed
        if status == cp_model.OPTIMAL:
            assert ours.objective_value == ours.best_objective_bound == stock.objective_value, seed
            assert all(is_solution(model, each) for each in [*heard.found, ours.response_proto.solution]), (
                seed
            )


def test_a_long_chain_is_proved_by_its_structure():
    rng, model, least = random.Random(0), cp_model.CpModel(), [0] * 12
    x, costs = model.new_int_var(0, 11, ""), []
    for _ in range(60):
        prices = [rng.randrange(100) for _ in range(144)]
        y, place, cost = (model.new_int_var(0, most, "") for most in (11, 143, 99))
        model.add(place == 12 * x + y)
        model.add_element(place, prices, cost)
        least = [min(least[a] + prices[12 * a + b] for a in range(12)) for b in range(12)]
        x, costs = y, [*costs, cost]
    model.minimize(sum(costs))
    solver = cpsat.CpSolver()
    assert solver.solve(model) == cp_model.OPTIMAL
    assert (solver.objective_value, solver.report.answered_by) == (min(least), "strongprop")
    assert solver.report.notes == [
        "Eliminated 120 constraints and 181 variables, in 1 part, which left 1 row in their place."
    ]


def test_a_callback_can_stop_the_search(engine_first):
    model, solver = workshop(1, values=7), one_worker(cpsat.CpSolver())
    heard = Responses(lambda callback: callback.stop_search())
    assert solver.solve(model, heard) in (cp_model.FEASIBLE, cp_model.OPTIMAL)
    assert heard.found == [list(solver.response_proto.solution)] and is_solution(model, heard.found[0])
    assert "in 3 parts of 1 kind" in solver.report.notes[0]


def test_an_error_in_a_callback_reaches_the_caller(engine_first):
    with pytest.raises(ZeroDivisionError):
        one_worker(cpsat.CpSolver()).solve(workshop(1, values=7), Responses(lambda _: 1 / 0))


def test_enumeration_sees_the_whole_model(eager):
    fleet = min(map(Fleet, range(12)), key=lambda each: len(each.solutions()) or 10**9)
    solver, collector = one_worker(cpsat.CpSolver()), Collector(fleet.variables)
    solver.parameters.enumerate_all_solutions = True
    solver.solve(fleet.model, collector)
    assert sorted(collector.found) == sorted(fleet.solutions())
    assert not eliminated(solver)


def followers(seed):
    """Two tables come first. Their figures then pass through a few variables that follow them, or nearly."""
    rng, model = random.Random(seed), cp_model.CpModel()
    link, *figures = [model.new_int_var(0, 4, "") for _ in range(3)]
    for figure in figures:
        model.add_allowed_assignments([link, figure], rng.sample(list(product(range(5), repeat=2)), 7))
    switches = [model.new_bool_var("") for _ in range(2)]
    for _ in range(rng.randint(1, 3)):
        new = model.new_int_var(rng.choice([-40, -40, -40, 0, 2]), rng.choice([40, 40, 40, 3]), "")
        last, other = figures[-1], rng.choice([*figures, 1])
        on, again = (rng.choice([*switches, ~switches[0]]) for _ in range(2))
        way = rng.randrange(7)
        if way == 0:
            model.add_multiplication_equality(new, [last, on])
        elif way == 5:
            model.add_multiplication_equality(
                rng.choice([new, -new]), [last - 1, rng.choice([link, other, 2 * on])]
            )
        elif way == 6:
            model.add_division_equality(new, last - 2, rng.choice([2, -2, link + 1]))
        elif way == 1:
            rng.choice([model.add_max_equality, model.add_min_equality])(new, [last, other])
        elif way == 2:
            model.add_no_overlap([model.new_optional_interval_var(other, last, new, on, "")])
        else:
            model.add(new == last + rng.choice([-1, 0, 1]) * other).only_enforce_if([on] * (way == 3))
        if rng.random() < 0.6:
            rule = rng.choice([new == last, new == last, new == 0, new == 2, new >= 2, new <= 2, new != 1])
            model.add(rule).only_enforce_if(rng.choice([[], [~on], [again]]))
        figures.append(new)
    weights = [rng.choice([-9, 9]), rng.choice([-9, 9]), rng.choice([-1, 1])]
    model.minimize(dot(weights, [*switches, figures[-1]]) + rng.choice([0, 0, 2, -2]) * rng.choice(figures))
    return model


def test_a_row_is_dropped_only_if_another_serves_as_well(eager, monkeypatch):
    def just_the_tables(structure):
        return [{c: structure.edges[c] for c in (0, 1)}]

    monkeypatch.setattr("strongprop.presolve.eliminate.partition.choose_parts", just_the_tables)
    for seed in (*range(4 * SEEDS.start, 4 * SEEDS.stop), 874):  # the last equates a product with its factor
        model, ours, stock = followers(seed), one_worker(cpsat.CpSolver()), one_worker(cp_model.CpSolver())
        stock.parameters.cp_model_presolve = False
        status = ours.solve(model)
        assert status == stock.solve(model) and eliminated(ours), seed
        assert status == cp_model.INFEASIBLE or ours.objective_value == round(stock.objective_value), seed
