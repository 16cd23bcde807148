import os
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context

import pytest
from problems import Problem, colouring, pigeons, queens, random_problem, tight_problem

import strongprop as sp
from strongprop.api import executors
from strongprop.limits import Clock


def tune(monkeypatch, **numbers):
    monkeypatch.setattr(executors, "CONCURRENCY", replace(executors.CONCURRENCY, **numbers))


@pytest.fixture(scope="module")
def threads():
    with ThreadPoolExecutor(2) as executor:
        yield executor


def side_by_side(*problems):
    whole = Problem([], [])
    for problem in problems:
        shift = len(whole.domains)
        whole.domains += problem.domains
        whole.relations += [(tuple(x + shift for x in scope), rows) for scope, rows in problem.relations]
    return whole


@pytest.mark.parametrize("seed", range(12))
def test_subproblems_give_the_answers_of_brute_force(threads, monkeypatch, seed):
    tune(monkeypatch, local_work=1, local_counting_work=0, first_task_work=20_000)
    problem = tight_problem(seed)
    net, expected = problem.network(), problem.solutions()
    assert sp.count(net, executor=threads) == len(expected)
    run = sp.solve(net, executor=threads)
    assert tuple(run.solution.values()) in expected if expected else run.status == "unsat"
    net.set_objective(net.variables, [1] * len(net.variables), maximize=True)
    run = sp.solve(net, executor=threads)
    assert (run.objective, run.optimal) == (max(map(sum, expected), default=None), bool(expected))


@pytest.mark.parametrize("level", ["gac", "nsac", "rnic", "pc"])
def test_parts_that_are_filtered_apart_give_the_same_result(threads, level):
    for seed in range(0, 30, 3):
        problem = side_by_side(tight_problem(seed), random_problem(seed), random_problem(seed + 1))
        assert problem.filtered(level, executor=threads) == problem.filtered(level)


def test_a_time_limit_covers_the_subproblems(threads):
    assert sp.solve(pigeons(20).network(), "gac", time_limit=0.3, executor=threads).status == "unknown"


def test_other_processes(monkeypatch):
    tune(monkeypatch, local_counting_work=0)
    ring = colouring([(i, (i + 1) % 12) for i in range(12)], 3)
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        assert sp.count(ring.network(), executor=executor) == 2**12 + 2


def test_the_count_is_right_after_a_dask_worker_is_lost(tmp_path):
    distributed = pytest.importorskip("distributed")
    net, parent, mark = queens(9), os.getpid(), str(tmp_path / "lost")

    def dies_once(a, b):
        if os.getpid() != parent and (a, b) == (4, 6) and not os.path.exists(mark):
            open(mark, "w").close()
            os._exit(1)
        return True

    net.add_predicate([0, 1], dies_once)
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with (
        pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "3s"}),
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert sp.count(net, "gac", executor=client.get_executor()) == 352
    assert os.path.exists(mark)


class Late(Executor):
    """Runs each task only when it is shut down, as a pool that is busy with other work would."""

    def __init__(self):
        self.queued, self.results = [], []

    def submit(self, task, *arguments):
        self.queued.append(partial(task, *arguments))
        return Future()

    def shutdown(self, wait=True):
        self.results = [task() for task in self.queued]


def test_a_task_that_waits_out_the_time_limit_in_a_queue_does_no_work(monkeypatch):
    tune(monkeypatch, local_work=1, subproblems=4, grace_seconds=0)
    with Late() as executor:
        run = sp.solve(pigeons(9).network(), "gac", time_limit=0.5, executor=executor)
    assert run.status == "unknown"
    assert [each.nodes for each in executor.results] == [0] * 4
    with Late() as executor:
        out = sp.enforce(side_by_side(pigeons(4), pigeons(4)).network(), "nic", 0.5, executor=executor)
    assert (out.complete, out.infeasible, out.domain(0)) == (False, False, [0, 1, 2])
    assert [report.complete for _, report in executor.results] == [False, False]


def test_a_time_limit_at_any_moment_of_the_split_claims_nothing_false(threads, monkeypatch):
    tune(monkeypatch, local_work=1, subproblems=6)
    net, check, statuses = queens(6), Clock.check, set()
    net.set_objective([0], [1], maximize=True)
    for checks in range(20):
        left = iter(range(checks))
        monkeypatch.setattr(
            Clock, "check", lambda c, left=left: check(c if next(left, -1) >= 0 else Clock(0))
        )
        run = sp.solve(net, "gac", executor=threads)
        assert run.objective == 4 or not run.optimal
        statuses.add(run.status)
    assert statuses == {"unknown", "sat"}


def test_a_count_keeps_its_time_limit_while_the_executor_is_busy(monkeypatch):
    tune(monkeypatch, local_counting_work=0, subproblems=4)
    with pytest.raises(sp.LimitError, match="time limit"):
        sp.count(queens(8), executor=Late(), time_limit=0.2)


@pytest.mark.parametrize("call", [sp.solve, sp.count, sp.enforce])
def test_an_executor_without_room_for_a_thread_is_a_limit(call, monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    tune(monkeypatch, local_work=1, local_counting_work=0, subproblems=2)
    monkeypatch.setattr("threading.Thread.start", refuse)
    with ThreadPoolExecutor(2) as pool, pytest.raises(sp.LimitError, match="no room"):
        call(queens(8), executor=pool)
