"""The lines and tokens of UVL."""

from __future__ import annotations

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from strongprop.errors import InputError
from strongprop.limits import Clock
from strongprop.reporting.text import shortened

from .text import at_line

_WORD = r"\w[\w#§%?\\';]*"
_QUOTED = r""""[^"\n]*"|(?<![\w#§%?\\';])'[^'\n]*'"""
_NUMBER = re.compile(r"-?[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]{1,3})?(?!\w)")
_TOKEN = re.compile(rf"{_QUOTED}|{_NUMBER.pattern}|{_WORD}|<=>|=>|[<>=!]=|\S")
_NAME = re.compile(rf'"[^"]+"|{_WORD}')
_COMMENT = re.compile(rf"({_QUOTED})|//.*|/\*(?s:.*?)(?:\*/|(\Z))")
_BRACKET = re.compile(rf"{_QUOTED}|([(\[{{])|([)\]}}])")
_ANY_BRACKET = re.compile(r"[(\[{)\]}]")


class Line(NamedTuple):
    """A line without its comments, joined with those that its open brackets take in."""

    number: int
    indent: int
    text: str


def lines_of(text: str, clock: Clock) -> Iterator[Line]:
    """Those that are not blank."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "//" in text or "/*" in text:
        text = _COMMENT.sub(_without_comment, text)
    numbered = enumerate(text.split("\n"), 1)
    for number, line in numbered:
        clock.check()
        parts, depth = [line.strip()], _opened(line)
        while depth > 0:
            if (following := next(numbered, None)) is None:
                raise at_line(number, InputError("a bracket is never closed"))
            parts.append(following[1].strip())
            depth += _opened(following[1])
        if parts[0]:
            yield Line(number, len(line[: line.index(parts[0][0])].expandtabs()), " ".join(parts))


def _without_comment(found: re.Match[str]) -> str:
    if found[2] is not None:
        raise at_line(found.string.count("\n", 0, found.start()) + 1, InputError("a comment is never closed"))
    return found[1] or "\n" * found[0].count("\n")


def _opened(line: str) -> int:
    """How many more brackets the line opens than it closes."""
    if not _ANY_BRACKET.search(line):
        return 0
    return sum(len(opening) - len(closing) for opening, closing in _BRACKET.findall(line))


class Tokens:
    """The tokens of one line, read from the left. `next` is the one to come, and empty at the end."""

    def __init__(self, text: str) -> None:
        self._rest = iter(_TOKEN.findall(text))
        self.next: str = next(self._rest, "")

    def take(self) -> str:
        token, self.next = self.next, next(self._rest, "")
        return token

    def skip(self, token: str) -> bool:
        """Take this token if it is the next."""
        if self.next != token:
            return False
        self.take()
        return True

    def expect(self, token: str) -> None:
        if not self.skip(token):
            raise self.unexpected(repr(token) if token else "the end of the line")

    def name(self) -> str:
        if not _NAME.fullmatch(self.next):
            raise self.unexpected("a name")
        return self.take().strip('"')

    def number(self) -> Decimal | None:
        """Take a number if one is next."""
        return Decimal(self.take()) if _NUMBER.fullmatch(self.next) else None

    def until_separator(self) -> list[str]:
        """Take all up to a comma or a closing bracket that is not within brackets of its own."""
        taken, depth = [], 0
        while self.next and (depth or self.next not in (",", "]", "}")):
            depth += (self.next in ("(", "[", "{")) - (self.next in (")", "]", "}"))
            taken.append(self.take())
        return taken

    def unexpected(self, wanted: str) -> InputError:
        found = repr(shortened(self.next)) if self.next else "the end of the line"
        return InputError(f"expected {wanted}, not {found}")
