"""The children that several kinds of constraint share."""

from __future__ import annotations

import re
from collections.abc import Sequence, Sized

from strongprop.errors import InputError
from strongprop.expressions import COMPARISONS, Node, call
from strongprop.expressions.global_constraints import Condition

from ... import limits
from ...syntax.elements import XmlElement, excerpt
from ...syntax.words import integer, interval, words
from ..builder import InstanceBuilder


def terms_of(builder: InstanceBuilder, part: XmlElement) -> Sequence[Node]:
    """They may be symbols, and may divide by zero."""
    terms = builder.variables.terms(part.text)
    if not terms:
        raise InputError(f"<{part.tag}> is empty")
    return terms


def numbers_of(builder: InstanceBuilder, part: XmlElement, length: int | None = None) -> Sequence[Node]:
    """Terms that are integers, and defined."""
    terms = terms_of(builder, part)
    check_length(terms, len(terms) if length is None else length, part.tag)
    return numbers(builder, terms)


def numbers(builder: InstanceBuilder, terms: Sequence[Node]) -> Sequence[Node]:
    if builder.variables.symbols.codes:
        terms = list(map(builder.variables.symbols.integral, terms))
    return builder.defined(terms)


def are_symbols(builder: InstanceBuilder, *lists: Sequence[Node]) -> bool:
    """It refuses a mixture of symbols and integers."""
    symbols = builder.variables.symbols
    if not symbols.codes or not (terms := [term for each in lists for term in each]):
        return False
    symbols.is_symbolic(call("eq", *terms))
    return symbols.is_symbolic(terms[0])


def optional_terms(builder: InstanceBuilder, constraint: XmlElement, tag: str) -> Sequence[Node]:
    return builder.defined(builder.variables.terms(constraint.take(tag).text)) if constraint.has(tag) else []


def integers_of(builder: InstanceBuilder, part: XmlElement) -> list[int]:
    return list(map(integer, builder.variables.items(part.text)))


def values_of(builder: InstanceBuilder, terms: Sequence[Node], constraint: XmlElement) -> list[int]:
    if (values := builder.union(terms, limits.ITEMS.most)) is None:
        raise InputError(f"this <{constraint.tag}> is over all values of its domains, and they are too many")
    return values


def places(part: XmlElement, count: int, attribute: str = "startIndex") -> range:
    start = integer(part.attributes.get(attribute, "0").strip())
    return range(start, start + count)


def check_length(items: Sized, expected: int, tag: str) -> None:
    if len(items) != expected:
        raise InputError(f"<{tag}> has {len(items)} items, where {expected} are needed")


def condition_of(builder: InstanceBuilder, constraint: XmlElement, symbolic: bool = False) -> Condition:
    return _condition(builder, " ".join(words(constraint.take("condition").text)), symbolic)


def conditions_of(builder: InstanceBuilder, constraint: XmlElement) -> tuple[list[Condition], range]:
    """One for each machine or bin, and the numbers of those."""
    part = constraint.take("conditions", "startIndex")
    texts = re.split(r"(?<=\)) ?(?=\()", " ".join(words(part.text)))
    return [_condition(builder, text) for text in texts], places(part, len(texts))


def _condition(builder: InstanceBuilder, text: str, symbolic: bool = False) -> Condition:
    parts = re.fullmatch(r"\((\w+),(.+)\)", text)
    operator, operand = parts.groups() if parts else ("", "")
    if operator in COMPARISONS:
        operands: Sequence[Node] = [builder.variables.term(operand)]
    elif operator not in ("in", "notin"):
        raise InputError(f"malformed condition {excerpt(text)}")
    elif members := re.fullmatch(r"(?:\{|set\()(.*)[})]", operand):
        operands = builder.variables.terms(members[1].replace(",", " "))
    else:
        return Condition(operator, interval(operand))
    return Condition(operator, operands if symbolic else numbers(builder, operands))
