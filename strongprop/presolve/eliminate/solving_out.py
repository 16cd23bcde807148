"""`solve_out`: replace parts of a host's model by small tables, so that the host never sees them.

An adapter draws up an `Outline`, asks `plan_for` what is worth reading, and reads just that.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from ...compilation.compiling import compile_within
from ...engine.state import Engine
from ...errors import LimitError
from ...limits import SECONDS_PER_WORK, Clock, Stopped
from ...reporting.figures import Change, Step
from ...reporting.report import Report
from ...reporting.text import counted
from ..study import Settings
from .copies import Compiled, Pattern
from .cuts import choose_parts
from .likeness import Family, families, shared_by
from .merging import MOST_COLUMNS
from .outline import EVERYTHING, OBJECTIVE, Maximum, Outline, Piece, Reading, Spans, Sum, Terms
from .projecting import Projection
from .reducing import Reducer
from .reduction import Reduction, WrongExtension

__all__ = [
    "EVERYTHING", "OBJECTIVE", "Maximum", "Outcome", "Outline", "Piece", "Plan", "Reading", "Reduction",
    "Sum", "Terms", "WrongExtension", "plan_for", "solve_out",
]  # fmt: skip

# Of what the host would spend on some equal parts: the most for compiling them and for projecting them, and
# for compiling without headway. A wide network that stands alone is better left to a search.
_COMPILING_SHARE, _PROJECTING_SHARE = 0.5, 0.7
_PATIENCE, _PATIENCE_ALONE = 0.1, 0.01
# A search for the least sum over one long network takes the host far longer than expanding its tables.
_HARDER_TO_OPTIMISE = 10
_FREE_BYTES, _BYTES_PER_SECOND = (
    48 * 2**20,
    64 * 2**20,
)  # for a projection, by the host's time: less than its own


class Plan(NamedTuple):
    outline: Outline
    families: list[Family]
    seconds: float  # what the host would spend on the parts
    constraints: list[int]  # to read
    domains: dict[int, Spans]  # to read some variables with, in place of their own
    shared: set[int]  # the variables of several parts, which no one table may narrow


@dataclass
class Outcome:
    """If nothing was solved out, the report's one note says why."""

    report: Report = field(default_factory=Report)
    reduction: Reduction | None = None
    work: int = 0


def plan_for(outline: Outline) -> Plan:
    parts = choose_parts(outline)
    found = families(outline, parts, shared := shared_by(parts))
    copies = [copy for family in found for copy in family.copies]
    constraints = [c for family in found for c in family.copies[0].constraints]
    constraints += [c for copy in copies for c, _ in copy.restrictions]
    domains = {x: spans for family in found for x, spans in family.domains.items()}
    return Plan(outline, found, sum([copy.seconds for copy in copies]), sorted(constraints), domains, shared)


def solve_out(
    plan: Plan,
    reading: Reading,
    settings: Settings,
    clock: Clock,
    *,
    ceiling: float = math.inf,
    seed: int | None = None,
) -> Outcome:
    """`ceiling` bounds the work. `seed` varies the choice among equally good extensions."""
    run = _SolvingOut(plan.outline, settings, clock, ceiling)
    with suppress(Stopped):
        compiled = run.compile(plan.families, reading)
        if compiled and not run.outcome.report.infeasible:
            run.reduce(compiled, seed)
    return run.conclude()


