"""How large a catalogue may be. Each limit is checked before the memory is spent."""

from __future__ import annotations

from collections import Counter

from strongprop.errors import LimitError
from strongprop.limits import Ceiling, Clock

from ..files import MOST_BYTES

# Those of a spreadsheet program.
COLUMNS = Ceiling(16_384, "columns in a table")
SHEET_ROWS = Ceiling(1_048_576, "rows in a sheet")
# Each of these stands for about a gigabyte of memory, or ten seconds.
BYTES = Ceiling(MOST_BYTES, "bytes in all files, unpacked")
TABLES = Ceiling(10_000, "tables")
ROWS = Ceiling(20_000_000, "rows")
CELLS = Ceiling(80_000_000, "cells")
WORKBOOK_CELLS = Ceiling(5_000_000, "cells in workbooks")
SPANNED_CELLS = Ceiling(20_000_000, "cells in a sheet, the blank ones among them included")
TEXTS = Ceiling(3_000_000, "different texts in a file")
VALUES = Ceiling(10_000_000, "values in all columns of a table")
ROW_BYTES = Ceiling(2**22, "bytes in a row")
EXPANDED_CELLS = Ceiling(
    20_000_000, "cells in a table, once its lists, or each * beside a cost, are written out"
)
COMPARED_PAIRS = Ceiling(4_000_000, "pairs of values in a comparison of two options")
RULES = Ceiling(100_000, "rules")
# Rules are parsed and evaluated by recursion.
NESTING = Ceiling(50, "levels of nesting in a rule")


def check(ceiling: Ceiling, amount: int, place: str) -> None:
    try:
        ceiling.check(amount)
    except LimitError as error:
        raise LimitError(f"{place}: {error}") from None


class ReadingLog:
    """What the files of one catalogue have come to so far: their sizes, and the warnings."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.warnings: list[str] = []
        self._sizes: Counter[Ceiling] = Counter()

    def count(self, ceiling: Ceiling, amount: int, place: str) -> None:
        self.clock.check()
        self._sizes[ceiling] += amount
        check(ceiling, self._sizes[ceiling], place)
