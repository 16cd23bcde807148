"""Finding the optimum, in a race between compilation and branch and bound."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..consistencies.names import LevelSpec, is_auto, resolve
from ..ddnnf.clusters import is_sparse
from ..ddnnf.costs import cheapest, costs_of
from ..search.backtracking import Searcher
from ..search.run import Run, Status, as_dicts, run_search
from .attempt import Attempt
from .race import AHEAD, BEHIND, TRIAL_WORK, Compiled, Race

_EVEN_WORK = 30_000_000  # how long a narrow network is given to show headway


class _Optimising(Race):
    """Against branch and bound, which gives no sign of how far it has to go. So the shape decides: a
    narrow network gets an even share at first, and keeps the lead while its clusters get finished."""

    def _is_worth_a_trial(self, work: int) -> bool:
        if work < TRIAL_WORK + self._set_up_work / 2:
            return False
        self._given_up = not is_sparse(self.engine.model)
        return not self._given_up

    def _share(self, attempt: Attempt) -> float:
        compilation = attempt.compilation
        if not compilation.plan.is_narrow:
            return 0
        if compilation.makes_headway:
            return AHEAD
        return 1 if attempt.work < _EVEN_WORK else BEHIND / 2


def search_or_compile(searcher: Searcher, maintain: LevelSpec, work: float = math.inf) -> Run:
    """`run_search`, but at `auto` a narrow network's optimum is read off the diagram."""
    engine, model = searcher.engine, searcher.engine.model
    if model.objective is None or not is_auto(resolve(maintain)):
        return run_search(searcher, work)
    race = _Optimising(searcher)
    try:
        return run_search(searcher, work)
    except Compiled as compiled:
        assert race.attempt is not None
        diagram = compiled.diagram
        nodes, backtracks = (a + b for a, b in zip(searcher.effort, race.attempt.effort))
    run = Run(
        Status.UNSAT,
        None,
        nodes,
        backtracks,
        report=searcher.ledger.report(True, infeasible=not diagram.root),
    )
    run.report.notes.append("The network is narrow, and was solved on its decision diagram.")
    if diagram.root:
        row, value = cheapest(diagram, model, costs_of(model, model.objective), model.objective.maximize)
        [solution] = as_dicts(model, searcher.checked(np.array([row], dtype=np.int32)))
        run = replace(run, status=Status.SAT, solution=solution, objective=value, optimal=True)
    return replace(run, seconds=engine.clock.elapsed)
