"""What `strongprop solve` does differently for each kind of input."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from argparse import Namespace
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from strongprop import Run, Space
from strongprop.concurrency import worker_count
from strongprop.errors import InputError, StrongpropError
from strongprop.expressions.formula import value_of
from strongprop.expressions.global_constraints import Circuit, Cumulative, NoOverlap
from strongprop.limits import Clock
from strongprop.model.constraints import Table
from strongprop.model.network import Network
from strongprop.params import COMMAND
from strongprop.reporting.text import printable

from ..xcsp.reader import File
from . import catalogue_commands, inputs, space_commands
from .cpmpy_solvers import by_cpmpy, stated_by_cpmpy
from .solvers import BUILTIN, CPSAT, SOLVERS, SolverCall, solve_cp_model

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel

# It runs in another process, so it must be fit to pickle.
Solve = Callable[[SolverCall], Run]


class SolveInput(ABC):
    """A problem, the solvers that take it, and their runs in the user's terms."""

    def __init__(self, options: Namespace) -> None:
        self.options = options

    @abstractmethod
    def solvers(self) -> dict[str, Solve]:
        """Those to run side by side, by name."""

    def improves(self, run: Run, best: Run) -> bool:
        """Both have solutions. One solver's only get better."""
        return run.objective != best.objective

    def cost(self, run: Run) -> Any:
        """In the user's units. That of a lexicographic objective is a list."""
        return run.objective

    def solution(self, run: Run, solver: str) -> dict[Any, Any]:
        """In the user's names and values, once it is checked."""
        return run.solution or {}

    def solution_lines(self, solution: Mapping[Any, Any]) -> list[str]:
        names, values = (" ".join(map(str, part)) for part in (solution, solution.values()))
        return [
            "v <instantiation>",
            f"v   <list> {printable(names)} </list>",
            f"v   <values> {printable(values)} </values>",
            "v </instantiation>",
        ]


def solve_input(given: Any, options: Namespace, clock: Clock) -> SolveInput:
    """For what `inputs.read` returns."""
    if isinstance(given, File):
        return XcspInput(options, given)
    if isinstance(given, inputs.Sheets):
        catalogue = given.catalogue
        return OptionsInput(options, catalogue.numbered(), partial(catalogue_commands.restored, catalogue))
    if isinstance(given, inputs.Features):
        return OptionsInput(options, given.network, partial(_as_features, given))
    if isinstance(given, Space):
        return SpaceInput(options, given, clock)
    if options.solver in (None, CPSAT):
        return CpModelInput(options, given)
    from ..cpsat.files import objective_value, to_network

    def in_users_units(run: Run) -> Run:
        return run if run.objective is None else replace(run, objective=objective_value(given, run.objective))

    return NetworkInput(options, to_network(given, clock), in_users_units)


def _as_features(features: inputs.Features, run: Run) -> Run:
    solution = run.solution and {name: bool(value) for name, value in run.solution.items()}
    return replace(run, solution=solution, objective=inputs.in_users_units(run.objective, features.decimals))


class NetworkInput(SolveInput):
    """A network of integers, which any solver takes. `restored` puts a run in the user's terms."""

    def __init__(self, options: Namespace, net: Network, restored: Callable[[Run], Run]) -> None:
        super().__init__(options)
        self._net, self._restored = net, restored

    def solvers(self) -> dict[str, Solve]:
        name = self.options.solver or BUILTIN
        return {name: partial(SOLVERS.get(name) or partial(by_cpmpy, name), self._net)}

    def cost(self, run: Run) -> Any:
        return self._restored(replace(run, solution=None)).objective

    def solution(self, run: Run, solver: str) -> dict[Any, Any]:
        from strongprop.api.solve import is_solution

        if solver != BUILTIN and not is_solution(self._net, run.solution or {}):
            raise StrongpropError(f"the answer through {solver} breaks a constraint of the file")
        return self._restored(replace(run)).solution or {}


class OptionsInput(NetworkInput):
    """A catalogue or a feature model, whose names and values may hold spaces."""

    def solution_lines(self, solution: Mapping[Any, Any]) -> list[str]:
        return catalogue_commands.solution_lines(solution)


class SpaceInput(SolveInput):
    """What `compile` wrote. Its answer is read off the diagram at once."""

    def __init__(self, options: Namespace, space: Space, clock: Clock) -> None:
        super().__init__(options)
        if options.solver is not None:
            raise InputError(f"{options.file} is a compiled space, which needs no --solver")
        self._run = space_commands.solved(space, clock)

    def solvers(self) -> dict[str, Solve]:
        return {"diagram": self._solve}

    def _solve(self, _: SolverCall) -> Run:
        return self._run

    def solution_lines(self, solution: Mapping[Any, Any]) -> list[str]:
        return catalogue_commands.solution_lines(solution)


