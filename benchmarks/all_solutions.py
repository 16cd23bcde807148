"""`Space` beside an exact counter, an optimiser for cost networks, and our own searches."""

from __future__ import annotations

import io
import lzma
import random
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations, product
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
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
    require_agreement,
    speed_up,
    trial,
)

import strongprop as sp
from strongprop.adapters import features, xcsp
from strongprop.adapters.features import dimacs, formats  # noqa: F401  (so that no trial imports them)
from strongprop.compilation import compiling
from strongprop.compilation.attempt import CompilationAttempt
from strongprop.consistencies import global_inverse
from strongprop.consistencies.names import resolve
from strongprop.ddnnf import clusters
from strongprop.engine.state import Engine
from strongprop.model.network import model_of
from strongprop.params import COMPILATION, DDNNF
from strongprop.search.backtracking import Searcher

_GANAK_LIMIT = 60
_SAMPLES = 10_000


def _same(answer: Any) -> Any:
    return answer


def _catalogues(settings: Settings) -> list[Instance]:
    return settings.instances("renault", "modifiedRenault")


def _clauses(net: sp.Network) -> list[list[int]]:
    """A Boolean for each value, and each table as the clauses of its trie."""
    stated = sp.enforce(net, "gac", time_limit=0)
    numbers = {pair: i for i, pair in enumerate(((x, a) for x in net.variables for a in net.domain(x)), 1)}
    clauses = []
    for x in net.variables:
        clauses.append(literals := [numbers[x, a] for a in net.domain(x)])
        clauses += [[-p, -q] for p, q in combinations(literals, 2)]
    for c in range(net.constraint_count):
        following: dict[tuple[int, ...], set[int]] = defaultdict(set)
        scope = net.scope(c)
        for row in stated.rows(c):
            path = tuple(numbers[pair] for pair in zip(scope, row))
            for i, literal in enumerate(path):
                following[path[:i]].add(literal)
        clauses += [[*(-p for p in prefix), *literals] for prefix, literals in following.items()]
    return clauses


def _count_by_ganak(net: sp.Network) -> Trial:
    from pyganak import Counter

    def count(clauses: list[list[int]]) -> int:
        counter = Counter()
        counter.add_clauses(clauses)
        return int(counter.count())

    return trial(lambda: trial(partial(count, _clauses(net)), _GANAK_LIMIT, _same), 600, _same).answer


def _count(settings: Settings, instance: Instance) -> dict[str, Trial]:
    net = xcsp.read(instance.path)
    trials = in_turns(
        settings,
        {
            "Ganak": lambda seed: _count_by_ganak(net),
            "count": repeatable(lambda: sp.count(net), settings.limit, _same),
            "Space": repeatable(lambda: sp.Space(net).count(), settings.limit, _same),
        },
    )
    require_agreement(trials)
    return trials | in_turns(settings, {"Reading": repeatable(partial(xcsp.read, instance.path), 60)})


def counting(settings: Settings) -> Result:
    results = settings.measure(_count, _catalogues(settings))
    findings = []
    for ours in ("count", "Space"):
        least = min(r["Ganak"].seconds / r[ours].seconds for r in results.values())
        most = max(r[ours].seconds / r["Reading"].seconds for r in results.values())
        findings.append(
            f"`{ours}`: **{speed_up(results.values(), ours, 'Ganak')} times** as fast as Ganak, and at least "
            f"{number(least)} times. At most {number(most)} times the time to read the file."
        )
    columns = ["Ganak", "count", "Space", "Reading"]
    rows = [
        [case, f"{r['count'].answer:,}", *(r[name] for name in columns), number(r["Space"].mebibytes)]
        for case, r in results.items()
    ]
    return Result(findings, ["Instance", "Solutions", *columns, "MiB, Space"], rows)


def _product_line(settings: Settings, name: str) -> Path:
    if not (path := settings.corpus.parent / "features" / f"{name}.dimacs.xz").is_file():
        raise SystemExit(f"this suite needs {path}")
    return path


def _count_file_by_ganak(path: Path) -> int:
    from pyganak import Counter

    lines = [line.split() for line in lzma.decompress(path.read_bytes()).splitlines() if line[:1] != b"c"]
    counter = Counter()
    counter.new_vars(int(lines[0][2]))
    counter.add_clauses([list(map(int, line[:-1])) for line in lines[1:] if line])
    return int(counter.count())


