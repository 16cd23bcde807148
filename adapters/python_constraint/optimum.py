"""The solution with the least cost, or the greatest.

Each round lists some solutions, from a random start, under the demand that they beat the best so far. That
works for any cost. Where it is slow and the cost is a sum of narrow terms, the decision diagram answers.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import count, product, starmap
from typing import Any

import constraint

from strongprop.api.listing import Term
from strongprop.errors import LimitError
from strongprop.expressions import Call, Node, PythonFormula, abstract
from strongprop.expressions.functions import Reader
from strongprop.expressions.python import is_subtracted
from strongprop.interrupts import ignoring_failure
from strongprop.limits import Clock, Limits

from .costs import Cost, is_number
from .listing import Solution, Solutions, carrying
from .statement import Statement

_SOLUTIONS_PER_ROUND = 500
# Each time that the diagram proves too large, both ways get eight times as much.
_WORK_PER_ROUND = 10_000_000
_DIAGRAM_BYTES = 8 * 2**20
_ROUNDS_BEFORE_DIAGRAM = 8
_WIDEST_TERM = 100_000  # tuples
_READING_STEPS = 100_000


def best(
    statement: Statement,
    cost: Cost,
    maximize: bool,
    solve: Callable[[Statement], Solutions],
    clock: Clock | None,
) -> Solution | None:
    found: list[Solution] = []
    check = (clock or Clock()).check  # a cost may take any time at all
    with carrying(found):
        solutions, terms = solve(statement), None
        effort, rounds, record = 1, 0, None
        for seed in count():
            work = effort * _WORK_PER_ROUND
            some, are_all = solutions.some(_SOLUTIONS_PER_ROUND, work, terms is not None, seed)
            for solution in some:
                amount = cost.of(solution)
                if not found or (amount > record if maximize else amount < record):
                    found[:], record = [solution], amount
                check()
            if are_all or not cost.names:
                break
            if not seed:
                terms = _listed_terms(cost, statement, check)
            if terms is not None and (not some or (rounds := rounds + 1) >= effort * _ROUNDS_BEFORE_DIAGRAM):
                try:
                    return solve(statement).cheapest(terms, maximize, Limits(memory=effort * _DIAGRAM_BYTES))
                except LimitError:
                    check()
                effort *= 8
                if effort * _DIAGRAM_BYTES > Limits().memory:
                    terms = None
            demand = _better_than(record, cost.function, maximize), cost.names
            solutions = solve(statement._replace(constraints=[*statement.constraints, demand]))
    return found[0] if found else None


def _better_than(bound: Any, function: Callable[..., Any], maximize: bool) -> Any:
    if maximize:
        return constraint.FunctionConstraint(lambda *row: function(*row) > bound)
    return constraint.FunctionConstraint(lambda *row: function(*row) < bound)


def _listed_terms(cost: Cost, statement: Statement, check: Callable[[], None]) -> list[Term] | None:
    """None unless the cost is a sum of narrow terms, which give numbers that can be added on all tuples."""
    number = {name: x for x, name in enumerate(statement.domains)}
    with ignoring_failure():
        listed = []
        for names, function, _ in cost.terms or _terms_in(cost):
            domains = [statement.domains[name] for name in names]
            if len(names) > 1 and math.prod(map(len, domains)) > _WIDEST_TERM:
                return None
            amounts = []
            for amount in starmap(function, product(*domains)):
                check()
                amounts.append(amount.item() if hasattr(amount, "item") else amount)
            listed.append(Term(tuple([number[name] for name in names]), amounts))
        kinds = {type(a): a for term in listed for a in term.costs}
        if all(is_number(a) for term in listed for a in term.costs) and is_number(sum(kinds.values())):
            return [term for term in listed if term.scope]
    return None


def _terms_in(cost: Cost) -> list[Cost]:
    function = cost.function
    reading = Reader().read(lambda *row: function(*row) < 0, range(len(cost.names)), _READING_STEPS)
    tree = reading and reading.tree
    if not isinstance(tree, Call) or tree.name != "truth":
        return [cost]
    match tree.operands[0]:
        case Call("<", (total, 0)):
            formulas = [abstract(term, PythonFormula) for term in _summands(total)]
            return [Cost([cost.names[i] for i in places], formula.value) for formula, places in formulas]
    return [cost]


def _summands(node: Node) -> list[Node]:
    if not isinstance(node, Call):
        return [node]
    if node.name == "+":
        return [term for operand in node.operands for term in _summands(operand)]
    if is_subtracted(node) or node.name == "neg":
        return [Call("neg", (term,)) for term in _summands(node.operands[0])]
    return [node]
