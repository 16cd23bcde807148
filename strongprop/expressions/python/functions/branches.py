"""The ways through a function: where they part, and how they meet again in one term for each value."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import count
from typing import Any

from ...tree import Call, Node, call
from ..formula import joined
from .terms import (
    Decision,
    Entries,
    Evaluations,
    Internal,
    Items,
    Path,
    Unreadable,
    as_node,
    either,
    is_call,
    is_term,
    negated,
    starts_a_sum,
)

WHOLE = 1 << 2_000  # halved at each branch, so that the shares tell when all ways have met
UNBOUND = Internal()


@dataclass(slots=True)
class PathState:
    """The stack and the local variables on one way through a function."""

    stack: list[Any]
    variables: dict[str, Any]
    path: Path
    share: int = WHOLE


class Branches:
    """Forks a state at a branch, and merges states that reach the same instruction."""

    def __init__(self, evaluations: Evaluations) -> None:
        self._evaluations, self._serials = evaluations, count(0, 2)

    def part(self, state: PathState, truth: Node) -> PathState:
        """Keep `state` to where the truth holds, and give the rest."""
        if state.share == 1:
            raise Unreadable
        serial, share, path = next(self._serials), state.share, state.path
        state.path, state.share = (*path, Decision(serial, truth, share)), share // 2
        self._evaluations.path = state.path
        other = (*path, Decision(serial + 1, negated(truth), share))
        return PathState(list(state.stack), dict(state.variables), other, share - share // 2)

    def meet(self, states: list[PathState]) -> PathState:
        """Those that parted last meet first."""
        states.sort(key=lambda state: state.path)
        met, depths = [states[0]], [-1]
        for state in [*states[1:], None]:
            depth = _shared(met[-1].path, state.path) if state else -1
            while len(met) > 1 and depths[-1] >= depth:
                met[-2:] = [self._both(*met[-2:])]
                depths.pop()
            if state:
                met.append(state)
                depths.append(depth)
        self._evaluations.path = met[0].path
        return met[0]

    def _both(self, a: PathState, b: PathState) -> PathState:
        depth, share = _shared(a.path, b.path), a.share + b.share
        path, first, second = a.path[:depth], a.path[depth:], b.path[depth:]
        are_opposite = first[0].serial ^ 1 == second[0].serial
        truth = first[0].truth if are_opposite else _conjunction(first)
        if share < first[0].share:
            shorter, longer = sorted([first, second], key=len)
            ways = shorter, longer[1:] if are_opposite and len(shorter) == 1 else longer
            path += (
                Decision(next(self._serials), joined("or else", map(_conjunction, ways)), first[0].share),
            )
        self._evaluations.path = path
        for x, y in zip(a.stack, b.stack):
            for value in (x, y) if x is not y else ():
                if isinstance(value, Items) and value.owner:
                    value.is_shared = True
        stack = [self._chosen(truth, x, y, a, b) for x, y in zip(a.stack, b.stack, strict=True)]
        variables = dict.fromkeys(b.variables, UNBOUND)
        for name, x in a.variables.items():
            y = b.variables.get(name, UNBOUND)
            variables[name] = x if x is y else self._chosen(truth, x, y, a, b)
        return PathState(stack, variables, path, share)

    def _chosen(self, truth: Node, x: Any, y: Any, a: PathState, b: PathState) -> Any:
        """UNBOUND if no term can stand for both, which matters only if it is used."""
        if _same(x, y):
            return x
        if isinstance(x, Items) and isinstance(y, Items) and x.kind is y.kind is not None:
            is_shared = x.is_shared or y.is_shared or x.owner != y.owner
            return Items(x.kind, self._entries(truth, x, y, a, b), owner=x.owner, is_shared=is_shared)
        try:
            for longer, shorter, when, state in (x, y, truth, a), (y, x, negated(truth), b):
                if (total := self._sum_with(when, longer, shorter)) is not None:
                    self._evaluations.forget(longer, state.path)
                    return total
            return either(truth, x, y)
        except Unreadable:
            return UNBOUND

    def _entries(self, truth: Node, x: Items, y: Items, a: PathState, b: PathState) -> Entries:
        pairs = list(zip(x.entries, y.entries))
        if len(x.entries) == len(y.entries) and all(p[1] is q[1] for p, q in pairs):
            return tuple([p if p is q else (self._chosen(truth, p[0], q[0], a, b), p[1]) for p, q in pairs])
        start = next((i for i, (p, q) in enumerate(pairs) if p is not q), len(pairs))
        return (
            x.entries[:start]
            + _only_if(truth, x.entries[start:])
            + _only_if(negated(truth), y.entries[start:])
        )

    def _sum_with(self, when: Node, longer: Any, shorter: Any) -> Node | None:
        """`if c: total += x` adds one term to the sum, which keeps it flat."""
        if not is_call(longer, "+") or not starts_a_sum(total := as_node(shorter)):
            return None
        before = total.operands if isinstance(total, Call) and total.name == "+" else (total,)
        *start, last = longer.operands
        if len(start) != len(before) or not all(map(_same, start, before)):
            return None
        if is_call(last, "subtracted"):
            return self._evaluations.of("+", shorter, call("subtracted", call("if", when, *last.operands, 0)))
        return self._evaluations.of("+", shorter, call("if", when, last, 0))


def _same(x: object, y: object) -> bool:
    if x is y or type(x) is not type(y):
        return x is y
    if isinstance(x, Call) and not is_term(x):
        return x == y  # constants
    return type(x) in (int, str) and x == y


def _shared(a: Path, b: Path) -> int:
    depth = min(len(a), len(b))
    while depth and a[depth - 1] is not b[depth - 1]:
        depth -= 1
    return depth


def _conjunction(steps: Path) -> Node:
    return joined("and then", [step.truth for step in steps])


def _only_if(truth: Node, entries: Entries) -> Entries:
    return tuple([(a, truth if when is None else joined("and then", [truth, when])) for a, when in entries])
