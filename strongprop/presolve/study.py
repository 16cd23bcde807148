"""`study`: what a budget of work finds out about a host's model: what remains, and perhaps a witness."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from ..consistencies.names import LevelSpec as LevelSpec
from ..consistencies.names import is_auto, resolve
from ..consistencies.run import run_levels
from ..engine.queue import UniqueQueue
from ..engine.remains import Remains
from ..engine.state import Engine
from ..engine.threads import worker_count as worker_count
from ..errors import LimitError, WipeOut, survive
from ..limits import Clock, Limits, Stopped
from ..model.constraints import Positions
from ..model.indexed import Model
from ..progress import ProgressCallback
from ..reporting.figures import Detail
from ..reporting.report import Report as Report
from ..search.backtracking import Searcher, objective_value
from .inlining import Inlining

_FILTERING_SHARE = 0.3  # of the budget, when a search is to follow
_RANDOM_SHARE = 0.2  # of what is left, for trying random values first
_MOST_RANDOM_WORK = _LEAST_VARYING_WORK = 1_000_000
_INLINING_SHARE, _MOST_INLINING_WORK = 0.3, 20_000_000
_MOST_OVERRUN = 8  # how far loading may go past the work


class Settings:
    """What the user chose. A fault in it is raised at once."""

    def __init__(
        self,
        level: LevelSpec,
        workers: int | None = None,
        limits: Limits | None = None,
        progress: ProgressCallback | None = None,
    ) -> None:
        self.levels, self.workers = resolve(level), worker_count(workers)
        self.limits, self.progress = limits, progress
        self.is_auto = is_auto(self.levels)


class Effort(NamedTuple):
    """What may be spent, in units of work."""

    budget: float | None = None  # for `auto` and the witness, once loaded; None: what `enforce` allows itself
    ceiling: float = math.inf  # on everything: loading and named levels too
    listing: float = math.inf  # for listing constraints as rows for a named level
    threads: int = 1  # for the search; with more than one, the witness depends on timing


class Wanted(NamedTuple):
    """A request for a witness: a solution, and the best one if the model has an objective."""

    hints: Sequence[int]  # for each variable, the position to try first, or -1
    assumed: Sequence[tuple[int, int]] = ()  # variables and positions; they bind the witness alone
    suffices: bool = False  # with a witness, nobody will ask what remains
    seed: int | None = None  # varies the witness


@dataclass
class Residue(Remains):
    """What remains, for writing back."""

    entailed: set[int] = field(default_factory=set)  # constraints that the domains imply
    listed: dict[int, Positions] = field(default_factory=dict)  # on request: each other relation's rows


@dataclass
class Findings:
    """They outlive the engine, whose memory the host can then use."""

    report: Report = field(default_factory=Report)
    residue: Residue | None = None  # None after a wipe-out, or if a witness suffices
    witness: list[int] | None = None  # a position for each variable
    is_final: bool = False  # whether no solution is better than the witness
    work: int = 0


def study(
    model: Model,
    settings: Settings,
    clock: Clock,
    effort: Effort,
    wanted: Wanted | None = None,
    *,
    origins: Mapping[int, int] | None = None,
    list_rows: bool = False,
) -> Findings:
    """Filter a model, and search it if a witness is wanted.

    `origins` gives the host's number for each constraint, for the report. Expiring the clock ends the work.
    """
    engine = Engine(model, clock, settings.limits, settings.progress, settings.workers)
    run = _Study(engine, settings, effort)
    with clock.on_expiry(engine.kernel.cancel), engine.limited_to(effort.ceiling):
        settles = wanted is not None and wanted.suffices and not wanted.assumed and model.objective is None
        complete = run.filter(1 if wanted is None else 0 if settles else _FILTERING_SHARE)
        if wanted is not None and not wanted.assumed:
            run.find_first(wanted)
        if settles and run.found.witness is not None:
            run.report(complete, origins)
        else:
            run.take_stock(run.report(complete, origins), origins, list_rows)
        # From here on the engine loses solutions of the model, so only the witness is kept.
        if wanted is not None and wanted.assumed:
            run.find_first(wanted)
        run.improve()
    run.found.work = engine.kernel.work()
    if wanted is not None and wanted.seed is not None and run.found.is_final:
        run.vary_optimum(wanted)
    run.found.report.seconds = clock.elapsed
    return run.found


def settle(
    model: Model,
    settings: Settings,
    clock: Clock,
    work: float,
    wanted: Wanted,
    pause: Callable[[], None] | None = None,
) -> Findings:
    """Search for the answer alone, with no residue. `pause` is called between short turns of work."""
    inlining = Inlining(model, min(_INLINING_SHARE * work, _MOST_INLINING_WORK), pause or clock.check)
    hints = [min(a, domain.size - 1) for a, domain in zip(wanted.hints, inlining.model.domains)]
    engine = _PausingEngine(inlining.model, clock, settings.limits, settings.progress)
    engine.pause = pause
    run = _Study(engine, settings, Effort(work - inlining.work))
    if pause is not None:
        run.take_turns(pause)
    with clock.on_expiry(engine.kernel.cancel), engine.limited_to(_MOST_OVERRUN * work):
        complete = run.filter(0)
        run.find_first(wanted._replace(hints=hints))
        run.report(complete, {})
        run.improve()
    found = run.found
    found.witness = None if found.witness is None else inlining.extended(found.witness)
    found.work, found.report.seconds = inlining.work + engine.kernel.work(), clock.elapsed
    return found


class _PausingEngine(Engine):
    pause: Callable[[], None] | None = None

    def spend(self, steps: int = 1) -> None:
        if self.pause is not None:
            self.pause()
        super().spend(steps)

    def revise_next(self, queue: UniqueQueue[Any], revise: Callable[[Engine, Any], None]) -> None:
        if self.pause is not None:
            self.pause()
        super().revise_next(queue, revise)


class _Study:
    def __init__(self, engine: Engine, settings: Settings, effort: Effort) -> None:
        self._engine, self._settings, self._effort = engine, settings, effort
        levels = settings.levels if settings.is_auto else resolve("auto")
        self._searcher = Searcher(engine, levels, workers=effort.threads)
        self._end = 0.0  # of the budget, which starts once the model is loaded
        self.found = Findings()

    def take_turns(self, pause: Callable[[], None]) -> None:
        self._searcher.between_slices = pause

    def filter(self, share: float) -> bool:
        """False if a limit cut it short."""
        engine, searcher, work = self._engine, self._searcher, self._effort.budget
        engine.loader.spare_work = self._effort.listing
        if work is None or not self._settings.is_auto:
            complete = run_levels(engine, searcher.ledger, self._settings.levels, work)
            self._end = engine.kernel.work() + (math.inf if work is None else work)
            return complete
        with self._guarded():
            if searcher.load():
                self._end = engine.kernel.work() + work
                if share:
                    searcher.filter(share * work)
            return True
        return False

    def find_first(self, wanted: Wanted) -> None:
        engine, searcher, objective = self._engine, self._searcher, self._engine.model.objective
        with self._guarded(), engine.limited_to(self._left()):
            survive(searcher.load() and all(engine.kernel.assign(x, a) for x, a in wanted.assumed))
            rng = None if wanted.seed is None else random.Random(wanted.seed % 2**64)
            if rng is not None:
                searcher.descend([rng.random() < 0.5 for _ in engine.variables])
            if objective is not None:
                searcher.lean_towards(objective)
            with searcher.ledger.step("search"):
                # Hints outrank what the search learns about values, so random ones get only a short turn.
                if rng is not None:
                    with engine.limited_to(min(_RANDOM_SHARE * self._left(), _MOST_RANDOM_WORK)):
                        searcher.prefer(self._random_positions(wanted.hints, rng))
                        self.found.witness = searcher.first()
                if self.found.witness is None:
                    searcher.prefer(wanted.hints)
                    self.found.witness = searcher.first()
            self.found.is_final = self.found.witness is not None and objective is None

    def improve(self) -> None:
        found, objective = self.found, self._engine.model.objective
        if found.witness is not None and objective is not None:
            with self._guarded(), self._engine.limited_to(self._left()):
                for solution, _ in self._searcher.improving_on(found.witness, objective):
                    found.witness = solution
                found.is_final = True

    def vary_optimum(self, wanted: Wanted) -> None:
        """Branch and bound leans one way whatever the seed, so look afresh for a solution as good."""
        engine, found, objective = self._engine, self.found, self._engine.model.objective
        if objective is None or found.witness is None:
            return
        model, best = engine.model.copy(), objective_value(engine, objective, found.witness)
        model.add_linear(objective.scope, objective.coefficients, best, best)
        model.objective = None
        work = min(self._left(), self._effort.ceiling - found.work, _LEAST_VARYING_WORK + found.work)
        settings = Settings("auto", 1, self._settings.limits)
        other = study(model, settings, engine.clock, Effort(work, work), wanted._replace(suffices=True))
        found.witness, found.work = other.witness or found.witness, found.work + other.work

    def report(self, complete: bool, origins: Mapping[int, int] | None) -> Report:
        self.found.report = report = self._searcher.ledger.report(complete)
        if origins is not None:
            report.implicit = sorted({origins[c] for c in report.implicit if c in origins})
        return report

    def take_stock(self, report: Report, origins: Mapping[int, int] | None, list_rows: bool) -> None:
        engine, left = self._engine, Remains.of(self._engine, in_haste=True)
        rows = engine.loader.initial_rows, self._searcher.ledger.rows_left()
        report._detail = partial(Detail.of, engine.model, left.domains, *rows, origins)
        if report.infeasible:
            return
        self.found.residue = residue = Residue(left.domains)
        if sum(map(len, left.domains)) > engine.value_count():
            report.complete = False
            report.notes.append("The time limit left in place some of the values that count as removed.")
        with self._guarded():  # where the work was cut short, the rows may not be up to date
            if engine.loader.posted and engine.kernel.propagate():
                residue.reduced, residue.added = left.reduced, left.added
                sizes = list(map(len, left.domains))
                for c, count in enumerate(engine.kernel.counts()[: len(engine.model.constraints)].tolist()):
                    if 0 <= count < 2**53 and count == math.prod([sizes[x] for x in engine.scopes[c]]):
                        residue.entailed.add(c)
                if list_rows:
                    residue.listed = {
                        c: engine.rows(c) for c in engine.relations if c not in residue.entailed
                    }

    def _random_positions(self, hints: Sequence[int], rng: random.Random) -> list[int]:
        """For each variable that has no hint, and that the objective leaves alone."""
        engine, positions = self._engine, list(hints)
        leaning = set(engine.model.objective.scope if engine.model.objective else ())
        for x, size in enumerate(engine.kernel.sizes().tolist()):
            if positions[x] < 0 and size > 1 and x not in leaning:
                is_whole = size == engine.model.domains[x].size
                engine.kernel.spend(1 if is_whole else size)
                positions[x] = rng.choice(range(size) if is_whole else engine.kernel.domain(x))
        return positions

    def _left(self) -> float:
        return self._end - self._engine.kernel.work()

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except WipeOut:
            self._engine.kernel.fail()
        except Stopped:
            pass
        except LimitError as error:
            self._searcher.ledger.notes.append(f"The work ended early: {error}.")
