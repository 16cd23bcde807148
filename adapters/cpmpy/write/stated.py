"""A model of ours, such as a file's, as a CPMpy model."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

import cpmpy as cp
import numpy as np
from cpmpy.expressions.core import Operator
from cpmpy.expressions.utils import get_bounds
from cpmpy.transformations.get_variables import get_variables
from numpy.typing import NDArray

from strongprop.errors import InputError, LimitError
from strongprop.expressions import COMPARISONS, OPERATORS, Affine, Call, Formula, Node, Var, call
from strongprop.expressions.global_constraints import Circuit, Cumulative, GlobalConstraint, NoOverlap, Target
from strongprop.expressions.global_constraints.base import Terms
from strongprop.expressions.operators import CONNECTIVES
from strongprop.expressions.safening import safened
from strongprop.expressions.stated import Goal
from strongprop.limits import Clock
from strongprop.model.constraints import AllDifferent, Predicate
from strongprop.model.indexed import Model
from strongprop.presolve.plain import Distinct, PlainModel, Relation, Sum, Tuples

from ..problem import mention


def _power(base: Any, exponent: Any) -> Any:
    """CPMpy's exponent is a constant. Safening has made ours natural."""
    low, high = get_bounds(exponent)
    if low == high:
        return base**low if low else 1
    return cp.sum([(exponent == k) * (base**k if k else 1) for k in range(max(0, low), high + 1)])


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "neg": operator.neg,
    "abs": abs,
    "sqr": lambda a: a * a,
    "add": lambda *terms: cp.sum(terms),
    "sub": operator.sub,
    "mul": lambda *terms: reduce(operator.mul, terms),
    "div": operator.floordiv,  # which in CPMpy rounds towards zero
    "mod": operator.mod,
    "pow": _power,
    "dist": lambda a, b: abs(a - b),
    "min": lambda *terms: cp.Minimum(terms),
    "max": lambda *terms: cp.Maximum(terms),
    "if": lambda c, a, b: (a if c else b) if isinstance(c, int) else _truth(c) * a + ~_truth(c) * b,
    "in": lambda a, *members: cp.any([a == member for member in members]),
    "notin": lambda a, *members: cp.all([a != member for member in members]),
    "not": operator.invert,
    "and": lambda *truths: cp.all(truths),
    "or": lambda *truths: cp.any(truths),
    "xor": lambda *truths: cp.Xor(truths),
    "iff": lambda *truths: cp.all([a == b for a, b in pairwise(truths)]),
    "imp": lambda a, b: a.implies(b),
}


def to_cpmpy(
    source: Model, global_constraints: Iterable[GlobalConstraint], goal: Goal | None, clock: Clock
) -> tuple[Any, list[Any]]:
    """The model, and a variable for each of the source's. The clock may raise `Stopped`."""
    writer, rest = CpmpyWriter(), source.copy()
    for name, domain in zip(source.names, source.domains):
        if not domain.is_integral:
            raise InputError(f"CPMpy needs distinct integers of at most 62 bits, and {name!r} has others")
        is_ascending = isinstance(domain.values, range) and domain.values.step > 0
        writer.helper(domain.values if is_ascending else sorted(map(int, domain.values)))
    variables, rest.constraints = list(writer.variables), []
    if all(domain.size for domain in source.domains):
        for c in source.constraints:
            clock.check()
            if isinstance(c, Predicate) and isinstance(c.function, Formula):
                writer.require(c.function.over(c.scope))
            elif isinstance(c, AllDifferent):
                writer.require(call("ne", *map(Var, c.stated)) if len(c.stated) > 1 else 1)
            else:
                rest.constraints.append(c)
        for constraint in global_constraints:
            clock.check()
            writer.post(constraint)
        if (plain := PlainModel(rest, clock)).left_out:
            raise LimitError("CPMpy can take a constraint here only as a table, and it has too many tuples")
        for _, scope, relation in sorted(plain.constraints(), key=lambda each: each[0]):
            writer.add_relation([variables[x] for x in scope], relation)
    if goal is None and (objective := source.objective) is not None:
        goal = Goal(Affine(tuple(zip(objective.scope, objective.coefficients))).tree, objective.maximize)
    cost = None if goal is None else writer.cost(goal.term)
    used = get_variables(writer.constraints, collect=set())
    model = cp.Model(writer.constraints + mention([x for x in variables if x not in used]))
    if goal is not None:
        model.objective(cost, not goal.maximize)
    return model, variables


