"""The engine beside CP-SAT, and the models on which we must do no harm."""

import random
import subprocess
import sys
import threading
import time
from itertools import combinations, product
from types import SimpleNamespace

import pytest
from cpsat.layers import Encoded
from cpsat.models import Collector
from ortools.sat.python import cp_model

from strongprop.adapters import cpsat
from strongprop.adapters.cpsat import presolving
from strongprop.adapters.cpsat.cost import ModelStatistics
from strongprop.adapters.cpsat.params import SOLVE
from strongprop.adapters.cpsat.proto import wire, wrapper
from strongprop.adapters.cpsat.solve import answers, concurrent, loading, request
from strongprop.adapters.cpsat.solve.session import SolveSession
from strongprop.limits import Stopped
from strongprop.model.indexed import Model
from strongprop.presolve.result import Presolved
from strongprop.presolve.source import Reading


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    for module in (request, concurrent):
        monkeypatch.setattr(module, "worker_count", lambda workers: workers or 2)
    list(loading.import_steps())


@pytest.fixture
def only_beside(monkeypatch, tune):
    """The engine starts at once, and never rests."""
    monkeypatch.setattr(request.SolveRequest, "heavy_tables", None)
    monkeypatch.setattr(concurrent._SpareTime, "_rest", lambda *_: None)
    tune(SOLVE, head_start=0, head_start_per_constraint=0)


def found(solution, is_optimal=False):
    return Presolved(solution=solution, is_optimal=is_optimal, reading=Reading.of(Model()))


def two_workers():
    ours = cpsat.CpSolver()
    ours.parameters.num_workers = 2
    return ours


def hold_cp_sat(monkeypatch, is_after):
    """The engine is done before CP-SAT starts, and CP-SAT gets no time; or it finds one solution first."""
    done, search, task = threading.Event(), SolveSession.search, presolving.presolve_beside

    def presolve(*arguments):
        try:
            return task(*arguments)
        finally:
            done.set()

    def held(session, *arguments, **options):
        assert done.wait(60)
        monkeypatch.setattr(SolveSession, "search", search)
        own, session._parameters = session._parameters, wrapper.copied(session._parameters)
        session._parameters.stop_after_first_solution = True
        session._parameters.max_time_in_seconds = 60 * is_after
        try:
            return search(session, *arguments, **options)
        finally:
            session._parameters = own

    monkeypatch.setattr(presolving, "presolve_beside", presolve)
    monkeypatch.setattr(SolveSession, "search", held)
    monkeypatch.setattr(SolveSession, "interrupt", lambda session: None)


@pytest.mark.parametrize("order", ["any", "engine first", "after a solution"])
def test_whoever_wins_all_that_is_heard_is_true(order, only_beside):
    winners, threads = set(), threading.active_count()
    for seed in range(40):
        case, ours, bounds = Encoded(seed), two_workers(), []
        before, solutions, heard = str(case.model.proto), case.solutions(), Collector(case.x)
        ours.best_bound_callback = bounds.append
        with pytest.MonkeyPatch.context() as patch:
            if order != "any":
                hold_cp_sat(patch, order == "after a solution")
            status = ours.solve(case.model, heard)
        assert (
            status == ours.response_proto.status == (cp_model.OPTIMAL if solutions else cp_model.INFEASIBLE)
        ), seed
        costs = list(map(case.cost, heard.found))
        assert set(heard.found) <= set(solutions), seed
        # Without an objective, two workers of CP-SAT's may each report a solution.
        assert costs == sorted(set(costs), reverse=True) or not case.model.has_objective(), seed
        if solutions:
            best = min(map(case.cost, solutions))
            assert tuple(map(ours.value, case.x)) in solutions and costs[-1] == best, seed
            assert round(ours.objective_value) == round(ours.best_objective_bound) == best, seed
            assert all(bound < best + 1e-6 for bound in bounds), seed
        assert str(case.model.proto) == before and threading.active_count() == threads
        assert not any("report this" in note for note in ours.report.notes), seed
        winners.add(ours.report.answered_by)
    assert order == "any" or "strongprop" in winners


def pair():
    model = cp_model.CpModel()
    x = [model.new_int_var(0, 3, "") for _ in range(2)]
    model.add_allowed_assignments(x, [(0, 3), (1, 1), (3, 3)])
    model.minimize(sum(x))
    return model, x


