"""Compiling a model a little at a time, and filtering it harder where the search meets dead ends."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from contextlib import suppress

from ..consistencies.base import Consistency
from ..consistencies.fixpoint import Fixpoint, list_constraints, load
from ..consistencies.mwise import MWise
from ..consistencies.rnic import RNIC
from ..ddnnf.clusters import plan
from ..ddnnf.compilation import Compilation
from ..engine.loader import Need
from ..engine.state import Engine
from ..errors import LimitError, WipeOut, survive
from ..kernel import Diagram

_STEP_WORK = 500_000
# Each time that the work on one cluster has grown by _GROWTH, so many times that work goes into listing
# predicates, and into the next level if more than _DEAD_ENDS of the decisions fail.
_FIRST_PATIENCE, _GROWTH = 2_000_000, 4
_STRENGTHENING_SHARE = 6
_DEAD_ENDS = 0.02
_FIRST_LISTING_WORK = 200_000
LEVELS: Sequence[Consistency] = (MWise(2), RNIC("minimal"))


class Attempt:
    """It takes a fresh engine for its own."""

    def __init__(self, engine: Engine, levels: Sequence[Consistency] = LEVELS) -> None:
        self.engine, self._levels = engine, list(levels)
        self._patience, self._earlier = _FIRST_PATIENCE, (0, 0)
        engine.begin("compilation")
        try:
            load(engine, [], 0)
            list_constraints(engine, Need.PREDICATES, _FIRST_LISTING_WORK)
        except WipeOut:
            engine.kernel.fail()
        self.compilation = Compilation(engine, plan(engine))

    @property
    def work(self) -> int:
        return self.engine.kernel.work()

    @property
    def effort(self) -> tuple[int, int]:
        """The decisions and the dead ends, also those before a new start."""
        decisions, dead_ends = self.compilation.effort
        return self._earlier[0] + decisions, self._earlier[1] + dead_ends

    def step(self, work: float = _STEP_WORK) -> Diagram | None:
        diagram = self.compilation.advance(min(work, _STEP_WORK))
        self.engine.nodes = self.effort[0]
        self.engine.report_progress()
        stuck = self.compilation.work_in_cluster
        if diagram is None and stuck > max(self._patience, self.compilation.work / 2):
            self._patience = _GROWTH * stuck
            if self._strengthen(_STRENGTHENING_SHARE * stuck):
                self._earlier = self.effort
                self.compilation = Compilation(self.engine, plan(self.engine))
        return diagram

    def _strengthen(self, work: float) -> bool:
        """Whether the engine has changed, so that it pays to begin again."""
        engine, (decisions, dead_ends) = self.engine, self.compilation.effort
        before = len(engine.loader.listed), engine.kernel.journal_length()
        try:
            list_constraints(engine, Need.PREDICATES, work)
            if self._levels and dead_ends > _DEAD_ENDS * decisions and self._has_overlaps():
                memory = engine.memory.used
                with suppress(LimitError), engine.limited_to(work):
                    Fixpoint(engine, [copy.copy(self._levels[0])]).start()
                    del self._levels[0]
                engine.memory.used = memory
                survive(engine.kernel.propagate())
        except WipeOut:
            engine.kernel.fail()
        return engine.kernel.failed() or (len(engine.loader.listed), engine.kernel.journal_length()) != before

    def _has_overlaps(self) -> bool:
        return any(len(self.engine.scopes[c]) > 2 for c in self.engine.loader.listed)
