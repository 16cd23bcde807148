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
from strongprop.adapters.cpmpy.params import HOST_RULES
from strongprop.adapters.cpmpy.write import filtered
from strongprop.adapters.cpmpy.write.stated import to_cpmpy
from strongprop.adapters.files import load
from strongprop.adapters.xcsp.reader import parse
from strongprop.limits import Clock
from strongprop.model.constraints import Table

HOSTS = {"choco": "pychoco", "pumpkin": "pumpkin_solver", "highs": "highspy"}
OTHER_HOSTS = {"pysat": "pysat.solvers", "ortools": "ortools.sat.python.cp_model"}
ALONE, AUTO, GAC, NAMED = "alone", "auto", "gac", "auto, host named"
SLOW_SECONDS = 0.2
RULE_FILES = (
    "Renault-medium",
    "Kakuro-hard-084-ext",
    "composed-25-10-20-0",
    "qcp-15-120-00_X2",
    "qwh-20-166-0_X2",
)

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
    """None unless the file has a table on several variables."""
    stated = parse(*load(instance.path)).stated
    if not any(isinstance(c, Table) and len(c.scope) > 1 for c in stated.model.constraints):
        return None
    return to_cpmpy(stated.model, stated.global_constraints, stated.goal, Clock())[0]


def _on_tables(settings: Settings, instance: Instance) -> dict[str, Trials]:
    if (model := _table_model(instance)) is None:
        return {}
    results = {}
    for host, package in HOSTS.items():
        import_module(package)

        def ours(level: str, named: str | None = None, host: str = host) -> Any:
            return _solved(strong.preprocess(model, level, keep="solutions", host=named).model, host)

        runs = {AUTO: partial(ours, "auto"), GAC: partial(ours, "gac")}
        runs |= {NAMED: partial(ours, "auto", host)} if host == "highs" else {}
        timed = partial(_timed, model, limit=settings.limit, status=instance.status)
        trials = in_turns(settings, {ALONE: timed(partial(_solved, model, host))})
        if trials[ALONE].seconds > SLOW_SECONDS:
            results[host] = trials | in_turns(settings, {name: timed(run) for name, run in runs.items()})
            require_agreement(results[host])
    return results


def _set_aside(cases: Sequence[Any]) -> set[Any]:
    """No rule was chosen on these."""
    return set(sorted(cases, key=str)[2::3])


def tables(settings: Settings, step: int = 1) -> Result:
    """`preprocess` with keep="solutions", on the files of tables that take the host over 0.2 s."""
    instances = sorted(settings.instances("large", "broad", "hard", ""), key=str)
    results, unseen = settings.measure(_on_tables, instances[::step]), _set_aside(instances)
    findings, rows = [], []
    for host in HOSTS:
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


def tables_sample(settings: Settings) -> Result:
    """Every fourth file, by name."""
    return tables(settings, 4)


def _on_rules(settings: Settings, case: tuple[Instance, str]) -> Trials:
    instance, host = case
    model = _table_model(instance)
    import_module((HOSTS | OTHER_HOSTS)[host])

    def run(without: str | None, named: str | None) -> Any:
        if without == "cliques":
            filtered._says_differ = lambda *_: False
        if without == "rows":
            filtered.FilteredWriter._replace = lambda self, _, positions: all(
                map(self._is_entailed, positions)
            )
        return _solved(strong.preprocess(model, "gac", host=named).model, host)

    runs = {"default": (None, None), "no cliques": ("cliques", None), "tables as stated": ("rows", None)}
    runs |= {"host named": (None, host)} if host in HOST_RULES else {}
    limit, status = settings.limit, instance.status
    return in_turns(
        settings, {name: _timed(model, partial(run, *how), limit, status) for name, how in runs.items()}
    )


def rules(settings: Settings) -> Result:
    """What is written after `gac`, with one rule switched at a time."""
    files = [each for each in settings.instances("broad", "large", "") if str(each) in RULE_FILES]
    hosts, variants = HOSTS | OTHER_HOSTS, ["no cliques", "tables as stated", "host named"]
    results = settings.measure(_on_rules, [(instance, host) for instance in files for host in hosts])
    findings = []
    for host in hosts:
        own = [each for (_, name), each in results.items() if name == host]
        ratios = [f"{name} {speed_up(own, name, 'default')}" for name in variants if own and name in own[0]]
        findings.append(f"{host}, times as fast as the default: {', '.join(ratios)}.")
    rows = [
        [*case, *[each.get(name, "") for name in ("default", *variants)]] for case, each in results.items()
    ]
    return Result(findings, ["Instance", "Host", "default", *variants], rows)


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
    if (model := loaded_by_cpmpy(instance.path, max(3, settings.limit))) is None:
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


def field(settings: Settings, host: str = "ortools", step: int = 1) -> Result:
    """`Solver` on the XCSP models of the field, as CPMpy loads them."""
    import_module((HOSTS | OTHER_HOSTS)[host])
    paths = sorted((settings.corpus.parent / "field" / "xcsp").glob("*.xml.xz"))
    instances = sorted([Instance(path, "field", "") for path in paths], key=str)
    results = settings.measure(partial(_on_field, host), instances[::step])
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


def field_sample(settings: Settings) -> Result:
    """Every fourth model, by name."""
    return field(settings, step=4)


def field_on_choco(settings: Settings) -> Result:
    return field(settings, "choco")
