"""Compiling a model a little at a time, with a restart when filtering it harder has changed it."""

from __future__ import annotations

import math
from contextlib import suppress

from ..consistencies.fixpoint import Fixpoint, list_constraints, load
from ..consistencies.mwise import MWise
from ..ddnnf.clusters import plan
from ..ddnnf.compilation import Compilation
from ..engine.loader import Need
from ..engine.state import Engine
from ..errors import LimitError, WipeOut, survive
from ..kernel import Diagram
from ..params import COMPILATION, DDNNF


class CompilationAttempt:
    """A compilation from its first start to its last. It takes a fresh engine for its own."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self._next_restart: float = COMPILATION.first_restart
        self._earlier = 0, 0
        self._is_pairwise_consistent = False
        engine.begin("compilation")
        set_up = COMPILATION.set_up_bytes * (len(engine.variables) + len(engine.scopes))
        engine.memory.require(set_up, "planning the diagram", "simplify the network")
        engine.memory.used += set_up
        try:
            load(engine, [], 0)
            list_constraints(engine, Need.PREDICATES, COMPILATION.first_listing_work)
        except WipeOut:
            engine.kernel.fail()
        self.compilation = Compilation(engine, plan(engine))

    @property
    def work(self) -> int:
        return self.engine.kernel.work()

    @property
    def effort(self) -> tuple[int, int]:
        """The decisions and the dead ends, also those before a restart."""
        decisions, dead_ends = self.compilation.effort
        return self._earlier[0] + decisions, self._earlier[1] + dead_ends

    def step(self, work: float = math.inf) -> Diagram | None:
        """Go on for one slice at most."""
        diagram = self.compilation.advance(min(work, DDNNF.slice_work))
        self.engine.nodes = self.effort[0]
        self.engine.report_progress()
        stuck = self.compilation.work_in_cluster
        if diagram is None and stuck > max(self._next_restart, self.compilation.work / 2):
            self._next_restart = COMPILATION.restart_growth * stuck
            if self._filter(COMPILATION.filtering_share * stuck):
                self._earlier = self.effort
                self.compilation = Compilation(self.engine, plan(self.engine))
        return diagram

    def _filter(self, work: float) -> bool:
        """List predicates, and enforce R(*,2)C if there are dead ends. True if that changed the engine.

        `auto` would also add constraints, which widen the decomposition.
        """
        engine = self.engine
        before = len(engine.loader.listed), engine.kernel.journal_length()
        try:
            list_constraints(engine, Need.PREDICATES, work)
            if self._needs_pairwise_consistency():
                memory = engine.memory.used
                with suppress(LimitError), engine.limited_to(work):
                    Fixpoint(engine, [MWise(2)]).start()
                    self._is_pairwise_consistent = True
                engine.memory.used = memory
                survive(engine.kernel.propagate())
        except WipeOut:
            engine.kernel.fail()
        return engine.kernel.failed() or (len(engine.loader.listed), engine.kernel.journal_length()) != before

    def _needs_pairwise_consistency(self) -> bool:
        decisions, dead_ends = self.compilation.effort
        if self._is_pairwise_consistent or dead_ends <= COMPILATION.dead_end_share * decisions:
            return False
        return any(len(self.engine.scopes[c]) > 2 for c in self.engine.loader.listed)
