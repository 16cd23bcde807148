"""A level kept up to date under a user's own decisions."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any

from ..consistencies.auto import LISTING_WORK, Escalation, default_budget
from ..consistencies.fixpoint import Fixpoint, load
from ..consistencies.names import LevelSpec as LevelSpec
from ..consistencies.names import is_auto, resolve
from ..engine.state import UNLIMITED, Engine
from ..errors import InputError, WipeOut
from ..kernel import Order, Search
from ..limits import Limits
from ..model.indexed import Model
from ..model.network import Network, model_of, variable_index
from ..presolve.result import Presolved
from ..reporting.ledger import Ledger


class Maintainer:
    """A Propagator by variable numbers and positions, for the adapters' hooks."""

    def __init__(self, model: Model, level: LevelSpec, limits: Limits | None = None) -> None:
        levels = resolve(level)
        for each in levels:
            each.maintained = True
        self.model = model
        self.engine = engine = Engine(model, limits=limits)
        self.kernel = engine.kernel
        self._fixpoint = Fixpoint(engine, levels)
        self._pushed_while_failed = 0
        try:
            if is_auto(levels):
                load(engine, levels, LISTING_WORK)
                Escalation(engine, Ledger(engine), levels).spend(default_budget(engine))
            else:
                load(engine, levels)
            self._fixpoint.start()
        except WipeOut:
            self.kernel.fail()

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
        if len(positions) == 1:
            return self._fixpoint.assign(x, positions[0])
        return self.remove(x, list(set(self.kernel.domain(x)).difference(positions)))


class Propagator:
    """Maintains a level while you assign and remove values, for hooks and interactive use.

    After a wipe-out every domain is empty, until the `pop` that undoes it. `auto` filters once at the
    start and then maintains GAC.
    """

    def __init__(self, net: Network, level: LevelSpec = "auto", *, limits: Limits | None = None) -> None:
        self._model = model_of(net).copy()
        self._maintainer = Maintainer(self._model, level, limits)

    @property
    def infeasible(self) -> bool:
        """Whether the decisions in force have led to a wipe-out."""
        return self._maintainer.failed

    def push(self) -> None:
        """Remember the present state."""
        self._maintainer.push()

    def pop(self) -> None:
        """Return to the state of the last `push`."""
        self._maintainer.pop()

    def assign(self, name: Hashable, value: Any) -> bool:
        """Keep only this value, and propagate. False on a wipe-out."""
        x = variable_index(self._model, name)
        return self._maintainer.keep(x, self._model.domains[x].positions_of(value))

    def remove(self, name: Hashable, value: Any) -> bool:
        """Remove a value, and propagate. False on a wipe-out."""
        x = variable_index(self._model, name)
        return self._maintainer.remove(x, self._model.domains[x].positions_of(value))

    def domain(self, name: Hashable) -> list[Any]:
        x = variable_index(self._model, name)
        values = self._model.domains[x].values
        return [values[a] for a in self._maintainer.domain(x)]
