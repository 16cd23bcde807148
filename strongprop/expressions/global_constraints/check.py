"""A global constraint's definition as a predicate, for where the engine has no decomposition of it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...model.constraints import OPEN, Scope
from ..formula import value_of
from ..tree import Node, Var
from .base import GlobalConstraint


@dataclass(frozen=True, eq=False)
class Check:
    """It takes a value, or `OPEN`, for each variable of the scope."""

    constraint: GlobalConstraint
    scope: Scope

    def __call__(self, *values: Any) -> bool:
        chosen = {x: a for x, a in zip(self.scope, values) if a is not OPEN}

        def known(term: Node) -> Any:
            if type(term) is Var:
                return chosen.get(term.number)
            try:
                return value_of(term, chosen)
            except KeyError:
                return None

        return self.constraint.holds(known) if len(chosen) == len(values) else self.constraint.may_hold(known)
