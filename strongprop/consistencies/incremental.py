"""Satisfiability under assumptions, as in incremental SAT solving (Eén and Sörensson, 2003)."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from .. import kernel
from ..engine.state import UNLIMITED, Engine
from ..kernel import Outcome
from ..params import LEVELS

# For some variables, the positions that each may take.
Restrictions = Sequence[tuple[int, Sequence[int]]]


class IncrementalSolver:
    """Searches at an engine's root, so that what it learns holds for every later question."""

    def __init__(self, engine: Engine, leaves_root: bool) -> None:
        """If the engine itself ever leaves its root, the search needs a copy."""
        self._engine, self._root = engine, engine.kernel
        if leaves_root:
            engine.memory.reserve(engine.bytes_of_copy(), "a search beside the filtering")
            self._root = engine.kernel.copy()
            self._root.limit_work(UNLIMITED)  # the engine is charged instead
        self._learner = kernel.Learner(self._root)
        self._learner.limit_memory(int(min(engine.memory.limit - engine.memory.used, UNLIMITED)))

    def solve(
        self, restrictions: Restrictions, hints: Sequence[int], gives_way: Callable[[], bool]
    ) -> Outcome:
        """Look for a `solution` within the engine's present domains. PAUSED as soon as it `gives_way`."""
        present = self._engine.kernel
        with self._engine.tentatively():
            if not restrict(present, restrictions):
                return Outcome.CONFINED
            assumed, allowed = [x for x, _ in restrictions], present.domain_words()
        if present.depth() > 0:
            assumed += [x for x in present.changes_since(0) if x >= 0]
        elif self._root is not present:
            self._root.limit_time(self._engine.clock.remaining)
            self._root.keep_words(present.domain_words())
        self._learner.guide(hints, [False] * len(hints))
        return self._solve(assumed, allowed, gives_way)

    def satisfiable(self, restrictions: Restrictions) -> bool:
        """Whether some solution keeps to these, whatever the engine's present domains are."""
        root = self._root
        root.limit_time(self._engine.clock.remaining)
        if not root.push():
            return False
        try:
            consistent, allowed = restrict(root, restrictions), root.domain_words()
        finally:
            root.pop()
        return consistent and self._solve([x for x, _ in restrictions], allowed, bool) == Outcome.SOLUTION

    def solution(self) -> list[int]:
        return self._learner.solution()

    def _solve(
        self, assumed: list[int], allowed: NDArray[np.uint64], gives_way: Callable[[], bool]
    ) -> Outcome:
        engine, root = self._engine, self._root
        root.limit_time(engine.clock.remaining)
        engine.support_searches += 1
        while True:
            before = root.work()
            outcome = self._learner.solve(LEVELS.gic_slice_work, assumed, allowed)
            engine.kernel.spend(0 if root is engine.kernel else root.work() - before)
            engine.report_progress()
            if outcome != Outcome.PAUSED or gives_way():
                return outcome


def restrict(state: kernel.Engine, restrictions: Restrictions) -> bool:
    """False on a wipe-out."""
    return all(
        state.assign(x, kept[0])
        if len(kept) == 1
        else state.remove(x, list(set(state.domain(x)).difference(kept)))
        for x, kept in restrictions
    )
