"""Exceptions from users' callables.

Filtering reaches tuples that the host never tries, such as a zero that another constraint rules out.
So a tuple that raises counts as allowed, and its exception is raised only if it is part of a solution.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from strongprop.interrupts import raise_if_interrupt
from strongprop.model.constraints import Positions, Predicate
from strongprop.model.indexed import Model

from ..params import HandOverParams


class DeferredErrors:
    """The `on_error` of one function. Values are told apart by identity, as they may be unhashable."""

    def __init__(self, on_first: Callable[[], None]) -> None:
        self.raised: dict[tuple[int, ...], Exception | None] = {}
        self._on_first = on_first

    def __call__(self, error: Exception, values: tuple[Any, ...]) -> bool:
        raise_if_interrupt(error)
        self._on_first()
        self.raised[tuple(map(id, values))] = (
            error if len(self.raised) < HandOverParams.kept_exceptions else None
        )
        return True


def has_raised(c: object) -> bool:
    return isinstance(c, Predicate) and isinstance(c.on_error, DeferredErrors) and bool(c.on_error.raised)


def raise_deferred(model: Model, solutions: Positions) -> None:
    for c in model.constraints:
        if has_raised(c):
            assert isinstance(c, Predicate) and isinstance(c.on_error, DeferredErrors)
            domains: Sequence[Sequence[Any]] = [model.domains[x].as_tuple for x in c.scope]
            for row in np.unique(solutions[:, list(c.scope)], axis=0).tolist() if c.scope else [[]]:
                values = [domain[a] for domain, a in zip(domains, row)]
                if (key := tuple(map(id, values))) in c.on_error.raised:
                    if (error := c.on_error.raised[key]) is not None:
                        raise error
                    c.function(*values)


def where_raised(model: Model) -> Iterator[Model]:
    """For each constraint that has raised, the model held to the tuples on which it did."""
    for c in model.constraints:
        if has_raised(c):
            assert isinstance(c, Predicate) and isinstance(c.on_error, DeferredErrors)
            places = [{id(a): i for i, a in enumerate(model.domains[x].as_tuple)} for x in c.scope]
            rows = {tuple(map(dict.get, places, key)) for key in c.on_error.raised if len(key) == len(places)}
            if kept := sorted(row for row in rows if None not in row):
                held = model.copy()
                if c.scope:
                    held.add_rows(c.scope, np.array(kept, dtype=np.int32))
                yield held
