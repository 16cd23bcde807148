"""The tuned numbers of the commands."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ProjectionParams:
    """How `--on` finds its tuples."""

    most_searched: int = 1_000
    """Tuples of values that are each tried by search, at some milliseconds apiece. That also serves a model
    that does not compile; more tuples are read off a diagram."""


PROJECTION = ProjectionParams()
