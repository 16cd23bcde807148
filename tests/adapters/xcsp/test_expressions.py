import itertools
import pickle
import random

import numpy as np
import pytest
from xcsp.samples import brute_force, document, network, random_expression, solutions, spelled, value_of

import strongprop as sp
from strongprop.adapters import xcsp
from strongprop.adapters.xcsp import limits
from strongprop.adapters.xcsp.syntax.expressions import parse_expression
from strongprop.expressions import Formula, IntervalAnalysis, Var, decomposition
from strongprop.model.constraints import Linear, Predicate
from strongprop.model.network import model_of
from strongprop.params import FLATTENING

NAMES = ["a", "b", "c"]


def formula(text):
    return Formula(
        parse_expression(text, lambda word: Var(NAMES.index(word)) if word in NAMES else int(word))
    )


def random_case(rng):
    expression = random_expression(rng, NAMES, rng.randint(1, 3))
    domains = {
        name: sorted(rng.sample(range(rng.choice([-3, 0, 1]), 5), rng.randint(1, 4))) for name in NAMES
    }
    expected = brute_force(domains.values(), lambda *values: value_of(expression, dict(zip(NAMES, values))))
    return spelled(expression), domains, expected


def test_one_tuple_many_tuples_and_bounds_agree_with_the_definitions():
    rng = random.Random(1)
    for _ in range(500):
        expression = random_expression(rng, NAMES, rng.randint(1, 3))
        spans = [range(start, start + 3) for start in rng.choices(range(-4, 3), k=3)]
        tuples = list(itertools.product(*spans))
        expected = [value_of(expression, dict(zip(NAMES, values))) for values in tuples]
        f = formula(spelled(expression))
        assert [f(*values) for values in tuples] == list(map(bool, expected)), expression
        assert f.values(np.ix_(*spans)).ravel().tolist() == [a or 0 for a in expected], expression
        analysis = IntervalAnalysis(f.tree, [(span[0], span[-1]) for span in spans].__getitem__)
        assert all(not analysis.total if a is None else analysis.low <= a <= analysis.high for a in expected)


def test_intension_has_the_solutions_of_its_definition_also_when_written_back(tmp_path):
    rng = random.Random(2)
    for _ in range(200):
        text, domains, expected = random_case(rng)
        net = network(document(domains, f"<intension>{text}</intension>"))
        assert net.constraint_count == 1
        assert solutions(net) == expected, (text, domains)
        xcsp.write(net, tmp_path / "out.xml")
        assert solutions(xcsp.read(tmp_path / "out.xml")) == expected, (text, domains)


@pytest.mark.parametrize("compact", [0, 6])
@pytest.mark.parametrize("listable", [9, 1000])
def test_cutting_an_expression_up_keeps_each_solution_once(monkeypatch, compact, listable):
    monkeypatch.setitem(vars(FLATTENING), "small_table", compact)
    monkeypatch.setattr(decomposition, "LISTABLE", listable)
    rng, with_helpers = random.Random(compact + listable), 0
    for _ in range(200):
        text, domains, expected = random_case(rng)
        condition = f"<sum><list>{text}</list><condition>(ne,0)</condition></sum>"
        net = network(document(domains, rng.choice([condition, f"<intension>{text}</intension>"])))
        with_helpers += bool(model_of(net).auxiliary)
        assert solutions(net) == expected, (text, domains)
    assert with_helpers > 20


def test_results_past_64_bits_are_exact():
    f = formula("eq(mod(mul(a,a,a),1000),b)")
    assert f.evaluate([np.array([2**40 + 1]), np.array([0])]) is None
    domains = {"a": [2**40, 2**40 + 1], "b": range(1000)}
    net = network(document(domains, "<intension>eq(mod(mul(a,a,a),1000),b)</intension>"))
    assert solutions(net) == [(a, a**3 % 1000) for a in domains["a"]]


def test_equal_expressions_are_equal_predicates():
    constraints = """
        <group><intension>gt(dist(%0,%1),%2)</intension><args>a b 1</args><args>b c 2</args></group>
        <intension>gt(dist(c,a),1)</intension>"""
    model = model_of(network(document(dict.fromkeys(NAMES, range(4)), constraints)))
    first, second, third = [c.function for c in model.constraints]
    assert first == third != second
    assert len({first, third, pickle.loads(pickle.dumps(first))}) == 1


def test_a_linear_expression_becomes_a_linear_constraint():
    net = network(
        document(dict.fromkeys(NAMES, range(4)), "<intension>lt(add(a,3),mul(2,sub(b,c)))</intension>")
    )
    [linear] = model_of(net).constraints
    assert isinstance(linear, Linear)
    assert (linear.scope, linear.coefficients, linear.lower, linear.upper) == (
        (0, 1, 2),
        (1, -2, 2),
        None,
        -4,
    )


def test_only_a_large_conjunction_is_split():
    constraint = "<intension>and(ne(a,b),ne(b,c))</intension>"
    small = model_of(network(document(dict.fromkeys(NAMES, range(100)), constraint)))
    large = model_of(network(document(dict.fromkeys(NAMES, range(101)), constraint)))
    assert [(type(c), c.scope) for c in small.constraints] == [(Predicate, (0, 1, 2))]
    assert [c.scope for c in large.constraints] == [(0, 1), (1, 2)]


def test_a_large_disjunction_still_prunes():
    variables = '<var id="a">0..5000</var><var id="b">10..5000</var>'
    net = network(document(variables, "<intension>or(le(add(a,4000),b),le(add(b,4995),a))</intension>"))
    assert sp.enforce(net, "gac").domain("a") == list(range(1001))


@pytest.mark.parametrize("size", [2, 2000])
def test_the_deepest_expression_allowed_can_be_used(size, tmp_path):
    depth = limits.NESTING.most - 1
    text = "eq(b," + "max(0," * depth + "a" + ")" * (depth + 1)
    net = network(document({"a": range(size), "b": range(size)}, f"<intension>{text}</intension>"))
    xcsp.write(pickle.loads(pickle.dumps(net)), tmp_path / "deep.xml")
    solution = sp.solve(xcsp.read(tmp_path / "deep.xml"), maintain="gac").solution
    assert solution["a"] == solution["b"]
