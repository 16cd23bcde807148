"""What the commands are given: a model file or a catalogue, and a level."""

from __future__ import annotations

import os
import re
import sys
from typing import TYPE_CHECKING

from strongprop.errors import InputError, MissingHostError
from strongprop.limits import Clock
from strongprop.presolve.options import PresolveOptions
from strongprop.reporting.text import printable

from .. import files
from ..tables import formats
from ..xcsp import reader

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel

    from ..tables.catalogue import Catalogue

_FIELD_OF_A_MODEL = re.compile(rb"^\s*(variables|constraints|objective|name)\s*(:?\s*[{<\[]|:\s*[\"'])", re.M)
_CONTROL = re.compile(rb"[\0-\x08\x0e-\x1f]")


class Sheets(reader.Instance):
    """A catalogue, for the commands that need only its network and for those that need more."""

    def __init__(self, catalogue: Catalogue, warnings: list[str]) -> None:
        super().__init__(catalogue.network, [])
        self.catalogue, self.warnings = catalogue, warnings


def read(path: str, clock: Clock | None = None) -> reader.Instance | CpModel:
    """The content tells the kind, unless the extension is that of a table. The clock may raise `Stopped`."""
    clock = clock or Clock()
    if path != "-" and (os.path.isdir(path) or files.extension(path) in formats.EXTENSIONS):
        return _sheets(path, None, clock)
    data, source = files.load(path, clock, archives=True)
    start = data[:4096].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    if not data or data.isspace():
        raise InputError(f"{source} is empty")
    # The binary form of a model with a name of 60 bytes starts with a newline and "<".
    is_binary = data.startswith(b"\n<") and data[62:63] in (b"\x12", b"\x1a")
    if start[:1] in (b"<", b"") and not is_binary:
        return reader.parse(data, source, clock)
    if formats.is_workbook(data) or _is_delimited(data):
        return _sheets(source, data, clock)
    try:
        from ..cpsat.files import parse
    except MissingHostError as error:
        raise InputError(f"{source} is not XCSP, and cannot be read as a CP-SAT model: {error}") from None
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
    from ..tables.reading import Reader

    tables = Reader(clock)
    catalogue = tables.catalogue(tables.grids(source) if data is None else tables.content(data, source))
    for warning in tables.doubts:
        print(f"strongprop: warning: {printable(warning)}", file=sys.stderr)
    return Sheets(catalogue, tables.doubts)


def require_apart(output: str, path: str) -> None:
    """Refuse an output that would replace the input, or be read as a part of it the next time."""
    is_table = files.extension(output) in formats.EXTENSIONS
    if is_table and os.path.isdir(path) and _is_same(os.path.dirname(output) or ".", path):
        raise InputError(
            f"cannot write {output}: it would be one of the tables in {path}; choose another folder"
        )
    if _is_same(output, path) or not _identities(output).isdisjoint(_identities(path)):
        raise InputError(f"cannot write {output} over the input; choose another name")


def _is_same(one: str, other: str) -> bool:
    return os.path.realpath(one) == os.path.realpath(other) != os.path.realpath("-")


def _identities(path: str) -> set[tuple[int, int]]:
    """Of a file, or of the tables in a folder, whatever links lead to them."""
    paths = (
        [os.path.join(path, name) for name in formats.table_files(path)] if os.path.isdir(path) else [path]
    )
    return {(status.st_dev, status.st_ino) for status in map(os.stat, filter(os.path.isfile, paths))}


def levels(text: str) -> list[str]:
    """Names joined by a comma or a plus, which some of the papers' spellings hold too."""
    names = re.split(r",(?![^()]*\))|\+(?!\s*proj)", text, flags=re.IGNORECASE)
    PresolveOptions(level=names)
    return names
