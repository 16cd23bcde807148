"""Constraints that are kept whole. Each has a plain definition, and a decomposition into expressions."""

from .base import Check, Condition, Target, Whole, post_whole
from .comparison import Distinct, DistinctLists, Lex, Precedence
from .connection import Channel, Circuit, Element, Extremum
from .counting import BinPacking, Cardinality, NValues, count_of, distinct_count
from .languages import Automaton, Regular
from .scheduling import Cumulative, NoOverlap

__all__ = [
    "Automaton",
    "BinPacking",
    "Cardinality",
    "Channel",
    "Check",
    "Circuit",
    "Condition",
    "Cumulative",
    "Distinct",
    "DistinctLists",
    "Element",
    "Extremum",
    "Lex",
    "NValues",
    "NoOverlap",
    "Precedence",
    "Regular",
    "Target",
    "Whole",
    "count_of",
    "distinct_count",
    "post_whole",
]
