"""Problems with functions that are read, against calling those on every tuple."""

import pickle
import random
from collections import Counter
from decimal import Decimal
from itertools import pairwise, product

import constraint as host
import pytest
from generated_functions import POOLS, generated, outcome

from strongprop.adapters import python_constraint as ours
from strongprop.adapters.python_constraint.read.statement import read_problem
from strongprop.adapters.python_constraint.read.translation import StatementTranslation
from strongprop.model.constraints import AllDifferent, Linear, Predicate, Scored, Table
from strongprop.params import FUNCTIONS


def problem_over(names, values, *constraints):
    problem = ours.Problem()
    problem.addVariables(names, values)
    for each in constraints:
        problem.addConstraint(each)
    return problem


def kinds_in(problem):
    constraints = StatementTranslation(read_problem(problem)[0]).model.constraints
    return Counter(type(c.function if isinstance(c, Predicate) else c) for c in constraints)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("pool", POOLS)
def test_generated_functions_give_what_calling_gives_or_raise_what_it_raises(monkeypatch, pool):
    monkeypatch.setitem(vars(FUNCTIONS), "few_tuples", 0)
    monkeypatch.setitem(vars(FUNCTIONS), "tuples_per_call", 0.001)
    rng, solved = random.Random(pool), 0
    for _ in range(120):
        monkeypatch.setitem(vars(FUNCTIONS), "wide_tuples", rng.choice([0, 0, 20]))
        monkeypatch.setitem(vars(FUNCTIONS), "tuples_per_row", rng.choice([1, 20]))
        monkeypatch.setitem(vars(FUNCTIONS), "listable_tuples", rng.choice([0, 1000]))
        function, source = generated(rng)
        domains = [rng.sample(POOLS[pool], rng.randint(2, 4)) for _ in "abcd"]
        scope = rng.choice(["abcd", "abcd", "dcba", "abca"])
        problem = ours.Problem()
        for name, values in zip("abcd", domains):
            problem.addVariable(name, values)
        problem.addConstraint(function, scope)
        problem.addConstraint(lambda b: b != 0, "b")
        rows = [row for row in product(*domains) if row[1] != 0]
        outcomes = [outcome(function, [row["abcd".index(name)] for name in scope]) for row in rows]
        if errors := tuple({each for each in outcomes if isinstance(each, type)}):
            with pytest.raises(errors):
                problem.getSolutions()
                pytest.fail(f"{source}\n{domains} {scope}")
        else:
            expected = Counter(repr(row) for row, holds in zip(rows, outcomes) if holds)
            assert Counter(map(repr, problem.getSolutionsOrderedList())) == expected, (source, domains, scope)
            solved += 1
    assert solved > (5 if pool == "clashing" else 40)


def test_a_puzzle_in_one_function_becomes_linear_constraints_and_an_all_different():
    def adds_up(s, e, n, d, m, o, r, y):
        if len({s, e, n, d, m, o, r, y}) != 8 or not s or m < 1:
            return False
        send, more = 1000 * s + 100 * e + 10 * n + d, 1000 * m + 100 * o + 10 * r + e
        return send + more == 10000 * m + 1000 * o + 100 * n + 10 * e + y

    problem = problem_over("sendmory", range(10), adds_up)
    assert (kinds_in(problem)[Linear], kinds_in(problem)[AllDifferent]) == (2, 1)
    assert problem.getSolutionsOrderedList() == [(9, 5, 6, 7, 1, 0, 8, 2)]


PRICES = {"none": Decimal(0), "tea": Decimal("1.10"), "cake": Decimal("3.25")}


@pytest.mark.parametrize(
    ("rule", "count"),
    [
        (lambda *items: sum(1 for item in items if item != "none") <= 1, 81),
        (lambda *items: items.count("none") == 39, 80),
        (lambda *items: sum(PRICES[item] for item in items) < 2, 41),
        (host.SomeInSetConstraint({"none"}, 39), 81),
    ],
)
def test_counts_and_looked_up_prices_are_sums_for_the_engine(rule, count):
    problem = problem_over(range(40), list(PRICES), rule)
    assert kinds_in(problem) == {Scored: 1}
    assert len(problem.getSolutions()) == count


def test_loads_that_a_function_adds_up_in_a_list_are_sums():
    def fits(*vans):
        loads = [0] * 3
        for weight, van in enumerate(vans):
            loads[van] += weight
        return max(loads) <= 15

    problem = problem_over(range(10), range(3), fits)
    assert kinds_in(problem) == {Scored: 3}
    assert len(problem.getSolutions()) == sum(fits(*vans) for vans in product(range(3), repeat=10))


