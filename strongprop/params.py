"""Every tuned number of the engine, with its unit and its reason. Each adapter has a file of its own.

A unit of *work* is about one step of a loop in the kernel: some 4 ns on the machine of docs/benchmarks.md.
The classes generate no methods that nobody calls, since each would add to the time of an import.
"""

from dataclasses import dataclass


@dataclass(frozen=True, repr=False, eq=False)
class PresolveParams:
    """How the pipeline shares its work among its stages."""

    reading_share: float = 0.5
    """Of the work, for wide domains and long lists. With less left, the later stages find nothing."""
    most_reading_work: int = 100_000_000
    """Work for the same where there is no limit. A model that takes more is too wide to search."""
    bytes_per_reading_work: float = 2
    """Bytes that a unit of that work may allocate: a cell of a table takes four units, and eight bytes."""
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


@dataclass(frozen=True, repr=False, eq=False)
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


@dataclass(frozen=True, repr=False, eq=False)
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


@dataclass(frozen=True, repr=False, eq=False)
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


@dataclass(frozen=True, repr=False, eq=False)
class ConcurrencyParams:
    """How threads and executors are used."""

    most_default_workers: int = 8
    """Threads. Each has a copy of the engine, and more would mostly wait for the GIL."""
    poll_seconds: float = 0.01
    """Between two looks at what cannot wake a thread. Too short for a user to notice."""
    grace_seconds: float = 0.3
    """Past a time limit, for a task or a process that stops at it to hand in what it has."""
    subproblems: int = 64
    """For an executor. Several for each worker, since they differ widely in difficulty."""
    first_task_work: int = 100_000_000
    """For a subproblem's first try. Enough to repay sending and loading it."""
    local_work: int = 20_000_000
    """Of search before an executor is used. What is settled this fast is not worth sending."""
    local_counting_work: int = 6_000
    """The same for a count, for each variable and constraint. Enough to see whether compiling wins."""


@dataclass(frozen=True, repr=False, eq=False)
class SearchParams:
    """How a search divides its work and its memory."""

    slice_work: int = 20_000_000
    """Between two returns to Python, so that progress is reported about ten times a second."""
    batch_cells: int = 1 << 17
    """Positions in a batch of solutions. It stays in the cache, and hides the cost of a call."""
    many_dicts: int = 200
    """Solutions in a batch. From here on, it pays to set up keys that their dicts share."""
    checking_work: int = 50_000
    """Of search between two checks of a better solution, for each form of constraint: about one check."""
    bytes_per_item: int = 600
    """What a worker takes for each variable and constraint beside the tables, as measured on clauses."""
    least_memory: int = 4 << 20
    """Bytes that a search may take under any limit. Less is lost beside the interpreter."""
    spare_memory: float = 0.2
    """The share of the limit that a search may take when the tables have taken all of it."""
    tiny_part_bits: int = 10
    """An independent part whose assignments take no more is counted sooner than it is loaded."""
    most_tiny_parts: int = 20
    """Any more are compiled in one go, which costs about as much as loading this many."""

    # Inprocessing: each time the search's work has grown, `auto` invests shares of it in propagation.
    first_search_work: int = 100_000
    """Before any of that. Most small problems are settled by then."""
    growth: int = 3
    """Of the work between two rounds, or two reviews of a tree. Their total cost stays a fixed share."""
    listing_share: float = 10
    """For listing constraints as rows. It is large, since a listed one propagates far faster."""
    early_listing_share: float = 0.3
    """The same, while the search may well go straight to a solution."""
    trial_share: float = 0.06
    """For a trial of the levels. This is all that they cost where they remove nothing."""
    filtering_share: float = 0.5
    """For the levels, if their trial removed enough."""
    least_filtering_work: int = 400_000
    """Less would be spent on setting a level up."""

    # The portfolio
    opening_wipe_outs: int = 300
    """Restarts go alone until these. They settle most problems, and weigh the variables for the others."""
    opening_work: int = 1_000_000
    """And until this work, which is about what setting up the other strategies costs."""
    least_turn: int = 300_000
    """Work. Much less would be spent in Python."""
    least_turn_per_variable: int = 300
    """Work. A turn starts at the root, and must get well past one descent."""
    turn_share: float = 0.05
    """Of the work so far. A turn that is wasted then delays the answer by little."""
    most_turn: int = 3_000_000
    """Work. Workers hear of each other, and of the end, only between turns."""
    work_before_threads: int = 8_000_000
    """A shorter search does not repay the copies of the engine."""


