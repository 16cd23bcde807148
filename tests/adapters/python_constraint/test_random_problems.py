"""Every constraint class, through every way in, against brute force on plain definitions."""

import copy
import math
import operator
import random
import warnings
from collections import Counter
from itertools import combinations, pairwise, product

import constraint as host
import pytest

import strongprop as sp
from strongprop.adapters import python_constraint as ours
from strongprop.params import ENGINE, FUNCTIONS

IS_VERSION_2 = hasattr(host, "OptimizedBacktrackingSolver")
COMPARE = {"Exact": operator.eq, "Max": operator.le, "Min": operator.ge}
STRINGS = [
    "{} % 3 == {}",
    "{} // 2 == {}",
    "-{} == {}",
    "{} != {} != {}",
    "abs({})=={}",
    "not {}=={}",
    "-1<{}<3 and {} != 1",
    "2*{} - {} + 1 > {} * 3",
    "{0} != 0 and {1} / {0} <= 1",
    "{} + {} < 20000",
    "max(v for v in ({}, {})) >= 1",
    "(d := {} - {}) > -2 and d != 1",
]


def rounded(total):
    return round(total, 10) if isinstance(total, float) else total


class NoNeighbours(host.Constraint):
    """A user's own class, which also judges partial assignments."""

    def __call__(self, variables, domains, assignments, forwardcheck=False):
        known = [(a, b) for a, b in pairwise(variables) if a in assignments and b in assignments]
        return all(abs(assignments[a] - assignments[b]) != 1 for a, b in known)


class NotTwo(host.Constraint):
    """A user's class that does all of its work in preProcess."""

    def preProcess(self, variables, domains, constraints, vconstraints):
        for name in variables:
            domains[name][:] = [a for a in domains[name] if a != 2]
            vconstraints[name].remove((self, variables))
        constraints.remove((self, variables))


def random_constraint(rng, domains):
    """What to add, its scope, and its meaning as a function of a whole assignment."""
    names = list(domains)
    scope = (
        rng.choices(names, k=rng.randint(1, 4))
        if rng.random() < 0.2
        else rng.sample(names, rng.randint(1, 3))
    )

    def on_scope(made, holds):
        return made, scope, lambda s: holds(*[s[name] for name in scope])

    kind, relation = rng.randrange(13), rng.choice(list(COMPARE))
    compare, limit, members = COMPARE[relation], rng.choice([0, 1, 2, 3, 0.3, -2]), {0, 1, 2}
    weights = rng.choice([None, rng.choices([-2, -1, 1, 2, 0.5, 2**70], k=len(scope))])

    def total(*values):
        return rounded(sum(a * k for a, k in zip(values, weights or [1] * len(scope))))

    if kind == 0:
        return on_scope(host.AllDifferentConstraint(), lambda *v: all(a != b for a, b in combinations(v, 2)))
    if kind == 1:
        return on_scope(host.AllEqualConstraint(), lambda *v: all(a == v[0] for a in v))
    if kind == 2:
        return on_scope(
            getattr(host, f"{relation}SumConstraint")(limit, weights), lambda *v: compare(total(*v), limit)
        )
    if kind == 3 and hasattr(host, "ExactProdConstraint"):
        made = getattr(host, f"{relation}ProdConstraint")(limit)
        return on_scope(made, lambda *v: compare(rounded(math.prod(v)), limit))
    if kind == 4 and hasattr(host, "VariableExactProdConstraint"):
        target = rng.choice(names)
        if rng.random() < 0.5:
            made = getattr(host, f"Variable{relation}SumConstraint")(target, scope, weights and [*weights, 1])
            return made, None, lambda s: compare(total(*[s[name] for name in scope]), s[target])
        made = getattr(host, f"Variable{relation}ProdConstraint")(target, scope)
        tidy = rounded if relation == "Exact" else lambda a: a
        return made, None, lambda s: compare(tidy(math.prod(s[name] for name in scope)), s[target])
    if kind == 5:
        inside = rng.random() < 0.5
        made = host.InSetConstraint(members) if inside else host.NotInSetConstraint({3})
        return on_scope(made, lambda *v: all(a in members if inside else a != 3 for a in v))
    if kind == 6:
        inside, n, exact = rng.random() < 0.5, rng.randint(0, 2), rng.random() < 0.5
        made = (host.SomeInSetConstraint if inside else host.SomeNotInSetConstraint)(members, n, exact)
        enough = operator.eq if exact else operator.ge
        return on_scope(made, lambda *v: enough(sum((a in members) == inside for a in v), n))
    if kind == 7:
        allowed = rng.random() < 0.5
        rows = [[rng.choice([*domains[name], sp.ANY]) for name in scope] for _ in range(rng.randint(0, 6))]

        def listed(*values):
            return any(all(c is sp.ANY or c == a for c, a in zip(row, values)) for row in rows)

        return on_scope(ours.TableConstraint(rows, allowed), lambda *v: listed(*v) == allowed)
    if kind == 8:
        text = rng.choice(STRINGS).format(*rng.sample(names, 3))
        return text, None, lambda s: eval(text, dict(s))
    if kind == 9:
        return on_scope(NoNeighbours(), lambda *v: all(abs(a - b) != 1 for a, b in pairwise(v)))
    if kind == 10:
        return on_scope(NotTwo(), lambda *v: 2 not in v)
    if kind == 11:

        def no_large(*values):
            return all(a is host.Unassigned or a < 3 for a in values)

        return on_scope(host.FunctionConstraint(no_large, assigned=False), no_large)

    def by_type(*values):
        return (sum(values) + sum(type(a) is int for a in values)) % 3 != 0

    return on_scope(by_type, by_type)


