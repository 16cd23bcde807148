"""The figures of a report: for each step, and for each variable and constraint."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.constraints import Scope
from ..model.indexed import Model


@dataclass(frozen=True)
class Change:
    """How many there were of something, and how many are left."""

    before: int = 0
    after: int = 0

    def __str__(self) -> str:
        return f"{self.before:,}" if self.before == self.after else f"{self.before:,} -> {self.after:,}"


@dataclass(frozen=True)
class Stage:
    """What one stage of the presolve pipeline did to the size of the model."""

    name: str
    variables: Change = Change()
    constraints: Change = Change()
    values: Change = Change()
    rows: Change = Change()
    seconds: float = 0.0


@dataclass
class Step:
    """One level's share, summed over all the times that it ran."""

    name: str
    values_removed: int = 0
    rows_removed: int = 0
    seconds: float = 0.0
    support_searches: int = 0


class Entry(NamedTuple):
    """A variable with its number of values, or a constraint with its number of rows."""

    label: str
    before: float  # negative when it cannot be counted
    after: float

    @property
    def share_removed(self) -> float:
        return 1 - self.after / self.before if self.before > 0 else 0.0


class Detail(NamedTuple):
    """The figures of each variable and constraint, which only the page shows."""

    variables: list[Entry]
    constraints: list[Entry]
    scopes: list[Scope]

    @classmethod
    def of(
        cls,
        model: Model,
        domains: Sequence[Sequence[int]],
        rows_before: NDArray[np.float64],
        rows_after: NDArray[np.float64],
        numbers: Mapping[int, int] | None = None,
    ) -> Detail:
        """`numbers` gives the host's number for each position, where they differ."""
        names = [str(name) for name in model.names]
        scopes = [c.scope for c in model.constraints]

        def label(position: int, scope: Scope) -> str:
            shown = ", ".join(names[x] for x in scope[:5])
            number: object = position if numbers is None else numbers.get(position, "implied")
            number = model.constraint_names.get(position, number)
            return f"{number}: {shown}{', ...' if len(scope) > 5 else ''}"

        return cls(
            [Entry(name, d.size, len(left)) for name, d, left in zip(names, model.domains, domains)],
            [Entry(label(i, scope), rows_before[i], rows_after[i]) for i, scope in enumerate(scopes)],
            scopes,
        )


class FixedOption(NamedTuple):
    """A feature, or a value of a variable, that is dead or forced."""

    label: str
    constraints: Sequence[str] = ()  # that are the reason; none if it was not found in time
    premises: Sequence[tuple[str, bool]] = ()  # other options in the reason, each with whether it is forced


class Options(NamedTuple):
    """What the page says about the solutions."""

    variables: int
    are_features: bool  # every variable is selected or not
    is_exact: bool  # no other option is dead or forced
    solutions: int | None  # None if they were not counted in time
    dead: Sequence[FixedOption] = ()
    forced: Sequence[FixedOption] = ()
    conflict: Sequence[str] = ()  # where there is no solution, constraints that contradict each other


def stage_table(stages: Sequence[Stage]) -> list[Sequence[str]]:
    """A header, and a row of cells for each stage."""
    rows = [
        (s.name, str(s.variables), str(s.constraints), str(s.values), str(s.rows), f"{s.seconds:.3f}")
        for s in stages
    ]
    return [("stage", "variables", "constraints", "values", "rows", "seconds"), *rows]


def step_table(steps: Sequence[Step]) -> list[Sequence[str]]:
    """A header, and a row of cells for each step."""
    rows = [
        (
            s.name,
            f"{s.values_removed:,}",
            f"{s.rows_removed:,}",
            f"{s.support_searches:,}",
            f"{s.seconds:.3f}",
        )
        for s in steps
    ]
    return [("step", "values removed", "rows removed", "support searches", "seconds"), *rows]
