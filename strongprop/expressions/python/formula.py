"""Trees that mean what they mean in Python: on any values, with its roundings and its exceptions."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, lru_cache
from typing import Any

from ..formula import Columns, Formula
from ..linear import Inequality, inequality
from ..tree import Call, Const, Node, Var, call

_INFIX = ("/", "//", "%", "**", "==", "!=", "<", "<=", ">", ">=")
# What stands before, between and after the operands. The other operators are "+" and "*", which go from left
# to right as floats are not associative; "if"; and "apply", with a pure function and its arguments.
_SPELLINGS = {
    **{sign: ("(", f" {sign} ", ")") for sign in _INFIX},
    **{name: (f"{name}(", ", ", ")") for name in ("abs", "min", "max", "rounded")},
    "subtracted": ("(-", "", ")"),  # only as a later operand of "+", so that long sums stay flat
    "neg": ("(-", "", ")"),
    "is in": ("(", " in ", ")"),
    "and then": ("(", " and ", ")"),
    "or else": ("(", " or ", ")"),
    "not": ("(not ", "", ")"),
    "truth": ("bool(", "", ")"),
    "tuple": ("(", ", ", ",)"),
    "sum": ("sum((", ", ", ",))"),  # which for floats may be nearer to the truth than "+"
    "distinct": ("len({", ", ", "})"),
    "unchanging": ("unchanging(", "", ")"),  # raises unless `+=` on its operand means `+`
}
# What those that may be linear are on integers.
_ON_INTEGERS = {"==": "eq", "<": "lt", "<=": "le", ">": "gt", ">=": "ge", "*": "mul"}
_ON_INTEGERS |= dict.fromkeys(["+", "sum", "rounded", "unchanging"], "add") | {
    "subtracted": "neg",
    "neg": "neg",
}
MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "=="}
LAZY = frozenset({"if", "and then", "or else"})
LARGEST_EXPONENT = 512  # a larger power may be behind a guard, and take for ever
DEEPEST_TREE = 60  # leaves room on Python's stack, and within its limit on nested brackets
_LONGEST_INFIX = 200  # Python's compiler nests once for each operand


class PythonFormula(Formula):
    """A formula with Python's operators, which runs as compiled Python."""

    def __call__(self, *values: Any) -> bool:
        return bool(self.value(*values))

    @cached_property
    def value(self) -> Callable[..., Any]:
        constants: list[Any] = []
        places: list[int] = []
        body = _source(self.tree, constants, places)
        return compiled(body, constants, max(places, default=-1) + 1, self)

    @property
    def compiled(self) -> Callable[..., Any]:
        return self.value

    def values(self, columns: Columns) -> None:
        """Columns of integers do not tell True from 1, nor where Python raises: see `arrays`."""

    @cached_property
    def linear(self) -> Inequality | None:
        """For variables that are integers."""
        try:
            return inequality(_lowered(self.tree))
        except _NotLinear:
            return None


def _source(node: Node, constants: list[Any], places: list[int]) -> str:
    if isinstance(node, Var):
        places.append(node.number)
        return f"x{node.number}"
    if isinstance(node, int | Const):
        constants.append(node.value if isinstance(node, Const) else node)
        return f"c{len(constants) - 1}"
    operands = [_source(operand, constants, places) for operand in node.operands]
    if node.name == "if":
        return "({1} if {0} else {2})".format(*operands)
    if node.name == "apply":
        return f"{operands[0]}({', '.join(operands[1:])})"
    if node.name in ("+", "*"):
        later = [
            ("-", text[2:-1]) if is_subtracted(term) else (node.name, text)
            for term, text in zip(node.operands[1:], operands[1:])
        ]
        if len(operands) > _LONGEST_INFIX:
            return f"folded({operands[0]}, {', '.join(f'({sign!r}, {text})' for sign, text in later)})"
        return f"({' '.join([operands[0], *map(' '.join, later)])})"
    before, between, after = _SPELLINGS[node.name]
    return before + between.join(operands) + after


@lru_cache(maxsize=256)
def operation(name: str, arity: int) -> Callable[..., Any]:
    """One operator, as a function of its operands."""
    return PythonFormula(call(name, *map(Var, range(arity)))).value


def joined(name: str, parts: Iterable[Node]) -> Node:
    """With "and then" or "or else"."""
    flat: list[Node] = []
    for part in parts:
        flat += part.operands if type(part) is Call and part.name == name else [part]
    return flat[0] if len(flat) == 1 else call(name, *flat)


def is_subtracted(node: Node) -> bool:
    return isinstance(node, Call) and node.name == "subtracted"


def compiled(body: str, constants: Sequence[Any], arity: int, source: object) -> Callable[..., Any]:
    """A function of x0, x1, ..., whose body calls the constants c0, c1, ...

    It cannot be pickled, but its `source` can, which has it as `compiled`.
    """
    function = _maker(body, len(constants), arity)(*constants)
    function.source = source
    return function  # type: ignore[no-any-return]


@lru_cache(maxsize=4096)
def _maker(body: str, constants: int, arity: int) -> Any:
    """Formulas that differ only in their constants are compiled once."""
    outer, inner = ", ".join(f"c{i}" for i in range(constants)), ", ".join(f"x{i}" for i in range(arity))
    names = {"rounded": _rounded, "unchanging": _unchanging, "folded": _folded}
    return eval(compile(f"lambda {outer}: lambda {inner}: {body}", "<constraint>", "eval"), names)


def _folded(result: Any, *steps: tuple[str, Any]) -> Any:
    for sign, value in steps:
        result = result + value if sign == "+" else result - value if sign == "-" else result * value
    return result


def _rounded(number: Any) -> Any:
    return round(number, 10) if isinstance(number, float) else number


def _unchanging(value: Any) -> Any:
    if any(hasattr(value, f"__i{name}__") for name in ("add", "sub", "mul", "truediv", "and", "or", "xor")):
        raise TypeError("a value that can change in place")
    return value


class _NotLinear(Exception):
    """The tree has an operator that is not linear on integers."""


def _lowered(node: Node) -> Node:
    if isinstance(node, int | Var):
        return node
    match node:
        case Call(name, (term, Const(value=float(limit)))) if name in MIRRORED and math.isfinite(limit):
            below, above = math.floor(limit), math.ceil(limit)
            if name == "==":
                return call("le", above, _lowered(term), below)
            return _lowered(call(name, term, below if name in ("<=", ">") else above))
        case Const(value=bool(value)):
            return int(value)
        case Call(name, operands) if name in _ON_INTEGERS:
            return Call(_ON_INTEGERS[name], tuple(map(_lowered, operands)))
    raise _NotLinear
