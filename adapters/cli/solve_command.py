"""`strongprop solve`."""

from __future__ import annotations

import json
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from strongprop import Run, Status
from strongprop.api.solve import is_solution, solve
from strongprop.errors import InputError, StrongpropError
from strongprop.expressions.formula import value_of
from strongprop.limits import Clock, Stopped
from strongprop.model.network import Network, model_of
from strongprop.progress import ProgressCallback
from strongprop.reporting.report import Report
from strongprop.reporting.text import printable

from ..xcsp.reader import File, Instance
from . import catalogue_commands, inputs
from .display import progress_display
from .portfolio import BUILTIN, CPSAT, Portfolio

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel

SOLVERS = (CPSAT, "python-constraint", BUILTIN)

_STATUS_LINES = {Status.SAT: "SATISFIABLE", Status.UNSAT: "UNSATISFIABLE", Status.UNKNOWN: "UNKNOWN"}


@dataclass
class _Answer:
    run: Run
    solver: str | None = None  # that gave it
    raced: Sequence[str] = ()
    is_catalogue: bool = False
    ranked: list[int] | None = None  # the values of a lexicographic objective


def run_solve(options: Namespace) -> None:
    clock, options.level = Clock(options.time_limit), inputs.levels(options.level)
    with progress_display() as progress:
        try:
            answer = _solve_file(options, clock, progress)
        except Stopped:
            run = Run(Status.UNKNOWN, report=Report(seconds=clock.elapsed, complete=False))
            answer = _Answer(run, options.solver)
    answer.run.seconds = clock.elapsed
    print(json.dumps(_as_dict(answer)) if options.json else "\n".join(_as_lines(answer)))


def _solve_file(options: Namespace, clock: Clock, progress: ProgressCallback | None) -> _Answer:
    given = inputs.read(options.file, clock)
    if isinstance(given, File):
        return _solve_xcsp(given, options, clock, progress)
    if isinstance(given, Instance):
        assert isinstance(given, inputs.Sheets)
        run = catalogue_commands.solved(
            given, lambda each: _solve_network(each.network, options, clock, progress)
        )
        return _Answer(run, options.solver or BUILTIN, is_catalogue=True)
    if options.solver in (None, CPSAT):
        return _Answer(_solve_by_cpsat(given, options, clock, progress), CPSAT)
    from ..cpsat.files import objective_value, to_network

    run = _solve_network(to_network(given, clock), options, clock, progress)
    if run.objective is not None:
        run.objective = objective_value(given, run.objective)
    return _Answer(run, options.solver)


def _solve_xcsp(file: File, options: Namespace, clock: Clock, progress: ProgressCallback | None) -> _Answer:
    portfolio, stated = Portfolio(file, options.level, options.workers, clock), file.stated
    if options.solver == CPSAT:
        from ..cpsat import CpSolver
        from ..cpsat.write.solving import solve_stated

        solver = CpSolver(options.level, progress=progress)
        answer = _Answer(solve_stated(stated, clock, portfolio.threads([CPSAT])[CPSAT], solver), CPSAT)
    elif options.solver in (None, BUILTIN):
        solvers = [BUILTIN] if options.solver else portfolio.suited()
        answer = _Answer(*portfolio.run(solvers, progress), solvers)
    else:
        answer = _Answer(
            file.solved(lambda net: _solve_by_python_constraint(net, options, clock)), options.solver
        )
    if (solution := answer.run.solution) is not None:
        values, model = file.checked(solution), stated.model
        answer.run.solution = {
            name: solution[name] for x, name in enumerate(model.names) if x not in model.auxiliary
        }
        answer.run.objective = stated.objective(values)
        if stated.goal is not None and stated.goal.ranked:
            answer.ranked = [value_of(term, values) or 0 for term in stated.goal.ranked]
    return answer


