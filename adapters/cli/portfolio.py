"""Solving an XCSP file with the solvers that suit it."""

from __future__ import annotations

import os
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec

from strongprop import Run, Status
from strongprop.api.solve import solve
from strongprop.concurrency import worker_count
from strongprop.expressions.global_constraints import Check, Circuit, Cumulative, NoOverlap
from strongprop.limits import Clock, Stopped
from strongprop.model.constraints import Constraint, Predicate, Table
from strongprop.progress import Progress, ProgressCallback
from strongprop.reporting.report import Report

from ..xcsp.reader import File
from .race import Contender, Send, race

BUILTIN, CPSAT = "builtin", "cpsat"

# CP-SAT takes its strategies from its number of workers, and with few it lacks those that find solutions.
_LEAST_WORKERS = 8
_MANY_CELLS = 200_000  # in tables, for each row of which CP-SAT needs a Boolean
_SHARE_TO_REPORT, _SECONDS_TO_REPORT = 0.02, 0.2


@dataclass
class Portfolio:
    """A run's solution here has every variable of the file, helpers too, and is not yet checked."""

    file: File
    level: list[str]
    workers: int | None
    clock: Clock

    def threads(self, solvers: list[str]) -> dict[str, int]:
        """How many each of them gets."""
        if self.workers is not None:
            half = self.workers // len(solvers)
            return {BUILTIN: half, CPSAT: self.workers - (half if BUILTIN in solvers else 0)}
        own = worker_count(None)
        spare = (os.cpu_count() or 1) - (own if BUILTIN in solvers else 0)
        return {BUILTIN: own, CPSAT: max(_LEAST_WORKERS, spare)}

    def suited(self) -> list[str]:
        """A named level is a request for the engine."""
        if self.level != ["auto"] or find_spec("ortools") is None:
            return [BUILTIN]
        stated = self.file.stated
        constraints = stated.model.constraints
        if stated.goal is None and not any(map(_is_native_to_cpsat, constraints)):
            cells = [c.rows.array.size for c in constraints if isinstance(c, Table) and len(c.scope) > 1]
            if self.workers == 1 or (2 * len(cells) > len(constraints) and sum(cells) > _MANY_CELLS):
                return [BUILTIN]
        return [CPSAT] if self.workers == 1 else [BUILTIN, CPSAT]

    def run(self, solvers: list[str], progress: ProgressCallback | None) -> tuple[Run, str]:
        """The best that they find, and who found it."""
        threads = self.threads(solvers)
        if solvers == [BUILTIN]:
            return self._builtin(self.clock.remaining, threads[BUILTIN], progress), BUILTIN
        known: dict[str, Contender] = {
            BUILTIN: partial(self._send_builtin, threads[BUILTIN], progress is not None),
            CPSAT: partial(self._send_cpsat, threads[CPSAT]),
        }
        best, finder, errors = Run(Status.UNKNOWN, report=Report(complete=False)), solvers[-1], {}
        with closing(race({name: known[name] for name in solvers}, self.clock)) as messages:
            for name, message in messages:
                if isinstance(message, Progress) and progress is not None:
                    progress(message)
                elif isinstance(message, Exception):
                    errors[name] = message
                elif isinstance(message, Run) and self._is_as_good(message, best):
                    best, finder = message, name
                    if self._is_final(best):
                        break
        if len(errors) == len(solvers) and best.status == Status.UNKNOWN:
            raise errors[finder]
        best.report.notes += [f"The solver {name} dropped out: {error}." for name, error in errors.items()]
        return best, finder

    def _is_final(self, run: Run) -> bool:
        is_enough = run.optimal or self.file.stated.goal is None
        return run.status == Status.UNSAT or (run.status == Status.SAT and is_enough)

    def _is_as_good(self, run: Run, best: Run) -> bool:
        goal = self.file.stated.goal
        if self._is_final(run) or best.objective is None or goal is None:
            return True
        return (
            run.objective is not None and (run.objective - best.objective) * (1 if goal.maximize else -1) >= 0
        )

    def _seconds(self) -> float:
        """For a solver that must still send its answer."""
        left = self.clock.remaining
        return left - min(_SHARE_TO_REPORT * left, _SECONDS_TO_REPORT)

    def _builtin(self, seconds: float, threads: int, progress: ProgressCallback | None) -> Run:
        clock = Clock(seconds)
        return self.file.solved(
            lambda net: solve(net, self.level, time_limit=clock.remaining, progress=progress, workers=threads)
        )

    def _send_builtin(self, threads: int, shows_progress: bool, send: Send) -> None:
        send(self._builtin(self._seconds(), threads, send if shows_progress else None))

    def _send_cpsat(self, threads: int, send: Send) -> None:
        from ..cpsat.write.solving import solve_stated

        with suppress(Stopped):
            send(solve_stated(self.file.stated, Clock(self._seconds()), threads, on_solution=send))


def _is_native_to_cpsat(c: Constraint) -> bool:
    """Whether CP-SAT has a propagator for it, which the engine lacks."""
    function = c.function if isinstance(c, Predicate) else None
    return isinstance(function, Check) and isinstance(function.whole, Circuit | Cumulative | NoOverlap)
