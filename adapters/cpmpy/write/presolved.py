"""The pipeline's result as a CPMpy problem, and the way back from its solutions."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import cpmpy as cp
import numpy as np
from cpmpy.expressions.core import Operator
from cpmpy.expressions.utils import argval
from cpmpy.transformations.get_variables import get_variables

from strongprop.collector import paused_collector
from strongprop.errors import InputError
from strongprop.presolve.postsolve import PostsolveError, Reformulation
from strongprop.presolve.result import Presolved
from strongprop.presolve.structure import OBJECTIVE

from ..problem import CpmpyProblem, assign, mention
from ..read.constraints import CpmpyReading
from ..read.source import CpmpySource
from .encodings import encoding_for
from .filtered import FilteredWriter


@dataclass
class WrittenProblem:
    """What the host gets."""

    problem: CpmpyProblem
    postsolve: Callable[[], None] | None = None
    """Gives the eliminated variables their values, once the host has given the others theirs."""


@paused_collector()
def write(source: CpmpySource, result: Presolved) -> WrittenProblem:
    """With all of the problem's solutions, unless parts were eliminated."""
    problem, reading = source.problem, source.reading
    if result.report.infeasible:
        constraints = [cp.BoolVal(False), *mention(get_variables(problem.constraints))]
    elif reading is not None and result.reformulation is not None:
        return _reformulated(source, reading, result.reformulation)
    elif reading is not None and result.domains:
        constraints = FilteredWriter(reading, result, source.rules).write(problem.constraints)
        constraints += mention(reading.originals)
    else:
        constraints = list(problem.constraints)
    return WrittenProblem(replace(problem, constraints=constraints))


def _reformulated(source: CpmpySource, reading: CpmpyReading, reformulation: Reformulation) -> WrittenProblem:
    problem, originals = source.problem, reading.originals
    variables = originals + [cp.intvar(values[0], values[-1]) for values in reformulation.new_domains]
    domains = [reading.model.domains[x].values for x in reading.variables] + reformulation.new_domains
    encoding = encoding_for(source.rules, variables, domains)

    def weighted_sum(terms: Mapping[int, float]) -> Any:
        terms = terms or {0: 0}
        return Operator("wsum", [list(map(int, terms.values())), [variables[x] for x in terms]])

    replaced = {c for each in reformulation.replacements for c in each.constraints}
    for each in reformulation.replacements:
        if each.scope:
            ranks = [np.searchsorted(domains[x], column) for x, column in zip(each.scope, each.rows.T)]
            encoding.table(each.scope, np.stack(ranks, axis=1).astype(np.int32), allowed=True)
    kept = [x for x in range(len(variables)) if x not in reformulation.gone]
    for x in kept:
        encoding.domain(x)
    constraints, objective = encoding.constraints, problem.objective
    for index, row in reformulation.sums.items():
        if index == OBJECTIVE:
            objective = _objective(problem, reading, weighted_sum(row.terms if row else {}))
        elif row is not None:
            total = weighted_sum(row.terms)
            least, most = total.get_bounds()
            options = [
                cp.all([total >= max(low, least), total <= min(high, most)])
                for low, high in row.spans
                if low <= most and high >= least
            ]
            constraints.append(cp.any(options))
    replaced.update(reformulation.sums.keys() - {OBJECTIVE})
    constraints += [c for index, c in enumerate(problem.constraints) if index not in replaced]
    constraints += mention([variables[x] for x in kept])

    def postsolve() -> None:
        values = [domains[x][0] if x in reformulation.gone else v.value() for x, v in enumerate(variables)]
        if None in values:
            return assign((x, None) for x in originals)
        try:
            assign(zip(originals, reformulation.postsolve(list(map(int, values)))))
            if not all(argval(problem.constraints[index]) for index in replaced):
                raise PostsolveError
        except PostsolveError:
            raise InputError("the variables do not hold a solution of the preprocessed model") from None

    gone = {originals[x].name for x in reformulation.gone}
    hints = [(x, a) for x, a in problem.hints if x.name not in gone]
    return WrittenProblem(CpmpyProblem(constraints, objective, problem.minimize, hints), postsolve)


def _objective(problem: CpmpyProblem, reading: CpmpyReading, minimised: Any) -> Any:
    """With the sign and the constant term of the user's, so that it has the same value."""
    model = reading.model
    assert model.objective is not None
    terms = zip(model.objective.scope, model.objective.coefficients)
    constant = sum([k * model.domains[x].values[0] for x, k in terms if x in model.auxiliary])
    return (minimised if problem.minimize else -minimised) + constant