class CpmpyWriter(Target):
    """CPMpy as the target of decompositions. The global constraints that most hosts have stay whole."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.constraints: list[Any] = []
        self._domains: list[Sequence[int]] = []

    def domain(self, x: int) -> Sequence[int]:
        return self._domains[x]

    def helper(self, values: Sequence[int]) -> Var:
        low, high = (values[0], values[-1]) if values else (0, 0)
        variable = cp.boolvar() if (low, high) == (0, 1) else cp.intvar(low, high)
        if len(values) <= high - low:
            self.constraints.append(cp.InDomain(variable, list(values)) if values else False)
        self.variables.append(variable)
        self._domains.append(values)
        return Var(len(self.variables) - 1)

    def require(self, node: Node) -> None:
        value, defined = safened(node, self.range_of)
        self.constraints += [_truth(self._expression(each)) for each in (defined, value) if each != 1]

    def name(self, node: Node) -> Node:
        if not isinstance(node, Call):
            return node
        self.require(call("eq", node, named := self.helper(self.values(node))))
        return named

    def cost(self, term: Node) -> Any:
        value, defined = safened(term, self.range_of)
        self.require(defined)
        return _numeric(self._expression(value))

    def table(self, terms: Terms, rows: NDArray[np.int64]) -> None:
        self.constraints.append(cp.Table(self._numbers(terms), rows) if len(rows) else False)

    def select(self, indices: Terms, axes: Sequence[range], cells: Terms, value: Node) -> bool:
        place: Any = 0
        for index, axis in zip(self._numbers(indices), axes):
            self.constraints += [index >= axis[0], index <= axis[-1]]
            place = place * len(axis) + (index - axis[0])
        items = list(map(self._expression, cells))
        self.constraints.append(cp.Element(items, place) == self._expression(value))
        return True

    def post(self, constraint: GlobalConstraint) -> None:
        match constraint:
            case Circuit(successors, nodes, size) if size == len(nodes) > 1:
                self.constraints.append(cp.Circuit([a - nodes[0] for a in self._numbers(successors)]))
            case Cumulative(origins, lengths, heights, condition) if condition.operator == "le" and (
                _are_positive([*lengths, *heights, *condition.operands])
            ):
                starts, [capacity] = self._numbers(origins), condition.operands
                self.constraints.append(cp.Cumulative(starts, list(lengths), None, list(heights), capacity))
            case NoOverlap(boxes, sizes) if all(len(each) == 1 and _are_positive(each) for each in sizes):
                starts = self._numbers([origin for [origin] in boxes])
                self.constraints.append(cp.NoOverlap(starts, [length for [length] in sizes]))
            case _:
                constraint.decompose(self)

    def add_relation(self, variables: list[Any], relation: Relation) -> None:
        assert not isinstance(relation, Distinct)
        stated: Any
        if isinstance(relation, Sum):
            total = Operator("wsum", [relation.coefficients, variables]) if variables else 0
            (least, most), low, high = get_bounds(total), relation.lower, relation.upper
            sides = [total >= low] * (low > least) + [total <= high] * (high < most)
            stated = total == low if low == high else sides
        elif isinstance(relation, Tuples):
            rows = np.array(relation.cells, dtype=np.int64).reshape(-1, len(variables))
            kind = cp.Table if relation.allowed else cp.NegativeTable
            stated = kind(variables, rows) if len(rows) else not relation.allowed
        elif relation.allowed:
            stated = cp.ShortTable(
                variables, [[row.get(i, "*") for i in range(len(variables))] for row in relation.rows]
            )
        else:
            stated = [cp.any([variables[i] != a for i, a in row.items()]) for row in relation.rows]
        self.constraints.append(stated)

    def _numbers(self, terms: Terms) -> list[Any]:
        return [_numeric(self._expression(term)) for term in terms]

    def _expression(self, node: Node) -> Any:
        if not isinstance(node, Call):
            return self.variables[node.number] if isinstance(node, Var) else node
        name, operands = node.name, list(map(self._expression, node.operands))
        if all(isinstance(a, int) for a in operands):
            return int(OPERATORS[name].exact(*operands))
        if name == "ne" and len(operands) > 2:
            return cp.AllDifferent(list(map(_numeric, operands)))
        if name in COMPARISONS:
            return cp.all([getattr(operator, name)(a, b) for a, b in pairwise(operands)])
        return _OPERATIONS[name](*map(_truth, operands) if name in CONNECTIVES else operands)


def _truth(expression: Any) -> Any:
    if isinstance(expression, int):
        return cp.BoolVal(expression)
    return expression if expression.is_bool() else expression != 0


def _numeric(expression: Any) -> Any:
    """Some hosts take neither a constant nor a Boolean as an index, or in a global constraint."""
    if isinstance(expression, int | cp.BoolVal):
        return cp.intvar(int(expression), int(expression))
    return Operator("sum", [expression]) if expression.is_bool() else expression


def _are_positive(terms: Terms) -> bool:
    return all(isinstance(term, int) and term > 0 for term in terms)