@dataclass(frozen=True, repr=False, eq=False)
class StrategyParams:
    """The strategies of the portfolio. A share is of the work, where restarts have 1."""

    least_share: float = 0.2
    """Enough for a strategy that fares badly to show that this has changed."""
    most_share: float = 10
    """The strategy that fares best then has about three quarters of the work."""

    telling_clause_length: float = 0.12
    """A clause that names this share of the open variables is as likely to be a burden as a help."""
    learning_share: float = 2
    """With clauses of that length. It is divided by the square of their relative length."""
    most_learning_share: float = 8
    """Less than the most, since short clauses are a weaker sign of the end than a tree's headway."""

    tree_share: float = 0.6
    """For a depth-first search without headway. It may still come upon a solution."""
    tree_share_per_headway: float = 100
    """So a tree that settles a tenth of what is left in a period gets the most."""
    least_headway: float = 1e-3
    """A tree that settles less in a period is given up, for one that follows the newer weights."""
    least_testing: float = 0.03
    """The share of a tree's work for singleton tests. This is all that they cost where they do not help."""
    most_testing: float = 0.15
    """The same, while they are worthwhile."""
    worthwhile_saving: float = 3
    """Times their cost. The estimate of the saving is hopeful."""
    least_test_depth: float = 1e-4
    """The share of the work below a node that its tests may take, at least. From 0 it could not grow."""
    most_test_depth: float = 0.02
    """And at most. A branch has dozens of nodes, each with its tests."""
    test_depth_rise: float = 1.1
    """Its factor after a turn that left the tests within their share."""
    test_depth_fall: float = 0.7
    """And after one that did not. It falls faster than it rises, since tests mostly do not help."""

    few_violations: float = 3
    """Broken constraints. Local search is then often about to succeed."""
    local_search_share: float = 4
    """With that many. It is divided by the square of their relative number."""
    many_near_misses: int = 15
    """Turns that left one constraint broken. They halve the share, as a hint that there is no solution."""

    first_relaxed: float = 0.2
    """The share of the variables that a neighbourhood frees, until it has adapted."""
    relaxation_step: float = 1.15
    """Its factor after a neighbourhood that was too small or too large. Larger steps overshoot."""
    neighbourhood_wipe_outs: int = 50
    """For each neighbourhood. Many small ones find more than a few large ones."""
    neighbourhood_work: int = 20_000
    """What choosing one takes in Python."""
    neighbourhood_work_per_variable: int = 20
    """And in NumPy."""
    neighbourhood_patience: int = 10_000_000
    """Work without a better solution, beyond `growth`, after which neighbourhoods get the share below."""
    stalled_share: float = 2
    """The rest goes to the strategies that can prove the optimum."""
    reward_decay: float = 0.95
    """For each try of a kind of neighbourhood, so that about its last twenty count."""
    least_reward: float = 0.01
    """For a try that finds nothing, where a better solution gets 1. So no kind is dropped for good."""

    first_probe: float = 0.01
    """The share of the objective's value by which its first probe goes, twice over."""
    probe_growth: int = 4
    """Of the step after a success, and its fall after a failure. A wide range takes few probes."""
    probe_wipe_outs: int = 5
    """A probe goes on past its turn until it has met these, so that it can finish one long descent."""


@dataclass(frozen=True, repr=False, eq=False)
class CommandParams:
    """Which solvers `strongprop solve` runs on an XCSP file."""

    least_cpsat_workers: int = 8
    """Threads. CP-SAT takes its strategies from their number, and lacks the heuristic ones with few."""
    many_cells: int = 200_000
    """In tables. CP-SAT needs a Boolean for each row, so with more it only takes a core from the engine."""


@dataclass(frozen=True, repr=False, eq=False)
class DdnnfParams:
    """How a decision-DNNF is planned, compiled and queried."""

    widest_scope: int = 40
    """Shared variables. A wider constraint is left out of the decomposition, where it would be one bag."""
    narrow_width: int = 20
    """Variables in a bag. Up to here a network counts as narrow, and a million tuples of Booleans fit."""
    decomposition_steps: int = 25
    """Steps of Python for each place in a scope. A network that needs more is not narrow."""
    least_places: int = 400
    """Places that any network is credited with for that, since a small one is cheap to decompose anyway."""
    contexts_per_squared_size: float = 16
    """A cut spares each node the scan of all variables below it, but each tuple of its separator is tried."""
    boolean_contexts_per_squared_size: float = 0.1
    """The same for a separator of Booleans. Clauses are mostly satisfied long before all of it is fixed."""
    long_sum: int = 5
    """Variables. From here on, a fixed order pays by letting partial totals meet in the cache."""
    quick_cluster: int = 5_000_000
    """Work. A cluster that has taken less is no sign of being stuck."""
    slow_cluster: float = 4
    """Nor is one that has taken less than this multiple of the work of all before it."""
    slice_work: int = 250_000
    """Between two looks at the memory and the progress. It can allocate about a megabyte."""
    cache_bytes: int = 16 << 20
    """The first size of a generation of the component cache. Most models never fill it."""
    cache_reuse: float = 0.01
    """A generation doubles if this share of its entries came from the one before, lest it thrash."""
    cache_share: float = 1 / 8
    """The most of the memory limit for a generation. Two of them, while one grows, stay below half."""
    count_bytes: int = 64 << 20
    """For the big integers of all nodes. Beyond it most are worked out again on each pass."""
    batch_cells: int = 1 << 20
    """Values in one batch of solutions, between two looks at the clock: some tens of milliseconds."""
    work_per_node: int = 600
    """What a frontier takes to read a node in Python. This and the next three were timed."""
    work_per_entry: int = 30
    """To sort and copy a vector."""
    work_per_step: int = 20_000
    """For the NumPy calls of one step, however short the arrays."""
    work_per_comparison: int = 3
    """To compare two costs."""


