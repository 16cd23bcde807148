"""`Listing`: the solutions of a host's model as rows of positions, listed in its order, counted or chosen."""

from __future__ import annotations

import math
import operator
import random
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import kernel
from ..consistencies.names import LevelSpec as LevelSpec
from ..consistencies.names import is_auto
from ..consistencies.names import resolve as resolve
from ..engine.state import Engine
from ..limits import Clock, Limits
from ..model.constraints import Positions, Scope
from ..model.indexed import Model
from ..model.network import network_of
from ..model.tuples import product_rows
from ..params import LISTING
from ..search.backtracking import Searcher
from ..search.run import as_dicts

if TYPE_CHECKING:  # what compiles is imported on use: most programs only list
    from .space import Space


class ListingOrder(NamedTuple):
    """A lexicographic order of solutions. Values come from the end of their domain."""

    variables: Sequence[int]  # all but the helpers
    ascending: Sequence[int]  # those whose values come from the start
    is_binding: bool  # otherwise it is kept only while that is cheap


class CostTerm(NamedTuple):
    """One term of a cost that is a sum."""

    scope: Scope
    costs: Sequence[Any]  # for each tuple of positions, the last varying fastest


class _Enough(Exception):
    """Ends a search from between its slices."""


class Listing:
    """Searches a model afresh for each question.

    A time limit raises Stopped, or a LimitError that says how far a compilation got.
    """

    def __init__(self, model: Model, level: LevelSpec, clock: Clock | None = None) -> None:
        self._model, self._level, self._clock = model, level, clock

    def first(self, order: ListingOrder | None = None) -> Positions | None:
        """One row."""
        searcher = self._searcher(order if order is not None and order.is_binding else None)
        return next(searcher.batches(first_only=True), None)

    def in_turn(self, order: ListingOrder | None = None, skip: int = 0) -> Iterator[Positions]:
        """Lazily, without the first solutions along the order."""
        searcher, found = self._searcher(order), 0

        def leave_if_slow() -> None:
            if (
                found >= skip
                and searcher.engine.kernel.work() > most_work + LISTING.order_work_per_solution * found
            ):
                searcher.follow((), afresh=not found)
                searcher.between_slices = lambda: None

        if order is not None and not order.is_binding and searcher.load():
            most_work = searcher.engine.kernel.work() + LISTING.order_work
            searcher.between_slices = leave_if_slow
        for batch in searcher.batches():
            unseen, found = batch[max(0, skip - found) :], found + len(batch)
            if len(unseen):
                yield unseen

    def at_once(self, order: ListingOrder, check: Callable[[Positions], Positions]) -> Iterator[Positions]:
        """The search goes in its own order, and the rows are sorted. `check` sees them as they are found."""
        model, sizes = self._model.copy(), [domain.size for domain in self._model.domains]
        tail = _free_tail(model, order)
        for x in tail:
            model.restrict(x, [0])
        narrowest = np.min_scalar_type(max(sizes))
        batches = [check(batch).astype(narrowest) for batch in self._searcher(None, model).batches()]
        if batches:
            rows = np.concatenate(batches)
            del batches
            ends = product_rows([range(sizes[x])[:: 1 if x in order.ascending else -1] for x in tail])
            ranking, step = _sorting(rows, sizes, order), 1 + LISTING.batch_cells // (len(sizes) * len(ends))
            for start in range(0, len(rows), step):
                batch = (
                    rows.take(ranking[start : start + step], axis=0)
                    .astype(np.int32)
                    .repeat(len(ends), axis=0)
                )
                batch.reshape(-1, len(ends), len(sizes))[:, :, tail] = ends
                yield batch

    def some(self, most: int, work: int, may_give_up: bool, seed: int) -> tuple[list[Positions], bool]:
        """Solutions around a random point, and whether they are all. Past `work`, one is enough."""
        searcher, rng = self._searcher(None), random.Random(seed)
        batches: list[Positions] = []

        def end_if_enough() -> None:
            is_late = searcher.engine.kernel.work() > work
            if sum(map(len, batches)) >= most or (is_late and (batches or may_give_up)):
                raise _Enough

        if seed:
            searcher.prefer([rng.randrange(domain.size) for domain in self._model.domains])
            searcher.descend([rng.random() < 0.5 for _ in self._model.domains])
        searcher.between_slices = end_if_enough
        try:
            for batch in searcher.batches():
                batches.append(batch)
        except _Enough:
            return batches, False
        return batches, True

    def count(self) -> int:
        from .solve import count

        return count(network_of(self._model), self._level, time_limit=self.time_left())

    def space(self) -> Space:
        from .space import Space

        return Space(network_of(self._model), self.time_left())

    def cheapest(self, terms: Sequence[CostTerm], maximize: bool, limits: Limits) -> Positions | None:
        """One row, by the decision-DNNF. A term of several variables gets a helper that holds it."""
        from ..compilation.compiling import compile_model
        from ..ddnnf.costs import cheapest

        model = self._model.copy()
        costs: dict[int, Sequence[Any]] = {}
        for scope, amounts in terms:
            x = scope[0]
            if len(scope) > 1:
                numbers = {amount: i for i, amount in enumerate(dict.fromkeys(amounts))}
                tuples = product_rows([range(model.domains[y].size) for y in scope])
                x = model.add_variable(object(), range(len(numbers)), auxiliary=True)
                model.add_rows(
                    (*scope, x),
                    np.column_stack([tuples, np.array([numbers[a] for a in amounts], dtype=np.int32)]),
                )
                amounts = list(numbers)
            costs[x] = list(map(operator.add, costs[x], amounts)) if x in costs else amounts
        diagram = compile_model(model, self._clock or Clock(), limits, None)
        if not diagram.root:
            return None
        row, _ = cheapest(diagram, model, costs, maximize)
        return np.array([row[: len(self._model.domains)]], dtype=np.int32)

    def dicts(self, rows: Positions) -> list[dict[Any, Any]]:
        return as_dicts(self._model, rows)

    def tuples(self, variables: Sequence[int], rows: Positions) -> list[tuple[Any, ...]]:
        domains = [self._model.domains[x].as_tuple for x in variables]
        return kernel.as_tuples(np.take(rows, variables, axis=1), domains)

    def time_left(self) -> float | None:
        return None if self._clock is None else self._clock.remaining

    def _searcher(self, order: ListingOrder | None, model: Model | None = None) -> Searcher:
        engine, levels = Engine(model or self._model, self._clock), resolve(self._level)
        if is_auto(levels):
            engine.loader.spare_cells = LISTING.spare_cells
        searcher = Searcher(engine, levels)
        ascending = set(() if order is None else order.ascending)
        searcher.descend([x not in ascending for x in range(len(self._model.domains))])
        if order is not None:
            searcher.follow(order.variables)
        return searcher


def _free_tail(model: Model, order: ListingOrder) -> list[int]:
    """The last variables, if they are in no constraint: every solution goes on with all of their tuples."""
    constrained, tail, tuples = {x for c in model.constraints for x in c.scope}, [], 1
    for x in reversed(order.variables):
        if (size := model.domains[x].size) > 1:
            if x in constrained or (tuples := tuples * size) * len(model.domains) > LISTING.batch_cells:
                break
            tail.append(x)
    return tail[::-1]


def _sorting(rows: Any, sizes: Sequence[int], order: ListingOrder) -> Any:
    """Each row is read as one number with a digit for each variable, or as a few where it is too long."""
    if len(rows) == 1:
        return [0]
    ascending, keys, span = set(order.ascending), [], math.inf
    for x in order.variables:
        if span * sizes[x] >= 2**63:
            keys.append(np.zeros(len(rows), dtype=np.int64))
            span = 1
        if sizes[x] > 1:
            keys[-1] *= sizes[x]
            (np.add if x in ascending else np.subtract)(keys[-1], rows[:, x], out=keys[-1])
            span *= sizes[x]
    return keys[0].argsort() if len(keys) == 1 else np.lexsort(keys[::-1])
