"""Counts, samples, optima and time limits."""

import math
import random
from collections import Counter
from decimal import Decimal
from itertools import pairwise, product

import constraint as host
import pytest

import strongprop as sp
from strongprop.adapters import python_constraint as ours
from strongprop.adapters.python_constraint.params import OptimumParams

either_search = pytest.mark.parametrize(
    "searcher", ["engine", "backtracking", "plain", "loops"], indirect=True
)
TEXTS = [
    "a + b + c <= 9",
    "a != d",
    "(b * c + e) % 3 != 0",
    "e >= a - 1",
    "a * b * d != 12",
    "c + d == e + 2",
]


def small(seed):
    rng, problem = random.Random(seed), ours.Problem()
    domains = {name: rng.sample(range(-1, 6), rng.randint(1, 5)) for name in "abcde"}
    for name, values in domains.items():
        problem.addVariable(name, values)
    problem.addConstraint(texts := rng.sample(TEXTS, rng.randint(0, 3)))
    every = [dict(zip(domains, row)) for row in product(*domains.values())]
    return problem, domains, [s for s in every if all(eval(text, dict(s)) for text in texts)]


def path(length, **options):
    """No two neighbours are equal: 4 * 3 ** (length - 1) solutions."""
    problem = ours.Problem(**options)
    problem.addVariables([f"x{i}" for i in range(length)], range(4))
    problem.addConstraint([f"x{i} != x{i + 1}" for i in range(length - 1)])
    return problem


@either_search
def test_counts_and_samples_agree_with_brute_force():
    for seed in range(60):
        problem, _, expected = small(seed)
        assert problem.getSolutionCount() == len(expected), seed
        whole = problem.getRandomSolutions(len(expected), seed)
        assert sorted(map(repr, whole)) == sorted(map(repr, expected)), seed
        with pytest.raises(sp.InputError, match=f"there are {len(expected):,}"):
            problem.getRandomSolutions(len(expected) + 1)


def test_a_space_far_too_large_to_list():
    problem = path(80)
    assert problem.getSolutionCount() == 4 * 3**79
    sample = problem.getRandomSolutions(2000, seed=1)
    assert sample == problem.getRandomSolutions(2000, seed=1) != problem.getRandomSolutions(2000, seed=2)
    pairs = Counter((s["x40"], s["x41"]) for s in sample)
    assert len(pairs) == 12 and all(120 < count < 220 for count in pairs.values())


@either_search
@pytest.mark.parametrize("per_round", [1, 500])
def test_optima_agree_with_brute_force(per_round, monkeypatch):
    monkeypatch.setattr(OptimumParams, "solutions_per_round", per_round)
    for seed in range(25):
        monkeypatch.setattr(OptimumParams, "rounds_before_compiling", seed % 2 * 100)
        problem, domains, expected = small(seed)
        prices = {name: {a: Decimal(a * a - 3 * a) / 10 for a in domains[name][1:]} for name in "abe"}
        for cost, meaning in [
            ("3 * a - (b - 2 * c) + 7", None),
            ("a * b - c / 4 + a", None),
            ("max(a, b, c, d, e) * (1 + abs(a - e))", None),
            ("5", None),
            (lambda e, a, weight=2: weight * e - a * a, lambda s: 2 * s["e"] - s["a"] ** 2),
            (lambda *, d, c: (d % 2, str(c)), lambda s: (s["d"] % 2, str(s["c"]))),
            (lambda **s: math.sin(sum(s.values())), lambda s: math.sin(sum(s.values()))),
            (prices, lambda s, prices=prices: sum(prices[name].get(s[name], 0) for name in prices)),
        ]:
            meaning = meaning or (lambda s, cost=cost: eval(cost, dict(s)))
            for maximize, pick in (False, min), (True, max):
                found = problem.getBestSolution(cost, maximize)
                if not expected:
                    assert found is None
                else:
                    assert found in expected and meaning(found) == pick(map(meaning, expected)), (seed, cost)


def test_optima_of_a_space_far_too_large_to_list():
    problem, names = path(40), [f"x{i}" for i in range(40)]
    assert sum(problem.getBestSolution(" + ".join(names)).values()) == 20
    assert sum(problem.getBestSolution(lambda *row: sum(row), maximize=True).values()) == 100
    prices = {name: {3: -0.5} for name in names}
    assert list(problem.getBestSolution(prices).values()).count(3) == 20
    steps = " + ".join(f"abs({x} - {y} - 1)" for x, y in pairwise(names))
    least = [0] * 4
    for _ in names[1:]:
        least = [min(least[a] + abs(a - b - 1) for a in range(4) if a != b) for b in range(4)]
    assert eval(steps, problem.getBestSolution(steps)) == min(least)
    found = problem.getBestSolution(lambda x3, x4, x30: str([x4, x30, x3]), maximize=True)
    assert (found["x4"], found["x30"], found["x3"]) == (3, 3, 2)


