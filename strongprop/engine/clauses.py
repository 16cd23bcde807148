"""A forbidden table of one row is a clause. They come in great numbers, so all are handled at once."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain, compress

import numpy as np

from .. import kernel
from ..model.constraints import WILDCARD, Constraint, Positions, Table
from ..params_engine import ENGINE

_FORBIDS_NOTHING = np.int32(kernel.NO_POSITION).tobytes()  # for a table of no rows, which a tautology leaves


class ClauseSet:
    """The clauses among some constraints, as flat arrays of their variables and forbidden positions."""

    def __init__(self, constraints: Sequence[Constraint]) -> None:
        are_clauses = [
            type(c) is Table and not c.allowed and len(c.rows.array) <= 1 and c.scope != ()
            for c in constraints
        ]
        mask = np.frombuffer(bytes(are_clauses), bool)
        self.ids, self.other_ids = np.flatnonzero(mask).astype(np.int32), np.flatnonzero(~mask)
        clauses: list[Table] = list(compress(constraints, are_clauses))  # type: ignore[arg-type]
        scopes, rows = [c.scope for c in clauses], [c.rows for c in clauses]
        cells = {each: each.array.tobytes() or _FORBIDS_NOTHING * each.array.shape[1] for each in set(rows)}
        self._forbidden = np.frombuffer(b"".join(map(cells.__getitem__, rows)), np.int32)
        self._variables = np.fromiter(chain.from_iterable(scopes), np.int32, len(self._forbidden))
        self._lengths = np.fromiter(map(len, scopes), np.int64, len(scopes))

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def bytes(self) -> int:
        """Here and in the kernel."""
        return 320 * len(self) + 32 * len(self._variables)

    def post(self, engine: kernel.Engine) -> None:
        engine.add_clauses(self.ids, self._lengths.cumsum(), self._variables, self._forbidden)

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
