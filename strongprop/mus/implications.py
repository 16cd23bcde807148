"""Unit propagation that remembers its reasons, so that a refutation tells which constraints it used.

The kernel is far quicker, but only says that there is no solution. Among the 200,000 clauses of a product
line, a dozen rule out a feature, and finding those by asking the kernel takes hundreds of questions.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from ..collector import paused_collector
from ..limits import Clock, Limits
from ..model.constraints import WILDCARD, Constraint, Linear, Rows, Table
from ..model.indexed import Model
from ..params import EXPLAIN

_BYTES_PER_LITERAL = 250  # of Python's objects, with a share of those of a binary clause


class Antecedent(NamedTuple):
    """The reason for a value or a conflict: constraints, by position, and the variables they start from."""

    constraints: Sequence[int] = ()
    premises: Sequence[int] = ()


class _Inequality(NamedTuple):
    """The weights of the literals that hold are at most the bound. The literal 2x + a says that x is a."""

    literals: Sequence[int]
    weights: Sequence[int]
    bound: int
    position: int  # of the constraint that it comes from


class ImplicationGraph:
    """Reads the clauses and integer sums over variables of two values, as far as the memory allows.

    It ignores all else, so what it refutes has no solution, and its failure to refute proves nothing. It
    branches only where giving every open variable its first value would break a constraint. That keeps the
    search local in a product line, where most features can simply stay out.
    """

    @paused_collector()
    def __init__(self, model: Model, positions: Iterable[int], clock: Clock, limits: Limits) -> None:
        self._inequalities: list[_Inequality] = []
        self._occurrences: dict[int, list[tuple[int, int]]] = defaultdict(list)  # inequalities and weights
        self._slack: list[int] = []
        self._heaviest: list[int] = []
        self._default_slack: list[int] = []  # with each open variable at its first value
        self._broken_by_default: dict[int, None] = {}  # the latest last
        self._trail: list[int] = []
        self._depth: dict[int, int] = {}  # each assigned variable's place on the trail
        self._reasons: dict[int, Antecedent | int] = {}  # an integer is the inequality that propagated
        self._tight: list[int] = []  # the inequalities that may propagate
        reader, room = _InequalityReader(model), limits.memory // _BYTES_PER_LITERAL
        for position in positions:
            clock.check()
            for literals, weights, bound in reader.read(model.constraints[position]):
                if (room := room - len(literals)) < 0:
                    break
                self._add(_Inequality(literals, weights, bound, position))
        self._root_conflict = self._propagate()

    def core(self, assumed: Iterable[tuple[int, int]], clock: Clock) -> list[int] | None:
        """Constraints that have no solution with these variables at these positions, if it finds some."""
        reason = self._root_conflict or self._refute(assumed, clock)
        return None if reason is None else sorted(self._resolve(reason, lambda x: False)[0].constraints)

    def rule_out(
        self, values: Sequence[tuple[int, int]], clock: Clock
    ) -> Iterator[tuple[int, int, Antecedent]]:
        """Those of these variables and positions that it can refute, each with a reason.

        A reason's premises are others among them. Propagation alone goes first, since its reasons are short.
        """
        variables = {x for x, _ in values}
        for may_search in (False, True):
            left = []
            for x, a in values:
                clock.check()
                if self._root_conflict is not None:
                    return
                if x not in self._depth and (reason := self._refute([(x, a)], clock, may_search)):
                    self._assign(2 * x + 1 - a, reason)
                    self._root_conflict = self._propagate()
                if self._holds(2 * x + 1 - a):
                    yield x, a, self._resolve(self._reason_of(x), variables.__contains__)[0]
                else:
                    left.append((x, a))
            values = left

    def _add(self, inequality: _Inequality) -> None:
        i, default_slack = len(self._inequalities), inequality.bound
        for literal, weight in zip(inequality.literals, inequality.weights):
            self._occurrences[literal].append((i, weight))
            if not literal & 1:
                default_slack -= weight
        self._inequalities.append(inequality)
        self._slack.append(inequality.bound)
        self._heaviest.append(max(inequality.weights, default=0))
        self._default_slack.append(default_slack)
        if default_slack < 0:
            self._broken_by_default[i] = None
        if inequality.bound < self._heaviest[i]:
            self._tight.append(i)

    # The search, with conflict-directed backjumping

    def _refute(
        self, assumed: Iterable[tuple[int, int]], clock: Clock, may_search: bool = True
    ) -> Antecedent | None:
        """The premises of the result are known at the root, and the state is left as it was."""
        root = len(self._trail)
        try:
            conflict = self._assume(assumed) or (self._search(clock) if may_search else None)
            return None if conflict is None else self._resolve(conflict, self._is_before(root))[0]
        finally:
            self._undo(root)

    def _assume(self, assumed: Iterable[tuple[int, int]]) -> Antecedent | None:
        for x, a in assumed:
            if self._holds(2 * x + 1 - a):
                return Antecedent(premises=[x])
            if x not in self._depth:
                self._assign(2 * x + a, Antecedent())
        return self._propagate()

    def _search(self, clock: Clock) -> Antecedent | None:
        decisions: list[int] = []  # their places on the trail
        conflicts = 0
        while self._broken_by_default and conflicts < EXPLAIN.most_conflicts:
            clock.check()
            literals = self._inequalities[next(reversed(self._broken_by_default))].literals
            decisions.append(len(self._trail))
            self._assign(
                next(n for n in literals if not n & 1 and n >> 1 not in self._depth) + 1, Antecedent()
            )
            conflict = self._propagate()
            while conflict is not None:
                if not decisions:
                    return conflict
                decision = self._trail[start := decisions.pop()]
                conflict, involved = self._resolve(conflict, self._is_before(start))
                self._undo(start)
                if decision >> 1 in involved:
                    conflicts += 1
                    self._assign(decision ^ 1, conflict)
                    conflict = self._propagate()
        return None

    def _is_before(self, place: int) -> Callable[[int], bool]:
        return lambda x: self._depth[x] < place

    def _resolve(self, reason: Antecedent, may_stay: Callable[[int], bool]) -> tuple[Antecedent, set[int]]:
        """Replace premises by their own reasons until all may stay. Also gives the variables on the way."""
        constraints, premises = dict.fromkeys(reason.constraints), []
        involved, stack = set(reason.premises), list(reason.premises)
        while stack:
            if may_stay(x := stack.pop()):
                premises.append(x)
                continue
            earlier = self._reason_of(x)
            constraints.update(dict.fromkeys(earlier.constraints))
            stack += [y for y in earlier.premises if y not in involved]
            involved.update(earlier.premises)
        return Antecedent(list(constraints), premises), involved

    def _reason_of(self, x: int) -> Antecedent:
        reason = self._reasons[x]
        return reason if isinstance(reason, Antecedent) else self._explain(reason, self._depth[x])

    def _explain(self, i: int, before: int) -> Antecedent:
        """An inequality, with those of its literals that held before this place of the trail."""
        inequality = self._inequalities[i]
        held = [n >> 1 for n in inequality.literals if self._holds(n) and self._depth[n >> 1] < before]
        return Antecedent([inequality.position], held)

    # Propagation

    def _holds(self, literal: int) -> bool:
        depth = self._depth.get(literal >> 1)
        return depth is not None and self._trail[depth] == literal

    def _propagate(self) -> Antecedent | None:
        """Breadth first, which keeps the reasons short. Returns a conflict, if there is one."""
        try:
            for i in self._tight:
                if (slack := self._slack[i]) < 0:
                    return self._explain(i, len(self._trail))
                for literal, weight in zip(*self._inequalities[i][:2]):
                    if weight > slack and literal >> 1 not in self._depth:
                        self._assign(literal ^ 1, i)
            return None
        finally:
            self._tight.clear()

    def _assign(self, literal: int, reason: Antecedent | int) -> None:
        self._depth[literal >> 1], self._reasons[literal >> 1] = len(self._trail), reason
        self._trail.append(literal)
        slack, heaviest = self._slack, self._heaviest
        for i, weight in self._occurrences[literal]:
            slack[i] -= weight
            if slack[i] < heaviest[i]:
                self._tight.append(i)
        if literal & 1:
            self._change_default(literal)

    def _undo(self, length: int) -> None:
        self._tight.clear()
        while len(self._trail) > length:
            literal = self._trail.pop()
            del self._depth[literal >> 1]
            for i, weight in self._occurrences[literal]:
                self._slack[i] += weight
            if literal & 1:
                self._change_default(literal ^ 1)

    def _change_default(self, literal: int) -> None:
        """Count this literal in the default assignment, in place of its negation."""
        slack, broken = self._default_slack, self._broken_by_default
        for i, weight in self._occurrences[literal ^ 1]:
            slack[i] += weight
            if slack[i] >= 0:
                broken.pop(i, None)
        for i, weight in self._occurrences[literal]:
            slack[i] -= weight
            if slack[i] < 0:
                broken[i] = None


class _InequalityReader:
    """Gives the literals, weights and bound of each inequality that a constraint amounts to."""

    def __init__(self, model: Model) -> None:
        self._domains = model.domains
        self._binary = {x for x, domain in enumerate(model.domains) if domain.size == 2}
        self._rows = cache(_listed)

    def read(self, c: Constraint) -> Iterator[tuple[Sequence[int], Sequence[int], int]]:
        if not self._binary.issuperset(c.scope):
            return
        if isinstance(c, Table) and not c.allowed:
            for row in self._rows(c.rows):
                literals = [2 * x + a for x, a in zip(c.scope, row) if a != WILDCARD]
                yield literals, _ones(len(literals)), len(literals) - 1
        elif isinstance(c, Table) and len(c.rows.array) == 1:
            for x, a in zip(c.scope, self._rows(c.rows)[0]):
                if a != WILDCARD:
                    yield [2 * x + 1 - a], _ones(1), 0
        elif isinstance(c, Linear) and self._is_integral(c):
            if c.upper is not None:
                yield self._at_most(c, 1, c.upper)
            if c.lower is not None:
                yield self._at_most(c, -1, -c.lower)

    def _is_integral(self, c: Linear) -> bool:
        numbers = [*c.coefficients, c.lower or 0, c.upper or 0]
        return all(type(k) is int for k in numbers) and all(self._domains[x].is_integral for x in c.scope)

    def _at_most(self, c: Linear, sign: int, bound: int) -> tuple[list[int], list[int], int]:
        coefficients = dict.fromkeys(c.scope, 0)
        for x, k in zip(c.stated, c.coefficients):
            coefficients[x] += sign * k
        literals, weights = [], []
        for x, k in coefficients.items():
            first, second = (k * int(value) for value in self._domains[x].values)
            bound -= min(first, second)
            if k:
                literals.append(2 * x + (second > first))
                weights.append(abs(second - first))
        return literals, weights, bound


def _listed(rows: Rows) -> list[list[int]]:
    return rows.array.tolist()  # type: ignore[no-any-return]


@cache
def _ones(length: int) -> tuple[int, ...]:
    return (1,) * length
