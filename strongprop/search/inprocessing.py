"""`auto` searches first. Each time the work has grown, it lists more constraints and tries the levels."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ..consistencies.auto import Escalation
from ..consistencies.base import Consistency
from ..consistencies.fixpoint import list_constraints
from ..engine.loader import Need
from ..engine.state import Engine
from ..errors import WipeOut
from ..params import SEARCH
from ..reporting.recorder import StepRecorder


class Inprocessing:
    """Invests shares of a search's work in propagation, once the engine is loaded.

    It lists only what does not reach GAC unlisted, since the rest does so far faster than its rows would.
    """

    def __init__(self, engine: Engine, recorder: StepRecorder, levels: Sequence[Consistency]) -> None:
        self._engine, self._recorder = engine, recorder
        self._escalation = Escalation(engine, recorder, levels)
        self._loading_work = engine.kernel.work()
        self._next_round = self._loading_work + max(SEARCH.first_search_work, self._loading_work // 4)

    @property
    def work_until_due(self) -> int:
        return self._next_round - self._engine.kernel.work()

    def filter(self, budget: float) -> None:
        """Spend some work on the levels at once. Raises WipeOut."""
        end = self._engine.kernel.work() + budget
        with self._recorder.step("gac"):
            list_constraints(self._engine, Need.SMALL, work=budget / 2)
        self._escalation.spend(end - self._engine.kernel.work())

    def run(self, effort: tuple[int, int], to_root: Callable[[], None] | None) -> bool:
        """One round. Without `to_root`, the search must stay where it is. False on a wipe-out."""
        engine, (nodes, backtracks) = self._engine, effort
        spent = engine.kernel.work() - self._loading_work
        may_filter = SEARCH.filtering_share * spent >= SEARCH.least_filtering_work
        if to_root is None:
            engine.loader.list_more(Need.NONE, work=SEARCH.listing_share * spent)
        elif 4 * backtracks < nodes <= len(engine.variables):  # it may well go straight to a solution
            engine.loader.list_more(Need.NONE, work=SEARCH.early_listing_share * spent)
        elif may_filter or engine.loader.has_pending:
            to_root()
            try:
                with self._recorder.step("gac"):
                    list_constraints(engine, Need.NONE, work=SEARCH.listing_share * spent)
                if may_filter:
                    self._escalation.spend(SEARCH.filtering_share * spent, SEARCH.trial_share * spent)
            except WipeOut:
                return False
            engine.begin("search")
        self._next_round = engine.kernel.work() + (SEARCH.growth - 1) * spent
        return True
