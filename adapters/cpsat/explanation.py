"""Why a CP-SAT model has no solution, in the model's own terms."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from ortools.sat.python import cp_model

from strongprop.api.explain import Conflicts, Explanation, settled_in_time
from strongprop.errors import InputError
from strongprop.limits import Clock, WorkBudget
from strongprop.mus.provers import UNKNOWN

from .params import TRANSLATION
from .proto import wire, wrapper
from .proto.wire import Message
from .prover import Subject
from .read.constraints import ProtoReader
from .read.variables import pairs
from .solve import interrupts

_NAMES_SHOWN = 6  # so that a constraint fits on a line


def explain(
    model: cp_model.CpModel,
    variable: cp_model.IntVar | None = None,
    value: int | None = None,
    time_limit: float | None = None,
) -> Explanation | None:
    """A minimal set of constraints with no solution, or with none that gives the variable this value.

    Each member is the constraint's name, or its index if it has none. Domains, intervals and assumptions
    are taken as given.

    Args:
        model: It is not changed.
        variable: One of the model's, or None to ask why the model has no solution at all.
        value: One of the variable's domain.
        time_limit: Seconds. If it stops the shrinking, the result is not `minimal`.

    Returns:
        None if there is such a solution.

    Raises:
        InputError: The model is invalid, or the variable or the value is not of it.
        LimitError: The time limit came before the question was settled.

    Example:
        >>> model = cp_model.CpModel()
        >>> x, y = model.new_int_var(0, 3, "x"), model.new_int_var(0, 3, "y")
        >>> _ = model.add(x < y).with_name("order")
        >>> list(explain(model, x, 3))
        ['order']
    """
    clock = Clock(time_limit)
    interrupts.restore()  # the stock solve that found no solution has dropped Python's handler
    wrapper.require_model(model)
    if problem := model.validate():
        raise InputError(f"the model is invalid: {problem}")
    if (given := _with_givens(model, variable, value)) is None:
        return Explanation()
    proto = wire.read(given)
    reader = ProtoReader(proto, WorkBudget(TRANSLATION.explaining_work, clock))
    with settled_in_time():
        reader.read(() if wire.has_unknown_fields(given) else range(len(proto.constraints)))
        clock.check()
    candidates = [i for i, c in enumerate(proto.constraints) if not c.HasField("interval")]
    groups = [reader.positions.get(i, ()) for i in candidates]
    unread = {group for group, i in enumerate(candidates) if i not in reader.positions}
    givens_are_read = len(candidates) == len(proto.constraints) and not proto.objective.domain
    conflicts = Conflicts(
        reader.model,
        groups,
        clock,
        is_exact=lambda chosen: givens_are_read and unread.isdisjoint(chosen),
    )
    subject = Subject(given, [(i,) for i in candidates], clock, partial(_positions, reader))
    if (found := conflicts.minimal(subject)) is None:
        return None
    indices = [candidates[i] for i in found[0]]
    members = [proto.constraints[i].name or i for i in indices]
    return Explanation(members, found[1], [_describe(reader, i) for i in indices])


def _with_givens(model: cp_model.CpModel, variable: Any, value: int | None) -> cp_model.CpModel | None:
    """A copy with the assumptions and the value as domains; None if those alone contradict each other."""
    if (variable is None) != (value is None):
        raise InputError("give both a variable and a value, or neither")
    proto = wire.read(model)
    givens = [(index, 1) if index >= 0 else (~index, 0) for index in proto.assumptions]
    if value is not None:
        if not isinstance(variable, cp_model.IntVar) or variable.index >= len(proto.variables):
            raise InputError(f"{variable!r} is not a variable of this model")
        if not _allows(proto, variable.index, value):
            raise InputError(f"{value!r} is not in the domain of {variable.name or variable.index!r}")
        givens.append((variable.index, int(value)))
    if len(dict(givens)) < len(set(givens)) or not all(_allows(proto, *given) for given in givens):
        return None
    other: Any = model.clone()
    other.clear_assumptions()
    other.clear_hints()
    if not proto.objective.domain:
        other.clear_objective()
    wrapper.fix(other, dict(givens))
    return other  # type: ignore[no-any-return]


def _allows(proto: Message, index: int, value: Any) -> bool:
    return hasattr(value, "__index__") and any(
        low <= value <= high for low, high in pairs(proto.variables[index].domain)
    )


def _positions(reader: ProtoReader, values: Sequence[int]) -> list[int]:
    domains = reader.model.domains
    positions = [UNKNOWN] * len(domains)
    for x, index in reader.variables.index_of.items():
        positions[x] = next(iter(domains[x].positions_of(values[index])), UNKNOWN)
    return positions


def _describe(reader: ProtoReader, index: int) -> str:
    model, constraint = reader.model, reader.proto.constraints[index]
    scope = dict.fromkeys(x for c in reader.positions.get(index, ()) for x in model.constraints[c].scope)
    names = [str(model.names[x]) for x in scope if x not in model.auxiliary]
    names[_NAMES_SHOWN:] = ["..."] if len(names) > _NAMES_SHOWN else []
    kind = constraint.WhichOneof("constraint")
    return f"{constraint.name or index}: {kind}" + (f" on {', '.join(names)}" if names else "")
