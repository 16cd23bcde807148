"""Global inverse consistency (Bessiere, Fargier and Lecoutre, 2013): every value is in a solution."""

from __future__ import annotations

import math

from .. import kernel
from ..engine.state import Engine
from ..errors import survive
from ..kernel import Outcome
from ..params_engine import LEVELS
from .base import Consistency
from .compiled import LazyDiagram
from .incremental import IncrementalSolver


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
        self.solver = IncrementalSolver(engine)
        self._witnesses = kernel.Witnesses(engine.kernel)
        self._diagram = LazyDiagram(engine, self.maintained, self.compiles)

    def enforce(self, engine: Engine) -> None:
        if self._diagram.is_ready() or not self._find_witnesses(engine):
            self._diagram.prune()

    def _find_witnesses(self, engine: Engine) -> bool:
        """False if the diagram was ready first."""
        witnesses, start = self._witnesses, engine.kernel.work()
        if not witnesses.review():
            survive(self._search(None))
        turn = max(engine.kernel.work() - start, LEVELS.gic_slice_work)
        repair_yield = search_yield = math.inf
        lacking, x = witnesses.lacking()
        while not self._diagram.is_ready():
            if not lacking:
                return True
            start, before, repairs = engine.kernel.work(), lacking, repair_yield >= search_yield
            engine.spend()
            engine.report_progress()
            if repairs:
                survive((outcome := witnesses.extend(turn)) != Outcome.EXHAUSTED)
            elif not self._search(x):
                engine.remove(x, [witnesses.steering()[x]])
            lacking, x = witnesses.lacking()
            settled = (before - lacking) / (engine.kernel.work() - start)
            if repairs:
                repair_yield = settled if outcome == Outcome.PAUSED else -math.inf
            else:
                search_yield = settled
        return False

    def _search(self, x: int | None) -> bool:
        """Add a witness, for the first value of x that lacks one. False if there is proved to be none."""
        hints = self._witnesses.steering()
        outcome = self.solver.solve([] if x is None else [(x, [hints[x]])], hints, self._diagram.is_ready)
        if outcome == Outcome.SOLUTION:
            self._witnesses.add(self.solver.solution())
        return outcome in (Outcome.SOLUTION, Outcome.PAUSED)
