"""Arithmetic and logic as data: one tree, its values and bounds, and the constraints that it becomes.

A reader builds a `tree` with the `operators` over integers. It posts that at once through a `Decomposer`, or
states a whole model, with `global_constraints`, through `building`. Then `flattening` makes the engine's
model of it, and `unflattening` is the way back for a writer.
`python/` has Python's own operators, over any values, and reads functions.
"""

from .decomposition import LISTABLE, Decomposer
from .element import select
from .formula import Formula, IntervalAnalysis, abstract
from .linear import Affine
from .operators import BOOLEAN, COMPARISONS, OPERATORS, ORDERS
from .reification import Enforcement, guarded, post_predicate, post_sum, post_table, post_within
from .tree import Call, Node, Var, call, constant, substitute

__all__ = [
    "BOOLEAN",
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
