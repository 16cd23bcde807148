"""CP-SAT's variables, literals and expressions, as the engine's."""

from __future__ import annotations

from collections.abc import Iterable, Sequence, Sized
from contextlib import suppress
from functools import lru_cache
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from strongprop.expressions import Affine, Decomposer, post_sum
from strongprop.limits import WorkBudget
from strongprop.model.constraints import Constraint, Table
from strongprop.model.domain import Domain
from strongprop.model.indexed import Model

from ..params import TRANSLATION
from ..proto import wire
from ..proto.wire import Message
from ..solution import label

# A variable with more values stays with CP-SAT, which holds it as bounds.
LARGEST_DOMAIN = 2**16
LARGEST_VALUE = 2**59  # so that a few can be added in 64 bits


class Unread(Exception):
    """The engine does not take this constraint, so it stays with CP-SAT alone."""


def pairs(ends: Sequence[int]) -> list[tuple[int, int]]:
    listed = ends[:]
    return list(zip(listed[::2], listed[1::2]))


def size_of(ends: Sequence[int]) -> int:
    return sum(high - low + 1 for low, high in pairs(ends))


@lru_cache(maxsize=256)
def _is_vast(*ends: int) -> bool:
    return size_of(ends) > LARGEST_DOMAIN or max(map(abs, ends), default=0) > LARGEST_VALUE


