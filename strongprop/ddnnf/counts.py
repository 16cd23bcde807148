"""Exact counts on a diagram, and the numbering of its solutions that they give.

The solutions of an ANY node are those of its first child, then those of the next. Those of an ALL node
run like the digits of a number, the first child fastest. The kernel deals with the nodes whose counts fit
a machine word, and the *large* ones above them are dealt with here.
"""

from __future__ import annotations

import math
import sys
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from ..kernel import ALL_OF, ANY_OF, TOO_MANY, Diagram
from ..limits import Clock, Memory
from ..model.constraints import Positions
from ..model.indexed import Model
from ..params import DDNNF

Choices = Sequence[tuple[int, Sequence[int]]]  # variables, each with some of its positions

_BYTES_PER_NODE = 64  # its count in the kernel, in an array, and as an int in two lists
_BYTES_PER_VALUE = 200  # its entry in a dict, and its pair in the answer
_NODES_AT_ONCE = 1024  # between two looks at the limits


class Counts:
    """In a deep diagram the large counts would fill the memory. They are then cut into blocks, and only
    those that a later block needs are kept; each pass works the others out again, a block at a time."""

    def __init__(self, diagram: Diagram, model: Model, clock: Clock, memory: Memory) -> None:
        self.bytes = _BYTES_PER_NODE * diagram.root
        memory.require(self.bytes, "counting", "simplify the network")
        self._diagram, small = diagram, diagram.counts()
        large = np.flatnonzero(small == TOO_MANY)
        self._kept: list[int] = small.tolist()
        self._blocks: list[list[int]] = [large.tolist()]
        self._transient: list[list[int]] = [[]]
        room = min(DDNNF.count_bytes, DDNNF.cache_share * memory.limit)
        if len(large) and len(large) * sum([d.size.bit_length() for d in model.domains]) > 8 * room:
            self._cut_into_blocks(large, diagram.last_parents()[large])
        for block, transient in zip(self._blocks, self._transient):
            for start in range(0, len(block), _NODES_AT_ONCE):
                clock.check()
                self._work_out(some := block[start : start + _NODES_AT_ONCE], self._kept)
                self.bytes += self._bytes_of(some)
                memory.require(self.bytes, "counting", "simplify the network")
            self.bytes -= self._bytes_of(transient)
            for node in transient:
                self._kept[node] = 0
        self.total: int = self._kept[diagram.root]

    def rows(self, indices: Sequence[int], clock: Clock) -> Positions:
        """The solution with each index."""
        diagram, jobs = self._diagram, []  # a job is a row, a node, a span of its children, and an index
        waiting = defaultdict(list, {diagram.root: list(enumerate(indices))})
        for node, counts in self._large_nodes(descending=True):
            if not (wanted := waiting.pop(node, None)):
                continue
            clock.check()
            kind, children = diagram.node(node)
            if kind == ANY_OF:
                starts = [0, *accumulate([counts[child] for child in children])]
                for row, index in wanted:
                    k = bisect_right(starts, index) - 1
                    waiting[children[k]].append((row, index - starts[k]))
                continue
            for begin, end, count in _spans([counts[child] for child in children]):
                for i, (row, index) in enumerate(wanted):
                    rest, digit = (0, index) if end == len(children) else divmod(index, count)
                    wanted[i] = row, rest
                    if count < TOO_MANY:
                        jobs.append((row, node, begin, end, digit))
                    else:
                        waiting[children[begin]].append((row, digit))
        jobs += [(row, node, 0, 0, index) for node, wanted in waiting.items() for row, index in wanted]
        return diagram.unrank(len(indices), np.array(jobs, dtype=np.int64).reshape(-1, 5))

    def index(self, choices: Choices) -> int | None:
        """That of a solution which agrees with the choices, if there is one."""
        diagram, agrees, chosen = self._diagram, self._diagram.agrees(choices), dict(choices)
        if not agrees[diagram.root]:
            return None
        path = [diagram.root]
        for node in path:
            kind, children = diagram.node(node)
            if kind in (ANY_OF, ALL_OF):
                path += children if kind == ALL_OF else [next(c for c in children if agrees[c])]
        indices: dict[int, int] = {}
        for node, counts in self._sweep(path, descending=False):
            kind, children = diagram.node(node)
            if kind == ANY_OF:
                k = next(k for k, child in enumerate(children) if agrees[child])
                index = sum([counts[child] for child in children[:k]]) + indices.pop(children[k])
            elif kind == ALL_OF:
                index = 0
                for child in reversed(children):
                    index = index * counts[child] + indices.pop(child)
            else:
                index = next(a for a in chosen.get(kind, children) if a in children) - children[0]
            indices[node] = index
        return indices[diagram.root]

    def by_value(self, variables: Sequence[int], clock: Clock, memory: Memory) -> dict[int, dict[int, int]]:
        """For each position of each variable, the solutions with it. From the top down, each node that
        mentions the variables learns how many solutions pass through it."""
        diagram, mentions = self._diagram, self._diagram.mentions(variables).tolist()
        through = defaultdict(int, {diagram.root: self.total})
        totals: dict[int, dict[int, int]] = {x: defaultdict(int) for x in variables}
        bytes_per_count, values = sys.getsizeof(self.total), 0
        for node, counts in self._sweep(np.flatnonzero(mentions).tolist(), descending=True):
            clock.check()
            (kind, children), solutions = diagram.node(node), through.pop(node)
            entries = values + len(through) + len(children)
            memory.require(entries * (_BYTES_PER_VALUE + bytes_per_count), "the counts", "ask for fewer")
            if kind == ALL_OF:
                for child in children:
                    if mentions[child]:
                        through[child] += solutions
                continue
            extensions = solutions // counts[node]  # of each of its assignments
            if kind == ANY_OF:
                for child in children:
                    through[child] += extensions * counts[child]
            else:
                values -= len(by_position := totals[kind])
                for a in children:
                    by_position[a] += extensions
                values += len(by_position)
        return totals

    def _bytes_of(self, nodes: list[int]) -> int:
        return sum([self._kept[node].bit_length() for node in nodes]) // 7  # 30 bits take 4 bytes

    def _sweep(self, nodes: list[int], descending: bool) -> Iterator[tuple[int, list[int]]]:
        """The nodes in order, each with a list that holds its count and those of its children."""
        unseen = set(nodes)
        small = sorted(unseen.difference(*self._blocks), reverse=descending)
        if not descending:
            yield from ((node, self._kept) for node in small)
        yield from (each for each in self._large_nodes(descending) if each[0] in unseen)
        if descending:
            yield from ((node, self._kept) for node in small)

    def _large_nodes(self, descending: bool) -> Iterator[tuple[int, list[int]]]:
        counts, step = list(self._kept) if any(self._transient) else self._kept, -1 if descending else 1
        for block, transient in zip(self._blocks[::step], self._transient[::step]):
            self._work_out(transient, counts)
            yield from ((node, counts) for node in block[::step])
            for node in transient:
                counts[node] = 0

    def _work_out(self, nodes: list[int], counts: list[int]) -> None:
        for node in nodes:
            kind, children = self._diagram.node(node)
            terms = [counts[child] for child in children]
            counts[node] = sum(terms[1:], terms[0]) if kind == ANY_OF else _product(terms)

    def _cut_into_blocks(self, large: NDArray[np.intp], last_parents: NDArray[np.int32]) -> None:
        """As many counts are then kept as a block has, which is the least for the two together."""
        needed_at_once = np.arange(1, len(large) + 1) - np.searchsorted(np.sort(last_parents), large, "right")
        size = math.isqrt(len(large) * int(needed_at_once.max())) + 1
        spans = [slice(start, start + size) for start in range(0, len(large), size)]
        self._blocks = [large[span].tolist() for span in spans]
        self._transient = [large[span][last_parents[span] <= large[span][-1]].tolist() for span in spans]


def _spans(counts: list[int]) -> Iterator[tuple[int, int, int]]:
    """Cut factors into spans that are small, or a single large one; each with its product."""
    begin, product = 0, 1
    for end, count in enumerate(counts):
        if end > begin and (count >= TOO_MANY or product >= TOO_MANY or product * count >= TOO_MANY):
            yield begin, end, product
            begin, product = end, 1
        product = count if product == 1 else product * count
    yield begin, len(counts), product


def _product(factors: list[int]) -> int:
    """Sharing a lone factor, where multiplying by 1 would copy it; and in halves if there are many."""
    factors = [factor for factor in factors if factor != 1]
    if len(factors) > 64:
        return _product(factors[::2]) * _product(factors[1::2])
    return math.prod(factors[1:], start=factors[0]) if factors else 1
