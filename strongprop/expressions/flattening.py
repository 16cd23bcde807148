"""From a stated problem to the constraints that the engine propagates.

What has no decomposition, or one too large, stays a predicate that the search checks.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, LimitError
from ..limits import Clock, Stopped
from ..model.constraints import AllDifferent, Constraint, Linear, Objective, Predicate, Table
from ..model.domain import Domain
from ..model.indexed import Model
from . import wide
from .decomposition import LISTABLE, Decomposer
from .element import select
from .formula import Formula, abstract
from .global_constraints import Check, Target, post_whole
from .global_constraints.base import Terms
from .linear import summands
from .operators import CONNECTIVES
from .reification import post_predicate
from .stated import Derived, Goal, Stated, Statement
from .tree import Call, Node, Var, call, substitute

MOST_PIECES = 1_000_000
_WIDEST_IN_SEARCH = 8
_PIECES_IF_TOO_MANY = 50_000  # for the smallest decompositions, where not all fit


class Span(NamedTuple):
    """What a statement, or the goal, became."""

    positions: range
    helpers: range


_NOTHING = Span(range(0), range(0))


@dataclass(eq=False, repr=False)
class Lowered:
    """It also names a fixed helper of its model, so that a copy or a filtered model can be traced back."""

    stated: Stated
    spans: list[Span] = field(default_factory=list)  # for each statement
    kept: list[int] = field(default_factory=list)  # the statements that their pieces say less well
    goal: Span = _NOTHING
    objective: Objective | None = None
    # Each variable that is split, with the term that gives its value; and what the digits need.
    split: dict[int, Node] = field(default_factory=dict)
    digits: Span = _NOTHING

    def __repr__(self) -> str:
        return "(source)"


def lower(stated: Stated, clock: Clock | None = None, to_search: bool = False) -> tuple[Model, Lowered]:
    """The stated variables keep their numbers. Once the clock has run out, nothing more is decomposed.

    A model `to_search` has smaller pieces, which are quicker at each node. Its statements share their
    helpers, so that none can be left out alone.
    """
    lowering = _Lowering(stated, clock or Clock(), to_search)
    return lowering.run(), lowering.result


class _Lowering(Target):
    def __init__(self, stated: Stated, clock: Clock, to_search: bool) -> None:
        self._stated, self._clock, self.result = stated, clock, Lowered(stated)
        self._model = stated.model.copy()
        self._model.constraints = []
        self._decomposer = Decomposer(self._model, self._new_helper, lambda work: clock.check())
        self._to_search = to_search
        if to_search:
            self._decomposer.widest = _WIDEST_IN_SEARCH

    def run(self) -> Model:
        model, result, source = self._model, self.result, self._stated.model.constraints
        result.digits = self._span_of(self._fit_domains)
        constraints = list(map(self._over_digits, source)) if result.split else source
        most = self._largest_affordable(constraints)
        for number, statement in enumerate(self._stated.statements):
            start, first = len(model.constraints), len(model.names)
            for position in statement.positions:
                if isinstance(c := constraints[position], Predicate):
                    self._decompose(c, most)
                else:
                    model.constraints.append(c)
            result.spans.append(Span(range(start, len(model.constraints)), range(first, len(model.names))))
            if len(model.names) > first and not self._to_search:
                self._decomposer.forget_helpers()
            if len(model.names) > first or not self._is_as_stated(statement, constraints):
                result.kept.append(number)
        if (goal := self._stated.goal) is not None:
            self._decomposer.spend = lambda work: None
            result.goal = self._span_of(lambda: self._set_objective(goal))
            result.objective = model.objective
        if result.kept or result.goal.helpers or result.split:
            model.add_variable(result, range(1), auxiliary=True)
        return model

    def _is_as_stated(self, statement: Statement, constraints: Sequence[Constraint]) -> bool:
        source = self._stated.model.constraints
        return statement.is_plain and all(
            constraints[c] is source[c] and not isinstance(getattr(source[c], "function", None), Check)
            for c in statement.positions
        )

    def _span_of(self, build: Callable[[], None]) -> Span:
        start, first = len(self._model.constraints), len(self._model.names)
        build()
        return Span(range(start, len(self._model.constraints)), range(first, len(self._model.names)))

    def _fit_domains(self) -> None:
        model = self._model
        if not (loose := wide.too_wide(self._stated.model)):
            return
        for x, values in wide.narrowed(self._stated.model, loose).items():
            model.domains[x] = Domain(values)
        for x in sorted(set(loose).intersection(wide.too_wide(model))):
            low, high = self.range_of(x)
            term = wide.in_digits(low, high, lambda values: model.add_variable(self._fresh("digit"), values))
            Decomposer(model, self._new_helper).require(call("le", term, high))
            self.result.split[x], model.domains[x] = term, Domain(range(low, low + 1))
            model.auxiliary.add(x)

    def _term_of(self, x: int) -> Node:
        return self.result.split.get(x, Var(x))

    def _over_digits(self, c: Constraint) -> Constraint:
        if isinstance(c, Table) or self.result.split.keys().isdisjoint(c.scope):
            return c
        scratch = Model()
        node: Node | None = None
        if isinstance(c, Linear):
            low, high = self.bounds(substitute(term := wide.sum_of(c), self._term_of))
            node = call("le", low if c.lower is None else c.lower, term, high if c.upper is None else c.upper)
        elif isinstance(c, AllDifferent):
            node = call("ne", *map(Var, c.stated)) if len(c.stated) > 1 else 1
        elif isinstance(c.function, Formula):
            node = substitute(c.function.tree, lambda i: Var(c.scope[i]))
        elif isinstance(c.function, Check):
            post_whole(scratch, c.function.whole.substituted(self._term_of))
        if node is not None:
            formula, scope = abstract(substitute(node, self._term_of), Derived)
            scratch.add_predicate(scope, formula)
        return scratch.constraints[0]

    def _pieces(self, c: Predicate) -> int:
        if isinstance(c.function, Check):
            with suppress(InputError):
                return c.function.whole.pieces(self)
            return MOST_PIECES + 1
        return len(c.scope) if len(c.scope) > 8 else 1

    def _largest_affordable(self, constraints: Sequence[Constraint]) -> int:
        sizes = sorted(
            self._pieces(c) for c in constraints if isinstance(c, Predicate) and self._is_welcome(c)
        )
        if sum(sizes) <= MOST_PIECES:
            return MOST_PIECES
        fitting = int(np.searchsorted(np.cumsum(np.array(sizes, dtype=float)), _PIECES_IF_TOO_MANY))
        return max(1, sizes[fitting] - 1)

    def _is_welcome(self, c: Predicate) -> bool:
        return not isinstance(c.function, Check) or self._pieces(c) <= c.function.whole.most_pieces

    def _decompose(self, c: Predicate, most: int) -> None:
        function = c.function
        if len(self._model.constraints) < MOST_PIECES and self._pieces(c) <= most and self._is_welcome(c):
            if isinstance(function, Formula):
                is_logic = isinstance(function.tree, Call) and function.tree.name in CONNECTIVES
                own = isinstance(function, Derived) or (self._to_search and is_logic and len(c.scope) > 2)
                if self._tried(self._decomposer.post, function, c.scope, own):
                    return
            elif isinstance(function, Check) and self._tried(self.post, function.whole):
                return
        if isinstance(function, Check):
            self._tried(function.whole.relax, self)
        self._model.constraints.append(c)

    def _tried(self, build: Callable[..., object], *arguments: object) -> bool:
        """If it fails, it leaves nothing behind."""
        start, first = len(self._model.constraints), len(self._model.names)
        try:
            build(*arguments)
        except (InputError, LimitError, Stopped):
            self._model.truncate(first, start)
            self._decomposer.forget_helpers()
            return False
        return True

    def _set_objective(self, goal: Goal) -> None:
        def stand_in(term: Call) -> Node:
            if self._tried(self._decomposer.variable, term):
                return Var(self._decomposer.variable(term))
            digits = wide.in_digits(*self.bounds(term), self._new_helper)
            self.require(call("eq", digits, term))
            return digits

        def linear(term: Node) -> Node:
            if not isinstance(term, Call):
                return term
            parts = [call("mul", k, linear(part)) for k, part in summands(term)]
            return call("add", *parts) if parts else stand_in(term)

        self._decomposer.set_objective(linear(substitute(goal.term, self._term_of)), goal.maximize)

    def _fresh(self, kind: str) -> str:
        return f"({kind} {len(self._model.names)})"

    def _new_helper(self, values: Sequence[int]) -> int:
        return self._model.add_variable(self._fresh("helper"), values, auxiliary=True)

    def domain(self, x: int) -> Sequence[int]:
        return self._model.domains[x].values

    def require(self, node: Node) -> None:
        if isinstance(node, int):
            return None if node else post_predicate(self._model, node)
        self._decomposer.require(node)

    def name(self, node: Node) -> Node:
        if not isinstance(node, Call) or len(self.values(node)) > LISTABLE:
            return node
        return Var(self._decomposer.variable(node))

    def helper(self, values: Sequence[int]) -> Var:
        return Var(self._new_helper(values))

    def table(self, terms: Terms, rows: NDArray[np.int64]) -> None:
        self._clock.check()
        self._model.add_tables([tuple(map(self._decomposer.variable, terms))], rows)

    def select(self, indices: Terms, axes: Sequence[range], cells: Terms, value: Node) -> bool:
        if any(len(self.values(a)) > LISTABLE for a in (*indices, *cells, value) if isinstance(a, Call)):
            return False
        select(self._decomposer, indices, dict(zip(product(*axes), cells)), value)
        return True
