"""Strings, which mean what they mean in Python, as their conjuncts. It needs none of the engine."""

from __future__ import annotations

import ast
import builtins
from collections.abc import Callable, Container, Iterator
from functools import cached_property, lru_cache
from typing import Any

from strongprop.errors import InputError

from .statement import UnknownVariable

# Names, their signs in a sum or their powers in a product, whether it is a product, a relation and a number.
Total = tuple[list[str], list[int], bool, str, float]

_RELATIONS = {ast.Eq: "==", ast.LtE: "<=", ast.Lt: "<=", ast.GtE: ">=", ast.Gt: ">="}
_LEAVES = ast.Constant, ast.operator, ast.cmpop, ast.boolop, ast.unaryop, ast.expr_context


class StringExpression:
    """A string, or one of its conjuncts, as Python's parser gives it."""

    def __init__(self, tree: ast.expr) -> None:
        self.tree = tree
        self.bound: set[str] = set()  # the names that it binds itself
        self._used: dict[str, None] = {}
        self._functions: dict[tuple[str, ...], Callable[..., Any]] = {}
        nodes: list[Any] = [tree]
        for node in nodes:  # `ast.walk` would take longer than compiling does
            if isinstance(node, ast.Name):
                self._used[node.id] = None
                if isinstance(node.ctx, ast.Store):
                    self.bound.add(node.id)
            elif isinstance(node, ast.arg):
                self.bound.add(node.arg)
            elif isinstance(node, list):
                nodes += node
            elif isinstance(node, ast.AST) and not isinstance(node, _LEAVES):
                nodes += vars(node).values()

    @cached_property
    def total(self) -> Total | None:
        """One that holds wherever the expression does."""
        return _total(self.tree)

    def variables(self, declared: Container[Any]) -> tuple[str, ...]:
        for name in self._used:
            if name not in declared and name not in self.bound and not hasattr(builtins, name):
                raise UnknownVariable(name)
        return tuple([name for name in self._used if name in declared])

    def function(self, names: tuple[str, ...]) -> Callable[..., Any]:
        if names not in self._functions:
            place: dict[str, Any] = {"lineno": 1, "col_offset": 0}
            parameters = ast.arguments([], [ast.arg(name, **place) for name in names], None, [], [], None, [])
            whole = ast.Expression(ast.Lambda(parameters, self.tree, **place))
            self._functions[names] = eval(compile(whole, "<constraint>", "eval"), {})  # as in the host
        return self._functions[names]


@lru_cache(maxsize=4096)
def expressions_of(text: str) -> list[StringExpression]:
    """The conjuncts, unless a later one might need a name that an earlier one binds."""
    tree = parsed(text)
    return list(map(StringExpression, [tree] if ":=" in text else conjuncts(tree)))


def parsed(text: str, role: str = "constraint") -> ast.expr:
    try:
        return ast.parse(text.strip(), mode="eval").body
    except (SyntaxError, ValueError) as error:
        raise InputError(f"the {role} {text!r} is not a Python expression: {error}") from None
    except (RecursionError, MemoryError):
        raise InputError(
            f"the {role} {text[:40]!r}... is too long for Python to parse; state it as a function"
            + ", or by a class such as ExactSumConstraint" * (role == "constraint")
        ) from None


def conjuncts(tree: ast.expr) -> Iterator[ast.expr]:
    if isinstance(tree, ast.BoolOp) and isinstance(tree.op, ast.And):
        for part in tree.values:
            yield from conjuncts(part)
    elif isinstance(tree, ast.Compare) and len(tree.ops) > 1:
        for left, relation, right in zip([tree.left, *tree.comparators], tree.ops, tree.comparators):
            yield ast.copy_location(ast.Compare(left, [relation], [right]), tree)
    else:
        yield tree


def _terms_of(tree: ast.expr, sign: int = 1, is_product: bool = False) -> list[tuple[ast.expr, int]]:
    """The operands of a sum or a product, each with its sign."""
    terms, links = [], ast.Mult if is_product else (ast.Add, ast.Sub)
    while isinstance(tree, ast.BinOp) and isinstance(tree.op, links):
        terms += _terms_of(tree.right, -sign if isinstance(tree.op, ast.Sub) else sign, is_product)[::-1]
        tree = tree.left
    return [(tree, sign), *reversed(terms)]


def _total(tree: ast.expr) -> Total | None:
    if not isinstance(tree, ast.Compare) or len(tree.ops) > 1 or type(tree.ops[0]) not in _RELATIONS:
        return None
    for is_product in False, True:
        terms = _terms_of(tree.left, 1, is_product) + _terms_of(tree.comparators[0], -1, is_product)
        names = [(term.id, sign) for term, sign in terms if isinstance(term, ast.Name)]
        others = [
            (getattr(term, "value", None), sign) for term, sign in terms if not isinstance(term, ast.Name)
        ]
        number, side = others[0] if others else (int(is_product), -1)
        if len(others) < 2 and isinstance(number, int | float) and not (is_product and number <= 0):
            limit = number**-side if is_product else number * -side
            signs, relation = [sign for _, sign in names], _RELATIONS[type(tree.ops[0])]
            if is_product and side > 0 and max(signs, default=0) < 0:  # such as 8 >= a * b
                signs, limit = [1] * len(signs), number
                relation = {"<=": ">=", ">=": "<="}.get(relation, relation)
            return [name for name, _ in names], signs, is_product, relation, limit
    return None
