"""regular, mdd and stretch."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import product

from strongprop.errors import InputError
from strongprop.expressions.global_constraints import Automaton, Condition, Regular
from strongprop.expressions.global_constraints.languages import TRANSITIONS

from ...syntax.elements import XmlElement
from ...syntax.words import integer, interval, tuples_of_words
from ..builder import InstanceBuilder
from .children import are_symbols, check_length, integers_of, numbers_of, terms_of, values_of
from .restrictions import restriction

Transition = tuple[str, Condition, str]


def regular(builder: InstanceBuilder, constraint: XmlElement) -> None:
    starts, finals = constraint.take("start").text.split(), constraint.take("final").text.split()
    if not starts or not finals:
        raise InputError("<regular> needs a start state and a final state")
    _post(builder, constraint, (*starts, "", *finals), lambda transitions: (starts, finals))


def mdd(builder: InstanceBuilder, constraint: XmlElement) -> None:
    def ends(transitions: list[Transition]) -> tuple[set[str], set[str]]:
        sources, targets = {arc[0] for arc in transitions}, {arc[2] for arc in transitions}
        roots, terminals = sources - targets, targets - sources
        if len(roots) != 1 or len(terminals) != 1:
            raise InputError(f"<mdd> needs one root and one terminal, not {len(roots)} and {len(terminals)}")
        return roots, terminals

    _post(builder, constraint, (), ends)


def _post(
    builder: InstanceBuilder,
    constraint: XmlElement,
    states: tuple[str, ...],
    ends: Callable[[list[Transition]], tuple[Iterable[str], Iterable[str]]],
) -> None:
    """The members of a group share one automaton, and so the work of unrolling it."""
    terms, text = (
        builder.defined(terms_of(builder, constraint.take("list"))),
        constraint.take("transitions").text,
    )
    symbolic = are_symbols(builder, terms)
    if (key := (text, states, symbolic)) not in builder.automata:
        rows = tuples_of_words(text, builder.clock)
        if len(rows[0]) != 3:
            raise InputError("a transition must read (state,value,state)")
        labels = builder.timed(list(dict.fromkeys(label for _, label, _ in rows)))
        letters = {label: restriction(label, builder.variables, symbolic=symbolic) for label in labels}
        transitions = [(source, letters[label], target) for source, label, target in rows]
        builder.automata[key] = Automaton(transitions, *ends(transitions))
    builder.post(Regular(terms, builder.automata[key]))


def stretch(builder: InstanceBuilder, constraint: XmlElement) -> None:
    """A state is a value, and how long its run has been. A value that is not listed may run freely."""
    terms = numbers_of(builder, constraint.take("list"))
    listed = integers_of(builder, constraint.take("values"))
    spans = list(map(interval, builder.variables.expand(constraint.take("widths").text)))
    check_length(spans, len(listed), "widths")
    values = values_of(builder, terms, constraint)
    given = dict(zip(listed, spans))
    widths = {a: given.get(a, range(1, len(terms) + 1)) for a in values}
    TRANSITIONS.check(len(values) ** 2 * len(terms))
    changes = {(a, b) for a, b in product(values, values) if a != b}
    if constraint.has("patterns"):
        patterns = tuples_of_words(constraint.take("patterns").text, builder.clock)
        check_length(patterns[0], 2, "patterns")
        changes &= {(integer(a), integer(b)) for a, b in patterns}
    full = {a: [f"{a} {k}" for k in range(1, len(terms) + 1) if k in widths[a]] for a in values}
    transitions = [(state, Condition("eq", [b]), f"{b} 1") for a, b in changes for state in full[a]]
    transitions += _runs(widths, len(terms))
    builder.post(Regular(terms, Automaton(transitions, [""], [s for each in full.values() for s in each])))


def _runs(widths: Mapping[int, range], longest: int) -> Iterator[Transition]:
    for a, span in widths.items():
        for k in range(min(span[-1], longest)):
            yield f"{a} {k}" if k else "", Condition("eq", [a]), f"{a} {k + 1}"
