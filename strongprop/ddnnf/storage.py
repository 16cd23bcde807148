"""A diagram and its variables as a file. docs/space.md specifies the format, which is kept for ever.

Nothing in a file is trusted: its checksum finds damage, and every field is checked apart from that.
"""

from __future__ import annotations

import io
import json
import os
import reprlib
import struct
import zlib
from contextlib import nullcontext
from typing import Any, BinaryIO

import numpy as np

from ..disk import file_errors, replace_file
from ..errors import InputError
from ..kernel import LARGEST_DOMAIN, Diagram
from ..limits import Memory
from ..model.constraints import Objective
from ..model.domain import Domain
from ..model.indexed import Model
from .values import from_json, to_json

# As in PNG, the first byte and the line ending show a transfer in text mode.
MAGIC = b"\x89SPACE\r\n"
_VERSION = 1
_START = struct.Struct("<8sI")  # the magic and the version: all that a later version must keep
_SIZES = struct.Struct("<III")  # the bytes of the header, the nodes and the links
_CHECKSUM = struct.Struct("<I")
_NODE_BYTES, _LINK_BYTES = 12, 4
_MOST_DECIMALS = 18  # as many digits as 64 bits hold
_BLOCK_BYTES = 1 << 20  # read at once, so that a damaged size allocates nothing
# In memory while loading, for a byte of the file: as JSON and as values; as arrays, a diagram and its check.
_HEADER_GROWTH, _DIAGRAM_GROWTH = 40, 4

File = str | os.PathLike[str] | BinaryIO


def save(target: File, model: Model, diagram: Diagram) -> None:
    """A path gets the whole file, or stays as it was."""
    name = _name(target, "write")
    header = json.dumps(_header(model), ensure_ascii=False, separators=(",", ":")).encode(
        errors="surrogatepass"
    )
    header += b" " * (-len(header) % 4)  # so that the arrays are aligned
    nodes, links = diagram.arrays()
    parts = [_START.pack(MAGIC, _VERSION), _SIZES.pack(len(header), len(nodes), len(links)), header]
    parts += [nodes.astype("<i4", copy=False).tobytes(), links.astype("<u4", copy=False).tobytes()]
    checksum = 0
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    parts.append(_CHECKSUM.pack(checksum))
    with file_errors("write", name):
        if isinstance(target, str | os.PathLike):
            replace_file(os.path.realpath(target), parts)
        else:
            target.write(b"".join(parts))


