"""The searches in plain Python, and when they hand a problem on."""

import functools
import gc
import operator
import random
import signal
from itertools import combinations, count, islice, pairwise, permutations, product

import constraint as host
import pytest

from strongprop.adapters import python_constraint as ours
from strongprop.adapters.python_constraint import query
from strongprop.adapters.python_constraint.fallback.cutoff import ImportCredit
from strongprop.adapters.python_constraint.params import FallbackParams

either_search = pytest.mark.parametrize("searcher", ["plain", "loops"], indirect=True)
as_shipped = pytest.mark.parametrize("searcher", ["as shipped"], indirect=True)


@pytest.fixture
def no_engine(monkeypatch):
    monkeypatch.delattr(query.Query, "_engine")


def over(names, values, *constraints, solver=None):
    problem = ours.Problem(solver)
    problem.addVariables(names, values)
    for each in constraints:
        problem.addConstraint(each)
    return problem


@either_search
def test_more_variables_than_python_nests_loops(no_engine):
    problem = over(range(70), range(3), host.MaxSumConstraint(4))
    for pair in pairwise(range(70)):
        problem.addConstraint(operator.le, pair)
    ends = [(), (1,), (2,), (1, 1), (1, 2), (1, 1, 1), (2, 2), (1, 1, 2), (1, 1, 1, 1)]
    assert sorted(problem.getSolutionsOrderedList()) == sorted((0,) * (70 - len(end)) + end for end in ends)


@either_search
def test_names_and_values_are_never_code(no_engine):
    names = ["x0", "len", "a'b\n", ("work", 1)]
    problem = over(names, ["'", "\n"], lambda a, b, c, d: a == b == c != d)
    assert problem.getSolutions() == [dict(zip(names, "\n\n\n'")), dict(zip(names, "'''\n"))]


