"""CPMpy's solvers with strongprop in front of them, beside the same solvers alone.

Every time covers all of the work from a `cpmpy.Model` to its answer. A run past the limit is killed, and
counts as the limit.
"""

from __future__ import annotations

import io
import lzma
import pickle
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import cpmpy as cp
from cpmpy.expressions.utils import argval
from cpmpy.transformations.normalize import toplevel_list
from harness import Instance, Result, Settings, Trial, in_turns, names, require_agreement, speed_up, trial

from strongprop.adapters import cpmpy as strong
from strongprop.adapters.cpmpy.write.stated import to_cpmpy
from strongprop.adapters.files import load
from strongprop.adapters.xcsp.reader import parse
from strongprop.limits import Clock
from strongprop.model.constraints import Table

HOSTS = {"choco": "pychoco", "pumpkin": "pumpkin_solver", "highs": "highspy"}
OTHER_HOSTS = {"pysat": "pysat.solvers", "ortools": "ortools.sat.python.cp_model"}
ALONE, AUTO, GAC, NAMED = "alone", "auto", "gac", "auto, host named"
SLOW_SECONDS = 0.2

Trials = Mapping[str, Trial]


def _timed(model: Any, solve: Callable[[], Any], limit: float, status: str = "") -> Callable[[int], Trial]:
    """`solve` gives whatever has the status. The answer is whether there is a solution, and its cost."""

    def check(solved: Any) -> tuple[str, Any]:
        name = solved.status().exitstatus.name
        is_found = name in ("FEASIBLE", "OPTIMAL")
        assert status in ("", "sat" if is_found else "unsat"), f"it is {status}, but was answered {name}"
        assert not is_found or all(map(argval, toplevel_list(model.constraints)))
        return name, model.objective_value() if is_found else None

    return lambda seed: trial(solve, limit, check)


def _solved(model: Any, host: str) -> Any:
    model.solve(host, **{"num_workers": 2} if host == "ortools" else {})
    return model


def _table_model(instance: Instance) -> Any:
    """None unless the file has nothing but tables."""
    stated = parse(*load(instance.path)).stated
    if stated.global_constraints or not all(isinstance(c, Table) for c in stated.model.constraints):
        return None
    return to_cpmpy(stated.model, (), None, Clock())[0]


def _on_tables(hosts: Mapping[str, str], settings: Settings, instance: Instance) -> dict[str, Trials]:
    if (model := _table_model(instance)) is None:
        return {}
    results = {}
    for host, package in hosts.items():
        import_module(package)

        def ours(level: str, named: str | None = None, host: str = host) -> Any:
            return _solved(strong.preprocess(model, level, keep="solutions", host=named).model, host)

        runs = {AUTO: partial(ours, "auto"), GAC: partial(ours, "gac")}
        runs |= {NAMED: partial(ours, "auto", host)} if host in ("highs", "pysat") else {}
        timed = partial(_timed, model, limit=settings.limit, status=instance.status)
        trials = in_turns(settings, {ALONE: timed(partial(_solved, model, host))})
        if trials[ALONE].seconds > SLOW_SECONDS:
            results[host] = trials | in_turns(settings, {name: timed(run) for name, run in runs.items()})
            require_agreement(results[host])
    return results


def _set_aside(cases: Sequence[Any]) -> set[Any]:
    """No rule was chosen on these."""
    return set(sorted(cases, key=str)[2::3])


