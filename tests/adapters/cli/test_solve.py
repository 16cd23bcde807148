"""How `solve` chooses its solvers, runs them side by side, and checks what they find."""

import json
import os
import random
import signal
import subprocess
import sys
import threading
from dataclasses import replace
from importlib.util import find_spec
from itertools import combinations

import pytest
from xcsp.samples import document
from xcsp.test_constraints import xml

from strongprop import Run, Status, StrongpropError
from strongprop.adapters.cli import main, processes, solve_command, solve_inputs, solvers
from strongprop.adapters.cli.processes import messages_of
from strongprop.limits import Clock

needs_cpsat = pytest.mark.skipif(not find_spec("ortools"), reason="OR-Tools is not installed")
needs_fork = pytest.mark.skipif(sys.platform != "linux", reason="the solvers' processes are not forked")

TASKS = '<array id="x" size="[3]">0..5</array>'
RESOURCE = xml("cumulative", origins="x[]", lengths="2 3 1", heights="2 2 1", condition="(le,3)")
LATEST = '<objectives><minimize type="maximum">x[]</minimize></objectives>'


@pytest.fixture
def solve(tmp_path, capsys):
    def command(*options, constraints=RESOURCE, objective=LATEST, status=0):
        (path := tmp_path / "in.xml").write_text(document(TASKS, constraints, objective))
        assert main(["solve", str(path), *map(str, options)]) == status
        captured = capsys.readouterr()
        return captured.err if status else json.loads(captured.out) if "--json" in options else captured.out

    return command


def found(*starts, optimal=False):
    solution = {f"x[{i}]": start for i, start in enumerate(starts)}
    return Run(Status.SAT, solution, objective=max(starts), optimal=optimal)


def contend(monkeypatch, builtin, cpsat):
    """Stand-ins for the solvers, which say the same on any machine."""
    messages = [("builtin", each) for each in builtin] + [("cpsat", each) for each in cpsat]
    monkeypatch.setattr(solve_command, "messages_of", lambda *_: (each for each in messages))
    monkeypatch.setattr(solve_inputs.XcspInput, "_suited", lambda _: ["builtin", "cpsat"])


@needs_cpsat
def test_side_by_side_it_says_who_answered(solve):
    output = solve("--workers", 2)
    assert "o 2\ns OPTIMUM FOUND" in output
    assert "c solver: builtin, run beside cpsat" in output or "c solver: cpsat, run beside builtin" in output


def test_without_ortools_the_engine_answers(solve, monkeypatch):
    monkeypatch.setattr(solve_inputs, "find_spec", lambda name: None)
    answer = solve("--json")
    assert (answer["solver"], answer["objective"], answer["optimal"]) == ("builtin", 2, True)


def test_a_named_level_is_a_request_for_the_engine(solve):
    assert "c solver: builtin\n" in solve("--level", "sac")


@needs_cpsat
def test_one_worker_is_the_one_solver_that_suits(solve):
    ordered = xml("lex", list="x[0..1]", list2="x[1..2]", operator="lt")
    assert "c solver: builtin\n" in solve("--workers", 1, constraints=ordered, objective="")
    assert "c solver: cpsat\n" in solve("--workers", 1, objective="")
    assert "c solver: cpsat\n" in solve("--workers", 1, constraints=ordered)


