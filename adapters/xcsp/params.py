"""The tuned numbers of reading and writing XCSP."""

from dataclasses import dataclass


@dataclass(frozen=True)
class XcspParams:
    """None of them changes what a file means. Its limits are in `limits.py`."""

    stride: int = 64
    """Small items, such as variables or constraints, between looks at the clock: a millisecond's worth."""
    block: int = 2**16
    """Bytes or cells of a table that are read at once, so that the working arrays stay in the cache."""
    xml_chunk: int = 2**19
    """Bytes of XML between looks at the clock."""
    short_table: int = 200
    """Bytes of a table below which NumPy's fixed costs outweigh its speed."""
    long_text: int = 200
    """Characters from which a list is remembered, for a group's members to share, and a term is not."""
    names_in_label: int = 4
    """Variables in the label of a constraint that has no name, so that it fits on a line."""
    tiny_table: int = 16
    """Tuples up to which any expression is written as a table, which is then no longer."""
    small_table: int = 4096
    """Tuples up to which a table is written for what ACE may fail on. It takes a few kilobytes."""
    supports_per_conflict: int = 4
    """Tuples for each conflict up to which a larger table is written as its supports, which ACE prefers."""


XCSP = XcspParams()
