"""A model's constraints, with CP-SAT's own form for each global one that has any."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from strongprop.expressions import Formula, Node, Var, call
from strongprop.expressions.formula import DerivedFormula
from strongprop.expressions.global_constraints import (
    AllDifferentExcept,
    Channel,
    Circuit,
    Cumulative,
    GlobalConstraint,
    NoOverlap,
    count_of,
)
from strongprop.expressions.global_constraints.base import Terms, every, total, within
from strongprop.expressions.global_constraints.counting import comparisons
from strongprop.expressions.linear import merged_weights
from strongprop.expressions.rewriting import PAIRS
from strongprop.expressions.safening import PARTIAL_OPERATORS, safened
from strongprop.model.constraints import AllDifferent, Constraint, Linear, Predicate, Scope
from strongprop.model.domain import Domain
from strongprop.presolve import plain

from .expressions import ExpressionWriter
from .intervals import FAR, merged
from .params import WRITER
from .proto_builder import LinearExpression, repeated


class ConstraintWriter(ExpressionWriter):
    """CP-SAT, as the target of basic constraints, of global ones and of their decompositions."""

    def declare(self, domains: Iterable[Domain]) -> None:
        """A variable whose values are not integers takes their positions instead."""
        ascending: dict[Domain, Sequence[int]] = {}
        for domain in domains:
            if domain not in ascending:
                is_run = isinstance(domain.values, range) and domain.values.step == 1 and domain.is_integral
                values = domain.values if is_run else sorted(plain.PlainModel.integers(domain).tolist())
                ascending[domain] = values or [0]
                if not values:
                    self.clause([])
            self.helper(ascending[domain])

    @staticmethod
    def takes(c: Constraint) -> bool:
        """Whether `add` does, over integers. Any other constraint has a plain relation."""
        if isinstance(c, Linear):
            return all(type(k) is int for k in (*c.coefficients, c.lower or 0, c.upper or 0))
        if isinstance(c, Predicate):
            return type(c.function) in (Formula, DerivedFormula)
        return isinstance(c, AllDifferent)

    def add(self, c: Constraint) -> None:
        if isinstance(c, Linear):
            span = -FAR if c.lower is None else int(c.lower), FAR if c.upper is None else int(c.upper)
            self.confine(LinearExpression(merged_weights(c.stated, c.coefficients)), merged([span]))
        elif not isinstance(c, Predicate):
            self._keep_apart(c.stated)
        elif isinstance(c.function, Formula):
            node = c.function.over(c.scope)
            if not PARTIAL_OPERATORS.isdisjoint(c.function.operators):
                node, defined = safened(node, self.range_of)
                self.require(defined)
            self.require(node)

    def add_relation(self, scope: Scope, relation: plain.Relation) -> None:
        match relation:
            case plain.Sum(coefficients, lower, upper):
                self.confine(
                    LinearExpression({x: k for x, k in zip(scope, coefficients) if k}),
                    merged([(lower, upper)]),
                )
            case plain.Distinct(stated, numbers):
                self._keep_apart(list(map(self._renumbered, scope, stated, numbers)))
            case plain.Tuples(cells, allowed):
                if len(scope) == 1:
                    self.require(call("in" if allowed else "notin", Var(scope[0]), *cells))
                else:
                    self.proto.add_table(scope, cells, allowed)
            case plain.ShortTuples(rows, allowed):  # CP-SAT has no wildcard
                matches = [
                    [self.literal(call("eq", Var(scope[i]), a)) for i, a in row.items()] for row in rows
                ]
                if allowed:
                    self.clause(list(map(self.conjunction, matches)))
                for match in () if allowed else matches:
                    self.clause([~literal for literal in match])

    def set_objective(self, term: Node, maximize: bool) -> None:
        weights, offset = self.sum(call("neg", term) if maximize else term)
        terms = f"vars:{list(weights)} coeffs:{list(weights.values())}"
        self.proto.objective = f"objective{{{terms} offset:{offset} scaling_factor:{-1 if maximize else 1}}}"

    def _keep_apart(self, scope: Sequence[int]) -> None:
        if len(set(scope)) < len(scope):
            self.clause([])
        elif len(scope) > 1:
            self.proto.add("all_diff", repeated("exprs", [LinearExpression({x: 1}) for x in scope]))

    def _renumbered(self, x: int, old: NDArray[np.int64], new: NDArray[np.int64]) -> int:
        if old is new or np.array_equal(old, new):
            return x
        other = self.helper(sorted(new.tolist())).number
        self.proto.add_table((x, other), np.column_stack([old, new]).ravel().tolist(), True)
        return other

    def table(self, terms: Terms, rows: NDArray[np.int64]) -> None:
        self.add_relation(tuple(map(self.variable, terms)), plain.Tuples(rows.ravel().tolist(), True))

    def select(self, indices: Terms, axes: Sequence[range], cells: Terms, value: Node) -> bool:
        if len(indices) > 1 and all(isinstance(cell, int) for cell in cells):
            rows = [(*place, cell) for place, cell in zip(product(*axes), cells)]
            self.table([*indices, value], np.array(rows, dtype=np.int64))
            return True
        steps = []
        for i, (index, axis) in enumerate(zip(indices, axes)):
            self.require(within(index, axis))
            steps.append(call("mul", math.prod(map(len, axes[i + 1 :])), call("sub", index, axis[0])))
        ends = f"linear_index{self.affine(total(steps))} linear_target{self.affine(value)}"
        self.proto.add("element", f"{ends} {repeated('exprs', map(self.affine, cells))}")
        return True

    def post(self, c: GlobalConstraint) -> None:
        match c:
            case Circuit():
                self._circuit(c)
            case Cumulative() if c.is_capacity(self):
                self._cumulative(c)
            case NoOverlap() if self._has_boxes(c):
                self._no_overlap(c)
            case Channel() if len(c.pointers) == len(c.targets) and c.pointers != c.targets:
                direct = [self.variable(call("sub", a, c.target_places[0])) for a in c.pointers]
                inverse = [self.variable(call("sub", a, c.pointer_places[0])) for a in c.targets]
                self.proto.add("inverse", f"f_direct:{direct} f_inverse:{inverse}")
            case AllDifferentExcept(terms, exceptions) if values := self._few_values(c):
                for a in values:
                    if a not in exceptions:
                        self.require(call("le", count_of(terms, a, self), 1))
            case _:
                PAIRS.check(c.decomposition_size(self))
                c.decompose(self)

    def _few_values(self, c: AllDifferentExcept) -> list[int] | None:
        """Those of the terms, if an at-most-one for each of them will do."""
        most = WRITER.values_per_term * len(c.terms)
        if not all(isinstance(a, int) for a in c.exceptions) or comparisons(c.terms, most, self) > PAIRS.most:
            return None
        return self.union(c.terms, most)

    def _circuit(self, circuit: Circuit) -> None:
        PAIRS.check(comparisons(circuit.successors, len(circuit.nodes), self))
        first, arcs = circuit.nodes[0], []
        for i, successor in enumerate(circuit.successors):
            self.require(within(successor, circuit.nodes))
            heads = [j for j in circuit.nodes if self.may_equal(successor, j)]
            arcs += [(i, j - first, self.literal(call("eq", successor, j))) for j in heads or [first]]
        tails, heads, literals = map(list, zip(*arcs))
        self.proto.add("circuit", f"tails:{tails} heads:{heads} literals:{literals}")
        moves = circuit.moves()
        self.require(call("or", *moves))
        if circuit.size is not None:
            self.require(call("eq", total(moves), circuit.size))

    def _cumulative(self, c: Cumulative) -> None:
        c.relax(self)
        capacity = call("sub", c.condition.operands[0], int(c.condition.operator == "lt"))
        intervals, demands = [], []
        for origin, length, height in zip(c.origins, c.lengths, c.heights):
            if self.bounds(length)[1] > 0 and self.bounds(height)[1] > 0:
                natural = length if self.bounds(length)[0] >= 0 else call("max", 0, length)
                intervals.append(self._interval(origin, natural, [natural]))
                demands.append(self.affine(height))
        if intervals:
            fields = f"capacity{self.affine(capacity)} intervals:{intervals} {repeated('demands', demands)}"
            self.proto.add("cumulative", fields)

    def _has_boxes(self, c: NoOverlap) -> bool:
        shortest = min(self.bounds(length)[0] for lengths in c.lengths for length in lengths)
        return len(c.origins[0]) <= 2 and shortest >= (0 if c.zero_ignored else 1)

    def _no_overlap(self, c: NoOverlap) -> None:
        boxes = [
            [self._interval(origin, length, lengths) for origin, length in zip(origins, lengths)]
            for origins, lengths in zip(c.origins, c.lengths)
        ]
        axes = list(map(list, zip(*boxes)))
        if len(axes) == 1:
            self.proto.add("no_overlap", f"intervals:{axes[0]}")
        else:
            self.proto.add("no_overlap_2d", f"x_intervals:{axes[0]} y_intervals:{axes[1]}")

    def _interval(self, origin: Node, length: Node, sizes: Terms) -> int:
        """It is absent if one of the sizes is 0."""
        start, size, end = map(self.affine, (origin, length, call("add", origin, length)))
        present = every(call("gt", k, 0) for k in sizes if self.bounds(k)[0] <= 0)
        when = [] if present == 1 else [self.literal(present)]
        return self.proto.add("interval", f"start{start} size{size} end{end}", when)
