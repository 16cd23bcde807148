"""Feature models of product lines, in DIMACS CNF or UVL."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, BinaryIO

if TYPE_CHECKING:
    from strongprop import Network

    from ..files import FilePath

__all__ = ["read"]


def read(source: FilePath | BinaryIO, *, cost: str | None = None, time_limit: float | None = None) -> Network:
    r"""Read a feature model in DIMACS CNF or UVL, plain or compressed. The content tells which.

    Args:
        source: A path, a binary file, or "-" for standard input.
        cost: The numeric attribute of a UVL model whose sum over the selected features is the objective.
            By default it is the one called cost or price, or else the only one.
        time_limit: The most seconds to take.

    Returns:
        A network with a variable over `[False, True]` for each feature, under the feature's name. A DIMACS
        variable that no comment names goes by its number. A UVL constraint is named by its line and text.

    Raises:
        InputError: The file cannot be read, is not valid, or uses a part of UVL that is not supported.
        LimitError: The file is too large, or the time limit came.

    Example:
        >>> import io
        >>> net = read(io.BytesIO(b"c 1 Radio\np cnf 2 1\n-1 2 0\n"))
        >>> net.variables
        ['Radio', 2]
    """
    from strongprop.errors import LimitError
    from strongprop.limits import Clock, Stopped

    from ..files import load
    from .formats import parse

    clock = Clock(time_limit)
    try:
        model = parse(*load(source, clock), clock, cost)
    except Stopped:
        raise LimitError("the time limit came before the file was read") from None
    if model.decimals:
        scale = 10**model.decimals
        warnings.warn(f"the costs have decimals, so the objective is their sum times {scale:,}", stacklevel=2)
    return model.network