@pytest.mark.parametrize(
    ("result", "is_after"),
    [
        (lambda: found({0: 0, 1: 0}, is_optimal=True), True),
        (lambda: found({0: 0, 1: 0}, is_optimal=True), False),
        (lambda: 1 / 0, True),
    ],
)
def test_a_fault_of_the_engine_spoils_nothing(result, is_after, only_beside, monkeypatch):
    (model, x), ours = pair(), two_workers()
    ours.parameters.cp_model_presolve = False
    model.add_hint(x[0], 3)
    monkeypatch.setattr(presolving, "presolve_beside", lambda *_, **__: result())
    hold_cp_sat(monkeypatch, is_after)
    assert ours.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    assert tuple(map(ours.value, x)) in [(0, 3), (1, 1), (3, 3)] and ours.report.answered_by == "CP-SAT"


def test_the_engines_solution_stands_at_the_limit(only_beside, monkeypatch):
    (model, x), ours, heard = pair(), two_workers(), Collector(pair()[1])
    monkeypatch.setattr(presolving, "presolve_beside", lambda *_, **__: found({0: 0, 1: 3}))
    hold_cp_sat(monkeypatch, is_after=False)
    assert ours.solve(model, heard) == cp_model.FEASIBLE == ours.response_proto.status
    assert heard.found == [(0, 3)] == [tuple(map(ours.value, x))]
    assert ours.best_objective_bound <= 2 and ours.report.answered_by == "strongprop"


def test_the_engine_stops_a_search_that_would_not_end(only_beside):
    """Pigeons, written with a Boolean for each pair that may not share a hole."""
    model, ours = cp_model.CpModel(), two_workers()
    x = [model.new_int_var(0, 19, "") for _ in range(21)]
    literals = [[model.new_bool_var("") for _ in range(20)] for _ in x]
    for v, own in zip(x, literals):
        for a, literal in enumerate(own):
            model.add(v == a).only_enforce_if(literal)
            model.add(v != a).only_enforce_if(~literal)
    for first, second in combinations(literals, 2):
        for a, b in zip(first, second):
            model.add_implication(a, ~b)
    ours.parameters.cp_model_presolve, ours.parameters.symmetry_level = False, 0
    ours.parameters.subsolvers.append("no_lp")
    ours.parameters.max_time_in_seconds = 60
    assert ours.solve(model) == cp_model.INFEASIBLE and ours.report.answered_by == "strongprop"


@pytest.mark.parametrize(
    ("name", "value", "races"),
    [
        ("random_seed", 5, True),
        ("num_workers", 1, False),
        ("interleave_search", True, False),
        ("max_deterministic_time", 9, False),
        ("stop_after_first_solution", True, False),
        ("fill_additional_solutions_in_response", True, False),
    ],
)
def test_no_race_where_the_user_asks_for_determinism(name, value, races, only_beside, monkeypatch):
    started, ours = [], two_workers()
    monkeypatch.setattr(concurrent.ConcurrentPresolve, "_run", lambda _: started.append(1))
    setattr(ours.parameters, name, value)
    assert ours.solve(pair()[0]) in (cp_model.OPTIMAL, cp_model.FEASIBLE) and bool(started) == races


def test_differences_are_settled_beside_cp_sat(only_beside):
    statuses = set()
    for seed in range(12):
        rng, model, ours = random.Random(seed), cp_model.CpModel(), two_workers()
        x = [model.new_int_var(0, 2, "") for _ in range(6)]
        gaps = [(*rng.sample(range(6), 2), rng.randint(-1, 1)) for _ in range(20)]
        for i, j, gap in gaps:
            model.add(x[i] - x[j] != gap)
        solutions = [v for v in product(range(3), repeat=6) if all(v[i] - v[j] != gap for i, j, gap in gaps)]
        with pytest.MonkeyPatch.context() as patch:
            hold_cp_sat(patch, is_after=False)
            statuses.add(status := ours.solve(model))
        assert ours.report.answered_by == "strongprop"
        assert tuple(map(ours.value, x)) in solutions if solutions else status == cp_model.INFEASIBLE
    assert statuses == {cp_model.OPTIMAL, cp_model.INFEASIBLE}


