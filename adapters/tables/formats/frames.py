"""From a pandas DataFrame to its cells."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from strongprop.errors import InputError

from .. import limits
from ..grid import CellGrid
from ..values import as_typed


def is_frame(source: object) -> bool:
    return hasattr(source, "iloc") and hasattr(source, "columns")


def read_frame(frame: Any, name: str, place: str, log: limits.ReadingLog) -> CellGrid:
    """Rows are numbered as `iloc` does. An index counts as columns if it has names."""
    if frame.columns.nlevels > 1:
        raise InputError(f"{place}: the columns have {frame.columns.nlevels} levels of names; keep one")
    if named := [level for level in frame.index.names if level is not None and level not in frame.columns]:
        frame = frame.reset_index(named)
    height, width = frame.shape
    if not width:
        raise InputError(f"{place} has no columns")
    limits.check(limits.COLUMNS, width, place)
    log.count(limits.ROWS, height, place)
    log.count(limits.CELLS, height * width, place)
    texts = ["", *map(as_typed, frame.columns)]
    cells = np.empty((height + 1, width), dtype=np.int32, order="F")
    cells[0] = np.arange(1, width + 1)
    for j in range(width):
        column = frame.iloc[:, j]
        if column.dtype == object:  # where pandas would take True for 1
            column = column.map(as_typed, na_action="ignore")
        codes, distinct = column.factorize()
        limits.check(limits.TEXTS, len(texts) + len(distinct), place)
        cells[1:, j] = np.where(codes < 0, 0, codes + len(texts))
        texts += map(as_typed, distinct.to_numpy() if distinct.dtype.kind == "f" else distinct)
    grid = CellGrid.of(name, place, texts, cells, first_row=-1)
    if not cells[0].any():
        raise InputError(f"{place}: no column has a name")
    if width == 1:  # where a missing value is an error, as it is among others
        grid = replace(grid, cells=cells, numbers=np.arange(-1, height))
    elif len(grid.cells) <= height:
        row = cells.any(axis=1).argmin() - 1
        log.warnings.append(f"{place}, row {row}: rows that hold only missing values are left out")
    return replace(grid, is_tidy=True)
