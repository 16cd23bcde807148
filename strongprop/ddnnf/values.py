"""Names and values as JSON that keeps their types. docs/space.md specifies it.

Reading builds only the types in the table below, so a file can never run code.
"""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

_DEEPEST = 32  # containers within containers, so that neither side runs out of stack
_LARGEST_NUMBER = 2**53  # that every reader of JSON holds exactly
_NUMPY_NAMES = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
_NUMPY_NAMES += ["float16", "float32", "float64", "complex64", "complex128", "bool", "str", "bytes"]


class _Codec(NamedTuple):
    """How a type is taken apart into simpler values, and put together from them."""

    kind: type
    parts: Callable[[Any], Iterable[Any]]
    build: Callable[..., Any]


def _time_parts(time: dt.time) -> list[Any]:
    if time.tzinfo is not None and type(time.tzinfo) is not dt.timezone:
        raise ValueError("its time zone is not a fixed offset")
    return [time.hour, time.minute, time.second, time.microsecond, time.fold, time.utcoffset()]


def _time(hour: int, minute: int, second: int, micro: int, fold: int, offset: Any) -> dt.time:
    return dt.time(hour, minute, second, micro, None if offset is None else dt.timezone(offset), fold=fold)


def _scalar_codec(kind: type) -> _Codec:
    plain = type(kind().item())

    def build(value: Any) -> Any:
        if type(value) is not plain:  # NumPy would take a length, or make an array
            raise ValueError(f"a {kind.__name__} is not made from a {type(value).__name__}")
        return kind(value)

    return _Codec(kind, lambda value: [value.item()], build)


_CODECS = {
    "int": _Codec(int, lambda value: [hex(value)], lambda text: int(text, 16)),
    "float": _Codec(float, lambda value: [value.hex()], float.fromhex),
    "complex": _Codec(complex, lambda value: [value.real, value.imag], complex),
    "decimal": _Codec(Decimal, lambda value: [str(value)], Decimal),
    "fraction": _Codec(Fraction, Fraction.as_integer_ratio, lambda n, d: Fraction(n, d)),
    "bytes": _Codec(bytes, lambda value: [value.hex()], bytes.fromhex),
    "range": _Codec(range, lambda value: [value.start, value.stop, value.step], range),
    "tuple": _Codec(tuple, list, lambda *items: items),
    "list": _Codec(list, list, lambda *items: list(items)),
    "set": _Codec(set, lambda value: sorted(value, key=repr), lambda *items: set(items)),
    "frozenset": _Codec(frozenset, lambda value: sorted(value, key=repr), lambda *items: frozenset(items)),
    "dict": _Codec(dict, dict.items, lambda *pairs: dict(pairs)),
    "date": _Codec(dt.date, lambda value: [value.year, value.month, value.day], dt.date),
    "time": _Codec(dt.time, _time_parts, _time),
    "datetime": _Codec(dt.datetime, lambda value: [value.date(), value.timetz()], dt.datetime.combine),
    "timedelta": _Codec(dt.timedelta, lambda t: [t.days, t.seconds, t.microseconds], dt.timedelta),
    **{f"numpy.{name}": _scalar_codec(np.dtype(name).type) for name in _NUMPY_NAMES},
}
_TAGS = {codec.kind: tag for tag, codec in _CODECS.items()}


def to_json(value: Any, depth: int = 0) -> Any:
    """Raises ValueError, with the reason, if the value could not be read back as it is."""
    if _is_plain(value):
        return value
    if (tag := _TAGS.get(type(value))) is None:
        raise ValueError(f"a file cannot hold the type {type(value).__qualname__}")
    if depth >= _DEEPEST:
        raise ValueError(f"it is nested more than {_DEEPEST} deep")
    return [tag, *[to_json(part, depth + 1) for part in _CODECS[tag].parts(value)]]


def from_json(data: Any, depth: int = 0) -> Any:
    """For data that is not valid it raises ValueError, TypeError or ArithmeticError."""
    if _is_plain(data):
        return data
    if type(data) is not list or not data or data[0] not in _CODECS or depth >= _DEEPEST:
        raise ValueError("a name or a value is of no known type")
    return _CODECS[data[0]].build(*[from_json(part, depth + 1) for part in data[1:]])


def _is_plain(value: Any) -> bool:
    kind = type(value)
    return kind is str or kind is bool or value is None or (kind is int and abs(value) <= _LARGEST_NUMBER)
