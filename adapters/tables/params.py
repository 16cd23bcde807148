"""The tuned numbers of the spreadsheet adapter."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SheetParameters:
    """How files are read and how rules are posted."""

    sample_bytes: int = 2**16
    """Bytes at the start of a file that tell its kind: hundreds of rows."""
    sample_rows: int = 500
    """Rows that tell a separator or a code page. More seldom change the answer."""
    block_bytes: int = 2**19
    """Bytes of CSV parsed at once, so that the arrays stay in the processor's cache."""
    cached_rows: int = 2**14
    """Rows of a long table that are worked on at once, for the same reason."""
    fewest_array_rows: int = 200
    """Rows in a block below which NumPy's cost for each column is more than it saves."""
    longest_array_cell: int = 256
    """Bytes in a cell above which its block is left to `csv`, since arrays pad all to the longest."""
    top_rows: int = 60
    """Rows in which the header is sought. A preamble is shorter than a screen or two."""
    title_rows: int = 4
    """Rows in which the header of a single column, or of a matrix, is sought: a title, a date, a remark."""
    inspected_rows: int = 100
    """Odd rows of a table that are looked at one by one for a comment or a second header."""
    listed_tuples: int = 20_000
    """Combinations up to which a rule becomes one table, which takes about a millisecond."""
    compiling_seconds: float = 10.0
    """Seconds that `filter` gives to compiling, before it seeks a solution for each row instead."""


@dataclass(frozen=True)
class WarningParameters:
    """How much is compared, and how much is shown."""

    similarity: float = 0.66
    """The least `difflib` ratio of a suggestion: one wrong letter in three."""
    compared_values: int = 500
    """Values of an option that are compared with one another, which is quadratic."""
    examined_values: int = 20
    """Values of an option, each found in one table only, for which a suggestion is sought."""
    typos: int = 8
    """Warnings of likely typos that are given in full, so that they fit a screen."""
    examples: int = 5
    """Values, rows or files that one warning names."""
    quoted_characters: int = 60
    """Characters of a cell that a message quotes, to stay near one line."""
    unused_rows: int = 50
    """Unused rows that `filter` prints for a table. Its JSON has all."""
    unused_values: int = 200
    """Unused values that `filter` prints for an option. Its JSON has all."""


SHEETS, WARNINGS = SheetParameters(), WarningParameters()
