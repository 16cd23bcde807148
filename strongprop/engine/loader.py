"""Puts a model's constraints into the kernel, listing as rows those that are worth it."""

from __future__ import annotations

import copy
import enum
import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from .. import kernel
from ..collector import paused_collector
from ..limits import Clock, Limits, Memory
from ..model import tuples
from ..model.constraints import Constraint, Positions, Rows, Scope, Table
from ..model.domain import Domain
from ..model.indexed import Model
from ..params import ENGINE
from .clauses import ClauseSet
from .forms import Form, PredicateForm, TableForm, charge_for_cells, group_into_forms

_NO_CLAUSES = ClauseSet(Model())
_BYTES_PER_FORM = 900
_BYTES_PER_TUPLE = 20  # while a mask is worked out: two arrays of sums, and some of truth values
_BYTES_PER_CELL = 12  # while rows are listed: as an array, as its copy in the kernel, and in the index


class Need(enum.IntEnum):
    """Which constraints to list, of those that reach GAC without it."""

    PREDICATES = -1  # none, nor a sum, whose partial totals a compilation can merge
    NONE = 0
    SMALL = 1
    CYCLIC = 2  # those on a cycle of constraints: elsewhere, each row that GAC leaves extends
    ALL = 3


class Loader:
    """Posts every constraint at first, and later replaces some by their rows."""

    def __init__(
        self, model: Model, engine: kernel.Engine, limits: Limits, memory: Memory, clock: Clock
    ) -> None:
        self._model, self._engine, self._limits, self._memory = model, engine, limits, memory
        self._clock = clock
        self.spare_work = math.inf  # for listing on behalf of a named level
        self.spare_cells = math.inf  # for the rows of functions of three or more variables
        self.always_matrices = False  # also for sparse binary tables over large domains
        self.posted = False
        self._unused_work: float = ENGINE.unused_listing_work
        self.forms: list[Form] = []
        self._clauses = _NO_CLAUSES
        self._has_clause_forms = False
        self._wide_domains = {domain for domain in set(model.domains) if domain.size > ENGINE.wide_domain}
        self.state_bytes = 0  # what a copy of the engine cannot share
        self._pending: list[Form] = []
        self._too_loose: set[Form] = set()  # to keep their rows
        self._relisted: list[tuple[Form, Form]] = []  # rows within the domains of some moment, and as stated
        self.listed: set[int] = set()
        self.matrices: dict[int, tuples.Mask] = {}
        self.initial_rows = np.full(model.constraint_count, -1.0)

    @cached_property
    def scopes(self) -> list[Scope]:
        """By constraint number. Numbers past the model's are constraints that the engine added."""
        return [c.scope for c in self._model.constraints[: len(self.initial_rows)]]

    @property
    def constraint_count(self) -> int:
        """The length of `scopes`, without unpacking any clauses for it."""
        return len(vars(self).get("scopes", self.initial_rows))

    @paused_collector()
    def post_all(self) -> None:
        """Post every constraint, listing only what costs next to nothing."""
        if self.posted:
            return
        model = self._model
        self._reserve(0, sum([300 + d.size // 8 for d in model.domains]), "the domains")
        self._post_clauses()
        if len(self._clauses) < model.constraint_count:
            others = np.delete(np.arange(model.constraint_count), self._clauses.ids).tolist()
            self.forms = group_into_forms(model.constraints, model.domains, others, self._admit)
        for form in list(self.forms):
            self._engine.spend(ENGINE.work_per_post * len(form.ids))
            size = form.listing_size(form.sizes)
            if not form.sizes:
                self._judge_constant(form)
            elif size == 0 or (
                size <= self._limits.rows and size * form.work_per_tuple <= ENGINE.trivial_work
            ):
                self._list_whole(form)
            else:
                if isinstance(form, TableForm):
                    self._reserve(*_table_bytes(len(form.table), form.sizes, len(form.ids)), "a table")
                else:
                    self._reserve(0, len(form.ids) * (200 + 100 * len(form.sizes)), "a constraint")
                form.post(self._engine)
                self.initial_rows[form.ids] = form.count()
                self._pending.append(form)
        self.posted = True

    @property
    def has_pending(self) -> bool:
        return bool(self._pending)

    def implicit(self) -> list[int]:
        """The model's constraints that are not listed. Clauses count only if a level wanted their rows."""
        stated = [form.ids for form in self.forms if form.sizes]
        if self._has_clause_forms:
            stated.append(self._clauses.ids.tolist())
        return sorted([c for ids in stated for c in ids if c not in self.listed])

    @property
    def calls_python(self) -> bool:
        return any(form.calls_python for form in self._pending)

    def list_more(self, need: Need, work: float = math.inf) -> bool:
        """List what the limits allow, cheapest first; true if anything was. Needs a state at GAC.

        Given a finite `work`, it also leaves out what would not fit in memory, where otherwise it raises.
        """
        before = len(self.listed)
        self._offer_clauses(need, work)
        for cost, form, c in sorted(self._candidates(need), key=lambda candidate: candidate[0]):
            if form in self._too_loose:
                continue
            size, per_tuple = (
                cost / form.work_per_tuple,
                _BYTES_PER_TUPLE + 2 * _BYTES_PER_CELL * len(form.sizes),
            )
            if work < math.inf and (cost > work or not self._memory.fits(int(size * per_tuple))):
                break
            if not self._uses_rows(form, need):
                if cost > self._unused_work:
                    continue
                self._unused_work -= cost
            elif work == math.inf:
                if cost > self.spare_work:
                    break
                self.spare_work -= cost
            work -= cost + ENGINE.work_per_form
            self._engine.spend(ENGINE.work_per_form + (0 if form.calls_python else int(cost)))
            if isinstance(form, PredicateForm) and form.batched:
                self._begin(cost)
            if c is None:
                self._list_whole(form)
            else:
                self._list_within_domains(form, c)
        self._pending = [
            form
            for form in self._pending
            if not (self.listed.issuperset(form.ids) or form in self._too_loose)
        ]
        return len(self.listed) > before

    def accepts(self, solutions: Positions) -> bool:
        """Check solutions against the constraints as stated, not as filtered."""
        # A solution may be older than the rows, if a better objective has been demanded since.
        return (
            (not self._clauses or self._clauses.accepts(solutions))
            and all(form.accepts(solutions) for form in self.forms if form.ids)
            and all(rows.accepts(solutions) or stated.accepts(solutions) for rows, stated in self._relisted)
        )

    def add_relation(self, scope: Scope, rows: Positions) -> int:
        """Post a further table, which the model must imply."""
        self.scopes.append(scope)
        self._post_rows([len(self.scopes) - 1], [scope], rows)
        return len(self.scopes) - 1

    def add_universal_matrices(self, scopes: Sequence[Scope]) -> range:
        ids = range(len(self.scopes), len(self.scopes) + len(scopes))
        self.scopes += scopes
        by_shape: dict[tuple[int, ...], list[int]] = {}
        for c in ids:
            by_shape.setdefault(tuple(self._sizes(self.scopes[c])), []).append(c)
        for shape, group in by_shape.items():
            self._post_matrix(group, [self.scopes[c] for c in group], np.ones(shape, dtype=bool))
        return ids

    def add_unlisted(self, form: Form, scope: Scope, replacing: int | None = None) -> int:
        """Post a further constraint that only propagates."""
        if replacing is None:
            replacing = len(self.scopes)
            self.scopes.append(scope)
        form.ids, form.scopes = [replacing], [scope]
        form.post(self._engine)
        return replacing

    def _admit(self, constraint: Constraint, domains: Sequence[Domain]) -> None:
        """Pay for a new form, and for the array of each wide domain that it is the first to need."""
        self._engine.spend(ENGINE.work_per_form)
        self._memory.reserve(_BYTES_PER_FORM, "the constraints")
        if self._wide_domains and not isinstance(constraint, Table):
            for domain in self._wide_domains.intersection(domains):
                self._engine.spend(domain.size * (2 if isinstance(domain.values, range) else 100))
                self._memory.reserve(16 * domain.size, "a domain")
                self._wide_domains.remove(domain)

    def _post_clauses(self) -> None:
        self._clauses = clauses = ClauseSet(self._model)
        if clauses:
            self._reserve(0, clauses.bytes, "the clauses")
            clauses.post(self._engine)
            counts = self._engine.counts()
            self.initial_rows[: len(counts)] = counts

    def _offer_clauses(self, need: Need, work: float) -> None:
        """Clauses propagate best as they are, so they wait to be listed until a level wants their rows."""
        count, is_wanted = len(self._clauses), need >= Need.SMALL or self.always_matrices
        fits = work == math.inf or self._memory.fits(count * _BYTES_PER_FORM)
        if (
            count
            and is_wanted
            and not self._has_clause_forms
            and fits
            and count * ENGINE.work_per_listed_clause <= work
        ):
            self._engine.spend(ENGINE.work_per_post * count)
            self._pending += group_into_forms(
                self._model.constraints, self._model.domains, self._clauses.ids.tolist(), self._admit
            )
            self._has_clause_forms = True

    def _reserve(self, shared: int, state: int, purpose: str) -> None:
        self._memory.reserve(shared + state, purpose)
        self.state_bytes += state

    def _uses_rows(self, form: Form, need: Need) -> bool:
        return (
            not form.exact
            or isinstance(form, TableForm)
            or need in (Need.SMALL, Need.ALL)
            or (
                len(form.sizes) == 2
                and (self.always_matrices or math.prod(form.sizes) <= ENGINE.small_matrix)
            )
            or (need == Need.CYCLIC and not self._on_cycles.isdisjoint(form.ids))
        )

    @cached_property
    def _on_cycles(self) -> set[int]:
        """What is left after dropping, again and again, a constraint that shares at most one variable."""
        return set(kernel.Hypergraph(self.scopes, ()).reduce(range(len(self.scopes)), -1, False))

    def _begin(self, work: float) -> None:
        """Stop here, rather than begin a long job that would end after the time limit."""
        if work > ENGINE.long_job and not self._clock.has_time_for(work):
            self._clock.expire()
            self._engine.cancel()
            raise kernel.Stopped

    def _candidates(self, need: Need) -> Iterator[tuple[float, Form, int | None]]:
        """Each way to list a pending form, with its work: whole, or one constraint within its domains."""
        # Domains shrunk inside a search would grow again.
        sizes = self._engine.sizes().tolist() if self._engine.depth() == 0 else None
        for form in self._pending:
            if need == Need.PREDICATES and not form.calls_python:
                continue
            most = self._limits.rows
            if form.exact and need <= Need.SMALL and len(form.sizes) > 2:
                is_clause = isinstance(form, TableForm) and not form.allowed and len(form.table) <= 1
                most = min(
                    most, ENGINE.trivial_work // form.work_per_tuple if is_clause else ENGINE.small_product
                )
            whole = form.listing_size(form.sizes)
            parts = []
            if sizes is not None and (whole > min(most, ENGINE.few_cells) or form.calls_python):
                parts = [form.listing_size([sizes[x] for x in scope]) for scope in form.scopes]
            if whole <= most and not (parts and 2 * sum(parts) < whole):
                yield whole * form.work_per_tuple, form, None
            else:
                for c, size in zip(form.ids, parts):
                    if size <= most:
                        yield size * form.work_per_tuple, form, c

    def _judge_constant(self, form: Form) -> None:
        if form.mask(self._engine, [])[0]:
            self.forms.remove(form)
        else:
            self._engine.fail()

    def _list_whole(self, form: Form) -> None:
        whole = [range(size) for size in form.sizes]
        expected_rows = len(form.table) if isinstance(form, TableForm) and form.allowed else math.inf
        if self._suits_matrix(form.sizes, expected_rows):
            per_pair = 2 if isinstance(form, TableForm) else _BYTES_PER_TUPLE
            self._memory.require(per_pair * math.prod(form.sizes), "a binary constraint")
            self._begin(math.prod(form.sizes))
            mask = form.mask(self._engine, whole).reshape(form.sizes)
            self._post_matrix(form.ids, form.scopes, mask)
            self.initial_rows[form.ids] = np.count_nonzero(mask)
        elif (rows := self._rows_to_keep(form, whole)) is not None:
            self._post_rows(form.ids, form.scopes, rows)
            self.initial_rows[form.ids] = len(rows)

    def _list_within_domains(self, form: Form, c: int) -> None:
        scope = self.scopes[c]
        if (rows := self._rows_to_keep(form, [self._engine.domain(x) for x in scope])) is None:
            return
        self._post_rows([c], [scope], rows)
        if self.initial_rows[c] < 0:
            self.initial_rows[c] = len(rows)
        place = form.ids.index(c)
        del form.ids[place], form.scopes[place]
        table = TableForm(form.domains, Rows(rows), allowed=True)
        stated = copy.copy(form)
        table.ids, table.scopes = stated.ids, stated.scopes = [c], [scope]
        self._relisted.append((table, stated))

    def _rows_to_keep(self, form: Form, chosen: tuples.Chosen) -> Positions | None:
        size = int(form.listing_size([len(values) for values in chosen]))
        if isinstance(form, TableForm) and form.allowed:
            self._memory.require(_BYTES_PER_CELL * size * len(chosen), "listing a constraint")
            return form.rows(self._engine, chosen)
        self._memory.require(_BYTES_PER_TUPLE * size, "listing a constraint")
        mask = form.mask(self._engine, chosen)
        cells = int(np.count_nonzero(mask)) * len(chosen)
        if cells > ENGINE.few_cells and len(chosen) > 2 and isinstance(form, PredicateForm):
            if cells > self.spare_cells:
                self._too_loose.add(form)
                form.verdicts = None
                return None
            self.spare_cells -= cells
        self._memory.require(_BYTES_PER_CELL * cells, "listing a constraint")
        charge_for_cells(self._engine, cells)
        return kernel.rows_of(mask, chosen)

    def _suits_matrix(self, sizes: Sequence[int], rows: float) -> bool:
        if len(sizes) != 2 or math.prod(sizes) >= 2**32 - 1:
            return False
        return self.always_matrices or math.prod(sizes) <= max(ENGINE.small_product, 64 * rows)

    def _post_rows(self, ids: Sequence[int], scopes: Sequence[Scope], rows: Positions) -> None:
        sizes = self._sizes(scopes[0])
        if self._suits_matrix(sizes, len(rows)):
            self._memory.require(math.prod(sizes), "a binary constraint")
            self._begin(math.prod(sizes))
            self._post_matrix(ids, scopes, tuples.mask_of(rows, sizes, wildcards=False).reshape(sizes))
            return
        self._reserve(*_table_bytes(len(rows), sizes, len(ids)), "a table")
        self._engine.add_tables(ids, scopes, rows, True)
        self.listed.update(ids)

    def _post_matrix(self, ids: Sequence[int], scopes: Sequence[Scope], mask: tuples.Mask) -> None:
        self._reserve(mask.size * 5 // 4, 300 * len(ids), "a binary constraint")
        self._engine.add_matrices(ids, scopes, mask)
        self.listed.update(ids)
        self.matrices.update(dict.fromkeys(ids, mask))

    def _sizes(self, scope: Scope) -> list[int]:
        return [self._model.domains[x].size for x in scope]


def _table_bytes(rows: int, sizes: Sequence[int], copies: int) -> tuple[int, int]:
    """For the index, and for the state of each constraint that has it."""
    index = sum(4 * rows + (size * rows // 8 if size <= 128 else 12 * rows) for size in sizes)
    return index, copies * (300 + rows // 5 + 4 * sum(sizes))
