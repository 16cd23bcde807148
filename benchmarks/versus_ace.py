"""The engine beside ACE, whose jar ships in the pycsp3 package and needs Java."""

from __future__ import annotations

import os
import re
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from harness import (
    Instance,
    Result,
    Settings,
    Trial,
    in_turns,
    names,
    number,
    peak_mebibytes,
    repeatable,
    speed_up,
    trial,
)
from levels_in_search import SEARCH_LIMIT, check_run

import strongprop as sp
from strongprop.adapters import files, xcsp
from strongprop.api.solve import is_solution

ACE, OURS, ALONE = "ACE", "strongprop", "one worker"


def _ace(path: Path, *options: str) -> list[str]:
    package = find_spec("pycsp3")
    if package is None or package.origin is None:
        raise SystemExit("this suite needs ACE: pip install pycsp3")
    jar = max(Path(package.origin).parent.glob("solvers/ace/ACE*.jar"))
    return ["java", "-jar", str(jar), str(path), "-npc", *options]


def _xcsp3(settings: Settings, *suites: str) -> list[Instance]:
    return [i for i in settings.instances(*suites) if b'format="XCSP3"' in files.load(i.path)[0][:2000]]


@contextmanager
def _uncompressed(instance: Instance) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{instance}.xml")
        path.write_bytes(files.load(instance.path)[0])
        yield path


def _process(command: list[str], folder: Path, limit: float, read: Callable[[str, float], Trial]) -> Trial:
    start = time.perf_counter()
    try:
        output = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=limit).stdout
    except subprocess.TimeoutExpired:
        return Trial(limit, finished=False)
    return read(output, time.perf_counter() - start)


def _read_preprocessing(output: str, _: float) -> Trial:
    """The answer is the number of values left."""
    section = output[output.index("preprocessing") :].replace(",", "")
    found = re.search(r" values:(\d+).*?unsat:(\w+).*?wck:([\d.]+)", section, re.DOTALL)
    assert found is not None, output
    return Trial(float(found[3]), answer=0 if found[2] == "true" else int(found[1]))


def _filter(settings: Settings, instance: Instance) -> dict[str, Trial]:
    net = xcsp.read(instance.path)

    def ours(level: str) -> Callable[[int], Trial]:
        return repeatable(lambda: sp.enforce(net, level), settings.limit, lambda out: out.report.values.after)

    with _uncompressed(instance) as path:
        command = _ace(path, "-p=SAC", "-search=false", "-v=1", "-adn=0")
        return in_turns(
            settings,
            {
                ACE: lambda _: _process(command, path.parent, settings.limit, _read_preprocessing),
                "sac": ours("sac"),
                "scdc": ours("scdc"),
            },
        )


def _is_binary(instance: Instance) -> bool:
    net = xcsp.read(instance.path)
    return all(len(set(net.scope(c))) <= 2 for c in range(net.constraint_count))


def sac(settings: Settings) -> Result:
    results = settings.measure(_filter, filter(_is_binary, _xcsp3(settings, "broad")))
    differ = [i for i, r in results.items() if r[ACE].finished and r[ACE].answer != r["sac"].answer]
    return Result(
        [
            f"`sac` is **{speed_up(results.values(), 'sac', ACE)} times** as fast as ACE's.",
            f"`scdc` takes {speed_up(results.values(), 'sac', 'scdc')} times as long as our `sac`.",
            f"ACE and `sac` leave a different number of values on: {names(differ)}.",
        ],
        ["Instance", ACE, "`sac`", "`scdc`"],
        [[instance, *r.values()] for instance, r in results.items()],
    )


