"""A limit bounds all of the work, all that the user hears is true, and a seed gives one result."""

import random
import re
from itertools import product

import pytest
from cpsat.models import Case, one_worker
from ortools.sat.python import cp_model

from strongprop.adapters import cpsat
from strongprop.adapters.cpsat.presolving import presolve_before
from strongprop.adapters.cpsat.solve import answers
from strongprop.limits import Clock

pytestmark = pytest.mark.usefixtures("engine_first")

WIDE = 60_000


def random_tables(rng, variables, values, tables, share):
    model = cp_model.CpModel()
    x = [model.new_int_var(0, values - 1, f"x{i}") for i in range(variables)]
    allowed = []
    for _ in range(tables):
        scope = rng.sample(range(variables), 3)
        rows = {row for row in product(range(values), repeat=3) if rng.random() < share}
        model.add_allowed_assignments([x[i] for i in scope], sorted(rows))
        allowed.append((scope, rows))
    return model, x, lambda v: all(tuple(v[i] for i in scope) in rows for scope, rows in allowed)


class Ear(cp_model.CpSolverSolutionCallback):
    """Collects every bound that a solver gives out, wherever it does."""

    def __init__(self, solver):
        super().__init__()
        self.bounds, self.inner, self.values, self.log = [], [], [], []
        parameters = solver.parameters
        parameters.log_search_progress = parameters.log_to_response = True
        parameters.log_to_stdout = False
        solver.log_callback, solver.best_bound_callback = self.log.append, self.bounds.append

    def on_solution_callback(self):
        self.values.append(self.objective_value)
        self.hear(self)

    def hear(self, source):
        self.bounds += [source.best_objective_bound, source.response_proto.best_objective_bound]
        self.inner.append(source.response_proto.inner_objective_lower_bound)


@pytest.mark.parametrize("seed", range(4))
def test_every_bound_and_status_is_true(seed, stop_after, monkeypatch):
    rng, statuses = random.Random(seed), set()
    model, x, holds = random_tables(rng, 7, 4, 5, 0.6)
    if seed % 2:  # which the engine does not read
        model.add_no_overlap([model.new_fixed_size_interval_var(v, 1, "") for v in x[:2]])
    solutions = [v for v in product(range(4), repeat=7) if holds(v) and not (seed % 2 and v[0] == v[1])]

    def presolve_and_perhaps_stop(*arguments, **options):
        found = presolve_before(*arguments, **options)
        if turn % 3 == 0:
            solver.stop_search()
        return found

    monkeypatch.setattr(answers, "presolve_before", presolve_and_perhaps_stop)
    for turn in range(60):
        weights, offset, sign = [rng.randint(-9, 9) for _ in x], rng.randint(-99, 99), rng.choice([1, -1])
        (model.minimize if sign > 0 else model.maximize)(offset + sum(k * v for k, v in zip(weights, x)))
        least = min(sign * sum(k * a for k, a in zip(weights, v)) for v in solutions)
        best = offset + sign * least
        solver = one_worker(cpsat.CpSolver("gac"))
        solver.parameters.stop_after_first_solution = turn % 7 == 0
        ear = Ear(solver)
        stop_after(26_000 + 100 * turn)
        status = solver.solve(model, ear)
        statuses.add(status)
        ear.hear(solver)
        log = "".join(f"{line}\n" for line in ear.log)
        assert solver.response_proto.solve_log == log
        assert re.findall(r"^status: (\w+)", log, re.M) == [solver.status_name(status)]
        logged = map(float, re.findall(r"^best_bound: (\S+)", log + solver.response_stats(), re.M))
        assert all(sign * bound <= sign * best for bound in (*ear.bounds, *logged)), turn
        assert max(ear.inner) <= least, turn
        assert ear.values == sorted(set(ear.values), reverse=sign > 0)
        if status != cp_model.UNKNOWN:
            assert tuple(map(solver.value, x)) in solutions and ear.values[-1] == solver.objective_value
        assert status != cp_model.OPTIMAL or solver.objective_value == solver.best_objective_bound == best
        assert not {"Response", "StopSearch", "BestObjectiveBound"} & set(vars(ear))
    assert statuses >= {cp_model.OPTIMAL, cp_model.FEASIBLE}


