"""Random CPMpy models, and their solutions by CPMpy's own definitions."""

import operator
import random
from importlib.util import find_spec
from itertools import product

import cpmpy as cp
import numpy as np
import pytest
from cpmpy.expressions.utils import argval
from cpmpy.transformations.get_variables import get_variables
from cpmpy.transformations.normalize import toplevel_list

_PACKAGES = {
    "ortools": ["ortools"],
    "choco": ["pychoco"],
    "pumpkin": ["pumpkin_solver"],
    "highs": ["highspy"],
    "pysat": ["pysat", "pypblib", "pindakaas"],  # without the last two, CPMpy gives it no integers
}
_COMPARISONS = operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge


def hosts(*names):
    def param(name):
        missing = [package for package in _PACKAGES[name] if not find_spec(package)]
        return pytest.param(name, marks=pytest.mark.skipif(bool(missing), reason=f"it needs {missing}"))

    return pytest.mark.parametrize("host", list(map(param, names or _PACKAGES)))


def holds(constraints):
    return all(argval(c) for c in toplevel_list(constraints))


def brute_force(constraints, variables):
    """The values of these variables in each solution. The constraints may have others."""
    names, found = {x.name for x in variables}, []
    every = [*variables, *[x for x in get_variables(constraints) if x.name not in names]]
    constraints = toplevel_list(constraints)
    for values in product(*[(False, True) if x.is_bool() else range(x.lb, x.ub + 1) for x in every]):
        for x, a in zip(every, values):
            x._value = a
        if all(map(argval, constraints)):
            found.append(values[: len(variables)])
    for x in every:
        x.clear()
    return found


def listed(model_or_solver, variables, **options):
    found = []
    model_or_solver.solveAll(display=lambda: found.append(tuple([x.value() for x in variables])), **options)
    return sorted(found)


