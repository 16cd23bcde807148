"""Working on a CpModel, whether its proto is a real protobuf (up to 9.14) or a C++ wrapper (9.15).

Reading a sub-message of the wrapper sets it, and a negative index is not checked. So constraints are
read through `wire`. Nothing here needs the protobuf package, which is slow to import.
"""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from ortools.sat.python import cp_model, cp_model_helper

from strongprop.errors import InputError
from strongprop.interrupts import ignoring_failure

from ..params import TRANSLATION

T = TypeVar("T")

# As `kinds_in` names them: those that the engine does not read, and those that 9.15 enumerates wrongly.
UNREAD_KINDS = {"Interval", "Circuit", "Routes", "Reservoir"}
MISCOUNTED_KINDS = {"Automaton", "Reservoir", "NoOverlap2D", "Cumulative"}
MISCOUNTED_KINDS |= {f"enforced {kind}" for kind in ("IntProd", "IntDiv", "IntMod", "NoOverlap")}


def require_model(model: object) -> None:
    if not isinstance(model, cp_model.CpModel):
        raise InputError(f"expected a cp_model.CpModel, not {type(model).__name__}")


def is_protobuf(message: object) -> bool:
    return hasattr(message, "SerializeToString")


def has(message: Any, field: str) -> bool:
    return bool(message.HasField(field) if is_protobuf(message) else getattr(message, f"has_{field}")())


def has_objective(model: cp_model.CpModel) -> bool:
    """The model's own method overlooks a floating-point objective."""
    return has(model.proto, "objective") or has(model.proto, "floating_point_objective")


def serialised(model: cp_model.CpModel) -> bytes:
    proto: Any = model.proto
    if not is_protobuf(proto):
        # The wrapper gives its binary form only to a file. One in memory saves a millisecond.
        if sys.platform == "linux":
            with ignoring_failure(), open(os.memfd_create("model"), "rb") as file:
                if model.export_to_file(f"/proc/self/fd/{file.fileno()}"):
                    return file.read()
        import tempfile

        with ignoring_failure(), tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.pb")
            if model.export_to_file(str(path)):
                return path.read_bytes()
        from google.protobuf import text_format
        from ortools.sat import cp_model_pb2

        proto = text_format.Parse(str(proto), cp_model_pb2.CpModelProto())
    return bytes(proto.SerializeToString())


def kinds_in(model: cp_model.CpModel) -> set[str]:
    """From CP-SAT's own statistics, which take a tenth of the time of a loop over the constraints."""
    lines = re.findall(r"^ *#k(\w+):(.*)", model.model_stats(), re.MULTILINE)
    return {kind for kind, _ in lines} | {f"enforced {kind}" for kind, rest in lines if "#enforced" in rest}


def any_best_solution_will_do(model: cp_model.CpModel) -> bool:
    """A strategy or a hint says which solution the user expects, and assumptions call for a core."""
    is_hinted = has(model.proto, "solution_hint") and not has_objective(model)
    return not (len(model.proto.search_strategy) or len(model.proto.assumptions) or is_hinted)


def in_users_units(objective: Any, plain_sum: int) -> float:
    return float((plain_sum + objective.offset) * (objective.scaling_factor or 1))


def least_sum(proto: Any, terms: Any, sign: int = 1) -> Any:
    """A lower bound on the plain sum of an objective or an expression, times `sign`."""
    least = 0
    for reference, k in zip(terms.vars, terms.coeffs):
        index, k = (reference, sign * k) if reference >= 0 else (~reference, -sign * k)
        ends = proto.variables[index].domain
        least += min(k * ends[0], k * ends[len(ends) - 1])
    return least


def is_solution(model: cp_model.CpModel, values: Sequence[int]) -> bool:
    """By CP-SAT's own judgement."""
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.catch_sigint_signal = 1, False
    solver.parameters.fix_variables_to_their_hinted_value = True
    hint(checked := cloned(model), dict(enumerate(values)))
    return bool(solver.solve(checked) == cp_model.OPTIMAL)


def response_class() -> Any:
    if hasattr(cp_model_helper, "CpSolverResponse"):
        return cp_model_helper.CpSolverResponse
    from ortools.sat import cp_model_pb2

    return cp_model_pb2.CpSolverResponse


def clear_objective(model: cp_model.CpModel) -> None:
    proto: Any = model.proto
    for name in ("objective", "floating_point_objective"):
        proto.ClearField(name) if is_protobuf(proto) else getattr(proto, f"clear_{name}")()


def index_of(model: cp_model.CpModel, variable: object) -> int:
    """A variable of a clone, or of the model that this one is a clone of, is taken too."""
    own = model.proto.variables
    if (
        isinstance(variable, cp_model.IntVar)
        and variable.index < len(own)
        and own[variable.index].name == variable.name
    ):
        return variable.index
    raise InputError(f"{variable!r} is not a variable of this model")


def copied(message: T) -> T:
    other: Any = type(message)()
    (other.CopyFrom if is_protobuf(other) else other.copy_from)(message)
    return other  # type: ignore[no-any-return]


class _Bare(cp_model.CpModel):
    """A model that is quick to make."""

    def _add_pre_pep8_methods(self) -> None:
        """9.15 spends a millisecond here, on names that we do not use."""


def cloned(model: cp_model.CpModel) -> cp_model.CpModel:
    """A copy to change through its proto and to solve. It lacks the Python objects of the variables."""
    other = _Bare()
    proto: Any = other.proto
    (proto.CopyFrom if is_protobuf(proto) else proto.copy_from)(model.proto)
    return other


def refill(field: Any, values: Sequence[int]) -> None:
    if hasattr(field, "clear"):
        field.clear()
    else:
        del field[:]
    field.extend(values)


def blank(model: cp_model.CpModel, index: int) -> None:
    """Make a constraint mean nothing. Removing it would shift the positions that intervals go by."""
    constraint: Any = model.proto.constraints[index]
    name = constraint.name
    if is_protobuf(constraint):
        constraint.Clear()
    else:
        constraint.copy_from(type(constraint)())
    constraint.name = name


def fix(model: cp_model.CpModel, values: Mapping[int, int]) -> None:
    variables = model.proto.variables
    for index, value in values.items():
        refill(variables[index].domain, (value, value))


def fixed_to(model: cp_model.CpModel, values: Mapping[int, int]) -> cp_model.CpModel:
    """A copy in which these variables have these values. It may lose their names."""
    other = cloned(model)
    proto: Any = other.proto
    if len(values) < max(len(proto.variables), TRANSLATION.many_variables) or is_protobuf(proto):
        fix(other, values)
    else:  # the wrapper takes microseconds to reach each variable
        texts = {a: f"variables{{domain:[{a},{a}]}}" for a in set(values.values())}
        proto.variables.clear()
        proto.merge_text_format("".join([texts[values[index]] for index in range(len(values))]))
    return other


def hint(model: cp_model.CpModel, values: Mapping[int, int]) -> None:
    refill(model.proto.solution_hint.vars, list(values))
    refill(model.proto.solution_hint.values, list(values.values()))


@cache
def refuted_model() -> cp_model.CpModel:
    return refute(_Bare())


def refute(model: cp_model.CpModel) -> cp_model.CpModel:
    """An empty clause is the one statement of infeasibility that every version accepts."""
    model.add_bool_or([])
    return model
