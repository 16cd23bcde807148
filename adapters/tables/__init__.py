"""Catalogues that are kept in spreadsheets: CSV files, workbooks and DataFrames, with tables and rules."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from strongprop import Network

__all__ = ["PricedNetwork", "TableWarning", "read", "read_priced"]


class TableWarning(UserWarning):
    """Something in a catalogue is likely a slip, was guessed, or was left out."""


@dataclass(frozen=True)
class PricedNetwork:
    """A catalogue's network, and the way from its whole objective back to costs as they were typed.

    Attributes:
        network: What `read` gives.
        decimals: The objective is the total cost times ten to this power.
        currency: The sign or code beside the costs, such as "$" or "EUR"; "" if they have none.
    """

    network: Network
    decimals: int
    currency: str

    def cost(self, objective: int) -> Decimal:
        """Turn a value of the network's objective into an exact cost.

        Args:
            objective: Such as `sp.solve(network).objective` or `sp.Space(network).best().cost`.

        Returns:
            The cost in the units that the tables have.

        Example:
            >>> import strongprop as sp
            >>> PricedNetwork(sp.Network(), decimals=2, currency="$").cost(1250)
            Decimal('12.50')
        """
        return Decimal(f"{objective:d}e-{self.decimals}")


def read(source: Any) -> Network:
    r"""Read a catalogue. Each file, sheet or DataFrame is a table, a compatibility matrix or a list of rules.

    Args:
        source: A folder, a file's path, a binary file or a DataFrame; or a list of these, or a dict of them
            by the tables' names.

    Returns:
        A network with a variable for each option, a constraint for each table in order, and then those of the
        rules. Its objective is the total cost, in whole units: see `read_priced`.

    Raises:
        InputError: A file cannot be read, or could be read in two ways. The message has the row and cause.
        LimitError: The catalogue is too large.
        MissingHostError: There is a workbook, and the extra `xlsx` is not installed.

    Warns:
        TableWarning: For a likely typo, a guess, or anything that is left out.

    Example:
        >>> import io, strongprop as sp
        >>> frames = io.BytesIO(b"Frame,Brake\nCity,Rim\nCity,Disc\nRoad,*\n")
        >>> sp.count(read({"frames": frames, "rules": io.BytesIO(b"Road requires Disc")}))
        3
    """
    priced = _read(source)
    if factor := priced.decimals and 10**priced.decimals:
        message = f"the costs have decimals, so the objective is their sum times {factor:,}"
        warnings.warn(f"{message}; tables.read_priced gives them as typed", TableWarning, stacklevel=2)
    return priced.network


def read_priced(source: Any) -> PricedNetwork:
    r"""Read a catalogue, and keep the units of its costs.

    Args:
        source: As for `read`.

    Returns:
        The network that `read` gives, with a way to get its costs as they were typed.

    Raises:
        InputError, LimitError, MissingHostError: As `read` does.

    Example:
        >>> import io, strongprop as sp
        >>> shop = read_priced(io.BytesIO(b"Bell,Price (cost)\nBrass,$12.50\nSteel,$20.25\n"))
        >>> shop.cost(sp.solve(shop.network).objective), shop.currency
        (Decimal('12.50'), '$')
    """
    return _read(source)


def _read(source: Any) -> PricedNetwork:
    from strongprop.limits import Clock
    from strongprop.reporting.text import printable

    from .reading import read_catalogue

    catalogue = read_catalogue(source, Clock())
    for message in catalogue.warnings:
        warnings.warn(printable(message), TableWarning, stacklevel=3)
    return PricedNetwork(catalogue.network, catalogue.decimals, catalogue.currency)
