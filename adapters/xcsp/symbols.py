"""Symbolic values. They are read as integers that no file uses, and get their names back at the end."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from strongprop.errors import InputError
from strongprop.expressions import LISTABLE, Call, Node, Var
from strongprop.model.constraints import Linear, Predicate, Rows, Table
from strongprop.model.domain import Domain
from strongprop.model.indexed import Model

from .syntax.elements import excerpt
from .tabulation import listed_rows, relation_of

SYMBOL = re.compile(r"[^\W\d][\w.-]*")

_FIRST_CODE = 7**14  # far from any round number
_COMPARING = frozenset({"eq", "ne", "in", "notin"})


class Symbols:
    """The code of each symbol."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.codes: dict[str, int] = {}

    def domain(self, text: str) -> Sequence[int]:
        for word in (names := text.split()):
            if not SYMBOL.fullmatch(word):
                raise InputError(f"{excerpt(word)} is not a valid symbol")
            self.codes.setdefault(word, _FIRST_CODE + len(self.codes))
        if not names:
            raise InputError("a domain is empty")
        return tuple(sorted({self.codes[word] for word in names}))

    def code(self, word: str) -> int:
        """A symbol that no domain has gets a code that no variable takes."""
        return self.codes.get(word, _FIRST_CODE - 1)

    def is_symbolic(self, node: Node) -> bool:
        """It refuses an expression that does more with symbols than compare them."""
        if not self.codes:
            return False
        if isinstance(node, Call):
            kinds = set(map(self.is_symbolic, node.operands))
            if True in kinds and node.name not in _COMPARING:
                raise InputError(f"symbols can only be equal or different, so {node.name} cannot take them")
            if len(kinds) > 1:
                raise InputError(f"{node.name} cannot compare a symbol with an integer")
            return False
        value = self._model.domains[node.number].values[0] if isinstance(node, Var) else node
        return 0 <= value - _FIRST_CODE < len(self.codes)

    def integral(self, node: Node) -> Node:
        if self.is_symbolic(node):
            raise InputError("an integer is needed here, not a symbol")
        return node


def restore(model: Model, names: Mapping[int, str]) -> None:
    """Tables hold positions, so they stay true when a domain's codes become names."""
    if not names:
        return
    named = {
        domain: Domain(tuple([names[code] for code in domain.values]))
        for domain in set(model.domains)
        if all(code in names for code in domain.values)
    }
    codes = {word: code for code, word in names.items()}
    tables: dict[Hashable, tuple[Rows, bool]] = {}
    for position, c in enumerate(model.constraints):
        domains = [model.domains[x] for x in c.scope]
        if not isinstance(c, Predicate | Linear) or named.keys().isdisjoint(domains):
            continue
        if math.prod(domain.size for domain in domains) > LISTABLE:
            function = _OverCodes(c.holds if isinstance(c, Linear) else c.function, codes)
            model.constraints[position] = Predicate(c.scope, c.stated, function)
            continue
        if (key := (relation_of(c), *domains)) not in tables:
            rows, allowed = listed_rows(c, domains)
            tables[key] = model.share(rows), allowed
        model.constraints[position] = Table(c.scope, c.stated, *tables[key])
    model.domains[:] = [named.get(domain, domain) for domain in model.domains]


@dataclass(frozen=True, eq=False)
class _OverCodes:
    """A function of codes, called with symbols."""

    function: Callable[..., object]
    codes: Mapping[str, int]

    def __call__(self, *values: Any) -> object:
        return self.function(*[self.codes.get(a, a) for a in values])


def numbered(model: Model) -> tuple[Model, list[str]]:
    """A model from a file with each symbol replaced by its place among all of them, and those symbols."""
    symbolic = [domain for domain in set(model.domains) if domain.size and isinstance(domain.values[0], str)]
    symbols = sorted({word for domain in symbolic for word in domain.values})
    place = {word: i for i, word in enumerate(symbols)}
    coded = {domain: Domain(tuple([place[word] for word in domain.values])) for domain in symbolic}
    model = model.copy()
    model.domains = [coded.get(domain, domain) for domain in model.domains]
    return model, symbols
