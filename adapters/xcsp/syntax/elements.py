"""XML as a tree of elements that know their lines. Readers take it apart, and refuse what is left."""

from __future__ import annotations

import codecs
import unicodedata
from collections.abc import Collection
from xml.parsers import expat

from strongprop.errors import InputError, LimitError
from strongprop.limits import Clock

from .. import limits
from ..params import XCSP

# The attributes that can change what an instance means. Where a reader does not ask for one, it is refused.
_MEANINGFUL = frozenset(
    """as case circular closed collect combination covered defaultCost degree for hreifiedFrom hreifiedTo
    initialCost lb maximalCost offset order quantifier rank reifiedBy restriction semantics size startColIndex
    startIndex startRowIndex threshold type ub violable violationCost violationMeasure violationParameters
    weight zeroIgnored""".split()  # noqa: SIM905
)
# These name, describe or count things, and mean nothing where a reader does not ask for them.
_DESCRIPTIVE = frozenset(
    """arity class cost domain format id maxConstraintArity maxSatisfiableConstraints minViolatedConstraints
    name nbConstraints nbDomains nbPredicates nbRelations nbSolutions nbTuples nbValues nbVariables note
    reference scope solution unclean""".split()  # noqa: SIM905
)
_DEFINED = _MEANINGFUL | _DESCRIPTIVE

_FOLDED = frozenset(map(str.lower, _MEANINGFUL))
REIFYING = ("reifiedBy", "hreifiedFrom", "hreifiedTo")

# The class with which the writer marks variables that are no part of a solution.
HELPER_CLASS = "strongprop-helper"
# XCSP 2.1 puts an operator such as <eq/> among a constraint's parameters.
_MIXED_CONTENT = "parameters"
# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_ENCODING_BY_START = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (b"<\0",): "utf-16-le",
    (b"\0<",): "utf-16-be",
}


def _is_meaningful(name: str) -> bool:
    """In any case of letters, since whoever wrote `reifiedby` meant something by it."""
    return name.lower() in _FOLDED


class XmlElement:
    """Its methods remove the children that they return."""

    __slots__ = ("attributes", "children", "line", "tag", "text")

    def __init__(self, tag: str, attributes: dict[str, str], line: int) -> None:
        self.tag = tag
        self.attributes = attributes
        self.line = line
        self.text = ""
        self.children: list[XmlElement] = []

    def attribute(self, name: str) -> str:
        if name not in self.attributes:
            raise InputError(f"<{self.tag}> needs the attribute {name}")
        return self.attributes[name].strip()

    def option(self, name: str, *choices: str) -> str:
        """An attribute that has one of a few values, the first by default."""
        value = self.attributes.get(name, choices[0]).strip()
        if value not in choices:
            raise InputError(f'<{self.tag} {name}="{value}"> is not supported')
        return value

    def allow(self, attributes: Collection[str] = ()) -> None:
        """Refuse any other attribute that could carry a meaning."""
        for name, value in self.attributes.items():
            # Whatever needs the positions in a list asks for their start.
            if name not in attributes and _is_meaningful(name) and (self.tag, name) != ("list", "startIndex"):
                raise InputError(f'<{self.tag} {name}="{value}"> is not supported')

    def copy(self) -> XmlElement:
        other = XmlElement(self.tag, self.attributes, self.line)
        other.text, other.children = self.text, [child.copy() for child in self.children]
        return other

    @property
    def is_tuples(self) -> bool:
        return self.text.lstrip().startswith("(")

    @property
    def is_reified(self) -> bool:
        return not self.attributes.keys().isdisjoint(REIFYING)

    @property
    def name(self) -> str | None:
        """Of the constraint that it stands for."""
        return self.attributes.get("id") or self.attributes.get("note") or None

    def has(self, tag: str) -> bool:
        return any(child.tag == tag for child in self.children)

    def take(self, tag: str, *attributes: str) -> XmlElement:
        """Remove the first child of this tag, which holds only text and at most these attributes."""
        for i, child in enumerate(self.children):
            if child.tag == tag:
                child.allow(attributes)
                child.finish()
                return self.children.pop(i)
        raise InputError(f"<{self.tag}> needs a <{tag}>")

    def take_all(self, tag: str, *attributes: str) -> list[XmlElement]:
        taken = [child for child in self.children if child.tag == tag]
        self.children = [child for child in self.children if child.tag != tag]
        for child in taken:
            if child.attributes or child.children:
                child.allow(attributes)
                child.finish()
        return taken

    def imply(self, tag: str) -> None:
        """Put back the child that XCSP3's short forms leave out around the text."""
        if not self.children:
            self.children.append(XmlElement(tag, {}, self.line))
            self.children[0].text, self.text = self.text, ""

    def entries(self) -> list[XmlElement]:
        """The children of an element that must hold no text."""
        if self.text.strip():
            raise InputError(f"unexpected text {excerpt(self.text)} in <{self.tag}>")
        return self.children

    def finish(self) -> None:
        """Refuse any child that was not taken."""
        if self.children:
            raise InputError(f"<{self.children[0].tag}> is not supported here, in <{self.tag}>")


