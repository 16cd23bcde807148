"""From a rule to constraints, and back to its text once some values are gone."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from strongprop.expressions import Decomposer, Formula, Var, substitute
from strongprop.model.constraints import Positions, Table
from strongprop.model.indexed import Model

from ..grid import Mask
from ..params import SHEETS
from ..table import Option
from ..values import Value, text_of
from .parsing import Rule


def post_rule(model: Model, rule: Rule) -> None:
    """As one table if it is narrow, or else as an expression over a helper for each comparison."""
    if _is_narrow(rule):
        holds = _truth_table(rule)
        scope, allowed = tuple(option.number for option in rule.options), 2 * holds.sum() <= holds.size
        model.constraints.append(Table(scope, scope, model.share(_rows(holds == allowed)), bool(allowed)))
        return

    def new_helper(values: Sequence[int]) -> int:
        return model.add_variable(("rule", len(model.names)), values, auxiliary=True)

    helpers = [new_helper((0, 1)) for _ in rule.comparisons]
    for helper, (options, holds, *_) in zip(helpers, rule.comparisons):
        model.add_rows(
            (*(option.number for option in options), helper), _rows(np.stack([~holds, holds], axis=-1))
        )
    Decomposer(model, new_helper).require(substitute(rule.tree, lambda i: Var(helpers[i])))


def narrowed(rule: Rule, kept: Mapping[Option, Mask]) -> str:
    """Its text for a catalogue that has only the kept values, or nothing if it holds for all of those."""
    if _is_narrow(rule) and _truth_table(rule)[np.ix_(*(kept[option] for option in rule.options))].all():
        return ""
    text = rule.text
    for (option, *others), holds, named, (start, end) in reversed(rule.comparisons):
        if not others and not (kept[option][named].all() and holds[kept[option]].any()):
            relation, listed = ("is", holds) if holds[kept[option]].any() else ("is not", ~holds)
            values = " or ".join(_quoted(option.values[a]) for a in np.flatnonzero(listed & kept[option]))
            text = f"{text[:start]}({_quoted(option.name)} {relation} {values}){text[end:]}"
    return text


def _quoted(value: Value) -> str:
    return (
        '"{}"'.format(" ".join(value.replace('"', '""').split()))
        if isinstance(value, str)
        else text_of(value)
    )


def _is_narrow(rule: Rule) -> bool:
    return (
        len(rule.options) == 1
        or math.prod(max(2, len(x.values)) for x in rule.options) <= SHEETS.listed_tuples
    )


def _truth_table(rule: Rule) -> Mask:
    """With an axis for each of its options."""
    axes = dict(zip(rule.options, np.ix_(*(np.arange(len(option.values)) for option in rule.options))))
    truths = [each.holds[tuple(axes[x] for x in each.options)].astype(np.int64) for each in rule.comparisons]
    holds = Formula(rule.tree).evaluate(truths)
    assert holds is not None
    return holds


def _rows(mask: Mask) -> Positions:
    return np.ascontiguousarray(np.argwhere(mask), dtype=np.int32)
