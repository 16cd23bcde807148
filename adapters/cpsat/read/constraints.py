"""From a CP-SAT model to the engine's. Each constraint is read exactly, or not at all."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np

from strongprop.expressions import (
    Affine,
    Enforcement,
    Node,
    Var,
    abstract,
    call,
    guarded,
    post_predicate,
    post_sum,
    post_table,
    post_within,
    select,
)
from strongprop.limits import Stopped, WorkBudget
from strongprop.model.constraints import Objective
from strongprop.model.indexed import Model
from strongprop.presolve.source import Reading

from ..params import TRANSLATION
from ..proto import wire
from ..proto.wire import Message
from .tables import Site, TableReader
from .templates import SHORT_KINDS, Templates
from .variables import (
    LARGEST_DOMAIN,
    LARGEST_VALUE,
    Unread,
    VariableMap,
    pairs,
)


@dataclass
class ProtoReading(Reading):
    """With what it takes to write the result back."""

    sites: dict[int, Site] = field(default_factory=dict)
    narrowed: set[int] = field(default_factory=set)  # vast variables, read with just a column's values


class ProtoReader:
    """Reads the chosen constraints into `model`. Each kind has a method of its name."""

    def __init__(self, proto: Message, budget: WorkBudget | None = None) -> None:
        """A constraint that the budget cannot pay for is left unread."""
        self._budget = budget or WorkBudget()
        self.proto, self.model = proto, Model()
        self.variables = VariableMap(proto, self.model, self._budget)
        self.sites: dict[int, Site] = {}
        self.positions: dict[int, range] = {}  # the engine's constraints for each one that was read
        self._tables = TableReader(self.model, self.variables)
        self._templates = Templates(self.model, self.variables)
        self._constant = cache(_constant)
        self._objective_domain_is_read = not proto.objective.domain

    @staticmethod
    def knows(kind: str | None) -> bool:
        """Whether constraints of this kind are read, unless they are too large."""
        return kind in (None, "table") or kind in _READERS

    @property
    def is_exact(self) -> bool:
        """Whether each of our solutions extends to one of the model."""
        return len(self.positions) == len(self.proto.constraints) and self._objective_domain_is_read

    @property
    def has_the_objective(self) -> bool:
        """Also true if there is none."""
        stated = self.proto.HasField("objective") or self.proto.HasField("floating_point_objective")
        return self.model.objective is not None or not stated

    def reading(self) -> ProtoReading:
        assumed, proto = self.read_assumptions(), self.proto
        may_search = assumed is not None and self.has_the_objective and not proto.search_strategy
        return ProtoReading(
            self.model,
            self.variables.index_of,
            self.positions,
            unread=len(proto.constraints) - len(self.positions) + (not self._objective_domain_is_read),
            may_search=may_search and bool(self.positions),
            hints=self.hinted_positions(),
            assumed=assumed or (),
            decode=self.values,
            sites=self.sites,
            narrowed=self.variables.narrowed,
        )

    def read(self, indices: Iterable[int]) -> None:
        """As many as there is time for."""
        constraints, ours = self.proto.constraints, self.model.constraints
        for index in indices:
            try:
                self._budget.clock.check()
            except Stopped:
                return
            start, helpers = len(ours), len(self.model.domains)
            self.variables.decomposer.forget_helpers()
            try:
                self._read(index, constraints[index])
                self.variables.pay_for_widths(ours[start:])
                self.positions[index] = range(start, len(ours))
            except Unread:
                self.variables.discard(start, helpers)
                self.sites.pop(index, None)

    def take_in_vast_variables(self, indices: Sequence[int]) -> None:
        """A vast variable is often just a table's column or a sum's name, such as a price or a total."""
        if all(not v.domain or v.domain[-1] - v.domain[0] < LARGEST_DOMAIN for v in self.proto.variables):
            return
        in_force = [c for c in map(self.proto.constraints.__getitem__, indices) if not c.enforcement_literal]
        for constraint in in_force:
            if constraint.HasField("table") and not constraint.table.negated and self._budget.clock.remaining:
                self._tables.narrow_vast_columns(constraint.table)
        for constraint in in_force:
            if constraint.HasField("linear"):
                with suppress(Unread):
                    self._define_by(constraint.linear)

    def read_objective(self) -> None:
        """CP-SAT stores every integer objective as one to minimise."""
        objective = self.proto.objective
        with suppress(Unread):
            self.variables.pay_for_unknown(objective.vars[:])
            total = self.variables.sum(objective)
            self.variables.bounds(total)
            self.variables.pay_for_width(x for x, _ in total.terms)
            if objective.domain:
                post_within(self.model, total, pairs(objective.domain))
                self._objective_domain_is_read = True
            self.model.objective = Objective(
                tuple(x for x, _ in total.terms), tuple(k for _, k in total.terms)
            )

    def read_assumptions(self) -> list[tuple[int, int]] | None:
        """Variables with the positions that the assumptions give them; None if one is false already."""
        assumed = []
        for reference in self.proto.assumptions:
            x, value = self.variables.switch(reference)
            if value not in self.variables.values(x):
                return None
            assumed.append((x, self.variables.values(x).index(value)))
        return assumed

    def hinted_positions(self) -> list[int]:
        """For each of our variables, where the user's hint lies in its domain, or -1."""
        hints = dict(zip(self.proto.solution_hint.vars, self.proto.solution_hint.values))
        positions = [-1] * len(self.model.domains)
        for x, index in self.variables.index_of.items() if hints else ():
            if index in hints:
                positions[x] = next(iter(self.model.domains[x].positions_of(hints[index])), -1)
        return positions

    def values(self, solution: Sequence[int]) -> dict[int, int]:
        """A solution of ours, by CP-SAT's variable indices."""
        index_of = self.variables.index_of
        if not self.is_exact:  # what only unread constraints bind is for CP-SAT to choose
            bound = set(self.model.objective.scope if self.model.objective else ())
            bound.update(*(c.scope for c in self.model.constraints))
            index_of = {x: index for x, index in index_of.items() if x in bound}
        values = {index: self.variables.values(x)[solution[x]] for x, index in index_of.items()}
        return values | {index: self.variables.value_in(index, solution) for index in self.variables.defined}

    def _define_by(self, linear: Message) -> None:
        self.variables.require_time_for(linear.vars)
        terms, ends = list(zip(linear.vars, linear.coeffs)), list(linear.domain)
        vast = [(index, k) for index, k in terms if index < 0 or self.variables.is_vast(index)]
        if (
            len(vast) == 1
            and vast[0][0] >= 0
            and abs(vast[0][1]) == 1
            and len(ends) == 2
            and ends[0] == ends[1]
        ):
            [(defined, sign)] = vast
            others = [(self.variables.at(index), -sign * k) for index, k in terms if index != defined]
            definition = Affine.sum(others, sign * ends[0])
            self.variables.bounds(definition)
            post_within(self.model, definition, pairs(self.proto.variables[defined].domain))
            self.variables.define(defined, definition)

    def _read(self, index: int, constraint: Message) -> None:
        kind = constraint.WhichOneof("constraint")
        if kind is None:
            return
        if not self.knows(kind):
            raise Unread
        if kind in SHORT_KINDS:
            self._templates.read(constraint, kind, self._read_kind)
        elif site := self._read_kind(constraint, kind):
            self.sites[index] = site

    def _read_kind(self, constraint: Message, kind: str) -> Site | None:
        when = []
        for x, on in map(self.variables.switch, constraint.enforcement_literal[:]):
            if on not in (values := self.variables.values(x)):
                return None
            if len(values) > 1:
                when.append((x, on))
        if kind == "table":
            return self._tables.read(constraint.table, when)
        _READERS[kind](self, getattr(constraint, kind), when)
        return None

    def _operands(self, expressions: Sequence[bytes], indices: Sequence[int] = ()) -> list[Affine]:
        """Some constraints have an older field of plain variables beside their expressions."""
        self.variables.require_time_for(expressions or indices)
        return [*map(self.variables.expression, expressions), *map(self.variables.at, indices)]

    def _trees(self, operands: Sequence[Affine]) -> list[Node]:
        for each in operands:
            self.variables.bounds(each)
        return [each.tree for each in operands]

    def _literals(self, message: Message) -> list[Affine]:
        self.variables.require_time_for(message.literals)
        return list(map(self.variables.literal, message.literals))

    def _count(self, message: Message, lower: float, upper: float, when: Enforcement) -> None:
        true = Affine.sum((literal, 1) for literal in self._literals(message))
        post_sum(self.model, true, lower, upper, when)

    def _bool_or(self, message: Message, when: Enforcement) -> None:
        self.variables.require_time_for(message.literals)
        literals = list(map(self.variables.switch, message.literals))
        row = np.array([[1 - on for _, on in literals]], dtype=np.int64)
        post_table(self.model, tuple([x for x, _ in literals]), row, when, allowed=False)

    def _bool_and(self, message: Message, when: Enforcement) -> None:
        self._count(message, len(message.literals), math.inf, when)

    def _at_most_one(self, message: Message, when: Enforcement) -> None:
        self._count(message, 0, 1, when)

    def _exactly_one(self, message: Message, when: Enforcement) -> None:
        self._count(message, 1, 1, when)

    def _bool_xor(self, message: Message, when: Enforcement) -> None:
        literals = [literal.tree for literal in self._literals(message)]
        post_predicate(self.model, call("xor", 0, *literals), when)

    def _linear(self, message: Message, when: Enforcement) -> None:
        least, most = self.variables.bounds(total := self.variables.sum(message))
        spans = [
            (max(low, least), min(high, most))
            for low, high in pairs(message.domain)
            if low <= most and high >= least
        ]
        if not (
            self._tables.read_condition(total, spans, when) or self._tables.read_equality(total, spans, when)
        ):
            post_within(self.model, total, spans, when)

    def _all_diff(self, message: Message, when: Enforcement) -> None:
        if len(operands := self._operands(message.exprs)) < 2:
            return
        if when:
            post_predicate(self.model, call("ne", *self._trees(operands)), when)
        else:
            self.model.add_all_different(tuple(map(self.variables.equal_to, operands)))

    def _lin_max(self, message: Message, when: Enforcement) -> None:
        target, *operands = self._operands([message.target, *message.exprs])
        for operand in operands:
            self.variables.bounds(excess := Affine.sum([(target, 1), (operand, -1)]))
            post_sum(self.model, excess, 0, math.inf, when)
        post_predicate(self.model, call("in", *self._trees([target, *operands])), when)

    def _arithmetic(self, message: Message, when: Enforcement, operator: str) -> None:
        operands = self._operands([message.target, *message.exprs])
        if math.prod(1 + max(map(abs, self.variables.bounds(each))) for each in operands) > LARGEST_VALUE:
            raise Unread
        target, *arguments = self._trees(operands)
        node = call("eq", target, call(operator, *arguments or [1]))
        start, helpers = len(self.model.constraints), len(self.model.domains)
        try:
            self.variables.decomposer.post(*abstract(guarded(node, when)))
        except Unread:  # its pieces cost too much
            self.variables.discard(start, helpers)
            post_predicate(self.model, node, when)

    def _element(self, message: Message, when: Enforcement) -> None:
        if self._read_lookup(message, when):
            return
        if message.exprs:
            index, target, *items = self._operands(
                [message.linear_index, message.linear_target, *message.exprs]
            )
        else:
            index, target, *items = self._operands((), [message.index, message.target, *message.vars])
        if not items:
            raise Unread
        self._select(index, items, target, when)

    def _read_lookup(self, message: Message, when: Enforcement) -> bool:
        """An element on constants is a table: of the index's own variables, if it flattens a matrix."""
        constants = list(map(self._constant, message.exprs[:]))
        if not constants or None in constants:
            return False
        index, target = self._operands([message.linear_index, message.linear_target])
        scope = [x for x, _ in index.terms]
        if not scope or math.prod([len(self.variables.values(x)) for x in scope]) > 4 * len(constants):
            scope = [self.variables.equal_to(index)]
            index = Affine(((scope[0], 1),))
        self.variables.bounds(index)
        axes: list[Any] = [self.model.domains[x].integers for x in scope]
        self.variables.pay(TRANSLATION.work_per_cell * math.prod(map(len, axes)) * (len(scope) + 1))
        cells = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(scope))
        places = cells @ np.array([k for _, k in index.terms]) + index.offset
        inside = (places >= 0) & (places < len(constants))
        rows = np.column_stack([cells[inside], np.array(constants, dtype=np.int64)[places[inside]]])
        post_table(self.model, (*scope, self.variables.equal_to(target)), rows, when)
        return True

    def _select(self, index: Affine, items: Sequence[Affine], target: Affine, when: Enforcement) -> None:
        self.variables.pay(TRANSLATION.work_per_value * len(items))
        atoms: list[Node] = [
            Var(self.variables.equal_to(a)) if a.terms else self.variables.bounds(a)[0]
            for a in (index, target, *items)
        ]
        cells: dict[tuple[int, ...], Node] = {(i,): item for i, item in enumerate(atoms[2:])}
        select(self.variables.decomposer, atoms[:1], cells, atoms[1], when, expect=_leave_unread)

    def _inverse(self, message: Message, when: Enforcement) -> None:
        direct, inverse = self._operands((), message.f_direct), self._operands((), message.f_inverse)
        # Each variable is the index of an element constraint on all those of the other side.
        self.variables.pay(2 * len(direct) ** 2 * TRANSLATION.work_per_item)
        for one_way, back in ((direct, inverse), (inverse, direct)):
            for i, image in enumerate(one_way):
                self._select(image, back, Affine((), i), when)

    def _automaton(self, message: Message, when: Enforcement) -> None:
        """A state variable between each two labels."""
        labels = self._operands(message.exprs, message.vars)
        moves = np.array(
            [message.transition_tail, message.transition_label, message.transition_head], dtype=np.int64
        )
        states = sorted({message.starting_state, *moves[0].tolist(), *moves[2].tolist()})
        finals = sorted(set(message.final_states).intersection(states))
        if (
            not labels
            or not finals
            or max(-states[0], states[-1], -int(moves.min(initial=0))) > LARGEST_VALUE
        ):
            raise Unread
        self.variables.pay(
            len(labels) * (TRANSLATION.work_per_cell * moves.size + TRANSLATION.work_per_value * len(states))
        )
        cells, before = np.ascontiguousarray(moves.T), self.variables.auxiliary([message.starting_state])
        for step, label in enumerate(labels, 1):
            self.variables.pay(TRANSLATION.work_per_item)
            after = self.variables.auxiliary(finals if step == len(labels) else states)
            post_table(self.model, (before, self.variables.equal_to(label), after), cells, when)
            for x, on in when:  # a helper must have one value also where the automaton is not in force
                post_table(self.model, (after,), np.array([self.variables.values(after)[:1]]), [(x, 1 - on)])
            before = after


def _constant(data: bytes) -> int | None:
    message = wire.expression(data)
    return None if message.vars or abs(message.offset) > LARGEST_VALUE else int(message.offset)


def _leave_unread(clauses: int) -> None:
    raise Unread


_READERS: dict[str, Callable[[ProtoReader, Message, Enforcement], None]] = {
    "bool_or": ProtoReader._bool_or,
    "bool_and": ProtoReader._bool_and,
    "at_most_one": ProtoReader._at_most_one,
    "exactly_one": ProtoReader._exactly_one,
    "bool_xor": ProtoReader._bool_xor,
    "linear": ProtoReader._linear,
    "all_diff": ProtoReader._all_diff,
    "lin_max": ProtoReader._lin_max,
    "int_prod": partial(ProtoReader._arithmetic, operator="mul"),
    "int_div": partial(ProtoReader._arithmetic, operator="div"),
    "int_mod": partial(ProtoReader._arithmetic, operator="mod"),
    "element": ProtoReader._element,
    "inverse": ProtoReader._inverse,
    "automaton": ProtoReader._automaton,
}
