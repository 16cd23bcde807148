"""Adaptive consistency (Dechter and Pearl, 1987), which `auto` uses on networks of small width."""

from __future__ import annotations

import math
from collections import defaultdict, deque

from .. import kernel
from ..dual.triangulation import eliminate_min_fill, primal_graph
from ..engine.state import Engine
from ..errors import survive
from ..model import tuples
from ..model.constraints import Scope
from ..params import LEVELS
from .base import Consistency


class Elimination(Consistency):
    """Eliminate the variables one by one, each into a new relation on its remaining neighbours.

    That decides chains of parity constraints, say, on which search without learning takes
    exponential time. If some relation would be large, nothing is done.
    """

    name = "elimination"

    def __init__(self) -> None:
        self._remaining: deque[tuple[int, Scope]] | None = None  # kept, to go on after a budget ran out
        self._rank: dict[int, int] = {}
        self._bucket_of: dict[int, list[int]] = defaultdict(list)
        self._summaries: deque[tuple[int, int]] = deque()

    @property
    def done(self) -> bool:
        return self._remaining is not None and not self._remaining and not self._summaries

    def enforce(self, engine: Engine) -> None:
        if self._remaining is None:
            self._remaining = deque(self._order(engine))
            self._rank = {x: i for i, (x, _) in enumerate(self._remaining)}
            for c in engine.relations if self._remaining else ():
                self._put_in_bucket(engine, c)
        while self._remaining:
            engine.spend(10)
            x, separator = self._remaining[0]
            if len(separator) > 1 or (separator and len(self._bucket_of[x]) > 1):
                domains = [engine.kernel.domain(y) for y in separator]
                summary = engine.loader.add_relation(separator, tuples.product_rows(domains))
                self._summaries.append((x, summary))
                self._put_in_bucket(engine, summary)
            self._remaining.popleft()
        survive(engine.kernel.propagate())
        while self._summaries:
            x, summary = self._summaries[0]
            members = [summary, *self._bucket_of[x]]
            survive(kernel.Subproblem(engine.kernel, members, [summary], True).revise(engine.kernel))
            self._summaries.popleft()

    def _put_in_bucket(self, engine: Engine, c: int) -> None:
        if eliminated := [x for x in engine.scopes[c] if x in self._rank]:
            self._bucket_of[min(eliminated, key=self._rank.__getitem__)].append(c)

    def _order(self, engine: Engine) -> list[tuple[int, Scope]]:
        """Each open variable with its separator, or nothing if the network is too wide."""
        sizes = engine.kernel.sizes().tolist()
        scopes = (tuple(x for x in engine.scopes[c] if sizes[x] > 1) for c in engine.relations)
        graph = primal_graph(scopes, engine.spend)
        # A graph of width w has at most w edges a vertex.
        widest = math.log2(LEVELS.largest_separator)
        if sum(map(len, graph.values())) > 2 * widest * len(graph):
            return []
        order = []
        for x, neighbours, _ in eliminate_min_fill(graph, engine.spend):
            if math.prod(sizes[y] for y in neighbours) > LEVELS.largest_separator:
                return []
            order.append((x, tuple(sorted(neighbours))))
        return order
