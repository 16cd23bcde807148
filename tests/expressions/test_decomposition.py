"""Sums, selections and products over integers, against their definitions."""

import math
import random
from itertools import product

import pytest

import strongprop as sp
from strongprop.expressions import (
    Affine,
    Decomposer,
    Var,
    call,
    post_within,
    select,
)
from strongprop.model.indexed import Model
from strongprop.model.network import network_of
from strongprop.params import FLATTENING


def decomposer_over(domains):
    model = Model()
    for i, values in enumerate(domains):
        model.add_variable(i, values)
    return Decomposer(model, lambda values: model.add_variable(object(), values, auxiliary=True))


def solutions(decomposer):
    return sorted(tuple(found.values()) for found in sp.solutions(network_of(decomposer.model)))


def switched_case(rng):
    """Two switches and four other variables."""
    domains = [rng.choice([[0, 1], [0, 1], [0], [1]]) for _ in range(2)]
    domains += [sorted(rng.sample(range(-2, 4), rng.randint(1, 3))) for _ in range(4)]
    return domains, [(rng.randrange(2), rng.randrange(2)) for _ in range(rng.randint(0, 2))]


def is_off(when, values):
    return any(values[x] != on for x, on in when)


def test_a_sum_holds_unless_a_switch_is_off():
    rng = random.Random(0)
    for _ in range(300):
        domains, when = switched_case(rng)
        scope = tuple(rng.choices(range(6), k=rng.randint(0, 4)))
        weights = tuple(rng.choices(range(-3, 4), k=len(scope)))
        ends = sorted(rng.sample([-99, *range(-8, 9, 2), 99], 2 * rng.randint(0, 3)))
        spans = list(zip(ends[::2], ends[1::2]))
        decomposer = decomposer_over(domains)
        total = Affine.sum([(Affine(((x, 1),)), k) for x, k in zip(scope, weights)], 1)
        post_within(decomposer.model, total, spans, when)
        allowed = {a - 1 for low, high in spans for a in range(low, high + 1)}
        assert solutions(decomposer) == [
            v
            for v in product(*domains)
            if is_off(when, v) or sum(k * v[x] for k, x in zip(weights, scope)) in allowed
        ]


@pytest.mark.parametrize("largest", [0, 10**6])
def test_the_selected_cell_equals_the_value_unless_a_switch_is_off(monkeypatch, largest):
    monkeypatch.setitem(vars(FLATTENING), "largest_short_table", largest)
    rng = random.Random(largest)

    def term():
        x, k = rng.randrange(6), rng.randint(-1, 2)
        plain = Var(x), lambda v: v[x]
        return rng.choice([(k, lambda v: k), plain, plain, (call("sub", k, Var(x)), lambda v: k - v[x])])

    for _ in range(300):
        domains, when = switched_case(rng)
        (index, index_in), (value, value_in), *items = [term() for _ in range(rng.randint(3, 6))]
        decomposer = decomposer_over(domains)
        select(decomposer, [index], {(i,): item for i, (item, _) in enumerate(items)}, value, when)
        assert solutions(decomposer) == [
            v
            for v in product(*domains)
            if is_off(when, v)
            or any(index_in(v) == i and f(v) == value_in(v) for i, (_, f) in enumerate(items))
        ]


def test_a_long_product_keeps_each_solution_once(monkeypatch):
    monkeypatch.setitem(vars(FLATTENING), "small_table", 0)
    rng, cut = random.Random(1), 0
    for _ in range(150):
        domains = [sorted(rng.sample(range(-3, 6), 4)) for _ in range(5)]
        name, signs = rng.choice([("le", (-1, 0)), ("gt", (1,)), ("eq", (0,)), ("ne", (-1, 1))])
        limit = rng.choice([Var(4), 0, 12, -6])
        decomposer = decomposer_over(domains)
        decomposer.require(call(name, call("mul", *map(Var, range(4))), limit))
        cut += any(fold and fold.layers for fold in decomposer._mdds.folds.values())
        gaps = {v: math.prod(v[:4]) - (v[4] if limit == Var(4) else limit) for v in product(*domains)}
        assert solutions(decomposer) == [v for v, gap in gaps.items() if (gap > 0) - (gap < 0) in signs]
    assert cut > 30


def test_a_long_product_under_a_bound_prunes_before_any_search():
    decomposer = decomposer_over([range(2, 33)] * 6)
    decomposer.require(call("le", call("mul", *map(Var, range(6))), 200))
    assert sp.enforce(network_of(decomposer.model), "gac").domain(0) == [2, 3, 4, 5, 6]
