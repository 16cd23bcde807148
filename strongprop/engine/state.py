"""A model loaded into the kernel, as the built-in levels and the search see it."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from .. import kernel
from ..errors import InputError, survive
from ..kernel import Region, Test, Trigger
from ..limits import Clock, Limits, Memory
from ..model.constraints import Positions, Scope
from ..model.indexed import Model
from ..params import ENGINE, LEVELS
from ..progress import Progress, ProgressCallback
from .loader import Loader
from .queue import Batches, UniqueQueue
from .threads import ParallelRevision

UNLIMITED = 2**63
PYTHON_STEP = ENGINE.python_step


class Engine:
    """Variables and constraints are numbers from 0, and a value is its position in its domain.

    Every change is propagated to GAC, and a wipe-out raises WipeOut.
    """

    def __init__(
        self,
        model: Model,
        clock: Clock | None = None,
        limits: Limits | None = None,
        progress: ProgressCallback | None = None,
        workers: int = 1,
    ) -> None:
        if limits is not None and not isinstance(limits, Limits):
            raise InputError(f"limits must be a strongprop.Limits, not {type(limits).__name__}")
        if progress is not None and not callable(progress):
            raise InputError(f"progress must be callable, not {type(progress).__name__}")
        self.model = model
        self.clock = clock or Clock()
        self.limits = limits or Limits()
        self.memory = Memory(self.limits.memory)
        self.kernel = kernel.Engine([domain.size for domain in model.domains])
        self.kernel.limit_time(self.clock.remaining)
        self.loader = Loader(model, self.kernel, self.limits, self.memory, self.clock)
        self.variables = range(len(model.domains))
        self.in_order: Sequence[int] = self.variables  # as the levels take them up
        self.threads: ParallelRevision[Engine] = ParallelRevision(workers)
        self.exported: list[int] = []  # added constraints that belong in the filtered network
        self.seen: int | None = None  # how much of the journal the running level has read
        self.support_searches = 0
        self.stage = ""
        self.nodes = 0
        self._progress = progress
        self._next_progress = 0.0
        self._work_limit = UNLIMITED
        self._patience: int | None = None
        self._relations_of: list[list[int]] = []
        self._relations_indexed = -1

    def copy(self) -> Engine:
        """An engine for another thread, which shares all that does not change."""
        other = copy.copy(self)
        other.kernel, other.support_searches = self.kernel.copy(), 0
        return other

    def set_clock(self, clock: Clock) -> None:
        """For a later call on a loaded engine."""
        self.clock = clock
        self.kernel.limit_time(clock.remaining)

    def bytes_of_copy(self) -> int:
        return self.loader.state_bytes

    def afresh(self, model: Model | None = None) -> Engine:
        """An engine with nothing loaded, under the same clock and limits."""
        return Engine(model or self.model, self.clock, self.limits, self._progress)

    # The structure

    @cached_property
    def scopes(self) -> list[Scope]:
        return self.loader.scopes

    @property
    def relations(self) -> list[int]:
        """The model's constraints that are listed as rows."""
        return sorted(c for c in self.loader.listed if c < len(self.model.constraints))

    def relations_of(self, x: int) -> list[int]:
        """The listed constraints on a variable, added ones included."""
        if self._relations_indexed != len(self.loader.listed):
            self._relations_of = [[] for _ in self.variables]
            for c in sorted(self.loader.listed):
                for y in self.scopes[c]:
                    self._relations_of[y].append(c)
            self._relations_indexed = len(self.loader.listed)
        return self._relations_of[x]

    def scopes_among(self, constraints: Iterable[int]) -> list[Scope]:
        """By constraint number, with an empty scope for every other one."""
        scopes: list[Scope] = [()] * len(self.scopes)
        for c in constraints:
            scopes[c] = self.scopes[c]
        return scopes

    def fixed_variables(self) -> list[int]:
        return np.flatnonzero(self.kernel.sizes() == 1).tolist()

    def with_neighbours(self, variables: Sequence[int]) -> Sequence[int]:
        if not variables or len(variables) == len(self.variables):
            return variables
        return sorted(set(variables).union(*map(self.kernel.neighbours, variables)))

    def rows(self, c: int, variables: Scope | None = None) -> Positions:
        """A relation's live rows; repeats are kept where `variables` leaves some out."""
        return self.kernel.project(c, self.scopes[c] if variables is None else variables)

    def reduced_relations(self) -> set[int]:
        """Those that lost rows which the domains alone would allow."""
        return {~change for change in self.kernel.changes_since(0) if change < 0}

    # What changed since the running level last asked

    def changed_variables(self) -> Sequence[int]:
        """The variables that shrank, and those of relations that lost rows; at first, all."""
        changes = self._take_changes()
        if changes is None:
            return self.in_order
        if not changes or changes[0] >= 0:
            return changes
        return sorted({x for change in changes for x in (self.scopes[~change] if change < 0 else (change,))})

    def changed_relations(self) -> Iterable[int]:
        """Those that lost rows; at first, none."""
        changes = self._take_changes() or ()
        return {c for change in changes for c in ((~change,) if change < 0 else self.relations_of(change))}

    def _take_changes(self) -> list[int] | None:
        seen, self.seen = self.seen, self.kernel.journal_length()
        if seen == self.seen:
            return []
        if self._patience is not None:
            self.kernel.limit_work(min(self._work_limit, self.kernel.work() + self._patience))
        return None if seen is None else self.kernel.changes_since(seen)

    # Filtering

    def probe(
        self,
        variables: Sequence[int],
        within: Region | Sequence[int] = Region.ALL,
        test: Test = Test.PROPAGATE,
        trigger: Trigger = Trigger.ALWAYS,
        prune_rows: bool = False,
    ) -> None:
        """Assign each value of each variable in turn, and remove it if the test fails within a region or on
        some constraints. With `prune_rows`, also remove each row that its value's test removed."""
        region, constraints = (within, ()) if isinstance(within, Region) else (Region.CONSTRAINTS, within)
        survive(self.kernel.probe(variables, region, constraints, test, trigger, prune_rows))

    def remove(self, x: int, values: Sequence[int]) -> None:
        survive(self.kernel.remove(x, values))

    @contextmanager
    def tentatively(self) -> Iterator[None]:
        """Undo all that the block changes, a wipe-out included."""
        depth = self.kernel.depth()
        survive(self.kernel.push())
        try:
            yield
        finally:
            self._pop_to(depth)

    def _pop_to(self, depth: int) -> None:
        while self.kernel.depth() > depth:
            self.kernel.pop()

    # Pacing the work

    def queue_of_variables(self) -> Batches:
        """For probing. Variables of few values go to the kernel together."""
        return Batches(len(self.variables), LEVELS.values_per_batch / self._mean_domain_size)

    @cached_property
    def _mean_domain_size(self) -> float:
        return max(1, self.value_count()) / max(1, len(self.variables))

    def revise_next(self, queue: UniqueQueue[Any], revise: Callable[[Engine, Any], None]) -> None:
        """Revise the queue's first item, or many at once on several threads where that pays."""
        self.take_step()
        if self.threads.workers > 1:
            self.threads.revise(self, queue, revise)
        else:
            revise(self, queue.pop())

    def take_step(self) -> None:
        """Between two revisions: stop here if a limit is reached, and report progress."""
        self.kernel.spend(PYTHON_STEP)
        self.memory.require(self.kernel.grown_bytes() * self.threads.engines, "filtering")
        if self._progress is not None:
            self.report_progress()

    def spend(self, steps: int = 1) -> None:
        """Count some steps of Python as work, and stop here if a limit is reached."""
        self.kernel.spend(steps * PYTHON_STEP)

    @contextmanager
    def limited_to(self, work: float, patience: float | None = None) -> Iterator[None]:
        """End the block quietly after this much work, or after `patience` without a removal."""
        outer = self._work_limit, self._patience
        depth, now = self.kernel.depth(), self.kernel.work()
        self._work_limit = int(min(self._work_limit, now + max(work, 0)))
        self._patience = None if patience is None else int(min(patience, UNLIMITED))
        self.kernel.limit_work(min(self._work_limit, now + (self._patience or UNLIMITED)))
        try:
            yield
        except kernel.Stopped:
            if self.clock.remaining == 0 or self.kernel.work() >= outer[0]:
                raise
            self._pop_to(depth)
        finally:
            self._work_limit, self._patience = outer
            self.kernel.limit_work(self._work_limit)

    def begin(self, stage: str) -> None:
        self.stage, self._next_progress = stage, 0.0
        self.report_progress()

    def report_progress(self) -> None:
        if self._progress is not None and (seconds := self.clock.elapsed) >= self._next_progress:
            self._next_progress = seconds + ENGINE.progress_seconds
            self._progress(Progress(self.stage, seconds, self.value_count(), self.nodes))

    def value_count(self) -> int:
        return 0 if self.kernel.failed() else int(np.sum(self.kernel.sizes()))
