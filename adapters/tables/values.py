"""From the text of a cell to its value, and back."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np

from strongprop.errors import InputError
from strongprop.model.encoding import ANY

from .grid import UNCALCULATED
from .spelling import shown

# An int, a float, a str or ANY. Truth values stay these two texts, since Python takes True for 1.
Value = Any
TRUTHS = {"TRUE": True, "FALSE": False}

_ERROR = re.compile(
    r"#(N/A|GETTING_DATA|(NAME|NOM)\?|#{3,}"
    r"|(DIV/0|NULL|NUM|REF|VALUE|SPILL|CALC|FIELD|BLOCKED|BUSY|CONNECT|UNKNOWN|WERT|BEZUG|VALEUR)!)"
)
_WHOLE = r"[-\u2212]?(?:0|[1-9][0-9]{0,199}|[1-9][0-9]{0,2}(?:%s[0-9]{3}){1,9})"
# By decimal mark. An exponent needs its sign or a fraction before it, since 12E4 is usually a part's code.
_NUMBERS = {
    mark: re.compile(
        _WHOLE % rf"[{other}\u2019\u00a0\u202f]"
        + rf"(?:[{mark}][0-9]{{1,340}}(?:[eE][-+]?[0-9]{{1,2}})?|[eE][-+][0-9]{{1,2}})?"
    )
    for mark, other in (".,", ",.")
}
_PLAIN = {
    mark: str.maketrans({mark: ".", "\u2212": "-"} | dict.fromkeys(f"{other}\u2019\u00a0\u202f"))
    for mark, other in (".,", ",.")
}
_EITHER_WAY = re.compile(r"[-\u2212]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_LIKE_A_PRICE = re.compile(r"-?(?:0|[1-9][0-9]{0,11})[.,][0-9]{1,2}")
_FULL_WIDTH = {0xFEE0 + ord(c): c for c in "0123456789."}
_DATE = re.compile(r"\d{4}-\d\d-\d\d\b.*|\d\d?[./]\d\d?[./]\d{4}")
_FORCED_TEXT = re.compile(r'="([^"]+)"')


def is_number(text: str) -> bool:
    return any(pattern.fullmatch(text.translate(_FULL_WIDTH)) for pattern in _NUMBERS.values())


def looks_like_value(text: str) -> bool:
    """Whether it is unlikely to be the name of a column."""
    return text == "*" or is_number(text) or _DATE.fullmatch(text) is not None


def is_formula(text: str) -> bool:
    """Whether a spreadsheet would run it."""
    return text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """Those that some number is proof of."""
    return {
        mark
        for text in texts
        if ("." in text or "," in text) and not _EITHER_WAY.fullmatch(text)
        for mark, pattern in _NUMBERS.items()
        if pattern.fullmatch(text)
    }


def more_than_words(texts: list[str]) -> list[int]:
    """The places of those that may stand for something other than themselves."""
    return [i for i, text in enumerate(texts) if len(text) <= len("FALSE") or not text[0].isalpha()]


def value_of(text: str, marks: Callable[[], set[str]], separator: str) -> Value:
    """`marks` gives the decimal marks that the table is known to use. The text is not blank."""
    first = text[0]
    if first.isdigit() or first in "-\u2212":
        if text.isdigit() and text.isascii() and first != "0" and len(text) <= 200:
            return int(text)
        if _LIKE_A_PRICE.fullmatch(text):
            return int(number) if (number := float(text.replace(",", "."))).is_integer() else number
        either = _EITHER_WAY.fullmatch(narrow := text.translate(_FULL_WIDTH))
        for mark in _likely_mark(text, either[1], marks(), separator) if either else _NUMBERS:
            if _NUMBERS[mark].fullmatch(narrow):
                exact = Decimal(narrow.translate(_PLAIN[mark]))
                return int(exact) if exact == exact.to_integral_value() else float(exact)
    elif first in "tTfF" and text.upper() in TRUTHS:
        return text.upper()
    elif first == "#" and _ERROR.fullmatch(text):
        raise InputError(f"{text} is a spreadsheet's error, not a value")
    elif first == "=" and (forced := _FORCED_TEXT.fullmatch(text)):
        return forced[1].strip() or text
    return ANY if text == "*" else unmarked(text)


def readings(text: str) -> list[Value]:
    """What a text that stands in no table may mean, the likeliest first."""
    found = []
    for marks in ({"."}, {","}) if text else ():
        with suppress(InputError):
            found.append(value_of(text, marks.copy, ""))
    return [*found, text]


def _likely_mark(text: str, present: str, marks: set[str], separator: str) -> str:
    """A comma is taken for the decimal mark on less proof than a point for the thousands separator."""
    if len(marks) == 1 and (marks == {"."} or present == "," or separator in (";", "\t")):
        return min(marks)
    if not marks and (separator == "," or (present == "." and separator != ";")):
        return "."
    raise InputError(
        f"{shown(text)} could have a decimal mark or a thousands separator; "
        f"write {text}0 or {text.replace(present, '')}"
    )


def note_of(text: str) -> Value:
    """A note is never an error, and is a number only if it would be written just as it was typed."""
    if is_number(text) and text_of(number := value_of(text, lambda: {"."}, ",")) == text:
        return number
    return "" if text == UNCALCULATED else unmarked(text)


def _needs_apostrophe(text: str) -> bool:
    bare = text.lstrip("'")
    return bare == "*" or is_formula(bare) or is_number(bare) or bool(_ERROR.fullmatch(bare))


def unmarked(text: str) -> str:
    """An apostrophe marks as text what would be something else. Any other stays, as in '90s."""
    return text[1:] if text.startswith("'") and _needs_apostrophe(text) else text


def text_of(value: Value, mark: str = ".") -> str:
    """What `value_of` reads as this value, whatever else the table holds."""
    if isinstance(value, str):
        return f"'{value}" if _needs_apostrophe(value) else value
    if value is ANY:
        return "*"
    text = str(value) if isinstance(value, int) else format(Decimal(str(value)), "f")
    return (f"{text}0" if _EITHER_WAY.fullmatch(text) else text).replace(".", mark)


def as_typed(cell: object) -> str:
    """What someone would type for the content of a workbook's or a DataFrame's cell."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, bool | np.bool_):
        return str(cell).upper()
    if isinstance(cell, float | np.floating | Decimal):
        return text_of(cell) if math.isfinite(cell) else str(cell)
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time() and cell.tzinfo is None:
        return str(cell.date())
    return "*" if cell is ANY else str(cell)
