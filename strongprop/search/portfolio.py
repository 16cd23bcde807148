"""Several strategies in turn, on one thread or more.

No one strategy suits all problems, and each tells after a short while how it fares. Shares are of work, not
of time, so one worker always gives one result.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from functools import partial
from itertools import count

from .. import kernel
from ..concurrency import Threads
from ..engine.state import Engine
from ..errors import LimitError
from ..kernel import Order
from ..params import SEARCH, STRATEGIES
from .neighbourhoods import LargeNeighbourhoodSearch
from .objective_probing import ObjectiveProbing
from .shared_state import SharedState, ValuedSolution
from .strategies import ClauseLearning, DepthFirst, LocalSearch, Restarts, Strategy, ValueOrder


def total_effort(efforts: Iterable[tuple[int, int]]) -> tuple[int, int]:
    """The sums of nodes and of backtracks."""
    nodes, backtracks = zip((0, 0), *efforts)
    return sum(nodes), sum(backtracks)


def memory_for_search(engine: Engine, workers: int = 1) -> int:
    """Bytes for each worker's trail, and for what it learns."""
    limit = min(engine.memory.limit, sys.maxsize)
    left = limit / workers - _bytes_of_a_worker(engine)
    return int(max(left, SEARCH.spare_memory * limit / workers, SEARCH.least_memory))


def _bytes_of_a_worker(engine: Engine) -> int:
    return engine.memory.used + SEARCH.bytes_per_item * (len(engine.variables) + len(engine.scopes))


class Worker:
    """One engine, and the strategies that take turns on it. The main worker has the caller's."""

    def __init__(self, portfolio: Portfolio, own: kernel.Engine, search: kernel.Search) -> None:
        self._portfolio, self._shared, self._own = portfolio, portfolio.shared, own
        self._is_main = own is portfolio.engine.kernel
        self._restarts = Restarts(own, self._shared, search)
        self._strategies: list[Strategy] = [self._restarts]
        self._start = own.work()
        self._order = portfolio.order
        self._best: ValuedSolution | None = None

    @property
    def work(self) -> int:
        return self._own.work() - self._start

    @property
    def is_opening(self) -> bool:
        """Whether restarts still go alone."""
        return len(self._strategies) == 1

    @property
    def effort(self) -> tuple[int, int]:
        """For the worker's own thread."""
        return total_effort(search.effort() for search in {each.search for each in self._strategies})

    def take_turn(self, most_work: float) -> None:
        """The strategy that is furthest behind its share searches for a while."""
        if self.is_opening and self._opening_is_over():
            self._add_strategies()
        strategy: Strategy = self._restarts
        if self._own.depth() == 0:  # else the opening has paused below the root
            if not self._catch_up():
                self._shared.exhausted = True
                return
            strategy = min(self._strategies, key=lambda each: each.due if self._share(each) else math.inf)
        start = self._own.work()
        strategy.guide(self._order)
        strategy.search.limit_memory(self._portfolio.memory_for_each)
        strategy.take_turn(int(max(1, min(self._turn_work(), most_work))))
        for each in self._strategies:
            if not self._share(each):  # none saves up turns while it is idle
                each.due = max(each.due, strategy.due)
        spent = max(self._own.work() - start, SEARCH.least_turn / 10)  # an empty turn takes time too
        strategy.due += spent / (self._share(strategy) or 1)

    def _turn_work(self) -> float:
        least = max(SEARCH.least_turn, SEARCH.least_turn_per_variable * len(self._portfolio.engine.variables))
        return max(least, min(SEARCH.turn_share * self.work, SEARCH.most_turn))

    def _opening_is_over(self) -> bool:
        is_hard = self.effort[1] >= SEARCH.opening_wipe_outs or self._shared.best is not None
        return not self._is_main or (is_hard and self.work >= SEARCH.opening_work)

    def _add_strategies(self) -> None:
        portfolio, own, shared = self._portfolio, self._own, self._shared
        self._restarts.search.pause_at_root(True)
        learning = ClauseLearning(own, shared)
        self._strategies += [
            learning,
            DepthFirst(own, shared, portfolio.singleton_tests),
            LargeNeighbourhoodSearch(learning, portfolio.engine.model, next(portfolio.seeds)),
            ObjectiveProbing(own, shared),
        ]
        if all(len(c.scope) <= 2 for c in portfolio.engine.model.constraints):
            self._strategies.append(LocalSearch(own, shared, next(portfolio.seeds)))
        for strategy in self._strategies:
            strategy.due = self._restarts.due

    def _share(self, strategy: Strategy) -> float:
        share = strategy.share and min(max(strategy.share, STRATEGIES.least_share), STRATEGIES.most_share)
        if self._portfolio.helpers and isinstance(strategy, ClauseLearning | Restarts):
            # Clauses are not shared, so the main worker does all the learning, and the others restart.
            return 2 * share if self._is_main == isinstance(strategy, ClauseLearning) else 0
        return share

    def _catch_up(self) -> bool:
        """With what the others have found. False if that leaves no solution."""
        shared, portfolio, own = self._shared, self._portfolio, self._own
        if (best := shared.best) is None:
            self._order = portfolio.order
        elif best is not self._best and shared.bound is not None:
            self._best, self._order = best, ValueOrder(best.solution, portfolio.order.descending)
            if not shared.bound.demand(best.value, own):
                return False
        if not own.propagate():
            return False
        return not portfolio.helpers or own.keep_words(shared.narrow(own.domain_words()))