class VariableMap:
    """Adds each variable to the model when it is first used. Every domain is ascending."""

    def __init__(self, proto: Message, model: Model, budget: WorkBudget) -> None:
        self._protos, self._model, self._budget = proto.variables, model, budget
        self.index_of: dict[int, int] = {}  # CP-SAT's index for each of ours that is not auxiliary
        self.narrowed: set[int] = set()
        self.defined: list[int] = []  # vast ones, for which a sum stands
        self.number_of: dict[int, int] = {}  # the inverse of `index_of`
        self._known: dict[int, Affine] = {}
        self._expressions: dict[bytes, Affine] = {}
        self._domains: dict[tuple[int, ...], Sequence[int]] = {}  # by their ends
        self._listed: Sequence[Sequence[int]] = ()
        self._unpaid: set[int] = set()  # wide variables
        self.decomposer = Decomposer(model, self.auxiliary, self.pay)

    def pay(self, work: int) -> None:
        """Call it before any work that is not in proportion to the size of the proto."""
        if not self._budget.pay(work):
            raise Unread

    def require_time_for(self, terms: Sized) -> None:
        """The budget has counted them, but a long list is read with no look at the clock."""
        if len(terms) > TRANSLATION.free_size and not self._budget.clock.has_time_for(
            TRANSLATION.work_per_term * len(terms)
        ):
            raise Unread

    def pay_for_unknown(self, indices: Iterable[int]) -> None:
        """For variables that no constraint has brought in, and so the budget has not counted."""
        self.pay(
            TRANSLATION.work_per_term
            * max(0, len(set(indices).difference(self._known)) - TRANSLATION.free_size)
        )

    def pay_for_widths(self, constraints: Iterable[Constraint]) -> None:
        """A plain table of allowed rows leaves no more values than it has rows. Anything else may."""
        for c in constraints if self._unpaid else ():
            if isinstance(c, Table) and c.allowed and not c.rows.has_wildcards:
                self._unpaid.difference_update(c.scope)
            else:
                self.pay_for_width(c.scope)

    def pay_for_width(self, scope: Iterable[int]) -> None:
        wide = self._unpaid.intersection(scope)
        self.pay(TRANSLATION.work_per_kept_value * sum(len(self.values(x)) for x in wide))
        self._unpaid -= wide

    def at(self, index: int) -> Affine:
        if index < 0:
            return Affine.sum([(self.at(~index), -1)])
        if index not in self._known:
            if self._listed and (values := self._listed[index]):
                self._add(index, values)
            elif self.is_vast(index):
                raise Unread
            else:
                self._add(index, self.values_between(self._protos[index].domain[:]))
        return self._known[index]

    def take_in_all(self) -> bool:
        """But for the vast ones. False if the budget does not allow that."""
        try:
            for index in range(len(self._protos)):
                if not self.is_vast(index):
                    self.at(index)
        except Unread:
            return False
        return True

    def has(self, index: int) -> bool:
        return index in self._known

    def is_vast(self, index: int) -> bool:
        return index not in self._known and _is_vast(*self._protos[index].domain[:])

    def know_values(self, values: Sequence[Sequence[int]]) -> None:
        """For each variable, in place of its domain; but nothing for a vast one."""
        self._listed = values

    def narrow(self, index: int, candidates: NDArray[np.int64]) -> None:
        """Take a vast variable in, given that it can only have one of these values."""
        values = np.unique(candidates)
        inside = np.zeros(len(values), dtype=bool)
        for low, high in pairs(self._protos[index].domain):
            inside |= (low <= values) & (values <= high)
        kept = values[inside].tolist()
        if 0 < len(kept) <= LARGEST_DOMAIN and max(-kept[0], kept[-1]) <= LARGEST_VALUE:
            with suppress(Unread):
                self._add(index, kept)
                self.narrowed.add(index)

    def define(self, index: int, definition: Affine) -> None:
        """Let a sum stand for a vast variable."""
        self._known[index] = definition
        self.defined.append(index)

    def literal(self, reference: int) -> Affine:
        return self.at(reference) if reference >= 0 else Affine.sum([(self.at(~reference), -1)], 1)

    def switch(self, reference: int) -> tuple[int, int]:
        """A literal's variable, and the value that makes it true."""
        return self.at(max(reference, ~reference)).terms[0][0], int(reference >= 0)

    def sum(self, message: Message, offset: int = 0) -> Affine:
        indices, coefficients = message.vars[:], message.coeffs[:]
        if coefficients == [1] and not offset:
            return self.at(indices[0])
        self.require_time_for(indices)
        return Affine.sum(zip(map(self.at, indices), coefficients), offset)

    def expression(self, data: bytes) -> Affine:
        known = self._expressions.get(data)
        if known is None:
            message = wire.expression(data)
            known = self._expressions[data] = self.sum(message, message.offset)
        return known

    def auxiliary(self, values: Sequence[int]) -> int:
        if len(values) > LARGEST_DOMAIN:
            raise Unread
        return self._new(f"auxiliary {len(self._model.names)}", values, auxiliary=True)

    def discard(self, start: int, first: int) -> None:
        """Drop the constraints from a position on. The helpers from `first` on, which only those defined,
        are left with one value, or each solution would be counted once for each."""
        del self._model.constraints[start:]
        for x in self._model.auxiliary.intersection(range(first, len(self._model.domains))):
            self._model.domains[x] = Domain(self.values(x)[:1])

    def equal_to(self, affine: Affine) -> int:
        """A variable that equals the expression."""
        least, most = self.bounds(affine)
        if len(affine.terms) < 2:
            return self.decomposer.variable(affine.tree)
        y = self.auxiliary(range(least, most + 1))
        post_sum(self._model, Affine((*affine.terms, (y, -1)), affine.offset), 0, 0)
        return y

    def values(self, x: int) -> Sequence[int]:
        return self._model.domains[x].values

    def value_in(self, index: int, solution: Sequence[int]) -> int:
        """Given a position for each of ours. A variable that nothing has asked for takes its least value."""
        if (known := self._known.get(index)) is None:
            return int(self._protos[index].domain[0])
        return known.offset + sum(k * self.values(x)[solution[x]] for x, k in known.terms)

    def bounds(self, affine: Affine) -> tuple[int, int]:
        least, most = affine.bounds(self._model)
        if max(-least, most, abs(affine.offset)) > LARGEST_VALUE:
            raise Unread
        return least, most

    def values_between(self, ends: Sequence[int]) -> Sequence[int]:
        if (key := tuple(ends)) not in self._domains:
            spans = [range(low, high + 1) for low, high in pairs(ends)]
            if (unwritten := sum(map(len, spans)) - len(ends)) > TRANSLATION.free_size:
                self.pay(
                    (TRANSLATION.work_per_cell if len(spans) == 1 else TRANSLATION.work_per_value) * unwritten
                )
            self._domains[key] = spans[0] if len(spans) == 1 else tuple(chain(*spans))
        return self._domains[key]

    def _new(self, name: str, values: Sequence[int], auxiliary: bool = False) -> int:
        if len(values) > TRANSLATION.free_size:
            # A range costs its bits. Other values are compared with those of the domains before.
            self.pay(
                len(values) // 8
                if isinstance(values, range)
                else TRANSLATION.work_per_kept_value * len(values)
            )
            self._unpaid.add(len(self._model.names))
        return self._model.add_variable(name, values, auxiliary)

    def _add(self, index: int, values: Sequence[int]) -> None:
        x = self._new(label(self._protos[index].name, index, self._model.index), values)
        self.index_of[x], self.number_of[index] = index, x
        self._known[index] = Affine(((x, 1),))
