"""The tuned numbers of the search, and of running things at once."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ConcurrencyParams:
    """How threads are used."""

    most_default_workers: int = 8
    """Threads. Each has a copy of the engine, and more would mostly wait for the GIL."""
    poll_seconds: float = 0.01
    """Between two looks at what cannot wake a thread. Too short for a user to notice."""


CONCURRENCY = ConcurrencyParams()
