"""Elimination by search: a solution of the filtered model, and the best one if the work allows."""

from __future__ import annotations

import random
from collections.abc import Sequence

from ..errors import survive
from ..params import PRESOLVE
from ..search.backtracking import objective_value
from .filtering import Filter
from .options import PresolveOptions


class Incumbent:
    """The best solution so far, as a position for each variable."""

    def __init__(self, run: Filter, hints: Sequence[int], seed: int | None) -> None:
        self._run, self._seed, self._objective = run, seed, run.engine.model.objective
        self._hints = [*hints, *[-1] * (len(run.engine.variables) - len(hints))]
        self._assumed: Sequence[tuple[int, int]] = ()
        self.solution: list[int] | None = None
        self.is_optimal = False

    def find(self, assumed: Sequence[tuple[int, int]] = ()) -> None:
        run, engine, searcher = self._run, self._run.engine, self._run.searcher
        self._assumed = assumed
        with run.guarded(), engine.limited_to(run.work_left):
            survive(searcher.load() and all(engine.kernel.assign(x, a) for x, a in assumed))
            rng = None if self._seed is None else random.Random(self._seed % 2**64)
            if rng is not None:
                searcher.descend([rng.random() < 0.5 for _ in engine.variables])
            if self._objective is not None:
                searcher.lean_towards(self._objective)
            with searcher.recorder.step("search"):
                if rng is not None:
                    work = min(PRESOLVE.random_share * run.work_left, PRESOLVE.most_random_work)
                    with engine.limited_to(work):
                        searcher.prefer(self._random_positions(rng))
                        self.solution = searcher.first()
                if self.solution is None:
                    searcher.prefer(self._hints)
                    self.solution = searcher.first()
            self.is_optimal = self.solution is not None and self._objective is None

    def improve(self) -> None:
        run = self._run
        if self.solution is not None and self._objective is not None:
            with run.guarded(), run.engine.limited_to(run.work_left):
                for solution, _ in run.searcher.improving_on(self.solution, self._objective):
                    self.solution = solution
                self.is_optimal = True

    def vary(self) -> None:
        """Branch and bound leans one way whatever the seed, so look afresh for a solution as good."""
        run, objective = self._run, self._objective
        if self._seed is None or not self.is_optimal or objective is None or self.solution is None:
            return
        model, best = run.engine.model.copy(), objective_value(run.engine, objective, self.solution)
        model.add_linear(objective.scope, objective.coefficients, best, best)
        model.objective = None
        work = min(run.work_left, PRESOLVE.most_random_work + run.engine.kernel.work())
        again = Filter(
            model, PresolveOptions(work=work, limits=run.options.limits), run.budget.part(work), work
        )
        other = Incumbent(again, self._hints, self._seed)
        with again.limited():
            again.filter(0)
            other.find(self._assumed)
        self.solution = other.solution or self.solution

    def _random_positions(self, rng: random.Random) -> list[int]:
        """For each variable that has no hint, and that the objective leaves alone."""
        engine, positions = self._run.engine, list(self._hints)
        leaning = set(self._objective.scope if self._objective else ())
        for x, size in enumerate(engine.kernel.sizes().tolist()):
            if positions[x] < 0 and size > 1 and x not in leaning:
                is_whole = size == engine.model.domains[x].size
                engine.kernel.spend(1 if is_whole else size)
                positions[x] = rng.choice(range(size) if is_whole else engine.kernel.domain(x))
        return positions
