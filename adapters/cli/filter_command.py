"""`strongprop filter`."""

from __future__ import annotations

import json
import os
import sys
from argparse import Namespace
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from strongprop.api.enforce import enforce
from strongprop.errors import InputError
from strongprop.limits import Clock, Stopped
from strongprop.model.domain import LARGEST_INTEGER
from strongprop.model.network import Network, model_of, network_of
from strongprop.progress import ProgressCallback
from strongprop.reporting.report import Report
from strongprop.reporting.text import printable

from .. import files, xcsp
from ..xcsp.reader import Instance
from ..xcsp.symbols import SYMBOL, numbered
from . import inputs
from .display import progress_display

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel

    from ..tables.catalogue import Catalogue
    from ..tables.findings import Findings

_TEXT, _BINARY = (".pbtxt", ".txt", ".textproto", ".txtpb"), (".pb", ".bin", ".binpb")


def run_filter(options: Namespace) -> None:
    clock, level = Clock(options.time_limit), inputs.levels(options.level)
    _check_paths(options)
    found: dict[str, Any] = {}
    lines: list[str] = []
    with progress_display() as progress:
        try:
            given = inputs.read(options.file, clock)
        except Stopped:
            given = None
        if options.output is not None and given is not None and not isinstance(given, inputs.Sheets):
            files.require_writable(options.output)
        if given is None:
            note = "The time limit came before the file was read, so no model is written."
            report = Report(seconds=clock.elapsed, complete=False, notes=[note])
        elif isinstance(given, inputs.Sheets):
            findings = _filter_sheets(given, options, clock, progress)
            report, lines = findings.report(clock.elapsed), list(findings.lines())
            found = findings.as_dict() | {"warnings": given.warnings} if options.json else {}
        elif isinstance(given, Instance):
            out = enforce(given.network, level, clock.remaining, options.workers, progress=progress)
            report = out.report
            if options.output is not None:
                _write(out.network, options.output)
        else:
            from ..cpsat import preprocess

            pre = preprocess(
                given,
                level,
                clock.remaining,
                inplace=True,
                witness=False,
                workers=options.workers,
                progress=progress,
            )
            report = pre.report
            if options.output is not None:
                _write(pre.model, options.output)
        if options.report is not None:
            name = "report" if options.file == "-" else os.path.basename(os.path.abspath(options.file))
            page = replace(report, notes=report.notes + lines).to_html(f"Filtering {name}")
            files.store(page.encode(), options.report)
    if options.json:
        print(json.dumps(report.as_dict() | found))
    else:
        print("\n".join(map(printable, lines + report.summary())) if lines else report)


def _check_paths(options: Namespace) -> None:
    if options.output is not None:
        files.require_parent(options.output)
    if options.report is not None:
        files.require_writable(options.report)
        inputs.require_apart(options.report, options.file)
        if options.output and os.path.realpath(options.output) == os.path.realpath(options.report):
            raise InputError(f"cannot write both the result and the report to {options.report}")


def _filter_sheets(
    sheets: inputs.Sheets, options: Namespace, clock: Clock, progress: ProgressCallback | None
) -> Findings:
    from ..tables import writing
    from ..tables.catalogue import Catalogue
    from ..tables.findings import Findings
    from ..tables.usage import cleaned, usage_of

    catalogue, path = sheets.catalogue, options.output
    as_model = path is not None and files.extension(path) in (".xml", *_TEXT, *_BINARY)
    if path is not None:
        inputs.require_apart(path, options.file)
        if as_model:
            files.require_writable(path)
        else:
            writing.require_room(catalogue.tables, path)
    level = None if options.level.lower() == "auto" else inputs.levels(options.level)
    usage = usage_of(catalogue, level, clock, options.workers, progress)
    if as_model:
        _write(_with_plain_values(Catalogue(cleaned(catalogue, usage), Clock())), path)
    elif path is not None:
        writing.write(cleaned(catalogue, usage), path)
    return Findings(catalogue, usage)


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
    if catalogue.decimals:
        print(f"strongprop: the costs are multiplied by {10**catalogue.decimals:,}", file=sys.stderr)
    return catalogue.numbered(others.__contains__)


def _write(result: Network | CpModel, path: str) -> None:
    """In the form that the extension names, or else in that of the input."""
    extension = files.extension(path)
    if isinstance(result, Network) and extension not in _TEXT + _BINARY:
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
    if extension == ".xml":
        xcsp.write(to_network(model), path)
    else:
        files.store(dump(model, as_text=extension in _TEXT), path)
