"""From a stated model to the basic constraints that the engine propagates, with the same solutions.

What has no decomposition, or one too large, becomes a predicate that checks its definition.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, LimitError
from ..limits import Clock, Stopped, WorkBudget
from ..model.constraints import AllDifferent, Constraint, Linear, Objective, Predicate, Rows, Scope, Table
from ..model.domain import Domain
from ..model.indexed import Model, Provenance
from ..params import FLATTENING
from . import wide
from .decomposition import LISTABLE, Decomposer
from .element import select
from .formula import DerivedFormula, Formula, abstract, value_of
from .global_constraints import Check, GlobalConstraint, Target
from .global_constraints.base import Terms
from .linear import summands
from .operators import CONNECTIVES
from .reification import post_predicate
from .stated import Goal, StatedConstraint, StatedModel
from .tree import Call, Node, Var, call, substitute


class FlatPart(NamedTuple):
    """What a stated constraint, or the goal, became."""

    positions: range = range(0)  # of the constraints, which together say exactly the same
    helpers: range = range(0)  # the new variables, each a function of the stated ones


@dataclass(eq=False, repr=False, kw_only=True)
class Flattening(Provenance):
    """The way back from a flat model, or from a filtered copy of it."""

    stated: StatedModel
    parts: list[FlatPart] = field(default_factory=list)  # for each stated constraint
    rewritten: list[int] = field(
        default_factory=list
    )  # the stated constraints that say more than their parts
    goal: FlatPart = field(default_factory=FlatPart)
    objective: Objective | None = None  # what the goal became
    # Each variable that is split into digits, with the term that gives its value; and what the digits need.
    split: dict[int, Node] = field(default_factory=dict)
    digits: FlatPart = field(default_factory=FlatPart)

    def stated_solution(self, model: Model, solution: Mapping[Any, Any]) -> dict[Any, Any]:
        """A solution of the flat model, with each wide variable in place of its digits."""
        digits = {x: solution[model.names[x]] for x in self.digits.helpers if x not in model.auxiliary}
        solution = {**solution, **{model.names[x]: value_of(a, digits) for x, a in self.split.items()}}
        return {name: solution[name] for name in self.stated.model.names if name in solution}


def flatten(
    stated: StatedModel, clock: Clock | None = None, to_search: bool = False, budget: WorkBudget | None = None
) -> tuple[Model, Flattening]:
    """The stated variables keep their numbers. What the clock or the budget leaves no room for is checked.

    A model `to_search` has smaller constraints, which are quicker at each node. Its parts share their
    helpers, so that none can be left out alone.
    """
    flattener = _Flattener(stated, clock or Clock(), to_search, budget)
    return flattener.run(), flattener.result


class _Flattener(Target):
    """The engine, as the target of decompositions."""

    shares_tables = True

    def __init__(self, stated: StatedModel, clock: Clock, to_search: bool, budget: WorkBudget | None) -> None:
        self._stated, self._clock, self._to_search, self._budget = stated, clock, to_search, budget
        self.result = Flattening(stated=stated)
        self._model = stated.model.copy()
        self._model.constraints = []
        self._decomposer = Decomposer(self._model, self._new_helper, self._spend)
        if to_search:
            self._decomposer.widest = FLATTENING.widest_in_search
        self._sizes: dict[Predicate | GlobalConstraint, float] = {}  # of what is to be decomposed
        self._largest = 0.0  # of those that there is room for
        # By the identity of an array, which is kept alive beside its encoding, and by the domains.
        self._tables: dict[tuple[int, tuple[Domain, ...]], tuple[object, Rows]] = {}

    def run(self) -> Model:
        model, result, source = self._model, self.result, self._stated.model.constraints
        result.digits = self._part_of(self._fit_domains)
        basic, constraints = source, self._stated.constraints
        if result.split:
            basic, constraints = (
                list(map(self._over_digits, source)),
                list(map(self._substituted, constraints)),
            )
        self._measure(basic, constraints)
        for number, each in enumerate(constraints):
            result.parts.append(part := self._part_of(self._flatten, each, basic))
            if each.name is not None:
                for position in part.positions:
                    model.constraint_names[position] = each.name
            if part.helpers and not self._to_search:
                self._decomposer.forget_helpers()
            has_digits = result.split and any(basic[c] is not source[c] for c in each.positions)
            if part.helpers or each.global_constraints or not each.is_plain or has_digits:
                result.rewritten.append(number)
        if (goal := self._stated.goal) is not None:
            self._decomposer.spend = lambda work: None
            result.goal = self._part_of(self._set_objective, goal)
            result.objective = model.objective
        if result.rewritten or result.goal.helpers or result.split or result.too_large:
            model.provenance = result
        return model

    def _spend(self, work: int) -> None:
        self._clock.check()
        if self._budget is not None and not self._budget.pay(work):
            raise Stopped

    def _part_of(self, build: Callable[..., None], *arguments: object) -> FlatPart:
        start, first = len(self._model.constraints), len(self._model.names)
        build(*arguments)
        return FlatPart(range(start, len(self._model.constraints)), range(first, len(self._model.names)))

    # Very wide domains

    def _fit_domains(self) -> None:
        model = self._model
        if not (loose := wide.too_wide(self._stated.model)):
            return
        for x, values in wide.narrowed(self._stated, loose).items():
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
        node: Node
        if isinstance(c, Linear):
            low, high = self.bounds(substitute(term := wide.sum_of(c), self._term_of))
            node = call("le", low if c.lower is None else c.lower, term, high if c.upper is None else c.upper)
        elif isinstance(c, AllDifferent):
            node = call("ne", *map(Var, c.stated)) if len(c.stated) > 1 else 1
        else:
            assert isinstance(c.function, Formula)
            node = c.function.over(c.scope)
        formula, scope = abstract(substitute(node, self._term_of), DerivedFormula)
        return Predicate(scope, scope, formula)

    def _substituted(self, stated: StatedConstraint) -> StatedConstraint:
        substituted = tuple([c.substituted(self._term_of) for c in stated.global_constraints])
        return stated._replace(global_constraints=substituted)

    # What is decomposed

    def _measure(self, basic: Sequence[Constraint], constraints: Sequence[StatedConstraint]) -> None:
        """Where not all decompositions fit, the smallest go first."""
        for c in basic:
            if isinstance(c, Predicate):
                self._sizes[c] = len(c.scope) if len(c.scope) > FLATTENING.widest_in_search else 1
        for each in constraints:
            for constraint in each.global_constraints:
                try:
                    if not constraint.is_better_checked(self):
                        self._sizes[constraint] = constraint.decomposition_size(self)
                except InputError:  # a term has too many values
                    self._sizes[constraint] = math.inf
        sizes, self._largest = sorted(self._sizes.values()), FLATTENING.most_constraints
        if sum(sizes) > FLATTENING.most_constraints:
            room = FLATTENING.constraints_if_too_many
            first_out = next(
                (size for size, total in zip(sizes, accumulate(sizes)) if total >= room), math.inf
            )
            self._largest = min(self._largest, max(1, first_out - 1))

    def _flatten(self, stated: StatedConstraint, basic: Sequence[Constraint]) -> None:
        for position in stated.positions:
            c = basic[position]
            if not isinstance(c, Predicate):
                self._model.constraints.append(c)
            elif (obstacle := self._decompose(c, self._post_formula)) is not None:
                self._post_check(c, stated, obstacle)
        for constraint in stated.global_constraints:
            obstacle = None
            if constraint not in self._sizes or (obstacle := self._decompose(constraint, self.post)):
                self._attempt(constraint.relax, self)
                scope = constraint.variables()
                check = Predicate(
                    scope, scope, Check(constraint, scope), partial=constraint.has_partial_check
                )
                self._post_check(check, stated, obstacle)

    def _decompose(self, c: Predicate | GlobalConstraint, post: Callable[[Any], None]) -> Exception | None:
        """What prevented it, if anything."""
        most = FLATTENING.most_constraints
        if self._sizes[c] > self._largest or len(self._model.constraints) >= most:
            others = "" if self._sizes[c] > most else ", with those of the others"
            return LimitError(f"its decomposition is over the limit of {most:,} constraints{others}")
        return self._attempt(post, c)

    def _attempt(self, build: Callable[[Any], object], argument: object) -> Exception | None:
        """If it fails, it leaves nothing behind."""
        start, first = len(self._model.constraints), len(self._model.names)
        try:
            build(argument)
        except (InputError, LimitError, Stopped) as error:
            self._model.truncate(first, start)
            self._decomposer.forget_helpers()
            return error
        return None

    def _post_formula(self, c: Predicate) -> None:
        formula = c.function
        assert isinstance(formula, Formula)
        is_logic = isinstance(formula.tree, Call) and formula.tree.name in CONNECTIVES
        own = isinstance(formula, DerivedFormula) or (self._to_search and is_logic and len(c.scope) > 2)
        self._decomposer.post(formula, c.scope, own)

    def _post_check(self, check: Predicate, stated: StatedConstraint, obstacle: Exception | None) -> None:
        if isinstance(obstacle, InputError | LimitError) and self._is_blind(check.scope):
            self.result.too_large[len(self._model.constraints)] = f"{stated}: {obstacle}"
        self._model.constraints.append(check)

    def _is_blind(self, scope: Scope) -> bool:
        """Whether a search goes through too many tuples before forward checking sees the constraint."""
        sizes = sorted(self._model.domains[x].size for x in scope)
        return any(tuples > LISTABLE for tuples in accumulate(sizes[:-1], int.__mul__))

    def _set_objective(self, goal: Goal) -> None:
        def stand_in(term: Call) -> Node:
            if self._attempt(self._decomposer.variable, term) is None:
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

    # As a target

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
        self._spend(FLATTENING.work_per_constraint + FLATTENING.work_per_cell * rows.size)
        model, scope = self._model, tuple(map(self._decomposer.variable, terms))
        key = id(rows), tuple([model.domains[x] for x in scope])
        if key not in self._tables:
            self._tables[key] = rows, model.encode(rows, key[1])
        model.add_encoded(scope, self._tables[key][1])

    def select(self, indices: Terms, axes: Sequence[range], cells: Terms, value: Node) -> bool:
        if any(len(self.values(a)) > LISTABLE for a in (*indices, *cells, value) if isinstance(a, Call)):
            return False
        select(self._decomposer, indices, dict(zip(product(*axes), cells)), value)
        return True
