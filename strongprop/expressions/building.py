"""How a reader states a model: it posts the parts of one constraint, records it, and goes on to the next."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ..limits import Ceiling
from ..model.constraints import Scope
from .formula import DerivedFormula, Formula, abstract
from .global_constraints import GlobalConstraint, Target
from .linear import inequality
from .safening import safened
from .stated import StatedConstraint, StatedModel
from .tree import Call, Node, call, depth

NESTING = Ceiling(200, "levels of nesting")  # trees are walked by recursion
_CONJUNCTS = Ceiling(1_000_000, "constraints in a reified one")


class ModelBuilder(Target):
    """Variables, tables, sums and all-different go straight to `model`; the rest goes through the methods.

    It is a `Target` for the decomposition of a reified global constraint, which becomes one expression.

    Example:
        >>> from strongprop.expressions import Var
        >>> from strongprop.expressions.global_constraints import Circuit
        >>> builder = ModelBuilder()
        >>> x = [Var(builder.model.add_variable(i, range(3))) for i in range(3)]
        >>> builder.post(Circuit(x, range(3), size=3))
        >>> builder.require(call("lt", x[0], x[1]))
        >>> builder.record("tour")
        >>> print(builder.stated.first_broken([1, 2, 0]), builder.stated.first_broken([2, 0, 1]))
        None the tour
    """

    has_helpers = False

    def __init__(self) -> None:
        self.stated = StatedModel()
        self.model = self.stated.model
        self._recorded = 0  # basic constraints
        self._global_constraints: list[GlobalConstraint] = []  # since the last record
        self._conjuncts: list[Node] | None = None  # while reifying

    def domain(self, x: int) -> Sequence[int]:
        return self.model.domains[x].values

    def require(self, node: Node) -> None:
        """Post an expression that the reader made. It is false where it is undefined."""
        if self._conjuncts is not None:
            value, defined = safened(node, self.range_of)
            self._conjuncts += [value] if defined == 1 else [defined, value]
            _CONJUNCTS.check(len(self._conjuncts))
        elif linear := inequality(node):
            self.model.add_linear(*linear)
        else:
            self.post_formula(*abstract(node, DerivedFormula))

    def post_formula(self, formula: Formula, scope: Scope) -> None:
        """Post an expression as the author wrote it, which is kept as one table up to a larger size."""
        if self._conjuncts is not None:
            self.require(formula.over(scope))
        elif linear := formula.linear:
            self.model.add_linear(tuple([scope[i] for i in linear.variables]), *linear[1:])
        else:
            formula.check_powers(lambda i: self.range_of(scope[i]))
            self.model.add_predicate(scope, formula)

    def post(self, constraint: GlobalConstraint) -> None:
        """Its terms must be `defined`."""
        if self._conjuncts is None:
            self._global_constraints.append(constraint)
        else:
            _CONJUNCTS.check(constraint.decomposition_size(self))
            constraint.decompose(self)

    def name(self, node: Node) -> Node:
        NESTING.check(depth(node))
        return node

    def defined(self, terms: Sequence[Node]) -> Sequence[Node]:
        """Require the terms to be defined, and give forms of them that always are."""
        if Call not in set(map(type, terms)):
            return terms
        pairs = [safened(term, self.range_of) for term in terms]
        for _, defined in pairs:
            if defined != 1:
                self.require(defined)
        return [value for value, _ in pairs]

    @property
    def is_reifying(self) -> bool:
        """If so, nothing may go straight to `model`."""
        return self._conjuncts is not None

    @contextmanager
    def reifying(self, truths: list[Node]) -> Iterator[None]:
        """What is posted meanwhile is not required, but added to the list as one truth value."""
        outer, self._conjuncts = self._conjuncts, []
        try:
            yield
            truths.append(call("and", *self._conjuncts or [1]))
        finally:
            self._conjuncts = outer

    def record(self, kind: str, name: Hashable = None, **details: Any) -> None:
        """Make all that was posted since the last record one `StatedConstraint`, with these fields."""
        positions = range(self._recorded, len(self.model.constraints))
        stated = StatedConstraint(positions, tuple(self._global_constraints), kind, name, **details)
        self.stated.constraints.append(stated)
        self._recorded, self._global_constraints = positions.stop, []
