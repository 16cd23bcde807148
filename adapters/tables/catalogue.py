"""Tables joined by the names of their columns, rules over those, and the network that they make."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from strongprop.errors import InputError
from strongprop.limits import Clock
from strongprop.model.constraints import WILDCARD, Objective, Positions, Table
from strongprop.model.domain import Domain
from strongprop.model.encoding import ANY_INTEGER, encode
from strongprop.model.indexed import Model
from strongprop.model.network import Network, model_of, network_of

from . import costs, limits
from .grid import slices
from .rules.parsing import Rule, RuleParser
from .rules.posting import post_rule
from .rules.words import Vocabulary
from .spelling import shown
from .table import Option, RuleSheet, SheetTable, options_of


class Catalogue:
    """Its network has a constraint for each table, in their order, and then those of the rules.

    Each table with costs has a helper variable, and the objective is their sum times ten to the `decimals`.
    """

    def __init__(self, sheets: Sequence[SheetTable | RuleSheet], clock: Clock) -> None:
        self.sheets, self.tables = sheets, [sheet for sheet in sheets if isinstance(sheet, SheetTable)]
        self.variables = options_of(self.tables)
        self.decimals, self.currency = costs.decimals(self.tables), costs.currency(self.tables)
        self.warnings: list[str] = []
        model = Model()
        for option in self.variables.values():
            _require_values(option)
            model.add_variable(option.name, option.domain)
        for position, table in enumerate(self.tables):
            clock.check()
            self._post(model, table)
            model.constraint_names[position] = table.place
        if helpers := tuple(sorted(model.auxiliary)):
            model.objective = Objective(helpers, (1,) * len(helpers))
        self.rules: dict[Rule, range] = {}  # with the positions of its constraints
        if lines := [line for sheet in sheets if isinstance(sheet, RuleSheet) for line in sheet.lines]:
            self._post_rules(model, lines, clock)
        self.network = network_of(model)

    def scope(self, table: SheetTable) -> list[Option]:
        return [self.variables[column.key] for column in table.options]

    def positions(self, table: SheetTable) -> list[Positions]:
        """For each option of the table, the position of each row's value."""
        return [self.variables[column.key].positions(column) for column in table.options]

    def numbered(self, wanted: Callable[[Option], bool] = lambda variable: True) -> Network:
        """The network, with positions in place of the values of these variables."""
        model = model_of(self.network).copy()
        for variable in filter(wanted, self.variables.values()):
            model.domains[variable.number] = Domain(range(len(variable.values)))
        return network_of(model)

    def _post_rules(self, model: Model, lines: list[tuple[str, str]], clock: Clock) -> None:
        limits.check(limits.RULES, len(lines), lines[-1][0])
        vocabulary = Vocabulary(self.variables)
        for place, text in lines:
            clock.check()
            rule, first = RuleParser(place, text, vocabulary, self.warnings).rule(), len(model.constraints)
            post_rule(model, rule)
            self.rules[rule] = range(first, len(model.constraints))
            model.constraint_names |= dict.fromkeys(self.rules[rule], f"{place}: {text}")

    def _post(self, model: Model, table: SheetTable) -> None:
        variables, columns = self.scope(table), self.positions(table)
        scope = [variable.number for variable in variables]
        if table.costs:
            amounts, codes = costs.in_units(table, self.decimals)
            name = f"cost of {table.name}"
            while name in model.index:
                name += "'"
            scope.append(model.add_variable(name, amounts, auxiliary=True))
            columns.append(codes)
        rows = _sorted_rows(columns, [model.domains[x].size for x in scope])
        if table.costs:
            costs.require_one_each(table, rows, columns, [variable.values for variable in variables])
        stated = tuple(scope)
        model.constraints.append(Table(stated, stated, model.share(rows), table.allowed))


def _require_values(variable: Option) -> None:
    for table, column in () if variable.values else variable.columns:
        if column.values:
            raise InputError(
                f"{table.at(0)}: * stands for any value of {shown(variable.name)}, but no table names one; "
                "list them in a table of that one column"
            )


def _sorted_rows(columns: list[Positions], sizes: list[int]) -> Positions:
    """Without repeats. Rows that fit one integer are sorted as such, which is several times as fast."""
    if (columns[0][1:] > columns[0][:-1]).all():  # as where each row begins with a name of its own
        return np.stack(columns, axis=1)
    widths = [size.bit_length() for size in sizes]
    if sum(widths) > 63:
        cells = np.stack(columns, axis=1, dtype=np.int64)
        cells[cells == WILDCARD] = ANY_INTEGER
        return encode(cells, [Domain(range(size)) for size in sizes], wildcards=True)
    keys = np.zeros(len(columns[0]), dtype=np.int64)
    for part in slices(len(keys)):
        key = keys[part]
        for column, width in zip(columns, widths):
            key <<= width
            key += column[part] - WILDCARD
    keys.sort()
    if (repeats := keys[1:] == keys[:-1]).any():
        keys = keys[np.append(True, ~repeats)]
    rows = np.empty((len(keys), len(columns)), dtype=np.int32)
    for part in slices(len(keys)):
        key = keys[part]
        for j, width in reversed(list(enumerate(widths))):
            rows[part, j] = (key & ((1 << width) - 1)) + WILDCARD
            key >>= width
    return rows
