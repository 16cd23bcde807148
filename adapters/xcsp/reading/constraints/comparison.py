"""allDifferent, allEqual, ordered, lex and precedence."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations, pairwise

from strongprop.errors import InputError
from strongprop.expressions import ORDERS, Node, Var, call
from strongprop.expressions.global_constraints import AllDifferentExcept, AllDifferentLists, Lex, Precedence

from ...syntax.elements import XmlElement, excerpt
from ..builder import InstanceBuilder
from .children import (
    are_symbols,
    check_length,
    integers_of,
    numbers,
    numbers_of,
    optional_terms,
    terms_of,
    values_of,
)

_ORDER_OF_CASE = {
    "increasing": "le",
    "strictlyIncreasing": "lt",
    "decreasing": "ge",
    "strictlyDecreasing": "gt",
}


def all_different(builder: InstanceBuilder, constraint: XmlElement) -> None:
    constraint.imply("list")
    if constraint.has("matrix"):
        rows = builder.variables.matrix(constraint.take("matrix").text)
        lines = [*rows, *zip(*rows)]
    elif len(lines := _lists(builder, constraint)) > 1:
        return builder.post(AllDifferentLists(*_with_excepted_lists(builder, constraint, lines)))
    exceptions = optional_terms(builder, constraint, "except")
    for line in lines:
        all_different_terms(builder, line, exceptions)


def all_different_terms(
    builder: InstanceBuilder, terms: Sequence[Node], exceptions: Sequence[Node] = ()
) -> None:
    scope = tuple([term.number for term in terms if isinstance(term, Var)])
    if are_symbols(builder, terms, exceptions) and exceptions:
        builder.post(AllDifferentLists([[a] for a in terms], [[a] for a in exceptions]))
    elif exceptions:
        builder.post(AllDifferentExcept(builder.defined(terms), exceptions))
    elif len(scope) == len(terms) and not builder.is_reifying:
        builder.model.add_all_different(scope)
    elif len(terms) > 1:
        builder.require(call("ne", *terms))


def all_equal(builder: InstanceBuilder, constraint: XmlElement) -> None:
    constraint.imply("list")
    lists = _lists(builder, constraint)
    if not constraint.has("except"):
        for terms in lists if len(lists) == 1 else zip(*lists):
            for a, b in builder.timed(list(pairwise(terms))):
                builder.require_integral(call("eq", a, b))
    elif len(lists) > 1:
        _equal_lists(builder, *_with_excepted_lists(builder, constraint, lists))
    elif are_symbols(builder, lists[0], exceptions := optional_terms(builder, constraint, "except")):
        _equal_lists(builder, [[a] for a in lists[0]], [[a] for a in exceptions])
    else:  # the greatest term that is no exception is not above the least
        terms = builder.defined(lists[0])
        lows, highs = zip(*map(builder.bounds, terms))
        greatest, least = (
            call(name, *[call("if", call("in", a, *exceptions), neutral, a) for a in terms])
            for name, neutral in (("max", min(lows)), ("min", max(highs)))
        )
        builder.require(call("le", greatest, least))


def _equal_lists(
    builder: InstanceBuilder, lists: list[Sequence[Node]], exceptions: list[Sequence[Node]]
) -> None:
    def equal(first: Sequence[Node], second: Sequence[Node]) -> Node:
        return call("and", *[call("eq", a, b) for a, b in zip(first, second)])

    builder.expect(math.comb(len(lists), 2) * len(lists[0]))
    for pair in combinations(lists, 2):
        builder.clock.check()
        builder.require(
            call("or", equal(*pair), *[equal(terms, row) for terms in pair for row in exceptions])
        )


def ordered(builder: InstanceBuilder, constraint: XmlElement) -> None:
    constraint.imply("list")
    if "case" in constraint.attributes:
        order = _ORDER_OF_CASE[constraint.option("case", *_ORDER_OF_CASE)]
    elif (order := constraint.take("operator").text.strip()) not in ORDERS:
        raise InputError(f"the operator of <{constraint.tag}> must be lt, le, ge or gt, not {excerpt(order)}")
    if constraint.has("matrix"):
        rows = [numbers(builder, row) for row in builder.variables.matrix(constraint.take("matrix").text)]
        builder.post(Lex(rows, order))
        return builder.post(Lex(list(zip(*rows)), order))
    lists = [numbers(builder, terms) for terms in _lists(builder, constraint)]
    if len(lists) > 1 or constraint.tag == "lex":
        return builder.post(Lex(lists, order))
    gaps: Sequence[Node] = [0] * (len(lists[0]) - 1)
    if constraint.has("lengths"):
        gaps = numbers_of(builder, constraint.take("lengths"), len(gaps))
    for (a, b), gap in zip(pairwise(lists[0]), builder.timed(gaps)):
        builder.require(call(order, call("add", a, gap), b))


def imply_values(builder: InstanceBuilder, precedence: XmlElement) -> None:
    """Without <values>, they are all those of the domains, in ascending order."""
    precedence.imply("list")
    if not precedence.has("values"):
        terms = [a for part in precedence.children if part.tag == "list" for a in terms_of(builder, part)]
        precedence.children.append(part := XmlElement("values", {}, precedence.line))
        part.text = " ".join(map(str, values_of(builder, terms, precedence)))


def precedence(builder: InstanceBuilder, constraint: XmlElement) -> None:
    terms, part = numbers_of(builder, constraint.take("list")), constraint.take("values", "covered")
    order: Sequence[int] = integers_of(builder, part)
    if not order or len(set(order)) < len(order):
        raise InputError("<precedence> needs distinct <values>")
    if list(order) == list(run := range(order[0], order[0] + len(order))):
        order = run
    builder.post(Precedence(terms, order, part.option("covered", "false", "true") == "true"))


def _lists(builder: InstanceBuilder, constraint: XmlElement) -> list[Sequence[Node]]:
    """One or more, of the same length."""
    lists = [terms_of(builder, part) for part in (constraint.take("list"), *constraint.take_all("list"))]
    for terms in lists:
        check_length(terms, len(lists[0]), "list")
    return lists


def _with_excepted_lists(
    builder: InstanceBuilder, constraint: XmlElement, lists: list[Sequence[Node]]
) -> tuple[list[Sequence[Node]], list[Sequence[Node]]]:
    text = constraint.take("except").text if constraint.has("except") else ""
    exceptions = builder.variables.matrix(text) if text.strip() else []
    for row in exceptions:
        check_length(row, len(lists[0]), "except")
    for column in zip(*lists, *exceptions):
        are_symbols(builder, column)
    return list(map(builder.defined, lists)), list(map(builder.defined, exceptions))
