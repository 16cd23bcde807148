"""Tuned numbers for Python's conditions, and for listing a host's solutions."""

from dataclasses import dataclass


@dataclass(frozen=True)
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


@dataclass(frozen=True)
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


FUNCTIONS, LISTING = FunctionParams(), ListingParams()
