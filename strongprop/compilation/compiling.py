"""Counting and compiling a model, interleaved with the search that lists its solutions."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .. import kernel
from ..consistencies.names import LevelSpec, resolve
from ..ddnnf.counts import Counts
from ..engine.state import Engine
from ..errors import InputError, LimitError
from ..kernel import Diagram
from ..limits import Clock, Limits, Memory, memory_guard
from ..model.constraints import Positions, Predicate, Scored
from ..model.indexed import Model
from ..params import COMPILATION
from ..progress import ProgressCallback
from ..search.backtracking import Searcher
from .attempt import CompilationAttempt
from .clauses import simplify_clauses
from .interleaving import CompiledFirst, Interleaving

_TIME_LIMIT = "the time limit came"
_BYTES_PER_LISTED_CELL = 64  # in the batches, their sorted copy and the table's index


class _BesideEnumeration(Interleaving):
    """Search is ahead while it mostly meets dead ends, and compilation when solutions abound."""

    def __init__(self, engine: Engine, level: LevelSpec, least_share: float) -> None:
        super().__init__(Searcher(engine, resolve(level)))
        self.found, self._least_share = 0, least_share
        # A black box on every variable tells all partial assignments apart, so the cache is no use.
        self._is_opaque = any(
            isinstance(c, Predicate)
            and len(c.scope) == len(engine.variables)
            and not isinstance(c.function, Scored)
            for c in engine.model.constraints
        )

    def batches(self) -> Iterator[Positions]:
        for batch in self.searcher.batches():
            self.found += len(batch)
            if self.failure is not None and self._doublings_to_go() > COMPILATION.endless_listing:
                raise self.failure
            yield batch

    def share(self) -> float:
        doublings = self._doublings_to_go()
        if doublings > COMPILATION.long_listing:
            return COMPILATION.lead
        return (
            self._least_share
            if doublings == -math.inf or self._is_opaque
            else COMPILATION.share_among_solutions
        )

    def search_work(self) -> int:
        return super().search_work() + self.found * len(self.engine.scopes)  # each solution is checked

    def stopped(self, cause: object, *done: str) -> LimitError:
        if self.found or self.attempt is None:
            done += (f"listing {self.found:,} solutions",)
        return super().stopped(cause, *done)

    def _doublings_to_go(self) -> float:
        """Where solutions outnumber dead ends, each open decision about doubles their number."""
        if self.found <= self.searcher.effort[1]:
            return -math.inf
        return self.engine.kernel.depth() - math.log2(self.found)


def count_model(
    model: Model,
    maintain: LevelSpec,
    limits: Limits | None,
    clock: Clock | None = None,
    progress: ProgressCallback | None = None,
) -> int:
    """The number of solutions. At a limit, a LimitError says how far it got."""
    count = count_within(math.inf, model, maintain, limits, clock, progress)
    assert count is not None
    return count


@memory_guard()
def count_within(
    search_work: float,
    model: Model,
    maintain: LevelSpec,
    limits: Limits | None,
    clock: Clock | None,
    progress: ProgressCallback | None = None,
) -> int | None:
    """None if the search has done `search_work`, and neither it nor the compilation is at an end."""
    engine = simplified_engine(model, clock or Clock(), limits, progress, search_work)
    both = _BesideEnumeration(engine, maintain, 1 / COMPILATION.lead)
    try:
        try:
            with engine.limited_to(search_work):
                return sum(map(len, both.batches()))
            return None
        except CompiledFirst as compiled:
            return Counts(compiled.diagram, model, engine.clock, engine.memory).total
    except kernel.Stopped:
        raise both.stopped(_TIME_LIMIT) from None


@memory_guard()
def compile_model(
    model: Model, clock: Clock, limits: Limits | None, progress: ProgressCallback | None
) -> Diagram:
    """Here compiling goes first. The search wins on hard networks with few solutions, which then make a
    table to compile."""
    engine = simplified_engine(model, clock, limits, progress)
    both = _BesideEnumeration(engine, "auto", COMPILATION.share_beside_space)
    try:
        set_up = both.start().work
        diagram = _compile_alone(both, COMPILATION.head_start + COMPILATION.head_start_per_set_up * set_up)
        if diagram is None:
            if (table := _solutions_as_table(both)) is not None:
                both.attempt = CompilationAttempt(engine.afresh(table))
            elif both.failure is not None:
                raise both.failure
            diagram = _compile_alone(both, math.inf)
        assert diagram is not None
        return diagram
    except CompiledFirst as compiled:
        return compiled.diagram
    except kernel.Stopped:
        raise both.stopped(_TIME_LIMIT) from None


def compile_within(
    engine: Engine, work: float, patience: tuple[float, float] = (math.inf, math.inf)
) -> Diagram | None:
    """With no search beside it, for a caller that has another way. None once the work is spent; or without
    headway, once the patience is: the first for a wide network, the second for a narrow one."""
    with engine.limited_to(work):
        attempt = CompilationAttempt(engine)
        end = attempt.work + patience[attempt.compilation.plan.is_narrow]
        while (diagram := attempt.step()) is None:
            compilation = attempt.compilation
            may_finish = compilation.makes_headway and compilation.expected_work < 2 * work
            if attempt.work > end and not may_finish:
                break
        return diagram
    return None


def simplified_engine(
    model: Model,
    clock: Clock,
    limits: Limits | None,
    progress: ProgressCallback | None = None,
    work: float = math.inf,
) -> Engine:
    """A fresh engine with the model's solutions, and its clauses simplified."""
    simplified = simplify_clauses(model, clock, Memory(valid_limits(limits).memory), work)
    return Engine(simplified, clock, limits, progress)


def valid_limits(limits: object) -> Limits:
    """A user's argument, or the defaults for None."""
    if limits is not None and not isinstance(limits, Limits):
        raise InputError(f"limits must be a strongprop.Limits, not {type(limits).__name__}")
    return limits or Limits()


def _compile_alone(both: Interleaving, work: float) -> Diagram | None:
    """Until the work is spent and there is no headway."""
    attempt = both.attempt
    assert attempt is not None
    try:
        while (diagram := attempt.step()) is None:
            if attempt.work > work and not attempt.compilation.makes_headway:
                break
    except LimitError as error:
        raise both.stopped(error) from None
    return diagram


def _solutions_as_table(both: _BesideEnumeration) -> Model | None:
    """None if they are too many."""
    model, width = both.engine.model.copy(), len(both.engine.variables)
    most_cells = min(COMPILATION.most_listed_cells, both.engine.limits.memory / _BYTES_PER_LISTED_CELL)
    batches: list[Positions] = [np.empty((0, width), dtype=np.int32)]
    for batch in both.batches():
        if both.found * width > most_cells:
            return None
        batches.append(batch)
    model.constraints = []
    model.add_rows(tuple(range(width)), kernel.distinct_rows(np.concatenate(batches)))
    return model