def test_an_optimum_where_the_diagram_is_too_large(monkeypatch):
    monkeypatch.setattr(OptimumParams, "rounds_before_compiling", 1)
    monkeypatch.setattr(OptimumParams, "compiled_bytes", 2**18)
    problem = ours.Problem()
    problem.addVariables(range(30), range(30))
    problem.addConstraint(host.AllDifferentConstraint())
    found = problem.getBestSolution({0: {a: a for a in range(30)}, 1: {a: 2 * a for a in range(30)}})
    assert (found[0], found[1]) == (1, 0)


@either_search
@pytest.mark.parametrize("size", [3, 60])
def test_exceptions_keep_their_meaning(size):
    problem = ours.Problem()
    problem.addVariables("abc", range(size))
    problem.addConstraint(lambda a, b: 1 / (a - b) > 0, "ab")
    questions = (
        problem.getSolutionCount,
        lambda: problem.getRandomSolutions(1),
        lambda: problem.getBestSolution("c"),
    )
    for ask in questions[:2]:
        with pytest.raises(ZeroDivisionError):
            ask()
    problem.addConstraint(lambda a, b, c: a != b, "abc")
    assert [bool(ask()) for ask in questions] == [True] * 3
    assert problem.getSolutionCount() == size * size * (size - 1) // 2
    assert problem.getBestSolution("1 / (a - b) + c") == {"a": size - 1, "b": 0, "c": 0}
    with pytest.raises(ZeroDivisionError):
        problem.getBestSolution("1 / c")


def test_a_problem_without_variables_has_no_solution():
    problem = ours.Problem()
    assert (problem.getSolutionCount(), problem.getBestSolution("1"), problem.getRandomSolutions(0)) == (
        0,
        None,
        [],
    )
    with pytest.raises(sp.InputError, match="there are 0"):
        problem.getRandomSolutions(1)


@pytest.mark.parametrize(
    ("cost", "cause"),
    [
        ("x0 +", "not a Python expression"),
        ("x0 + y", "unknown variable 'y'"),
        (lambda x0, y: 0, "unknown variable 'y'"),
        ({"y": {0: 1}}, "unknown variable 'y'"),
        ({"x0": {9: 1}}, "9 is not in the domain"),
        ({"x0": {0: "dear"}}, "not a number"),
        ({"x0": 3}, "must be a dict"),
        (7, "a cost is a string"),
    ],
)
def test_a_bad_cost_is_named(cost, cause):
    with pytest.raises(sp.InputError, match=cause):
        path(2).getBestSolution(cost)


class UsersSolver(host.BacktrackingSolver):
    pass


@pytest.mark.parametrize("solver", [None, host.BacktrackingSolver(False), UsersSolver()])
def test_the_time_limit_carries_the_solutions_found(solver):
    problem = path(40, solver=solver, time_limit=0.3)
    with pytest.raises(sp.LimitError, match="time limit") as caught:
        problem.getSolutions()
    found = caught.value.solutions
    assert found and all(
        s[f"x{i}"] != s[f"x{i + 1}"] for s in found[:: 1 + len(found) // 50] for i in range(39)
    )
    with pytest.raises(sp.LimitError, match="time limit"):
        for _ in problem.getSolutionIter():
            pass
    assert len(path(4, solver=solver, time_limit=60).getSolutions()) == 108


def test_the_time_limit_carries_the_best_so_far():
    problem = path(40, time_limit=0.5)
    with pytest.raises(sp.LimitError, match="time limit") as caught:
        problem.getBestSolution(lambda *row: hash(row))
    assert len(caught.value.solutions) == 1


@pytest.mark.parametrize("solver", [None, UsersSolver(), host.MinConflictsSolver()])
def test_no_question_is_answered_without_time(solver):
    problem = path(5, solver=solver, time_limit=0)
    for ask in problem.getSolution, problem.getSolutionCount, lambda: problem.getRandomSolutions(1):
        with pytest.raises(sp.LimitError) as caught:
            ask()
        assert caught.value.solutions == []
    with pytest.raises(sp.InputError, match="time_limit"):
        ours.Problem(time_limit=-1)
