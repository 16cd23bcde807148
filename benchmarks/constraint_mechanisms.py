"""Each optional mechanism of the python-constraint adapter, switched off on a program that it is for."""

from __future__ import annotations

import random
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import constraint_tiny
from constraint_programs import PROGRAMS, over
from constraint_scripts import SCRIPTS
from harness import Result, Settings, Trial, in_turns, names, repeatable

from strongprop.adapters.python_constraint import Problem, optimum
from strongprop.adapters.python_constraint.fallback import backtracking, bounds, cutoff, dispatch
from strongprop.adapters.python_constraint.params import FallbackParams
from strongprop.api import listing
from strongprop.expressions.python import analysis, conjuncts, posting, splitting

_Poster = posting.PythonPoster


def _never(*_: Any) -> None:
    return None


def _give_up(*_: Any) -> None:
    raise cutoff.GaveUp


def _loose_limits_and_a_tight_one(kind: Any) -> Any:
    rules = [lambda *v, k=k: sum(v) < k for k in range(1000, 2000)]
    return over(kind(), range(7), range(10), *rules, lambda *v: sum(v) <= 1).getSolution()


def _rows_to_look_up(kind: Any) -> Any:
    rows = set(random.Random(0).sample(list(product(range(7), repeat=5)), 300))
    return over(kind(), range(5), range(20), lambda *row: row in rows).getSolutions()


def _free_flags(kind: Any) -> Any:
    problem = over(kind(level="gac"), "abc", range(40), "a + b == 2 * c")
    return over(problem, range(8), [False, True]).getSolutionsOrderedList()


_PROGRAMS: dict[str, Callable[[Any], Any]] = {
    **PROGRAMS,
    **SCRIPTS,
    "pairs of 6 values": lambda kind: [
        constraint_tiny.PROGRAMS["a pair of 6 values each"](kind, random.Random(0)) for _ in range(300)
    ],
    "loose limits and a tight one": _loose_limits_and_a_tight_one,
    "rows to look up": _rows_to_look_up,
    "free flags": _free_flags,
    "few colours": lambda kind: over(kind(), range(9), range(6), lambda *v: len(set(v)) < 3).getSolutions(),
    "long ranges in a sum": lambda kind: over(
        kind(), "abc", range(30_000), "a + 2 * b + c == 9"
    ).getSolutions(),
    "residues": lambda kind: over(kind(), "abc", range(90), "(a * b + c * c) % 97 == a + b").getSolutions(),
    "three dice": lambda kind: [
        constraint_tiny.PROGRAMS["a sum of 3 dice"](kind, random.Random(i)) for i in range(300)
    ],
    "nearest point": lambda kind: over(kind(), "abc", range(3_000), "a + b + c == 4000").getBestSolution(
        "abs(a - 1000) + abs(b - 2000) + abs(c - 900)"
    ),
}
# For each: what is replaced, and by what; the program; and whether the engine's import is still to come.
_MECHANISMS: dict[str, tuple[Any, str, Any, str, bool]] = {
    "Backtracking": (dispatch, "backtrack", _give_up, "pairs of 6 values", True),
    "Its bounds on sums": (backtracking, "_sum_sieves", _never, "three dice", True),
    "Forward checking": (dispatch, "ForwardChecking", _give_up, "book of sudokus", False),
    "Its smallest domain first": (dispatch.Fallback, "_rank", None, "thirty queens by the iterator", True),
    "Nested loops": (dispatch, "work_to_compile", _never, "tiles by the recursive solver", True),
    "Bounds on sums": (bounds.BoundFinder, "_sum", lambda *_: [], "knapsack by listing", True),
    "Estimate of the tree": (FallbackParams, "first_review", 1, "killer cage", True),
    "Wide functions to the engine": (
        dispatch.Fallback,
        "_has_a_wide_function",
        _never,
        "inheritance in fractions",
        False,
    ),
    "Linear constraints": (_Poster, "_post_linear", _never, "long ranges in a sum", False),
    "All-different": (_Poster, "_post_all_different", _never, "killer cage", False),
    "Number of values": (_Poster, "_post_nvalues", _never, "few colours", False),
    "Rows as a table": (_Poster, "_post_table", _never, "rows to look up", False),
    "Sums of scores": (_Poster, "_post_sum", _never, "round trip", False),
    "MDDs": (_Poster, "_post_mdd", _never, "bounded product as a string", False),
    "Arrays": (posting, "vectorized", lambda formula: formula.value, "residues", False),
    "Interval rules": (analysis.TermAnalysis, "_by_rule", _never, "cryptarithm in one function", False),
    "Splitting `min` and `max`": (conjuncts, "_compared", _never, "parcels in vans", False),
    "Not reading loose functions": (splitting, "_looks_loose", _never, "loose limits and a tight one", False),
    "Free variables last": (listing, "_free_tail", lambda *_: [], "free flags", False),
    "Objective probing": (optimum._CostProbing, "next_target", _never, "nearest point", False),
}


def _run(mechanism: str, is_on: bool) -> None:
    """In a forked process."""
    owner, attribute, replacement, program, has_credit = _MECHANISMS[mechanism]
    credit = has_credit * (FallbackParams.numpy_import_work + FallbackParams.engine_import_work)
    cutoff.ImportCredit.left = lambda: credit  # type: ignore[method-assign]
    if not is_on:
        setattr(owner, attribute, replacement)
    _PROGRAMS[program](Problem)


def _race(settings: Settings, mechanism: str) -> dict[str, Trial]:
    sides = {"on": True, "off": False}
    return in_turns(
        settings,
        {side: repeatable(partial(_run, mechanism, on), settings.limit) for side, on in sides.items()},
    )


def switched_off(settings: Settings) -> Result:
    results = settings.measure(_race, _MECHANISMS)
    idle = [name for name, r in results.items() if r["off"].seconds < 1.1 * r["on"].seconds]
    return Result(
        [f"Gaining less than a tenth: {names(idle)}."],
        ["Mechanism", "Program", "With", "Without"],
        [[name, _MECHANISMS[name][3], *r.values()] for name, r in results.items()],
    )
