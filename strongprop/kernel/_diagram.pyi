"""The part of the kernel's interface that diagram_bindings.h defines."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._portable import Engine, _Ints, _Rows

def simplify_clauses(
    variables: int, literals: NDArray[np.int32], lengths: _Ints, work: int, seconds: float, /
) -> tuple[list[list[int]], list[list[int]]]:
    """Clauses and exactly-one groups with the same solutions. The literal 2x + a means x = a."""

class Compiler:
    """Searches the clusters of a copy of an engine, each after its parent, and records a Diagram."""

    decisions: int
    dead_ends: int
    def __init__(self, engine: Engine, tiers: _Ints, first: int, most: int, reuse: float, /) -> None:
        """A generation of its cache has `first` bytes, and doubles up to `most` while so much is reused."""
    def enter(self, variables: _Ints, constraints: _Ints, exits: Sequence[_Ints], /) -> None:
        """Turn to the cluster that has waited longest. Each exit is the separator of a further one."""
    def run(self, work: int, /) -> bool:
        """Whether the cluster is finished."""
    def finish(self) -> Diagram: ...
    def work(self) -> int: ...
    def bytes(self) -> int:
        """The most that it may hold before it grows further, finishing included."""

ANY_OF: int
ALL_OF: int
TOO_MANY: int

class Diagram:
    """Nodes are numbers, children first. Each is part of a solution, except 0, which is the empty set."""

    @staticmethod
    def from_arrays(
        sizes: _Ints, nodes: NDArray[np.int32], links: NDArray[np.uint32], tags: _Ints, /
    ) -> Diagram:
        """ValueError unless it is smooth and decomposable. Each variable needs a random 64-bit tag."""
    def arrays(self) -> tuple[NDArray[np.int32], NDArray[np.uint32]]:
        """For each node its kind or variable, and a range of links or positions; and the links."""
    @property
    def root(self) -> int: ...
    def bytes(self) -> int: ...
    def node(self, node: int, /) -> tuple[int, Sequence[int]]:
        """ANY_OF or ALL_OF with the children; or a variable with a range of its positions."""

    # One entry for each node.
    def counts(self) -> NDArray[np.uint64]:
        """Up to TOO_MANY."""
    def last_parents(self) -> NDArray[np.int32]: ...
    def mentions(self, variables: _Ints, /) -> NDArray[np.uint8]: ...
    def agrees(self, choices: Sequence[tuple[int, _Ints]], /) -> NDArray[np.uint8]: ...
    def least_costs(self, costs: Sequence[Sequence[float]], /) -> NDArray[np.float64]: ...
    def least_exact_costs(self, costs: Sequence[Sequence[int]], /) -> list[int]: ...

    # Values.
    def values(self, x: int, domain: Sequence[Any], /) -> list[Any]: ...
    def given(self, choices: Sequence[tuple[int, _Ints]], /) -> Diagram: ...
    def within(self, engine: Engine, /) -> Diagram: ...
    def prune(self, engine: Engine, /) -> bool:
        """Remove the values that it lacks from the engine."""
    def unrank(self, rows: int, jobs: NDArray[np.int64], /) -> _Rows:
        """A job is a row, a node, a span of its children or 0 and 0 for all of it, and which of their
        fewer than TOO_MANY assignments to write there."""
    def cheapest(self, costs: Sequence[Sequence[float]], /) -> list[int]:
        """The first solution of least cost. A variable has a cost for each value, or none."""
