"""What each optional part of `auto` gains: filtering and then a plain search, with it and without it."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any
from unittest.mock import patch

from harness import Instance, Result, Settings, Trial, in_turns, number, repeatable

import strongprop as sp
from strongprop.adapters import xcsp
from strongprop.consistencies import auto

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


def parts(settings: Settings) -> Result:
    results = settings.measure(_parts, settings.instances("large", "broad"))
    rows: list[Any] = []
    for name in dict.fromkeys(name for each in results.values() for name in each):
        pairs = {instance: each[name] for instance, each in results.items() if name in each}
        gains = {instance: without.seconds / full.seconds for instance, (full, without) in pairs.items()}
        best = max(gains, key=gains.__getitem__)
        rows.append([name, len(pairs), best, *pairs[best], number(gains[best]), number(min(gains.values()))])
    header = ["Part", "Removes something on", "Best on", "With it", "Without", "Gain", "Least gain"]
    return Result([f"{row[0]} gains {row[5]} times on {row[2]}." for row in rows], header, rows)
