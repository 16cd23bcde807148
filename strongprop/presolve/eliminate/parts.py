"""`eliminate_parts`: replace parts of a host's model by small tables, so that the host never sees them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ...compilation.compiling import compile_within
from ...engine.state import Engine
from ...errors import LimitError
from ...limits import SECONDS_PER_WORK, Stopped, WorkBudget
from ...params import ELIMINATION
from ...reporting.figures import Change, Step
from ...reporting.report import Report
from ...reporting.text import counted
from ..options import PresolveOptions
from ..postsolve import Reformulation
from ..result import Presolved
from ..source import Reading, Source
from ..stages import ModelSize
from ..structure import Structure
from .compiled import CompiledPart, Pattern
from .isomorphism import Family
from .partition import partition_of
from .projection import Projection
from .rewriting import Rewriter


def eliminate_parts(source: Source, options: PresolveOptions, budget: WorkBudget) -> Presolved:
    """Partition, read, compile, project. If nothing is eliminated, the report's one note says why."""
    if isinstance(structure := source.structure(budget), str):
        return _nothing(structure)
    partition, families = partition_of(structure)
    if partition.seconds < ELIMINATION.least_share * structure.seconds:
        return _nothing("the tables meet the rest of the model in too many variables")
    work = ELIMINATION.reading_share * partition.seconds / SECONDS_PER_WORK
    reading, run = (
        source.read_parts(partition, budget.part(work)),
        _Parts(structure, families, options, budget),
    )
    try:
        if not (parts := run.compile(reading)):
            return _nothing("the tables are too entangled to compile in a fraction of the host's time")
        if not parts[-1].diagram.root:
            notes = ["A part of the model has no solution on its own."]
            return Presolved(report=Report(infeasible=True, seconds=budget.clock.elapsed, notes=notes))
        if (reformulation := (rewriter := run.project(parts)).finish()) is None:
            return _nothing("the tables meet the rest of the model in too many ways")
    except Stopped:
        return _nothing("the work reached a limit")
    return Presolved(
        report=_report(reformulation, rewriter.replaced, budget.clock.elapsed), reformulation=reformulation
    )


def _nothing(reason: str) -> Presolved:
    return Presolved(report=Report(notes=[f"No part was eliminated: {reason}."]))


class _Parts:
    """Each family of equal parts gets a share of what the host would spend on it."""

    def __init__(
        self, structure: Structure, families: list[Family], options: PresolveOptions, budget: WorkBudget
    ) -> None:
        self._structure, self._families = structure, families
        self._options, self._budget = options, budget
        self._is_alone = [len(each.copies) for each in self._families] == [1] and not self._structure.pinned

    def compile(self, reading: Reading) -> list[CompiledPart]:
        """Those that compile in time. A part without a solution ends the list."""
        compiled: list[CompiledPart] = []
        for family in self._families:
            pattern, diagram = Pattern(family, self._structure, reading), None
            if not pattern.model.constraints:
                continue
            engine = Engine(pattern.model, self._budget.clock, self._options.limits, self._options.progress)
            seconds = sum([copy.seconds for copy in family.copies])
            work = min(ELIMINATION.compiling_share * seconds / SECONDS_PER_WORK, self._budget.left)
            if_narrow = ELIMINATION.patience * seconds / SECONDS_PER_WORK
            if_wide = ELIMINATION.patience_alone * seconds / SECONDS_PER_WORK if self._is_alone else if_narrow
            with self._metered(engine):
                diagram = compile_within(engine, work, (if_wide, if_narrow))
            for part in pattern.copies(engine, diagram) if diagram is not None else ():
                compiled.append(part)
                if not part.diagram.root:
                    return compiled
        return compiled

    def project(self, parts: list[CompiledPart]) -> Rewriter:
        rewriter, alike = Rewriter(self._structure, parts, self._options.seed), defaultdict(list)
        for part, columns in rewriter.columns.items():
            alike[part.diagram, columns].append(part)
        for (diagram, columns), copies in alike.items():
            engine, seconds, projection = copies[0].engine, copies[0].seconds, None
            work = min(
                ELIMINATION.projecting_share * len(copies) * seconds / SECONDS_PER_WORK, self._budget.left
            )
            most_bytes = ELIMINATION.free_bytes + int(ELIMINATION.bytes_per_second * len(copies) * seconds)
            if len(columns) <= ELIMINATION.most_columns:
                with self._metered(engine), engine.limited_to(work):
                    projection = Projection(engine, diagram, columns, most_bytes)
            if projection is not None and self._structure.table_seconds(*projection.rows.shape) <= seconds:
                for part in copies:
                    rewriter.replace(part, projection)
        return rewriter

    @contextmanager
    def _metered(self, engine: Engine) -> Iterator[None]:
        """A part that would pass the memory limit stays with the host."""
        before = engine.kernel.work()
        try:
            with suppress(LimitError), self._budget.clock.on_expiry(engine.kernel.cancel):
                yield
        finally:
            self._budget.charge(engine.kernel.work() - before)


def _report(reformulation: Reformulation, parts: list[CompiledPart], seconds: float) -> Report:
    tables, structure = reformulation.replacements, reformulation.structure
    sizes = [(part, x, part.engine.model.domains[x].size) for part in parts for x in part.numbers.values()]
    left = sum([len(part.diagram.values(x, range(size))) for part, x, size in sizes])
    values = Change(sum([size for _, _, size in sizes]), left)
    before = sum([int(part.engine.loader.initial_rows.clip(0, 2**53).sum()) for part in parts])
    rows = Change(before, sum([len(table.rows) for table in tables]))
    step = Step("elimination", values.before - values.after, max(0, rows.before - rows.after), seconds)

    constraints, gone = sum([len(part.constraints) for part in parts]), reformulation.gone
    new = list(map(len, reformulation.new_domains))
    kept = [1 if x in gone else size for x, size in enumerate(structure.sizes)] + new
    stated = structure.sizes
    stage = ModelSize(len(stated) - stated.count(1), structure.constraints, sum(stated), rows.before).then(
        ModelSize(len(kept) - kept.count(1), reformulation.constraints_left, sum(kept), rows.after),
        "eliminate",
        seconds,
    )
    distinct = len({part.engine for part in parts})
    kinds = f" of {counted(distinct, 'kind')}" if distinct < len(parts) else ""
    note = (
        f"Eliminated {counted(constraints, 'constraint')} and {counted(len(gone), 'variable')}, in "
        f"{counted(len(parts), 'part')}{kinds}, which left {counted(rows.after, 'row')} in their place."
    )
    return Report(steps=[step], values=values, rows=rows, seconds=seconds, notes=[note], stages=[stage])
