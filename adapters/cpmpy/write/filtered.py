"""The constraints of a filtered model. They have the same solutions as the user's."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from strongprop.model import tuples
from strongprop.model.constraints import Positions, Rows, Table
from strongprop.model.domain import Domain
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
        self._says_differ, self._shortest = cache(_says_differ), cache(_shortest)
        self._left = [each if isinstance(each, range) else tuple(each) for each in result.domains]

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
        domains, left = zip(*[(self._model.domains[x], self._left[x]) for x in table.scope])
        scope = [self._reading.variables[x] for x, each in zip(table.scope, left) if len(each) > 1]
        if len(scope) == len(left) == 2 and self._says_differ(table.rows, table.allowed, *domains):
            x, y = scope
            self._differing[x].add(y)
            self._differing[y].add(x)
            self._needed += [] if is_entailed else [(x, y)]
            return True
        if is_entailed or not scope:  # it has no scope only if filtering was cut short
            return is_entailed
        reduced = self._result.reduced.get(positions[0])
        form = self._shortest(table.rows, table.allowed, domains, left)
        if reduced is not None and (form is None or form.allowed or len(reduced) < len(form.rows)):
            other = _shortest(Rows(reduced), True, domains, left)
            if other is not None and len(other.rows) <= len(table.rows.array if form is None else form.rows):
                form = other
        if form is None or not len(form.rows):
            return form is not None and not form.allowed
        self._encoding.table(scope, *form)
        return True

    def _is_entailed(self, position: int) -> bool:
        """The engine does not count the tuples of every constraint, but a solution satisfies them all."""
        result, scope = self._result, self._model.constraints[position].scope
        return position in result.entailed or (
            result.solution is not None and all(len(result.domains[x]) == 1 for x in scope)
        )


class RankedRows(NamedTuple):
    """Rows over the variables that are not fixed. A cell is the rank of a value among those left."""

    rows: Positions
    allowed: bool


def _shortest(
    stated: Rows, allowed: bool, domains: Sequence[Domain], left: Sequence[Sequence[int]]
) -> RankedRows | None:
    """The allowed rows or the forbidden, whichever are fewer. None if wildcards are shorter still."""
    rows, counts = (
        tuples.renumber(stated.array, left, [domain.size for domain in domains]),
        list(map(len, left)),
    )
    if stated.has_wildcards:
        if tuples.expanded_count(rows, counts) > len(stated.array):
            return None
        rows = tuples.expand(rows, list(map(range, counts)))
    if 2 * len(rows) > math.prod(counts):
        rows = tuples.rows_of(~tuples.mask_of(rows, counts, wildcards=False), list(map(range, counts)))
        allowed = not allowed
    return RankedRows(
        rows[:, [i for i, count in enumerate(counts) if count > 1]] if 1 in counts else rows, allowed
    )


def _says_differ(stated: Rows, allowed: bool, first: Domain, second: Domain) -> bool:
    """Not on two values, where it is just two clauses, and some hosts take no Boolean in `AllDifferent`."""
    if stated.has_wildcards or min(first.size, second.size) <= 2:
        return False
    rows, xs, ys = stated.array, np.asarray(first.integers), np.asarray(second.integers)
    equal = np.count_nonzero(xs[rows[:, 0]] == ys[rows[:, 1]])
    if equal != (0 if allowed else len(rows)):
        return False
    return len(np.intersect1d(xs, ys)) == (xs.size * ys.size - len(rows) if allowed else len(rows))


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
