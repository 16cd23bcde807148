"""The hypergraph of a host's model, as far as elimination must know it, in the host's own numbers."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

Spans = Sequence[tuple[int, int]]  # ascending intervals, with both ends
Terms = dict[int, float]  # coefficients by variable; only the objective's may be floats
Move = tuple[int, int]  # a variable, with 1 for up or -1 for down

OBJECTIVE = -1  # its number among the sums
EVERYTHING: Spans = ((-(2**2000), 2**2000),)  # beyond any float
LARGEST_DOMAIN = 2**16  # that a host's variable can be read with


class Hyperedge(NamedTuple):
    """A constraint that the engine can read. Two of one kind say the same of their columns."""

    kind: Hashable
    columns: Sequence[int]
    scope: Sequence[int]  # the columns that are not fixed, each once
    seconds: float  # what the host would spend on it
    rows: float = 0  # how many tuples it allows; 0 if that is not known


class LinearRow(NamedTuple):
    """A linear constraint, or the objective, which is minimised."""

    terms: Terms
    spans: Spans
    literals: Sequence[int] = ()  # it is in force if all are true; ~x is the negation of x

    @property
    def switches(self) -> list[int]:
        return [x if x >= 0 else ~x for x in self.literals]

    @property
    def is_equation(self) -> bool:
        return len(self.spans) == 1 and self.spans[0][0] == self.spans[0][1]


class MaxEquation(NamedTuple):
    """`sign * target` is the largest of some sums, each with a constant, if the constraint is in force."""

    target: int
    sign: int
    arguments: Sequence[tuple[Terms, int]]


@dataclass
class Structure:
    """Each constraint is an edge, or a sum, or has all of its variables pinned."""

    spans: Sequence[Spans]  # each variable's domain
    sizes: list[int]  # a guess at how many values each can take; 1 only if it is fixed
    table_seconds: Callable[[float, int], float]  # what the host would spend on so many rows and columns
    constraints: int  # how many the host has, of any kind
    seconds: float  # what it would spend on all of its tables
    edges: dict[int, Hyperedge] = field(default_factory=dict)
    sums: dict[int, LinearRow] = field(default_factory=dict)
    pinned: set[int] = field(default_factory=set)  # the variables that the host must keep
    maxima: dict[int, MaxEquation] = field(default_factory=dict)  # what some constraints mean, edges or not
    locks: set[Move] = field(default_factory=set)  # those that may break anything else but an edge or a sum
    hints: Mapping[int, int] = field(default_factory=dict)


class Partition(NamedTuple):
    """What an adapter must read of the parts to eliminate."""

    structure: Structure
    seconds: float  # what the host would spend on the parts
    constraints: list[int]
    domains: dict[int, Spans]  # to read some variables with, in place of their own
    shared: set[int]  # the variables of several parts, which no one table may narrow