def random_case(seed, problem):
    rng = random.Random(seed)
    pool = rng.choice([range(-2, 5), range(5), [0.1, 0.2, 0, 1, 2, -1.5], [1, True, 1.0, 0, 2, 2, 3]])
    domains = {name: rng.sample(pool, rng.randint(1, 4)) for name in "abcd"}
    for name, values in domains.items():
        problem.addVariable(name, values)
    meanings = []
    for _ in range(rng.randint(1, 3)):
        made, scope, holds = random_constraint(rng, domains)
        if isinstance(made, str) and not (IS_VERSION_2 or isinstance(problem, ours.Problem)):
            continue
        problem.addConstraint(made, scope)
        meanings.append(holds)
    assignments = (dict(zip(domains, values)) for values in product(*domains.values()))
    return tally(s for s in assignments if all(holds(s) for holds in meanings))


def tally(solutions):
    """By repr, which tells 1, True and 1.0 apart."""
    return Counter(repr(sorted(solution.items())) for solution in solutions)


def stock_solvers():
    kinds = ["BacktrackingSolver", "RecursiveBacktrackingSolver", "OptimizedBacktrackingSolver"]
    solvers = [getattr(host, kind)(check) for kind in kinds if hasattr(host, kind) for check in (True, False)]
    return solvers + ([host.ParallelSolver()] if IS_VERSION_2 else [])


@pytest.fixture(params=[False, True], ids=["narrow", "wide"], autouse=True)
def asking_about_partial_assignments(request, monkeypatch):
    """Treat small constraints as wide ones, to reach the bounds that prune partial assignments."""
    warnings.simplefilter("ignore")
    if request.param:
        monkeypatch.setitem(vars(FUNCTIONS), "wide_tuples", 0)
        monkeypatch.setitem(vars(FUNCTIONS), "few_tuples", 0)
        monkeypatch.setitem(vars(ENGINE), "trivial_work", 0)


@pytest.mark.parametrize(
    ("level", "searcher"),
    [
        *product(["auto", "gac", "rnic", "nsac", "scdc"], ["engine"]),
        *product(["auto"], ["backtracking", "plain", "loops", "both"]),
    ],
    indirect=["searcher"],
)
def test_the_wrapper(level):
    for seed in range(400):
        problem = ours.Problem(level=level)
        expected = random_case(seed, problem)
        first = problem.getSolution()
        assert tally([first]) <= expected if expected else first is None, seed
        assert tally(listed := problem.getSolutions()) == expected, seed
        assert repr(list(problem.getSolutionIter())) == repr(listed), seed


@pytest.mark.parametrize(
    ("way", "searcher"),
    [*product(["wrapper", "preprocess", "attach"], ["engine"]), ("wrapper", "as shipped")],
    indirect=["searcher"],
)
def test_the_stock_solvers(way, searcher):
    solvers = stock_solvers()
    for seed in range(700):
        solver, level = solvers[seed % len(solvers)], ["auto", "gac", "r3c", "pc", "nsac"][seed % 5]
        if searcher == "as shipped":
            level = "auto"
        if way == "wrapper" and seed % 3:  # a subclass searches by itself
            solver = copy.copy(solver)
            solver.__class__ = type(type(solver).__name__, (type(solver),), {})
        problem = ours.Problem(solver, level) if way == "wrapper" else host.Problem(solver)
        expected = random_case(seed, problem)
        if way == "preprocess":
            problem = ours.preprocess(problem, level)
        elif way == "attach":
            ours.attach(problem, level)
        if type(solver).__name__ != "ParallelSolver":
            assert (problem.getSolution() is not None) == bool(expected), seed
        assert tally(problem.getSolutions()) == expected, seed


def test_min_conflicts_returns_only_solutions():
    found = 0
    for seed in range(100):
        problem = ours.Problem(host.MinConflictsSolver(steps=20))
        expected = random_case(seed, problem)
        if (solution := problem.getSolution()) is not None:
            assert tally([solution]) <= expected, seed
            found += 1
    assert found > 20


def test_the_solver_finds_every_solution_of_what_a_stock_problem_hands_it():
    """The host's own preparation loses solutions in some cases, which no solver can mend."""
    agreed = 0
    for seed in range(400):
        problem = host.Problem(ours.StrongSolver())
        expected = random_case(seed, problem)
        if getattr(problem, "_str_constraints", None):
            continue
        try:
            found = tally(problem.getSolutions())
        except (ValueError, KeyError):
            assert IS_VERSION_2
            continue
        left = [sorted(repr(a) for a in domain) for domain in problem._variables.values()]
        within = Counter(
            {s: n for s, n in expected.items() if all(repr(a) in d for (_, a), d in zip(eval(s), left))}
        )
        if not any(type(a) is bool or d.count(a) > 1 for d in problem._variables.values() for a in d):
            assert found >= within, seed
            agreed += found == expected
    assert agreed > 200
