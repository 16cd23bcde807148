"""What a solution callback is told of a solve that is made of several calls of CP-SAT, or of none."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from numbers import Real
from typing import Any

from ortools.sat.python import cp_model, cp_model_helper

from ..proto import wrapper

Fields = Mapping[str, Any]  # of a CpSolverResponse

# The methods behind a callback's properties.
_METHOD_FOR = {
    "best_objective_bound": "BestObjectiveBound",
    "deterministic_time": "DeterministicTime",
    "num_binary_propagations": "NumBinaryPropagations",
    "num_booleans": "NumBooleans",
    "num_integer_propagations": "NumIntegerPropagations",
    "objective_value": "ObjectiveValue",
    "num_branches": "NumBranches",
    "num_conflicts": "NumConflicts",
    "user_time": "UserTime",
    "wall_time": "WallTime",
}


@contextmanager
def changed(owner: object, **attributes: object) -> Iterator[None]:
    """Within the block, an object has these attributes."""
    own = vars(owner)
    before = {name: own[name] for name in attributes if name in own}
    own.update(attributes)
    try:
        yield
    finally:
        for name in attributes:
            own.pop(name, None)
        own.update(before)


@contextmanager
def corrected(callback: Any, added: Fields, replaced: Fields, on_stop: Callable[[], None]) -> Iterator[None]:
    """Within the block, the callback reads its responses with some fields increased and some replaced."""
    if not hasattr(callback, "StopSearch"):  # None, or something for CP-SAT to refuse
        yield
        return
    own_response, own_stop = callback.Response, callback.StopSearch

    def response() -> Any:
        message = own_response()
        for name, value in {
            **{name: getattr(message, name) + added[name] for name in added},
            **replaced,
        }.items():
            setattr(message, name, value)
        return message

    def stop() -> None:
        on_stop()
        own_stop()

    def reader(name: str) -> Callable[[], Any]:
        own = getattr(callback, _METHOD_FOR[name])
        return lambda: replaced[name] if name in replaced else own() + added[name]

    readers = {_METHOD_FOR[name]: reader(name) for name in (*added, *replaced) if name in _METHOD_FOR}
    with changed(callback, Response=response, StopSearch=stop, **readers):
        yield


class CallbackFeed:
    """Calls a solution callback with solutions that CP-SAT has not seen, and answers its questions."""

    def __init__(
        self, callback: Any, response: Callable[[Sequence[int]], Any], stop: Callable[[], None]
    ) -> None:
        """`response` gives a message of our own with all that the callback may read but the values."""
        self._callback, self._template, self._stop = callback, response, stop
        self._values: Sequence[int] = ()
        self._response: Any = None

    def connected(self) -> AbstractContextManager[None]:
        """`give` works within this block."""
        readers = {
            method: lambda name=name: getattr(self._filled(), name) for name, method in _METHOD_FOR.items()
        }
        return changed(
            self._callback,
            HasResponse=lambda: True,
            Response=self._filled,
            StopSearch=self._stop,
            Value=self._value,
            BooleanValue=self._boolean_value,
            FloatValue=lambda expression: float(self._evaluated(expression, "float_value")),
            SolutionIntegerValue=lambda index: self._values[index],
            SolutionBooleanValue=self._literal,
            **readers,
        )

    def give(self, values: Sequence[int]) -> None:
        self._values, self._response = values, None
        self._callback.OnSolutionCallback()

    def _filled(self) -> Any:
        if self._response is None:
            self._response = self._template(self._values)
            wrapper.refill(self._response.solution, self._values)
        return self._response

    def _value(self, expression: Any) -> int:
        if isinstance(expression, cp_model.IntVar):
            return self._values[expression.index]
        return int(self._evaluated(expression, "value"))

    def _boolean_value(self, literal: Any) -> bool:
        return self._literal(literal.index) if hasattr(literal, "index") else bool(literal)

    def _literal(self, reference: int) -> bool:
        return bool(self._values[reference]) if reference >= 0 else not self._values[~reference]

    def _evaluated(self, expression: Any, method: str) -> Any:
        helper: Any = cp_model_helper
        if hasattr(helper, "ResponseHelper"):
            return getattr(helper.ResponseHelper, method)(self._filled(), expression)
        if isinstance(expression, Real):  # before 9.15, no helper takes a response of ours
            return expression
        flat = (helper.FlatIntExpr if method == "value" else helper.FlatFloatExpr)(expression)
        index_of = helper.BaseIntVar.index.__get__  # the Python side of a flattened variable may be gone
        return flat.offset + sum([k * self._values[index_of(x)] for x, k in zip(flat.vars, flat.coeffs)])
