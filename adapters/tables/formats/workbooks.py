"""From a workbook to the cells of its sheets, by calamine."""

from __future__ import annotations

import io
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from strongprop.errors import InputError, MissingHostError, StrongpropError
from strongprop.limits import Stopped

from ... import files
from .. import limits
from ..grid import CellGrid, Codes, Indices, Numbering
from ..marks import is_note
from ..spelling import shown
from ..values import as_typed, text_of
from .archives import QUOTED, SUM, Area, WorkbookArchive


def read_workbook(data: bytes, source: str, log: limits.ReadingLog) -> list[CellGrid]:
    """A formula counts as the result that was saved with it."""
    try:
        return list(_grids(data, source, log))
    except (StrongpropError, Stopped, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        if data.startswith(b"PK"):
            raise InputError(f"{source} is a damaged workbook ({error})") from None
        raise InputError(f"{source} is a damaged old .xls workbook, or has a password ({error})") from None


def _grids(data: bytes, source: str, log: limits.ReadingLog) -> Iterator[CellGrid]:
    try:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum
    except ImportError:
        raise MissingHostError.of("python-calamine", "xlsx") from None
    archive = WorkbookArchive(data, source, log) if data.startswith(b"PK") else None
    file = io.BytesIO(archive.repacked() if archive else data)
    book = CalamineWorkbook.from_filelike(file)
    for about in book.sheets_metadata:
        place = f"{source}, sheet {shown(about.name)}"
        if is_note(about.name) or about.typ != SheetTypeEnum.WorkSheet:
            continue
        if about.visible != SheetVisibleEnum.Visible:
            log.warnings.append(f"{place}: the sheet is hidden, so it is left out")
            continue
        sheet = book.get_sheet_by_name(about.name)
        if len((grid := _grid(sheet, place, log)).cells):
            merged = sheet.merged_cell_ranges or (archive.merged_in_ods(about.name) if archive else [])
            _fill_merged(grid.cells, grid.numbers, merged)
            yield replace(grid, workbook=files.stem(source))


def _grid(sheet: Any, place: str, log: limits.ReadingLog) -> CellGrid:
    (top, left), (bottom, right) = sheet.start or (0, 0), sheet.end or (-1, -1)
    height = bottom + 1 - top
    limits.check(limits.SPANNED_CELLS, height * (right + 1), place)
    log.count(limits.CELLS, height * (right + 1), place)
    contents = list(chain.from_iterable(sheet.to_python()))
    if bool in set(map(type, contents)):  # which a dict would take for 0 and 1
        contents = [as_typed(each) if type(each) is bool else each for each in contents]
    numbering, cells = Numbering(""), np.zeros((height, right + 1), dtype=np.int32, order="F")
    cells[:, left:] = numbering.codes(contents).reshape(height, right + 1 - left)
    sums = [code for each, code in numbering.items() if type(each) is str and each.startswith(SUM)]
    summing = np.flatnonzero(np.isin(cells, sums).any(axis=1)) + top + 1
    grid = CellGrid.of(sheet.name, place, list(map(_text, numbering)), cells, top + 1)
    return replace(grid, summing=frozenset(summing.tolist()))


def _text(content: object) -> str:
    if isinstance(content, float):
        content = float(f"{content:.15g}")  # the digits that a spreadsheet shows and compares
        return as_typed(content).removesuffix(".0")
    if isinstance(content, str) and content.startswith(QUOTED):
        return text_of(content.removeprefix(QUOTED).strip())
    return as_typed(content).removeprefix(SUM)


def _fill_merged(cells: Codes, numbers: Indices, merged: list[Area]) -> None:
    """A merged cell holds for each of its rows, and among other cells for each column that has a name."""
    tops = np.where(cells.any(axis=0), (cells != 0).argmax(axis=0), len(cells))
    for (top, left), (bottom, right) in merged:
        first, end = np.searchsorted(numbers, [top + 1, bottom + 2])
        if first < end and numbers[first] == top + 1 and left < cells.shape[1]:
            cells[first:end, left] = code = cells[first, left]
            if right > left and np.count_nonzero(cells[first]) > 1:
                cells[first:end, left + 1 + np.flatnonzero(tops[left + 1 : right + 1] < first)] = code
