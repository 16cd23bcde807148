"""A level has only those constraints listed whose rows it can use, and removes the same for it."""

import random
from itertools import product

import pytest

import strongprop as sp
from strongprop.params import ENGINE


def sums(scopes, values=10):
    net = sp.Network()
    for name in sorted(set("".join(scopes))):
        net.add_variable(name, range(values))
    for i, scope in enumerate(scopes):
        net.add_linear(scope, range(1, len(scope) + 1), upper=70 + i)
    return net


@pytest.mark.parametrize("level", ["gac", "sac", "rnic", "r3c", "scdc", "pc"])
def test_sums_in_a_tree_are_not_listed(level):
    assert sp.enforce(sums(["abcde", "efghi", "ejklm"]), level).report.implicit == [0, 1, 2]


def test_sums_on_a_cycle_are_listed_for_a_level_on_rows():
    net = sums(["abcde", "defgh", "hijkl"])
    assert sp.enforce(net, "rnic").report.implicit == [2]
    assert sp.enforce(net, "sac").report.implicit == [0, 1, 2]


@pytest.mark.parametrize("level", ["gac", "nsac", "sac", "maxrpc", "r2c", "r3c", "rnic", "scdc", "pc"])
def test_what_is_not_listed_would_have_removed_nothing(level, monkeypatch):
    monkeypatch.setitem(vars(ENGINE), "trivial_work", 0)
    monkeypatch.setitem(vars(ENGINE), "small_matrix", 0)
    spared = 0
    for seed in range(60):
        rng, net, names, outcomes = random.Random(seed), sp.Network(), "abcdefghi", []
        for name in names:
            net.add_variable(name, range(rng.randint(2, 3)))
        for _ in range(5):
            scope, bound = rng.sample(names, rng.randint(2, 3)), rng.randint(0, 2)
            if (kind := rng.randrange(4)) == 0:
                net.add_table(scope, [r for r in product(range(3), repeat=len(scope)) if rng.random() < 0.7])
            elif kind == 1:
                net.add_all_different(scope)
            else:
                lower = bound if kind == 2 else None
                net.add_linear(scope, [rng.choice([-1, 1, 1, 2]) for _ in scope], lower=lower, upper=bound)
        for work in (0, 10**9):
            monkeypatch.setitem(vars(ENGINE), "unused_listing_work", work)
            out = sp.enforce(net, level)
            outcomes.append(([out.domain(name) for name in names], [sorted(out.rows(c)) for c in range(5)]))
            spared += len(out.report.implicit) * (1 if work == 0 else -1)
        assert outcomes[0] == outcomes[1], seed
    assert spared > 10
