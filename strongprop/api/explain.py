"""Why a network has no solution, or why a value is in none."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ..errors import InputError, LimitError
from ..limits import Clock, Stopped
from ..model.indexed import Model
from ..model.network import Network, model_of, variable_index
from ..mus.hosts import InstalledHost
from ..mus.provers import Host, OwnSearch, Panel, Question
from ..mus.shrinking import shrink
from ..reporting.text import printable

NOT_GIVEN: Any = object()


class Explanation(list[Any]):
    """A list of constraints that have no solution together."""

    def __init__(
        self, constraints: Iterable[Any] = (), minimal: bool = True, lines: Iterable[str] = ()
    ) -> None:
        super().__init__(constraints)
        self.minimal = minimal
        """False when the time limit stopped the shrinking, so that some members may be needless."""
        self._lines = list(lines)

    @property
    def constraints(self) -> list[Any]:
        return list(self)

    def __str__(self) -> str:
        if not self:
            return "The domains alone rule it out."
        head = (
            "This constraint rules it out:"
            if len(self) == 1
            else f"These {len(self)} constraints together rule it out:"
        )
        tail = (
            [] if self.minimal else ["The time limit stopped the shrinking, so the set may not be minimal."]
        )
        return "\n".join([head, *(f"  {printable(line)}" for line in self._lines), *tail])


def explain(
    net: Network, name: Hashable = NOT_GIVEN, value: Any = NOT_GIVEN, time_limit: float | None = None
) -> Explanation | None:
    """The positions of a minimal set of constraints with no solution, or with none that gives `name`
    this value. None if there is such a solution."""
    clock, model = Clock(time_limit), model_of(net)
    groups = [(position,) for position in range(len(model.constraints))]
    found = Conflicts(model, groups, clock, name, value).minimal()
    if found is None:
        return None
    positions, minimal = found
    return Explanation(positions, minimal, (f"{c}: {describe(model, c)}" for c in positions))


def describe(model: Model, position: int) -> str:
    constraint = model.constraints[position]
    kind = {"AllDifferent": "all-different"}.get(name := type(constraint).__name__, name.lower())
    return f"{kind} on {', '.join(str(model.names[x]) for x in constraint.stated) or 'no variable'}"


class Conflicts:
    """Searches among groups of constraints, each of which is one constraint in the user's terms."""

    def __init__(
        self,
        model: Model,
        groups: Sequence[Sequence[int]],
        clock: Clock,
        name: Hashable = NOT_GIVEN,
        value: Any = NOT_GIVEN,
        is_exact: Callable[[Sequence[int]], bool] = lambda chosen: True,
    ) -> None:
        if (name is NOT_GIVEN) != (value is NOT_GIVEN):
            raise InputError("give both a name and a value, or neither")
        self._question = Question(model.copy(), groups, [], clock, is_exact)
        self._suspects: Counter[int] = Counter()
        if name is not NOT_GIVEN:
            x = variable_index(model, name)
            positions = model.domains[x].positions_of(value)
            if not positions:
                raise InputError(f"{value!r} is not in the domain of {name!r}")
            self._question.given.append(len(model.constraints))
            self._question.model.restrict(x, positions)
            self._suspects[x] = 2**40

    def minimal(self, host: Host | None = None) -> tuple[list[int], bool] | None:
        """Some groups, and whether they are known to be minimal. None if there is a solution.

        An adapter passes its own `host` if that knows the groups better than the model does.
        """
        question = self._question
        if not all(domain.size for domain in question.model.domains):
            return [], True
        own = OwnSearch(question)
        panel = Panel(own, host or InstalledHost(question), question.clock)
        with settled_in_time():
            core = panel.settle(range(len(question.groups))).core
        if core is None:
            return None
        self._suspects.update(own.failures())
        needed, minimal = shrink(question, panel, core, self._suspects)
        return sorted(needed), minimal


@contextmanager
def settled_in_time() -> Iterator[None]:
    """For all the work that comes before there is any answer to give."""
    try:
        yield
    except Stopped:
        raise LimitError("the time limit came before it was settled whether there is a solution") from None
