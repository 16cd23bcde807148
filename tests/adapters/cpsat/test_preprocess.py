"""How tables, hints, assumptions and odd models are read and written back."""

import random
from itertools import product

import numpy as np
import pytest
from cpsat.models import all_solutions, one_worker
from ortools.sat import cp_model_pb2
from ortools.sat.python import cp_model

import strongprop as sp
from strongprop.adapters import cpsat
from strongprop.adapters.cpsat.proto import wire
from strongprop.consistencies.run import run_levels
from strongprop.limits import Clock

pytestmark = pytest.mark.usefixtures("engine_first")


@pytest.fixture
def model():
    return cp_model.CpModel()


def digits(model, count, largest=3):
    return [model.new_int_var(0, largest, f"x{i}") for i in range(count)]


def domain(model, variable):
    return list(model.proto.variables[variable.index].domain)


def status_of(model, **parameters):
    """Of stock, of stock after preprocess, and of our solver, which must all agree."""
    statuses = set()
    for solver, given in [
        (cp_model.CpSolver(), model),
        (cp_model.CpSolver(), cpsat.preprocess(model, "rnic").model),
        (cpsat.CpSolver(), model),
    ]:
        for name, value in parameters.items():
            setattr(one_worker(solver).parameters, name, value)
        statuses.add(solver.status_name(solver.solve(given)))
    [status] = statuses
    return status


def test_packed_integers():
    values = [0, 1, 127, 128, 300, -1, 2**63 - 1, -(2**63), 2**35, -12345]
    for some in (values, values[:3], []):
        packed = cp_model_pb2.TableConstraintProto(values=some).SerializeToString()[2:]
        assert wire.integers(packed).tolist() == some


def test_rows_and_domains_are_written_back_in_place_of_the_old(model):
    a, b, c, d = x = digits(model, 4)
    model.add_allowed_assignments(
        [a, b, c], [(0, 0, 0), (0, 1, 1), (1, 0, 1), (1, 1, 0), (3, 3, 3)]
    ).with_name("first")
    task = model.new_fixed_size_interval_var(d, 1, "task")
    model.add_allowed_assignments([a, b, d], np.array([(0, 0, 0), (1, 1, 1), (0, 1, 3)]))
    model.add_no_overlap([task])
    pre = cpsat.preprocess(model, "r2c", witness=False)
    assert [domain(pre.model, v) for v in x] == [[0, 1], [0, 1], [0, 1], [0, 1, 3, 3]]
    constraints = pre.model.proto.constraints
    assert (constraints[0].name, list(constraints[0].table.values)) == ("first", [0, 0, 0, 0, 1, 1, 1, 1, 0])
    assert [str(constraints[i]) for i in (1, 3)] == [str(model.proto.constraints[i]) for i in (1, 3)]
    assert domain(model, a) == [0, 3]
    assert cpsat.preprocess(model, "r2c", inplace=True).model is model
    assert domain(model, a) == [0, 1]


def test_an_entailed_table_is_blanked_and_keeps_its_name(model):
    x = digits(model, 2)
    model.add_allowed_assignments(x, [(0, 1), (2, 1)]).with_name("mine")
    pre = cpsat.preprocess(model, "gac")
    assert str(pre.model.proto.constraints[0]).strip() == 'name: "mine"'
    assert all_solutions(pre.model, x) == [(0, 1), (2, 1)]


def test_columns_in_the_older_field(model):
    x = digits(model, 2)
    table = model.proto.constraints.add().table
    table.vars.extend([0, 1])
    table.values.extend([0, 1, 2, 3, 2, 9])
    assert all_solutions(cpsat.preprocess(model, "gac").model, x) == [(0, 1), (2, 3)]


@pytest.mark.parametrize(
    ("columns", "values", "negated", "enforced", "status"),
    [
        ([0], [], False, False, "INFEASIBLE"),
        ([0], [], False, True, "OPTIMAL"),
        ([0], [], True, False, "OPTIMAL"),
        ([], [], False, False, "OPTIMAL"),
        ([], [], True, False, "OPTIMAL"),
        ([0, 1], [1, 1, 1], False, False, "MODEL_INVALID"),
        ([-1], [0], False, False, "MODEL_INVALID"),
        ([0], [-(2**63)], False, True, "OPTIMAL"),
    ],
)
def test_empty_and_malformed_tables(model, columns, values, negated, enforced, status):
    x = digits(model, 2, largest=1)
    constraint = model.proto.constraints.add()
    constraint.table.vars.extend(columns)
    constraint.table.values.extend(values)
    constraint.table.negated = negated
    constraint.enforcement_literal.extend([1] * enforced)
    assert status_of(model) == status
    if enforced:
        assert domain(cpsat.preprocess(model, "gac").model, x[1]) == [0, 0]