def load(source: File, memory: Memory) -> tuple[Model, Diagram]:
    """The model has the variables and the objective, and no constraint."""
    name = _name(source, "read")
    with (
        file_errors("read", name),
        open(source, "rb") if isinstance(source, str | os.PathLike) else nullcontext(source) as file,
    ):
        header, nodes, links = _read(file, memory)
    try:
        model = _model(json.loads(header.decode(errors="surrogatepass")))
        sizes = [domain.size for domain in model.domains]
        memory.require(sum(sizes) // 8, "the file's domains", "load a smaller file")
        tags = np.frombuffer(os.urandom(8 * len(sizes)), dtype=np.uint64).tolist()
        return model, Diagram.from_arrays(sizes, nodes, links, tags)
    except (ValueError, TypeError, ArithmeticError, RecursionError) as error:
        cause = ascii(str(error)[:200])[1:-1]  # it may quote the file
        raise InputError(f"cannot read {name}: it is damaged ({cause})") from None


def _name(file: Any, method: str) -> str:
    if isinstance(file, str | os.PathLike):
        return os.fsdecode(file)
    if isinstance(file, io.TextIOBase) or not hasattr(file, method):
        raise InputError(f"expected a path or a binary file, not {type(file).__name__}")
    return str(getattr(file, "name", "the file"))


def _header(model: Model) -> dict[str, Any]:
    objective, numbers = model.objective, dict[Domain, int]()
    in_objective = set(objective.scope if objective else ())
    domains: list[Any] = []
    variables = []
    for x, (name, domain) in enumerate(zip(model.names, model.domains)):
        is_helper = x in model.auxiliary
        if is_helper and x not in in_objective:  # nobody sees its values
            domain = Domain(range(domain.size))
        if domain not in numbers:
            numbers[domain] = len(domains)
            domains.append(_stored_domain(domain, name))
        variables.append([numbers[domain]] if is_helper else [numbers[domain], _stored(name, "the name")])
    header = {"domains": domains, "variables": variables, "objective": None}
    if objective is None:
        return header
    terms = [[x, to_json(int(k))] for x, k in zip(objective.scope, objective.coefficients)]
    scale = {"decimals": objective.decimals} if objective.decimals else {}
    return {**header, "objective": {"terms": terms, "maximize": bool(objective.maximize), **scale}}


def _stored_domain(domain: Domain, name: object) -> Any:
    if isinstance(domain.values, range):
        return to_json(domain.values)
    owner = f" of {reprlib.repr(name)}"
    return ["tuple", *[_stored(value, "the value", owner, depth=1) for value in domain.values]]


def _stored(value: Any, role: str, owner: str = "", depth: int = 0) -> Any:
    try:
        return to_json(value, depth)
    except ValueError as error:
        raise InputError(f"cannot save {role} {reprlib.repr(value)}{owner}: {error}") from None


def _read(file: BinaryIO, memory: Memory) -> tuple[bytearray, Any, Any]:
    """The header, the nodes and the links of a whole and undamaged file. Raises ValueError or OSError."""
    prefix, body = file.read(_START.size + _SIZES.size), bytearray()
    header_bytes, nodes, links = _sizes(prefix)
    expected = header_bytes + _NODE_BYTES * nodes + _LINK_BYTES * links + _CHECKSUM.size
    while len(body) <= expected and (block := file.read(_BLOCK_BYTES)):
        body += block
        memory.require(len(body), "loading the file", "load a smaller one")
    if len(body) != expected:
        raise ValueError("it is truncated or damaged" if len(body) < expected else "it is damaged (too long)")
    checksum, body[-_CHECKSUM.size :] = body[-_CHECKSUM.size :], b""
    if checksum != _CHECKSUM.pack(zlib.crc32(body, zlib.crc32(prefix))):
        raise ValueError("it is damaged (the checksum is wrong)")
    needed = _HEADER_GROWTH * header_bytes + _DIAGRAM_GROWTH * (len(body) - header_bytes)
    memory.require(needed, "loading the file", "load a smaller one")
    cells = np.require(np.frombuffer(body, "<i4", offset=header_bytes), np.int32, "A")
    return body[:header_bytes], cells[: 3 * nodes].reshape(nodes, 3), cells[3 * nodes :].view(np.uint32)


def _sizes(prefix: bytes) -> tuple[int, ...]:
    if not prefix or not MAGIC.startswith(prefix[: len(MAGIC)]):
        raise ValueError("it is not a file that Space.save wrote")
    if len(prefix) >= _START.size and (version := _START.unpack_from(prefix)[1]) != _VERSION:
        cause = "a newer strongprop wrote it, or it is damaged" if version > _VERSION else "it is damaged"
        raise ValueError(
            f"it has version {version} of the format, and this release reads {_VERSION}: {cause}"
        )
    if len(prefix) < _START.size + _SIZES.size:
        raise ValueError("it is truncated")
    return _SIZES.unpack_from(prefix, _START.size)


def _model(header: Any) -> Model:
    model = Model()
    domains = [_domain(each) for each in _field(header, "domains", list)]
    for x, variable in enumerate(_field(header, "variables", list)):
        if type(variable) is not list or len(variable) not in (1, 2):
            raise ValueError("a variable is not a domain and a name")
        model.domains.append(domains[_index(variable[0], len(domains))])
        model.names.append(name := from_json(variable[1]) if len(variable) == 2 else object())
        if model.index.setdefault(name, x) != x:
            raise ValueError("two variables have one name")
        if len(variable) == 1:
            model.auxiliary.add(x)
    if header.get("objective") is not None:
        model.objective = _objective(header["objective"], model)
    return model


def _domain(data: Any) -> Domain:
    values = from_json(data)
    if type(values) not in (tuple, range) or values[LARGEST_DOMAIN:]:
        raise ValueError("a domain is not a tuple or a range of a possible size")
    return Domain(values)


def _objective(data: Any, model: Model) -> Objective:
    terms = [(_index(x, len(model.domains)), from_json(k)) for x, k in _field(data, "terms", list)]
    if not all(type(k) is int and model.domains[x].is_integral for x, k in terms):
        raise ValueError("the objective is not a sum of integers")
    scope, coefficients = tuple([x for x, _ in terms]), tuple([k for _, k in terms])
    decimals = _index(data.get("decimals", 0), _MOST_DECIMALS + 1)
    return Objective(scope, coefficients, _field(data, "maximize", bool), decimals)


def _field(record: Any, key: str, kind: type) -> Any:
    if type(record) is not dict or type(record.get(key)) is not kind:
        raise ValueError(f"the header lacks its {key}")
    return record[key]


def _index(number: Any, size: int) -> int:
    if type(number) is not int or not 0 <= number < size:
        raise ValueError("a number in the header is out of range")
    return number
