"""The tuned numbers of compilation. Work is in the engine's units, of about 4 ns each."""

from dataclasses import dataclass


@dataclass(frozen=True)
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


@dataclass(frozen=True)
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


DDNNF = DdnnfParams()
COMPILATION = CompilationParams()
