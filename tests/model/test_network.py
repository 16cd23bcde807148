import copy
import doctest
import operator
import pickle
import random
from itertools import product

import numpy as np
import pytest
from problems import as_tuples, random_problem

import strongprop as sp
from strongprop.model import network
from strongprop.model.network import model_of
from strongprop.model.parts import extract


@pytest.fixture
def net():
    net = sp.Network()
    for name in "xyz":
        net.add_variable(name, [2, 0, 1])
    return net


def test_each_constraint_returns_its_position(net):
    positions = [
        net.add_table("xy", [(0, 1), (1, 2)]),
        net.add_predicate("yz", lambda y, z: y != z),
        net.add_all_different("xz"),
        net.add_linear("xyz", [1, 1, 1], 3, None),
    ]
    assert positions == [0, 1, 2, 3]
    assert as_tuples(sp.solutions(net)) == [(0, 1, 2), (1, 2, 0)]


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda net: net.add_variable("x", [1]), "duplicate variable name 'x'"),
        (lambda net: net.add_variable([], [1]), "not hashable"),
        (lambda net: net.add_variable("w", 3), "must be iterable"),
        (lambda net: net.add_variable("w", range(10**12)), "more than"),
        (lambda net: net.add_table("xw", [(0, 0)]), "unknown variable 'w'"),
        (lambda net: net.add_table("xy", [(0, 0), (1,)]), "row 1"),
        (lambda net: net.add_table("xy", np.zeros((2, 3), dtype=int)), "3"),
        (lambda net: net.add_table("xy", 7), "int"),
        (lambda net: net.add_table("xy", [{"x": 0, "y": 1}]), "row 0 .* not a sequence"),
        (lambda net: net.add_table("xy", [(0, 1), {1, 0}]), "row 1 .* not a sequence"),
        (lambda net: net.add_predicate("xy", "x < y"), "callable"),
        (lambda net: net.add_linear("xy", [1], 0, 1), "1 coefficients were given for 2"),
        (lambda net: net.add_linear("xy", [1, "2"], 0, 1), "'2' is not a number"),
        (lambda net: net.set_objective("x", [0.5]), "integer"),
        (lambda net: sp.enforce(net).domain("w"), "unknown variable 'w'"),
        (lambda net: sp.enforce(net).rows(0), "no constraint at position 0"),
        (lambda net: sp.enforce(net, time_limit=-1), "time_limit"),
        (lambda net: sp.enforce(net, workers=0), "workers"),
        (lambda net: sp.enforce(net, progress=True), "progress must be callable"),
        (lambda net: sp.enforce(net, executor=4), "Executor, not int"),
        (lambda net: sp.solve(net, executor=4), "Executor, not int"),
        (lambda net: sp.solve(net, order="random"), "unknown variable order 'random'"),
        (lambda net: sp.enforce({}), "expected a strongprop.Network"),
        (lambda net: sp.Propagator(net, "gac").pop(), "without a matching push"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(net, mistake, cause):
    with pytest.raises(sp.InputError, match=cause):
        mistake(net)
    assert (net.variables, net.constraint_count, sp.count(net)) == (["x", "y", "z"], 0, 27)


def test_values_are_told_apart_by_position():
    net = sp.Network()
    net.add_variable("number", [1, True, 1.0, 1])
    net.add_variable(("any", 1), [[], {}, None])
    net.add_predicate(["number", ("any", 1)], lambda a, b: type(a) is not bool and b is not None)
    out = sp.enforce(net, "gac")
    assert list(map(repr, out.domain("number"))) == ["1", "1.0", "1"]
    assert out.domain(("any", 1)) == [[], {}]
    assert sp.count(net) == 6


@pytest.mark.parametrize("allowed", [True, False])
def test_wildcards_and_a_repeated_variable(net, allowed):
    rows = [(0, sp.ANY, 0), (1, 1, 2), (sp.ANY, 2, 2), (7, 0, 7)]
    net.add_table("xyx", rows, allowed=allowed)
    matching = {(0, y, 0) for y in range(3)} | {(2, 2, 2)}
    expected = matching if allowed else {(x, y, x) for x, y in product(range(3), repeat=2)} - matching
    assert set(sp.enforce(net, "gac").rows(0)) == expected


def test_a_dataframe_is_matched_by_its_column_names():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"price": [10, 20], "note": [0.5, 1.5], "colour": ["red", "blue"]})
    net = sp.Network()
    net.add_variable("colour", ["red", "green", "blue"])
    net.add_variable("price", range(30))
    net.add_table(["colour", "price"], frame)
    assert as_tuples(sp.solutions(net)) == [("blue", 20), ("red", 10)]


