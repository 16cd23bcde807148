"""Safening: a partial expression as a total one, and a condition for the two to agree."""

from __future__ import annotations

from collections.abc import Callable

from .formula import IntervalAnalysis, settling
from .operators import OPERATORS, Interval
from .tree import Call, Node, call

PARTIAL_OPERATORS = frozenset(name for name, operator in OPERATORS.items() if operator.undefined)


def safened(node: Node, range_of: Callable[[int], Interval]) -> tuple[Node, Node]:
    """The value, and when it is defined: 1 if always."""
    if not isinstance(node, Call) or IntervalAnalysis(node, range_of).total:
        return node, 1
    values, defined = zip(*[safened(operand, range_of) for operand in node.operands])
    value, where = Call(node.name, values), call("and", 1, *[each for each in defined if each != 1])
    if node.name == "if":
        return value, call("and", defined[0], call("if", values[0], *defined[1:]))
    if truths := settling(node):
        settled = [
            call("and", sure, a if truth else call("not", a))
            for a, sure, truth in zip(values, defined, truths)
        ]
        return value, call("or", where, *settled)
    if not OPERATORS[node.name].undefined:
        return value, where
    a, b = values
    if node.name == "pow":
        is_integer = call("or", call("ge", b, 0), call("eq", call("abs", a), 1))
        value = call("mul", call("pow", a, call("abs", b)), is_integer)
        return value, call("and", where, call("or", call("ne", a, 0), call("ge", b, 0)))
    is_natural = IntervalAnalysis(b, range_of).low >= 0
    value = call(node.name, a, call("max", 1, b if is_natural else call("abs", b)))
    if node.name == "div" and not is_natural:
        value = call("mul", value, call("if", call("lt", b, 0), -1, 1))
    return value, call("and", where, call("ne", b, 0))
