"""Chronological backtracking, which needs next to no set-up.

It lists a tiny problem, and finds the first solution of a loose one without a pass over every domain.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, filterfalse
from operator import itemgetter
from typing import Any

from strongprop.interrupts import raise_if_interrupt

from ..params import FallbackParams
from ..read.conditions import DistinctCondition, HostCondition, Names, TotalCondition
from ..read.statement import Domains, Solution
from .cutoff import GaveUp

Check = tuple[Callable[[Solution], Sequence[Any]], Callable[..., object]]  # its values, and their function
# Leaves out the values of a variable that do not go with those of the variables before it.
Sieve = Callable[[Iterable[Any], Solution], Iterable[Any]]


def backtrack(
    order: Names, domains: Domains, conditions: list[HostCondition], is_tiny: bool
) -> Iterator[Solution]:
    """In lexicographic order. It gives up if a condition raises, or soon if the problem is not tiny."""
    rejections = math.inf if is_tiny else FallbackParams.rejections_per_variable * len(order)
    dead_ends = math.inf if is_tiny else FallbackParams.dead_ends
    assignment, depth, last = dict.fromkeys(domains), 0, len(order) - 1
    untried: list[Iterator[Any]] = []
    try:
        checks, sieves = _by_variable(order, domains, conditions, is_tiny)
        while depth >= 0:
            due = checks.get(name := order[depth], ())
            if depth == len(untried):
                values = domains[name]
                for sieve in sieves.get(name, ()):
                    values = sieve(values, assignment)
                untried.append(iter(values))
            for assignment[name] in untried[depth]:
                for values_in, holds in due:
                    if not holds(*values_in(assignment)):
                        if (rejections := rejections - 1) < 0:
                            raise GaveUp
                        break
                else:
                    if depth < last:
                        depth += 1
                        break
                    yield assignment.copy()
            else:
                untried.pop()
                depth, dead_ends = depth - 1, dead_ends - 1
                if dead_ends < 0:
                    raise GaveUp
    except GaveUp:
        raise
    except Exception as error:  # forward checking will tell whether it matters
        raise_if_interrupt(error)
        raise GaveUp from None


def _by_variable(
    order: Names, domains: Domains, conditions: list[HostCondition], is_tiny: bool
) -> tuple[dict[Hashable, list[Check]], dict[Hashable, list[Sieve]]]:
    depth_of = dict(zip(order, range(len(order)))).__getitem__
    checks: dict[Hashable, list[Check]] = {}
    sieves: dict[Hashable, list[Sieve]] = {}
    for c in conditions:
        if len(c.scope) < 2:  # a constant, or a unary condition that has raised
            raise GaveUp
        if type(c) is DistinctCondition:
            scope = sorted(c.scope, key=depth_of)
            for place in range(1, len(scope)):
                sieves.setdefault(scope[place], []).append(_unused(scope, place))
        elif is_tiny and type(c) is TotalCondition and (of_sum := _sum_sieves(c, depth_of, domains)):
            for name, sieve in of_sum.items():
                sieves.setdefault(name, []).append(sieve)
        else:
            checks.setdefault(order[max(map(depth_of, c.scope))], []).append((itemgetter(*c.scope), c.holds))
    return checks, sieves


def _unused(scope: Names, place: int) -> Sieve:
    return lambda values, known: filterfalse(set(map(known.get, scope[:place])).__contains__, values)


def _sum_sieves(
    c: TotalCondition, depth_of: Callable[[Hashable], int], domains: Domains
) -> dict[Hashable, Sieve]:
    """For each variable, the range in which the sum up to it must lie. Empty unless it is of integers."""
    weight_of, scope = dict(zip(c.scope, c.weights)), sorted(c.scope, key=depth_of)
    kinds = set(map(type, chain([c.limit], c.weights, *map(domains.get, scope))))  # type: ignore[arg-type]
    if c.is_product or kinds != {int} or len(weight_of) < len(scope):
        return {}
    totals = [0] * len(scope)  # of the terms before each

    def sieve(place: int, lower: float, upper: float, values: Iterable[int], known: Solution) -> list[int]:
        if place:
            totals[place] = totals[place - 1] + weight_of[scope[place - 1]] * known[scope[place - 1]]
        weight, floor, ceiling = weight_of[scope[place]], lower - totals[place], upper - totals[place]
        return [a for a in values if floor <= weight * a <= ceiling]

    sieves: dict[Hashable, Sieve] = {}
    lower, upper = -math.inf if c.relation == "<=" else c.limit, math.inf if c.relation == ">=" else c.limit
    for place in reversed(range(len(scope))):
        name = scope[place]
        sieves[name] = partial(sieve, place, lower, upper)
        least, most = weight_of[name] * min(domains[name]), weight_of[name] * max(domains[name])
        lower, upper = (lower - most, upper - least) if least < most else (lower - least, upper - most)
    return sieves
