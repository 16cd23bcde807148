"""The pipeline on a CP-SAT model, with the work that its tables warrant. Every entry point comes here."""

from __future__ import annotations

import math
from dataclasses import replace

from strongprop.collector import paused_collector
from strongprop.limits import SECONDS_PER_WORK, WorkBudget
from strongprop.presolve.options import PresolveOptions
from strongprop.presolve.pipeline import presolve
from strongprop.presolve.result import Presolved

from .cost import TABLE_KINDS, ModelStatistics
from .params import SOLVE
from .proto import wrapper
from .read.source import CpSatSource, is_readable


def presolve_before(
    statistics: ModelStatistics,
    options: PresolveOptions,
    budget: WorkBudget,
    free_seconds: float,
    keeps_strategy: bool = True,
) -> Presolved:
    """`auto` allows itself `free_seconds`, and a share of what CP-SAT would spend on the tables."""
    fraction = max(
        SOLVE.least_table_fraction, statistics.count(*TABLE_KINDS) / max(1, statistics.constraints)
    )
    seconds = free_seconds + SOLVE.presolve_share * fraction * statistics.expansion_seconds
    source = CpSatSource(statistics, keeps_strategy=keeps_strategy)
    reading = statistics.reading_seconds
    if options.is_auto:
        seeks_answer = options.keep == "optimum" and options.search and is_readable(statistics)
        if (
            seeks_answer
            and not statistics.has_heavy_tables
            and wrapper.any_best_solution_will_do(statistics.model)
        ):
            source.detects_encodings = statistics.detecting_seconds < seconds
        if source.detects_encodings:
            reading = statistics.detecting_seconds
        elif reading > seconds:
            source.only_tables, reading = True, statistics.table_reading_seconds
            options = replace(options, search=options.search and statistics.has_heavy_tables)
    work = max(seconds - reading, seconds / 2) / SECONDS_PER_WORK
    listing = math.inf if statistics.count("table") else SOLVE.listing_without_tables
    with paused_collector():
        result = presolve(source, replace(options, work=work, listing_work=listing), budget)
    if result.reading is not None and (unread := result.reading.unread):
        result.report.notes.append(f"Constraints left to CP-SAT alone: {unread:,}.")
    return result


def presolve_beside(
    statistics: ModelStatistics, options: PresolveOptions, budget: WorkBudget
) -> Presolved | None:
    """For the answer alone, until the budget's clock stops it. None if the model is not for the engine."""
    if not is_readable(statistics) or statistics.unencoded > SOLVE.most_raced_unencoded:
        return None
    source = CpSatSource(statistics, detects_encodings=True, may_eliminate=False)
    return presolve(source, replace(options, work=math.inf), budget)
