"""UVL, the Universal Variability Language: a tree of features, and constraints across it."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import combinations

from strongprop.errors import InputError, LimitError
from strongprop.limits import Clock
from strongprop.model.constraints import Objective
from strongprop.model.indexed import Model
from strongprop.reporting.text import shortened

from . import limits
from .logic import Clause, FormulaReader
from .params import READING
from .syntax import Line, Tokens, lines_of
from .text import at_line

_SECTIONS = ("namespace", "include", "imports", "features", "constraints")
_CARDINALITY = re.compile(r"\[\s*([0-9]{1,9})\s*(?:\.\.\s*([0-9]{1,9}|\*)\s*)?\]")
_SUM = re.compile(r"sum\s*\([^(),]*\)\s*(?:[<>]=?|==)\s*[-.0-9]+")
_NAMES_OF_A_COST = ("cost", "costs", "price", "prices")


@dataclass
class _FeatureGroup:
    """The features under one keyword. With the parent, from `least` to `most` of them are selected."""

    line: Line
    parent: int
    least: int = 0
    most: int | None = None
    children: list[int] = field(default_factory=list)


def parse(text: str, clock: Clock, cost: str | None) -> tuple[Model, int]:
    """The model, and the power of ten by which its objective is the total cost."""
    reader = _UvlReader(clock)
    reader.read(text)
    attribute = _default_cost(reader.attributes) if cost is None else cost
    if attribute is None:
        return reader.model, 0
    scope, amounts, decimals = reader.in_units(attribute)
    reader.model.objective = Objective(scope, amounts)
    return reader.model, decimals


def _default_cost(attributes: Mapping[str, object]) -> str | None:
    candidates = [name for name in attributes if name.lower() in _NAMES_OF_A_COST] or list(attributes)
    return candidates[0] if len(candidates) == 1 else None


class _UvlReader:
    """Builds a model line by line. Each constraint is named by its line, and by what it says."""

    def __init__(self, clock: Clock) -> None:
        self.model, self._clock = Model(), clock
        self.attributes: dict[str, dict[int, Decimal]] = defaultdict(dict)  # the numeric ones
        self._path: list[tuple[int, int | _FeatureGroup]] = []  # from the root down, each with its indent
        self._groups: list[_FeatureGroup] = []
        self._formulas: list[Line] = []  # they wait, since they may name a later feature
        self._literals: dict[str, int] = {}  # by their usual spelling
        self._number = 0  # of the line at hand

    def read(self, text: str) -> None:
        section, lines = "", list(lines_of(text, self._clock))
        try:
            for line in lines:
                self._begin(line)
                if not line.indent:
                    section = _section(line.text)
                elif section == "features":
                    self._read_tree(line)
                elif section == "constraints":
                    self._formulas.append(line)
                elif section == "imports":
                    raise InputError(f"imports are not supported: {shortened(line.text)}")
                elif section != "include":
                    raise InputError("this line is indented, but is not under `features` or `constraints`")
            for group in self._groups:
                self._begin(group.line)
                self._post_group(group)
            for line in self._formulas:
                self._begin(line)
                self._post_formula(line.text)
        except (InputError, LimitError) as error:
            raise at_line(self._number, error) from None
        except RecursionError:
            raise at_line(self._number, LimitError("the formula is nested too deeply")) from None
        if not self.model.names:
            raise InputError("there is no feature")

    def in_units(self, attribute: str) -> tuple[tuple[int, ...], tuple[int, ...], int]:
        """The features that have an attribute, their amounts as integers, and the decimal places in those."""
        if attribute not in self.attributes:
            known = ", ".join(self.attributes) or "none"
            raise InputError(f"no feature has a number as its {attribute!r}; the numeric attributes: {known}")
        amounts = self.attributes[attribute]
        # Further places are mostly the noise of a binary fraction.
        rounded = [Decimal(f"{amount:.{limits.DECIMALS}f}") for amount in amounts.values()]
        decimals = max(len(f"{amount:f}".partition(".")[2].rstrip("0")) for amount in rounded)
        units = tuple(int(amount.scaleb(decimals)) for amount in rounded)
        limits.DIGITS.check(len(str(max(map(abs, units)))))
        return tuple(amounts), units, decimals

    def _begin(self, line: Line) -> None:
        self._clock.check()
        self._number = line.number

    # The tree, whose levels are features and groups in turn

    def _read_tree(self, line: Line) -> None:
        sibling = line.indent
        while self._path and self._path[-1][0] >= line.indent:
            sibling = self._path.pop()[0]
        if sibling != line.indent:
            raise InputError("the indentation matches none of the lines above")
        above = self._path[-1][1] if self._path else None
        if isinstance(above, int):
            self._groups.append(group := _group(line, above))
            self._path.append((line.indent, group))
            return
        name = self.model.names[x := self._read_feature(line)]
        self._path.append((line.indent, x))
        if above is None:
            if x > 0:
                raise InputError(f"{name!r} is a second root, beside {self.model.names[0]!r}")
            self._post([[x]], f"{name} is the root")
            return
        above.children.append(x)
        parent = self.model.names[above.parent]
        self._post([[~x, above.parent]], f"{name} is a part of {parent}")
        if above.line.text == "mandatory":
            self._post([[~above.parent, x]], f"{name} is mandatory in {parent}")

    def _read_feature(self, line: Line) -> int:
        tokens = Tokens(line.text)
        spelling, name = tokens.next, tokens.name()
        if spelling in ("Boolean", "Integer", "Real", "String") and tokens.next not in ("", "{"):
            kind, spelling, name = spelling, tokens.next, tokens.name()
            if kind != "Boolean":
                raise InputError(f"{name!r} is of the type {kind}, and only Boolean features are supported")
        if tokens.next == "cardinality":
            raise InputError(f"the feature cardinality of {name!r} is not supported")
        if tokens.skip("."):
            raise InputError(f"{name}.{tokens.next} refers to an import, which is not supported")
        if name in self.model.index:
            raise InputError(f"a second feature is named {name!r}")
        x = self.model.add_variable(name, (False, True))
        limits.FEATURES.check(x + 1)
        self._literals[spelling], self._literals[f"!{spelling}"] = x, ~x
        if tokens.skip("{"):
            while not tokens.skip("}"):
                self._read_attribute(x, tokens, line)
                if tokens.next != "}":
                    tokens.expect(",")
        tokens.expect("")
        return x

    def _read_attribute(self, x: int, tokens: Tokens, line: Line) -> None:
        if tokens.skip("constraint"):
            self._formulas.append(line._replace(text=" ".join(tokens.until_separator())))
        elif tokens.skip("constraints"):
            tokens.expect("[")
            while not tokens.skip("]"):
                self._formulas.append(line._replace(text=" ".join(tokens.until_separator())))
                if tokens.next != "]":
                    tokens.expect(",")
        else:
            key, amount = tokens.name(), tokens.number()
            if amount is None:
                tokens.until_separator()
            else:
                self.attributes[key][x] = amount

    # The constraints

    def _post(self, clauses: list[Clause], meaning: str) -> None:
        first = len(self.model.constraints)
        self.model.add_clauses(clauses)
        self._name_from(first, meaning)

    def _name_from(self, first: int, meaning: str) -> None:
        name = f"line {self._number}: {meaning}"
        for position in range(first, len(self.model.constraints)):
            self.model.constraint_names[position] = name
        limits.CONSTRAINTS.check(len(self.model.constraints))

    def _post_group(self, group: _FeatureGroup) -> None:
        model, children, first = self.model, group.children, len(self.model.constraints)
        if not children:
            raise InputError(f"the group `{group.line.text}` has no feature")
        ones = [1] * len(children)
        if group.least == 1:
            model.add_clauses([[~group.parent, *children]])
        elif group.least > 1:
            model.add_linear((*children, group.parent), [*ones, -group.least], 0, None)
        if group.most == 1 and len(children) <= READING.most_pairwise:
            model.add_clauses([~x, ~y] for x, y in combinations(children, 2))
        elif group.most is not None and group.most < len(children):
            model.add_linear(tuple(children), ones, None, group.most)
        if group.most is None:
            amount = f"at least {group.least}"
        else:
            amount = (
                f"exactly {group.most}" if group.least == group.most else f"{group.least} to {group.most}"
            )
        members = shortened(", ".join(str(model.names[x]) for x in children))
        self._name_from(first, f"{model.names[group.parent]} has {amount} of {members}")

    def _post_formula(self, text: str) -> None:
        if _SUM.fullmatch(text):
            self._post_sum(text)
            return
        try:  # most lines are one clause, for which this is ten times as quick
            clauses = [[self._literals[word] for word in text.split(" | ")]]
        except KeyError:
            clauses = FormulaReader(self.model, Tokens(text)).clauses()
        self._post(clauses, text)

    def _post_sum(self, text: str) -> None:
        """A bound on the sum of an attribute over the selected features."""
        tokens = Tokens(text.removeprefix("sum"))
        tokens.expect("(")
        scope, amounts, decimals = self.in_units(tokens.name())
        tokens.expect(")")
        relation = tokens.take()
        if (number := tokens.number()) is None:
            raise tokens.unexpected("a number")
        tokens.expect("")
        bound = number.scaleb(decimals)
        lower = {">": math.floor(bound) + 1, ">=": math.ceil(bound), "==": math.ceil(bound)}.get(relation)
        upper = {"<": math.ceil(bound) - 1, "<=": math.floor(bound), "==": math.floor(bound)}.get(relation)
        self.model.add_linear(scope, amounts, lower, upper)
        self._name_from(len(self.model.constraints) - 1, text)


def _section(text: str) -> str:
    if text not in _SECTIONS and text.split()[0] != "namespace":
        raise InputError(f"expected one of {', '.join(_SECTIONS)}, or an indent, not {shortened(text)!r}")
    return text


def _group(line: Line, parent: int) -> _FeatureGroup:
    if line.text in ("mandatory", "optional"):
        return _FeatureGroup(line, parent)
    if line.text in ("or", "alternative"):
        return _FeatureGroup(line, parent, 1, None if line.text == "or" else 1)
    if not (found := _CARDINALITY.fullmatch(line.text)):
        raise InputError(
            f"expected mandatory, optional, or, alternative or [n..m] here, not {shortened(line.text)!r}"
        )
    least, most = int(found[1]), None if found[2] == "*" else int(found[2] or found[1])
    if most is not None and most < least:
        raise InputError(f"the cardinality {line.text} is empty")
    return _FeatureGroup(line, parent, least, most)
