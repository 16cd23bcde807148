"""Whatever stops the work, the result is sound."""

import gc
import os
import pickle
import random
import signal
import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pytest
from problems import as_tuples, pigeons, queens, random_binary_network, random_problem, tight_problem
from twins import ALL_LEVELS

import strongprop as sp
from strongprop.engine.loader import Loader
from strongprop.engine.state import Engine
from strongprop.presolve.result import Presolved


def stops_everywhere(stop_after, call):
    """The results of a call that is stopped ever later, until it is complete."""
    work = 1
    while True:
        stop_after(work := work + 1 + work // 6)
        result, complete = call()
        yield result
        if complete:
            return


@pytest.mark.parametrize("level", ALL_LEVELS)
def test_filtering_that_is_stopped_anywhere_keeps_every_solution(level, stop_after):
    for problem in (random_problem(7, binary=True), random_problem(11), random_problem(14)):
        net, expected = problem.network(), problem.solutions()

        def call(net=net):
            return (out := sp.enforce(net, level)), out.complete

        results = list(stops_everywhere(stop_after, call))
        stop_after(None)
        assert len(results) > 1
        for out in results[::-3]:
            assert problem.read(out).solutions() == expected == as_tuples(sp.solutions(out.network, "gac"))


@pytest.mark.parametrize("level", ["auto", "gac", "nsac", "rnic"])
def test_a_search_that_is_stopped_anywhere_claims_nothing_false(level, stop_after):
    for problem in map(tight_problem, range(8)):
        net, expected = problem.network(), problem.solutions()
        net.set_objective(net.variables, [1] * len(net.variables))

        def call(net=net):
            return (run := sp.solve(net, level)), run.optimal or run.status == "unsat"

        for run in stops_everywhere(stop_after, call):
            assert run.solution is None or tuple(run.solution.values()) in expected
            assert run.status != "unsat" or not expected
            assert not run.optimal or run.objective == min(map(sum, expected))


@pytest.fixture
def engines(monkeypatch):
    """Each engine that is made."""
    made, create = [], Loader.__init__

    def note(loader, model, engine, *arguments):
        made.append(engine)
        create(loader, model, engine, *arguments)

    monkeypatch.setattr(Loader, "__init__", note)
    return made


@pytest.mark.parametrize("level", ALL_LEVELS)
def test_work_stops_within_a_margin_of_its_limit(level, stop_after, engines):
    rng, stopped, margin = random.Random(level), 0, 1_000_000
    networks = [random_binary_network(1, 30, 10, 120, 0.7).network(), pigeons(11).network(), queens(16)]
    for net in networks:
        for call in (partial(sp.enforce, workers=1), sp.solve):
            for _ in range(3):
                stop_after(limit := int(10 ** rng.uniform(3, 6.7)))
                engines.clear()
                call(net, level)
                work = sum(engine.work() for engine in engines)
                assert work <= limit + margin
                stopped += work >= limit
    assert stopped > 3


@pytest.mark.parametrize("level", ["pc", "scdc", "r2c"])
def test_no_rows_are_copied_past_the_time_limit_until_they_are_asked_for(level, monkeypatch):
    problem, copied = random_binary_network(3, 8, 5, 14, 0.65), []
    problem.relations.append((problem.relations[0][0], problem.relations[1][1]))
    expected, of, rows = problem.filtered(level), Presolved.of, Engine.rows
    monkeypatch.setattr(Presolved, "of", lambda engine, clock: clock.expire() or of(engine, clock))
    monkeypatch.setattr(Engine, "rows", lambda engine, c: copied.append(c) or rows(engine, c))
    first, second = (sp.enforce(problem.network(), level) for _ in range(2))
    assert not copied
    assert problem.read(first) == expected == problem.read(pickle.loads(pickle.dumps(second)))
    assert copied


def test_a_time_limit_ends_work_that_would_take_years():
    net = pigeons(20).network()
    out = sp.enforce(net, "nic", time_limit=0.05)
    assert (out.complete, out.infeasible) == (False, False)
    assert "A limit stopped the work" in str(out.report)
    assert sp.solve(net, "gac", time_limit=0.05).status == "unknown"


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_reaches_the_kernel_which_lets_other_threads_run(workers):
    net = pigeons(20).network()
    timer = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            sp.enforce(net, "nic", workers=workers)
    finally:
        signal.signal(signal.SIGINT, before)


def test_too_many_combinations_suggest_the_weakened_level():
    with pytest.raises(sp.LimitError, match="wr6c"):
        sp.enforce(pigeons(30).network(), "r6c")


def test_past_the_memory_limit_a_named_level_raises_and_auto_steps_down():
    problem = random_binary_network(0, 40, 10, 200, 0.8)
    small = sp.Limits(memory=150_000)
    with pytest.raises(sp.LimitError, match="memory limit"):
        sp.enforce(problem.network(), "rnic", limits=small)
    assert problem.filtered("auto", limits=small).within(problem.filtered("gac"))
    out = sp.enforce(problem.network(), "auto", limits=sp.Limits(memory=1000))
    assert not out.complete
    assert "memory limit" in str(out.report)


MEASURED = """
import contextlib, itertools, random, resource
import numpy as np, strongprop as sp

def mebibytes(key):
    return int(next(line for line in open("/proc/self/status") if line.startswith(key)).split()[1]) / 1024

def network(variables, values):
    net = sp.Network()
    for x in range(variables):
        net.add_variable(x, range(values))
    return net

rng, sums, pairs, triangles = random.Random(0), network(30, 10), network(30, 600), network(90, 2)
for _ in range(20):
    sums.add_linear(rng.sample(range(30), 6), [rng.randint(1, 5) for _ in range(6)], 30, 110)
near = lambda a, b: 0 < abs(a - b) < 3
for pair in itertools.combinations(range(30), 2):
    pairs.add_predicate(pair, near)
for pair in itertools.combinations(range(90), 2):
    triangles.add_table(pair, [(0, 0), (0, 1), (1, 0)])
sp.enforce(network(1, 1)), sp.Propagator(network(1, 1))
"""


def in_a_process(code, folder):
    done = subprocess.run([sys.executable, "-c", MEASURED + code], capture_output=True, text=True, cwd=folder)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(
    "call", ["enforce(sums, 'gac'", "Propagator(pairs, 'scpc'", "enforce(triangles, 'r3c'"]
)
def test_the_memory_limit_holds(call, tmp_path):
    code = f"""
before = mebibytes("VmRSS")
open("/proc/self/clear_refs", "w").write("5")
with contextlib.suppress(sp.LimitError):
    sp.{call}, limits=sp.Limits(memory=24 << 20))
print(mebibytes("VmHWM") - before)
"""
    assert float(in_a_process(code, tmp_path)) < 1.25 * 24


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_running_out_of_memory_is_a_limit_error(tmp_path):
    code = """
resource.setrlimit(resource.RLIMIT_AS, (int(mebibytes("VmSize") + 40) << 20, -1))
for start in sp.enforce, sp.Propagator:
    try:
        start(sums, "rnic")
    except sp.LimitError as error:
        print("no more memory" in str(error))
"""
    assert in_a_process(code, tmp_path).split() == ["True", "True"]


def test_a_wide_table_over_large_domains_needs_no_bit_for_each_value_and_row():
    net, rows = sp.Network(), np.random.default_rng(0).integers(100_000, size=(50_000, 6))
    for x in range(6):
        net.add_variable(x, range(100_000))
    net.add_table(range(6), rows)
    out = sp.enforce(net, "gac", limits=sp.Limits(memory=20 * 2**20))  # the bits would take 3.5 GiB
    assert out.domain(2) == sorted(set(rows[:, 2].tolist()))


def test_a_constraint_past_the_row_limit_is_reported_as_implicit():
    net = sp.Network()
    for name in "xyz":
        net.add_variable(name, range(30))
    net.add_predicate("xyz", lambda x, y, z: x * y == z + 800)
    assert sp.enforce(net, "rnic").report.implicit == []
    out = sp.enforce(net, "rnic", limits=sp.Limits(rows=1000))
    assert out.report.implicit == [0]
    assert "only by propagation" in str(out.report)
    assert as_tuples(sp.solutions(out.network)) == [(28, 29, 12), (29, 28, 12)]


@pytest.mark.parametrize("start", [sp.Propagator, sp.solutions])
def test_an_object_whose_method_is_a_predicate_is_freed_with_its_engine(start):
    class Owner:
        def __init__(self):
            net = sp.Network()
            for name in "abcd":
                net.add_variable(name, [self, *range(99)])
            net.add_predicate("abcd", self.allows)
            self.engine = start(net)
            if start is sp.solutions:
                next(self.engine)

        def allows(self, *values):
            return True

    Owner()
    gc.collect()
    assert not any(isinstance(each, Owner) for each in gc.get_objects())