def test_an_enforced_table_prunes_only_when_its_literal_is_true(model):
    x, on = model.new_int_var(0, 3, "x"), model.new_bool_var("on")
    model.add_allowed_assignments([x], [(1,)]).only_enforce_if(on)
    assert domain(cpsat.preprocess(model, "sac").model, x) == [0, 3]
    model.add(on == 1)
    assert domain(cpsat.preprocess(model, "sac").model, x) == [1, 1]


def test_an_invalid_model_stays_invalid(model):
    a, b, c = digits(model, 3)
    model.add_allowed_assignments([b], [(1,), (2,)])
    model.add_division_equality(c, a, b)
    assert status_of(model) == "MODEL_INVALID"


def test_a_wipe_out_is_a_valid_infeasible_model(model):
    x = digits(model, 3, largest=1)
    for pair in ((0, 1), (1, 2), (0, 2)):
        model.add_allowed_assignments([x[i] for i in pair], [(0, 1), (1, 0)])
    assert not cpsat.preprocess(model, "gac", witness=False).infeasible
    pre = cpsat.preprocess(model, "rnic", witness=False)
    assert pre.infeasible and not pre.model.validate()
    assert status_of(model) == "INFEASIBLE"


def test_the_users_hint_stands_and_the_witness_fills_its_absence(model):
    x = digits(model, 2)
    rows = [(0, 1), (1, 0), (1, 2)]
    model.add_allowed_assignments(x, rows)
    assert tuple(cpsat.preprocess(model).model.proto.solution_hint.values) in rows
    assert "hint" not in str(cpsat.preprocess(model, witness=False).model.proto)
    model.add_hint(x[0], 3)
    assert list(cpsat.preprocess(model).model.proto.solution_hint.values) == [3]
    assert status_of(model) == "OPTIMAL"
    assert status_of(model, fix_variables_to_their_hinted_value=True) == "INFEASIBLE"
    model.add_hint(x[0], 1)
    assert status_of(model) == "MODEL_INVALID"


def test_assumptions_are_not_facts(model):
    a, b, c = (model.new_bool_var(name) for name in "abc")
    model.add_allowed_assignments([a, b, c], [(0, 0, 0), (0, 1, 0), (1, 0, 0)])
    for assumed in ([a, b], [c]):
        model.clear_assumptions()
        model.add_assumptions(assumed)
        for solver, given in [
            (cpsat.CpSolver(), model),
            (cp_model.CpSolver(), cpsat.preprocess(model).model),
        ]:
            assert one_worker(solver).solve(given) == cp_model.INFEASIBLE
            assert sorted(solver.sufficient_assumptions_for_infeasibility()) == [v.index for v in assumed]


def test_a_wide_variable_is_no_literal(model):
    x = digits(model, 2)
    model.add_allowed_assignments(x, [(0, 1), (1, 0)])
    model.proto.constraints.add().bool_or.literals.append(0)
    assert status_of(model) == "MODEL_INVALID"


def test_vast_prices_and_totals_are_read(model):
    options = digits(model, 2, largest=2)
    prices = [model.new_int_var(0, 10**9, f"price{i}") for i in range(2)]
    total = model.new_int_var(250_000, 10**12, "total")
    for option, price in zip(options, prices):
        model.add_allowed_assignments([option, price], [(0, 100_000), (1, 170_000), (2, 2 * 10**9)])
    model.add(total == sum(prices))
    everything = [*options, *prices, total]
    pre = cpsat.preprocess(model)
    assert domain(pre.model, prices[0]) == [100_000, 100_000, 170_000, 170_000]
    assert all_solutions(pre.model, everything) == all_solutions(model, everything)
    model.minimize(total)
    solver = cpsat.CpSolver()
    assert (solver.solve(model), solver.value(total)) == (cp_model.OPTIMAL, 270_000)
    assert solver.report.answered_by == "strongprop"


