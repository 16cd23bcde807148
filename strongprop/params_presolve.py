"""The tuned numbers of the presolve pipeline."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PresolveParams:
    """How the pipeline shares its work among its stages."""

    reading_share: float = 0.5
    """Of the work, for wide domains and long lists. With less left, the later stages find nothing."""
    most_reading_work: int = 100_000_000
    """Work for the same where there is no limit. A model that takes more is too wide to search."""
    loading_overrun: float = 8
    """Times the work, for loading too. Its cost is only estimated, and half a load is of no use."""
    filtering_share: float = 0.3
    """Of the work, when a search is to follow. The search goes on filtering as it needs to."""
    pruning_patience: float = 0.5
    """Of the work left, for global inverse consistency without a removal. Its first comes late."""
    random_share: float = 0.2
    """Of the work left, for trying random values first. They outrank all that the search learns."""
    most_random_work: int = 1_000_000
    """Work for the same. A loose model, where seeds are expected to matter, needs no more."""
    tabulating_share: float = 0.1
    """Of the work, for tabulation. It finds nothing on most models."""
    most_tabulating_work: int = 25_000_000
    """Work for the same: enough for a few thousand constraints."""
    table_tuples: int = 10_000
    """Tuples to go through for one new table. A larger one seldom repays its own propagation."""
    table_arity: int = 6
    """Variables of a new table. Wider groups are seldom closed, and cost more to look for."""
    hub_degree: int = 24
    """Constraints on a variable, past which no group is looked for through it: that is quadratic."""
    work_per_group: int = 2_500
    """Work of looking for a group around one constraint, as timed."""
    work_per_mask: int = 15_000
    """Work of the NumPy calls that list or join a small relation, apart from its cells, as timed."""
    auxiliaries_share: float = 0.3
    """Of the work, for eliminating auxiliary variables, so that most is left for the search."""
    most_auxiliaries_work: int = 20_000_000
    """Work for the same. Encodings that it helps are undone within that."""
    auxiliary_degree: int = 12
    """Constraints on a variable that is eliminated. One with more is a decision, not a subexpression."""
    auxiliary_cells: int = 2**16
    """Tuples of a relation that takes an auxiliary's place: a matrix on two domains of 256 values."""
    auxiliary_join_cells: int = 2**20
    """Tuples of the join that it is projected from, which takes about a millisecond."""
    auxiliary_rows: int = 2**13
    """Rows of such a relation on three variables. A longer table propagates slower than its parts."""
    work_per_written_cell: int = 50
    """Work of handing one cell of a table to a host, as timed on CP-SAT."""
    wildcard_expansion: float = 4
    """Times the rows, up to which wildcards are written out. Past it a Boolean for each row is smaller."""
    free_expanded_rows: int = 300
    """Rows up to which they always are, since a host's own table propagates better."""
    wide_domain: int = 1_000
    """Values, past which a domain is copied out as a range if it is one. A list would cost more."""


@dataclass(frozen=True)
class EliminationParams:
    """Which parts of a model are replaced by their projections. Seconds are estimates of the host's."""

    least_share: float = 0.5
    """Of the host's time on all tables, in the parts. Less could not halve the solve."""
    reading_share: float = 0.2
    """Of the host's time on the parts, for reading them. A part that takes more is too wide to compile."""
    compiling_share: float = 0.5
    """Of the same, for compiling them."""
    projecting_share: float = 0.1
    """Of the same, for projecting them. Catalogues take under a hundredth."""
    patience: float = 0.1
    """Of the same, for compiling without headway."""
    patience_alone: float = 0.01
    """The same for a wide network that is the whole model, which a search settles sooner."""
    free_bytes: int = 16 * 2**20
    """Bytes that any projection may take: a seventh of what a host's process has to begin with."""
    bytes_per_second: int = 64 * 2**20
    """Further bytes for each second of the host's, which itself grows faster than that."""
    most_columns: int = 32
    """Columns of a projection. A wider one has nearly as many rows as the part has solutions."""
    seconds_per_part: float = 2e-3
    """Our time to compile and project any part, as timed."""
    seconds_per_constraint: float = 60e-6
    """Our further time for each of its constraints, as timed."""
    seconds_per_sum: float = 30e-6
    """The host's time on a short sum, as timed on CP-SAT."""
    short_sum: int = 8
    """Terms of a sum that may join a part. A longer one would tie all the parts together."""
    few_values: int = 64
    """Values of an option or a digit. A variable with more is taken for a total."""
    plainly_little: float = 0.2
    """Of a part's saving. If its projection cannot cost more, no better cut is looked for."""
    most_of_model: float = 0.6
    """Of the model's constraints. A larger part must be narrow, or it is just the model again."""
    few_contexts: float = 1e6
    """Tuples on a bag of a tree decomposition that one pass of dynamic programming goes through quickly."""
    hopeless_contexts: float = 1e14
    """The same, past which not even a real catalogue has compiled in time."""
    decomposition_steps: int = 6
    """Steps for each place in a scope, to decompose a part. A narrow one takes fewer."""
    most_kept: float = 0.5
    """Of the host's time on a part, in its projection. The estimates are no finer than a factor of two."""
    few_rows: float = 100
    """Rows that a projection is guessed to have at the least, as on the car catalogues."""
    hub_groups: int = 12
    """Groups on a variable, past which they are not compared: that is quadratic."""
    most_judged_values: int = 4_096
    """Values on which a copy's own restriction is tried in Python, in about a millisecond."""
    most_listed_costs: int = 1_000_000
    """Values of a single total that are handed to the kernel as lists, in about 50 ms."""
    longest_chain: int = 60
    """Defined variables that a dual reduction looks through, well within Python's limit on recursion."""
    most_varied_values: int = 256
    """Values of a variable whose ties a seed breaks. Noise for a wider one costs more than the pass."""


PRESOLVE, ELIMINATION = PresolveParams(), EliminationParams()
