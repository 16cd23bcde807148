"""A level kept up to date under a user's own decisions."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any

from ..consistencies.auto import Escalation, default_budget
from ..consistencies.fixpoint import Fixpoint, load
from ..consistencies.global_inverse import GIC
from ..consistencies.incremental import Restrictions as Restrictions
from ..consistencies.incremental import restrict
from ..consistencies.names import LevelSpec as LevelSpec
from ..consistencies.names import is_auto, resolve
from ..engine.state import UNLIMITED, Engine
from ..errors import InputError, WipeOut
from ..kernel import Order, Search
from ..limits import Clock, Limits, memory_guard
from ..model.indexed import Model
from ..model.network import Network, model_of, variable_index
from ..params import LEVELS
from ..presolve.result import Presolved
from ..reporting.recorder import StepRecorder


class Maintainer:
    """A Propagator by variable numbers and positions, for the adapters' hooks and the Configurator.

    Use either `push` and `pop`, or `assume`. Past a clock's limit, a call raises `Stopped`.
    """

    def __init__(
        self, model: Model, level: LevelSpec, limits: Limits | None = None, clock: Clock | None = None
    ) -> None:
        self._levels = levels = resolve(level)
        for each in levels:
            each.maintained = True
        self.model = model
        self.engine = engine = Engine(model, clock, limits)
        self.kernel = engine.kernel
        self._fixpoint = Fixpoint(engine, levels)
        self._pushed_while_failed = 0
        self._assumed: list[set[tuple[int, tuple[int, ...]]]] = []  # what each frame of `assume` added
        try:
            if is_auto(levels):
                load(engine, levels, LEVELS.auto_listing_work)
                Escalation(engine, StepRecorder(engine), levels).spend(default_budget(engine))
            else:
                load(engine, levels)
            self._fixpoint.start()
        except WipeOut:
            self.kernel.fail()
        engine.set_clock(Clock())

    @property
    def depth(self) -> int:
        return self.kernel.depth() + self._pushed_while_failed

    @property
    def failed(self) -> bool:
        return self.kernel.failed()

    def push(self) -> None:
        if self._fixpoint.restore():
            self._fixpoint.push()
        else:
            self._pushed_while_failed += 1

    def pop(self) -> None:
        if self._pushed_while_failed:
            self._pushed_while_failed -= 1
        elif self.kernel.depth() == 0:
            raise InputError("pop without a matching push")
        else:
            self._fixpoint.pop()

    def assume(self, restrictions: Restrictions, clock: Clock | None = None) -> bool:
        """Enforce the level under these, in place of the former ones.

        After a wipe-out, which gives False, or an exception, only some of the former ones are in force.
        """
        self.engine.set_clock(clock or Clock())
        wanted = {(x, tuple(kept)) for x, kept in restrictions}
        frames = next((i for i, added in enumerate(self._assumed) if not added <= wanted), len(self._assumed))
        self._keep_frames(frames)
        if self.failed or not (added := wanted.difference(*self._assumed)):
            return not self.failed
        try:
            self._fixpoint.push()
            if restrict(self.kernel, sorted(added)) and self._fixpoint.restore():
                self._assumed.append(added)
            return len(self._assumed) > frames
        finally:
            self._keep_frames(len(self._assumed))

    def _keep_frames(self, count: int) -> None:
        del self._assumed[count:]
        while self.kernel.depth() > count:
            self._fixpoint.pop()

    def satisfiable(self, restrictions: Restrictions, clock: Clock | None = None) -> bool:
        """Whether some solution keeps to these alone. The level must be `gic`; the state is unchanged."""
        [level] = [each for each in self._levels if isinstance(each, GIC)]
        self.engine.set_clock(clock or Clock())
        return not (self.failed and self.kernel.depth() == 0) and level.solver.satisfiable(restrictions)

    def domain(self, x: int) -> list[int]:
        return [] if self.kernel.failed() else self.kernel.domain(x)

    def sizes(self) -> list[int]:
        """How many values each variable has left, unless `failed`."""
        return self.kernel.sizes().tolist()  # type: ignore[no-any-return]

    def remains(self) -> Presolved:
        return Presolved.of(self.engine)

    def has_solution(self) -> bool:
        """Whether the present state extends to a solution. It is left as it was."""
        with suppress(WipeOut), self.engine.tentatively():
            return len(Search(self.kernel, Order.WEIGHTED_DEGREE, True).run(1, UNLIMITED)) > 0
        return False

    def remove(self, x: int, positions: Sequence[int]) -> bool:
        return self._fixpoint.remove(x, positions)

    def keep(self, x: int, positions: Sequence[int]) -> bool:
        return restrict(self.kernel, [(x, positions)]) and self._fixpoint.restore()


class Propagator:
    """Maintains a level while you assign and remove values, for hooks and interactive use.

    After a wipe-out every domain is empty, until the `pop` that undoes it. `auto` filters once at the
    start and then maintains GAC. `gic` keeps its witnesses and what it has learned between calls.

    Args:
        net: The network. Later changes to it do not reach the propagator.
        level: A name, a level object, or a list of them.
        limits: Bounds on what the engine may build.

    Raises:
        InputError: The level is unknown, or an argument is of the wrong type.
        LimitError: A named level would pass one of the limits, or the system has no more memory.

    Example:
        >>> import strongprop as sp
        >>> net = sp.Network()
        >>> for name in "xy":
        ...     net.add_variable(name, range(3))
        >>> _ = net.add_predicate("xy", lambda x, y: x < y)
        >>> state = sp.Propagator(net, "gic")
        >>> state.push()
        >>> state.assign("x", 1), state.domain("y")
        (True, [2])
        >>> state.pop()
        >>> state.remove("y", 2), state.domain("x")
        (True, [0])
    """

    @memory_guard()
    def __init__(self, net: Network, level: LevelSpec = "auto", *, limits: Limits | None = None) -> None:
        self._model = model_of(net).copy()
        self._maintainer = Maintainer(self._model, level, limits)

    @property
    def infeasible(self) -> bool:
        """Whether the decisions in force have led to a wipe-out."""
        return self._maintainer.failed

    @memory_guard()
    def push(self) -> None:
        """Remember the present state, for `pop`.

        Raises:
            LimitError: The system has no more memory.
        """
        self._maintainer.push()

    def pop(self) -> None:
        """Return to the state of the last `push`.

        Raises:
            InputError: There is no `push` to match.
        """
        self._maintainer.pop()

    @memory_guard()
    def assign(self, name: Hashable, value: Any) -> bool:
        """Keep only this value, and bring the level back.

        Args:
            name: A variable.
            value: The value to keep. One that the variable has lost, or never had, gives a wipe-out.

        Returns:
            False on a wipe-out.

        Raises:
            InputError: There is no such variable.
            LimitError: The level would pass a limit, or the system has no more memory.
        """
        x = variable_index(self._model, name)
        return self._maintainer.keep(x, self._model.domains[x].positions_of(value))

    @memory_guard()
    def remove(self, name: Hashable, value: Any) -> bool:
        """Remove a value, and bring the level back.

        Args:
            name: A variable.
            value: The value to remove, which the variable need not have.

        Returns:
            False on a wipe-out.

        Raises:
            InputError: There is no such variable.
            LimitError: The level would pass a limit, or the system has no more memory.
        """
        x = variable_index(self._model, name)
        return self._maintainer.remove(x, self._model.domains[x].positions_of(value))

    def domain(self, name: Hashable) -> list[Any]:
        """The values that a variable has left.

        Args:
            name: A variable.

        Returns:
            Its values, in the order given; none after a wipe-out.

        Raises:
            InputError: There is no such variable.
        """
        x = variable_index(self._model, name)
        values = self._model.domains[x].values
        return [values[a] for a in self._maintainer.domain(x)]
