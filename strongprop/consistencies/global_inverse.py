"""Global inverse consistency (Bessiere, Fargier and Lecoutre, 2013): every value is in a solution."""

from __future__ import annotations

import math

from .. import kernel
from ..engine.state import Engine
from ..errors import survive
from ..kernel import Outcome
from ..params import LEVELS
from .base import Consistency
from .compiled import LazyDiagram
from .incremental import IncrementalSolver, Restrictions


class GIC(Consistency):
    """Drop each value that is in no solution.

    A value's witness is a solution that has it. There are two ways to find those: repair a known solution
    around the value, or search for one with many values that lack theirs. Whichever last settled more values
    for its work goes next. Witnesses and learned clauses are kept from one call to the next.

    Where that takes long, the network is compiled too; a pass over the diagram then does it all.
    """

    name = "gic"
    compiles = True  # off, for comparing

    def prepare(self, engine: Engine) -> None:
        self.solver = IncrementalSolver(engine, self.leaves_root)
        self._witnesses = kernel.Witnesses(engine.kernel)
        self._diagram = LazyDiagram(engine, self.maintained, self.compiles)

    def enforce(self, engine: Engine) -> None:
        if self._diagram.is_ready() or not self._find_witnesses(engine):
            self._diagram.prune()

    def _find_witnesses(self, engine: Engine) -> bool:
        """False if the diagram was ready first."""
        if not self._witnesses.review():
            survive(self._search(self._witnesses.steering(), []) != Outcome.CONFINED)
        turn = LEVELS.gic_turn_work + 10 * len(engine.variables)  # it must outweigh the counting after it
        yields = {self._repair_some: math.inf, self._search_some: math.inf}
        lacking, _ = self._witnesses.lacking()
        while not self._diagram.is_ready():
            if not lacking:
                return True
            start, before, way = engine.kernel.work(), lacking, max(yields, key=yields.__getitem__)
            engine.take_step()
            can_go_on = way(engine, turn)
            lacking, _ = self._witnesses.lacking()
            yields[way] = (before - lacking) / (engine.kernel.work() - start) if can_go_on else -math.inf
        return False

    def _repair_some(self, engine: Engine, work: int) -> bool:
        """False once every value has been tried."""
        outcome = self._witnesses.extend(work)
        survive(outcome != Outcome.EXHAUSTED)
        return outcome == Outcome.PAUSED

    def _search_some(self, engine: Engine, work: int) -> bool:
        """Refute values until one has a witness, or the work is done."""
        end = engine.kernel.work() + work
        while (x := self._witnesses.lacking()[1]) >= 0:
            engine.spend(10)
            hints = self._witnesses.steering()
            if self._search(hints, [(x, [hints[x]])]) != Outcome.CONFINED:
                break
            engine.remove(x, [hints[x]])
            if engine.kernel.work() >= end:
                break
        return True

    def _search(self, hints: list[int], restrictions: Restrictions) -> Outcome:
        """Add a witness. CONFINED if there is none, and PAUSED if the diagram was ready first."""
        outcome = self.solver.solve(restrictions, hints, self._diagram.is_ready)
        if outcome == Outcome.SOLUTION:
            self._witnesses.add(self.solver.solution())
        return Outcome.CONFINED if outcome == Outcome.EXHAUSTED else outcome
