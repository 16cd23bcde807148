"""Brute force confirms each answer: infeasible as it stands, and feasible without any one member."""

import random
import subprocess
import sys
from dataclasses import replace
from itertools import count

import pytest
from clause_problems import random_product_line
from problems import Problem, pigeons, tight_problem

import strongprop as sp
from strongprop.limits import Clock
from strongprop.model.network import model_of
from strongprop.mus import hosts, provers
from strongprop.mus.implications import ImplicationGraph


def is_feasible(problem, positions, domains=None):
    return bool(Problem(domains or problem.domains, [problem.relations[c] for c in positions]).solutions())


def assert_minimal(problem, why, domains=None):
    assert why.minimal
    assert not is_feasible(problem, why, domains)
    assert all(is_feasible(problem, set(why) - {c}, domains) for c in why)


def test_why_there_is_no_solution():
    problems = [tight_problem(seed) for seed in range(80)]
    answers = [sp.explain(problem.network()) for problem in problems]
    for problem, why in zip(problems, answers):
        assert (why is None) == bool(problem.solutions())
        if why is not None:
            assert_minimal(problem, why)
    assert 10 < answers.count(None) < 70


@pytest.mark.parametrize("seed", range(25))
def test_why_a_value_is_in_no_solution(seed):
    problem = tight_problem(seed)
    for a in problem.domains[0]:
        why, domains = sp.explain(problem.network(), 0, a), [{a}, *problem.domains[1:]]
        assert (why is None) == is_feasible(problem, range(len(problem.relations)), domains)
        if why is not None:
            assert_minimal(problem, why, domains)


def test_a_time_limit_at_any_moment_gives_a_refuting_set_that_says_it_may_not_be_minimal(monkeypatch):
    problem, check, outcomes = pigeons(4), Clock.check, []
    problem.relations.append(((0,), {(0,), (1,), (2,)}))
    for checks in count():
        left = iter(range(checks))
        monkeypatch.setattr(
            Clock, "check", lambda c, left=left: check(c if next(left, -1) >= 0 else Clock(0))
        )
        try:
            why = sp.explain(problem.network())
        except sp.LimitError:
            outcomes.append("unsettled")
            continue
        assert not is_feasible(problem, why)
        if why.minimal:
            break
        assert "may not be minimal" in str(why)
        outcomes.append("cut short")
    assert set(outcomes) == {"unsettled", "cut short"}


def test_a_search_that_is_interrupted_goes_on_rightly_where_no_host_comes(monkeypatch):
    monkeypatch.setattr(provers, "EXPLAIN", replace(provers.EXPLAIN, first_turn=20))
    for problem in map(tight_problem, range(40)):
        why = sp.explain(problem.network())
        assert (why is None) == bool(problem.solutions())
        if why is not None:
            assert_minimal(problem, why)


def test_the_host_need_not_be_installed(monkeypatch):
    monkeypatch.setitem(vars(hosts.EXPLAIN), "import_work", 0)
    monkeypatch.setitem(sys.modules, hosts._PLUG_IN, None)
    assert_minimal(pigeons(5), sp.explain(pigeons(5).network()))


def test_an_easy_question_imports_no_host(tmp_path):
    code = """
import sys, strongprop as sp
net = sp.Network()
for x in range(30):
    net.add_variable(x, range(5))
for x in range(29):
    net.add_linear([x, x + 1], [1, -1], upper=-1)
assert len(sp.explain(net)) == 5 and "ortools" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True, cwd=tmp_path)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [((0,), "both a name and a value"), ((0, 9), "9 is not in the domain"), ((9, 0), "9")],
)
def test_a_bad_question_is_named(arguments, cause):
    with pytest.raises(sp.InputError, match=cause):
        sp.explain(pigeons(3).network(), *arguments)


@pytest.mark.parametrize("seed", range(60))
def test_the_implication_graph_refutes_just_what_has_no_solution(seed):
    rng, line, clock = random.Random(seed), random_product_line(seed), Clock()
    model, everything = model_of(line.network), range(len(line.rules))
    graph = ImplicationGraph(model, everything, clock, sp.Limits())
    for _ in range(10):
        assumed = [(rng.randrange(len(line.domains)), rng.randrange(2)) for _ in range(rng.randrange(4))]
        within = [(x, [line.domains[x][a]]) for x, a in assumed]
        core = graph.core(assumed, clock)
        assert (core is None) == bool(line.solutions(everything, within))
        assert core is None or not line.solutions(core, within)
        if (why := sp.explain(line.network, *[*within[0][:1], *within[0][1]] if within else ())) is not None:
            line.assert_minimal(why, within[:1])


def test_an_explanation_uses_names_and_puts_clauses_in_words():
    net = sp.Network()
    for name in "abc":
        net.add_variable(name, [False, True])
    net.add_table("ab", [(True, False)], allowed=False)
    net.add_table("bc", [(True, True)], allowed=False)
    net.add_table("c", [(True,)], name="the law\x1b")
    lines = str(sp.explain(net, "a", True)).splitlines()[1:]
    assert lines == ["  0: a requires b", "  1: b and c cannot go together", "  the law\\x1b"]


def test_a_memory_limit_is_not_passed_on_to_a_host_that_ignores_it():
    net = sp.Network()
    for name in "abc":
        net.add_variable(name, range(60))
    net.add_table("abc", [(a, b, (a + b) % 60) for a in range(60) for b in range(60)])
    with pytest.raises(sp.LimitError, match="memory limit"):
        sp.explain(net, limits=sp.Limits(memory=1000))


def test_the_systems_refusal_of_memory_is_a_limit():
    def greedy(_):
        raise MemoryError

    net = sp.Network()
    net.add_variable("x", range(3))
    net.add_predicate("x", greedy)
    with pytest.raises(sp.LimitError, match="no more memory"):
        sp.explain(net)
