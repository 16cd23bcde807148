"""The tuned numbers of the search, and of running things at once.

A unit of work is about one step of a loop in the kernel: some 4 ns.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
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


@dataclass(frozen=True)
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


@dataclass(frozen=True)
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


@dataclass(frozen=True)
class CommandParams:
    """Which solvers `strongprop solve` runs on an XCSP file."""

    least_cpsat_workers: int = 8
    """Threads. CP-SAT takes its strategies from their number, and lacks the heuristic ones with few."""
    many_cells: int = 200_000
    """In tables. CP-SAT needs a Boolean for each row, so with more it only takes a core from the engine."""


COMMAND = CommandParams()
CONCURRENCY = ConcurrencyParams()
SEARCH = SearchParams()
STRATEGIES = StrategyParams()
