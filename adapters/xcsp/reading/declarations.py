"""The declared variables, and the lists that refer to them such as `x[2..4][] y 0x3`."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import product

from strongprop.errors import InputError
from strongprop.expressions import Node, Var
from strongprop.limits import Clock
from strongprop.model.constraints import Scope
from strongprop.model.encoding import ANY_INTEGER
from strongprop.model.indexed import Model

from .. import limits
from ..params import XCSP
from ..symbols import SYMBOL, Symbols
from ..syntax.elements import excerpt
from ..syntax.expressions import constant, parse_expression
from ..syntax.words import integer, interval, is_numeric, tuples_of_words, value_runs, value_set, words

_SLICE = re.compile(r"\[\s*\]|\.\.")


class Declarations:
    """The variables and arrays by name. It remembers what it has read, since a group repeats it."""

    def __init__(self, model: Model, clock: Clock) -> None:
        self.model = model
        self._clock = clock
        self.symbols = Symbols(model)
        self.index: dict[str, int] = {}
        self.shapes: dict[str, tuple[range, ...]] = {}
        self.wide: set[int] = set()  # those with too many values to list
        self.gaps: dict[int, list[range]] = {}  # for a wide one that has gaps, the runs of its values
        self._runs: dict[int, list[range]] = {}  # the same, by the identity of the range around them
        self._lists: dict[str, Sequence[Node]] = {}
        self._matrices: dict[str, list[Sequence[Node]]] = {}
        self._slices: dict[str, tuple[str, list[range]]] = {}
        self._terms: dict[str, Node] = {}
        self.cell_count = 0  # in all arrays, with or without a variable
        self._domains: dict[str, Sequence[int]] = {}
        self._listed_values = self._parsed_values = 0

    def domain(self, text: str, symbolic: bool = False) -> Sequence[int]:
        self._clock.check()
        if symbolic:
            return self.symbols.domain(text)
        if text not in self._domains and sum(map(len, runs := value_runs(text))) > limits.DOMAIN.most:
            hull = self._domains[text] = range(runs[0].start, runs[-1].stop)
            self._runs[id(hull)] = runs
        elif text not in self._domains:
            values = self._domains[text] = value_set(text)
            if not values:
                raise InputError("a domain is empty")
            if not isinstance(values, range):
                self._parsed_values += len(values)
                limits.LISTED_VALUES.check(self._parsed_values)
        return self._domains[text]

    def declare(self, name: str, values: Sequence[int], auxiliary: bool = False) -> int:
        """Add a variable, whose values must be in increasing order."""
        if name in self.index or name in self.shapes:
            raise InputError(f"{name} is declared twice")
        limits.VARIABLES.check(len(self.index) + 1)
        if not len(self.index) % XCSP.stride:
            self._clock.check()
        if not isinstance(values, range):
            self._listed_values += len(values)
            limits.LISTED_VALUES.check(self._listed_values)
        x = self.index[name] = self.model.add_variable(name, values, auxiliary)
        if runs := self._runs.get(id(values)):
            self.wide.add(x)
            if len(runs) > 1:
                self.gaps[x] = runs
        return x

    def finish(self) -> None:
        """From now on it serves the writer, whatever the time."""
        self._clock, self._terms, self._lists, self._matrices = Clock(), {}, {}, {}

    def cells(self, word: str) -> list[str]:
        """The names that a slice of an array covers, with or without a variable."""
        self._clock.check()
        array, spans = self._slice(word)
        suffixes = [[f"[{i}]" for i in span] for span in spans]
        return list(map("".join, product([array], *suffixes)))

    def count_sliced(self, text: str) -> int:
        """The cells that a text's slices cover, without naming them. A bad slice is left to its reader."""
        count = 0
        if "[" in text and _SLICE.search(text):
            for word in words(text):
                with suppress(InputError):
                    count += math.prod(map(len, self._slice(word)[1]))
        return count

    def expand(self, text: str) -> list[str]:
        """One word for each item of a list."""
        if all(map(self.index.__contains__, items := text.split())):
            limits.ITEMS.check(len(items))
            return items
        items = []
        for word in words(text):
            if word in self.index or "(" in word:
                items.append(word)
            elif "[" in word:
                declared = list(filter(self.index.__contains__, self.cells(word)))
                items += declared if "[]" in word or ".." in word else declared or [word]
            elif (is_numeric(word) or word[0] == "*") and "x" in word:
                value, _, times = word.partition("x")
                if integer(times) < 1:
                    raise InputError(f"{word} repeats a value less than once")
                limits.ITEMS.check(integer(times))
                items += [value] * integer(times)
            else:
                items.append(word)
            limits.ITEMS.check(len(items))
        return items

    def scope(self, text: str) -> Scope:
        try:
            return tuple(map(self.index.__getitem__, text.split()))
        except KeyError:
            return self.indices(self.expand(text))

    def indices(self, names: Sequence[str]) -> Scope:
        try:
            return tuple(map(self.index.__getitem__, names))
        except KeyError as error:
            raise InputError(f"unknown variable {excerpt(error.args[0])}") from None

    def term(self, text: str) -> Node:
        """A variable, an integer or an expression."""
        if (node := self._terms.get(text)) is None:
            if text in self.index:
                node = Var(self.index[text])
            else:
                self._clock.check()
                self.symbols.is_symbolic(node := parse_expression(text, self._leaf))
            if len(text) < XCSP.long_text:
                self._terms[text] = node
        return node

    def items(self, text: str) -> list[str]:
        """As `expand`, where a range such as `1..3` stands for its values too."""
        items = self.expand(text)
        if ".." not in text:
            return items
        listed: list[str] = []
        for word in items:
            if is_numeric(word) and ".." in word:
                limits.ITEMS.check(len(listed) + len(interval(word)))
                listed += map(str, interval(word))
            else:
                listed.append(word)
        return listed

    def terms(self, text: str) -> Sequence[Node]:
        """A group's template may hold a long list, which its members then share."""
        if (terms := self._lists.get(text)) is None:
            terms = list(map(self.term, self.items(text)))
            if len(text) > XCSP.long_text or len(terms) > len(text):
                self._lists[text] = terms
        return terms

    def constant(self, word: str) -> int:
        return self.symbols.codes[word] if word in self.symbols.codes else constant(word)

    def cell_value(self, word: str, symbolic: bool) -> int:
        """A value in a table, which need not be in any domain."""
        if word == "*":
            return ANY_INTEGER
        if symbolic and word not in self.symbols.codes and not SYMBOL.fullmatch(word):
            raise InputError(f"expected a symbol, not {excerpt(word)}")
        return self.symbols.code(word) if symbolic else integer(word)

    def matrix(self, text: str) -> list[Sequence[Node]]:
        if text not in self._matrices:
            self._matrices[text] = [list(map(self.term, row)) for row in self.matrix_words(text)]
        return self._matrices[text]

    def matrix_words(self, text: str) -> list[list[str]]:
        """Read `(a,b)(c,d)`, or a slice of an array that has two free dimensions."""
        if text.lstrip().startswith("("):
            return tuples_of_words(text, self._clock, self.items)
        word = "".join(text.split())
        selectors = word.partition("[")[2][:-1].split("][")
        widths = [len(span) for span, s in zip(self._slice(word)[1], selectors) if not s or ".." in s]
        if len(widths) != 2:
            raise InputError(f"{excerpt(word)} is not a matrix")
        names = self.cells(word)
        return [names[start : start + widths[1]] for start in range(0, math.prod(widths), widths[1])]

    def _leaf(self, word: str) -> Node:
        if (node := self._terms.get(word)) is None:
            node = self._terms[word] = Var(self.index[word]) if word in self.index else self.constant(word)
        return node

    def _slice(self, word: str) -> tuple[str, list[range]]:
        if word not in self._slices:
            self._slices[word] = self._parse_slice(word)
        return self._slices[word]

    def _parse_slice(self, word: str) -> tuple[str, list[range]]:
        array, _, rest = word.partition("[")
        if array not in self.shapes or not rest.endswith("]"):
            raise InputError(f"unknown variable {excerpt(word)}")
        shape, selectors = self.shapes[array], rest[:-1].split("][")
        spans = [interval(selector) if selector else whole for selector, whole in zip(selectors, shape)]
        if len(selectors) != len(shape) or any(s[0] not in w or s[-1] not in w for s, w in zip(spans, shape)):
            raise InputError(f"{excerpt(word)} is outside {array}{''.join(f'[{len(w)}]' for w in shape)}")
        return array, spans
