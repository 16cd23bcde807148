"""The cases on which the host is wrong or particular, and the promises about callables."""

import copy
import gc
import warnings
import weakref
from collections import Counter
from itertools import islice, product

import constraint as host
import pytest

import strongprop as sp
from strongprop.adapters import python_constraint as ours


class UsersSolver(host.BacktrackingSolver):
    pass


@pytest.fixture(
    params=["engine", "backtracking", "plain", "loops", "static order", "user's solver", "small", "attached"]
)
def problem(request, search_by):
    solvers = {
        "static order": host.BacktrackingSolver(False),
        "user's solver": UsersSolver(),
        "small": UsersSolver(),
        "attached": host.BacktrackingSolver(),
    }
    made = ours.Problem(solvers.get(request.param))
    if request.param in ("backtracking", "plain", "loops"):
        search_by(request.param)
    if request.param == "small":
        search_by("plain")
    if request.param == "attached":
        ours.attach(made, "sac")
    return made


def values(problem):
    return sorted(tuple(solution.values()) for solution in problem.getSolutions())


def test_the_star_import_has_all_of_the_host():
    theirs, mine = {}, {}
    exec("from constraint import *", theirs)
    exec("from strongprop.adapters.python_constraint import *", mine)
    assert {name for name in theirs if mine[name] is not theirs[name]} <= {"Problem", "problem"}
    assert mine["Problem"] is ours.problem.Problem
    assert issubclass(mine["Problem"], theirs["Problem"])


def test_unhashable_duplicate_and_equal_values(problem):
    problem.addVariable("list", [[1], [2]])
    problem.addVariable("other", [[1]])
    problem.addVariable("twice", [7, 7])
    problem.addVariable("one", [1, True, 1.0])
    problem.addConstraint(host.AllDifferentConstraint(), ["list", "other"])
    problem.addConstraint(lambda a: type(a) is int, ["one"])
    assert repr(values(problem)) == repr([([2], [1], 7, 1)] * 2)


def test_unsortable_names_come_in_the_order_of_declaration(problem):
    names = ["z", 1, ("a",), None]
    problem.addVariables(names, [0, 1])
    problem.addConstraint(host.ExactSumConstraint(1))
    assert [list(solution) for solution in problem.getSolutions()] == [names] * 4


def test_solving_twice_and_adding_between_solves(problem):
    problem.addVariables("abc", [1, 2, 3])
    problem.addConstraint(host.ExactSumConstraint(6))
    problem.addConstraint(host.AllDifferentConstraint())
    problem.addConstraint("a != 9")
    before = copy.deepcopy(problem._variables), len(problem._constraints)
    assert problem.getSolution() is not None
    assert len(problem.getSolutions()) == 6
    assert (problem._variables, len(problem._constraints)) == before
    problem.addConstraint(lambda a: a == 1, "a")
    assert values(problem) == [(1, 2, 3), (1, 3, 2)]
    problem.reset()
    assert (problem.getSolution(), problem.getSolutions(), list(problem.getSolutionIter())) == (None, [], [])


def test_one_sum_on_two_scopes_and_a_repeated_name(problem):
    problem.addVariables("abc", range(5))
    four = host.ExactSumConstraint(4)
    problem.addConstraint(four, "aa")
    problem.addConstraint(four, "bc")
    assert values(problem) == [(2, b, 4 - b) for b in range(5)]


def test_floats_are_rounded_as_the_host_rounds_them(problem):
    problem.addVariable("a", [0.1, 0.3])
    problem.addVariable("b", [0.2])
    problem.addConstraint(host.ExactSumConstraint(0.3))
    assert values(problem) == [(0.1, 0.2)]


def test_integers_beyond_64_bits(problem):
    problem.addVariables("ab", [2**80, 2**80 + 1])
    problem.addConstraint(host.ExactSumConstraint(2**81 + 1))
    problem.addConstraint("a < b")
    assert values(problem) == [(2**80, 2**80 + 1)]


@pytest.mark.parametrize(
    "text", ["a % b == c", "a ** b == c", "a / b <= c", "a < 20000", "a + b > 20000", "1 > 2"]
)
def test_strings_mean_what_they_mean_in_python(problem, text):
    domains = {"a": [-3, 2, 4, 19999, 20000], "b": [-2, 1, 2], "c": [0, 1, 4]}
    for name, domain in domains.items():
        problem.addVariable(name, domain)
    problem.addConstraint(text)
    assert values(problem) == [v for v in product(*domains.values()) if eval(text, dict(zip("abc", v)))]


