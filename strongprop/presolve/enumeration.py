"""A model's solutions in short turns, for an adapter that lists them beside its host."""

from __future__ import annotations

from collections.abc import Iterator

from ..consistencies.names import resolve
from ..engine.state import Engine
from ..limits import Clock, Limits
from ..model.constraints import Positions
from ..model.indexed import Model
from ..search.backtracking import Searcher


def solutions_in_turns(model: Model, clock: Clock, limits: Limits | None, work: float) -> Iterator[Positions]:
    """A batch after about so much work, even if it is empty. The clock raises `Stopped`."""
    engine = Engine(model, clock, limits)
    with clock.on_expiry(engine.kernel.cancel):
        yield from Searcher(engine, resolve("auto")).turns(int(work))
