"""Several values in one cell, as in "Red, Blue". The row stands for one row with each."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from strongprop.errors import InputError
from strongprop.model.encoding import ANY

from . import limits
from .grid import Numbering
from .spelling import shown
from .table import Option, SheetColumn, SheetTable, options_of
from .values import Value, is_number, readings, value_of

# The first that a cell has divides it, so that 1,5; 2,5 is two numbers.
_DIVIDERS = ("\n", ";", "|", ", ", "\u3001", "\uff0c", " or ", " / ", ",")


def split_lists(tables: list[SheetTable], warnings: list[str]) -> list[SheetTable]:
    """In columns marked (list), and elsewhere in cells whose parts are all values of the option."""
    tables = [
        _expanded(table, {c: _marked(table, c) for c in table.options if c.holds_lists}) for table in tables
    ]
    found: dict[SheetColumn, dict[int, list[Value]]] = {}
    for option in options_of(tables).values():
        found |= _unmarked(option, warnings)
    return [_expanded(table, {c: found[c] for c in table.options if c in found}) for table in tables]


def _parts(text: str) -> list[str]:
    divider = next((divider for divider in _DIVIDERS if divider in text), "\n")
    parts = re.split(r",? or |, ", text) if divider == ", " else text.split(divider)
    return [part.strip() for part in parts if part.strip()] or [text]


def _marked(table: SheetTable, column: SheetColumn) -> dict[int, list[Value]]:
    lists = {}
    for code, text in enumerate(column.values):
        try:
            if "," in text and is_number(text) and table.separator != ";":
                raise InputError(
                    f"{shown(text)} could be one number or several; put a space after each comma of a list"
                )
            parts = [text] if is_number(text) else _parts(text)
            lists[code] = [value_of(part, set, table.separator) for part in parts]
        except InputError as error:
            raise InputError(
                f"{table.first_with(column, code)}: under {shown(column.name)}, {error}"
            ) from None
    return lists


def _unmarked(option: Option, warnings: list[str]) -> Iterator[tuple[SheetColumn, dict[int, list[Value]]]]:
    """A text that a table of one column lists is a value, whatever it looks like."""
    suspects = [(t, c, texts) for t, c in option.columns if (texts := _with_dividers(c))]
    listed = {a for t, c, texts in suspects if len(t.options) == 1 and t.allowed for a in texts.values()}
    split, kept = [], []
    for table, column, texts in suspects:
        lists = {}
        for code, text in texts.items():
            if text not in listed and len(parts := _parts(text)) > 1:
                values = [next((a for a in readings(part) if a in option.places), ANY) for part in parts]
                if ANY not in values:
                    lists[code] = values
                    split.append((table, column, code))
                elif any(a is not ANY for a in values) or len(suspects) == 1:
                    kept.append((table, column, code))
        if lists:
            yield column, lists
    for cells, verdict, advice in (
        (split, "several values", "if it is one, list it in a table of that one column"),
        (kept, "one value", "if it is several, end the column's name with (list)"),
    ):
        for table, column, code in cells[:1]:
            more = f", as are {len(cells) - 1:,} more such texts" * (len(cells) > 1)
            warnings.append(
                f"{table.first_with(column, code)}: under {shown(column.name)}, {shown(column.values[code])} "
                f"is read as {verdict}{more}; {advice}"
            )


def _with_dividers(column: SheetColumn) -> dict[int, str]:
    everything = "\0".join(filter(str.__instancecheck__, column.values))
    if not (present := [divider for divider in _DIVIDERS if divider in everything]):
        return {}
    return {i: a for i, a in enumerate(column.values) if type(a) is str and any(d in a for d in present)}


def _expanded(table: SheetTable, lists: dict[SheetColumn, dict[int, list[Value]]]) -> SheetTable:
    """`lists` has the values that some codes of some columns stand for."""
    for j, parts in [(table.columns.index(column), parts) for column, parts in lists.items()]:
        column, numbering = table.columns[j], Numbering()
        each = [parts.get(code, [a]) for code, a in enumerate(column.values)]
        flat, lengths = (
            numbering.codes(chain.from_iterable(each)),
            np.array(list(map(len, each)), dtype=np.intp),
        )
        counts = lengths[column.codes]
        limits.check(limits.EXPANDED_CELLS, int(counts.sum()) * len(table.columns), table.place)
        table = table.take(np.repeat(np.arange(len(counts)), counts))
        shifts = np.repeat(np.cumsum(lengths)[column.codes] - np.cumsum(counts), counts)
        columns = list(table.columns)
        columns[j] = SheetColumn(column.name, list(numbering), flat[np.arange(len(shifts)) + shifts])
        table = replace(table, columns=columns)
    return table
