"""The tuned numbers of the CP-SAT adapter. Seconds are those of the machine in docs/benchmarks.md."""

from dataclasses import dataclass


@dataclass(frozen=True, repr=False, eq=False)
class CostParams:
    """What CP-SAT and we spend on a model. All were timed."""

    per_constraint: float = 30e-6
    """CP-SAT's seconds on any table, element or automaton."""
    per_clause_cell: float = 0.7e-6
    """Its seconds on a cell of a binary or forbidden table, which it turns into clauses."""
    per_cell: float = 1e-6
    """Its seconds on a cell of any other table, which gets a Boolean for each row."""
    per_early_cell: float = 5e-6
    """Its further seconds on each of a table's first cells."""
    early_cells: int = 20_000
    """How many those are. Past that its compression tends to win."""
    per_pair_of_rows: float = 1e-9
    """Its further seconds on each two rows, which probing compares."""
    per_item: float = 10e-6
    """Its seconds on an item of an element."""
    optimising: float = 3
    """Times as long, to prove an optimum over the same tables."""

    ours_per_table: float = 9e-6
    """Our seconds to read and load a table."""
    ours_per_cell: float = 0.01e-6
    """Our further seconds for each byte of its rows."""
    ours_per_constraint: float = 50e-6
    """Our seconds on any other constraint, with its variables."""
    ours_per_byte: float = 1e-6
    """Our further seconds for each of its bytes."""
    ours_per_constant: float = 0.3e-6
    """Our seconds on a constant item of an element."""
    ours_per_item: float = 8e-6
    """Our seconds on any other item."""
    ours_per_encoded: float = 5e-6
    """Our seconds on a short sum or an implication, where encodings are read as arrays."""


@dataclass(frozen=True, repr=False, eq=False)
class SolveParams:
    """When the engine works before CP-SAT, beside it, or between its solutions."""

    heavy_seconds: float = 0.25
    """CP-SAT's time on the tables, from which we go first. It is over twice our first import."""
    least_heavy_bytes: int = 10_000
    """The size below which a model cannot have such tables, so that it is not even parsed."""
    heavy_bytes_per_constraint: int = 40
    """Further bytes for each constraint. With fewer, reading would take more than its share."""
    reading_share: float = 0.1
    """Of that time, for reading the model. That much is lost if CP-SAT would have ended at once."""
    objective_allowance: float = 3
    """Times as much with an objective, where the tables say least of how long CP-SAT will take."""
    presolve_share: float = 0.2
    """Of that time, for filtering and search, in a model of tables alone."""
    least_table_fraction: float = 0.25
    """Of that share, where few constraints are tables. The engine seldom settles such a model."""
    limit_share: float = 0.5
    """Of the user's limits, for all that comes before CP-SAT."""
    free_seconds: float = 0.002
    """Our time on any model, however small: about what one call of CP-SAT takes."""
    preprocess_seconds: float = 0.017
    """The same for `preprocess`, where the user has asked for filtering."""
    optimum_seconds: float = 0.04
    """The same with keep="optimum". Most searches that ever settle a small model do so in that time."""
    optimum_per_constraint: float = 6e-6
    """Further seconds for each constraint: a fifth of what CP-SAT's presolve takes on the simplest."""
    eliminating_seconds: float = 0.015
    """CP-SAT's time on the tables, below which no part can repay its compilation."""
    most_rows_left: float = 0.25
    """Of the rows. With fewer left, the filtered model is worth sending CP-SAT's search another way."""
    least_values_removed: float = 0.1
    """Of the values left. So it is with more removed beyond GAC, which CP-SAT reaches by itself."""
    listing_without_tables: int = 100_000
    """Work for listing rows in a model without tables. They cannot be written back, so are worth little."""
    completing_work: float = 0.01
    """CP-SAT's deterministic time for completing a solution of a part of the model. Easy ones take less."""

    head_start: float = 0.06
    """Seconds that CP-SAT runs alone. A shorter solve would feel the wait for our thread, up to 10 ms."""
    head_start_per_constraint: float = 10e-6
    """Further seconds, twenty times what copying the model holds the GIL for."""
    import_seconds: float = 0.025
    """The longest step of importing the engine, which cannot be cut short."""
    contended_share: float = 0.04
    """Of the solve's time, that the engine may cost CP-SAT when they compete for the cores."""
    turn_seconds: float = 0.001
    """Seconds after which the engine lets go of the GIL, which CP-SAT needs to return."""
    window_seconds: float = 0.02
    """Seconds over which CPU times are compared: several ticks of the system's clock."""
    slack_seconds: float = 0.006
    """Seconds by which they may stray within a window: more than one tick."""
    most_raced_constraints: int = 40_000
    """Constraints in all. Reading more would add a fifth to the process's memory."""
    most_raced_unencoded: int = 8_000
    """The same, of those that are neither sums nor implications, and take more each."""
    raced_bytes: int = 16 * 2**20
    """The engine's memory beside CP-SAT: about a seventh of a process that has imported OR-Tools."""

    enumeration_share: float = 0.07
    """Of CP-SAT's time so far, for the engine's turns while it enumerates."""
    trial_seconds: float = 0.006
    """Our time to read and load a small model, and to take a first sample of its solutions."""
    trial_per_constraint: float = 150e-6
    """Further seconds for each constraint, in code that has not run before."""
    sample_seconds: float = 0.003
    """Of searching, in that sample. The first batches are small, and say little of the rate."""
    takeover_speed: float = 3
    """Times CP-SAT's rate of solutions, from which the engine goes flat out. It starts from behind."""
    sample_solutions: int = 20
    """Solutions of the engine's from which its rate is believed."""
    start_up_solutions: int = 50
    """Solutions that CP-SAT's start-up is counted as, so that its first few do not make it seem slow."""
    least_solution_seconds: float = 20e-6
    """CP-SAT's time for a solution of the smallest model."""
    restating_seconds: float = 0.01
    """What a workaround costs. The engine first gets as long to list the solutions itself."""
    turn_work: int = 250_000
    """Work of one turn, about a millisecond."""
    remembered_bytes: int = 16 * 2**20
    """For the solutions that the callback has heard, and again for the engine's. See `raced_bytes`."""
    response_bytes: int = 600
    """The size of one of CP-SAT's responses, apart from its values."""
    counting_head_start: float = 0.01
    """Seconds that the engine runs alone in `count` and `solutions`. Most small models take it less."""
    patience_seconds: float = 5
    """Seconds after which `solutions` takes CP-SAT's, if the engine has none yet."""
    most_host_rows: int = 50_000
    """Solutions that CP-SAT lists beside the engine. They are held in memory until one of them is done."""
    rows_ahead: int = 2_000
    """Solutions that CP-SAT may be ahead of the user, so that the threads seldom wait for each other."""
    free_repeats: int = 50
    """Repeats of a projection's rows, before CP-SAT starts again with them forbidden. A start costs more."""
    repeats_per_row: int = 10
    """Further repeats for each new row."""
    most_forbidden: int = 100
    """Rows to forbid, past which a domain is split in two, as each slows the search."""
    tuples_at_once: int = 300_000
    """Tuples of a projection that are held in memory together."""