def _whole_process(path: Path, limit: float) -> Trial:
    """The answer is what ACE printed."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(_ace(path), cwd=path.parent, stdout=output, stderr=subprocess.DEVNULL)
        killer = threading.Timer(limit, process.kill)
        killer.start()
        usage = os.wait4(process.pid, 0)[2]
        seconds = time.perf_counter() - start
        killer.cancel()
        output.seek(0)
        return Trial(seconds, seconds < limit, output.read(), peak_mebibytes(usage))


@cache
def _start_up() -> float:
    """ACE's time on a file of two variables."""
    with tempfile.TemporaryDirectory() as folder:
        net = sp.Network()
        for name in "xy":
            net.add_variable(name, range(3))
        net.add_table("xy", [(0, 1), (1, 2)])
        xcsp.write(net, path := Path(folder, "tiny.xml"))
        return statistics.median(_whole_process(path, 60).seconds for _ in range(5))


def _is_right(instance: Instance, output: str) -> bool:
    if re.search(r"^s UNSATISFIABLE", output, re.MULTILINE):
        return instance.status != "sat"
    found = re.search(r"^v .*<values>(.*)</values>", output, re.MULTILINE)
    assert found is not None, output
    net = xcsp.read(instance.path)
    runs = [each.partition("x") for each in found[1].split()]
    values = [value for value, _, times in runs for _ in range(int(times or 1))]
    return is_solution(net, {x: int(a) for x, a in zip(net.variables, values) if a != "*"})


def _solve_file(settings: Settings, instance: Instance) -> dict[str, Trial]:
    limit = min(settings.limit, SEARCH_LIMIT)

    def ours(workers: int | None) -> Callable[[int], Trial]:
        def solve() -> tuple[sp.Network, sp.Run]:
            return (net := xcsp.read(path)), sp.solve(net, workers=workers)

        return repeatable(solve, limit, lambda answer: check_run(instance, *answer))

    def theirs(_: int) -> Trial:
        run = _whole_process(path, limit + _start_up())
        # In a process of its own, so that this one stays small for the next to inherit.
        is_right = not run.finished or trial(lambda: _is_right(instance, run.answer), 60, bool).answer
        seconds = max(run.seconds - _start_up(), 0.01) if run.finished else limit
        return Trial(seconds, run.finished, is_right, run.mebibytes)

    with _uncompressed(instance) as path:
        return in_turns(replace(settings, limit=limit), {ACE: theirs, OURS: ours(None), ALONE: ours(1)})


def solve(settings: Settings) -> Result:
    results = settings.measure(_solve_file, _xcsp3(settings, "hard", "large", "broad"))
    wrong = [instance for instance, r in results.items() if not r[ACE].answer]
    results = {instance: r for instance, r in results.items() if instance not in wrong}
    findings = []
    for label, is_hard in ("`hard`", True), ("`large` and `broad`", False):
        some = [r for instance, r in results.items() if (instance.suite == "hard") == is_hard]
        finished = [sum(r[name].finished for r in some) for name in (OURS, ALONE, ACE)]
        findings.append(
            f"{label}: **{speed_up(some, OURS, ACE)} times** as fast as ACE, and "
            f"{speed_up(some, ALONE, ACE)} times on one worker. Of {len(some)} files we finish "
            f"{finished[0]}, one worker {finished[1]}, and ACE {finished[2]}."
        )
    ended = {instance: r for instance, r in results.items() if r[OURS].finished}
    memory = [r[OURS].mebibytes / r[ACE].mebibytes for r in ended.values()]
    findings += [
        f"Slower than ACE on: {names(i for i, r in results.items() if r[OURS].seconds > r[ACE].seconds)}.",
        f"Peak memory is {number(statistics.geometric_mean(memory))} of ACE's, "
        f"and at most {number(max(memory))}.",
        f"ACE's start-up, {number(_start_up())} s, is left out. So are the files that it answers wrongly: "
        f"{names(wrong)}.",
    ]
    return Result(
        findings,
        ["Instance", ACE, OURS, ALONE],
        [[instance, *r.values()] for instance, r in results.items()],
        {name: [r[name] for r in results.values()] for name in (ACE, OURS, ALONE)},
    )
