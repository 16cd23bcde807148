"""Reading a catalogue's table beside pandas, which only reads it."""

from __future__ import annotations

import csv
import tempfile
import warnings
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from harness import Result, Settings, Trial, in_turns, number, repeatable, require_agreement

from strongprop.adapters import tables

Draw = Callable[[np.random.Generator, int], Any]


def _integers(values: int) -> Draw:
    return lambda rng, rows: rng.integers(values, size=rows)


def _among(values: list[Any]) -> Draw:
    return lambda rng, rows: rng.choice(np.array(values, dtype=object), size=rows)


_WORDS = _among(
    [f"{shade} {hue}" for shade in ("dark", "pale", "matt", "métallisé") for hue in ("red", "green", "blue")]
)
_CODES = _among([f"X{i}" for i in range(40)])
_MIXED = [_WORDS, _CODES, _integers(50), _integers(1000), _among([i / 4 for i in range(1, 80)])]
# The columns of each kind of table, and how pandas writes it.
_KINDS: dict[str, tuple[list[Draw], dict[str, Any]]] = {
    "mixed": (_MIXED, {}),
    "mixed, quoted": (_MIXED, {"quoting": csv.QUOTE_ALL, "lineterminator": "\r\n"}),
    "mixed, European": (_MIXED, {"sep": ";", "decimal": ",", "encoding": "cp1252"}),
    "words": ([_WORDS] * 6, {}),
    "small integers": ([_integers(50)] * 6, {}),
    "integers to 10,000": ([_integers(10_000)] * 3, {}),
    "prices to 500.00": ([*_MIXED, lambda rng, rows: rng.integers(50_000, size=rows) / 100], {}),
    "a number for each row": ([lambda rng, rows: rng.permutation(rows), *_MIXED], {}),
    "a name for each row": ([lambda rng, rows: [f"part {i}" for i in range(rows)], *_MIXED], {}),
}


class _Sample(NamedTuple):
    """A random table, and the kind of file that it is saved in."""

    kind: str
    rows: int
    extension: str = ".csv"

    def __str__(self) -> str:
        return f"{self.rows:,} rows, {self.kind}{', in a workbook' * (self.extension == '.xlsx')}"


def _measure(settings: Settings, table: _Sample) -> dict[str, Trial]:
    for module in ("strongprop.adapters.tables.reading", "python_calamine", "openpyxl"):
        import_module(module)  # which would be on the clock
    warnings.simplefilter("ignore", tables.TableWarning)
    (columns, form), rng = _KINDS[table.kind], np.random.default_rng(0)
    frame = pd.DataFrame(
        {f"Option {j}": draw(rng, table.rows) for j, draw in enumerate(columns)}
    ).infer_objects()
    with tempfile.TemporaryDirectory() as folder:
        path, is_csv = Path(folder, f"table{table.extension}"), table.extension == ".csv"
        (frame.to_csv if is_csv else frame.to_excel)(path, index=False, **form)
        del frame
        told = {name: form[name] for name in ("sep", "decimal", "encoding") if name in form}
        trials = in_turns(
            settings,
            {
                "pandas": repeatable(
                    lambda: (pd.read_csv if is_csv else pd.read_excel)(path, **told),
                    settings.limit,
                    lambda read: hash(tuple(tuple(read[name].unique().tolist()) for name in read)),
                ),
                "strongprop": repeatable(
                    lambda: tables.read(path),
                    settings.limit,
                    lambda net: hash(tuple(tuple(net.domain(name)) for name in net.variables)),
                ),
            },
        )
    require_agreement(trials)
    return trials


def reading(settings: Settings) -> Result:
    cases = [_Sample(kind, 1_000_000) for kind in _KINDS]
    growing = [_Sample("mixed", 100_000), cases[0]]
    results = settings.measure(_measure, [growing[0], *cases, _Sample("mixed", 20_000, ".xlsx")])
    ratios = {table: each["strongprop"].seconds / each["pandas"].seconds for table, each in results.items()}
    worst = max((table for table in ratios if table.extension == ".csv"), key=ratios.__getitem__)
    findings = [f"CSV takes at most {number(ratios[worst])} times as long as with pandas ({worst})."]
    if all(table in results for table in growing):
        small, large = (results[table]["strongprop"].seconds for table in growing)
        findings.append(f"Ten times the rows take {number(large / small)} times as long.")
    return Result(
        findings,
        ["Table", "pandas", "strongprop", "Ratio"],
        [
            [table, each["pandas"], each["strongprop"], number(ratios[table])]
            for table, each in results.items()
        ],
    )
