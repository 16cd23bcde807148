"""From the text of a rule to an expression over comparisons. The text is matched, and never run.

    rule       = "if" condition "then" rule ["else" rule] | condition [("requires" | "excludes") condition]
    condition  = term {"and" term} | term {"or" term}
    term       = "not" term | "(" condition ")" | comparison
    comparison = [option ["is" | "is not"]] value {"or" value} | option operator (number | option) | option

Names may have spaces and any of these words, so the longest one that a table has is taken.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from strongprop.errors import InputError
from strongprop.expressions import Node, Var, call

from .. import limits
from ..grid import Mask
from ..matrices import YES
from ..spelling import folded, shown
from ..table import Option
from ..values import Value, is_number, value_of
from .words import FORMS, OPERATORS, ORDERS, RuleCursor, Vocabulary

_Test = tuple[tuple[Option, ...], Mask, list[int]]  # a comparison, without its span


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


class RuleParser(RuleCursor):
    """Parses one rule by recursive descent."""

    def __init__(self, place: str, text: str, vocabulary: Vocabulary, warnings: list[str]) -> None:
        super().__init__(place, text, vocabulary)
        self._warnings = warnings
        self._comparisons: list[RuleComparison] = []

    def rule(self) -> Rule:
        tree = self._rule(0)
        self.accept(".")
        if self.word() not in ("", "#"):
            raise self.unexpected("the end of the rule")
        if isinstance(tree, Var) and OPERATORS.isdisjoint(map(self.word, range(-self.at, 0))):
            raise self.error(f"{shown(self.text)} is no rule; {FORMS}")
        return Rule(self.place, self.text, tree, self._comparisons)

    def _rule(self, depth: int) -> Node:
        if self.accept("if"):
            condition = self._condition(depth + 1)
            if not (self.accept("then") or self.accept(",", "then")):
                raise self.unexpected("then")
            consequence = self._rule(depth + 1)
            if self.accept("else") or self.accept(",", "else"):
                return call("if", condition, consequence, self._rule(depth + 1))
            return call("imp", condition, consequence)
        subject = self._condition(depth)
        if self.accept("requires"):
            return call("imp", subject, self._condition(depth))
        if self.accept("excludes"):
            return call("imp", subject, call("not", self._condition(depth, is_excluded=True)))
        return subject

    def _condition(self, depth: int, is_excluded: bool = False) -> Node:
        terms, links = [self._term(depth)], set()
        while self.word() in ("and", "or", ",") and self.word(1) not in ("then", "else"):
            self.accept(",")
            links |= {link for link in ("and", "or") if self.accept(link)}
            terms.append(self._term(depth))
        if len(terms) == 1:
            return terms[0]
        if not links:
            raise self.error("a list of different options needs and or or before its last item")
        if len(links) > 1:
            raise self.error("and beside or could be read in two ways; put brackets around one of them")
        if links == {"and"}:
            if is_excluded:
                raise self.error('"excludes A and B" could be read in two ways; write A or B, or (A and B)')
            self._require_compatible(
                [self._comparisons[term.number] for term in terms if isinstance(term, Var)]
            )
        return call(links.pop(), *terms)

    def _require_compatible(self, comparisons: list[RuleComparison]) -> None:
        """People write "Road and Gravel require Disc" for each of the two."""
        possible: dict[tuple[Option, ...], Mask] = {}
        for options, holds, *_ in (each for each in comparisons if each.named):
            if options in possible and not (holds := holds & possible[options]).any():
                raise self.error(f"{shown(options[0].name)} cannot be both at once; write or in place of and")
            possible[options] = holds

    def _term(self, depth: int) -> Node:
        limits.check(limits.NESTING, depth, self.place)
        longest = max(self.option()[1], self.value(None)[1])
        if longest <= self.at + 1 and self.accept("not"):
            return call("not", self._term(depth + 1))
        if longest == self.at and self.accept("("):
            inner = self._condition(depth + 1)
            if not self.accept(")"):
                raise self.unexpected("a closing bracket")
            return call("and", inner)  # what is in brackets is taken as it stands
        start = self.phrase = self.at
        options, holds, named = self._comparison()
        span = self.tokens[start].start(), self.tokens[self.at - 1].end()
        self._comparisons.append(RuleComparison(options, holds, named, span))
        return Var(len(self._comparisons) - 1)

    def _comparison(self) -> _Test:
        start, (option, option_end), (owners, value_end) = self.at, self.option(), self.value(None)
        if option is not None:
            self.at = option_end
            if self.word() in OPERATORS and option_end >= value_end:
                return self._compared(option)
            if self.value(option)[1] > max(option_end, value_end):  # Frame Road
                return self._among(option)
            if option_end >= value_end:
                return self._switched_on(
                    option, [owner for owner, _ in owners or () if option_end == value_end]
                )
        if not owners:
            known = self._vocabulary.options.values()
            raise self.unknown("the name or value", chain(*([x.name, *x.values] for x in known)))
        self.at = value_end
        if (after := self.option())[0] in dict(owners):  # Disc brake
            self.at, owners = start, [each for each in owners if each[0] is after[0]]
            found = self._among(owners[0][0])
            self.at = max(self.at, after[1])
            return found
        self.at = start
        if len(names := [shown(owner.name) for owner in dict(owners)]) > 1:
            example = f"{owners[0][0].name} is {owners[0][1]}"
            raise self.error(f"{shown(owners[0][1])} is a value of {' and of '.join(names)}; write {example}")
        return self._among(owners[0][0])

    def _switched_on(self, option: Option, owners: list[Option]) -> _Test:
        """An option whose values are yes and no stands for its yes. If its name is a value, that is meant."""
        holds = np.array([folded(str(a)) in YES for a in option.values], dtype=bool)
        is_switch = holds.any() and len(holds) <= 2
        if len(set(owners)) == 1 and not is_switch:
            self.at = self.phrase
            return self._among(owners[0])
        if owners or not is_switch:
            example = "".join(f", as in {option.name} is {a}" for a in option.values[:1])
            raise self.error(f"{shown(option.name)} is an option; say which value is meant{example}")
        return (option,), holds, np.flatnonzero(holds).tolist()

    def _compared(self, option: Option) -> _Test:
        relation, self.at = self.word(), self.at + 1
        if relation == "is" and self.word() == "not" and self.value(option)[1] <= self.at + 1:
            relation, self.at = "!=", self.at + 1
        self.phrase, (other, end) = self.at, self.option()
        if other is not None and (relation in ORDERS or end > self.value(option)[1]):
            self.at = end
            limits.check(limits.COMPARED_PAIRS, len(option.values) * len(other.values), self.place)
            if other is option:
                raise self.error(f"{shown(option.name)} is compared with itself")
            if relation in ORDERS:
                return (
                    (option, other),
                    ORDERS[relation](self._numbers(option)[:, None], self._numbers(other)),
                    [],
                )
            twins = np.array([other.places.get(a, -1) for a in option.values])
            return (option, other), (twins[:, None] == np.arange(len(other.values))) == (relation == "is"), []
        if relation in ORDERS:
            return (option,), ORDERS[relation](self._numbers(option), self._bound()), []
        options, holds, named = self._among(option)
        return options, holds == (relation == "is"), named

    def _among(self, option: Option) -> _Test:
        """One value of the option, and those that follow it in a list."""
        named = []
        while True:
            self.phrase, (found, end) = self.at, self.value(option)
            if not found:
                raise self.unknown(f"under {shown(option.name)} the value", option.values)
            if len(found) > 1:
                raise self.error(
                    f"this could be {shown(found[0][1])} or {shown(found[1][1])}; write it as a table does"
                )
            self._require_no_negation(option, end)
            named.append(option.places[found[0][1]])
            self.at = end
            if not (self.accept(",", "or") or self.accept("or") or self.accept(",")):
                break
            if self.value(option)[1] <= self.at or self._starts_another(option):
                self.at = end
                break
        return (option,), np.isin(np.arange(len(option.values)), named), named

    def _starts_another(self, option: Option) -> bool:
        end, (other, name_end) = self.value(option)[1], self.option()
        is_compared = other is not None and self.word(name_end - self.at) in OPERATORS
        return is_compared or max(name_end, self.value(None)[1]) > end

    def _require_no_negation(self, option: Option, end: int) -> None:
        if self.word() == "not" and end > self.at + 1 and self.value(option, 1)[1] == end:
            text = self.text[self.tokens[self.at].start() : self.tokens[end - 1].end()]
            raise self.error(
                f"{shown(text)} could be a value or the opposite of one; put the value in quotes"
            )

    def _bound(self) -> Value:
        if not is_number(text := self.word()):
            raise self.unexpected("a number or an option")
        self.at += 1
        try:
            return value_of(text, set, "")
        except InputError as error:
            raise self.error(str(error)) from None

    def _numbers(self, option: Option) -> Any:
        """Python's own, which are exact. Any comparison with the NaN that stands for a text is false."""
        texts = [a for a in option.values if isinstance(a, str)]
        if texts and len(texts) == len(option.values):
            raise self.error(
                f"the values of {shown(option.name)}, such as {shown(texts[0])}, are not numbers"
            )
        if texts:
            self._warnings.append(
                f"{self.place}: {shown(texts[0])} under {shown(option.name)} is no number, "
                "so it fails the comparison"
            )
        return np.array([np.nan if isinstance(a, str) else a for a in option.values], dtype=object)
