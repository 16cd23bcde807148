"""What stands on the stack while a function is read: plain values, terms, and collections of either."""

from __future__ import annotations

from collections import Counter, OrderedDict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from ....params import FUNCTIONS
from ...tree import Call, Const, Node, Var, call, constant
from ..formula import LAZY, joined

_CONTAINERS = {tuple, list, range, str, bytes, set, frozenset, np.ndarray}
_CONTAINERS |= {dict, OrderedDict, Counter, MappingProxyType}
_CONTAINERS |= {type({}.keys()), type({}.values()), type({}.items())}


Entries = tuple[tuple[Any, Node | None], ...]  # each value, and under what condition it is there


class Unreadable(Exception):
    """The function does something that is not on the whitelist, so it stays a black box."""


class Internal:
    """Of the reader's own making, and no value that an operator may see."""


@dataclass(slots=True)
class Items(Internal):
    """A collection that the function has built. Its entries are never changed, so branches can share it."""

    kind: type | None  # tuple, list or set; None for an iterator
    entries: Entries
    start: int = 0  # of an iterator
    captures: frozenset[str] = frozenset()  # the variables that a lazy iterator would read later
    # The function may change a list or set that just one variable has held: that variable gets a new one.
    owner: str | None = None
    is_shared: bool = False


class Decision(NamedTuple):
    """One decision on the way to an instruction."""

    serial: int  # the two sides of a branch differ in the last bit
    truth: Node
    share: int  # of all ways through the function, before the decision


Path = tuple[Decision, ...]


class Evaluation(NamedTuple):
    """Something that the function computes, and which might raise even if the result does not need it."""

    node: Call
    path: Path


class Evaluations:
    """Makes the operations of one function, and keeps those that no later one includes."""

    def __init__(self) -> None:
        self.kept: dict[int, Evaluation] = {}
        self.path: Path = ()
        self._truths: dict[int, tuple[Node, Any]] = {}

    def of(self, name: str, *operands: Any) -> Call:
        nodes = list(map(as_node, operands))
        for node in nodes:
            self.forget(node, self.path)
        if name in ("+", "*") and is_call(nodes[0], name):
            nodes[:1] = nodes[0].operands  # type: ignore[union-attr]
        result = call(name, *nodes)
        self.kept[id(result)] = Evaluation(result, self.path)
        return result

    def forget(self, node: Node, path: Path) -> None:
        if (known := self.kept.get(id(node))) and known.path[-1:] == path[-1:]:
            del self.kept[id(node)]

    def truth(self, value: Any) -> Any:
        """True, False or a term."""
        if not is_term(value := settled(value)):
            return bool(elements(value) if isinstance(value, Items) and value.kind else plain(value))
        if is_call(value, "truth") or is_call(value, "not"):
            return value
        return self._truth_by_parts(value) if is_lazy(value) else self.of("truth", value)

    def _truth_by_parts(self, node: Node) -> Any:
        """Each part is tested on the path where it was computed, which may be what keeps it from raising."""
        if not is_term(node):
            return bool(node.value if isinstance(node, Const) else node)
        if id(node) not in self._truths:
            if is_lazy(node):
                first, *others = map(self._truth_by_parts, node.operands)  # type: ignore[union-attr]
                name = node.name  # type: ignore[union-attr]
                truth = either(first, *others) if name == "if" else all_or_any(name, [first, *others])
            else:
                path, self.path = self.path, self.kept[id(node)].path if id(node) in self.kept else ()
                truth, self.path = self.truth(node), path
            self._truths[id(node)] = node, truth
        return self._truths[id(node)][1]


def is_term(value: object) -> bool:
    return type(value) is Var or type(value) is Call


def is_call(node: object, name: str) -> bool:
    return type(node) is Call and node.name == name


def is_lazy(node: object) -> bool:
    return type(node) is Call and node.name in LAZY


def is_iterator(value: object) -> bool:
    return isinstance(value, Items) and value.kind is None


