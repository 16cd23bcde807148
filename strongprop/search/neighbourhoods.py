"""Large neighbourhood search (Shaw, 1998): keep most of the best solution, and search the rest."""

from __future__ import annotations

import random
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..kernel import Outcome
from ..model.indexed import Model
from ..params import SEARCH, STRATEGIES
from .shared_state import ValuedSolution
from .strategies import ClauseLearning, Strategy, ValueOrder

_Variables = NDArray[np.int64]


@dataclass
class _NeighbourhoodKind:
    """A way to choose the variables to free, and how it has fared."""

    ranked: Callable[[_Variables, ValuedSolution], _Variables]  # from the first to be freed to the last
    greedy: bool  # whether the objective's variables are all freed, and try their best values
    relaxed: float = STRATEGIES.first_relaxed
    reward: float = 1.0


class LargeNeighbourhoodSearch(Strategy):
    """It runs the worker's learner, whose clauses hold outside the neighbourhood too."""

    def __init__(self, learning: ClauseLearning, model: Model, seed: int) -> None:
        super().__init__(learning.engine, learning.shared)
        self._learning, self.search = learning, learning.search
        self._model, self._random, self._choice = model, np.random.default_rng(seed), random.Random(seed)
        orders = self._at_random, self._in_a_row, self._by_value
        self._kinds = [_NeighbourhoodKind(order, greedy) for order in orders for greedy in (False, True)]
        self._is_stated = np.ones(len(model.domains), dtype=bool)
        self._is_stated[list(model.auxiliary)] = False
        self._work = self._work_at_success = 0

    @property
    def share(self) -> float:
        if self.shared.bound is None or self.shared.best is None:
            return 0
        is_stalled = self._work >= SEARCH.growth * self._work_at_success + STRATEGIES.neighbourhood_patience
        return STRATEGIES.stalled_share if is_stalled else STRATEGIES.most_share

    def guide(self, order: ValueOrder) -> None:
        self._order = order

    def take_turn(self, work: int) -> None:
        best, start = self.shared.best, self.engine.work()
        assert best is not None
        while self.shared.best is best and not self.shared.exhausted and self.engine.work() < start + work:
            [kind] = self._choice.choices(self._kinds, [kind.reward for kind in self._kinds])
            outcome = self._try(kind, best, work)
            kind.reward *= STRATEGIES.reward_decay
            kind.reward += 1 if outcome == Outcome.SOLUTION else STRATEGIES.least_reward
            if outcome == Outcome.CONFINED:
                kind.relaxed = min(kind.relaxed * STRATEGIES.relaxation_step, 1)
            elif outcome == Outcome.PAUSED:
                kind.relaxed = max(kind.relaxed / STRATEGIES.relaxation_step, 2 / len(self._is_stated))
            elif outcome == Outcome.SOLUTION:
                self._work_at_success = self._work
        self._work += self.engine.work() - start

    def _try(self, kind: _NeighbourhoodKind, best: ValuedSolution, work: int) -> Outcome:
        assert self.shared.bound is not None
        hints, descending = list(best.solution), self._order.descending
        scope, is_choice = self.shared.bound.objective.scope, self._is_stated & (self.engine.sizes() > 1)
        # Where the objective has nearly all the variables, too few would be left to keep.
        if kind.greedy and 2 * np.count_nonzero(is_choice) > 3 * len(scope):
            for x in scope:
                is_choice[x] = False
                hints[x] = self._model.domains[x].size - 1 if descending[x] else 0
        self.engine.spend(
            STRATEGIES.neighbourhood_work + STRATEGIES.neighbourhood_work_per_variable * len(hints)
        )
        variables = np.flatnonzero(is_choice)
        ranked = kind.ranked(variables, best) if len(variables) else variables
        freed = int(kind.relaxed * len(ranked)) + 1
        if kind.greedy:
            for x in set(ranked[:freed].tolist()).difference(scope):
                hints[x] = -1
        self._learning.guide(ValueOrder(hints, descending))
        return self._learning.run(work, STRATEGIES.neighbourhood_wipe_outs, ranked[freed:][::-1].tolist())

    def _at_random(self, variables: _Variables, _: ValuedSolution) -> _Variables:
        return self._random.permutation(variables)

    def _in_a_row(self, variables: _Variables, _: ValuedSolution) -> _Variables:
        """Models declare related variables together."""
        return np.roll(variables, self._random.integers(len(variables)))

    def _by_value(self, variables: _Variables, best: ValuedSolution) -> _Variables:
        """Near in time, or in the same bins."""
        variables = self._random.permutation(variables)
        positions = np.array(best.solution)[variables]
        distances = np.minimum(abs(positions - positions[0]), abs(positions - positions[-1]))
        return np.take(variables, np.argsort(distances, kind="stable"))