def test_a_solve_that_raises_leaves_no_verdict_behind():
    model = random_tables(random.Random(0), 5, 3, 2, 0.5)[0]
    solver = cpsat.CpSolver(progress=lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        solver.solve(model)
    assert solver.status_name() == "UNKNOWN"


def test_the_log_of_a_refutation_describes_no_other_model():
    model, solver = random_tables(random.Random(0), 5, 3, 9, 0.15)[0], cpsat.CpSolver()
    ear = Ear(solver)
    assert solver.solve(model) == cp_model.INFEASIBLE
    assert all(line.startswith("strongprop: ") for line in ear.log[:-1])
    assert ear.log[-1] == solver.response_stats() and "status: INFEASIBLE" in ear.log[-1]
    assert solver.deterministic_time == solver.response_proto.deterministic_time > 0


def add_wide_constraint(model, rng):
    def wide(count, top=WIDE):
        return [model.new_int_var(rng.randrange(9), top - rng.randrange(9), "") for _ in range(count)]

    def with_gap(i):
        return model.new_int_var_from_domain(cp_model.Domain.from_intervals([[0, i], [999, WIDE]]), "")

    def places():
        return [model.new_int_var(0, 39, "") for _ in range(40)]

    moves = [(q, a, (3 * q + a) % 300) for q in range(300) for a in range(20)]
    rng.choice(
        [
            lambda: model.add_all_different([v + i for i, v in enumerate(wide(30))]),
            lambda: model.add(sum(map(with_gap, range(60))) >= 5),
            lambda: [model.add_element(wide(1, 20)[0] - 9, wide(3), *wide(1)) for _ in range(9)],
            lambda: [model.add_forbidden_assignments(wide(2), [(50, 60)]) for _ in range(40)],
            lambda: [model.add_max_equality(*wide(1), wide(3)) for _ in range(9)],
            lambda: model.add_inverse(places(), places()),
            lambda: model.add_automaton(places(), 0, list(range(300)), moves),
            lambda: model.maximize(sum(wide(100))),
        ]
    )()


@pytest.mark.parametrize("level", ["auto", "gac", "rnic", "sac", "scdc"])
def test_the_engine_keeps_to_its_half_of_a_limit_on_work(level, monkeypatch):
    """Width is measured too, as the values that were listed: work that nobody counted would not show."""
    listed = []

    def presolve_and_stop(*arguments, **options):
        found = presolve_before(*arguments, **options)
        listed.append(found.report.values.before)
        found.solution = None
        solver.stop_search()
        return found

    monkeypatch.setattr(answers, "presolve_before", presolve_and_stop)
    for seed in range(24):
        rng, solver = random.Random(seed), cpsat.CpSolver(level)
        model = random_tables(rng, 30, 6, 40, 0.5)[0] if seed % 3 else random_tables(rng, 3, 2, 1, 0.9)[0]
        add_wide_constraint(model, rng)
        solver.parameters.max_deterministic_time = limit = rng.choice([0.001, 0.004, 0.02])
        solver.solve(model)
        assert 0 < solver.deterministic_time <= limit / 2 + 0.002, seed
    assert len(listed) == 24 and max(listed) < 30 * WIDE


def test_a_whole_solve_keeps_to_a_limit_on_work():
    for seed in range(6):
        rng, solver = random.Random(seed), one_worker(cpsat.CpSolver(["auto", "gic"][seed % 2]))
        model, x, _ = random_tables(rng, 40, 5, 50, 0.6)
        model.minimize(sum(rng.randint(1, 20) * v for v in x))
        solver.parameters.max_deterministic_time = 0.02
        assert solver.solve(model) != cp_model.OPTIMAL
        assert 0.01 < solver.deterministic_time < 0.04


def test_confirming_takes_no_parameter_of_the_search():
    model, solver = random_tables(random.Random(3), 6, 5, 5, 0.3)[0], one_worker(cpsat.CpSolver())
    solver.parameters.use_probing_search, solver.parameters.cp_model_presolve = True, False
    solver.parameters.max_number_of_conflicts, solver.parameters.max_time_in_seconds = 0, 20
    assert solver.solve(model) == cp_model.OPTIMAL and solver.report.answered_by == "strongprop"
    solver.parameters.num_workers = -1
    assert solver.solve(model) == cp_model.MODEL_INVALID


def test_a_named_level_lists_little_of_a_model_without_tables():
    rng, model, solver = random.Random(0), cp_model.CpModel(), cpsat.CpSolver("rnic")
    x = [model.new_int_var(0, 9, "") for _ in range(8)]
    for _ in range(5):
        model.add(sum(rng.randint(1, 9) * v for v in rng.sample(x, 6)) <= 150)
    assert solver.solve(model) == cp_model.OPTIMAL
    assert (solver.report.rows.before, solver.report.implicit) == (0, [0, 1, 2, 3, 4])


@pytest.mark.parametrize("optimise", [False, True])
def test_seeds_vary_the_witness_and_each_gives_one(optimise):
    model, x, holds = random_tables(random.Random(1), 12, 6, 6, 0.5)
    if optimise:
        model.minimize(x[0] - x[1])

    def answer(seed):
        solver = cpsat.CpSolver()
        solver.parameters.random_seed = seed
        assert solver.solve(model) == cp_model.OPTIMAL and solver.report.answered_by == "strongprop"
        return tuple(map(solver.value, x)), solver.objective_value, solver.deterministic_time

    answers = [answer(seed) for seed in range(-2, 18)]
    assert answers == [answer(seed) for seed in range(-2, 18)]
    assert len({values for values, *_ in answers}) >= 18 and all(holds(values) for values, *_ in answers)
    assert len({value for _, value, _ in answers}) == 1


def test_a_seed_changes_no_optimum():
    for seed in range(80):
        case, solver = Case(seed, unread=seed % 4 == 3), one_worker(cpsat.CpSolver())
        if not case.model.validate() and (solutions := case.solutions()):
            case.model.maximize(case.variables[0] - 2 * case.variables[1] + case.variables[4])
            solver.parameters.random_seed = seed
            assert solver.solve(case.model) == cp_model.OPTIMAL
            assert solver.objective_value == max(v[0] - 2 * v[1] + v[4] for v in solutions)
            assert tuple(map(solver.value, case.variables)) in solutions


@pytest.mark.parametrize("kind", ["sum", "clause", "xor", "maximum", "table", "objective"])
def test_a_long_list_is_not_begun_without_the_time_for_it(kind, monkeypatch):
    model = random_tables(random.Random(0), 3, 2, 1, 0.9)[0]
    x = [model.new_bool_var("") for _ in range(1000)]
    {
        "sum": lambda: model.add(sum(x) >= 5),
        "clause": lambda: model.add_bool_or(x),
        "xor": lambda: model.add_bool_xor(x),
        "maximum": lambda: model.add_max_equality(x[0], x[1:]),
        "table": lambda: model.add_allowed_assignments(x, [[0] * 1000, [1] * 1000]),
        "objective": lambda: model.maximize(sum(x)),
    }[kind]()
    solver = one_worker(cpsat.CpSolver("gac"))
    assert solver.solve(model) == cp_model.OPTIMAL and solver.report.values.before >= 2000
    monkeypatch.setattr(Clock, "has_time_for", lambda _, work: work < 1_000_000)
    assert solver.solve(model) == cp_model.OPTIMAL and solver.report.values.before == 6


def test_a_long_objective_counts_against_the_budget():
    model, solver = random_tables(random.Random(0), 3, 2, 1, 0.9)[0], one_worker(cpsat.CpSolver())
    model.maximize(sum(model.new_bool_var("") for _ in range(3000)))
    assert solver.solve(model) == cp_model.OPTIMAL
    assert (solver.objective_value, solver.report.values.before) == (3000, 6)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_floating_point_objective_has_a_true_bound_when_nothing_is_known(sign):
    model, x, _ = random_tables(random.Random(0), 5, 3, 2, 0.5)
    (model.maximize if sign > 0 else model.minimize)(sign * (0.5 * x[0] - 1.5 * x[1] + 7.25))
    solver = cpsat.CpSolver()
    solver.parameters.max_time_in_seconds = 0
    assert solver.solve(model) == cp_model.UNKNOWN and solver.best_objective_bound == sign * 8.25
