"""What a program may count on when it changes its import: the host's names, its answers and its resources."""

import doctest
import importlib
import pkgutil
import subprocess
import sys
import tracemalloc
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

import constraint as host
import pytest

import strongprop as sp
from strongprop.adapters import python_constraint as ours
from strongprop.adapters.python_constraint import optimum, query
from strongprop.adapters.python_constraint.fallback import dispatch
from strongprop.adapters.python_constraint.read.statement import read_problem
from strongprop.adapters.python_constraint.read.translation import StatementTranslation
from strongprop.expressions.python.functions import reading
from strongprop.limits import Clock, Stopped

as_shipped = pytest.mark.parametrize("searcher", ["as shipped"], indirect=True)
either_side = pytest.mark.parametrize("searcher", ["as shipped", "engine"], indirect=True)


def over(names, values, *constraints, kind=ours.Problem, **options):
    problem = kind(**options)
    problem.addVariables(names, values)
    for each in constraints:
        problem.addConstraint(each)
    return problem


@pytest.mark.parametrize("name", [each.name for each in pkgutil.iter_modules(host.__path__)])
def test_each_submodule_of_the_host_has_a_counterpart(name):
    theirs, mine = (importlib.import_module(f"{each.__name__}.{name}") for each in (host, ours))
    classes = {key: value for key, value in vars(theirs).items() if value is getattr(host, key, None)}
    for key, value in classes.items():
        if isinstance(value, type):
            assert getattr(mine, key) is (ours.Problem if key == "Problem" else value)


@pytest.mark.parametrize("solver", [None, host.BacktrackingSolver(), host.MinConflictsSolver()])
def test_a_subclass_may_use_any_name_that_the_host_leaves_free(solver):
    added = {*dir(ours.Problem), *vars(ours.Problem(solver, "gac", time_limit=9))} - {*dir(host.Problem())}
    assert all(name.startswith(("get", "_strongprop_", "__")) for name in added)

    class Problem(ours.Problem):
        def __init__(self):
            super().__init__(solver)
            self.level = self._level = self.__level = self.time_limit = self._time_limit = "mine"

    assert over("ab", range(2), "a < b", kind=Problem).getSolution() == {"a": 0, "b": 1}


ASK_AGAIN = """
import sys
from strongprop.adapters.python_constraint import *

def queens(n):
    problem = Problem()
    problem.addVariables(range(n), range(n + 1))
    for i in range(n):
        for j in range(i):
            problem.addConstraint(lambda a, b, gap=i - j: a != b and abs(a - b) != gap, (j, i))
    return problem

def answers():
    ties = queens(7).getBestSolution(lambda *row: row[3] % 2)
    return queens(20).getSolution(), next(queens(16).getSolutionIter()), ties

first = answers()
assert "numpy" not in sys.modules
queens(4).getRandomSolutions(1)
assert answers() == first
"""


def test_asking_again_gives_the_same_solution_after_the_engine_is_loaded(tmp_path):
    subprocess.run([sys.executable, "-c", ASK_AGAIN], cwd=tmp_path, check=True)


@as_shipped
def test_a_tiny_problem_sets_up_no_other_search(monkeypatch):
    monkeypatch.delattr(dispatch, "NumberedProblem")
    monkeypatch.delattr(query.Query, "_engine")
    rules = host.MaxSumConstraint(4), host.AllDifferentConstraint(), "a < b", lambda a, b, c: c != 2
    problem = over("abc", range(4), *rules, ours.TableConstraint([(0, 3, 1)], allowed=False))
    assert problem.getSolutionsOrderedList() == [(1, 3, 0), (1, 2, 0), (0, 2, 1), (0, 1, 3)]
    assert problem.getSolution() == next(problem.getSolutionIter()) == problem.getSolutions()[0]


@as_shipped
def test_a_solver_of_ones_own_gets_a_small_problem_filtered_without_the_engine(monkeypatch):
    class Peeking(host.BacktrackingSolver):
        def getSolutions(self, domains, *others):
            self.seen = {name: list(values) for name, values in domains.items()}
            return super().getSolutions(domains, *others)

    monkeypatch.delattr("strongprop.adapters.python_constraint.host_solver._on_filtered")
    problem = over("abc", range(4), "a < b < c", "a + b + c != 6", solver=(solver := Peeking()))
    assert sorted(problem.getSolutionsOrderedList()) == [(0, 1, 2), (0, 1, 3), (0, 2, 3)]
    assert solver.seen == {"a": [0], "b": [1, 2], "c": [2, 3]}


