"""`preprocess`: a filtered CP-SAT model with the same solutions."""

from __future__ import annotations

from dataclasses import dataclass

from ortools.sat.python import cp_model

from strongprop.limits import Clock, Limits
from strongprop.presolve.study import LevelSpec, Report, Settings
from strongprop.progress import ProgressCallback

from . import host, interrupts
from .budget import Census
from .examination import examine

_FREE_SECONDS = 0.017  # more than a solve allows itself, since the user has asked for filtering


@dataclass(frozen=True)
class Preprocessed:
    """What `preprocess` returns. The original model's variables work with `model`."""

    model: cp_model.CpModel
    report: Report

    @property
    def infeasible(self) -> bool:
        return self.report.infeasible


def preprocess(
    model: cp_model.CpModel,
    level: LevelSpec = "auto",
    time_limit: float | None = None,
    inplace: bool = False,
    witness: bool = True,
    *,
    workers: int | None = None,
    limits: Limits | None = None,
    progress: ProgressCallback | None = None,
) -> Preprocessed:
    """Filter a model, keeping every solution and every constraint's position.

    With `witness`, a solution that the engine comes upon becomes the hint, if the model has none.
    """
    clock, settings = Clock(time_limit), Settings(level, workers, limits, progress)
    host.require_model(model)
    interrupts.restore()
    if problem := model.validate():  # tightening might hide the fault
        report = Report(complete=False, notes=[f"The model is invalid, and was left as it is: {problem}"])
        return Preprocessed(model if inplace else model.clone(), report)
    proto = (census := Census(model)).proto
    witness = witness and not proto.solution_hint.vars
    found = examine(proto, settings, census.budget(_FREE_SECONDS), clock, witness, always_filter=True)
    result = model if inplace else model.clone()
    if found.report.infeasible:
        host.refute(result)
    found.changes.apply(result)
    if found.witness is not None:
        host.hint(result, found.witness)
        found.report.notes.append("A witness was found, and is given as the hint.")
    found.report.seconds = clock.elapsed
    return Preprocessed(result, found.report)
