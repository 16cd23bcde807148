"""CP-SAT model files: a CpModelProto in binary or text form."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from google.protobuf import message, text_format
from ortools.sat import cp_model_pb2
from ortools.sat.python import cp_model

from strongprop.errors import InputError
from strongprop.limits import Clock
from strongprop.model.network import Network, network_of

from .proto import wire, wrapper
from .read.constraints import ProtoReader
from .solution import labels_of

_ONLY_CPSAT = "only CP-SAT can take this model"
_BATCH = 256  # variables or constraints between looks at the clock
_LONG_LINE = 100_000  # characters, which take about a tenth of a second to parse
# Some thousands of strings, words and spaces, or the rest of a line with an open quote.
_PART_OF_LINE = re.compile(r"""(?:"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|#.*|[^\s,"'#]+|[\s,]){1,5000}|.+""")


def parse(data: bytes, source: str, clock: Clock) -> cp_model.CpModel:
    """Either form, told apart by content."""
    parsed, text = cp_model_pb2.CpModelProto(), _as_text(data)
    try:
        if text is None:
            parsed.ParseFromString(data)
        else:
            text_format.ParseLines(_lines(text, clock), parsed)
    except (message.DecodeError, text_format.ParseError, RecursionError) as error:
        raise InputError(f"{source} is neither XCSP nor a CP-SAT model: {str(error)[:200]}") from None
    if not parsed.variables and not parsed.constraints:
        raise InputError(f"{source} is neither XCSP nor a CP-SAT model: it has no variable and no constraint")
    wire.refuse_fields_unknown_to_the_host(parsed, source)
    model = cp_model.CpModel()
    _load(parsed, model.proto, clock)
    if problem := model.validate():
        raise InputError(f"{source} is not a valid CP-SAT model: {problem}")
    return model


def dump(model: cp_model.CpModel, as_text: bool) -> bytes:
    return str(model.proto).encode() if as_text else wrapper.serialised(model)


def variable_indices(model: cp_model.CpModel) -> dict[str, int]:
    return {name: index for index, name in enumerate(labels_of(model.proto))}


def to_network(model: cp_model.CpModel, clock: Clock | None = None, objective: bool = True) -> Network:
    """The whole model, with its assumptions as facts and its objective as a plain sum to minimise.

    Without `objective`, one that is no such sum is left out.
    """
    proto, clock = wire.read(model), clock or Clock()
    if wire.has_unknown_fields(model):
        raise InputError(f"{_ONLY_CPSAT}: it has fields that the engine does not know")
    reader = ProtoReader(proto)
    for index, variable in enumerate(proto.variables):
        clock.check()
        if reader.variables.is_vast(index):
            raise InputError(f"{_ONLY_CPSAT}: the domain of {variable.name or index!r} is too large")
        reader.variables.at(index)
    reader.read(_timed(range(len(proto.constraints)), clock))
    if proto.HasField("objective"):
        reader.read_objective()
    for index, constraint in enumerate(proto.constraints):
        if index not in reader.positions:
            raise InputError(f"{_ONLY_CPSAT}: constraint {index} is {constraint.WhichOneof('constraint')}")
    if (
        (objective or proto.objective.domain)
        and wrapper.has_objective(model)
        and reader.model.objective is None
    ):
        raise InputError(f"{_ONLY_CPSAT}: its objective is not a sum of small integers")
    for reference in proto.assumptions:
        reader.model.add_tables([(max(reference, ~reference),)], [(int(reference >= 0),)])
    return network_of(reader.model)


def objective_value(model: cp_model.CpModel, plain_sum: int) -> Any:
    value = wrapper.in_users_units(model.proto.objective, plain_sum)
    return int(value) if value.is_integer() else value


def _as_text(data: bytes) -> str | None:
    """The binary form of any variable or constraint starts with a control character."""
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return data.decode("utf-16", errors="replace")
    if b"\x12" in data or b"\x1a" in data:
        return None
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("latin-1")


def _timed(indices: range, clock: Clock) -> Iterator[int]:
    for index in indices:
        clock.check()
        yield index


def _lines(text: str, clock: Clock) -> Iterator[str]:
    """A very long line comes in parts, so that the clock is heard."""
    for line in text.split("\n"):
        for part in (
            (line,) if len(line) < _LONG_LINE else (found[0] for found in _PART_OF_LINE.finditer(line))
        ):
            clock.check()
            yield part


def _load(parsed: cp_model_pb2.CpModelProto, proto: Any, clock: Clock) -> None:
    if wrapper.is_protobuf(proto):
        proto.CopyFrom(parsed)
        return
    # The wrapper reads only text, which is slow for the rows of tables.
    rows = {i: list(c.table.values) for i, c in enumerate(parsed.constraints) if c.table.values}
    for index in rows:
        parsed.constraints[index].table.ClearField("values")
    for field in ("variables", "constraints"):
        items = getattr(parsed, field)
        for start in _timed(range(0, len(items), _BATCH), clock):
            batch = cp_model_pb2.CpModelProto(**{field: items[start : start + _BATCH]})
            proto.merge_text_format(text_format.MessageToString(batch))
        parsed.ClearField(field)
    proto.merge_text_format(text_format.MessageToString(parsed))
    for index, values in rows.items():
        clock.check()
        proto.constraints[index].table.values.extend(values)
