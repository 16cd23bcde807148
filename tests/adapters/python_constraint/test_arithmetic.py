"""Strings and the classes for sums, products and counts, as the expression layer takes them."""

import pickle
import random
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from itertools import product

import constraint as host
import numpy as np
import pytest

from strongprop.adapters import python_constraint as ours
from strongprop.params import FUNCTIONS

FORMS = [
    *(f"({{}} {sign} {{}})" for sign in ("+", "-", "*", "/", "//", "%", "<", "==", ">=", "and", "or", "&")),
    *("({} - {} - {} + 1)", "({} * {} * {})", "({} + {} + {} <= 2)", "({} < {} != {})", "({} if {} else {})"),
    *("(-{})", "(not {})", "({} ** 2)", "({} ** -1)", "abs({})", "min({}, {})", "max({}, {}, 0.5)"),
    *("({} in [1, 2])", "({} not in (0, -1.0))", "({} > -1.5)", "max([{}, 1])", "({} - -2)"),
]


def expression(rng, depth):
    if not depth:
        return rng.choice("abcabc012")
    return rng.choice(FORMS).format(*[expression(rng, rng.randrange(depth)) for _ in range(3)])


def problem_over(names, values, *constraints, solver=None):
    problem = ours.Problem(solver)
    problem.addVariables(names, values)
    for each in constraints:
        problem.addConstraint(each)
    return problem


@pytest.mark.parametrize(
    ("wide", "searcher"),
    [(0, "engine"), (20_000, "engine"), (1, "plain"), (1, "loops")],
    indirect=["searcher"],
)
def test_generated_strings_give_what_eval_gives_or_raise_what_it_raises(monkeypatch, wide):
    monkeypatch.setitem(vars(FUNCTIONS), "wide_tuples", wide)
    monkeypatch.setitem(vars(FUNCTIONS), "few_tuples", wide)
    rng, raising = random.Random(wide), 0
    for _ in range(600):
        text = f"not not {expression(rng, 3)}"  # neither split nor rounded
        values = rng.choice([range(-2, 3), range(1, 5), [0.1, 0.2, -1], [Fraction(1, 3), 2], [2**62, -3, 1]])
        code, expected, errors = compile(text, "", "eval"), Counter(), set()
        for row in product(values, repeat=3):
            try:
                expected[row] += bool(eval(code, dict(zip("abc", row))))
            except (ArithmeticError, TypeError) as error:
                errors.add(type(error))
        problem = problem_over("abc", values, text)
        if errors:
            raising += 1
            with pytest.raises(tuple(errors)):
                problem.getSolutions()
        else:
            assert Counter(problem.getSolutionsOrderedList()) == +expected, (text, values)
    assert 30 < raising < 300


@pytest.mark.parametrize("searcher", ["plain", "loops"], indirect=True)
def test_the_plain_searchs_bounds_on_totals_lose_nothing():
    rng, mixed = random.Random(0), 0
    pools = range(-3, 5), range(7), [0, 0.25, 0.5, 1, 2.0, 4], [Decimal(i) / 2 for i in range(7)]
    for _ in range(1500):
        pool, signs = rng.choice(pools), rng.choice(["+", "+-", "*"])
        terms = [*rng.choices("abcd", k=rng.randint(3, 4)), *rng.sample("0124", rng.randint(0, 1))]
        rng.shuffle(terms)
        cut, text = rng.randrange(1, len(terms)), terms[0]
        for i, term in enumerate(terms[1:], 1):
            text += f" {rng.choice(['==', '<=', '<', '>=', '>']) if i == cut else rng.choice(signs)} {term}"
        values, code = rng.sample(pool, 4), compile(text, "", "eval")
        expected = {row for row in product(values, repeat=4) if eval(code, dict(zip("abcd", row)))}
        assert set(problem_over("abcd", values, text).getSolutionsOrderedList()) == expected, (text, values)
        mixed += 0 < len(expected) < 4**4
    assert mixed > 1000


