"""Expressions as clauses, sums and CP-SAT's arithmetic."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from strongprop.errors import LimitError
from strongprop.expressions import BOOLEAN, COMPARISONS, LISTABLE, Call, Node, Var, abstract, call
from strongprop.expressions.global_constraints import Target
from strongprop.expressions.linear import summands
from strongprop.expressions.operators import Interval
from strongprop.expressions.rewriting import in_pairs
from strongprop.limits import Clock
from strongprop.model.tuples import product_rows

from .intervals import FAR, Intervals, clipped, complement, divided, intervals_of, merged
from .params import WRITER
from .proto_builder import LinearExpression, ProtoBuilder, repeated

_DIFFERENCES: dict[str, Intervals] = {
    "lt": ((-FAR, -1),),
    "le": ((-FAR, 0),),
    "eq": ((0, 0),),
    "ne": ((-FAR, -1), (1, FAR)),
    "ge": ((0, FAR),),
    "gt": ((1, FAR),),
}


class ExpressionWriter(Target):
    """It takes only expressions that are defined everywhere. Equal parts share their variables."""

    def __init__(self, clock: Clock) -> None:
        self.proto = ProtoBuilder(clock)
        self._domains: list[Sequence[int]] = []
        self._literals: dict[object, int] = {}
        self._sums: dict[Call, LinearExpression] = {}
        self._variables: dict[Node, int] = {}

    def forget(self) -> None:
        """Share nothing with later constraints, so that any of them can be left out alone."""
        self._literals, self._sums, self._variables = {}, {}, {}

    def domain(self, x: int) -> Sequence[int]:
        return self._domains[x]

    def range_of(self, x: int) -> Interval:
        return self.proto.ranges[x]

    def helper(self, values: Sequence[int]) -> Var:
        self._domains.append(values)
        return Var(self.proto.add_variable(intervals_of(values)))

    def name(self, node: Node) -> Node:
        return node if isinstance(node, int) else Var(self.variable(node))

    def require(self, node: Node, when: Sequence[int] = (), truth: bool = True) -> None:
        """Have the node take this truth value when all the literals are true."""
        if (membership := self._membership(node)) is not None:
            return self.confine(membership[0], membership[1] if truth else complement(membership[1]), when)
        assert isinstance(node, Call)
        name, operands = node
        if name == "not":
            self.require(operands[0], when, not truth)
        elif name == "ne" and truth and not when:
            self.proto.add("all_diff", repeated("exprs", map(self.affine, operands)))
        elif name == ("and" if truth else "or"):
            for operand in operands:
                self.require(operand, when, truth)
        elif name in ("and", "or"):
            # One operand needs no literal of its own, and the best to spare is the largest.
            *others, last = sorted(operands, key=lambda a: not _is_atom(a))
            failed = [~self.literal(a) if truth else self.literal(a) for a in others]
            if _is_atom(last):
                self.clause(
                    [*[~a for a in failed], self.literal(last) if truth else ~self.literal(last)], when
                )
            else:
                self.require(last, [*when, *failed], truth)
        elif name == "if":
            self.require(operands[1], [*when, self.literal(operands[0])], truth)
            self.require(operands[2], [*when, ~self.literal(operands[0])], truth)
        elif name == "xor" and len(operands) > 2 and not when:
            literals = [*map(self.literal, operands), *([] if truth else [self.literal(1)])]
            self.proto.add("bool_xor", f"literals:{literals}")
        else:
            self.require(self._simpler(node), when, truth)

    def clause(self, literals: list[int], when: Sequence[int] = ()) -> None:
        self.proto.add("bool_or", f"literals:{literals}" if literals else "", when)

    def confine(self, total: LinearExpression, intervals: Intervals, when: Sequence[int] = ()) -> None:
        weights, intervals, least, most = self._reduced(total, intervals)
        if not intervals:
            self.clause([], when)
        elif intervals != ((least, most),):
            self.proto.add_linear(weights, intervals, when)

    def literal(self, node: Node) -> int:
        """True just if the node is not 0."""
        if (known := self._literals.get(node)) is None:
            known = self._literals[node] = self._new_literal(node)
        return known

    def _new_literal(self, node: Node) -> int:
        match node:
            case Call("eq" | "in", (Var(x), int(a))) if not self.may_equal(Var(x), a):
                return ~self.variable(1)
            case Call("eq" | "in", (Var(x), int(a))):  # by far the commonest, so it needs no reducing
                return self._reified({x: 1}, ((a, a),), *self.proto.ranges[x])
        if (membership := self._membership(node)) is not None:
            return self._reified(*self._reduced(*membership))
        assert isinstance(node, Call)
        if node.name == "not":
            return ~self.literal(node.operands[0])
        if node.name in ("and", "or"):
            if node.name == "and":
                return self.conjunction(map(self.literal, node.operands))
            return ~self.conjunction([~self.literal(operand) for operand in node.operands])
        return self.literal(self._simpler(node))

    def conjunction(self, literals: Iterable[int]) -> int:
        parts = list(dict.fromkeys(literals))
        if len(parts) < 2:
            return parts[0] if parts else self.literal(1)
        if (known := self._literals.get(key := frozenset(parts))) is None:
            known = self._literals[key] = self.helper(range(2)).number
            self.proto.add("bool_and", f"literals:{parts}", [known])
            self.clause([known, *[~part for part in parts]])
        return known

    def _reified(self, weights: dict[int, int], intervals: Intervals, least: int, most: int) -> int:
        outside = complement(intervals, least, most)
        if not intervals or not outside:
            return self.variable(1) if intervals else ~self.variable(1)
        if len(weights) == 1 and (least, most) == (0, 1):
            return next(iter(weights)) if intervals[0][0] else ~next(iter(weights))
        if is_flipped := intervals[0][0] == least:  # so that a condition and its opposite share a literal
            intervals, outside = outside, intervals
        if (known := self._literals.get(key := (frozenset(weights.items()), intervals))) is None:
            known = self._literals[key] = self.helper(range(2)).number
            self.proto.add_linear(weights, intervals, [known])
            self.proto.add_linear(weights, outside, [~known])
        return ~known if is_flipped else known

    def _reduced(
        self, total: LinearExpression, intervals: Intervals
    ) -> tuple[dict[int, int], Intervals, int, int]:
        """The same condition in lowest terms, without an offset, and within the bounds of the sum."""
        weights, offset = total
        if offset:
            intervals = tuple([(low - offset, high - offset) for low, high in intervals])
        if (
            weights
            and (factor := math.gcd(*weights.values()) * (1 if weights[min(weights)] > 0 else -1)) != 1
        ):
            weights, intervals = {x: k // factor for x, k in weights.items()}, divided(intervals, factor)
        least, most = self.proto.bounds_of(weights)
        return weights, clipped(intervals, least, most), least, most

    def _membership(self, node: Node) -> tuple[LinearExpression, Intervals] | None:
        """A sum and the values at which the node is true, if that says it."""
        if not isinstance(node, Call) or (node.name not in BOOLEAN and node.name != "if"):
            return self.sum(node), _DIFFERENCES["ne"]
        name, operands = node
        if name in COMPARISONS and len(operands) == 2:
            (left, right), intervals = operands, _DIFFERENCES[name]
            if isinstance(left, int):
                return self._within(right, tuple([(left - b, left - a) for a, b in reversed(intervals)]))
            if isinstance(right, int):
                return self._within(left, tuple([(a + right, b + right) for a, b in intervals]))
            return self.sum(call("sub", left, right)), intervals
        if name == "le" and len(operands) == 3:
            low, term, high = operands
            if isinstance(low, int) and isinstance(high, int):
                return self._within(term, merged([(low, high)]))
        if name in ("in", "notin"):
            members = [a for a in operands[1:] if isinstance(a, int)]
            if len(members) == len(operands) - 1:
                return self._within(
                    operands[0], intervals_of(members) if name == "in" else complement(intervals_of(members))
                )
        return None

    def _within(self, term: Node, intervals: Intervals) -> tuple[LinearExpression, Intervals]:
        if isinstance(term, Call) and term.name in ("abs", "dist"):
            sizes = clipped(intervals, 0, FAR)
            intervals = merged([*sizes, *[(-high, -low) for low, high in sizes]])
            term = term.operands[0] if term.name == "abs" else call("sub", *term.operands)
        return self.sum(term), clipped(intervals, -FAR, FAR)

    def _simpler(self, node: Call) -> Node:
        name, operands = node
        if (pairs := in_pairs(node)) is not None:
            return pairs
        match name:
            case "imp":
                return call("or", call("not", operands[0]), operands[1])
            case "iff":
                return call("eq", *[call("not", a) for a in operands])
            case "xor":
                odd = range(1, len(operands) + 1, 2)
                return call("in", call("add", *[call("and", a) for a in operands]), *odd)
        condition, then, otherwise = operands
        return call("and", call("imp", condition, then), call("or", condition, otherwise))

    def sum(self, node: Node) -> LinearExpression:
        if type(node) is Var:
            return LinearExpression({node.number: 1})
        weights: dict[int, int] = {}
        offset, pending = 0, [(1, node)]
        while pending:
            factor, term = pending.pop()
            if isinstance(term, Var):
                weights[term.number] = weights.get(term.number, 0) + factor
            elif isinstance(term, int):
                offset += factor * term
            elif parts := summands(term):
                pending += [(factor * k, part) for k, part in reversed(parts) if k]
            else:
                if (known := self._sums.get(term)) is None:
                    known = self._sums[term] = self._new_sum(term)
                offset += factor * known.offset
                for x, k in known.weights.items():
                    weights[x] = weights.get(x, 0) + factor * k
        return LinearExpression({x: k for x, k in weights.items() if k}, offset)

    def affine(self, node: Node) -> LinearExpression:
        """Over one variable at most."""
        total = self.sum(node)
        return total if len(total.weights) < 2 else LinearExpression({self.variable(node): 1})

    def variable(self, node: Node) -> int:
        if isinstance(node, Var):
            return node.number
        if (x := self._variables.get(node)) is None:
            weights, offset = self.sum(node)
            if not offset and list(weights.values()) == [1]:
                return next(iter(weights))
            least, most = self.proto.bounds_of(weights)
            x = self._variables[node] = self.helper(range(least + offset, most + offset + 1)).number
            self.confine(LinearExpression({**weights, x: -1}, offset), _DIFFERENCES["eq"])
        return x

    def _new_sum(self, node: Call) -> LinearExpression:
        """For a term that is not linear."""
        name, operands = node
        if name in BOOLEAN:
            return (
                LinearExpression({x: 1}) if (x := self.literal(node)) >= 0 else LinearExpression({~x: -1}, 1)
            )
        low, high = self.bounds(node)
        if low == high:
            return LinearExpression({}, low)
        if name == "if" and isinstance(operands[1], int) and isinstance(operands[2], int):
            step = call("mul", operands[1] - operands[2], call("and", operands[0]))
            return self.sum(call("add", operands[2], step))
        if name in ("mul", "sqr", "pow", "div", "mod") and (simpler := self._arithmetic(node)) is not None:
            return self.sum(simpler)
        result = self.helper(range(low, high + 1))
        if name == "if":
            for branch, chosen in zip(operands[1:], (x := self.literal(operands[0]), ~x)):
                self.require(call("eq", result, branch), [chosen])
        elif name in ("mul", "div", "mod"):
            kind = "int_prod" if name == "mul" else f"int_{name}"
            self.proto.add(kind, f"target{self.sum(result)} {repeated('exprs', map(self.affine, operands))}")
        else:
            if name in ("abs", "dist"):
                inner = operands[0] if name == "abs" else call("sub", *operands)
                operands = inner, call("neg", inner)
            target, *terms = [self.sum(call("neg", a) if name == "min" else a) for a in (result, *operands)]
            self.proto.add("lin_max", f"target{target} {repeated('exprs', terms)}")
        return self.sum(result)

    def _arithmetic(self, node: Call) -> Node | None:
        """Another form of a product, a power or a quotient, unless CP-SAT's own suits it."""
        name, operands = node
        if name == "mul":
            factors: list[Node] = [a for a in operands if not isinstance(a, int)]
            flags = [a for a in factors if set(self.bounds(a)) <= {0, 1}]
            if len(operands) > 2 or len(flags) > 1:
                rest = [a for a in factors if a not in flags] + ([call("and", *flags)] if flags else [])
                product = reduce(lambda a, b: self.name(call("mul", a, b)), rest)
                return call("mul", math.prod(a for a in operands if isinstance(a, int)), product)
            return None
        if name == "sqr":
            return call("mul", *operands, *operands)
        a, b = operands
        if name == "pow" and isinstance(b, int) and 0 <= b < 64:
            return call("mul", *[self.name(a)] * b, 1)
        if (graph := self._graph(node, WRITER.small_graph)) is not None:
            return graph
        if name == "pow":
            if (graph := self._graph(call("pow", self.name(a), self.name(b)), LISTABLE)) is None:
                raise LimitError("CP-SAT can take a power only as a table, and this one is too large")
            return graph
        if self.bounds(b)[1] < 0:
            positive = call(name, a, call("neg", b))
            return positive if name == "mod" else call("neg", positive)
        return None

    def _graph(self, node: Call, most: int) -> Var | None:
        """A variable that a table ties to the term's own."""
        formula, scope = abstract(node)
        domains = [self._domains[x] for x in scope]
        if not scope or math.prod(map(len, domains)) > most:
            return None
        places = product_rows([range(len(values)) for values in domains])
        columns: list[Any] = [np.array(values, dtype=np.int64)[at] for values, at in zip(domains, places.T)]
        if (results := formula.values(columns)) is None:
            return None
        result = self.helper(np.unique(results).tolist())
        self.proto.add_table(
            (*scope, result.number), np.column_stack([*columns, results]).ravel().tolist(), True
        )
        return result


def _is_atom(node: Node) -> bool:
    """Whether it is about one variable, so that its literal is likely to be needed anyway."""
    if isinstance(node, Call) and node.name == "not":
        return _is_atom(node.operands[0])
    if not isinstance(node, Call):
        return True
    return node.name in BOOLEAN and [type(a) for a in node.operands if not isinstance(a, int)] == [Var]
