"""A filtered model's dead and forced options, with a reason for each, and its number of solutions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from ..errors import LimitError
from ..limits import Clock, Limits, Stopped
from ..model.indexed import Model
from ..model.network import network_of
from ..mus.implications import Antecedent, ImplicationGraph
from ..params import PAGE
from ..reporting.figures import FixedOption, Options
from ..reporting.wording import constraint_lines, is_feature
from .explain import Conflicts, singletons
from .solve import count

_Removed = tuple[int, int]  # a variable, and a position that filtering took from it


def options_of(model: Model, domains: Sequence[Sequence[int]], is_exact: bool, seconds: float) -> Options:
    """For the report's page. The count gets half of the time at most, and the reasons get the rest.

    `domains` has the positions that are left; `is_exact` says that each is in a solution.
    """
    clock, shown = Clock(seconds), [x for x in range(len(model.names)) if x not in model.auxiliary]
    are_features = all(is_feature(model, x) for x in shown)
    if not all(domains):
        return Options(len(shown), are_features, is_exact, 0, conflict=_conflict(model, clock))
    removed = list(islice(_removed(model, domains, shown), PAGE.most_options + 1))
    is_cut, removed = len(removed) > PAGE.most_options, removed[: PAGE.most_options]
    total = None
    with suppress(LimitError):
        total = count(network_of(model), time_limit=clock.remaining / 2)
    reasons = _Reasons(model, domains, removed, clock)
    dead: list[FixedOption] = []
    forced: list[FixedOption] = []
    for x, a in removed:
        is_forced = is_feature(model, x) and not model.domains[x].values[a]
        (forced if is_forced else dead).append(reasons.option(x, a))
    for x in shown:
        if len(domains[x]) == 1 < model.domains[x].size and not is_feature(model, x):
            forced.append(FixedOption(_label(model, x, domains[x][0]), ["every other value is dead"]))
    return Options(len(shown), are_features, is_exact and not is_cut, total, dead, forced)


def _removed(model: Model, domains: Sequence[Sequence[int]], shown: list[int]) -> Iterator[_Removed]:
    for x in shown:
        if len(domains[x]) < model.domains[x].size:
            left = domains[x] if isinstance(domains[x], range) else set(domains[x])
            yield from ((x, a) for a in range(model.domains[x].size) if a not in left)


def _label(model: Model, x: int, a: int) -> str:
    return str(model.names[x]) if is_feature(model, x) else f"{model.names[x]} = {model.domains[x].values[a]}"


def _conflict(model: Model, clock: Clock) -> list[str]:
    with suppress(LimitError):
        if found := Conflicts(model, singletons(range(len(model.constraints))), clock).minimal():
            return constraint_lines(model, found[0])
    return []


class _Reasons:
    """Finds as many as the clock allows.

    Among clauses, a reason is one step from other dead and forced options, which is short to read and quick
    to find. Any other is a minimal set of constraints.
    """

    def __init__(
        self, model: Model, domains: Sequence[Sequence[int]], removed: list[_Removed], clock: Clock
    ) -> None:
        self._model, self._domains = model, domains
        self._found: dict[_Removed, Antecedent] = {}
        if removed:
            with suppress(Stopped, LimitError):
                self._find(removed, clock)

    def option(self, x: int, a: int) -> FixedOption:
        model, reason = self._model, self._found.get((x, a), Antecedent())
        premises = [self._premise(y) for y in sorted(reason.premises)]
        return FixedOption(_label(model, x, a), constraint_lines(model, sorted(reason.constraints)), premises)

    def _premise(self, x: int) -> tuple[str, bool]:
        """The label of the dead or forced option that a variable of two values has, and which it is."""
        model, left = self._model, self._domains[x][0]
        if is_feature(model, x) and model.domains[x].values[left]:
            return _label(model, x, left), True
        return _label(model, x, 1 - left), False

    def _find(self, removed: list[_Removed], clock: Clock) -> None:
        model, everything = self._model, range(len(self._model.constraints))
        if binary := [(x, a) for x, a in removed if model.domains[x].size == 2]:
            for x, a, reason in ImplicationGraph(model, everything, clock, Limits()).rule_out(binary, clock):
                self._found[x, a] = reason
        groups = singletons(everything)
        for x, a in (each for each in removed if each not in self._found):
            clock.check()
            if found := Conflicts(model, groups, clock, within=[(x, [a])]).minimal():
                self._found[x, a] = Antecedent(found[0])
