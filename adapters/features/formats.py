"""Telling the two formats apart, from each other and from other files."""

from __future__ import annotations

import re
from typing import NamedTuple

from strongprop.collector import paused_collector
from strongprop.errors import InputError, LimitError
from strongprop.limits import Clock, memory_guard
from strongprop.model.network import Network, network_of

from .. import files
from .text import decoded

DIMACS, UVL = "DIMACS", "UVL"

_BY_EXTENSION = {".dimacs": DIMACS, ".cnf": DIMACS, ".uvl": UVL}
# The first line that is no comment.
_STARTS = {
    DIMACS: re.compile(rb"(?:\s*+c[^\n]*+)*+\s*p[ \t]+\w*cnf[ \t]"),
    UVL: re.compile(
        rb"(?:\s++|//[^\n]*+|/\*(?s:.*?)\*/)*+"
        rb"(?:namespace[ \t]+[\w\"][^,;\t\n]*\n|(?:features|imports|include)[ \t\r]*(?:/[/*].*)?\n\s*[ \t]\S)"
    ),
}


class FeatureModel(NamedTuple):
    """What a file holds."""

    network: Network
    format: str
    decimals: int = 0  # the objective is the total cost times ten to this power


def format_of(data: bytes, source: str) -> str | None:
    """By the content, or else by the extension, so that a damaged file gets its own format's message."""
    data = _as_utf8(data)
    by_content = (name for name, start in _STARTS.items() if start.match(data))
    return next(by_content, _BY_EXTENSION.get(files.extension(source)))


@memory_guard()
@paused_collector()
def parse(data: bytes, source: str, clock: Clock, cost: str | None = None) -> FeatureModel:
    """Read an uncompressed file. Messages call it `source`. The clock may raise `Stopped`."""
    data = _as_utf8(data)
    kind = format_of(data, source)
    try:
        if kind == UVL:
            from . import uvl

            model, decimals = uvl.parse(decoded(data), clock, cost)
            return FeatureModel(network_of(model), UVL, decimals)
        if kind is None:
            raise InputError("it is neither DIMACS, with a line `p cnf`, nor UVL, with a line `features`")
        if cost is not None:
            raise InputError(f"DIMACS has no attributes, so there is no cost {cost!r}")
        from . import dimacs

        return FeatureModel(network_of(dimacs.parse(data, clock)), DIMACS)
    except (InputError, LimitError) as error:
        joint = ", " if str(error).startswith("line ") else ": "
        raise type(error)(f"{source}{joint}{error}") from None


def _as_utf8(data: bytes) -> bytes:
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return data.decode("utf-16", errors="replace").encode()
    return data.removeprefix(b"\xef\xbb\xbf")
