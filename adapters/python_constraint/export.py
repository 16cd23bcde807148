"""From a Network of integers to a python-constraint Problem, for the command line."""

from __future__ import annotations

from typing import Any

import constraint

from strongprop.api.listing import LevelSpec, Listing
from strongprop.limits import Clock
from strongprop.model.constraints import AllDifferent, Linear, Predicate
from strongprop.model.network import Network, model_of
from strongprop.params import FUNCTIONS

from .params import HandOverParams
from .problem import Problem
from .read.deferred import raise_deferred
from .read.statement import Solution, read_problem
from .read.translation import StatementTranslation
from .table import TableConstraint
from .write.filtered import table_of


def to_problem(net: Network) -> Problem:
    """Every domain must have a value. To the host, an empty scope means all variables."""
    model, problem = model_of(net), Problem()
    for name, domain in zip(model.names, model.domains):
        problem.addVariable(name, domain.values)
    tables: dict[Any, TableConstraint] = {}
    for c in model.constraints:
        stated, scope = [model.names[x] for x in c.stated], [model.names[x] for x in c.scope]
        if isinstance(c, Predicate):
            problem.addConstraint(c.function if scope else lambda *_, holds=c.function: holds(), scope)
        elif isinstance(c, AllDifferent):
            if stated:
                problem.addConstraint(constraint.AllDifferentConstraint(), stated)
        elif isinstance(c, Linear):
            for kind, bound in (
                (constraint.MinSumConstraint, c.lower),
                (constraint.MaxSumConstraint, c.upper),
            ):
                if bound is not None:
                    problem.addConstraint(kind(bound, c.coefficients or [0]), stated)
        elif not scope:
            problem.addConstraint(TableConstraint([], allowed=c.allowed != bool(len(c.rows.array))))
        else:
            domains = [model.domains[x] for x in c.scope]
            if (key := (c.rows, c.allowed, *domains)) not in tables:
                tables[key] = table_of(c, domains)
            problem.addConstraint(tables[key], scope)
    return problem


def first_solution(net: Network, level: LevelSpec, clock: Clock) -> Solution | None:
    if not all(domain.size for domain in model_of(net).domains):
        return None
    mdd_work = FUNCTIONS.mdd_work // HandOverParams.first_only_share
    model = StatementTranslation(read_problem(to_problem(net))[0], clock, mdd_work).model
    listing = Listing(model, level, clock)
    if not model.names or (rows := listing.first()) is None:
        return None
    raise_deferred(model, rows)
    [found] = listing.dicts(rows)
    return {name: found[name] for name in net.variables}
