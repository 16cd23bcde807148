"""Array routines over rows of positions, and over masks: one truth value for each tuple of a product."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import kernel
from .constraints import WILDCARD, Positions

Mask = NDArray[np.bool_]
# For each column, some positions of its domain, ascending.
Chosen = Sequence[Sequence[int]]


def grid(columns: Sequence[NDArray[Any]]) -> list[NDArray[Any]]:
    """Shape the columns to broadcast to their product. Single values take no axis, as axes are few."""
    shaped = []
    axes_after = sum(len(column) != 1 for column in columns)
    for column in columns:
        axes_after -= len(column) != 1
        shaped.append(column if len(column) == 1 else column.reshape(-1, *[1] * axes_after))
    return shaped


def flatten(truths: NDArray[Any], chosen: Chosen) -> Mask:
    """The mask of truth values that were computed on a `grid`."""
    mask = np.empty([len(values) for values in chosen if len(values) != 1] or [1], dtype=bool)
    mask[...] = truths
    return mask.ravel()


def rows_of(mask: Mask, chosen: Chosen) -> Positions:
    return kernel.rows_of(np.ascontiguousarray(mask), chosen)


def product_rows(chosen: Chosen) -> Positions:
    return rows_of(np.ones(math.prod(map(len, chosen)), dtype=bool), chosen)


def mask_of(rows: Positions, sizes: Sequence[int], wildcards: bool) -> Mask:
    mask = np.zeros(math.prod(sizes), dtype=bool)
    if wildcards:
        axes = [i for i, size in enumerate(sizes) if size != 1]
        shaped = mask.reshape([sizes[i] for i in axes])
        for row in rows[:, axes].tolist():
            shaped[tuple(slice(None) if a == WILDCARD else a for a in row)] = True
    else:
        places = np.zeros(len(rows), dtype=np.intp)
        for i, size in enumerate(sizes):
            places = places * size + rows[:, i]
        mask[places] = True
    return mask


def renumber(rows: Positions, chosen: Chosen, sizes: Sequence[int]) -> Positions:
    """The rows that lie within the chosen positions, each cell as its place among them."""
    renumbered = rows.copy()
    for i, (values, size) in enumerate(zip(chosen, sizes)):
        if len(values) < size:
            place = np.full(size + 1, -2, dtype=np.int32)
            place[np.asarray(values, dtype=np.intp)] = np.arange(len(values))
            place[WILDCARD] = WILDCARD if len(values) else -2
            renumbered[:, i] = place[rows[:, i]]
    return renumbered.compress((renumbered != -2).all(axis=1), axis=0)


def restrict(rows: Positions, chosen: Chosen, sizes: Sequence[int]) -> Positions:
    """The rows that lie within the chosen positions."""
    keep = None
    for i, (values, size) in enumerate(zip(chosen, sizes)):
        if len(values) < size:
            present = np.zeros(size + 1, dtype=bool)
            present[np.asarray(values, dtype=np.intp)] = True
            present[WILDCARD] = len(values) > 0
            keep = present[rows[:, i]] if keep is None else keep & present[rows[:, i]]
    return rows if keep is None else rows[keep]


def expanded_count(rows: Positions, sizes: Sequence[int]) -> float:
    """How many rows `expand` goes through."""
    with np.errstate(over="ignore"):
        return float(np.where(rows == WILDCARD, np.array(sizes, dtype=float), 1.0).prod(axis=1).sum())


def expand(rows: Positions, chosen: Chosen) -> Positions:
    """Write out each wildcard as every chosen position."""
    for i, values in enumerate(chosen):
        wild = rows[:, i] == WILDCARD
        if wild.any():
            copies = np.repeat(rows[wild], len(values), axis=0)
            copies[:, i] = np.tile(np.asarray(values, dtype=np.int32), int(wild.sum()))
            rows = np.concatenate([rows[~wild], copies])
    return kernel.distinct_rows(np.ascontiguousarray(rows))
