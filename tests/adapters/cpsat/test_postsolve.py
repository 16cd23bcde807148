"""`preprocess`, a stock solve and `postsolve`, against brute force."""

import random
from itertools import pairwise, product

import pytest
from cpsat.fleets import Fleet
from cpsat.models import IS_RECENT, Case, all_solutions, one_worker
from ortools.sat import cp_model_pb2
from ortools.sat.python import cp_model

import strongprop as sp
from strongprop.adapters import cpsat
from strongprop.adapters.cpsat import files
from strongprop.adapters.cpsat.params import COST
from strongprop.adapters.cpsat.proto import wire
from strongprop.limits import Clock
from strongprop.params import ELIMINATION


def solved(model, callback=None):
    solver = one_worker(cp_model.CpSolver())
    return solver, solver.solve(model, callback)


@pytest.mark.parametrize("keep", ["solutions", "optimum"])
def test_random_mixed_models(keep):
    fixed = 0
    for seed in range(90):
        case = Case(seed, unread=seed % 4 == 3)
        weights = [case.rng.randint(-3, 3) for _ in case.variables]
        if seed % 5:
            case.model.maximize(5 + sum(k * x for k, x in zip(weights, case.variables)))
        if case.model.validate():
            continue
        before, expected = str(case.model.proto), case.solutions()
        pre = cpsat.preprocess(case.model, ["auto", "auto", "nsac"][seed % 3], keep=keep)
        solver, status = solved(pre.model)
        assert status == (cp_model.OPTIMAL if expected else cp_model.INFEASIBLE), seed
        assert str(case.model.proto) == before
        if expected:
            found = tuple(map(pre.postsolve(solver).__getitem__, case.variables))
            value = {v: 5 + sum(k * a for k, a in zip(weights, v)) for v in expected}
            assert found in expected, seed
            assert not seed % 5 or value[found] == max(value.values()) == round(solver.objective_value), seed
            fixed += not len(pre.model.proto.constraints)
    assert fixed > 25 if keep == "optimum" else not fixed


class Mapping(cp_model.CpSolverSolutionCallback):
    def __init__(self, pre):
        super().__init__()
        self.pre, self.found = pre, []

    def on_solution_callback(self):
        self.found.append(self.pre.postsolve(self))


def test_eliminated_parts_come_back_from_a_solver_a_callback_and_a_response(tune):
    tune(COST, per_constraint=1.0)
    tune(ELIMINATION, least_share=0.01)
    eliminated = 0
    for seed in range(200, 240):
        fleet = Fleet(seed)
        fleet.optimise()
        expected, pre = fleet.solutions(), cpsat.preprocess(fleet.model, keep="optimum", inplace=seed % 2)
        elsewhere = files.parse(files.dump(pre.model, as_text=False), "the model", Clock())
        solver, status = solved(elsewhere, heard := Mapping(pre))
        assert status == (cp_model.OPTIMAL if expected else cp_model.INFEASIBLE), seed
        if expected:
            sent = cp_model_pb2.CpSolverResponse(solution=list(solver.response_proto.solution))
            solution = pre.postsolve(solver)
            assert solution == pre.postsolve(solver.response_proto) == pre.postsolve(sent)
            assert {tuple(each.values()) for each in [solution, *heard.found]} <= set(expected), seed
            best = fleet.sign * min(fleet.sign * fleet.value(v) for v in expected)
            assert fleet.value(tuple(solution.values())) == pytest.approx(best, abs=1e-3), seed
            assert solver.objective_value == pytest.approx(best, abs=1e-3), seed
            eliminated += pre.report.notes[0].startswith("Eliminated")
    assert eliminated > 20


def pair():
    model = cp_model.CpModel()
    x = [model.new_int_var(0, 3, name) for name in "xy"]
    model.add_allowed_assignments(x, [(0, 1), (1, 0), (1, 2)])
    model.new_int_var(0, 1, "free")
    return model


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (cp_model.CpSolver, "nothing has been solved"),
        (lambda: [0, 1, 0], "not list"),
        (cp_model_pb2.CpSolverResponse, "found no solution"),
        (lambda: cp_model_pb2.CpSolverResponse(solution=[0, 1]), "has 2 values"),
        (lambda: cp_model_pb2.CpSolverResponse(solution=[0, 0, 0]), "not a solution"),
        (lambda: cp_model_pb2.CpSolverResponse(solution=[0, 1, 2]), "not a solution"),
    ],
)
def test_what_is_no_solution_is_refused(given, message):
    with pytest.raises(sp.InputError, match=message):
        cpsat.preprocess(pair()).postsolve(given())