class RandomModel:
    """Over three integers and two Booleans."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.integers = [
            cp.intvar(low := rng.choice([-2, -1, 0, 0]), low + rng.randint(2, 3)) for _ in range(3)
        ]
        self.booleans = [cp.boolvar(), cp.boolvar()]
        self.variables = self.integers + self.booleans

    def table(self, terms=None):
        rng = self.rng
        terms = terms or rng.sample(self.variables, rng.randint(2, 3))
        spans = [range(x.lb, x.ub + 1) if hasattr(x, "lb") else range(-1, 3) for x in terms]
        rows = list(product(*spans))
        rows = rng.sample(rows, max(1, int(len(rows) * rng.choice([0.3, 0.5, 0.8]))))
        return rng.choice([cp.Table, cp.Table, cp.NegativeTable])(terms, rows)

    def differ(self):
        """As tables."""
        pairs = [self.integers[:2], self.integers[1:], self.integers[::2]]
        return [
            cp.NegativeTable(pair, [[a, a] for a in range(-2, 4)]) for pair in pairs[self.rng.randrange(2) :]
        ]

    def plain(self):
        """What every host takes, and gets right."""
        rng, (x, y, z), (p, q) = self.rng, self.rng.sample(self.integers, 3), self.booleans
        others = [
            x != y,
            x < z,
            p | q,
            p.implies(y > 0),
            (z == 1) | ~q,
            cp.InDomain(x, [-2, 0, 2]),
            y >= y.lb,
        ]
        constraints = [self.table() for _ in range(rng.randint(1, 3))] + rng.sample(others, rng.randrange(3))
        return constraints + (self.differ() if rng.random() < 0.4 else [])

    def terms(self, count, depth):
        return [self.term(depth) for _ in range(count)]

    def term(self, depth):
        rng = self.rng
        if depth <= 0 or rng.random() < 0.4:
            return rng.choice(self.integers)
        a, b, c = self.terms(3, depth - 1)
        return rng.choice(
            [
                lambda: a + b,
                lambda: a - rng.randint(1, 2),
                lambda: -a,
                lambda: 2 * a - 3 * b + c,
                lambda: a * b,
                lambda: a // b,
                lambda: a % b,
                lambda: 3 // a,
                lambda: a % -2,
                lambda: a ** rng.choice([0, 2, 3]),
                lambda: cp.Abs(a),
                lambda: cp.Minimum([a, b, 1]),
                lambda: cp.Maximum([a, b]),
                lambda: cp.Element([2, -1, 0], a + 0 * b),
                lambda: cp.Element(np.array([1, 0]), rng.choice(self.integers)),
                lambda: cp.Element([*self.integers[:2], 1], a + 1),
                lambda: cp.cpm_array([[0, 1, 2], [2, 0, -1]])[self.integers[0], self.integers[1]],
                lambda: cp.Count([a, b, 1], c),
                lambda: cp.Among([a, b, c], [0, 2]),
                lambda: cp.NValue([a, b, c]),
                lambda: cp.NValueExcept([a, b, c], 0),
                lambda: a + self.truth(depth - 1),
                lambda: a + ~self.booleans[0],
            ]
        )()

    def truth(self, depth):
        rng = self.rng
        if depth <= 0:
            return rng.choice([*self.booleans, ~self.booleans[1], self.integers[0] > 0])
        if rng.random() < 0.3:
            return rng.choice(_COMPARISONS)(self.term(depth), rng.choice([self.term(depth - 1), 0, 1]))
        if rng.random() < 0.55:
            return self.global_constraint(depth - 1)
        p, q, r = [self.truth(rng.randrange(depth)) for _ in range(3)]
        return rng.choice(
            [~p, p & q, p | q, p.implies(q), p == q, p != q, cp.Xor([p, q, r]), cp.IfThenElse(p, q, r)]
        )

    def global_constraint(self, depth):
        rng, (x, y, z) = self.rng, self.integers
        a, b, c = terms = self.terms(3, depth) if rng.random() < 0.5 else rng.sample(self.integers, 3)
        arcs = [("a", 0, "a"), ("a", 1, "b"), ("b", 0, "b"), ("b", -1, "a"), ("b", 2, "b")]
        return rng.choice(
            [
                lambda: self.table([a, b]),
                lambda: self.table([a, 1, a, ~self.booleans[0]]),
                lambda: ~self.table([a, b]),
                lambda: (~self.booleans[0]).implies(self.table([a, b])),
                lambda: self.booleans[1].implies(~self.table([a, self.booleans[1]])),
                lambda: cp.ShortTable(terms, [[0, "*", 1], ["*", "*", 0], [1, 1, "*"]]),
                lambda: cp.InDomain(a, [-1, 1, 2]),
                lambda: cp.AllDifferent(terms),
                lambda: cp.AllDifferentExcept0(terms),
                lambda: cp.AllDifferentExceptN(terms, [1, -1]),
                lambda: cp.AllEqual(terms),
                lambda: cp.AllEqualExceptN(terms, [0]),
                lambda: rng.choice([cp.Increasing, cp.IncreasingStrict, cp.Decreasing, cp.DecreasingStrict])(
                    terms
                ),
                lambda: rng.choice([cp.LexLess, cp.LexLessEq])([a, b], [c, x]),
                lambda: rng.choice([cp.LexChainLess, cp.LexChainLessEq])([[a, b], [c, x], [y, z]]),
                lambda: cp.Regular(terms, arcs, "a", ["b"]),
                lambda: cp.MDD(
                    [a, b], [("r", 0, "m"), ("r", 1, "n"), ("m", 1, "t"), ("n", 0, "t"), ("n", 1, "t")]
                ),
                lambda: cp.Circuit(terms),
                lambda: cp.Inverse([a, b], [c, x]),
                lambda: cp.Precedence(terms, [0, 1, 2]),
                lambda: cp.GlobalCardinalityCount([a, b, x], [0, 1], [c, 1], closed=rng.random() < 0.5),
                lambda: cp.NoOverlap([a, b], [c, 1]),
                lambda: cp.NoOverlap([a, b], [1, 0], [c, b]),
                lambda: cp.Cumulative([a, b, 0], [2, x, 1], None, [1, 1, y], c),
                lambda: cp.Element([x, 1, y], a + 1) == b,
            ]
        )()
