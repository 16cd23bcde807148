"""Forward checking written out as nested loops, which lists solutions several times as fast.

In a fixed order of variables it is known beforehand which domain each constraint filters, and when.
For `a < b` and `b + c == 5` in the order a, b, c the text is, but for counting work:

    for x0 in d0:
        d1_1 = [x1 for x1 in d1 if k0(x0, x1)]
        if not d1_1: continue
        for x1 in d1_1:
            d2_2 = [x2 for x2 in d2 if k1(x1, x2)]
            if not d2_2: continue
            for x2 in d2_2:
                yield (x0, x1, x2)

No name or value of the user's is part of the text.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import accumulate
from types import CodeType
from typing import Any

from strongprop.interrupts import raise_if_interrupt

from ..params import FallbackParams
from ..read.conditions import Names, PartialCondition
from .bounds import SumBound
from .cutoff import Cutoff, GaveUp
from .numbered import NumberedProblem, Scope

_MOST_LOOPS = 80  # Python allows 100 levels of indentation
_LOOPS_PER_FUNCTION = 16  # and 20 blocks in a function


def work_to_compile(problem: NumberedProblem) -> int | None:
    """None if the text would be too long."""
    conditions = len(problem.tests) + sum(len(scope) ** 2 // 2 for scope in problem.distinct)
    conditions += sum(len(b.terms) for b in problem.bounds) + sum(len(scope) for scope, _ in problem.partial)
    loops = sum(len(values) != 1 for values in problem.domains)
    if loops > _MOST_LOOPS or conditions > FallbackParams.most_conditions:
        return None
    return FallbackParams.work_per_line * (4 + loops + 2 * conditions)


class NestedLoops:
    """It gives up if a constraint raises, as it cannot tell whether the tuple is part of a solution."""

    def __init__(self, problem: NumberedProblem, cutoff: Cutoff) -> None:
        order, domains = problem.order, problem.domains
        # A variable with one value is a constant. All else that the text calls by name is here too.
        self._order = [x for x in order if len(domains[x]) != 1] or order[:1]
        self._names: dict[str, Any] = {f"x{x}": each[0] for x, each in enumerate(domains) if len(each) == 1}
        self._names |= {f"d{x}": domains[x] for x in self._order}
        self._names |= {"work": 0, "limit": cutoff.first_review, "review": cutoff.review}
        self._names["give_up"] = self._give_up
        self.has_raised = False
        self._problem, self._depths = problem, {x: depth for depth, x in enumerate(self._order, 1)}
        # At each depth: the running totals, and for each later variable its conditions with their work.
        self._totals: list[list[str]] = [[] for _ in range(len(self._order) + 1)]
        self._filters: list[dict[int, dict[str, float]]] = [{} for _ in self._totals]
        for bound in problem.bounds:
            self._add_bound(bound)
        for scope in problem.distinct:
            ordered = self._in_order(scope)
            for i, y in enumerate(ordered):
                for x in ordered[:i]:
                    self._add((x, y), f"x{y} not in (x{x},)", 0.5)
        for scope, function in problem.tests:
            self._add(
                scope, f"{self._named(function)}({_listed(scope)})", _work_of_call(function, len(scope))
            )
        for scope, condition in problem.partial:
            self._add_partial(scope, condition)

    def solutions(self, names: Names | None, are_wanted: bool) -> Iterator[Any]:
        """Dicts, or tuples of these variables.

        The engine too would have to find each solution that is wanted, so those earn work.
        """
        declared = self._problem.names
        row = (
            self._dict_of(range(len(declared)))
            if names is None
            else f"({_listed(map(declared.index, names))})"
        )
        return self._search(row, (4 + len(declared) // 2) * (-1 if are_wanted else 1))

    def _named(self, value: Any) -> str:
        self._names[name := f"k{len(self._names)}"] = value
        return name

    def _dict_of(self, variables: Iterable[int]) -> str:
        return "{" + ", ".join([f"{self._named(self._problem.names[x])}: x{x}" for x in variables]) + "}"

    def _in_order(self, variables: Iterable[int]) -> list[int]:
        return sorted(set(variables), key=lambda x: self._depths.get(x, 0))

    def _add(self, scope: Sequence[int], condition: str, work: float) -> None:
        """It filters the last of its variables, as soon as the others have values."""
        *_, depth, last = sorted([0, 0, *{self._depths.get(x, 0) for x in scope}])
        self._filters[depth].setdefault(self._order[max(last, 1) - 1], {})[condition] = work

    def _add_partial(self, scope: Scope, condition: PartialCondition) -> None:
        ordered, allows = self._in_order(scope), self._named(condition.allows)
        for size in range(1 if len(ordered) > 2 else len(ordered), len(ordered) + 1):
            self._add(ordered[:size], f"{allows}({self._dict_of(ordered[:size])})", 4 + size)

    def _add_bound(self, bound: SumBound) -> None:
        lower, upper = bound.lower, bound.upper
        terms = sorted(bound.terms, key=lambda term: self._depths.get(term[0], 0))
        lows, highs = [*accumulate([term[3] for term in terms])], [*accumulate([term[4] for term in terms])]
        total, before = "", list[int]()
        for (x, scores, weight, _, _), low, high in zip(terms, lows, highs):
            total += f"{self._named({a: weight * score for a, score in scores.items()})}[x{x}]"
            floor, ceiling = lower - (highs[-1] - high), upper - (lows[-1] - low)
            if floor > low or ceiling < high:
                least = f"{self._named(floor)} <= " if lower > -math.inf else ""
                most = f" <= {self._named(ceiling)}" if upper < math.inf else ""
                self._add((*before, x), least + total + most, 0.7)
            if x != terms[-1][0] and x in self._depths:
                name = f"s{len(self._names)}"
                self._totals[self._depths[x]].append(f"{name} = {total}")
                total, before = name, [x]
            total += " + "

    def _search(self, row: str, work_per_solution: int) -> Iterator[Any]:
        lines, margin = ["def search():", " global work, limit", " try:"], "  "
        endings = [" except Exception as error: give_up(error)"]
        domains, branch = {x: f"d{x}" for x in self._order}, ""
        # From here on nothing is ruled out, so the solutions are counted in one go.
        last = max([depth for depth, filters in enumerate(self._filters) if filters], default=0)
        for depth, x in enumerate(self._order):
            body, review = self._totals[depth][:], f"if work > limit: limit = review(work, ({branch}))"
            if filters := self._filters[depth]:
                costs = [
                    f"4 + {math.ceil(sum(each.values()))} * len({domains[y]})" for y, each in filters.items()
                ]
                body += [review] * (depth > 0) + [f"work += {' + '.join(costs)}"]
            for y, conditions in filters.items():
                body.append(f"d{y}_{depth} = [x{y} for x{y} in {domains[y]} if {' and '.join(conditions)}]")
                body.append(f"if not d{y}_{depth}: {'continue' if depth else 'return'}")
                domains[y] = f"d{y}_{depth}"
            if depth == last:
                sizes = " * ".join([f"len({domains[y]})" for y in self._order[depth:]])
                body.append(f"work += {work_per_solution} * {sizes}")
                body += [review] * (work_per_solution > 0)
            lines += [margin + line for line in body]
            if depth and not depth % _LOOPS_PER_FUNCTION:
                lines += [f"{margin}def deeper():", f"{margin} global work, limit"]
                endings.append(f"{margin}yield from deeper()")
                margin += " "
            values = domains[x]
            if depth < min(last, FallbackParams.watched_loops):
                branch, values = f"{branch}(i{x}, {values}), ", f"(i{x} := iter({values}))"
            lines.append(f"{margin}for x{x} in {values}:")
            margin += " "
        exec(_compiled("\n".join([*lines, f"{margin}yield {row}", *reversed(endings)])), self._names)
        return self._names.pop("search")()  # type: ignore[no-any-return]

    def _give_up(self, error: Exception) -> None:
        raise_if_interrupt(error)
        self.has_raised = not isinstance(error, GaveUp)
        raise GaveUp from None


def _work_of_call(function: Callable[..., object], arity: int) -> int:
    """By the length of its code, where a comprehension goes through all arguments."""
    if (code := getattr(function, "__code__", None)) is None:
        return 1 + arity
    inner = sum([len(each.co_code) for each in code.co_consts if isinstance(each, CodeType)])
    return 1 + arity // 3 + (len(code.co_code) + arity * inner) // FallbackParams.code_bytes_per_work


def _listed(variables: Iterable[int]) -> str:
    return "".join([f"x{x}, " for x in variables])


@lru_cache(maxsize=64)
def _compiled(text: str) -> CodeType:
    return compile(text, "<loops>", "exec")