def test_a_generated_string_of_hundreds_of_terms(problem):
    problem.addVariables("ab", range(3))
    problem.addConstraint(f"b > 0 and 0 < {' + '.join(['a'] * 600)} != 600 * b  # generated")
    assert values(problem) == [(1, 2), (2, 1)]


def test_a_string_beyond_pythons_parser_is_named(problem):
    problem.addVariable("a", range(3))
    problem.addConstraint(" + ".join(["a"] * 50_000))
    with pytest.raises(sp.InputError, match="too long for Python to parse"):
        problem.getSolution()


def test_a_guard_spares_a_later_callable(problem):
    problem.addVariables("abc", range(3))
    problem.addConstraint(lambda a, b, c: a != b, "abc")
    problem.addConstraint(lambda a, b: 1 / (a - b) > 0, "ab")
    assert values(problem) == [v for v in product(range(3), repeat=3) if v[0] > v[1]]


@pytest.mark.parametrize("size", [3, 200])
def test_a_real_exception_reaches_the_user_unchanged(problem, size):
    error = LookupError("mine")

    def raises_on_one_tuple(a, b):
        if (a, b) == (1, 2):
            raise error
        return a < b < 3

    problem.addVariables("ab", range(size))
    problem.addConstraint(raises_on_one_tuple, "ab")
    with pytest.raises(LookupError) as caught:
        problem.getSolutions()
    assert caught.value is error


def test_a_spared_exception_keeps_nothing_alive():
    def solved():
        problem = ours.Problem()
        problem.addVariables("ab", range(5))
        problem.addConstraint(lambda a, b: a != b, "ab")
        problem.addConstraint(guarded := lambda a, b: 1 / (a - b) > 0, "ab")
        assert len(problem.getSolutions()) == 10
        return weakref.ref(guarded)

    callable_of_a_past_solve = solved()
    gc.collect()
    assert callable_of_a_past_solve() is None


def test_a_string_that_always_raises(problem):
    problem.addVariable("a", [1])
    problem.addConstraint("1 / 0 > 0")
    with pytest.raises(ZeroDivisionError):
        problem.getSolutions()


@pytest.mark.parametrize("level", ["auto", "rnic"])
def test_no_tuple_is_judged_twice_and_none_before_a_solve(level):
    calls = Counter()

    def counted(*row):
        calls[row] += 1
        return sum(row) % 7 == 0

    problem = ours.Problem(level=level)
    problem.addVariables("abcd", range(20))
    problem.addConstraint(counted, "abc")
    assert not calls
    assert len(problem.getSolutions()) == 20 * sum(sum(v) % 7 == 0 for v in product(range(20), repeat=3))
    assert set(calls.values()) == {1}


def test_the_iterator_is_lazy_and_takes_the_problem_as_it_was():
    problem = ours.Problem()
    problem.addVariables(range(30), range(10))
    problem.addConstraint(lambda *row: sum(row) % 2 == 0)
    solutions = problem.getSolutionIter()
    problem.addConstraint(lambda *row: False)
    assert len({tuple(s.values()) for s in islice(solutions, 5)}) == 5


def test_wide_constraints_prune_partial_assignments():
    """Each would take 10^12 tries or more if it were judged only at its last variable."""

    def increasing(*row):
        known = [(i, a) for i, a in enumerate(row) if a is not host.Unassigned]
        return all(b - a >= j - i for (i, a), (j, b) in zip([(-1, -1), *known], [*known, (12, 12)]))

    for made, domain, count in [
        (host.FunctionConstraint(increasing, assigned=False), range(12), 1),
        (host.MaxSumConstraint(0.5), [k / 2 for k in range(12)], 13),
        (host.SomeInSetConstraint({0}, 12), range(12), 1),
    ]:
        problem = ours.Problem()
        problem.addVariables(range(12), domain)
        problem.addConstraint(made)
        assert len(problem.getSolutions()) == count


def test_a_users_domain_class_reaches_their_constraint():
    class Priced(host.Domain):
        budget = 2

    class Affordable(host.Constraint):
        def __call__(self, variables, domains, assignments, forwardcheck=False):
            return sum(assignments.values()) <= domains["a"].budget

    problem = ours.Problem()
    problem.addVariables("ab", [1, 2])
    problem._variables["a"] = Priced([1, 2])  # python-constraint 1.4.0 would flatten it
    problem.addConstraint(Affordable())
    assert values(problem) == [(1, 1)]


