"""The contents of a Network, by index. Adapters build one directly; it trusts its caller."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .constraints import (
    AllDifferent,
    Constraint,
    Linear,
    Objective,
    Positions,
    Predicate,
    Repeating,
    Rows,
    Scope,
    Table,
)
from .domain import Domain, freeze
from .encoding import Cells, encode, merge_repeats, positions_of_row
from .packed import PackedClauses


@dataclass(eq=False, repr=False)
class Provenance:
    """How a model came from one with global constraints. `expressions.flattening` fills in the rest."""

    # By position, why a global constraint is there only as a check of its definition.
    too_large: dict[int, str] = field(default_factory=dict)


class Model:
    """Variables by number, values by position in their domain, and constraints by position."""

    def __init__(self) -> None:
        self.names: list[Hashable] = []
        self.index: dict[Hashable, int] = {}
        self.domains: list[Domain] = []
        self.constraints = []
        self._packed: PackedClauses | None = None
        self.constraint_names: dict[int, Hashable] = {}  # by position, for those that have one
        self.objective: Objective | None = None
        # Left out of solutions. The other variables must determine them, or counts would change.
        self.auxiliary: set[int] = set()
        self.provenance: Provenance | None = None
        self._shared_domains: dict[Hashable, Domain] = {}
        self._shared_rows: dict[Hashable, Rows] = {}
        self._single_rows: dict[tuple[int, ...], Rows] = {}

    def __getstate__(self) -> dict[str, Any]:
        # Some domain keys are object identities, which mean nothing in another process.
        return {**vars(self), "constraints": self.constraints, "_packed": None, "_shared_domains": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(Model()), **state)  # an older pickle lacks some

    @cached_property
    def constraints(self) -> list[Constraint]:
        """After `pack`, they are made on first use."""
        assert self._packed is not None
        return self._packed.tables(self.share)

    @property
    def packed(self) -> PackedClauses | None:
        """All of the constraints, as long as nothing has asked for them one by one."""
        return None if "constraints" in vars(self) else self._packed

    @property
    def constraint_count(self) -> int:
        return len(self.constraints if self.packed is None else self.packed.lengths)

    def pack(self, clauses: PackedClauses) -> None:
        """Let these be the only constraints. An object for each takes longer to make than to filter."""
        self._packed = clauses
        vars(self).pop("constraints", None)

    def add_variable(self, name: Hashable, values: Iterable[Any], auxiliary: bool = False) -> int:
        frozen, key = freeze(values)
        domain = self._shared_domains.get(key)
        if domain is None:
            domain = self._shared_domains[key] = Domain(frozen)
        x = self.index[name] = len(self.names)
        self.names.append(name)
        self.domains.append(domain)
        if auxiliary:
            self.auxiliary.add(x)
        return x

    def add_tables(
        self, scopes: Iterable[Scope], cells: Cells, allowed: bool = True, wildcards: bool = False
    ) -> None:
        """Post one table of values on each scope. With `wildcards`, an array may hold ANY_INTEGER."""
        encoded: dict[tuple[Domain, ...], Rows] = {}
        domain_of = self.domains.__getitem__
        for stated in scopes:
            domains = tuple(map(domain_of, stated))
            rows = encoded.get(domains)
            if rows is None:
                rows = encoded[domains] = self.encode(cells, domains, wildcards)
            self.add_encoded(stated, rows, allowed)

    def add_encoded(self, stated: Scope, rows: Rows, allowed: bool = True) -> None:
        """Post rows of positions, with a column for each variable as stated."""
        scope = _distinct(stated)
        if scope is not stated:
            rows = self.share(merge_repeats(rows.array, stated, scope))
        self.constraints.append(Table(scope, stated, rows, allowed))

    def encode(self, cells: Cells, domains: Sequence[Domain], wildcards: bool = False) -> Rows:
        if len(cells) == 1 and isinstance(cells, list):  # clauses come in great numbers, so spare the arrays
            rows = list(positions_of_row(cells[0], domains))
            if len(rows) == 1:
                return self._single_row(rows[0])
        return self.share(encode(cells, domains, wildcards))

    def _single_row(self, row: tuple[int, ...]) -> Rows:
        rows = self._single_rows.get(row)
        if rows is None:
            rows = self._single_rows[row] = self.share(np.array([row], dtype=np.int32))
        return rows

    def add_clauses(self, clauses: Iterable[Sequence[int]]) -> None:
        """Post one forbidden table for each clause, over variables of two values, false and then true.

        A literal is a variable's number `x`, or `~x` for its negation. A clause may be empty, or repeat one.
        """
        for clause in clauses:
            stated = tuple([x if x >= 0 else ~x for x in clause])
            self.add_encoded(stated, self._single_row(tuple([0 if x >= 0 else 1 for x in clause])), False)

    def add_rows(self, scope: Scope, rows: Positions) -> None:
        """Allow these sorted, distinct rows of positions, over distinct variables."""
        self.constraints.append(Table(scope, scope, self.share(rows), True))

    def add_predicate(
        self,
        stated: Scope,
        function: Callable[..., object],
        on_error: Callable[[Exception, tuple[Any, ...]], bool] | None = None,
        partial: bool = False,
    ) -> None:
        scope = _distinct(stated)
        if scope is not stated:
            function = Repeating(function, tuple(map(scope.index, stated)))
        self.constraints.append(Predicate(scope, stated, function, on_error, partial))

    def add_all_different(self, stated: Scope) -> None:
        self.constraints.append(AllDifferent(_distinct(stated), stated))

    def add_linear(self, stated: Scope, coefficients: Sequence[Any], lower: Any, upper: Any) -> None:
        self.constraints.append(Linear(_distinct(stated), stated, tuple(coefficients), lower, upper))

    def restrict(self, x: int, positions: Sequence[int]) -> None:
        """Post a table that keeps a variable to these ascending positions."""
        self.constraints.append(Table((x,), (x,), Rows(np.array(positions, dtype=np.int32)[:, None]), True))

    def share(self, array: Positions) -> Rows:
        """The one Rows that holds this sorted array."""
        key = array.shape, zlib.crc32(array.data) if array.size else 0
        rows = self._shared_rows.get(key)
        if rows is None or not np.array_equal(rows.array, array):
            rows = self._shared_rows[key] = Rows(array)
        return rows

    def truncate(self, variables: int, constraints: int) -> None:
        """Take back all but the first so many of each."""
        for name in self.names[variables:]:
            self.auxiliary.discard(self.index.pop(name))
        for position in range(constraints, len(self.constraints)):
            self.constraint_names.pop(position, None)
        del self.names[variables:], self.domains[variables:], self.constraints[constraints:]

    def copy(self) -> Model:
        """Later additions to either model do not reach the other."""
        other = Model()
        other.names, other.index, other.domains = list(self.names), dict(self.index), list(self.domains)
        other.auxiliary = set(self.auxiliary)
        if (packed := self.packed) is None:
            other.constraints = list(self.constraints)
        else:
            other.pack(packed)
        other.inherit(self)
        return other

    def inherit(self, other: Model) -> None:
        """Take on the rest of a model that has the same variables and constraints, by number."""
        self.objective, self.provenance = other.objective, other.provenance
        self.constraint_names = dict(other.constraint_names)

    def names_at(self, positions: Iterable[int]) -> dict[int, Hashable]:
        """The `constraint_names` of a model that has just these constraints, in this order."""
        names = self.constraint_names
        return {new: names[old] for new, old in enumerate(positions) if old in names} if names else {}


def _distinct(stated: Scope) -> Scope:
    return stated if len(set(stated)) == len(stated) else tuple(dict.fromkeys(stated))