@dataclass(frozen=True, repr=False, eq=False)
class TranslationParams:
    """Reading and writing. Work is in the engine's units, as timed."""

    work_per_cell: int = 4
    """For a cell of an array."""
    work_per_value: int = 120
    """For a value that Python handles."""
    work_per_item: int = 1_500
    """For an operand."""
    work_per_kept_value: int = 8
    """For loading a value, and for telling CP-SAT that it remains."""
    work_per_term: int = 6_000
    """For a term of a long sum: to read it, load it and confirm it."""
    free_size: int = 256
    """Values of a domain, or terms of a sum, that the estimate for a constraint already covers."""
    template_size: int = 32
    """Variables of a constraint whose shape is remembered. A longer one seldom repeats."""
    narrow_domain: int = 256
    """Values, up to which a relation on two variables is listed: a matrix of at most 8 KiB."""
    wide_domain: int = 1_024
    """Values, past which the rows of a table are likely to fill few of them."""
    most_expanded_rows: int = 256
    """Rows of a table that one row of conditions may become, before a Boolean for it is smaller."""
    most_expanded_cells: int = 2**18
    """The same for the cells of a whole table."""
    batch: int = 8_192
    """Constraints that are read as arrays between two looks at the clock: a few milliseconds."""
    explaining_work: int = 200_000_000
    """For reading a model to explain. What costs more is left to CP-SAT."""
    most_kept_of_binary: float = 0.75
    """Of a binary table's rows. Fewer holes only spoil the clauses that CP-SAT would have merged."""
    few_rows: int = 4
    """Allowed rows that always beat a forbidden table: one costs a variable, the other a clause."""
    most_plain_rows: int = 1_000
    """Rows past which CP-SAT compresses a table, and far worse once filtering has broken its pattern."""
    largest_scaled_total: int = 2**20
    """A total in a float objective. CP-SAT's rounding would lose the tiny coefficient of a larger one."""
    many_variables: int = 100
    """Variables, past which fixing them all through text beats the wrapper's microseconds for each."""


@dataclass(frozen=True, repr=False, eq=False)
class ProverParams:
    """CP-SAT as a prover for `explain`. Work is in the engine's units, as timed."""

    work_per_second: float = 4e8
    """For a second of CP-SAT's deterministic time."""
    work_per_solve: int = 300_000
    """For starting any solve."""
    work_per_variable: int = 1_000
    """For loading a variable."""
    work_per_byte: int = 100
    """For loading a byte of the constraints."""
    solves_before_joining: int = 20
    """Starts' worth of work that the engine does alone. Most small questions end within that."""


COST, SOLVE, TRANSLATION, PROVER = CostParams(), SolveParams(), TranslationParams(), ProverParams()
