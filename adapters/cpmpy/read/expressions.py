"""CPMpy's expressions as our trees and global constraints.

CPMpy has the relational semantics: a division by zero, or an index out of range, makes the nearest
Boolean expression around it false. So each term is read as a total one, with conditions for that expression.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import combinations, pairwise
from typing import Any

import numpy as np
from cpmpy.expressions.core import BoolVal, Expression
from cpmpy.expressions.variables import NegBoolView, _BoolVarImpl, _IntVarImpl

from strongprop.errors import StrongpropError
from strongprop.expressions import Call, Node, Var, call
from strongprop.expressions import global_constraints as ours
from strongprop.expressions.building import NESTING, ModelBuilder
from strongprop.expressions.global_constraints.base import every, some, total, within
from strongprop.expressions.safening import safened
from strongprop.expressions.wide import MOST_VALUES
from strongprop.limits import WorkBudget
from strongprop.model.domain import LARGEST_INTEGER

from ..params import CPMPY

Conjunct = Node | ours.GlobalConstraint

_COMPARISONS = {"==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
_CONNECTIVES = {"and": "and", "or": "or", "->": "imp", "not": "not"}
_ARITHMETIC = {"sum": "add", "sub": "sub", "-": "neg"}
_FUNCTIONS = {"Minimum": "min", "Maximum": "max", "Abs": "abs", "Multiplication": "mul", "Power": "pow"}
_PARTIAL_FUNCTIONS = {"Division": "div", "Modulo": "mod"}  # both round towards zero, as ours do
_ORDERS = {"Increasing": "le", "IncreasingStrict": "lt", "Decreasing": "ge", "DecreasingStrict": "gt"}
_LEX_ORDERS = {"LexLess": "lt", "LexChainLess": "lt", "LexLessEq": "le", "LexChainLessEq": "le"}


class LeftToHost(StrongpropError):
    """The constraint is not read, and passes through as it is."""


def kind_of(expression: Any) -> str:
    """The name of its class, if that is one of CPMpy's. A user's subclass may mean something else."""
    kind: type = type(expression)
    return _name_of(kind)


@cache
def _name_of(kind: type) -> str:
    return kind.__name__ if kind.__module__.startswith("cpmpy.") else ""


def items_of(listed: Any) -> Sequence[Any]:
    """A list, or an array of any shape, as a flat list of Python's values."""
    return np.asarray(listed).ravel().tolist() if isinstance(listed, np.ndarray) else list(listed)


