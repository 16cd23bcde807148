"""Brute force confirms every domain after every step of a random order, and every reason."""

import random
from itertools import count

import pytest
from clause_problems import random_product_line

import strongprop as sp
from strongprop.limits import Clock, Stopped

MIXED = ([False, True], [0, 1, 2], [5, -1, 2, 0], [7])


def assert_exact(order, line, kept):
    solutions = line.solutions(within=kept.items())
    expected = {
        x: [a for a in values if any(v[x] == a for v in solutions)] for x, values in enumerate(line.domains)
    }
    assert order.domains() == expected == {x: order.domain(x) for x in expected}


def assert_explained(order, line, kept, x, a):
    why = order.why_not(x, a)
    assert (why is None) == (a in order.domain(x))
    if why is not None:
        within = [(x, [a]), *((y, kept[y]) for y in why.choices)]
        line.assert_minimal(why.constraints, within)
        for i in range(1, len(within)):  # even all the constraints need each choice
            assert line.solutions(within=within[:i] + within[i + 1 :])
        assert why.minimal and all(f"rule {c}" in str(why) for c in why.constraints)


@pytest.mark.parametrize("seed", range(60))
def test_choices_exclusions_and_retractions_in_any_order(seed):
    rng = random.Random(seed)
    line = random_product_line(seed, MIXED, 6) if seed % 2 else random_product_line(seed)
    order, kept = sp.Configurator(line.network), {}
    for _ in range(16):
        assert_exact(order, line, kept)
        x = rng.randrange(len(line.domains))
        a, step = rng.choice(line.domains[x]), rng.choice([order.choose, order.exclude, order.retract])
        assert_explained(order, line, kept, x, a)
        if step == order.retract:
            assert step(x) == (kept.pop(x, None) is not None)
            continue
        wanted = {**kept, x: [b for b in kept.get(x, line.domains[x]) if (b == a) == (step == order.choose)]}
        is_possible = bool(line.solutions(within=wanted.items()))
        assert step(x, a) == is_possible
        kept = wanted if is_possible else kept


def sizes():
    net = sp.Network()
    net.add_variable("rider", range(1000, 1200))
    net.add_variable("frame", ["S", "M", "L"])
    net.add_table(["rider", "frame"], [(h, "SML"[(h - 1000) // 70]) for h in range(1000, 1200)], name="fit")
    return net


def test_a_wide_domain_and_a_reason_in_words():
    order = sp.Configurator(net := sizes())
    net.add_table(["frame"], [("S",)])
    order.domains()["frame"].clear()
    assert order.exclude("frame", "L") and order.domain("rider") == list(range(1000, 1140))
    assert str(order.why_not("rider", 1199)).splitlines()[1:] == ["  the choice that frame is not L", "  fit"]
    assert order.choose("rider", 1100) and order.domains() == {"rider": [1100], "frame": ["M"]}
    assert order.retract("rider") and order.retract("frame") and len(order.domain("rider")) == 200


def test_a_time_limit_at_any_moment_changes_nothing(monkeypatch):
    line = random_product_line(4)
    order, kept = sp.Configurator(line.network), {}
    assume = order._maintainer.assume

    def late(*arguments):
        assume(*arguments)
        raise Stopped

    for x in (x for x in range(len(line.domains)) if len(order.domain(x)) > 1):
        with monkeypatch.context() as patch, pytest.raises(sp.LimitError, match="nothing was changed"):
            patch.setattr(order._maintainer, "assume", late)
            order.choose(x, False)
        assert_exact(order, line, kept)
        assert order.choose(x, True)
        assert_exact(order, line, kept := {**kept, x: [True]})
    assert kept

    x, check = len(line.domains) - 1, Clock.check
    gone = not order.domain(x)[0]
    for checks in count():
        left = iter(range(checks))
        monkeypatch.setattr(
            Clock, "check", lambda c, left=left: check(c if next(left, -1) >= 0 else Clock(0))
        )
        try:
            why = order.why_not(x, gone)
        except sp.LimitError:
            continue
        assert not line.solutions(why.constraints, [(x, [gone]), *((y, kept[y]) for y in why.choices)])
        if why.minimal:
            break


def test_bad_input_is_named():
    order = sp.Configurator(sizes())
    for call in (order.choose, order.exclude, order.why_not):
        with pytest.raises(sp.InputError, match="'XL' is not in the domain of 'frame'"):
            call("frame", "XL")
    for call in (order.retract, order.domain):
        with pytest.raises(sp.InputError, match="unknown variable 'bell'"):
            call("bell")
    with pytest.raises(sp.LimitError, match="time limit"):
        sp.Configurator(sizes(), time_limit=0)
