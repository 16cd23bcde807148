"""From NAME=VALUE, as someone types it, to an option and a value of a catalogue."""

from __future__ import annotations

from strongprop.errors import InputError

from .catalogue import Catalogue
from .spelling import folded, shown, suggestion, trimmed
from .table import Option
from .values import Value, readings


def option_in(catalogue: Catalogue, name: str) -> Option:
    if (option := catalogue.variables.get(folded(trimmed([name])[0]))) is None:
        names = [each.name for each in catalogue.variables.values()]
        raise InputError(f"no table has the column {shown(name)}{suggestion(name, names)}")
    return option


def choice_in(catalogue: Catalogue, text: str) -> tuple[Option, int]:
    """With the value's position. Both are read as in a table, and either may hold an equals sign."""
    if not (splits := [trimmed([text[:i], text[i + 1 :]]) for i, c in enumerate(text) if c == "="]):
        raise InputError(f"{shown(text)} is not a name, = and a value")
    name, typed = next((each for each in splits if folded(each[0]) in catalogue.variables), splits[0])
    option = option_in(catalogue, name)
    for value in readings(typed):
        if (position := option.places.get(value, -1)) >= 0:
            return option, position
    raise InputError(
        f"no table has {shown(typed)} under {shown(option.name)}{suggestion(typed, option.values)}"
    )


def assignment_in(catalogue: Catalogue, text: str) -> tuple[str, Value]:
    """As the network has them."""
    option, position = choice_in(catalogue, text)
    return option.name, option.domain[position]
