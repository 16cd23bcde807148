"""Counting and compiling a model, in a race with the search that lists its solutions."""

from __future__ import annotations

import math

import numpy as np

from .. import kernel
from ..consistencies.names import LevelSpec, resolve
from ..ddnnf.counts import Counts
from ..engine.state import Engine
from ..errors import LimitError
from ..kernel import Diagram
from ..limits import Clock, Limits
from ..model.constraints import Positions
from ..model.indexed import Model
from ..progress import ProgressCallback
from ..search.backtracking import Searcher
from .attempt import Attempt
from .race import AHEAD, BEHIND, TRIAL_WORK, Compiled, Race

_FAR_AHEAD = 200  # the share against a search that has no hope of ending
_HEAD_START = 5_000_000
_MOST_KEPT_CELLS = 4_000_000


class _Listing(Race):
    """Against listing every solution: the one that deals with more of them for its work is ahead."""

    def __init__(self, searcher: Searcher, behind: float = BEHIND) -> None:
        super().__init__(searcher)
        self.found, self._behind = 0, behind

    def _search_work(self) -> int:
        return super()._search_work() + self.found * len(self.engine.scopes)  # each solution is checked

    def _has_far_to_go(self, doublings: int) -> bool:
        """Where solutions come easily, each decision that is still open about doubles their number."""
        untouched = self.engine.kernel.depth() - math.log2(1 + self.found)
        return self.found > 4 * self.searcher.effort[1] and untouched > doublings

    def _is_worth_a_trial(self, work: int) -> bool:
        soon = self._has_far_to_go(10) or (self.found > 300 and self._has_far_to_go(-10))
        return soon or 2 * self._behind * work > self._set_up_work + TRIAL_WORK

    def _share(self, attempt: Attempt) -> float:
        compilation, (decisions, dead_ends) = attempt.compilation, attempt.compilation.effort
        if self._has_far_to_go(15):
            return _FAR_AHEAD if self._has_far_to_go(30) else AHEAD
        if compilation.makes_headway:
            return AHEAD
        # Its guess takes every open branch to have a solution, so it is no use among dead ends.
        if self.found <= self.searcher.effort[1] or 4 * dead_ends > decisions:
            return self._behind
        listing = math.log(self.found / self._search_work())
        is_ahead = compilation.log_count - math.log(1 + compilation.work) > listing
        return AHEAD if is_ahead else self._behind

    def _give_up(self, error: LimitError | None = None) -> None:
        if error is not None and self._has_far_to_go(30):
            raise self.too_far(error) from None  # the search would never end
        super()._give_up()

    def too_far(self, cause: Exception) -> LimitError:
        done = [f"listing {self.found:,} solutions"] if self.found or not self.attempt else []
        if self.attempt is not None:
            compilation = self.attempt.compilation
            done.append(
                f"compiling {compilation.clusters_done:,} of {len(compilation.plan.clusters):,} clusters "
                f"in {self.attempt.effort[0]:,} decisions"
            )
        reason = cause if isinstance(cause, LimitError) else "the time limit came"
        return LimitError(
            f"stopped after {' and '.join(done)} and {self.engine.clock.elapsed:.1f} s: {reason}"
        )


def count_model(
    model: Model,
    maintain: LevelSpec,
    limits: Limits | None,
    clock: Clock | None = None,
    progress: ProgressCallback | None = None,
) -> int:
    count = count_within(math.inf, model, maintain, limits, clock, progress)
    assert count is not None
    return count


def count_within(
    search_work: float,
    model: Model,
    maintain: LevelSpec,
    limits: Limits | None,
    clock: Clock | None,
    progress: ProgressCallback | None = None,
) -> int | None:
    """None if the search has done `search_work`, and neither it nor the compilation is at an end."""
    race = _Listing(Searcher(Engine(model, clock, limits, progress), resolve(maintain)))
    try:
        try:
            with race.engine.limited_to(search_work):
                for batch in race.searcher.batches():
                    race.found += len(batch)
                return race.found
            return None
        except Compiled as compiled:
            return Counts(compiled.diagram, model, clock).total
    except kernel.Stopped as stopped:
        raise race.too_far(stopped) from None


def compile_model(
    model: Model, clock: Clock, limits: Limits | None, progress: ProgressCallback | None
) -> Diagram:
    """Here compiling goes first. The search wins on hard networks with few solutions, which then make a
    table to compile."""
    race = _Listing(Searcher(Engine(model, clock, limits, progress), resolve("auto")), behind=0.5)
    try:
        return _compile(race)
    except Compiled as compiled:
        return compiled.diagram
    except kernel.Stopped as stopped:
        raise race.too_far(stopped) from None


def compile_within(engine: Engine, work: float, patience: tuple[float, float]) -> Diagram | None:
    """With no search beside it, for a caller that has another way. None once the work is spent; or without
    headway, once the patience is: the first for a wide network, the second for a narrow one."""
    with engine.limited_to(work):
        attempt = Attempt(engine)
        end = attempt.work + patience[attempt.compilation.plan.is_narrow]
        while (diagram := attempt.step()) is None:
            compilation = attempt.compilation
            if attempt.work > end and not (
                compilation.makes_headway and compilation.expected_work < 2 * work
            ):
                break
        return diagram
    return None


def _compile(race: _Listing) -> Diagram:
    model = race.engine.model
    race.attempt = attempt = Attempt(race.engine.afresh())
    if (diagram := _run(race, attempt, _HEAD_START + 3 * attempt.work)) is not None:
        return diagram
    batches: list[Positions] = [np.empty((0, len(model.domains)), dtype=np.int32)]
    for batch in race.searcher.batches():
        race.found += len(batch)
        batches.append(batch)
        if race.found * len(model.domains) > _MOST_KEPT_CELLS:
            attempt = race.attempt or Attempt(race.engine.afresh())
            break
    else:
        listed = model.copy()
        listed.constraints.clear()
        listed.add_rows(tuple(range(len(model.domains))), kernel.distinct_rows(np.concatenate(batches)))
        attempt = Attempt(race.engine.afresh(listed))
    race.attempt = attempt
    diagram = _run(race, attempt, math.inf)
    assert diagram is not None
    return diagram


def _run(race: _Listing, attempt: Attempt, work: float) -> Diagram | None:
    try:
        while (diagram := attempt.step()) is None:
            if attempt.work > work and not attempt.compilation.makes_headway:
                break
    except LimitError as error:
        raise race.too_far(error) from None
    return diagram
