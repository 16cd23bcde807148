"""Finding the optimum, by compilation interleaved with branch and bound."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..consistencies.names import LevelSpec, is_auto, resolve
from ..ddnnf.clusters import is_sparse
from ..ddnnf.costs import cheapest, costs_of
from ..params import COMPILATION
from ..search.backtracking import Searcher
from ..search.run import Run, Status, as_dicts, run_search
from .interleaving import CompiledFirst, Interleaving


class _BesideBranchAndBound(Interleaving):
    """Branch and bound gives no sign of how far it has to go, so the network's width decides."""

    def share(self) -> float:
        if self.attempt is None:
            return 1 if self.search_work() > COMPILATION.trial_work and self._may_be_narrow else 0
        if not self.attempt.compilation.plan.is_narrow:
            return 0
        return 1 if self.attempt.work < COMPILATION.even_work else 1 / COMPILATION.lead

    @cached_property
    def _may_be_narrow(self) -> bool:
        return is_sparse(self.engine.model)


def search_or_compile(searcher: Searcher, maintain: LevelSpec, work: float = math.inf) -> Run:
    """`run_search`, but at `auto` a narrow network's optimum is read off the diagram."""
    engine, model = searcher.engine, searcher.engine.model
    if model.objective is None or not is_auto(resolve(maintain)):
        return run_search(searcher, work)
    both = _BesideBranchAndBound(searcher)
    try:
        return run_search(searcher, work)
    except CompiledFirst as compiled:
        assert both.attempt is not None
        diagram = compiled.diagram
        nodes, backtracks = (a + b for a, b in zip(searcher.effort, both.attempt.effort))
    run = Run(
        Status.UNSAT,
        None,
        nodes,
        backtracks,
        report=searcher.recorder.report(True, infeasible=not diagram.root),
    )
    run.report.notes.append("The network is narrow, and was solved on its decision diagram.")
    if diagram.root:
        row, value = cheapest(diagram, model, costs_of(model, model.objective), model.objective.maximize)
        [solution] = as_dicts(model, searcher.checked(np.array([row], dtype=np.int32)))
        run = replace(run, status=Status.SAT, solution=solution, objective=value, optimal=True)
    return replace(run, seconds=engine.clock.elapsed)
