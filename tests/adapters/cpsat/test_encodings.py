"""Reading through encodings keeps the status and the optimum, and finds the structure."""

from itertools import combinations

import pytest
from cpsat.jumbles import Jumble
from cpsat.layers import Encoded
from cpsat.models import Case, one_worker
from ortools.sat.python import cp_model

from strongprop.adapters.cpsat.cost import ModelStatistics
from strongprop.adapters.cpsat.params import TRANSLATION
from strongprop.adapters.cpsat.presolving import presolve_beside
from strongprop.adapters.cpsat.proto import wrapper
from strongprop.adapters.cpsat.read.encodings import EncodingDetection
from strongprop.limits import WorkBudget
from strongprop.model.constraints import Table
from strongprop.presolve.eliminate.auxiliaries import AuxiliaryElimination
from strongprop.presolve.options import PresolveOptions


def recover(model, seed=None):
    options = PresolveOptions(keep="optimum", search=True, seed=seed)
    return presolve_beside(ModelStatistics(model), options, WorkBudget())


def detected(model):
    statistics = ModelStatistics(model)
    return EncodingDetection(statistics.data, statistics.proto, WorkBudget()).reading().model


def stock_cost(model):
    """None if there is no solution."""
    solver = one_worker(cp_model.CpSolver())
    status = solver.solve(model)
    assert status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    return round(solver.objective_value) if status == cp_model.OPTIMAL else None


def recovered_cost(model, seed=None):
    found = recover(model, seed)
    assert found.is_solved or found.report.infeasible
    if found.report.infeasible:
        return None
    assert len(found.solution) == len(model.proto.variables)
    assert all(
        found.solution[i] in range(min(v.domain), max(v.domain) + 1)
        for i, v in enumerate(model.proto.variables)
    )
    cost = stock_cost(wrapper.fixed_to(model, found.solution))
    assert cost is not None
    return cost


def check_encoded(seed):
    case = Encoded(seed)
    if seed % 2:
        case.spoil()
    best = stock_cost(case.model) if seed % 2 else min(map(case.cost, case.solutions()), default=None)
    assert recovered_cost(case.model, seed if seed % 3 else None) == best, seed
    return best is not None


def check_jumble(seed):
    case = Jumble(seed)
    solutions, found = case.solutions(), recover(case.model)
    assert found.is_solved == bool(solutions) != found.report.infeasible, seed
    if solutions:
        witness = tuple(found.solution[i] for i in range(len(case.x)))
        assert witness in solutions and case.cost(witness) == min(map(case.cost, solutions)), seed
    return bool(solutions)


def tighten(tune):
    """So that small models take the ways of large ones."""
    tune(TRANSLATION, narrow_domain=4, most_expanded_rows=3, most_expanded_cells=-40, batch=7)


@pytest.mark.parametrize("tight", [False, True])
def test_encoded_models_keep_their_optimum(tight, tune):
    if tight:
        tighten(tune)
    assert 20 < sum(map(check_encoded, range(100 * tight, 100 * tight + 70))) < 70


def test_models_of_every_kind_keep_their_optimum():
    for seed in range(50):
        case = Case(seed)
        case.model.minimize(case.variables[0] - 2 * case.variables[1] + 3 * case.variables[4])
        if not case.model.validate():
            best = min((v[0] - 2 * v[1] + 3 * v[4] for v in case.solutions()), default=None)
            assert recovered_cost(case.model) == best, seed


@pytest.mark.parametrize("tight", [False, True])
def test_literals_in_no_pattern_keep_their_optimum(tight, tune):
    if tight:
        tighten(tune)
    assert 40 < sum(map(check_jumble, range(200 * tight, 200 * tight + 150))) < 150


@pytest.mark.parametrize("one_hot", [False, True])
def test_a_fact_on_a_literal_reaches_the_variable_that_it_stands_for(one_hot):
    model = cp_model.CpModel()
    x, (is_one, *others, forced) = model.new_int_var(0, 2, ""), [model.new_bool_var("") for _ in range(4)]
    if one_hot:
        model.add_exactly_one([*others, is_one])
    else:
        model.add(x == 1).only_enforce_if(is_one)
        model.add(x != 1).only_enforce_if(~is_one)
    model.add(is_one == 1).only_enforce_if(forced)
    model.add(is_one >= 2).only_enforce_if(~forced)
    model.minimize(x)
    assert recovered_cost(model) == (0 if one_hot else 1)


def test_what_is_not_read_whole_is_not_recovered():
    assert recover(Case(3, unread=True).model) is None


def shape(model):
    ours = detected(model)
    return sorted(d.size for d in ours.domains), sorted(len(c.scope) for c in ours.constraints)


def test_a_table_of_row_literals_is_one_table_again():
    model = cp_model.CpModel()
    x, rows = [model.new_int_var(0, 9, "") for _ in range(3)], [model.new_bool_var("") for _ in range(30)]
    model.add(sum(rows) == 1)
    for i, row in enumerate(rows):
        model.add(x[i % 3] == i // 3).only_enforce_if(row)
        model.add(x[i % 3 - 1] == i % 7).only_enforce_if(row)
    model.add(x[0] != 4)
    assert shape(model) == ([9, 10, 10], [3])


@pytest.mark.parametrize("one_hot", [False, True])
def test_clauses_on_the_values_of_two_variables_are_one_constraint(one_hot):
    model = cp_model.CpModel()
    colours = [[model.new_bool_var("") for _ in range(5)] for _ in range(4)]
    for literals in colours:
        if one_hot:
            model.add_exactly_one(literals)
            continue
        x = model.new_int_var(0, 4, "")
        for a, literal in enumerate(literals):
            model.add(x == a).only_enforce_if(literal)
            model.add(x != a).only_enforce_if(~literal)
    for first, second in combinations(colours, 2):
        for a, b in zip(first, second):
            model.add_bool_or([~a, ~b])
    assert shape(model) == ([5] * 4, [2] * 6)


def test_helpers_go_back_into_one_relation():
    model = cp_model.CpModel()
    squares, steps = [model.new_int_var(0, 15, "") for _ in range(2)], []
    model.add_all_different(squares)
    for add in (model.add_division_equality, model.add_modulo_equality):
        a, b, gap, step = (model.new_int_var(-3, 3, "") for _ in range(4))
        add(a, squares[0], 4)
        add(b, squares[1], 4)
        model.add(gap == a - b)
        model.add_abs_equality(step, gap)
        steps.append(step)
    model.add_allowed_assignments(steps, [(1, 2), (2, 1)])
    inlined = AuxiliaryElimination(detected(model), WorkBudget()).model
    [moves] = [c.rows.array.tolist() for c in inlined.constraints if isinstance(c, Table)]
    assert moves == [
        [a, b] for a in range(16) for b in range(16) if abs((a // 4 - b // 4) * (a % 4 - b % 4)) == 2
    ]
    assert len(inlined.constraints) == 2 and recovered_cost(model) == 0


def test_wide_and_vast_variables_and_long_names():
    model = cp_model.CpModel()
    wide, vast = model.new_int_var(-5, 65_530, "w" * 200), model.new_int_var(0, 10**12, "vast")
    far, b = model.new_int_var(2**40, 2**40 + 3, "far"), model.new_bool_var("b")
    model.new_int_var(7, 10**12, "free")
    model.add(wide >= 65_000).only_enforce_if(b).with_name("n" * 200)
    model.add(far != 2**40).only_enforce_if(~b).with_name("ß")
    model.add(vast == 10**6 * wide)
    model.minimize(vast + 10**11 * ~b + (far - 2**40))
    assert recovered_cost(model) == 65 * 10**9
