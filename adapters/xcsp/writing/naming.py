"""XCSP3 ids for a model's variables, and their declarations."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Iterator, Sequence
from itertools import count
from typing import Any
from xml.sax.saxutils import quoteattr

from strongprop.model.indexed import Model

from .. import limits
from ..syntax.elements import HELPER_CLASS
from ..syntax.words import format_value_set
from .workarounds import ALPHABET

_NAME = re.compile(r"([A-Za-z][A-Za-z0-9_]*)((?:\[(?:0|[1-9][0-9]{0,5})\]){0,32})")
_CONSTRAINT_ID = re.compile(r"(?![a-z]{1,2}_\d)[A-Za-z][A-Za-z0-9_]*")  # ACE makes up ids such as c_0
_NOT_IN_XML = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_KEYWORDS = frozenset(
    re.findall(
        r"\w+",
        """abs acos add and asin atan card convex cos cosh diff dist div djoint E eq exp false fdiv fmod ge
        gt hull if iff imp in inter le ln log lt max min mod mul ne neg not notin nroot or others PI pow
        sdiff set sin sinh sqr sqrt sub subseq subset supseq supset tan tanh true union xor""",
    )
)

# Each variable of one declaration, with its indices. A plain variable has none.
_Cells = dict[int, tuple[int, ...]]


class Naming:
    """A name that XCSP3 allows is kept, and any other gets an id that resembles it."""

    def __init__(self, model: Model) -> None:
        self._model = model
        families = _families(model)
        self._taken = set(families) | _KEYWORDS
        self._next_suffix: dict[str, Iterator[int]] = {}
        kept = {x: identifier for identifier, cells in families.items() for x in cells}
        self._declarations: dict[str, _Cells] = {}
        self.ids: list[str] = []
        for x, name in enumerate(model.names):
            identifier = kept.get(x) or self._fresh(name)
            self._declarations[identifier] = families.get(identifier) or {x: ()}
            self.ids.append(str(name) if x in kept else identifier)
            if name is ALPHABET:
                self._declarations = {identifier: self._declarations[identifier]} | self._declarations

    def declarations(self, values: Sequence[Sequence[Any]]) -> Iterator[str]:
        """The lines inside <variables>, given the values of each variable."""
        texts = {id(domain): "" for domain in values}
        for identifier, cells in self._declarations.items():
            by_domain: dict[str, list[str]] = {}
            for x in cells:
                key = id(values[x])
                texts[key] = texts[key] or format_value_set(values[x])
                by_domain.setdefault(texts[key], []).append(self.ids[x])
            first = next(iter(cells))
            attributes = f'id="{identifier}"'
            if first in self._model.auxiliary:
                attributes += f' class="{HELPER_CLASS}"'
            if isinstance(values[first][0], str):
                attributes += ' type="symbolic"'
            shape = _shape(cells)
            tag = "array" if shape else "var"
            if shape:
                attributes += ' size="' + "".join(f"[{size}]" for size in shape) + '"'
            if len(by_domain) == 1 and len(cells) == math.prod(shape):
                yield f"<{tag} {attributes}> {texts[id(values[first])]} </{tag}>"
                continue
            yield f"<array {attributes}>"
            for text, names in by_domain.items():
                yield f'  <domain for="{" ".join(names)}"> {text} </domain>'
            yield "</array>"

    def named(self, element: str, name: Hashable) -> str:
        """A constraint's text with its name: as its id where XCSP3 allows that, and else as its note."""
        if name is None:
            return element
        text = _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", str(name))
        attribute = "id" if _CONSTRAINT_ID.fullmatch(text) and text not in self._taken else "note"
        self._taken.add(text)
        tag, rest = re.split(r"(?=[ >])", element, maxsplit=1)
        return f"{tag} {attribute}={quoteattr(text)}{rest}"

    def _fresh(self, name: Hashable) -> str:
        stem = re.sub(r"[^A-Za-z0-9]+", "_", str(name)).strip("_")[:60]
        identifier = stem = stem if stem[:1].isalpha() else f"v{stem}"
        suffixes = self._next_suffix.setdefault(stem, count(1))
        while identifier in self._taken:
            identifier = f"{stem}_{next(suffixes)}"
        self._taken.add(identifier)
        return identifier


def _families(model: Model) -> dict[str, _Cells]:
    """The variables that keep their names, by id. Of `x`, `x[0]` and `x[0][1]`, only the first can."""
    families: dict[str, _Cells] = {}
    signatures: dict[str, tuple[int, bool, bool]] = {}
    for x, name in enumerate(model.names):
        parts = _NAME.fullmatch(str(name)) if isinstance(name, str) else None
        if parts and parts[0] == name and parts[1] not in _KEYWORDS:
            indices = tuple(map(int, re.findall(r"\d+", parts[2])))
            signature = len(indices), x in model.auxiliary, not model.domains[x].is_integral
            if signatures.setdefault(parts[1], signature) == signature:
                families.setdefault(parts[1], {})[x] = indices
    room = limits.VARIABLES.most
    for identifier, cells in list(families.items()):
        size = math.prod(_shape(cells))
        if size > room:
            del families[identifier]
        else:
            room -= size
    return families


def _shape(cells: _Cells) -> list[int]:
    return [max(indices) + 1 for indices in zip(*cells.values())]
