"""From a row of a part's projection back to a solution of the part."""

from __future__ import annotations

import random
from collections.abc import Mapping
from functools import cache

import numpy as np

from ...params import ELIMINATION
from ..postsolve import PostsolveError, Replacement
from .compiled import CompiledPart
from .projection import Projection


class Extension:
    """Chooses among the solutions that have a row, by the user's seed and hints."""

    def __init__(self, part: CompiledPart, projection: Projection, scope: list[int]) -> None:
        self.part, self._projection, self.scope = part, projection, scope
        self.rows = projection.rows
        self._preferences: list[list[float]] = [[] for _ in part.engine.variables]
        self._hinted: dict[tuple[int, ...], list[int]] = {}

    def replacement(self) -> Replacement:
        return Replacement(self.part.constraints, self.scope, self.rows, cache(self._values_for))

    def vary(self, rng: random.Random) -> None:
        """Break ties at random, by less than one hint is worth."""
        domains, noise = self.part.engine.model.domains, np.random.default_rng(rng.getrandbits(64))
        self._preferences = [
            (noise.random(d.size * (d.size <= ELIMINATION.most_varied_values)) / len(domains)).tolist()
            for d in domains
        ]

    def follow(self, hints: Mapping[int, int]) -> dict[int, int]:
        """Prefer the hinted values. The solution with most of them gets a row, even if another beats it,
        and that row is returned as a hint."""
        domains = self.part.engine.model.domains
        for variable, x in self.part.numbers.items():
            for a in domains[x].positions_of(hints[variable]) if variable in hints else ():
                self._preferences[x] = [float(b != a) for b in range(domains[x].size)]
        nearest = self.part.diagram.cheapest(self._preferences)
        self._hinted[row := self._projection.row_of(nearest)] = nearest
        if not (self.rows == row).all(axis=1).any():
            self.rows = np.vstack([self.rows, row])
        return dict(zip(self.scope, row))

    def _values_for(self, row: tuple[int, ...]) -> dict[int, int]:
        solution, engine = self._hinted.get(row), self.part.engine
        if solution is None:
            solution = self._projection.solution(row, self._preferences)
        if solution is None or not engine.loader.accepts(np.array([solution], dtype=np.int32)):
            raise PostsolveError
        domains = engine.model.domains
        return {variable: domains[x].values[solution[x]] for variable, x in self.part.numbers.items()}