@dataclass(frozen=True, repr=False, eq=False)
class CompilationParams:
    """How work is shared between a compilation, the filtering before it and the search beside it."""

    simplifying_work: int = 2_000
    """For each literal, in each step of simplifying clauses. Product lines need up to 500 in all."""
    simplifying_bytes: int = 70
    """For each literal and each clause, in the arrays, the kernel and the result. Measured on Linux."""
    first_listing_work: int = 200_000
    """For listing predicates before the first start: about what planning a small network takes."""
    first_restart: int = 2_000_000
    """Work on one cluster, after which filtering is tried. Less would not repay loading the level."""
    restart_growth: float = 4
    """It is tried again when that work has grown by this factor, so restarts add a third at most."""
    filtering_share: float = 6
    """Of that work. A level that is cut short gains nothing, so it gets more than the compilation had."""
    dead_end_share: float = 0.02
    """Of the decisions. With fewer dead ends there is nothing for a level to remove."""
    lead: float = 20
    """The work of the side that is ahead, over the other's. A right guess then costs a twentieth."""
    share_among_solutions: float = 4
    """Of a compilation, when solutions outnumber dead ends but listing may end. It is then mostly faster."""
    share_beside_space: float = 0.5
    """The least work of a compilation, over the search's, when a diagram is needed in any case."""
    memory_share: float = 1 / 16
    """Of the memory limit, for a compilation that is not ahead."""
    set_up_work: int = 6_000
    """What loading and planning take for each variable and constraint."""
    set_up_bytes: int = 1_200
    """Likewise, in the plan and in the copies of the engine, beside the tables. Measured on long chains."""
    trial_work: int = 300_000
    """What a compilation gets at once when it has been set up. It finishes most small ones."""
    head_start: int = 5_000_000
    """Work that `Space` compiles for before it loads a search. It finishes most small ones."""
    head_start_per_set_up: float = 3
    """And this multiple of the set-up's work, which the search would repeat."""
    long_listing: int = 15
    """Doublings of the solutions found. With so many to go, compiling is ahead of listing."""
    endless_listing: int = 30
    """Likewise. With so many to go, listing is no way out when the diagram does not fit."""
    even_work: int = 30_000_000
    """Beside branch and bound, a narrow network has an even share for so long, to show headway."""
    most_listed_cells: int = 4_000_000
    """Values of listed solutions that are kept to be compiled as one table, which takes about a second."""


@dataclass(frozen=True, repr=False, eq=False)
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


