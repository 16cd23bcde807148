"""A predicate or a sum as a table, where XCSP3 has no better way to say it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from strongprop.model.constraints import BatchPredicate, Linear, Positions, Predicate
from strongprop.model.domain import Domain
from strongprop.model.tuples import rows_of


def relation_of(c: Predicate | Linear) -> Hashable:
    """Equal for constraints that allow the same tuples."""
    if isinstance(c, Linear):
        numbers = (*c.coefficients, c.lower, c.upper)
        return tuple(map(c.scope.index, c.stated)), tuple(map(repr, numbers))
    return c.function if isinstance(c.function, BatchPredicate) else id(c.function), id(c.on_error)


def listed_rows(c: Predicate | Linear, domains: Sequence[Domain]) -> tuple[Positions, bool]:
    """The allowed tuples or the forbidden ones, whichever are fewer, and whether they are allowed."""
    verdicts = _verdicts(c, domains)
    allowed = bool(2 * np.count_nonzero(verdicts) <= len(verdicts))
    return rows_of(verdicts == allowed, [range(domain.size) for domain in domains]), allowed


def _verdicts(c: Predicate | Linear, domains: Sequence[Domain]) -> NDArray[np.bool_]:
    function, on_error = (c.holds, None) if isinstance(c, Linear) else (c.function, c.on_error)
    columns = [domain.integers for domain in domains if domain.integers is not None]
    if isinstance(function, BatchPredicate) and 0 < len(columns) == len(domains) <= 32:  # NumPy's dimensions
        grid = function.evaluate(np.ix_(*columns))
        if grid is not None:
            return np.broadcast_to(grid, tuple(map(len, columns))).astype(bool).ravel()

    def holds(values: tuple[Any, ...]) -> bool:
        try:
            return bool(function(*values))
        except Exception as error:
            if on_error is None:
                raise
            return bool(on_error(error, values))

    return np.fromiter(map(holds, product(*[domain.values for domain in domains])), dtype=bool)
