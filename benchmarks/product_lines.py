"""Real product lines, beside a loop of MiniSat calls: dead and core features, choices, and reasons."""

from __future__ import annotations

import csv
import lzma
import random
import statistics
import time
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import NamedTuple

from harness import Result, Settings, Trial, in_turns, number, repeatable, require_agreement, speed_up, trial
from pysat.solvers import Minisat22

import strongprop as sp
from strongprop.adapters import features, xcsp
from strongprop.adapters.features import dimacs, formats, uvl  # noqa: F401  (so that no trial imports them)
from strongprop.mus import rotation, shrinking
from strongprop.mus.implications import ImplicationGraph

_STEPS = 24  # of one order; a third of them retract
_QUESTIONS = 8
_SLOW = 0.05  # seconds


class ProductLine(NamedTuple):
    path: Path
    features: int
    dead: int
    core: int
    is_held_out: bool  # nothing was tuned on it

    def __str__(self) -> str:
        return self.path.name.split(".")[0]


def _product_lines(settings: Settings) -> list[ProductLine]:
    folder = settings.corpus.parent / "features"
    with open(folder / "models.tsv") as listing:
        rows = [row for row in csv.DictReader(listing, delimiter="\t") if ".dimacs" in row["file"]]
    return [
        ProductLine(
            folder / row["file"], int(row["features"]), int(row["dead"]), int(row["core"]), i % 3 == 2
        )
        for i, row in enumerate(sorted(rows, key=lambda row: row["file"]))
    ]


def _minisat(line: ProductLine) -> Minisat22:
    texts = lzma.decompress(line.path.read_bytes()).splitlines()
    return Minisat22(
        bootstrap_with=[list(map(int, text.split()[:-1])) for text in texts if text[:1] not in b"cp"]
    )


def _backbone(solver: Minisat22, assumed: Sequence[int] = ()) -> set[int]:
    """The literals that always hold. Each solution clears all that it can, and is steered to clear many."""
    solver.solve(assumed)
    candidates, backbone = set(solver.get_model()), set()
    solver.set_phases([-literal for literal in candidates])
    while candidates:
        if solver.solve([*assumed, -(literal := candidates.pop())]):
            candidates.intersection_update(solver.get_model())
            solver.set_phases([-literal for literal in candidates])
        else:
            backbone.add(literal)
    return backbone


def _fixed(domains: Sequence[Sequence[bool]]) -> frozenset[int]:
    return frozenset(x if left[0] else -x for x, left in enumerate(domains, 1) if len(left) == 1)


def _filtered(path: Path) -> list[list[bool]]:
    net = features.read(path)
    return list(map(sp.enforce(net, "gic").domain, net.variables))


def _dead_and_core(settings: Settings, line: ProductLine) -> dict[str, Trial]:
    contenders = {
        "ours": repeatable(partial(_filtered, line.path), settings.limit, _fixed),
        "MiniSat": repeatable(lambda: _backbone(_minisat(line)), settings.limit, frozenset),
    }
    require_agreement(trials := in_turns(settings, contenders))
    if (fixed := trials["ours"].answer) is not None:
        assert (sum(n < 0 for n in fixed), sum(n > 0 for n in fixed)) == (line.dead, line.core)
    return trials


def dead_and_core(settings: Settings) -> Result:
    results = settings.measure(_dead_and_core, _product_lines(settings))
    slow = [each for each in results.values() if each["MiniSat"].seconds > _SLOW]
    held_out = [each for line, each in results.items() if line.is_held_out]
    return Result(
        [
            f"Dead and core features, with reading: {speed_up(results.values(), 'ours', 'MiniSat')} times "
            f"the speed of the MiniSat loop on {len(results)} product lines, "
            f"{speed_up(slow, 'ours', 'MiniSat')} on the {len(slow)} that take it over {_SLOW} s, and "
            f"{speed_up(held_out, 'ours', 'MiniSat')} on the {len(held_out)} that were held out."
        ],
        ["Product line", "Features", "Ours (s)", "MiniSat (s)", "Speed-up"],
        [
            [line, f"{line.features:,}", each["ours"], each["MiniSat"], speed_up([each], "ours", "MiniSat")]
            for line, each in results.items()
        ],
    )


def _timed(call: Callable[[], object], seconds: list[float]) -> object:
    start = time.perf_counter()
    answer = call()
    seconds.append(time.perf_counter() - start)
    return answer


def _one_order(settings: Settings, line: ProductLine) -> tuple[float, float]:
    """The median seconds of a step, ours and MiniSat's. Both keep their solver, and what it has learned."""
    rng, net, solver = random.Random(1), features.read(line.path), _minisat(line)
    order, names, chosen = sp.Configurator(net), net.variables, []
    ours, theirs = [], []
    for step in range(_STEPS):
        undecided = [x for x, left in enumerate(order.domains().values(), 1) if len(left) > 1]
        if chosen and (step % 3 == 2 or not undecided):
            change = partial(order.retract, names[abs(chosen.pop(rng.randrange(len(chosen)))) - 1])
        else:
            chosen.append(literal := rng.choice(undecided) * rng.choice([1, 1, -1]))
            change = partial(order.choose, names[abs(literal) - 1], literal > 0)
        domains = _timed(lambda change=change: change() and order.domains(), ours)
        if sum(theirs) < settings.limit:
            assert _timed(partial(_backbone, solver, chosen), theirs) == _fixed(domains.values())
    return statistics.median(ours[: len(theirs)]), statistics.median(theirs)


