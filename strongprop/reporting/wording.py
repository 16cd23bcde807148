"""A constraint in words, for explanations and the report's page."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ..model.constraints import WILDCARD, AllDifferent, Table
from ..model.indexed import Model


def is_feature(model: Model, x: int) -> bool:
    """Whether a variable says if something is selected."""
    domain = model.domains[x]
    return domain.size == 2 and domain.kinds == {bool} and domain.values[0] != domain.values[1]


def constraint_lines(model: Model, positions: Iterable[int]) -> list[str]:
    """Each by its name, or else by its position and what it says. Those that share a name share a line."""
    names = model.constraint_names
    lines = (str(names[c]) if c in names else f"{c}: {_described(model, c)}" for c in positions)
    return list(dict.fromkeys(lines))


def joined(words: Sequence[str], conjunction: str = "and") -> str:
    """Such as "a, b and c"."""
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else "".join(words)


def _described(model: Model, position: int) -> str:
    c = model.constraints[position]
    is_clause = isinstance(c, Table) and not c.allowed and len(c.rows.array) == 1
    if isinstance(c, Table) and is_clause and all(is_feature(model, x) for x in c.scope):
        forbidden = [(x, a) for x, a in zip(c.scope, c.rows.array[0].tolist()) if a != WILDCARD]
        return _clause(
            [str(model.names[x]) for x, a in forbidden if model.domains[x].values[a]],
            [str(model.names[x]) for x, a in forbidden if not model.domains[x].values[a]],
        )
    kind = "all-different" if isinstance(c, AllDifferent) else type(c).__name__.lower()
    return f"{kind} on {', '.join(str(model.names[x]) for x in c.stated) or 'no variable'}"


def _clause(conditions: list[str], options: list[str]) -> str:
    """If all the conditions are selected, so is one of the options."""
    if not conditions:
        return f"{joined(options, 'or')} is required" if options else "the empty clause"
    if options:
        return f"{joined(conditions)} require{'' if conditions[1:] else 's'} {joined(options, 'or')}"
    return f"{joined(conditions)} {'cannot go together' if conditions[1:] else 'is forbidden'}"
