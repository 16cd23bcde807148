"""What to minimise or maximise."""

from __future__ import annotations

from collections.abc import Sequence

from strongprop.errors import InputError
from strongprop.expressions import Node, call
from strongprop.expressions.global_constraints import distinct_count
from strongprop.expressions.stated import Goal

from .. import limits
from ..syntax.elements import XmlElement
from .builder import InstanceBuilder
from .constraints.counting import weighted_terms
from .source_text import SourceText

_OPERATORS = {"sum": "add", "product": "mul", "minimum": "min", "maximum": "max"}


def read_objectives(builder: InstanceBuilder, section: XmlElement) -> None:
    text, elements = SourceText(section, builder.variables), section.entries()
    is_ranked = "combination" in section.attributes
    if is_ranked and len(elements) > 1:
        section.option("combination", "lexico")
    goals: list[tuple[Node, bool]] = []
    for element in elements:
        builder.line = element.line
        if element.tag not in ("minimize", "maximize"):
            raise InputError(f"<{element.tag}> is not supported here, in <objectives>")
        if builder.stated.goal or (goals and not is_ranked):
            raise InputError(f'a second objective, <{element.tag}>, needs combination="lexico"')
        before = len(builder.model.constraints)
        goals += [(term, element.tag == "maximize") for term in _terms(builder, element)]
        if len(builder.model.constraints) > before:  # that it does not divide by zero
            builder.record("objective")
    if len(goals) == 1:
        builder.stated.goal = Goal(*goals[0], text=text)
    elif goals:
        builder.stated.goal = Goal(_ranked(builder, goals), goals[0][1], [a for a, _ in goals], text)


def _terms(builder: InstanceBuilder, element: XmlElement) -> Sequence[Node]:
    """Several, if they are ranked."""
    element.allow(("type",))
    kind = element.option("type", "expression", "nValues", "lex", *_OPERATORS)
    if kind != "expression":
        element.imply("list")
    terms = (
        [builder.variables.term(element.text)] if kind == "expression" else weighted_terms(builder, element)
    )
    element.finish()
    defined = builder.defined(list(map(builder.variables.symbols.integral, terms)))
    if kind == "nValues":
        return [distinct_count(defined, (), builder)]
    return [call(_OPERATORS[kind], *defined)] if kind in _OPERATORS else defined


def _ranked(builder: InstanceBuilder, goals: Sequence[tuple[Node, bool]]) -> Node:
    """One sum, in which a step of each term outweighs all those after it."""
    parts, weight = [], 1
    for term, maximize in reversed(goals):
        low, high = builder.bounds(term)
        parts.append(call("mul", weight if maximize == goals[0][1] else -weight, term))
        limits.RANKS.check(weight := weight * (high - low + 1))
    return call("add", *parts[::-1])
