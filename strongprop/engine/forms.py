"""A form is one relation over given domains, with all the scopes that it is posted on.

It knows how to propagate without being listed, how to list itself, and how to check solutions.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import kernel
from ..model import tuples
from ..model.constraints import (
    OPEN,
    AllDifferent,
    BatchPredicate,
    Constraint,
    Linear,
    Positions,
    Predicate,
    Rows,
    Scope,
    Scored,
    Table,
    Tabulating,
)
from ..model.domain import Domain
from ..model.tuples import Chosen, Mask
from ..params import ENGINE

_LARGEST_SUM = 2**60  # which leaves a 64-bit integer room for a few additions


class Form(ABC):
    """A group of constraints that differ only in their scopes."""

    exact = False  # whether it reaches GAC without being listed
    calls_python = False  # whether it does so while it is not listed
    work_per_tuple = ENGINE.work_per_tuple

    def __init__(self, domains: Sequence[Domain]) -> None:
        self.domains = domains
        self.sizes = [domain.size for domain in domains]
        self.ids: list[int] = []
        self.scopes: list[Scope] = []

    @abstractmethod
    def post(self, engine: kernel.Engine) -> None:
        """Post it on every scope, unlisted."""

    @abstractmethod
    def mask(self, engine: kernel.Engine, chosen: Chosen) -> Mask: ...

    @abstractmethod
    def accepts(self, solutions: Positions) -> bool: ...

    def rows(self, engine: kernel.Engine, chosen: Chosen) -> Positions:
        """The allowed tuples among the chosen positions."""
        mask = self.mask(engine, chosen)
        charge_for_cells(engine, int(np.count_nonzero(mask)) * len(chosen))
        return kernel.rows_of(mask, chosen)

    def listing_size(self, sizes: Sequence[int]) -> float:
        """How many tuples listing goes through, on domains of these sizes."""
        return min(math.prod(sizes), 1e300)

    def count(self) -> float:
        """The allowed tuples, if that is known without listing; else negative."""
        return -1


class TableForm(Form):
    """Allowed or forbidden rows, perhaps with wildcards."""

    def __init__(self, domains: Sequence[Domain], rows: Rows, allowed: bool) -> None:
        super().__init__(domains)
        self.table, self.wildcards, self.allowed = rows.array, rows.has_wildcards, allowed
        self.exact = allowed or not self.wildcards or len(self.table) == 1

    def post(self, engine: kernel.Engine) -> None:
        engine.add_tables(self.ids, self.scopes, self.table, self.allowed)

    def mask(self, engine: kernel.Engine, chosen: Chosen) -> Mask:
        sizes = [len(values) for values in chosen]
        rows = self.table if sizes == self.sizes else tuples.renumber(self.table, chosen, self.sizes)
        listed = tuples.mask_of(rows, sizes, self.wildcards)
        return listed if self.allowed else ~listed

    def rows(self, engine: kernel.Engine, chosen: Chosen) -> Positions:
        if not self.allowed or self.listing_size(sizes := [len(v) for v in chosen]) == math.prod(sizes):
            return super().rows(engine, chosen)
        rows = tuples.restrict(self.table, chosen, self.sizes)
        if not self.wildcards:
            return rows
        charge_for_cells(engine, int(tuples.expanded_count(rows, sizes)) * len(sizes))
        return tuples.expand(rows, chosen)

    def listing_size(self, sizes: Sequence[int]) -> float:
        product = super().listing_size(sizes)
        if not self.allowed:
            return product
        return min(product, tuples.expanded_count(self.table, sizes)) if self.wildcards else 0

    def count(self) -> float:
        return -1 if self.wildcards else super().listing_size(self.sizes) - len(self.table)

    def accepts(self, solutions: Positions) -> bool:
        return kernel.check_rows(solutions, self.scopes, self.table, self.wildcards, self.allowed)


class PredicateForm(Form):
    """A function. Until it is listed, it prunes only once a single variable is open."""

    calls_python = True

    def __init__(
        self,
        domains: Sequence[Domain],
        function: Callable[..., object],
        on_error: Callable[[Exception, tuple[Any, ...]], bool] | None = None,
        partial: bool = False,
    ) -> None:
        super().__init__(domains)
        self._tabulating = function if isinstance(function, Tabulating) else None
        self.function = self._tabulating.function if self._tabulating else function
        self.on_error, self.partial = on_error, partial
        self.batched = isinstance(function, BatchPredicate) and all(d.integers is not None for d in domains)
        operations = function.operations if isinstance(function, BatchPredicate) else 0
        self._length = max(1, operations // ENGINE.plain_operations)
        self.work_per_tuple = (
            ENGINE.work_per_array_call * self._length
            if self.batched or self._tabulating
            else ENGINE.work_per_call
        )
        self.verdicts: Mask | None = None  # on the whole domains, so that no tuple is judged twice

    @cached_property
    def oracle(self) -> kernel.Oracle:
        compiled = self.function.compiled if isinstance(self.function, BatchPredicate) else None
        is_interpreted = self.batched and not compiled
        call_work = self._length * (
            ENGINE.work_per_interpreted_call if is_interpreted else ENGINE.work_per_call
        )
        domains = [(*d.as_tuple, OPEN) if self.partial else d.as_tuple for d in self.domains]
        remember = math.prod(map(len, domains)) <= ENGINE.remembered_tuples
        return kernel.Oracle(
            compiled or self.function, domains, self.on_error, remember, min(call_work, 2**30)
        )

    def post(self, engine: kernel.Engine) -> None:
        engine.add_predicates(self.ids, self.scopes, self.oracle, self.partial)

    def mask(self, engine: kernel.Engine, chosen: Chosen) -> Mask:
        mask = self._judged(engine, chosen)
        if len(mask) == math.prod(self.sizes):
            self.verdicts = mask
        return mask

    def _judged(self, engine: kernel.Engine, chosen: Chosen) -> Mask:
        if math.prod(map(len, chosen)) > ENGINE.cells_at_once:
            i, values = next((i, values) for i, values in enumerate(chosen) if len(values) > 1)
            halves = values[: len(values) // 2], values[len(values) // 2 :]
            return np.concatenate(
                [self._judged(engine, [*chosen[:i], half, *chosen[i + 1 :]]) for half in halves]
            )
        truths = None
        if self.batched and isinstance(self.function, BatchPredicate):
            truths = self.function.evaluate(_value_grid([d.integers for d in self.domains], chosen))
        if truths is not None:
            mask = tuples.flatten(truths, chosen)
        elif (
            self._tabulating
            and (quick := self._tabulating.mask(self.domains, chosen, self.on_error)) is not None
        ):
            engine.spend(self.work_per_tuple * len(mask := quick))
        else:
            mask = engine.tabulate(self.oracle, chosen).view(bool)
        return mask

    def accepts(self, solutions: Positions) -> bool:
        if self.verdicts is None:
            return kernel.check_oracle(solutions, self.scopes, self.oracle)
        return kernel.check_mask(solutions, self.scopes, self.verdicts, self.sizes)


class AllDifferentForm(Form):
    """Over domains of distinct integers."""

    exact = True

    def post(self, engine: kernel.Engine) -> None:
        if (values := sum(domain.size for domain in set(self.domains))) > ENGINE.wide_domain:
            engine.spend(30 * values)  # to sort and number them
        engine.add_all_different(self.ids, self.scopes, [d.codebook for d in self.domains])

    def mask(self, engine: kernel.Engine, chosen: Chosen) -> Mask:
        columns = _value_grid([d.integers for d in self.domains], chosen)
        distinct = np.array(True)
        for i, column in enumerate(columns):
            for other in columns[:i]:
                distinct = distinct & (column != other)
        return tuples.flatten(distinct, chosen)

    def accepts(self, solutions: Positions) -> bool:
        values = np.sort(_values_in(solutions, self), axis=0)
        return not (values[1:] == values[:-1]).any()


class LinearForm(Form):
    """Over domains of distinct integers, with sums that fit 64 bits."""

    def __init__(
        self, domains: Sequence[Domain], coefficients: Sequence[int], lower: int, upper: int
    ) -> None:
        super().__init__(domains)
        self.coefficients, self.lower, self.upper = coefficients, lower, upper
        self.exact = lower <= -_LARGEST_SUM or upper >= _LARGEST_SUM or self._is_a_count()

    def _is_a_count(self) -> bool:
        """Whether each term has two values, one apart. The sums then have no gaps, so bounds tell all."""
        return all(
            d.size == 1 or (d.size == 2 and abs(k * (int(d.values[0]) - int(d.values[1]))) <= 1)
            for k, d in zip(self.coefficients, self.domains)
        )

    def post(self, engine: kernel.Engine) -> None:
        books = [d.codebook for d in self.domains]
        engine.add_linear(self.ids, self.scopes, books, self.coefficients, self.lower, self.upper)

    def mask(self, engine: kernel.Engine, chosen: Chosen) -> Mask:
        return tuples.flatten(self._holds(_value_grid([d.integers for d in self.domains], chosen)), chosen)

    def accepts(self, solutions: Positions) -> bool:
        return bool(self._holds(_values_in(solutions, self)).all())

    def _holds(self, columns: Any) -> Mask:
        total = np.asarray(sum(k * column for k, column in zip(self.coefficients, columns)))
        return (self.lower <= total) & (total <= self.upper)


class ScoredForm(Form):
    """A sum over the scores, which stand at the same positions as the values."""

    def __init__(self, domains: Sequence[Domain], scored: Scored) -> None:
        super().__init__(domains)
        lower = -_LARGEST_SUM if scored.lower is None else scored.lower
        upper = _LARGEST_SUM if scored.upper is None else scored.upper
        self._sum, self.exact = LinearForm(scored.scores, [1] * len(domains), lower, upper), scored.is_exact

    def _on_our_scopes(self) -> LinearForm:
        self._sum.ids, self._sum.scopes = self.ids, self.scopes
        return self._sum

    def post(self, engine: kernel.Engine) -> None:
        self._on_our_scopes().post(engine)

    def mask(self, engine: kernel.Engine, chosen: Chosen) -> Mask:
        return self._sum.mask(engine, chosen)

    def accepts(self, solutions: Positions) -> bool:
        return self._on_our_scopes().accepts(solutions)


def charge_for_cells(engine: kernel.Engine, cells: int) -> None:
    if cells > ENGINE.cells_at_once:  # fewer come within the charge for the tuples
        engine.spend(ENGINE.work_per_tuple * cells)


def _value_grid(integers: Sequence[Any], chosen: Chosen) -> list[NDArray[np.int64]]:
    return tuples.grid([a if len(a) == len(at) else a[list(at)] for a, at in zip(integers, chosen)])


def _values_in(solutions: Positions, form: Form) -> NDArray[np.int64]:
    """Indexed by column, solution and scope."""
    integers: list[Any] = [domain.integers for domain in form.domains]
    return np.array([a[solutions[:, xs]] for a, xs in zip(integers, zip(*form.scopes))])


def group_into_forms(
    constraints: Sequence[Constraint],
    domains: Sequence[Domain],
    positions: Iterable[int] | None = None,
    admit: Callable[[Constraint, Sequence[Domain]], None] | None = None,
) -> list[Form]:
    """Of all the constraints, or those at some positions. `admit` hears of each form before it is made."""
    forms: dict[Hashable, Form] = {}
    domain_of = domains.__getitem__
    for position in range(len(constraints)) if positions is None else positions:
        constraint = constraints[position]
        over = tuple(map(domain_of, constraint.scope))
        key = _identity(constraint), over
        form = forms.get(key)
        if form is None:
            if admit is not None:
                admit(constraint, over)
            form = forms[key] = form_of(constraint, over)
        form.ids.append(position)
        form.scopes.append(constraint.scope)
    return list(forms.values())


def _identity(c: Constraint) -> Hashable:
    """Equal for two constraints only if they are the same relation on equal domains."""
    if isinstance(c, Table):
        return c.rows, c.allowed
    if isinstance(c, Predicate):
        return c.function if isinstance(c.function, BatchPredicate) else id(c.function), id(c.on_error)
    if isinstance(c, AllDifferent):
        return "all-different", len(c.stated)
    numbers = (*c.coefficients, c.lower, c.upper)
    return (numbers, tuple(map(type, numbers))) if c.scope == c.stated else id(c)


def form_of(c: Constraint, domains: Sequence[Domain]) -> Form:
    if isinstance(c, Table):
        return TableForm(domains, c.rows, c.allowed)
    if isinstance(c, Predicate) and isinstance(c.function, Scored):
        return ScoredForm(domains, c.function)
    if isinstance(c, Predicate):
        return PredicateForm(domains, c.function, c.on_error, c.partial)
    if isinstance(c, Linear):
        return _integer_linear(c, domains) or PredicateForm(domains, c.holds)
    if len(c.stated) > len(c.scope):
        return TableForm(domains, Rows(np.empty((0, len(domains)), dtype=np.int32)), allowed=True)
    if any(domain.integers is None for domain in domains):
        domains = _numbered(domains)
    if any(domain.integers is None for domain in domains):  # a domain holds equal values
        return PredicateForm(domains, lambda *numbers: len(set(numbers)) == len(numbers))
    return AllDifferentForm(domains)


def _numbered(domains: Sequence[Domain]) -> list[Domain]:
    """The domains with a number for each value, the same for equal values."""
    distinct = list(dict.fromkeys(domains))
    everything = Domain([a for domain in distinct for a in domain.values])
    numbered = {d: Domain([everything.positions_of(a)[0] for a in d.values]) for d in distinct}
    return [numbered[domain] for domain in domains]


def _integer_linear(c: Linear, domains: Sequence[Domain]) -> LinearForm | None:
    if any(type(k) is not int for k in c.coefficients) or any(d.integers is None for d in domains):
        return None
    if c.lower != c.lower or c.upper != c.upper:  # NaN
        return None
    merged = dict.fromkeys(c.scope, 0)
    for x, k in zip(c.stated, c.coefficients):
        merged[x] += k
    if sum(abs(k) * max(d.magnitude, 1) for k, d in zip(merged.values(), domains)) >= _LARGEST_SUM:
        return None
    lower = -_LARGEST_SUM if c.lower is None else math.ceil(max(-_LARGEST_SUM, min(c.lower, _LARGEST_SUM)))
    upper = _LARGEST_SUM if c.upper is None else math.floor(max(-_LARGEST_SUM, min(c.upper, _LARGEST_SUM)))
    return LinearForm(domains, list(merged.values()), lower, upper)
