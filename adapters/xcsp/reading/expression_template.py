"""An expression with parameters, posted many times at little cost."""

from __future__ import annotations

from collections.abc import Sequence

from strongprop.expressions import Formula, Node, Var, substitute

from ..syntax.expressions import parse_expression
from ..syntax.words import integer, is_numeric
from .builder import InstanceBuilder


class ExpressionTemplate:
    """Arguments of the same pattern share one formula."""

    def __init__(self, builder: InstanceBuilder, text: str) -> None:
        self._variables = builder.variables
        self._index = builder.variables.index
        self._post = builder.post_formula
        self._formulas: dict[tuple[int | str, ...], Formula] = {}
        self.parameters: dict[str, Var] = {}  # every name in the text, in order of appearance
        self._tree = parse_expression(text, self._leaf)

    def post(self, arguments: Sequence[str]) -> None:
        """Post the expression with a variable's name or a constant for each parameter."""
        columns: dict[int, int] = {}
        pattern: list[int | str] = []  # a column for a variable, the word itself for a constant
        for word in arguments:
            x = self._index.get(word)
            pattern.append(word if x is None else columns.setdefault(x, len(columns)))
        formula = self._formulas.get(key := tuple(pattern))
        if formula is None:
            constant = self._variables.constant
            leaves: list[Node] = [Var(item) if isinstance(item, int) else constant(item) for item in key]
            formula = self._formulas[key] = Formula(substitute(self._tree, leaves.__getitem__))
        scope = tuple(columns)
        if self._variables.symbols.codes:
            self._variables.symbols.integral(formula.over(scope))
        self._post(formula, scope)

    def _leaf(self, word: str) -> Node:
        if is_numeric(word):
            return integer(word)
        return self.parameters.setdefault(word, Var(len(self.parameters)))
