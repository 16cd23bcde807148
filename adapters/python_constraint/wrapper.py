"""`Problem`: the host's, solved by the engine or filtered for a solver of the user's own."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import constraint

from . import guest
from .course import COMPLETE_SOLVERS
from .solving import Solution, Solving, StrongSolver, require_level
from .statement import UnknownVariable, as_stated
from .stock import Attachment

if TYPE_CHECKING:
    from strongprop.api.listing import LevelSpec

_HostProblem: Any = constraint.Problem


class Problem(constraint.Problem):  # type: ignore[misc]
    """The engine searches, also in place of the host's complete solvers. For any other solver it filters.

    Solving never changes the problem, and a solution's keys come in the order of declaration. A call that
    takes longer than `time_limit` seconds raises a LimitError, whose `solutions` has what was found.
    """

    _time_limit: float | None = None

    def __init__(
        self, solver: Any = None, level: LevelSpec = "auto", *, time_limit: float | None = None
    ) -> None:
        require_level(level)
        if time_limit is not None:
            from strongprop.limits import Clock

            Clock(time_limit)
            self._time_limit = time_limit
        _HostProblem.__init__(self, solver or StrongSolver(level))
        self._level = level

    def addConstraint(self, constraint: Any, variables: Iterable[Hashable] | None = None) -> None:
        """Add a Constraint, a pure function, a string or a list of strings."""
        if isinstance(constraint, str):
            self._constraints.append((constraint, None))
        elif isinstance(constraint, list) and all(isinstance(text, str) for text in constraint):
            self._constraints.extend((text, None) for text in constraint)
        else:
            scope = list(variables) if hasattr(variables, "__next__") else variables  # type: ignore[arg-type]
            _HostProblem.addConstraint(self, constraint, scope)

    def getSolution(self) -> Solution | None:
        if self._is_ours_to_search():
            return self._solving().first()
        return next(self._by_solver("getSolution"), None)

    def getSolutions(self) -> list[Solution]:
        return self._solving().dicts() if self._is_ours_to_search() else list(self._by_solver("getSolutions"))

    def getSolutionIter(self) -> Iterator[Solution]:
        return self._solving().each() if self._is_ours_to_search() else self._by_solver("getSolutionIter")

    def getSolutionsOrderedList(self, order: Sequence[Hashable] | None = None) -> list[tuple[Any, ...]]:
        """Each solution as a tuple. As in the host, an order of one name or none gives every variable."""
        names = list(self._variables if order is None or len(order) <= 1 else order)
        for name in names:
            if name not in self._variables:
                raise UnknownVariable(name)
        if self._is_ours_to_search() and type(self).getSolutions is Problem.getSolutions:
            return self._solving().tuples(names)
        return [tuple([solution[name] for name in names]) for solution in self.getSolutions()]

    def getSolutionsAsListDict(
        self, order: Sequence[Hashable] | None = None, validate: bool = True
    ) -> tuple[list[tuple[Any, ...]], dict[tuple[Any, ...], int], int]:
        """The tuples, the place of each among them, and their number."""
        listed = self.getSolutionsOrderedList(order)
        places = dict(zip(listed, range(len(listed))))
        if validate and len(places) < len(listed):
            twice = next(each for place, each in enumerate(listed) if places[each] != place)
            raise ValueError(f"{len(listed) - len(places)} duplicate solutions, such as {twice!r}")
        return listed, places, len(listed)

    def getSolutionCount(self) -> int:
        """Exact, and often without listing the solutions."""
        return self._solving().count() if self._variables else 0

    def getRandomSolutions(self, k: int, seed: int | None = None) -> list[Solution]:
        """k different solutions, exactly uniform. One seed gives one result."""
        return self._solving().sample(k, seed)

    def getBestSolution(
        self, cost: str | Callable[..., Any] | Mapping[Any, Mapping[Any, Any]], maximize: bool = False
    ) -> Solution | None:
        """The solution with the least cost, or the greatest; None if there is no solution.

        `cost` is an expression, a function whose parameters name variables, or `{name: {value: cost}}`.
        """
        return self._solving().best(cost, maximize) if self._variables else None

    def _getArgs(self, picklable: bool = False) -> tuple[Any, Any, Any]:
        return Attachment(self, self._level)(picklable=True)

    def _is_ours_to_search(self) -> bool:
        kind = type(self._solver)
        return kind is StrongSolver or (kind in COMPLETE_SOLVERS and type(self._getArgs) is not Attachment)

    def _chosen_level(self) -> LevelSpec:
        if type(self._getArgs) is Attachment:
            return self._getArgs.level
        return self._solver.level if type(self._solver) is StrongSolver else self._level

    def _solving(self) -> Solving:
        statement, course = as_stated(self)
        return Solving(statement, course, self._chosen_level(), self._time_limit)

    def _by_solver(self, method: str) -> Iterator[Solution]:
        if not self._variables:
            return iter(())
        level, hooked = self._chosen_level(), type(self._getArgs) is Attachment
        is_local = type(self._solver) is constraint.MinConflictsSolver and method == "getSolution"
        is_unaided = is_local and level == "auto" and not hooked and self._time_limit is None
        if is_unaided and (found := guest.by_min_conflicts(self)) is not None:
            return iter(found)
        return guest.on_filtered(self, method, level, hooked, self._time_limit)
