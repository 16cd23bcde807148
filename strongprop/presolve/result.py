"""The one result of the pipeline, which an adapter writes back to its host."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ..engine.state import Engine
from ..limits import Clock
from ..model.constraints import Positions, Scope
from ..params import PRESOLVE
from ..reporting.report import Report
from .postsolve import Reformulation
from .source import Reading


@dataclass
class Presolved:
    """What filtering left, in the positions of the model that was read; and what elimination found."""

    domains: list[Sequence[int]] = field(default_factory=list)
    """The positions left to each variable. It is empty if there is nothing to write back."""
    reduced: dict[int, Positions] = field(default_factory=dict)
    """The rows of the relations that lost more than the domains imply."""
    added: list[tuple[Scope, Positions]] = field(default_factory=list)
    """Implied tables that a level has made."""
    tabulated: list[tuple[Scope, Positions]] = field(default_factory=list)
    """Implied tables that tabulation has made."""
    entailed: set[int] = field(default_factory=set)
    """The constraints that the domains imply."""
    listed: dict[int, Positions] = field(default_factory=dict)
    """On request, the rows of every other relation."""
    report: Report = field(default_factory=Report)
    reading: Reading | None = None

    solution: dict[int, Any] | None = None
    """Values, by the host's numbers, that satisfy every constraint that was read."""
    is_optimal: bool = False
    """Whether no assignment that satisfies those is better."""
    reformulation: Reformulation | None = None
    """What takes the place of the eliminated parts. There is then no reading."""

    # The relations whose rows are still in the engine alone, the model's last.
    _uncopied: list[int] = field(default_factory=list, init=False)
    _engine: Engine | None = field(default=None, init=False)

    @property
    def is_solved(self) -> bool:
        """Whether `solution` is a best solution of the host's whole model."""
        return self.is_optimal and self.reading is not None and not self.reading.unread

    @classmethod
    def of(cls, engine: Engine, clock: Clock | None = None, *, in_haste: bool = False) -> Presolved:
        """Rows can take longer to copy than to filter. Those that a `clock` leaves no time for wait for
        `copy_rows`, and until then the engine must not change.

        `in_haste`, a wide domain stays whole if the engine's clock leaves no time to go through it.
        """
        if engine.kernel.failed():
            return cls([()] * len(engine.variables))
        sizes, stated_sizes = engine.kernel.sizes().tolist(), [domain.size for domain in engine.model.domains]
        domains = [
            range(size) if size == whole else _positions(engine, x, size, in_haste)
            for x, size, whole in zip(engine.variables, sizes, stated_sizes)
        ]
        result, stated, exported = cls(domains), engine.model.constraint_count, set(engine.exported)
        wanted = (c for c in engine.reduced_relations() if c < stated or c in exported)
        result._engine, result._uncopied = engine, sorted(wanted, reverse=True)
        result.copy_rows(clock)
        return result

    def copy_rows(self, clock: Clock | None = None, added: bool = True) -> None:
        if (engine := self._engine) is None:
            return
        while self._uncopied:
            c = self._uncopied[-1]
            is_added = c >= len(engine.model.constraints)
            if (is_added and not added) or (clock is not None and clock.remaining == 0):
                return
            if is_added:
                self.added.append((engine.scopes[c], engine.rows(c)))
            else:
                self.reduced[c] = engine.rows(c)
            self._uncopied.pop()
        self._engine = None

    def forget_uncopied(self) -> bool:
        """Let those relations keep all their rows, which changes no solution. True if there were any."""
        had_any, self._engine, self._uncopied = bool(self._uncopied), None, []
        return had_any

    def __getstate__(self) -> dict[str, object]:
        self.copy_rows()
        return vars(self)


def _positions(engine: Engine, x: int, size: int, in_haste: bool) -> Sequence[int]:
    """Those left to a variable. A range saves the time and the memory of a wide list."""
    whole = range(engine.model.domains[x].size)
    if size > PRESOLVE.wide_domain and engine.kernel.first(x) + size == len(whole):
        return whole[len(whole) - size :]
    if size <= PRESOLVE.wide_domain:
        return engine.kernel.domain(x)
    if in_haste and not engine.clock.remaining:
        return whole
    left = engine.kernel.domain(x)
    return whole[left[0] : left[-1] + 1] if left[-1] - left[0] < size else left
