"""What the levels add to the search: `auto` beside `Auto(levels=[])`."""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from harness import Instance, Result, Settings, Trial, in_turns, names, speed_up, trial

import strongprop as sp
from strongprop.adapters import xcsp
from strongprop.api.solve import is_solution
from strongprop.model.indexed import Model
from strongprop.model.network import model_of, network_of

SEARCH_LIMIT = 12.0
WITH, WITHOUT = "auto", "no levels"


def check_run(instance: Instance, net: sp.Network, run: sp.Run) -> None:
    instance.check(run.status)
    assert run.solution is None or is_solution(net, run.solution)


def _shuffled(net: sp.Network, seed: int) -> sp.Network:
    """The same problem with its variables in another order, as the search itself takes no seed."""
    model, other = model_of(net), Model()
    order = random.Random(seed).sample(range(len(model.names)), len(model.names))
    place = {x: i for i, x in enumerate(order)}.__getitem__
    other.names, other.domains = [model.names[x] for x in order], [model.domains[x] for x in order]
    other.index = {name: i for i, name in enumerate(other.names)}
    other.auxiliary = set(map(place, model.auxiliary))
    other.constraints = [
        replace(c, scope=tuple(map(place, c.scope)), stated=tuple(map(place, c.stated)))
        for c in model.constraints
    ]
    return network_of(other)


def _solve(settings: Settings, instance: Instance) -> dict[str, Trial]:
    settings, net = replace(settings, limit=min(settings.limit, SEARCH_LIMIT)), xcsp.read(instance.path)

    def contender(level: sp.Auto) -> Callable[[int], Trial]:
        def run(seed: int) -> Trial:
            mixed = _shuffled(net, seed)
            return trial(
                lambda: sp.solve(mixed, level, workers=1),
                settings.limit,
                lambda answer: check_run(instance, mixed, answer),
            )

        return run

    return in_turns(settings, {WITHOUT: contender(sp.Auto(levels=[])), WITH: contender(sp.Auto())})


def families(settings: Settings) -> Result:
    results = settings.measure(_solve, settings.instances("hard", "large", "broad", ""))
    ended = {instance: r for instance, r in results.items() if r[WITH].finished or r[WITHOUT].finished}
    by_family = defaultdict(list)
    for instance, r in ended.items():
        by_family[instance.path.parent.name.rstrip("-0123456789")].append(r)
    hard = [r for instance, r in ended.items() if instance.suite == "hard"]
    slower = [instance for instance, r in ended.items() if r[WITH].seconds > 1.2 * r[WITHOUT].seconds]
    return Result(
        [
            f"With the levels, the search is **{speed_up(ended.values(), WITH, WITHOUT)} times** as fast on "
            f"{len(ended)} files, and {speed_up(hard, WITH, WITHOUT)} times on the {len(hard)} of `hard`.",
            f"Over 1.2 times slower on: {names(slower)}.",
            f"Neither finishes: {names(instance for instance in results if instance not in ended)}.",
        ],
        ["Family", "Files", "Longest without the levels", "Times as fast with them"],
        [
            [
                family,
                len(some),
                max((r[WITHOUT] for r in some), key=lambda t: t.seconds),
                speed_up(some, WITH, WITHOUT),
            ]
            for family, some in sorted(by_family.items())
        ],
    )
