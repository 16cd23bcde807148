"""Random mixed models, against brute force and stock CP-SAT."""

import pytest
from cpsat.models import Case, Collector, all_solutions, one_worker
from ortools.sat.python import cp_model
from problems import random_mixed_network

import strongprop as sp
from strongprop.adapters import cpsat
from strongprop.adapters.cpsat.files import to_network
from strongprop.adapters.cpsat.read.variables import Unread
from strongprop.expressions import Decomposer
from strongprop.params import PRESOLVE

pytestmark = pytest.mark.usefixtures("engine_first")

LEVELS = ["auto", "gac", "rnic", "r3c", "nsac", "scdc", "gic"]


def cases(count, first=0):
    for seed in range(first, first + count):
        case = Case(seed, unread=seed % 4 == 3)
        if not case.model.validate():
            yield seed, case, LEVELS[seed % len(LEVELS)]


def stock_is_right(case):
    """9.15 repeats solutions, and can miss some, under a switched-off automaton or modulo."""
    return all_solutions(case.model, case.variables) == case.solutions()


@pytest.mark.parametrize("arithmetic", ["whole", "cut up", "cut up in vain"])
def test_the_translation_has_each_solution_once(arithmetic, monkeypatch):
    def then_too_dear(decomposer, *arguments, post=Decomposer._split):
        post(decomposer, *arguments)
        raise Unread

    if arithmetic != "whole":
        monkeypatch.setattr("strongprop.expressions.decomposition.LISTABLE", 20)
    if arithmetic == "cut up in vain":
        monkeypatch.setattr(Decomposer, "_split", then_too_dear)
    checked = 0
    for seed in range(600):
        case = Case(seed)
        if not case.model.validate():
            found = [tuple(s.values())[:7] for s in sp.solutions(to_network(case.model))]
            assert sorted(found) == case.solutions(), seed
            checked += 1
    assert checked > 500


def test_preprocess_keeps_every_solution_and_leaves_the_model():
    filtered = 0
    for seed, case, level in cases(250):
        before, expected = str(case.model.proto), case.solutions()
        pre = cpsat.preprocess(case.model, level)
        assert str(case.model.proto) == before
        assert all_solutions(pre.model, case.variables) == expected or not stock_is_right(case), seed
        if seed % 4 != 3:  # the engine can count these itself
            assert sorted({tuple(s.values())[:7] for s in sp.solutions(to_network(pre.model))}) == expected
        assert not (pre.infeasible and expected)
        filtered += pre.report.values.after < pre.report.values.before
    assert filtered > 100


def test_the_solver_enumerates_each_solution_once():
    for seed, case, level in cases(100, 1000):
        found = all_solutions(case.model, case.variables, cpsat.CpSolver(level))
        assert found == case.solutions(), seed


@pytest.mark.parametrize("witness", [True, False])
def test_one_solution_and_the_optimum(witness):
    answered = set()
    for seed, case, level in cases(300, 2000):
        expected, solver = case.solutions(), one_worker(cpsat.CpSolver(level, witness))
        collector = Collector(case.variables)
        status = solver.solve(case.model, collector)
        assert status == (cp_model.OPTIMAL if expected else cp_model.INFEASIBLE), seed
        if expected:
            assert collector.found == [tuple(map(solver.value, case.variables))]
            assert collector.found[0] in expected
            answered.add(solver.report.answered_by)
            weights = [case.rng.choice([-3, -1, 0, 2, 5] + [0.5] * (seed % 9 == 0)) for _ in case.variables]
            values = [7 + sum(k * a for k, a in zip(weights, v)) for v in expected]
            total = 7 + sum(k * x for k, x in zip(weights, case.variables))
            (case.model.maximize if seed % 2 else case.model.minimize)(total)
            assert solver.solve(case.model) == cp_model.OPTIMAL
            best = pytest.approx((max if seed % 2 else min)(values), abs=1e-3)
            assert solver.objective_value == best, seed
            assert solver.best_objective_bound == best
            assert tuple(map(solver.value, case.variables)) in expected
    assert answered == ({"strongprop", "CP-SAT"} if witness else {"CP-SAT"})


def test_assumptions_hold_and_cores_are_valid():
    cores = 0
    for seed, case, level in cases(300, 3000):
        literals = [case.literal() for _ in range(3)]
        case.model.add_assumptions([literal for literal, _ in literals])
        truth_of = {literal.index: true for literal, true in literals}
        solutions, solver = case.solutions(), one_worker(cpsat.CpSolver(level))
        expected = [v for v in solutions if all(true(v) for true in truth_of.values())]
        if solver.solve(case.model) == cp_model.INFEASIBLE:
            core = list(solver.sufficient_assumptions_for_infeasibility())
            assert not any(all(truth_of[i](v) for i in core) for v in solutions), seed
            cores += bool(core)
        else:
            assert tuple(map(solver.value, case.variables)) in expected, seed
    assert cores > 50


def test_explanations_are_minimal():
    explained = 0
    for seed, case, _ in cases(160, 4000):
        x = seed % 7
        value = case.rng.choice(case.domains[x])
        why = cpsat.explain(case.model, case.variables[x], value)

        def possible(indices, case=case, x=x, value=value):
            return any(v[x] == value for v in case.solutions(indices))

        if why is None:
            assert possible(None), seed
        else:
            assert why.minimal and not possible(why), seed
            assert all(possible(set(why) - {member}) for member in why), seed
            explained += 1
    assert explained > 40


def test_a_network_becomes_a_model_with_the_same_solutions(tune):
    tune(PRESOLVE, wildcard_expansion=0)
    for seed in range(150):
        tune(PRESOLVE, free_expanded_rows=seed % 2 * 1000)
        net = random_mixed_network(Case(seed).rng)
        model, variables = cpsat.to_model(net)
        expected = sorted(tuple(s.values()) for s in sp.solutions(net))
        assert all_solutions(model, list(variables.values())) == expected, seed


def test_work_that_is_stopped_anywhere_changes_no_answer(stop_after):
    for seed, case, level in cases(120, 5000):
        expected = case.solutions()
        stop_after(int(2000 * 1.04 ** (seed % 120)))
        pre, solver = cpsat.preprocess(case.model, level), one_worker(cpsat.CpSolver(level))
        assert all_solutions(pre.model, case.variables) == expected or not stock_is_right(case), seed
        assert solver.solve(case.model) == (cp_model.OPTIMAL if expected else cp_model.INFEASIBLE), seed
