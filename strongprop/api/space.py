"""`Space`: all solutions of a network, to count, sample and optimise over."""

from __future__ import annotations

import operator
import random
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any, overload

import numpy as np

from ..compilation.compiling import compile_model
from ..ddnnf.costs import Costs, cheapest, costs_of
from ..ddnnf.counts import Choices, Counts
from ..ddnnf.projection import project
from ..errors import InputError
from ..limits import Clock, Limits, Memory
from ..model.domain import Domain
from ..model.network import Network, model_of
from ..progress import ProgressCallback
from ..reporting.text import large_number
from ..search.run import as_dicts

Solution = dict[Any, Any]

_BATCH_CELLS = 1 << 19


class _OutOfRange(InputError, IndexError):
    pass


@dataclass(frozen=True)
class Best:
    """What `Space.best` returns."""

    solution: Solution
    cost: Any


class Space:
    """Every solution of a network, compiled once into a decision diagram. Each query is a pass over it.

    The solutions have an order, which is the same on any machine: `space[i]` is the one with index i.
    Later changes to the network do not reach it.
    """

    def __init__(
        self,
        net: Network,
        time_limit: float | None = None,
        *,
        limits: Limits | None = None,
        progress: ProgressCallback | None = None,
    ) -> None:
        clock, model = Clock(time_limit), model_of(net).copy()
        self._diagram = compile_model(model, clock, limits, progress)
        self._model, self._limits = model, limits or Limits()
        self._variables = {
            name: (x, model.domains[x]) for name, x in model.index.items() if x not in model.auxiliary
        }

    def __repr__(self) -> str:
        return f"<Space of {large_number(self.count())} solutions over {len(self._variables):,} variables>"

    def __bool__(self) -> bool:
        return self._diagram.root != 0

    def __iter__(self) -> Iterator[Solution]:
        start, size, total = 0, 16, self.count()
        while start < total:
            yield from self._solutions(range(start, min(start + size, total)))
            start, size = start + size, max(size, min(4 * size, _BATCH_CELLS // (1 + len(self._variables))))

    def __contains__(self, solution: object) -> bool:
        try:
            return bool(self._diagram.agrees(self._whole(solution))[self._diagram.root])
        except InputError:
            return False

    @overload
    def __getitem__(self, index: int) -> Solution: ...
    @overload
    def __getitem__(self, index: slice) -> list[Solution]: ...
    def __getitem__(self, index: int | slice) -> Solution | list[Solution]:
        total = self.count()
        if isinstance(index, slice):
            chosen = range(total)[index]
            self._require_room((chosen[-1] - chosen[0]) // chosen.step + 1 if chosen else 0, "slice")
            return self._solutions(chosen)
        if not -total <= (index := _whole_number(index, "an index")) < total:
            raise _OutOfRange(
                f"no solution has the index {large_number(index)}: there are {large_number(total)}"
            )
        return self._solutions([index % total])[0]

    def index(self, solution: Mapping[Any, Any]) -> int:
        """The i for which `space[i]` is this solution."""
        if (index := self._counts.index(self._whole(solution))) is None:
            raise InputError("that assignment is not a solution in this space")
        return index

    def count(self) -> int:
        return self._counts.total

    def counts(self, name: Hashable) -> list[tuple[Any, int]]:
        """Each value that is in some solution, in the order given, with how many it is in."""
        x, domain = self._variable(name)
        return [(domain.values[a], count) for a, count in sorted(self._counts.by_value(x).items())]

    def domain(self, name: Hashable) -> list[Any]:
        """The values that are in some solution, in the order given."""
        x, domain = self._variable(name)
        return self._diagram.values(x, domain.values)

    def given(self, choices: Mapping[Any, Any]) -> Space:
        """The solutions that have these values, which may be none. Nothing is compiled again."""
        other = object.__new__(type(self))
        other._model, other._limits, other._variables = self._model, self._limits, self._variables
        other._diagram = self._diagram.given([self._positions(*each) for each in _items(choices, "choices")])
        return other

    def sample(self, k: int, seed: int | None = None, replace: bool = False) -> list[Solution]:
        """k solutions, exactly uniform; different ones, unless `replace`. One seed gives one result."""
        k, total = _whole_number(k, "the size of a sample"), self.count()
        if k < 0:
            raise InputError(f"the size of a sample must be 0 or more, not {k}")
        if k > total and not (replace and total):
            advice = "; pass replace=True to allow repeats" if total else ""
            raise InputError(f"cannot sample {large_number(k)} from {large_number(total)} solutions{advice}")
        self._require_room(k, "sample")
        rng = random.Random(seed if seed is None or isinstance(seed, str) else _whole_number(seed, "a seed"))
        return self._solutions(
            [rng.randrange(total) for _ in range(k)] if replace else _distinct(rng, total, k)
        )

    def best(
        self, costs: Mapping[Any, Mapping[Any, Any]] | None = None, maximize: bool = False
    ) -> Best | None:
        """The solution with the least total cost, or the greatest; None if there is no solution.

        `costs` is `{name: {value: cost}}`, and what it leaves out costs nothing. None stands for the
        network's objective, which is also maximised if the network says so.
        """
        model, objective = self._model, self._model.objective
        if costs is not None:
            by_position = self._by_position(costs)
        elif objective is not None:
            by_position, maximize = costs_of(model, objective), maximize or objective.maximize
        else:
            raise InputError("the network has no objective, so give the costs as {name: {value: cost}}")
        if not self:
            return None
        row, cost = cheapest(self._diagram, model, by_position, maximize)
        return Best(as_dicts(model, np.array([row], dtype=np.int32))[0], cost)

    def project(self, names: Iterable[Hashable]) -> list[tuple[Any, ...]]:
        """The distinct tuples that the solutions have on these variables, in the order of their values."""
        if not isinstance(names, Iterable):
            raise InputError(f"the names must be a sequence, not {type(names).__name__}")
        columns = [self._variable(name) for name in names]
        strides, codes, stride = {}, {}, 1
        for x, domain in reversed(
            dict(columns).items()
        ):  # a tuple is a number, with a digit for each variable
            firsts = range(domain.size) if domain.integers is not None else _first_alike(domain)
            strides[x], codes[x] = stride, [stride * a for a in firsts]
            stride *= domain.size
        found = project(self._diagram, codes, Memory(self._limits.memory))
        cells = [[d.values[code // strides[x] % d.size] for code in found] for x, d in columns]
        return list(zip(*cells)) if columns else [()] * len(found)

    @cached_property
    def _counts(self) -> Counts:
        return Counts(self._diagram, self._model)

    def _solutions(self, indices: Sequence[int]) -> list[Solution]:
        return as_dicts(self._model, self._counts.rows(indices)) if indices else []

    def _require_room(self, solutions: int, kind: str) -> None:
        size = min(solutions * (200 + 12 * len(self._variables)), 2**80)
        Memory(self._limits.memory).require(size, f"that {kind}", f"take a smaller {kind}")

    def _variable(self, name: Hashable) -> tuple[int, Domain]:
        try:
            return self._variables[name]
        except (KeyError, TypeError):
            raise InputError(f"unknown variable {name!r}") from None

    def _positions(self, name: Hashable, value: Any) -> tuple[int, Sequence[int]]:
        x, domain = self._variable(name)
        if not (positions := domain.positions_of(value)):
            raise InputError(f"{value!r} is not in the domain of {name!r}")
        return x, _alike(domain, positions, value)

    def _whole(self, solution: object) -> Choices:
        choices = [self._positions(*each) for each in _items(solution, "a solution")]
        if len(choices) < len(self._variables):
            missing = next(name for name in self._variables if name not in solution)  # type: ignore[operator]
            raise InputError(f"the solution has no value for {missing!r}")
        return choices

    def _by_position(self, costs: Mapping[Any, Mapping[Any, Any]]) -> Costs:
        by_position: dict[int, list[Any]] = {}
        for name, by_value in _items(costs, "costs"):
            x, domain = self._variable(name)
            by_position[x] = [0] * domain.size
            for value, given in _items(by_value, f"the costs of {name!r}"):
                cost = given.item() if isinstance(given, np.generic) else given
                if not isinstance(cost, Real | Decimal) or cost != cost:
                    raise InputError(f"the cost of {name!r} = {value!r} is {cost!r}, not a number")
                for a in domain.positions_of(value) or self._positions(name, value)[1]:
                    by_position[x][a] = cost
        kinds = {type(cost) for each in by_position.values() for cost in each} - {int, bool}
        if Decimal in kinds and len(kinds) > 1:
            raise InputError("the costs mix Decimal with floats or fractions, which cannot be added")
        return by_position


def _items(mapping: Any, role: str) -> Iterable[tuple[Any, Any]]:
    if not hasattr(mapping, "items"):
        raise InputError(f"{role} must be a dict, not {type(mapping).__name__}")
    return mapping.items()  # type: ignore[no-any-return]


def _whole_number(value: Any, role: str) -> int:
    try:
        return operator.index(value)
    except TypeError:
        raise InputError(f"{role} must be a whole number, not {value!r}") from None


def _alike(domain: Domain, positions: Sequence[int], value: Any) -> Sequence[int]:
    """Of equal values, such as 1, True and 1.0, those of the same type."""
    if len(positions) == 1:
        return positions
    return [a for a in positions if type(domain.values[a]) is type(value)] or positions


def _first_alike(domain: Domain) -> list[int]:
    return [_alike(domain, domain.positions_of(value), value)[0] for value in domain.values]


def _distinct(rng: random.Random, total: int, k: int) -> list[int]:
    """The first k of a shuffled range. `random.sample` cannot take a range this long."""
    moved: dict[int, int] = {}
    drawn = []
    for i in range(k):
        j = rng.randrange(i, total)
        drawn.append(moved.get(j, j))
        moved[j] = moved.get(i, i)
    return drawn
