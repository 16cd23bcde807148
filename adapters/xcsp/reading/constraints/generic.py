"""intension, instantiation and clause."""

from __future__ import annotations

from strongprop.expressions import abstract, call

from ...syntax.elements import XmlElement
from ..builder import InstanceBuilder
from .children import check_length, terms_of


def intension(builder: InstanceBuilder, constraint: XmlElement) -> None:
    node = builder.variables.term(function_text(constraint))
    builder.post_formula(*abstract(builder.variables.symbols.integral(node)))


def function_text(constraint: XmlElement) -> str:
    constraint.imply("function")
    return constraint.take("function").text


def clause(builder: InstanceBuilder, constraint: XmlElement) -> None:
    constraint.imply("list")
    builder.require_integral(call("or", *terms_of(builder, constraint.take("list"))))


def instantiation(builder: InstanceBuilder, constraint: XmlElement) -> None:
    constraint.option("type", "solution", "optimum")
    variables = terms_of(builder, constraint.take("list"))
    values = builder.variables.items(constraint.take("values").text)
    check_length(values, len(variables), "values")
    for variable, value in zip(variables, values):
        if value != "*":
            builder.require_integral(call("eq", variable, builder.variables.term(value)))
