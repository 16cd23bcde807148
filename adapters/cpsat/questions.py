"""`count`, `solutions` and `sample`: questions about all the solutions of a CP-SAT model.

Each takes the assumptions as facts, and ignores the objective, the hints and the search strategy.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from operator import itemgetter
from typing import TYPE_CHECKING, Any, ClassVar

from ortools.sat.python import cp_model

from strongprop.api.listing import Listing
from strongprop.errors import InputError, LimitError
from strongprop.limits import Clock

from . import host, interrupts, wire
from .enumeration import distinct_rows
from .translation import Translation
from .variables import label, size_of

if TYPE_CHECKING:
    from strongprop import Space

_COMPILING_SECONDS = 5  # for a projection, which CP-SAT can also find, tuple by tuple
_TUPLES_AT_ONCE = 300_000


class Solution(dict[str, int]):
    """Values by name. A variable of the model works as a key too."""

    __slots__ = ()
    _labels: ClassVar[Sequence[str]] = ()

    def _name(self, key: Any) -> Any:
        if isinstance(key, cp_model.IntVar):
            return self._labels[key.index] if key.index < len(self._labels) else None
        return key

    def __missing__(self, key: object) -> int:
        if (value := dict.get(self, self._name(key))) is None:
            raise KeyError(key)
        return value

    if not issubclass(cp_model.IntVar, Hashable):  # in 9.12, where a dict would refuse the key at once
        __getitem__ = __missing__

    def __contains__(self, key: object) -> bool:
        return super().__contains__(self._name(key))

    def get(self, key: object, default: Any = None, /) -> Any:
        return super().get(self._name(key), default)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self._labels, dict(self))


def _kind_of_solution(labels: Sequence[str]) -> type[Solution]:
    """The labels are kept in a class, so that a solution is no larger than its dict."""
    return type("Solution", (Solution,), {"__slots__": (), "_labels": labels})


def _restored(labels: Sequence[str], values: dict[str, int]) -> Solution:
    return _kind_of_solution(labels)(values)


def count(
    model: cp_model.CpModel,
    variables: Iterable[cp_model.IntVar] | None = None,
    *,
    time_limit: float | None = None,
) -> int:
    """The exact number of solutions, or of distinct ones over some variables.

    At the time limit it raises `LimitError`.
    """
    whole = _Whole(model, Clock(time_limit))
    chosen = whole.indices_of(variables)
    if whole.obstacle is None and len(chosen) == len(whole.labels):
        sizes = (size_of(whole.proto.variables[index].domain) for index in whole.loose)
        return whole.listing.count() * math.prod(sizes)
    return sum(1 for _ in whole.rows(chosen))


def solutions(
    model: cp_model.CpModel, variables: Iterable[cp_model.IntVar] | None = None
) -> Iterator[Solution]:
    """Each solution once, lazily; with `variables`, each distinct solution over just those."""
    whole = _Whole(model, Clock())
    chosen = whole.indices_of(variables)
    keys = [whole.labels[index] for index in chosen]
    if whole.obstacle is None and not whole.loose and len(chosen) == len(whole.labels):
        batches = map(whole.listing.dicts, whole.listing.in_turn())
        return (solution for batch in batches for solution in whole.completed(batch, keys))
    return (whole.solution(zip(keys, row)) for row in whole.rows(chosen))


def sample(
    model: cp_model.CpModel,
    k: int,
    seed: int | None = None,
    *,
    replace: bool = False,
    time_limit: float | None = None,
) -> list[Solution]:
    """k solutions, exactly uniform; different ones, unless `replace`. One seed gives one result."""
    whole = _Whole(model, Clock(time_limit))
    if whole.obstacle is not None:
        raise InputError(f"cannot sample uniformly: the engine does not read {whole.obstacle}")
    if whole.loose:
        raise InputError(f"cannot sample uniformly: {whole.labels[whole.loose[0]]!r} has too many values")
    return list(whole.completed(whole.listing.space().sample(k, seed, replace), whole.labels))


class _Whole:
    """A model as it is now, with as much of it as the engine reads."""

    def __init__(self, model: cp_model.CpModel, clock: Clock) -> None:
        host.require_model(model)
        interrupts.restore()
        if problem := model.validate():
            raise InputError(f"the model is invalid: {problem}")
        self._user_model, self._model, self._clock = model, model.clone(), clock
        self.proto = proto = wire.read(model)
        labels: dict[str, None] = {}
        for index, variable in enumerate(proto.variables):
            labels[label(variable.name, index, labels)] = None
        self.labels = list(labels)
        self.solution = _kind_of_solution(self.labels)
        self._translation = translation = Translation(proto)
        self._translate()
        ours, variables = translation.model, translation.variables
        ours.names = [
            self.labels[variables.index_of[x]] if x in variables.index_of else x
            for x in range(len(ours.names))
        ]
        ours.index, ours.objective = {name: x for x, name in enumerate(ours.names)}, None
        self.listing = Listing(ours, "auto", clock)
        # A variable that is too large for the engine is either a sum of others, or in no constraint it read.
        vast = sorted(set(range(len(labels))).difference(variables.index_of.values()))
        self.loose = [index for index in vast if variables.is_vast(index)]
        self._sums = {self.labels[i]: variables.at(i) for i in vast if not variables.is_vast(i)}
        self.obstacle = self._first_unread()

    def indices_of(self, variables: Iterable[cp_model.IntVar] | None) -> list[int]:
        if variables is None:
            return list(range(len(self.labels)))
        if isinstance(variables, str | cp_model.IntVar) or not isinstance(variables, Iterable):
            raise InputError(f"variables must be a list of the model's variables, not {variables!r}")
        return list(dict.fromkeys(host.index_of(self._user_model, variable) for variable in variables))

    def completed(self, found: list[dict[Any, int]], keys: list[str]) -> Iterator[Solution]:
        """The engine's solutions, with every variable, in the order of the keys."""
        if not found or list(found[0]) == keys:
            return map(self.solution, found)
        names = self._translation.model.names
        for values in found:
            for name, total in self._sums.items():
                values[name] = total.offset + sum(k * values[names[x]] for x, k in total.terms)
        return (self.solution({name: values[name] for name in keys}) for values in found)

    def rows(self, chosen: Sequence[int]) -> Iterator[Sequence[int]]:
        names, space = [self.labels[index] for index in chosen], None
        if self.obstacle is None and all(name in self._translation.model.index for name in names):
            with suppress(LimitError):
                patience = Clock(min(_COMPILING_SECONDS, self._clock.remaining))
                space = Listing(self._translation.model, "auto", patience).space()
        if space is None:
            yield from distinct_rows(self._model, self.proto, chosen, self._clock)
        else:
            yield from _projection(space, names, self._clock)

    def _translate(self) -> None:
        translation, proto = self._translation, self.proto
        everything = range(len(proto.constraints))
        translation.take_in_vast_variables(everything)
        for index in range(len(proto.variables)):
            if not translation.variables.is_vast(index):
                translation.variables.at(index)
        translation.read(everything, lambda: _in_time(self._clock))
        if proto.objective.domain:  # which is a constraint
            translation.read_objective()
        for x, value in map(translation.variables.switch, proto.assumptions):
            translation.model.add_tables([(x,)], [(value,)])

    def _first_unread(self) -> str | None:
        for index, constraint in enumerate(self.proto.constraints):
            if index not in self._translation.positions:
                # An interval says less to the user than the constraint that it is made for.
                users = (
                    (i, c) for i, c in enumerate(self.proto.constraints) if wire.kind_of(c) in _ON_INTERVALS
                )
                if constraint.HasField("interval"):
                    index, constraint = next(users, (index, constraint))
                kind = wire.kind_of(constraint)
                cause = ", whose numbers or domains are too large" if Translation.knows(kind) else ""
                return f"constraint {constraint.name or index!r} ({kind}){cause}"
        return None if self._translation.is_exact else "the domain of the objective"


_ON_INTERVALS = ("no_overlap", "no_overlap_2d", "cumulative")


def _in_time(clock: Clock) -> bool:
    if not clock.remaining:
        raise LimitError(f"stopped after {clock.elapsed:.1f} s: the time limit came")
    return True


def _projection(space: Space, names: Sequence[str], clock: Clock) -> Iterator[tuple[int, ...]]:
    """A part at a time, so that a vast projection needs no more memory than a small one."""
    pending: list[Iterator[Space]] = [iter([space])]
    while pending and _in_time(clock):
        if (part := next(pending[-1], None)) is None:
            pending.pop()
            continue
        domains = {name: part.domain(name) for name in names}
        tuples = math.prod(map(len, domains.values()))
        if len(names) > 1 and part.count() <= min(tuples, _TUPLES_AT_ONCE):
            yield from dict.fromkeys(map(itemgetter(*names), part))
        elif tuples <= _TUPLES_AT_ONCE:
            yield from part.project(names)
        else:
            name = next(name for name in names if len(domains[name]) > 1)
            pending.append(map(part.given, [{name: value} for value in domains[name]]))
