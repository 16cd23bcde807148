"""Tells the sheets of a catalogue apart: tables, matrices, rules and notes. Each helps to read the others."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from strongprop.errors import InputError

from . import limits
from .grid import CellGrid
from .headers import HeaderFinder
from .layout import Places, TableLayout
from .lists import split_lists
from .marks import without_list_mark
from .matrices import HOW_TO_WRITE, CompatibilityMatrix
from .rules.finding import rules_in
from .spelling import folded, shown
from .table import Option, RuleSheet, SheetTable, options_of

_ABOUT = re.compile(r"read[ _-]?me|about|instructions|change[ _-]?log")


def sheets_of(grids: list[CellGrid], log: limits.ReadingLog) -> list[SheetTable | RuleSheet]:
    """The tables in order, and then the rules."""
    if not grids:
        raise InputError("no table was given")
    if about := [grid for grid in grids if _ABOUT.fullmatch(folded(grid.name))] if grids[1:] else []:
        log.warnings += (f"{grid.place}: by its name this is no table, so it is left out" for grid in about)
        grids = [grid for grid in grids if grid not in about] or grids
    holders = cache(lambda: Counter(text for grid in grids for text in _texts(grid)))
    rules = {
        grid: rules_in(grid, cache(partial(_texts_of_others, grid, holders)), log.warnings) for grid in grids
    }
    tables = _tables([grid for grid in grids if rules[grid] is None], log)
    if not tables:
        cause = (
            "rules, but no table that names the options"
            if any(sheet and sheet.lines for sheet in rules.values())
            else "notes, but no table"
        )
        raise InputError(f"{grids[0].place} has {cause}")
    return [*split_lists(tables, log.warnings), *filter(None, rules.values())]


def _texts(grid: CellGrid) -> set[str]:
    integers = np.unique(grid.cells[grid.cells < 0])
    return {*map(folded, grid.texts[1:]), *map(grid.text, integers.tolist())}


def _texts_of_others(grid: CellGrid, holders: Callable[[], Counter[str]]) -> set[str]:
    own = _texts(grid)
    return {text for text, count in holders().items() if count > (text in own)}


def _tables(grids: list[CellGrid], log: limits.ReadingLog) -> list[SheetTable]:
    """A grid that has only the shape of a matrix is read last, when the options are known."""
    declared = {grid: matrix for grid in grids if (matrix := CompatibilityMatrix.declared_in(grid))}
    others = [grid for grid in grids if grid not in declared]
    suspected = {grid: matrix for grid in others if (matrix := CompatibilityMatrix.suspected_in(grid))}
    tables = {grid: matrix.table(log) for grid, matrix in declared.items()}
    known: Places = {}
    for grid, table in tables.items():
        _register(known, grid, [column.name for column in table.options])
    for grid, matrix in suspected.items():
        names = grid.row(matrix.header)
        is_listed = any(
            len(set(filter(None, names)).intersection(g.texts)) > 1 for g in others if g not in suspected
        )
        _register(known, grid, [names[matrix.corner]] if is_listed else names)  # they may be values
    has_rows = any(len(grid.cells) > 1 for grid in grids)
    for grid, header in _headers([g for g in others if g not in suspected], known, has_rows, log).items():
        log.clock.check()
        tables[grid] = TableLayout(grid, header, log.warnings).table(known)
    options = options_of(list(tables.values()))
    for grid, matrix in suspected.items():
        tables[grid] = _matrix_or_table(matrix, options, known, log)
    return [tables[grid] for grid in grids if grid in tables]


def _headers(
    grids: list[CellGrid], known: Places, has_rows: bool, log: limits.ReadingLog
) -> dict[CellGrid, int]:
    """That of a single column looks like a title, so it is sought when the other names are known."""
    finders = {grid: HeaderFinder(grid, log.warnings) for grid in grids}
    headers = {grid: i for grid in grids if (i := finders[grid].wide_header()) is not None}
    for grid, header in headers.items():
        _register(known, grid, grid.row(header))
    narrow = {grid: finder for grid, finder in finders.items() if grid not in headers}
    firsts = Counter(finder.likely_name for finder in narrow.values())
    for grid, finder in narrow.items():
        names = {
            text for text in finder.candidates if text in known or firsts[text] > (text == finder.likely_name)
        }
        if (i := finder.narrow_header(names, has_rows)) is not None:
            headers[grid] = i
            _register(known, grid, grid.row(i))
    return headers


def _matrix_or_table(
    matrix: CompatibilityMatrix, options: dict[str, Option], known: Places, log: limits.ReadingLog
) -> SheetTable:
    grid = matrix.grid
    if matrix.find_names(options) and matrix.names:
        side, top = matrix.names
        log.warnings.append(
            f"{grid.at(matrix.header)}: this is read as a matrix of {shown(side)} and {shown(top)}; "
            f"to make sure, write {side} \\ {top} in its corner"
        )
        return matrix.table(log)
    advice = f"if this is a matrix, {HOW_TO_WRITE}"
    try:
        [header] = _headers([grid], {}, False, log).values()
        table = TableLayout(grid, header, log.warnings).table(known)
    except InputError as error:
        raise InputError(f"{error}. Or {advice}") from None
    if matrix.has_ticks or matrix.has_divided_corner:
        log.warnings.append(f"{grid.place}: each column is read as an option; {advice}")
    return table


def _register(known: Places, grid: CellGrid, names: list[str]) -> None:
    for name in filter(None, names):
        known.setdefault(folded(without_list_mark(name)), []).append(grid.place)
