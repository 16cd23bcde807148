"""Time and memory as a CP-SAT model grows, in rows and in constraints."""

from __future__ import annotations

import time
from typing import NamedTuple

import numpy as np
from harness import Result, Settings, number, peak_mebibytes, trial
from ortools.sat.python import cp_model

from strongprop.adapters import cpsat
from strongprop.adapters.cpsat.proto import wrapper

_ARITY = 4
_PHASES = ("Translation", "GAC", "Write-back")


class _Shape(NamedTuple):
    growing: str
    tables: int
    rows: int  # of each table
    values: int

    def __str__(self) -> str:
        return f"{self.tables:,} tables of {self.rows:,} rows"


def _chain(shape: _Shape) -> cp_model.CpModel:
    """Random tables, no two equal, that all share one variable. GAC takes a value from each of the rest."""
    rng, model = np.random.default_rng(0), cp_model.CpModel()
    hub, *links = (model.new_int_var(0, shape.values, "") for _ in range(shape.tables + _ARITY - 1))
    for i in range(shape.tables):
        index = model.add_allowed_assignments([hub, *links[i : i + _ARITY - 1]], [[0] * _ARITY]).index
        rows = rng.integers(shape.values, size=(shape.rows, _ARITY))
        rows[: shape.values] = np.arange(shape.values)[:, None]
        wrapper.refill(model.proto.constraints[index].table.values, rows.ravel().tolist())
    return model


def _phases(model: cp_model.CpModel) -> list[float]:
    """Seconds for each phase, then the memory that they added."""
    before, marks = peak_mebibytes(), [time.perf_counter()]

    def note_the_start(_: object) -> None:
        if len(marks) == 1:
            marks.append(time.perf_counter())

    pre = cpsat.preprocess(model, "gac", witness=False, progress=note_the_start)
    end, gac = time.perf_counter(), pre.report.steps[0].seconds
    assert not pre.infeasible and pre.report.values.after < pre.report.values.before
    return [marks[1] - marks[0], gac, end - marks[1] - gac, peak_mebibytes() - before]


def _measure(settings: Settings, shape: _Shape) -> list[float]:
    limit = 10 * settings.limit

    def runs() -> list[list[float]]:
        model = _chain(shape)
        return [trial(lambda: _phases(model), limit, list).answer for _ in range(settings.seeds)]

    # Built in a process of its own, or the next shape would reuse this one's freed memory.
    return list(np.median(trial(runs, (settings.seeds + 1) * limit, list).answer, axis=0).tolist())


def growth(settings: Settings) -> Result:
    shapes = [_Shape("rows", 10, 10_000 * factor, 200) for factor in (1, 10, 100)]
    shapes += [_Shape("constraints", 1_000 * factor, 30, 5) for factor in (1, 10, 100)]
    results = settings.measure(_measure, shapes)
    findings = []
    for growing in ("rows", "constraints"):
        if len(series := [r for shape, r in results.items() if shape.growing == growing]) == 3:
            factors = [f"{name} {number(b / a)}" for name, a, b in zip(_PHASES, series[0], series[2])]
            findings.append(f"With 100 times the {growing}, the time grows by: {', '.join(factors).lower()}.")
    return Result(
        findings,
        ["Model", *_PHASES, "MiB added"],
        [[shape, *map(number, figures)] for shape, figures in results.items()],
    )
