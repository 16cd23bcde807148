"""What the engine asks of a level."""

from __future__ import annotations

from abc import ABC, abstractmethod

from ..engine.state import Engine


class Consistency(ABC):
    """Each call works on its own shallow copy, so `prepare` may store what it likes on `self`."""

    name: str
    needs_rows = False  # also list a constraint that reaches GAC unlisted, where its rows can matter
    needs_matrices = False  # hold every binary relation as a bit matrix
    maintained = False  # set where a user's decisions will follow, so that preparing for them pays
    leaves_root = True  # cleared where it will be enforced only at the root
    settles = True  # a second run straight after the first would remove nothing

    def __repr__(self) -> str:
        return f"<level {self.name}>"

    def prepare(self, engine: Engine) -> None:  # noqa: B027
        """Called once, at GAC, before any level runs."""

    @abstractmethod
    def enforce(self, engine: Engine) -> None:
        """Called at GAC, whenever something has changed since the last call."""


class GAC(Consistency):
    """Every value is in an allowed tuple of each of its constraints."""

    name = "gac"

    def enforce(self, engine: Engine) -> None:
        """The engine is always at GAC."""
