"""Global inverse consistency by a pass over a decision diagram, for a network that compiles."""

from __future__ import annotations

from .. import kernel
from ..ddnnf.clusters import plan
from ..ddnnf.compilation import Compilation
from ..engine.state import Engine
from ..errors import LimitError, survive
from ..params import LEVELS


class LazyDiagram:
    """Compiles an engine's solutions bit by bit, with a share of the work that the engine does otherwise."""

    def __init__(self, engine: Engine, maintained: bool, may_compile: bool) -> None:
        self._engine, self._maintained, self._may_compile = engine, maintained, may_compile
        self._start, self._constraints = engine.kernel.work(), engine.loader.constraint_count
        self._compilation: Compilation | None = None
        # Ever narrower diagrams, each with the length of the journal at which it was made.
        self._diagrams: list[tuple[int, kernel.Diagram]] = []

    def is_ready(self) -> bool:
        """Give the compilation its share, and tell whether there is a diagram."""
        engine = self._engine
        if engine.loader.constraint_count != self._constraints:  # such as a bound on the objective
            self._compilation, self._diagrams, self._constraints = None, [], engine.loader.constraint_count
        if self._may_compile and not self._diagrams:
            if self._compilation is None and self._is_due():
                self._compilation = Compilation(engine, plan(engine))
            if self._compilation is not None:
                self._advance(self._compilation)
        return bool(self._diagrams)

    def prune(self) -> None:
        """Remove each value that is in no solution within the present domains."""
        engine = self._engine
        while self._diagrams[-1][0] > (engine.seen or 0):
            self._diagrams.pop()
        diagram = self._diagrams[-1][1].within(engine.kernel)
        survive(diagram.prune(engine.kernel))
        self._diagrams.append((engine.kernel.journal_length(), diagram))

    def _is_due(self) -> bool:
        engine = self._engine
        per_item = LEVELS.compile_after_maintained if self._maintained else LEVELS.compile_after
        enough = per_item * (len(engine.variables) + engine.loader.constraint_count)
        return engine.kernel.depth() == 0 and engine.kernel.work() - self._start > enough

    def _advance(self, compilation: Compilation) -> None:
        engine = self._engine
        searching = engine.kernel.work() - self._start - compilation.work
        allowed = LEVELS.compile_share * searching
        if self._maintained and compilation.plan.is_narrow:
            allowed = LEVELS.compile_advance + searching
        self._compilation = None  # after an exception, it cannot go on from the middle of a node
        try:
            diagram = compilation.advance(allowed - compilation.work)
        except LimitError:
            self._may_compile = False
            return
        if diagram is not None:
            self._diagrams = [(0, diagram)]
        elif compilation.bytes < LEVELS.compile_memory * engine.limits.memory:
            self._compilation = compilation
        else:
            self._may_compile = False