def _count_product_line(settings: Settings, name: str) -> dict[str, Trial]:
    import pyganak  # noqa: F401 (off the clock)

    path = _product_line(settings, name)

    def compile_() -> sp.Space | None:
        try:
            space = sp.Space(features.read(path), settings.limit)
        except sp.LimitError:
            return None
        space.count()
        return space

    def stored(space: sp.Space | None) -> Trial | None:
        if space is None:
            return None
        space.save(file := io.BytesIO())
        file.seek(0)
        return trial(partial(sp.Space.load, file), settings.limit, sp.Space.count)

    contenders = {
        "Ganak": repeatable(partial(_count_file_by_ganak, path), settings.limit, _same),
        "Space": repeatable(compile_, 2 * settings.limit, stored),
    }
    trials = in_turns(settings, contenders)
    if (loading := trials["Space"].answer) is not None:
        require_agreement({"Ganak": trials["Ganak"], "load": trials.setdefault("load", loading)})
    return trials


def product_lines(settings: Settings) -> Result:
    """Reading is on the clock for both. Every third model was not looked at while tuning."""
    files = (settings.corpus.parent / "features").glob("*.dimacs.xz")
    cases = sorted(path.name.split(".")[0] for path in files)
    results = settings.measure(_count_product_line, cases)
    peers = {case: r for case, r in results.items() if r["Ganak"].finished}
    unseen = [r for case, r in peers.items() if case in cases[2::3]]
    least = min(r["Ganak"].seconds / r["Space"].seconds for r in peers.values())
    memory = max(r["Space"].mebibytes / r["Ganak"].mebibytes for r in peers.values())
    stopped = {case: r["Space"].seconds for case, r in results.items() if "load" not in r}
    slow = [
        r["load"].seconds / r["Space"].seconds
        for r in results.values()
        if "load" in r and r["Space"].seconds > 1
    ]
    findings = [
        f"**{speed_up(peers.values(), 'Space', 'Ganak')} times** as fast as Ganak on the {len(peers)} that "
        f"it finishes, and at least {number(least)} times; {speed_up(unseen, 'Space', 'Ganak')} times on "
        f"those held out. At most {number(memory)} times its memory.",
        f"Only `Space` counts: {names(c for c in results if c not in peers and c not in stopped)}. "
        f"It raises `LimitError` on: {names(f'{c} after {number(s)} s' for c, s in stopped.items())}.",
        f"Where compiling takes over a second, loading takes at most {number(max(slow, default=0))} of that.",
    ]
    rows = [
        [
            case,
            r["Ganak"],
            r["Space"],
            r.get("load", ""),
            *(number(r[k].mebibytes) for k in ("Ganak", "Space")),
        ]
        for case, r in results.items()
    ]
    return Result(findings, ["Model", "Ganak", "Space", "load", "MiB, Ganak", "MiB, Space"], rows)


def _sessions(net: sp.Network, space: sp.Space) -> Iterator[list[tuple[Any, Any]]]:
    """Customers who choose open options at random, until one car is left."""
    for seed in range(20):
        rng, left, choices = random.Random(seed), space, []
        for name in rng.sample(net.variables, len(net.variables)):
            if len(values := left.domain(name)) > 1:
                choices.append((name, rng.choice(values)))
                left = left.given(dict(choices[-1:]))
        yield choices


def _query(settings: Settings, instance: Instance) -> dict[str, Trial]:
    net = xcsp.read(instance.path)
    variables, space = net.variables, sp.Space(net)
    sessions, rows = list(_sessions(net, space)), [tuple(s.values()) for s in space.sample(_SAMPLES, 0)]
    on_diagram = sp.Propagator(net, "gic")
    global_inverse.GIC.compiles = False
    by_search = sp.Propagator(net, "gic")
    global_inverse.GIC.compiles = True

    def given() -> int:
        values = 0
        for choices in sessions:
            left = space
            for name, value in choices:
                left = left.given({name: value})
                values += sum(map(len, map(left.domain, variables)))
        return values

    def propagate(propagator: sp.Propagator) -> int:
        values = 0
        for choices in sessions:
            propagator.push()
            for name, value in choices:
                propagator.assign(name, value)
                values += sum(map(len, map(propagator.domain, variables)))
            propagator.pop()
        return values

    runs = {
        "gic by search": partial(propagate, by_search),
        "gic": partial(propagate, on_diagram),
        "given": given,
    }
    trials = in_turns(settings, {name: repeatable(run, settings.limit, _same) for name, run in runs.items()})
    require_agreement(trials)
    runs = {
        "dicts": lambda: [dict(zip(variables, row)) for row in rows],
        "sample": partial(space.sample, _SAMPLES, 1),
    }
    return trials | in_turns(settings, {name: repeatable(run, settings.limit) for name, run in runs.items()})


