"""Solving a stated model in CP-SAT's own forms."""

from __future__ import annotations

from collections.abc import Callable
from itertools import islice
from typing import Any

from ortools.sat.python import cp_model

from strongprop import Run, Status
from strongprop.errors import InputError
from strongprop.expressions.stated import StatedModel
from strongprop.limits import Clock
from strongprop.reporting.report import Report

from .model import encoded


def solve_stated(
    stated: StatedModel,
    clock: Clock,
    workers: int,
    solver: cp_model.CpSolver | None = None,
    on_solution: Callable[[Run], None] | None = None,
) -> Run:
    """`on_solution` hears of each step towards the optimum. The clock may raise `Stopped`."""
    model, solver = (
        encoded(stated.model, stated.global_constraints, stated.goal, clock),
        solver or cp_model.CpSolver(),
    )
    solver.parameters.max_time_in_seconds = clock.remaining
    solver.parameters.num_workers = workers
    listener = None
    if on_solution is not None:
        solver.parameters.catch_sigint_signal = False
        listener = _SolutionReporter(stated, on_solution) if stated.goal else None
    status = solver.status_name(solver.solve(model, listener))
    if status == "MODEL_INVALID":
        raise InputError(f"CP-SAT refuses the model: {solver.solution_info()[:200]}")
    if status in ("OPTIMAL", "FEASIBLE"):
        run = _found(stated, solver)
        run.optimal = status == "OPTIMAL" and stated.goal is not None
    else:
        outcome = Status.UNSAT if status == "INFEASIBLE" else Status.UNKNOWN
        run = Run(outcome, None, solver.num_branches, solver.num_conflicts)
    run.report = getattr(solver, "report", None) or Report(complete=status in ("OPTIMAL", "INFEASIBLE"))
    return run


def _found(stated: StatedModel, source: Any) -> Run:
    names = stated.model.names
    values = list(islice(source.response_proto.solution, len(names)))
    solution = {name: stated.symbols.get(a, a) for name, a in zip(names, values)}
    return Run(
        Status.SAT, solution, source.num_branches, source.num_conflicts, objective=stated.objective(values)
    )


class _SolutionReporter(cp_model.CpSolverSolutionCallback):
    """Passes on each solution, as a `Run`."""

    def __init__(self, stated: StatedModel, on_solution: Callable[[Run], None]) -> None:
        super().__init__()
        self._stated, self._on_solution = stated, on_solution

    def on_solution_callback(self) -> None:
        self._on_solution(_found(self._stated, self))
