"""The part of the kernel's interface that diagram_bindings.h defines."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._portable import Engine, _Ints, _Rows

class Compiler:
    """Searches the clusters of a copy of an engine, each after its parent, and records a Diagram."""

    decisions: int
    dead_ends: int
    def __init__(self, engine: Engine, tiers: _Ints, /) -> None: ...
    def enter(self, variables: _Ints, constraints: _Ints, exits: Sequence[_Ints], /) -> None:
        """Turn to the cluster that has waited longest. Each exit is the separator of a further one."""
    def run(self, work: int, /) -> bool:
        """Whether the cluster is finished."""
    def assignments(self) -> float:
        """About how many the present cluster has so far, for each context."""
    def finish(self) -> Diagram: ...
    def work(self) -> int: ...
    def bytes(self) -> int: ...

ANY_OF: int
ALL_OF: int
TOO_MANY: int

class Diagram:
    """Nodes are numbers, children first. Each is part of a solution, except 0, which is the empty set."""

    @property
    def root(self) -> int: ...
    def node(self, node: int, /) -> tuple[int, Sequence[int]]:
        """ANY_OF or ALL_OF with the children; or a variable with a range of its positions."""

    # One entry for each node.
    def counts(self) -> NDArray[np.uint64]:
        """Up to TOO_MANY."""
    def last_parents(self) -> NDArray[np.int32]: ...
    def mentions(self, variables: _Ints, /) -> NDArray[np.uint8]: ...
    def agrees(self, choices: Sequence[tuple[int, _Ints]], /) -> NDArray[np.uint8]: ...

    # Values.
    def values(self, x: int, domain: Sequence[Any], /) -> list[Any]: ...
    def given(self, choices: Sequence[tuple[int, _Ints]], /) -> Diagram: ...
    def within(self, engine: Engine, /) -> Diagram: ...
    def prune(self, engine: Engine, /) -> bool:
        """Remove the values that it lacks from the engine."""
    def unrank(self, rows: int, jobs: NDArray[np.int64], /) -> _Rows:
        """A job is a row, a node, a span of its children or 0 and 0 for all of it, and which of their
        fewer than TOO_MANY assignments to write there."""
    def cheapest(self, costs: Sequence[Sequence[float]], /) -> list[int]: ...
    def cheapest_exactly(self, costs: Sequence[Sequence[Any]], /) -> list[int]: ...
