"""`strongprop solve --solver NAME` for the solvers that CPMpy reaches."""

from __future__ import annotations

from argparse import ArgumentTypeError
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

from strongprop import Run, Status
from strongprop.errors import InputError, StrongpropError
from strongprop.expressions.global_constraints import GlobalConstraint
from strongprop.expressions.stated import Goal, StatedModel
from strongprop.limits import Stopped
from strongprop.model.indexed import Model
from strongprop.model.network import Network, model_of

if TYPE_CHECKING:
    from .solvers import SolverCall


def solver_name(own: Collection[str], text: str) -> str:
    """For the parser: one of our own solvers, or an installed one of CPMpy's."""
    if text not in own:
        try:
            from ..cpmpy.hosts import installed_class

            installed_class(text)
        except StrongpropError as error:
            raise ArgumentTypeError(f"{text!r} is none of {', '.join(own)}. {error}") from None
    return text


def by_cpmpy(host: str, net: Network, call: SolverCall) -> Run:
    model = model_of(net)
    run = _solve(host, model, (), None, call)
    if run.solution is not None:
        run.solution = {
            name: a for name, a in run.solution.items() if model.index[name] not in model.auxiliary
        }
    return run


def stated_by_cpmpy(host: str, stated: StatedModel, call: SolverCall) -> Run:
    """The solution has the helper variables too."""
    run = _solve(host, stated.model, stated.global_constraints, stated.goal, call)
    if run.solution is not None:
        run.solution = {name: stated.symbols.get(a, a) for name, a in run.solution.items()}
    return run


def _solve(
    host: str, model: Model, constraints: Iterable[GlobalConstraint], goal: Goal | None, call: SolverCall
) -> Run:
    from ..cpmpy import Solver
    from ..cpmpy.write.stated import to_cpmpy

    converted, variables = to_cpmpy(model, constraints, goal, call.clock)
    if not (seconds := call.clock.remaining):
        raise Stopped
    try:
        solver = Solver(converted, host, call.level, workers=call.workers, progress=call.progress)
        is_found = solver.solve(time_limit=None if seconds == float("inf") else seconds)
    except (StrongpropError, MemoryError):
        raise
    except Exception as error:  # each host has its own for what it does not take
        raise InputError(f"{host} refuses the model: {str(error) or type(error).__name__}") from error
    status = solver.status().exitstatus.name
    if not is_found:
        return Run(Status.UNSAT if status == "UNSATISFIABLE" else Status.UNKNOWN, report=solver.report)
    solution = {
        name: domain.values[domain.positions_of(int(variable.value()))[0]]
        for name, domain, variable in zip(model.names, model.domains, variables)
    }
    is_optimal = solver.has_objective() and status == "OPTIMAL"
    return Run(
        Status.SAT, solution, objective=solver.objective_value(), optimal=is_optimal, report=solver.report
    )
