"""`strongprop explain`."""

from __future__ import annotations

import json
from argparse import Namespace
from typing import TYPE_CHECKING

from strongprop.api.explain import Conflicts, Explanation, settled_in_time
from strongprop.errors import InputError
from strongprop.limits import Clock
from strongprop.model.network import model_of
from strongprop.reporting.text import printable

from ..xcsp.reader import Instance
from ..xcsp.symbols import SYMBOL
from . import catalogue_commands, inputs
from .display import progress_display

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel

Assignment = tuple[str, int | str] | None


def run_explain(options: Namespace) -> None:
    clock, text = Clock(options.time_limit), options.assignment
    with progress_display(), settled_in_time():
        given = inputs.read(options.file, clock)
        if isinstance(given, inputs.Sheets):
            from ..tables.assignments import assignment_in

            assignment = text and assignment_in(given.catalogue, text)
            why = catalogue_commands.explained(given.catalogue, assignment, clock)
        elif isinstance(given, Instance):
            why = _of_xcsp(given, assignment := text and _assignment(text), clock)
        else:
            why = _of_cpsat(given, assignment := text and _assignment(text), clock)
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


def _assignment(text: str) -> Assignment:
    name, _, value = map(str.strip, text.rpartition("="))
    try:
        return name, value if SYMBOL.fullmatch(value) else int(value)
    except ValueError:
        raise InputError(f"{text!r} is not a name, = and an integer or a symbol") from None


def _of_xcsp(instance: Instance, assignment: Assignment, clock: Clock) -> Explanation | None:
    groups = [origin.positions for origin in instance.origins]
    found = Conflicts(model_of(instance.network), groups, clock, *assignment or ()).minimal()
    if found is None:
        return None
    members = [{"line": instance.origins[i].line, "label": instance.origins[i].label} for i in found[0]]
    return Explanation(members, found[1], ["line {line}: {label}".format(**member) for member in members])


def _of_cpsat(model: CpModel, assignment: Assignment, clock: Clock) -> Explanation | None:
    from ..cpsat import explain
    from ..cpsat.files import variable_indices

    if assignment is None:
        return explain(model, time_limit=clock.remaining)
    name, value = assignment
    if (index := variable_indices(model).get(name)) is None:
        raise InputError(f"unknown variable {name!r}")
    if isinstance(value, str):
        raise InputError(f"{value!r} is not in the domain of {name!r}")
    model = model.clone()  # in 9.13 and 9.14, only a clone knows the variables of a loaded proto
    return explain(model, model.get_int_var_from_proto_index(index), value, clock.remaining)
