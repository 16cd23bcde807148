"""What the levels add to the search, and what each of its other mechanisms does."""

from __future__ import annotations

import random
import statistics
from collections import defaultdict
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple
from unittest.mock import patch

from harness import Instance, Result, Settings, Trial, in_turns, names, number, speed_up, trial

import strongprop as sp
from strongprop.adapters import xcsp
from strongprop.api.solve import is_solution
from strongprop.compilation.optimising import search_or_compile
from strongprop.consistencies.auto import Escalation
from strongprop.consistencies.names import resolve
from strongprop.engine.state import Engine
from strongprop.model.indexed import Model
from strongprop.model.network import model_of, network_of
from strongprop.search import backtracking, strategies
from strongprop.search.neighbourhoods import LargeNeighbourhoodSearch
from strongprop.search.objective_probing import ObjectiveProbing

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
    if model.objective is not None:
        other.objective = model.objective._replace(scope=tuple(map(place, model.objective.scope)))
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


class Mechanism(NamedTuple):
    """How to switch one off, and the files of the family on which it pays most."""

    name: str
    switch_off: Callable[[], AbstractContextManager[Any]]
    files: str  # a pattern within the folder that holds the corpus
    work: float  # the most for one run

    def __str__(self) -> str:
        return self.name


def _idle(strategy: type) -> Callable[[], AbstractContextManager[Any]]:
    return partial(patch.object, strategy, "share", 0)


def _never(owner: object, name: str) -> Callable[[], AbstractContextManager[Any]]:
    return partial(patch.object, owner, name, lambda *_: False)


MECHANISMS = [
    Mechanism(
        "Restarts after the opening", _idle(strategies.Restarts), "corpus/travellingSalesman/tsp-25*", 3e8
    ),
    Mechanism("Clause learning", _idle(strategies.ClauseLearning), "corpus/scen11/*-f05*", 2e8),
    Mechanism("Depth-first search", _idle(strategies.DepthFirst), "corpus/rand-2/rand-2-23*", 8e8),
    Mechanism("Local search", _idle(strategies.LocalSearch), "corpus/frb/FRB-40*", 2e8),
    Mechanism("Levels at the root", _never(Escalation, "_is_fruitful"), "corpus/queensKnights/*-mul*", 2e8),
    Mechanism(
        "Singleton tests in the tree", _never(backtracking, "_has_singleton_level"), "corpus/lexVg/*4-8*", 6e8
    ),
    Mechanism(
        "The value with the most rows",
        partial(patch.object, strategies.Strategy, "guide", lambda self, order: self.search.guide(*order)),
        "corpus/ogdVg/*06-07*",
        2e8,
    ),
    Mechanism(
        "Large neighbourhood search", _idle(LargeNeighbourhoodSearch), "field/xcsp/GeneralizedMKP*", 6e7
    ),
    Mechanism("Objective probing", _idle(ObjectiveProbing), "field/xcsp/GeneralizedMKP*", 6e7),
]


def _outcome(net: sp.Network, work: float) -> float:
    """The best value within the work, or without an objective the work that was needed."""
    searcher = backtracking.Searcher(Engine(model_of(net)), resolve("auto"))
    run = search_or_compile(searcher, "auto", work)
    return searcher.engine.kernel.work() if run.objective is None else run.objective


def _switched(settings: Settings, mechanism: Mechanism) -> list[object]:
    paths = sorted(settings.corpus.parent.glob(mechanism.files))
    nets = [_shuffled(net, seed) for net in map(xcsp.read, paths) for seed in range(settings.seeds)]
    cells = []
    for switch in nullcontext, mechanism.switch_off:
        with switch():
            outcomes = [_outcome(net, mechanism.work) for net in nets]
        mean = statistics.geometric_mean(outcomes)
        if model_of(nets[0]).objective is None:
            cells.append(f"{'>' * (max(outcomes) >= mechanism.work)}{number(mean / 1e6)}")
        else:
            cells.append(f"a value of {number(mean)}")
    return [mechanism.name, names(path.name.split(".")[0] for path in paths), *cells]


def mechanisms(settings: Settings) -> Result:
    """In millions of units of work, on one worker, so the figures are the same on any machine."""
    rows = settings.measure(_switched, MECHANISMS).values()
    return Result([], ["Mechanism", "Files", "With", "Without"], list(rows))
