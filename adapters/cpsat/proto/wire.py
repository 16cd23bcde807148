"""A model as a real protobuf in which tables and expressions stay serialised.

Equal bytes are then decoded once, and a table's integers go straight into an array.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from numpy.typing import NDArray
from ortools.sat import cp_model_pb2
from ortools.sat.python import cp_model

from strongprop.errors import InputError

from .wrapper import copied, serialised

Message = Any

_LAST_FIELD_NUMBER = 2**29 - 1  # that protobuf allows
# The fields that we know, of each message that we read or restate. A later OR-Tools may have more.
_KNOWN_FIELDS = {
    "CpModelProto": "name variables constraints objective floating_point_objective search_strategy "
    "solution_hint assumptions symmetry",
    "IntegerVariableProto": "name domain",
    "CpObjectiveProto": "vars coeffs offset scaling_factor domain scaling_was_exact integer_before_offset "
    "integer_after_offset integer_scaling_factor",
    "FloatObjectiveProto": "vars coeffs offset maximize",
    "LinearExpressionProto": "vars coeffs offset",
    "ConstraintProto": "name enforcement_literal",  # and its kinds, of which a new one is left to CP-SAT
    "BoolArgumentProto": "literals",
    "LinearArgumentProto": "target exprs",
    "AllDifferentConstraintProto": "exprs",
    "LinearConstraintProto": "vars coeffs domain",
    "ElementConstraintProto": "index target vars linear_index linear_target exprs",
    "TableConstraintProto": "vars values exprs negated",
    "InverseConstraintProto": "f_direct f_inverse",
    "AutomatonConstraintProto": "starting_state final_states transition_tail transition_head "
    "transition_label vars exprs",
    "IntervalConstraintProto": "start end size",
    "NoOverlapConstraintProto": "intervals",
    "NoOverlap2DConstraintProto": "x_intervals y_intervals",
    "CumulativeConstraintProto": "capacity intervals demands",
    "ReservoirConstraintProto": "min_level max_level time_exprs level_changes active_literals",
}


def _model_class(alter: Callable[[str, Any], None]) -> Any:
    """The model's class, once `alter` has had each field with the name of its message."""
    schema = descriptor_pb2.FileDescriptorProto.FromString(cp_model_pb2.DESCRIPTOR.serialized_pb)
    for message in schema.message_type:
        for field in message.field:
            alter(message.name, field)
        if not any(field.HasField("oneof_index") for field in message.field):
            message.ClearField("oneof_decl")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(schema)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName(f"{schema.package}.CpModelProto"))


def _keep_serialised(field: Any, label: int) -> None:
    """On the wire, a packed list or a sub-message looks just like a string of bytes."""
    field.type, field.label = field.TYPE_BYTES, label
    field.ClearField("type_name")
    field.ClearField("oneof_index")


def _shallow(message: str, field: Any) -> None:
    if (message, field.name) == ("TableConstraintProto", "values"):
        _keep_serialised(field, field.LABEL_OPTIONAL)
    elif field.type_name.endswith(".LinearExpressionProto"):
        _keep_serialised(field, field.label)


def _merged(message: str, field: Any) -> None:
    """A field that is not repeated takes in all of its occurrences, and their lists are joined."""
    if message == "CpModelProto" and field.name in ("variables", "constraints"):
        field.label = field.LABEL_OPTIONAL
    elif message == "ConstraintProto" and field.name in ("table", "element", "automaton"):
        field.label = field.LABEL_REPEATED
        field.ClearField("oneof_index")
    elif message in ("ConstraintProto", "IntegerVariableProto"):
        _keep_serialised(field, field.LABEL_REPEATED)
    else:
        _shallow(message, field)


def _in_pieces(message: str, field: Any) -> None:
    if (message, field.name) == ("CpModelProto", "constraints"):
        _keep_serialised(field, field.LABEL_REPEATED)
    else:
        _merged(message, field)


_ShallowModel, _MergedModel, _ModelInPieces = map(_model_class, (_shallow, _merged, _in_pieces))


def read(model: cp_model.CpModel | bytes) -> Message:
    return _ShallowModel.FromString(model if isinstance(model, bytes) else serialised(model))


def has_unknown_fields(model: cp_model.CpModel) -> bool:
    """Whether the model uses a field that CP-SAT knows and we do not. We must then read none of it."""
    if (older := _without_new_fields()) is None:
        return False
    return _loses_fields(older.FromString(serialised(model)))


def refuse_fields_unknown_to_the_host(proto: Message, source: str) -> None:
    """CP-SAT would pass over them without a word."""
    if _loses_fields(copied(proto)):
        raise InputError(
            f"{source} has fields that this version of OR-Tools does not know; install a later one"
        )


def _loses_fields(proto: Message) -> bool:
    size = proto.ByteSize()
    proto.DiscardUnknownFields()
    return bool(proto.ByteSize() != size)


@cache
def _without_new_fields() -> Any:
    """The model's class with only the fields that we know, or None if those are all."""
    new = []

    def hide(message: str, field: Any) -> None:
        is_known = message not in _KNOWN_FIELDS or field.name in _KNOWN_FIELDS[message].split()
        if not is_known and not (message == "ConstraintProto" and field.HasField("oneof_index")):
            new.append(field)
            field.number = _LAST_FIELD_NUMBER - len(new)  # where no model has it

    older = _model_class(hide)
    return older if new else None


def by_kind(data: bytes) -> dict[str, Sequence[Any]]:
    """The constraints of each kind that occurs, with no loop over them. Only the kinds of table are parsed.

    "enforcement_literal" has an entry for each constraint that is enforced.
    """
    fields = _MergedModel.FromString(data).constraints.ListFields()
    return {field.name: items for field, items in fields if field.name != "name"}


def pieces(data: bytes) -> tuple[list[bytes], list[bytes]]:
    """Each variable's domain and each constraint of a valid model, serialised."""
    model = _ModelInPieces.FromString(data)
    return model.variables.domain[:], model.constraints[:]


def kind_of(constraint: Message) -> str | None:
    return constraint.WhichOneof("constraint")  # type: ignore[no-any-return]


def expression(data: bytes) -> Message:
    return cp_model_pb2.LinearExpressionProto.FromString(data)


def integers(packed: bytes) -> NDArray[np.int64]:
    """Decode varints: seven bits a byte, lowest first, with the top bit set on all but the last."""
    data = np.frombuffer(packed, dtype=np.uint8)
    if packed.isascii():
        return data.astype(np.int64)
    ends = np.flatnonzero(data < 128)
    lengths = np.diff(ends, prepend=-1)
    values = data[ends].astype(np.int64)
    longer, back = np.flatnonzero(lengths > 1), 1
    while len(longer):
        values[longer] = (values[longer] << 7) | (data[ends[longer] - back] & 127)
        back += 1
        longer = longer[lengths[longer] > back]
    return values
