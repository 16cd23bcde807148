"""Model rotation (Marques-Silva and Lynce, 2011), which finds needed groups without a search.

An assignment that breaks one group alone shows that the group is needed. Changing one of that group's
variables often satisfies it and breaks just one other, which is then needed too.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import chain, islice

import numpy as np

from .. import kernel
from ..engine.forms import Form, form_of
from ..model.constraints import Linear, Positions
from ..params import EXPLAIN
from .provers import UNKNOWN, Question


class Rotation:
    """Over the groups of a core, whose `scopes` it indexes by variable in `groups_of`."""

    def __init__(self, question: Question, core: Sequence[int]) -> None:
        self._question, self._model = question, question.model
        self._forms: dict[int, Form] = {}
        self._given = {x for c in question.given for x in self._model.constraints[c].scope}
        self.scopes: dict[int, list[int]] = {}
        self.groups_of: dict[int, list[int]] = defaultdict(list)
        for i in core:
            question.clock.check()
            scopes = (self._model.constraints[c].scope for c in question.groups[i])
            self.scopes[i] = list(dict.fromkeys(chain.from_iterable(scopes)))
            for x in self.scopes[i]:
                self.groups_of[x].append(i)

    def needed(
        self, broken: int, solution: Sequence[int], needed: Collection[int], candidates: Collection[int]
    ) -> Iterator[int]:
        """Some candidates that are needed, given a solution of them and of all the needed but `broken`."""
        live, undecided = {*needed, *candidates}, set(candidates)
        if not self._question.is_exact(sorted(live)):
            return
        fixed = set(self._given)
        for i in live if UNKNOWN in solution else ():
            if any(solution[x] == UNKNOWN for x in self.scopes[i]):
                fixed.update(self.scopes[i])
        stack, seen, revisits = [(broken, np.array([solution], dtype=np.int32))], {broken}, 0
        while stack and undecided:
            for other, row in self._neighbours(*stack.pop(), live, fixed):
                if other in undecided:
                    undecided.remove(other)
                    yield other
                elif other in seen or (revisits := revisits + 1) > EXPLAIN.rotation_revisits:
                    continue
                seen.add(other)
                stack.append((other, row.copy()))

    def _neighbours(
        self, broken: int, row: Positions, live: Collection[int], fixed: Collection[int]
    ) -> Iterator[tuple[int, Positions]]:
        """The assignments, one change away, that break another group alone. They share one array."""
        for x, a in self._changes(broken, fixed):
            self._question.clock.check()
            before, row[0, x] = row[0, x], a
            if a != before and self._holds(broken, row):
                others = (i for i in self.groups_of[x] if i in live and i != broken)
                if len(now := list(islice((i for i in others if not self._holds(i, row)), 2))) == 1:
                    yield now[0], row
            row[0, x] = before

    def _changes(self, group: int, fixed: Collection[int]) -> Iterator[tuple[int, int]]:
        free = [x for x in self.scopes[group] if x not in fixed]
        most = max(2, EXPLAIN.rotation_changes // max(1, len(free)))
        return ((x, a) for x in free for a in range(min(most, self._model.domains[x].size)))

    def _holds(self, group: int, row: Positions) -> bool:
        return all(self._constraint_holds(c, row) for c in self._question.groups[group])

    def _constraint_holds(self, position: int, row: Positions) -> bool:
        constraint, domains = self._model.constraints[position], self._model.domains
        scope = constraint.scope
        if isinstance(constraint, Linear):  # for one row, far quicker than its form
            return constraint.holds(*[domains[x].values[row.item(x)] for x in scope])
        if not scope:
            return bool(form_of(constraint, []).mask(kernel.Engine([]), [])[0])
        if (form := self._forms.get(position)) is None:
            form = self._forms[position] = form_of(constraint, [domains[x] for x in scope])
            form.ids, form.scopes = [position], [scope]
        return form.accepts(row)
