"""From the text of a rule to an expression over comparisons. The text is matched, and never run.

    rule       = "if" condition "then" rule ["else" rule] | condition [("requires" | "excludes") condition]
    condition  = term {"and" term} | term {"or" term}
    term       = "not" term | "(" condition ")" | comparison
    comparison = [option ["is" | "is not"]] value {"or" value} | option operator (number | option) | option

Names may have spaces and any of these words, so the longest one that a table has is taken.
"""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import numpy as np

from strongprop.errors import InputError
from strongprop.expressions import Node, Var, call

from .. import limits
from ..grid import Mask
from ..matrices import YES
from ..spelling import folded, shown, suggestion
from ..table import Option
from ..values import Value, is_number, readings, value_of

_TOKEN = re.compile(
    r'"(?:[^"]|"")+"(?![^\s,().])|\u201c[^\u201d]+\u201d|[<>!=]=|<>|[<>=(),:\u2264\u2265\u2260]'
    r"|(?:\d,\d|!(?!=)|\.(?!$)|[^\s<>!=(),:.\u2264\u2265\u2260])+|\."
)
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_SYNONYMS = {"=": "is", "==": "is", ":": "is", "<>": "!=", "\u2260": "!=", "\u2264": "<=", "\u2265": ">="}
_SYNONYMS |= {"require": "requires", "exclude": "excludes", "when": "if", "otherwise": "else"}
_OPERATORS = {"is", "!=", *_ORDERS}
_KEYWORDS = {
    "if",
    "then",
    "else",
    "requires",
    "excludes",
    "and",
    "or",
    "not",
    ",",
    "(",
    ")",
    ".",
    "",
    *_OPERATORS,
}
_FORMS = 'write "A requires B", "A excludes B" or "if Frame is A then Tyre < 50"'
_Found = TypeVar("_Found")


class RuleComparison(NamedTuple):
    """A test of one option, or of two against each other."""

    options: tuple[Option, ...]
    holds: Mask  # for the positions of their values
    named: list[int]  # the positions that the text names
    span: tuple[int, int]  # in the text


@dataclass(eq=False)
class Rule:
    """In `tree`, a variable stands for the comparison with its number."""

    place: str
    text: str
    tree: Node
    comparisons: list[RuleComparison]

    @cached_property
    def options(self) -> list[Option]:
        return list(dict.fromkeys(option for each in self.comparisons for option in each.options))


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


