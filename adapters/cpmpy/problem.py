"""What the adapter reads, and what it writes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import cpmpy as cp
from cpmpy.expressions.core import Operator
from cpmpy.transformations.get_variables import get_variables
from cpmpy.transformations.normalize import toplevel_list

from strongprop.errors import InputError

Assignment = Sequence[tuple[Any, int]]  # CPMpy's variables, each with a value


@dataclass(frozen=True)
class CpmpyProblem:
    """A flat list of CPMpy's constraints, and what else the user has said."""

    constraints: list[Any]
    objective: Any = None
    minimize: bool = True
    hints: Assignment = ()

    @classmethod
    def of(cls, model: Any) -> CpmpyProblem:
        if not isinstance(model, cp.Model):
            raise InputError(f"expected a cpmpy.Model, not {type(model).__name__}")
        return cls(toplevel_list(model.constraints), model.objective_, model.objective_is_min)

    def as_model(self) -> Any:
        model = cp.Model()
        model.constraints = self.constraints
        if self.objective is not None:
            model.objective(self.objective, self.minimize)
        return model

    def has_objective_of(self, other: CpmpyProblem) -> bool:
        return self.objective is other.objective and self.minimize == other.minimize

    @property
    def objective_variables(self) -> list[Any]:
        """A `FloatSum` is no expression, and holds them itself."""
        return list(get_variables(getattr(self.objective, "vars", self.objective)))


def mention(variables: Sequence[Any]) -> list[Any]:
    """A constraint that always holds. CPMpy gives a value only to a variable that occurs in one."""
    return [Operator("->", [cp.BoolVal(False), Operator("sum", variables) >= 0])] if variables else []


def assign(values: Iterable[tuple[Any, int | None]]) -> None:
    """As CPMpy's solvers do."""
    for variable, value in values:
        variable._value = bool(value) if variable.is_bool() and value is not None else value
