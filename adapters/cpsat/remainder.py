"""The model that CP-SAT gets once parts are solved out. Every variable and constraint keeps its position."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ortools.sat.python import cp_model

from strongprop.presolve.eliminate.solving_out import OBJECTIVE, Outline, Reduction, Sum

from . import host
from .wire import Message

# CP-SAT rounds a float objective's coefficients, and would lose the tiny one of a larger total.
_LARGEST_SCALED = 2**20


def without_parts(model: cp_model.CpModel, reduction: Reduction) -> cp_model.CpModel:
    """With a solution of each part fixed, this has the same solutions as the model."""
    rest = host.cloned(model)
    for replacement in reduction.replacements:
        for index in replacement.part.constraints:
            host.blank(rest, index)
    return host.cloned(rest)  # a protobuf frees nothing until it is dropped


def remainder(
    rest: cp_model.CpModel, proto: Message, outline: Outline, reduction: Reduction
) -> cp_model.CpModel:
    model = rest.clone()
    host.fix(model, {x: outline.spans[x][0][0] for x in reduction.gone})
    for values in reduction.new_domains:
        model.new_int_var_from_domain(cp_model.Domain.from_values(values), "")
    for index, total in reduction.sums.items():
        if total is None:
            host.blank(model, index)
        elif index == OBJECTIVE:
            _write_objective(model, proto, total, reduction)
        else:
            linear = model.proto.constraints[index].linear
            _write_terms(linear, total.terms.items())
            host.refill(linear.domain, [end for span in total.spans for end in span])
    for table in reduction.replacements:
        if table.scope:
            columns = [model.get_int_var_from_proto_index(x) for x in table.scope]
            model.add_allowed_assignments(columns, table.rows.tolist())
    if outline.hints:
        host.refill(model.proto.solution_hint.vars, ())
        host.refill(model.proto.solution_hint.values, ())
        host.hint(model, reduction.hints)
    return model


def _write_objective(model: cp_model.CpModel, proto: Message, total: Sum, reduction: Reduction) -> None:
    written: Any = model.proto
    if proto.HasField("objective"):
        return _write_terms(written.objective, total.terms.items())
    sign, terms = -1.0 if proto.floating_point_objective.maximize else 1.0, []
    for x, k in total.terms.items():
        values = reduction.new_domains[x - reduction.first_new] if x >= reduction.first_new else [0]
        if max(-values[0], values[-1]) <= _LARGEST_SCALED:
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
    host.refill(message.vars, [x for x, _ in ordered])
    host.refill(message.coeffs, [k for _, k in ordered])
