"""The tuned numbers of flattening."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FlatteningParams:
    """When an expression or a global constraint is decomposed for the engine, and into what."""

    small_table: int = 50_000
    """Tuples up to which a part of a decomposition is a table. Less than `Limits.rows`, as they are many."""
    widest_in_search: int = 8
    """Variables past which an expression is decomposed for a search, where small parts are quicker."""
    most_constraints: int = 1_000_000
    """Constraints in all decompositions of a model. So many take about a minute to build."""
    constraints_if_too_many: int = 50_000
    """Constraints for the smallest decompositions where not all fit: a few seconds' worth."""
    largest_cumulative: int = 40_000
    """Constraints past which search is quicker with a check of the load than with a decomposition."""
    cells_per_constraint: int = 50
    """Cells of an element's list that take as long to put in its table as a constraint takes to build."""
    values_per_term: int = 4
    """Values for each term up to which nValues counts by value, which prunes more, and not by pairs."""
    spare_values: int = 20
    """Further values on top of those, since a short list is cheap either way."""
    largest_short_table: int = 2_000_000
    """Cells of the short table for an element or a hybrid table. Past it, clauses take less memory."""
    widest_helper: int = 100_000
    """Values of a helper for an element's or an extremum's result. More cost more than they prune."""
    exact_image: int = 1_000
    """Values of a variable up to which a term over it is evaluated, to find the gaps in its image."""
    widest_unsplit: int = 100_000
    """Values past which a domain is narrowed or split too, once the engine cannot hold all the domains."""
    largest_digit: int = 1024
    """Values of one digit of a very wide variable. Two such digits still make a table."""
    narrowing_rounds: int = 20
    """Passes of interval arithmetic over very wide domains, which may otherwise shrink by 1 a pass."""
    work_per_constraint: int = 5_000
    """The kernel's units of work that it takes Python to post a constraint, or to define a helper."""
    work_per_row: int = 70
    """The same for a row of an element's table, its cells aside."""
    work_per_cell: int = 4
    """The same for a cell of that table."""
    work_per_evaluation: int = 10
    """The same for a cell of the table that ties a helper to its term."""


FLATTENING = FlatteningParams()
