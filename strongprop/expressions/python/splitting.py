"""Into which parts a formula or a function is split, and which functions are worth reading."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import takewhile
from typing import NamedTuple

from ...interrupts import raise_if_interrupt
from ...model.constraints import Scope
from ...model.domain import Domain
from ...params import FUNCTIONS
from ..formula import abstract
from ..tree import Call, Node, call
from .analysis import TermAnalysis, TermCache
from .arrays import vectorized
from .conjuncts import conjuncts
from .formula import PythonFormula
from .functions import Evaluation, FunctionReader, FunctionTree

Domains = tuple[Domain, ...]
Function = Callable[..., object]


class Conjunct(NamedTuple):
    """A formula over some places of a scope."""

    formula: PythonFormula
    places: Scope


class Split(NamedTuple):
    """What is posted in place of a formula or a function."""

    parts: Sequence[Conjunct] = ()
    predicate: Function | None = None  # if the function itself must be posted too


class Splitter:
    """Reads functions while that pays, and splits them so that no exception is hidden."""

    def __init__(self, cache: TermCache, steps: int) -> None:
        """The steps are for reading functions that a search might hardly call."""
        self._cache, self._reader = cache, FunctionReader()
        self._steps_left = max(steps, FUNCTIONS.least_steps)
        self._formulas: dict[PythonFormula, PythonFormula] = {}

    def shared(self, formula: PythonFormula) -> PythonFormula:
        return self._formulas.setdefault(formula, formula)

    def part(self, node: Node) -> Conjunct:
        formula, places = abstract(node, PythonFormula)
        assert isinstance(formula, PythonFormula)
        return Conjunct(self.shared(formula), places)

    def for_formula(self, formula: PythonFormula, domains: Domains) -> Split:
        analysis = TermAnalysis(domains, self._cache)
        nodes = list(conjuncts(formula.tree, analysis))
        if nodes != [formula.tree] and analysis.of(call("truth", formula.tree)):
            return Split(self._parts(nodes, analysis))
        return Split([Conjunct(formula, tuple(range(len(domains))))])

    def for_function(self, function: Function, places: Scope, domains: Domains, is_wide: bool) -> Split:
        """A narrow one stays in one piece, which prunes more than its parts would."""
        size = math.prod(domain.size for domain in domains)
        if (reading := self._read(function, places, domains, size)) is None:
            return Split(predicate=function)
        analysis = TermAnalysis(
            domains, self._cache, min(size // FUNCTIONS.calls_per_step, FUNCTIONS.term_tuples)
        )
        risks = [each for each in reading.evaluations if not _is_safe(each, analysis)]
        if not risks:
            nodes = list(conjuncts(reading.tree, analysis))
            return Split(self._parts(nodes if is_wide or len(nodes) < 2 else [reading.tree], analysis))
        if len(risks) > FUNCTIONS.most_risks:
            return Split(predicate=function)
        # Only what is settled before the first risk is posted apart: a later part could hide an exception.
        settled = set.intersection(*[{step.truth for step in risk.path} for risk in risks])
        early = takewhile(settled.__contains__, _operands(reading.tree, "and then") if is_wide else ())
        parts = self._parts([node for each in early for node in conjuncts(each, analysis)], analysis)
        trials = [call("and then", _guarded(risk, analysis), 0) for risk in risks]
        whole = vectorized(PythonFormula(call("or else", *trials, reading.tree)), function)
        return Split(parts, whole if len(places) == len(domains) else function)

    def _read(self, function: Function, places: Scope, domains: Domains, size: int) -> FunctionTree | None:
        sizes = [domain.size for domain in domains]
        fixed, before = FUNCTIONS.steps_per_split + sum(sizes) // FUNCTIONS.calls_per_step, self._reader.steps
        reading = (
            self._reader.read(function, places, min(self._steps_left, FUNCTIONS.most_steps))
            if self._steps_left > fixed
            else None
        )
        if reading is None and self._steps_left - (self._reader.steps - before) <= fixed:
            # Forward checking is blind to the combinations of all variables but one.
            earned = min(size // max(sizes, default=1) // FUNCTIONS.calls_per_step, FUNCTIONS.most_steps)
            if earned > FUNCTIONS.steps_per_split and not _looks_loose(function, places, domains):
                reading = self._reader.read(function, places, earned)
        if self._reader.steps > before:
            self._steps_left -= self._reader.steps - before + fixed
        return reading

    def _parts(self, nodes: Iterable[Node], analysis: TermAnalysis) -> list[Conjunct]:
        """Conditions on the same one or two variables stay together, and so does one with its guards."""
        groups: dict[Hashable, list[Node]] = {}
        earlier: list[Node] = []
        for node in nodes:
            places = analysis.places(node)
            guards = (
                [] if analysis.of(node) else [each for each in earlier if analysis.places(each) <= places]
            )
            group = groups.setdefault(places if len(places) <= 2 else len(earlier), [])
            group += [each for each in (*guards, node) if each not in group]
            earlier.append(node)
        return [self.part(call("and then", *group) if group[1:] else group[0]) for group in groups.values()]


def _looks_loose(function: Function, places: Scope, domains: Domains) -> bool:
    """Whether one variable can repair each of a few assignments, the first that a search tries among them."""
    draw = random.Random(0).choice
    rows = [[domain.values[-1] for domain in domains]]
    rows += [[draw(domain.values) for domain in domains] for _ in range(FUNCTIONS.probes - 1)]
    try:
        return all(
            any(function(*map((*row[:-1], other[-1]).__getitem__, places)) for other in rows) for row in rows
        )
    except Exception as error:
        raise_if_interrupt(error)
        return False


def _guarded(evaluation: Evaluation, analysis: TermAnalysis) -> Node:
    """It, behind those decisions on the way that need no other variable."""
    places = analysis.places(evaluation.node)
    guards = [step.truth for step in evaluation.path if analysis.places(step.truth) <= places]
    return call("and then", *guards, evaluation.node) if guards else evaluation.node


def _is_safe(evaluation: Evaluation, analysis: TermAnalysis) -> bool:
    return bool(analysis.of(evaluation.node) or analysis.of(_guarded(evaluation, analysis)))


def _operands(node: Node, name: str) -> Sequence[Node]:
    return node.operands if isinstance(node, Call) and node.name == name else [node]
