"""Domains with more values than the engine can hold: narrowed by their bounds, or else split into digits."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

from ..model.constraints import Constraint, Linear, Predicate, Table
from ..model.indexed import Model
from ..params import FLATTENING
from .formula import Formula, IntervalAnalysis
from .global_constraints import Element
from .linear import summands
from .operators import COMPARISONS, Interval
from .stated import StatedModel
from .tree import Call, Node, Var, call

MOST_VALUES = 10_000_000  # in a domain of the engine's
MOST_VALUES_IN_ALL = 1_000_000_000  # past which the engine's sparse sets alone take gigabytes


def too_wide(model: Model) -> list[int]:
    """Nothing if the engine can hold all the domains. Otherwise all those that would slow it."""
    sizes = [domain.size for domain in model.domains]
    if max(sizes, default=0) <= MOST_VALUES and sum(sizes) <= MOST_VALUES_IN_ALL:
        return []
    listed = {x for c in model.constraints if isinstance(c, Table) for x in c.scope}
    most = min(FLATTENING.widest_unsplit, max(FLATTENING.largest_digit, MOST_VALUES_IN_ALL // len(sizes)))
    spans = [x for x, domain in enumerate(model.domains) if isinstance(domain.values, range)]
    return [x for x in spans if sizes[x] > most and x not in listed]


def narrowed(stated: StatedModel, wide: Sequence[int]) -> dict[int, range]:
    """What interval arithmetic leaves of each. Where that is nothing, any one value does as well."""
    model = stated.model
    bounds = [(domain.values[0], domain.values[-1]) for domain in model.domains]
    loose = set(wide)
    facts = [fact for c in model.constraints if not loose.isdisjoint(c.scope) for fact in _facts(c)]
    for c in stated.global_constraints:
        if isinstance(c, Element) and c.condition.operator == "eq" and not loose.isdisjoint(c.variables()):
            facts += _comparisons(call("in", *c.condition.operands, *c.cells))

    def confine(node: Node, low: float, high: float) -> None:
        if isinstance(node, Var) and node.number in loose:
            least, most = bounds[node.number]
            least = int(min(most, max(least, low)))
            bounds[node.number] = least, int(max(least, min(most, high)))
        elif isinstance(node, Call) and (parts := [part for part in summands(node) if part[0]]):
            spans = [sorted(k * end for end in span(part)) for k, part in parts]
            least, most = map(sum, zip(*spans))
            for (k, part), (own_least, own_most) in zip(parts, spans):
                ends = max(low, least) - most + own_most, min(high, most) - least + own_least
                first, last = ends if k > 0 else ends[::-1]
                confine(part, -(-first // k), last // k)
        elif isinstance(node, Call) and node.name in ("min", "max"):
            for part in node.operands:
                confine(part, *((low, math.inf) if node.name == "min" else (-math.inf, high)))

    def span(node: Node) -> Interval:
        analysis = IntervalAnalysis(node, bounds.__getitem__)
        return analysis.low, analysis.high

    for _ in range(FLATTENING.narrowing_rounds):
        before = list(bounds)
        for fact in facts:
            confine(*fact)
        if bounds == before:
            break
    return {x: range(bounds[x][0], bounds[x][1] + 1) for x in wide}


def _facts(c: Constraint) -> Iterator[tuple[Node, float, float]]:
    """Terms, each with bounds that the constraint sets on it."""
    if isinstance(c, Linear):
        yield sum_of(c), -math.inf if c.lower is None else c.lower, math.inf if c.upper is None else c.upper
    elif isinstance(c, Predicate) and isinstance(c.function, Formula):
        yield from _comparisons(c.function.over(c.scope))


def _comparisons(node: Node) -> Iterator[tuple[Node, float, float]]:
    match node:
        case Call("and", operands):
            for operand in operands:
                yield from _comparisons(operand)
        case Call("in", (term, *members)) if members:
            yield call("sub", term, call("min", *members)), 0, math.inf
            yield call("sub", term, call("max", *members)), -math.inf, 0
        case Call(name, (left, right)) if name in COMPARISONS and name != "ne":
            low, high = (-math.inf if name in ("lt", "le") else 0), (math.inf if name in ("ge", "gt") else 0)
            yield call("sub", left, right), low, high


def sum_of(c: Linear) -> Node:
    return call("add", 0, *[call("mul", k, Var(x)) for k, x in zip(c.coefficients, c.stated)])


def in_digits(low: int, high: int, new_variable: Callable[[range], int]) -> Node:
    """A term that takes each value from `low` up in one way. The caller must keep it to `high`."""
    parts: list[Node] = [low]
    unit = 1
    while unit <= high - low:
        size = min(FLATTENING.largest_digit, (high - low) // unit + 1)
        parts.append(call("mul", unit, Var(new_variable(range(size)))))
        unit *= size
    return call("add", *parts)