def queries(settings: Settings) -> Result:
    results = settings.measure(_query, [each for each in _catalogues(settings) if each.status == "sat"])
    columns = ["gic by search", "gic", "given", "dicts", "sample"]
    findings = [
        f"{case}: `given` is {speed_up([r], 'given', 'gic by search')} times as fast as `gic` by search, and "
        f"sampling takes {speed_up([r], 'dicts', 'sample')} times as long as building the dicts."
        for case, r in results.items()
    ]
    return Result(
        findings, ["Instance", *columns], [[c, *(r[name] for name in columns)] for c, r in results.items()]
    )


class _Chain(NamedTuple):
    """Each three consecutive variables and a cost are a row of their own table."""

    length: int
    values: int

    def __str__(self) -> str:
        return f"{self.length:,} variables of {self.values} values"

    def tables(self) -> list[np.ndarray]:
        """For each three consecutive variables, 15% of their tuples, each with a cost."""
        rng, tuples = np.random.default_rng(0), np.array(list(product(range(self.values), repeat=3)))
        kept = [tuples[rng.random(len(tuples)) < 0.15] for _ in range(self.length - 2)]
        return [np.column_stack([rows, rng.integers(100, size=len(rows))]) for rows in kept]

    def network(self, tables: list[np.ndarray]) -> sp.Network:
        net, costs = sp.Network(), [f"cost {i}" for i in range(len(tables))]
        for x in range(self.length):
            net.add_variable(x, range(self.values))
        for i, (cost, rows) in enumerate(zip(costs, tables)):
            net.add_variable(cost, range(100))
            net.add_table([i, i + 1, i + 2, cost], rows)
        net.set_objective(costs, [1] * len(costs))
        return net


def _by_toulbar2(chain: _Chain, tables: list[tuple[list[list[int]], list[int]]]) -> int:
    from pytoulbar2 import CFN

    problem = CFN(forbidden := 100 * chain.length)
    for x in range(chain.length):
        problem.AddVariable(f"x{x}", range(chain.values))
    for i, (rows, costs) in enumerate(tables):
        problem.AddCompactFunction([i, i + 1, i + 2], forbidden, rows, costs)
    return round(problem.Solve()[1])


def _optimise(settings: Settings, chain: _Chain) -> dict[str, Trial]:
    import pytoulbar2  # noqa: F401 (off the clock)

    tables = chain.tables()
    listed = [(rows[:, :3].tolist(), rows[:, 3].tolist()) for rows in tables]
    runs = {
        "toulbar2": partial(_by_toulbar2, chain, listed),
        "solve": lambda: sp.solve(chain.network(tables)).objective,
        "best": lambda: sp.Space(chain.network(tables)).best().cost,
    }
    trials = in_turns(settings, {name: repeatable(run, settings.limit, _same) for name, run in runs.items()})
    require_agreement(trials)
    return trials


def costs(settings: Settings) -> Result:
    results = settings.measure(_optimise, [_Chain(100, 20), _Chain(400, 12), _Chain(200, 16)])
    findings = [
        f"`{ours}`: **{speed_up(results.values(), ours, 'toulbar2')} times** as fast as toulbar2."
        for ours in ("solve", "best")
    ]
    return Result(
        findings, ["Chain", "toulbar2", "solve", "best"], [[c, *r.values()] for c, r in results.items()]
    )


def _grow(settings: Settings, chain: _Chain) -> list[float]:
    def compile_(net: sp.Network) -> list[float]:
        before, start = peak_mebibytes(), time.perf_counter()
        sp.Space(net).best()
        return [time.perf_counter() - start, peak_mebibytes() - before]

    def runs() -> list[list[float]]:
        net = chain.network(chain.tables())
        return [trial(partial(compile_, net), 600, _same).answer for _ in range(settings.seeds)]

    return list(np.median(trial(runs, 3600, _same).answer, axis=0).tolist())


