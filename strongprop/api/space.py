"""`Space`: all solutions of a network, to count, sample and optimise over."""

from __future__ import annotations

import operator
import random
import sys
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from numbers import Real
from typing import Any, Self, overload

import numpy as np

from ..compilation.compiling import compile_model, compile_within, simplified_engine, valid_limits
from ..ddnnf import projection, storage
from ..ddnnf.costs import Costs, costs_of, in_order_of_cost
from ..ddnnf.counts import Choices, Counts
from ..ddnnf.storage import MAGIC as MAGIC
from ..errors import InputError, LimitError
from ..kernel import Diagram
from ..limits import Clock, Limits, Memory, Stopped, memory_guard
from ..model.constraints import Objective
from ..model.domain import Domain
from ..model.indexed import Model
from ..model.network import Network, model_to_search
from ..params import DDNNF
from ..progress import ProgressCallback
from ..reporting.text import large_number
from ..search.run import as_dicts

Solution = dict[Any, Any]
CostTable = Mapping[Any, Mapping[Any, Any]]

_EVERY_VARIABLE = object()  # None may be a name
_BYTES_PER_INT = 40  # in a list
_BYTES_PER_DRAW = 200  # beside its solution: its index, and its place in the shuffle or the heap
_CELLS_PER_DRAW = 16  # that take as long to write as a draw takes
_LARGEST_EXPONENT = 10_000  # of a Decimal cost, since an exact sum has as many digits


class _OutOfRange(InputError, IndexError):
    """An IndexError, as any sequence raises."""


@dataclass(frozen=True)
class Best:
    """What `Space.best` returns, and `Space.cheapest` lists.

    Attributes:
        solution: A value for each variable, by name.
        cost: The sum of those values' costs.
    """

    solution: Solution
    cost: Any


class Space:
    """Every solution of a network, compiled once into a decision-DNNF. Each query is a pass over it.

    The solutions have an order, which is the same on any machine. `space[i]` is the one with index i, and
    slices, iteration and `solution in space` work as on a list. An empty space is false.

    Args:
        net: Any network. Later changes to it do not reach the space.
        time_limit: Seconds for compiling, or None for no limit.
        limits: Its `memory` bounds the compilation, and each query afterwards.
        progress: Called about ten times a second while it compiles.

    Raises:
        InputError: An argument is not valid.
        LimitError: The time or the memory ran out. The message says how far it got.

    Example:
        >>> import strongprop as sp
        >>> net = sp.Network()
        >>> net.add_variable("size", ["S", "L"])
        >>> net.add_variable("colour", ["red", "blue"])
        >>> _ = net.add_table(["size", "colour"], [("L", "red")], allowed=False)
        >>> space = sp.Space(net)
        >>> space
        <Space of 3 solutions over 2 variables>
        >>> {"size": "L", "colour": "red"} in space
        False
    """

    def __init__(
        self,
        net: Network,
        time_limit: float | None = None,
        *,
        limits: Limits | None = None,
        progress: ProgressCallback | None = None,
    ) -> None:
        clock, model = Clock(time_limit), model_to_search(net).copy()
        self._hold(model, compile_model(model, clock, limits, progress), limits)

    def __repr__(self) -> str:
        return f"<Space of {large_number(self.count())} solutions over {len(self._variables):,} variables>"

    def __bool__(self) -> bool:
        return self._diagram.root != 0

    def __iter__(self) -> Iterator[Solution]:
        start, size, total = 0, 1, self.count()
        while start < total:
            yield from self[start : start + size]
            start, size = start + size, min(4 * size, self._batch_size)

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
        with _limited("listing", None) as clock:
            if isinstance(index, slice):
                chosen = range(total)[index]
                self._require_room((chosen[-1] - chosen[0]) // chosen.step + 1 if chosen else 0, "slice")
                return self._solutions(iter(chosen), clock)
            if not -total <= (index := _whole_number(index, "an index")) < total:
                raise _OutOfRange(
                    f"no solution has the index {large_number(index)}: there are {large_number(total)}"
                )
            self._require_room(1, "solution")
            return self._solutions(iter([index % total]), clock)[0]

    @property
    def variables(self) -> list[Any]:
        """The names, in the order they were added."""
        return list(self._variables)

    def count(self, *, time_limit: float | None = None) -> int:
        """Count the solutions. There is no `len`, which Python limits to 63 bits.

        Args:
            time_limit: Seconds, or None for no limit.

        Returns:
            The exact number.

        Raises:
            LimitError: The time or the memory ran out.

        Example:
            >>> import strongprop as sp
            >>> net = sp.Network()
            >>> for x in range(70):
            ...     net.add_variable(x, [False, True])
            >>> sp.Space(net).count() == 2**70
            True
        """
        with _limited("counting", time_limit) as clock:
            return self._counted(clock).total

    @overload
    def counts(self, *, time_limit: float | None = None) -> dict[Any, list[tuple[Any, int]]]: ...
    @overload
    def counts(self, name: Hashable, *, time_limit: float | None = None) -> list[tuple[Any, int]]: ...
    def counts(self, name: Hashable = _EVERY_VARIABLE, *, time_limit: float | None = None) -> Any:
        """Count the solutions that have each value, of one variable or of all in one pass.

        Args:
            name: The variable. Leave it out for all of them.
            time_limit: Seconds, or None for no limit.

        Returns:
            A `(value, solutions)` pair for each value that is in some solution, in the order given. For all
            variables, a dict of such lists by name.

        Raises:
            InputError: There is no such variable.
            LimitError: The time or the memory ran out.

        Example:
            >>> import strongprop as sp
            >>> net = sp.Network()
            >>> net.add_variable("x", [1, 2])
            >>> net.add_variable("y", [1, 2, 3])
            >>> _ = net.add_linear(["x", "y"], [1, 1], upper=3)
            >>> sp.Space(net).counts()
            {'x': [(1, 2), (2, 1)], 'y': [(1, 2), (2, 1)]}
        """
        wanted = self._variables if name is _EVERY_VARIABLE else {None: self._variable(name)}
        with _limited("counting", time_limit) as clock:
            totals = self._counted(clock).by_value([x for x, _ in wanted.values()], clock, self._memory())
            lists = {
                each: [(domain.values[a], count) for a, count in sorted(totals[x].items())]
                for each, (x, domain) in wanted.items()
            }
        return lists if name is _EVERY_VARIABLE else lists[None]

    def domain(self, name: Hashable) -> list[Any]:
        """List a variable's values that are in some solution.

        Args:
            name: The variable.

        Returns:
            Those values, in the order given.

        Raises:
            InputError: There is no such variable.

        Example:
            >>> import strongprop as sp
            >>> net = sp.Network()
            >>> net.add_variable("x", range(5))
            >>> _ = net.add_linear(["x"], [1], lower=3)
            >>> sp.Space(net).domain("x")
            [3, 4]
        """
        x, domain = self._variable(name)
        try:
            return self._diagram.values(x, domain.values)
        except MemoryError:
            with memory_guard():  # only now, since entering it takes longer than the query
                raise

    @memory_guard()
    def domains(self) -> dict[Any, list[Any]]:
        """List the values that are in some solution, for every variable.

        Returns:
            What `domain` gives, by name.

        Example:
            >>> import strongprop as sp
            >>> net = sp.Network()
            >>> net.add_variable("x", range(5))
            >>> _ = net.add_linear(["x"], [1], lower=3)
            >>> sp.Space(net).domains()
            {'x': [3, 4]}
        """
        return {name: self._diagram.values(x, domain.values) for name, (x, domain) in self._variables.items()}

    def given(self, choices: Mapping[Any, Any]) -> Space:
        """Keep the solutions that have these values. Nothing is compiled again.

        Args:
            choices: A value for each of some variables, by name.

        Returns:
            Another space, which may be empty. This one is unchanged.

        Raises:
            InputError: A name is unknown, or a value is not in its variable's domain.

        Example:
            >>> import strongprop as sp
            >>> net = sp.Network()
            >>> net.add_variable("x", range(3))
            >>> net.add_variable("y", range(3))
            >>> _ = net.add_all_different(["x", "y"])
            >>> sp.Space(net).given({"x": 1}).domain("y")
            [0, 2]
        """
        return self._restricted([self._positions(*each) for each in _items(choices, "choices")])

    def index(self, solution: Mapping[Any, Any]) -> int:
        """Find a solution's place in the order.

        Args:
            solution: A value for every variable, by name.

        Returns:
            The i for which `space[i]` is this solution.

        Raises:
            InputError: It is not a solution in this space.

        Example:
            >>> import strongprop as sp
            >>> net = sp.Network()
            >>> net.add_variable("x", "abc")
            >>> sp.Space(net).index({"x": "c"})
            2
        """
        with _limited("counting", None) as clock:
            if (index := self._counted(clock).index(self._whole(solution))) is None:
                raise InputError("that assignment is not a solution in this space")
        return index

    def sample(
        self, k: int, seed: int | None = None, replace: bool = False, *, time_limit: float | None = None
    ) -> list[Solution]:
        """Draw solutions at random, exactly uniformly.

        Args:
            k: How many.
            seed: One seed gives one sample on any machine. None gives a new one each time.
            replace: Whether a solution may be drawn again.
            time_limit: Seconds, or None for no limit.

        Returns:
            k dicts, each with a value for every variable.

        Raises:
            InputError: k is negative, or there are too few solutions.
            LimitError: The time ran out, or the sample would not fit the memory limit.

        Example:
            >>> import strongprop as sp
            >>> net = sp.Network()
            >>> net.add_variable("x", range(100))
            >>> sp.Space(net).sample(2, seed=1)
            [{'x': 17}, {'x': 73}]
        """
        k = _size(k, "the size of a sample")
        rng = random.Random(seed if seed is None or isinstance(seed, str) else _whole_number(seed, "a seed"))
        with _limited("sampling", time_limit) as clock:
            total = self._counted(clock).total
            if k > total and not (replace and total):
                advice = "; pass replace=True to allow repeats" if total else ""
                sizes = f"{large_number(k)} from {large_number(total)}"
                raise InputError(f"cannot sample {sizes} solutions{advice}")
            self._require_room(k, "sample")
            draws = (rng.randrange(total) for _ in range(k)) if replace else _distinct(rng, total, k)
            return self._solutions(draws, clock)

    def best(
        self, costs: CostTable | None = None, maximize: bool = False, *, time_limit: float | None = None
    ) -> Best | None:
        """Find the solution with the least total cost, or the greatest.

        Args:
            costs: `{name: {value: cost}}`, where what is left out costs nothing. Integers, `Decimal` and
                `Fraction` are summed exactly. None stands for the network's objective.
            maximize: Seek the greatest. An objective is also maximised if the network says so.
            time_limit: Seconds, or None for no limit.

        Returns:
            The `solution` and its `cost`, or None if the space is empty.

        Raises:
            InputError: A name, a value or a cost is not valid, or there are no costs and no objective.
            LimitError: The time or the memory ran out.

        Example:
            >>> import strongprop as sp
            >>> net = sp.Network()
            >>> net.add_variable("seat", ["cloth", "leather"])
            >>> sp.Space(net).best({"seat": {"cloth": 100, "leather": 900}})
            Best(solution={'seat': 'cloth'}, cost=100)
        """
        return next(iter(self.cheapest(1, costs, maximize, time_limit=time_limit)), None)

    def cheapest(
        self,
        k: int,
        costs: CostTable | None = None,
        maximize: bool = False,
        *,
        time_limit: float | None = None,
    ) -> list[Best]:
        """Find the k solutions with the least total cost, or the greatest.

        Args:
            k: How many at most.
            costs: As for `best`.
            maximize: As for `best`.
            time_limit: Seconds, or None for no limit.

        Returns:
            Different solutions, each with its cost, the best first. Fewer than k only if there are no more.

        Raises:
            InputError: k is negative, or the costs are not valid for `best`.
            LimitError: The time ran out, or the answer would not fit the memory limit.

        Example:
            >>> import strongprop as sp
            >>> net = sp.Network()
            >>> net.add_variable("x", range(5))
            >>> net.set_objective(["x"], [10], maximize=True)
            >>> [best.cost for best in sp.Space(net).cheapest(3)]
            [40, 30, 20]
        """
        k, model, objective = _size(k, "the number of solutions"), self._model, self._model.objective
        with _limited("optimising", time_limit) as clock:
            if costs is not None:
                by_position = self._by_position(costs)
            elif objective is not None:
                by_position, maximize = costs_of(model, objective), maximize or objective.maximize
            else:
                raise InputError("the network has no objective, so give the costs as {name: {value: cost}}")
            if not (k := min(k, self._counted(clock).total if k > 1 else bool(self))):
                return []
            self._require_room(3 * k, "list")  # with two waiting in the heap for each
            rows, totals = np.empty((k, len(model.domains)), dtype=np.int32), []
            ranked = in_order_of_cost(self._diagram, model, by_position, maximize, k)
            for row, (positions, total) in zip(rows, ranked):
                clock.check()
                row[:] = positions
                totals.append(total)
            found = list(map(Best, as_dicts(model, rows), totals))
        if any(isinstance(total, float) for total in totals):  # summed in another order, they round otherwise
            found.sort(key=lambda best: best.cost, reverse=bool(maximize))
        return found

    def project(self, names: Iterable[Hashable], *, time_limit: float | None = None) -> list[tuple[Any, ...]]:
        """List the distinct tuples that the solutions have on some variables.

        Args:
            names: The variables, one for each place in a tuple.
            time_limit: Seconds, or None for no limit.

        Returns:
            The tuples, in the order of their values in the domains.

        Raises:
            InputError: A name is unknown.
            LimitError: The time ran out, or the tuples would not fit the memory limit.

        Example:
            >>> import strongprop as sp
            >>> net = sp.Network()
            >>> for name in "xyz":
            ...     net.add_variable(name, range(3))
            >>> _ = net.add_linear("xyz", [1, 1, 1], lower=5)
            >>> sp.Space(net).project(["x", "y"])
            [(1, 2), (2, 1), (2, 2)]
        """
        if not isinstance(names, Iterable):
            raise InputError(f"the names must be a sequence, not {type(names).__name__}")
        columns = [self._variable(name) for name in names]
        strides, codes, stride = {}, dict[int, Sequence[int]](), 1
        for x, domain in reversed(dict(columns).items()):  # a tuple is a number, with a digit for each
            strides[x], stride = stride, stride * max(1, domain.size)
            codes[x] = _digits(domain, strides[x])
        with _limited("projecting", time_limit) as clock:
            found = projection.project(self._diagram, codes, clock, memory := self._memory())
            projection.require_room(memory, len(found) * (sys.getsizeof(tuple(columns)) + _BYTES_PER_INT))
            tuples: list[tuple[Any, ...]] = []
            for some in _batches(iter(found), 1 + DDNNF.batch_cells // (1 + len(columns)), clock):
                cells = [[d.values[code // strides[x] % d.size] for code in some] for x, d in columns]
                tuples += zip(*cells) if columns else [()]
            return tuples

    @memory_guard()
    def save(self, path: storage.File) -> None:
        """Write the space to a file that every later release can load. It is data, and not a pickle.

        Args:
            path: It gets the whole file, or stays as it was. The usual extension is `.space`.
                A file that is open in binary mode will do too.

        Raises:
            InputError: The path cannot be written, or a name or a value is not of a built-in, date, decimal,
                fraction or NumPy type. The message names it.

        Example:
            >>> import os, tempfile
            >>> import strongprop as sp
            >>> net = sp.Network()
            >>> net.add_variable("x", range(3))
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     sp.Space(net).save(os.path.join(folder, "x.space"))
            ...     os.listdir(folder)
            ['x.space']
        """
        storage.save(path, self._model, self._diagram)

    @classmethod
    @memory_guard()
    def load(cls, path: storage.File, *, limits: Limits | None = None) -> Self:
        """Read a file that `save` wrote.

        Args:
            path: Its path, or the file itself, open in binary mode.
            limits: Its `memory` bounds the loading, and each query afterwards.

        Returns:
            A space with the same names, values and objective, and the same solutions in the same order.

        Raises:
            InputError: The file is missing, damaged, of another kind, or of a newer version of the format.
            LimitError: It would not fit the memory limit.

        Example:
            >>> import os, tempfile
            >>> import strongprop as sp
            >>> net = sp.Network()
            >>> net.add_variable("x", range(3))
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     sp.Space(net).save(path := os.path.join(folder, "x.space"))
            ...     sp.Space.load(path).count()
            3
        """
        space = object.__new__(cls)
        space._hold(*storage.load(path, Memory(valid_limits(limits).memory)), limits)
        return space

    # For the rest of the library

    @property
    def _objective(self) -> Objective | None:
        return self._model.objective

    def _all_values(self, name: Hashable) -> Sequence[Any]:
        """The domain as it was declared."""
        return self._variable(name)[1].values

    def _within(self, kept: Mapping[Any, Iterable[Any]]) -> Space:
        """Like `given`, with any number of values for each name."""
        return self._restricted(
            [
                (self._variable(name)[0], [a for value in values for a in self._positions(name, value)[1]])
                for name, values in kept.items()
            ]
        )

    # Private

    def _hold(self, model: Model, diagram: Diagram, limits: Limits | None) -> None:
        """It takes the model for its own."""
        model.constraints = []
        self._model, self._diagram, self._limits = model, diagram, limits or Limits()
        self._counts: Counts | None = None
        self._variables = {
            name: (x, model.domains[x]) for name, x in model.index.items() if x not in model.auxiliary
        }

    @memory_guard()
    def _restricted(self, choices: Choices) -> Space:
        other = object.__new__(type(self))
        other._model, other._limits, other._variables = self._model, self._limits, self._variables
        other._diagram, other._counts = self._diagram.given(choices), None
        return other

    def _memory(self) -> Memory:
        """A fresh account for one query, charged with what the space holds."""
        memory = Memory(self._limits.memory)
        memory.used = self._diagram.bytes() + (0 if self._counts is None else self._counts.bytes)
        return memory

    def _counted(self, clock: Clock) -> Counts:
        if self._counts is None:
            self._counts = Counts(self._diagram, self._model, clock, self._memory())
        return self._counts

    @property
    def _batch_size(self) -> int:
        cells = min(DDNNF.batch_cells, self._limits.memory / _BYTES_PER_DRAW)
        return 1 + int(cells) // (_CELLS_PER_DRAW + len(self._model.domains))

    def _solutions(self, indices: Iterator[int], clock: Clock) -> list[Solution]:
        counts, solutions = self._counted(clock), []
        for some in _batches(indices, self._batch_size, clock):
            solutions += as_dicts(self._model, counts.rows(some, clock))
        return solutions

    def _require_room(self, solutions: int, kind: str) -> None:
        size = solutions * (_BYTES_PER_DRAW + sys.getsizeof(self._variables))
        size += _BYTES_PER_INT * sum(
            [d.size for d in set(self._model.domains) if isinstance(d.values, range)]
        )
        self._memory().require(min(size, 2**80), f"that {kind}", "ask for fewer solutions")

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

    def _by_position(self, costs: CostTable) -> Costs:
        by_position: dict[int, list[Any]] = {}
        for name, by_value in _items(costs, "costs"):
            x, domain = self._variable(name)
            by_position[x] = [0] * domain.size
            for value, given in _items(by_value, f"the costs of {name!r}"):
                cost = given.item() if isinstance(given, np.generic) else given
                if type(cost) is not int and (fault := _fault_of(cost)):
                    raise InputError(f"the cost of {name!r} = {value!r} is {cost!r}, {fault}")
                for a in domain.positions_of(value) or self._positions(name, value)[1]:
                    by_position[x][a] = cost
        kinds = {type(cost) for each in by_position.values() for cost in each} - {int, bool}
        if Decimal in kinds and len(kinds) > 1:
            raise InputError("the costs mix Decimal with floats or fractions, which cannot be added")
        return by_position


def space_within(
    net: Network, work: float, clock: Clock | None = None, limits: Limits | None = None
) -> Space | None:
    """For a caller that has another way: None if the work or the memory is not enough."""
    model = model_to_search(net).copy()
    with _limited("compiling", None), suppress(LimitError, MemoryError):
        engine = simplified_engine(model, clock or Clock(), limits, work=work)
        if (diagram := compile_within(engine, work)) is not None:
            space = object.__new__(Space)
            space._hold(model, diagram, limits)
            return space
    return None


@contextmanager
def _limited(activity: str, time_limit: float | None) -> Iterator[Clock]:
    """Running out of time or of memory leaves the block as a LimitError."""
    clock = Clock(time_limit)
    try:
        with memory_guard():
            yield clock
    except Stopped:
        raise LimitError(f"stopped {activity} after {clock.elapsed:.1f} s: the time limit came") from None


def _batches(numbers: Iterator[int], size: int, clock: Clock) -> Iterator[list[int]]:
    while batch := list(islice(numbers, size)):
        clock.check()
        yield batch


def _items(mapping: Any, role: str) -> Iterable[tuple[Any, Any]]:
    if not hasattr(mapping, "items"):
        raise InputError(f"{role} must be a dict, not {type(mapping).__name__}")
    return mapping.items()  # type: ignore[no-any-return]


def _whole_number(value: Any, role: str) -> int:
    try:
        return operator.index(value)
    except TypeError:
        raise InputError(f"{role} must be a whole number, not {value!r}") from None


def _size(value: Any, role: str) -> int:
    if (size := _whole_number(value, role)) < 0:
        raise InputError(f"{role} must be 0 or more, not {large_number(size)}")
    return size


def _fault_of(cost: Any) -> str | None:
    if not isinstance(cost, Decimal):
        return None if isinstance(cost, Real) and cost == cost else "not a number"
    if cost.is_nan():
        return "not a number"
    return "whose exponent is too large to sum exactly" if abs(cost.adjusted()) > _LARGEST_EXPONENT else None


def _alike(domain: Domain, positions: Sequence[int], value: Any) -> Sequence[int]:
    """Of equal values, such as 1, True and 1.0, those of the same type."""
    if len(positions) == 1:
        return positions
    return [a for a in positions if type(domain.values[a]) is type(value)] or positions


def _digits(domain: Domain, stride: int) -> Sequence[int]:
    """For each value, the stride times the first position of one like it."""
    if domain.is_integral:
        return range(0, stride * domain.size, stride)
    return [stride * _alike(domain, domain.positions_of(value), value)[0] for value in domain.values]


def _distinct(rng: random.Random, total: int, k: int) -> Iterator[int]:
    """The first k of a shuffled range. `random.sample` cannot take a range this long."""
    moved: dict[int, int] = {}
    for i in range(k):
        j = rng.randrange(i, total)
        yield moved.get(j, j)
        moved[j] = moved.get(i, i)