@pytest.mark.parametrize("workers", [2, 3, 8])
def test_solvers_side_by_side_share_the_workers(workers):
    assert solve_inputs.shares_of_threads(workers, True) == (workers // 2, workers - workers // 2)


@pytest.fixture
def counting_workers(monkeypatch):
    """The built-in search gives the number of its workers as that of its nodes."""

    def search(net, call):
        return replace(solvers.by_builtin(net, call), nodes=call.workers)

    monkeypatch.setitem(solvers.SOLVERS, "builtin", search)


@needs_fork
@pytest.mark.parametrize("workers", [1, 3])
def test_workers_reach_the_search(solve, counting_workers, workers):
    answer = solve("--solver", "builtin", "--workers", workers, "--json")
    assert (answer["objective"], answer["nodes"]) == (2, workers)


@needs_fork
def test_workers_reach_the_search_of_a_catalogue(tmp_path, counting_workers, capsys):
    (path := tmp_path / "pairs.csv").write_text("a,b\n1,2\n")
    assert main(["solve", str(path), "--workers", "3", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["nodes"] == 3


def test_each_better_cost_is_printed_once(solve, monkeypatch):
    contend(monkeypatch, [found(0, 5, 0), found(0, 3, 0)], [found(0, 4, 0), found(0, 3, 0), found(0, 2, 0)])
    assert solve().startswith("o 5\no 3\no 2\ns SATISFIABLE\n")


def test_the_better_solution_wins_at_the_limit(solve, monkeypatch):
    contend(monkeypatch, [found(0, 3, 0)], [found(0, 4, 0), Run(Status.UNKNOWN)])
    answer = solve("--json")
    assert (answer["solver"], answer["objective"], answer["optimal"]) == ("builtin", 3, False)


def test_a_solver_that_fails_drops_out(solve, monkeypatch):
    contend(monkeypatch, [StrongpropError("too wide")], [found(0, 2, 0, optimal=True)])
    assert "c The solver builtin dropped out: too wide.\nc solver: cpsat" in solve()
    contend(monkeypatch, [StrongpropError("too wide")], [StrongpropError("too long")])
    assert "too long" in solve(status=2)


@pytest.mark.parametrize(
    ("starts", "complaint"), [((0, 1, 0), "breaks the cumulative at line 3"), ((0, 6, 0), "domain of x[1]")]
)
def test_a_wrong_solution_is_never_printed(solve, monkeypatch, starts, complaint):
    contend(monkeypatch, [], [found(*starts)])
    assert complaint in solve(status=2)


def talks(send):
    send(1)
    send(os.getpid())
    threading.Event().wait()


def dies(send):
    os._exit(3)


def test_closing_a_race_ends_its_processes():
    messages = messages_of({"one": talks}, Clock())
    assert next(messages) == ("one", 1)
    _, process = next(messages)
    messages.close()
    with pytest.raises(ProcessLookupError):
        os.kill(process, 0)


def test_a_process_that_dies_is_an_error():
    [(name, error)] = messages_of({"one": dies}, Clock())
    assert (name, str(error)) == ("one", "the process of one ended without an answer")


def test_a_race_ends_at_the_time_limit():
    assert len(list(messages_of({"one": talks}, Clock(0)))) <= 2


def cp_model_file(xcsp):
    from strongprop.adapters import xcsp as reader
    from strongprop.adapters.cpsat import to_model

    to_model(reader.read(xcsp))[0].export_to_file(str(path := xcsp.with_suffix(".pb")))
    return path


def ruler(folder):
    """A solution comes at once, and a proof takes hours."""
    gaps = " ".join(f"sub(x[{j}],x[{i}])" for i, j in combinations(range(14), 2))
    constraints = xml("ordered", list="x[]", operator="lt") + f"<allDifferent>{gaps}</allDifferent>"
    marks = '<array id="x" size="[14]">0..400</array>'
    (path := folder / "ruler.xml").write_text(
        document(marks, constraints, "<objectives><minimize>x[13]</minimize></objectives>")
    )
    return path


def independent_set(folder):
    rng, edges = random.Random(1), combinations(range(300), 2)
    pairs = "".join(f"<args>x[{i}] x[{j}]</args>" for i, j in edges if rng.random() < 0.03)
    constraints = f"<group><intension>le(add(%0,%1),1)</intension>{pairs}</group>"
    most = '<objectives><maximize type="sum">x[]</maximize></objectives>'
    (path := folder / "set.xml").write_text(
        document('<array id="x" size="[300]">0 1</array>', constraints, most)
    )
    return cp_model_file(path)


@needs_fork
@pytest.mark.parametrize(
    ("write", "options", "name"),
    [
        (ruler, ["--solver=builtin"], "SIGINT"),
        (ruler, [], "SIGTERM"),
        pytest.param(independent_set, [], "SIGINT", marks=needs_cpsat),
        pytest.param(independent_set, ["--solver=builtin"], "SIGTERM", marks=needs_cpsat),
    ],
)
def test_a_stopped_solve_prints_the_solution_of_its_last_cost(tmp_path, write, options, name):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONUNBUFFERED"}
    command = [
        sys.executable,
        "-m",
        "strongprop",
        "solve",
        write(tmp_path),
        "--workers=2",
        "--time-limit=100",
    ]
    with subprocess.Popen(
        [*command, *options],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        env=environment,
        cwd=tmp_path,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        first = process.stdout.readline()
        os.killpg(process.pid, getattr(signal, name))  # as a terminal does
        lines = [first, *process.stdout]
    costs = [int(line[2:]) for line in lines if line.startswith("o ")]
    assert process.returncode == 0 and lines[len(costs)] == "s SATISFIABLE\n"
    assert costs == sorted(set(costs), reverse=write is ruler)
    values = list(map(int, lines[len(costs) + 3].split()[2:-1]))
    assert costs[-1] == (values[-1] if write is ruler else sum(values[:300]))


def test_ctrl_c_before_any_solution_leaves_the_answer_unknown(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(solve_command.inputs, "read", lambda *_: signal.raise_signal(signal.SIGINT))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert main(["solve", "any.xml"]) == 130
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert capsys.readouterr().out.endswith("s UNKNOWN\n")


@needs_cpsat
@pytest.mark.parametrize("kind", ["xcsp", "cpsat", "catalogue"])
def test_each_kind_of_input_reaches_a_process_that_is_not_forked(kind, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(processes, "_START_METHOD", "spawn")
    (path := tmp_path / "in.xml").write_text(document(TASKS, RESOURCE, LATEST))
    (table := tmp_path / "pairs.csv").write_text("a,b\n1,2\n")
    path = cp_model_file(path) if kind == "cpsat" else path if kind == "xcsp" else table
    assert main(["solve", str(path), "--json", "--workers=2"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["status"], answer["objective"]) == ("sat", None if kind == "catalogue" else 2)


def test_a_given_value_holds_in_an_xcsp_file(solve):
    answer = solve("--given", "x[0]=4", "--solver", "builtin", "--json")
    assert (answer["solution"]["x[0]"], answer["objective"]) == (4, 4)
