"""Several values in one cell, as in "Red, Blue". The row stands for one row with each."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from strongprop.errors import InputError
from strongprop.model.encoding import ANY

from . import limits
from .grid import Numbering
from .spelling import shown, some_of
from .table import Option, SheetColumn, SheetTable, options_of
from .values import Value, is_number, readings, value_of

# The first that a cell has divides it, so that 1,5; 2,5 is two numbers.
_DIVIDERS = ("\n", ";", "|", ", ", "\u3001", "\uff0c", " or ", ",", " / ", "/")


class _ListLike(NamedTuple):
    """A text with a divider in it."""

    table: SheetTable
    column: SheetColumn
    code: int
    values: list[Value]  # of its parts, and ANY for one that the option does not have
    is_list: bool


def split_lists(tables: list[SheetTable], warnings: list[str]) -> list[SheetTable]:
    """In columns marked (list), and elsewhere in cells whose parts are all values of the option."""
    tables = [_expanded(t, {c: _marked(t, c) for c in t.options if c.holds_lists}) for t in tables]
    found = [each for option in options_of(tables).values() for each in _unmarked(option)]
    split, kept = ([each for each in found if each.is_list == wanted] for wanted in (True, False))
    kept.sort(key=lambda each: each.values.count(ANY) / len(each.values))
    warnings += _warning(split, "several values", "if it is one, list it in a table of that one column")
    warnings += _warning(kept, "one value", "if it is several, end the column's name with (list)")
    lists: dict[SheetColumn, dict[int, list[Value]]] = {}
    for each in split:
        lists.setdefault(each.column, {})[each.code] = each.values
    return [_expanded(table, {c: lists[c] for c in table.options if c in lists}) for table in tables]


def _warning(cells: list[_ListLike], verdict: str, advice: str) -> Iterator[str]:
    for table, column, code, *_ in cells[:1]:
        names = some_of(list(dict.fromkeys(shown(each.column.name) for each in cells[1:])))
        more = f", as are {len(cells) - 1:,} more under {names}" * bool(names)
        yield (
            f"{table.first_with(column, code)}: under {shown(column.name)}, {shown(column.values[code])} "
            f"is read as {verdict}{more}; {advice}"
        )


def _parts(text: str, dividers: Sequence[str] = _DIVIDERS) -> list[str]:
    divider = next((divider for divider in dividers if divider in text), "\n")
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
            parts = [text] if is_number(text) else _parts(text, _DIVIDERS[:-1])  # which spares N/A
            lists[code] = [value_of(part, set, table.separator) for part in parts]
        except InputError as error:
            raise InputError(
                f"{table.first_with(column, code)}: under {shown(column.name)}, {error}"
            ) from None
    return lists


def _unmarked(option: Option) -> Iterator[_ListLike]:
    """A text that a table of one column lists is a value. So is one that joins two tables, or has a slash."""
    suspects = [(table, column, _with_dividers(column)) for table, column in option.columns]
    holders = Counter(text for _, _, texts in suspects for text in texts.values())
    listed = {a for t, _, texts in suspects if len(t.options) == 1 and t.allowed for a in texts.values()}
    for table, column, texts in suspects:
        for code, text in texts.items():
            if text in listed or len(parts := _parts(text)) == 1:
                continue
            values = [next((a for a in readings(part) if a in option.places), ANY) for part in parts]
            unknown, may_be_list = (
                values.count(ANY),
                holders[text] == 1 and len(_parts(text, _DIVIDERS[:-2])) > 1,
            )
            if not unknown or may_be_list or (unknown < len(values) and "/" not in text):
                yield _ListLike(table, column, code, values, may_be_list and not unknown)


def _with_dividers(column: SheetColumn) -> dict[int, str]:
    everything = "\0".join(filter(str.__instancecheck__, column.values))
    if not (present := [d for d in _DIVIDERS if all(part in everything for part in (*d, d))]):
        return {}
    pattern = re.compile("|".join(map(re.escape, present)))
    return {i: a for i, a in enumerate(column.values) if type(a) is str and pattern.search(a)}


def _expanded(table: SheetTable, lists: dict[SheetColumn, dict[int, list[Value]]]) -> SheetTable:
    """`lists` has the values that some codes of some columns stand for."""
    for j, parts in [(table.columns.index(column), parts) for column, parts in lists.items()]:
        column, numbering = table.columns[j], Numbering()
        each = [parts.get(code, [a]) for code, a in enumerate(column.values)]
        flat = numbering.codes(chain.from_iterable(each))
        lengths = np.array(list(map(len, each)), dtype=np.intp)
        counts = lengths[column.codes]
        limits.check(limits.EXPANDED_CELLS, int(counts.sum()) * len(table.columns), table.place)
        table = table.take(np.repeat(np.arange(len(counts)), counts))
        shifts = np.repeat(np.cumsum(lengths)[column.codes] - np.cumsum(counts), counts)
        columns = list(table.columns)
        columns[j] = SheetColumn(column.name, list(numbering), flat[np.arange(len(shifts)) + shifts])
        table = replace(table, columns=columns)
    return table
