"""The whitelist: operators, attributes and built-in functions, on values that may be terms."""

from __future__ import annotations

import builtins
import inspect
import itertools
import math
import operator
import sys
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from enum import Enum, EnumType
from functools import partial, reduce
from numbers import Number
from types import BuiltinFunctionType, FunctionType, GetSetDescriptorType, MemberDescriptorType
from typing import Any

from ....params import FUNCTIONS
from ...tree import Call, Node, call
from ..analysis import names_of
from ..formula import is_subtracted
from .folding import items_visited, require_bounded
from .terms import (
    Entries,
    Evaluations,
    Internal,
    Items,
    Unreadable,
    all_or_any,
    as_node,
    either,
    elements,
    entries,
    is_call,
    is_container,
    is_iterator,
    is_known,
    is_term,
    negated,
    packed,
    plain,
    settled,
    shared,
    starts_a_sum,
    storable,
)

_IN_TREES: dict[str, Any] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "**": operator.pow},
    **{"/": operator.truediv, "//": operator.floordiv, "%": operator.mod},
    **{"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le},
    **{">": operator.gt, ">=": operator.ge, "neg": operator.neg, "abs": abs},
}
OPERATORS = dict(_IN_TREES)
OPERATORS |= {"&": operator.and_, "|": operator.or_, "^": operator.xor, "~": operator.invert}
OPERATORS |= {"<<": operator.lshift, ">>": operator.rshift, "pos": operator.pos, "[]": operator.getitem}
_SYMBOLS = {function: symbol for symbol, function in OPERATORS.items()}
_PURE = {int, float, str, round, divmod, ord, chr, bin, isinstance, len, range, sorted}
_PURE |= {sum, min, max, all, any, tuple, list, set, frozenset, math.prod}
_PURE |= {getattr(math, name) for name in ("ceil", "floor", "trunc", "fabs", "fsum", "isclose", "gcd", "lcm")}
_PURE |= {getattr(math, name) for name in ("sqrt", "isqrt", "hypot", "dist", "exp", "log", "log2", "log10")}
# Classes of values, by name, which spares importing them.
_PURE_CLASSES = {"decimal.Decimal", "fractions.Fraction"}
_PURE_CLASSES |= {f"datetime.{name}" for name in ("date", "time", "datetime", "timedelta")}
_REARRANGING = {zip, enumerate, reversed, itertools.pairwise, itertools.chain}
_REARRANGING |= {itertools.combinations, itertools.permutations, itertools.product}
_METHODS = {"get", "keys", "values", "items", "count", "index", "startswith", "endswith", "lower", "upper"}
_METHODS |= {"split", "strip", "isdigit", "isdisjoint", "issubset", "intersection", "union"}
_METHODS |= {"is_integer", "bit_count", "bit_length", "weekday", "isoweekday", "total_seconds"}
GROWING = {"append": list, "add": set}
_FIELDS = MemberDescriptorType, GetSetDescriptorType, type(vars(Call)["name"])  # the last is a named tuple's
_BITS_PER_WORD = 64
# From 3.12 on, `sum` makes up for the rounding of floats, so it is more than a row of additions.
_SUM = "sum" if sys.version_info >= (3, 12) else "+"


@dataclass
class BoundMethod(Internal):
    """A method on the whitelist that is about to be called."""

    owner: Any
    name: str


