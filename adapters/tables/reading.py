"""From folders, files and DataFrames to a catalogue."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from strongprop.errors import InputError
from strongprop.limits import Clock

from .. import files
from . import limits
from .catalogue import Catalogue
from .formats import WORKBOOK_EXTENSIONS, holds_rules, is_workbook, table_files, unread_files
from .formats.delimited import read_csv, read_lines
from .formats.frames import is_frame, read_frame
from .formats.workbooks import read_workbook
from .grid import CellGrid
from .marks import is_forbidden, is_note
from .sorting import sheets_of
from .spelling import shown, some_of
from .table import RuleSheet, SheetTable
from .typos import likely_slips


def read_catalogue(source: Any, clock: Clock, data: bytes | None = None) -> Catalogue:
    """From what `tables.read` takes, or from the `data` of a file of this name."""
    reader = SheetReader(clock)
    return reader.catalogue(reader.grids(source) if data is None else reader.content(data, source))


class SheetReader:
    """Reads the files of one catalogue, within the limits that they share."""

    def __init__(self, clock: Clock) -> None:
        self._log = limits.ReadingLog(clock)

    def sheets(self, grids: list[CellGrid]) -> list[SheetTable | RuleSheet]:
        """The grids are used up, to free their memory."""
        sheets = sheets_of(grids, self._log)
        grids.clear()
        return sheets

    def catalogue(self, grids: list[CellGrid]) -> Catalogue:
        catalogue = Catalogue(_named_apart(self.sheets(grids)), self._log.clock)
        self._log.warnings += catalogue.warnings + likely_slips(catalogue)
        catalogue.warnings = self._log.warnings
        return catalogue

    def grids(self, source: Any) -> list[CellGrid]:
        """Of one source, a list of them, or a dict of them by name."""
        if isinstance(source, Mapping):
            found = [grid for name, each in source.items() for grid in self._named(each, str(name))]
        elif isinstance(source, Iterable) and not _is_single(source):
            listed = sorted(source, key=str) if isinstance(source, set | frozenset) else source
            found = [grid for i, each in enumerate(listed, 1) for grid in self._one(each, f"table {i}")]
        else:
            found = list(self._one(source, "table"))
        return found

    def content(self, data: bytes, source: str) -> list[CellGrid]:
        """Of a file that has been loaded. The content tells a workbook from text."""
        self._log.count(limits.BYTES, len(data), source)
        if is_workbook(data):
            found = self._marked(read_workbook(data, source, self._log), files.stem(source))
        elif data and files.extension(source) in WORKBOOK_EXTENSIONS:
            raise InputError(f"{source} is not a workbook, whatever its name says")
        elif holds_rules(source, data):
            grid = read_lines(data, files.stem(source), source, self._log)
            return [grid] if len(grid.cells) else []
        else:
            found = [read_csv(data, files.stem(source), source, self._log)]
        if not found or not len(found[0].cells):
            raise InputError(f"{source} is empty: it shows no table")
        self._log.count(limits.TABLES, len(found), source)
        return found

    def _named(self, source: Any, name: str) -> list[CellGrid]:
        found = [] if is_note(name) else list(self._one(source, name))
        if len(found) != 1:
            return self._marked(found, name)
        keeps_mark = is_forbidden(name) or not is_forbidden(found[0].name)
        return [replace(found[0], name=name if keeps_mark else f"forbidden {name}")]

    def _marked(self, grids: list[CellGrid], name: str) -> list[CellGrid]:
        """The word forbidden in the name of a workbook holds for all its sheets, unless some have it too."""
        unmarked = [grid for grid in grids if not is_forbidden(grid.name)]
        if not is_forbidden(name) or not unmarked:
            return grids
        if len(unmarked) == len(grids):
            return [replace(grid, name=f"forbidden {grid.name}") for grid in grids]
        self._log.warnings.append(
            f"{unmarked[0].place}: its rows are read as allowed, since only other sheets are called forbidden"
        )
        return grids

    def _one(self, source: Any, name: str) -> Iterator[CellGrid]:
        if not _is_single(source) or isinstance(source, bytes):
            raise InputError(f"expected a path, a binary file or a DataFrame, not {type(source).__name__}")
        if is_frame(source):
            yield read_frame(source, name, f"DataFrame {shown(name)}", self._log)
        elif isinstance(source, str | os.PathLike) and os.path.isdir(folder := os.fsdecode(source)):
            if not (names := table_files(folder)):
                raise InputError(f"the folder {folder} has no CSV file and no workbook")
            if unread := unread_files(folder):
                self._log.warnings.append(
                    f"{folder}: not read: {some_of(unread)}. Save a table as CSV or as a workbook in this "
                    "folder, write rules in rules.txt, and end the name of anything else with (note)"
                )
            paths = [os.path.join(folder, name) for name in names]
            limits.check(limits.TABLES, len(paths), folder)
            limits.check(limits.BYTES, sum(map(os.path.getsize, filter(os.path.isfile, paths))), folder)
            for path in paths:
                yield from self._one(path, name)
        else:
            yield from self.content(*files.load(source, self._log.clock, archives=True))


def _is_single(source: object) -> bool:
    return isinstance(source, str | bytes | os.PathLike) or is_frame(source) or hasattr(source, "read")


def _named_apart(sheets: list[SheetTable | RuleSheet]) -> list[SheetTable | RuleSheet]:
    """Two workbooks may each have a Sheet1. But a workbook beside its own export would double the costs."""
    named: dict[str, SheetTable] = {}
    for table in (sheet for sheet in sheets if isinstance(sheet, SheetTable)):
        name, copies = table.name, 1
        while (other := named.get(name.casefold())) is not None:
            if table.costs and [c.key for c in table.columns] == [c.key for c in other.columns]:
                raise InputError(
                    f"{table.place}: the costs of {shown(table.name)} are also in {other.place}; "
                    "remove one, or rename it if both count"
                )
            name = f"{table.name} {(copies := copies + 1)}"
        named[name.casefold()] = table if copies == 1 else replace(table, name=name)
    return [*named.values(), *(sheet for sheet in sheets if isinstance(sheet, RuleSheet))]
