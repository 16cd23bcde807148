"""From Python's formulas and functions to constraints that the engine propagates well."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...limits import Clock
from ...model.constraints import OPEN, Positions, Scope, Scored
from ...model.domain import Domain
from ...model.encoding import ANY
from ...model.indexed import Model
from ...model.tuples import rows_of
from ...params import FUNCTIONS
from ..tree import Call, Node, Var
from .analysis import TermCache, TermValues, may_wrap
from .arrays import distinct_values, vectorized
from .conjuncts import all_different, looked_up_rows
from .formula import PythonFormula
from .functions import behaviour
from .mdd_encoding import MddEncoder
from .splitting import Domains, Function, Split, Splitter
from .sums import NotASum, ScaledSum

_LARGEST_SUM = 2**59  # that the kernel adds up without overflow


class PythonPoster:
    """Posts each condition as the first kind of constraint that fits it."""

    def __init__(
        self,
        model: Model,
        new_helper: Callable[[Sequence[Any]], int],
        post_predicate: Callable[[Scope, Function, bool], None],
        mdd_work: int = FUNCTIONS.mdd_work,
        clock: Clock | None = None,
    ) -> None:
        """`post_predicate` posts a predicate that may raise, and is told whether it takes OPEN values.

        With no `mdd_work` there are no helper variables, and every sum is one that any solver can check.
        """
        self._model, self._new_helper, self._post_predicate = model, new_helper, post_predicate
        self._mdd_work, self._clock = mdd_work, clock or Clock()
        self._cache = TermCache(self._clock)
        self._mdds = MddEncoder(model, new_helper, lambda _: None, mdd_work)
        self._splitter = Splitter(self._cache, mdd_work // 10)
        self._functions: dict[Hashable, Function] = {}
        self._splits: dict[Hashable, Split] = {}
        self._arrays: dict[PythonFormula, Function] = {}
        self._sums: dict[tuple[PythonFormula, Domains], tuple[ScaledSum | None, Scored | None]] = {}
        self._scores: dict[tuple[int, ...], Domain] = {}
        self._graphs: dict[int, tuple[list[Any], Positions]] = {}

    def post_function(self, function: Function, scope: Scope) -> None:
        """Read it if that pays. The same function made many times over is posted as one."""
        function = self._functions.setdefault(behaviour(function), function)
        if self._size(scope) <= FUNCTIONS.few_tuples:
            return self._post_predicate(scope, function, False)
        distinct = tuple(dict.fromkeys(scope))
        key = id(function), tuple(map(distinct.index, scope)), self._domains(distinct)
        if key not in self._splits:
            self._splits[key] = self._splitter.for_function(function, *key[1:], self._is_wide(distinct))
        split = self._splits[key]
        self._post_parts(split, distinct)
        if split.predicate is not None:
            self._post_predicate(scope, split.predicate, False)

    def post(self, formula: PythonFormula, scope: Scope) -> None:
        formula = self._splitter.shared(formula)
        if self._post_linear(formula, scope):
            return
        if not self._is_wide(scope):
            return self._post_as_predicate(formula, scope)
        key = formula, self._domains(scope)
        if key not in self._splits:
            self._splits[key] = self._splitter.for_formula(*key)
        self._post_parts(self._splits[key], scope)

    def _post_parts(self, split: Split, scope: Scope) -> None:
        for formula, places in split.parts:
            self._clock.check()
            self._post_part(formula, tuple([scope[i] for i in places]))

    def _post_part(self, formula: PythonFormula, scope: Scope) -> None:
        if self._post_linear(formula, scope) or self._post_table(formula, scope):
            return
        ways = self._post_all_different, self._post_nvalues, self._post_sum, self._post_mdd
        if not self._is_wide(scope) or not any(post(formula, scope) for post in ways):
            self._post_as_predicate(formula, scope)

    def _post_as_predicate(self, formula: PythonFormula, scope: Scope) -> None:
        if self._size(scope) <= FUNCTIONS.few_tuples:
            return self._post_predicate(scope, formula.value, False)
        if formula not in self._arrays:
            self._arrays[formula] = vectorized(formula)
        self._post_predicate(scope, self._arrays[formula], False)

    def _post_linear(self, formula: PythonFormula, scope: Scope) -> bool:
        domains = self._model.domains
        if any(domains[x].integers is None for x in scope) or not (linear := formula.linear):
            return False
        stated = tuple([scope[i] for i in linear.variables])
        if (
            sum(abs(k) * max(1, domains[x].magnitude) for x, k in zip(stated, linear.coefficients))
            >= _LARGEST_SUM
        ) or may_wrap(formula.tree, self._domains(scope)):
            return False
        self._model.add_linear(stated, *linear[1:])
        return True

    def _post_all_different(self, formula: PythonFormula, scope: Scope) -> bool:
        terms = all_different(formula.tree)
        if terms is None or len(set(scope)) < len(scope):
            return False
        listed = {}
        for term in terms:
            if isinstance(term, Var):
                values = self._model.domains[scope[term.number]].values
            elif (
                self._mdd_work
                and (each := self._cache.of(term, self._domains(scope)))
                and each.abstract.is_plain
            ):
                listed[term], values = each, distinct_values(each.values)[1]
            else:
                return False
            if not _are_distinct(values):
                return False
        self._model.add_all_different(
            tuple([scope[a.number] if isinstance(a, Var) else self._helper(listed[a], scope) for a in terms])
        )
        return True

    def _post_nvalues(self, formula: PythonFormula, scope: Scope) -> bool:
        match formula.tree:
            case Call("<" | "<=" | "==" | ">=" | ">" as name, (Call("distinct", terms), int(n))):
                is_plain = all(self._cache.abstract(domain).is_plain for domain in self._domains(scope))
                if is_plain and terms == tuple(map(Var, range(len(scope)))):
                    least, most = {"<": (0, n - 1), "<=": (0, n), "==": (n, n)}.get(
                        name, (n + (name == ">"), len(scope))
                    )
                    self._post_predicate(scope, partial(_has_nvalues, least, most), True)
                    return True
        return False

    def _post_table(self, formula: PythonFormula, scope: Scope) -> bool:
        rows, allowed = looked_up_rows(formula.tree, len(scope))
        if rows is None or FUNCTIONS.tuples_per_row * len(rows) > self._size(scope):
            return False
        if not all(_are_distinct(domain.values) for domain in set(self._domains(scope))):
            return False
        rows = [row for row in rows if isinstance(row, tuple) and len(row) == len(scope)]
        if any(cell is ANY for row in rows for cell in row):  # to Python it is no wildcard
            return False
        self._model.add_tables([scope], rows, allowed)
        return True

    def _post_sum(self, formula: PythonFormula, scope: Scope) -> bool:
        total, scored = self._sum_in(formula, scope)
        if total and not total.is_separable:
            helpers: dict[Node, Node] = {}
            for node, _, listing in total.terms:
                if len(listing.places) > 1 and node not in helpers:
                    helpers[node], scope = Var(len(scope)), (*scope, self._helper(listing, scope))
            self._post_parts(Split([self._splitter.part(_replaced(total.tree, helpers))]), scope)
            return True
        if not total or not scored:
            return False
        # Bounds leave the gaps between two limits unseen. An MDD sees them, if a small one will do.
        arcs = min(self._size(scope) // (5 * FUNCTIONS.tuples_per_row), self._mdd_work // 20)
        if scored.is_exact or len(scope) == 2 or not self._mdds.post(formula, scope, arcs):
            self._model.add_predicate(scope, scored)
            if not total.is_exact:
                self._post_as_predicate(formula, scope)
        return True

    def _sum_in(self, formula: PythonFormula, scope: Scope) -> tuple[ScaledSum | None, Scored | None]:
        if not self._mdd_work or len(set(scope)) < len(scope):
            return None, None
        if (key := (formula, self._domains(scope))) not in self._sums:
            try:
                total = ScaledSum(*key, self._cache)
            except NotASum:
                self._sums[key] = None, None
            else:
                self._sums[key] = total, total.scored(self._scores) if total.is_separable else None
        return self._sums[key]

    def _post_mdd(self, formula: PythonFormula, scope: Scope) -> bool:
        if len(scope) == 2 or (isinstance(formula.tree, Call) and formula.tree.name == "!="):
            return False  # it rules nothing out until one variable is left
        if self._mdds.post(formula, scope, (size := self._size(scope)) // FUNCTIONS.tuples_per_row):
            return True
        fold = self._mdds.folds[formula, self._domains(scope)]
        if not fold or not fold.is_bounded or size <= FUNCTIONS.listable_tuples:
            return False
        self._post_predicate(scope, fold.compiled, True)
        return True

    def _helper(self, listing: TermValues, scope: Scope) -> int:
        """A variable that a table ties to a term's value."""
        inputs = tuple([scope[i] for i in listing.places])
        if id(listing.values) not in self._graphs:
            results, image = distinct_values(listing.values)
            rows = rows_of(np.ones(len(results), dtype=bool), [range(d.size) for d in self._domains(inputs)])
            self._graphs[id(listing.values)] = image, np.column_stack([rows, np.array(results, np.int32)])
        image, rows = self._graphs[id(listing.values)]
        helper = self._new_helper(image)
        self._model.add_rows((*inputs, helper), rows)
        return helper

    def _domains(self, scope: Scope) -> Domains:
        return tuple(map(self._model.domains.__getitem__, scope))

    def _size(self, scope: Scope) -> int:
        size, domains = 1, self._model.domains
        for x in scope:
            size *= domains[x].size
        return size

    def _is_wide(self, scope: Scope) -> bool:
        most = FUNCTIONS.wide_tuples if len(scope) > 2 else FUNCTIONS.listable_tuples
        return len(scope) > 1 and self._size(scope) > most


def _has_nvalues(least: int, most: int, *values: Any) -> bool:
    """Whether the number of different values can still come out between the two."""
    chosen = [a for a in values if a is not OPEN]
    return least - (len(values) - len(chosen)) <= len(set(chosen)) <= most


def _are_distinct(values: Sequence[Any]) -> bool:
    try:
        return len(set(values)) == len(values)
    except TypeError:
        return False


def _replaced(node: Node, helpers: dict[Node, Node]) -> Node:
    if type(node) is not Call:
        return node
    return helpers.get(node) or Call(node.name, tuple([_replaced(a, helpers) for a in node.operands]))
