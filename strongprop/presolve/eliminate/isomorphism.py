"""Recognising the parts that are equal but for their domains, and the names and order of what is in them.

Only the first of a family is read and compiled, with domains wide enough for all.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from ..structure import Hyperedge, Spans, Structure


class Copy(NamedTuple):
    """Its constraints and variables are in the same order as those of its equals."""

    constraints: list[int]
    variables: list[int]
    restrictions: list[tuple[int, int]]  # further constraints, each with its only variable
    seconds: float


class Family(NamedTuple):
    """Isomorphic parts."""

    copies: list[Copy]
    domains: dict[int, Spans]  # to read the first copy with, in place of its own


def shared_by(parts: Sequence[Mapping[int, Hyperedge]]) -> set[int]:
    holders = Counter(chain(*[set[int]().union(*[p.columns for p in part.values()]) for part in parts]))
    return {x for x, count in holders.items() if count > 1}


def families(
    structure: Structure, parts: Sequence[Mapping[int, Hyperedge]], shared: set[int]
) -> list[Family]:
    kinds: dict[Hashable, int] = {}
    found: dict[Hashable, list[Copy]] = defaultdict(list)
    for part in parts:
        restrictions = [(c, edge.columns[0]) for c, edge in part.items() if len(edge.columns) == 1]
        stated = _in_order(
            [
                (kinds.setdefault(p.kind, len(kinds)), p.columns, c)
                for c, p in part.items()
                if len(p.columns) != 1
            ]
        )
        columns = list(chain(*[each for _, each, _ in stated]))
        number = {x: i for i, x in enumerate(dict.fromkeys(columns))}
        # A variable of several parts is read once, so it must keep its domain.
        kept = frozenset([(number[x], *structure.spans[x]) for x in shared.intersection(number)])
        key = tuple([kind for kind, _, _ in stated]), tuple(map(number.__getitem__, columns)), kept
        seconds = sum([edge.seconds for edge in part.values()])
        found[key].append(Copy([c for _, _, c in stated], list(number), restrictions, seconds))
    return [Family(copies, _common_domains(structure, copies)) for copies in found.values()]


def _in_order(stated: list[tuple[int, Sequence[int], int]]) -> list[tuple[int, Sequence[int], int]]:
    """By kind, and within a kind by the roles that the variables have in all constraints. A tie that is
    broken differently in two equal parts only costs a second compilation."""
    roles: dict[int, int] = defaultdict(int)
    for kind, columns, _ in stated:
        role = hash((kind, kind))
        for x in columns:
            roles[x] += (role := role * role % 1_000_000_007)
    return sorted(stated, key=lambda each: (each[0], *map(roles.__getitem__, each[1])))


def _common_domains(structure: Structure, copies: list[Copy]) -> dict[int, Spans]:
    domains = {}
    for alike in zip(*[copy.variables for copy in copies]):
        if len(distinct := {structure.spans[x] for x in alike}) > 1:
            domains[alike[0]] = _united(list(chain(*distinct)))
    return domains


def _united(spans: Spans) -> Spans:
    united: list[tuple[int, int]] = []
    for low, high in sorted(spans):
        if united and low <= united[-1][1] + 1:
            united[-1] = united[-1][0], max(high, united[-1][1])
        else:
            united.append((low, high))
    return united
