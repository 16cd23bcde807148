"""CpSolver in the stock solver's place."""

import random
import threading
import warnings
from itertools import combinations, product

import pytest
from cpsat.models import Collector, one_worker
from ortools.sat.python import cp_model

from strongprop.adapters import cpsat
from strongprop.adapters.cpsat.presolving import presolve_before
from strongprop.adapters.cpsat.solve import answers
from strongprop.presolve.result import Presolved

pytestmark = pytest.mark.usefixtures("engine_first")

ROWS = [(0, 1, 2), (1, 2, 0), (2, 0, 1), (2, 2, 2)]


def small():
    model = cp_model.CpModel()
    x = [model.new_int_var(0, 2, f"x{i}") for i in range(3)]
    model.add_allowed_assignments(x, ROWS)
    return model, x


def hard_to_optimise(size=60):
    rng, model = random.Random(0), cp_model.CpModel()
    x = [model.new_int_var(0, 7, f"x{i}") for i in range(size)]
    for scope in rng.sample(list(combinations(x, 3)), size):
        model.add_allowed_assignments(scope, rng.sample(list(product(range(8), repeat=3)), 300))
    total = sum(rng.randint(1, 20) * v for v in x)
    model.maximize(total)
    return model, x, total


def test_every_way_to_read_the_answer():
    warnings.simplefilter("ignore", DeprecationWarning)
    (model, x), solver = small(), cpsat.CpSolver()
    model.maximize(x[0] - x[2] + 10)
    status = solver.Solve(model)
    assert isinstance(solver, cp_model.CpSolver)
    assert (solver.StatusName(status), solver.status_name()) == ("OPTIMAL", "OPTIMAL")
    assert solver.ObjectiveValue() == solver.BestObjectiveBound() == solver.Value(x[0] - x[2]) + 10 == 11
    assert solver.report.answered_by == "strongprop"
    assert solver.WallTime() == solver.ResponseProto().wall_time >= solver.report.seconds > 0
    assert "status: OPTIMAL" in solver.ResponseStats()
    model.clear_objective()
    collector = Collector(x)
    solver.SearchForAllSolutions(model, collector)
    assert sorted(collector.found) == ROWS


def test_parameters_stand_and_are_left_as_they_were():
    (model, _), solver = small(), cpsat.CpSolver()
    parameters = solver.parameters
    parameters.max_time_in_seconds, parameters.random_seed = 7, 3
    before = str(parameters)
    assert solver.solve(model) == cp_model.OPTIMAL
    assert solver.parameters is parameters and str(parameters) == before


@pytest.mark.parametrize("name", ["max_time_in_seconds", "max_deterministic_time"])
@pytest.mark.parametrize("limit", [-1, float("nan")])
def test_an_impossible_limit_is_invalid(name, limit):
    (model, _), solver = small(), cpsat.CpSolver()
    setattr(solver.parameters, name, limit)
    assert solver.solve(model) == cp_model.MODEL_INVALID


def test_a_strategy_or_a_hint_chooses_the_solution():
    (model, x), solver = small(), one_worker(cpsat.CpSolver())
    for v, value in zip(x, (1, 2, 0)):
        model.add_hint(v, value)
    solver.solve(model)
    assert tuple(map(solver.value, x)) == (1, 2, 0)
    model.clear_hints()
    model.add_decision_strategy(x, cp_model.CHOOSE_FIRST, cp_model.SELECT_MAX_VALUE)
    solver.parameters.search_branching, solver.parameters.cp_model_presolve = cp_model.FIXED_SEARCH, False
    solver.solve(model)
    assert tuple(map(solver.value, x)) == (2, 2, 2)


@pytest.mark.parametrize("optimise", [False, True])
def test_a_wrong_witness_is_not_believed(monkeypatch, optimise):
    def run(*_, **__):
        return Presolved(solution={0: 0, 1: 0, 2: 0}, is_optimal=True)

    monkeypatch.setattr(answers, "presolve_before", run)
    (model, x), solver = small(), cpsat.CpSolver()
    if optimise:
        model.minimize(sum(x))
    assert solver.solve(model) == cp_model.OPTIMAL
    assert tuple(map(solver.value, x)) in ROWS
    assert solver.report.answered_by == "CP-SAT"


