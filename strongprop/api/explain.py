"""Why a network has no solution, or why a value is in none."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from ..errors import InputError, LimitError
from ..limits import Clock, Limits, Stopped, memory_guard
from ..model.indexed import Model
from ..model.network import Network, model_of, variable_index
from ..mus.hosts import InstalledHost
from ..mus.implications import ImplicationGraph
from ..mus.provers import Host, OwnSearch, ProverPortfolio, Question
from ..mus.shrinking import shrink
from ..params import EXPLAIN
from ..reporting.text import printable
from ..reporting.wording import constraint_lines

NOT_GIVEN: Any = object()
NOT_MINIMAL = "The time limit stopped the shrinking, so the set may not be minimal."


class Explanation(list[Any]):
    """A list of constraints that have no solution together, as `explain` returns it. It prints them in words.

    Attributes:
        minimal: False when the time limit stopped the shrinking, so that some members may be needless.
    """

    def __init__(
        self, constraints: Iterable[Any] = (), minimal: bool = True, lines: Iterable[str] = ()
    ) -> None:
        super().__init__(constraints)
        self.minimal = minimal
        self._lines = list(lines)

    @property
    def constraints(self) -> list[Any]:
        """The members, as a plain list."""
        return list(self)

    def __str__(self) -> str:
        if not self:
            return "The domains alone rule it out."
        count = len(self._lines or self)
        head = "This constraint rules" if count == 1 else f"These {count} constraints together rule"
        tail = [] if self.minimal else [NOT_MINIMAL]
        return "\n".join([f"{head} it out:", *(f"  {printable(line)}" for line in self._lines), *tail])


def explain(
    net: Network,
    name: Hashable = NOT_GIVEN,
    value: Any = NOT_GIVEN,
    time_limit: float | None = None,
    *,
    limits: Limits | None = None,
) -> Explanation | None:
    """Find a minimal set of constraints that have no solution together, or none with a certain value.

    Args:
        net: The network, which is not changed.
        name: The variable to ask about. Without it, the question is why there is no solution at all.
        value: Its value.
        time_limit: The most seconds to take. If it stops the shrinking, the result is not `minimal`.
        limits: Bounds on the engine. With less `memory` than the default, CP-SAT is not asked to help.

    Returns:
        The constraints' positions, or None if there is such a solution.

    Raises:
        InputError: The variable is unknown, or the value is not in its domain.
        LimitError: A limit came before it was settled whether there is a solution.

    Example:
        >>> net = Network()
        >>> net.add_variable("seats", [2, 4, 7])
        >>> _ = net.add_linear(["seats"], [1], upper=5, name="the van is sold out")
        >>> print(explain(net, "seats", 7))
        This constraint rules it out:
          the van is sold out
    """
    clock, model = Clock(time_limit), model_of(net)
    groups = singletons(range(len(model.constraints)))
    if (found := Conflicts(model, groups, clock, name, value, limits=limits).minimal()) is None:
        return None
    positions, minimal = found
    return Explanation(positions, minimal, described(model, positions, minimal))


def described(model: Model, positions: Sequence[int], minimal: bool) -> list[str]:
    """In words, unless that would take long after the time limit has come."""
    return constraint_lines(model, positions) if minimal or len(positions) <= EXPLAIN.most_described else []


def singletons(positions: Iterable[int]) -> list[tuple[int]]:
    """Each constraint as a group of its own."""
    return list(zip(positions))


def value_positions(model: Model, name: Hashable, value: Any) -> tuple[int, Sequence[int]]:
    """A variable's number, and where its domain holds a value."""
    x = variable_index(model, name)
    if not (positions := model.domains[x].positions_of(value)):
        raise InputError(f"{value!r} is not in the domain of {name!r}")
    return x, positions


class Conflicts:
    """Searches among groups of constraints, each of which is one constraint in the user's terms.

    `within` keeps some other variables to ascending positions, as `name` is kept to `value`.
    """

    def __init__(
        self,
        model: Model,
        groups: Sequence[Sequence[int]],
        clock: Clock,
        name: Hashable = NOT_GIVEN,
        value: Any = NOT_GIVEN,
        is_exact: Callable[[Sequence[int]], bool] = lambda chosen: True,
        *,
        within: Iterable[tuple[int, Sequence[int]]] = (),
        limits: Limits | None = None,
    ) -> None:
        if (name is NOT_GIVEN) != (value is NOT_GIVEN):
            raise InputError("give both a name and a value, or neither")
        if limits is not None and not isinstance(limits, Limits):
            raise InputError(f"limits must be a strongprop.Limits, not {type(limits).__name__}")
        self._question = Question(model.copy(), groups, [], clock, is_exact, limits or Limits())
        self._weights: Counter[int] = Counter()
        for x, positions in [*within, *([] if name is NOT_GIVEN else [value_positions(model, name, value)])]:
            self._question.given.append(len(self._question.model.constraints))
            self._question.model.restrict(x, positions)
            self._weights[x] = 2**40  # more than any search counts

    @memory_guard()
    def minimal(self, host: Host | None = None) -> tuple[list[int], bool] | None:
        """Some groups, and whether they are known to be minimal. None if there is a solution.

        An adapter passes its own `host` if that knows the groups better than the model does.
        """
        question = self._question
        if not all(domain.size for domain in question.model.domains):
            return [], True
        own = OwnSearch(question)
        provers = ProverPortfolio(own, host or InstalledHost(question), question.clock)
        with settled_in_time():
            core = provers.settle(range(len(question.groups))).core
        if core is None:
            return None
        self._weights.update(own.weights())
        with suppress(Stopped):
            core = self._used_by_propagation(core)
        needed, minimal = shrink(question, provers, core, self._weights)
        return sorted(needed), minimal

    def _used_by_propagation(self, core: Sequence[int]) -> Sequence[int]:
        """A smaller core, if the clauses and sums in this one have a short refutation."""
        question = self._question
        group_of = {c: i for i in core for c in question.groups[i]}
        graph = ImplicationGraph(
            question.model, [*question.given, *group_of], question.clock, question.limits
        )
        used = graph.core((), question.clock)
        return core if used is None else sorted({group_of[c] for c in used if c in group_of})


@contextmanager
def settled_in_time() -> Iterator[None]:
    """For all the work that comes before there is any answer to give."""
    try:
        yield
    except Stopped:
        raise LimitError("the time limit came before it was settled whether there is a solution") from None
