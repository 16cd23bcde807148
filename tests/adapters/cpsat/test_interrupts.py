"""Ctrl-C at each step of a solve. A fault here kills the interpreter, so each case has its own."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends itself SIGINT")

PRELUDE = """
import itertools, os, signal, threading
from ortools.sat.python import cp_model
from strongprop.adapters import cpsat

signal.signal(signal.SIGINT, signal.default_int_handler)

def press(*_):
    signal.raise_signal(signal.SIGINT)

def raises(action):
    try:
        action()
    except KeyboardInterrupt:
        return True
    return False

def pigeons(holes):
    model = cp_model.CpModel()
    x = [model.new_int_var(1, holes, "") for _ in range(holes + 1)]
    for pair in itertools.combinations(x, 2):
        model.add_forbidden_assignments(pair, [(a, a) for a in range(1, holes + 1)])
    return model

def before(owner, name):
    own = getattr(owner, name)
    setattr(owner, name, lambda *a, **k: press() or own(*a, **k))

def easy():
    model = cp_model.CpModel()
    model.add_allowed_assignments([model.new_bool_var(""), model.new_bool_var("")], [(0, 1), (1, 0)])
    return model

def pressing_in_the_engine():
    return cpsat.CpSolver("gic", progress=lambda now: now.stage == "gic" and press())
"""

CASES = {
    "in the engine, first, later and after a stock solve": """
for earlier in (None, cpsat.CpSolver(), cp_model.CpSolver()):
    earlier and earlier.solve(cp_model.CpModel())
    assert pressing_in_the_engine().solve(pigeons(20)) == cp_model.UNKNOWN
    assert raises(press)
""",
    "while reading": """
from strongprop.adapters.cpsat.proto import wire
before(wire, "read")
assert cpsat.CpSolver("gac").solve(pigeons(20)) == cp_model.UNKNOWN
""",
    "between the engine and CP-SAT": """
before(cpsat.solve.session.SolveSession, "_call")
assert cpsat.CpSolver("gac", witness=False).solve(pigeons(20)) == cp_model.UNKNOWN
""",
    "with a witness in hand": """
before(cpsat.proto.wrapper, "fix")
assert cpsat.CpSolver("gac").solve(easy()) == cp_model.OPTIMAL
""",
    "in CP-SAT's search": """
solver = cpsat.CpSolver("gac", witness=False)
solver.parameters.log_search_progress, solver.parameters.log_to_stdout = True, False
solver.log_callback = lambda line: line.startswith("Starting presolve") and press()
assert solver.solve(pigeons(20)) == cp_model.UNKNOWN
assert raises(press)
""",
    "with a handler of the user's": """
heard = []
signal.signal(signal.SIGINT, lambda *_: heard.append(1))
assert pressing_in_the_engine().solve(pigeons(20)) == cp_model.UNKNOWN and not heard
press()
assert heard == [1]
""",
    "when it is not to be caught": """
cpsat.CpSolver().solve(easy())
solver = pressing_in_the_engine()
solver.parameters.catch_sigint_signal = False
assert raises(lambda: solver.solve(pigeons(20)))
""",
    "in preprocess": """
cp_model.CpSolver().solve(easy())
assert raises(lambda: cpsat.preprocess(pigeons(20), "gic", progress=press))
""",
    "beside a solve on another thread": """
solver, started = cpsat.CpSolver("gac", witness=False), threading.Event()
solver.parameters.log_search_progress, solver.parameters.log_to_stdout = True, False
solver.log_callback = lambda line: line.startswith("Starting presolve") and started.set()
thread = threading.Thread(target=solver.solve, args=[pigeons(20)])
thread.start()
started.wait()
assert raises(press)
solver.stop_search()
thread.join()
assert raises(press)
""",
}


@pytest.mark.parametrize("case", CASES)
def test_ctrl_c(case, tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", PRELUDE + CASES[case]], capture_output=True, timeout=120, cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr.decode()
