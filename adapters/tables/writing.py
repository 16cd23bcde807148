"""From tables to a workbook, a CSV file or a folder of them, which read back as the same tables."""

from __future__ import annotations

import io
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any

import numpy as np

from strongprop.errors import InputError, MissingHostError
from strongprop.limits import Clock

from .. import files
from . import limits
from .catalogue import Catalogue
from .csv_text import encoded, quoted
from .formats import EXTENSIONS, WORKBOOK_EXTENSIONS, table_files
from .marks import is_forbidden
from .reading import SheetReader
from .spelling import shown
from .table import RuleSheet, SheetColumn, SheetTable
from .values import TRUTHS, Value, is_formula, is_number, text_of

_NOT_IN_A_NAME = re.compile(r"""[\x00-\x1f\ud800-\udfff/\\:*?"<>|\[\]]|^[.~' ]|[.' ]$""")
_DEVICE = re.compile(
    r"^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9\u00b9\u00b2\u00b3])(?= *(\.|$))", re.IGNORECASE
)
_NOT_IN_A_WORKBOOK = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_LONGEST_TITLE, _LONGEST_CELL = 31, 32_767  # that Excel takes
_LONGEST_STEM = 100  # which leaves room in the 260 characters of a Windows path


def require_room(tables: list[SheetTable], path: str) -> None:
    """Refuse a place for these tables before the work, and not after it."""
    extension = files.extension(path)
    if _is_folder(path):
        files.require_parent(path)
        if os.path.lexists(path) and not os.path.isdir(path):
            raise InputError(f"cannot write the folder {path}: there is a file of that name")
        return
    files.require_writable(path)
    if extension == ".xlsx":
        _openpyxl()
    elif extension in WORKBOOK_EXTENSIONS:
        raise InputError(f"cannot write {path}: a workbook is written as .xlsx")
    elif len(tables) > 1:
        raise InputError(f"cannot write {len(tables)} tables to {path}: give a folder, or an .xlsx workbook")
    elif is_forbidden(files.stem(path)) == tables[0].allowed:
        raise InputError(f'cannot write {path}: just a table of forbidden rows has "forbidden" in its name')


def write(sheets: list[SheetTable | RuleSheet], path: str) -> None:
    """The extension tells the form, and any other path is a folder. All is written, or nothing."""
    tables = [each if isinstance(each, SheetTable) else _as_table(each) for each in sheets]
    require_room(tables, path)
    if _is_folder(path):
        contents = {f"{name}.csv": _csv(table) for name, table in zip(_names(tables, _LONGEST_STEM), tables)}
        if os.path.isdir(path) and (others := [name for name in table_files(path) if name not in contents]):
            raise InputError(
                f"cannot write into {path}: it holds {others[0]}, which would be read as one of the tables; "
                "give a new folder"
            )
        _require_same(sheets, contents, path)
        files.store_all(contents, path)
    else:
        extension = files.extension(path)
        data = _workbook(tables, path) if extension == ".xlsx" else _csv(tables[0], extension != ".csv")
        _require_same(sheets, {path: data}, path)
        files.store(data, path)


def _openpyxl() -> ModuleType:
    try:
        import openpyxl
    except ImportError:
        raise MissingHostError.of("openpyxl", "xlsx") from None
    return openpyxl


def _as_table(rules: RuleSheet) -> SheetTable:
    texts = [text for _, text in rules.lines]
    column = SheetColumn("Rule", texts, np.arange(len(texts), dtype=np.int32))
    return SheetTable(rules.name, rules.name, [column], np.arange(len(texts)) + 2)


def _is_folder(path: str) -> bool:
    return files.extension(path) not in EXTENSIONS


