import os
import signal
import threading

import pytest
from problems import as_tuples, random_binary_network, tight_problem

import strongprop as sp
from strongprop.engine.threads import ParallelRevision
from strongprop.params import ENGINE


@pytest.fixture
def rounds(monkeypatch):
    """Share out even the smallest job, in rounds of a few items."""
    for name in ("thread_start_seconds", "thread_item_seconds", "progress_seconds"):
        monkeypatch.setitem(vars(ENGINE), name, 1e-12)
    played, play = [], ParallelRevision._round
    monkeypatch.setattr(ParallelRevision, "_round", lambda *arguments: (played.append(1), play(*arguments)))
    return played


@pytest.mark.parametrize("level", ["sac", "nsac", "scdc", "pc", "nic", "r2c", "rnic", "wr3c", "cluster"])
def test_threads_reach_the_fixpoint_of_one(level, rounds):
    problems = [tight_problem(seed) for seed in range(25)]
    problems += [random_binary_network(seed, 16, 5, 40, 0.62) for seed in range(6)]
    for problem in problems:
        assert problem.filtered(level, workers=3) == problem.filtered(level, workers=1)
    assert rounds


def test_threads_that_are_stopped_keep_every_solution(rounds, stop_after):
    net = random_binary_network(1, 16, 5, 40, 0.66).network()
    expected = as_tuples(sp.solutions(net))
    for work in (int(200_000 * 1.2**i) for i in range(16)):
        stop_after(work)
        out = sp.enforce(net, ["scdc", "wrnic"], workers=2)
        stop_after(None)
        assert as_tuples(sp.solutions(out.network)) == expected
    assert rounds
    assert expected


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_that_is_forked_during_a_round_can_filter_on_threads(rounds):
    problem, has_forked = random_binary_network(2, 16, 5, 40, 0.62), threading.Event()
    expected = problem.filtered("scdc", workers=1)

    def keep_filtering():
        while not has_forked.is_set():
            problem.filtered("scdc", workers=2)

    (thread := threading.Thread(target=keep_filtering)).start()
    while not rounds:
        has_forked.wait(0.001)
    children = []
    for _ in range(5):
        if (child := os.fork()) == 0:
            try:
                signal.alarm(60)
                os._exit(problem.filtered("scdc", workers=2) != expected)
            finally:
                os._exit(2)
        children.append(child)
    has_forked.set()
    thread.join()
    assert [os.waitpid(child, 0)[1] for child in children] == [0] * 5
