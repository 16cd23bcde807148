"""`strongprop filter`."""

from __future__ import annotations

import json
import os
import sys
from argparse import Namespace
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from strongprop.api.enforce import enforce
from strongprop.api.option_status import options_of
from strongprop.errors import InputError
from strongprop.limits import Clock, Stopped
from strongprop.model.domain import LARGEST_INTEGER
from strongprop.model.network import Network, model_of, network_of
from strongprop.params import PAGE
from strongprop.progress import ProgressCallback
from strongprop.reporting.report import Report
from strongprop.reporting.text import printable

from .. import files, xcsp
from ..features.formats import DIMACS
from ..xcsp.reader import Instance
from ..xcsp.symbols import SYMBOL, numbered
from . import inputs, outputs
from .display import progress_display

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel

    from ..tables.catalogue import Catalogue


class _Outcome(NamedTuple):
    """The report, and what else this kind of input has to tell, as lines and as JSON."""

    report: Report
    lines: Sequence[str] = ()
    data: Mapping[str, Any] = {}
    page: Report | None = None  # if it has more than the report


def run_filter(options: Namespace) -> None:
    clock = Clock(options.time_limit)
    inputs.levels(options.level)
    _check_paths(options)
    with progress_display() as progress:
        report, lines, data, page = _filter(options, clock, progress)
        if options.report is not None:
            name = "report" if options.file == "-" else os.path.basename(os.path.abspath(options.file))
            html = (page or report).to_html(f"Filtering {name}", min(PAGE.seconds, clock.remaining))
            files.store(html.encode(), options.report)
    if options.json:
        print(json.dumps({**report.as_dict(), **data}))
    else:
        print("\n".join(map(printable, [*lines, *report.summary()])) if lines else report)


def _check_paths(options: Namespace) -> None:
    if options.output is not None:
        files.require_parent(options.output)
    if options.report is not None:
        if options.output and os.path.realpath(options.output) == os.path.realpath(options.report):
            raise InputError(f"cannot write both the result and the report to {options.report}")
        outputs.require_file(options.report, "the report is written as HTML", outputs.PAGE, options.file)


def _filter(options: Namespace, clock: Clock, progress: ProgressCallback | None) -> _Outcome:
    try:
        given = inputs.read_constraints(options, clock)
    except Stopped:
        note = "The time limit came before the file was read, so no model is written."
        return _Outcome(Report(seconds=clock.elapsed, complete=False, notes=[note]))
    if options.output is not None:
        _check_output(given, options.output, options.file)
    if isinstance(given, inputs.Sheets):
        return _filter_sheets(given, options, clock, progress)
    if isinstance(given, inputs.Features):
        return _filter_features(given, options, clock, progress)
    level = inputs.levels(options.level)
    if isinstance(given, Instance):
        out = enforce(given.network, level, clock.remaining, options.workers, progress=progress)
        if options.output is not None:
            _write(out.network, options.output)
        return _Outcome(out.report)
    from ..cpsat import preprocess

    pre = preprocess(
        given, level, clock.remaining, inplace=True, witness=False, workers=options.workers, progress=progress
    )
    if options.output is not None:
        _write(pre.model, options.output)
    return _Outcome(pre.report)


def _check_output(given: Instance | CpModel, path: str, source: str) -> None:
    extension = files.extension(path)
    if extension in outputs.CPSAT:
        import_module("..cpsat", __package__)  # it may not be installed
    if isinstance(given, inputs.Sheets):
        from ..tables.writing import require_room

        outputs.require_apart(path, source)
        if extension not in outputs.MODELS:
            require_room(given.catalogue.tables, path)
            outputs.require_format(
                path, "a catalogue is written as tables or a model", outputs.TABLES + outputs.MODELS
            )
            return
    elif isinstance(given, inputs.Features) and given.format == DIMACS:
        outputs.require_format(
            path, "it is written as DIMACS, XCSP3 or a CP-SAT model", outputs.DIMACS + outputs.MODELS
        )
    elif isinstance(given, inputs.Features) and extension not in outputs.MODELS:
        raise InputError(f"cannot write {path}: UVL is written as XCSP3 or CP-SAT, so name it .xml or .pb")
    else:
        outputs.require_format(path, "it is written as XCSP3 or a CP-SAT model", outputs.MODELS)
    files.require_writable(path)


