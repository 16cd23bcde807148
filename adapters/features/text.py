"""The text of a file, and messages about its lines."""

from __future__ import annotations

from typing import TypeVar

from strongprop.errors import StrongpropError

_Error = TypeVar("_Error", bound=StrongpropError)


def decoded(data: bytes) -> str:
    """UTF-8, or else the Latin-1 of older tools."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


def at_line(number: int, error: _Error) -> _Error:
    """The same error, with the line that caused it."""
    return type(error)(f"line {number}: {error}")
