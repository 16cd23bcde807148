"""Prices as people type them, and as the integers that an objective needs."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from strongprop.errors import InputError, LimitError
from strongprop.model import tuples
from strongprop.model.constraints import WILDCARD, Positions

from . import limits
from .spelling import shown
from .table import SheetTable
from .values import Value

_MOST_DECIMALS = 6  # past these, digits are taken for the noise of a formula
_LARGEST = 10**14  # in units, so that the costs of all tables have a sum within 62 bits
_CURRENCY = (
    r"[A-Z]{0,3}[$\u00a2-\u00a5\u0e3f\u20a0-\u20c0\uff04\uffe1\uffe5\u5143\u5186\uc6d0]"
    r"|(?i:USD|EUR|GBP|CHF|JPY|CNY|RMB|INR|KRW|CAD|[ANH][UZK]D|SGD|SEK|NOK|DKK|PLN|CZK|HUF|RON|TRY|RUB|UAH"
    r"|BRL|MXN|ZAR|AED|ILS|THB|euros?|dollars?|kr|S?Fr|Rs|Rp|RM|TL|Ft|lei|z\u0142|K\u010d|\u0440\u0443\u0431)\.?"
)
_PRICE = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+\u2212]?)\s*(?P<before>{_CURRENCY})?\s*(?P<inner>[-\u2212]?)"
    rf"(?P<amount>\d(?:[\d.,]|[\s'\u2019](?=\d{{3}}))*?)(?:[.,][-\u2013]+)?\s*(?P<after>{_CURRENCY})?(?(open)\))"
)
_CODES = {"$": "USD", "US$": "USD", "\u20ac": "EUR", "EURO": "EUR", "\u00a3": "GBP"}


def split_price(text: str) -> tuple[str, str]:
    """The bare number and the currency, which may be blank. Accountants put a negative price in brackets."""
    if (price := _PRICE.fullmatch(text)) is None:
        return text, ""
    signs = "-" * bool(price["open"]) + (price["sign"] + price["inner"]).replace("+", "")
    return signs + re.sub(r"[\s']", "\u00a0", price["amount"]), price["before"] or price["after"] or ""


def currency(tables: list[SheetTable]) -> str:
    """As it was first typed. Costs in two currencies have no sum."""
    first: dict[str, tuple[str, str]] = {}
    for table in tables:
        for sign in (sign for column in table.costs for sign in column.currencies):
            key = sign.upper().rstrip(".")
            first.setdefault(_CODES.get(key, key), (sign, table.place))
    if len(first) > 1:
        (one, there), (other, here), *_ = first.values()
        raise InputError(
            f"{here}: a cost is in {shown(other)}, and one of {there} in {shown(one)}; use one currency"
        )
    return next((sign for sign, _ in first.values()), "")


def decimals(tables: list[SheetTable]) -> int:
    """How many decimal places the costs need."""
    fractions = {
        round(a, _MOST_DECIMALS) for t in tables for c in t.costs for a in c.values if type(a) is float
    }
    return max((len(f"{Decimal(str(a)):f}".partition(".")[2].rstrip("0")) for a in fractions), default=0)


def in_units(table: SheetTable, places: int) -> tuple[list[int], Positions]:
    """The different costs of the rows, ascending, and each row's position among them."""
    totals = np.zeros(len(table.numbers), dtype=np.int64)
    for column in table.costs:
        amounts = [round(Decimal(str(a)).scaleb(places)) for a in column.values]
        if too_large := [code for code, amount in enumerate(amounts) if abs(amount) >= _LARGEST]:
            where = table.first_with(column, too_large[0])
            raise LimitError(f"{where}: over the limit of 14 digits in a cost, {places} of them decimals")
        totals += np.array(amounts, dtype=np.int64)[column.codes]
    distinct, codes = np.unique(totals, return_inverse=True)
    return distinct.tolist(), codes.astype(np.int32)


def require_one_each(
    table: SheetTable, rows: Positions, columns: list[Positions], domains: Sequence[Sequence[Value]]
) -> None:
    """A combination with two costs would be counted twice. `rows` are the `columns` sorted, costs last."""
    if (rows == WILDCARD).any():
        sizes = [*map(len, domains), 1]
        cells = min(tuples.expanded_count(rows, sizes) * len(sizes), 2.0**63)
        limits.check(limits.EXPANDED_CELLS, int(cells), table.place)
        rows = tuples.expand(rows, [range(size) for size in sizes])
    if not (repeats := (rows[1:, :-1] == rows[:-1, :-1]).all(axis=1)).any():
        return
    combination = rows[repeats.argmax(), :-1]
    matching = np.flatnonzero(
        np.all([(c == a) | (c == WILDCARD) for c, a in zip(columns, combination)], axis=0)
    )
    other = next(i for i in matching.tolist() if columns[-1][i] != columns[-1][matching[0]])
    values = ", ".join(shown(domain[a]) for domain, a in zip(domains, combination))
    raise InputError(f"{table.at(other)}: {values} has another cost in row {table.numbers[matching[0]]}")
