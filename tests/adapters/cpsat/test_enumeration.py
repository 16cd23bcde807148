"""Every solution is heard exactly once, whoever lists it."""

import math
import time
from itertools import product

import pytest
from cpsat.models import Case, Collector, all_solutions, one_worker
from cpsat.schedules import KINDS, Unread
from ortools.sat.python import cp_model

import strongprop as sp
from strongprop.adapters import cpsat
from strongprop.adapters.cpsat.counting import calls
from strongprop.adapters.cpsat.params import SOLVE
from strongprop.adapters.cpsat.solve import enumeration


def rows(found, variables):
    return sorted(tuple(solution[x] for x in variables) for solution in found)


@pytest.mark.parametrize(("kind", "optional", "enforced"), list(product(KINDS, [False, True], [False, True])))
def test_each_kind_that_the_engine_does_not_read(kind, optional, enforced):
    satisfiable = 0
    for seed in range(9):
        case = Unread(seed, kind, optional, enforced)
        if case.model.validate():
            continue
        expected = case.solutions()
        if seed % 3 == 0:
            assert cpsat.count(case.model) == len(expected), seed
        elif seed % 3 == 1:
            assert rows(cpsat.solutions(case.model), case.variables) == expected, seed
        else:
            assert all_solutions(case.model, case.variables, cpsat.CpSolver()) == expected, seed
        satisfiable += bool(expected)
    assert satisfiable


def box_with_one_optional_side():
    model = cp_model.CpModel()
    there, x, y = model.new_bool_var(""), model.new_int_var(0, 1, ""), model.new_int_var(0, 2, "")
    across = [model.new_optional_fixed_size_interval_var(x, 2, there, "")]
    across.append(model.new_fixed_size_interval_var(0, 1, ""))
    model.add_no_overlap_2d(across, [across[1], model.new_fixed_size_interval_var(y, 2, "")])
    return model, [there, x, y], [v for v in product((0, 1), (0, 1), (0, 1, 2)) if v != (1, 0, 0)]


def absent_tasks():
    model = cp_model.CpModel()
    skip, size = model.new_bool_var(""), model.new_int_var(0, 2, "")
    tasks = [model.new_optional_fixed_size_interval_var(start, 2, ~skip, "") for start in (3 - size, 2)]
    model.add_cumulative(tasks, [2 * size, 3], 2)
    return model, [skip, size], [(1, 0), (1, 1), (1, 2)]


@pytest.mark.parametrize("build", [box_with_one_optional_side, absent_tasks])
def test_an_absent_interval_constrains_nothing(build):
    model, variables, expected = build()
    solver = cpsat.CpSolver()
    assert rows(cpsat.solutions(model), variables) == expected == all_solutions(model, variables, solver)
    assert tuple(solver.response_proto.solution) in expected


@pytest.fixture
def takes_over_after(monkeypatch, tune):
    """The engine has no time until CP-SAT has listed so many, and then all that it needs."""
    tune(SOLVE, restating_seconds=0)
    take_turn = enumeration._Takeover.take_turn

    def set_count(count):
        def turn(takeover, granted):
            if len(takeover._heard) >= count:
                take_turn(takeover, math.inf)
                takeover._next_turn = 0

        monkeypatch.setattr(enumeration._Takeover, "take_turn", turn)

    return set_count


def test_the_engine_takes_over_at_any_point(takes_over_after, tune):
    taken = 0
    for seed in range(60):
        case, solver = Case(seed), cpsat.CpSolver()
        if not case.model.validate():
            takes_over_after(1 + seed % 7)
            tune(SOLVE, remembered_bytes=[7_000, 2**24][seed % 2], turn_work=50)
            assert all_solutions(case.model, case.variables, solver) == case.solutions(), seed
            if solver.report.answered_by == "strongprop" and case.solutions():
                assert tuple(map(solver.value, case.variables)) in case.solutions()
                taken += 1
    assert taken > 25


def grid():
    model = cp_model.CpModel()
    x, y, b = model.new_int_var(-3, 6, "x"), model.new_int_var(0, 9, "y"), model.new_bool_var("b")
    total = model.new_int_var(-(10**12), 10**12, "total")
    model.add(total == 10**6 * x + y)
    model.add(x != y)
    return model, (x, y, b, total)


