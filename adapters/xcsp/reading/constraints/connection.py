"""minimum, maximum and their places, element, channel and circuit."""

from __future__ import annotations

from strongprop.errors import InputError
from strongprop.expressions import Node, call
from strongprop.expressions.global_constraints import Channel, Circuit, Condition, Element, Extremum

from ...syntax.elements import XmlElement
from ..builder import InstanceBuilder
from .children import are_symbols, condition_of, numbers_of, places, terms_of

_RANKS = "any", "first", "last"


def extremum(builder: InstanceBuilder, constraint: XmlElement) -> None:
    part, operator = constraint.take("list", "startIndex"), constraint.tag[:3]
    terms, has_index = numbers_of(builder, part), constraint.has("index")
    if has_index:
        index = constraint.take("index", "rank")
        is_there = Condition("eq", numbers_of(builder, index, 1))
        builder.post(
            Extremum(operator, terms, places(part, len(terms)), is_there, index.option("rank", *_RANKS))
        )
    if constraint.has("condition") or not has_index:
        builder.require(condition_of(builder, constraint).on(call(operator, *terms)))


def extremum_place(builder: InstanceBuilder, constraint: XmlElement) -> None:
    part, rank = constraint.take("list", "startIndex"), constraint.option("rank", *_RANKS)
    terms, condition = numbers_of(builder, part), condition_of(builder, constraint)
    builder.post(Extremum(constraint.tag[:3], terms, places(part, len(terms)), condition, rank))


def element(builder: InstanceBuilder, constraint: XmlElement) -> None:
    if is_matrix := constraint.has("matrix"):
        part = constraint.take("matrix", "startRowIndex", "startColIndex")
        rows = builder.variables.matrix(part.text)
        cells = builder.defined([cell for row in rows for cell in row])
        axes = [places(part, len(rows), "startRowIndex"), places(part, len(rows[0]), "startColIndex")]
    else:
        cells = builder.defined(terms_of(builder, part := constraint.take("list", "startIndex")))
        axes = [places(part, len(cells))]
    if constraint.has("condition"):
        condition = condition_of(builder, constraint, are_symbols(builder, cells))
    else:
        condition = Condition("eq", builder.defined([_value(builder, constraint)]))
    if builder.variables.symbols.codes:
        are_symbols(builder, cells)
        builder.variables.symbols.is_symbolic(condition.on(cells[0]))
    if is_matrix or constraint.has("index"):
        index = constraint.take("index", "rank")
        rank = index.option("rank", *_RANKS[: 1 if is_matrix else None])
        builder.post(Element(numbers_of(builder, index, len(axes)), axes, cells, condition, rank))
    elif condition.operator in ("eq", "ne"):  # PyCSP3 and ACE take ne to say that it is not a member
        builder.require(call("in" if condition.operator == "eq" else "notin", *condition.operands, *cells))
    elif condition.operator == "notin":
        raise InputError("<element> with notin needs an <index>: it could mean some item, or every item")
    else:
        builder.require(call("or", *map(condition.on, cells)))


def channel(builder: InstanceBuilder, constraint: XmlElement) -> None:
    constraint.imply("list")
    first = numbers_of(builder, part := constraint.take("list", "startIndex"))
    first_places = places(part, len(first))
    if constraint.has("value"):
        [position] = numbers_of(builder, constraint.take("value"), 1)
        builder.require(call("le", first_places[0], position, first_places[-1]))
        for i, flag in zip(first_places, builder.timed(first)):
            builder.require(call("iff", call("eq", flag, 1), call("eq", position, i)))
        return
    second = first
    if constraint.has("list"):
        second = numbers_of(builder, part := constraint.take("list", "startIndex"))
    if len(first) > len(second):
        raise InputError("the first list of <channel> is longer than the second")
    builder.post(Channel(first, first_places, second, places(part, len(second))))


def circuit(builder: InstanceBuilder, constraint: XmlElement) -> None:
    constraint.imply("list")
    successors = numbers_of(builder, part := constraint.take("list", "startIndex"))
    nodes = places(part if "startIndex" in part.attributes else constraint, len(successors))
    size = numbers_of(builder, constraint.take("size"), 1)[0] if constraint.has("size") else None
    builder.post(Circuit(successors, nodes, size))


def _value(builder: InstanceBuilder, constraint: XmlElement) -> Node:
    return builder.variables.term(constraint.take("value").text)