def _solve_network(net: Network, options: Namespace, clock: Clock, progress: ProgressCallback | None) -> Run:
    if options.solver in (None, BUILTIN):
        return solve(
            net, options.level, time_limit=clock.remaining, progress=progress, workers=options.workers
        )
    if options.solver == CPSAT:
        from ..cpsat.write.model import convert

        model, variables = convert(net, clock)
        run = _solve_by_cpsat(
            model, options, clock, progress, {name: x.index for name, x in variables.items()}
        )
    else:
        run = _solve_by_python_constraint(net, options, clock)
    if run.solution is not None and not is_solution(net, run.solution):
        raise StrongpropError(f"the answer through {options.solver} breaks a constraint of the file")
    return run


def _solve_by_cpsat(
    model: CpModel,
    options: Namespace,
    clock: Clock,
    progress: ProgressCallback | None,
    indices: dict[Any, int] | None = None,
) -> Run:
    from ..cpsat import CpSolver
    from ..cpsat.files import variable_indices
    from ..cpsat.proto.wrapper import has_objective

    solver = CpSolver(options.level, progress=progress)
    solver.parameters.max_time_in_seconds = clock.remaining
    solver.parameters.num_workers = options.workers or 0
    status = solver.status_name(solver.solve(model))
    if status == "MODEL_INVALID":
        raise InputError(f"CP-SAT refuses the model: {solver.solution_info()}")
    run = Run(
        Status.UNKNOWN, nodes=solver.num_branches, backtracks=solver.num_conflicts, report=solver.report
    )
    if status not in ("OPTIMAL", "FEASIBLE"):
        return replace(run, status=Status.UNSAT) if status == "INFEASIBLE" else run
    values = list(solver.response_proto.solution)
    indices = variable_indices(model) if indices is None else indices
    run.status, run.solution = Status.SAT, {name: values[index] for name, index in indices.items()}
    if has_objective(model):
        value: Any = solver.objective_value
        run.objective, run.optimal = int(value) if value.is_integer() else value, status == "OPTIMAL"
    return run


def _solve_by_python_constraint(net: Network, options: Namespace, clock: Clock) -> Run:
    from ..python_constraint.export import first_solution

    if model_of(net).objective is not None:
        raise InputError("python-constraint has no objectives; choose --solver cpsat or builtin")
    solution = first_solution(net, options.level, clock)
    return Run(Status.UNSAT if solution is None else Status.SAT, solution)


def _as_dict(answer: _Answer) -> dict[str, Any]:
    run, names = answer.run, ("status", "solution", "objective", "optimal", "nodes", "backtracks", "seconds")
    figures = {name: getattr(run, name) for name in names} | (
        {"objective": answer.ranked} if answer.ranked else {}
    )
    return figures | {"solver": answer.solver, "report": run.report.as_dict()}


def _as_lines(answer: _Answer) -> list[str]:
    """The output of the XCSP competitions."""
    run = answer.run
    told = str(run.report).splitlines() if run.report.steps else map(printable, run.report.notes)
    lines = [f"c {line}" for line in told]
    if answer.solver is not None:
        beside = "".join(f", run beside {name}" for name in answer.raced if name != answer.solver)
        lines.append(f"c solver: {answer.solver}{beside}")
    lines.append(f"c {run.nodes:,} nodes, {run.backtracks:,} backtracks, {run.seconds:.3f} s in all")
    if run.objective is not None:
        lines.append(f"o {' '.join(map(str, answer.ranked or [run.objective]))}")
    lines.append("s OPTIMUM FOUND" if run.optimal else f"s {_STATUS_LINES[run.status]}")
    if run.solution is not None and answer.is_catalogue:
        lines += catalogue_commands.solution_lines(run.solution)
    elif run.solution is not None:
        names, values = (" ".join(map(str, part)) for part in (run.solution, run.solution.values()))
        lines += [
            "v <instantiation>",
            f"v   <list> {printable(names)} </list>",
            f"v   <values> {printable(values)} </values>",
            "v </instantiation>",
        ]
    return lines
