"""A forbidden table of one row is a clause. They come in great numbers, so all are handled at once."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain, compress

import numpy as np
from numpy.typing import NDArray

from .. import kernel
from ..model.constraints import WILDCARD, Constraint, Positions, Table
from ..model.indexed import Model
from ..model.packed import PackedClauses
from ..params import ENGINE

_FORBIDS_NOTHING = np.int32(kernel.NO_POSITION).tobytes()  # for a table of no rows, which a tautology leaves


class ClauseSet:
    """A model's clauses, as flat arrays of their variables and forbidden positions."""

    def __init__(self, model: Model) -> None:
        found = _among(model.constraints) if model.packed is None else _of_packed(model.packed)
        self.ids, (self._lengths, self._variables, self._forbidden) = found

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def bytes(self) -> int:
        """Here and in the kernel."""
        return 320 * len(self) + 32 * len(self._variables)

    def post(self, engine: kernel.Engine) -> None:
        engine.add_clauses(
            self.ids.astype(np.int32), self._lengths.cumsum(), self._variables, self._forbidden
        )

    def accepts(self, solutions: Positions) -> bool:
        starts, step = (
            self._lengths.cumsum() - self._lengths,
            1 + ENGINE.cells_at_once // len(self._variables),
        )
        for i in range(0, len(solutions), step):
            truths = (solutions[i : i + step, self._variables] != self._forbidden) & (
                self._forbidden != WILDCARD
            )
            if not np.logical_or.reduceat(truths, starts, axis=1).all():
                return False
        return True


def _among(constraints: Sequence[Constraint]) -> tuple[NDArray[np.intp], PackedClauses]:
    are_clauses = [
        type(c) is Table and not c.allowed and len(c.rows.array) <= 1 and c.scope != () for c in constraints
    ]
    clauses: list[Table] = list(compress(constraints, are_clauses))  # type: ignore[arg-type]
    scopes, rows = [c.scope for c in clauses], [c.rows for c in clauses]
    cells = {each: each.array.tobytes() or _FORBIDS_NOTHING * each.array.shape[1] for each in set(rows)}
    forbidden = np.frombuffer(b"".join(map(cells.__getitem__, rows)), np.int32)
    variables = np.fromiter(chain.from_iterable(scopes), np.int32, len(forbidden))
    lengths = np.fromiter(map(len, scopes), np.int64, len(scopes))
    return np.flatnonzero(np.frombuffer(bytes(are_clauses), bool)), PackedClauses(
        lengths, variables, forbidden
    )


def _of_packed(packed: PackedClauses) -> tuple[NDArray[np.intp], PackedClauses]:
    """A tautology is posted too, since every constraint's number must stand for a propagator."""
    ids, proper = packed.without_repeats()
    if len(ids) == len(packed.lengths):
        return ids, proper
    tautologies, ends = np.delete(np.arange(len(packed.lengths)), ids), packed.lengths.cumsum()
    scopes = [
        sorted(set(packed.variables[ends[c] - packed.lengths[c] : ends[c]].tolist())) for c in tautologies
    ]
    variables = np.fromiter(chain.from_iterable(scopes), np.int32)
    return np.append(ids, tautologies), PackedClauses(
        np.append(proper.lengths, list(map(len, scopes))),
        np.append(proper.variables, variables),
        np.append(proper.forbidden, np.full_like(variables, kernel.NO_POSITION)),
    )
