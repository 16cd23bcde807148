"""What each optional part of `auto` and of `gic` gains."""

from __future__ import annotations

import random
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

from harness import Instance, Result, Settings, Trial, in_turns, number, repeatable

import strongprop as sp
from strongprop.adapters import features, xcsp
from strongprop.consistencies import auto
from strongprop.consistencies.global_inverse import GIC

_CLIQUES = "all-different cliques"


def _without(name: str) -> AbstractContextManager[Any]:
    if name == _CLIQUES:
        return patch.object(auto, "post_all_different_cliques", lambda engine: None)
    attempt = auto.Escalation._attempt

    def attempt_others(self: auto.Escalation, level: Any, budget: float) -> None:
        if level.name != name:
            attempt(self, level, budget)

    return patch.object(auto.Escalation, "_attempt", attempt_others)


def _filter_and_search(net: sp.Network, left_out: str | None) -> str:
    with _without(left_out) if left_out else nullcontext():
        out = sp.enforce(net, workers=1)
    return "unsat" if out.infeasible else sp.solve(out.network, "gac", workers=1).status


def _parts(settings: Settings, instance: Instance) -> dict[str, tuple[Trial, Trial]]:
    """Only a part that removes something can gain."""
    net = xcsp.read(instance.path)
    steps = sp.enforce(net, workers=1).report.steps[1:]
    useful = [step.name for step in steps if step.values_removed or step.rows_removed]
    runs = {name: partial(_filter_and_search, net, name or None) for name in ["", *useful] if useful}
    trials = in_turns(
        settings, {n: repeatable(run, settings.limit, instance.check) for n, run in runs.items()}
    )
    return {name: (trials[""], trials[name]) for name in useful}


def auto_parts(settings: Settings) -> Result:
    """Filtering and then a plain search, with each part and without it."""
    results = settings.measure(_parts, settings.instances("large", "broad"))
    rows: list[Any] = []
    for name in dict.fromkeys(name for each in results.values() for name in each):
        pairs = {instance: each[name] for instance, each in results.items() if name in each}
        gains = {instance: without.seconds / full.seconds for instance, (full, without) in pairs.items()}
        best = max(gains, key=gains.__getitem__)
        rows.append([name, len(pairs), best, *pairs[best], number(gains[best]), number(min(gains.values()))])
    header = ["Part", "Removes something on", "Best on", "With it", "Without", "Gain", "Least gain"]
    return Result([f"{row[0]} gains {row[5]} times on {row[2]}." for row in rows], header, rows)


_GIC_PARTS: dict[str, dict[str, Any]] = {
    "All": {"compiles": True},
    "No repairs": {"_repair_some": lambda *_: False},
    "No diagram": {"compiles": False},
}
_GIC_FILES = [
    "corpus/modifiedRenault/*renault-mod-0*",
    "corpus/renault/*Renault-big*",
    "corpus/composed-25/composed-25-10-20-0*",
    "features/automotive01.dimacs*",
    "features/linux.dimacs*",
]


def _configure(net: sp.Network, changes: dict[str, Any]) -> None:
    """Start, and then make twenty orders of five choices each."""
    rng, names = random.Random(0), net.variables
    with patch.multiple(GIC, **changes):
        order = sp.Propagator(net, "gic")
        for _ in range(20):
            order.push()
            for name in rng.sample(names, 5):
                order.assign(name, rng.choice(order.domain(name)))
            order.pop()


def _gic_parts(settings: Settings, path: Path) -> dict[str, Trial]:
    net = features.read(path) if path.parent.name == "features" else xcsp.read(path)
    runs = {name: partial(_configure, net, changes) for name, changes in _GIC_PARTS.items()}
    return in_turns(settings, {name: repeatable(run, settings.limit) for name, run in runs.items()})


def gic_parts(settings: Settings) -> Result:
    results = settings.measure(_gic_parts, [next(settings.corpus.parent.glob(each)) for each in _GIC_FILES])
    findings = [
        f"{name}: up to {number(max(r[name].seconds / r['All'].seconds for r in results.values()))} times."
        for name in list(_GIC_PARTS)[1:]
    ]
    rows: list[Any] = [[Instance(path, "", ""), *trials.values()] for path, trials in results.items()]
    return Result(findings, ["Instance", *_GIC_PARTS], rows)
