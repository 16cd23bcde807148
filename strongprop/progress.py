"""Telling the user how a long call is getting on."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """What a progress callback receives: at the start of each stage, then about ten times a second.

    Example:
        >>> import strongprop as sp
        >>> net, heard = sp.Network(), []
        >>> net.add_variable("x", range(5))
        >>> _ = sp.enforce(net, "gac", progress=heard.append)
        >>> heard[0].stage, heard[0].values
        ('gac', 5)
    """

    stage: str
    """A level's name, or "search"."""
    seconds: float
    """Since the call began."""
    values: int
    """The values that remain, summed over the variables."""
    nodes: int
    """The assignments that the search has tried."""


ProgressCallback = Callable[[Progress], object]


def log(message: str, *arguments: object) -> None:
    # Nobody can be listening until `logging` is imported, and importing it takes several milliseconds.
    if (logging := sys.modules.get("logging")) is not None:
        logging.getLogger("strongprop").info(message, *arguments)
