"""`CpSolver`: the stock solver, with the pipeline before it or beside it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ortools.sat.python import cp_model, cp_model_helper

from strongprop.errors import InputError

from .proto import wrapper
from .solve.concurrent import ConcurrentPresolve
from .solve.enumeration import enumerate_solutions
from .solve.request import Callback, SolveRequest
from .solve.session import SolveSession

if TYPE_CHECKING:
    from strongprop.limits import Limits
    from strongprop.presolve.options import LevelSpec
    from strongprop.progress import ProgressCallback
    from strongprop.reporting.report import Report


def _solve(request: SolveRequest, session: SolveSession) -> Any:
    """The engine is not even imported unless a step needs it."""
    if request.enumerates:
        return enumerate_solutions(request, session)

    smaller, before = request.model, None
    if request.presolves_first:
        from .solve import answers

        before = answers.presolve_first(request, session)  # read, tabulate, filter, eliminate
        if (status := answers.confirm(request, session, before)) is not None:
            return status
        smaller = answers.write(request, before)
        if before.reformulation is not None:
            return answers.solve_and_postsolve(request, session, smaller, before.reformulation)

    if before is None and not request.may_run_beside:
        return session.search(smaller, request.callback, is_last_word=True)
    with ConcurrentPresolve(request, session) as beside:
        status = session.search(smaller, request.callback)
    if before is None and beside.result is None:
        return status

    from .solve import answers

    return answers.best_of(request, session, status, before, beside.result)


def _response_field(name: str) -> Any:
    return property(lambda solver: getattr(solver.response_proto, name))


class CpSolver(cp_model.CpSolver):
    """Use it as you would `cp_model.CpSolver`. Your model is never changed.

    Args:
        level: A level's name or object, or a list of them. A named level always runs before CP-SAT.
        witness: Whether the engine may search and eliminate. Without it, it only filters.
        limits: Bounds on the engine's memory.
        progress: Called with a `Progress` while the engine works before CP-SAT.

    Attributes:
        report: What the engine did in the last solve, and who found the answer.

    Raises:
        InputError: The level is not known.

    Example:
        >>> model = cp_model.CpModel()
        >>> x, y = model.new_int_var(0, 9, "x"), model.new_int_var(0, 9, "y")
        >>> _ = model.add_allowed_assignments([x, y], [(1, 2), (2, 3)])
        >>> model.maximize(x + y)
        >>> solver = CpSolver()
        >>> solver.status_name(solver.solve(model)), solver.value(x)
        ('OPTIMAL', 2)
    """

    if TYPE_CHECKING:
        level: LevelSpec
        witness: bool
        report: Report

    def __init__(
        self,
        level: LevelSpec = "auto",
        witness: bool = True,
        *,
        limits: Limits | None = None,
        progress: ProgressCallback | None = None,
    ) -> None:
        super().__init__()
        # Our state has private names, so that a subclass may use any for its own.
        self.__chosen: dict[str, Any] = {"level": _checked(level), "witness": bool(witness)}
        self.__limits, self.__progress = limits, progress
        self.__session: SolveSession | None = None

    def __getattr__(self, name: str) -> Any:
        if name in ("level", "witness"):
            return self.__chosen[name]
        if name == "report":
            return (self.__session or SolveSession(self, super())).report
        return super().__getattribute__(name)

    def solve(self, model: cp_model.CpModel, solution_callback: Callback = None) -> Any:
        """As the stock solver's. An argument that is no `CpModel` raises `InputError`."""
        wrapper.require_model(model)
        witness = self.witness if isinstance(self.witness, bool) else self.__chosen["witness"]
        choices = self.__level(), witness, self.__limits, self.__progress
        self.__session = session = SolveSession(self, super())
        with session.running():
            status = _solve(SolveRequest(model, solution_callback, self.parameters, *choices), session)
            session.conclude(model, status)
        return status

    def __level(self) -> LevelSpec:
        """`level` may be set between solves. A subclass may also keep something else under that name."""
        try:
            return _checked(self.level)
        except InputError:
            if type(self) is CpSolver:
                raise
        level: LevelSpec = self.__chosen["level"]
        return level

    def stop_search(self) -> None:
        if self.__session is not None:
            self.__session.stop()
        super().stop_search()

    best_objective_bound = _response_field("best_objective_bound")
    deterministic_time = _response_field("deterministic_time")
    num_branches = _response_field("num_branches")
    num_conflicts = _response_field("num_conflicts")
    solve_log = _response_field("solve_log")
    user_time = _response_field("user_time")
    wall_time = _response_field("wall_time")

    @property
    def response_proto(self) -> Any:
        """That of the whole solve, which may have called CP-SAT several times."""
        return super().response_proto if self.__session is None else self.__session.response

    def response_stats(self) -> str:
        return str(cp_model_helper.CpSatHelper.solver_response_stats(self.response_proto))

    def solution_info(self) -> str:
        return str(self.response_proto.solution_info)

    def status_name(self, status: Any = None) -> str:
        return super().status_name(self.response_proto.status if status is None else status)

    def sufficient_assumptions_for_infeasibility(self) -> list[int]:
        core = list(super().sufficient_assumptions_for_infeasibility())
        assumed = self.__session.assumptions if self.__session else set()
        # After some presolves, 9.15 names a literal that was never assumed. All of them are always a core.
        return core if assumed.issuperset(core) else sorted(assumed)


def _checked(level: LevelSpec) -> LevelSpec:
    if not (isinstance(level, str) and level == "auto"):
        from strongprop.presolve.options import PresolveOptions

        PresolveOptions(level=level)
    return level