def excerpt(text: str) -> str:
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:37] + "...")


def warn(line: int, message: str) -> None:
    import logging

    logging.getLogger("strongprop").warning("line %d: %s", line, message)


def parse_xml(data: bytes, source: str, clock: Clock) -> XmlElement:
    data = _as_utf8(data)
    content = data.lstrip()  # XML allows nothing before its declaration, but editors add blank lines
    skipped_lines = data.count(b"\n", 0, len(data) - len(content))
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text, parser.buffer_size = True, 2**18
    top = XmlElement("", {}, 0)
    path = [top]
    chunks: list[str] = []
    unusual: list[XmlElement] = []  # with an as=, or an attribute that XCSP does not define
    usual = _DEFINED - {"as"}

    def keep_mixed_text(element: XmlElement) -> None:
        text = "".join(chunks)
        if element.tag == _MIXED_CONTENT:
            element.text += text + " "
        elif text.strip():
            raise InputError(f"unexpected text {excerpt(text)} in <{element.tag}>")

    def start(tag: str, attributes: dict[str, str]) -> None:
        parent = path[-1]
        if chunks:
            if len(chunks) > 1 or not chunks[0].isspace():
                keep_mixed_text(parent)
            chunks.clear()
        if len(path) > limits.NESTING.most:
            limits.NESTING.check(len(path))
        element = XmlElement(tag, attributes, parser.CurrentLineNumber + skipped_lines)
        if attributes and not usual.issuperset(attributes):
            unusual.append(element)
        parent.children.append(element)
        path.append(element)

    def end(_tag: str) -> None:
        element = path.pop()
        if element.children:
            keep_mixed_text(element)
        else:
            element.text = "".join(chunks)
        chunks.clear()

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = chunks.append
    parser.EntityDeclHandler = parser.SkippedEntityHandler = _refuse_entity
    try:
        # Counting the starts of tags takes a hundredth of the time to parse them.
        limits.ELEMENTS.check(content.count(b"<") - content.count(b"</") - content.count(b"<!"))
        for offset in range(0, len(content), XCSP.xml_chunk):
            clock.check()
            parser.Parse(content[offset : offset + XCSP.xml_chunk], False)
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code) if content else "the file is empty"
        raise InputError(f"{source}, line {error.lineno + skipped_lines}: not valid XML: {cause}") from None
    except (InputError, LimitError) as error:
        raise located(error, source, parser.CurrentLineNumber + skipped_lines) from None
    _warn_of_foreign_attributes(unusual)
    # A declaration's as= is read with the variables, since it renames the cells of an array.
    if aliases := [each for each in unusual if "as" in each.attributes and each.tag not in ("var", "array")]:
        _fill_aliases(top, aliases, source)
    return top.children[0]


def _warn_of_foreign_attributes(elements: list[XmlElement]) -> None:
    first: dict[str, XmlElement] = {}
    for element in elements:
        for name in element.attributes:
            if name not in _DEFINED and not _is_meaningful(name) and not name.startswith(("xml", "xsi:")):
                first.setdefault(name, element)
    for name, element in first.items():
        warn(element.line, f"the attribute {name} of <{element.tag}> is no part of XCSP, and is ignored")


def _fill_aliases(top: XmlElement, aliases: list[XmlElement], source: str) -> None:
    """Give each the text of the element that its as= names."""
    by_id, pending, size = {}, [top], 0
    while pending:
        element = pending.pop()
        pending += element.children
        if "id" in element.attributes:
            by_id[element.attribute("id")] = element
    for alias in aliases:
        original = by_id.get(alias.attribute("as"))
        try:
            if original is None or original.children or "as" in original.attributes or alias.entries():
                raise InputError(f"<{alias.tag}> must be empty, and its as= must name an element with text")
            limits.ALIASED.check(size := size + len(original.text))
        except (InputError, LimitError) as error:
            raise located(error, source, alias.line) from None
        alias.text = original.text
        del alias.attributes["as"]


def located(error: InputError | LimitError, source: str, line: int) -> InputError | LimitError:
    return type(error)(f"{source}, line {line}: {error}")


def _refuse_entity(name: str, *_details: object) -> None:
    raise InputError(f"the XML entity {name!r} is not supported")


def _as_utf8(data: bytes) -> bytes:
    """Go by the bytes, since a file saved again keeps its old declaration. Latin-1 is the last resort."""
    encoding = next((name for starts, name in _ENCODING_BY_START.items() if data.startswith(starts)), None)
    if encoding is None and data.isascii():
        return data
    try:
        text = data.decode(encoding, "replace") if encoding else data.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    return unicodedata.normalize("NFC", text).encode()  # an accent or the stroke of ≠ may stand apart
