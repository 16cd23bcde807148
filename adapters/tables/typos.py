"""What is legal in a catalogue, but likely a slip."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from strongprop.model.encoding import ANY

from .catalogue import Catalogue
from .marks import looks_like_rule, speaks_of_rules
from .matrices import HOW_TO_WRITE, MARKS
from .params import WARNINGS
from .spelling import folded, nearest, shown, some_of, squeezed
from .table import Option, SheetTable
from .values import Value

_NOT_UNITS = {"true", "false", "na", "n/a", "none", "no", "null", "nan", "-"}
_SAMPLE = slice(WARNINGS.compared_values)

Owners = dict[Value, list[Option]]  # of each value, and of each name


class _Typo(NamedTuple):
    """A warning about one option."""

    likelihood: float  # from 0 to 1: how alike the two spellings are
    option: Option
    message: str


def likely_slips(catalogue: Catalogue) -> list[str]:
    """Doubts about whole tables, and then the likeliest typos: for each option, one warning of each kind."""
    options, owners = list(catalogue.variables.values()), Owners()
    for option in options:
        for a in option.values[_SAMPLE]:
            owners.setdefault(a, []).append(option)
    found = [text for table in catalogue.tables for text in _of_table(table, catalogue, owners)]
    for option in options:
        if not option.values and not any(table.allowed for table, _ in option.columns):
            found.append(f"{option.columns[0][0].place}: no table has a value of {shown(option.name)}")
    typos = [typo for option in options for typo in (*_lone_values(option), *_respellings(option))]
    typos = sorted([*typos, *_similar_names(options)], key=lambda typo: -typo.likelihood)
    found += (typo.message for typo in typos[: WARNINGS.typos])
    if rest := list(dict.fromkeys(shown(typo.option.name) for typo in typos[WARNINGS.typos :])):
        found.append(f"there may be more typos, though less likely, under {some_of(rest)}")
    return found


def _lone_values(option: Option) -> Iterator[_Typo]:
    """Those of one table only. A table of forbidden rows, or one with a *, need not name every value."""
    if len(option.columns) < 2:
        return
    holders = Counter(a for _, column in option.columns for a in column.values if a is not ANY)
    allowing = [(table, column) for table, column in option.columns if table.allowed and column.values]
    complete = [table for table, column in allowing if ANY not in column.values]
    if len(complete) > 1 and max(holders.values()) == 1:
        yield _Typo(
            1,
            option,
            f"the tables with the column {shown(option.name)} have no value of it in common; "
            "if it holds costs or notes, end its name with (cost) or (note)",
        )
    lone = [
        (table, column, code)
        for table, column in option.columns
        if (any(other is not table for other in complete) if table.allowed else allowing)
        for code, a in enumerate(column.values)
        if holders[a] == 1
    ]
    counts = Counter(table for table, _, _ in lone)
    lone.sort(key=lambda each: counts[each[0]])  # a table with many has a range of its own
    ranked = []
    for table, column, code in lone[: WARNINGS.examined_values]:
        values = (b for other, each in option.columns if other is not table for b in each.values)
        similarity, near = nearest(a := column.values[code], islice(values, WARNINGS.compared_values))
        if squeezed(a) != squeezed(near) and re.sub(r"\d", "", str(a)) == re.sub(r"\d", "", str(near)):
            similarity /= 2  # X12 beside X13 is usually another part
        ranked.append((similarity, table.first_with(column, code), a, near))
    ranked.sort(key=lambda each: -each[0])
    for similarity, place, a, near in ranked[:1]:
        others = [shown(b) + (f" (like {shown(like)})" if alike else "") for alike, _, b, like in ranked[1:]]
        others += [""] * (len(lone) - len(ranked))
        yield _Typo(
            similarity,
            option,
            f"{place}: {shown(a)} is in no other table that has the column {shown(option.name)}"
            + (f"; is it {shown(near)}?" if similarity else "." * bool(others))
            + f" Nor is {some_of(others)}" * bool(others),
        )


def _respellings(option: Option) -> Iterator[_Typo]:
    """Values that differ only in case, spaces or the like."""
    first: dict[str, str] = {}
    texts = [a for a in option.values[_SAMPLE] if isinstance(a, str)]
    pairs = [(a, other) for a in texts if (other := first.setdefault(squeezed(a), a)) != a]
    for a, other in pairs[:1]:
        table, column = next(each for each in option.columns if a in each[1].values)
        more = some_of([f"{shown(b)} and {shown(c)}" for b, c in pairs[1:]])
        yield _Typo(
            1,
            option,
            f"{table.first_with(column, column.values.index(a))}: {shown(a)} and {shown(other)} are two "
            f"values of {shown(option.name)}" + f"; so are {more}" * bool(more),
        )


def _similar_names(options: list[Option]) -> Iterator[_Typo]:
    """Columns of different tables with a value in common, whose names differ by spaces or a lost letter."""
    by_name = {squeezed(option.name): option for option in options}
    for option in options:
        name = squeezed(option.name)
        is_word = len("size") < len(name) < WARNINGS.quoted_characters
        shorter = [name[:i] + name[i + 1 :] for i, c in enumerate(name) if is_word and c.isalpha()]
        for other in dict.fromkeys(by_name[each] for each in (name, *shorter) if each in by_name):
            tables = [{table for table, _ in each.columns} for each in (option, other)]
            if tables[0].isdisjoint(tables[1]) and not set(option.values).isdisjoint(other.values):
                yield _Typo(
                    1,
                    option,
                    f"{option.columns[0][0].place}: the column {shown(option.name)} is not joined with "
                    f"{shown(other.name)} of {other.columns[0][0].place}, since their names differ",
                )


def _of_table(table: SheetTable, catalogue: Catalogue, owners: Owners) -> Iterator[str]:
    """Signs that it is not what it was taken for."""
    if table.allowed and not len(table.numbers):
        yield f"{table.place}: the table has no rows, so it allows nothing"
    yield from _units(table)
    yield from _total(table, catalogue)
    scope = catalogue.scope(table)
    own = [option for option in scope if len(option.columns) == 1]
    headed = Counter(owner for option in own for owner in owners.get(option.name, ()) if owner not in scope)
    if own == scope and scope[1:] and all(option.name in owners for option in scope):
        yield f"{table.place}: the name {shown(scope[0].name)} is also a value; is the header missing?"
    elif "\\" in scope[0].name or max(headed.values(), default=0) > 1:
        yield f"{table.place}: each column is read as an option; if this is a matrix, {HOW_TO_WRITE}"
    elif own and _resembles_rules(table, own, catalogue, owners):
        yield (
            f"{table.place}: this is read as a table of new options; if it holds rules, give it the columns "
            'If and Then, or write each as one line, such as "Road requires Disc"'
        )
    elif own == scope and not scope[1:] and any(str(a).count(" ") > 4 for a in own[0].values[_SAMPLE]):
        yield (
            f"{table.place}: each line is read as a value of {shown(own[0].name)}; "
            "if they are notes, end the table's name with (note)"
        )


def _resembles_rules(table: SheetTable, own: list[Option], catalogue: Catalogue, owners: Owners) -> bool:
    """`own` are the options that no other table has. Their cells speak of the other options."""

    def is_foreign(a: Value) -> bool:
        name = folded(re.split(r"[=<>!:]| is ", a)[0]) if isinstance(a, str) else ""
        return name in catalogue.variables or (bool(name) and any(x not in own for x in owners.get(a, ())))

    texts = [a for option in own for a in (option.name, *option.values[_SAMPLE]) if isinstance(a, str)]
    if len(own) < len(table.options):
        return any(folded(text) in ("requires", "excludes") for text in texts)
    if any(map(looks_like_rule, texts)) or (speaks_of_rules(table.name) and len(catalogue.tables) > 1):
        return True
    foreign = [x for x in own if len(x.values) > 0 and all(map(is_foreign, x.values[_SAMPLE]))]
    return len(foreign) > 1 and not all(folded(str(a)) in MARKS for x in foreign for a in x.values)


def _units(table: SheetTable) -> Iterator[str]:
    """A first row of words over columns of numbers."""
    numeric = [c for c in table.options if c.values[2:3] and str not in map(type, c.values[_SAMPLE][1:])]
    if numeric and all(
        isinstance(c.values[0], str) and folded(c.values[0]) not in _NOT_UNITS and c.codes[1:].all()
        for c in numeric
    ):
        yield (
            f"{table.first_with(numeric[0], 0)}: {shown(numeric[0].values[0])} stands above numbers, and is "
            "read as a value; if the row holds units or names, leave one row as the header"
        )


def _total(table: SheetTable, catalogue: Catalogue) -> Iterator[str]:
    """A last row that costs as much as the others together, and has a value that no other row has."""
    for cost in table.costs[: len(table.numbers) > 2]:
        amounts = np.array(cost.values, dtype=float)[cost.codes]
        if np.count_nonzero(amounts) > 2 and np.isclose(amounts[:-1].sum(), amounts[-1]):
            for option, column in zip(catalogue.scope(table), table.options):
                a = column.values[last := column.codes[-1]]
                if last not in column.codes[:-1] and sum(a in c.values for _, c in option.columns) == 1:
                    advice = "if it is a total, delete it"
                    yield f"{table.at(-1)}: {shown(a)} costs as much as all above it; {advice}"
                    return
