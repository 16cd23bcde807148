"""The words of a rule: keywords, and the names and values that the tables have."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Iterable
from itertools import chain
from typing import TypeVar

from strongprop.errors import InputError

from ..spelling import folded, shown, suggestion
from ..table import Option
from ..values import Value, readings

_TOKEN = re.compile(
    r'"(?:[^"]|"")+"(?![^\s,().])|\u201c[^\u201d]+\u201d|[<>!=]=|<>|[<>=(),:\u2264\u2265\u2260]'
    r"|(?:\d,\d|!(?!=)|\.(?!$)|[^\s<>!=(),:.\u2264\u2265\u2260])+|\."
)
ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_SYNONYMS = {"=": "is", "==": "is", ":": "is", "<>": "!=", "\u2260": "!=", "\u2264": "<=", "\u2265": ">="}
_SYNONYMS |= {"require": "requires", "exclude": "excludes", "when": "if", "otherwise": "else"}
OPERATORS = {"is", "!=", *ORDERS}
_KEYWORDS = {*"if then else requires excludes and or not , ( ) .".split(), "", *OPERATORS}  # noqa: SIM905
FORMS = 'write "A requires B", "A excludes B" or "if Frame is A then Tyre < 50"'
_Found = TypeVar("_Found")


class Vocabulary:
    """The names and the values that a rule may use."""

    def __init__(self, options: dict[str, Option]) -> None:
        self.options = options
        self._owners: dict[Value, list[tuple[Option, Value]]] = {}
        for option in options.values():
            for a in option.values:
                self._owners.setdefault(_key(a), []).append((option, a))
        self.longest = max(len(str(key)) for key in chain(options, self._owners))

    def values(self, text: str, option: Option | None, is_quoted: bool) -> list[tuple[Option, Value]]:
        """What it may mean. Case counts only where it tells two values apart."""
        meanings = [text] * is_quoted + readings(text)
        for a in meanings:
            if found := [each for each in self._owners.get(_key(a), ()) if option in (None, each[0])]:
                return [each for each in found if each[1] == a] or found
        return []


def _key(value: Value) -> Value:
    return folded(value) if isinstance(value, str) else value


class RuleCursor:
    """A place among the tokens of a rule, what stands there, and the errors that point at it."""

    def __init__(self, place: str, text: str, vocabulary: Vocabulary) -> None:
        self.place, self.text, self._vocabulary = place, text, vocabulary
        self.tokens = list(_TOKEN.finditer(text))
        self.at = self.phrase = 0  # the next token, and the first of the latest name or value

    def option(self) -> tuple[Option | None, int]:
        return self._longest(self.at, lambda text, _: self._vocabulary.options.get(folded(text)))

    def value(self, option: Option | None, ahead: int = 0) -> tuple[list[tuple[Option, Value]] | None, int]:
        return self._longest(
            self.at + ahead, lambda text, quoted: self._vocabulary.values(text, option, quoted)
        )

    def _longest(self, start: int, look_up: Callable[[str, bool], _Found]) -> tuple[_Found | None, int]:
        """What the most tokens from here on stand for, and the token after them."""
        best: tuple[_Found | None, int] = None, start
        for end in range(start, len(self.tokens)):
            text = self.text[self.tokens[start].start() : self.tokens[end].end()]
            if end == start and text[1:] and text[0] + text[-1] in ('""', "\u201c\u201d"):
                if found := look_up(text[1:-1].replace('""', '"'), True):
                    return found, end + 1
            elif end > start and len(text) > self._vocabulary.longest:
                break
            if found := look_up(text, False):
                best = found, end + 1
        return best

    def word(self, ahead: int = 0) -> str:
        word = self.tokens[self.at + ahead][0].lower() if self.at + ahead < len(self.tokens) else ""
        return _SYNONYMS.get(word, word)

    def accept(self, *words: str) -> bool:
        if is_next := all(self.word(i) == word for i, word in enumerate(words)):
            self.at += len(words)
        return is_next

    def _phrase_text(self) -> str:
        """From the start of the latest name or value up to the next keyword."""
        end = self.at
        while self.word(end - self.at) not in _KEYWORDS:
            end += 1
        return " ".join(token[0] for token in self.tokens[self.phrase : end]).strip('"')

    def unknown(self, kind: str, others: Iterable[Value]) -> InputError:
        if not (phrase := self._phrase_text()):
            return self.unexpected("a name or a value")
        nearest = suggestion(phrase, others)
        return self.error(f"no table has {kind} {shown(phrase)}{nearest or f'; {FORMS}' * (not self.phrase)}")

    def unexpected(self, expected: str) -> InputError:
        if not self.word():
            return self.error(f"{expected} is missing at the end; {FORMS}")
        rest = self.text[self.tokens[self.at].start() :]
        known = self._vocabulary.options.values()
        nearest = f"; {expected} should come here"
        if self.word() not in _KEYWORDS:
            whole = self._phrase_text()
            longer = [a for x in known for a in (x.name, *x.values) if " " in str(a)]
            nearest = suggestion(self.word(), ["requires", "excludes", "then"]) or suggestion(whole, longer)
        return self.error(f"cannot read on from {shown(rest)}{nearest or f'; {FORMS}'}")

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")
