"""Forward checking, with a trail. It has the engine's meaning for every constraint, and for exceptions.

The small numbers that are added to `work` are each step's time, in calls of a short function.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter
from typing import Any

from strongprop.interrupts import raise_if_interrupt

from ..params import FallbackParams
from ..read.conditions import PartialCondition
from ..read.statement import Solution
from .bounds import SumBound
from .cutoff import Cutoff, GaveUp
from .numbered import NumberedProblem, Scope, Test

# A variable, its untried values, the trail's length before it, and where to look for the next variable:
# in the trail, and in the order.
Choice = tuple[int, Iterator[Any], int, int, int]
Pruner = Callable[[int], int]  # from the variable just assigned to its work, or 0 at a dead end
Row = Callable[[list[Any]], Sequence[Any]]  # from all values, those of a scope


class ForwardChecking:
    """One search. Given `degrees`, ties among them go to the smallest domain, else the order is static."""

    def __init__(self, problem: NumberedProblem, degrees: Sequence[int] = ()) -> None:
        self._problem, self._degrees = problem, degrees
        self._domains: list[Any] = problem.domains[:]  # and after them, the range that is left of each sum
        self._values: list[Any] = [None] * len(self._domains)
        self._unassigned = set(problem.order)
        self._trail = list(enumerate(self._domains))
        self._tests: list[list[tuple[set[int], Test, Row]]] = [[] for _ in self._values]
        self._pruners: list[list[Pruner]] = [[] for _ in self._values]
        self._deferred: dict[int, Test] = {}  # the tests that have raised
        self._work = 0

    def solutions(self, cutoff: Cutoff) -> Iterator[Solution]:
        """Raises GaveUp at the cutoff."""
        if not self._set_up():
            return
        names, domains, values, trail = self._problem.names, self._domains, self._values, self._trail
        next_review, free_nodes = cutoff.first_review, FallbackParams.free_descents * len(values)
        choices = [self._choice(0, 0)]
        while choices:
            x, untried, mark, in_trail, in_order = choices[-1]
            for values[x] in untried:
                while len(trail) > mark:
                    y, domains[y] = trail.pop()
                free_nodes -= 1
                if self._work > next_review and (free_nodes < 0 or self._work > FallbackParams.free_work):
                    next_review = cutoff.review(self._work, [(c[1], domains[c[0]]) for c in choices])
                if not self._propagate(x):
                    continue
                if self._unassigned:
                    choices.append(self._choice(in_trail, in_order))
                    break
                for scope, function in self._deferred.values():  # an exception is real in a solution
                    bool(function(*map(values.__getitem__, scope)))
                self._work += 6 + len(values) // 2
                yield dict(zip(names, values))
            else:
                self._unassigned.add(choices.pop()[0])

    def _set_up(self) -> bool:
        problem = self._problem
        for test in problem.tests + [(scope, c.holds) for scope, c in problem.partial]:
            scope, variables = test[0], set(test[0])
            if len(variables) > 1:
                entry = variables, test, itemgetter(*scope)
                for x in variables:
                    self._tests[x].append(entry)
            elif scope:
                self._domains[scope[0]] = self._kept_despite_exceptions(test, scope[0])
            elif not self._allows(test):
                return False
        pruners = [(scope, self._all_different(scope)) for scope in problem.distinct]
        pruners += [(tuple([term[0] for term in b.terms]), self._sum(b)) for b in problem.bounds]
        pruners += [(scope, self._partial(scope, c)) for scope, c in problem.partial if len(set(scope)) > 2]
        for scope, pruner in pruners:
            for x in set(scope):
                self._pruners[x].append(pruner)
        return all(self._domains)

    def _choice(self, in_trail: int, in_order: int) -> Choice:
        """A variable with a single value may go first, as that changes no order."""
        domains, trail, unassigned = self._domains, self._trail, self._unassigned
        while in_trail < len(trail):
            x, in_trail = trail[in_trail][0], in_trail + 1
            if len(domains[x]) == 1 and x in unassigned:
                break
        else:
            if self._degrees:
                x = _most_constrained(self._problem.order, unassigned, self._degrees, domains)
                self._work += len(unassigned)
            else:
                while (x := self._problem.order[in_order]) not in unassigned:
                    in_order += 1
        unassigned.remove(x)
        self._work += 10
        return x, iter(domains[x]), len(trail), in_trail, in_order

    def _propagate(self, x: int) -> bool:
        domains, values, unassigned = self._domains, self._values, self._unassigned
        work = 5 + len(self._tests[x])
        for pruner in self._pruners[x]:
            try:
                spent = pruner(x)
            except Exception as error:  # values that cannot be compared
                raise_if_interrupt(error)
                raise GaveUp from None
            if not spent:
                self._work += work + 20
                return False
            work += spent
        left: Any = True
        for variables, test, row in self._tests[x]:
            if len(last := variables & unassigned) != 1:
                continue
            y, (scope, function) = last.pop(), test
            domain = domains[y]
            try:
                if len(scope) == 2:
                    work += 4 + len(domain)
                    left = _kept_beside(function, values[x], scope[0] == x, domain)
                else:
                    work += 6 + (2 + len(scope) // 3) * len(domain)
                    left = _kept(function, row, values, y, domain)
            except Exception as error:
                raise_if_interrupt(error)
                left = self._kept_despite_exceptions(test, y)
            if not left:
                break
            if len(left) < len(domain):
                self._trail.append((y, domain))
                domains[y] = left
        self._work += work
        return bool(left)

    def _kept_despite_exceptions(self, test: Test, y: int) -> list[Any]:
        values = self._values
        return [values[y] for values[y] in self._domains[y] if self._allows(test)]

    def _allows(self, test: Test) -> bool:
        try:
            return bool(test[1](*map(self._values.__getitem__, test[0])))
        except Exception as error:
            raise_if_interrupt(error)
            self._deferred[id(test)] = test
            return True

    def _partial(self, scope: Scope, condition: PartialCondition) -> Pruner:
        places, size = list(zip(condition.scope, scope)), len(set(scope))
        values, unassigned = self._values, self._unassigned

        def prune(_: int) -> int:
            known = {name: values[x] for name, x in places if x not in unassigned}
            try:
                return 10 + 2 * size if len(known) == size or condition.allows(known) else 0
            except Exception as error:  # a whole assignment will tell whether it matters
                raise_if_interrupt(error)
                return 20 + 2 * size

        return prune

    def _all_different(self, scope: Scope) -> Pruner:
        domains, values, unassigned, trail = self._domains, self._values, self._unassigned, self._trail

        def prune(x: int) -> int:
            a, work = values[x], 2 + len(scope)
            for y in scope:
                if y in unassigned and a in domains[y]:
                    trail.append((y, domains[y]))
                    left = domains[y] = domains[y][:]
                    left.remove(a)
                    while a in left:
                        left.remove(a)
                    if not left:
                        return 0
                    work += 2 + len(left) // 4
            return work

        return prune

    def _sum(self, bound: SumBound) -> Pruner:
        domains, values, unassigned, trail = self._domains, self._values, self._unassigned, self._trail
        lower, upper, slot = bound.lower, bound.upper, len(domains)
        terms, widest = {term[0]: term for term in bound.terms}, max([t[4] - t[3] for t in bound.terms])
        domains.append((sum([term[3] for term in bound.terms]), sum([term[4] for term in bound.terms])))

        def prune(x: int) -> int:
            (_, scores, weight, low, high), (least, most) = terms[x], domains[slot]
            amount = weight * scores[values[x]]
            least, most = least + amount - low, most + amount - high
            if least > upper or most < lower:
                return 0
            trail.append((slot, domains[slot]))
            domains[slot] = least, most
            if least + widest <= upper and most - widest >= lower:
                return 5
            work = 5 + len(terms)
            for y, scores, weight, low, high in bound.terms:
                if y in unassigned and len(domain := domains[y]) > 1:
                    floor, ceiling = lower - most + high, upper - least + low
                    if floor > low or ceiling < high:
                        work += 4 + len(domain)
                        if not (left := [a for a in domain if floor <= weight * scores[a] <= ceiling]):
                            return 0
                        if len(left) < len(domain):
                            trail.append((y, domain))
                            domains[y] = left
            return work

        return prune


def _most_constrained(order: list[int], among: set[int], degrees: Sequence[int], domains: list[Any]) -> int:
    return min(filter(among.__contains__, order), key=lambda x: (-degrees[x], len(domains[x])))


def _kept(
    function: Callable[..., object], row: Row, values: list[Any], y: int, domain: list[Any]
) -> list[Any]:
    return [values[y] for values[y] in domain if function(*row(values))]


def _kept_beside(function: Callable[..., object], known: Any, is_first: bool, domain: list[Any]) -> list[Any]:
    if is_first:
        return [a for a in domain if function(known, a)]
    return [a for a in domain if function(a, known)]