def test_ordered_lists(problem):
    problem.addVariables("ab", [1, 2, 3])
    problem.addConstraint(["a < b", "b == 3"])
    assert sorted(problem.getSolutionsOrderedList(["b", "a"])) == [(3, 1), (3, 2)]
    listed, places, size = problem.getSolutionsAsListDict()
    assert (sorted(listed), size) == ([(1, 3), (2, 3)], 2)
    assert [places[each] for each in listed] == [0, 1]
    problem.addVariable("c", [0, 1])
    with pytest.raises(ValueError, match="duplicate"):
        problem.getSolutionsAsListDict(["a", "b"])


@pytest.mark.parametrize(
    ("made", "scope", "error", "cause"),
    [
        (lambda a: True, ["nope"], KeyError, "unknown variable 'nope'"),
        ("a < nope", None, KeyError, "unknown variable 'nope'"),
        ("a <", None, sp.InputError, "not a Python expression"),
        (ours.TableConstraint([(1, 2)]), ["a"], sp.InputError, "rows have 2 values"),
    ],
)
def test_bad_constraints_are_named(problem, made, scope, error, cause):
    problem.addVariable("a", [1])
    problem.addConstraint(made, scope)
    with pytest.raises(error, match=cause):
        problem.getSolutions()


def test_bad_arguments():
    with pytest.raises(sp.InputError, match="row 1"):
        ours.TableConstraint([(1, 2), (3,)])
    with pytest.raises(sp.InputError, match="row 0"):
        ours.TableConstraint([{"a": 1, "b": 2}])
    with pytest.raises(sp.InputError, match="unknown level"):
        ours.Problem(level="rnci")
    with pytest.raises(sp.InputError, match="expected a python-constraint Problem"):
        ours.preprocess({})


def test_preprocess_filters_and_leaves_the_original():
    problem = host.Problem()
    problem.addVariables("abc", range(4))
    problem.addConstraint(lambda a, b: a < b, "ab")
    problem.addConstraint(lambda a, b: a < b, "bc")
    filtered = ours.preprocess(problem, "gac")
    assert type(filtered) is host.Problem
    assert filtered._variables == {"a": [0, 1], "b": [1, 2], "c": [2, 3]}
    assert problem._variables["a"] == [0, 1, 2, 3]


def test_attach_prunes_below_the_root():
    class Counting(host.BacktrackingSolver):
        def getSolutionIter(self, domains, constraints, vconstraints):
            for name in domains:
                vconstraints[name].insert(0, (lambda *_: tried.append(1) or True, [name]))
            return super().getSolutionIter(domains, constraints, vconstraints)

    def nodes(way_in):
        tried.clear()
        problem = host.Problem(Counting())
        problem.addVariables(range(7), range(7))
        for i, j in product(range(7), repeat=2):
            if i < j:
                problem.addConstraint(lambda a, b, gap=j - i: abs(a - b) not in (0, gap), [i, j])
        assert len((way_in(problem, "sac") or problem).getSolutions()) == 40
        return len(tried)

    tried = []
    assert nodes(ours.attach) < 0.7 * nodes(ours.preprocess)


@pytest.mark.skipif(not hasattr(host, "ParallelSolver"), reason="python-constraint 1.4.0 has no such solver")
def test_strings_reach_the_parallel_solvers_processes():
    warnings.simplefilter("ignore")
    problem = ours.Problem(type("Own", (host.ParallelSolver,), {})(process_mode=True), "gac")
    problem.addVariables("ab", range(3))
    problem.addConstraint("b != 0 and a % b == 0")
    assert values(problem) == [(0, 1), (0, 2), (1, 1), (2, 1), (2, 2)]


def test_explain_speaks_in_strings_and_callables():
    def ordered(b, c):
        return b < c

    problem = ours.Problem()
    problem.addVariables("abcd", range(3))
    problem.addConstraint("a < b")
    problem.addConstraint(host.AllDifferentConstraint(), "ad")
    problem.addConstraint(ordered, "bc")
    assert ours.explain(problem) is None
    assert ours.explain(problem, "a", 1) == ["a < b", ordered]
    problem.addConstraint("c < 2")
    why = ours.explain(problem)
    assert why == ["a < b", ordered, "c < 2"]
    assert "ordered (line" in str(why)
