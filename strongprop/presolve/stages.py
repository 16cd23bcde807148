"""What each stage did to the size of the model, counted in the host's variables and constraints."""

from __future__ import annotations

from typing import NamedTuple

from ..limits import Clock
from ..model.constraints import Table
from ..model.indexed import Model
from ..reporting.figures import Change, Stage
from .result import Presolved
from .source import Reading


class ModelSize(NamedTuple):
    """The variables are those that are not fixed, and the rows are those that the tables list."""

    variables: int = 0
    constraints: int = 0
    values: int = 0
    rows: int = 0

    def then(self, after: ModelSize, name: str, seconds: float) -> Stage:
        variables, constraints, values, rows = map(Change, self, after)
        return Stage(name, variables, constraints, values, rows, seconds)


class StageLog:
    """Begins once the model is read."""

    def __init__(self, reading: Reading, clock: Clock) -> None:
        self._reading, self._clock, self._seconds = reading, clock, 0.0
        self._stages: list[Stage] = []
        sizes = [reading.model.domains[x].size for x in reading.variables]
        constraints = len(reading.constraints) + reading.unread
        self._size = ModelSize(len(sizes) - sizes.count(1), constraints, sum(sizes), _rows(reading.model))
        self._add("read", self._size)

    def tabulated(self, model: Model) -> None:
        if new := len(model.constraints) - len(self._reading.model.constraints):
            size = self._size
            self._add("tabulate", size._replace(constraints=size.constraints + new, rows=_rows(model)))

    def filtered(self, result: Presolved) -> None:
        """Here the rows are the report's: the allowed tuples of each constraint that can be counted."""
        reading, rows = self._reading, result.report.rows
        self._size = self._size._replace(rows=rows.before)
        if result.report.infeasible:
            self._add("filter", ModelSize())
        elif result.domains:
            sizes = [len(result.domains[x]) for x in reading.variables]
            kept = sum([not result.entailed.issuperset(each) for each in reading.constraints.values()])
            constraints = kept + reading.unread + len(result.tabulated)
            self._add("filter", ModelSize(len(sizes) - sizes.count(1), constraints, sum(sizes), rows.after))
        self.attach(result)

    def solved(self, result: Presolved) -> None:
        self._add("eliminate", ModelSize(values=len(self._reading.variables)))
        self.attach(result)

    def attach(self, result: Presolved) -> None:
        result.report.stages = self._stages

    def _add(self, name: str, size: ModelSize) -> None:
        now = self._clock.elapsed
        self._stages.append(self._size.then(size, name, now - self._seconds))
        self._size, self._seconds = size, now


def _rows(model: Model) -> int:
    return sum([len(c.rows.array) for c in model.constraints if isinstance(c, Table)])
