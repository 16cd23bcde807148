"""The hypergraph of a CP-SAT model: what each constraint mentions, and what CP-SAT would spend on it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable
from functools import cache
from itertools import chain
from typing import NamedTuple

from strongprop.presolve.structure import (
    EVERYTHING,
    OBJECTIVE,
    Hyperedge,
    LinearRow,
    MaxEquation,
    Structure,
    Terms,
)

from ..cost import TABLE_KINDS, ModelStatistics, host_seconds, table_seconds
from ..params import COST
from ..proto import wire
from ..proto.wire import Message
from .constraints import ProtoReader
from .variables import pairs, size_of

# Every other field of 32-bit integers is taken for variables, so a new one is on the safe side.
_NOT_VARIABLES = {"intervals", "x_intervals", "y_intervals", "tails", "heads", "demands"}


def is_plain_search(statistics: ModelStatistics) -> bool:
    """Whether any solution will do, and no sum is likely to keep the engine's search from finding one."""
    proto = statistics.proto
    sums = (c.linear for c in proto.constraints if c.HasField("linear")) if statistics.count("linear") else ()
    return not (statistics.has_objective or proto.search_strategy or any(len(s.vars) > 2 for s in sums))


def structure_of(statistics: ModelStatistics, keeps_strategy: bool) -> Structure:
    return _StructureReader(statistics).read(keeps_strategy)


class _Expression(NamedTuple):
    """The variables of a message, and all the rest of it."""

    shape: Hashable
    variables: list[int]


class _StructureReader:
    """Goes through the constraints once, and lists no domain and no table."""

    def __init__(self, statistics: ModelStatistics) -> None:
        self._proto, self._seconds = statistics.proto, statistics.host_seconds
        self._factor = COST.optimising if statistics.has_objective else 1
        self._expression = cache(_expression)
        self._numbers: dict[Hashable, int] = {}  # of kinds, so that each long one is compared once

    def read(self, keeps_strategy: bool) -> Structure:
        proto, factor = self._proto, self._factor
        describe = cache(lambda ends: (tuple(pairs(ends)), size_of(ends)))
        domains = [describe(tuple(variable.domain[:])) for variable in proto.variables]
        spans, sizes = [each for each, _ in domains], [size for _, size in domains]
        structure = Structure(
            spans,
            sizes,
            lambda rows, columns: factor * table_seconds(rows, columns),
            len(proto.constraints),
            self._seconds,
        )
        for index, constraint in enumerate(proto.constraints):
            kind, literals = wire.kind_of(constraint), constraint.enforcement_literal[:]
            if kind is None:
                continue
            if kind == "linear":
                linear = constraint.linear
                structure.sums[index] = LinearRow(_terms(linear), tuple(pairs(linear.domain)), literals)
            elif ProtoReader.knows(kind):
                self._add_edge(structure, index, kind, getattr(constraint, kind), literals)
            else:
                self._add_unread(structure, index, kind, getattr(constraint, kind), literals)
        _pin(structure, map(_variable, proto.assumptions))
        for strategy in proto.search_strategy if keeps_strategy else ():
            _pin(structure, self._walk(strategy).variables)
        _count_settings(structure)
        if proto.HasField("objective"):
            structure.sums[OBJECTIVE] = LinearRow(
                _terms(proto.objective), pairs(proto.objective.domain) or EVERYTHING
            )
        elif proto.HasField("floating_point_objective"):
            goal = proto.floating_point_objective
            structure.sums[OBJECTIVE] = LinearRow(_terms(goal, -1 if goal.maximize else 1), EVERYTHING)
        hint = proto.solution_hint
        structure.hints = {_variable(x): a if x >= 0 else -a for x, a in zip(hint.vars[:], hint.values[:])}
        return structure

    def _add_edge(
        self, structure: Structure, index: int, kind: str, message: Message, literals: list[int]
    ) -> None:
        seconds, rows = host_seconds(message, kind) if kind in TABLE_KINDS else (COST.per_constraint, 0)
        shape: Hashable
        if kind == "table" and (stated := message.exprs[:]):  # much the most common, so it has a quick way
            shapes, variables = zip(*map(self._expression, stated))
            shape, columns = (message.values, message.negated, shapes), list(chain(*variables))
        elif kind == "element" and (items := self._constants(message)):
            place, target = map(self._expression, (message.linear_index, message.linear_target))
            shape, columns, rows = (
                (items, place.shape, target.shape),
                place.variables + target.variables,
                len(items),
            )
        else:
            shape, columns = self._walk(message)
        if kind == "lin_max" and _add_maximum(structure, index, message.target, [[e] for e in message.exprs]):
            _lock(structure, map(_variable, literals))
        if literals:
            rows, columns = 0, [*columns, *map(_variable, literals)]
        sizes = structure.sizes
        scope = [x for x in dict.fromkeys(columns) if sizes[x] > 1]
        number = self._numbers.setdefault((kind, shape, *[x < 0 for x in literals]), len(self._numbers))
        structure.edges[index] = Hyperedge(number, columns, scope, self._factor * seconds, rows)
        for x in scope if rows else ():
            if rows < sizes[x]:
                sizes[x] = max(rows, 2)

    def _constants(self, element: Message) -> tuple[bytes, ...]:
        """Its items, unless one has a variable."""
        items = tuple(element.exprs[:])
        return () if any(self._expression(data).variables for data in set(items)) else items

    def _add_unread(
        self, structure: Structure, index: int, kind: str, message: Message, literals: list[int]
    ) -> None:
        """No constraint on intervals is broken if one of them ends sooner, or demands less."""
        _pin(structure, map(_variable, literals))
        structure.pinned.update(mentioned := self._walk(message).variables)
        if kind == "cumulative":
            _lock_moves(structure, message.capacity, -1)
            for demand in message.demands:
                _lock_moves(structure, demand, 1)
        elif kind == "interval" and _add_maximum(
            structure, index, message.end, [[message.start, message.size]]
        ):
            _lock(structure, self._expression(message.start).variables)
            _lock_moves(structure, message.size, 1)
        else:
            _lock(structure, mentioned)

    def _walk(self, message: Message) -> _Expression:
        """Every variable that a message refers to, and all the rest of it."""
        shape: list[Hashable] = []
        variables: list[int] = []
        fields = dict(message.ListFields())
        if (
            hasattr(message, "linear_index") and message.vars
        ):  # an element's older fields, where 0 is not listed
            by_name = message.DESCRIPTOR.fields_by_name
            fields |= {by_name["index"]: message.index, by_name["target"]: message.target}
        for field, value in fields.items():
            items = value[:] if hasattr(value, "extend") else [value]
            if field.type == field.TYPE_INT32 and field.name not in _NOT_VARIABLES:
                variables += map(_variable, items)
                items = [reference < 0 for reference in items]
            elif field.type == field.TYPE_MESSAGE or (
                field.type == field.TYPE_BYTES and field.name != "values"
            ):
                inner = list(map(self._walk if field.type == field.TYPE_MESSAGE else self._expression, items))
                variables += chain(*[each.variables for each in inner])
                items = [each.shape for each in inner]
            shape.append((field.number, *items))
        return _Expression(tuple(shape), variables)


