"""A constraint or an objective as the file has it, to be written back."""

from __future__ import annotations

import re
from collections.abc import Callable
from xml.sax.saxutils import escape, quoteattr

from ..syntax.elements import REIFYING, XmlElement
from ..syntax.words import words
from .declarations import Declarations

_NAME = re.compile(r"(?<![\w.-])[^\W\d][\w.-]*+(?:\[-?\d+\])*+(?!\()")
_WITHOUT_VARIABLES = frozenset({"transitions", "start", "final", "supports", "conflicts", "operator"})


class SourceText:
    """A copy of an element, with what it takes to read the names in it."""

    __slots__ = ("_element", "_variables")

    def __init__(self, element: XmlElement, variables: Declarations) -> None:
        """Readers take an element apart, so this comes first."""
        self._element, self._variables = element.copy(), variables

    def written(self, id_of: Callable[[str], str]) -> str:
        """With each variable under its new id. Slices are spelled out, since arrays may change shape."""

        def renamed(text: str) -> str:
            return _NAME.sub(
                lambda word: id_of(word[0]) if word[0] in self._variables.index else word[0], text
            )

        def spelled(element: XmlElement, parent: XmlElement | None) -> str:
            attributes = "".join(
                f" {name}={quoteattr(renamed(value) if name in REIFYING else value)}"
                for name, value in element.attributes.items()
                if name not in ("id", "note") and ":" not in name
            )
            if element.children:
                content = " ".join(spelled(child, element) for child in element.children)
            elif element.tag in _WITHOUT_VARIABLES:
                content = escape(" ".join(element.text.split()))
            else:
                content = escape(self._listed(element, parent, renamed))
            return f"<{element.tag}{attributes}> {content} </{element.tag}>"

        return spelled(self._element, None)

    def _listed(self, element: XmlElement, parent: XmlElement | None, renamed: Callable[[str], str]) -> str:
        text, variables = " ".join(words(element.text)), self._variables
        if element.tag in ("condition", "conditions"):
            return re.sub(r"(\(\w+,)(.+?\))(?= ?\(|$)", lambda parts: parts[1] + renamed(parts[2]), text)
        has_boxes = parent and parent.tag == "noOverlap" and any(c.is_tuples for c in parent.children)
        if text and (element.tag == "matrix" or element.is_tuples or has_boxes):
            return renamed("".join(f"({','.join(row)})" for row in variables.matrix_words(text)))
        return renamed(" ".join(variables.expand(text)))
