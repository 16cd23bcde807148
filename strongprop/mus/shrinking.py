"""From groups that have no solution to a minimal set of them."""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict
from collections.abc import Sequence

from ..limits import Stopped
from .provers import Panel, Question
from .rotation import Rotation

_MOST_FAMILIES = 8


def shrink(
    question: Question, panel: Panel, core: Sequence[int], suspects: Counter[int]
) -> tuple[list[int], bool]:
    """The last member of the shortest refuting prefix is needed; repeat on those before it.

    Also tells whether that ran to its end. With the needed groups, the candidates never have a solution.
    """
    rotation = Rotation(question)
    candidates = _suspects_first(core, rotation, suspects)
    needed: list[int] = []
    try:
        # Where our search alone found no refutation, its failures say little about where one is.
        effort = 2 * panel.work
        for family in _families(question, candidates) if panel.has_host else ():
            others = [i for i in candidates if i not in family]
            if len(others) < len(candidates) and (left := panel.refute_again(sorted(others), effort)):
                candidates = list(filter(set(left).__contains__, others))
        while candidates:
            too_few, stride = -1, 1  # with the first `too_few` candidates, the needed have this solution
            solution: Sequence[int] = ()
            while len(candidates) - too_few > 1:
                # At first the prefix is likely short; later, nearly all of it is needed.
                middle = (too_few + len(candidates)) // 2
                length = max(len(candidates) - stride, middle) if needed else min(too_few + stride, middle)
                stride *= 2
                attempt = panel.settle(sorted(needed + candidates[:length]))
                if attempt.solution is not None:
                    too_few, solution = length, attempt.solution
                else:
                    kept = set(attempt.core or ())
                    too_few -= sum(i not in kept for i in candidates[: max(too_few, 0)])
                    candidates = [i for i in candidates[:length] if i in kept]
            if candidates:
                needed.append(candidates.pop())
                found = set(rotation.needed(needed[-1], solution, needed, candidates))
                needed += sorted(found)
                candidates = [i for i in candidates if i not in found]
    except Stopped:
        return needed + candidates, False
    return needed, True


def _families(question: Question, groups: Sequence[int]) -> list[set[int]]:
    """Groups of one shape, which mostly state one rule. Doing without the largest keeps an answer short."""
    constraints = question.model.constraints
    by_shape: dict[object, set[int]] = defaultdict(set)
    for i in groups:
        by_shape[tuple((type(constraints[c]), len(constraints[c].scope)) for c in question.groups[i])].add(i)
    largest = sorted(by_shape.values(), key=len, reverse=True)[:_MOST_FAMILIES]
    return [family for family in largest if len(family) > 1]


def _suspects_first(groups: Sequence[int], rotation: Rotation, blame: Counter[int]) -> list[int]:
    """Spread out from the variables that are most to blame: a refutation is mostly local."""
    scopes, groups_of = rotation.scopes, rotation.groups_of
    frontier = [(-blame[x], 0 if blame[x] else len(groups_of), x) for x in groups_of]
    heapq.heapify(frontier)
    rank: dict[int, int] = {}
    spread: set[int] = set()
    while frontier:
        _, distance, x = heapq.heappop(frontier)
        if x not in rank:
            rank[x] = len(rank)
            for i in set(groups_of[x]) - spread:
                spread.add(i)
                for y in scopes[i]:
                    if y not in rank:
                        heapq.heappush(frontier, (-blame[y], distance + 1, y))
    return sorted(groups, key=lambda i: max((rank[x] for x in scopes[i]), default=-1))