def _expression(data: bytes) -> _Expression:
    message = wire.expression(data)
    references, coefficients = message.vars[:], message.coeffs[:]
    if references and min(references) < 0:
        coefficients = [k if x >= 0 else -k for x, k in zip(references, coefficients)]
        references = list(map(_variable, references))
    return _Expression((message.offset, *coefficients), references)


def _variable(reference: int) -> int:
    return reference if reference >= 0 else ~reference


def _terms(message: Message, factor: int = 1) -> Terms:
    references, coefficients = message.vars[:], message.coeffs[:]
    terms = dict(zip(references, coefficients))
    if (
        factor == 1
        and len(terms) == len(references)
        and min(references, default=0) >= 0
        and all(coefficients)
    ):
        return terms
    return _added(
        [(_variable(x), factor * k if x >= 0 else -factor * k) for x, k in zip(references, coefficients)]
    )


def _added(pairs: Iterable[tuple[int, float]]) -> Terms:
    terms: Terms = {}
    for x, k in pairs:
        terms[x] = terms.get(x, 0) + k
    return {x: k for x, k in terms.items() if k}


def _pin(structure: Structure, variables: Iterable[int]) -> None:
    structure.pinned.update(listed := list(variables))
    _lock(structure, listed)


def _lock(structure: Structure, variables: Iterable[int]) -> None:
    structure.locks.update([(x, way) for x in variables for way in (1, -1)])


def _lock_moves(structure: Structure, data: bytes, way: int) -> None:
    """Those that move a quantity this way; and all, if it might turn negative."""
    terms = _terms(wire.expression(data))
    structure.locks.update([(x, way if k > 0 else -way) for x, k in terms.items()])
    if _bounds(structure, data)[0] < 0:
        _lock(structure, terms)


def _bounds(structure: Structure, data: bytes) -> tuple[int, int]:
    message, spans = wire.expression(data), structure.spans
    ends = [(k * spans[x][0][0], k * spans[x][-1][1]) for x, k in _terms(message).items()]
    return message.offset + sum(map(min, ends)), message.offset + sum(map(max, ends))


def _add_maximum(structure: Structure, index: int, target: bytes, arguments: list[list[bytes]]) -> bool:
    """Each argument is a sum of expressions. False unless the target is a plain variable, or its negative."""
    goal = wire.expression(target)
    if not arguments or list(map(abs, (own := _terms(goal)).values())) != [1]:
        return False
    [(x, sign)], sums = own.items(), []
    for argument in arguments:
        messages = list(map(wire.expression, argument))
        terms = _added(chain(*[_terms(message).items() for message in messages]))
        sums.append((terms, sum([message.offset for message in messages]) - goal.offset))
    structure.maxima[index] = MaxEquation(x, int(sign), sums)
    return True


def _count_settings(structure: Structure) -> None:
    """A variable that several enforced equations set to a constant is likely to be one of those."""
    settings = (t for t in structure.sums.values() if t.literals and len(t.terms) == 1 and t.is_equation)
    for x, count in Counter([next(iter(total.terms)) for total in settings]).items():
        if count > 1:
            structure.sizes[x] = min(structure.sizes[x], count)
