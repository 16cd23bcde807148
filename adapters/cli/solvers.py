"""The solvers of `strongprop solve`. Each is one function from a network to a `Run`, listed in `SOLVERS`."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from strongprop import Run, Status
from strongprop.errors import InputError
from strongprop.limits import Clock
from strongprop.model.network import Network, model_of
from strongprop.progress import ProgressCallback

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel

BUILTIN, CPSAT = "builtin", "cpsat"


@dataclass(frozen=True)
class SolverCall:
    """What a solver is told besides the problem. The clock may raise `Stopped`."""

    level: list[str]
    workers: int | None
    clock: Clock
    on_solution: Callable[[Run], None]  # for each step towards the optimum, at once
    progress: ProgressCallback | None


def by_builtin(net: Network, call: SolverCall) -> Run:
    from strongprop.api.solve import solve_reporting

    return solve_reporting(net, call.level, call.clock, call.workers, call.progress, call.on_solution)


def by_python_constraint(net: Network, call: SolverCall) -> Run:
    from ..python_constraint.export import first_solution

    if model_of(net).objective is not None:
        raise InputError("python-constraint has no objectives; choose --solver cpsat or builtin")
    solution = first_solution(net, call.level, call.clock)
    return Run(Status.UNSAT if solution is None else Status.SAT, solution)


def by_cpsat(net: Network, call: SolverCall) -> Run:
    from ..cpsat.write.model import convert

    model, variables = convert(net, call.clock)
    return solve_cp_model(model, {name: x.index for name, x in variables.items()}, call)


SOLVERS: dict[str, Callable[[Network, SolverCall], Run]] = {
    CPSAT: by_cpsat,
    "python-constraint": by_python_constraint,
    BUILTIN: by_builtin,
}


def solve_cp_model(model: CpModel, indices: dict[Any, int], call: SolverCall) -> Run:
    """By the adapter's `CpSolver`. The solution has the variables at these indices, by name."""
    from ortools.sat.python.cp_model import CpSolverSolutionCallback

    from ..cpsat import CpSolver
    from ..cpsat.proto.wrapper import has_objective

    is_optimising = has_objective(model)

    def found(source: Any) -> Run:
        values = list(source.response_proto.solution)
        solution = {name: values[index] for name, index in indices.items()}
        run = Run(Status.SAT, solution, source.num_branches, source.num_conflicts)
        return replace(run, objective=_whole_if_near(source.objective_value)) if is_optimising else run

    class ImprovementCallback(CpSolverSolutionCallback):
        """Passes each solution on."""

        def on_solution_callback(self) -> None:
            call.on_solution(found(self))

    solver = CpSolver(call.level, progress=call.progress)
    solver.parameters.max_time_in_seconds = call.clock.remaining
    solver.parameters.num_workers = call.workers or 0
    solver.parameters.catch_sigint_signal = False
    status = solver.status_name(solver.solve(model, ImprovementCallback() if is_optimising else None))
    if status == "MODEL_INVALID":
        raise InputError(f"CP-SAT refuses the model: {solver.solution_info()}")
    if status in ("OPTIMAL", "FEASIBLE"):
        return replace(found(solver), optimal=is_optimising and status == "OPTIMAL", report=solver.report)
    outcome = Status.UNSAT if status == "INFEASIBLE" else Status.UNKNOWN
    return Run(outcome, None, solver.num_branches, solver.num_conflicts, report=solver.report)


def _whole_if_near(cost: float) -> Any:
    """CP-SAT scales its objective in floating point, so a whole number may be off in its last bits."""
    return round(cost) if abs(cost - round(cost)) <= 4 * math.ulp(cost) else cost
