"""Search on a loaded engine, handing back checked solutions as rows of positions."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing

import numpy as np

from .. import kernel
from ..consistencies.base import GAC, Consistency
from ..consistencies.fixpoint import Fixpoint, load
from ..consistencies.names import Auto, is_auto
from ..consistencies.singleton import NSAC, SAC
from ..engine.state import Engine
from ..errors import StrongpropError, WipeOut, survive
from ..kernel import Order
from ..model.constraints import Objective, Positions
from ..params import SEARCH
from ..reporting.recorder import StepRecorder
from .bound import ObjectiveBound
from .bound import objective_value as objective_value
from .inprocessing import Inprocessing
from .maintaining import MaintainingSearch
from .portfolio import Portfolio, memory_for_search, total_effort
from .shared_state import ValuedSolution
from .strategies import ValueOrder


class Searcher:
    """The way in to every search. A limit on time or work raises `kernel.Stopped`.

    At `auto`, one solution or the best comes from the `Portfolio`. All solutions, and any at `gac`, come from
    one search in the kernel. Any other level is kept at each node by a `MaintainingSearch`.
    """

    def __init__(
        self,
        engine: Engine,
        levels: Sequence[Consistency],
        order: Order = Order.WEIGHTED_DEGREE,
        workers: int = 1,
    ) -> None:
        self.engine = engine
        self.recorder = StepRecorder(engine)
        self.between_slices: Callable[[], None] = lambda: None  # it may end the search by raising
        self.on_improvement: Callable[[list[int], int], None] = lambda solution, value: None
        self._levels, self._order, self._workers, self._auto = levels, order, workers, is_auto(levels)
        self._fixpoint = Fixpoint(engine, levels)
        self._search = kernel.Search(engine.kernel, order, self._auto)
        self._maintaining = MaintainingSearch(engine, self._fixpoint, levels, order)
        self._portfolio: Portfolio | None = None
        self._inprocessing: Inprocessing
        self._loaded = False
        self._hints, self._descending = [-1] * len(engine.variables), [False] * len(engine.variables)

    @property
    def effort(self) -> tuple[int, int]:
        """Nodes, which are assignments tried, and backtracks, which are wipe-outs below the root."""
        in_kernel = self._search.effort() if self._portfolio is None else self._portfolio.effort
        return total_effort([in_kernel, (self._maintaining.nodes, self._maintaining.backtracks)])

    def load(self) -> bool:
        """Filter at the root, the first time. False on a wipe-out."""
        if not self._loaded:
            try:
                with self.recorder.step("gac"):
                    load(self.engine, self._levels, 0 if self._auto else math.inf)
                self._fixpoint.start(self.recorder)
                if self._auto:  # helper variables wait until they have had a part in wipe-outs
                    self.engine.kernel.lighten(sorted(self.engine.model.auxiliary))
            except WipeOut:
                self.engine.kernel.fail()
            self._loaded, self._inprocessing = True, Inprocessing(self.engine, self.recorder, self._levels)
        return not self.engine.kernel.failed()

    def filter(self, budget: float) -> None:
        """Spend some work on `auto` at the root, loading included. Raises WipeOut."""
        end = self.engine.kernel.work() + budget
        survive(self.load())
        self._inprocessing.filter(end - self.engine.kernel.work())

    # Solutions

    def batches(self, first_only: bool = False) -> Iterator[Positions]:
        """All solutions, in batches that start small so that the first come at once."""
        return (batch for batch in self.turns(SEARCH.slice_work, first_only) if len(batch))

    def turns(self, work: int, first_only: bool = False) -> Iterator[Positions]:
        """As `batches`, but with an empty batch whenever about this much work has found nothing."""
        if not self.load():
            return
        self.engine.begin("search")
        in_kernel = all(isinstance(level, GAC) for level in self._levels)
        for batch in self._kernel_turns(work, first_only) if in_kernel else self._maintaining_turns(work):
            yield self.checked(batch) if len(batch) else batch

    def first(self) -> list[int] | None:
        """One solution. The engine is back at its root afterwards, and has lost no solution."""
        if self._suits_portfolio:
            with closing(self._by_portfolio(None, None)) as found:
                return next((solution for solution, _ in found), None)
        try:
            batch = next(self.batches(first_only=True), None)
        finally:
            self._restart()
            while self.engine.kernel.depth() > 0:
                self._fixpoint.pop()
        if batch is None:
            self.engine.kernel.fail()
        return None if batch is None else list(batch[0].tolist())

    def improving(
        self, objective: Objective, better_than: int | None = None, best: ValuedSolution | None = None
    ) -> Iterator[tuple[list[int], int]]:
        """Ever better solutions with their values, by branch and bound. The last one is optimal."""
        self.lean_towards(objective)
        if not self.load():
            return
        bound = ObjectiveBound(self.engine, objective)
        while better_than is None or (
            bound.demand(better_than, self.engine.kernel) and self._fixpoint.restore()
        ):
            if self._suits_portfolio and bound.is_in_kernel:
                yield from self._by_portfolio(bound, best)
                return
            if (solution := self.first()) is None:
                return
            better_than = bound.value_of(solution)
            yield solution, better_than
            self.prefer(solution)
            self.between_slices()

    def improving_on(self, solution: list[int], objective: Objective) -> Iterator[tuple[list[int], int]]:
        """As `improving`, from a solution that is known."""
        self.prefer(solution)
        value = objective_value(self.engine, objective, solution)
        return self.improving(objective, value, ValuedSolution(solution, value))

    def checked(self, solutions: Positions) -> Positions:
        """The same rows, once the constraints as the model states them accept each."""
        if not self.engine.loader.accepts(solutions):
            raise StrongpropError(
                "the search reached an assignment that breaks a constraint; is every predicate pure?"
            )
        return solutions

    # The order of variables and values

    def prefer(self, positions: Sequence[int]) -> None:
        """For each variable, the position to try first, or -1."""
        self._hints = list(positions)
        self._search.guide(self._hints, self._descending)

    def descend(self, chosen: Sequence[bool] | None = None) -> None:
        """Try the last value first: of each domain, or of the chosen ones."""
        self._descending = [True] * len(self._descending) if chosen is None else list(chosen)
        self.prefer(self._hints)

    def lean_towards(self, objective: Objective) -> None:
        """Try the end of each domain that is better for the objective first."""
        for x, k in zip(objective.scope, objective.coefficients):
            values = self.engine.model.domains[x].values
            if len(values) > 1:
                self._descending[x] = (k * (values[-1] - values[0]) > 0) == objective.maximize
        self.prefer(self._hints)

    def follow(self, variables: Sequence[int], afresh: bool = True) -> None:
        """Branch on these in this order, before any other, so that solutions come in lexicographic order.

        Once a solution has been handed out, the search must not begin `afresh`.
        """
        self._maintaining.sequence = variables
        self._search.follow(variables)
        self._search.prefer_rows(False)
        if afresh:
            self._restart()

    # The three searches

    @property
    def _may_restart(self) -> bool:
        return self._auto and not self._maintaining.sequence

    @property
    def _suits_portfolio(self) -> bool:
        return self._may_restart and self._order == Order.WEIGHTED_DEGREE

    def _restart(self) -> None:
        self._search.restart(self._may_restart)

    def _inprocess(self, may_leave: bool = True) -> bool:
        """If that is due. False on a wipe-out."""
        is_due = self._auto and self._inprocessing.work_until_due <= 0
        return not is_due or self._inprocessing.run(self.effort, self._restart if may_leave else None)

    def _end_slice(self) -> None:
        self.engine.nodes = self.effort[0]
        self.engine.report_progress()
        self.between_slices()

    def _by_portfolio(
        self, bound: ObjectiveBound | None, told: ValuedSolution | None
    ) -> Generator[ValuedSolution]:
        """Without a bound, one solution at most. A limit first lets out the best that has been found."""
        engine = self.engine
        if not self.load():
            return
        if self._portfolio is None:
            self._portfolio = Portfolio(
                engine, self._search, _has_singleton_level(self._levels), self._workers
            )
        portfolio, shared = self._portfolio, self._portfolio.shared
        portfolio.order, shared.bound, shared.best = ValueOrder(self._hints, self._descending), bound, told
        next_check, stopped = 0, None
        engine.begin("search")
        try:
            while not shared.is_settled:
                if not self._inprocess():
                    shared.exhausted = True
                    break
                portfolio.take_turn(self._inprocessing.work_until_due)
                if (best := shared.best) and best is not told and engine.kernel.work() >= next_check:
                    next_check = engine.kernel.work() + SEARCH.checking_work * len(engine.loader.forms)
                    yield (told := self._checked_one(best))
                self._end_slice()
        except kernel.Stopped as error:
            stopped = error
        finally:
            portfolio.dismiss_helpers()
            self._restart()
        if shared.exhausted:
            engine.kernel.fail()
        if shared.best and shared.best is not told:
            yield self._checked_one(shared.best)
        if stopped and not shared.is_settled:
            raise stopped

    def _checked_one(self, found: ValuedSolution) -> ValuedSolution:
        self.checked(np.array([found.solution], dtype=np.int32))
        return found

    def _kernel_turns(self, work: int, first_only: bool) -> Iterator[Positions]:
        largest = 1 if first_only else max(1, SEARCH.batch_cells // max(1, len(self.engine.variables)))
        size, has_found = 1, False
        while self._inprocess(may_leave=not has_found):
            self._search.limit_memory(memory_for_search(self.engine))
            until_due = max(1, self._inprocessing.work_until_due) if self._auto else work
            batch = self._search.run(size, min(work, until_due))
            exhausted = self._search.exhausted()
            if len(batch):
                size, has_found = min(4 * size, largest), True
            yield batch
            if exhausted:
                return
            self._end_slice()

    def _maintaining_turns(self, work: int) -> Iterator[Positions]:
        end = self.engine.kernel.work() + work
        self._search.limit_memory(memory_for_search(self.engine))
        for batch in self._maintaining.steps(self._descending):
            self._search.check_trail()
            if len(batch) or self.engine.kernel.work() >= end:
                yield batch
                end = self.engine.kernel.work() + work
            if not len(batch):
                self._end_slice()


def _has_singleton_level(levels: Sequence[Consistency]) -> bool:
    """Whether `auto` may choose one."""
    chosen = next((level.levels for level in levels if isinstance(level, Auto)), None)
    return chosen is None or any(isinstance(level, SAC | NSAC) for level in chosen)
