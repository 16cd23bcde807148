"""Compiling a family of equal parts once, and cutting the diagram down to each of them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache

from ...engine.state import Engine
from ...kernel import Diagram
from ...model.constraints import Constraint, Linear, Predicate, Table
from ...model.indexed import Model
from ...model.parts import extract
from ...params import ELIMINATION
from ..source import Reading
from ..structure import Structure
from .isomorphism import Copy, Family


@dataclass(eq=False)
class CompiledPart:
    """A part, with its variables numbered as in the model that it shares with its equals."""

    constraints: list[int]  # the host's
    seconds: float  # what the host would spend on them
    numbers: dict[int, int]  # for the host's variables that are not fixed
    mentioned: list[int]  # those, and any whose constraints were found to hold always
    engine: Engine
    diagram: Diagram

    def bounds(self, variable: int) -> tuple[int, int]:
        x = self.numbers[variable]
        values = self.diagram.values(x, self.engine.model.domains[x].values)
        return values[0], values[-1]


class Pattern:
    """What was read of a family's first part. The host keeps the rest, of every copy."""

    def __init__(self, family: Family, structure: Structure, reading: Reading) -> None:
        self._family, self._structure, self._reading = family, structure, reading
        first = family.copies[0]
        self._read = [i for i, c in enumerate(first.constraints) if c in reading.constraints]
        part = extract(
            reading.model, [p for i in self._read for p in reading.constraints[first.constraints[i]]]
        )
        place = {variable: i for i, variable in enumerate(first.variables)}
        self._places = {
            x: place[reading.variables[y]] for x, y in enumerate(part.variables) if y in reading.variables
        }
        self.model = part.model

    def copies(self, engine: Engine, diagram: Diagram) -> Iterator[CompiledPart]:
        """Given the diagram of `model`."""
        family, sizes = self._family, self._structure.sizes
        given = cache(lambda kept: diagram.given([(x, list(each)) for x, each in kept]) if kept else diagram)
        for copy in family.copies:
            variables = self._variables_of(copy)
            numbers = {variable: x for x, variable in variables.items() if sizes[variable] > 1}
            kept, constraints = self._kept(copy, numbers)
            constraints += [copy.constraints[i] for i in self._read]
            mentioned, own = [x for x in copy.variables if sizes[x] > 1], given(frozenset(kept.items()))
            yield CompiledPart(constraints, copy.seconds, numbers, mentioned, engine, own)

    def _variables_of(self, copy: Copy) -> dict[int, int]:
        return {x: copy.variables[i] for x, i in self._places.items()}

    def _kept(self, copy: Copy, numbers: dict[int, int]) -> tuple[dict[int, frozenset[int]], list[int]]:
        """The positions that the copy's own domains and restrictions leave, and those restrictions."""
        first, reading, domains = self._family.copies[0], self._reading, self.model.domains
        kept: dict[int, frozenset[int]] = {}

        def keep(x: int, allows: Callable[[int], object]) -> None:
            positions: Iterable[int] = kept.get(x, range(domains[x].size))
            kept[x] = frozenset([a for a in positions if allows(domains[x].values[a])])

        for x, i in self._places.items() if self._family.domains else ():
            if first.variables[i] in self._family.domains:
                keep(x, _within(self._structure.spans[copy.variables[i]]))
        taken = []
        for c, variable in copy.restrictions:
            if c in reading.constraints and variable in numbers:
                tests = [_test(reading.model, reading.model.constraints[p]) for p in reading.constraints[c]]
                if domains[numbers[variable]].size <= ELIMINATION.most_judged_values and all(tests):
                    taken.append(c)
                    for test in filter(None, tests):
                        keep(numbers[variable], test)
        return kept, taken


def _within(spans: Iterable[tuple[int, int]]) -> Callable[[int], bool]:
    return lambda value: any(low <= value <= high for low, high in spans)


def _test(model: Model, c: Constraint) -> Callable[[int], object] | None:
    """On values, for a constraint on one variable."""
    if len(c.scope) != 1 or c.scope[0] in model.auxiliary:
        return None
    if isinstance(c, Table) and not c.rows.has_wildcards:
        values, allowed = model.domains[c.scope[0]].values, c.allowed
        listed = {values[a] for a in c.rows.array[:, 0].tolist()}
        return lambda value: (value in listed) == allowed
    return c.holds if isinstance(c, Linear) else c.function if isinstance(c, Predicate) else None