class Calling(cp_model.CpSolverSolutionCallback):
    def __init__(self, action):
        super().__init__()
        self.action, self.count = action, 0

    def on_solution_callback(self):
        self.count += 1
        self.action(self)


def enumerating():
    solver = one_worker(cpsat.CpSolver())
    solver.parameters.enumerate_all_solutions = True
    return solver


def test_a_callback_reads_the_engines_solutions_as_it_does_cp_sats(takes_over_after):
    (model, (x, y, b, total)), solver, times = grid(), enumerating(), []
    takes_over_after(2)

    def read(callback):
        a, c, on, large = callback.response_proto.solution
        assert [callback.value(v) for v in (x, y, b, total, 7)] == [a, c, on, 10**6 * a + c, 7] and large
        assert callback.value(3 * x - y + 2 * ~b + 1) == 3 * a - c + 2 * (1 - on) + 1
        assert (callback.boolean_value(b), callback.BooleanValue(~b)) == (on == 1, on == 0)
        assert callback.boolean_value(True) and callback.Value(~b) == 1 - on
        assert callback.objective_value == callback.best_objective_bound == 0 <= callback.num_branches
        times.append(callback.wall_time)

    callback = Calling(read)
    assert solver.solve(model, callback) == cp_model.OPTIMAL and solver.report.answered_by == "strongprop"
    assert callback.count == 2 * 93 and times[2:] == sorted(times[2:]) and times[-1] <= solver.wall_time
    assert set(vars(callback)) == {"action", "count"}


@pytest.mark.parametrize("who", ["callback", "solver"])
def test_a_stop_ends_the_engines_enumeration(who, takes_over_after):
    (model, variables), solver, heard = grid(), enumerating(), []
    takes_over_after(1)

    def stop_at_five(callback):
        heard.append(tuple(map(callback.value, variables)))
        if callback.count == 5:
            (callback if who == "callback" else solver).stop_search()

    assert solver.solve(model, Calling(stop_at_five)) == cp_model.FEASIBLE == solver.response_proto.status
    assert len(set(heard)) == len(heard) == 5 and tuple(map(solver.value, variables)) == heard[-1]


def test_the_time_limit_and_an_error_end_it_too(takes_over_after):
    model, solver = grid()[0], enumerating()
    takes_over_after(1)
    with pytest.raises(ZeroDivisionError):
        solver.solve(model, Calling(lambda callback: 1 / (4 - callback.count)))
    slow = Calling(lambda callback: callback.count == 4 and solver._CpSolver__session.clock.expire())
    assert solver.solve(model, slow) == cp_model.FEASIBLE and slow.count == 4


def test_a_strategy_keeps_its_order(takes_over_after):
    (model, variables), solver = grid(), enumerating()
    takes_over_after(1)
    model.add_decision_strategy(variables, cp_model.CHOOSE_FIRST, cp_model.SELECT_MIN_VALUE)
    solver.parameters.search_branching, solver.parameters.cp_model_presolve = cp_model.FIXED_SEARCH, False
    assert solver.solve(model, heard := Collector(variables)) == cp_model.OPTIMAL
    assert heard.found == sorted(heard.found) and solver.report.answered_by == "CP-SAT"


def test_several_workers_repeat_no_solution():
    (model, variables), solver = grid(), enumerating()
    solver.parameters.num_workers = 2
    assert solver.solve(model, heard := Collector(variables)) == cp_model.OPTIMAL
    assert len(heard.found) == len(set(heard.found)) == 2 * 93


@pytest.mark.parametrize("given", [0, 3])
def test_cp_sat_answers_where_the_engine_is_stuck(given, monkeypatch):
    def wait_for(clock):
        while True:
            clock.check()
            time.sleep(0.001)

    def stuck(found, chosen, clock, own=calls._engine_rows):
        yield next(batch for batch in own(found, chosen, clock) if batch)[:given]
        wait_for(clock)

    monkeypatch.setattr("strongprop.adapters.cpsat.counting.host_enumeration.worker_count", lambda _: 2)
    monkeypatch.setattr(calls, "_engine_rows", stuck)
    monkeypatch.setattr(
        sp, "count", lambda *_, progress, **__: [progress(time.sleep(0.001)) for _ in range(10**5)]
    )
    model, variables = grid()
    assert rows(cpsat.solutions(model), variables) == all_solutions(model, variables)
    assert cpsat.count(model) == 2 * 93
