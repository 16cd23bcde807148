"""Chronological backtracking, which needs next to no set-up.

It lists a tiny problem, and finds the first solution of a loose one in time linear in its size.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import filterfalse
from operator import itemgetter
from typing import Any

from strongprop.interrupts import raise_if_interrupt

from ..params import FallbackParams
from ..read.conditions import Condition, DistinctCondition, Names
from ..read.statement import Domains, Solution
from .cutoff import GaveUp


def backtrack(
    order: Names, domains: Domains, conditions: list[Condition], is_tiny: bool
) -> Iterator[Solution]:
    """In lexicographic order. It gives up if a condition raises, or soon if the problem is not tiny."""
    depths = dict(zip(order, range(len(order))))
    checks: dict[int, list[tuple[Callable[[Solution], Sequence[Any]], Callable[..., object]]]] = {}
    distinct: dict[Hashable, list[tuple[Names, int]]] = {}  # scopes in order, and the variable's place there
    for condition in conditions:
        scope = condition.scope
        if type(condition) is DistinctCondition:
            scope = sorted(scope, key=depths.__getitem__)
            for place, name in enumerate(scope):
                distinct.setdefault(name, []).append((scope, place))
        elif len(scope) > 1:
            checks.setdefault(max(map(depths.get, scope)), []).append((itemgetter(*scope), condition.holds))  # type: ignore[type-var, arg-type]
        else:  # a constant, or a unary condition that has raised
            raise GaveUp
    rejections = math.inf if is_tiny else FallbackParams.rejections_per_variable * len(order)
    dead_ends = math.inf if is_tiny else FallbackParams.dead_ends
    assignment, depth, last = dict.fromkeys(domains), 0, len(order) - 1
    untried = [iter(domains[order[0]])]
    try:
        while depth >= 0:
            name, due = order[depth], checks.get(depth, ())
            for assignment[name] in untried[depth]:
                for values_in, holds in due:
                    if not holds(*values_in(assignment)):
                        if (rejections := rejections - 1) < 0:
                            raise GaveUp
                        break
                else:
                    if depth == last:
                        yield assignment.copy()
                        continue
                    name = order[depth := depth + 1]
                    values = domains[name]
                    untried.append(
                        _unused(values, distinct[name], assignment) if name in distinct else iter(values)
                    )
                    break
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


def _unused(values: list[Any], scopes: list[tuple[Names, int]], assignment: Solution) -> Iterator[Any]:
    used: set[Any] = set()
    for scope, place in scopes:
        used.update(map(assignment.__getitem__, scope[:place]))
    return filterfalse(used.__contains__, values)