class RuleParser:
    """Parses one rule by recursive descent."""

    def __init__(self, place: str, text: str, vocabulary: Vocabulary, warnings: list[str]) -> None:
        self._place, self._text, self._vocabulary, self._warnings = place, text, vocabulary, warnings
        self._tokens = list(_TOKEN.finditer(text))
        self._at = self._phrase = 0  # the next token, and the first of the latest name or value
        self._comparisons: list[RuleComparison] = []

    def rule(self) -> Rule:
        tree = self._rule(0)
        self._accept(".")
        if self._word() not in ("", "#"):
            raise self._unexpected("the end of the rule")
        if isinstance(tree, Var) and _OPERATORS.isdisjoint(map(self._word, range(-self._at, 0))):
            raise self._error(f"{shown(self._text)} is no rule; {_FORMS}")
        return Rule(self._place, self._text, tree, self._comparisons)

    def _rule(self, depth: int) -> Node:
        if self._accept("if"):
            condition = self._condition(depth + 1)
            if not (self._accept("then") or self._accept(",", "then")):
                raise self._unexpected("then")
            consequence = self._rule(depth + 1)
            if self._accept("else") or self._accept(",", "else"):
                return call("if", condition, consequence, self._rule(depth + 1))
            return call("imp", condition, consequence)
        subject = self._condition(depth)
        if self._accept("requires"):
            return call("imp", subject, self._condition(depth))
        if self._accept("excludes"):
            return call("imp", subject, call("not", self._condition(depth, is_excluded=True)))
        return subject

    def _condition(self, depth: int, is_excluded: bool = False) -> Node:
        terms, links = [self._term(depth)], set()
        while self._word() in ("and", "or", ",") and self._word(1) not in ("then", "else"):
            self._accept(",")
            links |= {link for link in ("and", "or") if self._accept(link)}
            terms.append(self._term(depth))
        if len(terms) == 1:
            return terms[0]
        if not links:
            raise self._error("a list of different options needs and or or before its last item")
        if len(links) > 1:
            raise self._error("and beside or could be read in two ways; put brackets around one of them")
        if links == {"and"}:
            if is_excluded:
                raise self._error('"excludes A and B" could be read in two ways; write A or B, or (A and B)')
            self._require_compatible(
                [self._comparisons[term.number] for term in terms if isinstance(term, Var)]
            )
        return call(links.pop(), *terms)

    def _require_compatible(self, comparisons: list[RuleComparison]) -> None:
        """People write "Road and Gravel require Disc" for each of the two."""
        possible: dict[tuple[Option, ...], Mask] = {}
        for options, holds, *_ in comparisons:
            if options in possible and not (holds := holds & possible[options]).any():
                raise self._error(
                    f"{shown(options[0].name)} cannot be both at once; write or in place of and"
                )
            possible[options] = holds

    def _term(self, depth: int) -> Node:
        limits.check(limits.NESTING, depth, self._place)
        longest = max(self._option()[1], self._value(None)[1])
        if longest <= self._at + 1 and self._accept("not"):
            return call("not", self._term(depth + 1))
        if longest == self._at and self._accept("("):
            inner = self._condition(depth + 1)
            if not self._accept(")"):
                raise self._unexpected("a closing bracket")
            return inner
        start = self._phrase = self._at
        options, holds, named = self._comparison()
        span = self._tokens[start].start(), self._tokens[self._at - 1].end()
        self._comparisons.append(RuleComparison(options, holds, named, span))
        return Var(len(self._comparisons) - 1)

    def _comparison(self) -> tuple[tuple[Option, ...], Mask, list[int]]:
        start, (option, option_end), (owners, value_end) = self._at, self._option(), self._value(None)
        if option is not None:
            self._at = option_end
            if self._word() in _OPERATORS and option_end >= value_end:
                return self._compared(option)
            if self._value(option)[1] > max(option_end, value_end):  # Frame Road
                return self._among(option)
            if option_end > value_end or option_end == value_end:
                return self._switched_on(
                    option, [owner for owner, _ in owners or () if option_end == value_end]
                )
        if not owners:
            known = self._vocabulary.options.values()
            raise self._unknown("the name or value", chain(*([x.name, *x.values] for x in known)))
        self._at = value_end
        if (after := self._option())[0] in dict(owners):  # Disc brake
            self._at, owners = start, [each for each in owners if each[0] is after[0]]
            found = self._among(owners[0][0])
            self._at = max(self._at, after[1])
            return found
        self._at = start
        if len(names := [shown(owner.name) for owner in dict(owners)]) > 1:
            example = f"{owners[0][0].name} is {owners[0][1]}"
            raise self._error(
                f"{shown(owners[0][1])} is a value of {' and of '.join(names)}; write {example}"
            )
        return self._among(owners[0][0])

    def _switched_on(
        self, option: Option, owners: list[Option]
    ) -> tuple[tuple[Option, ...], Mask, list[int]]:
        """An option whose values are yes and no stands for its yes. If its name is a value, that is meant."""
        holds = np.array([folded(str(a)) in YES for a in option.values], dtype=bool)
        is_switch = holds.any() and len(holds) <= 2
        if len(set(owners)) == 1 and not is_switch:
            self._at = self._phrase
            return self._among(owners[0])
        if owners or not is_switch:
            example = "".join(f", as in {option.name} is {a}" for a in option.values[:1])
            raise self._error(f"{shown(option.name)} is an option; say which value is meant{example}")
        return (option,), holds, np.flatnonzero(holds).tolist()

    def _compared(self, option: Option) -> tuple[tuple[Option, ...], Mask, list[int]]:
        relation, self._at = self._word(), self._at + 1
        if relation == "is" and self._word() == "not" and self._value(option)[1] <= self._at + 1:
            relation, self._at = "!=", self._at + 1
        self._phrase, (other, end) = self._at, self._option()
        if other is not None and (relation in _ORDERS or end > self._value(option)[1]):
            self._at = end
            limits.check(limits.COMPARED_PAIRS, len(option.values) * len(other.values), self._place)
            if other is option:
                raise self._error(f"{shown(option.name)} is compared with itself")
            if relation in _ORDERS:
                return (
                    (option, other),
                    _ORDERS[relation](self._numbers(option)[:, None], self._numbers(other)),
                    [],
                )
            twins = np.array([other.places.get(a, -1) for a in option.values])
            return (option, other), (twins[:, None] == np.arange(len(other.values))) == (relation == "is"), []
        if relation in _ORDERS:
            return (option,), _ORDERS[relation](self._numbers(option), self._bound()), []
        options, holds, named = self._among(option)
        return options, holds == (relation == "is"), named

    def _among(self, option: Option) -> tuple[tuple[Option, ...], Mask, list[int]]:
        """One value of the option, and those that follow it in a list."""
        named = []
        while True:
            self._phrase, (found, end) = self._at, self._value(option)
            if not found:
                raise self._unknown(f"under {shown(option.name)} the value", option.values)
            if len(found) > 1:
                raise self._error(
                    f"this could be {shown(found[0][1])} or {shown(found[1][1])}; write it as a table does"
                )
            self._require_no_negation(option, end)
            named.append(option.places[found[0][1]])
            self._at = end
            if not (self._accept(",", "or") or self._accept("or") or self._accept(",")):
                break
            if self._value(option)[1] <= self._at or self._starts_another(option):
                self._at = end
                break
        return (option,), np.isin(np.arange(len(option.values)), named), named

    def _starts_another(self, option: Option) -> bool:
        end, (other, name_end) = self._value(option)[1], self._option()
        is_compared = other is not None and self._word(name_end - self._at) in _OPERATORS
        return is_compared or max(name_end, self._value(None)[1]) > end

    def _require_no_negation(self, option: Option, end: int) -> None:
        if self._word() == "not" and end > self._at + 1 and self._value(option, 1)[1] == end:
            text = self._text[self._tokens[self._at].start() : self._tokens[end - 1].end()]
            raise self._error(
                f"{shown(text)} could be a value or the opposite of one; put the value in quotes"
            )

    def _bound(self) -> Value:
        if not is_number(text := self._word()):
            raise self._unexpected("a number or an option")
        self._at += 1
        try:
            return value_of(text, set, "")
        except InputError as error:
            raise self._error(str(error)) from None

    def _numbers(self, option: Option) -> Any:
        """Python's own, which are exact. Any comparison with the NaN that stands for a text is false."""
        texts = [a for a in option.values if isinstance(a, str)]
        if texts and len(texts) == len(option.values):
            raise self._error(
                f"the values of {shown(option.name)}, such as {shown(texts[0])}, are not numbers"
            )
        if texts:
            self._warnings.append(
                f"{self._place}: {shown(texts[0])} under {shown(option.name)} is no number, "
                "so it fails the comparison"
            )
        return np.array([np.nan if isinstance(a, str) else a for a in option.values], dtype=object)

    def _option(self) -> tuple[Option | None, int]:
        return self._longest(self._at, lambda text, _: self._vocabulary.options.get(folded(text)))

    def _value(self, option: Option | None, ahead: int = 0) -> tuple[list[tuple[Option, Value]] | None, int]:
        return self._longest(
            self._at + ahead, lambda text, quoted: self._vocabulary.values(text, option, quoted)
        )

    def _longest(self, start: int, look_up: Callable[[str, bool], _Found]) -> tuple[_Found | None, int]:
        """What the most tokens from here on stand for, and the token after them."""
        best: tuple[_Found | None, int] = None, start
        for end in range(start, len(self._tokens)):
            text = self._text[self._tokens[start].start() : self._tokens[end].end()]
            if end == start and text[1:] and text[0] + text[-1] in ('""', "\u201c\u201d"):
                if found := look_up(text[1:-1].replace('""', '"'), True):
                    return found, end + 1
            elif end > start and len(text) > self._vocabulary.longest:
                break
            if found := look_up(text, False):
                best = found, end + 1
        return best

    def _word(self, ahead: int = 0) -> str:
        word = self._tokens[self._at + ahead][0].lower() if self._at + ahead < len(self._tokens) else ""
        return _SYNONYMS.get(word, word)

    def _accept(self, *words: str) -> bool:
        if is_next := all(self._word(i) == word for i, word in enumerate(words)):
            self._at += len(words)
        return is_next

    def _phrase_text(self) -> str:
        """From the start of the latest name or value up to the next keyword."""
        end = self._at
        while self._word(end - self._at) not in _KEYWORDS:
            end += 1
        return " ".join(token[0] for token in self._tokens[self._phrase : end]).strip('"')

    def _unknown(self, kind: str, others: Iterable[Value]) -> InputError:
        if not (phrase := self._phrase_text()):
            return self._unexpected("a name or a value")
        nearest = suggestion(phrase, others)
        return self._error(
            f"no table has {kind} {shown(phrase)}{nearest or f'; {_FORMS}' * (not self._phrase)}"
        )

    def _unexpected(self, expected: str) -> InputError:
        if not self._word():
            return self._error(f"{expected} is missing at the end; {_FORMS}")
        rest = self._text[self._tokens[self._at].start() :]
        known = self._vocabulary.options.values()
        nearest = ""
        if self._word() not in _KEYWORDS:
            whole = self._phrase_text()
            longer = [a for x in known for a in (x.name, *x.values) if " " in str(a)]
            nearest = suggestion(self._word(), ["requires", "excludes", "then"]) or suggestion(whole, longer)
        return self._error(f"cannot read on from {shown(rest)}{nearest or f'; {_FORMS}'}")

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._place}: {cause}")