class Portfolio:
    """The caller's worker, and once the search is long, helpers on threads with copies of the engine."""

    def __init__(self, engine: Engine, search: kernel.Search, singleton_tests: bool, workers: int) -> None:
        self.engine, self.singleton_tests, self._workers = engine, singleton_tests, workers
        self.shared, self.seeds = SharedState(), count(1)
        self.order = ValueOrder((), ())
        self.helpers: list[Worker] = []
        self._main = Worker(self, engine.kernel, search)
        self._threads, self._running = Threads(()), ExitStack()
        self._efforts: list[tuple[int, int]] = []  # of each helper so far, as of its last turn
        self._copied = 0, 0  # the `_constraints` that the helpers have

    @property
    def effort(self) -> tuple[int, int]:
        """Nodes and backtracks."""
        return total_effort([self._main.effort, *self._efforts])

    @property
    def memory_for_each(self) -> int:
        return memory_for_search(self.engine, 1 + len(self.helpers))

    def take_turn(self, most_work: float) -> None:
        """One turn of the main worker. Helpers go on until they are dismissed."""
        if self.helpers and (self._threads.stopping.is_set() or self._copied != self._constraints()):
            self.dismiss_helpers()
        if not self.helpers and self._helpers_would_pay():
            self._call_helpers()
        self._main.take_turn(most_work)

    def dismiss_helpers(self) -> None:
        """Wait for the end of their turns, and raise what they raised."""
        try:
            self._running.close()
        except (LimitError, MemoryError):  # one worker alone has more room
            self._workers = 1
        finally:
            self.helpers = []
            self.shared.subtrees.divide_among(1)

    def _constraints(self) -> tuple[int, int]:
        return len(self.engine.loader.scopes), len(self.engine.loader.listed)

    def _helpers_would_pay(self) -> bool:
        engine = self.engine
        if self._workers == 1 or self._main.is_opening or self._main.work < SEARCH.work_before_threads:
            return False
        fits = self._workers * (_bytes_of_a_worker(engine) + SEARCH.least_memory) <= engine.memory.limit
        return fits and engine.kernel.depth() == 0 and not engine.loader.calls_python

    def _call_helpers(self) -> None:
        self._copied = self._constraints()
        self.shared.subtrees.divide_among(self._workers)
        with suppress(MemoryError):
            for _ in range(self._workers - 1):
                own = self.engine.kernel.copy()
                self.helpers.append(Worker(self, own, kernel.Search(own, Order.WEIGHTED_DEGREE, True)))
        numbered = enumerate(self.helpers, start=len(self._efforts))
        self._efforts += [(0, 0)] * len(self.helpers)
        self._threads = Threads(partial(self._help, number, helper) for number, helper in numbered)
        self._running.enter_context(self._threads)
        del self.helpers[self._threads.started :]
        self._workers = 1 + len(self.helpers)

    def _help(self, number: int, helper: Worker) -> None:
        with suppress(kernel.Stopped):  # the caller's engine has the same limits
            while not self._threads.stopping.is_set() and not self.shared.is_settled:
                helper.take_turn(SEARCH.most_turn)
                self._efforts[number] = helper.effort
