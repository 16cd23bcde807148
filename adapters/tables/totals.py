"""Rows that add up those above them."""

from __future__ import annotations

import math
import re

import numpy as np

from .costs import split_price
from .grid import UNCALCULATED, CellGrid, Indices, Mask
from .marks import Role, role_of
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


def total_rows(grid: CellGrid, header: int, rows: Indices, columns: list[int], warnings: list[str]) -> Mask:
    """Among these rows, those that hold totals and nothing else.

    It takes a formula that sums its column, or a label such as Total beside a blank or the right sum, or the
    right sum in a last row without a label. A label alone may be a brand.
    """
    is_summing = np.isin(grid.numbers, list(grid.summing))[rows]
    is_labelled = _labelled(grid, rows, columns)
    suspects, is_total = is_labelled | is_summing, np.zeros(len(rows), dtype=bool)
    suspects[-1:] |= not grid.cells[rows[-1:]][:, columns].all()
    if not suspects[1:].any():
        return is_total
    amounts = np.array([_amount(text) for text in grid.texts])
    cells = grid.cells[rows][:, columns]
    numbers = np.where(cells < 0, ~cells, amounts.take(cells, mode="clip"))
    is_cost = np.array([role_of(grid.text(code)) is Role.COST for code in grid.cells[header, columns]])
    above = np.nancumsum(numbers, axis=0) - np.nan_to_num(numbers)
    left_out, section, doubtful = np.zeros(len(columns)), 0, []
    for i in (np.flatnonzero(suspects[1:]) + 1).tolist():
        texts = {grid.text(code) for code in cells[i][np.isnan(numbers[i])]}
        labels, part = texts - {"", "-", "*", UNCALCULATED}, above[i] - above[section]
        is_sum = np.isclose([part, above[i] - left_out], numbers[i]).any(axis=0) & (numbers[i] != 0)
        # Sizes add up by chance, and so does a single price beside the brand Total.
        is_last_of_many = i == len(rows) - 1 > 1 and np.isnan(numbers[i, 0])
        adds_up = (is_sum & (is_cost | is_last_of_many)).any() and (i > 1 or labels != {"Total"})
        if is_labelled[i]:
            is_total[i] = adds_up or (len(labels) == 1 and ("" in texts or is_summing[i]))
            if not is_total[i] and len(labels) == 1 and not np.isnan(numbers[i]).all():
                doubtful.append(f"{grid.at(rows[i])}: {shown(min(labels))} is read as a value")
        else:
            is_total[i] = len(labels) <= 1 if is_summing[i] else adds_up and not labels
        if is_total[i]:
            left_out, section = left_out + np.nan_to_num(numbers[i]), i + 1
    warnings += (f"{each}; if the row is a total, delete it" for each in doubtful[:1])
    if len(found := rows[is_total]):
        others = some_of([f"row {number}" for number in grid.numbers[found[1:]]])
        warnings.append(
            f"{grid.at(found[0])}: a row of totals is left out" + f"; so is {others}" * bool(others)
        )
    return is_total


def _labelled(grid: CellGrid, rows: Indices, columns: list[int]) -> Mask:
    everything = "\n".join(grid.texts).encode(errors="replace").lower()
    # Single bytes are the quickest to seek, then the stems, and the pattern is far slower.
    if not any(all(byte in everything for byte in stem) and stem in everything for stem in _ENCODED_STEMS):
        return np.zeros(len(rows), dtype=bool)
    labels = [code for code, text in enumerate(grid.texts) if _LABEL.search(text.casefold())]
    is_labelled: Mask = np.any([np.isin(grid.cells[rows, j], labels) for j in columns], axis=0)
    return is_labelled


def _amount(text: str) -> float:
    amount = split_price(text)[0]
    return float(readings(amount)[0]) if is_number(amount) else math.nan
