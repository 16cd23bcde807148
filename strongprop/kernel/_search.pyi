"""The part of the kernel's interface that search_bindings.h defines."""

import enum
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..errors import LimitError
from ._portable import Engine, Order, _Ints, _Rows

class TrailLimitError(LimitError):
    """A search went so deep that it would pass its `limit_memory`."""

class _Brancher:
    """What every search has."""

    def effort(self) -> tuple[int, int]:
        """Nodes and backtracks."""
    def limit_memory(self, size: int, /) -> None:
        """Bytes for the trail, and for what is learned."""
    def guide(self, hints: _Ints, descending: Sequence[bool], /) -> None: ...
    def prefer_rows(self, on: bool, /) -> None:
        """Where there is no hint, first try the value that has the most rows left in its tables."""

class Search(_Brancher):
    """Maintains GAC. Restarts end at the first solution, so that none is found twice."""

    def __init__(self, engine: Engine, order: Order, restarts: bool, /) -> None: ...
    def run(self, about_this_many: int, work: int, /) -> _Rows: ...
    def exhausted(self) -> bool: ...
    def restart(self, restarts: bool, /) -> None: ...
    def check_trail(self) -> None:
        """Raise TrailLimitError if the engine is too deep. A run does so at each decision."""
    def pause_at_root(self, only: bool, /) -> None: ...
    def follow(self, variables: _Ints, /) -> None:
        """Branch on these in this order, before any other."""

class Outcome(enum.Enum):
    """How a run ended."""

    SOLUTION = ...
    EXHAUSTED = ...
    PAUSED = ...
    CONFINED = ...

class Learner(_Brancher):
    """Learns a clause from each wipe-out. It starts and ends at the root."""

    def __init__(self, engine: Engine, /) -> None: ...
    def run(self, work: int, wipe_outs: int, kept: _Ints, /) -> Outcome:
        """The kept variables first take their hints; CONFINED if that is a dead end."""
    def solve(self, work: int, assumed: _Ints, allowed: NDArray[np.uint64], /) -> Outcome:
        """The assumed variables keep to `allowed`, which is laid out like `Engine.domain_words`.

        CONFINED proves that no solution does. What is learned holds without the assumptions.
        """
    def solution(self) -> list[int]: ...
    def literals(self) -> int:
        """In all the clauses so far."""

class Tree(_Brancher):
    """A search without restarts. A step is a variable, a position, the domain's size, and whether the
    position is assigned or refuted."""

    def __init__(self, engine: Engine, /) -> None: ...
    def run(
        self, steps: Sequence[tuple[int, int, int, bool]], fixed: int, work: int, /
    ) -> tuple[Outcome, list[tuple[int, int, int, bool]]]:
        """Go on from the steps, without undoing the first few; returns where to go on next."""
    def solution(self) -> list[int]: ...
    def test_values(self, share: float, /) -> None:
        """Give singleton tests this share of the work that is expected below each node."""
    def tests(self) -> tuple[int, float]:
        """Their work, and about how much they saved."""

class Walk(_Brancher):
    """Local search over the binary constraints. It proves nothing, and leaves the engine as it was."""

    def __init__(self, engine: Engine, /) -> None: ...
    def seed(self, number: int, /) -> None: ...
    def run(self, work: int, /) -> Outcome:
        """CONFINED if it satisfies the binary constraints, but not the others."""
    def solution(self) -> list[int]: ...
    def fewest_broken(self) -> int:
        """At any step of the last run."""
