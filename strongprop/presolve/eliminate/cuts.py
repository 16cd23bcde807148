"""Choosing the parts of a model to solve out.

Long sums join nothing: a part gives each its own total, as one more column.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from itertools import chain

from ...dual.triangulation import tree_decomposition
from ...limits import Stopped, WorkBudget
from .merging import MOST_COLUMNS, Merging, saving
from .outline import LARGEST_DOMAIN, OBJECTIVE, Outline, Piece

Pieces = dict[int, Piece]  # by their numbers

_SHORT_SUM, _FEW_VALUES = 8, 64
_SECONDS_PER_SUM = 30e-6  # the host's
# One of several components needs no better cut, if its projection can cost no more of the saving.
_PLAINLY_LITTLE, _MOST_OF = 0.2, 0.6
_LOG_FEW_CONTEXTS, _LOG_HOPELESS = math.log(1e6), math.log(1e14)
_DECOMPOSITION_STEPS = 6  # for each place in a scope


def choose_parts(outline: Outline) -> list[Pieces]:
    pieces, pinned = _pieces_and_pins(outline, _telling_sums(outline))
    if tree := _tree_with_short_sums(outline, pieces):
        return [tree]
    parts, others = [], Pieces()
    for component, boundary in _components(pieces, pinned):
        if _leaves_little(outline, component, boundary) and (
            len(component) <= _MOST_OF * len(pieces) or _is_one_tree(outline, component, pieces)
        ):
            parts.append(component)
        elif saving(_seconds(component), len(component)) > 0:
            others |= component
    for chosen, log_contexts in Merging(outline, others, pinned).run():
        part = {c: pieces[c] for c in chosen}
        if log_contexts < _LOG_HOPELESS or _has_few_contexts(outline, part, _LOG_HOPELESS):
            parts.append(part)
    return _take_in_the_rest(outline, parts, pieces, pinned) if parts else []


def _tree_with_short_sums(outline: Outline, pieces: Pieces) -> Pieces | None:
    """Nearly all of a model with an objective, if that is narrow even with every short sum as a piece."""
    short = [c for c, total in outline.sums.items() if len(total.terms) <= _SHORT_SUM and c != OBJECTIVE]
    if OBJECTIVE not in outline.sums or len(outline.pinned) > MOST_COLUMNS or pieces.keys() >= set(short):
        return None
    pieces, pinned = _pieces_and_pins(outline, short)
    most = _MOST_OF * _seconds(pieces)
    for component, boundary in _components(pieces, pinned):
        if _seconds(component) > most and _leaves_little(outline, component, boundary):
            return component if _is_one_tree(outline, component, pieces) else None
    return None


def _leaves_little(outline: Outline, component: Pieces, boundary: set[int]) -> bool:
    if len(boundary) > MOST_COLUMNS:
        return False
    left = outline.table_seconds(math.prod([outline.sizes[x] for x in boundary]), len(boundary))
    return left <= _PLAINLY_LITTLE * saving(_seconds(component), len(component))


def _is_one_tree(outline: Outline, component: Pieces, pieces: Pieces) -> bool:
    """Whether one pass of dynamic programming would solve it."""
    variables = _variables(component) - outline.pinned
    sums = [
        c for c, total in outline.sums.items() if c not in pieces and not variables.isdisjoint(total.terms)
    ]
    return len(sums) <= 1 and _has_few_contexts(outline, component, _LOG_FEW_CONTEXTS)


def _has_few_contexts(outline: Outline, part: Pieces, log_limit: float) -> bool:
    """Whether the shared variables of each bag of a tree decomposition have fewer tuples than a limit."""
    widest = math.ceil(log_limit / math.log(2))
    holders = Counter(chain(*[piece.scope for piece in part.values()]))
    purse = WorkBudget(_DECOMPOSITION_STEPS * holders.total())

    def spend(steps: int) -> None:
        if not purse.pay(steps):
            raise Stopped

    scopes = [tuple([x for x in piece.scope if holders[x] > 1]) for piece in part.values()]
    if max(map(len, scopes)) > widest:
        return False
    try:
        bags, _ = tree_decomposition(scopes, spend, widest)
    except Stopped:
        return False
    known: dict[frozenset[int], float] = {}
    for (c, piece), scope in zip(part.items(), scopes):
        if piece.rows:
            known[frozenset(scope)] = piece.rows
        elif (total := outline.sums.get(c)) and total.is_equation and not total.literals:
            known[frozenset(scope)] = math.prod(sorted([outline.sizes[x] for x in piece.scope])[:-1])
    tuples = [
        min(math.prod([outline.sizes[x] for x in bag]), known.get(frozenset(bag), math.inf)) for bag in bags
    ]
    return math.log(max(tuples, default=1)) < log_limit


def _components(pieces: Pieces, pinned: set[int]) -> Iterator[tuple[Pieces, set[int]]]:
    """The pieces that meet others in pinned variables alone, with those."""
    holders = defaultdict(list)
    for c, piece in pieces.items():
        for x in piece.scope:
            holders[x].append(c)
    placed: set[int] = set()
    for first in pieces:
        members, seen, news = set[int](), set[int](), set() if first in placed else {first}
        while news:
            members |= news
            reached = set[int]().union(*[pieces[c].scope for c in news]) - seen
            seen |= reached
            news = set[int]().union(*[holders[x] for x in reached - pinned]) - members
        if members:
            placed |= members
            yield {c: pieces[c] for c in sorted(members)}, seen & pinned


def _telling_sums(outline: Outline) -> list[int]:
    """The short sums that tie together variables that mean more than a total."""
    sums, sizes = outline.sums, outline.sizes
    short = {
        c: total
        for c, total in sums.items()
        if len(total.terms) <= (_SHORT_SUM if total.is_equation else 2) and c != OBJECTIVE
    }
    listed = _variables(outline.pieces)
    known = listed.union(outline.pinned, *[total.switches for total in sums.values()])
    for total in short.values():  # an element's index may be spelled in digits
        if total.is_equation and not total.literals and len(total.terms) > 2:
            *digits, widest = sorted(total.terms, key=sizes.__getitem__)
            if widest in listed and sizes[digits[-1]] <= _FEW_VALUES:
                known.update(digits)
    settings = [total.terms for total in short.values() if total.literals and total.is_equation]
    # A total may be set with a switch too, such as the price of a car that need not be built.
    equated = set[int]().union(*[t.terms for t in sums.values() if t.is_equation and len(t.terms) > 2])
    totals = {x for x in equated - known if sizes[x] > _FEW_VALUES}
    totals.update(*[terms for terms in settings if not totals.isdisjoint(terms)])
    known |= set[int]().union(*settings) - totals
    return [c for c, total in short.items() if all(x in known or sizes[x] == 1 for x in total.terms)]


def _pieces_and_pins(outline: Outline, sums: list[int]) -> tuple[Pieces, set[int]]:
    """With some sums among the pieces."""
    pieces = outline.pieces | {c: _as_piece(outline, c) for c in sums}
    pinned = outline.pinned.union(*[total.switches for c, total in outline.sums.items() if c not in pieces])
    vast = {x for x in _variables(pieces) if outline.sizes[x] > LARGEST_DOMAIN}
    for c, piece in list(pieces.items()):
        if not vast.isdisjoint(piece.scope) or outline.pinned.issuperset(piece.scope):
            pinned.update(outline.sums[c].switches if c in outline.sums else piece.scope)
            del pieces[c]
    return pieces, pinned


def _as_piece(outline: Outline, c: int) -> Piece:
    total, sizes = outline.sums[c], outline.sizes
    terms = sorted(total.terms, key=total.terms.__getitem__)  # hosts list them by the variables' numbers
    kind = tuple(sorted(total.terms.values())), total.spans, *[x < 0 for x in total.literals]
    columns = terms + total.switches
    return Piece(kind, columns, [x for x in dict.fromkeys(columns) if sizes[x] > 1], _SECONDS_PER_SUM)


def _take_in_the_rest(
    outline: Outline, parts: list[Pieces], pieces: Pieces, pinned: set[int]
) -> list[Pieces]:
    """Whatever meets the model only in the variables of a far larger part is no burden to that part."""
    kept: list[Pieces] = []
    weights: list[float] = []
    homes: dict[int, set[int]] = defaultdict(set)

    def put(more: Pieces, touched: Collection[int]) -> bool:
        fitting = set.intersection(*[homes.get(x, set()) for x in touched]) if touched else set()
        ranked = sorted(fitting, key=weights.__getitem__)
        if not ranked or weights[ranked[-1]] < 2 * max([_seconds(more), *[weights[i] for i in ranked[:-1]]]):
            return False
        house(more, ranked[-1])
        return True

    def house(more: Pieces, i: int) -> None:
        kept[i].update(more)
        for x in _variables(more):
            homes[x].add(i)

    taken = set[int]().union(*parts)
    rest = {c: piece for c, piece in pieces.items() if c not in taken}
    holders = Counter(chain(*map(_variables, [*parts, rest]), pinned))
    for part in sorted(parts, key=_seconds, reverse=True):
        if not put(part, [x for x in _variables(part) if holders[x] > 1]):
            kept.append({})
            weights.append(_seconds(part))
            house(part, len(kept) - 1)
    for component, boundary in _components(rest, pinned | set(homes)):
        put(component, boundary)
    for c, total in outline.sums.items():
        is_short = len(total.terms) <= _SHORT_SUM and c != OBJECTIVE
        if is_short and c not in pieces and not homes.keys().isdisjoint(total.terms):
            put({c: (piece := _as_piece(outline, c))}, piece.scope)
    return kept


def _seconds(pieces: Pieces) -> float:
    return sum([piece.seconds for piece in pieces.values()])


def _variables(pieces: Pieces) -> set[int]:
    return set[int]().union(*[piece.scope for piece in pieces.values()])


def needed_outside(outline: Outline, taken: Collection[int]) -> set[int]:
    """The variables that the host must keep, once it is rid of some constraints."""
    needed = outline.pinned.union(*[piece.scope for c, piece in outline.pieces.items() if c not in taken])
    return needed.union(*[total.switches for c, total in outline.sums.items() if c not in taken])
