"""The sections of an XCSP3 instance: variables, constraints and the objective."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence

from strongprop.errors import InputError
from strongprop.expressions import Var, call

from .. import limits
from ..syntax.elements import HELPER_CLASS, XmlElement, excerpt, warn
from ..syntax.words import integer, words
from .builder import InstanceBuilder
from .constraints import read_constraint
from .declarations import Declarations
from .groups import Group, Slide
from .objectives import read_objectives

_TEMPLATED: dict[str, type[Group | Slide]] = {"group": Group, "slide": Slide}
_CHAINS = ("ordered", "allEqual", "instantiation", "channel")  # up to a constraint for each item


def read_instance(builder: InstanceBuilder, root: XmlElement) -> None:
    root.allow(("format", "type"))
    root.option("format", "XCSP3")
    root.option("type", "CSP", "COP")
    if not root.has("variables"):
        raise InputError("<instance> needs a <variables>")
    for section in root.entries():
        builder.line = section.line
        section.allow(("combination",) if section.tag == "objectives" else ())
        match section.tag:
            case "variables":
                _read_variables(builder, section)
            case "constraints":
                _read_constraints(builder, section)
            case "objectives":
                read_objectives(builder, section)
            case "annotations":
                warn(section.line, "<annotations> only advise on search, and are not followed")
            case _:
                raise InputError(f"<{section.tag}> is not supported")


def _read_variables(builder: InstanceBuilder, section: XmlElement) -> None:
    variables = builder.variables
    originals: dict[str, XmlElement] = {}
    declared: dict[str, XmlElement] = {}  # the element that holds each one's values
    for element in section.entries():
        builder.line = element.line
        if element.tag not in ("var", "array"):
            raise InputError(f"<{element.tag}> is not supported here, in <variables>")
        element.allow(("type", "as", "size", "startIndex") if element.tag == "array" else ("type", "as"))
        name = element.attribute("id")
        if not re.fullmatch(r"[^\W\d][\w.-]*", name):
            raise InputError(f"{excerpt(name)} is not a valid id")
        if name in declared:
            raise InputError(f"{name} is declared twice")
        content = element
        if "as" in element.attributes:
            if element.attribute("as") not in declared or element.entries():
                raise InputError(f"{name} must be empty, and its as= must name an earlier declaration")
            content = declared[element.attribute("as")]
            for attribute in ("type", "size", "startIndex"):
                if attribute in originals[element.attribute("as")].attributes:
                    element.attributes.setdefault(
                        attribute, originals[element.attribute("as")].attribute(attribute)
                    )
        declared[name], originals[name] = content, element
        symbolic = element.option("type", "integer", "symbolic") == "symbolic"
        auxiliary = element.attributes.get("class") == HELPER_CLASS
        if element.tag == "var":
            content.finish()
            variables.declare(name, variables.domain(content.text, symbolic), auxiliary)
        else:
            for cell, values in _array_domains(variables, element, content, symbolic).items():
                if values:
                    variables.declare(cell, values, auxiliary)
        while variables.gaps:
            x, runs = variables.gaps.popitem()
            builder.require(call("or", *[call("le", run[0], Var(x), run[-1]) for run in runs]))
            builder.record("domain")


def _array_domains(
    variables: Declarations, array: XmlElement, content: XmlElement, symbolic: bool
) -> dict[str, Sequence[int]]:
    """The values of each cell. A cell that no <domain> covers has none, and is not a variable."""
    start = integer(array.attributes.get("startIndex", "0").strip())
    name, size = array.attribute("id"), "".join(words(array.attribute("size")))
    if not re.fullmatch(r"(\[0*[1-9]\d*\])+", size):
        raise InputError(f"the size of {name} must read like [3][4], not {excerpt(size)}")
    limits.NESTING.check(size.count("["))
    variables.shapes[name] = tuple(range(start, start + integer(n)) for n in size[1:-1].split("]["))
    variables.cell_count += math.prod(map(len, variables.shapes[name]))
    limits.VARIABLES.check(variables.cell_count)
    cells = variables.cells(name + "[]" * size.count("["))
    if not content.children:
        return dict.fromkeys(cells, variables.domain(content.text, symbolic))
    domains: dict[str, Sequence[int]] = dict.fromkeys(cells, ())
    for child in content.children:
        if child.tag != "domain":
            raise InputError(f"<{child.tag}> is not supported here, in <array>")
        child.allow(("for",))
        child.finish()
        values = variables.domain(child.text, symbolic)
        for word in words(child.attribute("for")):
            if word == "others":
                covered = [cell for cell in cells if not domains[cell]]
            elif word.startswith(content.attribute("id") + "["):
                word = name + word[word.index("[") :]
                covered = [word] if word in domains else variables.cells(word)
            else:
                raise InputError(f"{excerpt(word)} is not a cell of {name}")
            for cell in covered:
                if domains[cell]:
                    raise InputError(f"{cell} is given two domains")
                domains[cell] = values
    return domains


def _read_constraints(builder: InstanceBuilder, section: XmlElement) -> None:
    """What a few bytes can stand for is counted first, so that a refusal comes before the work."""
    elements, cells, constraints = list(_outside_blocks(builder, section)), 0, 0
    for element in builder.timed(elements):
        builder.line = element.line
        limits.SLICED_CELLS.check(cells := cells + (sliced := _sliced_cells(builder.variables, element)))
        template = element.children[0] if element.tag == "group" and element.children else element
        builder.expect(constraints := constraints + sliced * (template.tag in _CHAINS))
    entries: list[XmlElement | Group | Slide] = []
    for element in elements:
        builder.line = element.line
        entries.append(
            entry := _TEMPLATED[element.tag](builder, element) if element.tag in _TEMPLATED else element
        )
        builder.expect(constraints := constraints + (0 if isinstance(entry, XmlElement) else entry.count))
    for entry in entries:
        builder.line = entry.line
        if isinstance(entry, XmlElement):
            read_constraint(builder, entry, entry.name)
        else:
            entry.post()


def _outside_blocks(builder: InstanceBuilder, block: XmlElement) -> Iterator[XmlElement]:
    for element in block.entries():
        if element.tag == "block":
            builder.line = element.line
            element.allow()
            yield from _outside_blocks(builder, element)
        else:
            yield element


def _sliced_cells(variables: Declarations, element: XmlElement) -> int:
    """A group's template is read once for each of its arguments."""
    copies = max(1, len(element.children) - 1) if element.tag == "group" else 1
    cells = variables.count_sliced(element.text)
    for child in element.children:
        if child.tag == "args":
            cells += variables.count_sliced(child.text)
        else:
            cells += copies * _sliced_cells(variables, child)
    return cells