@dataclass(frozen=True, repr=False, eq=False)
class FunctionParams:
    """Reading and posting Python's functions. A step is one instruction, read in about a microsecond."""

    few_tuples: int = 1_000
    """Up to this many tuples, calling a function costs less than reading it or setting up arrays."""
    wide_tuples: int = 20_000
    """Over this many tuples a condition is split, as waiting for its last variable would prune too late."""
    listable_tuples: int = 1_000_000
    """Up to this many tuples, a table made on arrays beats calls on partial tuples, or splitting a pair."""
    term_tuples: int = 10_000
    """The most tuples on which a term of several variables is evaluated: about a millisecond's worth."""
    tuples_per_row: int = 20
    """Tuples on arrays that take as long as one row of a user's, or one arc of an MDD."""
    tuples_per_call: float = 4
    """With fewer tuples than this for each call of Python, arrays are slower than calling the function."""
    free_calls: int = 50
    """Calls of Python that any grid may make, as setting up the arrays has cost as much already."""
    chunk_tuples: int = 2**16
    """Tuples on arrays at a time, which keeps the arrays in the cache."""
    most_steps: int = 60_000
    """Steps for one function: enough for a loop over some thousands of variables."""
    least_steps: int = 1_200
    """Steps that any model may spend on reading: about as long as setting up the engine takes."""
    steps_per_split: int = 100
    """Steps that it takes to analyse, split and post a short function."""
    steps_per_branch: int = 10
    """Steps that it takes to fork the state at a branch, and to merge it again."""
    calls_per_step: int = 8
    """Calls of a short function, or items in a built-in's loop, that take as long as a step."""
    nodes_per_step: int = 4
    """A tree with more nodes for each step allowed has blown up, as a local is spelt out at each use."""
    most_items: int = 5_000
    """Items in a collection that is unrolled. A loop over more would use `most_steps` up."""
    most_risks: int = 20
    """Operations that may raise. With more, evaluating them apart costs more than calling the function."""
    most_paired: int = 40
    """Terms in a bound on `max - min`, which becomes a constraint for each pair."""
    probes: int = 6
    """Random tuples that tell a loose function from a tight one, for less than reading it would cost."""
    mdd_work: int = 400_000
    """Arcs in all the MDDs of a model: some tens of milliseconds to build and load."""
    arcs_per_table: int = 150
    """Arcs that take as long to build as one table takes to post and load."""


@dataclass(frozen=True, repr=False, eq=False)
class ListingParams:
    """Listing solutions in a host's order."""

    batch_cells: int = 1 << 17
    """Values in a batch of solutions, which keeps it in the cache while it becomes Python's objects."""
    spare_cells: int = 1 << 19
    """Values in the rows kept for large functions: 2 MB, as a host that only calls them needs none."""
    order_work: int = 1_000_000
    """The engine's work on an order that is not binding before it is left: a few milliseconds."""
    order_work_per_solution: int = 5_000
    """What each solution adds to that: about what the host would spend on finding it."""


@dataclass(frozen=True, repr=False, eq=False)
class ExplainParams:
    """The search for a minimal unsatisfiable subset. Work is in the engine's units, of about 4 ns."""

    first_turn: int = 10_000_000
    """Work in a prover's first turn at a question: enough for most, and little to lose. Each turn doubles."""
    setup_work: int = 4_000
    """Work to set a search up, for each constraint, as measured on small tables and sums."""
    copying_work: int = 1_000
    """The part of that which cannot be interrupted, and so is not begun too near the time limit."""
    import_work: int = 150_000_000
    """Work that our search does alone before CP-SAT joins: as long as its import takes."""
    export_work: int = 10_000
    """And as long as handing it the model takes: this much for each constraint, besides its rows."""
    decay: float = 0.8
    """The share of a prover's record that outlasts a question, since the questions keep changing."""
    rotation_changes: int = 256
    """Changes of one value that model rotation tries on a group, at about the cost of one search."""
    rotation_revisits: int = 8
    """Steps of one rotation through groups that are known to be needed, which can lead to new ones."""
    kinds_to_drop: int = 8
    """Kinds of constraint, the commonest first, to try without, at a refutation each."""
    most_described: int = 5_000
    """Constraints that are still put in words after the time limit, at some microseconds each."""
    most_conflicts: int = 300
    """Conflicts in one refutation on the implication graph. It learns nothing, so longer ones seldom end."""


@dataclass(frozen=True, repr=False, eq=False)
class PageParams:
    """What the report's page shows, and what it may cost."""

    seconds: float = 10.0
    """Seconds for the reasons and the count together: about as long as someone waits for a file."""
    notebook_seconds: float = 1.0
    """The same for a report that is merely displayed."""
    unfolded: int = 15
    """Entries of a list that are in view: a screenful."""
    unfolded_reasons: int = 3
    """Constraints of one reason that are in view, so that an entry stays a few lines."""
    most_options: int = 50_000
    """Dead or forced options on a page, past which a browser is slow to open it."""
    most_points: int = 200
    """Circles in the dual graph's picture that can still be told apart."""
    points_when_grouped: int = 80
    """Circles where each stands for several constraints, which makes the edges denser."""
    most_pairs: int = 5_000_000
    """Pairs of constraints that share a variable, past which the dual graph takes seconds and is left out."""


PRESOLVE = PresolveParams()
ELIMINATION = EliminationParams()
ENGINE = EngineParams()
LEVELS = LevelParams()
COMMAND = CommandParams()
CONCURRENCY = ConcurrencyParams()
SEARCH = SearchParams()
STRATEGIES = StrategyParams()
DDNNF = DdnnfParams()
COMPILATION = CompilationParams()
FLATTENING = FlatteningParams()
FUNCTIONS = FunctionParams()
LISTING = ListingParams()
EXPLAIN = ExplainParams()
PAGE = PageParams()
