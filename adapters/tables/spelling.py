"""Which texts count as the same, which are alike, and how a message quotes them."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterable

from strongprop.model.encoding import ANY

from .params import SHEETS, WARNINGS

_INVISIBLES = ("\u200b", "\u2060", "\ufeff")
_INVISIBLE = re.compile(r"^[\s\u200b\u2060\ufeff]+|(?<![\s\u200b\u2060\ufeff])[\s\u200b\u2060\ufeff]+$")


def trimmed(texts: list[str]) -> list[str]:
    """Without what nobody sees: outer spaces, the kind of line break, the way an accent is stored."""
    found: list[str] = []
    for start in range(0, len(texts), SHEETS.cached_rows):
        joined = "".join(part := texts[start : start + SHEETS.cached_rows])
        found += map(str.strip if joined.isascii() and "\r" not in joined else _trimmed, part)
    return found


def _trimmed(text: str) -> str:
    text = text.strip()
    if text.startswith(_INVISIBLES) or text.endswith(_INVISIBLES):
        text = _INVISIBLE.sub("", text)
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def folded(name: str) -> str:
    """Names match if these do."""
    return " ".join(name.casefold().split())


def squeezed(value: object) -> str:
    """Texts are likely meant to be the same if these are."""
    return re.sub(r"[\s_]+|(?<=\w)-(?=\w)|\.$", "", unicodedata.normalize("NFKC", str(value)).casefold())


def nearest(value: object, others: Iterable[object]) -> tuple[float, object]:
    """How alike the most similar of the others is, from 0 to 1, and which it is. No two numbers are alike."""
    most = WARNINGS.quoted_characters
    spelled = {squeezed(b)[:most]: b for b in others if b is not ANY and str in (type(value), type(b))}
    for near in difflib.get_close_matches(own := squeezed(value)[:most], spelled, 1, WARNINGS.similarity):
        return difflib.SequenceMatcher(None, near, own).ratio(), spelled[near]
    return 0, None


def suggestion(value: object, others: Iterable[object]) -> str:
    """The end of a message, if one of the others is much like the value."""
    similarity, other = nearest(value, others)
    return f"; is it {shown(other)}?" if similarity else ""


def shown(value: object) -> str:
    """A value or a name as a message quotes it."""
    if not isinstance(value, str):
        return str(value)
    most = WARNINGS.quoted_characters
    return repr(value if len(value) <= most else f"{value[: most - 3]}...")


def some_of(items: list[str]) -> str:
    """The first few, and how many more there are."""
    more = len(items) - WARNINGS.examples
    return ", ".join(items[: WARNINGS.examples]) + (f" and {more:,} more" if more > 0 else "")
