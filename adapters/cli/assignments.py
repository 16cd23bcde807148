"""NAME=VALUE as someone types it, for `explain` and `--given`, and the names of `--on`."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

from strongprop.errors import InputError
from strongprop.expressions.stated import StatedConstraint, StatedModel
from strongprop.model.network import Network

from ..xcsp.symbols import SYMBOL

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel, IntVar

_TRUTHS = dict.fromkeys(["true", "yes", "on", "1"], True) | dict.fromkeys(["false", "no", "off", "0"], False)


def name_among(names: Iterable[Hashable], text: str) -> Hashable:
    """The name that prints as this text."""
    spellings = {str(name): name for name in names}
    if (typed := text.strip()) in spellings:
        return spellings[typed]
    nearest = [name for name in spellings if name.casefold() == typed.casefold()]
    nearest = nearest or difflib.get_close_matches(typed, spellings, n=1, cutoff=0.8)
    raise InputError(f"unknown variable {typed!r}" + (f"; the nearest is {nearest[0]!r}" if nearest else ""))


def assignment_among(
    names: Sequence[Hashable], values_of: Callable[[Hashable], Sequence[Any]], text: str
) -> tuple[Any, Any]:
    """For variables with values of any type. Either side may hold an equals sign."""
    spellings = set(map(str, names))
    signs = [i for i, c in enumerate(text) if c == "="]
    sign = next((i for i in reversed(signs) if text[:i].strip() in spellings), signs[0])
    name, typed = name_among(names, text[:sign]), text[sign + 1 :].strip()
    values = values_of(name)
    matches = [a for a in values if str(a) == typed]
    matches += [a for a in values if a is _TRUTHS.get(typed.lower(), ...)]
    if not matches:
        advice = ": write true or false" if all(type(a) is bool for a in values) else ""
        raise InputError(f"{typed!r} is not in the domain of {name!r}{advice}")
    return name, matches[0]


def integer_or_symbol(text: str) -> tuple[str, int | str]:
    """For XCSP and CP-SAT, which have no other values."""
    name, _, value = map(str.strip, text.rpartition("="))
    try:
        return name, value if SYMBOL.fullmatch(value) else int(value)
    except ValueError:
        raise InputError(f"{text!r} is not a name, = and an integer or a symbol") from None


def cpsat_assignment(model: CpModel, text: str) -> tuple[IntVar, int]:
    """The model must be a clone: in 9.13 and 9.14, only that knows the variables of a loaded proto."""
    from ..cpsat.files import variable_indices

    (name, value), indices = integer_or_symbol(text), variable_indices(model)
    index = indices[str(name_among(indices, name))]
    ends = list(model.proto.variables[index].domain)
    if isinstance(value, str) or not any(low <= value <= high for low, high in zip(ends[::2], ends[1::2])):
        raise InputError(f"{value!r} is not in the domain of {name!r}")
    return model.get_int_var_from_proto_index(index), value


# Each of these adds a constraint for each choice, named so that an explanation can point to it.


def add_to_network(net: Network, texts: Sequence[str]) -> None:
    for text in texts:
        name, value = assignment_among(net.variables, net.domain, text)
        others = [(a,) for a in net.domain(name) if a != value]
        net.add_table([name], others, allowed=False, name=_label(text))  # so it is a clause


def add_to_xcsp(stated: StatedModel, texts: Sequence[str]) -> None:
    model, codes = stated.model, {word: code for code, word in stated.symbols.items()}
    for text in texts:
        name, value = integer_or_symbol(text)
        x, code = model.index[name_among(model.names, name)], codes.get(str(value), value)
        if isinstance(code, str) or code not in model.domains[x].values:
            raise InputError(f"{value!r} is not in the domain of {name!r}")
        positions = range(len(model.constraints), len(model.constraints) + 1)
        model.add_linear((x,), (1,), code, code)
        stated.constraints.append(StatedConstraint(positions, kind="instantiation", name=_label(text)))


def added_to_cpsat(model: CpModel, texts: Sequence[str]) -> CpModel:
    model = model.clone() if texts else model
    for text in texts:
        variable, value = cpsat_assignment(model, text)
        model.add(variable == value).with_name(_label(text))
    return model


def _label(text: str) -> str:
    return f"--given {text}"
