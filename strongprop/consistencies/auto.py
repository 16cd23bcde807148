"""`auto`: cheap levels first, stronger ones while they remove something, within a budget.

Budgets are counted in work and run on one thread, so one model always gives one result.
"""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..engine.state import Engine
from ..errors import LimitError, survive
from ..kernel import Region
from ..reporting.ledger import Ledger
from .base import Consistency
from .cliques import post_all_different_cliques
from .dual_consistency import SCDC
from .elimination import Elimination
from .fixpoint import Fixpoint
from .mwise import MWise
from .names import Auto
from .rnic import RNIC
from .singleton import NSAC, SAC

# The most that `auto` spends on listing constraints before it filters.
LISTING_WORK = 400_000_000
# A level may go this share of the remaining budget without removing anything.
_PATIENCE = 0.25
# A trial of the levels goes on if it removes this share of the values, or this of the rows.
_FRUITFUL = 0.005, 0.05
_SET_UP_PER_RELATION = 2_000  # the work that a level on rows takes before it can remove any


def default_budget(engine: Engine) -> int:
    """For a loaded engine: a small multiple of what reading a model of this size takes."""
    return 50_000_000 + 20 * engine.kernel.work()


class Escalation:
    """Spends budgets on an engine at its root. A level that has reached its fixpoint is not run again
    until something else has changed the engine."""

    def __init__(self, engine: Engine, ledger: Ledger, levels: Sequence[Consistency] = ()) -> None:
        """The first `Auto` among the levels tells which it may choose from."""
        self._chosen = next((level.levels for level in levels if isinstance(level, Auto)), None)
        self._engine, self._ledger = engine, ledger
        self._settled_at: dict[str, int] = {}
        self._cliques_among = 0
        self._elimination = Elimination()
        self.yielded: set[str] = set()

    @property
    def tests(self) -> Region | None:
        """Where the singleton tests inside a search may look, if there may be any."""
        if self._chosen is None or any(isinstance(level, SAC) for level in self._chosen):
            return Region.ALL
        return Region.NEIGHBOURHOOD if any(isinstance(level, NSAC) for level in self._chosen) else None

    def spend(self, budget: float, trial: float | None = None) -> None:
        """With a `trial`, the levels get only that much of it, unless they remove enough."""
        engine = self._engine
        end = engine.kernel.work() + budget
        workers, engine.team.workers = engine.team.workers, 1
        try:
            self.infer_all_different(budget / 2)
            if not self._elimination.done:
                self._climb([self._elimination], end)
            if trial is None or self._is_fruitful(trial):
                self._climb(self._ladder(budget), end)
        finally:
            engine.team.workers, engine.in_order = workers, engine.variables

    def _is_fruitful(self, work: float) -> bool:
        """Begins where the search has failed most (Stergiou, 2008)."""
        engine, before = self._engine, self._size()
        weights = np.array(engine.kernel.weights())
        engine.in_order = np.argsort(-weights, kind="stable").tolist()
        self._climb(self._ladder(work), engine.kernel.work() + work)
        return any(now < (1 - share) * then for now, then, share in zip(self._size(), before, _FRUITFUL))

    def _climb(self, levels: Iterable[Consistency], end: float) -> None:
        engine = self._engine
        for level in levels:
            if (left := end - engine.kernel.work()) <= 0 or engine.value_count() == len(engine.variables):
                return
            if self._settled_at.get(level.name) != engine.kernel.journal_length():
                self._attempt(level, left)

    def infer_all_different(self, budget: float) -> None:
        engine = self._engine
        if len(engine.loader.matrices) > max(2, self._cliques_among):
            with self._ledger.step("all-different cliques"):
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

    def _ladder(self, budget: float) -> Iterator[Consistency]:
        engine = self._engine
        if self._chosen is not None:
            yield from map(copy.copy, self._chosen)
            return
        listed = engine.loader.listed
        if budget > _SET_UP_PER_RELATION * len(listed) and any(len(engine.scopes[c]) > 2 for c in listed):
            yield MWise(2)
            yield RNIC("minimal")
            if self.yielded & {"r2c", "wrnic"}:
                yield RNIC("original")
        yield NSAC("nsac")
        yield SAC()
        if self.yielded & {"nsac", "sac"}:
            yield SCDC()

    def _attempt(self, level: Consistency, budget: float) -> None:
        engine = self._engine
        before, memory = engine.kernel.journal_length(), engine.memory.used
        # Elimination alone removes nothing until its end, and leaves relations behind.
        eliminates = level is self._elimination
        with self._ledger.step(level.name):
            try:
                with engine.limited_to(0.6 * budget, patience=None if eliminates else _PATIENCE * budget):
                    Fixpoint(engine, [level]).start()
                    self._settled_at[level.name] = engine.kernel.journal_length()
            except LimitError:
                self._ledger.notes.append(f"{level.name} was left out: it would pass the memory limit.")
            if not eliminates:
                engine.memory.used = memory
            survive(engine.kernel.propagate())
        if engine.kernel.journal_length() > before:
            self.yielded.add(level.name)
