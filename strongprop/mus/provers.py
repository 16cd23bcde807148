"""Settling whether some groups of constraints have a solution, by our search or by a host's.

Provers take turns by counts of work, never by the clock, so one question always gets one answer.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ..consistencies.names import resolve
from ..engine.state import Engine
from ..errors import LimitError
from ..limits import Clock, Limits, Stopped
from ..model.indexed import Model
from ..model.parts import Part, extract
from ..params import EXPLAIN
from ..search.backtracking import Searcher

UNKNOWN = -1  # in a solution, the position of a variable that the prover does not have


class Attempt(NamedTuple):
    """What came of a prover's turn."""

    work: float
    core: Sequence[int] | None = None  # those of the chosen groups that suffice to rule out a solution
    solution: Sequence[int] | None = None  # a position for each variable
    gives_up: bool = False  # more work would not help, as when it cannot read all the groups


class Prover(Protocol):
    """The oracle of a MUS extraction: it decides whether some groups have a solution."""

    def price(self, chosen: Sequence[int]) -> float:
        """About how much work any attempt takes before its search begins."""

    def attempt(self, chosen: Sequence[int], work: float) -> Attempt:
        """Search for about this much work. Raises Stopped at the time limit."""


@dataclass
class Question:
    """Each group is one constraint in the user's terms. The `given` constraints are never left out."""

    model: Model
    groups: Sequence[Sequence[int]]
    given: list[int]
    clock: Clock
    # Whether the model says all that these groups mean. If not, its solutions prove nothing.
    is_exact: Callable[[Sequence[int]], bool]
    limits: Limits


class OwnSearch:
    """The built-in search, which goes on where it stopped when it is asked the same again."""

    def __init__(self, question: Question) -> None:
        self._question = question
        self._begun: tuple[Sequence[int], Part, Searcher] | None = None

    def price(self, chosen: Sequence[int]) -> float:
        return EXPLAIN.setup_work * sum(len(self._question.groups[i]) for i in chosen)

    def attempt(self, chosen: Sequence[int], work: float) -> Attempt:
        question, spent = self._question, 0.0
        if self._begun is None or self._begun[0] is not chosen:
            self._begun = None  # one engine at a time, for the memory's sake
            positions = question.given + [c for i in chosen for c in question.groups[i]]
            if not question.clock.has_time_for(EXPLAIN.copying_work * len(positions)):
                raise Stopped
            part = extract(question.model, positions)
            engine = Engine(part.model, question.clock, question.limits)
            self._begun = chosen, part, Searcher(engine, resolve("auto"))
            spent = self.price(chosen)
        _, part, searcher = self._begun
        engine, found, finished = searcher.engine, None, False
        spent -= engine.kernel.work()
        searcher.load()
        with engine.limited_to(work):
            found, finished = searcher.first(), True
        spent += engine.kernel.work()
        if found is None:
            return Attempt(spent, core=chosen if finished else None)
        if not question.is_exact(chosen):
            return Attempt(spent, gives_up=True)
        solution = [0] * len(question.model.domains)
        for x, a in zip(part.variables, found):
            solution[x] = a
        return Attempt(spent, solution=solution)

    def weights(self) -> Counter[int]:
        """By variable, the wipe-outs that dom/wdeg counted on the last question."""
        if self._begun is None:
            return Counter()
        _, part, searcher = self._begun
        degrees = Counter(x for c in part.model.constraints if len(c.scope) > 1 for x in c.scope)
        weights = searcher.engine.kernel.weights()
        return Counter({part.variables[x]: weight - degrees[x] for x, weight in enumerate(weights)})


@dataclass(eq=False)
class _Record:
    """How a prover has done lately."""

    prover: Prover
    work: float = 0
    answers: float = 0

    @property
    def work_per_answer(self) -> float:
        return self.work / (1 + self.answers)


class Host(Protocol):
    """Another solver, whose provers join ours on a hard question."""

    def is_due(self, work: float) -> bool:
        """Whether it is worth calling in, once our search has done this much work."""

    def provers(self) -> Sequence[Prover]: ...


class ProverPortfolio:
    """Gives each turn to the prover whose answers have lately come cheapest."""

    def __init__(self, own: Prover, host: Host, clock: Clock) -> None:
        self._records, self._clock = [_Record(own)], clock
        self._awaited: Host | None = host
        self._refuter = own
        self.work = 0.0

    @property
    def has_host(self) -> bool:
        return len(self._records) > 1

    def refute_again(self, chosen: Sequence[int], work: float) -> Sequence[int] | None:
        """A core, if the prover of the last refutation finds one within this much work."""
        return self._refuter.attempt(chosen, work).core

    def settle(self, chosen: Sequence[int]) -> Attempt:
        """An attempt that has a core or a solution."""
        prices: dict[_Record, float] = {}
        turns: dict[_Record, float] = {}
        out: set[_Record] = set()
        failure = LimitError("no solver at hand can tell whether there is a solution")
        while True:
            self._clock.check()
            if self._awaited is not None and (out or self._awaited.is_due(self.work)):
                self._records += map(_Record, self._awaited.provers())
                self._awaited = None
            if not (able := [record for record in self._records if record not in out]):
                raise failure
            prices |= {record: record.prover.price(chosen) for record in able if record not in prices}
            record = min(able, key=lambda record: record.work_per_answer + prices[record])
            least = max(EXPLAIN.first_turn, prices[record], record.work_per_answer)
            turns[record] = max(least, 2 * turns.get(record, 0))
            alone = len(able) == 1 and self._awaited is None
            try:
                attempt = record.prover.attempt(chosen, math.inf if alone else turns[record])
            except LimitError as error:
                attempt, failure = Attempt(turns[record], gives_up=True), error
            record.work += attempt.work
            self.work += attempt.work
            if attempt.core is not None:
                self._refuter = record.prover
            if attempt.core is not None or attempt.solution is not None:
                self._credit(record)
                return attempt
            if attempt.gives_up:
                out.add(record)

    def _credit(self, winner: _Record) -> None:
        winner.answers += 1
        for record in self._records:
            record.work *= EXPLAIN.decay
            record.answers *= EXPLAIN.decay
