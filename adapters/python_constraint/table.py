"""The table constraint that python-constraint lacks."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

import constraint

from strongprop.errors import InputError


class TableConstraint(constraint.Constraint):  # type: ignore[misc]
    """Allows only the listed rows, or forbids them. Any solver can use it.

    Args:
        rows: Lists, an array or a DataFrame. `strongprop.ANY` is a wildcard.
        allowed: False for forbidden rows.

    Raises:
        InputError: If the rows are not sequences of one length.

    Example:
        >>> problem = constraint.Problem()
        >>> problem.addVariables("ab", [1, 2])
        >>> problem.addConstraint(TableConstraint([(1, 2), (3, 1)]), "ab")
        >>> problem.getSolution() == {"a": 1, "b": 2}
        True
    """

    def __init__(self, rows: Any, allowed: bool = True) -> None:
        from strongprop.model.encoding import is_row, read_cells

        if not isinstance(rows, Iterable) or isinstance(rows, str):
            raise InputError(f"a table's rows must be a list or an array, not {type(rows).__name__}")
        shape: tuple[int, ...] = getattr(rows, "shape", ())
        if len(shape) != 2:
            rows = [tuple(row) if is_row(row) else row for row in rows]
            shape = len(rows), len(rows[0]) if rows and isinstance(rows[0], tuple) else 0
        cells = read_cells(rows, shape[1])
        self._cells, self._arity, self._allowed = cells.copy(), shape[1], bool(allowed)

    def __repr__(self) -> str:
        return f"<TableConstraint of {len(self._cells):,} {'allowed' if self._allowed else 'forbidden'} rows>"

    def __call__(
        self,
        variables: Sequence[Hashable],
        domains: dict[Hashable, Any],
        assignments: dict[Hashable, Any],
        forwardcheck: Any = False,
    ) -> bool:
        try:
            values = tuple([assignments[name] for name in variables])
        except KeyError:
            return not forwardcheck or bool(self.forwardCheck(variables, domains, assignments))
        self._require_arity(len(values))
        return self._allows(*values)

    def _allows(self, *values: Any) -> bool:
        plain, others = self._index
        try:
            if values in plain:
                return self._allowed
        except TypeError:
            others = [*plain, *others]
        if not others:
            return not self._allowed
        from strongprop.model.encoding import ANY

        matches = (
            all(cell is ANY or cell is a or cell == a for cell, a in zip(row, values)) for row in others
        )
        return any(matches) == self._allowed

    def _require_arity(self, arity: int) -> None:
        if len(self._cells) and arity != self._arity:
            raise InputError(f"the table's rows have {self._arity} values, but the scope has {arity}")

    @cached_property
    def _index(self) -> tuple[set[tuple[Any, ...]], list[tuple[Any, ...]]]:
        """The rows that can be looked up, and those that must be compared."""
        from strongprop.model.encoding import ANY

        plain, others = set(), []
        for row in map(tuple, self._cells if isinstance(self._cells, list) else self._cells.tolist()):
            try:
                if ANY not in set(row):
                    plain.add(row)
                    continue
            except TypeError:
                pass
            others.append(row)
        return plain, others
