"""What a host would spend on a problem, and so what `auto` may."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from cpmpy.expressions.core import Expression
from cpmpy.expressions.variables import _NumVarImpl

from ..params import CPMPY, HostRules
from ..problem import CpmpyProblem
from .constraints import TABLES
from .expressions import kind_of


class CostEstimate:
    """`auto` allows itself a share of what the host would spend on loading the problem."""

    def __init__(self, problem: CpmpyProblem, rules: HostRules) -> None:
        cells = list(map(_cells_of, problem.constraints))
        self.tables = [i for i, count in enumerate(cells) if count]
        self.host_seconds = [rules.per_constraint + rules.per_cell * count for count in cells]
        self.table_seconds = sum([self.host_seconds[i] for i in self.tables])
        self.own_seconds = CPMPY.free_seconds + CPMPY.table_share * self.table_seconds

        others = [c for c, count in zip(problem.constraints, cells) if not count]
        most = self.own_seconds / (CPMPY.ours_per_node - CPMPY.other_share * rules.per_node)
        nodes = _count_nodes([*others, problem.objective], most)
        self.can_read_all = nodes <= most
        if self.can_read_all:
            self.own_seconds += CPMPY.other_share * rules.per_node * nodes


def _cells_of(constraint: Any) -> int:
    """Of a table, an unrolled automaton or an element of constants; 0 for any other constraint."""
    kind = kind_of(constraint)
    args: Any = () if isinstance(constraint, _NumVarImpl) else constraint.args
    if kind in TABLES:
        return max(1, int(args[1].size))
    if kind == "Regular":
        return 3 * len(args[0]) * len(args[1])
    if kind == "MDD":
        return 3 * sum(map(len, constraint.mapping.values()))
    if kind == "Operator" and constraint.name in ("not", "->") and kind_of(args[-1]) in TABLES:
        return _cells_of(args[-1])
    if kind == "Comparison" and constraint.name == "==":
        arrays = [np.asarray(a.args[0]) for a in args if kind_of(a) == "NDElement"]
        arrays += [a.args[0] for a in args if kind_of(a) == "Element"]
        return sum([np.size(each) for each in arrays if _are_constants(each)])
    return 0


def _are_constants(array: Any) -> bool:
    if isinstance(array, np.ndarray):
        return bool(array.dtype.kind == "i")
    return set(map(type, array)) == {int}


def _count_nodes(expressions: Iterable[Any], most: float) -> int:
    """It stops once it is past `most`."""
    nodes, pending = 0, [expressions]
    for items in pending:
        for item in items:
            if (nodes := nodes + 1) > most:
                return nodes
            if isinstance(item, Expression) and not isinstance(item, _NumVarImpl):
                pending.append(item.args[1] if item.name == "wsum" else item.args)
            elif isinstance(item, list | tuple):
                pending.append(item)
            elif isinstance(item, np.ndarray) and item.dtype == object:
                pending.append(item.flat)
    return nodes
