"""What the commands are given: a model, a catalogue, a product line or a compiled space, and a level."""

from __future__ import annotations

import io
import os
import re
import sys
from argparse import Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from strongprop.api.space import MAGIC, Space
from strongprop.errors import InputError, MissingHostError
from strongprop.limits import Clock
from strongprop.presolve.options import PresolveOptions
from strongprop.reporting.text import printable

from .. import files
from ..features import formats as feature_formats
from ..tables import formats
from ..xcsp import reader
from . import assignments

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel

    from ..tables.catalogue import Catalogue

_FIELD_OF_A_MODEL = re.compile(rb"^\s*(variables|constraints|objective|name)\s*(:?\s*[{<\[]|:\s*[\"'])", re.M)
_CONTROL = re.compile(rb"[\0-\x08\x0e-\x1f]")


class Sheets(reader.Instance):
    """A catalogue, for the commands that need only its network and for those that need more."""

    def __init__(self, catalogue: Catalogue) -> None:
        super().__init__(catalogue.network, [])
        self.catalogue, self.decimals = catalogue, catalogue.decimals


class Features(reader.Instance):
    """A product line, from DIMACS or UVL."""

    def __init__(self, model: feature_formats.FeatureModel) -> None:
        super().__init__(model.network, [])
        self.format, self.decimals = model.format, model.decimals


def in_users_units(objective: int | None, decimals: int) -> Any:
    """A cost that was multiplied by a power of ten to make it an integer."""
    if objective is None:
        return None
    whole, rest = divmod(objective, 10**decimals)
    return objective / 10**decimals if rest else whole


def read(
    path: str, clock: Clock | None = None, given: Sequence[str] = (), cost: str | None = None
) -> reader.Instance | CpModel | Space:
    """The input, with the choices of `--given`. The clock may raise `Stopped`."""
    content = _content(path, clock := clock or Clock(), cost)
    if cost is not None and not isinstance(content, Features):
        raise InputError("--cost names an attribute of a UVL model, and this input is none")
    if not given:
        return content
    if isinstance(content, Space):
        for text in given:
            name, value = assignments.assignment_among(content.variables, content._all_values, text)
            content = content.given({name: value})
    elif isinstance(content, Sheets):
        from .catalogue_commands import with_choices

        content = Sheets(with_choices(content.catalogue, given, clock))
    elif isinstance(content, reader.File):
        assignments.add_to_xcsp(content.stated, given)
    elif isinstance(content, reader.Instance):
        assignments.add_to_network(content.network, given)
    else:
        content = assignments.added_to_cpsat(content, given)
    return content


def read_constraints(options: Namespace, clock: Clock) -> reader.Instance | CpModel:
    """For the commands that a compiled space cannot serve."""
    if isinstance(content := read(options.file, clock, options.given, options.cost), Space):
        raise InputError(f"{options.file} is a compiled space, which only count, sample and solve take")
    return content


def _content(path: str, clock: Clock, cost: str | None) -> reader.Instance | CpModel | Space:
    """The content tells the kind, unless the extension is that of a table."""
    if path != "-" and (os.path.isdir(path) or files.extension(path) in formats.EXTENSIONS):
        return _sheets(path, None, clock)
    data, source = files.load(path, clock, archives=True)
    start = data[:4096].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    if not data or data.isspace():
        raise InputError(f"{source} is empty")
    if data.startswith(MAGIC) or files.extension(path) == ".space":
        return Space.load(io.BytesIO(data))
    if feature_formats.format_of(data, source):
        return Features(feature_formats.parse(data, source, clock, cost))
    # The binary form of a model with a name of 60 bytes starts with a newline and "<".
    is_binary = data.startswith(b"\n<") and data[62:63] in (b"\x12", b"\x1a")
    if start[:1] in (b"<", b"") and not is_binary:
        return reader.parse(data, source, clock)
    if formats.is_workbook(data) or _is_delimited(data):
        return _sheets(source, data, clock)
    try:
        from ..cpsat.files import parse
    except MissingHostError as error:
        raise InputError(
            f"{source} is not XCSP, DIMACS or UVL, and cannot be read as a CP-SAT model: {error}"
        ) from None
    return parse(data, source, clock)


def _is_delimited(data: bytes) -> bool:
    """Lines with separators, which are neither form of a CP-SAT model."""
    start = data[: 2**16]
    if start.startswith((b"\xff\xfe", b"\xfe\xff")):
        start = start.decode("utf-16", errors="ignore").encode()
    if _CONTROL.search(start) or _FIELD_OF_A_MODEL.search(start.removeprefix(b"\xef\xbb\xbf")):
        return False
    lines = [line.strip() for line in start.splitlines() if not line.startswith(b"#")]
    return any(re.search(rb"[,;\t]", line) for line in lines)


def _sheets(source: str, data: bytes | None, clock: Clock) -> Sheets:
    from ..tables.reading import read_catalogue

    catalogue = read_catalogue(source, clock, data)
    for warning in catalogue.warnings:
        print(f"strongprop: warning: {printable(warning)}", file=sys.stderr)
    return Sheets(catalogue)


def levels(text: str) -> list[str]:
    """Names joined by a comma or a plus, which some of the papers' spellings hold too."""
    names = re.split(r",(?![^()]*\))|\+(?!\s*proj)", text, flags=re.IGNORECASE)
    PresolveOptions(level=names)
    return names
