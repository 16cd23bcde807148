"""CPMpy's solvers: which are installed, what they can do, and when one can be used again."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from typing import Any

from cpmpy import SolverLookup
from cpmpy.solvers.solver_interface import SolverInterface

from strongprop.errors import InputError, MissingHostError

from .params import CP, HOST_RULES, HostRules
from .problem import CpmpyProblem


def rules_for(host: str | None) -> HostRules:
    """The host need not be installed: the model may be solved elsewhere."""
    return CP if host is None else HOST_RULES.get(_base_name(host), CP)


def installed_class(host: str) -> Any:
    kind = dict(SolverLookup.base_solvers())[name := _base_name(host)]
    if not kind.supported():
        raise MissingHostError(
            f"CPMpy cannot use {name}: its package, program or licence is missing. "
            f'Install it with: pip install "cpmpy[{name}]"'
        )
    return kind


def _base_name(host: str) -> str:
    """Without a subsolver, as in "pysat:cadical195"."""
    known = sorted(dict(SolverLookup.base_solvers()))
    if not isinstance(host, str) or (name := host.partition(":")[0]) not in known:
        raise InputError(f"CPMpy has no solver {host!r}; it has {', '.join(known)}")
    return name


class HostSession:
    """One of CPMpy's solvers. It is given only what is new, and is replaced once its state is stale."""

    def __init__(self, name: str, options: Mapping[str, Any]) -> None:
        self.name, self._class, self._options = name, installed_class(name), options
        self.is_shared = False  # with the user, whose own additions a new solver would lack
        self._begin()

    def _begin(self) -> None:
        self.solver = self._class(None, subsolver=self.name.partition(":")[2] or None, **self._options)
        self._loaded: CpmpyProblem | None = None
        self._count = 0  # of its constraints that the solver has
        self._is_stale = self._has_assumed = False

    def has(self, method: str) -> bool:
        """Whether it has more than the interface's refusal."""
        return getattr(self._class, method) is not getattr(SolverInterface, method)

    @property
    def takes_assumptions(self) -> bool:
        """Some that do not would silently ignore them."""
        return "assumptions" in inspect.signature(self.solver.solve).parameters

    def load(self, problem: CpmpyProblem) -> Any:
        """A later problem may have the same list of constraints, with more at its end."""
        old = self._loaded
        is_other = old is not None and not (
            old.constraints is problem.constraints
            and (old.objective is None or old.has_objective_of(problem))
        )
        if (is_other or self._is_stale) and not self.is_shared:
            self._begin()
        old = self._loaded or CpmpyProblem([])
        self._is_stale = True  # if the host refuses something halfway
        self.solver.add(problem.constraints[self._count :])
        if problem.objective is not None and not old.has_objective_of(problem):
            self.solver.objective(problem.objective, problem.minimize)
        if problem.hints is not old.hints and (problem.hints or old.hints):
            self.solver.solution_hint([x for x, _ in problem.hints], [a for _, a in problem.hints])
        self._loaded, self._count, self._is_stale = problem, len(problem.constraints), False
        return self.solver

    def solve(self, problem: CpmpyProblem, **options: Any) -> Any:
        """Gives the exit status."""
        solver = self.load(problem)
        if self._has_assumed and self.name == "ortools":  # which would keep the last ones
            options.setdefault("assumptions", [])
        self._has_assumed = "assumptions" in options
        # Choco would go on from its last solution, and Pumpkin would keep its bound on the objective.
        self._is_stale = self.name == "choco" or (self.name == "pumpkin" and problem.objective is not None)
        solver.solve(**options)
        return solver.status().exitstatus

    def solve_all(self, problem: CpmpyProblem, **options: Any) -> tuple[int, Any]:
        """Gives the count and the exit status. Most hosts block each solution for good."""
        self._is_stale |= self._has_assumed
        solver = self.load(problem)
        self._is_stale = True
        count = solver.solveAll(call_from_model=not self.is_shared, **options)
        return count, solver.status().exitstatus
