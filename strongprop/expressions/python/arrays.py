"""Python's trees on whole grids of tuples, over any values.

NumPy computes on booleans, floats and integers of up to 53 bits, where it agrees with Python. Any other
operation runs in Python, once for each combination of its operands' distinct values. A tuple on which
something raises is undecided, and goes to the function itself.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...interrupts import raise_if_interrupt
from ...model import tuples
from ...model.constraints import OnError, Tabulating
from ...model.domain import Domain
from ...model.tuples import Chosen, Mask
from ...params import FUNCTIONS
from ..tree import Call, Const, Node, Var
from .formula import LARGEST_EXPONENT, PythonFormula, is_subtracted, operation

_EXACT = 2**53  # integers beyond it do not compare with floats as in Python
_COMPARISONS = {"==": np.equal, "!=": np.not_equal, "<": np.less, "<=": np.less_equal}
_COMPARISONS |= {">": np.greater, ">=": np.greater_equal}
# With a bound on an integer result, from those on its operands.
_ARITHMETIC: dict[str, tuple[Any, Callable[..., int]]] = {
    "+": (np.add, operator.add),
    "-": (np.subtract, operator.add),
    "*": (np.multiply, operator.mul),
    "/": (np.true_divide, max),
    "//": (np.floor_divide, max),
    "%": (np.mod, lambda _, b: b),
    "neg": (np.negative, abs),
    "abs": (np.abs, abs),
}


class _Values(NamedTuple):
    """A term on each tuple of a grid."""

    array: Any  # numbers of one type, or else places in the palette
    palette: list[Any] | None = None
    magnitude: int = 1  # of integers
    undecided: Any = False


class _TooManyCalls(Exception):
    """Calling the function on each tuple would be quicker."""


@dataclass(eq=False)
class VectorizedPredicate(Tabulating):
    """A function that is tabulated by a formula, which agrees with it wherever it does not raise."""

    formula: PythonFormula

    def __reduce__(self) -> tuple[Any, ...]:
        is_compiled = getattr(self.function, "source", None) is self.formula
        return vectorized, (self.formula, None if is_compiled else self.function)

    def mask(self, domains: Sequence[Domain], chosen: Chosen, on_error: OnError | None) -> Mask | None:
        columns = [[domain.as_tuple[a] for a in at] for domain, at in zip(domains, chosen)]
        try:
            with np.errstate(all="ignore"):
                mask, undecided = _evaluated(self.formula.tree, list(map(_values_of, columns)))
        except _TooManyCalls:
            return None
        if np.count_nonzero(undecided) * FUNCTIONS.tuples_per_call > len(mask):
            return None
        rows = tuples.rows_of(undecided, [range(len(values)) for values in columns]).tolist()
        mask[undecided] = [self._called(tuple(map(list.__getitem__, columns, row)), on_error) for row in rows]
        return mask

    def _called(self, values: tuple[Any, ...], on_error: OnError | None) -> bool:
        try:
            return bool(self.function(*values))
        except Exception as error:
            if on_error is None:
                raise
            return on_error(error, values)


def vectorized(formula: PythonFormula, function: Callable[..., object] | None = None) -> VectorizedPredicate:
    return VectorizedPredicate(function or formula.value, formula)


def _evaluated(tree: Node, columns: list[_Values]) -> tuple[Mask, Mask]:
    """Where it holds, and where that is undecided."""
    chosen = [range(len(column.array)) for column in columns]
    size = math.prod(map(len, chosen))
    if size > FUNCTIONS.chunk_tuples:
        i = next(i for i, at in enumerate(chosen) if len(at) > 1)
        parts = np.array_split(columns[i].array, min(len(chosen[i]), -(-size // FUNCTIONS.chunk_tuples)))
        results = [
            _evaluated(tree, [*columns[:i], columns[i]._replace(array=a), *columns[i + 1 :]]) for a in parts
        ]
        return np.concatenate([a for a, _ in results]), np.concatenate([a for _, a in results])
    shaped = tuples.grid([column.array for column in columns])
    most_calls = size // FUNCTIONS.tuples_per_call + FUNCTIONS.free_calls
    result = _Grid([column._replace(array=a) for column, a in zip(columns, shaped)], most_calls).truth(tree)
    return tuples.flatten(result.array, chosen), tuples.flatten(result.undecided, chosen)


class _Grid:
    """Evaluates terms on all combinations of some values of each variable."""

    def __init__(self, columns: list[_Values], most_calls: float) -> None:
        self._columns, self._calls_left = columns, most_calls

    def truth(self, node: Node) -> _Values:
        name, operands = node if type(node) is Call else ("", ())
        if name in ("truth", "not"):
            inner = self.truth(operands[0])
            return inner if name == "truth" else inner._replace(array=~inner.array)
        if name in ("and then", "or else"):
            result = self.truth(operands[0])
            for later in map(self.truth, operands[1:]):
                goes_on = result.array if name == "and then" else ~result.array
                array = result.array & later.array if name == "and then" else result.array | later.array
                result = _Values(array, undecided=result.undecided | _within(goes_on, later.undecided))
            return result
        return _chosen(*map(self.truth, operands)) if name == "if" else self._tested(self._of(node))

    def _tested(self, values: _Values) -> _Values:
        if values.palette is not None:
            values = self._in_python(bool, values)
        return _Values(np.asarray(values.array, dtype=bool), undecided=values.undecided)

    def _of(self, node: Node) -> _Values:
        if isinstance(node, Var):
            return self._columns[node.number]
        if isinstance(node, int | Const):
            return _values_of([node.value if isinstance(node, Const) else node])
        name, operands = node
        if name in ("truth", "not"):
            return self.truth(node)
        if name == "if":
            return _chosen(self.truth(operands[0]), self._of(operands[1]), self._of(operands[2]))
        if name == "+":
            total = self._of(operands[0])
            for term in operands[1:]:
                inner = term.operands[0] if isinstance(term, Call) and is_subtracted(term) else term
                total = self._operate("+" if inner is term else "-", total, self._of(inner))
            return total
        values = map(self._of, operands)
        if name in ("*", "min", "max", "and then", "or else"):
            return reduce(lambda a, b: self._fold(name, a, b), values)
        return self._operate(name, *values)

    def _fold(self, name: str, a: _Values, b: _Values) -> _Values:
        if name == "*":
            return self._operate(name, a, b)
        if name in ("min", "max"):
            return _chosen(self._tested(self._operate("<" if name == "min" else ">", b, a)), b, a)
        return _chosen(self._tested(a), *((b, a) if name == "and then" else (a, b)))

    def _operate(self, name: str, *operands: _Values) -> _Values:
        if all(a.palette is None for a in operands):
            if name == "sum" and all(a.array.dtype != float for a in operands):
                return reduce(lambda a, b: self._operate("+", a, b), operands)
            if result := _in_numpy(name, operands):
                return result._replace(
                    undecided=reduce(operator.or_, [a.undecided for a in operands], result.undecided)
                )
        if name == "distinct":
            numbers: dict[Any, int] = {}
            numbered = [self._in_python(lambda a: numbers.setdefault(a, len(numbers)), a) for a in operands]
            if all(a.palette is None for a in numbered):
                return self._operate(name, *numbered)
        function = operator.sub if name == "-" else operation(name, len(operands))
        if name == "**" or (name == "apply" and operands[0].palette == [operator.lshift]):
            return self._in_python(lambda *values: function(*_modest(values)), *operands)
        return self._in_python(function, *operands)

    def _in_python(self, function: Callable[..., Any], *operands: _Values) -> _Values:
        places, palettes = zip(*map(_with_palette, operands))
        combinations, cells = (
            math.prod(map(len, palettes)),
            math.prod(np.broadcast_shapes(*map(np.shape, places))),
        )
        if combinations > 2**62 or min(combinations, cells) > 4 * self._calls_left:
            raise _TooManyCalls
        index: Any = reduce(
            lambda total, i: total * len(palettes[i]) + places[i], range(len(places)), np.intp(0)
        )
        rows: Any = product(*palettes)
        if combinations > min(cells, self._calls_left):
            occurring, inverse = np.unique(index, return_inverse=True)
            digits = np.unravel_index(occurring, list(map(len, palettes)))
            rows = zip(*[[palette[i] for i in at.tolist()] for palette, at in zip(palettes, digits)])
            index, combinations = inverse.reshape(index.shape), len(occurring)
        self._calls_left -= combinations
        if self._calls_left < 0:
            raise _TooManyCalls
        results, failed = [], np.zeros(combinations, dtype=bool)
        for i, row in enumerate(rows):
            try:
                results.append(function(*row))
            except Exception as error:
                raise_if_interrupt(error)
                failed[i] = True
        values = _values_of(results or [False])
        array = values.array[np.maximum(np.cumsum(~failed) - 1, 0)][index]
        undecided = reduce(
            operator.or_, [a.undecided for a in operands], failed[index] if failed.any() else False
        )
        return values._replace(array=array, undecided=undecided)


def _in_numpy(name: str, operands: Sequence[_Values]) -> _Values | None:
    arrays = [a.array for a in operands]
    if name in _COMPARISONS:
        return _Values(_COMPARISONS[name](*arrays))
    if name == "unchanging" or (name == "rounded" and arrays[0].dtype != float):
        return operands[0]
    if name == "distinct":
        is_new = [
            reduce(np.logical_and, [a != b for b in arrays[:i]], np.True_) for i, a in enumerate(arrays)
        ]
        return _Values(np.asarray(sum(is_new, np.zeros(1, dtype=np.int64))), magnitude=len(arrays))
    arrays = [a.astype(np.int64) if a.dtype == bool else a for a in arrays]
    if (
        name == "**"
        and all(a.dtype != float for a in arrays)
        and 0 <= arrays[1].min() <= arrays[1].max() < 64
    ):
        function, magnitude = np.power, max(1, operands[0].magnitude) ** int(arrays[1].max())
    elif name in _ARITHMETIC:
        function, magnitude = _ARITHMETIC[name][0], _ARITHMETIC[name][1](*[a.magnitude for a in operands])
    else:
        return None
    if (result := function(*arrays)).dtype == float:
        finite = np.isfinite(result)
        return _Values(result) if finite.all() else _Values(np.where(finite, result, 0.0), undecided=~finite)
    if magnitude > _EXACT:
        return None
    by_zero = name in ("//", "%") and not arrays[1].all()
    return _Values(result, None, magnitude, arrays[1] == 0 if by_zero else False)


def _chosen(test: _Values, then: _Values, otherwise: _Values) -> _Values:
    undecided = (
        test.undecided | _within(test.array, then.undecided) | _within(~test.array, otherwise.undecided)
    )
    if then.palette is None and otherwise.palette is None and then.array.dtype == otherwise.array.dtype:
        magnitude = max(then.magnitude, otherwise.magnitude)
        return _Values(np.where(test.array, then.array, otherwise.array), None, magnitude, undecided)
    (a, first), (b, second) = _with_palette(then), _with_palette(otherwise)
    merged = _values_of(first + second)
    return merged._replace(array=merged.array[np.where(test.array, a, b + len(first))], undecided=undecided)


def _within(reached: Any, undecided: Any) -> Any:
    return undecided is not False and reached & undecided


def _values_of(values: list[Any]) -> _Values:
    kinds = set(map(type, values))
    if kinds == {bool} or (kinds == {float} and all(map(math.isfinite, values))):
        return _Values(np.array(values))
    if kinds == {int} and (magnitude := max(max(values), -min(values))) <= _EXACT:
        return _Values(np.array(values, dtype=np.int64), None, magnitude)
    places, palette = distinct_values(values)
    return _Values(np.array(places, dtype=np.intp), palette)


def distinct_values(values: list[Any]) -> tuple[list[int], list[Any]]:
    """Each value's place among those that some operator can tell apart, and those."""
    known: dict[Hashable, tuple[int, Any]] = {}
    places = [known.setdefault(_identity(a), (len(known), a))[0] for a in values]
    return places, [a for _, a in known.values()]


def _identity(value: Any) -> Hashable:
    kind: Any = type(value)
    if kind is int or kind is str:
        return kind, value
    is_number = kind is float or kind.__module__ in ("decimal", "fractions")
    return (kind, text) if is_number and "nan" not in (text := repr(value)).lower() else id(value)


def _with_palette(values: _Values) -> tuple[Any, list[Any]]:
    array = values.array
    if values.palette is not None:
        return array, values.palette
    if array.dtype == bool and array.size > 1:
        return array.astype(np.intp), [False, True]
    bits = array.view(np.int64) if array.dtype == float else array  # which tell -0.0 from 0.0
    distinct, places = np.unique(bits, return_inverse=True)
    return places.reshape(array.shape), distinct.view(array.dtype).tolist()


def _modest(values: tuple[Any, ...]) -> tuple[Any, ...]:
    if abs(values[-1]) > LARGEST_EXPONENT:
        raise OverflowError
    return values
