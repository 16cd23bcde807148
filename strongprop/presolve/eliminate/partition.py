"""Choosing the parts of a model to eliminate.

Long sums join nothing: a part gives each its own total, as one more column.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from itertools import chain

from ...dual.triangulation import tree_decomposition
from ...limits import Stopped, WorkBudget
from ...params import ELIMINATION
from ..structure import LARGEST_DOMAIN, OBJECTIVE, Hyperedge, Partition, Structure
from .isomorphism import Family, families, shared_by
from .merging import Merging, saving

Hyperedges = dict[int, Hyperedge]  # by their numbers


def partition_of(structure: Structure) -> tuple[Partition, list[Family]]:
    parts = choose_parts(structure)
    found = families(structure, parts, shared := shared_by(parts))
    copies = [copy for family in found for copy in family.copies]
    constraints = [c for family in found for c in family.copies[0].constraints]
    constraints += [c for copy in copies for c, _ in copy.restrictions]
    domains = {x: spans for family in found for x, spans in family.domains.items()}
    seconds = sum([copy.seconds for copy in copies])
    return Partition(structure, seconds, sorted(constraints), domains, shared), found


def choose_parts(structure: Structure) -> list[Hyperedges]:
    edges, pinned = _edges_and_pins(structure, _linking_sums(structure))
    parts, others = [], Hyperedges()
    for component, boundary in _components(edges, pinned):
        if _leaves_little(structure, component, boundary) and (
            len(component) <= ELIMINATION.most_of_model * len(edges)
            or _is_one_tree(structure, component, edges)
        ):
            parts.append(component)
        elif saving(_seconds(component), len(component)) > 0:
            others |= component
    hopeless = math.log(ELIMINATION.hopeless_contexts)
    for chosen, log_contexts in Merging(structure, others, pinned).run():
        part = {c: edges[c] for c in chosen}
        if log_contexts < hopeless or _has_few_contexts(structure, part, hopeless):
            parts.append(part)
    return _absorb_attached(structure, parts, edges, pinned) if parts else []


def _leaves_little(structure: Structure, component: Hyperedges, boundary: set[int]) -> bool:
    if len(boundary) > ELIMINATION.most_columns:
        return False
    left = structure.table_seconds(math.prod([structure.sizes[x] for x in boundary]), len(boundary))
    return left <= ELIMINATION.plainly_little * saving(_seconds(component), len(component))


def _is_one_tree(structure: Structure, component: Hyperedges, edges: Hyperedges) -> bool:
    """Whether one pass of dynamic programming would solve it."""
    variables = _variables(component) - structure.pinned
    sums = [
        c for c, total in structure.sums.items() if c not in edges and not variables.isdisjoint(total.terms)
    ]
    return len(sums) <= 1 and _has_few_contexts(structure, component, math.log(ELIMINATION.few_contexts))


def _has_few_contexts(structure: Structure, part: Hyperedges, log_limit: float) -> bool:
    """Whether the shared variables of each bag of a tree decomposition have fewer tuples than a limit."""
    widest = math.ceil(log_limit / math.log(2))
    holders = Counter(chain(*[edge.scope for edge in part.values()]))
    budget = WorkBudget(ELIMINATION.decomposition_steps * holders.total())

    def spend(steps: int) -> None:
        if not budget.pay(steps):
            raise Stopped

    scopes = [tuple([x for x in edge.scope if holders[x] > 1]) for edge in part.values()]
    if max(map(len, scopes)) > widest:
        return False
    try:
        bags, _ = tree_decomposition(scopes, spend, widest)
    except Stopped:
        return False
    known: dict[frozenset[int], float] = {}
    for (c, edge), scope in zip(part.items(), scopes):
        if edge.rows:
            known[frozenset(scope)] = edge.rows
        elif (total := structure.sums.get(c)) and total.is_equation and not total.literals:
            known[frozenset(scope)] = math.prod(sorted([structure.sizes[x] for x in edge.scope])[:-1])
    tuples = [
        min(math.prod([structure.sizes[x] for x in bag]), known.get(frozenset(bag), math.inf)) for bag in bags
    ]
    return math.log(max(tuples, default=1)) < log_limit


def _components(edges: Hyperedges, pinned: set[int]) -> Iterator[tuple[Hyperedges, set[int]]]:
    """The edges that meet others in pinned variables alone, with those."""
    holders = defaultdict(list)
    for c, edge in edges.items():
        for x in edge.scope:
            holders[x].append(c)
    placed: set[int] = set()
    for first in edges:
        members, seen, news = set[int](), set[int](), set() if first in placed else {first}
        while news:
            members |= news
            reached = set[int]().union(*[edges[c].scope for c in news]) - seen
            seen |= reached
            news = set[int]().union(*[holders[x] for x in reached - pinned]) - members
        if members:
            placed |= members
            yield {c: edges[c] for c in sorted(members)}, seen & pinned


def _linking_sums(structure: Structure) -> list[int]:
    """The short sums that tie together variables that mean more than a total."""
    sums, sizes = structure.sums, structure.sizes
    short = {
        c: total
        for c, total in sums.items()
        if len(total.terms) <= (ELIMINATION.short_sum if total.is_equation else 1) and c != OBJECTIVE
    }
    listed = _variables(structure.edges)
    known = listed.union(structure.pinned, *[total.switches for total in sums.values()])
    for total in short.values():  # an element's index may be spelled in digits
        if total.is_equation and not total.literals and len(total.terms) > 2:
            *digits, widest = sorted(total.terms, key=sizes.__getitem__)
            if widest in listed and sizes[digits[-1]] <= ELIMINATION.few_values:
                known.update(digits)
    settings = [total.terms for total in short.values() if total.literals and total.is_equation]
    # A total may be set with a switch too, such as the price of a car that need not be built.
    equated = set[int]().union(*[t.terms for t in sums.values() if t.is_equation and len(t.terms) > 2])
    totals = {x for x in equated - known if sizes[x] > ELIMINATION.few_values}
    totals.update(*[terms for terms in settings if not totals.isdisjoint(terms)])
    known |= set[int]().union(*settings) - totals
    return [c for c, total in short.items() if all(x in known or sizes[x] == 1 for x in total.terms)]


def _edges_and_pins(structure: Structure, sums: list[int]) -> tuple[Hyperedges, set[int]]:
    """With some sums among the edges."""
    edges = structure.edges | {c: _as_edge(structure, c) for c in sums}
    pinned = structure.pinned.union(
        *[total.switches for c, total in structure.sums.items() if c not in edges]
    )
    vast = {x for x in _variables(edges) if structure.sizes[x] > LARGEST_DOMAIN}
    for c, edge in list(edges.items()):
        if not vast.isdisjoint(edge.scope) or structure.pinned.issuperset(edge.scope):
            pinned.update(structure.sums[c].switches if c in structure.sums else edge.scope)
            del edges[c]
    return edges, pinned


def _as_edge(structure: Structure, c: int) -> Hyperedge:
    total, sizes = structure.sums[c], structure.sizes
    terms = sorted(total.terms, key=total.terms.__getitem__)  # hosts list them by the variables' numbers
    kind = tuple(sorted(total.terms.values())), total.spans, *[x < 0 for x in total.literals]
    columns = terms + total.switches
    return Hyperedge(
        kind, columns, [x for x in dict.fromkeys(columns) if sizes[x] > 1], ELIMINATION.seconds_per_sum
    )


def _absorb_attached(
    structure: Structure, parts: list[Hyperedges], edges: Hyperedges, pinned: set[int]
) -> list[Hyperedges]:
    """Whatever meets the model only in the variables of a far larger part is no burden to that part."""
    kept: list[Hyperedges] = []
    weights: list[float] = []
    homes: dict[int, set[int]] = defaultdict(set)

    def put(more: Hyperedges, touched: Collection[int]) -> bool:
        fitting = set.intersection(*[homes.get(x, set()) for x in touched]) if touched else set()
        ranked = sorted(fitting, key=weights.__getitem__)
        if not ranked or weights[ranked[-1]] < 2 * max([_seconds(more), *[weights[i] for i in ranked[:-1]]]):
            return False
        house(more, ranked[-1])
        return True

    def house(more: Hyperedges, i: int) -> None:
        kept[i].update(more)
        for x in _variables(more):
            homes[x].add(i)

    taken = set[int]().union(*parts)
    rest = {c: edge for c, edge in edges.items() if c not in taken}
    holders = Counter(chain(*map(_variables, [*parts, rest]), pinned))
    for part in sorted(parts, key=_seconds, reverse=True):
        if not put(part, [x for x in _variables(part) if holders[x] > 1]):
            kept.append({})
            weights.append(_seconds(part))
            house(part, len(kept) - 1)
    for component, boundary in _components(rest, pinned | set(homes)):
        put(component, boundary)
    for c, total in structure.sums.items():
        is_short = len(total.terms) <= ELIMINATION.short_sum and c != OBJECTIVE
        if is_short and c not in edges and not homes.keys().isdisjoint(total.terms):
            put({c: (edge := _as_edge(structure, c))}, edge.scope)
    return kept


def _seconds(edges: Hyperedges) -> float:
    return sum([edge.seconds for edge in edges.values()])


def _variables(edges: Hyperedges) -> set[int]:
    return set[int]().union(*[edge.scope for edge in edges.values()])


def needed_outside(structure: Structure, taken: Collection[int]) -> set[int]:
    """The variables that the host must keep, once it is rid of some constraints."""
    needed = structure.pinned.union(*[edge.scope for c, edge in structure.edges.items() if c not in taken])
    return needed.union(*[total.switches for c, total in structure.sums.items() if c not in taken])
