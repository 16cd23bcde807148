"""The model that CP-SAT gets once parts are eliminated. Every variable and constraint keeps its position."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ortools.sat.python import cp_model

from strongprop.presolve.postsolve import Reformulation
from strongprop.presolve.structure import OBJECTIVE, LinearRow

from ..params import TRANSLATION
from ..proto import wrapper


def write_reformulation(model: cp_model.CpModel, reformulation: Reformulation) -> None:
    structure = reformulation.structure
    for replacement in reformulation.replacements:
        for index in replacement.constraints:
            wrapper.blank(model, index)
    wrapper.fix(model, {x: structure.spans[x][0][0] for x in reformulation.gone})
    for values in reformulation.new_domains:
        model.new_int_var_from_domain(cp_model.Domain.from_values(values), "")
    for index, total in reformulation.sums.items():
        if total is None:
            wrapper.blank(model, index)
        elif index == OBJECTIVE:
            _write_objective(model, total, reformulation)
        else:
            linear = model.proto.constraints[index].linear
            _write_terms(linear, total.terms.items())
            wrapper.refill(linear.domain, [end for span in total.spans for end in span])
    for table in reformulation.replacements:
        if table.scope:
            columns = [model.get_int_var_from_proto_index(x) for x in table.scope]
            model.add_allowed_assignments(columns, table.rows.tolist())
    if structure.hints:
        wrapper.hint(model, reformulation.hints)


def _write_objective(model: cp_model.CpModel, total: LinearRow, reformulation: Reformulation) -> None:
    written: Any = model.proto
    if wrapper.has(written, "objective"):
        return _write_terms(written.objective, total.terms.items())
    sign, terms = -1.0 if written.floating_point_objective.maximize else 1.0, []
    for x, k in total.terms.items():
        values = (
            reformulation.new_domains[x - reformulation.first_new] if x >= reformulation.first_new else [0]
        )
        if max(-values[0], values[-1]) <= TRANSLATION.largest_scaled_total:
            terms.append((x, sign * k))
            continue
        is_chosen = [model.new_bool_var("") for _ in values]
        model.add_exactly_one(is_chosen)
        for value, literal in zip(values, is_chosen):
            model.add(model.get_int_var_from_proto_index(x) == value).only_enforce_if(literal)
            terms.append((literal.index, sign * k * value))
    _write_terms(written.floating_point_objective, terms)


def _write_terms(message: Any, terms: Iterable[tuple[int, Any]]) -> None:
    ordered = sorted(terms)
    wrapper.refill(message.vars, [x for x, _ in ordered])
    wrapper.refill(message.coeffs, [k for _, k in ordered])
