"""Levels that users write."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

from ..engine.state import Engine
from ..errors import survive
from .base import Consistency


class State:
    """What a user's level works on. The engine makes one for each call of `Level.enforce`.

    Variables and constraints are numbers from 0, in the order they were added, and a value is its position
    in its variable's domain. Each removal is propagated to GAC. A wipe-out raises an exception, which the
    level should let pass.

    Example:
        >>> import strongprop as sp
        >>> class Show(sp.Level):
        ...     def enforce(self, state):
        ...         print(state.name(0), [state.value(0, a) for a in state.domain(0)], state.rows(0))
        >>> net = sp.Network()
        >>> net.add_variable("size", "SML")
        >>> _ = net.add_table(["size"], [("M",), ("L",)])
        >>> _ = sp.enforce(net, Show())
        size ['M', 'L'] [(1,), (2,)]
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    @property
    def variables(self) -> range:
        """The numbers of all the variables."""
        return self._engine.variables

    @property
    def relations(self) -> list[int]:
        """The constraints that are listed as rows."""
        return self._engine.relations

    def name(self, x: int) -> Any:
        """The name that the user gave to variable `x`."""
        return self._engine.model.names[x]

    def value(self, x: int, a: int) -> Any:
        """The value that the user gave at position `a` of variable `x`."""
        return self._engine.model.domains[x].values[a]

    def domain(self, x: int) -> list[int]:
        """The positions that variable `x` has left, in order."""
        return self._engine.kernel.domain(x)

    def neighbours(self, x: int) -> list[int]:
        """The variables that share a constraint with `x`, in order."""
        return self._engine.kernel.neighbours(x)

    def scope(self, c: int) -> tuple[int, ...]:
        """The variables of constraint `c`, each once."""
        return self._engine.scopes[c]

    def rows(self, c: int) -> list[tuple[int, ...]]:
        """The rows that a relation has left.

        Args:
            c: One of `relations`.

        Returns:
            Tuples with a position for each variable of `scope(c)`.

        Raises:
            ValueError: The constraint is not listed as rows.
        """
        return list(map(tuple, self._engine.rows(c).tolist()))

    def changed_variables(self) -> list[int]:
        """Those that shrank, or whose relations did, since this level last asked; at first, all."""
        return list(self._engine.changed_variables())

    def survives(self, assignment: dict[int, int]) -> bool:
        """Test some values together. The state is left as it was.

        Args:
            assignment: A position for each of some variables.

        Returns:
            Whether GAC holds up under them.

        Raises:
            ValueError: There is no such variable or position.
        """
        self._engine.spend()
        with self._engine.tentatively():
            return all(self._engine.kernel.assign(x, a) for x, a in assignment.items())

    def remove(self, x: int, a: int) -> None:
        """Remove a value, if it is still there, and propagate.

        Args:
            x: A variable.
            a: A position in its domain.

        Raises:
            ValueError: There is no such variable or position.
        """
        self._engine.remove(x, [a])

    def remove_rows(self, c: int, rows: Iterable[tuple[int, ...]]) -> None:
        """Remove rows, if they are still there, and propagate.

        Args:
            c: One of `relations`.
            rows: Tuples of positions, as `rows` gives them.

        Raises:
            ValueError: The constraint is not listed as rows.
        """
        doomed = set(map(tuple, rows))
        survive(
            self._engine.kernel.remove_rows(c, [i for i, row in enumerate(self.rows(c)) if row in doomed])
        )


class Level(ABC):
    """Subclass this to define a level, and pass an instance wherever a level goes.

    It must remove only what is in no solution.

    Example:
        >>> import strongprop as sp
        >>> class Singleton(sp.Level):
        ...     def enforce(self, state):
        ...         for x in state.variables:
        ...             for a in state.domain(x):
        ...                 if not state.survives({x: a}):
        ...                     state.remove(x, a)
        >>> net = sp.Network()
        >>> for name, values in ("x", [0, 1]), ("y", [0, 1]), ("z", [0, 1, 2]):
        ...     net.add_variable(name, values)
        >>> for pair in ("xy", "yz", "xz"):
        ...     _ = net.add_all_different(pair)
        >>> sp.enforce(net, Singleton()).domain("z")
        [2]
    """

    @property
    def name(self) -> str:
        """Its name in reports; that of its class, unless overridden."""
        return type(self).__name__

    @abstractmethod
    def enforce(self, state: State) -> None:
        """Remove what fails the level. It is called again until it removes nothing.

        Args:
            state: The network, at GAC.
        """


class Custom(Consistency):
    """A user's level, as the engine runs it."""

    needs_rows = True
    settles = False

    def __init__(self, level: Level) -> None:
        self.level, self.name = level, str(level.name)

    def enforce(self, engine: Engine) -> None:
        engine.spend()
        self.level.enforce(State(engine))
