"""A model as its author stated it: global constraints, expressions of any size and domains of any width."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..model.constraints import WILDCARD, AllDifferent, Constraint, Linear, Table
from ..model.indexed import Model
from .formula import value_of
from .global_constraints import GlobalConstraint
from .tree import Node


class Goal(NamedTuple):
    """A term to minimise or maximise."""

    term: Node
    maximize: bool
    ranked: Sequence[Node] = ()  # the terms of a lexicographic objective, which `term` weighs
    text: Any = None  # as in a `StatedConstraint`


class StatedConstraint(NamedTuple):
    """One constraint of the author's: the conjunction of some basic constraints and some global ones."""

    positions: range  # of the basic ones, in `StatedModel.model`
    global_constraints: tuple[GlobalConstraint, ...] = ()
    kind: str = "constraint"  # the author's word for it
    name: Hashable = None
    line: int | None = None  # in the file
    text: Any = None  # how it was written, for the format's writer
    is_plain: bool = True  # whether basic constraints say it as well as that text

    def __str__(self) -> str:
        where = f" at line {self.line}" if self.line else "" if self.name is None else f" {self.name!r}"
        return f"the {self.kind}{where}"


@dataclass
class StatedModel:
    """`ModelBuilder` makes one, and `flatten` turns it into a model for the engine."""

    # The variables, with ascending integer domains, and the basic constraints. Its predicates are formulas.
    model: Model = field(default_factory=Model)
    constraints: list[StatedConstraint] = field(default_factory=list)  # they cover the model's, in order
    goal: Goal | None = None
    symbols: Mapping[int, str] = field(default_factory=dict)  # by the integers that stand for them

    @property
    def global_constraints(self) -> list[GlobalConstraint]:
        return [c for each in self.constraints for c in each.global_constraints]

    def scope(self, constraint: StatedConstraint) -> list[int]:
        scopes = [self.model.constraints[position].scope for position in constraint.positions]
        scopes += [c.variables() for c in constraint.global_constraints]
        return list(dict.fromkeys(x for scope in scopes for x in scope))

    def has_symbols(self, constraint: StatedConstraint) -> bool:
        domains = self.model.domains
        return bool(self.symbols) and any(
            domains[x].values[0] in self.symbols for x in self.scope(constraint)
        )

    def first_broken(self, values: Sequence[int]) -> StatedConstraint | None:
        """The first constraint that these values break, by the plain definitions."""
        basic = self.model.constraints
        in_tables = {x for c in basic if isinstance(c, Table) for x in c.scope}
        places = {x: self.model.domains[x].values.index(values[x]) for x in in_tables}

        def value(term: Node) -> Any:
            return value_of(term, values)

        for each in self.constraints:
            holds = all(_holds(basic[position], values, places) for position in each.positions)
            if not holds or not all(c.holds(value) for c in each.global_constraints):
                return each
        return None

    def objective(self, values: Sequence[int]) -> int | None:
        return None if self.goal is None else value_of(self.goal.term, values)


def _holds(c: Constraint, values: Sequence[int], places: Mapping[int, int]) -> bool:
    if isinstance(c, Table):
        rows = c.rows.array
        for column, x in enumerate(c.scope):
            rows = rows[(rows[:, column] == places[x]) | (rows[:, column] == WILDCARD)]
        return bool(len(rows)) == c.allowed
    if isinstance(c, AllDifferent):
        return len({values[x] for x in c.stated}) == len(c.stated)
    return bool((c.holds if isinstance(c, Linear) else c.function)(*[values[x] for x in c.scope]))
