"""The constraints of a filtered model. They have the same solutions as the user's."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from strongprop.model import tuples
from strongprop.model.constraints import Positions, Table
from strongprop.presolve.result import Presolved

from ..params import HostRules
from ..read.constraints import CpmpyReading
from .encodings import encoding_for


class FilteredWriter:
    """Drops what the domains imply, states each table in its shortest form, and passes the rest through."""

    def __init__(self, reading: CpmpyReading, result: Presolved, rules: HostRules) -> None:
        self._reading, self._result, self._model = reading, result, reading.model
        left = [_values_at(self._model.domains[x].values, result.domains[x]) for x in reading.variables]
        self._encoding = encoding_for(rules, reading.originals, left)
        self._differing: dict[int, set[int]] = defaultdict(set)  # the graph of the tables that say `!=`
        self._needed: list[tuple[int, int]] = []  # those of its edges that the domains do not imply
        self._is_disequality: dict[Hashable, bool] = {}

    def write(self, constraints: Sequence[Any]) -> list[Any]:
        reading, encoding = self._reading, self._encoding
        relied_on: set[int] = set()  # the variables whose domains stand in for a part of some constraint
        for index, constraint in enumerate(constraints):
            positions = reading.constraints.get(index)
            if positions is not None and self._replace(index, positions):
                relied_on.update(*[self._model.constraints[position].scope for position in positions])
            else:
                encoding.constraints.append(constraint)
        for clique in _clique_cover(self._differing, self._needed):
            encoding.all_different(clique)
        rest, encoding.constraints = encoding.constraints, []
        for x, number in reading.variables.items():
            encoding.domain(number, with_holes=x in relied_on)
        return encoding.constraints + rest

    def _replace(self, index: int, positions: Sequence[int]) -> bool:
        """False if the user's constraint is to stay."""
        is_entailed = all(map(self._is_entailed, positions))
        if index not in self._reading.tables:
            return is_entailed
        table = self._model.constraints[positions[0]]
        assert isinstance(table, Table)
        if self._says_differ(table):
            x, y = map(self._reading.variables.__getitem__, table.scope)
            self._differing[x].add(y)
            self._differing[y].add(x)
            self._needed += [] if is_entailed else [(x, y)]
            return True
        return is_entailed or self._rewrite(table, self._result.reduced.get(positions[0]))

    def _is_entailed(self, position: int) -> bool:
        """The engine does not count the tuples of every constraint, but a solution satisfies them all."""
        result, scope = self._result, self._model.constraints[position].scope
        return position in result.entailed or (
            result.solution is not None and all(len(result.domains[x]) == 1 for x in scope)
        )

    def _says_differ(self, table: Table) -> bool:
        reading, left = self._reading, self._result.domains
        if len(table.scope) != 2 or table.rows.has_wildcards:
            return False
        if any(len(left[x]) == 1 or reading.originals[reading.variables[x]].is_bool() for x in table.scope):
            return False
        first, second = [self._model.domains[x] for x in table.scope]
        if (key := (table.rows, table.allowed, first, second)) not in self._is_disequality:
            rows, (xs, ys) = table.rows.array, (np.asarray(first.integers), np.asarray(second.integers))
            shared, equal = len(np.intersect1d(xs, ys)), np.count_nonzero(xs[rows[:, 0]] == ys[rows[:, 1]])
            expected = (xs.size * ys.size - shared, 0) if table.allowed else (shared, shared)
            self._is_disequality[key] = (len(rows), equal) == expected
        return self._is_disequality[key]

    def _rewrite(self, table: Table, reduced: Positions | None) -> bool:
        """A host's time goes with the rows, so the fewest win, whether allowed or forbidden."""
        left = [self._result.domains[x] for x in table.scope]
        sizes = [self._model.domains[x].size for x in table.scope]
        counts = list(map(len, left))
        if not (free := [i for i, count in enumerate(counts) if count > 1]):
            return False  # filtering was cut short, or it would be entailed
        forms = [] if reduced is None else [(tuples.renumber(reduced, left, sizes), True)]
        stated = tuples.renumber(table.rows.array, left, sizes)
        if not table.rows.has_wildcards:
            forms.append((stated, table.allowed))
        elif tuples.expanded_count(stated, counts) <= len(table.rows.array):
            forms.append((tuples.expand(stated, list(map(range, counts))), table.allowed))
        product = math.prod(counts)
        rows, allowed = min(
            forms, key=lambda form: min(len(form[0]), product - len(form[0])), default=(None, True)
        )
        if rows is None or (table.rows.has_wildcards and len(rows) > len(table.rows.array)):
            return False
        if 2 * len(rows) > product:
            rows = tuples.rows_of(~tuples.mask_of(rows, counts, wildcards=False), list(map(range, counts)))
            allowed = not allowed
        if len(rows):
            scope = [self._reading.variables[table.scope[i]] for i in free]
            self._encoding.table(scope, rows[:, free], allowed)
        return bool(len(rows)) or not allowed


def _values_at(values: Sequence[int], positions: Sequence[int]) -> Sequence[int]:
    if isinstance(positions, range):
        return values[positions.start : positions.stop]
    return [values[a] for a in positions]


def _clique_cover(
    neighbours: Mapping[int, set[int]], edges: Sequence[tuple[int, int]]
) -> Iterator[list[int]]:
    """Maximal cliques that together have these edges, found greedily."""
    covered: dict[int, set[int]] = defaultdict(set)
    for x, y in edges:
        if y not in covered[x]:
            clique, candidates = [x, y], neighbours[x] & neighbours[y]
            while candidates:
                clique.append(z := min(candidates))
                candidates &= neighbours[z]
            for z in clique:
                covered[z].update(clique)
            yield sorted(clique)
