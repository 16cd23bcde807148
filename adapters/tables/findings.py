"""The former name of `unused.UnusedReport`."""

from .unused import UnusedReport as Findings

__all__ = ["Findings"]
