"""The problem under construction, and the place in the file that each part of it came from."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain
from typing import TypeVar

from strongprop.expressions import Call, Formula, Node, Survey, Var, abstract, call, substitute
from strongprop.expressions.global_constraints import Automaton, Target, Whole, post_whole
from strongprop.expressions.linear import inequality
from strongprop.expressions.safening import made_total
from strongprop.expressions.stated import Derived, Stated, Statement
from strongprop.expressions.tree import depth
from strongprop.limits import Clock
from strongprop.model.constraints import Scope
from strongprop.model.indexed import Model

from . import limits
from .spelling import Spelling
from .tuples import Integers
from .variables import Variables

_NAMES_IN_LABEL = 4
# The writer has its own forms of these, which take in what filtering has removed.
_PLAIN_KINDS = frozenset({"extension", "intension", "instantiation", "allDifferent", "sum"})
_Item = TypeVar("_Item")


@dataclass(slots=True)
class Origin:
    """One constraint of the file, and the positions of the network's constraints that it became."""

    kind: str
    identifier: str | None
    line: int
    positions: range
    _model: Model = field(repr=False, compare=False)
    _stated: range = field(repr=False, compare=False)  # its positions in that model

    @property
    def label(self) -> str:
        """The constraint's id, or else its kind and its first variables."""
        if self.identifier:
            return self.identifier
        model = self._model
        scope = dict.fromkeys(x for position in self._stated for x in model.constraints[position].scope)
        names = [str(model.names[x]) for x in scope if x not in model.auxiliary]
        if len(names) > _NAMES_IN_LABEL:
            names[_NAMES_IN_LABEL - 1 :] = ["..."]
        return f"{self.kind} on {', '.join(names)}" if names else self.kind


class Builder(Target):
    """As a target, it takes the decomposition of a constraint that is to be a part of an expression."""

    has_helpers = False

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.model = Model()
        self.stated = Stated(self.model)
        self.variables = Variables(self.model, clock)
        self.sources: list[tuple[str, str | None, int]] = []  # each statement's kind, id and line
        self.line = 1  # of the element being read, for messages
        self.automata: dict[Hashable, Automaton] = {}
        self._recorded = 0
        self._captured: list[Node] | None = None

    def domain(self, x: int) -> Sequence[int]:
        return self.model.domains[x].values

    def require(self, node: Node) -> None:
        if self._captured is not None:
            value, defined = made_total(node, self.range_of)
            self._captured += [value] if defined == 1 else [defined, value]
            limits.ITEMS.check(len(self._captured))
        elif linear := inequality(node):
            self.model.add_linear(*linear)
        else:
            self.post_formula(*abstract(node, Derived))

    def require_integral(self, node: Node) -> None:
        self.require(self.variables.symbols.integral(node))

    def post_formula(self, formula: Formula, scope: Scope) -> None:
        if self._captured is not None:
            self.require(substitute(formula.tree, lambda i: Var(scope[i])))
        elif linear := formula.linear:
            self.model.add_linear(tuple([scope[i] for i in linear.variables]), *linear[1:])
        else:
            if formula.has_power:  # refuse now a power that would be too large to compute
                Survey(formula.tree, lambda i: self.range_of(scope[i]))
            self.model.add_predicate(scope, formula)

    def post(self, whole: Whole) -> None:
        if self._captured is None:
            return post_whole(self.model, whole)
        limits.CONSTRAINTS.check(whole.pieces(self))
        whole.decompose(self)

    def name(self, node: Node) -> Node:
        limits.NESTING.check(depth(node))
        return node

    def post_tables(self, scopes: Sequence[Scope], cells: Integers, allowed: bool, wildcards: bool) -> None:
        self.clock.check()
        self.model.add_tables(
            self.timed(scopes, 1 + 100_000 // (100 + cells.size)), cells, allowed, wildcards
        )

    def defined(self, terms: Sequence[Node]) -> Sequence[Node]:
        """Require the terms to be defined, and give forms of them that always are."""
        if Call not in set(map(type, terms)):
            return terms
        pairs = [made_total(term, self.range_of) for term in terms]
        for _, defined in pairs:
            if defined != 1:
                self.require(defined)
        return [value for value, _ in pairs]

    @property
    def is_capturing(self) -> bool:
        return self._captured is not None

    @contextmanager
    def capturing(self, truths: list[Node]) -> Iterator[None]:
        """What is required meanwhile is not posted, but added to the list as one truth value."""
        outer, self._captured = self._captured, []
        yield
        truths.append(call("and", *self._captured or [1]))
        self._captured = outer

    def timed(self, items: Sequence[_Item], stride: int = 1) -> Iterable[_Item]:
        """The items, with a look at the clock before every `stride` of them."""

        def batch(start: int) -> Sequence[_Item]:
            self.clock.check()
            return items[start : start + stride]

        return (
            items if len(items) <= stride else chain.from_iterable(map(batch, range(0, len(items), stride)))
        )

    def record(self, kind: str, identifier: str | None, spelling: Spelling | None = None) -> None:
        """Credit the constraints added since the last record to the current line."""
        count = len(self.model.constraints)
        limits.CONSTRAINTS.check(count)
        self.clock.check()
        is_plain = kind in _PLAIN_KINDS and not (spelling and spelling.is_reified)
        self.stated.statements.append(Statement(range(self._recorded, count), spelling, is_plain))
        self.sources.append((kind, identifier, self.line))
        self._recorded = count

    def record_table(self, identifier: str | None) -> None:
        """Credit the next constraint to the current line: a table, to be posted with others like it."""
        position = self._recorded
        self._recorded += 1
        if not position % 256:
            self.clock.check()
        self.stated.statements.append(Statement(range(position, position + 1)))
        self.sources.append(("extension", identifier, self.line))

    def expect(self, count: int) -> None:
        """Check that there is room for so many more constraints."""
        limits.CONSTRAINTS.check(len(self.model.constraints) + count)
