"""The four kinds of constraint, over variable indices and value positions."""

from __future__ import annotations

import enum
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .domain import Domain

Scope = tuple[int, ...]
Positions = NDArray[np.int32]

# The position that stands for any value in a table's row.
WILDCARD = -1


class _Open(enum.Enum):
    """An enum, so that `OPEN` keeps its identity through a pickle."""

    OPEN = "open"


# What a partial predicate gets in place of a value that is not yet chosen.
OPEN = _Open.OPEN


class Rows:
    """Distinct rows of value positions, sorted. Equal tables share one, so identity is equality."""

    __slots__ = ("array", "has_wildcards")

    def __init__(self, array: Positions) -> None:
        self.array = array
        self.has_wildcards = array.size > 0 and bool(array.min() == WILDCARD)


class BatchPredicate(ABC):
    """A predicate over integers that can also judge many tuples at once.

    Equal instances over equal domains are listed once, so define `__eq__` and `__hash__`.
    """

    @property
    def operations(self) -> int:
        """About how many one evaluation takes."""
        return 1

    @property
    def compiled(self) -> Callable[..., object] | None:
        """A plain function with the same verdicts, if there is one that is quicker to call."""
        return None

    @abstractmethod
    def __call__(self, *values: Any) -> object: ...

    @abstractmethod
    def evaluate(self, columns: Sequence[NDArray[np.int64]]) -> NDArray[Any] | None:
        """Truth values for columns that broadcast together; None if 64 bits might not be exact."""


OnError = Callable[[Exception, tuple[Any, ...]], bool]


@dataclass(eq=False)
class Tabulating(ABC):
    """A function over any values, with a quicker way to judge many tuples than calling it on each."""

    function: Callable[..., object]

    def __call__(self, *values: Any) -> object:
        return self.function(*values)

    @abstractmethod
    def mask(
        self, domains: Sequence[Domain], chosen: Sequence[Sequence[int]], on_error: OnError | None
    ) -> NDArray[np.bool_] | None:
        """A verdict for each tuple of the chosen positions; None if calling is the quicker way after all."""


@dataclass(eq=False)
class Scored:
    """A function that is true just if a sum of integers, one for each variable's position, is in bounds."""

    function: Callable[..., object]
    scores: Sequence[Domain]
    lower: int | None
    upper: int | None
    is_exact: bool  # whether bounds on the sum reach GAC

    def __call__(self, *values: Any) -> object:
        return self.function(*values)


@dataclass(slots=True, eq=False, repr=False)
class _Scoped:
    """What every constraint has."""

    scope: Scope  # each variable once, in order of first appearance
    stated: Scope  # as the user gave it, repeats included


@dataclass(slots=True, eq=False, repr=False)
class Table(_Scoped):
    """The rows are the allowed tuples, or the forbidden ones."""

    rows: Rows  # one column for each variable of `scope`
    allowed: bool


@dataclass(slots=True, eq=False, repr=False)
class Predicate(_Scoped):
    """A function of the values must be true."""

    function: Callable[..., object]  # one argument for each variable of `scope`
    # Given an exception and the arguments that raised it, returns the verdict. None: let it propagate.
    on_error: OnError | None = None
    # Whether the function takes OPEN values too. It must then be true if any completion makes it so.
    partial: bool = False


@dataclass(slots=True, eq=False, repr=False)
class AllDifferent(_Scoped):
    """No two variables of `stated` have equal values."""


@dataclass(slots=True, eq=False, repr=False)
class Linear(_Scoped):
    """A weighted sum lies within bounds."""

    coefficients: tuple[Any, ...]  # one for each variable of `stated`
    lower: Any  # None: unbounded
    upper: Any

    def holds(self, *values: Any) -> bool:
        """Judge one value for each variable of `scope`, in Python's own arithmetic."""
        # NumPy's integers would wrap around.
        value_of = {x: int(a) if isinstance(a, np.integer) else a for x, a in zip(self.scope, values)}
        total = sum(k * value_of[x] for k, x in zip(self.coefficients, self.stated))
        return (self.lower is None or self.lower <= total) and (self.upper is None or total <= self.upper)


Constraint = Table | Predicate | AllDifferent | Linear


class Objective(NamedTuple):
    """A weighted sum of integer variables."""

    scope: Scope
    coefficients: tuple[int, ...]
    maximize: bool = False
    decimals: int = 0  # the user's cost is the sum over ten to this power


@dataclass(frozen=True)
class Repeating:
    """Calls a function whose scope names a variable more than once."""

    function: Callable[..., object]
    columns: tuple[int, ...]

    def __call__(self, *values: Any) -> object:
        return self.function(*[values[i] for i in self.columns])