class Builtins:
    """Gives the result of an operation if its operands are known, and else a term."""

    def __init__(
        self, evaluations: Evaluations, run: Callable[..., Any], spend: Callable[[int], None]
    ) -> None:
        """`run` calls any function, as `map` must. `spend` is told the steps of work on constants."""
        self._of, self._truth, self._run = evaluations.of, evaluations.truth, run
        self._evaluations, self._spend = evaluations, spend
        self._look_ups: dict[int, tuple[Node, Items, Node]] = {}  # in the function's own lists, by a term
        self._structural: dict[Any, Callable[..., Any]] = {
            **{kind: partial(self._collect, kind) for kind in (tuple, list, set)},
            **{function: partial(self._extreme, function) for function in (min, max)},
            all: partial(self._quantify, "and then"),
            any: partial(self._quantify, "or else"),
            **{sum: self._sum, math.prod: self._product, len: self._length},
        }

    def operate(self, symbol: str, *operands: Any) -> Any:
        if symbol == "[]":
            return self._item(*operands)
        match symbol, *operands:
            case "*", Items(kind=builtins.list) as items, int(times) if (
                times * len(items.entries) <= FUNCTIONS.most_items
            ):
                return packed(list, elements(items) * times)
        values = list(map(settled, operands))
        require_bounded(OPERATORS[symbol], values)
        if all(map(is_known, values)):
            return self._folded(OPERATORS[symbol], *values)
        kinds = {a.kind if isinstance(a, Items) else type(a) for a in values}
        if symbol == "+" and kinds in ({tuple}, {list}):
            return Items(kinds.pop(), (*entries(values[0]), *entries(values[1])))
        if symbol == "-":
            return self._of("+", values[0], call("subtracted", as_node(values[1])))
        return self._of(symbol, *values) if symbol in _IN_TREES else self._apply(OPERATORS[symbol], *values)

    def update(self, symbol: str, left: Any, right: Any) -> Any:
        """As `left += right`, which means `left + right` only to a value that cannot change."""
        if is_term(left):
            if not starts_a_sum(left) and not self._is_one_of_sums(left):
                self._of("unchanging", left)
        elif not issubclass(left.kind or list if isinstance(left, Items) else type(left), Hashable):
            raise Unreadable
        return self.operate(symbol, left, right)

    def with_item(self, items: Any, key: Any, value: Any) -> list[tuple[Any, None]]:
        """The entries of a list after `items[key] = value`."""
        if not isinstance(items, Items) or items.kind is not list or isinstance(key, slice):
            raise Unreadable
        values = elements(items)
        if not is_term(key):
            values[plain(key)] = value
            return [(a, None) for a in values]
        place = self._apply(operator.getitem, range(len(values)), key)
        tests = [self._truth(self._of("==", place, i)) for i in range(len(values))]
        match value:
            case Call("+", (old, added)) if self._is_one_of_sums(old) and not is_subtracted(added):
                if self._look_ups[id(old)][1] is items and self._look_ups[id(old)][2] is key:
                    # `items[key] += added` adds a term to each sum.
                    self._evaluations.forget(value, self._evaluations.path)
                    return [
                        (self._of("+", a, call("if", test, added, 0)), None) for a, test in zip(values, tests)
                    ]
        return [(either(test, value, a), None) for a, test in zip(values, tests)]

    def with_another(self, method: BoundMethod, value: Any) -> Entries:
        """The entries after `append` or `add`."""
        if method.owner.kind is set:
            self.add_to_set(value)
        return *method.owner.entries, (storable(value), None)

    def _is_one_of_sums(self, node: Node) -> bool:
        found = self._look_ups.get(id(node))
        return found is not None and all(starts_a_sum(as_node(a)) for a in elements(found[1]))

    def contains(self, value: Any, container: Any) -> Any:
        value, container = settled(value), settled(container)
        if is_known(container) and not is_container(container):
            raise Unreadable
        if is_known(value) and is_known(container):
            return self._folded(operator.contains, container, value)
        if isinstance(container, Items) and container.kind is not set and _equals_itself(value):
            return self._quantify("or else", self._matches(container, value))
        if isinstance(container, Items) and container.kind:
            if container.kind is set:
                self.add_to_set(value)
            container = Items(tuple, container.entries)
        return self._of("is in", value, container)

    def is_same(self, a: Any, b: Any) -> Any:
        """Only where identity follows from the value."""
        if not any(x is None or isinstance(x, bool | Enum | type | BuiltinFunctionType) for x in (a, b)):
            raise Unreadable
        return a is b if is_known(a) and is_known(b) else self._apply(operator.is_, a, b)

    def negate(self, value: Any) -> Any:
        truth = self._truth(value)
        return negated(truth) if is_term(truth) else not truth

    def unpack(self, value: Any, length: int) -> list[Any]:
        if is_term(value):
            row = self._apply(_unpacked, value, length)
            return [self._apply(operator.getitem, row, i) for i in range(length)]
        return list(_unpacked(elements(value), length))

    def attribute(self, owner: Any, name: str, is_called: bool) -> Any:
        if is_called and isinstance(owner, Items) and owner.kind is GROWING.get(name, BoundMethod):
            return BoundMethod(owner, name)
        owner = settled(owner)
        if is_called and name in _METHODS and (not is_known(owner) or is_container(owner)):
            return BoundMethod(owner, name)
        if is_term(owner):
            return self._apply(getattr, owner, name)
        stored = inspect.getattr_static(plain(owner), name)
        is_computed = hasattr(type(stored), "__get__") and not isinstance(stored, (*_FIELDS, FunctionType))
        if is_computed and not (isinstance(owner, Enum | EnumType) and type(stored).__module__ == "enum"):
            raise Unreadable
        return getattr(owner, name)

    def add_to_set(self, value: Any) -> None:
        if not is_known(value := settled(value)):
            self._of("distinct", value)
        elif not isinstance(value, Hashable):
            raise Unreadable

    def call(self, function: Any, arguments: list[Any], keywords: Mapping[str, Any]) -> Any:
        named = {name: plain(value) for name, value in keywords.items()}
        if not all(a is None or type(a) in (int, float, bool) for a in named.values()):
            raise Unreadable  # such as a `key`
        if isinstance(function, BoundMethod):
            return self._method(function, arguments, **named)
        if not is_known(function):
            raise Unreadable
        if function in _SYMBOLS:
            return self.operate(_SYMBOLS[function], *arguments, **named)
        if function in (list, set) and not arguments and not named:
            return Items(function, ())
        if function is bool:
            return self._truth(*arguments, **named)
        if function is map and not named:
            rows = zip(*map(elements, arguments[1:]))
            return packed(None, [self._run(arguments[0], list(row), {}) for row in rows])
        if function in _REARRANGING:
            return _rearranged(function, arguments, named)
        if function not in _PURE and not (
            isinstance(function, type) and names_of([function]) <= _PURE_CLASSES
        ):
            raise Unreadable
        if function in (len, str, isinstance) and any(map(is_iterator, arguments)):
            raise Unreadable  # the others take it as they would a list
        if function in self._structural and not named and (result := self._by_items(function, arguments)):
            return result[0]
        arguments = [settled(Items(list, tuple(entries(a))) if is_iterator(a) else a) for a in arguments]
        if any(hasattr(a, "__next__") or (_is_open_range(a) and function is not len) for a in arguments):
            raise Unreadable
        require_bounded(function, [*arguments, *named.values()])
        if all(map(is_known, arguments)):
            return self._folded(function, *arguments, **named)
        return self._apply(partial(function, **named) if named else function, *arguments)

    def _by_items(self, function: Any, arguments: list[Any]) -> tuple[Any] | None:
        if function in (min, max) and len(arguments) > 1:
            arguments = [packed(tuple, arguments)]
        if not arguments or not isinstance(items := arguments[0], Items):
            return None
        if is_known(settled(Items(items.kind or list, items.entries))):
            return None
        return (self._structural[function](*arguments),)

    def _folded(self, function: Callable[..., Any], *operands: Any, **named: Any) -> Any:
        self._spend(items_visited(function, operands) // FUNCTIONS.calls_per_step)
        result = function(*operands, **named)
        self._spend(result.bit_length() // _BITS_PER_WORD if type(result) is int else 0)
        return result

    def _apply(self, function: Callable[..., Any], *arguments: Any) -> Node:
        return self._of("apply", function, *arguments)

    def _item(self, container: Any, key: Any) -> Any:
        key = settled(key)
        if isinstance(container, Items) and container.kind in (tuple, list) and is_known(key):
            found = elements(container)[key]
            return packed(container.kind, found) if isinstance(key, slice) else found
        if is_known(container) and not is_container(container):
            raise Unreadable
        if is_known(container) and is_known(key):
            return self._folded(operator.getitem, container, key)
        found = self._apply(operator.getitem, container, key)
        if isinstance(container, Items):
            self._look_ups[id(found)] = found, container, key
        return found

    def _method(self, method: BoundMethod, arguments: list[Any]) -> Any:
        owner, values = method.owner, [settled(shared(a)) for a in arguments]
        if is_known(owner) and all(map(is_known, values)):
            return self._folded(getattr(type(owner), method.name), owner, *values)
        is_sequence = isinstance(owner, Items) and owner.kind in (tuple, list)
        if is_sequence and method.name == "count":
            return self._sum(self._matches(owner, *values))
        return self._apply(_call_method, owner, method.name, *values)

    def _matches(self, items: Items, value: Any) -> Items:
        if _equals_itself(value):
            return packed(list, [self._truth(self.operate("==", a, value)) for a in elements(items)])
        return packed(list, [self._of("is in", value, packed(tuple, [a])) for a in elements(items)])

    def _collect(self, kind: type, items: Items) -> Items:
        for value, _ in entries(items) if kind is set else ():
            self.add_to_set(value)
        return Items(kind, tuple(entries(items)))

    def _extreme(self, function: Any, items: Items) -> Any:
        values = elements(items)
        return values[0] if len(values) == 1 else self._of(function.__name__, *values)

    def _quantify(self, name: str, items: Items) -> Any:
        truths = [(self._truth(value), when) for value, when in entries(items)]
        return all_or_any(
            name, [a if when is None else either(when, a, name == "and then") for a, when in truths]
        )

    def _sum(self, items: Items, start: Any = 0) -> Any:
        terms = [a if when is None else either(when, a, 0) for a, when in entries(items)]
        if type(start) is bool or not isinstance(start, Number) or str(start).startswith("-0"):
            raise Unreadable
        return self._of(_SUM, start, *terms)

    def _product(self, items: Items) -> Any:
        return reduce(partial(self.operate, "*"), elements(items), 1)

    def _length(self, items: Items) -> Any:
        if items.kind is None:
            raise Unreadable
        if items.kind is set:
            return self._of("distinct", *elements(Items(tuple, items.entries)))
        optional = [either(when, 1, 0) for _, when in items.entries if when is not None]
        return (
            self._of("+", len(items.entries) - len(optional), *optional) if optional else len(items.entries)
        )


def _rearranged(function: Any, arguments: list[Any], named: Mapping[str, Any]) -> Items:
    if function is reversed and is_iterator(arguments[0]):
        raise Unreadable
    given = [a if type(a) is int else elements(a) for a in arguments]
    if any(type(a) is int and a > FUNCTIONS.most_items for a in (*given, *named.values())):
        raise Unreadable
    rows = list(itertools.islice(function(*given, **named), FUNCTIONS.most_items + 1))
    if len(rows) > FUNCTIONS.most_items or (
        function is reversed and isinstance(settled(arguments[0]), set | frozenset)
    ):
        raise Unreadable
    return packed(None, rows if function in (reversed, itertools.chain) else [packed(tuple, a) for a in rows])


def _is_open_range(value: Any) -> bool:
    """Whether it is a range that depends on the variables, which may have any length."""
    return is_call(value, "apply") and getattr(value.operands[0], "value", None) is range


def _equals_itself(value: Any) -> bool:
    """A search takes an item that is the very same for equal, which NaN is not."""
    return value is None or type(value) in (int, bool, str) or isinstance(value, Enum)


def _unpacked(value: Any, length: int) -> tuple[Any, ...]:
    if len(values := tuple(value)) != length:
        raise ValueError(f"expected {length} values to unpack")
    return values


def _call_method(owner: Any, name: str, *arguments: Any) -> Any:
    return getattr(owner, name)(*arguments)
