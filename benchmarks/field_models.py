"""The CP-SAT adapter beside the stock solver, on models that others wrote."""

from __future__ import annotations

import csv
import lzma
import math
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from harness import Result, Settings, Trial, names, number, speed_up, trial
from ortools.sat.python import cp_model
from versus_cpsat import LEVELS, OURS, PREPROCESS, STOCK, compare

from strongprop.adapters.cpsat import files
from strongprop.adapters.cpsat.proto import wrapper
from strongprop.limits import Clock

_CONTROL = "CP-SAT again"  # which shows how much of a difference is noise
_BRIEF_SECONDS = 0.05  # the means are over the models that take CP-SAT longer


class ModelFile(NamedTuple):
    path: Path
    lists: bool  # whether the program enumerates
    is_set_aside: bool

    def __str__(self) -> str:
        return self.path.name.split(".")[0]

    def model(self) -> cp_model.CpModel:
        return files.parse(lzma.decompress(self.path.read_bytes()), str(self), Clock())


_Results = Mapping[ModelFile, Mapping[str, Trial]]


def _cases(settings: Settings) -> list[ModelFile]:
    programs, field = settings.corpus.parent / "programs", settings.corpus.parent / "field" / "cpsat"
    if not (programs / "models.tsv").is_file():
        raise SystemExit(f"this suite needs the programs, and {programs} has no models.tsv")
    with open(programs / "models.tsv") as listing:
        lists = {row["model"] for row in csv.DictReader(listing, delimiter="\t") if row["enumerate"] == "1"}
    return [
        ModelFile(path, path.name.split(".")[0] in lists, i % 3 == 2)
        for folder in (programs, field)
        for i, path in enumerate(sorted(folder.glob("*.pb.xz")))
    ]


def _measure(settings: Settings, case: ModelFile, drop_in: bool) -> dict[str, Trial]:
    """In a process of its own, so that no model's memory counts against the next."""

    def run() -> dict[str, Trial]:
        model = case.model()
        ours = [OURS, _CONTROL] if drop_in else [*LEVELS] * (case.path.parent.name == "programs")
        if not drop_in and wrapper.kinds_in(model) & {"Table", "Element", "Automaton"}:
            ours.append(PREPROCESS)
        return compare(settings, model, lambda *_: None, *ours, lists=case.lists) if ours else {}

    trials: dict[str, Trial] = trial(run, 100 * settings.limit + 600, lambda trials: trials).answer
    return trials


def _mean(results: _Results, ours: str, lists: bool | None = None) -> str:
    parts = []
    for is_set_aside, title in ((True, "set aside"), (False, "tuned on")):
        chosen = [
            r
            for case, r in results.items()
            if ours in r and r[STOCK].seconds > _BRIEF_SECONDS
            if case.is_set_aside == is_set_aside and lists in (None, case.lists)
        ]
        parts.append(f"{speed_up(chosen, ours, STOCK)} times on {len(chosen)} {title}")
    return ", and ".join(parts)


def _standing(trial: Trial) -> int:
    return 2 if trial.finished else trial.answer is not None


def drop_in(settings: Settings) -> Result:
    results = settings.measure(partial(_measure, drop_in=True), _cases(settings))
    ratios = {case: r[OURS].seconds / r[STOCK].seconds for case, r in results.items()}
    slower, noisy = (
        [case for case, r in results.items() if r[name].seconds > 1.1 * r[STOCK].seconds + 0.003]
        for name in (OURS, _CONTROL)
    )
    worse = [case for case, r in results.items() if _standing(r[OURS]) < _standing(r[STOCK])]
    better = [case for case, r in results.items() if _standing(r[OURS]) > _standing(r[STOCK])]
    memory, heaviest = max(
        (r[OURS].mebibytes / (r[STOCK].mebibytes or math.inf), str(case)) for case, r in results.items()
    )
    return Result(
        [
            f"Solves: {_mean(results, OURS, lists=False)}.",
            f"Enumerations: {_mean(results, OURS, lists=True)}.",
            f"Over 1.1 times CP-SAT plus 3 ms: {len(slower)} of {len(results)} "
            f"({names(f'{case} {ratios[case]:.2f}' for case in slower)}). "
            f"A second run of CP-SAT itself is over it on {len(noisy)}.",
            f"Status at the limit: better on {len(better)}, worse on {len(worse)} ({names(worse)}).",
            f"Peak memory is at most {number(memory)} times CP-SAT's ({heaviest}).",
        ],
        ["Model", STOCK, OURS],
        [[case, r[STOCK], r[OURS]] for case, r in results.items()],
    )


@contextmanager
def _busy_cores() -> Iterator[None]:
    spin = "import os\nparent = os.getppid()\nwhile os.getppid() == parent: pass"
    with ExitStack() as stack:
        for _ in range(2):
            stack.callback(stack.enter_context(subprocess.Popen([sys.executable, "-c", spin])).kill)
        yield


def drop_in_when_busy(settings: Settings) -> Result:
    with _busy_cores():
        return drop_in(settings)


def preprocessing(settings: Settings) -> Result:
    results = settings.measure(partial(_measure, drop_in=False), _cases(settings))
    findings = [f"`auto`, on models with tables, elements or automata: {_mean(results, PREPROCESS)}."]
    findings += [f"`{level}`, on all programs: {_mean(results, level)}." for level in LEVELS]
    header = [STOCK, PREPROCESS, *LEVELS]
    rows: list[list[object]] = [
        [case, *[r.get(name, "") for name in header]] for case, r in results.items() if r
    ]
    return Result(findings, ["Model", *header], list(rows))
