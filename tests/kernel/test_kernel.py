"""No argument from Python can crash the kernel. CI runs this under the sanitizers too."""

import os
import random
from contextlib import suppress

import numpy as np
import pytest

from strongprop import kernel

REFUSALS = (ValueError, TypeError, IndexError, RuntimeError, kernel.Stopped)


def random_calls(rng, engine, kept):
    def number():
        return rng.choice([0, 0, 1, 1, 2, 2, 3, 3, 4, 5, -1, -2, 64, 70, 2**31 - 1, -(2**31), 2**40])

    def numbers():
        return rng.choice(
            [rng.sample(range(4), rng.randint(1, 3)), [number() for _ in range(rng.randint(0, 3))]]
        )

    def rows(arity):
        cells = rng.choices([0, 1, 2] * 30 + [-1, -1, -2, 3, 2**30], k=rng.randint(0, 12) * arity)
        return np.array(cells, dtype=np.int32).reshape(len(cells) // max(arity, 1), arity)

    def member(enumeration):
        return rng.choice(list(enumeration))

    scope, ids = numbers(), [rng.choice([0, 1, 2, 3, 4, -1, 2**30])]
    books = [kernel.Codebook(np.arange(rng.choice([3] * 9 + [2]))) for _ in scope]
    domains = [tuple(range(rng.choice([3] * 9 + [0, 4]))) for _ in scope]
    oracle = kernel.Oracle(lambda *a: sum(a) != 2 or engine.depth(), domains, None, rng.random() < 0.5, 1)
    mask = np.array(rng.choices([True, True, False], k=9)).reshape(rng.choice([(3, 3), (3, 3), (1, 9)]))
    other = rng.choice([engine, engine, engine, kernel.Engine([2]), *kept["engines"]])
    return [
        lambda: engine.add_tables(ids, [scope], rows(len(scope)), rng.random() < 0.8),
        lambda: engine.add_tables(numbers(), [scope], rows(2), True),
        lambda: engine.add_clauses(
            np.int32(ids),
            np.int64([rng.choice([len(scope)] * 3 + [-1, 9])]),
            np.array(scope).astype(np.int32),
            rows(len(scope))[0],
        ),
        lambda: kept["witnesses"].append(kernel.Witnesses(engine)),
        lambda: rng.choice(kept["witnesses"]).add([rng.randrange(3) for _ in range(3)] + [number()]),
        lambda: ((each := rng.choice(kept["witnesses"])).steering(), each.lacking(), each.extend(300)),
        lambda: rng.choice(kept["witnesses"]).review(),
        lambda: kernel.Hypergraph([scope, numbers()], numbers()).reduce(numbers(), number(), True),
        lambda: (
            (graph := kernel.Hypergraph([scope, numbers()], ())).wide_overlaps(c := number())
            + graph.reduce_around(c)
        ),
        lambda: kernel.rows_of(mask.ravel(), [numbers(), numbers()]),
        lambda: engine.add_matrices(ids, [scope], mask),
        lambda: engine.add_all_different(ids, [scope], books),
        lambda: engine.add_linear(
            ids, [scope], books, [number() << rng.choice([0, 22]) for _ in scope], 0, 4
        ),
        lambda: engine.add_predicates(ids, [scope], oracle, rng.random() < 0.2),
        lambda: engine.tabulate(oracle, [numbers() for _ in scope]),
        engine.push,
        engine.pop,
        engine.propagate,
        engine.counts,
        lambda: engine.assign(number(), number()),
        lambda: engine.remove(number(), numbers()),
        lambda: engine.remove_rows(number(), numbers()),
        lambda: (engine.domain(x := number()), engine.first(x), engine.neighbours(x)),
        lambda: engine.project(number(), numbers()),
        lambda: engine.changes_since(number()),
        lambda: engine.choose_variable(member(kernel.Order)),
        lambda: engine.limit_work(rng.choice([engine.work() + 50, 2**62, 2**62])),
        lambda: engine.revise_paths(number(), member(kernel.PathRule)),
        lambda: engine.probe(
            numbers(), member(kernel.Region), numbers(), member(kernel.Test), member(kernel.Trigger), True
        ),
        lambda: kept["engines"].append(engine.copy()),
        lambda: engine.absorb(other, number()),
        lambda: kept["blocks"].append(kernel.Overlap(engine, number(), number(), numbers())),
        lambda: kept["blocks"].append(kernel.Subproblem(engine, scope, scope[:2], rng.random() < 0.5)),
        lambda: rng.choice(kept["blocks"]).revise(other),
        lambda: kept["blocks"].extend(kernel.Subproblem.make_each(engine, [(scope, numbers(), True)] * 2)),
        lambda: kernel.Subproblem.revise_each(other, rng.choices([*kept["blocks"], None], k=2)),
        lambda: kernel.connected_cores([numbers() for _ in range(4)], [numbers()] * 4, number(), 9, abs),
        lambda: kept["searches"].append(kernel.Search(engine, member(kernel.Order), rng.random() < 0.7)),
        lambda: rng.choice(kept["searches"]).run(rng.choice([0, 1, 5]), rng.choice([30, 10**6])),
        lambda: rng.choice(kept["searches"]).restart(True),
        lambda: rng.choice(kept["searches"]).guide([number() for _ in range(4)], [True] * 4),
        lambda: rng.choice(kept["searches"]).prefer_rows(True),
        lambda: engine.lighten(numbers()),
        lambda: kernel.Walk(engine).run(300),
        lambda: kernel.Learner(engine).run(300, 5, numbers()),
        lambda: kernel.Tree(engine).run([(number(), number(), number(), True)], rng.randrange(3), 300),
        lambda: kernel.distinct_rows(rows(len(scope))),
        lambda: kernel.encode_rows(rows(2).astype(np.int64), books, True),
        lambda: kernel.as_dicts(rows(len(scope)), domains, tuple(scope), {}),
        lambda: kernel.as_tuples(rows(2), domains),
        lambda: kernel.check_rows(rows(4), [scope], rows(len(scope)), rng.random() < 0.5, True),
        lambda: kernel.check_mask(rows(4), [scope], mask.ravel(), numbers()),
        lambda: kernel.check_oracle(rows(4), [scope], oracle),
    ]


@pytest.mark.parametrize("seed", [*range(24), 245, 271])  # the last two go on from a wipe-out
def test_any_sequence_of_calls_leaves_the_domains_well_formed(seed):
    rng, accepted = random.Random(seed), 0
    for _ in range(60):
        engine, kept = kernel.Engine([3] * 4), {"engines": [], "blocks": [], "searches": [], "witnesses": []}
        for _ in range(30):
            for call in rng.sample(random_calls(rng, engine, kept), 8):
                with suppress(*REFUSALS):
                    call()
                    accepted += 1
            assert engine.sizes().tolist() == [len(set(engine.domain(x)) & {0, 1, 2}) for x in range(4)]
    assert accepted > 3000


@pytest.mark.parametrize("sizes", [[-1], [2**31 - 1], [2**40], ["3"], None])
def test_impossible_domains_are_refused(sizes):
    with pytest.raises(REFUSALS):
        kernel.Engine(sizes)


def test_the_tuned_build_is_the_default_where_the_processor_has_it():
    tuned = kernel.has_avx2() and os.environ.get("STRONGPROP_KERNEL") != "portable"
    assert kernel.Engine.__module__ == f"strongprop.kernel._{'avx2' if tuned else 'portable'}"