def test_an_unknown_thing_to_keep():
    with pytest.raises(sp.InputError, match="keep must be"):
        cpsat.preprocess(pair(), keep="best")


def test_the_report_counts_each_stage_in_the_users_terms():
    model = cp_model.CpModel()
    x, y, z = (model.new_int_var(0, 3, "") for _ in range(3))
    model.add_allowed_assignments([x, y], [(0, 1), (0, 2)])
    model.add_allowed_assignments([y, z], [(1, 0), (2, 1), (3, 3)])
    stages = cpsat.preprocess(model, "gac", witness=False).report.stages
    assert [stage.name for stage in stages] == ["read", "filter"]
    changes = stages[1].variables, stages[1].constraints, stages[1].values, stages[1].rows
    assert [(each.before, each.after) for each in changes] == [(3, 2), (2, 1), (12, 5), (5, 4)]


@pytest.mark.parametrize("level", ["gac", "rnic", "wrnic", "r2c", "nsac"])
def test_a_level_that_removes_nothing_hands_the_model_back(level):
    model = cp_model.CpModel()
    x = [model.new_int_var(0, 3, "") for _ in range(3)]
    model.add(x[0] != x[1])
    model.add_allowed_assignments(x[1:], list(product(range(4), repeat=2)))
    assert str(cpsat.preprocess(model, level).model.proto) == str(model.proto)


def test_a_knot_of_sums_is_seen_as_one_table():
    """No two of the three can be told apart by arc consistency."""
    model = cp_model.CpModel()
    a, b, c = x = [model.new_int_var(0, 4, "") for _ in range(3)]
    for constraint in (a + b == 4, b + c == 4, a + c == 4):
        model.add(constraint)
    pre = cpsat.preprocess(model, "gac", witness=False)
    assert [list(v.domain) for v in pre.model.proto.variables] == [[2, 2]] * 3
    assert all_solutions(pre.model, x) == [(2, 2, 2)] and pre.report.stages[1].name == "tabulate"


@pytest.mark.skipif(not IS_RECENT, reason="an index of several variables needs 9.15")
def test_a_chain_of_flattened_matrices_is_eliminated():
    rng, model, least = random.Random(0), cp_model.CpModel(), [0] * 9
    x, costs = [model.new_int_var(0, 8, "") for _ in range(40)], []
    for a, b in pairwise(x):
        matrix = rng.choices(range(-5, 99), k=80)  # the last cell is out of range
        costs.append(model.new_int_var(-5, 10**6, ""))
        model.add_element(9 * a + b, matrix, costs[-1])
        least = [min(least[i] + matrix[9 * i + j] for i in range(9) if 9 * i + j < 80) for j in range(9)]
    model.minimize(sum(costs))
    pre = cpsat.preprocess(model, keep="optimum")
    solver, _ = solved(pre.model)
    assert pre.report.rows.after == 1
    assert sum(map(pre.postsolve(solver).__getitem__, costs)) == solver.objective_value == min(least)


def test_a_field_of_a_later_ortools_is_never_dropped(monkeypatch):
    """As if `negated` were new, so that a forbidden table could be taken for an allowed one."""
    model = cp_model.CpModel()
    x = [model.new_int_var(0, 2, "") for _ in range(2)]
    model.add_forbidden_assignments(x, [(0, 0)])
    monkeypatch.setitem(wire._KNOWN_FIELDS, "TableConstraintProto", "vars values exprs")
    monkeypatch.setattr(wire, "_without_new_fields", wire._without_new_fields.__wrapped__)
    pre = cpsat.preprocess(model, "gac", keep="optimum")
    assert str(pre.model.proto) == str(model.proto) and not pre.report.steps and cpsat.count(model) == 8
    with pytest.raises(sp.InputError, match="a field of the model"):
        cpsat.sample(model, 1)
    assert cpsat.preprocess(pair(), "gac").report.steps


@pytest.mark.parametrize("extra", ["1a079a06040a020001", "f80101", "12071202000198010b"])
def test_a_file_with_fields_that_ortools_does_not_know_is_refused(extra):
    data = files.dump(pair(), as_text=False) + bytes.fromhex(extra)
    with pytest.raises(sp.InputError, match="does not know"):
        files.parse(data, "later.pb", Clock())
