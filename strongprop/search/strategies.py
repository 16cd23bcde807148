"""The ways to search. Each takes short turns from the root, and says what share of the work it deserves."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import kernel
from ..kernel import Outcome
from ..params import STRATEGIES
from .shared_state import SharedState
from .subtrees import Subtree

_ANY_NUMBER = 2**62


class ValueOrder(NamedTuple):
    """Which value of each variable to try first."""

    hints: Sequence[int]  # a position, or -1
    descending: Sequence[bool]  # failing that, whether the last one


class Strategy(ABC):
    """One way to search, on one worker's engine."""

    search: kernel.Search | kernel.Learner | kernel.Tree | kernel.Walk

    def __init__(self, engine: kernel.Engine, shared: SharedState) -> None:
        self.engine, self.shared = engine, shared
        self.due = 0.0  # each turn adds its work over the share, and the least goes next
        self._order = ValueOrder((), ())

    @property
    @abstractmethod
    def share(self) -> float:
        """Of the work, where restarts have 1. With 0 it takes no turn."""

    @abstractmethod
    def take_turn(self, work: int) -> None:
        """Tells the shared state of a solution, or that there is none."""

    def guide(self, order: ValueOrder) -> None:
        if order is not self._order:
            self._order = order
            self.search.guide(*order)
            self.search.prefer_rows(self.shared.bound is None and not any(order.descending))


class Restarts(Strategy):
    """Many short runs, which follow the weights and keep what they refute as nogoods."""

    search: kernel.Search
    share = 1.0

    def __init__(self, engine: kernel.Engine, shared: SharedState, search: kernel.Search) -> None:
        super().__init__(engine, shared)
        self.search = search

    def take_turn(self, work: int) -> None:
        if len(found := self.search.run(1, work)):
            self.search.restart(True)
            self.shared.offer(found[0].tolist())
        elif self.search.exhausted():
            self.shared.exhausted = True


class ClauseLearning(Strategy):
    """Learns a clause from each wipe-out. That pays where wipe-outs are due to few variables."""

    search: kernel.Learner

    def __init__(self, engine: kernel.Engine, shared: SharedState) -> None:
        super().__init__(engine, shared)
        self.search = kernel.Learner(engine)

    @property
    def share(self) -> float:
        return min(STRATEGIES.learning_share * self.shared.clause_brevity**2, STRATEGIES.most_learning_share)

    def take_turn(self, work: int) -> None:
        self.run(work, _ANY_NUMBER, ())

    def run(self, work: int, wipe_outs: int, kept: Sequence[int]) -> Outcome:
        """The `kept` variables first take their hints."""
        outcome = self.search.run(work, wipe_outs, kept)
        if outcome == Outcome.SOLUTION:
            self.shared.offer(self.search.solution())
        elif outcome == Outcome.EXHAUSTED:
            self.shared.exhausted = True
        elif literals := self.search.literals():
            open_variables, clauses = np.count_nonzero(self.engine.sizes() > 1), self.search.effort()[1]
            telling = STRATEGIES.telling_clause_length * (open_variables + 1)
            self.shared.clause_brevity = telling * clauses / literals
        return outcome


class DepthFirst(Strategy):
    """One tree to its end, which is the quickest way where there is nothing to learn. Workers split it.

    At a node with much work below, singleton tests filter the likeliest variables and choose among them.
    """

    search: kernel.Tree

    def __init__(self, engine: kernel.Engine, shared: SharedState, singleton_tests: bool) -> None:
        super().__init__(engine, shared)
        self.search = kernel.Tree(engine)
        self._tests, self._test_depth = singleton_tests, STRATEGIES.most_test_depth / 2
        self._work = 0

    @property
    def share(self) -> float:
        return STRATEGIES.tree_share + STRATEGIES.tree_share_per_headway * self.shared.subtrees.headway

    def take_turn(self, work: int) -> None:
        subtrees, start = self.shared.subtrees, self.engine.work()
        if (taken := subtrees.take()) is None:
            return
        rest: Subtree | None = taken
        try:
            self.search.test_values(self._test_depth if self._tests else 0)
            outcome, steps = self.search.run(taken.steps, taken.fixed, work)
            if outcome == Outcome.SOLUTION:
                self.shared.offer(self.search.solution())
            rest = None if outcome == Outcome.EXHAUSTED else taken._replace(steps=steps)
        finally:
            subtrees.give_back(taken, rest, self.engine.work() - start)
        if subtrees.is_empty:
            self.shared.exhausted = True
        self._work += self.engine.work() - start
        self._adapt_tests()

    def _adapt_tests(self) -> None:
        cost, saving = self.search.tests()
        are_worthwhile = saving > STRATEGIES.worthwhile_saving * cost
        allowed = self._work * (STRATEGIES.most_testing if are_worthwhile else STRATEGIES.least_testing)
        depth = self._test_depth * (
            STRATEGIES.test_depth_fall if cost > allowed else STRATEGIES.test_depth_rise
        )
        self._test_depth = min(max(depth, STRATEGIES.least_test_depth), STRATEGIES.most_test_depth)


class LocalSearch(Strategy):
    """It proves nothing, but may soon find a solution that a tree would be long in reaching."""

    search: kernel.Walk

    def __init__(self, engine: kernel.Engine, shared: SharedState, seed: int) -> None:
        super().__init__(engine, shared)
        self.search = kernel.Walk(engine)
        self.search.seed(seed)
        self._violations = STRATEGIES.few_violations  # the fewest in a turn, as a moving average
        self._near_misses = 0

    @property
    def share(self) -> float:
        shared = self.shared
        if shared.best is not None:
            return 0
        hope = STRATEGIES.local_search_share * (STRATEGIES.few_violations / self._violations) ** 2
        doubt = 1 + (self._near_misses / STRATEGIES.many_near_misses) ** 2
        # The others may be about to show that there is no solution.
        others = max(1, shared.clause_brevity, STRATEGIES.most_share * shared.subtrees.headway)
        return min(hope, STRATEGIES.most_share) / doubt / others

    def take_turn(self, work: int) -> None:
        outcome = self.search.run(work)
        if outcome == Outcome.SOLUTION:
            self.shared.offer(self.search.solution())
        elif outcome == Outcome.CONFINED:  # it is blind to a constraint that is not yet listed
            self._violations = STRATEGIES.most_share * STRATEGIES.few_violations
        self._violations += (self.search.fewest_broken() - self._violations) / 3
        self._near_misses += self.search.fewest_broken() == 1