class CpModelInput(SolveInput):
    """A CP-SAT model for CP-SAT."""

    def __init__(self, options: Namespace, model: CpModel) -> None:
        super().__init__(options)
        self._model = model

    def solvers(self) -> dict[str, Solve]:
        return {CPSAT: self._solve}

    def _solve(self, call: SolverCall) -> Run:
        from ..cpsat.files import variable_indices

        return solve_cp_model(self._model, variable_indices(self._model), call)

    def __getstate__(self) -> str:
        return str(self._model.proto)  # the model itself cannot be pickled

    def __setstate__(self, text: str) -> None:
        from ..cpsat.files import parse

        self._model = parse(text.encode(), "the model", Clock())


class XcspInput(SolveInput):
    """An XCSP file. Until it is checked, a solution has the file's helper variables too."""

    def __init__(self, options: Namespace, file: File) -> None:
        super().__init__(options)
        self._file, self._stated = file, file.stated

    def solvers(self) -> dict[str, Solve]:
        if (host := self.options.solver) and host not in SOLVERS:
            return {host: partial(stated_by_cpmpy, host, self._stated)}
        names = [self.options.solver] if self.options.solver else self._suited()
        own, cpsat = shares_of_threads(self.options.workers, len(names) > 1)
        return {
            name: partial(self._by_cpsat, cpsat) if name == CPSAT else partial(self._by_network, name, own)
            for name in names
        }

    def _suited(self) -> list[str]:
        """A named level is a request for the engine."""
        if self.options.level != ["auto"] or find_spec("ortools") is None:
            return [BUILTIN]
        stated, is_alone = self._stated, self.options.workers == 1
        # CP-SAT has propagators for these, which the engine lacks.
        is_scheduling = any(
            isinstance(c, Circuit | Cumulative | NoOverlap) for c in stated.global_constraints
        )
        if stated.goal is None and not is_scheduling:
            constraints = [*stated.model.constraints, *stated.global_constraints]
            cells = [c.rows.array.size for c in constraints if isinstance(c, Table) and len(c.scope) > 1]
            if is_alone or (2 * len(cells) > len(constraints) and sum(cells) > COMMAND.many_cells):
                return [BUILTIN]
        return [CPSAT] if is_alone else [BUILTIN, CPSAT]

    def _by_cpsat(self, threads: int, call: SolverCall) -> Run:
        """Unless it is asked for by name, it is the stock solver: the engine has its own turn."""
        from ..cpsat import CpSolver
        from ..cpsat.write.solving import solve_stated

        solver = CpSolver(call.level, progress=call.progress) if self.options.solver else None
        return solve_stated(self._stated, call.clock, threads, solver, call.on_solution)

    def _by_network(self, name: str, threads: int, call: SolverCall) -> Run:
        net, stated_solution = self._file.to_search()

        def stated(run: Run) -> Run:
            if run.solution is None:
                return run
            solution = stated_solution(run.solution)
            return replace(run, solution=solution, objective=self._stated.objective(self._values(solution)))

        return stated(
            SOLVERS[name](
                net, replace(call, workers=threads, on_solution=lambda run: call.on_solution(stated(run)))
            )
        )

    def _values(self, solution: Mapping[Any, Any]) -> list[int]:
        return [solution[name] for name in self._stated.model.names]

    def improves(self, run: Run, best: Run) -> bool:
        if self._stated.goal is None or run.objective is None or best.objective is None:
            return False
        return (
            run.objective > best.objective if self._stated.goal.maximize else run.objective < best.objective
        )

    def cost(self, run: Run) -> Any:
        if self._stated.goal is None or not self._stated.goal.ranked or run.solution is None:
            return run.objective
        values = self._values(run.solution)
        return [value_of(term, values) or 0 for term in self._stated.goal.ranked]

    def solution(self, run: Run, solver: str) -> dict[Any, Any]:
        solution, model = run.solution or {}, self._stated.model
        self._file.checked(solution)
        return {name: solution[name] for x, name in enumerate(model.names) if x not in model.auxiliary}


def shares_of_threads(workers: int | None, side_by_side: bool) -> tuple[int, int]:
    """For the built-in search, and for CP-SAT."""
    if workers is not None:
        return (workers // 2, workers - workers // 2) if side_by_side else (workers, workers)
    own = worker_count(None)
    return own, max(COMMAND.least_cpsat_workers, (os.cpu_count() or 1) - (own if side_by_side else 0))
