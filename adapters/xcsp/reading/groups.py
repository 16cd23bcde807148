"""Groups and slides: one constraint template, filled in with many lists of arguments."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from strongprop.errors import InputError

from .. import limits
from ..syntax.elements import XmlElement
from ..syntax.words import integer
from .builder import InstanceBuilder
from .constraints import check_kind, read_constraint
from .constraints.generic import function_text
from .constraints.tables import is_hybrid, post_tables
from .expression_template import ExpressionTemplate

_PARAMETER = re.compile(r"%(\d{1,9}|\.\.\.)")
_BROKEN_PARAMETER = re.compile(r"%(?!\d|\.\.\.)|%\d+\s+\d+\s*[,)]")  # spaces in an expression are dropped

# The constraint's name, if it has one, and a word for each argument.
Member = tuple[str | None, list[str]]


class Group:
    """A template, and a row of arguments for each constraint."""

    def __init__(self, builder: InstanceBuilder, group: XmlElement) -> None:
        group.allow()
        self._builder, self._name, self.line = builder, group.attributes.get("id"), group.line
        self._rows = group.take_all("args")
        self._template = _ConstraintTemplate(builder, group)
        self.count = len(self._rows)

    def post(self) -> None:
        plain = not any("(" in row.text for row in self._rows)
        self._template.post(self._members(), plain)

    def _members(self) -> Iterator[Member]:
        builder, name = self._builder, self._name
        simple = set[str]()  # words that stand for themselves
        for i, row in enumerate(self._rows):
            builder.line = row.line
            arguments = row.text.split()
            if not simple.issuperset(arguments):
                index = builder.variables.index
                if not all(word in index or word.isdigit() for word in arguments):
                    arguments = builder.variables.expand(row.text)
                simple.update(arguments)
            yield row.name or (name and f"{name}[{i}]"), arguments


class Slide:
    """It follows its first list, and the others wrap around."""

    def __init__(self, builder: InstanceBuilder, slide: XmlElement) -> None:
        slide.allow(("circular",))
        lists = slide.take_all("list", "offset", "collect")
        if not lists:
            raise InputError("<slide> needs a <list>")
        self._builder, self._name, self.line = builder, slide.attributes.get("id"), slide.line
        self._template = _ConstraintTemplate(builder, slide)
        self._tracks = [_SlideList(builder, element) for element in lists]
        if len(lists) == 1 and not (self._template.open_ended and "collect" in lists[0].attributes):
            if self._template.open_ended or not self._template.arity:
                raise InputError("a slide's template needs parameters such as %0, or %... and a collect")
            self._tracks[0].width = self._template.arity
        limits.ITEMS.check(sum(track.width for track in self._tracks))
        self._plain = not any("(" in element.text for element in lists)
        circular = slide.option("circular", "false", "true") == "true"
        self.count = self._tracks[0].window_count(circular)

    def post(self) -> None:
        self._template.post(map(self._member, range(self.count)), self._plain)

    def _member(self, i: int) -> Member:
        words = [word for track in self._tracks for word in track.window(i)]
        return self._name and f"{self._name}[{i}]", words


class _SlideList:
    """One list of a slide."""

    def __init__(self, builder: InstanceBuilder, element: XmlElement) -> None:
        self.items = builder.variables.expand(element.text)
        self.step = integer(element.attributes.get("offset", "1").strip())
        self.width = integer(element.attributes.get("collect", "1").strip())
        if not self.items:
            raise InputError("<list> is empty")
        if min(self.step, self.width) < 1:
            raise InputError("a slide's offset and collect must be at least 1")

    def window_count(self, circular: bool) -> int:
        return len(range(0, len(self.items) - (0 if circular else self.width - 1), self.step))

    def window(self, i: int) -> list[str]:
        return [self.items[(i * self.step + j) % len(self.items)] for j in range(self.width)]


class _ConstraintTemplate:
    """The template. `%2` is the third argument, and `%...` is all those past the last numbered one."""

    def __init__(self, builder: InstanceBuilder, parent: XmlElement) -> None:
        if len(parent.entries()) != 1:
            tags = " ".join(f"<{child.tag}>" for child in parent.children[:3]) or "none"
            raise InputError(f"<{parent.tag}> needs one constraint as its template, and has {tags}")
        self._builder = builder
        self._element = parent.children[0]
        builder.line = self._element.line
        check_kind(self._element)
        self.tag = self._element.tag
        texts = list(_texts(self._element))
        found = {parameter for text in texts if "%" in text for parameter in _PARAMETER.findall(text)}
        if any(_BROKEN_PARAMETER.search(text) for text in texts):
            raise InputError("a parameter must read like %0 or %...")
        if sum("%..." in child.text for child in self._element.children) > 1:
            raise InputError("%... in several children of a template is not supported")
        self.open_ended = "..." in found
        self.arity = max(map(int, found - {"..."}), default=-1) + 1

    def post(self, members: Iterable[Member], plain: bool) -> None:
        """Post every member. `plain` says that no argument is an expression."""
        is_usual = not self._element.is_reified and not self._builder.variables.wide
        if self.tag == "extension" and is_usual and not is_hybrid(self._element):
            self._post_tables(members)
        elif self.tag == "intension" and is_usual and plain and not self.open_ended:
            self._post_formulas(members)
        else:
            for name, arguments in members:
                read_constraint(self._builder, self._member(arguments), name)

    def _member(self, arguments: list[str]) -> XmlElement:
        self._check(arguments)
        return self._filled(self._element, arguments)

    def _post_tables(self, members: Iterable[Member]) -> None:
        builder, text = self._builder, self._element.take("list").text
        in_order = _passes_arguments_on(text.split())
        scopes = []
        for name, arguments in members:
            if len(arguments) != self.arity:
                self._check(arguments)
            if in_order:
                scopes.append(builder.variables.indices(arguments))
            else:
                scopes.append(builder.variables.scope(self._fill(text, arguments)))
            if len(scopes[-1]) != len(scopes[0]):
                raise InputError(f"{len(scopes[-1])} variables for a table of arity {len(scopes[0])}")
            builder.record_table(name)
        builder.line = self._element.line
        if scopes:
            post_tables(builder, self._element, scopes)
            self._element.finish()

    def _post_formulas(self, members: Iterable[Member]) -> None:
        template = ExpressionTemplate(self._builder, function_text(self._element))
        self._element.finish()
        # The template's own variables are read as further arguments.
        own = [name for name in template.parameters if not _PARAMETER.fullmatch(name)]
        places = [
            self.arity + own.index(name) if name in own else int(name[1:]) for name in template.parameters
        ]
        for name, arguments in members:
            if len(arguments) != self.arity:
                self._check(arguments)
            arguments += own
            template.post([arguments[place] for place in places])
            self._builder.record("intension", name)

    def _check(self, arguments: list[str]) -> None:
        if len(arguments) < self.arity or (len(arguments) > self.arity and not self.open_ended):
            raise InputError(f"the template takes {self.arity} arguments, not {len(arguments)}")

    def _filled(self, element: XmlElement, arguments: list[str]) -> XmlElement:
        attributes = element.attributes
        if element.is_reified:
            attributes = {name: self._fill(value, arguments) for name, value in attributes.items()}
        copy = XmlElement(element.tag, attributes, element.line)
        copy.text = self._fill(element.text, arguments)
        copy.children = [self._filled(child, arguments) for child in element.children]
        return copy

    def _fill(self, text: str, arguments: list[str]) -> str:
        def argument(parameter: re.Match[str]) -> str:
            if parameter[1] == "...":
                start = parameter.start()
                separator = "," if text.count("(", 0, start) > text.count(")", 0, start) else " "
                return separator.join(arguments[self.arity :])
            return arguments[int(parameter[1])]

        return _PARAMETER.sub(argument, text) if "%" in text else text


def _texts(element: XmlElement) -> Iterator[str]:
    yield element.text
    if element.is_reified:
        yield from (value for name, value in element.attributes.items() if name != "note")
    for child in element.children:
        yield from _texts(child)


def _passes_arguments_on(items: list[str]) -> bool:
    return items in (["%..."], [f"%{i}" for i in range(len(items))])