@pytest.mark.parametrize("searcher", ["plain", "loops"], indirect=True)
@pytest.mark.parametrize(
    ("total", "count"),
    [
        ("a + b + c + d + e + f <= 7", 7),
        ("a + b + c + d + e == f - 44", 6),
        ("2 >= a * b * c * d * e * f", 7),
        (host.MinSumConstraint(299), 7),
        (host.SomeInSetConstraint({1}, 6), 1),
    ],
)
def test_the_plain_search_prunes_by_totals(total, count, monkeypatch):
    monkeypatch.delattr("strongprop.adapters.python_constraint.query.Query._engine")
    assert len(problem_over("abcdef", range(1, 51), total).getSolutions()) == count


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("searcher", ["engine", "plain", "loops"], indirect=True)
@pytest.mark.parametrize("kind", [np.int8, np.uint8, np.int64, np.bool_])
@pytest.mark.parametrize("text", ["a + b + c <= 1", "a + b > c", "2 * a <= b + 100", "a + 1 > b * -1"])
def test_numpys_numbers_keep_their_own_arithmetic(kind, text):
    values = list(np.unique(np.array([0, 1, 100, 127]).astype(kind)))
    try:
        expected = {row for row in product(values, repeat=3) if eval(text, dict(zip("abc", row)))}
    except OverflowError:
        with pytest.raises(OverflowError):
            problem_over("abc", values, text).getSolutions()
    else:
        assert set(problem_over("abc", values, text).getSolutionsOrderedList()) == expected


def test_a_sum_of_short_integers_that_cannot_overflow_prunes():
    values = list(np.arange(10, dtype=np.uint8))
    assert len(problem_over(range(20), values, host.ExactSumConstraint(1)).getSolutions()) == 20


def test_a_variable_may_have_the_name_of_a_function():
    assert len(problem_over(["a", "max"], [1, 2], "a < max").getSolutions()) == 1
    assert len(problem_over("a", [-1, 1], "abs(a) == 1").getSolutions()) == 2
    problem = problem_over("a", [-1, 1], "abs(a) == 1")
    problem.addVariable("abs", [lambda a: a])
    assert len(problem.getSolutions()) == 1


@pytest.mark.parametrize("unit", [0.05, Decimal("0.05"), Fraction(1, 20)])
def test_shares_of_a_whole_among_too_many_tuples_to_try(unit):
    problem = problem_over(range(12), [unit * i for i in range(21)], host.ExactSumConstraint(unit * 2))
    assert len(problem.getSolutions()) == 12 + 12 * 11 // 2


@pytest.mark.parametrize("way", ["engine", "solver", "preprocess", "attach"])
def test_no_helper_variable_is_ever_seen(way):
    own = way != "engine" and type("Own", (host.BacktrackingSolver,), {})()
    problem = problem_over("abcde", range(1, 21), "a * b * c * d * e <= 3", solver=own)
    if way == "preprocess":
        problem = ours.preprocess(problem)
        assert list(problem._variables) == list("abcde")
    elif way == "attach":
        ours.attach(problem)
    assert [sorted(solution) for solution in problem.getSolutions()] == [list("abcde")] * 11
    assert sorted(problem.getSolution()) == list("abcde")


def test_explain_names_a_product_that_was_cut_up():
    problem = problem_over("abcde", range(1, 21), "a*b*c*d*e <= 30", "c < 9", "a*b*c*d*e >= 4", "b > 5")
    assert ours.explain(problem, "a", 6) == ["a*b*c*d*e <= 30", "b > 5"]


def test_an_error_in_a_long_sum_is_raised_only_from_a_solution():
    problem = problem_over("abcd", range(15), "a + b + c + 6 / d <= 0.5")
    with pytest.raises(ZeroDivisionError):
        problem.getSolutions()
    problem.addConstraint("d != 0")
    assert sorted(problem.getSolutionsOrderedList()) == [(0, 0, 0, d) for d in (12, 13, 14)]


@pytest.mark.parametrize(("limit", "count"), [(float("inf"), 0), (1e30, 0), (228.0, 1), (227.5, 1)])
def test_integers_beside_a_float_limit(limit, count):
    assert len(problem_over(range(12), range(20), host.MinSumConstraint(limit)).getSolutions()) == count


def test_a_sum_of_thousands_of_floats():
    problem = problem_over(range(3000), [0.5], host.ExactSumConstraint(1500))
    assert len(problem.getSolutions()) == 1


def test_what_preprocess_gives_can_be_pickled():
    problem = problem_over(
        "abcdef", [i / 4 for i in range(21)], "a+b+c+d+e+f <= 4", "a != 0 or b[0:] if 0 else 1"
    )
    problem.addConstraint(host.MaxSumConstraint(0.5), "aabcdef")
    problem.addConstraint(host.MinSumConstraint(0.5), "aabcdef")
    copied = pickle.loads(pickle.dumps(ours.preprocess(problem, "gac")))
    assert len(copied.getSolutions()) == 1 + 5 + 10
