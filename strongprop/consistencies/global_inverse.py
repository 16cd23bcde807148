"""Global inverse consistency: every value is in a solution."""

from __future__ import annotations

from .. import kernel
from ..ddnnf.clusters import plan
from ..ddnnf.compilation import Compilation
from ..engine.state import Engine
from ..errors import LimitError, survive
from .base import Consistency

_SLICE_WORK = 1_000_000
# The compilation's work, over that of the searches.
_SHARE, _SHARE_WHEN_MAINTAINED = 0.1, 1
_WORK_TO_BEGIN = 100_000  # by the searches, for each variable and constraint
_ADVANCE_WHEN_MAINTAINED = 50_000_000
_SHARE_OF_MEMORY = 1 / 8


class GIC(Consistency):
    """Drop each value that is in no solution.

    A search finds a solution for each value, and one solution supports a value of every variable. Beside
    the searches a narrow network is compiled; from then on, a pass over its diagram takes their place.
    """

    name = "gic"
    compiles = True  # off, for comparing

    def prepare(self, engine: Engine) -> None:
        self._compilation: Compilation | None = None
        self._may_compile, self._searching_work, self._constraints = self.compiles, 0, 0
        # Ever narrower diagrams, each with the length of the journal at which it was made.
        self._diagrams: list[tuple[int, kernel.Diagram]] = []

    def enforce(self, engine: Engine) -> None:
        if len(engine.scopes) != self._constraints:  # such as a bound on the objective
            self._compilation, self._diagrams, self._constraints = None, [], len(engine.scopes)
        if self._compile(engine) or not self._search_supports(engine):
            while self._diagrams[-1][0] > (engine.seen or 0):
                self._diagrams.pop()
            diagram = self._diagrams[-1][1].within(engine.kernel)
            survive(diagram.prune(engine.kernel))
            self._diagrams.append((engine.kernel.journal_length(), diagram))

    def _search_supports(self, engine: Engine) -> bool:
        """False if the diagram was ready first."""
        unsupported = [set(engine.kernel.domain(x)) for x in engine.variables]
        search = kernel.Search(engine.kernel, kernel.Order.WEIGHTED_DEGREE, True)
        for x in engine.variables:
            while unsupported[x]:
                # Steer towards the values that still lack a support.
                hints = [next(iter(values), -1) for values in unsupported]
                search.guide(hints, [False] * len(hints))
                solution, refuted = self._solve_with(engine, search, x, hints[x])
                if self._compile(engine):
                    return False
                if refuted:
                    unsupported[x].remove(hints[x])
                    engine.remove(x, [hints[x]])
                for values, a in zip(unsupported, solution):
                    values.discard(a)
        return True

    def _solve_with(self, engine: Engine, search: kernel.Search, x: int, a: int) -> tuple[list[int], bool]:
        """A solution, or that there is none; or neither, if the search made way for the compilation."""
        found, at_root, start = [], engine.kernel.depth() == 0, engine.kernel.work()
        engine.spend(1 + len(engine.variables) // 4)
        with engine.tentatively():
            refuted = not engine.kernel.assign(x, a)
            while not refuted:
                engine.report_progress()
                found = search.run(1, _SLICE_WORK).tolist()
                self._searching_work += engine.kernel.work() - start
                refuted = not found and search.exhausted()
                if found or (at_root and self._is_due(engine)) or self._compile(engine):
                    break
                start = engine.kernel.work()
            search.restart(True)
        engine.support_searches += 1
        return found[0] if found else [], refuted

    def _is_due(self, engine: Engine) -> bool:
        """Whether a compilation should begin, which it can only at the root."""
        enough = self._searching_work > _WORK_TO_BEGIN * (len(engine.variables) + len(engine.scopes))
        return self._may_compile and self._compilation is None and (self.maintained or enough)

    def _compile(self, engine: Engine) -> bool:
        """Give the compilation its share, and tell whether there is a diagram."""
        if self._diagrams or not self._may_compile:
            return bool(self._diagrams)
        if self._compilation is None:
            if engine.kernel.depth() > 0 or not self._is_due(engine):
                return False
            self._compilation = Compilation(engine, plan(engine))
        compilation, share = self._compilation, _SHARE * self._searching_work
        if self.maintained and compilation.plan.is_narrow:
            share = _ADVANCE_WHEN_MAINTAINED + _SHARE_WHEN_MAINTAINED * self._searching_work
        try:
            diagram = compilation.advance(share - compilation.work)
            self._may_compile = compilation.bytes < _SHARE_OF_MEMORY * engine.limits.memory
        except LimitError:
            diagram, self._may_compile = None, False
        except BaseException:
            self._compilation = None  # it cannot go on from the middle of a node
            raise
        if diagram is not None or not self._may_compile:
            self._compilation, self._diagrams = None, [] if diagram is None else [(0, diagram)]
        return diagram is not None
