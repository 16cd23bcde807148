import math
import random
import re
import signal
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations, product

import pytest
from compilation.plain import chain, cost_chain, plain_count, random_network, tune
from problems import Problem, as_tuples, colouring, queens, random_binary_network

import strongprop as sp
from strongprop.params import COMPILATION, DDNNF, LEVELS


def tree_of_tables(seed):
    """Each table shares up to two variables with an earlier one, and a few close a cycle."""
    rng, scopes, n = random.Random(seed), [(0, 1, 2)], 3
    while n < 40:
        shared = rng.sample(rng.choice(scopes[-rng.choice([1, 1, 4]) :]), rng.randint(1, 2))
        scopes.append((*shared, *range(n, n := n + 3 - len(shared))))
    scopes += [(x, x + rng.randint(2, 6)) for x in rng.sample(range(n - 6), 4)]
    rows = [{t for t in product(range(3), repeat=len(s)) if rng.random() < 0.62} for s in scopes]
    return Problem([set(range(3))] * n, list(zip(scopes, rows)))


@pytest.mark.parametrize("seed", range(10))
def test_the_compiler_agrees_with_its_plain_twin(seed, monkeypatch):
    problem = tree_of_tables(seed)
    net, expected = problem.network(), plain_count(problem)
    assert sp.count(net) == sp.count(net, "nsac") == expected
    for contexts in (0.01, 16, math.inf):  # from hardly a cut to every cut
        tune(monkeypatch, DDNNF, contexts_per_squared_size=contexts)
        assert sp.Space(net).count() == expected
    for widest in (3, 2):  # which leaves a core, and then the tables, out of the decomposition
        tune(monkeypatch, DDNNF, widest_scope=widest)
        assert sp.Space(net).count() == expected
    tune(monkeypatch, DDNNF, decomposition_steps=0)
    assert sp.Space(net).count() == expected


@pytest.mark.parametrize("reuse", [0, math.inf], ids=["it grows", "it forgets"])
def test_a_small_cache_changes_no_count(reuse, monkeypatch):
    tune(monkeypatch, DDNNF, cache_bytes=3000, cache_reuse=reuse, contexts_per_squared_size=0.01)
    for problem in map(tree_of_tables, range(4)):
        assert sp.Space(problem.network()).count() == plain_count(problem)
    assert sp.Space(queens(8)).count() == 92


@pytest.mark.parametrize(
    ("slice_work", "settings"),
    [
        (50, {"first_restart": 0, "dead_end_share": -1, "filtering_share": 10**4}),
        (1, {"head_start": -math.inf}),
        (1, {"head_start": -math.inf, "most_listed_cells": 20}),
        (30, {"set_up_work": 0, "trial_work": 30}),
    ],
    ids=["filters and starts again", "the search wins", "the search is dropped", "turns are short"],
)
def test_every_way_through_the_interleaving_gives_the_same_solutions(slice_work, settings, monkeypatch):
    tune(monkeypatch, DDNNF, slice_work=slice_work)
    tune(monkeypatch, COMPILATION, **settings)
    for net, solutions in map(random_network, range(80)):
        assert as_tuples(sp.Space(net)) == sorted(solutions) and sp.count(net) == len(solutions)
        weights = random.Random(0).choices(range(-3, 4), k=len(net.variables))
        net.set_objective(net.variables, weights, maximize=True)
        values = [sum(k * a for k, a in zip(weights, solution)) for solution in solutions]
        assert sp.solve(net).objective == max(values, default=None)


def test_known_counts():
    net = sp.Network()
    for x in range(13):
        net.add_variable(x, range(13))
    net.add_all_different(range(13))
    assert sp.count(net) == math.factorial(13)
    assert sp.Space(queens(9)).count() == 352
    ring = colouring([(x, (x + 1) % 200) for x in range(200)], 4).network()
    assert sp.count(ring) == 3**200 + 3
    with ThreadPoolExecutor(1) as executor:
        assert sp.count(chain(40, 5), executor=executor) == 5 * 4**39


def test_many_tiny_parts_are_counted_together():
    edges = [(3 * i + a, 3 * i + b) for i in range(50) for a, b in combinations(range(3), 2)]
    assert (
        sp.count(colouring([*edges, *((x, x + 1) for x in range(150, 170))], 3).network())
        == 6**50 * 3 * 2**20
    )
    assert sp.count(colouring([*edges, (0, 150), (1, 150), (2, 150)], 3).network()) == 0


def test_a_long_sum_and_a_hub_take_little_work(stop_after):
    stop_after(10**8)
    net, weights, ways = sp.Network(), random.Random(0).choices(range(1, 30), k=20), Counter([0])
    for x, k in enumerate(weights):
        net.add_variable(x, range(8))
        ways = sum((Counter({total + k * a: n for total, n in ways.items()}) for a in range(8)), Counter())
    net.add_linear(range(20), weights, 300, 300)
    assert sp.Space(net).count() == ways[300]
    net = chain(2000, 2, lambda a, b: True)
    net.add_variable("hub", range(2))
    for x in range(1999):
        net.add_table(["hub", x, x + 1], [(0, 0, 0), (0, 1, 1), (1, 0, 1), (1, 1, 0)])
    assert sp.Space(net).count() == 4


def test_a_long_chain_with_dead_ends_is_compiled_without_the_search():
    stages = set()
    net, optimum = cost_chain(0, 600, 8)
    assert sp.Space(net, progress=lambda now: stages.add(now.stage)).best().cost == optimum
    assert stages == {"compilation"}