def _names(tables: list[SheetTable], longest: int) -> list[str]:
    """Different ones that any system takes, and that still tell which tables are forbidden."""
    names: dict[str, str] = {}
    for table in tables:
        name, copies = "", 0
        while not name or name.casefold() in names:
            suffix = f" {copies}" if (copies := copies + 1) > 1 else ""
            name = table.name[: longest - len(suffix)] or "table"
            if is_forbidden(name) == table.allowed:
                name = ("table" if table.allowed else f"forbidden {name}")[: longest - len(suffix)]
            name = _NOT_IN_A_NAME.sub("_", _DEVICE.sub(r"\g<0>_", name)) + suffix
        names[name.casefold()] = name
    return list(names.values())


def _rows(table: SheetTable, form: Callable[[Value], Any]) -> Iterator[tuple[Any, ...]]:
    """The header, and then the rest."""
    yield tuple(form(column.name) for column in table.columns)
    yield from zip(*(np.array(list(map(form, c.values)), dtype=object)[c.codes] for c in table.columns))


def _csv(table: SheetTable, tabbed: bool = False) -> bytes:
    """Whoever saved semicolons has a spreadsheet that expects them, and decimal commas."""
    separator = "\t" if tabbed else ";" if table.separator == ";" and table.columns[1:] else ","
    mark = "," if separator == ";" else "."
    rows = _rows(table, lambda value: quoted(text_of(value, mark)))
    return encoded("\n".join(map(separator.join, rows)) + "\n")


def _workbook(tables: list[SheetTable], path: str) -> bytes:
    for table in tables:
        _require_fit(table)
    limits.check(limits.WORKBOOK_CELLS, sum(len(t.numbers) * len(t.columns) for t in tables), "the workbook")
    try:
        tempfile.TemporaryFile().close()  # openpyxl drafts each sheet in one
    except OSError as error:
        raise InputError(f"cannot write {path}: no temporary file can be made ({error.strerror})") from None
    book, file = _openpyxl().Workbook(write_only=True), io.BytesIO()
    for title, table in zip(_names(tables, _LONGEST_TITLE), tables):
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for row in _rows(table, _cell):
            sheet.append([_as_text(sheet, a) if type(a) is str and is_formula(a) else a for a in row])
    book.save(file)
    return file.getvalue()


def _require_fit(table: SheetTable) -> None:
    limits.check(limits.SHEET_ROWS, len(table.numbers) + 1, table.place)
    for column in table.columns:
        for text in (column.name, *column.values):
            if isinstance(text, str) and (len(text) > _LONGEST_CELL or _NOT_IN_A_WORKBOOK.search(text)):
                raise InputError(
                    f"{table.place}: a workbook cannot hold {shown(text)}; write a folder instead"
                )


def _cell(value: Value) -> Any:
    if isinstance(value, int | float) and abs(value) < 10**15 and float(f"{value:.15g}") == value:
        return value
    if isinstance(value, str) and is_formula(value) and value[:2] != '="' and not is_number(value):
        text = value  # the cell's type says that it is text
    else:
        text = text_of(value)
    return TRUTHS.get(value, re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text))  # or it would be an escape


def _as_text(sheet: Any, text: str) -> Any:
    cell = _openpyxl().cell.WriteOnlyCell(sheet, text)
    cell.data_type, cell.quotePrefix = "s", True
    return cell


def _require_same(sheets: list[SheetTable | RuleSheet], contents: dict[str, bytes], path: str) -> None:
    """With fewer rows around it, a row could pass for a title, a total or a second header."""
    reader = SheetReader(Clock())
    try:
        again = reader.sheets(
            [grid for name, data in contents.items() for grid in reader.content(data, name)]
        )
        if any(isinstance(sheet, RuleSheet) for sheet in again):
            Catalogue(again, Clock())
    except InputError as error:
        raise InputError(f"cannot write {path}, since it would not read back: {error}") from None
    for i, sheet in enumerate(sheets):
        if i >= len(again) or _content(sheet) != _content(again[i]):
            raise InputError(f"cannot write {path}: {shown(sheet.name)} would read back as another table")


def _content(table: SheetTable | RuleSheet) -> list[object]:
    if isinstance(table, RuleSheet):
        return [text for _, text in table.lines]
    return [table.allowed, *((c.name, c.values, c.codes.tobytes()) for c in table.options + table.costs)]
