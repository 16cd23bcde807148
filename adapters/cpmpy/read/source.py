"""A CPMpy model as the pipeline's source: how much of it is read, and with how much work."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from cpmpy.transformations.get_variables import get_variables

from strongprop.limits import SECONDS_PER_WORK, Stopped, WorkBudget
from strongprop.model.indexed import Model
from strongprop.presolve.hypergraph import parts_of, structure_of
from strongprop.presolve.options import PresolveOptions
from strongprop.presolve.pipeline import presolve
from strongprop.presolve.result import Presolved
from strongprop.presolve.source import Reading, Source
from strongprop.presolve.structure import Partition, Structure

from ... import collector
from ..cost import size_of
from ..params import CPMPY, HostRules
from ..problem import Assignment, CpmpyProblem
from .constraints import ConstraintReader, CpmpyReading


class CpmpySource(Source):
    """`auto` allows itself a share of what the host would spend on loading the problem."""

    def __init__(self, problem: CpmpyProblem, rules: HostRules, options: PresolveOptions) -> None:
        self.problem, self.rules, self._options = problem, rules, options
        self.reading: CpmpyReading | None = None
        sizes = list(map(size_of, problem.constraints))
        self._seconds = [size.host_seconds(rules) for size in sizes]
        # Those whose cells outweigh the rest of them, for the host and for us.
        tables = [i for i, size in enumerate(sizes) if size.cells >= size.nodes - 2 and size.cells]
        self._table_seconds = sum([self._seconds[i] for i in tables])
        nodes = sum([size.nodes for size in sizes]) - sum([sizes[i].nodes for i in tables])
        nodes += size_of(problem.objective).nodes
        seconds = CPMPY.free_seconds + CPMPY.table_share * self._table_seconds
        seconds += CPMPY.other_share * rules.per_node * nodes
        self._reads_all = not options.is_auto or CPMPY.ours_per_node * nodes <= seconds
        self._chosen: Sequence[int] = range(len(sizes)) if self._reads_all else tables
        self._work = seconds / SECONDS_PER_WORK

    def presolve(self, budget: WorkBudget) -> Presolved:
        with collector.resting():
            result = presolve(self, replace(self._options, work=self._work), budget)
        if self.reading is not None and self.reading.unread:
            result.report.notes.append(f"Constraints left to the host alone: {self.reading.unread:,}.")
        return result

    def solution(self, result: Presolved) -> Assignment:
        """Each variable with its value, if the engine has a solution of the whole problem."""
        if self.reading is None or self.reading.unread or result.solution is None:
            return []
        return [(self.reading.originals[x], value) for x, value in result.solution.items()]

    def read(self, budget: WorkBudget) -> CpmpyReading | None:
        if self.reading is not None or not self._chosen:
            return self.reading
        problem = self.problem
        reader = ConstraintReader(problem.constraints, budget)
        reader.read(self._chosen)
        if problem.objective is not None and self._options.keep == "optimum":
            if self._reads_all:
                reader.read_objective(problem.objective, problem.minimize)
            else:
                reader.skip_objective()
        if (reading := reader.reading()) is not None and problem.hints:
            reading.hints = _positions(problem.hints, reading.model)
        self.reading = reading
        return reading

    def structure(self, budget: WorkBudget) -> Structure | str:
        problem = self.problem
        if self._table_seconds < CPMPY.eliminating_seconds:
            return "the tables are too small a part of the model"
        try:
            reading = self.read(budget.part(self._work / 2))
        except Stopped:
            return "the time limit is too short"
        if reading is None:
            return "the engine does not read enough of this model"
        numbers = {x.name: i for i, x in enumerate(reading.originals)}

        def variables_in(expressions: Any) -> list[int]:
            return [numbers[x.name] for x in get_variables(expressions) if x.name in numbers]

        unread = [c for i, c in enumerate(problem.constraints) if i not in reading.constraints]
        return structure_of(
            reading,
            self._seconds,
            lambda rows, columns: self.rules.per_cell * rows * columns,
            pinned=variables_in(unread),
            in_objective=variables_in(problem.objective_variables),
        )

    def read_parts(self, partition: Partition, budget: WorkBudget) -> Reading:
        assert self.reading is not None
        return parts_of(self.reading, partition)


def _positions(hints: Assignment, model: Model) -> list[int]:
    positions = [-1] * len(model.domains)
    for variable, value in hints:
        if (x := model.index.get(variable.name)) is not None:
            positions[x] = min(model.domains[x].positions_of(value), default=-1)
    return positions