def test_later_changes_reach_neither_the_network_nor_a_result(net):
    rows = np.array([[0, 1], [1, 2]])
    net.add_table("xy", rows)
    rows[:] = 0
    out = sp.enforce(net, "sac")
    net.add_table("x", [(0,)])
    assert (out.domain("x"), net.domain("x"), out.network.constraint_count) == ([0, 1], [2, 0, 1], 1)


def test_a_copy_grows_on_its_own(net):
    other = copy.copy(net)
    other.add_variable("w", [0, 1])
    other.add_table("x", [(0,)])
    assert (sp.count(net), sp.count(other)) == (27, 18)


def test_numpy_integers_serve_as_counts(net):
    net.add_all_different("xyz")
    out = sp.enforce(net, sp.MWise(np.int64(3)), workers=np.int64(2))
    assert out.complete and out.report.steps[-1].name == "r3c"


@pytest.mark.parametrize(("kind", "weight", "other"), [(np.int8, 2, 0.5), (np.int64, 2**61, 0)])
def test_a_sum_of_numpy_integers_does_not_wrap_around(kind, weight, other):
    net = sp.Network()
    net.add_variable("x", [kind(1), kind(100)])
    net.add_variable("y", [other])
    net.add_linear("xy", [weight, 1], lower=100 * weight)
    assert as_tuples(sp.solutions(net)) == [(100, other)]


def test_a_network_pickles_with_equal_tables_stored_once():
    problem = random_problem(3)
    assert as_tuples(sp.solutions(pickle.loads(pickle.dumps(problem.network())))) == problem.solutions()
    net, rows = sp.Network(), np.random.default_rng(0).integers(50, size=(20_000, 3))
    for x in range(102):
        net.add_variable(x, range(50))
    for x in range(100):
        net.add_table([x, x + 1, x + 2], rows.copy())
    assert len(pickle.dumps(net)) < rows.nbytes


def test_the_empty_network_has_one_solution_and_an_empty_domain_none():
    net = sp.Network()
    assert list(sp.solutions(net)) == [{}]
    net.add_variable("x", [])
    assert (sp.count(net), sp.solve(net).status, sp.enforce(net).infeasible) == (0, "unsat", True)


def test_names_stay_with_their_constraints(net):
    net.add_table("xy", [(0, 1)], name="table")
    net.add_predicate("yz", operator.ne, name=("rule", 2))
    net.add_all_different("xz")
    net.add_linear("xy", [1, 1], 1, name=0)
    for other in net, copy.copy(net), pickle.loads(pickle.dumps(net)):
        assert list(map(other.name, range(4))) == ["table", ("rule", 2), None, 0]
    assert extract(model_of(net), [3, 2, 0]).model.constraint_names == {0: 0, 2: "table"}
    copy.copy(net).add_all_different("xy", name="of the copy")
    assert net.name(net.add_all_different("xy")) is None
    with pytest.raises(sp.InputError, match="no constraint at position 5"):
        net.name(5)


@pytest.mark.parametrize("seed", range(30))
def test_clauses_in_bulk_and_one_by_one_mean_the_same(seed):
    rng = random.Random(seed)
    clauses = [[rng.randrange(-4, 4) for _ in range(rng.randrange(seed > 1, 5))] for _ in range(5)]
    bulk, single = sp.Network(), sp.Network()
    for x, each in product(range(4), (bulk, single)):
        each.add_variable(x, [False, True])
    model_of(bulk).add_clauses(clauses)
    for clause in clauses:
        single.add_table([max(x, ~x) for x in clause], [[x < 0 for x in clause]], allowed=False)
    expected = [
        row
        for row in product([False, True], repeat=4)
        if all(any(row[x] if x >= 0 else not row[~x] for x in clause) for clause in clauses)
    ]
    assert as_tuples(sp.solutions(bulk)) == as_tuples(sp.solutions(single)) == expected
    assert bulk.constraint_count == 5


def test_the_examples_in_the_docstrings_run():
    assert doctest.testmod(network).failed == 0
