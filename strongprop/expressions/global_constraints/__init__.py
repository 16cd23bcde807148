"""Global constraints. Each has a plain definition, and a decomposition into expressions."""

from .base import Condition, GlobalConstraint, Target
from .check import Check
from .comparison import AllDifferentExcept, AllDifferentLists, Lex, Precedence
from .connection import Channel, Circuit, Element, Extremum
from .counting import BinPacking, Cardinality, NValues, count_of, distinct_count
from .languages import Automaton, Regular
from .scheduling import Cumulative, NoOverlap

__all__ = [
    "AllDifferentExcept",
    "AllDifferentLists",
    "Automaton",
    "BinPacking",
    "Cardinality",
    "Channel",
    "Check",
    "Circuit",
    "Condition",
    "Cumulative",
    "Element",
    "Extremum",
    "GlobalConstraint",
    "Lex",
    "NValues",
    "NoOverlap",
    "Precedence",
    "Regular",
    "Target",
    "count_of",
    "distinct_count",
]
