"""Simplifying a model's clauses before it is compiled.

Every variable stays and so does every solution, so the diagram of the result is that of the model.
"""

from __future__ import annotations

from functools import cache
from itertools import chain

import numpy as np

from .. import kernel
from ..limits import Clock, Memory
from ..model.constraints import Constraint, Rows, Table
from ..model.indexed import Model
from ..params import COMPILATION


def simplify_clauses(model: Model, clock: Clock, memory: Memory, work: float) -> Model:
    """The model with fewer and shorter clauses, and a table for each unit, equivalence and exactly-one group.

    Each step gets `work` at most. At the time limit the model is returned as it is.
    """
    clauses, others = _split(model)
    if not clauses:
        return model
    lengths = [len(c.scope) for c in clauses]
    size = COMPILATION.simplifying_bytes * (len(lengths) + sum(lengths))
    memory.require(size, "simplifying the clauses", "simplify the network")
    variables = np.fromiter(chain.from_iterable([c.scope for c in clauses]), dtype=np.int32)
    literals = 2 * variables + 1 - np.concatenate([c.rows.array for c in clauses], axis=1)[0]
    work = int(min(work, COMPILATION.simplifying_work * len(literals)))
    try:
        left, groups = kernel.simplify_clauses(len(model.domains), literals, lengths, work, clock.remaining)
    except kernel.Stopped:
        return model

    @cache
    def one_true(positions: tuple[int, ...]) -> Rows:
        rows = np.eye(len(positions), dtype=bool) == np.array(positions, dtype=bool)
        return Rows(kernel.distinct_rows(rows.astype(np.int32)))

    simplified = model.copy()
    simplified.constraints, simplified.constraint_names = others, {}
    simplified.add_clauses([[each >> 1 if each & 1 else ~(each >> 1) for each in clause] for clause in left])
    for group in groups:
        scope = tuple([each >> 1 for each in group])
        others.append(Table(scope, scope, one_true(tuple([each & 1 for each in group])), True))
    return simplified


def _split(model: Model) -> tuple[list[Table], list[Constraint]]:
    """A clause is a table that forbids one row, over variables of two values."""
    binary = {x for x, domain in enumerate(model.domains) if domain.size == 2}
    clauses: list[Table] = []
    others: list[Constraint] = []
    for c in model.constraints:
        if (
            isinstance(c, Table)
            and not (c.allowed or c.rows.has_wildcards)
            and len(c.rows.array) == 1
            and binary.issuperset(c.scope)
        ):
            clauses.append(c)
        else:
            others.append(c)
    return clauses, others
