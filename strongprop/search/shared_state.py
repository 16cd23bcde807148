"""What the workers of one search tell each other."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..concurrency import lock
from .bound import ObjectiveBound
from .subtrees import OpenSubtrees


class ValuedSolution(NamedTuple):
    """A solution as positions, with the value of the objective, or 0."""

    solution: list[int]
    value: int


class SharedState:
    """The best solution, the domains at the root and the open subtrees, for any thread."""

    def __init__(self) -> None:
        self.bound: ObjectiveBound | None = None
        self.best: ValuedSolution | None = None
        self.exhausted = False  # no solution is left, or none better than the best
        self.clause_brevity = 1.0  # above 1 where learned clauses are short
        self.subtrees = OpenSubtrees()
        self._domains: NDArray[np.uint64] | None = None

    @property
    def is_settled(self) -> bool:
        return self.exhausted or (self.best is not None and self.bound is None)

    def offer(self, solution: list[int]) -> None:
        """Keep a solution if it is the best so far."""
        bound = self.bound
        found = ValuedSolution(solution, 0 if bound is None else bound.value_of(solution))
        with lock:
            if self.best is None or (bound is not None and bound.prefers(found.value, self.best.value)):
                self.best = found

    def narrow(self, domains: NDArray[np.uint64]) -> NDArray[np.uint64]:
        """Given one worker's domains at its root, those that all have left."""
        with lock:
            self._domains = domains if self._domains is None else self._domains & domains
            return self._domains
