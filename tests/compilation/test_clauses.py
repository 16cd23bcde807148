import math
import random
from itertools import combinations, product

import pytest
from compilation.plain import tune
from problems import as_tuples

import strongprop as sp
from strongprop.compilation.clauses import simplify_clauses
from strongprop.limits import Clock, Memory
from strongprop.params import COMPILATION


def network(n, clauses):
    """A literal is a variable and its value. Some domains are reversed, so that no position means true."""
    net = sp.Network()
    for x in range(n):
        net.add_variable(x, [True, False] if x % 3 == 2 else [False, True])
    for clause in clauses:
        net.add_table([x for x, _ in clause], [[not a for _, a in clause]], allowed=False)
    return net


def exactly_one(literals):
    return [literals, *[[(x, not a), (y, not b)] for (x, a), (y, b) in combinations(literals, 2)]]


def random_clauses(rng, n):
    def literals(k):
        return [(x, rng.random() < 0.5) for x in rng.sample(range(n), k)]

    clauses = [literals(rng.choice([1, *[2] * 8, *[3] * 8, 4, 5])) for _ in range(rng.randint(0, 2 * n))]
    for _ in range(rng.choice([0, 1, 1, 2, 3])):
        clauses += exactly_one(literals(rng.randint(2, 5)))
    clauses += [
        clause + literals(1) for clause in clauses if rng.random() < 0.2
    ]  # which may repeat a variable
    return rng.sample(clauses, len(clauses))


@pytest.mark.parametrize("work", [0, 10, 2000], ids=["no work", "cut short", "to the end"])
def test_simplifying_keeps_every_solution(work, monkeypatch):
    tune(monkeypatch, COMPILATION, simplifying_work=work)
    for seed in range(250):
        rng = random.Random(seed)
        clauses = random_clauses(rng, n := rng.randint(5, 9))
        net, most = network(n, clauses), rng.choice([2, n])
        net.add_linear(range(4), [1] * 4, upper=most)
        expected = [
            values
            for values in product([False, True], repeat=n)
            if sum(values[:4]) <= most and all(any(values[x] == a for x, a in clause) for clause in clauses)
        ]
        assert as_tuples(sp.Space(net)) == expected and sp.count(net) == len(expected)
        assert net.constraint_count == len(clauses) + 1


def scopes_left(n, clauses):
    model = simplify_clauses(network(n, clauses)._model, Clock(), Memory(2**30), math.inf)
    return sorted(sorted(c.scope) for c in model.constraints)


def test_what_is_simplified():
    def implies(x, y):
        return [(x, False), (y, True)]

    assert scopes_left(30, exactly_one([(x, True) for x in range(30)])) == [list(range(30))]
    assert scopes_left(3, [implies(0, 1), implies(1, 2), implies(0, 2)]) == [[0, 1], [1, 2]]
    assert scopes_left(4, [implies(0, 1), implies(1, 2), implies(2, 0), implies(2, 3)]) == [
        [0, 1],
        [0, 2],
        [0, 3],
    ]
    assert scopes_left(2, [implies(0, 1), [(0, False), (1, False)]]) == [[0]]
    assert scopes_left(3, [[(0, True), (1, True), (2, a)] for a in (False, True)]) == [[0, 1]]


def test_an_empty_clause_leaves_no_solution():
    net = network(2, [[(0, True), (1, True)], []])
    assert sp.Space(net).count() == sp.count(net) == 0


def test_a_time_limit_covers_simplifying():
    with pytest.raises(sp.LimitError, match="the time limit"):
        sp.Space(network(30, exactly_one([(x, True) for x in range(30)])), time_limit=0)
