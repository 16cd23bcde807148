"""The tuned numbers of the CP-SAT writer."""

from dataclasses import dataclass


@dataclass(frozen=True)
class WriterParams:
    """Which of CP-SAT's forms a constraint takes."""

    small_graph: int = 500
    """Tuples up to which a quotient or a power is a table, which propagates better than arithmetic."""
    values_per_term: int = 10
    """Values for each term up to which an all-different with exceptions is an at-most-one for each value."""
    most_tuples: int = 20_000_000
    """Tuples gone through to list a predicate. More take minutes, and CP-SAT could not load the table."""
    batch: int = 2_000
    """Constraints between looks at the clock: about a hundredth of a second's worth."""


WRITER = WriterParams()
