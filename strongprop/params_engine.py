"""The tuned numbers of the engine and the levels. Work is in the kernel's units: one step of a loop."""

from dataclasses import dataclass


@dataclass(frozen=True)
class EngineParams:
    """What loading, listing and threads cost, and where each begins to pay."""

    python_step: int = 1_000
    """Work for a few lines of Python."""
    work_per_form: int = 5_000
    """Work to post or list one relation, whatever its size: a few NumPy calls."""
    work_per_post: int = 300
    """Work to post a relation on one more scope."""
    work_per_listed_clause: int = 20_000
    """Work that `auto` must have to spare for each clause to list them: the levels on rows take that."""
    work_per_tuple: int = 3
    """Work to judge one tuple of a table or a sum, on arrays."""
    work_per_array_call: int = 5
    """The same for a predicate that takes arrays."""
    work_per_call: int = 40
    """The same for a plain Python function."""
    work_per_interpreted_call: int = 3_000
    """The same for a formula that is judged node by node, one tuple at a time."""
    plain_operations: int = 20
    """Operations in the predicate that those three figures stand for; a longer one costs more."""
    trivial_work: int = 2_000
    """Listing this cheap is done at once, whatever the level: it costs less than posting does."""
    unused_listing_work: int = 200_000
    """Work for listing constraints whose rows no level uses, so that a small model's report counts them."""
    small_product: int = 2**16
    """Tuples up to which rows propagate about as fast as the constraint's own propagator."""
    small_matrix: int = 2**14
    """Pairs up to which a bit matrix propagates faster than a sum."""
    few_cells: int = 2**13
    """Cells of a table that are too few to count against any budget."""
    wide_domain: int = 2**12
    """Values above which the work on a domain exceeds the fixed charge for a relation."""
    long_job: int = 2**24
    """Work in one piece, which no time limit can cut short, that is worth a look at the clock first."""
    cells_at_once: int = 2**17
    """Tuples or cells in one NumPy step: enough to hide the call, and few enough for the cache."""
    remembered_tuples: int = 2**24
    """Tuples up to which a predicate's verdicts are kept, since the same ones are then asked for again."""
    progress_seconds: float = 0.1
    """Seconds between two progress reports, and so the longest round of threads."""
    thread_start_seconds: float = 0.02
    """Seconds of revising before threads start, and their shortest round: less does not repay the copies."""
    thread_item_seconds: float = 40e-6
    """Seconds that an item must take; on shorter ones, threads only wait for the GIL."""
    items_per_round: int = 12
    """Items for each thread in a round, at least, since it idles for half an item at the end."""


@dataclass(frozen=True)
class LevelParams:
    """How `auto`, `gic` and the relational levels share out their work."""

    auto_listing_work: int = 400_000_000
    """The most work that `auto` spends on listing constraints before it filters: a second or two."""
    auto_base_work: int = 50_000_000
    """Work that `auto` may spend on any model: a fifth of a second."""
    auto_work_per_loading: int = 20
    """Further work for each unit that loading took, so that a larger model gets more."""
    auto_level_share: float = 0.6
    """Share of the remaining budget that one level may take, which leaves some for the next."""
    auto_patience: float = 0.25
    """Share of the remaining budget that a level may go without removing anything."""
    fruitful_values: float = 0.005
    """Share of the values that a search's trial of the levels must remove for them to go on."""
    fruitful_rows: float = 0.05
    """The same for the rows, each of which matters less."""
    work_per_relation: int = 2_000
    """Work that a level on rows takes for each relation before it can remove any."""
    clique_slack: float = 1.25
    """Values for each variable of a clique, above which matching would rarely prune."""
    largest_separator: int = 1024
    """Tuples in a relation that adaptive consistency may add; above it, search is quicker."""
    gic_slice_work: int = 1_000_000
    """Work between two looks at the limits and the compilation: a few milliseconds."""
    gic_turn_work: int = 300_000
    """Work in one turn of repairs: enough to tell their yield, and about a search on a large network."""
    compile_after: int = 100_000
    """Work of `gic` for each variable and constraint before it compiles too; planning takes a tenth of it."""
    compile_after_maintained: int = 3_000
    """The same where a user's decisions follow, which repay the planning many times."""
    compile_share: float = 0.1
    """Work for that compilation, over the work of the searches."""
    compile_advance: int = 50_000_000
    """Work for it in advance on a narrow network where decisions follow: a fifth of a second."""
    compile_memory: float = 1 / 8
    """Share of the memory limit at which it is given up, since the searches can do without."""
    free_memory: float = 1 / 4
    """Share of the memory limit that kept blocks leave free, for those in hand and for the trail."""
    rows_per_batch: int = 3_000
    """Rows that go to the kernel in one call, which would else be done before another thread had the GIL."""
    values_per_batch: int = 64
    """Values that are probed in one call, for the same reason."""
    largest_batch: int = 32
    """Checks in one call, and the fewest calls: a check on few rows can still be a long search."""
    matrix_vertices: int = 8192
    """Vertices up to which min-fill may go on in an adjacency matrix, of 64 MiB."""
    matrix_fill: int = 1_000
    """New edges times neighbours from which a step of min-fill is quicker in that matrix than on sets."""


ENGINE = EngineParams()
LEVELS = LevelParams()
