"""From an expression to constraints that the engine propagates well.

One that is linear, or small enough to list, stays one constraint. A larger one gets a helper variable for
each term or partial result. A helper is a function of other variables, so the solutions stay the same.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from ..limits import Ceiling, Limits
from ..model.constraints import Objective, Positions, Rows, Scope, Table
from ..model.domain import LARGEST_INTEGER, Domain
from ..model.indexed import Model
from ..model.tuples import product_rows
from ..params import FLATTENING, FUNCTIONS
from .formula import Formula, IntervalAnalysis, abstract
from .linear import Affine, Inequality, inequality, summands, weighted_sum
from .operators import BOOLEAN, ORDERS, Interval
from .python.mdd_encoding import MddEncoder
from .reification import post_sum
from .rewriting import in_pairs
from .tree import Call, Node, Var, call

# The largest product of domain sizes over which a predicate is listed as a table.
LISTABLE = Limits.rows
_PAIRS = Ceiling(FLATTENING.most_constraints, "constraints, after decomposition")
_DEEPEST_CUT = 25  # leaves room on Python's stack


class _Indivisible(Exception):
    """No helper can stand for a term: it may be undefined, or has too many values."""


class Decomposer:
    """Posts expressions on a model. Equal terms share a helper, until `forget_helpers`."""

    def __init__(
        self,
        model: Model,
        new_helper: Callable[[Sequence[int]], int],
        spend: Callable[[int], None] = lambda _: None,
    ) -> None:
        """`spend` hears of each piece of work before it is done, in the kernel's units, and may raise."""
        self.model, self._new_helper, self.spend = model, new_helper, spend
        self._helpers: dict[Node, int] = {}
        self._graphs: dict[tuple[Formula, tuple[Domain, ...]], tuple[Sequence[int], Rows]] = {}
        self._depth = 0
        self.widest = math.inf  # an expression over more variables is flattened, however few its tuples
        self._mdds = MddEncoder(model, new_helper, spend, FUNCTIONS.mdd_work)

    def require(self, node: Node) -> None:
        """Post an expression of our own making."""
        self.post(*abstract(node), own=True)

    def post(self, formula: Formula, scope: Scope, own: bool = False) -> None:
        self.spend(FLATTENING.work_per_constraint)
        if linear := formula.linear:
            self.model.add_linear(tuple([scope[i] for i in linear.variables]), *linear[1:])
            return
        formula.check_powers(lambda i: self._range(scope[i]))
        if len(scope) > 1 and self._size(scope) > (FLATTENING.small_table if own else LISTABLE):
            if formula.compares_long_product and self._mdds.post(formula, scope, self._size(scope)):
                return
            try:
                return self._split(formula.over(scope))
            except _Indivisible:
                pass
        self.model.add_predicate(scope, formula)

    def variable(self, node: Node) -> int:
        """A variable that equals the term."""
        try:
            return self._variable(node)
        except _Indivisible:
            raise InputError("a term here may divide by zero, or has too many values") from None

    def set_objective(self, node: Node, maximize: bool) -> None:
        weights, offset = weighted_sum(node, self.variable)
        if offset:
            weights[self.variable(1)] = offset
        self.model.objective = Objective(tuple(weights), tuple(weights.values()), maximize)

    def forget_helpers(self) -> None:
        """Share no helper with later constraints, so that any of them can be left out alone."""
        self._helpers.clear()

    def _split(self, node: Node) -> None:
        assert isinstance(node, Call)
        if linear := inequality(node, self._variable):
            self.model.add_linear(*linear)
        elif node.name == "and":
            for conjunct in _conjuncts(node):
                self.require(conjunct)
        elif node.name == "ne" and (len(node.operands) > 2 or all(isinstance(a, Var) for a in node.operands)):
            self.model.add_all_different(tuple(map(self._variable, node.operands)))
        elif (simpler := self._simplified(node)) is not None:
            self._split(simpler)
        else:
            self.model.add_linear((self._variable(self._truth(node)),), (1,), 1, None)

    def _variable(self, node: Node) -> int:
        if isinstance(node, Var):
            return node.number
        if node not in self._helpers:
            if self._depth == _DEEPEST_CUT:
                raise _Indivisible
            self._depth += 1
            try:
                self._helpers[node] = self._define(node)
            finally:
                self._depth -= 1
        return self._helpers[node]

    def _define(self, node: int | Call) -> int:
        self.spend(FLATTENING.work_per_constraint)
        analysis = IntervalAnalysis(node, self._range)
        if not analysis.total or analysis.magnitude > LARGEST_INTEGER:
            raise _Indivisible
        values = range(analysis.low, analysis.high + 1)
        if isinstance(node, int):
            return self._new_helper(values)
        formula, scope = abstract(node)
        small = len(scope) <= 1 or self._size(scope) <= FLATTENING.small_table
        if node.name in ORDERS and len(node.operands) == 2 and (formula.linear or not small):
            linear = inequality(node, self._variable)
            assert linear
            return self._reified(linear)
        if small and self._size(scope) <= LISTABLE:
            return self._tabulated(formula, scope)
        if (simpler := self._simplified(node)) is not None:
            return self._variable(simpler)
        if summands(node):
            weights, offset = weighted_sum(node, self._variable)
            result = self._ranging_over(values)
            self.model.add_linear((*weights, result), (*weights.values(), -1), -offset, -offset)
            return result
        operands = [a if isinstance(a, int) else Var(self._variable(a)) for a in node.operands]
        return self._define_operation(call(node.name, *operands), values)

    def _define_operation(self, node: Call, values: range) -> int:
        """Define a helper for one operator over variables and constants."""
        formula, scope = abstract(node)
        if self._size(scope) <= (FLATTENING.small_table if node.name in ("min", "max", "if") else LISTABLE):
            return self._tabulated(formula, scope)
        result = Var(self._ranging_over(values))
        if node.name in ("min", "max"):
            beyond, reached = ("le", "ge") if node.name == "min" else ("ge", "le")
            for operand in node.operands:
                self.require(call(beyond, result, operand))
            self.require(call("or", *[call(reached, result, operand) for operand in node.operands]))
        elif node.name == "if":
            condition, then, otherwise = node.operands
            self.require(call("imp", condition, call("eq", result, then)))
            self.require(call("or", condition, call("eq", result, otherwise)))
        else:
            formula, scope = abstract(call("eq", result, node))
            self.model.add_predicate(scope, formula)
        return result.number

    def _simplified(self, node: Call) -> Call | None:
        """The same value in operators that are nearer to sums and orders."""
        name, operands = node
        if name == "ne":
            _PAIRS.check(math.comb(len(operands), 2))
        if (pairs := in_pairs(node)) is not None:
            return pairs
        truths = map(self._truth, operands)
        match name:
            case "eq":
                return call("and", call("le", *operands), call("ge", *operands))
            case "ne":
                return call("or", call("lt", *operands), call("gt", *operands))
            case "not":
                return call("le", *truths, 0)
            case "and" | "or":
                return call("ge", call("add", *truths), len(operands) if name == "and" else 1)
            case "xor":
                return call("eq", call("mod", call("add", *truths), 2), 1)
            case "iff" | "imp":
                return call("eq" if name == "iff" else "le", *truths)
            case "abs":
                return call("max", 0, operands[0], call("neg", operands[0]))
            case "dist":
                return call("abs", call("sub", *operands))
        return None

    def _truth(self, node: Node) -> Node:
        """The term as 0 or 1."""
        if isinstance(node, Call) and node.name in BOOLEAN:
            return node
        if isinstance(node, Var) and set(self._range(node.number)) <= {0, 1}:
            return node
        return call("ne", node, 0)

    def _reified(self, linear: Inequality) -> int:
        """A helper that is 1 when a one-sided inequality holds, and 0 when it does not."""
        scope, weights, lower, upper = linear
        total, holds = Affine(tuple(zip(scope, weights))), self._new_helper(range(2))
        last = upper if lower is None else lower - 1  # the greatest sum on the lower side
        assert last is not None
        post_sum(self.model, total, -math.inf, last, [(holds, int(lower is None))])
        post_sum(self.model, total, last + 1, math.inf, [(holds, int(lower is not None))])
        return holds

    def _tabulated(self, formula: Formula, scope: Scope) -> int:
        """A helper tied to the scope by the graph of the function."""
        key = formula, tuple(self.model.domains[x] for x in scope)
        if key not in self._graphs:
            self.spend(FLATTENING.work_per_evaluation * self._size(scope) * (1 + len(scope)))
            image, positions = _graph(formula, key[1])
            self._graphs[key] = range(2) if image == [0, 1] else image, self.model.share(positions)
        values, rows = self._graphs[key]
        if len(scope) == 1 and values == range(2) == key[1][0].values and not rows.array[0, 1]:
            return scope[0]  # a truth value's own truth
        columns = (*scope, self._new_helper(values))
        self.model.constraints.append(Table(columns, columns, rows, True))
        return columns[-1]

    def _ranging_over(self, values: range) -> int:
        if len(values) > LISTABLE:
            raise _Indivisible
        return self._new_helper(values)

    def _range(self, x: int) -> Interval:
        values = self.model.domains[x].values
        return values[0], values[-1]

    def _size(self, scope: Scope) -> int:
        """The product of the domain sizes, or just enough of it to show that it cannot be listed."""
        if len(scope) > self.widest:
            return LISTABLE + 1
        size, domains = 1, self.model.domains
        for x in scope:
            size *= domains[x].size
            if size > LISTABLE:
                break
        return size


def _conjuncts(node: Node) -> list[Node]:
    if isinstance(node, Call) and node.name == "and":
        return [conjunct for operand in node.operands for conjunct in _conjuncts(operand)]
    return [node]


def _graph(formula: Formula, domains: Sequence[Domain]) -> tuple[list[int], Positions]:
    """The values that a formula takes, and for each tuple the positions of its arguments and result."""
    arguments = product_rows([range(domain.size) for domain in domains])
    integers: list[Any] = [domain.integers for domain in domains]
    results = formula.values([values[column] for values, column in zip(integers, arguments.T)])
    assert results is not None
    image, places = np.unique(results.astype(np.int64).ravel(), return_inverse=True)
    return image.tolist(), np.column_stack([arguments, places.astype(np.int32)])