@pytest.mark.parametrize("name", ["", ".problem", ".query", ".preprocessing", ".table"])
def test_the_examples_in_the_docstrings(name):
    failed, attempted = doctest.testmod(importlib.import_module(ours.__name__ + name))
    assert attempted and not failed


@as_shipped
def test_a_loaded_engine_gets_a_wide_function_before_any_search_calls_it(monkeypatch):
    monkeypatch.delattr(dispatch, "NumberedProblem")
    assert len(over("abc", range(30), lambda a, b, c: a + b + c == 1).getSolutions()) == 3


@as_shipped
def test_a_chain_takes_linear_memory():
    def peak(length):
        problem = over(range(length), [0, 1])
        for pair in pairwise(range(length)):
            problem.addConstraint(lambda a, b: a != b, pair)
        tracemalloc.start()
        try:
            assert len(problem.getSolutions()) == 2
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(2000) < 6 * peak(500)


@pytest.mark.parametrize(
    ("cost", "maximize", "total"),
    [
        ("x + y", False, 1),
        ("-0.5 * x - 0.5 * y", True, 1),
        (lambda x, y: abs(x - 77) + abs(y - 33), False, 110),
    ],
)
def test_a_cost_over_wide_domains_takes_few_rounds(cost, maximize, total, monkeypatch):
    demands, better_than = [], optimum._better_than
    monkeypatch.setattr(optimum, "_better_than", lambda *each: demands.append(each) or better_than(*each))
    monkeypatch.setattr(optimum, "_listed_terms", lambda *_: None)
    assert sum(over("xy", range(5_000), "x != y").getBestSolution(cost, maximize).values()) == total
    assert len(demands) < 60


def test_a_cost_that_calls_sum_is_a_sum_of_terms_on_every_python():
    cost = optimum.CostFunction("abc", lambda *row: sum(row))
    assert [term.names for term in optimum._terms_in(cost) if term.names] == [["a"], ["b"], ["c"]]


@either_side
@pytest.mark.parametrize("small", [Decimal("0.01"), Fraction(1, 100), 0.01])
def test_costs_beside_a_decimal_are_summed_exactly(small):
    problem = over("ab", range(3), "a < 2")
    costs = {"a": {0: Decimal(10**30), 1: Decimal(10**30), 2: Decimal("inf")}, "b": {0: small, 2: -small}}
    assert [problem.getBestSolution(costs, maximize)["b"] for maximize in (False, True)] == [2, 0]


@either_side
def test_unhashable_values_in_every_question():
    problem = over("ab", [1, [3], ({},), 2], lambda a, b: a != b)
    costs = {"a": {1: 5, 2: 4}, "b": {1: 1, 2: 1}}
    assert sorted(map(repr, problem.getBestSolution(costs).values())) == ["({},)", "[3]"]
    assert problem.getBestSolution(costs, maximize=True) == {"a": 1, "b": 2}
    assert problem.getSolutionCount() == len(problem.getRandomSolutions(12)) == 12
    assert ours.explain(problem, "a", [3]) is None


@pytest.mark.parametrize("way_in", [lambda problem: problem, ours.preprocess])
def test_the_wildcard_is_an_ordinary_value_to_a_function(way_in):
    rows = [(1, sp.ANY), (2, 3)]
    assert len(way_in(over("ab", range(200), lambda a, b: (a, b) in rows)).getSolutions()) == 1
    assert len(way_in(over("ab", [sp.ANY, 1, 2, 3], lambda a, b: (a, b) in rows)).getSolutions()) == 2


def test_the_time_limit_stops_the_reading_of_one_function():
    clock, calls = Clock(), []

    class Part:
        @property
        def weight(self):
            calls.append(clock.expire())
            return 1

    problem = over("abc", [Part() for _ in range(30)], lambda *v: all(v[0].weight != k for k in range(300)))
    with pytest.raises(Stopped):
        StatementTranslation(read_problem(problem)[0], clock)
    assert len(calls) == 30


def test_the_time_limit_covers_sampling():
    with pytest.raises(sp.LimitError, match="time limit") as caught:
        over(range(30), range(10), time_limit=0.1).getRandomSolutions(3_000_000, seed=1)
    assert caught.value.solutions == []


def test_the_report_tells_of_unknown_bytecode(monkeypatch):
    problem = over("ab", range(3), "a < b")
    assert not any("bytecode" in note for note in ours.preprocess(problem).report.notes)
    monkeypatch.setattr(reading, "_NEWEST_TESTED", (3, 0))
    assert any("does not know the bytecode" in note for note in ours.preprocess(problem).report.notes)
