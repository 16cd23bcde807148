"""`auto`: cheap levels first, stronger ones while they remove something, within a budget.

Budgets are counted in work and run on one thread, so one model always gives one result.
"""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..engine.state import Engine
from ..errors import LimitError, survive
from ..params import LEVELS
from ..reporting.recorder import StepRecorder
from .base import Consistency
from .cliques import post_all_different_cliques
from .dual_consistency import SCDC
from .elimination import Elimination
from .fixpoint import Fixpoint
from .mwise import MWise
from .names import Auto
from .rnic import RNIC
from .singleton import NSAC, SAC


def default_budget(engine: Engine) -> int:
    """For a loaded engine: a small multiple of what reading a model of this size takes."""
    return LEVELS.auto_base_work + LEVELS.auto_work_per_loading * engine.kernel.work()


class Escalation:
    """Spends budgets on an engine at its root. A level that has reached its fixpoint is not run again
    until something else has changed the engine."""

    def __init__(self, engine: Engine, recorder: StepRecorder, levels: Sequence[Consistency] = ()) -> None:
        """The first `Auto` among the levels tells which it may choose from."""
        self._chosen = next((level.levels for level in levels if isinstance(level, Auto)), None)
        self._engine, self._recorder = engine, recorder
        self._settled_at: dict[str, int] = {}
        self._cliques_among = 0
        self._elimination = Elimination()
        self._has_removed: set[str] = set()

    def spend(self, budget: float, trial: float | None = None) -> None:
        """With a `trial`, the levels get only that much of it, unless they remove enough."""
        engine = self._engine
        end = engine.kernel.work() + budget
        workers, engine.threads.workers = engine.threads.workers, 1
        try:
            self.infer_all_different(budget / 2)
            if not self._elimination.done:
                self._attempt_each([self._elimination], end)
            if trial is None or self._is_fruitful(trial):
                self._attempt_each(self._candidates(budget), end)
        finally:
            engine.threads.workers, engine.in_order = workers, engine.variables

    def _is_fruitful(self, work: float) -> bool:
        """Begins where the search has failed most (Stergiou, 2008)."""
        engine, before = self._engine, self._size()
        weights = np.array(engine.kernel.weights())
        engine.in_order = np.argsort(-weights, kind="stable").tolist()
        self._attempt_each(self._candidates(work), engine.kernel.work() + work)
        shares = LEVELS.fruitful_values, LEVELS.fruitful_rows
        return any(now < (1 - share) * then for now, then, share in zip(self._size(), before, shares))

    def _attempt_each(self, levels: Iterable[Consistency], end: float) -> None:
        engine = self._engine
        for level in levels:
            if (left := end - engine.kernel.work()) <= 0 or engine.value_count() == len(engine.variables):
                return
            if self._settled_at.get(level.name) != engine.kernel.journal_length():
                self._attempt(level, left)

    def infer_all_different(self, budget: float) -> None:
        engine = self._engine
        if len(engine.loader.matrices) > max(2, self._cliques_among):
            with self._recorder.step("all-different cliques"):
                with engine.limited_to(budget):
                    post_all_different_cliques(engine)
                    self._cliques_among = len(engine.loader.matrices)
                survive(engine.kernel.propagate())

    def _size(self) -> tuple[float, float]:
        """The values that could go, and the rows."""
        engine = self._engine
        return engine.value_count() - len(engine.variables), float(
            engine.kernel.counts()[engine.relations].sum()
        )

    def _candidates(self, budget: float) -> Iterator[Consistency]:
        engine = self._engine
        if self._chosen is not None:
            yield from map(copy.copy, self._chosen)
            return
        listed = engine.loader.listed
        if budget > LEVELS.work_per_relation * len(listed) and any(len(engine.scopes[c]) > 2 for c in listed):
            yield MWise(2)
            yield RNIC("minimal")
        yield NSAC("nsac")
        yield SAC()
        if self._has_removed & {"nsac", "sac"}:
            yield SCDC()

    def _attempt(self, level: Consistency, budget: float) -> None:
        engine = self._engine
        before, memory = engine.kernel.journal_length(), engine.memory.used
        # Elimination alone removes nothing until its end, and leaves relations behind.
        eliminates = level is self._elimination
        with self._recorder.step(level.name):
            try:
                patience = None if eliminates else LEVELS.auto_patience * budget
                with engine.limited_to(LEVELS.auto_level_share * budget, patience):
                    Fixpoint(engine, [level]).start()
                    self._settled_at[level.name] = engine.kernel.journal_length()
            except LimitError:
                self._recorder.notes.append(f"{level.name} was left out: it would pass the memory limit.")
            if not eliminates:
                engine.memory.used = memory
            survive(engine.kernel.propagate())
        if engine.kernel.journal_length() > before:
            self._has_removed.add(level.name)
