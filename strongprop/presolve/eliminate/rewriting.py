"""From compiled parts to a `Reformulation`: what each must be projected on, and what takes its place."""

from __future__ import annotations

import random
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..postsolve import Reformulation
from ..structure import Structure
from .compiled import CompiledPart
from .dual_reductions import DualReductions
from .extension import Extension
from .partition import needed_outside
from .projection import Projection, Total
from .totals import OuterRows, in_whole_units


class _Use(NamedTuple):
    """A sum's terms in some inner variables make so many units of a total."""

    sum: int
    variables: list[int]
    unit: float


class Rewriter:
    """`columns` says what to project each part on. A part that is not replaced stays with the host."""

    def __init__(self, structure: Structure, parts: Sequence[CompiledPart], seed: int | None) -> None:
        self._structure, self._rng = structure, None if seed is None else random.Random(seed)
        taken = {c for part in parts for c in part.constraints}
        holders = Counter([x for part in parts for x in part.mentioned])
        self._homes = homes = {x: part for part in parts for x in part.numbers}
        shared = {x for x, count in holders.items() if count > 1 or x not in homes}
        needed = needed_outside(structure, taken) | shared
        inner = homes.keys() - needed
        self._sums = sums = OuterRows(structure, taken)
        self._reformulation = Reformulation(structure)
        self._bounds = cache(self._find_bounds)
        moves = DualReductions(structure, sums, taken, holders, self._bounds)
        self._idle = {c for c in sums.reaching(inner) if not moves.strains(c)}
        dangers = {c: moves.dangers(c) for c in sums.reaching(inner) if c not in self._idle}
        self._uses = self._find_uses(parts, list(dangers), inner)
        self._boundaries = {part: [x for x in part.numbers if x in needed] for part in parts}
        self.replaced: list[CompiledPart] = []
        self.columns: dict[CompiledPart, tuple[Total, ...]] = {}
        for part in parts:
            columns = [
                Total(((part.numbers[x], 1),), 0 if x in shared else moves.preference(x))
                for x in self._boundaries[part]
            ]
            for terms, uses in self._uses[part]:
                signs = {way if use.unit > 0 else -way for use in uses for way in dangers[use.sum]}
                columns.append(Total(terms, sum(signs) if signs else 1))
            self.columns[part] = tuple(columns)

    def _find_bounds(self, x: int) -> tuple[int, int]:
        spans = self._structure.spans[x]
        return self._homes[x].bounds(x) if x in self._homes else (spans[0][0], spans[-1][1])

    def _find_uses(
        self, parts: Sequence[CompiledPart], sums: list[int], inner: set[int]
    ) -> dict[CompiledPart, list[tuple[tuple[tuple[int, int], ...], list[_Use]]]]:
        """Sums with proportional inner terms, such as a budget and the price to minimise, share a total."""
        uses: dict[CompiledPart, dict[tuple[tuple[int, int], ...], list[_Use]]] = {
            p: defaultdict(list) for p in parts
        }
        for c in sums:
            terms, shares = self._sums.sums[c].terms, defaultdict(list)
            for x in filter(inner.__contains__, terms):
                shares[self._homes[x]].append(x)
            for part, variables in shares.items():
                variables.sort(key=part.numbers.__getitem__)
                reach = sum([abs(terms[x]) * max(1, *map(abs, self._bounds(x))) for x in variables])
                unit, multiples = in_whole_units([terms[x] for x in variables], reach)
                key = tuple(zip(map(part.numbers.__getitem__, variables), multiples))
                uses[part][key].append(_Use(c, variables, unit))
        return {part: sorted(each.items()) for part, each in uses.items()}

    def replace(self, part: CompiledPart, projection: Projection) -> None:
        reformulation, boundary, hints = self._reformulation, self._boundaries[part], self._structure.hints
        scope = list(boundary)
        for x, (_, uses) in enumerate(
            self._uses[part], reformulation.first_new + len(reformulation.new_domains)
        ):
            scope.append(x)
            for use in uses:
                self._sums.replace(use.sum, use.variables, x, use.unit)
        table, inner = Extension(part, projection, scope), set(part.numbers).difference(boundary)
        if self._rng is not None:
            table.vary(self._rng)
        if not hints.keys().isdisjoint(part.numbers):
            reformulation.hints |= table.follow(hints)
        reformulation.new_domains += [np.unique(column).tolist() for column in table.rows.T[len(boundary) :]]
        reformulation.replacements.append(table.replacement())
        self.replaced.append(part)
        reformulation.gone |= inner

    def finish(self) -> Reformulation | None:
        reformulation, sums = self._reformulation, self._sums
        reformulation.sums = {c: sums.sums[c] for c in sums.changed} | dict.fromkeys(self._idle)
        reformulation.hints |= {x: a for x, a in self._structure.hints.items() if x not in reformulation.gone}
        return reformulation if reformulation.replacements else None
