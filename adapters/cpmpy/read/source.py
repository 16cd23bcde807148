"""A CPMpy model as the pipeline's source: how much of it is read, and with how much work."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from cpmpy.transformations.get_variables import get_variables

from strongprop.collector import paused_collector
from strongprop.limits import SECONDS_PER_WORK, Stopped, WorkBudget
from strongprop.model.indexed import Model
from strongprop.presolve.hypergraph import parts_of, structure_of
from strongprop.presolve.options import PresolveOptions
from strongprop.presolve.pipeline import presolve
from strongprop.presolve.result import Presolved
from strongprop.presolve.source import Reading, Source
from strongprop.presolve.structure import Partition, Structure
from strongprop.reporting.report import Report

from ..params import CPMPY, HostRules
from ..problem import Assignment, CpmpyProblem
from .constraints import ConstraintReader, CpmpyReading
from .cost import CostEstimate


class CpmpySource(Source):
    """It is read once, for all the stages."""

    def __init__(self, problem: CpmpyProblem, rules: HostRules, options: PresolveOptions) -> None:
        self.problem, self.rules, self._options = problem, rules, options
        self.cost = CostEstimate(problem, rules)
        self.reading: CpmpyReading | None = None

    @paused_collector()
    def presolve(self, budget: WorkBudget) -> Presolved:
        work, is_auto = self.cost.own_seconds / SECONDS_PER_WORK, self._options.is_auto
        try:
            self.reading = self._read(budget.part(CPMPY.reading_share * work if is_auto else budget.left))
        except Stopped:
            return Presolved(report=Report(complete=False, seconds=budget.clock.elapsed))
        if self.reading is None:
            notes = ["The engine does not read enough of this model."]
            return Presolved(report=Report(notes=notes, seconds=budget.clock.elapsed))
        # CPMpy's models take no hints, so a solution that is not the answer serves only to prune.
        prunes = is_auto and self._options.keep == "solutions"
        options = replace(
            self._options,
            work=work - budget.spent if is_auto else work,
            search=is_auto or self._options.keep == "optimum",
            prunes_by_solutions=prunes,
        )
        may_eliminate = self.cost.table_seconds >= CPMPY.eliminating_seconds
        result = presolve(self if may_eliminate else self.reading, options, budget)
        if self.reading.unread:
            result.report.notes.append(f"Constraints left to the host alone: {self.reading.unread:,}.")
        return result

    def solution(self, result: Presolved) -> Assignment:
        """Each variable with its value, if the engine has a solution of the whole problem."""
        if self.reading is None or self.reading.unread or result.solution is None:
            return []
        return [(self.reading.originals[x], value) for x, value in result.solution.items()]

    def _read(self, budget: WorkBudget) -> CpmpyReading | None:
        problem, reads_all = self.problem, self.cost.can_read_all or not self._options.is_auto
        reader = ConstraintReader(problem.constraints, budget)
        reader.read(range(len(problem.constraints)) if reads_all else self.cost.tables)
        if self._options.is_auto and reader.unread and not self.cost.tables:
            return None  # the engine can then neither answer, nor remove much that the host would not
        if problem.objective is not None and self._options.keep == "optimum":
            if reads_all:
                reader.read_objective(problem.objective, problem.minimize)
            else:
                reader.skip_objective()
        if (reading := reader.reading()) is not None and problem.hints:
            reading.hints = _positions(problem.hints, reading.model)
        return reading

    def read(self, budget: WorkBudget) -> Reading | None:
        return self.reading

    def structure(self, budget: WorkBudget) -> Structure | str:
        problem, reading = self.problem, self.reading
        assert reading is not None
        numbers = {x.name: i for i, x in enumerate(reading.originals)}

        def variables_in(expressions: Any) -> list[int]:
            return [numbers[x.name] for x in get_variables(expressions) if x.name in numbers]

        unread = [c for i, c in enumerate(problem.constraints) if i not in reading.constraints]
        return structure_of(
            reading,
            self.cost.host_seconds,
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
