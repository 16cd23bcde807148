"""`CpSolver`: the stock solver, with the engine before it and beside it."""

from __future__ import annotations

import math
from typing import Any

from ortools.sat.python import cp_model

from strongprop.limits import SECONDS_PER_WORK, Clock, Limits, Stopped
from strongprop.presolve.study import LevelSpec, Report, Settings, worker_count
from strongprop.progress import ProgressCallback

from . import host
from .budget import Budget, Census, Reads
from .calls import Callback
from .contest import Contest
from .examination import Examined, examine, is_worth_writing, recover
from .rival import Pause, Rival
from .solving_out import SolvingOut
from .write_back import Changes

_ANSWERED = (cp_model.OPTIMAL, cp_model.FEASIBLE, cp_model.INFEASIBLE)
_SHARE_OF_LIMIT, _MOST_SECONDS_BEFORE_A_RACE = 0.05, 0.25


class CpSolver(SolvingOut, Contest):
    """Use it as you would `cp_model.CpSolver`. After a solve, `report` tells what the engine did."""

    def __init__(
        self,
        level: LevelSpec = "auto",
        witness: bool = True,
        *,
        limits: Limits | None = None,
        progress: ProgressCallback | None = None,
    ) -> None:
        super().__init__()
        Settings(level)
        self.level, self.witness = level, witness
        self._limits, self._progress = limits, progress
        self._assumptions: set[int] = set()
        self._has_last_word = False  # whether CP-SAT has summed the solve up in the log

    def solve(self, model: cp_model.CpModel, solution_callback: Callback = None) -> Any:
        host.require_model(model)
        with self._solving():
            self._assumptions, self._has_last_word = set(model.proto.assumptions), False
            status = self._solve(census := Census(model), solution_callback, self._settings())
            if status == cp_model.UNKNOWN and host.has_objective(model):
                self._corrections |= self._best_bound(census.proto, Examined())
            elif self.report.answered_by is None and status in _ANSWERED:
                self.report.answered_by = "CP-SAT"
            self._conclude(status, summarise=not self._has_last_word)
        return status

    def sufficient_assumptions_for_infeasibility(self) -> list[int]:
        core = list(super().sufficient_assumptions_for_infeasibility())
        # After some presolves, 9.15 names a literal that was never assumed. All of them are always a core.
        return core if self._assumptions.issuperset(core) else sorted(self._assumptions)

    def _settings(self) -> Settings:
        workers = max(0, self.parameters.num_workers or self.parameters.num_search_workers) or None
        # Only one thread's work is the same on every run.
        workers = 1 if self._work_ceiling() < math.inf else workers
        return Settings(self.level, workers, self._limits, self._progress)

    def _solve(self, census: Census, callback: Callback, settings: Settings) -> Any:
        if settings.is_auto and census.bulk:
            return self._hand_on(census, callback, census.bulk)
        if self.witness and settings.is_auto and census.has_parts:
            status = self._solve_out(census.model, census.proto, callback, settings)
            if status is not None:
                return status
        if isinstance(found := self._examine(census, settings), str):
            return self._hand_on(census, callback, found)
        self._announce(found.report)
        self._spent["deterministic_time"] += found.work * SECONDS_PER_WORK
        if (status := self._settle(census.model, found, callback)) is not None:
            return status
        rival = self._rival(census, (self._chosen_seed() or 0) + 1)  # or it would repeat the same search
        return self._search_on(census, found, rival, callback)

    def _examine(self, census: Census, settings: Settings) -> Examined | str:
        """A string says why the model is best handed on as it is."""
        model, budget, ceiling = census.model, self._budget(census), self._work_ceiling()
        if settings.is_auto and not budget.has_tables:
            return "it has no tables"
        is_whole = budget.reads is Reads.EVERYTHING and census.is_readable
        # A little filtering of small tables gains nothing, so they are read only in hope of the answer.
        if settings.is_auto and not (is_whole or budget.is_heavy):
            return "reading its tables would take longer than it is likely to save"
        if not (budget.is_heavy or census.is_covered_by_tables) and self._may_race(census):
            return "its tables are a small part of it"
        if self._stopped or model.validate() or not self._parameters_are_valid():
            return "the solve could not begin"
        witness = self.witness and not (census.proto.search_strategy or self._steering())
        seed, recovering = self._chosen_seed(), census.recovering
        threads = self._cores() if self._may_race(census) else 1
        spare = min(budget.work, ceiling) - recovering
        try:
            found = None
            if self._seeks_answer(model) and census.is_readable and not is_whole and spare > recovering:
                found = recover(census, settings, self._our_clock, seed, spare)
            found = found or examine(
                census.proto,
                settings,
                budget,
                self._our_clock,
                witness,
                seed=seed,
                ceiling=ceiling,
                threads=threads,
            )
        except Stopped:
            return "the time limit came"
        except KeyboardInterrupt:  # raised by a callback of the user's
            if not self.parameters.catch_sigint_signal:
                raise
            self._stop()
            return "the solve was stopped"
        # Any change sends CP-SAT's search another way, for better or worse. Only a large one is worth that.
        found.is_hint = budget.is_heavy or not settings.is_auto
        if settings.is_auto and self.witness and not is_worth_writing(found.report):
            found.changes = Changes()
        return found

    def _budget(self, census: Census) -> Budget:
        """Among many other constraints, the tables say little of how long CP-SAT will take."""
        budget = census.budget()
        if census.is_mostly_tables or not budget.is_heavy:
            return budget
        seconds = _SHARE_OF_LIMIT * max(0, self.parameters.max_time_in_seconds)
        if self._may_race(census):
            seconds = min(seconds, _MOST_SECONDS_BEFORE_A_RACE)
        return budget._replace(work=min(budget.work, seconds / SECONDS_PER_WORK))

    def _may_race(self, census: Census) -> bool:
        is_allowed = self._cores() > 1 and not self.parameters.interleave_search and not self._stopped
        return is_allowed and self._seeks_answer(census.model) and bool(census.bulk or census.is_worth_a_race)

    def _cores(self) -> int:
        return min(self._settings().workers, worker_count(None))

    def _seeks_answer(self, model: cp_model.CpModel) -> bool:
        """Whether any best solution will do, wherever it comes from."""
        if len(model.proto.search_strategy) or self._assumptions or self._steering():
            return False
        if host.has_objective(model):
            wants_the_first = bool(self.parameters.stop_after_first_solution)
        else:
            wants_the_first = host.has(model.proto, "solution_hint")
        return self.witness and self._settings().is_auto and not wants_the_first

    def _rival(self, census: Census, seed: int | None) -> Rival | None:
        """The engine, to run beside CP-SAT if the user allows that and it stands a chance."""
        if not self._may_race(census):
            return None
        settings = Settings(self.level, 1, self._limits)

        def task(clock: Clock, pause: Pause) -> Examined | None:
            return recover(census, settings, clock, seed, pause=pause) if census.is_worth_a_race else None

        return Rival(task, self._interrupt, self._cores(), census.head_start)

    def _hand_on(self, census: Census, callback: Callback, reason: str) -> Any:
        self._announce(Report(seconds=self._clock.elapsed, notes=[f"Handed to CP-SAT as it is: {reason}."]))
        if rival := self._rival(census, self._chosen_seed()):
            return self._search_on(census, Examined(), rival, callback)
        self._has_last_word = True
        census.release()
        return self._search(census.model, callback, is_last_word=True)