class _SolvingOut:
    def __init__(self, outline: Outline, settings: Settings, clock: Clock, ceiling: float) -> None:
        self._outline, self._settings, self._clock, self._ceiling = outline, settings, clock, ceiling
        self._obstacle = "the work reached a limit"
        self._hardness = 1
        self.outcome = Outcome()

    def compile(self, found: Sequence[Family], reading: Reading) -> list[Compiled]:
        compiled: list[Compiled] = []
        is_alone = len(found) == 1 and len(found[0].copies) == 1 and not self._outline.pinned
        self._hardness = _HARDER_TO_OPTIMISE if is_alone and OBJECTIVE in self._outline.sums else 1
        for family in found:
            pattern, diagram = Pattern(family, self._outline, reading), None
            if not pattern.model.constraints:
                continue
            engine = Engine(pattern.model, self._clock, self._settings.limits, self._settings.progress)
            work, left = sum([copy.seconds for copy in family.copies]) / SECONDS_PER_WORK, self._work_left()
            patience = (_PATIENCE_ALONE if is_alone else _PATIENCE) * work, _PATIENCE * work
            with suppress(LimitError), self._metered(engine):
                diagram = compile_within(
                    engine, min(_COMPILING_SHARE * self._hardness * work, left), patience
                )
            copies = [] if diagram is None else list(pattern.copies(engine, diagram))
            if not copies:
                self._obstacle = "the tables are too entangled to compile in a fraction of the host's time"
            elif not all(copy.diagram.root for copy in copies):
                self.outcome.report.infeasible = True
                break
            compiled += copies
        return compiled

    def reduce(self, parts: list[Compiled], seed: int | None) -> None:
        reducer, alike = Reducer(self._outline, parts, seed), defaultdict(list)
        for part, columns in reducer.columns.items():
            alike[part.diagram, columns].append(part)
        for (diagram, columns), copies in alike.items():
            engine, seconds, projection = copies[0].engine, copies[0].seconds, None
            work = _PROJECTING_SHARE * self._hardness * len(copies) * seconds / SECONDS_PER_WORK
            most_bytes = _FREE_BYTES + int(_BYTES_PER_SECOND * len(copies) * seconds)
            if len(columns) <= MOST_COLUMNS:
                with (
                    suppress(LimitError),
                    self._metered(engine),
                    engine.limited_to(min(work, self._work_left())),
                ):
                    projection = Projection(engine, diagram, columns, most_bytes)
            if projection is None or self._outline.table_seconds(*projection.rows.shape) > seconds:
                self._obstacle = "the tables meet the rest of the model in too many ways"
                continue
            for part in copies:
                reducer.replace(part, projection)
        self.outcome.reduction = reducer.finish()

    @contextmanager
    def _metered(self, engine: Engine) -> Iterator[None]:
        before = engine.kernel.work()
        try:
            with self._clock.on_expiry(engine.kernel.cancel):
                yield
        finally:
            self.outcome.work += engine.kernel.work() - before

    def _work_left(self) -> float:
        return self._ceiling - self.outcome.work

    def conclude(self) -> Outcome:
        outcome, report = self.outcome, self.outcome.report
        report.seconds = self._clock.elapsed
        if report.infeasible:
            report.notes.append("A part of the model has no solution on its own.")
        elif outcome.reduction is None:
            report.notes.append(f"Nothing was solved out: {self._obstacle}.")
        else:
            _describe(outcome.reduction, report)
        return outcome


def _describe(reduction: Reduction, report: Report) -> None:
    tables, parts = reduction.replacements, [each.part for each in reduction.replacements]
    sizes = [(part, x, part.engine.model.domains[x].size) for part in parts for x in part.numbers.values()]
    left = sum([len(part.diagram.values(x, range(size))) for part, x, size in sizes])
    report.values = values = Change(sum([size for _, _, size in sizes]), left)
    before = sum([int(part.engine.loader.initial_rows.clip(0, 2**53).sum()) for part in parts])
    report.rows = rows = Change(before, sum([len(table.rows) for table in tables]))
    removed = values.before - values.after, max(0, rows.before - rows.after)
    report.steps.append(Step("solving out", *removed, report.seconds))
    distinct = len({part.engine for part in parts})
    kinds = f" of {counted(distinct, 'kind')}" if distinct < len(parts) else ""
    report.notes.append(
        f"Solved out {counted(sum([len(part.constraints) for part in parts]), 'constraint')} and "
        f"{counted(len(reduction.gone), 'variable')}, in {counted(len(parts), 'part')}"
        f"{kinds}, which left {counted(rows.after, 'row')} in their place."
    )
