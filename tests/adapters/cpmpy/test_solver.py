import doctest

import cpmpy as cp
import pytest
from cpmpy.exceptions import NotSupportedError
from cpmpy.solvers.solver_interface import ExitStatus, SolverInterface
from cpmpy.transformations.get_variables import get_variables
from cpmpy_models import RandomModel, brute_force, holds, hosts, listed

from strongprop import InputError, MissingHostError
from strongprop.adapters.cpmpy import Solver, preprocessing
from strongprop.adapters.cpmpy import solver as solver_module
from strongprop.adapters.cpmpy.hosts import HostSession


@hosts()
def test_any_sequence_of_calls_gives_the_right_answers(host):
    for seed in range(14):
        source = RandomModel(seed)
        rng, (x, y, _), (p, q) = source.rng, source.integers, source.booleans
        constraints, sign = [*source.plain()[:2], p | q | (x > 0) | (y > 0)], 0
        solver = Solver(cp.Model(constraints), host, rng.choice(["auto", "rnic"]))
        for _ in range(7):
            step, assumed = rng.choice(["add", "add", "assume", "list", "objective", "again"]), []
            if step == "add":
                constraints.append(rng.choice([source.table(), x != (x.value() or 0)]))
                solver += constraints[-1]
            elif step == "objective" and host != "pysat":
                solver.objective(x - y, minimize=(sign := rng.choice([1, -1])) > 0)
            elif step == "list" and not sign:
                variables = get_variables(constraints)
                if len(expected := brute_force(constraints, variables)) < 30:
                    assert listed(solver, variables) == expected, seed
            elif step == "assume" and not sign and host not in ("choco", "highs"):
                assumed = [rng.choice([b, ~b]) for b in (p, q)]
            costs = [sign * (a - b) for a, b in brute_force(constraints + assumed, [x, y])]
            assert solver.solve(assumptions=assumed or None) == bool(costs), (seed, step)
            if costs:
                assert holds(constraints + assumed) and isinstance(p.value(), bool)
                assert solver.objective_value() == (sign * min(costs) if sign else None), (seed, step)
                assert solver.status().exitstatus == (ExitStatus.OPTIMAL if sign else ExitStatus.FEASIBLE)
            else:
                assert solver.status().exitstatus == ExitStatus.UNSATISFIABLE and x.value() is None
                assert not assumed or not brute_force(constraints + solver.get_core(), [x])


def test_the_engine_answers_random_models_by_cpmpys_definitions():
    answered = 0
    for seed in range(60):
        source = RandomModel(seed)
        constraints, (x, y, z) = [source.table(), source.truth(2)], source.integers
        solver = Solver(cp.Model(constraints, maximize=x * y - z))
        costs = [a * b - c for a, b, c in brute_force(constraints, [x, y, z])]
        assert solver.solve(num_workers=1) == bool(costs), seed
        assert not costs or (holds(constraints) and solver.objective_value() == max(costs)), seed
        answered += solver.report.answered_by == "strongprop"
    assert answered > 50


@hosts("ortools", "pumpkin", "pysat")
def test_a_core_holds_an_assumption_that_filtering_has_ruled_out(host):
    x, (p, q) = cp.intvar(0, 2), cp.boolvar(2)
    solver = Solver(cp.Model(p.implies(x > 1), x < 2, q.implies(x == 1)), host)
    assert not solver.solve(assumptions=iter([q, p])) and "BV" + p.name[2:] in map(str, solver.get_core())
    assert solver.solve() and not p.value()


@hosts("choco")
def test_what_the_host_lacks_is_refused(host):
    solver = Solver(cp.Model(p := cp.boolvar()), host)
    for attempt in (
        lambda: solver.solve(assumptions=[~p]),
        solver.get_core,
        lambda: solver.solution_hint([p], [1]),
    ):
        with pytest.raises(NotSupportedError, match="choco"):
            attempt()


def test_hints_reach_the_engine_and_the_host():
    x = cp.intvar(0, 9, shape=2)
    for options in {}, {"fix_variables_to_their_hinted_value": True, "assumptions": []}:
        solver = Solver(cp.Model(x[0] != x[1]))
        solver.solution_hint(x, [7, 4])
        assert solver.solve(**options) and x.value().tolist() == [7, 4]
        assert solver.report.answered_by == ("ortools" if options else "strongprop")


def test_a_callback_and_the_native_model_are_the_hosts():
    x, seen = cp.intvar(0, 9), []
    solver = Solver(cp.Model(x > 3, minimize=x))
    assert isinstance(solver, SolverInterface)
    assert solver.solve(display=lambda: seen.append(x.value())) and seen[-1] == 4
    solver.native_model.add(solver.solver_var(x) > 5)
    assert solver.solve() and x.value() == 6
    solver.maximize(x)
    assert solver.solve() and x.value() == 9 and solver.status().runtime > 0


def test_the_engines_solution_stands_if_the_host_runs_out_of_time(monkeypatch):
    monkeypatch.setattr(HostSession, "solve", lambda *_, **__: ExitStatus.UNKNOWN)
    x = cp.intvar(0, 29, shape=30)
    model = cp.Model(cp.AllDifferent(x), minimize=cp.sum([(1 + i % 7) * x[i] for i in range(30)]))
    solver = Solver(model)
    assert solver.solve(time_limit=60) and solver.status().exitstatus == ExitStatus.FEASIBLE
    assert holds(model.constraints) and solver.objective_value() == model.objective_value()


def test_a_partial_objective_is_left_to_the_host():
    x = cp.intvar(0, 2)
    solver = Solver(cp.Model(x < 2, minimize=4 // x))
    assert solver.solve() and x.value() == 1
    solver.minimize(x)
    assert solver.solve() and x.value() == 0


def test_bad_arguments_are_named(monkeypatch):
    with pytest.raises(InputError, match=r"abacus.*choco"):
        Solver(host="abacus")
    with pytest.raises(ValueError, match="time_limit"):
        Solver().solve(time_limit=0)
    with pytest.raises(InputError, match="1 values for 2"):
        Solver().solution_hint(cp.boolvar(2), [1])
    monkeypatch.setattr(cp.SolverLookup.lookup("choco"), "supported", lambda: False)
    with pytest.raises(MissingHostError, match=r"pip install .cpmpy\[choco\]"):
        Solver(host="choco")


@pytest.mark.parametrize("module", [preprocessing, solver_module])
def test_the_examples_in_the_docstrings(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed
