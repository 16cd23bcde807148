"""`Configurator`: choices in any order, with just the values on offer that can still be completed."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..collector import paused_collector
from ..errors import LimitError
from ..limits import Clock, Limits, Stopped, memory_guard
from ..model.network import Network, model_of, variable_index
from ..mus.implications import ImplicationGraph
from ..reporting.text import printable
from ..reporting.wording import joined
from .explain import NOT_MINIMAL, Conflicts, described, singletons, value_positions
from .propagator import Maintainer

_Kept = Mapping[int, Sequence[int]]  # for each variable that the user decided on, the positions left to it

_WORD = 64  # values in one word of the kernel's domains


@dataclass(frozen=True)
class WhyNot:
    """Why a value is not on offer, as `Configurator.why_not` returns it. It prints in words.

    Attributes:
        choices: The variables whose choices or exclusions take part, in the order they were made.
        constraints: The positions of the constraints that take part.
        minimal: Whether each of those is known to be needed. False if the time limit stopped the shrinking.
    """

    choices: list[Any]
    constraints: list[int]
    minimal: bool = True
    _lines: list[str] = field(default_factory=list, repr=False, compare=False)

    def __str__(self) -> str:
        head = "It is ruled out by:" if self.choices or self.constraints else "The domains alone rule it out."
        tail = [] if self.minimal else [NOT_MINIMAL]
        return "\n".join([head, *(f"  {printable(line)}" for line in self._lines), *tail])


class Configurator:
    """An order under way: it offers a value just if some solution has it, along with the choices so far.

    It reads the offer off a decision diagram where the network compiles to one, and searches where it does
    not. A call that raises changes nothing. Later changes to the network do not reach it.

    Args:
        net: The product line. If it has no solution, every domain is empty.
        time_limit: The most seconds for setting up, and for each later call. It is kept as an attribute,
            which may be changed.
        limits: Bounds on the engine.

    Raises:
        LimitError: A limit came before all domains were exact.

    Example:
        >>> net = Network()
        >>> net.add_variable("frame", ["city", "road"])
        >>> net.add_variable("wheel", [26, 28])
        >>> _ = net.add_table(["frame", "wheel"], [("road", 26)], allowed=False, name="no small racers")
        >>> order = Configurator(net)
        >>> order.choose("frame", "road"), order.domains()
        (True, {'frame': ['road'], 'wheel': [28]})
        >>> print(order.why_not("wheel", 26))
        It is ruled out by:
          the choice frame = road
          no small racers
        >>> order.retract("frame"), order.domain("wheel")
        (True, [26, 28])
    """

    def __init__(
        self, net: Network, time_limit: float | None = None, *, limits: Limits | None = None
    ) -> None:
        self.time_limit, self._limits = time_limit, limits
        self._kept: _Kept = {}
        self._graph: ImplicationGraph | None = None
        with self._call() as clock:
            self._model = model = model_of(net).copy()
            self._maintainer = Maintainer(model, "gic", limits, clock)
        word_counts = np.array([-(-domain.size // _WORD) for domain in model.domains], dtype=np.intp)
        self._variable_of_word = np.repeat(np.arange(len(model.names)), word_counts)
        # Copied out of the engine, which a call that is interrupted leaves in no certain state.
        self._words = np.zeros(len(self._variable_of_word), dtype=np.uint64)
        self._offered: dict[int, Sequence[int]] = dict.fromkeys(range(len(model.names)), ())
        self._values: dict[Any, list[Any]] = {name: [] for name in net.variables}
        if not self._maintainer.failed:
            self._copy_domains()

    def __repr__(self) -> str:
        return f"<Configurator with {len(self._kept):,} of {len(self._values):,} variables decided on>"

    def choose(self, name: Hashable, value: Any) -> bool:
        """Give a variable this value. To change an earlier choice, retract it first.

        Args:
            name: The variable.
            value: One of its values.

        Returns:
            False, and nothing changes, if no solution would be left.

        Raises:
            InputError: The variable is unknown, or the network does not give it that value.
            LimitError: The time limit came.

        Example:
            >>> net = Network()
            >>> net.add_variable("size", "SML")
            >>> order = Configurator(net)
            >>> order.choose("size", "M"), order.choose("size", "L")
            (True, False)
        """
        x, positions = value_positions(self._model, name, value)
        return self._keep(x, [a for a in positions if a in self._allowed(x)])

    def exclude(self, name: Hashable, value: Any) -> bool:
        """Rule out one value of a variable. Its arguments, result and errors are those of `choose`.

        Example:
            >>> net = Network()
            >>> net.add_variable("size", "SML")
            >>> order = Configurator(net)
            >>> order.exclude("size", "M"), order.domain("size")
            (True, ['S', 'L'])
        """
        x, positions = value_positions(self._model, name, value)
        return self._keep(x, [a for a in self._allowed(x) if a not in positions])

    def retract(self, name: Hashable) -> bool:
        """Take back the choice and all exclusions for one variable. Those for the others stay.

        Args:
            name: The variable.

        Returns:
            False if there was nothing to take back.

        Raises:
            InputError: The variable is unknown.
            LimitError: The time limit came.

        Example:
            >>> net = Network()
            >>> net.add_variable("size", "SML")
            >>> order = Configurator(net)
            >>> order.choose("size", "M"), order.retract("size"), order.domains()
            (True, True, {'size': ['S', 'M', 'L']})
        """
        x = variable_index(self._model, name)
        return x in self._kept and self._move_to({y: kept for y, kept in self._kept.items() if y != x})

    def domain(self, name: Hashable) -> list[Any]:
        """The values of a variable that are on offer, in the order given.

        Raises:
            InputError: The variable is unknown.
        """
        x = variable_index(self._model, name)
        return [self._model.domains[x].values[a] for a in self._offered[x]]

    def domains(self) -> dict[Any, list[Any]]:
        """The values on offer for every variable, by name."""
        with paused_collector():
            return dict(zip(self._values, map(list.copy, self._values.values())))

    def why_not(self, name: Hashable, value: Any) -> WhyNot | None:
        """Find the choices and constraints that rule out a value, with none to spare.

        Choices go first: a value that the product line never allows is put down to no choice.

        Args:
            name: The variable.
            value: One of its values.

        Returns:
            None if the value is on offer.

        Raises:
            InputError: The variable is unknown, or the network does not give it that value.
            LimitError: The time limit came before there was any answer.

        Example:
            >>> net = Network()
            >>> net.add_variable("size", "SML")
            >>> order = Configurator(net)
            >>> order.choose("size", "M"), order.why_not("size", "L")
            (True, WhyNot(choices=['size'], constraints=[], minimal=True))
        """
        model, (x, positions) = self._model, value_positions(self._model, name, value)
        if any(a in self._offered[x] for a in positions):
            return None
        with self._call() as clock:
            choices = self._needed_choices((x, positions), clock)
            core = self._core([*choices.items(), (x, positions)], clock)
            conflicts = Conflicts(
                model, singletons(core), clock, name, value, within=choices.items(), limits=self._limits
            )
            found = conflicts.minimal()
        assert found is not None
        constraints = [core[i] for i in found[0]]
        lines = [*map(self._in_words, choices), *described(model, constraints, found[1])]
        return WhyNot([model.names[y] for y in choices], constraints, found[1], lines)

    @contextmanager
    def _call(self) -> Iterator[Clock]:
        try:
            with memory_guard():
                yield Clock(self.time_limit)
        except Stopped:
            raise LimitError("the time limit came before the answer, and nothing was changed") from None

    def _allowed(self, x: int) -> Sequence[int]:
        """The positions that the decisions on this variable itself leave to it."""
        return self._kept.get(x, range(self._model.domains[x].size))

    def _keep(self, x: int, positions: Sequence[int]) -> bool:
        kept, still_offered = {**self._kept, x: positions}, set(positions).intersection(self._offered[x])
        if not still_offered:  # the domains are exact, so this needs no search
            return False
        if len(still_offered) == len(self._offered[x]):
            self._kept = kept
            return True
        return self._move_to(kept)

    def _move_to(self, kept: _Kept) -> bool:
        with self._call() as clock:
            has_solution = self._maintainer.assume(list(kept.items()), clock)
        if has_solution:
            self._copy_domains()
            self._kept = kept
        return has_solution

    def _copy_domains(self) -> None:
        model, words = self._model, self._maintainer.kernel.domain_words()
        changed = dict.fromkeys(self._variable_of_word[words != self._words].tolist())
        offered = dict(zip(changed, map(self._maintainer.kernel.domain, changed)))
        values = {
            model.names[x]: [model.domains[x].values[a] for a in positions]
            for x, positions in offered.items()
            if x not in model.auxiliary
        }
        self._words = words
        self._offered.update(offered)
        self._values.update(values)

    def _needed_choices(self, question: tuple[int, Sequence[int]], clock: Clock) -> _Kept:
        """Drop runs of choices while the value stays ruled out: all at first, and single ones last."""
        needed = list(self._kept.items())
        length = len(needed)
        while length:
            for start in reversed(range(0, len(needed), length)):
                fewer = needed[:start] + needed[start + length :]
                if not self._maintainer.satisfiable([*fewer, question], clock):
                    needed = fewer
            length //= 2
        return dict(needed)

    def _core(self, restrictions: list[tuple[int, Sequence[int]]], clock: Clock) -> Sequence[int]:
        """Some constraints that rule out the restrictions, or else all of them."""
        model, everything = self._model, range(len(self._model.constraints))
        if self._graph is None:
            self._graph = ImplicationGraph(model, everything, clock, self._limits or Limits())
        assumed = [(x, kept[0]) for x, kept in restrictions if len(kept) == 1 and model.domains[x].size == 2]
        graph, self._graph = self._graph, None  # Ctrl-C could leave it halfway through a change
        core = graph.core(assumed, clock)
        self._graph = graph
        return everything if core is None else core

    def _in_words(self, x: int) -> str:
        name, values, kept = self._model.names[x], self._model.domains[x].values, self._kept[x]
        if len(kept) == 1:
            return f"the choice {name} = {values[kept[0]]}"
        excluded = sorted(set(range(len(values))).difference(kept))
        return f"the choice that {name} is not {joined([str(values[a]) for a in excluded], 'or')}"
