"""What a host would spend on a constraint, and so what `auto` may."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from cpmpy.expressions.core import Expression
from cpmpy.expressions.variables import _NumVarImpl

from .params import HostRules

TABLES = ("table", "negative_table", "short_table")


class ExpressionSize(NamedTuple):
    """The cells are those of tables and of automata, unrolled. The nodes are all the rest."""

    nodes: int
    cells: int

    def host_seconds(self, rules: HostRules) -> float:
        return rules.per_node * self.nodes + rules.per_cell * self.cells


def size_of(expression: Any) -> ExpressionSize:
    nodes = cells = 0
    pending: list[Iterable[Any]] = [[expression]]
    for items in pending:
        for item in items:
            nodes += 1
            if isinstance(item, _NumVarImpl | int):
                continue
            if isinstance(item, Expression):
                if item.name in TABLES and isinstance(rows := item.args[-1], np.ndarray):
                    cells += rows.size
                    pending.append(item.args[0])
                elif item.name == "regular" and hasattr(item, "trans_dict"):
                    cells += 3 * len(item.trans_dict) * len(item.args[0])
                    pending.append(item.args[0])
                elif item.name == "mdd" and hasattr(item, "mapping"):
                    cells += 3 * sum(map(len, item.mapping.values()))
                    pending.append(item.args[0])
                else:
                    pending.append(item.args[1] if item.name == "wsum" else item.args)
            elif isinstance(item, list | tuple):
                pending.append(item)
            elif isinstance(item, np.ndarray):
                if item.dtype == object:
                    pending.append(item.flat)
                else:
                    cells += item.size
    return ExpressionSize(nodes, cells)
