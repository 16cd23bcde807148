"""From an unsatisfiable core to a minimal one, by dichotomic search for its transition constraints.

After Hemery, Lecoutre, Sais and Boussemart, "Extracting MUCs from constraint networks", 2006.
"""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict
from collections.abc import Sequence

from ..limits import Clock, Stopped
from ..params import EXPLAIN
from .provers import ProverPortfolio, Question
from .rotation import Rotation


def shrink(
    question: Question, provers: ProverPortfolio, core: Sequence[int], weights: Counter[int]
) -> tuple[list[int], bool]:
    """The last member of the shortest refuting prefix is needed; repeat on those before it.

    Also tells whether that ran to its end. With the needed groups, the candidates never have a solution.
    """
    needed: list[int] = []
    candidates = list(core)
    try:
        rotation = Rotation(question, core)
        candidates = _heaviest_first(core, rotation, weights, question.clock)
        # Where our search alone found no refutation, its weights say little about where one is.
        effort = 2 * provers.work
        for kind in _commonest_kinds(question, candidates) if provers.has_host else ():
            others = [i for i in candidates if i not in kind]
            if len(others) < len(candidates) and (left := provers.refute_again(sorted(others), effort)):
                candidates = list(filter(set(left).__contains__, others))
        while candidates:
            too_few, stride = -1, 1  # with the first `too_few` candidates, the needed have this solution
            solution: Sequence[int] = ()
            while len(candidates) - too_few > 1:
                # At first the prefix is likely short; later, nearly all of it is needed.
                middle = (too_few + len(candidates)) // 2
                length = max(len(candidates) - stride, middle) if needed else min(too_few + stride, middle)
                stride *= 2
                attempt = provers.settle(sorted(needed + candidates[:length]))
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


def _commonest_kinds(question: Question, groups: Sequence[int]) -> list[set[int]]:
    """Groups of one type and arity mostly state one rule. Doing without a rule keeps an answer short."""
    constraints = question.model.constraints
    by_kind: dict[object, set[int]] = defaultdict(set)
    for i in groups:
        by_kind[tuple((type(constraints[c]), len(constraints[c].scope)) for c in question.groups[i])].add(i)
    largest = sorted(by_kind.values(), key=len, reverse=True)[: EXPLAIN.kinds_to_drop]
    return [kind for kind in largest if len(kind) > 1]


def _heaviest_first(
    groups: Sequence[int], rotation: Rotation, weights: Counter[int], clock: Clock
) -> list[int]:
    """Breadth first from the variables with the most wipe-outs, since a refutation is mostly local."""
    scopes, groups_of = rotation.scopes, rotation.groups_of
    frontier = [(-weights[x], 0 if weights[x] else len(groups_of), x) for x in groups_of]
    heapq.heapify(frontier)
    rank: dict[int, int] = {}
    visited: set[int] = set()
    while frontier:
        _, distance, x = heapq.heappop(frontier)
        clock.check()
        if x not in rank:
            rank[x] = len(rank)
            for i in set(groups_of[x]) - visited:
                visited.add(i)
                for y in scopes[i]:
                    if y not in rank:
                        heapq.heappush(frontier, (-weights[y], distance + 1, y))
    return sorted(groups, key=lambda i: max((rank[x] for x in scopes[i]), default=-1))
