"""The small pieces of XCSP's text: words, integers, sets of values and parenthesised tuples."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import chain, groupby
from typing import Any

from strongprop.errors import InputError
from strongprop.limits import Clock
from strongprop.model.domain import LARGEST_INTEGER

from .. import limits
from .elements import excerpt

_LOOSE_SPACE = re.compile(r" (?=[,()\[\]}]|\.\.)|(?<=[,(\[{]) |(?<=\.\.) ")
_BETWEEN_TUPLES = re.compile(r"\)\s*\(")


def words(text: str) -> list[str]:
    """Split at spaces, except at those inside `x[ 1 .. 3 ]` or `add(x, 1)`."""
    pieces = text.split()
    return _LOOSE_SPACE.sub("", " ".join(pieces)).split() if len(pieces) > 1 else pieces


def is_numeric(word: str) -> bool:
    return word[:1] in "+-0123456789"


def integer(word: str) -> int:
    digits = word[1:] if word.startswith(("+", "-")) else word
    if not (digits.isascii() and digits.isdigit()):
        raise InputError(f"expected an integer, not {excerpt(word)}")
    if len(digits) > 30 or abs(value := int(word)) > LARGEST_INTEGER:
        raise InputError(f"the integer {excerpt(word)} does not fit in 62 bits")
    return value


def interval(word: str) -> range:
    """Read `3` or `3..7`."""
    first, dots, last = word.partition("..")
    span = range(integer(first), integer(last if dots else first) + 1)
    if not span:
        raise InputError(f"the range {word} runs backwards")
    return span


def value_set(text: str) -> Sequence[int]:
    """Read values and ranges, in increasing order. The result is a range if it has no gap."""
    runs = value_runs(text)
    limits.DOMAIN.check(sum(map(len, runs)))
    return runs[0] if len(runs) == 1 else tuple(chain.from_iterable(runs))


def value_runs(text: str) -> list[range]:
    runs: list[range] = []
    for span in sorted(map(interval, words(text)), key=lambda span: span.start):
        if runs and span.start <= runs[-1].stop:
            runs[-1] = range(runs[-1].start, max(span.stop, runs[-1].stop))
        else:
            runs.append(span)
    return runs


def format_value_set(values: Sequence[Any]) -> str:
    if isinstance(values[0], str):
        return " ".join(sorted(values))
    if isinstance(values, range) and values.step == 1 and len(values) > 2:
        return f"{values[0]}..{values[-1]}"
    pieces: list[str] = []
    for _, numbered in groupby(enumerate(sorted(values)), key=lambda pair: pair[1] - pair[0]):
        run = [value for _, value in numbered]
        pieces += [f"{run[0]}..{run[-1]}"] if len(run) > 2 else map(str, run)
    return " ".join(pieces)


def tuples_of_words(
    text: str, clock: Clock, expand: Callable[[str], list[str]] | None = None
) -> list[list[str]]:
    """Read `(a,b)(c,d)`, where all tuples are equally long once `expand` has been through each cell."""
    trimmed = text.strip()
    if not (trimmed.startswith("(") and trimmed.endswith(")")):
        raise InputError(f"expected tuples in parentheses, not {excerpt(text)}")
    rows, size = [], 0
    for row in _BETWEEN_TUPLES.split(trimmed[1:-1]):
        clock.check()
        cells = _split_at_outer_commas(" ".join(words(row)))
        if expand:
            if any(" " in cell or not cell for cell in cells):
                raise InputError(f"the tuple {excerpt(row)} needs one value between its commas")
            cells = expand(" ".join(cells))
            limits.ITEMS.check(size := size + len(cells))
        rows.append(cells)
    if any(len(row) != len(rows[0]) for row in rows):
        raise InputError(f"the tuples {excerpt(text)} differ in length")
    return rows


def _split_at_outer_commas(text: str) -> list[str]:
    if "(" not in text and "{" not in text:
        return text.split(",")
    cells: list[str] = []
    depth = 0
    for piece in text.split(","):
        cells.append(f"{cells.pop()},{piece}" if depth else piece)
        depth += piece.count("(") + piece.count("{") - piece.count(")") - piece.count("}")
    return cells
