"""Which options and rows of a catalogue are in no configuration."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

import strongprop as sp
from strongprop.limits import Clock, Stopped
from strongprop.model.constraints import WILDCARD, Positions
from strongprop.model.encoding import ANY_INTEGER
from strongprop.model.network import model_of
from strongprop.progress import ProgressCallback
from strongprop.reporting.figures import Step

from .catalogue import Catalogue
from .grid import Mask
from .marks import is_forbidden
from .params import SHEETS
from .rules.posting import narrowed
from .table import Option, RuleSheet, SheetColumn, SheetTable


@dataclass
class Usage:
    """False stands for what is proved to be of no use. A forbidden row is so if one of its values is."""

    values: dict[Option, Mask]
    rows: dict[SheetTable, Mask]
    steps: list[Step]
    infeasible: bool
    complete: bool
    exact: bool = False  # whether True stands for what is proved to be of use


def usage_of(
    catalogue: Catalogue,
    level: list[str] | None,
    clock: Clock,
    workers: int | None = None,
    progress: ProgressCallback | None = None,
) -> Usage:
    """All that is of no use, or with a `level`, what that finds. At a limit, what was found by then."""
    net = catalogue.numbered()
    out = sp.enforce(net, level or "gac", clock.remaining, workers, progress=progress)
    usage = Usage({}, {}, list(out.report.steps), out.infeasible, out.complete)
    _narrow(catalogue, usage, out.domain)
    try:
        if level is None and not out.infeasible:
            try:
                space = sp.Space(net, min(SHEETS.compiling_seconds, clock.remaining), progress=progress)
            except sp.LimitError:
                _settle_by_search(catalogue, usage, clock, progress)
            else:
                _settle(catalogue, usage, space, clock)
            usage.exact = usage.complete
        elif not out.infeasible:
            for position, table in enumerate(catalogue.tables):
                columns = catalogue.positions(table)
                if table.allowed and not _has_wildcards(columns):
                    usage.rows[table] &= _among(columns, (row[: len(columns)] for row in out.rows(position)))
    except (sp.LimitError, Stopped):
        usage.complete = False
    if usage.infeasible:
        for mask in (*usage.values.values(), *usage.rows.values()):
            mask[:] = False
    return usage


def _settle(catalogue: Catalogue, usage: Usage, space: sp.Space, clock: Clock) -> None:
    usage.infeasible = not space
    if usage.infeasible:
        return
    _narrow(catalogue, usage, space.domain)
    for table, shared in _joining(catalogue):
        kept = usage.rows[table]
        clock.check()
        columns = list(shared.values())
        if not _has_wildcards(columns):
            kept &= _among(columns, space.project(shared))
            continue
        verdicts: dict[tuple[int, ...], bool] = {}  # a projection would write out every *
        for i in np.flatnonzero(kept):
            clock.check()
            if (row := tuple(int(column[i]) for column in columns)) not in verdicts:
                verdicts[row] = bool(space.given({x: a for x, a in zip(shared, row) if a != WILDCARD}))
            kept[i] = verdicts[row]


def _settle_by_search(
    catalogue: Catalogue, usage: Usage, clock: Clock, progress: ProgressCallback | None
) -> None:
    """Where the diagram is too large. Each row becomes a value, for which `gic` seeks a solution."""
    clock.check()
    net, places = catalogue.numbered(), {}
    model = model_of(net)
    for table, shared in _joining(catalogue):
        rows, places[table] = np.unique(np.stack(list(shared.values()), axis=1), axis=0, return_inverse=True)
        cells = np.column_stack([rows, np.arange(len(rows), dtype=np.int64)])
        cells[cells == WILDCARD] = ANY_INTEGER
        scope = (*(model.index[name] for name in shared), model.add_variable(table, range(len(rows))))
        model.add_tables([scope], cells, wildcards=True)
    out = sp.enforce(net, "gic", clock.remaining, progress=progress)
    usage.infeasible, usage.complete = out.infeasible, out.complete
    _narrow(catalogue, usage, out.domain)
    for table, own in places.items():
        usage.rows[table] &= np.isin(own.ravel(), out.domain(table))


def _joining(catalogue: Catalogue) -> Iterator[tuple[SheetTable, dict[str, Positions]]]:
    """Only columns that other tables or rules have can rule a row out. With just one, its value tells all."""
    ruled = {option for rule in catalogue.rules for option in rule.options}
    for table in catalogue.tables:
        shared = {
            x.name: x.positions(c)
            for x, c in zip(catalogue.scope(table), table.options)
            if x.columns[1:] or x in ruled
        }
        if table.allowed and len(shared) > 1:
            yield table, shared


def _narrow(catalogue: Catalogue, usage: Usage, domain: Callable[[str], list[int]]) -> None:
    for variable in catalogue.variables.values():
        usage.values[variable] = used = np.zeros(len(variable.values), dtype=bool)
        used[domain(variable.name)] = True
    for table in catalogue.tables:
        usage.rows[table] = kept = np.ones(len(table.numbers), dtype=bool)
        for variable, column in zip(catalogue.scope(table), catalogue.positions(table)):
            kept &= np.append(usage.values[variable], True)[column]  # a wildcard reads the last


def _has_wildcards(columns: Sequence[Positions]) -> bool:
    return any((column == WILDCARD).any() for column in columns)


def _among(columns: Sequence[Positions], rows: Iterable[tuple[int, ...]]) -> Mask:
    own = zip(*(column.tolist() for column in columns))
    return np.fromiter(map(set(rows).__contains__, own), dtype=bool, count=len(columns[0]))


def cleaned(catalogue: Catalogue, usage: Usage) -> list[SheetTable | RuleSheet]:
    """Tables with the same configurations. A value that only a * still stands for is listed in a new one."""
    tables = [table.only(usage.rows[table]) for table in catalogue.tables if not table.is_given]
    named: dict[str, set[object]] = {key: set() for key in catalogue.variables}
    for table in tables:
        for column in table.options:
            named[column.key].update(column.values)
    for key, variable in catalogue.variables.items():
        values = [a for a, is_used in zip(variable.values, usage.values[variable]) if is_used]
        if not named[key].issuperset(values):
            column = SheetColumn(variable.name, values, np.arange(len(values), dtype=np.int32))
            name = "values" if is_forbidden(variable.name) else f"{variable.name} values"
            tables.append(SheetTable(name, name, [column], np.arange(len(values)) + 2))
    rules = (
        [] if usage.infeasible else [(rule.place, narrowed(rule, usage.values)) for rule in catalogue.rules]
    )
    lines = [(place, text) for place, text in rules if text]
    return [*tables, RuleSheet("rules", lines)] if lines else [*tables]