def test_depth_is_no_limit():
    n = 30_000
    space = sp.Space(chain(n, 3, lambda a, b: a <= b))
    assert space.count() == math.comb(n + 2, 2)
    assert space.given({1: 1, n - 2: 1}).project([0, n - 1]) == [(0, 1), (0, 2), (1, 1), (1, 2)]
    assert space.index(space[12345]) == 12345
    assert space.best({0: {2: 1}, n - 1: {0: 5}}, maximize=True).cost == 5


@pytest.mark.parametrize("seed", range(4))
def test_solve_proves_the_optimum_of_a_narrow_network(seed):
    net, optimum = cost_chain(seed, 60, 6)
    run = sp.solve(net)
    assert (run.objective, run.optimal) == (optimum, True) and run.solution in sp.Space(net)
    assert "decision diagram" in str(run.report)
    with ThreadPoolExecutor(1) as executor:
        assert sp.solve(net, executor=executor).objective == optimum


@pytest.mark.parametrize("advance", [0, 10**9])
def test_a_propagator_at_gic_offers_what_is_in_a_solution(advance, monkeypatch):
    tune(monkeypatch, LEVELS, compile_after_maintained=0, compile_advance=advance)  # 0: it comes midway
    for seed in range(60):
        (net, solutions), rng = random_network(seed), random.Random(seed)
        choices, stack = sp.Propagator(net, "gic"), []
        for _ in range(15):
            if stack and rng.random() < 0.4:
                choices.pop()
                solutions = stack.pop()
            else:
                if rng.random() < 0.9:
                    choices.push()
                    stack.append(solutions)
                a, keep = rng.choice(net.domain(x := rng.choice(net.variables))), rng.random() < 0.5
                solutions = [s for s in solutions if (s[x] == a) == keep]
                assert (choices.assign if keep else choices.remove)(x, a) == bool(solutions)
            for x in net.variables:
                assert set(choices.domain(x)) == {s[x] for s in solutions}


def test_gic_settles_a_narrow_network_on_which_search_thrashes():
    """A ladder of parity constraints, which rule out the last variable's 1 only all together."""
    net, n = sp.Network(), 60
    even = [t for t in product([0, 1], repeat=3) if sum(t) % 2 == 0]
    for name in [*product("abs", range(n + 1))]:
        net.add_variable(name, [0] if name[1] == 0 else [0, 1])
    for side, i in product("ab", range(1, n + 1)):
        net.add_table([(side, i - 1), ("s", i), (side, i)], even)
    net.add_variable("differ", [0, 1])
    net.add_table([("a", n), ("b", n), "differ"], even)
    out = sp.enforce(net, "gic", time_limit=60)
    assert out.complete and out.domain("differ") == [0]


def out_of_reach():
    return random_binary_network(0, 60, 8, 400, 0.93).network()


@pytest.mark.parametrize("call", [sp.Space, sp.count])
def test_a_limit_says_how_far_it_got_and_gives_no_count(call):
    for seconds in (0, 0.05):
        with pytest.raises(sp.LimitError, match=r"stopped after .*\d.*the time limit"):
            call(out_of_reach(), time_limit=seconds)
    net = colouring([pair for pair in combinations(range(70), 2) if pair[1] - pair[0] in (1, 8)], 5).network()
    with pytest.raises(sp.LimitError, match=re.compile(r"compiling \d+ of \d+ clusters.*memory limit")):
        call(net, limits=sp.Limits(memory=2**20))


_UNDER_A_MEMORY_LIMIT = """
import random, re, resource, sys
import strongprop as sp

def kilobytes(field):
    return int(re.search(field + r":\\s*(\\d+)", open("/proc/self/status").read())[1])

def clauses(n):
    rng, net = random.Random(1), sp.Network()
    for x in range(n):
        net.add_variable(x, [0, 1])
    for _ in range(3 * n // 2):
        net.add_table(rng.sample(range(n), 3), [rng.choices([0, 1], k=3)], allowed=False)
    return net

call, limit = getattr(sp, sys.argv[1]), 32 << 20
call(clauses(20))
net, before = clauses(300), kilobytes("VmRSS")
if sys.argv[2] == "system":
    resource.setrlimit(resource.RLIMIT_AS, (1024 * kilobytes("VmSize") + limit,) * 2)
try:
    call(net, limits=sp.Limits(memory=limit) if sys.argv[2] == "ours" else None)
except sp.LimitError:
    print(1024 * (kilobytes("VmHWM") - before) / limit)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize(("call", "limit"), [("Space", "ours"), ("count", "ours"), ("Space", "system")])
def test_memory_runs_out_as_a_limit_error_near_the_limit(call, limit, tmp_path):
    assert (
        float(
            subprocess.check_output([sys.executable, "-c", _UNDER_A_MEMORY_LIMIT, call, limit], cwd=tmp_path)
        )
        < 1.25
    )


def test_the_plan_counts_against_the_memory_limit():
    with pytest.raises(sp.LimitError, match="planning the diagram"):
        sp.Space(chain(2000, 2), limits=sp.Limits(memory=2**20))


def test_progress_is_told_and_ctrl_c_stops_the_kernel():
    stages = []
    handler = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.3)
            sp.Space(out_of_reach(), 60, progress=lambda now: stages.append(now.stage))
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)
    assert "compilation" in stages


def test_a_predicates_exception_reaches_the_user():
    with pytest.raises(ZeroDivisionError):
        sp.Space(chain(30, 500, lambda a, b: 1 / (a - 400)))
