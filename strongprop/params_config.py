"""The tuned numbers of explanations and reports."""

from dataclasses import dataclass


@dataclass(frozen=True)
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


@dataclass(frozen=True)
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


EXPLAIN = ExplainParams()
PAGE = PageParams()
