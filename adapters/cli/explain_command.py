"""`strongprop explain`."""

from __future__ import annotations

import json
from argparse import Namespace
from itertools import groupby
from typing import Any

from strongprop.api.explain import Conflicts, Explanation, settled_in_time
from strongprop.limits import Clock
from strongprop.model.indexed import Model
from strongprop.model.network import model_of
from strongprop.reporting.text import printable
from strongprop.reporting.wording import constraint_lines

from ..xcsp.reader import Instance
from . import catalogue_commands, inputs
from .assignments import assignment_among, cpsat_assignment, integer_or_symbol
from .display import progress_display

_Assignment = tuple[Any, Any] | None


def run_explain(options: Namespace) -> None:
    clock, text = Clock(options.time_limit), options.assignment
    assignment: _Assignment = None
    with progress_display(), settled_in_time():
        given = inputs.read_constraints(options, clock)
        if isinstance(given, inputs.Sheets):
            from ..tables.assignments import assignment_in

            assignment = text and assignment_in(given.catalogue, text)
            why = catalogue_commands.explained(given.catalogue, assignment, clock)
        elif isinstance(given, inputs.Features):
            assignment = text and assignment_among(given.network.variables, given.network.domain, text)
            why = _of_features(model_of(given.network), assignment, clock)
        elif isinstance(given, Instance):
            why = _of_xcsp(given, assignment := text and integer_or_symbol(text), clock)
        else:
            from ..cpsat import explain

            model, assignment = given.clone(), text and integer_or_symbol(text)
            variable, value = cpsat_assignment(model, text) if text else (None, None)
            why = explain(model, variable, value, clock.remaining)
    if options.json:
        found = (
            {"constraints": None, "minimal": None}
            if why is None
            else {"constraints": why, "minimal": why.minimal}
        )
        print(json.dumps({"status": "sat" if why is None else "unsat", **found}))
        return
    where = printable(" with {} = {}".format(*assignment)) if assignment else ""
    print(f"There is a solution{where}." if why is None else f"There is no solution{where}. {why}")


def _of_features(model: Model, assignment: _Assignment, clock: Clock) -> Explanation | None:
    """The clauses of one UVL constraint share its name, and stand or fall together."""
    runs = groupby(range(len(model.constraints)), lambda c: model.constraint_names.get(c, c))
    groups = [list(positions) for _, positions in runs]
    found = Conflicts(model, groups, clock, *assignment or ()).minimal()
    if found is None:
        return None
    lines = constraint_lines(model, [groups[i][0] for i in found[0]])
    return Explanation([{"label": line} for line in lines], found[1], lines)


def _of_xcsp(instance: Instance, assignment: _Assignment, clock: Clock) -> Explanation | None:
    groups = [origin.positions for origin in instance.origins]
    found = Conflicts(model_of(instance.network), groups, clock, *assignment or ()).minimal()
    if found is None:
        return None
    members = [{"line": instance.origins[i].line, "label": instance.origins[i].label} for i in found[0]]
    lines = [("line {line}: {label}" if each["line"] else "{label}").format(**each) for each in members]
    return Explanation(members, found[1], lines)
