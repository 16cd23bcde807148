"""A CP-SAT model in outline: what each constraint mentions, and what CP-SAT would spend on it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable
from functools import cache
from itertools import chain
from typing import NamedTuple

from strongprop.presolve.eliminate.solving_out import (
    EVERYTHING,
    OBJECTIVE,
    Maximum,
    Outline,
    Piece,
    Sum,
    Terms,
)

from . import wire
from .variables import pairs, size_of
from .wire import Message

# CP-SAT's seconds, on the machine of docs/benchmarks.md. It takes a Boolean for each row of a table.
_PER_CONSTRAINT, _PER_CLAUSE_CELL = 30e-6, 0.7e-6
_PER_CELL, _MOST_CELLS, _PER_FURTHER_CELL = 5e-6, 20_000, 1e-6
_PER_ITEM = 10e-6
_OPTIMISING = 3  # times as much, to prove an optimum
_MANY_TERMS = 16
_CONTINUATION_BYTES = bytes(range(128, 256))

_LISTS = ("table", "element", "automaton")
_READ = {*_LISTS, "inverse", "all_diff", "lin_max", "int_prod", "int_div", "int_mod"}
_READ |= {"bool_or", "bool_and", "at_most_one", "exactly_one", "bool_xor"}
# Every other field of 32-bit integers is taken for variables, so a new one is on the safe side.
_NOT_VARIABLES = {"intervals", "x_intervals", "y_intervals", "tails", "heads", "demands"}


def table_seconds(rows: float, columns: int) -> float:
    cells = rows * columns
    return _PER_CONSTRAINT + _PER_CELL * min(cells, _MOST_CELLS) + _PER_FURTHER_CELL * cells


def _cost(message: Message, kind: str) -> tuple[float, int]:
    """Seconds; and rows, for a table of allowed ones."""
    length = len(message.exprs) or len(message.vars) or 1
    if kind == "element":
        return _PER_CONSTRAINT + _PER_ITEM * length, 0
    if kind == "automaton":
        return length * table_seconds(len(message.transition_tail), 1), 0
    packed = message.values
    cells = len(packed if packed.isascii() else packed.translate(None, _CONTINUATION_BYTES))
    if message.negated or length <= 2:
        return _PER_CONSTRAINT + _PER_CLAUSE_CELL * cells, 0 if message.negated else cells // length
    return table_seconds(cells / length, length), cells // length


class _Expression(NamedTuple):
    shape: Hashable
    variables: list[int]


class Outliner:
    """`seconds` is known at once, and says whether an outline is worth drawing."""

    def __init__(self, proto: Message) -> None:
        self._proto, self._kinds = proto, [c.WhichOneof("constraint") for c in proto.constraints]
        goals = filter(proto.HasField, ("objective", "floating_point_objective"))
        self.objective: Message | None = next((getattr(proto, name) for name in goals), None)
        self._factor = 1 if self.objective is None else _OPTIMISING
        self._costs = {
            index: _cost(getattr(proto.constraints[index], kind), kind)
            for index, kind in enumerate(self._kinds)
            if kind in _LISTS
        }
        self.seconds = self._factor * sum([seconds for seconds, _ in self._costs.values()])
        self._expression = cache(_expression)
        self._numbers: dict[Hashable, int] = {}  # of kinds, so that each long one is compared once

    @property
    def is_plain_search(self) -> bool:
        """Whether any solution will do, and no sum is likely to keep the engine's search from finding one."""
        is_read = _READ.issuperset(set(self._kinds) - {"linear", None})
        return (
            is_read and self.objective is None and not self._proto.search_strategy and not self._has_sum_of(3)
        )

    @property
    def adds_up_costs(self) -> bool:
        """CP-SAT is slow to prove the least sum over even small tables."""
        return self.objective is not None and (
            len(self.objective.vars) >= _MANY_TERMS or self._has_sum_of(_MANY_TERMS)
        )

    def _has_sum_of(self, terms: int) -> bool:
        kinds = zip(self._proto.constraints, self._kinds)
        return any(kind == "linear" and len(constraint.linear.vars) >= terms for constraint, kind in kinds)

    def outline(self, keeps_strategy: bool) -> Outline:
        proto, factor = self._proto, self._factor
        describe = cache(lambda ends: (tuple(pairs(ends)), size_of(ends)))
        domains = [describe(tuple(variable.domain[:])) for variable in proto.variables]
        spans, sizes = [each for each, _ in domains], [size for _, size in domains]
        outline = Outline(spans, sizes, lambda rows, columns: factor * table_seconds(rows, columns))
        for index, (constraint, kind) in enumerate(zip(proto.constraints, self._kinds)):
            literals = constraint.enforcement_literal[:]
            if kind == "linear":
                linear = constraint.linear
                outline.sums[index] = Sum(_terms(linear), tuple(pairs(linear.domain)), literals)
            elif kind in _READ:
                self._add_piece(outline, index, kind, getattr(constraint, kind), literals)
            elif kind is not None:
                self._add_unread(outline, index, kind, getattr(constraint, kind), literals)
        _pin(outline, map(_variable, proto.assumptions))
        for strategy in proto.search_strategy if keeps_strategy else ():
            _pin(outline, self._walk(strategy).variables)
        _count_settings(outline)
        if proto.HasField("objective"):
            outline.sums[OBJECTIVE] = Sum(
                _terms(proto.objective), pairs(proto.objective.domain) or EVERYTHING
            )
        elif (goal := self.objective) is not None:
            outline.sums[OBJECTIVE] = Sum(_terms(goal, -1 if goal.maximize else 1), EVERYTHING)
        hint = proto.solution_hint
        outline.hints = {_variable(x): a if x >= 0 else -a for x, a in zip(hint.vars[:], hint.values[:])}
        return outline

    def _add_piece(
        self, outline: Outline, index: int, kind: str, message: Message, literals: list[int]
    ) -> None:
        seconds, rows = self._costs.get(index, (_PER_CONSTRAINT, 0))
        if kind == "table" and (stated := message.exprs[:]):  # much the most common, so it has a quick way
            shapes, variables = zip(*map(self._expression, stated))
            shape, columns = (message.values, message.negated, shapes), list(chain(*variables))
        else:
            shape, columns = self._walk(message)  # type: ignore[assignment]
        if kind == "element" and not any(self._expression(data).variables for data in message.exprs[:]):
            rows = len(message.exprs)
        if kind == "lin_max" and _add_maximum(outline, index, message.target, [[e] for e in message.exprs]):
            _lock(outline, map(_variable, literals))
        if kind in ("int_prod", "int_div") and not literals and len(message.exprs) == 2:
            self._add_scaling(outline, index, kind, message)
        if literals:
            rows, columns = 0, [*columns, *map(_variable, literals)]
        sizes = outline.sizes
        scope = [x for x in dict.fromkeys(columns) if sizes[x] > 1]
        number = self._numbers.setdefault((kind, shape, *[x < 0 for x in literals]), len(self._numbers))
        outline.pieces[index] = Piece(number, columns, scope, self._factor * seconds, rows)
        for x in scope if rows else ():
            if rows < sizes[x]:
                sizes[x] = max(rows, 2)

    def _add_scaling(self, outline: Outline, index: int, kind: str, message: Message) -> None:
        """A quantity times a factor that is not negative, such as a price times whether the car is built; or
        divided by one that is positive."""
        quantity, factor = message.exprs
        if kind == "int_prod" and _bounds(outline, quantity)[1] < _bounds(outline, factor)[1]:
            quantity, factor = factor, quantity
        (least, most), (shape, target) = _bounds(outline, factor), self._expression(message.target)
        if least >= (kind == "int_div") and most and shape in ((0, 1), (0, -1)):
            stated, scale = wire.expression(quantity), most if kind == "int_prod" else 1
            argument = _terms(stated, scale), scale * stated.offset
            outline.maxima[index] = Maximum(
                target[0], 1 if shape == (0, 1) else -1, [argument], is_scaled=True
            )
            _lock(outline, self._expression(factor).variables)

    def _add_unread(
        self, outline: Outline, index: int, kind: str, message: Message, literals: list[int]
    ) -> None:
        """No constraint on intervals is broken if one of them ends sooner, or demands less."""
        _pin(outline, map(_variable, literals))
        outline.pinned.update(mentioned := self._walk(message).variables)
        if kind == "cumulative":
            _lock_moves(outline, message.capacity, -1)
            for demand in message.demands:
                _lock_moves(outline, demand, 1)
        elif kind == "interval" and _add_maximum(
            outline, index, message.end, [[message.start, message.size]]
        ):
            _lock(outline, self._expression(message.start).variables)
            _lock_moves(outline, message.size, 1)
        else:
            _lock(outline, mentioned)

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