def tables(settings: Settings, hosts: Mapping[str, str] = HOSTS) -> Result:
    """`preprocess` with keep="solutions", on the files of tables that take the host over 0.2 s."""
    instances = settings.instances("large", "broad", "hard", "")
    results, unseen = settings.measure(partial(_on_tables, hosts), instances), _set_aside(instances)
    findings, rows = [], []
    for host in hosts:
        own = {instance: each[host] for instance, each in results.items() if host in each}
        aside = [trials for instance, trials in own.items() if instance in unseen]
        every = list(own.values())
        line = (
            f"{host}, {len(own)} files: {speed_up(every, AUTO, ALONE)} times as fast with `auto` "
            f"({speed_up(aside, AUTO, ALONE)} on the {len(aside)} set aside), which is "
            f"{speed_up(every, AUTO, GAC)} times as fast as `gac`."
        )
        if every and NAMED in every[0]:
            line += (
                f" With the host named, {speed_up(every, NAMED, ALONE)} ({speed_up(aside, NAMED, ALONE)})."
            )
        finished = [sum(trials[name].finished for trials in every) for name in (ALONE, AUTO)]
        slower = [
            instance for instance, each in own.items() if each[AUTO].seconds > 1.1 * each[ALONE].seconds
        ]
        findings.append(
            f"{line} In {settings.limit:g} s it finishes {finished[0]} alone and {finished[1]} with us. "
            f"Slower by over a tenth: {names(slower)}."
        )
        rows += [
            [case, host, *[each.get(name, "") for name in (ALONE, GAC, AUTO, NAMED)]]
            for case, each in own.items()
        ]
    return Result(findings, ["Instance", "Host", ALONE, GAC, AUTO, NAMED], rows)


def other_hosts(settings: Settings) -> Result:
    """The same for a SAT solver and for OR-Tools."""
    return tables(settings, OTHER_HOSTS)


def loaded_by_cpmpy(path: Path, limit: float) -> Any:
    """None if it cannot. PyCSP3, which parses the file, changes built-in types, so it runs apart."""

    def load_it() -> Any:
        from cpmpy.tools.xcsp3 import load_xcsp3

        sys.stdout = sys.stderr = io.StringIO()
        try:
            return pickle.dumps(load_xcsp3(lzma.decompress(path.read_bytes()).decode()))
        except (Exception, SystemExit):
            return None

    if (data := trial(load_it, limit, lambda data: data).answer) is None:
        return None
    cp.model._update_variable_counters(model := pickle.loads(data))
    return model


def _on_field(host: str, settings: Settings, instance: Instance) -> Trials:
    if (model := loaded_by_cpmpy(instance.path, max(5, settings.limit))) is None:
        return {}
    options = {"num_workers": 2} if host == "ortools" else {}

    def run(make: Callable[[], Any]) -> Any:
        (solver := make()).solve(**options)
        return solver

    makers = {ALONE: partial(cp.SolverLookup.get, host, model), AUTO: partial(strong.Solver, model, host)}
    timed = {name: _timed(model, partial(run, make), settings.limit) for name, make in makers.items()}
    try:
        first = timed[ALONE](1)
    except AssertionError:  # the host refuses the model, or CPMpy cannot confirm its answer
        return {}
    trials = in_turns(
        settings, {ALONE: lambda seed: first if seed == 1 else timed[ALONE](seed), AUTO: timed[AUTO]}
    )
    require_agreement(trials)
    return trials


def field(settings: Settings, host: str = "ortools") -> Result:
    """`Solver` on the XCSP models of the field, as CPMpy loads them."""
    import_module((HOSTS | OTHER_HOSTS)[host])
    paths = sorted((settings.corpus.parent / "field" / "xcsp").glob("*.xml.xz"))
    instances = [Instance(path, "field", "") for path in paths]
    results = settings.measure(partial(_on_field, host), instances)
    run = {case: each for case, each in results.items() if each}
    ended = {case: each for case, each in run.items() if each[ALONE].finished or each[AUTO].finished}
    aside = [each for case, each in ended.items() if case in _set_aside(instances)]
    harmed = [case for case, each in ended.items() if each[AUTO].seconds > 1.2 * each[ALONE].seconds + 0.05]
    findings = [
        f"{host}: {speed_up(ended.values(), AUTO, ALONE)} times as fast on the {len(ended)} models that "
        f"either finishes in {settings.limit:g} s ({speed_up(aside, AUTO, ALONE)} on the {len(aside)} "
        f"set aside), and {speed_up(run.values(), AUTO, ALONE)} on all {len(run)} that load.",
        f"Over 1.2 times the host's time plus 50 ms: {names(harmed)}.",
    ]
    return Result(findings, ["Model", ALONE, AUTO], [[case, *each.values()] for case, each in run.items()])


def field_on_choco(settings: Settings) -> Result:
    return field(settings, "choco")
