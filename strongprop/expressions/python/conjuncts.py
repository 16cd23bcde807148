"""A Python condition as several narrower ones. They agree with it wherever it does not raise."""

from __future__ import annotations

import builtins
from collections.abc import Collection, Iterator
from itertools import pairwise, permutations
from typing import Any

from ...params import FUNCTIONS
from ..tree import Call, Const, Node, Var, call
from .analysis import TermAnalysis
from .formula import MIRRORED, is_subtracted, joined

_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


def conjuncts(node: Node, analysis: TermAnalysis, holds: bool = True) -> Iterator[Node]:
    """Of the condition, or with `holds` false of its negation. They come in the order of evaluation."""
    name, operands = node if type(node) is Call else ("", ())
    if name in ("truth", "not"):
        yield from conjuncts(operands[0], analysis, holds == (name == "truth"))
    elif name == ("and then" if holds else "or else"):
        for operand in operands:
            yield from conjuncts(operand, analysis, holds)
    elif name in ("and then", "or else"):
        yield from _any_of([list(conjuncts(operand, analysis, holds)) for operand in operands])
    elif name == "if":
        test, then, otherwise = operands
        for taken, branch in (True, then), (False, otherwise):
            skipped = call("not" if taken else "truth", test)
            yield from _any_of([[skipped], list(conjuncts(branch, analysis, holds))])
    elif not holds and name == "is in" and (members := _plain_members(operands, analysis)):
        yield from [call("!=", operands[0], member) for member in members]
    elif not holds:
        is_reversible = name in _OPPOSITES and _are_comparable(name, operands, analysis)
        yield from (
            conjuncts(call(_OPPOSITES[name], *operands), analysis) if is_reversible else [call("not", node)]
        )
    elif name in MIRRORED and (parts := _compared(name, operands, analysis)) is not None:
        for part in parts:
            yield from conjuncts(part, analysis)
    elif not isinstance(node, Const) or node.value is not True:
        yield node


def _any_of(alternatives: list[list[Node]]) -> list[Node]:
    """Each is a conjunction. If just one is long, it is multiplied out, as in `p or (q and r)`."""
    if not all(alternatives):
        return []
    longest = max(alternatives, key=len)
    others = [call("and then", *parts) if parts[1:] else parts[0] for parts in alternatives]
    if sum(len(parts) > 1 for parts in alternatives) > 1:
        return [joined("or else", others)]
    return [
        joined("or else", [part if parts is longest else whole for parts, whole in zip(alternatives, others)])
        for part in longest
    ]


def all_different(node: Node) -> tuple[Node, ...] | None:
    """The terms, if it says that they are."""
    match node:
        case Call("==" | ">=", (Call("distinct", terms), int(n))) if n == len(terms):
            return terms
        case Call("==" | "<=", (int(n), Call("distinct", terms))) if n == len(terms):
            return terms
    return None


def looked_up_rows(node: Node, arity: int) -> tuple[Collection[Any] | None, bool]:
    """For `(a, b, c) in rows` and its negation: the rows, and whether they are allowed."""
    match node:
        case Call("not", (test,)):
            rows, allowed = looked_up_rows(test, arity)
            return rows, not allowed
        case Call("is in", (Call("tuple", row), Const(value=rows))) if row == tuple(map(Var, range(arity))):
            if isinstance(rows, set | frozenset | list | tuple | dict):
                return rows, True
    return None, True


def _are_comparable(name: str, operands: tuple[Node, ...], analysis: TermAnalysis) -> bool:
    """NaN is not, and sets have only a partial order."""
    return all(
        a and (a.interval or (name in ("==", "!=") and a.is_plain)) for a in map(analysis.of, operands)
    )


def _plain_members(operands: tuple[Node, ...], analysis: TermAnalysis) -> tuple[Node, ...]:
    match operands:
        case value, Call("tuple", members) if _are_comparable("!=", (value, *members), analysis):
            return members
    return ()


def _compared(name: str, operands: tuple[Node, ...], analysis: TermAnalysis) -> list[Node] | None:
    left, right = operands
    for relation, side, limit in (name, left, right), (MIRRORED[name], right, left):
        match relation, side, limit:
            case ("<" | "<=", Call("max", terms), _) | (">" | ">=", Call("min", terms), _):
                if _are_comparable(relation, (*terms, limit), analysis):
                    return [call(relation, term, limit) for term in terms]
            case ("==" | "<=", Call("distinct", terms), 1) if _are_comparable("==", terms, analysis):
                return [call("==", terms[0], term) for term in terms[1:]]
            case (
                "==",
                Call("apply", (Const(value=builtins.list), Call("tuple", terms) as row)),
                Call("apply", (Const(value=builtins.sorted), unsorted)),
            ) if unsorted in (row, side) and _are_comparable("<=", terms, analysis):
                return [call("<=", a, b) for a, b in pairwise(terms)]
            case ("==", Call("tuple", terms), Call("tuple", others)) if len(terms) == len(others):
                if _are_comparable("==", terms + others, analysis):
                    return [call("==", a, b) for a, b in zip(terms, others)]
            case ("<" | "<=", Call("+", (Call("max", terms), Call(_, (Call("min", others),)) as minus)), _):
                if is_subtracted(minus) and terms == others and _is_a_spread(terms, analysis):
                    pairs = [*permutations(terms, 2), (0, 0)]
                    return [call(relation, call("+", a, call("subtracted", b)), limit) for a, b in pairs]
    return None


def _is_a_spread(terms: tuple[Node, ...], analysis: TermAnalysis) -> bool:
    """Of integers, whose differences are exact."""
    return len(terms) <= FUNCTIONS.most_paired and all(
        a and a.kinds <= {int, bool} for a in map(analysis.of, terms)
    )
