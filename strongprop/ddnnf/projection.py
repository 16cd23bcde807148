"""The distinct tuples that a diagram's solutions have on some variables."""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping, Sequence

import numpy as np

from ..kernel import ALL_OF, ANY_OF, Diagram
from ..limits import Clock, Memory

_BYTES_PER_MEMBER = 110  # in a set that has just grown, with its old table


def project(diagram: Diagram, codes: Mapping[int, Sequence[int]], clock: Clock, memory: Memory) -> list[int]:
    """A tuple is the sum of a code for each of its values. Those of a node are the union of its
    children's under ANY, and their sums under ALL."""
    mentions, last_parents = diagram.mentions(list(codes)), diagram.last_parents()
    largest = max([each[-1] for each in codes.values() if each], default=0)
    bytes_per_tuple = _BYTES_PER_MEMBER + sys.getsizeof(largest)
    tuples: dict[int, set[int]] = {}
    for node in np.flatnonzero(mentions).tolist():
        clock.check()
        kind, children = diagram.node(node)
        if kind not in (ANY_OF, ALL_OF):
            require_room(memory, bytes_per_tuple * len(children))
            found, children = {codes[kind][a] for a in children}, ()
        else:
            children = [child for child in dict.fromkeys(children) if child in tuples]
            parts = sorted([tuples[child] for child in children], key=len)
            if kind == ALL_OF:
                require_room(memory, bytes_per_tuple * math.prod(map(len, parts)))
                found = _sums(parts, clock)
            else:
                found = set()
                for part in parts:
                    require_room(memory, bytes_per_tuple * (len(found) + len(part)))
                    found |= part
        tuples[node] = found
        memory.used += bytes_per_tuple * len(found)
        for child in children:
            if last_parents[child] == node:
                memory.used -= bytes_per_tuple * len(tuples.pop(child))
    return sorted(tuples.get(diagram.root, [0] if diagram.root else []))


def require_room(memory: Memory, size: int) -> None:
    """Raise LimitError unless so many more bytes fit. The message needs a size that a float can hold."""
    memory.require(min(size, 2**80), "the projection", "project on fewer variables")


def _sums(parts: list[set[int]], clock: Clock) -> set[int]:
    sums = parts[0]
    for part in parts[1:]:
        (few, many), sums = sorted([sums, part], key=len), set()
        for a in few:
            clock.check()
            sums.update([a + b for b in many])
    return sums
