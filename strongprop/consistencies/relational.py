"""What the relational levels share: pairwise consistency, then support searches in subproblems.

Every relational level implies pairwise consistency, and under it only the cyclic core of a set of
relations can lack a support. So a level just names its cores, and which relations to check in each.
"""

from __future__ import annotations

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Generic, TypeVar

from .. import kernel
from ..collector import paused_collector
from ..dual import graphs
from ..dual.cores import Core
from ..dual.triangulation import BYTES_PER_EDGE, Graph
from ..engine.queue import Batches
from ..engine.state import Engine
from ..errors import survive
from ..params import LEVELS
from .base import Consistency

Blocks = TypeVar("Blocks", kernel.Overlap, kernel.Subproblem)


class Checks(Generic[Blocks]):
    """Numbered checks, each over some relations, with the blocks of rows and supports that they keep."""

    def __init__(
        self,
        kind: type[Blocks],
        arguments: Sequence[tuple[Any, ...]],
        members: Sequence[Sequence[int]],
        mean_rows: float,
    ) -> None:
        self._kind: type[Blocks] = kind
        self._arguments, self._members = arguments, members
        self._kept: dict[int, Blocks] = {}
        rows = mean_rows * sum(map(len, members))
        self._most_in_batch = LEVELS.rows_per_batch * len(members) / max(1, rows)

    def queue(self, is_full: bool) -> Batches:
        queue = Batches(len(self._members), self._most_in_batch)
        queue.refill(range(len(self._members)) if is_full else ())
        return queue

    def involving(self, relations: Iterable[int]) -> list[int]:
        return sorted(set().union(*[self._checks_of.get(c, ()) for c in relations])) if relations else []

    @cached_property
    def _checks_of(self) -> dict[int, list[int]]:
        checks = defaultdict(list)
        for i, relations in enumerate(self._members):
            for c in relations:
                checks[c].append(i)
        return checks

    def revise(self, engine: Engine, numbers: list[int]) -> None:
        engine.spend(len(numbers) // 4)
        made = self._make(engine, [i for i in numbers if i not in self._kept])
        batch = [made.get(i) or self._kept[i] for i in numbers]
        consistent = self._kind.revise_each(engine.kernel, batch)
        engine.support_searches += sum([blocks.take_searches() for blocks in batch])
        survive(consistent)

    def _make(self, engine: Engine, numbers: list[int]) -> dict[int, Blocks]:
        if not numbers:
            return {}
        made = dict(zip(numbers, self._kind.make_each(engine.kernel, [self._arguments[i] for i in numbers])))
        size = sum([blocks.bytes() for blocks in made.values()])
        # Blocks made inside a search lack the rows that backtracking brings back.
        if engine.kernel.depth() == 0 and engine.memory.fits(size + engine.memory.limit * LEVELS.free_memory):
            engine.memory.used += size
            self._kept.update(made)
        return made


class Relational(Consistency):
    """A level that removes the rows which have no support in some set of relations."""

    needs_rows = True
    by_blocks = True  # one search for all the rows that agree on the shared variables

    @abstractmethod
    def subproblems(self, engine: Engine, relations: list[int]) -> Mapping[Core, Sequence[int]]:
        """Each core, with those of its relations whose rows need a support in it."""

    def relations(self, engine: Engine) -> list[int]:
        return engine.relations

    def reserve(self, engine: Engine, size: int) -> None:
        engine.memory.reserve(size, f"the subproblems of {self.name}")

    @paused_collector()
    def prepare(self, engine: Engine) -> None:
        relations, fixed = self.relations(engine), set(engine.fixed_variables())
        scopes = {c: engine.scopes[c] for c in relations}
        engine.memory.require(
            sum([bytes_of_core(2 * len(scope)) for scope in scopes.values()]), "the dual graph"
        )
        if fixed:  # all rows agree on those
            scopes = {c: tuple([x for x in scope if x not in fixed]) for c, scope in scopes.items()}
        # GAC already makes two relations agree on a single variable.
        edges = graphs.wide_edges(scopes, engine.spend)
        self.reserve(engine, len(edges) * bytes_of_core(2))
        cores = sorted(self.subproblems(engine, relations).items(), key=lambda item: (len(item[0]), item[0]))
        mean_rows = float(engine.kernel.counts()[relations].sum()) / max(1, len(relations))
        self._pairs = Checks(kernel.Overlap, edges, [edge[:2] for edge in edges], mean_rows)
        arguments = [(core, targets, self.by_blocks) for core, targets in cores]
        self._cores = Checks(kernel.Subproblem, arguments, [core for core, _ in cores], mean_rows)

    def enforce(self, engine: Engine) -> None:
        is_first = engine.seen is None
        pairs, cores = self._pairs.queue(is_first), self._cores.queue(is_first)
        changed: set[int] = set()
        while True:
            latest = engine.changed_relations()
            changed.update(latest)
            if pairs.refill(self._pairs.involving(latest)):  # PW-AC first: it needs no search
                engine.revise_next(pairs, self._pairs.revise)
                continue
            if not cores:  # so that a subproblem is revised once for all the changes of a round
                cores.refill(self._cores.involving(changed))
                changed.clear()
            if not cores:
                return
            engine.revise_next(cores, self._cores.revise)


def bytes_of_core(members: int) -> int:
    """In the tuples and lists that name it, without its blocks."""
    return 350 + 56 * members


def dual_graph_of(engine: Engine, relations: Iterable[int], kind: str) -> Graph:
    def reserve_edges(edges: int) -> None:
        engine.memory.reserve(BYTES_PER_EDGE * edges, f"the {kind} dual graph")

    return graphs.build({c: engine.scopes[c] for c in relations}, kind, engine.spend, reserve_edges)
