"""What is left of a host's model once parts are eliminated, and the way back to a solution of the whole."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import StrongpropError
from .structure import LinearRow, Structure


class PostsolveError(StrongpropError):
    """A fault of ours, which a check has caught."""


class Replacement(NamedTuple):
    """A table that stands for a part."""

    constraints: Sequence[int]  # the host's, which go
    scope: Sequence[int]  # the part's boundary, and a new variable for each total
    rows: NDArray[np.int64]
    values_for: Callable[[tuple[int, ...]], dict[int, int]]  # a row's values for all of the part's variables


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
        removed = sum([len(table.constraints) - bool(table.scope) for table in self.replacements])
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
