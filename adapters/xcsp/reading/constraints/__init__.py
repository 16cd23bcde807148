"""The kinds of XCSP3 constraint, in the specification's families."""

from __future__ import annotations

from collections.abc import Callable

from strongprop.errors import InputError
from strongprop.expressions import Node, call

from ...syntax.elements import REIFYING, XmlElement
from ..builder import InstanceBuilder
from ..source_text import SourceText
from . import comparison, connection, counting, generic, languages, packing, tables

# Each constraint over constraints, with its operator and how many it takes.
_LOGIC = {
    "and": ("and", range(1, 2**31)),
    "or": ("or", range(1, 2**31)),
    "xor": ("xor", range(1, 2**31)),
    "iff": ("iff", range(2, 2**31)),
    "not": ("not", range(1, 2)),
    "ifThen": ("imp", range(2, 3)),
    "ifThenElse": ("if", range(3, 4)),
}
# The writer has its own forms of these, which take in what filtering has removed.
_PLAIN_KINDS = frozenset({"extension", "intension", "instantiation", "allDifferent", "sum"})


def _logical(builder: InstanceBuilder, constraint: XmlElement) -> None:
    (operator, counts), truths = _LOGIC[constraint.tag], list[Node]()
    if len(constraint.entries()) not in counts:
        raise InputError(f"<{constraint.tag}> cannot take {len(constraint.children)} constraints")
    while constraint.children:
        with builder.reifying(truths):
            _read(builder, constraint.children.pop(0))
    builder.require(call(operator, *truths))


_READERS: dict[str, Callable[[InstanceBuilder, XmlElement], None]] = {
    "extension": tables.extension,
    "intension": generic.intension,
    "instantiation": generic.instantiation,
    "clause": generic.clause,
    "regular": languages.regular,
    "mdd": languages.mdd,
    "stretch": languages.stretch,
    "allDifferent": comparison.all_different,
    "allEqual": comparison.all_equal,
    "ordered": comparison.ordered,
    "lex": comparison.ordered,
    "precedence": comparison.precedence,
    "sum": counting.weighted_sum,
    "count": counting.count,
    "nValues": counting.n_values,
    "cardinality": counting.cardinality,
    "minimum": connection.extremum,
    "maximum": connection.extremum,
    "minimumArg": connection.extremum_place,
    "maximumArg": connection.extremum_place,
    "element": connection.element,
    "channel": connection.channel,
    "circuit": connection.circuit,
    "noOverlap": packing.no_overlap,
    "cumulative": packing.cumulative,
    "binPacking": packing.bin_packing,
    "knapsack": packing.knapsack,
    "flow": packing.flow,
    **dict.fromkeys(_LOGIC, _logical),
}
_ATTRIBUTES = {
    "extension": ("type",),
    "instantiation": ("type",),
    "ordered": ("case",),
    "lex": ("case",),
    "minimumArg": ("rank",),
    "maximumArg": ("rank",),
    "circuit": ("startIndex",),
    "noOverlap": ("zeroIgnored",),
}


def check_kind(constraint: XmlElement) -> None:
    if constraint.tag not in _READERS:
        raise InputError(f"the constraint <{constraint.tag}> is not supported")
    constraint.allow((*_ATTRIBUTES.get(constraint.tag, ()), *REIFYING))


def read_constraint(builder: InstanceBuilder, constraint: XmlElement, name: str | None) -> None:
    _make_explicit(builder, constraint)
    is_formula = constraint.tag == "intension" and not builder.variables.symbols.codes
    is_plain = is_formula or (constraint.tag in _PLAIN_KINDS and not constraint.is_reified)
    text = None if is_formula else SourceText(constraint, builder.variables)
    _read(builder, constraint)
    builder.record(constraint.tag, name, text=text, is_plain=is_plain)


def _make_explicit(builder: InstanceBuilder, constraint: XmlElement) -> None:
    """Spell out what depends on the domains, since they may be narrower when it is written back."""
    if constraint.tag == "precedence":
        comparison.imply_values(builder, constraint)
    elif constraint.tag == "binPacking":
        packing.imply_bins(builder, constraint)
    for child in constraint.children if constraint.tag in _LOGIC else ():
        _make_explicit(builder, child)


def _read(builder: InstanceBuilder, constraint: XmlElement) -> None:
    check_kind(constraint)
    if constraint.is_reified:
        with builder.reifying(truths := list[Node]()):
            _READERS[constraint.tag](builder, constraint)
        for name in filter(constraint.attributes.__contains__, REIFYING):
            flag = builder.variables.symbols.integral(builder.variables.term(constraint.attribute(name)))
            sides = (truths[0], flag) if name == "hreifiedTo" else (flag, truths[0])
            builder.require(call("iff" if name == "reifiedBy" else "imp", *sides))
    else:
        _READERS[constraint.tag](builder, constraint)
    constraint.finish()
