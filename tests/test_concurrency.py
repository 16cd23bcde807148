"""Tasks beside the calling thread."""

import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

from strongprop import InputError
from strongprop.concurrency import Threads, worker_count


def output_of(code):
    code = f"import os, sys, time\nfrom strongprop.concurrency import Threads, lock\n{code}"
    return subprocess.check_output([sys.executable, "-W", "ignore", "-c", code], text=True, timeout=60)


def test_leaving_the_block_cancels_until_the_tasks_have_ended():
    calls, before = threading.Semaphore(0), threading.active_count()
    with Threads([lambda: [calls.acquire() for _ in range(3)]], calls.release) as threads:
        assert threads.started == 1 and not threads.wait(0)
    assert threads.wait(0) and threading.active_count() == before


def test_tasks_that_have_ended_are_not_cancelled():
    heard = []
    with Threads([lambda: heard.append("task")] * 2, lambda: heard.append("cancel")) as threads:
        assert threads.wait()
    assert heard == ["task", "task"]


def test_a_failure_stops_the_other_tasks_and_reaches_the_caller():
    threads = Threads([lambda: threads.stopping.wait(), lambda: 1 / 0])
    with pytest.raises(ZeroDivisionError), threads:
        threads.wait()


def test_the_blocks_own_exception_comes_first():
    with pytest.raises(KeyError), Threads([lambda: 1 / 0]) as threads:
        threads.wait()
        raise KeyError


def test_it_goes_on_with_the_threads_that_there_is_room_for(monkeypatch):
    starts, ran = [threading.Thread.start], []

    def start(thread):
        if not starts:
            raise RuntimeError("can't start new thread")
        starts.pop()(thread)

    monkeypatch.setattr(threading.Thread, "start", start)
    with Threads([lambda i=i: ran.append(i) for i in range(3)]) as threads:
        threads.wait()
    assert (threads.started, ran) == (1, [0])


@pytest.mark.skipif(not hasattr(signal, "pthread_sigmask"), reason="needs signal masks")
def test_only_the_tasks_are_deaf_to_ctrl_c():
    def is_deaf():
        return signal.SIGINT in signal.pthread_sigmask(signal.SIG_BLOCK, [])

    heard = []
    with Threads([lambda: heard.append(is_deaf())]) as threads:
        threads.wait()
        assert heard == [True] and not is_deaf()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_finds_the_lock_free_and_a_block_left_open_is_stopped_at_exit():
    code = """
def hold():
    while not threads.stopping.wait(0.001):
        with lock:
            time.sleep(0.01)
    print("stopped")
threads = Threads([hold])
threads.__enter__()
time.sleep(0.03)
if os.fork() == 0:
    with lock:
        print(threads.wait())
    sys.exit()
os.wait()
"""
    assert output_of(code).split() == ["True", "stopped"]


def test_worker_count():
    assert worker_count(np.int64(3)) == 3 and 1 <= worker_count(None) <= os.cpu_count()
    for wrong in 0, 1.5, "2":
        with pytest.raises(InputError, match="workers"):
            worker_count(wrong)
