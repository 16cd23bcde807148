"""The distinct tuples that a diagram's solutions have on some variables."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..kernel import ALL_OF, ANY_OF, Diagram
from ..limits import Memory

_BYTES_PER_TUPLE = 100


def project(diagram: Diagram, codes: Mapping[int, Sequence[int]], memory: Memory) -> list[int]:
    """A tuple is the sum of a code for each of its values. Those of a node are the union of its
    children's under ANY, and their sums under ALL."""
    mentions, last_parents = diagram.mentions(list(codes)), diagram.last_parents()
    nodes = np.flatnonzero(mentions).tolist()
    last_parent = dict(zip(nodes, last_parents[nodes].tolist()))
    tuples: dict[int, set[int]] = {}
    for node in nodes:
        kind, children = diagram.node(node)
        if kind not in (ANY_OF, ALL_OF):
            found, children = {codes[kind][a] for a in children}, ()
        else:
            children = [child for child in children if child in tuples]
            parts = sorted([tuples[child] for child in children], key=len)
            if kind == ALL_OF:
                _require_room(memory, math.prod(map(len, parts)))
                found = parts[0]
                for part in parts[1:]:
                    found = {a + b for a in found for b in part}
            else:
                found = parts[-1].union(*parts[:-1])
        _require_room(memory, len(found))
        tuples[node] = found
        memory.used += _BYTES_PER_TUPLE * len(found)
        for child in children:
            if last_parent[child] == node:
                memory.used -= _BYTES_PER_TUPLE * len(tuples.pop(child))
    return sorted(tuples.get(diagram.root, [0] if diagram.root else []))


def _require_room(memory: Memory, tuples: int) -> None:
    memory.require(min(_BYTES_PER_TUPLE * tuples, 2**80), "the projection", "project on fewer variables")