def test_a_witness_that_is_not_proved_best_is_only_feasible(monkeypatch):
    """With no time left for CP-SAT's search, the witness is the answer."""
    (model, x, total), solver = hard_to_optimise(), one_worker(cpsat.CpSolver())

    def then_stop(*arguments, **options):
        found = presolve_before(*arguments, **options)
        solver.stop_search()
        return found

    monkeypatch.setattr(answers, "presolve_before", then_stop)
    collector, bounds = Collector(x), []
    solver.best_bound_callback = bounds.append
    assert solver.solve(model, collector) == cp_model.FEASIBLE == solver.response_proto.status
    assert collector.found == [tuple(map(solver.value, x))]
    assert solver.value(total) == solver.objective_value < solver.best_objective_bound
    assert solver.response_proto.best_objective_bound == solver.best_objective_bound
    assert all(bound > solver.objective_value for bound in bounds)
    assert "status: FEASIBLE" in solver.response_stats()


def test_stop_search_reaches_the_engine():
    started = threading.Event()
    model, solver = (
        cp_model.CpModel(),
        cpsat.CpSolver("gic", progress=lambda now: now.stage == "gic" and started.set()),
    )
    x = [model.new_int_var(0, 24, "") for _ in range(26)]
    for pair in combinations(x, 2):  # pigeons, for ever
        model.add_forbidden_assignments(pair, [(a, a) for a in range(25)])
    stopper = threading.Thread(target=lambda: started.wait() and solver.stop_search())
    stopper.start()
    assert solver.solve(model) == cp_model.UNKNOWN
    stopper.join()
    assert not solver.report.complete
    solver.parameters.max_time_in_seconds = 0.1
    assert solver.solve(model) in (cp_model.UNKNOWN, cp_model.INFEASIBLE)
    assert not solver.report.complete


def test_the_log_has_our_lines_first(capfd):
    (model, _), solver, lines = small(), cpsat.CpSolver(), []
    solver.parameters.log_search_progress, solver.parameters.log_to_stdout = True, False
    solver.log_callback = lines.append
    solver.solve(model)
    assert lines[0].startswith("strongprop: ") and any("CpSolverResponse" in line for line in lines)
    assert not capfd.readouterr().out


def test_a_model_without_tables_is_handed_on():
    model, solver = cp_model.CpModel(), cpsat.CpSolver()
    model.add(model.new_int_var(0, 5, "x") >= 2)
    assert solver.solve(model) == cp_model.OPTIMAL
    assert (solver.report.steps, solver.report.answered_by) == ([], "CP-SAT")


def test_auto_gives_one_result_for_one_model():
    model = hard_to_optimise()[0]
    assert len({str(cpsat.preprocess(model).model.proto) for _ in range(3)}) == 1


@pytest.mark.parametrize(
    "name", ["level", "witness", "report", "_limits", "_clock", "_log", "_solve", "_stop"]
)
def test_a_subclass_may_have_any_attribute_of_its_own(name):
    class Planner(cpsat.CpSolver):
        def __init__(self):
            super().__init__()
            setattr(self, name, 3)

    (model, x), solver = small(), Planner()
    assert solver.solve(model) == cp_model.OPTIMAL and tuple(map(solver.value, x)) in ROWS
    assert getattr(solver, name) == 3


def test_the_level_can_be_changed_between_solves():
    solver = cpsat.CpSolver()
    solver.level, solver.witness = "nsac", False
    assert solver.solve(small()[0]) == cp_model.OPTIMAL and solver.report.answered_by == "CP-SAT"
    assert [step.name for step in solver.report.steps] == ["gac", "nsac"]
    solver.level = "nsca"
    with pytest.raises(ValueError, match="unknown level"):
        solver.solve(small()[0])