def test_other_vast_variables_stay_with_cpsat(model):
    x, y, big = *digits(model, 2), model.new_int_var(-(2**60), 2**60, "big")
    model.add_allowed_assignments([x, y], list(product((1, 2), repeat=2)))
    model.add(3 * big >= x + y)
    model.add_forbidden_assignments([x, big], [(1, 1)])
    pre = cpsat.preprocess(model, "gac")
    assert (domain(pre.model, x), domain(pre.model, big)) == ([1, 2], [-(2**60), 2**60])
    assert "left to CP-SAT alone: 2" in str(pre.report)


def test_a_time_limit_of_nothing_is_sound(model):
    x = digits(model, 2)
    model.add_allowed_assignments(x, [(0, 1), (2, 3)])
    pre = cpsat.preprocess(model, "rnic", time_limit=0)
    assert not pre.report.complete
    assert all_solutions(pre.model, x) == [(0, 1), (2, 3)]


def test_without_a_temporary_directory(model, monkeypatch):
    x = digits(model, 2)
    model.add_allowed_assignments(x, [(0, 1)])
    monkeypatch.delattr("os.memfd_create", raising=False)
    monkeypatch.setattr("tempfile.tempdir", "/no/such/directory")
    assert domain(cpsat.preprocess(model).model, x[1]) == [1, 1]


def test_explain_gives_names_or_indices(model):
    a, b, c = digits(model, 3)
    model.add(a < b).with_name("a before b")
    model.add(a != c)
    model.add(b < c)
    assert cpsat.explain(model) is None
    assert cpsat.explain(model, a, 2) == ["a before b", 2]
    assert "2: linear on x1, x2" in str(cpsat.explain(model, a, 2))
    with pytest.raises(sp.InputError, match="not in the domain"):
        cpsat.explain(model, a, 9)


def test_bad_arguments(model):
    with pytest.raises(sp.InputError, match=r"expected a cp_model\.CpModel"):
        cpsat.preprocess(sp.Network())
    with pytest.raises(sp.InputError, match="unknown level"):
        cpsat.CpSolver("rnci")


@pytest.mark.parametrize(("size", "regular"), [(7, True), (30, False)])
def test_a_large_table_is_rewritten_only_if_it_has_no_pattern_to_break(size, regular):
    rng, model = random.Random(0), cp_model.CpModel()
    x = [model.new_int_var(0, size - 1, f"x{i}") for i in range(4)]
    rows = sorted(rng.sample(list(product(range(size), repeat=4)), 2000))
    pairs = set(rng.sample(list(product(range(size), repeat=2)), size * size * 4 // 5))
    model.add_allowed_assignments(x, rows)
    model.add_allowed_assignments(x[1:3], pairs)
    pre = cpsat.preprocess(model, "r2c")
    expected = rows if regular else [row for row in rows if row[1:3] in pairs]
    assert list(pre.model.proto.constraints[0].table.values) == [a for row in expected for a in row]


def wide_model_with_holes():
    model = cp_model.CpModel()
    x = [model.new_int_var(-9, 5000, "") for _ in range(3)]
    x.append(model.new_int_var_from_domain(cp_model.Domain.from_intervals([[0, 2000], [3000, 5000]]), ""))
    model.add(x[0] >= 70)
    model.add(x[1] <= 4000)
    for v in x[2:]:
        model.add_forbidden_assignments([v], [(a,) for a in (1, 3, 4, 1999, 5000)])
    return model


def test_wide_domains_are_written_as_intervals():
    filtered = cpsat.preprocess(wide_model_with_holes(), "gac", witness=False).model
    assert [list(v.domain) for v in filtered.proto.variables] == [
        [70, 5000],
        [-9, 4000],
        [-9, 0, 2, 2, 5, 1998, 2000, 4999],
        [0, 0, 2, 2, 5, 1998, 2000, 2000, 3000, 4999],
    ]


def test_past_the_limit_a_wide_domain_is_not_listed_and_its_table_stays(monkeypatch):
    def run_out_of_time(engine, *arguments):
        complete = run_levels(engine, *arguments)
        monkeypatch.setattr(Clock, "remaining", 0)
        return complete

    monkeypatch.setattr("strongprop.presolve.filtering.run_levels", run_out_of_time)
    pre = cpsat.preprocess(model := wide_model_with_holes(), "gac", witness=False)
    assert [list(v.domain) for v in pre.model.proto.variables][:3] == [[70, 5000], [-9, 5000], [-9, 5000]]
    assert list(map(str, pre.model.proto.constraints)) == list(map(str, model.proto.constraints))
    assert not pre.report.complete
