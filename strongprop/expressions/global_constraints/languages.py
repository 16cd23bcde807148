"""Words that an automaton accepts, as a chain of ternary tables over the state after each letter."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...limits import Ceiling
from .base import Condition, GlobalConstraint, Known, Target, Terms, Value

TRANSITIONS = Ceiling(2_000_000, "transitions in an unrolled automaton")

States = frozenset[str]
Layer = tuple[States, ...]


class Unrolled(NamedTuple):
    """The transitions from one layer to the next."""

    rows: NDArray[np.int64]  # a place in the one, a letter and a place in the other
    following: Layer
    transitions: int  # of the automaton, that were followed to find the rows


class Automaton:
    """It need not be deterministic. A transition's letters are those that meet a condition on constants."""

    def __init__(
        self, transitions: Iterable[tuple[str, Condition, str]], starts: Iterable[str], finals: Iterable[str]
    ) -> None:
        self.starts, self.finals = frozenset(starts), frozenset(finals)
        self._leaving: dict[str, list[tuple[Condition, str]]] = {}
        for source, letters, target in transitions:
            self._leaving.setdefault(source, []).append((letters, target))
        self._steps: dict[tuple[Layer, Sequence[int]], Unrolled] = {}

    def after(self, states: States, letter: int) -> States:
        arcs = (arc for state in states for arc in self._leaving.get(state, ()))
        return frozenset(target for letters, target in arcs if letters.admitted((letter,)))

    def step(self, layer: Layer, values: Sequence[int]) -> Unrolled:
        """One step of the subset construction, over these letters."""
        key = layer, values if isinstance(values, range) else tuple(values)
        if key not in self._steps:
            self._steps[key] = self._unrolled(layer, values)
        return self._steps[key]

    def _unrolled(self, layer: Layer, values: Sequence[int]) -> Unrolled:
        arcs = {
            state: [(letters.admitted(values), target) for letters, target in self._leaving.get(state, ())]
            for state in frozenset().union(*layer)
        }
        counts = {state: sum(len(letters) for letters, _ in each) for state, each in arcs.items()}
        TRANSITIONS.check(followed := sum(counts[state] for sources in layer for state in sources))
        rows = []
        for number, sources in enumerate(layer):
            reached: defaultdict[int, set[str]] = defaultdict(set)
            for state in sources:
                for letters, target in arcs[state]:
                    for letter in letters:
                        reached[letter].add(target)
            rows += [(number, letter, frozenset(reached[letter])) for letter in sorted(reached)]
        following = tuple(sorted({states for _, _, states in rows}, key=sorted))
        place = {states: i for i, states in enumerate(following)}
        numbered = np.array([(i, a, place[states]) for i, a, states in rows], dtype=np.int64)
        return Unrolled(numbered.reshape(-1, 3), following, followed)


@dataclass(frozen=True, eq=False)
class Regular(GlobalConstraint):
    """The automaton accepts the word that the terms spell."""

    terms: Terms
    automaton: Automaton

    def holds(self, value: Value) -> bool:
        return self.may_hold(value)

    def may_hold(self, known: Known) -> bool:
        states = self.automaton.starts
        for letter in map(known, self.terms):
            if letter is None:
                return bool(states)
            states = self.automaton.after(states, letter)
        return bool(states & self.automaton.finals)

    def decomposition_size(self, to: Target) -> int:
        return len(self.terms)

    def decompose(self, to: Target) -> None:
        """A helper's value is the set of all states reached, so a word has one run in any automaton."""
        layer: Layer = (self.automaton.starts,)
        state, followed, posted = to.helper(range(1)), 0, set()
        for term in self.terms:
            rows, layer, transitions = self.automaton.step(layer, to.values(term))
            if not (to.shares_tables and id(rows) in posted):
                TRANSITIONS.check(followed := followed + transitions)
                posted.add(id(rows))
            previous, state = state, to.helper(range(max(1, len(layer))))
            to.table([previous, term, state], rows)
        accepting = [number for number, states in enumerate(layer) if states & self.automaton.finals]
        to.table([state], np.array(accepting, dtype=np.int64).reshape(-1, 1))
