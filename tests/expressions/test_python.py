"""Python's trees, against Python itself."""

import pickle
import random
from collections import Counter
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import reduce
from itertools import product
from operator import add

import numpy as np
import pytest

import strongprop as sp
from strongprop.expressions.formula import abstract
from strongprop.expressions.python import PythonFormula, arrays
from strongprop.expressions.python.mdd import Fold
from strongprop.expressions.python.posting import PythonPoster
from strongprop.expressions.tree import Var, call, constant
from strongprop.model.constraints import OPEN, Linear, Table
from strongprop.model.domain import Domain
from strongprop.model.indexed import Model
from strongprop.model.network import network_of
from strongprop.params import FUNCTIONS

NAMES = "abcd"
COMPARISONS = ["==", "!=", "<", "<=", ">", ">="]
SPELLINGS = {"and then": "and", "or else": "or"}
POOLS = {
    "integers": range(-4, 6),
    "vast": [0, 1, -1, 3, 2**40, -(2**62) + 1, 2**70, 2**70 + 1],
    "floats": [0.1, 0.2, 0.3, 0.7, -0.1, 0.0, 1e-12, 1e17],
    "mixed": [1, 1.0, True, 0, 0.1, 0.2, -2, 2**53 + 1],
    "decimals": [Decimal(k) / 10 for k in range(-2, 5)] + [Decimal(1) / 3, 1],
    "fractions": [Fraction(k, 3) for k in range(-2, 5)] + [0.5],
    "numpy": [*np.arange(-0.2, 0.6, 0.1)],
    "clashing": [Decimal(1), 0.5, 1, 2, "a", None, float("nan"), float("inf")],
}


def leaf(rng, constants):
    if rng.random() < 0.75:
        i = rng.randrange(len(NAMES))
        return Var(i), NAMES[i]
    value = rng.choice(constants)
    return constant(value), f"({value!r})"


def term(rng, depth, constants=(-2, 0, 1, 2, 3, True)):
    """A tree, and the same as Python source."""
    if not depth:
        return leaf(rng, constants)
    (a, b, c), (p, q, r) = zip(*[term(rng, rng.randrange(depth), constants) for _ in range(3)])
    name = rng.choice(["+", "*", "//", "%", "/", "and then", "or else", *COMPARISONS])
    k, limit = rng.randint(-1, 3), rng.choice([-0.5, 1.0, 2.5])
    return rng.choice(
        [(call(name, a, b), f"({p} {SPELLINGS.get(name, name)} {q})")] * 10
        + [
            (call("+", a, call("subtracted", b), c), f"({p} - {q} + {r})"),
            (call("or else", a, b, c), f"({p} or {q} or {r})"),
            (call("**", a, k), f"({p} ** {k})"),
            (call("if", a, b, c), f"({q} if {p} else {r})"),
            (call("not", a), f"(not {p})"),
            (call("neg", call("abs", a)), f"(-abs({p}))"),
            (call("min", a, call("max", b, c)), f"min({p}, max({q}, {r}))"),
            (call("is in", a, constant((0, 2))), f"({p} in (0, 2))"),
            *[(call(how, a, constant(limit)), f"({p} {how} {limit})") for how in rng.sample(COMPARISONS, 2)],
        ]
    )


def chain(rng, pool):
    """A comparison of a sum or a product."""
    sign = rng.choice("++*")
    trees, text = [], ""
    for i in rng.sample(range(3), 3):
        tree, source = term(rng, 1) if rng.random() < 0.2 else (Var(i), NAMES[i])
        minus = sign == "+" and trees and rng.random() < 0.3
        text += f" {'-' if minus else sign} {source}" if trees else source
        trees.append(call("subtracted", tree) if minus else tree)
    total = call(sign, *trees)
    total, text = rng.choice(
        [(total, f"({text})")] * 3
        + [(call("rounded", total), f"rounded({text})"), (call("abs", total), f"abs({text})")]
    )
    limit = rng.choice(pool)
    (a, p), (b, q) = rng.sample([(total, text), rng.choice([(constant(limit), "k"), (Var(3), "d")])], 2)
    how = rng.choice(COMPARISONS)
    return call(how, a, b), function_of(f"{p} {how} {q}", k=limit)


def function_of(text, **names):
    names["rounded"] = lambda a: round(a, 10) if isinstance(a, float) else a
    return eval(f"lambda a, b, c, d: {text}", names)


def outcome(function, values):
    try:
        return function(*values)
    except Exception as error:
        return type(error)


def on_all_variables(tree):
    return PythonFormula(call("if", 1, tree, call("+", Var(3), 0)))


def posted(tree, domains, **options):
    """As in the adapter, a tuple that raises is allowed."""
    model = Model()
    for i, values in enumerate(domains):
        model.add_variable(i, values)
    PythonPoster(
        model,
        lambda values: model.add_variable(object(), values, True),
        lambda scope, function, partial: model.add_predicate(scope, function, lambda *_: True, partial),
        **options,
    ).post(*abstract(tree, PythonFormula))
    return model


def solutions(model):
    return Counter(repr(tuple(found.values())) for found in sp.solutions(network_of(model)))


def brute_force(function, domains):
    return Counter(repr(values) for values in product(*domains) if outcome(function, values))


