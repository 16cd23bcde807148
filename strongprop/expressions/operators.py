"""What each operator over integers means: on single values, on arrays and on intervals."""

from __future__ import annotations

import math
import operator
import sys
from collections.abc import Callable
from functools import reduce
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np

from ..limits import Ceiling

Interval = tuple[int, int]
_Function = Callable[..., Any]
POWER_BITS = Ceiling(4096, "bits in a power")
_MANY = sys.maxsize


class Operator(NamedTuple):
    """How many operands an operator takes, and its three meanings."""

    fewest: int  # operands
    most: int
    exact: _Function
    batch: _Function  # must not fail where the result is undefined
    bounds: Callable[..., Interval] = lambda *_: (0, 1)
    undefined: _Function | None = None  # for integers and arrays alike


def _fold(function: _Function) -> _Function:
    return lambda *operands: reduce(function, operands)


def _comparison(compare: _Function, pairs: _Function = pairwise) -> Operator:
    return Operator(
        2,
        _MANY,
        lambda *values: all(compare(a, b) for a, b in pairs(values)),
        lambda *arrays: reduce(np.logical_and, (compare(a, b) for a, b in pairs(arrays))),
    )


def _connective(exact: _Function, batch: _Function) -> Operator:
    return Operator(1, _MANY, lambda *values: exact(map(bool, values)), _fold(batch))


def _quotient(a: int, b: int) -> int:
    """Round towards zero, as XCSP's own tools do."""
    return a // b if (a < 0) == (b < 0) else -(-a // b)


def _divided(divide: _Function) -> _Function:
    return lambda a, b: divide(a, np.where(b == 0, 1, b))


_remainders = _divided(np.fmod)


def _quotients(a: Any, b: Any) -> Any:
    return (a - _remainders(a, b)) // np.where(b == 0, 1, b)


def _power(a: int, b: int) -> int:
    return int(a ** abs(b)) if b >= 0 or abs(a) == 1 else 0


def _powers(a: Any, b: Any) -> Any:
    return np.where((b >= 0) | (abs(a) == 1), a ** abs(b), 0)


def _members(a: Any, *members: Any) -> Any:
    return reduce(np.logical_or, (a == member for member in members), np.False_)


def _magnitude(a: Interval) -> int:
    return max(-a[0], a[1])


def _hull(*terms: Interval) -> Interval:
    return min(low for low, _ in terms), max(high for _, high in terms)


def _around_zero(a: Interval) -> Interval:
    return -_magnitude(a), _magnitude(a)


def _sum_bounds(*terms: Interval) -> Interval:
    return sum(low for low, _ in terms), sum(high for _, high in terms)


def _difference_bounds(a: Interval, b: Interval) -> Interval:
    return a[0] - b[1], a[1] - b[0]


def _product_bounds(a: Interval, b: Interval) -> Interval:
    corners = [p * q for p in a for q in b]
    return min(corners), max(corners)


def _absolute_bounds(a: Interval) -> Interval:
    return max(0, a[0], -a[1]), _magnitude(a)


def _quotient_bounds(a: Interval, b: Interval) -> Interval:
    largest = _magnitude(a) // max(1, _absolute_bounds(b)[0])
    return (0 if a[0] >= 0 and b[0] >= 0 else -largest), largest


def _remainder_bounds(a: Interval, b: Interval) -> Interval:
    largest = max(0, _magnitude(b) - 1)
    return max(min(a[0], 0), -largest), min(max(a[1], 0), largest)


def _power_bounds(a: Interval, b: Interval) -> Interval:
    base, exponent = max(1, _magnitude(a)), _magnitude(b)
    POWER_BITS.check((base - 1).bit_length() * exponent)
    return (0 if a[0] >= 0 else -(base**exponent)), base**exponent


def _extreme(exact: _Function, batch: _Function) -> Operator:
    return Operator(
        1,
        _MANY,
        lambda *values: exact(values),
        _fold(batch),
        lambda *terms: (exact(low for low, _ in terms), exact(high for _, high in terms)),
    )


def _distance(a: Any, b: Any) -> Any:
    return abs(a - b)


_EQUAL = _comparison(operator.eq)

# XCSP's, which are CP-SAT's too.
OPERATORS = {
    "neg": Operator(1, 1, operator.neg, operator.neg, lambda a: (-a[1], -a[0])),
    "abs": Operator(1, 1, abs, abs, _absolute_bounds),
    "sqr": Operator(1, 1, lambda a: a * a, np.square, lambda a: _power_bounds(_absolute_bounds(a), (2, 2))),
    "add": Operator(1, _MANY, lambda *values: sum(values), _fold(np.add), _sum_bounds),
    "sub": Operator(2, 2, operator.sub, operator.sub, _difference_bounds),
    "mul": Operator(1, _MANY, lambda *values: math.prod(values), _fold(np.multiply), _fold(_product_bounds)),
    "div": Operator(2, 2, _quotient, _quotients, _quotient_bounds, lambda _, b: b == 0),
    "mod": Operator(
        2, 2, lambda a, b: a - b * _quotient(a, b), _remainders, _remainder_bounds, lambda _, b: b == 0
    ),
    "pow": Operator(2, 2, _power, _powers, _power_bounds, lambda a, b: (a == 0) & (b < 0)),
    "dist": Operator(2, 2, _distance, _distance, lambda a, b: _absolute_bounds(_difference_bounds(a, b))),
    "min": _extreme(min, np.minimum),
    "max": _extreme(max, np.maximum),
    "if": Operator(3, 3, lambda c, a, b: a if c else b, np.where, lambda _, a, b: _hull(a, b)),
    "lt": _comparison(operator.lt),
    "le": _comparison(operator.le),
    "ge": _comparison(operator.ge),
    "gt": _comparison(operator.gt),
    "eq": _EQUAL,
    "ne": _comparison(operator.ne, lambda operands: combinations(operands, 2)),
    # The members of the set follow the first operand.
    "in": Operator(1, _MANY, lambda a, *members: a in members, _members),
    "notin": Operator(1, _MANY, lambda a, *members: a not in members, lambda *arrays: ~_members(*arrays)),
    "not": Operator(1, 1, operator.not_, np.logical_not),
    "and": _connective(all, np.logical_and),
    "or": _connective(any, np.logical_or),
    "xor": _connective(lambda truths: sum(truths) % 2, np.logical_xor),
    "iff": Operator(2, _MANY, lambda *values: len(set(map(bool, values))) == 1, _EQUAL.batch),
    "imp": Operator(2, 2, lambda a, b: not a or bool(b), lambda a, b: ~a | b),
}

ORDERS = frozenset({"lt", "le", "ge", "gt"})
COMPARISONS = ORDERS | {"eq", "ne"}
CONNECTIVES = frozenset({"not", "and", "or", "xor", "iff", "imp"})
BOOLEAN = COMPARISONS | CONNECTIVES | {"in", "notin"}
