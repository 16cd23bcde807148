"""Our Problem beside python-constraint's, with both libraries loaded."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from importlib import import_module
from typing import Any

import constraint
from constraint_programs import PROGRAMS, digest
from harness import Result, Settings, Trial, in_turns, names, repeatable, require_agreement, speed_up

from strongprop.adapters import python_constraint

import_module(f"{python_constraint.__name__}.solutions")  # the engine, off the clock as the host is

STOCK, OURS = "python-constraint", "strongprop"
_PROBLEMS = {STOCK: constraint.Problem, OURS: python_constraint.Problem}


def race(settings: Settings, program: Callable[[Any], Any], check: Callable[[Any], Any]) -> dict[str, Trial]:
    """The program is given each Problem class in turn."""
    runs = {n: repeatable(partial(program, kind), settings.limit, check) for n, kind in _PROBLEMS.items()}
    require_agreement(trials := in_turns(settings, runs))
    return trials


def findings(results: Mapping[str, Mapping[str, Trial]]) -> list[str]:
    long = [r for r in results.values() if r[STOCK].seconds > 0.1]
    over = [name for name, r in results.items() if r[OURS].seconds > 1.5 * r[STOCK].seconds + 0.02]
    return [
        f"**{speed_up(long, OURS, STOCK)} times** as fast on the {len(long)} programs that take {STOCK} "
        "over 0.1 s.",
        f"Over 1.5 times {STOCK} plus 20 ms: {len(over)} of {len(results)} ({names(over)}).",
    ]


def _run_program(settings: Settings, name: str) -> dict[str, Trial]:
    return race(settings, PROGRAMS[name], digest)


def programs(settings: Settings) -> Result:
    results = settings.measure(_run_program, PROGRAMS)
    return Result(
        findings(results), ["Program", STOCK, OURS], [[name, *r.values()] for name, r in results.items()]
    )
