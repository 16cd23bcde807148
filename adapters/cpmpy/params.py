"""The tuned numbers of the CPMpy adapter. Seconds are those of the machine in docs/benchmarks.md."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class HostRules:
    """What a kind of host spends on a model, CPMpy's transformations included, and what is written for it."""

    per_constraint: float
    """Seconds on a table apart from its cells, as timed."""
    per_node: float
    """Seconds on a node of an expression, as timed."""
    per_cell: float
    """Seconds on a cell of a table, as timed."""
    encoding: Literal["tables", "clauses", "linear"]
    """How a filtered table is written. The last two have a Boolean for each value that is left."""


CP = HostRules(per_constraint=100e-6, per_node=10e-6, per_cell=2.5e-6, encoding="tables")
SAT = HostRules(per_constraint=100e-6, per_node=50e-6, per_cell=30e-6, encoding="clauses")
MIP = HostRules(per_constraint=100e-6, per_node=50e-6, per_cell=30e-6, encoding="linear")

# Any other host, and an unnamed one, gets the rules of CP.
HOST_RULES = {
    **dict.fromkeys(["pysat", "rc2", "pindakaas"], SAT),
    **dict.fromkeys(["highs", "scip", "gurobi", "cplex", "exact"], MIP),
}


@dataclass(frozen=True)
class CpmpyParams:
    """How much work `auto` allows itself, and what is read and written."""

    free_seconds: float = 0.02
    """Our time on any model. Most searches that ever settle a small one do so in that time."""
    table_share: float = 0.4
    """Of the host's time on loading the tables. Its search then takes longer still."""
    other_share: float = 0.1
    """Of its time on loading the rest, which says little of what the levels can remove."""
    reading_share: float = 0.5
    """Of our time, for wide domains and decompositions. With less left, the later stages find nothing."""
    overrun: float = 2
    """Times our time, after which `Solver` stops the engine. Its work is only an estimate of time."""
    limit_share: float = 0.5
    """Of the user's time limit, for all that comes before the host."""
    ours_per_node: float = 20e-6
    """Our seconds to read, flatten and load a node of an expression, as timed."""
    eliminating_seconds: float = 0.05
    """The host's time on the tables, below which no part can repay its compilation."""
    wide_domain: int = 256
    """Values, past which a variable is read with just those that a table or `InDomain` lists for it."""
    work_per_value: int = 50
    """Work of listing one value of a domain, as timed."""
    short_table: int = 4_096
    """Cells, up to which a table is looked up by its content, which is quicker than encoding it again."""
    most_nested_cells: int = 2_000
    """Cells of a table inside an expression, which is read as a comparison for each."""
    most_indicators: int = 1_000
    """Values left to a variable, past which it gets no Boolean for each, and its tables stay tables."""
    values_per_hole: int = 8
    """Values left for each hole in a domain, from which `!=` is shorter than a list of the values."""


CPMPY = CpmpyParams()