class Machine:
    """Stands for the system's clocks. The engine's thread and CP-SAT each get so much of a core."""

    def __init__(self, own, others):
        self.rates, self.times = (1, own, others), concurrent._Times(0.0, 0.0, 0.0)

    def run(self, seconds, is_resting=False):
        steps = [seconds * rate for rate in self.rates]
        steps[1] *= not is_resting
        self.times = concurrent._Times(*[now + step for now, step in zip(self.times, steps)])

    def wait(self, seconds):
        self.run(seconds, is_resting=True)
        return self.is_set()

    def is_set(self):
        return self.times.wall > 5


@pytest.mark.parametrize(
    ("own", "others", "least", "most"),
    [
        (1, 1, 0.95, 1),
        (0.67, 1.33, 0.02, 0.09),
        (0.5, 0.5, 0.02, 0.09),
        (1, 0.5, 0.02, 0.09),
        (1, 2, 0, 0.01),
    ],
    ids=["presolve", "workers", "busy machine", "CP-SAT shares a core", "workers on spare cores"],
)
def test_the_engine_takes_only_a_core_that_is_idle(own, others, least, most, monkeypatch):
    machine = Machine(own, others)
    clocks = {"monotonic": lambda: machine.times.wall, "thread_time": lambda: machine.times.own}
    clocks |= {"process_time": lambda: machine.times.own + machine.times.others, "sleep": lambda _: None}
    monkeypatch.setattr(concurrent, "time", SimpleNamespace(**clocks))
    clock = concurrent._SpareTime(2, machine)
    machine.wait(SOLVE.head_start)
    with pytest.raises(Stopped):
        clock.begin()
        while True:
            machine.run(0.001)
            clock.check()
    assert least <= machine.times.own / machine.times.wall <= most


def test_cp_sat_is_not_stopped_while_it_may_be_expanding_tables(only_beside, monkeypatch):
    interrupts, (model, _), ours = [], pair(), two_workers()
    hold_cp_sat(monkeypatch, is_after=True)
    monkeypatch.setattr(ModelStatistics, "expansion_seconds", 60)
    monkeypatch.setattr(concurrent._SpareTime, "sees_workers", lambda clock: time.sleep(0.001))
    monkeypatch.setattr(SolveSession, "interrupt", interrupts.append)
    assert ours.solve(model) == cp_model.OPTIMAL and not interrupts
    assert any("s of CPU time" in note for note in ours.report.notes)


def test_a_small_solve_imports_no_engine(tmp_path):
    code = """
import sys
from ortools.sat.python import cp_model
from strongprop.adapters import cpsat
model, solver = cp_model.CpModel(), cpsat.CpSolver()
solver.parameters.num_workers = 1
model.add_allowed_assignments([model.new_bool_var(""), model.new_bool_var("")], [(0, 1), (1, 0)])
assert solver.solve(model) == cp_model.OPTIMAL
assert not {"strongprop.engine", "strongprop.model", "strongprop.adapters.cpsat.cost"} & set(sys.modules)
assert solver.report.answered_by == "CP-SAT"
"""
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path, timeout=60).returncode == 0


def test_the_statistics_count_each_kind():
    model = Encoded(5).model
    model.add_no_overlap([model.new_fixed_size_interval_var(0, 1, "")])
    statistics, constraints = ModelStatistics(model), wire.read(model).constraints
    for kind in {*map(wire.kind_of, constraints), "circuit"}:
        assert statistics.count(kind) == sum(wire.kind_of(c) == kind for c in constraints)
    assert (
        statistics.count("enforcement_literal") == sum(bool(c.enforcement_literal) for c in constraints) > 0
    )
    assert not presolving.is_readable(statistics)


def test_a_witness_that_was_not_checked_early_is_checked_before_it_stands(monkeypatch, engine_first):
    for witness, expected in (({0: 0, 1: 3}, cp_model.FEASIBLE), ({0: 0, 1: 0}, cp_model.UNKNOWN)):
        (model, x), ours = pair(), cpsat.CpSolver()
        ours.parameters.num_workers, ours.parameters.max_time_in_seconds = 1, 0
        monkeypatch.setattr(answers, "presolve_before", lambda *_, w=witness: found(w))
        assert ours.solve(model) == expected == ours.response_proto.status
        assert expected == cp_model.UNKNOWN or tuple(map(ours.value, x)) == (0, 3)


def test_an_invalid_model_is_refused_as_stock_does(only_beside):
    (model, x), ours = pair(), two_workers()
    model.add_modulo_equality(x[0], x[0], x[1])
    assert ours.solve(model) == cp_model.MODEL_INVALID and not any(
        "report this" in note for note in ours.report.notes
    )
