"""The solution with the least cost, or the greatest.

Each round lists some solutions, from a random start, under the demand that they beat the best so far. That
works for any cost. Where it is slow and the cost is a sum of narrow terms, the decision-DNNF answers.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from itertools import count, product, starmap
from typing import Any

import constraint

from strongprop.api.listing import CostTerm
from strongprop.errors import LimitError
from strongprop.expressions.formula import abstract
from strongprop.expressions.python.formula import PythonFormula, is_subtracted
from strongprop.expressions.python.functions import FunctionReader
from strongprop.expressions.tree import Call, Node
from strongprop.interrupts import ignoring_failure
from strongprop.limits import Clock, Limits
from strongprop.params import FUNCTIONS

from .params import OptimumParams
from .read.costs import CostFunction, is_number
from .read.statement import Solution, Statement
from .solutions import EngineSolutions, reporting_limit


def best(
    statement: Statement,
    cost: CostFunction,
    maximize: bool,
    solve: Callable[[Statement], EngineSolutions],
    clock: Clock | None,
) -> Solution | None:
    found: list[Solution] = []
    record: Any = None
    check, is_better = (clock or Clock()).check, operator.gt if maximize else operator.lt
    with reporting_limit(found):
        solutions, terms, probing = solve(statement), None, _CostProbing(is_better)
        effort, slow_rounds, target = 1, 0, None
        for seed in count():
            work, may_give_up = effort * OptimumParams.work_per_round, terms is not None or target is not None
            some, are_all = solutions.some(OptimumParams.solutions_per_round, work, may_give_up, seed)
            for solution in some:
                amount = cost.of(solution)
                if not found or is_better(amount, record):
                    found[:], record = [solution], amount
                check()  # a cost may take any time at all
            if (are_all and (some or target is None)) or not cost.names:
                break
            if not seed:
                terms = _listed_terms(cost, statement, check)
            is_stuck = not some and target is None
            slow_rounds += target is None or not (some or are_all)  # any other halves the range of costs
            if terms is not None and (
                is_stuck or slow_rounds > effort * OptimumParams.rounds_before_compiling
            ):
                limits = Limits(memory=effort * OptimumParams.compiled_bytes)
                try:
                    return solve(statement).cheapest(terms, maximize, limits)
                except LimitError:
                    check()
                effort *= OptimumParams.growth
                if effort * OptimumParams.compiled_bytes > Limits().memory:
                    terms = None
            target = probing.next_target(record, None if some else target)
            demand = _better_than(record if target is None else target, cost.function, maximize), cost.names
            solutions = solve(statement._replace(constraints=[*statement.constraints, demand]))
    return found[0] if found else None


class _CostProbing:
    """Demands far more than the best so far: twice the whole gain while that succeeds, then it bisects."""

    def __init__(self, is_better: Callable[[Any, Any], Any]) -> None:
        self._is_better = is_better
        self._first: Any = None
        self._missed: Any = None
        self._misses = 0

    def next_target(self, record: Any, missed: Any) -> Any:
        """After a round that may have `missed` its target. None for a round that demands anything better."""
        self._misses = 0 if missed is None else self._misses + 1
        if missed is not None:
            self._missed = missed
        if self._first is None:
            self._first = record
        elif is_number(record) and self._misses < OptimumParams.misses:
            with ignoring_failure():  # such as of an infinite Decimal
                is_bracketed = self._missed is not None and self._is_better(self._missed, record)
                target = (self._missed + record) / 2 if is_bracketed else record + (record - self._first)
                return target if self._is_better(target, record) else None
        return None


def _better_than(bound: Any, function: Callable[..., Any], maximize: bool) -> Any:
    if maximize:
        return constraint.FunctionConstraint(lambda *row: function(*row) > bound)
    return constraint.FunctionConstraint(lambda *row: function(*row) < bound)


def _listed_terms(
    cost: CostFunction, statement: Statement, check: Callable[[], None]
) -> list[CostTerm] | None:
    """None unless the cost is a sum of narrow terms, which give numbers that can be added on all tuples."""
    number = {name: x for x, name in enumerate(statement.domains)}
    with ignoring_failure():
        listed = []
        for names, function, _ in cost.terms or _terms_in(cost):
            domains = [statement.domains[name] for name in names]
            if len(names) > 1 and math.prod(map(len, domains)) > OptimumParams.term_tuples:
                return None
            amounts = []
            for amount in starmap(function, product(*domains)):
                check()
                amounts.append(amount.item() if hasattr(amount, "item") else amount)
            listed.append(CostTerm(tuple([number[name] for name in names]), amounts))
        kinds = {type(a): a for term in listed for a in term.costs}
        if all(is_number(a) for term in listed for a in term.costs) and is_number(sum(kinds.values())):
            return [term for term in listed if term.scope]
    return None


def _terms_in(cost: CostFunction) -> list[CostFunction]:
    function = cost.function
    reading = FunctionReader().read(
        lambda *row: function(*row) < 0, range(len(cost.names)), FUNCTIONS.most_steps
    )
    tree = reading and reading.tree
    if not isinstance(tree, Call) or tree.name != "truth":
        return [cost]
    match tree.operands[0]:
        case Call("<", (total, 0)):
            formulas = [abstract(term, PythonFormula) for term in _summands(total)]
            return [
                CostFunction([cost.names[i] for i in places], formula.value) for formula, places in formulas
            ]
    return [cost]


def _summands(node: Node) -> list[Node]:
    if not isinstance(node, Call):
        return [node]
    if node.name in ("+", "sum"):
        return [term for operand in node.operands for term in _summands(operand)]
    if is_subtracted(node) or node.name == "neg":
        return [Call("neg", (term,)) for term in _summands(node.operands[0])]
    return [node]
