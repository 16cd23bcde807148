"""From a Network, or a model as it was stated, to a CP-SAT model."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from ortools.sat.python import cp_model

from strongprop.errors import InputError, LimitError
from strongprop.expressions import Affine
from strongprop.expressions.global_constraints import GlobalConstraint
from strongprop.expressions.lazy_network import untouched
from strongprop.expressions.stated import Goal
from strongprop.expressions.unflattening import unflatten
from strongprop.limits import Clock
from strongprop.model.domain import Domain
from strongprop.model.indexed import Model
from strongprop.model.network import Network
from strongprop.presolve.plain import PlainModel

from .constraints import ConstraintWriter
from .params import WRITER


def to_model(net: Network) -> tuple[cp_model.CpModel, dict[Any, cp_model.IntVar]]:
    """Make a CP-SAT model with the same solutions and the same objective.

    Args:
        net: A network over integers. The global constraints of an XCSP file become CP-SAT's own.

    Returns:
        The model, and its variables by name.

    Raises:
        InputError: A variable's values are not distinct integers of at most 62 bits.
        LimitError: A predicate has too many tuples to list, a decomposition is too large, or a term may
            pass 62 bits.

    Example:
        >>> import strongprop as sp
        >>> net = sp.Network()
        >>> net.add_variable("x", range(5))
        >>> net.add_predicate(["x"], lambda x: x * x == 9)
        0
        >>> model, variables = to_model(net)
        >>> solver = cp_model.CpSolver()
        >>> solver.status_name(solver.solve(model)), solver.value(variables["x"])
        ('OPTIMAL', 3)
    """
    return convert(net, Clock())


def convert(net: Network, clock: Clock) -> tuple[cp_model.CpModel, dict[Any, cp_model.IntVar]]:
    """As `to_model`. The clock may raise `Stopped`."""
    if (stated := untouched(net)) is not None and not stated.symbols:
        source, constraints, goal = stated.model, stated.constraints, stated.goal
    else:
        unflattened = unflatten(net, lambda stated, constraint: not stated.has_symbols(constraint))
        source, _, constraints, unused, goal = unflattened
        for each in constraints:
            unflattened.restore_basic(each)
        source.domains = [Domain(range(1)) if x in unused else d for x, d in enumerate(source.domains)]
        source.auxiliary |= unused
    for name, domain in zip(source.names, source.domains):
        if not domain.is_integral:
            raise InputError(
                f"CP-SAT needs distinct integers of at most 62 bits, and {name!r} has other values"
            )
    model = encoded(source, [c for each in constraints for c in each.global_constraints], goal, clock)
    variables = _variables(model := model.clone(), len(source.names))
    return model, {name: variables[x] for x, name in enumerate(source.names) if x not in source.auxiliary}


def encoded(
    source: Model, global_constraints: Iterable[GlobalConstraint], goal: Goal | None, clock: Clock
) -> cp_model.CpModel:
    """Its first variables are those of the source, which must be over integers."""
    writer, rest = ConstraintWriter(clock), source.copy()
    writer.declare(source.domains)
    if all(domain.size for domain in source.domains):
        rest.constraints, positions = [], []
        for position, c in enumerate(source.constraints):
            if writer.takes(c):
                writer.add(c)
            else:
                rest.constraints.append(c)
                positions.append(position)
        for constraint in global_constraints:
            writer.post(constraint)
        plain = PlainModel(rest, clock, WRITER.most_tuples)
        if plain.left_out:
            raise LimitError(
                f"CP-SAT can take the constraint at position {positions[plain.left_out[0]]} only as a table, "
                f"and it ranges over more than {WRITER.most_tuples:,} tuples; "
                "the built-in search needs no table"
            )
        for _, scope, relation in plain.constraints():
            writer.add_relation(scope, relation)
    if goal is not None:
        writer.set_objective(goal.term, goal.maximize)
    elif (objective := source.objective) is not None:
        writer.set_objective(
            Affine(tuple(zip(objective.scope, objective.coefficients))).tree, objective.maximize
        )
    return writer.proto.model(map(str, source.names))


def build(
    plain: PlainModel, names: Iterable[str], clock: Clock
) -> tuple[cp_model.CpModel, Sequence[cp_model.IntVar], dict[int, range]]:
    """The model, its variables, and for each of our constraints the indices of those that it became."""
    writer, spans = ConstraintWriter(clock), {}
    writer.declare(plain.domains)
    for position, scope, relation in plain.constraints() if all(d.size for d in plain.domains) else ():
        start = len(writer.proto.constraints)
        writer.add_relation(scope, relation)
        writer.forget()
        spans[position] = range(start, len(writer.proto.constraints))
    model = writer.proto.model(names).clone()
    return model, _variables(model, len(plain.domains)), spans


def _variables(clone: cp_model.CpModel, count: int) -> list[cp_model.IntVar]:
    """In 9.13 and 9.14, only a clone knows the variables of a loaded proto."""
    return [clone.get_int_var_from_proto_index(x) for x in range(count)]
