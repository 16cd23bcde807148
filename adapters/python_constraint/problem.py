"""`Problem`: the host's, solved by us or filtered for a solver of the user's own."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import constraint
from constraint import *  # noqa: F403  (the host's `problem` module has its classes too)

from .preprocessing import Attachment
from .query import Query, StrongSolver, require_level
from .read.host_order import COMPLETE_SOLVERS
from .read.statement import Solution, UnknownVariable, prepared, read_problem

if TYPE_CHECKING:
    from strongprop.api.listing import LevelSpec
    from strongprop.limits import Clock

_HostProblem: Any = constraint.Problem


class Problem(constraint.Problem):  # type: ignore[misc]
    """python-constraint's Problem, which searches with strong consistencies.

    We search in place of the host's complete solvers. Any other solver gets a filtered problem. Solving never
    changes the problem, and a solution's keys come in the order of declaration.

    Args:
        solver: One of the host's solvers, or your own.
        level: The consistency to maintain, such as "gac", "nsac" or "rnic".
        time_limit: Seconds for each call. One that takes longer raises `LimitError`, whose `solutions` has
            what was found.

    Raises:
        InputError: If the level is unknown, or the time limit is negative.

    Example:
        >>> problem = Problem()
        >>> problem.addVariables("ab", [1, 2, 3])
        >>> problem.addConstraint("a + 2 == b")
        >>> problem.getSolutions()
        [{'a': 1, 'b': 3}]
    """

    # A subclass may use any other name, so the helpers are functions.
    _strongprop_level: LevelSpec = "auto"
    _strongprop_time_limit: float | None = None

    def __init__(
        self, solver: Any = None, level: LevelSpec = "auto", *, time_limit: float | None = None
    ) -> None:
        if level != "auto" or time_limit is not None:
            require_level(level)
            self._strongprop_level, self._strongprop_time_limit = level, time_limit
            _clock(self)  # which checks the limit
        _HostProblem.__init__(self, solver or StrongSolver(level))

    def addConstraint(self, constraint: Any, variables: Iterable[Hashable] | None = None) -> None:
        """Add a constraint.

        Args:
            constraint: A `Constraint`, a pure function, a Python expression or a list of expressions.
            variables: Its scope, by default all variables. An expression names its own.

        Raises:
            ValueError: If the constraint is none of those.

        Example:
            >>> problem = Problem()
            >>> problem.addVariable("a", [1, 2, 3])
            >>> problem.addConstraint(lambda a: a > 2, ["a"])
            >>> problem.getSolution()
            {'a': 3}
        """
        if isinstance(constraint, str):
            self._constraints.append((constraint, None))
        elif isinstance(constraint, list) and all(isinstance(text, str) for text in constraint):
            self._constraints.extend([(text, None) for text in constraint])
        else:
            scope = list(variables) if hasattr(variables, "__next__") else variables  # type: ignore[arg-type]
            _HostProblem.addConstraint(self, constraint, scope)

    def getSolution(self) -> Solution | None:
        """Find one solution. Asking again gives the same one.

        Returns:
            A value for each variable, or None if there is no solution.

        Raises:
            InputError: If a constraint is not valid, or names an unknown variable.
            LimitError: At the time limit.

        Example:
            >>> problem = Problem()
            >>> problem.addVariables("ab", [1, 2])
            >>> problem.addConstraint("a < b")
            >>> problem.getSolution()
            {'a': 1, 'b': 2}
        """
        if _is_ours_to_search(self):
            return _query(self).first()
        return next(_by_its_solver(self, "getSolution"), None)

    def getSolutions(self) -> list[Solution]:
        """Find all solutions.

        Returns:
            A dict for each. They are in the host's order where that is static, and else sorted.

        Raises:
            InputError: If a constraint is not valid, or names an unknown variable.
            LimitError: At the time limit, with the `solutions` found so far.

        Example:
            >>> problem = Problem()
            >>> problem.addVariable("a", [1, 2])
            >>> problem.getSolutions()
            [{'a': 2}, {'a': 1}]
        """
        if _is_ours_to_search(self):
            return _query(self).dicts()
        return list(_by_its_solver(self, "getSolutions"))

    def getSolutionIter(self) -> Iterator[Solution]:
        """Find the solutions lazily, of the problem as it is now.

        Returns:
            An iterator of dicts.

        Raises:
            InputError: If a constraint is not valid, or names an unknown variable.
            LimitError: At the time limit, which runs from this call.

        Example:
            >>> problem = Problem()
            >>> problem.addVariables("abc", range(1000))
            >>> next(problem.getSolutionIter())
            {'a': 999, 'b': 999, 'c': 999}
        """
        if _is_ours_to_search(self):
            return _query(self).each()
        return _by_its_solver(self, "getSolutionIter")

    def getSolutionsOrderedList(self, order: Sequence[Hashable] | None = None) -> list[tuple[Any, ...]]:
        """Find all solutions, as tuples.

        Args:
            order: The variables in each tuple. As in the host, one name or none gives every variable.

        Returns:
            A tuple for each solution.

        Raises:
            InputError: If a constraint is not valid, or a name is unknown.
            LimitError: At the time limit, with the `solutions` found so far.

        Example:
            >>> problem = Problem()
            >>> problem.addVariables("ab", [1, 2])
            >>> problem.addConstraint("a < b")
            >>> problem.getSolutionsOrderedList(["b", "a"])
            [(2, 1)]
        """
        names = list(self._variables if order is None or len(order) <= 1 else order)
        for name in names:
            if name not in self._variables:
                raise UnknownVariable(name)
        if _is_ours_to_search(self) and type(self).getSolutions is Problem.getSolutions:
            return _query(self).tuples(names)
        return [tuple([solution[name] for name in names]) for solution in self.getSolutions()]

    def getSolutionsAsListDict(
        self, order: Sequence[Hashable] | None = None, validate: bool = True
    ) -> tuple[list[tuple[Any, ...]], dict[tuple[Any, ...], int], int]:
        """Find all solutions, as tuples with an index.

        Args:
            order: As for `getSolutionsOrderedList`.
            validate: Whether to refuse equal tuples.

        Returns:
            The tuples, the place of each among them, and their number.

        Raises:
            ValueError: If `validate` finds equal tuples.
            LimitError: At the time limit, with the `solutions` found so far.

        Example:
            >>> problem = Problem()
            >>> problem.addVariable("a", [1, 2])
            >>> problem.getSolutionsAsListDict()
            ([(2,), (1,)], {(2,): 0, (1,): 1}, 2)
        """
        listed = self.getSolutionsOrderedList(order)
        places = dict(zip(listed, range(len(listed))))
        if validate and len(places) < len(listed):
            twice = next(each for place, each in enumerate(listed) if places[each] != place)
            raise ValueError(f"{len(listed) - len(places)} duplicate solutions, such as {twice!r}")
        return listed, places, len(listed)

    def getSolutionCount(self) -> int:
        """Count the solutions, often without listing them.

        Returns:
            Their exact number.

        Raises:
            LimitError: At the time limit.

        Example:
            >>> problem = Problem()
            >>> problem.addVariables(range(20), range(10))
            >>> problem.getSolutionCount()
            100000000000000000000
        """
        return _query(self).count() if self._variables else 0

    def getRandomSolutions(self, k: int, seed: int | None = None) -> list[Solution]:
        """Draw different solutions, exactly uniformly.

        Args:
            k: How many.
            seed: One seed gives one sample.

        Returns:
            A dict for each.

        Raises:
            InputError: If there are fewer than k solutions.
            LimitError: At the time limit.

        Example:
            >>> problem = Problem()
            >>> problem.addVariables("abc", range(10))
            >>> len(problem.getRandomSolutions(5, seed=1))
            5
        """
        return _query(self).sample(k, seed)

    def getBestSolution(
        self, cost: str | Callable[..., Any] | Mapping[Any, Mapping[Any, Any]], maximize: bool = False
    ) -> Solution | None:
        """Find the solution with the least cost.

        Args:
            cost: An expression, a function whose parameters name variables, or `{name: {value: cost}}`.
            maximize: Whether to find the greatest instead.

        Returns:
            That solution, or None if there is none.

        Raises:
            InputError: If the cost is not valid, or names an unknown variable or value.
            LimitError: At the time limit, with the best so far among its `solutions`.

        Example:
            >>> problem = Problem()
            >>> problem.addVariables("xy", range(10))
            >>> problem.addConstraint("x + y >= 5")
            >>> problem.getBestSolution("2 * x + 3 * y")
            {'x': 5, 'y': 0}
        """
        return _query(self).best(cost, maximize) if self._variables else None

    def _getArgs(self, picklable: bool = False) -> tuple[Any, Any, Any]:
        return Attachment(self, self._strongprop_level)(picklable=True)


def _is_ours_to_search(problem: Problem) -> bool:
    kind = type(problem._solver)
    return kind is StrongSolver or (kind in COMPLETE_SOLVERS and type(problem._getArgs) is not Attachment)


def _query(problem: Problem) -> Query:
    """Start the clock, read the problem, and run the user's own `preProcess` methods."""
    clock = _clock(problem)
    statement, order = read_problem(problem)
    return Query(prepared(statement), order, _level(problem), clock)


def _by_its_solver(problem: Problem, method: str) -> Iterator[Solution]:
    from . import host_solver

    is_attached = type(problem._getArgs) is Attachment
    return host_solver.solutions(problem, method, _level(problem), is_attached, _clock(problem))


def _level(problem: Problem) -> LevelSpec:
    if type(problem._getArgs) is Attachment:
        return problem._getArgs.level
    return problem._solver.level if type(problem._solver) is StrongSolver else problem._strongprop_level


def _clock(problem: Problem) -> Clock | None:
    if problem._strongprop_time_limit is None:
        return None
    from .solutions import start_clock  # which imports the engine first, off the clock

    return start_clock(problem._strongprop_time_limit)
