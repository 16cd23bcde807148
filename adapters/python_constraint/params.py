"""The adapter's tuned numbers. They are plain classes, as `dataclasses` takes longer to import than we do."""


class FallbackParams:
    """When a search in plain Python hands on. A unit of work is about one call of a short function."""

    tiny_tuples = 2_000
    """Up to this many tuples, trying them all costs about what setting up and looking ahead would."""
    rejections_per_variable = 30
    """Values that backtracking may reject in a larger problem. Looking ahead finds a rarer one sooner."""
    dead_ends = 10
    """Choices that it may take back there. With more, the problem is not a loose one."""
    table_rows = 1_000
    """Rows in all tables. The engine reads more of them sooner than Python hashes them."""

    engine_work = 5_000
    """Work that it takes to set the engine up for an empty problem."""
    engine_work_per_constraint = 150
    """What each constraint adds to that."""
    engine_work_per_value = 2
    """What each value adds to that."""
    numpy_import_work = 1_900_000
    """Twice NumPy's import, so a search that stops just short costs at most half as much again."""
    engine_import_work = 900_000
    """The same for the engine's own modules."""

    order_work = 10_000
    """Work that an iterator spends on the sorted order where the host has none: about a millisecond."""
    first_review = 16
    """A search for all solutions estimates its tree after this fraction of its work; earlier is too noisy."""
    overdraft = 3
    """Times its work that it may spend if the estimate says that it is near its end."""
    free_descents = 3
    """Descents before forward checking is reviewed. Any search has to go down its tree."""
    free_work = 3_000_000
    """The most work for those, which holds the copies of domains on the trail to about 100 MB."""

    work_per_line = 500
    """Work that it takes to write and compile one line of nested loops."""
    loop_set_ups = 4
    """Set-ups of the engine that the loops may spend, as it gains less on them than on forward checking."""
    most_conditions = 600
    """Conditions in the loops. Compiling more takes as long as importing the engine saves."""
    watched_loops = 10
    """The outer loops that tell how far the search is. Deeper ones hardly change the estimate."""
    code_bytes_per_work = 40
    """Bytes of a function's bytecode that run in one unit of work."""


class OptimumParams:
    """The rounds of `getBestSolution`."""

    solutions_per_round = 500
    """Solutions whose cost is computed in a round: about as long as setting the round up takes."""
    work_per_round = 10_000_000
    """The engine's work after which one solution is enough: some tens of milliseconds."""
    misses = 3
    """Targets missed in a row, after which the best so far is likely enough to be optimal to try a proof."""
    rounds_before_compiling = 8
    """Rounds of slow progress before the decision-DNNF is tried. Most small problems need fewer."""
    compiled_bytes = 8 * 2**20
    """Its memory at first, which it fills in about the time of those rounds."""
    growth = 8
    """The factor for rounds, work and memory each time that it proves too large, so few tries are wasted."""
    term_tuples = 100_000
    """Tuples of one term of the cost. Each becomes a row of a table, and more would outlast the rounds."""


class HandOverParams:
    """What the engine and a host's solver are given."""

    first_only_share = 20
    """One solution repays this fraction of the reading and encoding that all of them do."""
    repair_work_per_step = 8
    """Work of a complete search for each step and variable of a MinConflictsSolver: a fraction of its own."""
    table_rows = 20_000
    """Rows that are worth writing out in place of a sum or an all-different, which cost the host little."""
    kept_exceptions = 10_000
    """Exceptions that are kept for one function, as each holds on to its frames. Others are raised anew."""
