"""The tuned numbers of the feature-model readers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadingParams:
    """How a feature model becomes constraints."""

    most_distributed: int = 16
    """Clauses that one disjunction may multiply out to. Past it a part gets an auxiliary variable, since
    the number of clauses can grow exponentially."""
    most_pairwise: int = 8
    """Features in an alternative group that exclude each other by binary clauses. A larger group is one
    sum, since the pairs grow with the square."""
    chunk_bytes: int = 2**17
    """Bytes of DIMACS between two looks at the clock: a few hundredths of a second."""


READING = ReadingParams()