def choices(settings: Settings) -> Result:
    results = settings.measure(_one_order, _product_lines(settings))
    ratios = {line: theirs / ours for line, (ours, theirs) in results.items()}
    held_out = [ratio for line, ratio in ratios.items() if line.is_held_out] or [0]
    return Result(
        [
            f"A choice or a retraction, and then all domains: {number(statistics.median(ratios.values()))} "
            f"times the speed of the loop on the median product line, {number(min(ratios.values()))} on the "
            f"worst, and {number(statistics.median(held_out))} on the median one that was held out."
        ],
        ["Product line", "Ours (ms)", "MiniSat (ms)", "Speed-up"],
        [[line, *(number(1e3 * s) for s in each), number(ratios[line])] for line, each in results.items()],
    )


def _ask_why(line: ProductLine, has_graph: bool) -> float:
    """The median seconds of `why_not` after a few choices."""
    if not has_graph:
        ImplicationGraph.__init__ = ImplicationGraph.core = lambda *_: None
    rng, order, seconds = random.Random(1), sp.Configurator(features.read(line.path)), []
    for _ in range(5):
        if undecided := [name for name, left in order.domains().items() if len(left) > 1]:
            order.choose(rng.choice(undecided), True)
    gone = [(name, not left[0]) for name, left in order.domains().items() if len(left) == 1]
    for question in rng.sample(gone, _QUESTIONS):
        _timed(partial(order.why_not, *question), seconds)
    return statistics.median(seconds)


def _reasons(settings: Settings, line: ProductLine) -> list[float | None]:
    return [trial(partial(_ask_why, line, each), settings.limit, float).answer for each in (True, False)]


def reasons(settings: Settings) -> Result:
    results = settings.measure(_reasons, _product_lines(settings))
    times = [ours for ours, _ in results.values() if ours]
    gains = [without / ours for ours, without in results.values() if ours and without]
    return Result(
        [
            f"`why_not` takes {number(1e3 * statistics.median(times))} ms on the median product line, and "
            f"{number(1e3 * max(times))} ms on the worst. Without the implication graph it takes "
            f"{number(statistics.geometric_mean(gains))} times as long, on the {len(gains)} where "
            f"{_QUESTIONS} questions then end within {settings.limit:g} s."
        ],
        ["Product line", "why_not (ms)", "Without the graph (ms)"],
        [[line, *(number(1e3 * s) if s else "over" for s in each)] for line, each in results.items()],
    )


_MECHANISMS = {
    "model rotation": (rotation.Rotation, "needed", lambda *_: ()),
    "dropping kinds": (shrinking, "_commonest_kinds", lambda *_: []),
    "heaviest first": (shrinking, "_heaviest_first", lambda core, *_: list(core)),
}


def _roster(people: int = 12, days: int = 14) -> sp.Network:
    """Three shifts a day need three people each, and nobody works more than ten."""
    net, shifts = sp.Network(), list(product(range(days), range(3)))
    for name in product(range(people), shifts):
        net.add_variable(name, (0, 1))
    for shift in shifts:
        net.add_linear([(person, shift) for person in range(people)], [1] * people, lower=3)
    for person, day in product(range(people), range(days)):
        net.add_linear([(person, (day, k)) for k in range(3)], [1] * 3, upper=1)
    for person in range(people):
        net.add_linear([(person, shift) for shift in shifts], [1] * len(shifts), upper=10)
    return net


def _explain_without(net: sp.Network, mechanism: str | None) -> int:
    if mechanism is not None:
        setattr(*_MECHANISMS[mechanism])
    return len(sp.explain(net))


def _shrinking(settings: Settings, case: str) -> dict[str, Trial]:
    net = _roster() if case == "roster" else xcsp.read(min(settings.corpus.glob(f"*/*{case}*")))
    import_module("strongprop.adapters.cpsat.prover")  # off the clock
    runs = {name or "all": partial(_explain_without, net, name) for name in [None, *_MECHANISMS]}
    return in_turns(settings, {name: repeatable(run, settings.limit, int) for name, run in runs.items()})


def explanations(settings: Settings) -> Result:
    """Each optional mechanism of `explain`, switched off in turn."""
    results = settings.measure(_shrinking, ["roster", "ssa-0432-003", "ehi-90-315-00"])
    findings = []
    for name in _MECHANISMS:
        gain, case = max((each[name].seconds / each["all"].seconds, case) for case, each in results.items())
        findings.append(f"Without {name}, `explain` takes up to {number(gain)} times as long, on {case}.")
    return Result(
        findings,
        ["Model", "Seconds (constraints)", *(f"Without {name}" for name in _MECHANISMS)],
        [[case, *(f"{t} ({t.answer})" for t in each.values())] for case, each in results.items()],
    )
