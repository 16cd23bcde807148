"""Operators with many operands in terms of binary ones, for every target that lacks them."""

from __future__ import annotations

import math
from itertools import combinations, pairwise

from ..limits import Ceiling
from .operators import COMPARISONS
from .tree import Call, call

PAIRS = Ceiling(10_000_000, "comparisons in the decomposition of one constraint")  # about a gigabyte


def in_pairs(node: Call) -> Call | None:
    """The same value, if the node compares more than two terms or looks for one among others."""
    name, operands = node
    if name in COMPARISONS and len(operands) > 2:
        PAIRS.check(math.comb(len(operands), 2) if name == "ne" else 0)
        pairs = combinations(operands, 2) if name == "ne" else pairwise(operands)
        return call("and", *[call(name, a, b) for a, b in pairs])
    if name == "in" and not all(isinstance(member, int) for member in operands[1:]):
        return call("or", *[call("eq", operands[0], member) for member in operands[1:]])
    return call("not", call("in", *operands)) if name == "notin" else None
