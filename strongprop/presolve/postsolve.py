"""What is left of a host's model once parts are eliminated, and the way back to a solution of the whole."""

from __future__ import annotations

import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from ..ddnnf.frontier import Integers
from ..errors import StrongpropError
from ..params_presolve import ELIMINATION
from .eliminate.compiled import CompiledPart
from .eliminate.projection import Projection
from .eliminate.structure import LinearRow, Structure


class PostsolveError(StrongpropError):
    """A fault of ours, which a check has caught."""


class Replacement:
    """A table that stands for a part. `scope` is its boundary, and a new variable for each total."""

    def __init__(self, part: CompiledPart, projection: Projection, scope: list[int]) -> None:
        self.part, self._projection, self.scope = part, projection, scope
        self.rows: Integers = projection.rows
        self._preferences: list[list[float]] = [[] for _ in part.engine.variables]
        self._hinted: dict[tuple[int, ...], list[int]] = {}
        self.values_for: Callable[[tuple[int, ...]], dict[int, int]] = cache(self._values_for)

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


@dataclass
class Reformulation:
    """New variables are numbered on from the model's own."""

    structure: Structure
    replacements: list[Replacement] = field(default_factory=list)
    new_domains: list[list[int]] = field(default_factory=list)
    sums: dict[int, LinearRow | None] = field(default_factory=dict)  # rewritten; None if it always holds
    gone: set[int] = field(default_factory=set)  # variables that nothing mentions any more
    hints: dict[int, int] = field(default_factory=dict)

    @property
    def first_new(self) -> int:
        return len(self.structure.sizes)

    @property
    def constraints_left(self) -> int:
        """For the host, the new tables among them."""
        removed = sum([len(table.part.constraints) - bool(table.scope) for table in self.replacements])
        return self.structure.constraints - removed - sum([total is None for total in self.sums.values()])

    @property
    def leaves_no_choice(self) -> bool:
        """Whether the host is left with nothing but tables of one row."""
        tables = [table for table in self.replacements if table.scope]
        return self.constraints_left == len(tables) and all(len(table.rows) == 1 for table in tables)

    def postsolve(self, solution: Sequence[int]) -> list[int]:
        """From a solution of what is left to one of the model, with the same objective."""
        values = list(solution)
        for replacement in self.replacements:
            row = tuple([solution[x] for x in replacement.scope])
            for x, value in replacement.values_for(row).items():
                values[x] = value
        return values[: self.first_new]