@pytest.mark.parametrize("pool", ["integers", "mixed", "decimals", "clashing"])
def test_single_values_and_exceptions_are_pythons(pool):
    rng = random.Random(pool)
    for _ in range(300):
        tree, text = term(rng, 3)
        formula, function = pickle.loads(pickle.dumps(on_all_variables(tree))), function_of(text)
        for _ in range(10):
            values = rng.choices(POOLS[pool], k=4)
            assert repr(outcome(formula.value, values)) == repr(outcome(function, values)), (text, values)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("pool", POOLS)
def test_arrays_judge_as_python_does_and_report_each_tuple_that_raises(monkeypatch, pool):
    monkeypatch.setitem(vars(FUNCTIONS), "tuples_per_call", 0.001)
    monkeypatch.setitem(vars(FUNCTIONS), "chunk_tuples", 50)
    rng, raised = random.Random(pool), []
    for _ in range(150):
        tree, text = term(rng, 3, (-2, 0, 1, 3, True, 0.5))
        limit = rng.choice([0, 1, 0.5])
        tree, function = rng.choice(
            [(tree, function_of(text))]
            + [
                (call(how, tree, constant(limit)), function_of(f"{text} {how} {limit}"))
                for how in ("<", "==")
            ]
        )
        domains = [rng.sample(POOLS[pool], 3) for _ in NAMES]
        raised.clear()
        mask = arrays.vectorized(on_all_variables(tree)).mask(
            list(map(Domain, domains)), [range(3)] * 4, lambda _, values: not raised.append(values)
        )
        outcomes = [outcome(function, values) for values in product(*domains)]
        assert mask.tolist() == list(map(bool, outcomes)), (text, domains)
        assert len(raised) == sum(isinstance(a, type) for a in outcomes)


@pytest.fixture
def all_is_wide(monkeypatch):
    monkeypatch.setitem(vars(FUNCTIONS), "wide_tuples", 0)
    monkeypatch.setitem(vars(FUNCTIONS), "few_tuples", 0)
    monkeypatch.setitem(vars(FUNCTIONS), "tuples_per_row", 0.1)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.usefixtures("all_is_wide")
@pytest.mark.parametrize("pool", POOLS)
def test_whatever_a_formula_becomes_has_each_of_its_solutions_once(pool):
    rng, kinds = random.Random(pool), Counter()
    for i in range(150):
        tree, function = chain(rng, POOLS[pool])
        if i % 5 == 0:
            tree, text = term(rng, 2, (-2, 1, 3, 0.5))
            function = function_of(text)
        domains = [rng.sample(POOLS[pool], rng.randint(2, 5)) for _ in NAMES]
        model = posted(tree, domains)
        kinds.update(set(map(type, model.constraints)))
        assert solutions(model) == brute_force(function, domains), (tree, domains)
    assert kinds[Table] > 15 or pool == "clashing"
    assert kinds[Linear] > 10 or pool != "integers"


@pytest.mark.parametrize("pool", sorted(set(POOLS) - {"clashing"}))
def test_a_partial_assignment_is_refused_only_if_no_completion_holds(pool):
    rng, refused = random.Random(pool), 0
    for _ in range(150):
        tree, function = chain(rng, POOLS[pool])
        domains = [rng.sample(POOLS[pool], 3) for _ in NAMES]
        formula, places = abstract(tree, PythonFormula)
        try:
            with np.errstate(all="ignore"):
                bounds = Fold(formula, [Domain(domains[i]) for i in places], {})
        except (ValueError, ArithmeticError, TypeError):
            continue
        may_hold = pickle.loads(pickle.dumps(bounds)).compiled
        for _ in range(10):
            values = [rng.choice([OPEN, *domain]) for domain in domains]
            if not outcome(may_hold, [values[i] for i in places]):
                refused += any(values[i] is OPEN for i in places)
                completions = [domain if a is OPEN else [a] for a, domain in zip(values, domains)]
                assert not brute_force(function, completions), (tree, domains, values)
    assert refused > 20


@pytest.mark.usefixtures("all_is_wide")
def test_decimals_of_few_digits_round_at_each_step():
    domains = [[Decimal(100), Decimal(200), Decimal(300)], *[[Decimal(k) for k in (1, 2, 3, 4)]] * 3]
    with localcontext(prec=2):
        model = posted(call("<=", call("+", *map(Var, range(4))), 100), domains)
    assert len(solutions(model)) == 4**3


def test_a_product_under_a_bound_prunes_before_any_search():
    model = posted(call("<=", call("*", *map(Var, range(6))), 200), [range(2, 33)] * 6)
    assert sp.enforce(network_of(model), "gac").domain(0) == [2, 3, 4, 5, 6]


@pytest.mark.parametrize("options", [{}, {"mdd_work": 0}])
def test_a_sum_with_too_many_partial_results_still_prunes(options):
    rng = random.Random(0)
    domains = [[0.0, *(1 + rng.random() for _ in range(9))] for _ in range(14)]
    most = reduce(add, map(max, domains))  # from Python 3.12, `sum` rounds otherwise than `+`
    model = posted(call(">=", call("+", *map(Var, range(14))), constant(most)), domains, **options)
    assert len(solutions(model)) == 1
    assert not (options and model.auxiliary)


def test_constants_that_compare_equal_stay_apart():
    values = [1, 1.0, True, Decimal(1), Fraction(1), "1", (1,), (1.0,), 0.0, -0.0]
    assert len({Var(1), *map(constant, values)}) == len(values) + 1
    assert constant({"a"}) == constant({"a"})
