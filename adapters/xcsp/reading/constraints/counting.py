"""sum, count, nValues and cardinality."""

from __future__ import annotations

from collections.abc import Sequence

from strongprop.expressions import Node, call
from strongprop.expressions.global_constraints import Cardinality, Condition, NValues

from ...syntax.elements import XmlElement
from ...syntax.words import interval, is_numeric
from ..builder import InstanceBuilder
from .children import are_symbols, check_length, condition_of, numbers, optional_terms, terms_of


def weighted_sum(builder: InstanceBuilder, constraint: XmlElement) -> None:
    total = call("add", *weighted_terms(builder, constraint))
    builder.require_integral(condition_of(builder, constraint).on(total))


def weighted_terms(builder: InstanceBuilder, parent: XmlElement) -> Sequence[Node]:
    terms = terms_of(builder, parent.take("list"))
    if not parent.has("coeffs"):
        return terms
    coefficients = terms_of(builder, parent.take("coeffs"))
    check_length(coefficients, len(terms), "coeffs")
    return [call("mul", k, term) for k, term in zip(coefficients, terms)]


def count(builder: InstanceBuilder, constraint: XmlElement) -> None:
    terms, values = terms_of(builder, constraint.take("list")), terms_of(builder, constraint.take("values"))
    total = call("add", *[call("in", term, *values) for term in terms])
    builder.require_integral(condition_of(builder, constraint).on(total))


def n_values(builder: InstanceBuilder, constraint: XmlElement) -> None:
    terms = builder.defined(terms_of(builder, constraint.take("list")))
    exceptions = optional_terms(builder, constraint, "except")
    are_symbols(builder, terms, exceptions)
    builder.post(NValues(terms, exceptions, condition_of(builder, constraint)))


def cardinality(builder: InstanceBuilder, constraint: XmlElement) -> None:
    terms = builder.defined(terms_of(builder, constraint.take("list")))
    values = builder.defined(terms_of(builder, part := constraint.take("values", "closed")))
    are_symbols(builder, terms, values)
    occurs = [
        Condition("in", interval(word))
        if is_numeric(word) and ".." in word
        else Condition("eq", numbers(builder, [builder.variables.term(word)]))
        for word in builder.variables.expand(constraint.take("occurs").text)
    ]
    check_length(occurs, len(values), "occurs")
    builder.post(Cardinality(terms, values, occurs, part.option("closed", "false", "true") == "true"))
