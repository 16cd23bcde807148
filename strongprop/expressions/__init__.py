"""Arithmetic and logic as data: one tree, its values and bounds, and the constraints that it becomes.

A front end builds a `tree`. The languages differ in their operators: `operators` has those over integers,
for the `Decomposer`, and `python` has Python's over any values, for `posting`, which reads functions too
and is imported only by those who need it.
"""

from .chain_tables import CHAIN_WORK
from .decomposition import LISTABLE, Decomposer
from .element import select
from .formula import Formula, IntervalAnalysis, abstract
from .linear import Affine
from .operators import BOOLEAN, COMPARISONS, OPERATORS, ORDERS
from .python import PythonFormula
from .reification import Enforcement, guarded, post_predicate, post_sum, post_table, post_within
from .tree import Call, Node, Var, call, constant, substitute

Switches = Enforcement

__all__ = [
    "BOOLEAN",
    "CHAIN_WORK",
    "COMPARISONS",
    "LISTABLE",
    "OPERATORS",
    "ORDERS",
    "Affine",
    "Call",
    "Decomposer",
    "Enforcement",
    "Formula",
    "IntervalAnalysis",
    "Node",
    "PythonFormula",
    "Switches",
    "Var",
    "abstract",
    "call",
    "constant",
    "guarded",
    "post_predicate",
    "post_sum",
    "post_table",
    "post_within",
    "select",
    "substitute",
]