@either_search
def test_a_late_exception_behind_a_guard_neither_repeats_nor_loses_a_solution(no_engine):
    problem = over("abc", range(6), lambda a, b, c: b // a >= c, lambda a, b, c: a != 0)
    expected = [(a, b, c) for a, b, c in product(range(5, -1, -1), repeat=3) if a and b // a >= c]
    assert [tuple(each.values()) for each in problem.getSolutionIter()] == expected
    assert problem.getSolutionsOrderedList() == expected


@either_search
def test_a_float_sum_near_its_limit_is_judged_as_the_host_judges_it(no_engine):
    values = [0.1, 0.2, 0.1 + 2e-8, 0.2 - 2e-8, 0.1 + 1e-12]
    expected = {row for row in product(values, repeat=3) if round(row[0] + row[1] + row[2], 10) <= 0.4}
    assert set(over("abc", values, host.MaxSumConstraint(0.4)).getSolutionsOrderedList()) == expected


@either_search
def test_a_constraint_of_ones_own_prunes_partial_assignments(no_engine):
    asked = []

    class Zeros(host.Constraint):
        def __call__(self, variables, domains, assignments, forwardcheck=False):
            asked.append(len(assignments))
            return not any(assignments.values())

    assert len(over(range(6), range(4), Zeros()).getSolutions()) == 1
    assert len(asked) < 100


@as_shipped
def test_one_descent_is_never_handed_on(no_engine):
    rng, problem = random.Random(0), over(range(60), [i / 4 for i in range(8)])
    for _ in range(300):
        problem.addConstraint(host.MaxSumConstraint(14.5), rng.sample(range(60), 8))
    assert problem.getSolution() == dict.fromkeys(range(60), 1.75)
    assert over("abc", range(100_000), lambda a, b, c: a + b >= c).getSolution() is not None


@as_shipped
def test_a_space_that_is_dense_with_solutions_is_not_handed_on(no_engine):
    problem = over("abcdef", range(5), "a + b != c", "d % 2 == 0 or e > 1")
    expected = [r for r in product(range(5), repeat=6) if r[0] + r[1] != r[2] and (r[3] % 2 == 0 or r[4] > 1)]
    assert sorted(problem.getSolutionsOrderedList()) == expected


@as_shipped
def test_a_count_or_an_iterator_does_not_list_a_vast_space():
    problem = over(range(30), range(10))
    problem.addConstraint(operator.lt, [0, 1])
    assert problem.getSolutionCount() == 45 * 10**28
    assert len({tuple(each.values()) for each in islice(problem.getSolutionIter(), 5_000)}) == 5_000


def queens(n, solver):
    problem = over(range(n), range(n), solver=solver)
    for i, j in combinations(range(n), 2):
        problem.addConstraint(lambda a, b, gap=j - i: abs(a - b) not in (0, gap), (i, j))
    return problem


@as_shipped
def test_the_iterator_leaves_a_costly_order_where_the_host_would(no_engine):
    assert len(set(next(queens(30, host.BacktrackingSolver()).getSolutionIter()).values())) == 30


@pytest.mark.parametrize("searcher", ["plain"], indirect=True)
@pytest.mark.parametrize("work", [0, 2_000, 10**7])
@pytest.mark.parametrize("solver", [host.BacktrackingSolver, host.RecursiveBacktrackingSolver])
def test_a_search_by_the_smallest_domain_gives_each_solution_once_and_a_sorted_list(
    solver, work, monkeypatch
):
    monkeypatch.setattr(FallbackParams, "engine_work", work)
    monkeypatch.setattr(ImportCredit, "left", lambda: 4 * work)
    rows = [
        row
        for row in permutations(range(7))
        if all(len({a + k * i for i, a in enumerate(row)}) == 7 for k in (1, -1))
    ]
    problem = queens(7, solver())
    assert sorted(tuple(each.values()) for each in problem.getSolutionIter()) == rows
    assert problem.getSolutionsOrderedList() == sorted(rows, reverse=solver is host.BacktrackingSolver)


every_search = pytest.mark.parametrize(
    "searcher", ["backtracking", "plain", "loops", "both", "engine"], indirect=True
)
every_call = pytest.mark.parametrize(
    "ask",
    [ours.Problem.getSolution, ours.Problem.getSolutions, lambda problem: list(problem.getSolutionIter())],
)


@every_search
@every_call
def test_a_functions_stop_iteration_does_not_pass_for_the_end(ask):
    with pytest.raises((StopIteration, RuntimeError)):
        ask(over("ab", range(4), lambda a, b: next(k for k in () if k > a + b)))


def by_name(number, frame):
    raise TimeoutError


def by_position(*_):
    raise TimeoutError


def forgetful(number, frame):
    del number, frame
    raise TimeoutError


def only_once(number, frame):
    frame = signal.signal(number, signal.SIG_IGN)
    raise TimeoutError(frame)


class Alarm:
    def __call__(self, *arguments):
        del arguments
        raise TimeoutError


HANDLERS = [
    by_name,
    by_position,
    forgetful,
    only_once,
    Alarm(),
    Alarm().__call__,
    functools.partial(forgetful),
]


@every_search
@every_call
@pytest.mark.parametrize("handler", HANDLERS)
@pytest.mark.parametrize("when", [0, 40])
def test_the_exception_of_a_signals_handler_is_not_taken_for_a_functions(ask, handler, when):
    calls = count()

    def never(a, b, c):
        if next(calls) == when:
            signal.raise_signal(signal.SIGTERM)
        return False

    before = signal.signal(signal.SIGTERM, handler)
    try:
        with pytest.raises(TimeoutError):
            ask(over("abc", range(5), never, lambda a, b, c: a != b))
    finally:
        signal.signal(signal.SIGTERM, before)


@pytest.mark.parametrize("searcher", ["engine", "loops"], indirect=True)
@pytest.mark.parametrize("is_enabled", [True, False])
def test_the_collector_is_left_as_it_was(is_enabled):
    (gc.enable if is_enabled else gc.disable)()
    try:
        assert len(over("ab", range(3)).getSolutions()) == 9
        with pytest.raises(ZeroDivisionError):
            over("ab", range(3), operator.floordiv).getSolutions()
        assert gc.isenabled() == is_enabled
    finally:
        gc.enable()
