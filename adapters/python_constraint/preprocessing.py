"""Filtering for a solver that searches by itself: `preprocess` before it does, and `attach` all through."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import constraint

from .query import require_level
from .read.statement import Statement, constraints_by_variable, read_problem

if TYPE_CHECKING:
    from strongprop.api.listing import LevelSpec


def preprocess(problem: Any, level: LevelSpec = "auto") -> Any:
    """Filter a problem once, for any solver.

    Args:
        problem: A python-constraint Problem, which is left as it is.
        level: The consistency to enforce, such as "gac", "nsac" or "rnic".

    Returns:
        A stock Problem with the same solutions and solver, and filtered domains and tables. Its `report`
        says what was removed.

    Raises:
        InputError: If the level is unknown, or a constraint is not valid.

    Example:
        >>> problem = constraint.Problem()
        >>> problem.addVariables("ab", [1, 2])
        >>> problem.addConstraint(lambda a, b: a < b)
        >>> preprocess(problem).report.values.after
        2
    """
    from .write.filtered import filtered

    (domains, constraints), report = filtered(problem, level)
    result = constraint.Problem()
    result.setSolver(problem.getSolver())
    result._variables.update(domains)  # addVariable would copy the values
    result._constraints.extend(constraints)
    result.report = report
    return result


def attach(problem: Any, level: LevelSpec = "auto") -> None:
    """Have the problem's solver maintain a level at each of its nodes, from now on.

    The propagator is built at each solve, so it also covers what is added later.

    Args:
        problem: A python-constraint Problem.
        level: The consistency to maintain, such as "gac", "nsac" or "rnic".

    Raises:
        InputError: If the level is unknown, or a constraint names an unknown variable.

    Example:
        >>> problem = constraint.Problem(constraint.BacktrackingSolver())
        >>> problem.addVariables("abc", [0, 1, 2])
        >>> problem.addConstraint(constraint.AllDifferentConstraint())
        >>> attach(problem, "nsac")
        >>> len(problem.getSolutions())
        6
    """
    require_level(level)
    read_problem(problem)
    problem._getArgs = Attachment(problem, level)


class Attachment:
    """Stands in for the method by which a Problem hands itself to its solver."""

    def __init__(self, problem: Any, level: LevelSpec) -> None:
        self.problem, self.level = problem, level

    def __call__(self, picklable: bool = False) -> tuple[Any, Any, Any]:
        from .write.filtered import filtered

        return solver_arguments(filtered(self.problem, self.level, hooked=not picklable)[0])


def solver_arguments(statement: Statement) -> tuple[Any, Any, Any]:
    return *statement, constraints_by_variable(*statement)
