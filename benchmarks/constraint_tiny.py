"""Thousands of tiny problems, as constrained-random testbenches make them: one for each transaction."""

from __future__ import annotations

import random
import time
from collections.abc import Callable
from itertools import combinations
from typing import Any

import constraint
from harness import Result, Settings, number

from strongprop.adapters import python_constraint

_PROBLEMS = 300  # in one run
_RUNS_PER_SEED = 5


def _problem(empty: Any, domains: dict[str, Any], *constraints: tuple[Any, Any]) -> Any:
    for name, values in domains.items():
        empty.addVariable(name, values)
    for each, scope in constraints:
        empty.addConstraint(each, scope)
    return empty


def _field(size: int) -> Callable[[Any, random.Random], int]:
    def solve(kind: Any, rng: random.Random) -> int:
        last = rng.randrange(size)
        return len(_problem(kind(), {"a": range(size)}, (lambda a: a != last, ["a"])).getSolutions())

    return solve


def _pair(size: int) -> Callable[[Any, random.Random], int]:
    def solve(kind: Any, rng: random.Random) -> int:
        gap, domains = rng.randrange(3), dict.fromkeys("ab", range(size))
        return len(_problem(kind(), domains, (lambda a, b: a + gap < b, "ab")).getSolutions())

    return solve


def _dice(count: int) -> Callable[[Any, random.Random], int]:
    def solve(kind: Any, rng: random.Random) -> int:
        total = constraint.ExactSumConstraint(rng.randint(count, 6 * count))
        return len(_problem(kind(), dict.fromkeys("abcd"[:count], range(1, 7)), (total, None)).getSolutions())

    return solve


def _one_address(kind: Any, rng: random.Random) -> int:
    end, domains = rng.randrange(32, 64), {"base": range(64), "step": [1, 2, 4, 8], "beats": range(1, 5)}
    rule = lambda base, step, beats: base % step == 0 and base + step * beats <= end  # noqa: E731
    return len(_problem(kind(), domains, (rule, None)).getSolution())


def _colouring(kind: Any, rng: random.Random) -> int:
    edges = [(lambda a, b: a != b, pair) for pair in rng.sample(list(combinations("abcde", 2)), 5)]
    return len(_problem(kind(), dict.fromkeys("abcde", range(3)), *edges).getSolutions())


def _distinct_ports(kind: Any, rng: random.Random) -> int:
    domains = {name: rng.sample(range(6), 4) for name in "abcd"}
    return len(_problem(kind(), domains, (constraint.AllDifferentConstraint(), None)).getSolution())


def _in_static_order(kind: Any, rng: random.Random) -> int:
    top, empty = rng.randrange(2, 8), kind(constraint.BacktrackingSolver(forwardcheck=False))
    rules = (lambda a: a < top, "a"), (lambda a, b: a != b, "ab")
    return len(_problem(empty, dict.fromkeys("ab", range(8)), *rules).getSolutions())


PROGRAMS = {
    **{f"a field of {size} values": _field(size) for size in (2, 16, 256)},
    **{f"a pair of {size} values each": _pair(size) for size in (2, 6, 24)},
    **{f"a sum of {count} dice": _dice(count) for count in (2, 3, 4)},
    "one aligned burst": _one_address,
    "colourings of five nodes": _colouring,
    "one choice of distinct ports": _distinct_ports,
    "a pair in a static order": _in_static_order,
}


def _race(settings: Settings, name: str) -> tuple[float, float]:
    """The least microseconds for one problem, with the host and with us."""
    least, totals = [float("inf")] * 2, set()
    for _ in range(_RUNS_PER_SEED * settings.seeds):
        for side, kind in enumerate([constraint.Problem, python_constraint.Problem]):
            rng, start = random.Random(0), time.perf_counter()
            totals.add(sum(PROGRAMS[name](kind, rng) for _ in range(_PROBLEMS)))
            least[side] = min(least[side], 1e6 * (time.perf_counter() - start) / _PROBLEMS)
    assert len(totals) == 1, f"the answers differ: {totals}"
    return least[0], least[1]


def programs(settings: Settings) -> Result:
    results = settings.measure(_race, PROGRAMS)
    ratios = sorted((ours / theirs, name) for name, (theirs, ours) in results.items())
    return Result(
        [
            f"We take {ratios[0][0]:.2f} to {ratios[-1][0]:.2f} times python-constraint's time on "
            f"{len(ratios)} kinds of problem. The worst is {ratios[-1][1]}."
        ],
        ["Problem", "python-constraint, µs", "strongprop, µs"],
        [[name, *map(number, times)] for name, times in results.items()],
    )