def _filter_features(
    given: inputs.Features, options: Namespace, clock: Clock, progress: ProgressCallback | None
) -> _Outcome:
    """Here `auto` is exact, since the dead and core features are what a user comes for."""
    net, path = given.network, options.output
    level = ["gic"] if options.level.lower() == "auto" else inputs.levels(options.level)
    out = enforce(net, level, clock.remaining, options.workers, progress=progress)
    domains = {name: out.domain(name) for name in net.variables}
    if path is not None and files.extension(path) in outputs.MODELS:
        _note_cost_scale(given.decimals)
        _write(out.network, path)
    elif path is not None:
        from ..features import dimacs

        files.store(dimacs.dump(model_of(net), list(domains.values())), path)
    dead, core = ([name for name, left in domains.items() if left == [only]] for only in (False, True))
    if out.infeasible:
        lines = [
            "No configuration is valid. `strongprop explain` names constraints that contradict each other."
        ]
    else:
        lines = [f"Dead features, which no configuration has: {len(dead):,}", *(f"  {name}" for name in dead)]
        lines += [f"Core features, which every one has: {len(core):,}", *(f"  {name}" for name in core)]
        if not out.complete or "gic" not in (step.name for step in out.report.steps):
            lines.append("More features may be dead or core.")
    return _Outcome(out.report, lines, {"dead": dead, "core": core})


def _filter_sheets(
    sheets: inputs.Sheets, options: Namespace, clock: Clock, progress: ProgressCallback | None
) -> _Outcome:
    from ..tables import writing
    from ..tables.catalogue import Catalogue
    from ..tables.unused import UnusedReport
    from ..tables.usage import cleaned, usage_of

    catalogue, path = sheets.catalogue, options.output
    level = None if options.level.lower() == "auto" else inputs.levels(options.level)
    usage = usage_of(catalogue, level, clock, options.workers, progress)
    if path is not None and files.extension(path) in outputs.MODELS:
        _write(_with_plain_values(Catalogue(cleaned(catalogue, usage), Clock())), path)
    elif path is not None:
        writing.write(cleaned(catalogue, usage), path)
    unused = UnusedReport(catalogue, usage)
    report, lines = unused.report(clock.elapsed), list(unused.lines())
    data = unused.as_dict() | {"warnings": catalogue.warnings} if options.json else {}
    if options.report is None:
        return _Outcome(report, lines, data)
    model = model_of(catalogue.network)
    domains: list[Sequence[int]] = [range(domain.size) for domain in model.domains]
    for x, used in usage.values.items():
        domains[x.number] = used.nonzero()[0].tolist()
    reasons = partial(options_of, model, domains, usage.exact and usage.complete)
    return _Outcome(report, lines, data, replace(report, notes=report.notes + lines, _options=reasons))


def _with_plain_values(catalogue: Catalogue) -> Network:
    """A model file holds only integers and symbols, so other values are numbered."""
    others = {
        x
        for x in catalogue.variables.values()
        if not all(type(a) is int and abs(a) <= LARGEST_INTEGER for a in x.domain)
        and not all(isinstance(a, str) and SYMBOL.fullmatch(a) for a in x.domain)
    }
    for x in filter(others.__contains__, catalogue.variables.values()):
        legend = ", ".join(f"{value} is {i}" for i, value in enumerate(x.domain))
        print(printable(f"strongprop: the values of {x.name} are numbered: {legend}"), file=sys.stderr)
    _note_cost_scale(catalogue.decimals)
    return catalogue.numbered(others.__contains__)


def _note_cost_scale(decimals: int) -> None:
    """For a file that holds costs only as integers."""
    if decimals:
        print(f"strongprop: the costs are multiplied by {10**decimals:,}", file=sys.stderr)


def _write(result: Network | CpModel, path: str) -> None:
    """In the form that the extension names, or else in that of the input."""
    extension = files.extension(path)
    if isinstance(result, Network) and extension not in outputs.CPSAT:
        xcsp.write(result, path)
        return
    from ..cpsat import to_model
    from ..cpsat.files import dump, to_network

    if isinstance(result, Network):
        coded, symbols = numbered(model_of(result))
        model = to_model(network_of(coded))[0]
        if symbols:
            legend = ", ".join(f"{symbol} is {i}" for i, symbol in enumerate(symbols))
            print(printable(f"strongprop: CP-SAT has only integers, so {legend}"), file=sys.stderr)
    else:
        model = result
    if extension in outputs.XCSP:
        xcsp.write(to_network(model), path)
    else:
        files.store(dump(model, as_text=extension in outputs.CPSAT_TEXT), path)
