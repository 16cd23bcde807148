"""`strongprop count`, `sample` and `compile`, and `solve` on what `compile` wrote."""

from __future__ import annotations

import io
import json
import math
import random
import re
import sys
from argparse import Namespace
from collections.abc import Hashable, Iterator
from itertools import product
from typing import TYPE_CHECKING, Any

import strongprop as sp
from strongprop.limits import Clock, Stopped
from strongprop.model.constraints import Objective
from strongprop.model.network import model_of
from strongprop.progress import ProgressCallback
from strongprop.reporting.text import large_number, printable

from .. import files
from ..xcsp.reader import File, Instance
from . import inputs, outputs
from .assignments import name_among
from .display import progress_display
from .params import PROJECTION

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel

# What could steer a terminal, which even a pipe often leads to.
_CONTROL = re.compile(r"[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def run_count(options: Namespace) -> None:
    clock = Clock(options.time_limit)
    with progress_display() as progress:
        given, subject = _read(options, clock)
        if names := _projection(given, subject, options.on):
            count = len(_tuples(subject, names, clock, progress))
        elif isinstance(subject, sp.Space):
            count = subject.count()
        else:
            count = sp.count(subject, time_limit=clock.remaining, progress=progress)
    _print({"count": count, "seconds": clock.elapsed} if options.json else count)


def run_sample(options: Namespace) -> None:
    from ..tables.csv_text import as_csv, encoded

    clock = Clock(options.time_limit)
    if options.output is not None:
        outputs.require_file(options.output, "a sample is written as CSV", outputs.CSV, options.file)
    with progress_display() as progress:
        given, subject = _read(options, clock)
        names = _projection(given, subject, options.on)
        if names:
            tuples = _tuples(subject, names, clock, progress)
            _require_enough(count := len(tuples), options.size)
            rows = random.Random(options.seed).sample(tuples, options.size)
            solutions = [dict(zip(names, row)) for row in rows]
        else:
            space = _space(subject, clock, progress)
            _require_enough(count := space.count(), options.size)
            solutions = space.sample(options.size, options.seed, time_limit=clock.remaining)
    if isinstance(given, File) and not names:
        solutions = list(map(given.undivided, solutions))
    header = solutions[0] if solutions else names or subject.variables
    text = as_csv([header, *(solution.values() for solution in solutions)])
    if options.output is not None:
        files.store(encoded(text), options.output)
    if options.json:
        _print({"count": count, "solutions": solutions, "seconds": clock.elapsed})
    elif options.output is None:
        print(_CONTROL.sub(lambda found: printable(found[0]), text), end="")


def _require_enough(count: int, size: int) -> None:
    if size > count:
        raise sp.InputError(f"cannot sample {size:,} from {count:,} solutions")


def run_compile(options: Namespace) -> None:
    clock = Clock(options.time_limit)
    outputs.require_file(options.output, "the format is our own", outputs.SPACE, options.file)
    with progress_display() as progress:
        given, subject = _read(options, clock)
        if isinstance(given, inputs.Sheets | inputs.Features):
            model = model_of(given.network)
            model.objective = model.objective and model.objective._replace(decimals=given.decimals)
        elif not isinstance(given, Instance | sp.Space) and isinstance(subject, sp.Network):
            _restore_objective(subject, given)
        space = _space(subject, clock, progress)
    space.save(buffer := io.BytesIO())
    files.store(buffer.getvalue(), options.output)
    if options.json:
        _print({"count": space.count(), "seconds": clock.elapsed})
    else:
        print(printable(f"Compiled {large_number(space.count())} solutions into {options.output}."))


def solved(space: sp.Space, clock: Clock) -> sp.Run:
    """The best solution, or with no objective the first."""
    if not space:
        return sp.Run(sp.Status.UNSAT)
    if (objective := space._objective) is None:
        return sp.Run(sp.Status.SAT, space[0])
    try:
        best = space.best(time_limit=clock.remaining)
    except sp.LimitError:
        clock.check()
        raise
    assert best is not None
    cost = inputs.in_users_units(best.cost, objective.decimals)
    return sp.Run(sp.Status.SAT, best.solution, objective=cost, optimal=True)


def _read(options: Namespace, clock: Clock) -> tuple[Instance | CpModel | sp.Space, sp.Network | sp.Space]:
    """The input, and its solutions in a form of ours."""
    try:
        given = inputs.read(options.file, clock, options.given, options.cost)
        if isinstance(given, sp.Space):
            return given, given
        if isinstance(given, Instance):
            return given, given.network
        from ..cpsat.files import to_network

        return given, to_network(given, clock, objective=False)
    except Stopped:
        raise sp.LimitError("the time limit came before the file was read") from None


def _space(subject: sp.Network | sp.Space, clock: Clock, progress: ProgressCallback | None) -> sp.Space:
    return subject if isinstance(subject, sp.Space) else sp.Space(subject, clock.remaining, progress=progress)


def _projection(given: object, subject: sp.Network | sp.Space, texts: list[str]) -> list[Hashable]:
    """The variables of `--on`. A text that is a name as a whole keeps its commas."""
    spellings = set(map(str, subject.variables))
    typed = [part for text in texts for part in ([text] if text in spellings else text.split(","))]
    if isinstance(given, inputs.Sheets):
        from .catalogue_commands import variable_named

        return list(dict.fromkeys(variable_named(given.catalogue, text) for text in typed))
    return list(dict.fromkeys(name_among(subject.variables, text) for text in typed))


def _tuples(
    subject: sp.Network | sp.Space, names: list[Hashable], clock: Clock, progress: ProgressCallback | None
) -> list[tuple[Any, ...]]:
    """The distinct ones that the solutions have on these variables, in the order of their values."""
    if isinstance(subject, sp.Network):
        model = model_of(subject)
        if math.prod(model.domains[model.index[name]].size for name in names) <= PROJECTION.most_searched:
            return list(_completions(sp.Configurator(subject, clock.remaining), names, clock))
    return _space(subject, clock, progress).project(names, time_limit=clock.remaining)


def _completions(order: sp.Configurator, names: list[Hashable], clock: Clock) -> Iterator[tuple[Any, ...]]:
    """The domains are exact, so no branch is a dead end."""
    domains = [order.domain(name) for name in names]
    open_names = [name for name, values in zip(names, domains) if len(values) > 1]
    if len(open_names) < 2:
        yield from product(*domains)
        return
    for value in order.domain(name := open_names[0]):
        order.time_limit = clock.remaining
        order.choose(name, value)
        yield from _completions(order, names, clock)
        order.time_limit = clock.remaining
        order.retract(name)


def _restore_objective(net: sp.Network, given: CpModel) -> None:
    """CP-SAT minimises a plain sum, and keeps the user's sign, scale and offset apart."""
    from ..cpsat.files import objective_value

    model, offset = model_of(net), objective_value(given, 0)
    scale = objective_value(given, 1) - offset
    if model.objective is None:
        if given.has_objective():
            print(
                "strongprop: the objective is not a sum of small integers, and is left out", file=sys.stderr
            )
    elif type(scale) is int and type(offset) is int:
        constant = model.add_variable(("offset",), [offset], auxiliary=True)
        weights = [scale * k for k in model.objective.coefficients]
        model.objective = Objective((*model.objective.scope, constant), (*weights, 1), maximize=scale < 0)
    else:
        print(f"strongprop: the objective is {scale} times the stored cost, plus {offset}", file=sys.stderr)


def _print(answer: Any) -> None:
    """A count may have more digits than Python otherwise writes."""
    most_digits = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        print(json.dumps(answer))
    finally:
        sys.set_int_max_str_digits(most_digits)
