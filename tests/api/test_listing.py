"""Solutions in an order, and the memory that functions take."""

import random
from collections import Counter
from itertools import product

import numpy as np
import pytest

import strongprop as sp
from strongprop.api.listing import Listing, ListingOrder
from strongprop.engine.loader import Need
from strongprop.engine.state import Engine
from strongprop.model.network import model_of
from strongprop.params import ENGINE


def network(sizes, *constraints):
    net = sp.Network()
    for x, size in enumerate(sizes):
        net.add_variable(x, range(size))
    for scope, function in constraints:
        net.add_predicate(scope, function)
    return net


def rows(batches):
    return [tuple(row) for batch in batches for row in batch.tolist()]


@pytest.mark.parametrize("level", ["auto", "sac"])
def test_a_binding_order_gives_the_lexicographic_order(level):
    rng = random.Random(0)
    for _ in range(60):
        sizes = [rng.randint(1, 4) for _ in range(5)]
        constraints = [(rng.sample(range(5), 3), lambda a, b, c: (a + 2 * b + c) % 3) for _ in range(2)]
        order = ListingOrder(
            rng.sample(range(5), 5), rng.sample(range(5), rng.randint(0, 5)), is_binding=True
        )
        expected = sorted(
            (
                row
                for row in product(*map(range, sizes))
                if all(f(*[row[x] for x in s]) for s, f in constraints)
            ),
            key=lambda row, order=order: [
                row[x] if x in order.ascending else -row[x] for x in order.variables
            ],
        )
        listing = Listing(model_of(network(sizes, *constraints)), level)
        assert rows(listing.at_once(order, lambda batch: batch)) == expected
        assert rows(listing.in_turn(order, skip=3)) == expected[3:]
        first = listing.first(order)
        assert rows([] if first is None else [first]) == expected[:1]


def test_only_the_rows_that_fit_the_spare_cells_are_kept(monkeypatch):
    monkeypatch.setitem(vars(ENGINE), "cells_at_once", 3000)
    calls = Counter()

    def loose(*row):
        calls[row] += 1
        return sum(row) != 40

    engine = Engine(model_of(network([30] * 3, ([0, 1, 2], loose), ([2, 1, 0], lambda a, b, c: a == b + c))))
    engine.loader.spare_cells = 10_000
    engine.loader.post_all()
    engine.kernel.propagate()
    engine.loader.list_more(Need.SMALL, work=1e9)
    assert (engine.loader.listed, engine.loader.has_pending) == ({1}, False)
    assert rows([engine.rows(1)]) == [(a, b, c) for a, b, c in product(range(30), repeat=3) if a == b + c]
    assert engine.loader.accepts(np.array([[10, 9, 19]], dtype=np.int32))
    assert not engine.loader.accepts(np.array([[10, 10, 20]], dtype=np.int32))
    assert len(calls) == 30**3 and set(calls.values()) == {1}


def test_verdicts_stay_right_when_there_are_too_many_to_remember():
    net = network(
        [200] * 3, ([0, 1, 2], lambda a, b, c: (a + 3 * b + 7 * c) % 11 == 0), ([0], lambda a: a < 2)
    )
    found = {tuple(solution.values()) for solution in sp.solutions(net, limits=sp.Limits(rows=1000))}
    assert found == {
        (a, b, c) for a, b, c in product(range(2), range(200), range(200)) if (a + 3 * b + 7 * c) % 11 == 0
    }