@pytest.mark.parametrize(
    ("rule", "count"),
    [
        (lambda *v: list(v) == sorted(v), 496),
        (lambda *v: len(set(v)) < 2, 3),
        (lambda *v: max(v) - min(v) < 1, 3),
        (lambda *v: all(v.count(x) > 29 for x in v[:2]), 3),
        (lambda *v: sum(v) < 2 if v[0] == 0 else all(x == v[0] for x in v), 32),
    ],
)
def test_other_conditions_on_thirty_variables_prune(rule, count):
    assert len(problem_over(range(30), range(3), rule).getSolutions()) == count


def test_a_sum_over_neighbours_prunes():
    problem = problem_over(range(30), list("ab"), lambda *v: sum(p != q for p, q in pairwise(v)) <= 1)
    assert len(problem.getSolutions()) == 60


def test_rows_to_look_up_are_a_table():
    rows = {tuple(range(i, i + 8)) for i in range(5)}
    problem = problem_over(range(8), range(11), lambda *row: row in rows)
    assert kinds_in(problem) == {Table: 1}
    assert set(problem.getSolutionsOrderedList()) == {row for row in rows if max(row) < 11}


def test_a_later_false_condition_does_not_hide_an_exception():
    with pytest.raises(ZeroDivisionError):
        problem_over("abc", range(40), lambda a, b, c: 1 / a > 0 and b + c < 0).getSolutions()

    def unused(a, b, c):
        _ = 1 // a
        return b + c < 0

    with pytest.raises(ZeroDivisionError):
        problem_over("abc", range(40), unused).getSolutions()


def test_once_reading_has_cost_enough_only_tight_functions_are_read():
    problem = problem_over(range(6), range(10))
    for k in range(1000, 2000):
        problem.addConstraint(lambda *v, k=k: sum(v) < k)
    problem.addConstraint(lambda *v: sum(v) <= 1)
    constraints = StatementTranslation(read_problem(problem)[0]).model.constraints
    assert [type(c) for c in (constraints[0], *constraints[-2:])] == [Linear, Predicate, Linear]


def test_closures_and_their_contents_count_as_they_are_at_each_solve():
    limit, weights = 0, [1, 1, 1]
    problem = problem_over("abc", range(40), lambda *v: sum(w * x for w, x in zip(weights, v)) <= limit)
    assert len(problem.getSolutions()) == 1
    limit = 1
    assert len(problem.getSolutions()) == 4
    weights[0] = 2
    assert len(problem.getSolutions()) == 3


WIDE_RULES = [
    lambda *v: sum(x * x for x in v) <= 30,
    lambda *v: len({b - a for a, b in pairwise(v)}) == 4 and v[0] < v[1],
    lambda *v: v[0] != 0 and v[1] % v[0] == 0 and sum(v) / v[0] > 2.5,
]


@pytest.mark.parametrize("way", ["preprocess", "attach", "pickle", "nsac", "count", "explain"])
def test_every_way_in_agrees_on_functions_that_are_read(way):
    rows = {row for row in product(range(8), repeat=5) if all(rule(*row) for rule in WIDE_RULES)}
    problem = host.Problem() if way == "attach" else ours.Problem(level="nsac" if way == "nsac" else "auto")
    problem.addVariables(range(5), range(8))
    for rule in WIDE_RULES:
        problem.addConstraint(rule)
    if way == "count":
        assert problem.getSolutionCount() == len(rows)
    elif way == "explain":
        assert ours.explain(problem, 0, 0) == WIDE_RULES[2:]
        assert ours.explain(problem, 0, min(rows)[0]) is None
    else:
        if way == "attach":
            ours.attach(problem)
        elif way != "nsac":
            problem = ours.preprocess(problem)
        if way == "pickle":
            problem = pickle.loads(pickle.dumps(problem))
        assert {tuple(found[x] for x in range(5)) for found in problem.getSolutions()} == rows


def test_thousands_of_terms_with_either_sign():
    def alternates(*values):
        total = 0
        for plus, minus in zip(values[::2], values[1::2]):
            total = total + plus - minus
        return total >= 750

    assert len(problem_over(range(3000), [0.0, 0.5], alternates).getSolutions()) == 1
