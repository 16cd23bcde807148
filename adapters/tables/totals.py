"""Rows that add up those above them."""

from __future__ import annotations

import math
import re

import numpy as np

from .costs import split_price
from .grid import UNCALCULATED, CellGrid, Indices, Mask
from .spelling import shown, some_of
from .values import is_number, readings

_STEMS = [
    *("total", "totaal", "sum", "somme", "soma", "gesamt", "razem", "celkem", "toplam", "yhteensä"),
    *("összesen", "итог", "всего", "合计", "总计", "小计", "合計", "總計", "小計", "합계"),
]
_ENCODED_STEMS = {form.encode().lower() for stem in _STEMS for form in (stem, stem.title(), stem.upper())}
_LABEL = re.compile(
    rf"(?<![\w-])(sub-?|sous-|zwischen|gesamt|end|eind)?({'|'.join(_STEMS)})(s|e|es|t|a|ma|me|preis|\u043e)?(?![\w-])"
)


def total_rows(grid: CellGrid, rows: Indices, columns: list[int], warnings: list[str]) -> Mask:
    """Among these rows, those that hold totals and nothing else.

    It takes a formula that sums its column, or a label such as Total beside a blank or the right sum, or the
    right sum in a last row without a label. A label alone may be a brand.
    """
    is_summing = np.isin(grid.numbers[rows], list(grid.summing))
    is_labelled = _labelled(grid, rows, columns)
    suspects, is_total = is_labelled | is_summing, np.zeros(len(rows), dtype=bool)
    suspects[-1:] |= not grid.cells[rows[-1:]][:, columns].all()
    if not suspects[1:].any():
        return is_total
    amounts = np.array([_amount(text) for text in grid.texts])
    cells = grid.cells[rows][:, columns]
    numbers = np.where(cells < 0, ~cells, amounts.take(cells, mode="clip"))
    running, section, doubtful = np.zeros(len(columns)), 0, []
    for i in (np.flatnonzero(suspects[1:]) + 1).tolist():
        part = np.nansum(numbers[section:i], axis=0)
        is_sum = np.isclose([part, running + part], numbers[i]).any(axis=0) & (numbers[i] != 0)
        texts = {grid.text(code) for code in cells[i][np.isnan(numbers[i])]}
        labels = texts - {"", "-", "*", UNCALCULATED}
        if (
            (is_labelled[i] and (is_sum.any() or ("" in texts and len(labels) == 1)))
            or (is_summing[i] and len(labels) <= 1)
            or (is_sum.any() and not labels)
        ):
            is_total[i] = True
        elif len(labels) == 1 and not np.isnan(numbers[i]).all() and is_labelled[i]:
            doubtful.append(f"{grid.at(rows[i])}: {shown(min(labels))} is read as a value")
        if is_total[i]:
            running, section = running + part, i + 1
    warnings += (f"{each}; if the row is a total, delete it" for each in doubtful[:1])
    if len(found := rows[is_total]):
        others = some_of([f"row {number}" for number in grid.numbers[found[1:]]])
        warnings.append(
            f"{grid.at(found[0])}: a row of totals is left out" + f"; so is {others}" * bool(others)
        )
    return is_total


def _labelled(grid: CellGrid, rows: Indices, columns: list[int]) -> Mask:
    everything = "\n".join(grid.texts).encode(errors="replace").lower()
    if not any(stem in everything for stem in _ENCODED_STEMS):  # which is far quicker than the pattern
        return np.zeros(len(rows), dtype=bool)
    labels = [code for code, text in enumerate(grid.texts) if _LABEL.search(text.casefold())]
    is_labelled: Mask = np.any([np.isin(grid.cells[rows, j], labels) for j in columns], axis=0)
    return is_labelled


def _amount(text: str) -> float:
    amount = split_price(text)[0]
    return float(readings(amount)[0]) if is_number(amount) else math.nan
