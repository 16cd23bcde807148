"""`presolve`: the stages, in their order. An adapter writes the result back, and lets its host search."""

from __future__ import annotations

import math

from ..limits import Limits, Stopped, WorkBudget, memory_guard
from ..params import PRESOLVE
from ..reporting.report import Report
from . import stages
from .eliminate.auxiliaries import AuxiliaryElimination
from .filtering import Filter
from .options import PresolveOptions
from .result import Presolved
from .solving import Incumbent
from .source import Reading, Source
from .tabulation import tabulate


@memory_guard()
def presolve(source: Source | Reading, options: PresolveOptions, budget: WorkBudget) -> Presolved:
    """Make a host's model smaller. The budget bounds all of the work, and afterwards tells what it was.

    Whatever a limit cuts short, the result is sound.
    """
    notes: list[str] = []
    # Equal parts are read once, and their tables never filtered, so elimination is tried before the rest.
    if isinstance(source, Source) and options.keep == "optimum" and options.search and options.is_auto:
        from .eliminate.parts import eliminate_parts

        result = eliminate_parts(source, options, budget)
        if result.reformulation is not None or result.report.infeasible:
            return result
        notes = result.report.notes

    work, start = math.inf if options.work is None else options.work, budget.spent
    try:
        reading = _read(source, options, budget)
        if reading is None:
            result = Presolved(report=Report(notes=["The engine does not read enough of this model."]))
        elif reading.keeps_solutions:
            result = _filter_and_search(reading, options, budget, work - (budget.spent - start))
        else:
            result = _search_alone(reading, options, budget, work - (budget.spent - start))
    except Stopped:
        result = Presolved(report=Report(complete=False))
    result.report.notes += notes
    result.report.seconds = budget.clock.elapsed
    return result


def _read(source: Source | Reading, options: PresolveOptions, budget: WorkBudget) -> Reading | None:
    if isinstance(source, Reading):
        return source
    work = PRESOLVE.reading_share * budget.left
    if options.is_auto and options.work is not None:
        fitting = (options.limits or Limits()).memory / PRESOLVE.bytes_per_reading_work
        work = min(work, PRESOLVE.reading_share * options.work, PRESOLVE.most_reading_work, fitting)
    return source.read(budget.part(work))


def _filter_and_search(
    reading: Reading, options: PresolveOptions, budget: WorkBudget, work: float
) -> Presolved:
    log = stages.StageLog(reading, budget.clock)
    searches = options.search and reading.may_search
    # Any solution is then the answer, and nobody will ask what filtering left.
    ends_at_solution = searches and options.keep == "optimum" and not reading.unread and not reading.assumed

    most = min(PRESOLVE.tabulating_share * work, PRESOLVE.most_tabulating_work) * options.tabulate
    model = tabulate(reading.model, budget.part(most))
    log.tabulated(model)

    run = Filter(model, options, budget, work)
    incumbent = Incumbent(run, reading.hints, options.seed)
    with run.limited():
        if not searches:
            run.filter(1)
        else:
            run.filter(0 if ends_at_solution and model.objective is None else PRESOLVE.filtering_share)
            # A named level that removes nothing hands the model back as it was, without even a hint.
            searches = options.is_auto or options.keep == "optimum" or run.has_removed_anything()
        if searches and not reading.assumed:
            incumbent.find()
        if options.prunes_by_solutions and incumbent.solution is not None:
            run.prune_by_solutions()
        result = run.result(reading, with_rows=not (ends_at_solution and incumbent.is_optimal))
        log.filtered(result)
        # From here on the engine loses solutions of the model, so only the incumbent is kept.
        if searches and reading.assumed:
            incumbent.find(reading.assumed)
        incumbent.improve()
    incumbent.vary()

    if incumbent.solution is not None:
        result.solution, result.is_optimal = reading.values(incumbent.solution), incumbent.is_optimal
    if options.keep == "optimum" and result.is_solved:
        log.solved(result)
    return result


def _search_alone(reading: Reading, options: PresolveOptions, budget: WorkBudget, work: float) -> Presolved:
    """The model lacks some solutions, so nothing that filtering finds can be written back."""
    log, start = stages.StageLog(reading, budget.clock), budget.spent
    most = min(PRESOLVE.auxiliaries_share * work, PRESOLVE.most_auxiliaries_work)
    elimination = AuxiliaryElimination(reading.model, budget.part(most))
    hints = [min(a, domain.size - 1) for a, domain in zip(reading.hints, elimination.model.domains)]

    run = Filter(elimination.model, options, budget, work - (budget.spent - start))
    incumbent = Incumbent(run, hints, options.seed)
    with run.limited():
        run.filter(0)
        incumbent.find()
        result = Presolved(report=run.report({}), reading=reading)
        incumbent.improve()

    log.attach(result)
    if incumbent.solution is not None:
        result.solution = reading.values(elimination.postsolve(incumbent.solution))
        result.is_optimal = incumbent.is_optimal
    if result.is_solved:
        log.solved(result)
    return result
