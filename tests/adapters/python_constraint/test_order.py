"""The host's solvers, whose place the engine takes: the same list where their order is static."""

import random
import warnings
from itertools import islice, product

import constraint as host
import pytest

from strongprop.adapters import python_constraint as ours
from strongprop.params import FUNCTIONS, LISTING

KINDS = ["BacktrackingSolver", "RecursiveBacktrackingSolver", "OptimizedBacktrackingSolver", "ParallelSolver"]
STRINGS = ["{} + {} <= 7", "2 <= {} * {} <= 12", "{} > 1", "{} != {} and {} < 5", "{} % 2 == 0 or {} > {}"]


def static_solver(rng):
    kind = rng.choice([kind for kind in KINDS if hasattr(host, kind)])
    return host.ParallelSolver() if kind == "ParallelSolver" else getattr(host, kind)(forwardcheck=False)


def random_problem(kind, seed, **options):
    """Of positive integers, on which the host is right."""
    rng = random.Random(seed)
    problem, names = kind(static_solver(rng), **options), rng.sample("abcdef", 5)
    for name in names:
        problem.addVariable(name, rng.sample(range(1, 7), rng.randint(1, 5)))
    for _ in range(rng.randint(0, 4)):
        scope, k = rng.sample(names, rng.randint(1, 4)), rng.randint(2, 4)
        choices = [
            lambda *values, k=k: sum(values) % k != 0,
            host.AllDifferentConstraint(),
            host.MaxSumConstraint(4 * len(scope)),
            host.ExactSumConstraint(3 * len(scope)),
            host.InSetConstraint({1, 2, 4, 5}),
            host.SomeInSetConstraint({1, 2, 3}),
        ]
        if hasattr(host, "compile_to_constraints"):
            choices += [host.MaxProdConstraint(30), *[rng.choice(STRINGS).format(*rng.sample(names, 3))] * 3]
        problem.addConstraint(rng.choice(choices), scope)
    return problem


@pytest.mark.parametrize(
    ("level", "searcher"),
    [*product(["auto"], ["engine", "both", "backtracking", "plain", "loops"]), ("nsac", "engine")],
    indirect=["searcher"],
)
def test_a_static_order_is_the_hosts(level, monkeypatch):
    warnings.simplefilter("ignore")
    monkeypatch.setitem(vars(FUNCTIONS), "wide_tuples", 0)  # for helper variables
    long_lists = 0
    for seed in range(300):
        try:
            expected = random_problem(host.Problem, seed).getSolutions()
        except ValueError:  # on a domain that it has emptied
            expected = []
        problem = random_problem(ours.Problem, seed, level=level)
        assert problem.getSolutions() == expected, seed
        assert list(problem.getSolutionIter()) == expected, seed
        assert problem.getSolution() == next(iter(expected), None), seed
        assert problem.getSolutionsOrderedList() == [tuple(map(s.get, problem._variables)) for s in expected]
        long_lists += len(expected) > 10
    assert long_lists > 100


def queens(problem, n):
    problem.addVariables(range(n), range(n))
    for i in range(n):
        for j in range(i):
            problem.addConstraint(lambda a, b, gap=i - j: abs(a - b) not in (0, gap), [i, j])
    return problem


def test_the_order_outlasts_the_strengthening_of_a_long_search():
    theirs, mine = (queens(kind(host.BacktrackingSolver(False)), 14) for kind in (host.Problem, ours.Problem))
    assert list(islice(mine.getSolutionIter(), 3)) == list(islice(theirs.getSolutionIter(), 3))


def test_the_order_of_more_variables_than_fit_one_sorting_key():
    def solutions(kind):
        problem = kind(host.BacktrackingSolver(False))
        problem.addVariables(range(50), range(3))
        for i in range(49):
            problem.addConstraint(lambda a, b: a <= b, [i, i + 1])
        return problem.getSolutions()

    assert solutions(ours.Problem) == solutions(host.Problem)


def test_a_static_iterator_is_lazy():
    theirs, mine = (kind(host.BacktrackingSolver(False)) for kind in (host.Problem, ours.Problem))
    for problem in theirs, mine:
        problem.addVariables(range(30), range(10))
        problem.addConstraint(lambda a, b: a < b, [7, 3])
    assert list(islice(mine.getSolutionIter(), 500)) == list(islice(theirs.getSolutionIter(), 500))


@pytest.mark.parametrize("searcher", ["engine", "both"], indirect=True)
@pytest.mark.parametrize("patience", [0, 100_000])
def test_an_iterator_that_leaves_a_costly_order_gives_each_solution_once(patience, monkeypatch):
    monkeypatch.setitem(vars(LISTING), "order_work", patience)
    monkeypatch.setitem(vars(LISTING), "order_work_per_solution", 0)
    problem = queens(ours.Problem(), 9)
    found, listed = [tuple(s.values()) for s in problem.getSolutionIter()], problem.getSolutionsOrderedList()
    assert found != listed
    assert sorted(found) == sorted(listed) and len(found) == 352


def test_an_iterator_is_not_held_to_a_hopeless_order():
    assert len(set(next(queens(ours.Problem(), 50).getSolutionIter()).values())) == 50


def magic_square(problem):
    problem.addVariables(range(9), range(1, 10))
    problem.addConstraint(host.AllDifferentConstraint())
    for start, step in (0, 1), (3, 1), (6, 1), (0, 3), (1, 3), (2, 3), (0, 4), (2, 2):
        problem.addConstraint(host.ExactSumConstraint(15), [start + step * i for i in range(3)])
    return problem


def test_min_conflicts_takes_the_steps_that_it_takes_in_the_host():
    results = []
    for kind in host.Problem, ours.Problem:
        random.seed(3)
        results.append((queens(kind(host.MinConflictsSolver()), 12).getSolution(), random.random()))
    assert results[0] == results[1] and results[0][0] is not None


@pytest.mark.parametrize("searcher", ["as shipped"], indirect=True)
def test_min_conflicts_is_helped_where_it_gives_up():
    random.seed(0)
    assert magic_square(host.Problem(host.MinConflictsSolver(300))).getSolution() is None
    random.seed(0)
    found = magic_square(ours.Problem(host.MinConflictsSolver(300))).getSolution()
    assert found in magic_square(host.Problem()).getSolutions()