class TermReader:
    """Reads the terms of one constraint at a time. A term that is no tree gets an auxiliary variable."""

    def __init__(
        self, builder: ModelBuilder, listed: Mapping[str, Sequence[int]], budget: WorkBudget
    ) -> None:
        """`listed` has, by name, the only values that some variables can take."""
        self._builder, self._listed, self._budget = builder, listed, budget
        self._paid: set[range] = set()
        self.variables: dict[int, Any] = {}  # CPMpy's, by our numbers
        self.definitions: list[Conjunct] = []  # of auxiliaries; total, so they are facts in any context
        self._terms: dict[str, Var] = {}  # CPMpy too knows a variable by its name
        self._conditions: list[Node] = []
        self._depth = 0

    @contextmanager
    def boolean_context(self) -> Iterator[list[Node]]:
        """Gives the conditions under which the terms that are read meanwhile are defined."""
        outer, self._conditions = self._conditions, []
        try:
            yield self._conditions
        finally:
            self._conditions = outer

    def conjuncts(self, expression: Any) -> list[Conjunct]:
        """What together says the same as a Boolean expression."""
        with self.boolean_context() as conditions:
            stated = self._stated(expression)
        return [*conditions, *stated]

    def terms(self, listed: Any) -> list[Node]:
        return list(map(self.term, items_of(listed)))

    def plain_variables(self, listed: Any) -> tuple[int, ...]:
        """Their numbers; nothing unless all are variables. It is the quick way for most tables."""
        if set(map(type, listed)) <= {_IntVarImpl, _BoolVarImpl}:
            return tuple([(self._terms.get(x.name) or self._declare(x)).number for x in listed])
        return ()

    def term(self, expression: Any) -> Node:
        kind = type(expression)
        if kind is _IntVarImpl or kind is _BoolVarImpl:
            return self._terms.get(expression.name) or self._declare(expression)
        if kind is NegBoolView:
            return call("sub", 1, self.term(expression._bv))
        if isinstance(expression, int | np.integer | np.bool_ | BoolVal):
            return _small(int(expression))
        if not isinstance(expression, Expression) or 2 * self._depth > NESTING.most:
            raise LeftToHost
        self._depth += 1
        try:
            return self._truth(expression) if expression.is_bool() else self._number(expression)
        finally:
            self._depth -= 1

    def variable(self, term: Node) -> int:
        """One that equals the term."""
        if isinstance(term, Var):
            return term.number
        result = self._auxiliary(self._builder.values(term))
        if isinstance(term, Call):
            self.definitions.append(call("eq", result, term))
        return result.number

    def _declare(self, variable: Any) -> Var:
        bounds = range(2) if variable.is_bool() else range(_small(variable.lb), _small(variable.ub) + 1)
        values = self._listed.get(variable.name, bounds)
        x = self._builder.model.add_variable(variable.name, self._paid_for(values))
        self.variables[x], self._terms[variable.name] = variable, Var(x)
        return Var(x)

    def _auxiliary(self, values: Sequence[int]) -> Var:
        model = self._builder.model
        return Var(model.add_variable(("auxiliary", len(model.names)), self._paid_for(values), True))

    def _paid_for(self, values: Sequence[int]) -> Sequence[int]:
        """The engine lists each distinct domain, where a host keeps two bounds."""
        if isinstance(values, range) and values not in self._paid:
            if len(values) > MOST_VALUES or not self._budget.pay(CPMPY.work_per_value * len(values)):
                raise LeftToHost
            self._paid.add(values)
        return values

    def _truth(self, expression: Any) -> Node:
        truths: list[Node] = []
        for conjunct in self.conjuncts(expression):
            if isinstance(conjunct, ours.GlobalConstraint):
                with self._builder.reifying(truths):
                    self._builder.post(conjunct)
            else:
                truths.append(conjunct)
        return every(truths)

    def _number(self, expression: Any) -> Node:
        kind, args = kind_of(expression), expression.args
        if kind in _FUNCTIONS:
            return call(_FUNCTIONS[kind], *self.terms(args))
        if kind in _PARTIAL_FUNCTIONS:
            node = call(_PARTIAL_FUNCTIONS[kind], *self.terms(args))
            value, defined = safened(node, self._builder.range_of)
            self._conditions += [] if defined == 1 else [defined]
            return value
        match kind:
            case "Operator" if expression.name == "wsum":
                return total(call("mul", k, term) for k, term in zip(*map(self.terms, args)))
            case "Operator":
                return call(_ARITHMETIC[expression.name], *self.terms(args))
            case "Element" | "NDElement":
                return self._cell(expression)
            case "Count":
                return ours.count_of(self.terms(args[0]), self.term(args[1]), self._builder)
            case "Among":
                values = self._distinct(args[1])
                return total(call("in", term, *values) for term in self.terms(args[0]))
            case "NValue" if args:
                return ours.distinct_count(self.terms(args), [], self._builder)
            case "NValueExcept" if len(args[0]):
                return ours.distinct_count(self.terms(args[0]), [self.term(args[1])], self._builder)
            case "IfThenElseNum":
                return call("if", *self.terms(args))
        raise LeftToHost

    def element(self, expression: Any, value: Node) -> ours.Element:
        """As a constraint, which an index out of range breaks."""
        array, *indices = expression.args
        axes = list(map(range, array.shape if len(indices) > 1 else [len(array)]))
        return ours.Element(self.terms(indices), axes, self.terms(array), ours.Condition("eq", [value]))

    def _cell(self, expression: Any) -> Node:
        stated, indices = self.element(expression, 0), []
        for index, axis in zip(stated.indices, stated.axes):
            low, high = self._builder.bounds(index)
            if low < 0 or high >= len(axis):
                self._conditions.append(within(index, axis))
                index = call("max", 0, call("min", index, axis[-1]))
            indices.append(index)
        lows, highs = zip(*map(self._builder.bounds, stated.cells))
        result = self._auxiliary(sorted(set(lows)) if lows == highs else range(min(lows), max(highs) + 1))
        self.definitions.append(
            ours.Element(indices, stated.axes, stated.cells, ours.Condition("eq", [result]))
        )
        return result

    def _stated(self, expression: Any) -> Sequence[Conjunct]:
        if isinstance(expression, _BoolVarImpl | BoolVal):
            return [call("ge", self.term(expression), 1)]
        kind, args = kind_of(expression), expression.args
        if kind == "Comparison":
            return [call(_COMPARISONS[expression.name], self.term(args[0]), self.term(args[1]))]
        if kind == "Operator":
            return [call(_CONNECTIVES[expression.name], *self.terms(args))]
        if kind in _ORDERS:
            return [call(_ORDERS[kind], *pair) for pair in pairwise(self.terms(args))]
        if kind in _LEX_ORDERS and len(args[0]):
            return [ours.Lex(list(map(self.terms, args)), _LEX_ORDERS[kind])]
        return self._global(expression, kind, args)

    def _global(self, expression: Any, kind: str, args: Any) -> Sequence[Conjunct]:
        match kind:
            case "AllDifferent" if len(args) > 1:
                return [call("ne", *self.terms(args))]
            case "AllEqual" if len(args) > 1:
                return [call("eq", *pair) for pair in pairwise(self.terms(args))]
            case "AllDifferentExceptN" | "AllDifferentExcept0":
                return [ours.AllDifferentExcept(self.terms(args[0]), self._integers(args[1]))]
            case "AllEqualExceptN":
                excepted = self._integers(args[1])
                return [
                    call("or", call("eq", a, b), call("in", a, *excepted), call("in", b, *excepted))
                    for a, b in combinations(self.terms(args[0]), 2)
                ]
            case "InDomain" | "NotInDomain":
                return [
                    call("in" if kind == "InDomain" else "notin", self.term(args[0]), *self.terms(args[1]))
                ]
            case "Xor" if args:
                return [call("xor", *self.terms(args))]
            case "IfThenElse":
                condition, then, otherwise = self.terms(args)
                return [call("imp", condition, then), call("or", condition, otherwise)]
            case "Table" | "ShortTable" | "NegativeTable":
                matched = self._matches_a_row(self.terms(args[0]), args[1].tolist())
                return [call("not", matched) if kind == "NegativeTable" else matched]
            case "Regular" | "MDD":
                return [ours.Regular(self.terms(args[0]), _automaton(expression))]
            case "Circuit":
                return [ours.Circuit(self.terms(args), range(len(args)), len(args))]
            case "Inverse" if len(args[0]):
                places = range(len(args[0]))
                return [ours.Channel(self.terms(args[0]), places, self.terms(args[1]), places)]
            case "Precedence":
                return [ours.Precedence(self.terms(args[0]), self._distinct(args[1]), covered=False)]
            case "GlobalCardinalityCount":
                occurs = [ours.Condition("eq", [count]) for count in self.terms(args[2])]
                values = self._distinct(args[1])
                return [ours.Cardinality(self.terms(args[0]), values, occurs, expression.closed)]
            case "NoOverlap" if len(args[0]):
                starts, lengths, sound = self._tasks(*args)
                return [*sound, ours.NoOverlap([[a] for a in starts], [[k] for k in lengths], True)]
            case "Cumulative" if len(args[0]):
                starts, lengths, sound = self._tasks(*args[:-2])
                heights, capacity = self.terms(args[-2]), ours.Condition("le", [self.term(args[-1])])
                return [*sound, *self._natural(heights), ours.Cumulative(starts, lengths, heights, capacity)]
        raise LeftToHost

    def _matches_a_row(self, terms: Sequence[Node], rows: list[list[Any]]) -> Node:
        if len(terms) * len(rows) > CPMPY.most_nested_cells:
            raise LeftToHost
        return some(
            every(call("eq", term, self.term(a)) for term, a in zip(terms, row) if a != "*") for row in rows
        )

    def _tasks(self, starts: Any, lengths: Any, ends: Any = ()) -> tuple[list[Node], list[Node], list[Node]]:
        """The starts, the lengths, and what CPMpy requires of each task."""
        starts, lengths, ends = map(self.terms, (starts, lengths, ends))
        ending = [call("eq", call("add", a, k), end) for a, k, end in zip(starts, lengths, ends)]
        return starts, lengths, [*ending, *self._natural(lengths)]

    def _natural(self, terms: Sequence[Node]) -> list[Node]:
        return [call("ge", term, 0) for term in terms if self._builder.bounds(term)[0] < 0]

    def _integers(self, listed: Any) -> list[int]:
        integers = [term for term in self.terms(listed) if isinstance(term, int)]
        if len(integers) < len(listed):
            raise LeftToHost
        return integers

    def _distinct(self, listed: Any) -> list[int]:
        """On a repeated value, CPMpy's definitions and decompositions disagree."""
        if len(set(integers := self._integers(listed))) < len(integers):
            raise LeftToHost
        return integers


def _small(integer: int) -> int:
    if 2 * abs(integer) > LARGEST_INTEGER:
        raise LeftToHost
    return integer


def _automaton(expression: Any) -> ours.Automaton:
    if kind_of(expression) == "MDD":
        start, accepting = expression.root_node, list(expression.levels)
        arcs = [(a, letter, b) for a, leaving in expression.mapping.items() for letter, b in leaving.items()]
    else:
        _, arcs, start, accepting = expression.args
        if len(set(map(tuple, arcs))) > len(expression.trans_dict):  # hosts differ on what that means
            raise LeftToHost
    transitions = [(repr(a), ours.Condition("eq", [int(letter)]), repr(b)) for a, letter, b in arcs]
    return ours.Automaton(transitions, [repr(start)], map(repr, accepting))