def _pin(outline: Outline, variables: Iterable[int]) -> None:
    outline.pinned.update(listed := list(variables))
    _lock(outline, listed)


def _lock(outline: Outline, variables: Iterable[int]) -> None:
    outline.locks.update([(x, way) for x in variables for way in (1, -1)])


def _lock_moves(outline: Outline, data: bytes, way: int) -> None:
    """Those that move a quantity this way; and all, if it might turn negative."""
    terms = _terms(wire.expression(data))
    outline.locks.update([(x, way if k > 0 else -way) for x, k in terms.items()])
    if _bounds(outline, data)[0] < 0:
        _lock(outline, terms)


def _bounds(outline: Outline, data: bytes) -> tuple[int, int]:
    message, spans = wire.expression(data), outline.spans
    ends = [(k * spans[x][0][0], k * spans[x][-1][1]) for x, k in _terms(message).items()]
    return message.offset + sum(map(min, ends)), message.offset + sum(map(max, ends))


def _add_maximum(outline: Outline, index: int, target: bytes, arguments: list[list[bytes]]) -> bool:
    """Each argument is a sum of expressions. False unless the target is a plain variable, or its negative."""
    goal = wire.expression(target)
    if not arguments or list(map(abs, (own := _terms(goal)).values())) != [1]:
        return False
    [(x, sign)], sums = own.items(), []
    for argument in arguments:
        messages = list(map(wire.expression, argument))
        terms = _added(chain(*[_terms(message).items() for message in messages]))
        sums.append((terms, sum([message.offset for message in messages]) - goal.offset))
    outline.maxima[index] = Maximum(x, int(sign), sums)
    return True


def _count_settings(outline: Outline) -> None:
    """A variable that several equations with switches set to a constant is likely to be one of those."""
    settings = (t for t in outline.sums.values() if t.literals and len(t.terms) == 1 and t.is_equation)
    for x, count in Counter([next(iter(total.terms)) for total in settings]).items():
        if count > 1:
            outline.sizes[x] = min(outline.sizes[x], count)
