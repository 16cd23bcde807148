"""From a table of values, as users write it, to rows of positions."""

from __future__ import annotations

import enum
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import kernel
from ..errors import InputError
from .constraints import WILDCARD, Positions, Scope
from .domain import Domain

# Stands for any value in an integer array that is declared to hold wildcards.
ANY_INTEGER = -(2**63)


class _Wildcard(enum.Enum):
    """An enum, so that `ANY` keeps its identity through a pickle."""

    ANY = "*"

    def __repr__(self) -> str:
        return "ANY"


ANY = _Wildcard.ANY

Cells = NDArray[np.int64] | list[Sequence[Any]]


def read_cells(rows: Any, arity: int) -> Cells:
    """Check the table's shape, and turn it into an integer array if that loses nothing."""
    if hasattr(rows, "itertuples"):  # a DataFrame, whose to_numpy would blend integers with floats
        all_integers = all(isinstance(kind, np.dtype) and kind.kind == "i" for kind in rows.dtypes)
        rows = rows.to_numpy() if all_integers else rows.itertuples(index=False, name=None)
    if isinstance(rows, np.ndarray):
        if rows.ndim == 2 and rows.shape[1] == arity and np.can_cast(rows.dtype, np.int64):
            return np.ascontiguousarray(rows, dtype=np.int64)
        rows = rows.tolist()
    listed = _rectangular(rows, arity)
    if arity and len(listed) > 1 and all(type(a) is int for a in listed[0]):
        try:
            array = np.array(listed)
        except ValueError:  # some later cell is itself a sequence
            return listed
        if array.dtype == np.int64 and array.ndim == 2:
            return array
    return listed


def is_row(row: object) -> bool:
    """A dict would be read as its keys, and a set in any order."""
    return isinstance(row, Iterable) and not isinstance(row, Mapping | set | frozenset)


def _rectangular(rows: Any, arity: int) -> list[Sequence[Any]]:
    if type(rows) is not list and (not isinstance(rows, Iterable) or isinstance(rows, str)):
        raise InputError(f"a table's rows must be a list or an array, not {type(rows).__name__}")
    listed = list(rows)
    if set(map(type, listed)) <= {tuple, list} and set(map(len, listed)) <= {arity}:
        return listed
    for i, row in enumerate(listed):
        if not is_row(row):
            raise InputError(f"row {i} of the table is {row!r}, not a sequence of values")
        listed[i] = tuple(row)
        if len(listed[i]) != arity:
            raise InputError(f"row {i} of the table has {len(listed[i])} values, but the scope has {arity}")
    return listed


def encode(cells: Cells, domains: Sequence[Domain], wildcards: bool = False) -> Positions:
    """Sorted, distinct rows of positions. A row with a value outside its domain is dropped."""
    if isinstance(cells, np.ndarray):
        if all(domain.integers is not None for domain in domains):
            return kernel.encode_rows(cells, [domain.codebook for domain in domains], wildcards)
        cells = [[ANY if wildcards and a == ANY_INTEGER else a for a in row] for row in cells.tolist()]
    rows = [positions for row in cells for positions in positions_of_row(row, domains)]
    return kernel.distinct_rows(np.array(rows, dtype=np.int32).reshape(len(rows), len(domains)))


def positions_of_row(row: Sequence[Any], domains: Sequence[Domain]) -> Iterable[tuple[int, ...]]:
    """None if a value is outside its domain, and several if a domain has it twice."""
    return product(*[(WILDCARD,) if a is ANY else d.positions_of(a) for a, d in zip(row, domains)])


def merge_repeats(rows: Positions, stated: Scope, scope: Scope) -> Positions:
    """One column a variable: keep the rows that give a repeated variable a single value."""
    merged = np.empty((len(rows), len(scope)), dtype=np.int32)
    agree = np.ones(len(rows), dtype=bool)
    for i, x in enumerate(scope):
        columns = rows[:, [j for j, y in enumerate(stated) if y == x]]
        merged[:, i] = columns.max(axis=1)
        agree &= ((columns == merged[:, [i]]) | (columns == WILDCARD)).all(axis=1)
    return kernel.distinct_rows(merged[agree])
