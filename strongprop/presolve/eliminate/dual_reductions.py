"""Which way a variable can move in any solution, without breaking a constraint or raising the objective.

A task may get shorter if its end may come sooner, and the end may if the makespan may fall. So a variable
that an equation or a maximum defines *follows* the others, and a move is free if each constraint bears it
or passes it on to a follower whose move is free. A part then needs no row that another beats in such moves.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection
from functools import cache

from ...params import ELIMINATION
from ..structure import OBJECTIVE, MaxEquation, Move, Structure, Terms
from .totals import OuterRows

Bounds = Callable[[int], tuple[int, int]]


class DualReductions:
    """Decides by up-locks and down-locks, as a presolver for integer programs does."""

    def __init__(
        self,
        structure: Structure,
        sums: OuterRows,
        taken: Collection[int],
        in_parts: Collection[int],
        bounds: Bounds,
    ) -> None:
        """`taken` are the parts' constraints. Their variables, `in_parts`, follow nothing."""
        self._structure, self._sums, self._in_parts, self._bounds = structure, sums, in_parts, bounds
        self._rigid = set[int]().union(*[total.switches for total in sums.sums.values()])
        self._rigid.update(
            *[p.scope for c, p in structure.edges.items() if c not in taken and c not in structure.maxima]
        )
        self._leaders: dict[int, int] = {}  # the constraint that each follower follows
        self._arguments: dict[int, list[tuple[int, int]]] = defaultdict(list)  # the target, and its way
        self._free: dict[Move, bool] = {}
        self._depth = 0
        self.strains, self._follower = cache(self._strains), cache(self._choose_follower)
        for c, maximum in structure.maxima.items():
            if c not in taken:
                self._add(c, maximum)

    def _add(self, c: int, maximum: MaxEquation) -> None:
        if self._leaders.setdefault(maximum.target, c) != c or maximum.target in self._in_parts:
            self._rigid.add(maximum.target)
        for terms, _ in maximum.arguments:
            for x, k in terms.items():
                self._arguments[x].append((maximum.target, _sign(k) * maximum.sign))

    def dangers(self, c: int) -> set[int]:
        """1 if a rise of a sum's terms may do harm, and -1 if a fall may."""
        if (y := self._follower(c)) is None:
            return self.strains(c)
        k = _sign(self._sums.sums[c].terms[y])
        return {way for way in (1, -1) if not self._may_follow(y, -k * way)}

    def preference(self, x: int) -> int:
        """1 if less of a variable is never worse, -1 if more is never worse, and else 0."""
        return 1 if self._is_free(x, -1) else -1 if self._is_free(x, 1) else 0

    def _is_free(self, x: int, way: int) -> bool:
        if (x, way) not in self._free:
            self._free[x, way] = False  # which is the answer if it comes round to itself
            if (
                self._depth < ELIMINATION.longest_chain
                and x not in self._rigid
                and (x, way) not in self._structure.locks
            ):
                self._depth += 1
                self._free[x, way] = all(
                    self._may_follow(y, way * sign) for y, sign in self._arguments.get(x, ())
                ) and all(self._bears(c, x, way) for c in self._sums.reaching([x]))
                self._depth -= 1
        return self._free[x, way]

    def _bears(self, c: int, x: int, way: int) -> bool:
        k = self._sums.sums[c].terms.get(x)
        if not k or self._is_off_while_following(c, x) or self._follower(c) == x:
            return True
        return _sign(k) * way not in self.dangers(c)

    def _is_off_while_following(self, c: int, x: int) -> bool:
        """A follower moves only if its equation is in force, and then one with the opposite switch is not."""
        leader = self._sums.sums.get(self._leaders[x]) if x in self._leaders else None
        return leader is not None and any(~b in leader.literals for b in self._sums.sums[c].literals)

    def _may_follow(self, y: int, way: int) -> bool:
        """Its domain must reach as far as its definition can go."""
        c, spans = self._leaders[y], self._structure.spans[y]
        if (maximum := self._structure.maxima.get(c)) is None:
            terms, [(value, _)], _ = self._sums.sums[c]
            maximum = MaxEquation(y, _sign(terms[y]), [({x: -k for x, k in terms.items() if x != y}, value)])
        reached = [self._range(terms, constant) for terms, constant in maximum.arguments]
        ends = [maximum.sign * max(each) for each in zip(*reached)]
        fits = spans[0][0] <= min(ends) if way < 0 else max(ends) <= spans[0][1]
        return len(spans) == 1 and fits and self._is_free(y, way)

    def _choose_follower(self, c: int) -> int | None:
        total, sizes = self._sums.sums[c], self._structure.sizes
        if c == OBJECTIVE or not total.is_equation:
            return None
        able = [
            x
            for x, k in total.terms.items()
            if abs(k) == 1 and sizes[x] > 1
            if x not in self._in_parts and x not in self._leaders and x not in self._rigid
        ]
        able = able if len(total.terms) > 1 else []  # which would have nothing to follow
        locks = self._structure.locks
        y = max(able, key=lambda x: (-((x, 1) in locks) - ((x, -1) in locks), sizes[x]), default=None)
        if y is not None:
            self._leaders[y] = c
        return y

    def _strains(self, c: int) -> set[int]:
        """1 if the sum can be too high, and -1 if it can be too low."""
        total = self._sums.sums[c]
        least, most = self._range(total.terms)
        spans = [(low, high) for low, high in total.spans if low <= most and high >= least]
        if len(spans) != 1:
            return {1, -1} if spans else {1}  # where no total will do, one serves to show that
        [(low, high)] = spans
        return {way for way, can in ((1, high < most or c == OBJECTIVE), (-1, low > least)) if can}

    def _range(self, terms: Terms, constant: float = 0) -> tuple[float, float]:
        least = most = constant
        for x, k in terms.items():
            low, high = self._bounds(x)
            least, most = least + min(k * low, k * high), most + max(k * low, k * high)
        return least, most


def _sign(number: float) -> int:
    return 1 if number > 0 else -1
