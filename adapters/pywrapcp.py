"""A level maintained inside the search of OR-Tools' original solver, which has a propagator hook.

Of the calls that can fail, the wrapper guards only some, and a failure in another kills the process.
So variables are changed by `SetRange`, `SetMin` and `RemoveValues` alone.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import partial
from numbers import Integral
from typing import Any

from strongprop.api.propagator import LevelSpec, Maintainer
from strongprop.errors import InputError, MissingHostError
from strongprop.model.network import Network, model_of, variable_index

try:
    from ortools.constraint_solver import pywrapcp
except ModuleNotFoundError:
    raise MissingHostError.of("OR-Tools", "cpsat") from None

__all__ = ["StrongPropagator"]

# A larger domain gets only its bounds from us. For a hole the solver takes a bit a value, or aborts.
_LARGEST_WITH_HOLES = 2**22


class StrongPropagator(pywrapcp.PyConstraint):  # type: ignore[misc]
    """Requires the variables to satisfy a network: `solver.Add(StrongPropagator(solver, net, variables))`.

    Args:
        solver: A `pywrapcp.Solver`.
        net: The network. Later changes to it do not reach the propagator.
        variables: The solver's IntVars, expressions or integers, by the network's names. Variables that it
            leaves out need only have some values that fit.
        level: The level to maintain.

    Raises:
        InputError: A name is unknown, its values are not distinct integers, or what stands for it is not
            of this solver.

    Example:
        >>> import strongprop as sp
        >>> net, solver = sp.Network(), pywrapcp.Solver("example")
        >>> net.add_variable("x", [3, 5])
        >>> x = solver.IntVar(4, 9)
        >>> solver.Add(StrongPropagator(solver, net, {"x": x}))
        >>> solver.NewSearch(solver.Phase([x], solver.CHOOSE_FIRST_UNBOUND, solver.ASSIGN_MAX_VALUE))
        >>> solver.NextSolution(), x.Value()
        (True, 5)
        >>> solver.EndSearch()
    """

    def __init__(
        self, solver: Any, net: Network, variables: Mapping[Hashable, Any], level: LevelSpec = "auto"
    ) -> None:
        if not isinstance(solver, pywrapcp.Solver):
            raise InputError(f"expected a pywrapcp.Solver, not {type(solver).__name__}")
        model = model_of(net)
        self._variables = {
            variable_index(model, name): _variable(solver, name, given) for name, given in variables.items()
        }
        self._values: dict[int, list[int]] = {}
        for x in self._variables:
            if (integers := model.domains[x].integers) is None:
                raise InputError(
                    f"the solver needs distinct integers, and {model.names[x]!r} has other values"
                )
            self._values[x] = integers.tolist()
        self._maintainer = Maintainer(model.copy(), level)
        # The solver restores its minimum on backtracking, which tells how many of our frames to pop. A
        # RevInteger would be ours to free, perhaps before the solver has last written to it.
        self._depth = solver.IntVar(0, 2**62)
        super().__init__(solver)
        self._guard = _Guard.of(solver)
        self._guard.propagators.append(self)
        if not solver.thisown:  # a passing stand-in, as a callback gets, which cannot keep us alive
            self.__disown__()
        self._listen()

    def DebugString(self) -> str:
        return "StrongPropagator"

    def Post(self) -> None:
        demon = self.DelayedInitialPropagateDemon()
        for variable in self._variables.values():
            variable.WhenDomain(demon)

    def _listen(self) -> None:
        calls = self._calls()
        next(calls)
        self.InitialPropagateWrapper = calls.__next__

    def _calls(self) -> Iterator[None]:
        """Resumed at each call from the solver. A function would meet a pending Ctrl-C before its `try`."""
        while True:
            try:
                while True:
                    yield
                    if self._guard.error is None:
                        super().InitialPropagateWrapper()
                    else:
                        self.solver().FinishCurrentSearch()
                        self.solver().ShouldFail()
            except GeneratorExit:
                return
            except BaseException as error:
                if not self._guard.open_calls:  # nobody would raise it later
                    self._listen()
                    raise
                self._guard.error = error
                self.solver().ShouldFail()

    def InitialPropagate(self) -> None:
        maintainer = self._maintainer
        while maintainer.depth > self._depth.Min():
            maintainer.pop()
        maintainer.push()
        self._depth.SetMin(maintainer.depth)
        if not self._take_removals() or not self._can_complete():
            self.solver().Fail()
        sizes = maintainer.sizes()
        for x, variable in self._variables.items():
            if sizes[x] != variable.Size():
                _keep_only(variable, [self._values[x][a] for a in maintainer.domain(x)])

    def _take_removals(self) -> bool:
        for x, variable in self._variables.items():
            values, low, high = self._values[x], variable.Min(), variable.Max()
            has = (
                range(low, high + 1).__contains__ if variable.Size() == high - low + 1 else variable.Contains
            )
            gone = [a for a in self._maintainer.domain(x) if not has(values[a])]
            if gone and not self._maintainer.remove(x, gone):
                return False
        return not self._maintainer.failed

    def _can_complete(self) -> bool:
        """Once the solver's variables are all fixed, ours that it never sees must have a solution too."""
        sizes = self._maintainer.sizes()
        return any(sizes[x] > 1 for x in self._variables) or self._maintainer.has_solution()


def _variable(solver: Any, name: Hashable, given: Any) -> Any:
    if isinstance(given, Integral) and abs(int(given)) < 2**63:
        return solver.IntConst(int(given))
    if not isinstance(given, pywrapcp.IntExpr | pywrapcp.Constraint):
        raise InputError(f"{name!r} must stand for a variable, an expression or an integer, not {given!r}")
    if given.solver().this != solver.this:
        raise InputError(f"the variable for {name!r} belongs to another solver")
    if (variable := given.Var()) is None:
        raise InputError(f"the constraint that is given for {name!r} has no truth value")
    return variable


def _keep_only(variable: Any, values: Sequence[int]) -> None:
    variable.SetRange(min(values), max(values))
    low, high, size = variable.Min(), variable.Max(), variable.Size()
    if size <= _LARGEST_WITH_HOLES:
        kept, present = set(values), range(low, high + 1) if size > high - low else variable.DomainIterator()
        variable.RemoveValues([a for a in present if a not in kept])


class _Guard:
    """Keeps a solver's propagators alive, and their exceptions out of its search.

    After an exception has passed through a solver, its next search aborts the process. So the search is
    ended by failures, and the exception is raised when the user's call returns.
    """

    def __init__(self, solver: Any) -> None:
        self.propagators: list[StrongPropagator] = []  # the solver has only bare pointers
        self.error: BaseException | None = None
        self.open_calls = 0
        for name in ("Solve", "SolveAndCommit", "NextSolution", "CheckAssignment", "CheckConstraint"):
            setattr(solver, name, partial(self._call, solver, getattr(solver, name)))

    @classmethod
    def of(cls, solver: Any) -> _Guard:
        if "_strongprop" not in vars(solver):
            solver._strongprop = cls(solver)
        return solver._strongprop  # type: ignore[no-any-return]

    def _call(self, solver: Any, method: Callable[..., object], *arguments: Any, **options: Any) -> object:
        outer = self.open_calls
        try:
            self.open_calls = outer + 1
            result = method(*arguments, **options)
        finally:
            self.open_calls, error = outer, self.error
            if not outer:
                self.error = None
        if error is not None and not outer:
            if solver.SolveDepth() <= 1:
                solver.EndSearch()  # the caller's own is likely to be skipped
            raise error
        return result
