"""What changing the import does for a real client of python-constraint, and what the import costs."""

from __future__ import annotations

import gc
import hashlib
import json
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from harness import Result, Settings, Trial, in_turns, number, require_agreement, speed_up

STOCK, OURS, FLOOR = "python-constraint", "strongprop", "No search"
_MODULES = {STOCK: "constraint", OURS: "strongprop.adapters.python_constraint"}
_MOST_THREADS = 1024


def _build(path: Path, contender: str) -> Trial:
    """In a new process."""
    searchspace, space = import_module("kernel_tuner.searchspace"), json.loads(path.read_text())
    build = partial(searchspace.Searchspace, space["parameters"], space["restrictions"], _MOST_THREADS)
    if contender == FLOOR:
        searchspace.Problem = _knowing(build().list)
    else:
        searchspace.Problem = import_module(_MODULES[contender]).Problem
    gc.collect()
    start = time.perf_counter()
    listed = build().list
    seconds = time.perf_counter() - start
    return Trial(seconds, answer=(len(listed), hashlib.sha256(repr(listed).encode()).hexdigest()))


def _knowing(answer: list[tuple[Any, ...]]) -> type:
    columns = list(zip(*answer))

    class Knowing(import_module("constraint").Problem):  # type: ignore[misc]
        def getSolutionsAsListDict(self, order: Any) -> tuple[Any, ...]:
            listed = list(zip(*columns))
            return listed, dict(zip(listed, range(len(listed)))), len(listed)

    return Knowing


def _race(settings: Settings, path: Path) -> dict[str, Trial]:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        contenders = {
            name: lambda _, name=name: pool.submit(_build, path, name).result()
            for name in (STOCK, OURS, FLOOR)
        }
        trials = in_turns(settings, contenders)
    require_agreement(trials)  # on the order too
    return trials


def kernel_tuner(settings: Settings) -> Result:
    folder = settings.corpus.parent / "tuning"
    if not (paths := sorted(folder.glob("*.json"))):
        raise SystemExit(f"this suite needs tuning spaces, and {folder} has no JSON file")
    results = settings.measure(_race, paths)
    return Result(
        [
            f"The same list in the same order, **{speed_up(results.values(), OURS, STOCK)} times** as fast.",
            f"With no search at all it would be {speed_up(results.values(), FLOOR, STOCK)} times.",
        ],
        ["Space", "Configurations", STOCK, OURS, FLOOR],
        [[path.stem, f"{r[STOCK].answer[0]:,}", *r.values()] for path, r in results.items()],
    )


def importing(settings: Settings) -> Result:
    statements = {name: f"from {module} import *" for name, module in _MODULES.items()}
    statements["strongprop, with the engine"] = f"import {_MODULES[OURS]}.solutions"
    seconds: dict[str, list[float]] = {name: [] for name in statements}
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(7 * settings.seeds):
            for name, statement in statements.items():
                code = f"from time import perf_counter as now; t = now(); {statement}; print(now() - t)"
                seconds[name].append(float(subprocess.check_output([sys.executable, "-c", code], cwd=folder)))
    medians = {name: statistics.median(times) for name, times in seconds.items()}
    return Result(
        [f"The import takes {1000 * (medians[OURS] - medians[STOCK]):.0f} ms more than python-constraint's."],
        ["Import", "Seconds"],
        [[name, number(median)] for name, median in medians.items()],
    )
