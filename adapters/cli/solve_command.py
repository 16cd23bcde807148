"""`strongprop solve`, with the output of the XCSP competitions."""

from __future__ import annotations

import json
import signal
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

from strongprop import Run, Status
from strongprop.limits import Clock, Stopped
from strongprop.progress import Progress, ProgressCallback
from strongprop.reporting.report import Report
from strongprop.reporting.text import printable

from . import inputs
from .display import progress_display
from .processes import Send, messages_of
from .solve_inputs import Solve, SolveInput, solve_input
from .solvers import SOLVERS as SOLVERS
from .solvers import SolverCall

_STATUS_LINES = {Status.SAT: "SATISFIABLE", Status.UNSAT: "UNSATISFIABLE", Status.UNKNOWN: "UNKNOWN"}
_ERASE_LINE = "\r\x1b[K"


def run_solve(options: Namespace) -> None:
    """At the time limit, on SIGTERM and on Ctrl-C, the best solution so far is the answer."""
    clock, options.level = Clock(options.time_limit), inputs.levels(options.level)
    answer = _BestAnswer(options)
    with _ended_by_signals() as heard:
        with suppress(Stopped, KeyboardInterrupt), progress_display() as progress:
            try:
                given = inputs.read(options.file, clock, options.given, options.cost)
                answer.solve(solve_input(given, options, clock), clock, progress)
            finally:
                heard.append(None)  # from here on, no signal cuts the answer short
        answer.print(clock.elapsed)
    if heard[0] == signal.SIGINT and answer.run.status == Status.UNKNOWN:
        raise KeyboardInterrupt


@contextmanager
def _ended_by_signals() -> Iterator[list[int | None]]:
    """SIGTERM and Ctrl-C join the list, and raise KeyboardInterrupt only while it is empty."""
    heard: list[int | None] = []

    def handle(number: int, _: object) -> None:
        heard.append(number)
        if len(heard) == 1:
            raise KeyboardInterrupt

    before = {}
    with suppress(ValueError):  # on any but the main thread
        for number in signal.SIGTERM, signal.SIGINT:
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                before[number] = signal.signal(number, handle)
    try:
        yield heard
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _send_runs(solve: Solve, options: Namespace, clock: Clock, shows_progress: bool, send: Send) -> None:
    with suppress(Stopped):
        send(solve(SolverCall(options.level, options.workers, clock, send, send if shows_progress else None)))


class _BestAnswer:
    """The best run that the solvers have sent so far. It prints an `o` line for each better one."""

    def __init__(self, options: Namespace) -> None:
        self._options = options
        self._input: SolveInput
        self.run, self._finder = Run(Status.UNKNOWN, report=Report(complete=False)), options.solver
        self._names: list[str] = []
        self._errors: dict[str, Exception] = {}
        self._printed: Any = None  # the last cost

    def solve(self, given: SolveInput, clock: Clock, progress: ProgressCallback | None) -> None:
        """Until a solver settles the problem, or all have ended."""
        self._input, shown = given, progress is not None
        tasks = {
            name: partial(_send_runs, solve, self._options, clock, shown)
            for name, solve in given.solvers().items()
        }
        self._names = list(tasks)
        self._finder = self._names[-1]
        with closing(messages_of(tasks, clock)) as messages:
            for name, message in messages:
                if isinstance(message, Progress) and progress is not None:
                    progress(message)
                elif isinstance(message, Exception):
                    self._errors[name] = message
                elif isinstance(message, Run) and self._is_as_good(message):
                    self.run, self._finder = message, name
                    self._print_cost(over_progress=shown)
                    if _is_final(message):
                        return
        if len(self._errors) == len(tasks) and self.run.solution is None:
            raise self._errors[self._finder]

    def _is_as_good(self, run: Run) -> bool:
        if self.run.solution is None or _is_final(run):
            return True
        best = self.run
        return run.solution is not None and (
            run.objective == best.objective or self._input.improves(run, best)
        )

    def _print_cost(self, over_progress: bool = False) -> None:
        if self._options.json or self.run.objective is None:
            return
        if (cost := self._input.cost(self.run)) != self._printed:
            words = " ".join(map(str, cost if isinstance(cost, list) else [cost]))
            sys.stdout.write(f"{_ERASE_LINE if over_progress and sys.stdout.isatty() else ''}o {words}\n")
            self._printed = cost  # before the reader sees it, who may answer with a signal
            sys.stdout.flush()

    def print(self, seconds: float) -> None:
        """Raises StrongpropError, and prints no more, if the solution is wrong."""
        run = replace(self.run, seconds=seconds)
        if run.solution is not None:
            run.solution, run.objective = self._input.solution(run, self._finder), self._input.cost(run)
        run.report.notes += [
            f"The solver {name} dropped out: {error}." for name, error in self._errors.items()
        ]
        self._print_cost()
        print(
            json.dumps(self._as_dict(run)) if self._options.json else "\n".join(self._as_lines(run)),
            flush=True,
        )

    def _as_dict(self, run: Run) -> dict[str, Any]:
        names = ("status", "solution", "objective", "optimal", "nodes", "backtracks", "seconds")
        return {name: getattr(run, name) for name in names} | {
            "solver": self._finder,
            "report": run.report.as_dict(),
        }

    def _as_lines(self, run: Run) -> list[str]:
        told = str(run.report).splitlines() if run.report.steps else map(printable, run.report.notes)
        comments = [f"c {line}" for line in told]
        if self._finder is not None:
            beside = "".join(f", run beside {name}" for name in self._names if name != self._finder)
            comments.append(f"c solver: {self._finder}{beside}")
        comments.append(f"c {run.nodes:,} nodes, {run.backtracks:,} backtracks, {run.seconds:.3f} s in all")
        answer = ["s OPTIMUM FOUND" if run.optimal else f"s {_STATUS_LINES[run.status]}"]
        if run.solution is not None:
            answer += self._input.solution_lines(run.solution)
        return comments + answer if run.objective is None else answer + comments  # `s` follows the last `o`


def _is_final(run: Run) -> bool:
    return run.status == Status.UNSAT or run.optimal or (run.status == Status.SAT and run.objective is None)
