"""A model restated without the constraints under which CP-SAT 9.15 misses or invents solutions, or aborts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations, zip_longest
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from ..proto import wire, wrapper
from ..proto.wire import Message
from ..read.variables import pairs


def restated(model: cp_model.CpModel, as_facts: bool = False) -> cp_model.CpModel:
    """A copy with the same solutions. Its further variables come last, and the model's own decide them.

    With `as_facts`, it has no objective, hint or strategy, and the assumptions are constraints.
    """
    copy: Any = model.clone()
    proto = wire.read(model)
    decomposition = _Decomposition(copy, proto)
    if as_facts:
        copy.clear_hints()
        copy.clear_assumptions()
        wrapper.clear_objective(copy)
        wrapper.refill(copy.proto.search_strategy, ())
        for reference in proto.assumptions:
            _clause(copy, [reference])
        if proto.objective.domain:
            within = cp_model.Domain.from_intervals(list(map(list, pairs(proto.objective.domain))))
            copy.add_linear_expression_in_domain(decomposition.sum(proto.objective), within)
    for index, constraint in enumerate(() if wire.has_unknown_fields(model) else proto.constraints):
        if decomposition.replaces(constraint):
            wrapper.blank(copy, index)
    return copy  # type: ignore[no-any-return]


class _Task(NamedTuple):
    """An interval."""

    start: Any
    end: Any
    present: Sequence[int]


class _Decomposition:
    """Adds to a model what some constraints of its proto say, in sums, clauses and tables."""

    def __init__(self, model: cp_model.CpModel, proto: Message) -> None:
        self._model, self._proto = model, proto

    def replaces(self, constraint: Message) -> bool:
        kind, when = wire.kind_of(constraint) or "", constraint.enforcement_literal[:]
        message: Message = getattr(constraint, kind, None)
        if kind == "automaton":
            self._automaton(message, when)
        elif kind == "reservoir" and (when or message.active_literals):
            self._reservoir(message, when)
        elif kind in ("int_prod", "int_div", "int_mod") and when:
            self._arithmetic(kind, message, when)
        elif kind == "no_overlap" and when:
            self._no_overlap([self._tasks(message.intervals)], when)
        elif kind == "no_overlap_2d":
            axes = [self._tasks(message.x_intervals), self._tasks(message.y_intervals)]
            if not when and not any(task.present for tasks in axes for task in tasks):
                return False
            self._no_overlap(axes, when)
        elif kind == "cumulative":
            tasks = self._tasks(message.intervals)
            if not when and not any(task.present for task in tasks):
                return False
            self._cumulative(message, tasks, when)
        else:
            return False
        return True

    def sum(self, message: Message) -> Any:
        return sum(k * self._variable(index) for index, k in zip(message.vars, message.coeffs))

    def _automaton(self, message: Message, when: Sequence[int]) -> None:
        """A table for each step."""
        model, start = self._model, message.starting_state
        moves = list(zip(message.transition_tail, message.transition_label, message.transition_head))
        states = cp_model.Domain.from_values([start, *message.transition_head])
        state = model.new_int_var(start, start, "")
        for label in (*map(self._expression, message.exprs), *map(self._variable, message.vars)):
            before, state = state, model.new_int_var_from_domain(states, "")
            _enforce(model.add_allowed_assignments([before, label, state], moves), when)
            for reference in when:
                _enforce(model.add(state == start), [~reference])
        _enforce(model.add_allowed_assignments([state], [[final] for final in message.final_states]), when)

    def _arithmetic(self, kind: str, message: Message, when: Sequence[int]) -> None:
        """The result is always worked out, and only its equality with the target is enforced."""
        model, operands = self._model, list(map(self._expression, message.exprs))
        most = math.prod(map(self._magnitude, message.exprs if kind == "int_prod" else message.exprs[:1]))
        result = model.new_int_var(-most, most, "")
        if kind == "int_prod":
            model.add_multiplication_equality(result, operands)
        else:
            (model.add_division_equality if kind == "int_div" else model.add_modulo_equality)(
                result, *operands
            )
        _enforce(model.add(result == self._expression(message.target)), when)

    def _reservoir(self, message: Message, when: Sequence[int]) -> None:
        """The level at the time of each event, as a sum of the changes that have come by then."""
        times = list(map(self._expression, message.time_exprs))
        events = list(zip_longest(times, message.level_changes, message.active_literals))
        for now in times:
            level = sum(
                self._term(change, [self._is_at_most(time, now), *([] if active is None else [active])])
                for time, change, active in events
            )
            _enforce(self._model.add_linear_constraint(level, message.min_level, message.max_level), when)

    def _no_overlap(self, axes: Sequence[Sequence[_Task]], when: Sequence[int]) -> None:
        """Of two boxes that are present, one ends before the other starts, along some axis."""
        for one, other in combinations(zip(*axes), 2):
            absent = [~literal for task in (*one, *other) for literal in task.present]
            apart = [self._is_at_most(a.end, b.start) for a, b in (*zip(one, other), *zip(other, one))]
            _enforce(_clause(self._model, absent + apart), when)

    def _cumulative(self, message: Message, tasks: Sequence[_Task], when: Sequence[int]) -> None:
        """The load at the start of each task, as a sum of the demands of those that run then."""
        capacity = self._expression(message.capacity or b"")
        _enforce(self._model.add(capacity >= 0), when)
        for now in tasks:
            load = sum(
                self._term(
                    demand,
                    [
                        *task.present,
                        self._is_at_most(task.start, now.start),
                        ~self._is_at_most(task.end, now.start),
                    ],
                )
                for task, demand in zip(tasks, message.demands)
            )
            _enforce(self._model.add(load <= capacity), [*when, *now.present])

    def _tasks(self, indices: Sequence[int]) -> list[_Task]:
        constraints = map(self._proto.constraints.__getitem__, indices)
        return [
            _Task(
                self._expression(c.interval.start), self._expression(c.interval.end), c.enforcement_literal[:]
            )
            for c in constraints
        ]

    def _is_at_most(self, left: Any, right: Any) -> int:
        """A new literal."""
        holds = self._model.new_bool_var("")
        self._model.add(left <= right).only_enforce_if(holds)
        self._model.add(left > right).only_enforce_if(~holds)
        return int(holds.index)

    def _term(self, data: bytes, literals: Sequence[int]) -> Any:
        """A new variable: the expression if all the literals are true, and else 0."""
        term = self._model.new_int_var(-(most := self._magnitude(data)), most, "")
        _enforce(self._model.add(term == self._expression(data)), literals)
        for reference in literals:
            _enforce(self._model.add(term == 0), [~reference])
        return term

    def _variable(self, index: int) -> Any:
        variable = self._model.get_int_var_from_proto_index(max(index, ~index))
        return variable if index >= 0 else -variable

    def _expression(self, data: bytes) -> Any:
        message = wire.expression(data)
        return self.sum(message) + message.offset

    def _magnitude(self, data: bytes) -> int:
        message = wire.expression(data)
        ends = [message.offset + sign * wrapper.least_sum(self._proto, message, sign) for sign in (1, -1)]
        return int(max(map(abs, ends)))


def _enforce(constraint: Any, when: Sequence[int]) -> None:
    constraint.proto.enforcement_literal.extend(when)


def _clause(model: cp_model.CpModel, literals: Sequence[int]) -> Any:
    clause = model.add_bool_or([])
    clause.proto.bool_or.literals.extend(literals)
    return clause