def is_container(value: object) -> bool:
    """Whether looking into it changes nothing, as it would in a defaultdict or an iterator."""
    return type(value) in _CONTAINERS or (isinstance(value, tuple) and hasattr(value, "_fields"))


def is_known(value: object) -> bool:
    return not is_term(value) and not isinstance(value, Internal)


def plain(value: Any) -> Any:
    if not is_known(value := settled(value)):
        raise Unreadable
    return value


def settled(value: Any) -> Any:
    """The real collection, if all of it is known."""
    if type(value) is Items and value.kind and all(when is None for _, when in value.entries):
        values = [settled(a) for a, _ in value.entries]
        if all(map(is_known, values)):
            return value.kind(values)
    return value


def packed(kind: type | None, values: Iterable[Any]) -> Items:
    return Items(kind, tuple([(storable(value), None) for value in values]))


def storable(value: Any) -> Any:
    """An iterator is used up, and a local function sees later assignments, so neither may travel."""
    if isinstance(value, Internal) and not (isinstance(value, Items) and value.kind):
        raise Unreadable
    return shared(value)


def shared(value: Any) -> Any:
    if isinstance(value, Items):
        value.is_shared = True
    return value


def entries(value: Any) -> Sequence[tuple[Any, Node | None]]:
    if isinstance(value, Items) and value.kind is not set:
        return value.entries[value.start :]
    if not is_container(plain(value)) or len(value := plain(value)) > FUNCTIONS.most_items:
        raise Unreadable
    return [(a, None) for a in value]


def elements(value: Any) -> list[Any]:
    listed = entries(value)
    if any(when is not None for _, when in listed):
        raise Unreadable
    return [a for a, _ in listed]


def as_node(value: Any) -> Node:
    if is_term(value := settled(value)):
        return value  # type: ignore[no-any-return]
    if isinstance(value, Items) and value.kind:
        row = call("tuple", *map(as_node, elements(Items(tuple, value.entries))))
        return row if value.kind is tuple else call("apply", constant(value.kind), row)
    return constant(plain(value))


def negated(truth: Node) -> Node:
    assert isinstance(truth, Call)
    if truth.name in ("truth", "not"):
        return Call("not" if truth.name == "truth" else "truth", truth.operands)
    return call("not", truth)


def all_or_any(name: str, truths: Iterable[Any]) -> Any:
    """The same for truths, some of which may be known."""
    neutral = name == "and then"
    parts = [truth for truth in truths if truth is not neutral]
    if not all(map(is_term, parts)):
        return not neutral
    return joined(name, parts) if parts else neutral


def either(truth: Any, then: Any, otherwise: Any) -> Any:
    """`then if truth else otherwise`, as a conjunction or disjunction where that has the same value."""
    if not is_term(truth) or then is otherwise:
        return then if truth else otherwise
    if truth.name == "not":
        return either(negated(truth), otherwise, then)
    tested = truth.operands[0] if truth.name == "truth" else truth
    if then is tested or otherwise is tested:
        name, other = ("or else", otherwise) if then is tested else ("and then", then)
        return joined(name, [tested, as_node(other)])
    for fixed, other, when in (otherwise, then, truth), (then, otherwise, negated(truth)):
        if type(fixed) is bool:
            name, first = ("or else", negated(when)) if fixed else ("and then", when)
            return first if other is (not fixed) else joined(name, [first, as_node(other)])
    return call("if", truth, as_node(then), as_node(otherwise))


def starts_a_sum(node: Node) -> bool:
    """Whether adding 0 surely changes nothing, as it would to True and to -0.0."""
    if isinstance(node, Const):
        return type(node.value) is float and node.name != "-0.0"
    if isinstance(node, Call) and node.name in ("+", "sum", "if"):
        return all(map(starts_a_sum, node.operands[1:] if node.name == "if" else node.operands[:1]))
    return type(node) is int
