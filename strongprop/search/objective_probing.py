"""Demanding a much better objective, for a moment. Else a wide one creeps towards its optimum."""

from __future__ import annotations

from .. import kernel
from ..kernel import Order
from ..params import STRATEGIES
from .shared_state import SharedState
from .strategies import Strategy, ValueOrder

_LEAST_STEP = 2  # every strategy demands 1


class ObjectiveProbing(Strategy):
    """Each turn is one short search under the tighter bound, so nothing that it refutes is kept."""

    search: kernel.Search

    def __init__(self, engine: kernel.Engine, shared: SharedState) -> None:
        super().__init__(engine, shared)
        self.search = kernel.Search(engine, Order.WEIGHTED_DEGREE, True)
        self._step = 0
        self._failures = 0  # in a row
        self._left_at: int | None = None  # the best value at the end of the last turn

    @property
    def share(self) -> float:
        if self.shared.bound is None or (best := self.shared.best) is None:
            return 0
        if self._step < _LEAST_STEP and best.value == self._left_at:
            return 0
        return max(STRATEGIES.most_share * 0.5**self._failures, STRATEGIES.least_share)

    def take_turn(self, work: int) -> None:
        best, bound, order = self.shared.best, self.shared.bound, self._order
        assert best is not None and bound is not None
        if self._left_at is None:
            gain_of_others = int(STRATEGIES.first_probe * abs(best.value))
        else:
            gain_of_others = abs(best.value - self._left_at)
        self._step = max(self._step, 2 * gain_of_others, _LEAST_STEP)
        if self._failures % 2:  # the best solution may be no guide to one so much better
            order = ValueOrder([-1] * len(best.solution), order.descending)
        self.search.guide(*order)
        if (solution := self._search_beyond(bound.beyond(best.value, self._step - 1), work)) is None:
            self._step, self._failures = self._step // STRATEGIES.probe_growth, self._failures + 1
            self._left_at = best.value
        else:
            self.shared.offer(solution)
            self._left_at = bound.value_of(solution)
            self._step, self._failures = STRATEGIES.probe_growth * abs(self._left_at - best.value), 0

    def _search_beyond(self, value: int, work: int) -> list[int] | None:
        assert self.shared.bound is not None
        if not self.engine.push():
            return None
        enough = self.search.effort()[1] + STRATEGIES.probe_wipe_outs
        try:
            goes_on = self.shared.bound.demand(value, self.engine)
            while goes_on:
                if len(found := self.search.run(1, work)):
                    return list(found[0].tolist())
                goes_on = not self.search.exhausted() and self.search.effort()[1] < enough
            return None
        finally:
            self.search.restart(True)
            self.engine.pop()
