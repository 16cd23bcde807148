"""Filtering for a solver that searches by itself: `preprocess` before it does, and `attach` all through."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import constraint

from .solving import require_level
from .statement import Statement, as_stated, constraints_by_variable

if TYPE_CHECKING:
    from strongprop.api.listing import LevelSpec


def preprocess(problem: Any, level: LevelSpec = "auto") -> Any:
    """A stock Problem with the same solutions and solver, and filtered domains and tables."""
    from .write_back import filtered

    domains, constraints = filtered(problem, level)
    result = constraint.Problem()
    result.setSolver(problem.getSolver())
    result._variables.update(domains)  # addVariable would copy the values
    result._constraints.extend(constraints)
    return result


def attach(problem: Any, level: LevelSpec = "auto") -> None:
    """Have the problem's solver maintain a level at each of its nodes, from now on.

    The propagator is built at each solve, so it also covers what is added later.
    """
    require_level(level)
    as_stated(problem)
    problem._getArgs = Attachment(problem, level)


class Attachment:
    """Stands in for the method by which a Problem hands itself to its solver."""

    def __init__(self, problem: Any, level: LevelSpec) -> None:
        self.problem, self.level = problem, level

    def __call__(self, picklable: bool = False) -> tuple[Any, Any, Any]:
        from .write_back import filtered

        return solver_arguments(filtered(self.problem, self.level, hooked=not picklable))


def solver_arguments(statement: Statement) -> tuple[Any, Any, Any]:
    return *statement, constraints_by_variable(*statement)
