"""Encoding detection: from many Booleans back to the few constraints that they stand for.

A modelling layer gives each `x == 3` a Boolean, and each row of a table another. Here those vanish again:

- A *value literal* is true just if one variable has certain values. It becomes a condition on that variable.
- A *row literal* only implies conditions, and only one clause asks for it. The clause becomes a table.
- A *one-hot group* of other literals, of which exactly one is true, becomes one variable.

The result has a solution of each cost that the model has, but fewer of them: of two rows that hold, only the
first is chosen. So it serves to find an answer, and not to filter or to count.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import chain
from operator import invert

from strongprop.expressions import Affine, post_sum
from strongprop.limits import WorkBudget
from strongprop.presolve.source import Reading

from ..params import TRANSLATION
from ..proto.wire import Message
from .constraints import ProtoReader
from .disjunctions import Disjunctions, Row
from .literals import Condition, Literals
from .variables import Unread


class EncodingDetection:
    """Raises `Unread` unless the engine reads the whole model, and `WipeOut` if it sees one."""

    def __init__(self, data: bytes, proto: Message, budget: WorkBudget) -> None:
        pause = budget.clock.check
        self.reader = reader = ProtoReader(proto, budget)
        self._stated = stated = Literals(data, proto, reader.variables, pause)
        self._pause, self._values = pause, list(stated.values)
        reader.variables.know_values(stated.values)
        self._read_others(proto)
        self._views: dict[int, Condition] = {}  # for a Boolean, when it is true
        self._selectors: dict[int, int] = {}  # the engine's variable for each one-hot group's index
        self._poster = Disjunctions(reader.model, self._variable, self._values, budget)

        self._row_literals = self._find_row_literals()
        facts = self._find_value_literals()
        groups = [group for group in stated.groups if not self._make_one_hot(group)]
        for fact in facts:  # only now is it known which variables stand for others
            self._poster.keep(*self._resolved(*fact))
        self._choices = list(stated.clauses)
        self._choices += [group for group in groups if not self._row_literals.isdisjoint(group)]
        self._post(groups)

    def reading(self) -> Reading:
        reader = self.reader
        return Reading(
            reader.model,
            reader.variables.index_of,
            dict.fromkeys(range(len(reader.proto.constraints)), ()),
            keeps_solutions=False,
            hints=reader.hinted_positions(),
            decode=self.values,
        )

    def values(self, solution: Sequence[int]) -> dict[int, int]:
        """A solution of ours, as a value for each of the model's variables."""
        stated, variables = self._stated, self.reader.variables
        positions = [0] * len(self._values)
        for x, index in variables.index_of.items():
            positions[index] = solution[x]
        for index, x in self._selectors.items():
            positions[index] = solution[x]
        for index in self._views:
            root, mask = self._resolved(index, 2)
            positions[index] = mask >> positions[root] & 1
        for literal in self._row_literals:
            if literal < 0:
                positions[~literal] = 1
        for literals in self._choices:
            if not self._row_literals.isdisjoint(literals):
                chosen = self._first_that_holds(literals, positions)
                if chosen in self._row_literals:
                    positions[max(chosen, ~chosen)] = int(chosen >= 0)
        return {
            index: values[a] if values else variables.value_in(index, solution)
            for index, (values, a) in enumerate(zip(stated.values, positions))
        }

    def _first_that_holds(self, literals: Sequence[int], positions: Sequence[int]) -> int | None:
        """A row literal is made true only if no other literal is."""
        for literal in set(literals) - self._row_literals:
            x, mask = self._stated.condition(literal)
            if mask >> positions[x] & 1:
                return literal
        for literal in filter(self._row_literals.__contains__, literals):
            for x, mask in self._stated.implied[literal].items():
                if not mask >> positions[x] & 1:
                    break
            else:
                return literal
        return None

    def _read_others(self, proto: Message) -> None:
        reader, others = self.reader, self._stated.others
        if not all(self._values):
            reader.take_in_vast_variables(others)
        for index in others:
            self._pause()
            reader.read([index])
            if index not in reader.positions:
                raise Unread
        if proto.HasField("objective"):
            reader.read_objective()
        if not reader.has_the_objective:
            raise Unread

    def _find_row_literals(self) -> set[int]:
        stated = self._stated
        asked = Counter(chain(*stated.groups, *stated.clauses))
        bound = set(self.reader.variables.index_of.values())
        bound.update(
            *stated.implied.values(), [x for x, values in enumerate(self._values) if len(values) < 2]
        )
        barred = {*bound, *map(invert, chain(bound, asked, stated.implied))}
        return {literal for literal, times in asked.items() if times == 1} & stated.implied.keys() - barred

    def _find_value_literals(self) -> list[Condition]:
        """Of a literal's two conditions, all that remains is that one holds. Those facts are returned."""
        implied, values, facts = self._stated.implied, self._values, []
        for count, negation in enumerate([literal for literal in implied if literal < 0]):
            if not count % 256:
                self._pause()
            if_false, index = implied[negation], ~negation
            for x, mask in implied.get(index, {}).items() if len(values[index]) == 2 else ():
                is_opposite = mask and not mask & if_false.get(x, -1)
                if (
                    is_opposite
                    and len(values[x]) <= TRANSLATION.narrow_domain
                    and self._resolved(x, mask)[0] != index
                ):
                    self._views[index] = x, mask
                    facts.append((x, implied[index].pop(x) | if_false.pop(x)))
                    break
        return facts

    def _make_one_hot(self, group: Sequence[int]) -> bool:
        indices, variables = {max(literal, ~literal) for literal in group}, self.reader.variables
        if not (
            2 < len(indices) == len(group) <= TRANSLATION.narrow_domain
            and self._row_literals.isdisjoint(group)
            and all(
                len(self._values[i]) == 2 and i not in self._views and not variables.has(i) for i in indices
            )
        ):
            return False
        index, everything = len(self._values), (1 << len(group)) - 1
        self._values.append(range(len(group)))
        self._selectors[index] = variables.auxiliary(range(len(group)))
        for position, literal in enumerate(group):
            mask = 1 << position
            self._views[max(literal, ~literal)] = index, mask if literal >= 0 else everything ^ mask
        return True

    def _resolved(self, x: int, mask: int) -> Condition:
        """The same condition, on a variable that stands for no other."""
        while x in self._views:
            x, true = self._views[x]
            false = ((1 << len(self._values[x])) - 1) ^ true
            mask = (false if mask & 1 else 0) | (true if mask & 2 else 0)
        return x, mask

    def _row(self, literal: int) -> Row:
        if literal not in self._row_literals:
            return dict([self._resolved(*self._stated.condition(literal))])
        implied = self._stated.implied[literal]
        if self._views.keys().isdisjoint(implied):
            return implied
        row: Row = {}
        for condition in implied.items():
            x, mask = self._resolved(*condition)
            row[x] = row.get(x, mask) & mask
        return row

    def _post(self, groups: Sequence[Sequence[int]]) -> None:
        stated, poster, resolved = self._stated, self._poster, self._resolved
        variables = self.reader.variables
        for count, literal in enumerate(stated.implied.keys() - self._row_literals):
            if not count % 128:
                self._pause()
            if implied := stated.implied[literal]:
                unless = resolved(*stated.condition(~literal))
                for condition in implied.items():
                    poster.either(unless, resolved(*condition))
        for literals in self._choices:
            self._pause()
            poster.any_of(list(map(self._row, literals)))
        for group in groups:
            counted = [literal for literal in group if literal not in self._row_literals]
            if (is_whole := len(counted) == len(group)) or len(counted) > 1:
                self._pause()
                total = Affine.sum((variables.literal(literal), 1) for literal in counted)
                post_sum(self.reader.model, total, int(is_whole), 1)
        for index in [index for index in self._views if variables.has(index)]:  # some sum or table needs it
            for mask in (1, 2):
                poster.either((index, mask), resolved(index, 3 ^ mask))
        poster.finish(self._pause)

    def _variable(self, index: int) -> int:
        if index in self._selectors:
            return self._selectors[index]
        return self.reader.variables.at(index).terms[0][0]
