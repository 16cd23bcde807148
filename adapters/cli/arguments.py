"""The commands and their flags."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from functools import partial

from strongprop import __version__

from .cpmpy_solvers import solver_name
from .explain_command import run_explain
from .filter_command import run_filter
from .solve_command import SOLVERS, run_solve
from .space_commands import run_compile, run_count, run_sample


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """One --given takes each NAME=VALUE that follows it, but leaves FILE, which argparse would swallow."""
    words: list[str] = []
    for word in arguments:
        if words[-2:-1] == ["--given"] and "=" in word and not word.startswith("-"):
            words.append("--given")
        words.append(word)
    return parser().parse_args(words)


def parser() -> argparse.ArgumentParser:
    shared = argparse.ArgumentParser(add_help=False)
    shared.add_argument(
        "file",
        metavar="FILE",
        help="a workbook, a CSV file or a folder of them, DIMACS, UVL, XCSP, a CP-SAT model, or what compile "
        "wrote; - is standard input",
    )
    shared.add_argument(
        "--time-limit", type=_seconds, metavar="S", help="stop after S seconds, reading included"
    )
    shared.add_argument("--json", action="store_true", help="print one JSON object")
    shared.add_argument(
        "--given",
        action="append",
        default=[],
        type=_assignment,
        metavar="NAME=VALUE",
        help="make these choices first",
    )
    shared.add_argument(
        "--cost", metavar="ATTRIBUTE", help="the attribute of a UVL model that is the objective"
    )
    projected = argparse.ArgumentParser(add_help=False, parents=[shared])
    projected.add_argument(
        "--on",
        action="append",
        default=[],
        metavar="NAME,NAME",
        help="take the distinct tuples over these variables",
    )
    levelled = argparse.ArgumentParser(add_help=False, parents=[shared])
    levelled.add_argument(
        "--level", default="auto", metavar="L", help="such as rnic, nsac, r3c or sac+wrnic (default: auto)"
    )
    levelled.add_argument(
        "--workers", type=_count, metavar="N", help="the most threads to use (default: one a core)"
    )

    main = argparse.ArgumentParser(
        prog="strongprop", description="Strong consistencies for constraint models."
    )
    main.add_argument("--version", action="version", version=f"strongprop {__version__}")
    commands = main.add_subparsers(required=True, metavar="COMMAND")

    command = commands.add_parser(
        "filter", parents=[levelled], help="remove values and rows that are in no solution"
    )
    command.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        help="write the result: .xml for XCSP3, .pb or .pbtxt for CP-SAT, .dimacs, or .xlsx or a folder for "
        "tables",
    )
    command.add_argument("--report", metavar="PAGE", help="write the report as an HTML page")
    command.set_defaults(run=run_filter)

    command = commands.add_parser("solve", parents=[levelled], help="find a solution, or the best one")
    command.add_argument(
        "--solver",
        type=partial(solver_name, SOLVERS),
        metavar="NAME",
        help=f"{', '.join(SOLVERS)}, or one of CPMpy's such as choco (default: what suits the file)",
    )
    command.set_defaults(run=run_solve)

    command = commands.add_parser(
        "explain", parents=[shared], help="say why there is no solution, or why a value is in none"
    )
    command.add_argument(
        "assignment", nargs="?", type=_assignment, metavar="NAME=VALUE", help="the value to ask about"
    )
    command.set_defaults(run=run_explain)

    command = commands.add_parser("count", parents=[projected], help="count the solutions exactly")
    command.set_defaults(run=run_count)

    command = commands.add_parser(
        "sample", parents=[projected], help="draw different solutions at random, as CSV"
    )
    command.add_argument("-n", dest="size", type=_size, default=1, metavar="K", help="how many (default: 1)")
    command.add_argument("--seed", type=int, metavar="S", help="one seed gives one sample")
    command.add_argument("-o", "--output", metavar="OUT", help="write the CSV to this file")
    command.set_defaults(run=run_sample)

    command = commands.add_parser(
        "compile", parents=[shared], help="store all solutions, for count, sample and solve"
    )
    command.add_argument("-o", "--output", required=True, metavar="OUT.space", help="the file to write")
    command.set_defaults(run=run_compile)
    return main


def _seconds(text: str) -> float:
    try:
        if (seconds := float(text)) >= 0:
            return seconds
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not 0 or more seconds")


def _count(text: str) -> int:
    if text.isdecimal() and int(text) > 0:
        return int(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more")


def _size(text: str) -> int:
    if text.isdecimal():
        return int(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 0 or more")


def _assignment(text: str) -> str:
    """What the two sides may be depends on the kind of file."""
    if "=" in text.strip()[1:]:
        return text
    raise argparse.ArgumentTypeError(f"{text!r} is not a name, = and an integer or another value")
