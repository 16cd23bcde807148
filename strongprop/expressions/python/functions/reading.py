"""The way in: which functions are the same, and what one says."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Hashable, Sequence
from functools import cache
from itertools import product
from types import FunctionType
from typing import Any, NamedTuple

from ....interrupts import ignoring_failure
from ....params import FUNCTIONS
from ...tree import Call, Node, Var
from ..formula import DEEPEST_TREE, PythonFormula
from .interpreter import Interpreter
from .terms import Evaluation, Unreadable, as_node

_NEWEST_TESTED = 3, 15


class FunctionTree(NamedTuple):
    """Where none of the evaluations raises, the function does not, and is true just if the tree is."""

    tree: Node
    evaluations: list[Evaluation]


class FunctionReader:
    """Reads functions, and counts the work."""

    def __init__(self) -> None:
        self.steps = 0  # instructions run so far, of about a microsecond each

    def read(
        self, function: Callable[..., object], places: Sequence[int], most_steps: int
    ) -> FunctionTree | None:
        """The function of the variables with these numbers, as its globals and closure are now."""
        interpreter = Interpreter(most_steps)
        reading = None
        with ignoring_failure():  # also of the function on constants alone: calling it will tell
            reading = _read(interpreter, function, places) if _can_read_bytecode() else None
        self.steps += most_steps - interpreter.steps_left
        if reading is None and (note := unknown_bytecode()):
            warnings.warn(note, RuntimeWarning, stacklevel=1)
        return reading


def unknown_bytecode() -> str | None:
    """What to tell the user on a Python whose bytecode has not been tested."""
    if sys.implementation.name == "cpython" and sys.version_info[:2] <= _NEWEST_TESTED:
        return None
    return (
        f"strongprop does not know the bytecode of {sys.implementation.name} {sys.version.split()[0]}, so "
        f"{'some' if _can_read_bytecode() else 'all'} functions are black boxes: the solutions are the same, "
        "but may take far longer"
    )


def behaviour(function: Callable[..., object]) -> Hashable:
    """Equal for functions made by one `lambda` or `def` from the same objects, while they are alive."""
    if type(function) is not FunctionType or function.__kwdefaults__:
        return id(function)
    code, defaults, cells = function.__code__, function.__defaults__, function.__closure__
    if not defaults and not cells:
        return id(code), id(function.__globals__)
    try:
        held = [*(defaults or ()), *[cell.cell_contents for cell in cells or ()]]
    except ValueError:  # a cell is empty
        return id(function)
    return id(code), id(function.__globals__), *map(id, held)


def _read(interpreter: Interpreter, function: Callable[..., object], places: Sequence[int]) -> FunctionTree:
    most_nodes, variables = FUNCTIONS.nodes_per_step * interpreter.steps_left, {i: Var(i) for i in places}
    tree = as_node(
        interpreter.evaluations.truth(interpreter.call(function, [variables[i] for i in places], {}))
    )
    evaluations, measures = list(interpreter.evaluations.kept.values()), {}  # type: ignore[var-annotated]
    for node in tree, *[each.node for each in evaluations]:
        size, depth = _measure(node, measures)
        if size > most_nodes or depth > DEEPEST_TREE:
            raise Unreadable
    return FunctionTree(tree, evaluations)


def _measure(node: Node, known: dict[int, tuple[int, int]]) -> tuple[int, int]:
    """Its size and depth, with shared parts counted each time."""
    if type(node) is not Call or not node.operands:
        return 1, 0
    if id(node) not in known:
        sizes, depths = zip(*[_measure(operand, known) for operand in node.operands])
        known[id(node)] = 1 + sum(sizes), 1 + max(depths)
    return known[id(node)]


@cache
def _can_read_bytecode() -> bool:
    """A newer one may keep an instruction's name and change what it does, so it has to pass a trial."""
    if sys.implementation.name != "cpython":
        return False
    with ignoring_failure():
        return sys.version_info[:2] <= _NEWEST_TESTED or _passes_trial()
    return False


def _passes_trial() -> bool:
    for wanted in range(1, 8):
        function = _trial(wanted)
        value = PythonFormula(_read(Interpreter(10_000), function, range(3)).tree).value
        if any(value(*row) != function(*row) for row in product(range(4), repeat=3)):
            return False
    return True


def _trial(wanted: int) -> Callable[..., Any]:
    def function(a: int, *rest: int, table: tuple[int, ...] = (2, 0, 3, 1)) -> bool:
        total, (b, c) = 0, rest
        for i, x in enumerate(rest[::-1], start=1):
            if x is not None and x not in (0, a) and not 1 < x <= b:
                total += i * table[x]
        total -= (a and -b) or max(*rest, 1) // 2
        total += sum(x % 2 for x in rest if x != a) + len({a, b}) + [x - c for x in rest].count(0)
        return (total if any(x > a for x in rest) else total + a.real) % 8 < wanted

    return function
