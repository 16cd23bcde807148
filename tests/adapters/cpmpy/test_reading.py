"""What is read means what CPMpy's definitions say. No host takes part."""

import cpmpy as cp
import numpy as np
import pytest
from cpmpy.transformations.get_variables import get_variables
from cpmpy.transformations.normalize import toplevel_list
from cpmpy_models import RandomModel, brute_force

import strongprop as sp
from strongprop.adapters.cpmpy import preprocess
from strongprop.adapters.cpmpy.read.constraints import ConstraintReader
from strongprop.limits import WorkBudget
from strongprop.model.network import network_of


def reading_of(constraints):
    reader = ConstraintReader(constraints := toplevel_list(constraints), WorkBudget())
    reader.read(range(len(constraints)))
    return reader.reading()


def solutions_of(reading):
    return sorted(
        tuple([each[x.name] for x in reading.originals]) for each in sp.solutions(network_of(reading.model))
    )


@pytest.mark.parametrize("start", range(0, 400, 100))
def test_a_random_constraint_is_read_exactly_or_not_at_all(start):
    read = 0
    for seed in range(start, start + 100):
        constraint = RandomModel(seed).truth(2 + seed % 2)
        if (reading := reading_of(constraint)) is not None and not reading.unread:
            assert {x.name for x in reading.originals} == {x.name for x in get_variables(constraint)}
            assert solutions_of(reading) == brute_force(constraint, reading.originals), (seed, constraint)
            read += 1
    assert read > 85


def test_division_rounds_towards_zero_and_is_false_where_undefined():
    x, y = cp.intvar(-3, -3), cp.intvar(0, 2)
    assert solutions_of(reading_of([x // y == -1, x % y == -1])) == [(-3, 2)]
    assert solutions_of(reading_of(~(x // y == -1))) == [(-3, 0), (-3, 1)]
    assert solutions_of(reading_of(x // y != -1)) == [(-3, 1)]


def test_a_nested_constraint_is_no_fact():
    x, b = cp.intvar(0, 2, shape=3), cp.boolvar()
    for nested in cp.Table(x, [[0, 1, 2]]), cp.Circuit(x), cp.Element([5, 6], x[0]) == x[1], 1 // x[2] > 5:
        for constraint in b.implies(nested), b == nested, ~nested, b | nested:
            variables = get_variables(constraint)
            written = preprocess(cp.Model(constraint), "sac").model.constraints
            assert brute_force(written, variables) == brute_force(constraint, variables)


def test_what_is_not_read_passes_through():
    class Loose(cp.AllDifferent):
        def value(self):
            return True

    x, vast = cp.intvar(0, 1, shape=3), cp.intvar(0, 2**70)
    deep = x[0]
    for _ in range(150):
        deep = -deep
    unread = [
        Loose(x),
        cp.DirectConstraint("AddAllDifferent", x),
        x[0] < vast,
        x[1] <= 0.5,
        deep == 1,
        cp.Among(x, [1, 1]) == 2,
        cp.Regular(x, [(0, 0, 0), (0, 0, 1)], 0, [1]),
        cp.ShortTable(x, np.array([["*", "0", "1"]])),
    ]
    pre = preprocess(cp.Model(unread, x[0] == x[1]), "sac", keep="optimum")
    assert not pre.infeasible and "Constraints left to the host alone: 8." in pre.report.notes
    assert {id(c) for c in unread} <= set(map(id, pre.model.constraints))


def test_a_wide_variable_is_read_with_its_listed_values():
    kind, price, size = cp.intvar(0, 2), cp.intvar(0, 10**9), cp.intvar(0, 10**9)
    reading = reading_of([cp.Table([kind, price], [[0, 5], [1, 10**8], [2, -1]]), cp.InDomain(size, [7, 9])])
    assert solutions_of(reading) == [(0, 5, 7), (0, 5, 9), (1, 10**8, 7), (1, 10**8, 9)]