def growth(settings: Settings) -> Result:
    results = settings.measure(_grow, [_Chain(length, 12) for length in (200, 2_000, 20_000)])
    (*_, shorter, longer), rows = results.values(), [[c, *map(number, r)] for c, r in results.items()]
    seconds, memory = (number(b / a) for a, b in zip(shorter, longer))
    finding = f"Ten times the length takes {seconds} times the time and {memory} times the memory."
    return Result([finding], ["Chain", "Seconds", "MiB added"], rows)


def _list_or_count(settings: Settings, instance: Instance) -> dict[str, Trial]:
    net = xcsp.read(instance.path)
    runs = {"Listing": lambda: sum(map(len, Searcher(Engine(model_of(net)), resolve("auto")).batches()))}
    runs |= {"count": lambda: sp.count(net), "Space": lambda: sp.Space(net).count()}
    trials = in_turns(settings, {name: repeatable(run, settings.limit, _same) for name, run in runs.items()})
    require_agreement(trials)
    return trials


def without_structure(settings: Settings) -> Result:
    folders = (
        "aim-50",
        "bqwh",
        "frb",
        "langford",
        "lexVg",
        "nonogram",
        "queenAttacking",
        "blackHole",
    )
    cases = [each for each in settings.instances(*folders) if each.suite != "hard"]
    results = {c: r for c, r in settings.measure(_list_or_count, cases).items() if r["Listing"].finished}
    findings = [
        f"`{ours}` takes {speed_up(results.values(), 'Listing', ours)} times as long as listing, "
        f"and at most {number(max(r[ours].seconds / r['Listing'].seconds for r in results.values()))} times."
        for ours in ("count", "Space")
    ]
    return Result(
        findings, ["Instance", "Listing", "count", "Space"], [[c, *r.values()] for c, r in results.items()]
    )


class _Switch(NamedTuple):
    """Something optional in compiling, the patch that switches it off, and a model that needs it."""

    name: str
    model: str
    off: Callable[[], Any]

    def __str__(self) -> str:
        return self.name


def _tuned(params: object, **values: float) -> Callable[[], Any]:
    return lambda: patch.dict(vars(params), values)


def _decompose_without_cuts(*arguments: Any, decompose: Any = clusters._decompose) -> Any:
    root, width = decompose(*arguments)
    bags = [root]
    for bag in bags:
        bag.tied = True
        bags += bag.children
    return root, width


_MECHANISMS = [
    _Switch(
        "Simplifying clauses", "freebsd", lambda: patch.object(compiling, "simplify_clauses", lambda m, *_: m)
    ),
    _Switch("Fewer cuts at Booleans", "freebsd", _tuned(DDNNF, boolean_contexts_per_squared_size=16)),
    _Switch("Cuts", "chain", lambda: patch.object(clusters, "_decompose", _decompose_without_cuts)),
    _Switch(
        "R(*,2)C and a restart",
        "renault-mod-0",
        lambda: patch.object(CompilationAttempt, "_filter", lambda *_: False),
    ),
    _Switch("The search beside it", "aim-50-1-6-3", _tuned(COMPILATION, head_start=1e30)),
]


def _switch_off(settings: Settings, mechanism: _Switch) -> dict[str, Trial]:
    if mechanism.model == "chain":
        net = (chain := _Chain(2000, 12)).network(chain.tables())
    elif files := [
        each.path for each in settings.instances("modifiedRenault", "aim-50") if mechanism.model in str(each)
    ]:
        net = xcsp.read(files[0])
    else:
        net = features.read(_product_line(settings, mechanism.model))

    def without() -> Trial:
        with mechanism.off():
            return trial(lambda: sp.Space(net).count(), settings.limit, _same)

    contenders = {
        "On": repeatable(lambda: sp.Space(net).count(), settings.limit, _same),
        "Off": lambda _: without(),
    }
    require_agreement(trials := in_turns(settings, contenders))
    return trials


def mechanisms(settings: Settings) -> Result:
    results = settings.measure(_switch_off, _MECHANISMS)
    rows = [[each, each.model, r["On"], r["Off"]] for each, r in results.items()]
    return Result([], ["Mechanism", "Model", "Seconds with it", "Without"], rows)
