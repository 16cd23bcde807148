"""A model in the terms that any integer solver takes: sums, all-different and tables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import kernel
from ..engine.forms import AllDifferentForm, Form, LinearForm, PredicateForm, TableForm, group_into_forms
from ..limits import Clock, Limits
from ..model import tuples
from ..model.constraints import WILDCARD, Scope
from ..model.domain import Domain
from ..model.indexed import Model
from ..params import PRESOLVE


class Sum(NamedTuple):
    """A weighted sum lies between two bounds."""

    coefficients: Sequence[int]
    lower: int
    upper: int


class Distinct(NamedTuple):
    """All-different, on numbers that may stand for the values."""

    stated: Sequence[NDArray[np.int64]]  # for each variable, by position, its own value
    numbers: Sequence[NDArray[np.int64]]  # for each variable, by position, what must differ


class Tuples(NamedTuple):
    """A table."""

    cells: list[int]  # row by row
    allowed: bool


class ShortTuples(NamedTuple):
    """A table with wildcards."""

    rows: list[dict[int, int]]  # each with values for some of the columns
    allowed: bool


Relation = Sum | Distinct | Tuples | ShortTuples


class PlainModel:
    """A variable whose values are not distinct integers takes their positions instead."""

    def __init__(self, model: Model, clock: Clock, most_tuples: int = Limits.rows) -> None:
        """A predicate that ranges over more tuples is left out."""
        self._clock, self.domains = clock, model.domains
        forms = group_into_forms(model.constraints, model.domains)
        self._forms = [form for form in forms if _listing_size(form) <= most_tuples]
        self.left_out = [c for form in forms if _listing_size(form) > most_tuples for c in form.ids]

    @staticmethod
    def integers(domain: Domain) -> NDArray[np.int64]:
        return np.arange(domain.size, dtype=np.int64) if domain.integers is None else domain.integers

    def price(self) -> float:
        """About how much work it is to go through `constraints`."""
        work = 0.0
        for form in self._forms:
            listed = _listing_size(form)
            rows = max(listed / 4, len(form.table) if isinstance(form, TableForm) else 0)
            work += listed * form.work_per_tuple + PRESOLVE.work_per_written_cell * rows * len(
                form.sizes
            ) * len(form.ids)
        return work

    def constraints(self) -> Iterator[tuple[int, Scope, Relation]]:
        """Each with its position."""
        for form in self._forms:
            relation = self._relation(form)
            for position, scope in zip(form.ids, form.scopes):
                self._clock.check()
                yield position, scope, relation

    def _relation(self, form: Form) -> Relation:
        if isinstance(form, AllDifferentForm):
            return Distinct(
                [self.integers(self.domains[x]) for x in form.scopes[0]],
                list(map(self.integers, form.domains)),
            )
        if isinstance(form, LinearForm):
            return Sum(form.coefficients, form.lower, form.upper)
        meter, whole = kernel.Engine([]), [range(size) for size in form.sizes]
        meter.limit_time(self._clock.remaining)
        if not form.sizes:
            return Sum((), 0 if form.mask(meter, whole)[0] else 1, 0)
        values = [self.integers(self.domains[x]) for x in form.scopes[0]]
        if not isinstance(form, TableForm):
            mask = form.mask(meter, whole)
            allowed = bool(2 * np.count_nonzero(mask) <= len(mask))
            rows = tuples.rows_of(mask == allowed, whole)
        elif form.wildcards and tuples.expanded_count(form.table, form.sizes) > max(
            PRESOLVE.free_expanded_rows, PRESOLVE.wildcard_expansion * len(form.table)
        ):
            short = form.table.tolist()
            filled = [{i: int(values[i][a]) for i, a in enumerate(row) if a != WILDCARD} for row in short]
            return ShortTuples(filled, form.allowed)
        else:
            rows, allowed = tuples.expand(form.table, whole) if form.wildcards else form.table, form.allowed
        columns = [each[column] for each, column in zip(values, rows.T)]
        return Tuples(np.stack(columns, axis=1).ravel().tolist(), allowed)


def _listing_size(form: Form) -> float:
    return form.listing_size(form.sizes) if isinstance(form, PredicateForm) else 0
