"""What an operation on constants costs.

The reader follows branches that no call may ever reach, so it must not run whatever it finds there.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence, Sized
from numbers import Number
from typing import Any

from ..formula import LARGEST_EXPONENT
from .terms import Unreadable, is_known, is_term

_EXPONENTIAL = {operator.pow, operator.lshift, round}  # in their second operand
_LOOK_UPS = {len, isinstance, dict.get}


def require_bounded(function: Callable[..., Any], operands: Sequence[Any]) -> None:
    """Refuse an operation that could take any time at all. Its operands may be terms."""
    if function in _EXPONENTIAL and any(_exceeds(a, LARGEST_EXPONENT) for a in operands[1:]):
        raise Unreadable
    if function is operator.mod and isinstance(operands[0], str | bytes):  # a format may have any width
        raise Unreadable
    if function is operator.mul and any(map(is_term, operands)) and any(map(_length, operands)):
        raise Unreadable


def items_visited(function: Callable[..., Any], operands: Sequence[Any]) -> int:
    """An upper estimate, for operands that are all known."""
    if any(type(a) is not float and _exceeds(a, 2**LARGEST_EXPONENT) for a in operands):
        raise Unreadable
    if function in _LOOK_UPS or (function is operator.getitem and not isinstance(operands[1], slice)):
        return 0
    if function is operator.contains and (isinstance(operands[0], set | frozenset | dict)):
        return 0
    items = sum(map(_length, operands))
    return items * max([1, *[a for a in operands if type(a) is int]]) if function is operator.mul else items


def _exceeds(value: Any, limit: int) -> bool:
    return isinstance(value, Number) and max(abs(value), getattr(value, "denominator", 1)) > limit  # type: ignore[arg-type]


def _length(value: Any) -> int:
    return len(value) if is_known(value) and isinstance(value, Sized) else 0
