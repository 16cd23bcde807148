"""XCSP 2.0 and 2.1, in the abridged notation that the competitions used."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import TypeVar

from strongprop.errors import InputError
from strongprop.expressions import COMPARISONS, Node, call
from strongprop.expressions.global_constraints import Condition, Element
from strongprop.limits import Clock
from strongprop.model.constraints import Scope

from .. import limits
from ..syntax.elements import XmlElement, excerpt
from ..syntax.tuples import Integers, barred
from ..syntax.words import integer
from .builder import InstanceBuilder
from .constraints.children import numbers
from .constraints.comparison import all_different_terms
from .expression_template import ExpressionTemplate

_SECTIONS = ("presentation", "domains", "variables", "relations", "predicates", "constraints")
_Definition = TypeVar("_Definition")


def read_instance(builder: InstanceBuilder, root: XmlElement) -> None:
    for section in root.entries():
        builder.line = section.line
        if section.tag == "presentation" and section.attributes.get("type", "?") != "?":
            section.option("type", "CSP")
        if section.tag not in _SECTIONS:
            raise InputError(f"<{section.tag}> is not supported")
    _Version2Reader(builder, root).read()


class _Version2Reader:
    """The relations and predicates that are defined so far."""

    def __init__(self, builder: InstanceBuilder, root: XmlElement) -> None:
        self._builder = builder
        self._root = root
        self._relations: dict[str, tuple[Integers, bool]] = {}
        self._predicates: dict[str, tuple[ExpressionTemplate, list[str]]] = {}
        # Neighbouring constraints on one relation are posted together, and so encoded once.
        self._run: list[Scope] = []
        self._run_relation = ""

    def read(self) -> None:
        variables = self._builder.variables
        domains: dict[str, Sequence[int]] = {}
        for element in self._entries("domain", "nbValues"):
            element.finish()
            _define(domains, element, values := variables.domain(element.text))
            limits.DOMAIN.check(len(values) if isinstance(values, range) else 0)
        for element in self._entries("variable", "domain"):
            element.finish()
            if element.attribute("domain") not in domains:
                raise InputError(f"unknown domain {excerpt(element.attribute('domain'))}")
            variables.declare(element.attribute("name"), domains[element.attribute("domain")])
        for element in self._entries("relation", "arity", "nbTuples", "semantics"):
            _define(self._relations, element, _relation(element, self._builder.clock))
        for element in self._entries("predicate"):
            _define(self._predicates, element, self._predicate(element))
        for element in self._entries("constraint", "arity", "scope", "reference"):
            self._constraint(element)
        self._post_run()

    def _entries(self, tag: str, *attributes: str) -> Iterator[XmlElement]:
        known = {"name", *attributes}
        for section in self._root.children:
            if section.tag == tag + "s":
                self._builder.line = section.line
                section.allow()
                for element in self._builder.timed(section.entries()):
                    self._builder.line = element.line
                    if element.tag != tag:
                        raise InputError(f"<{element.tag}> is not supported here, in <{section.tag}>")
                    if not element.attributes.keys() <= known:
                        element.allow(known)
                    yield element

    def _predicate(self, element: XmlElement) -> tuple[ExpressionTemplate, list[str]]:
        signature = element.take("parameters").text.split()
        if len(signature) % 2 or not set(signature[::2]) <= {"int"}:
            raise InputError("a predicate's parameters must read: int NAME int NAME ...")
        if [child.tag for child in element.children] != ["expression"]:
            raise InputError("<predicate> needs one <expression>")
        template = ExpressionTemplate(self._builder, element.children[0].take("functional").text)
        if unknown := template.parameters.keys() - {*signature[1::2], "true", "false"}:
            raise InputError(f"{excerpt(min(unknown))} is not a parameter of the predicate")
        return template, signature[1::2]

    def _constraint(self, element: XmlElement) -> None:
        builder, reference = self._builder, element.attribute("reference")
        scope = builder.variables.indices(element.attribute("scope").split())
        if reference != self._run_relation:
            self._post_run()
        if reference in self._relations:
            if len(scope) != (arity := self._relations[reference][0].shape[1]):
                raise InputError(f"{reference} has arity {arity}, but the scope has {len(scope)} variables")
            self._run.append(scope)
            self._run_relation = reference
            builder.record_table(element.attributes.get("name"))
        elif reference in self._predicates:
            template, parameters = self._predicates[reference]
            arguments = element.take("parameters").text.split()
            if len(arguments) != len(parameters):
                raise InputError(f"{reference} takes {len(parameters)} parameters, not {len(arguments)}")
            bound = dict(zip(parameters, arguments))
            template.post([bound.get(name, name) for name in template.parameters])
            builder.record("intension", element.attributes.get("name"))
        elif reference.startswith("global:"):
            _global_constraint(builder, element)
            kind = reference.removeprefix("global:")
            builder.record(kind, element.attributes.get("name"))
        else:
            raise InputError(f"unknown relation or predicate {excerpt(reference)}")
        element.finish()

    def _post_run(self) -> None:
        if self._run:
            self._builder.post_tables(self._run, *self._relations[self._run_relation], wildcards=True)
            self._run = []


def _define(definitions: dict[str, _Definition], element: XmlElement, definition: _Definition) -> None:
    name = element.attribute("name")
    if name in definitions:
        raise InputError(f"{name} is declared twice")
    definitions[name] = definition


def _relation(element: XmlElement, clock: Clock) -> tuple[Integers, bool]:
    element.finish()
    element.attribute("semantics")
    allowed = element.option("semantics", "supports", "conflicts") == "supports"
    arity = integer(element.attribute("arity"))
    if not 1 <= arity <= 10**6:
        raise InputError(f"a relation cannot have arity {arity}")
    return barred(element.text, arity, clock), allowed


def _global_constraint(builder: InstanceBuilder, element: XmlElement) -> None:
    reference = element.attribute("reference")
    text, operators = element.attribute("scope"), []
    if element.has("parameters"):
        parameters = element.children.pop(0)
        text, operators = parameters.text, [child.tag for child in parameters.children]
    match reference.removeprefix("global:").lower(), operators:
        case "alldifferent", []:
            all_different_terms(builder, _terms(builder, text))
        case "element", [] if len(terms := _terms(builder, text)) >= 3:
            index, *cells, value = numbers(builder, terms)
            places = range(1, len(cells) + 1)
            builder.post(Element([index], [places], cells, Condition("eq", [value])))
        case "weightedsum", [operator] if operator in COMPARISONS and len(terms := _terms(builder, text)) % 2:
            products = [call("mul", k, x) for k, x in zip(terms[:-1:2], terms[1::2])]
            builder.require(call(operator, call("add", 0, *products), terms[-1]))
        case "alldifferent" | "element" | "weightedsum", _:
            raise InputError(f"malformed parameters of {reference}")
        case _:
            raise InputError(f"{reference} is not supported")


def _terms(builder: InstanceBuilder, text: str) -> list[Node]:
    return list(map(builder.variables.term, re.sub(r"[\[\]{}]", " ", text).split()))
