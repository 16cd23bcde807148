"""Half reification: sums, tables and trees that are in force only while some literals are true.

This is also the cheap way in for a front end whose expressions are already sums, and need no tree.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..model.constraints import Scope
from ..model.encoding import ANY_INTEGER
from ..model.indexed import Model
from .formula import abstract
from .linear import Affine
from .tree import Node, Var, call

# Variables of 0 and 1, each with the value at which a constraint is in force.
Enforcement = Sequence[tuple[int, int]]


def guarded(node: Node, when: Enforcement) -> Node:
    return call("or", *[call("ne", Var(x), on) for x, on in when], node) if when else node


def post_predicate(model: Model, node: Node, when: Enforcement = ()) -> None:
    """Post a tree as one constraint, where helper variables would cost more than they prune."""
    formula, scope = abstract(guarded(node, when))
    model.add_predicate(scope, formula)


def post_sum(model: Model, total: Affine, lower: float, upper: float, when: Enforcement = ()) -> None:
    """A bound is an int or infinite. The variables have ascending domains."""
    (least, most), offset = total.bounds(model), total.offset
    scope, weights = zip(*total.terms) if total.terms else ((), ())
    low, high = (lower - offset if lower > least else None), (upper - offset if upper < most else None)
    if not when:
        if low is not None or high is not None:
            model.add_linear(scope, weights, low, high)
        return
    with_literals, ons = (*scope, *[x for x, _ in when]), sum([on for _, on in when])
    for bound, slack in (high, most - upper), (low, least - lower):
        if bound is not None:  # each false literal widens it enough to let every sum through
            bounds = (None, bound + slack * ons) if slack > 0 else (bound + slack * ons, None)
            model.add_linear(with_literals, (*weights, *[slack if on else -slack for _, on in when]), *bounds)


def post_within(
    model: Model, total: Affine, intervals: Sequence[tuple[int, int]], when: Enforcement = ()
) -> None:
    """The sum lies in one of some ascending intervals."""
    if len(intervals) != 1:
        least, most = total.bounds(model)
        intervals = [(low, high) for low, high in intervals if low <= most and high >= least]
    if not intervals:
        return post_sum(model, Affine(), 1, 1, when)
    post_sum(model, total, intervals[0][0], intervals[-1][1], when)
    if gaps := [(high + 1, low - 1) for (_, high), (low, _) in pairwise(intervals)]:
        tree, points = total.tree, [low for low, high in gaps if low == high]
        outside = [call("not", call("le", low, tree, high)) for low, high in gaps if low < high]
        outside += [call("notin", tree, *points)] if points else []
        post_predicate(model, outside[0] if len(outside) == 1 else call("and", *outside), when)


def post_table(
    model: Model, scope: Scope, rows: NDArray[np.int64], when: Enforcement = (), allowed: bool = True
) -> None:
    """Rows of values, in which ANY_INTEGER is a wildcard."""
    if when:
        ons = np.array([on for _, on in when])
        rows = np.hstack([rows, np.tile(ons, (len(rows), 1))])
        if allowed:
            unenforced = np.full((len(when), rows.shape[1]), ANY_INTEGER)
            np.fill_diagonal(unenforced[:, len(scope) :], 1 - ons)
            rows = np.vstack([rows, unenforced])
    model.add_tables([(*scope, *[x for x, _ in when])], rows, allowed, wildcards=True)
