"""Strings as the engine takes them: as formulas, or else as functions that can be pickled."""

from __future__ import annotations

import ast
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

from strongprop.expressions.python.formula import DEEPEST_TREE, PythonFormula
from strongprop.expressions.tree import Node, Var, call, constant

from .strings import StringExpression, conjuncts, expressions_of

_NAMES: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "+", ast.Mult: "*", ast.Div: "/"},
    **{ast.FloorDiv: "//", ast.Mod: "%", ast.Pow: "**"},
    **{ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="},
    **{ast.USub: "neg", ast.Not: "not", ast.And: "and then", ast.Or: "or else"},
}
BUILT_INS = {"abs", "min", "max"}


class NamedFormula(NamedTuple):
    """A formula, and the name of each of its variables."""

    formula: PythonFormula
    names: list[str]


def as_function(part: StringExpression, names: tuple[str, ...]) -> Callable[..., object]:
    """One that parts of the same shape share. A deep tree raises RecursionError."""
    parameters = {name: name if part.bound else f"_{i}" for i, name in enumerate(names)}
    tree = ast.parse(ast.unparse(part.tree), mode="eval")  # a copy
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = parameters.get(node.id, node.id)
    return compiled(f"lambda {', '.join(parameters.values())}: ({ast.unparse(tree)})")


@lru_cache(maxsize=4096)
def compiled(source: str) -> Callable[..., object]:
    function = eval(compile(source, "<constraint>", "eval"), {})  # the user's own code, as in the host
    function.source = source
    return function  # type: ignore[no-any-return]


@lru_cache(maxsize=4096)
def formulas_of(text: str, hidden: frozenset[Any]) -> list[NamedFormula | None]:
    """One for each conjunct that has only arithmetic, comparisons and logic over names and constants.

    Variables may have `hidden` some of the BUILT_INS.
    """
    return [
        None if any(name in text for name in hidden) else _formula(part.tree) for part in expressions_of(text)
    ]


def _formula(part: ast.expr) -> NamedFormula | None:
    names: dict[str, int] = {}
    try:
        return NamedFormula(PythonFormula(_tree(part, names)), list(names))
    except (KeyError, ValueError, TypeError):
        return None


def _tree(node: ast.expr, names: dict[str, int], depth: int = 0) -> Node:
    def of(*operands: ast.expr) -> list[Node]:
        if depth == DEEPEST_TREE:
            raise ValueError
        return [_tree(operand, names, depth + 1) for operand in operands]

    match node:
        case ast.Name(name):
            return Var(names.setdefault(name, len(names)))
        case ast.Constant(value):
            return constant(value)
        case ast.BinOp(_, ast.Add() | ast.Sub() | ast.Mult() as last, _):
            name, links = _NAMES[type(last)], []
            while isinstance(node, ast.BinOp) and _NAMES.get(type(node.op)) == name:
                links.append(node)
                node = node.left
            terms = of(node)
            for link in reversed(links):
                terms += [call("subtracted", *of(link.right))] if type(link.op) is ast.Sub else of(link.right)
            return call(name, *terms)
        case ast.Compare(left, [ast.In() | ast.NotIn() as test], [ast.List(items) | ast.Tuple(items)]):
            inside = call("is in", *of(left), constant(tuple(map(ast.literal_eval, items))))
            return inside if isinstance(test, ast.In) else call("not", inside)
        case ast.Compare(_, [_, _, *_], _):
            return call("and then", *of(*conjuncts(node)))
        case ast.BinOp(left, operator, right) | ast.Compare(left, [operator], [right]):
            return call(_NAMES[type(operator)], *of(left, right))
        case ast.UnaryOp(ast.USub(), ast.Constant(int(number) | float(number))):
            return constant(-number)
        case ast.UnaryOp(sign, operand):
            return call(_NAMES[type(sign)], *of(operand))
        case ast.BoolOp(connective, operands):
            return call(_NAMES[type(connective)], *of(*operands))
        case ast.IfExp(condition, then, otherwise):
            return call("if", *of(condition, then, otherwise))
        case ast.Call(ast.Name(name), arguments, []) if (
            name == "abs" if len(arguments) == 1 else name in ("min", "max")
        ):
            return call(name, *of(*arguments))
        case ast.Call(ast.Attribute(total, "__round__"), [ast.Constant(10)], []):  # from `rounding`
            return call("rounded", *of(total))
    raise ValueError
