"""`Solution`: the values of a CP-SAT model's variables, by name or by variable."""

from __future__ import annotations

from collections.abc import Container, Hashable, Sequence
from typing import Any, ClassVar

from ortools.sat.python import cp_model


class Solution(dict[str, int]):
    """Values by name. A variable of the model works as a key too.

    A name that is empty or taken gets `#` and the variable's index.

    Example:
        >>> from strongprop.adapters import cpsat
        >>> model = cp_model.CpModel()
        >>> x = model.new_int_var(3, 3, "x")
        >>> [(solution[x], solution["x"]) for solution in cpsat.solutions(model)]
        [(3, 3)]
    """

    __slots__ = ()
    _labels: ClassVar[Sequence[str]] = ()

    def _name(self, key: Any) -> Any:
        if isinstance(key, cp_model.IntVar):
            return self._labels[key.index] if key.index < len(self._labels) else None
        return key

    def __missing__(self, key: object) -> int:
        if (value := dict.get(self, self._name(key))) is None:
            raise KeyError(key)
        return value

    if not issubclass(cp_model.IntVar, Hashable):  # in 9.12, where a dict would refuse the key at once
        __getitem__ = __missing__

    def __contains__(self, key: object) -> bool:
        return super().__contains__(self._name(key))

    def get(self, key: object, default: Any = None, /) -> Any:
        return super().get(self._name(key), default)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self._labels, dict(self))


def solution_class(labels: Sequence[str]) -> type[Solution]:
    """The labels are kept in a class, so that a solution is no larger than its dict."""
    return type("Solution", (Solution,), {"__slots__": (), "_labels": labels})


def _restored(labels: Sequence[str], values: dict[str, int]) -> Solution:
    return solution_class(labels)(values)


def label(name: str, index: int, taken: Container[object]) -> str:
    """CP-SAT's names may be empty, or repeat."""
    while not name or name in taken:
        name = f"{name}#{index}"
    return name


def labels_of(proto: Any) -> list[str]:
    labels: dict[str, None] = {}
    for index, variable in enumerate(proto.variables):
        labels[label(variable.name, index, labels)] = None
    return list(labels)
