"""A `Structure` from a `Reading`, so that an adapter which can read its host's model can eliminate too."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain

from ..expressions.linear import merged_weights
from ..model.constraints import Constraint, Linear, Objective, Table
from ..model.domain import Domain
from .source import Reading
from .structure import EVERYTHING, OBJECTIVE, Hyperedge, LinearRow, Partition, Spans, Structure
from .tabulation import meaning_of


def structure_of(
    reading: Reading,
    seconds: Sequence[float],
    table_seconds: Callable[[float, int], float],
    pinned: Iterable[int],
    in_objective: Sequence[int],
) -> Structure | str:
    """The host's variables are numbered from 0, with ascending integer domains, and share no auxiliary.

    `seconds` is the host's time on each of its constraints; `pinned` are the variables of the unread ones.
    """
    model, theirs = reading.model, reading.variables
    sums = (c for c in model.constraints if isinstance(c, Linear))
    if not (reading.unread or in_objective or any(len(c.scope) > 2 for c in sums)):
        return "the engine can search the whole model"
    domains = [model.domains[x] for x in sorted(theirs, key=theirs.__getitem__)]
    spans, sizes = list(map(cache(_spans), domains)), [domain.size for domain in domains]
    structure = Structure(spans, sizes, table_seconds, len(seconds), sum(seconds), pinned=set(pinned))

    def terms_of(variables: Sequence[int], coefficients: Sequence[int], sign: int = 1) -> dict[int, float]:
        return {theirs[x]: sign * k for x, k in merged_weights(variables, coefficients).items()}

    kinds: dict[Hashable, int] = {}
    for index, positions in reading.constraints.items():
        match [model.constraints[position] for position in positions]:
            case [Linear() as c] if model.auxiliary.isdisjoint(c.scope):
                [(lowest, highest)] = EVERYTHING
                span = lowest if c.lower is None else c.lower, highest if c.upper is None else c.upper
                structure.sums[index] = LinearRow(terms_of(c.stated, c.coefficients), (span,))
            case parts:
                structure.edges[index] = _edge(reading, parts, kinds, seconds[index])
    objective = _without_constant(reading)
    if objective is not None and model.auxiliary.isdisjoint(objective.scope):
        terms = terms_of(objective.scope, objective.coefficients, -1 if objective.maximize else 1)
        structure.sums[OBJECTIVE] = LinearRow(terms, EVERYTHING)
    else:
        structure.pinned.update(in_objective)
    structure.locks = {(x, way) for x in structure.pinned for way in (1, -1)}
    return structure


def parts_of(reading: Reading, partition: Partition) -> Reading:
    """For `Source.read_parts`. Equal edges have equal domains, so only a variable of sums gets another."""
    model, edges = reading.model.copy(), partition.structure.edges
    for x, theirs in reading.variables.items():
        if theirs in partition.domains:
            model.domains[x] = Domain(
                [a for low, high in partition.domains[theirs] for a in range(low, high + 1)]
            )
    # A table has positions in the old domain. One on a single variable may be there, and stays with the host.
    stale = {c for c, edge in edges.items() if not partition.domains.keys().isdisjoint(edge.columns)}
    return replace(
        reading, model=model, constraints={c: p for c, p in reading.constraints.items() if c not in stale}
    )


def _edge(reading: Reading, parts: list[Constraint], kinds: dict[Hashable, int], seconds: float) -> Hyperedge:
    domains, theirs = reading.model.domains, reading.variables
    place = {x: i for i, x in enumerate(dict.fromkeys(chain(*[c.stated for c in parts])))}
    pattern = [(meaning_of(c), *map(place.__getitem__, c.stated)) for c in parts]
    kind = kinds.setdefault((*pattern, *[(domains[x], x in theirs) for x in place]), len(kinds))
    own = [x for x in place if x in theirs]
    rows = 0
    if len(parts) == 1 and isinstance(table := parts[0], Table) and table.allowed:
        rows = 0 if table.rows.has_wildcards else len(table.rows.array)
    scope = [theirs[x] for x in own if domains[x].size > 1]
    return Hyperedge(kind, [theirs[x] for x in own], scope, seconds, rows)


def _without_constant(reading: Reading) -> Objective | None:
    """A constant term is a fixed auxiliary."""
    if (objective := reading.model.objective) is None:
        return None
    terms = zip(objective.scope, objective.coefficients)
    kept = [(x, k) for x, k in terms if x in reading.variables or reading.model.domains[x].size > 1]
    return objective._replace(scope=tuple([x for x, _ in kept]), coefficients=tuple([k for _, k in kept]))


def _spans(domain: Domain) -> Spans:
    values = domain.values
    if values[-1] - values[0] < len(values):
        return ((values[0], values[-1]),)
    present = set(values)
    return tuple(
        zip([a for a in values if a - 1 not in present], [a for a in values if a + 1 not in present])
    )
