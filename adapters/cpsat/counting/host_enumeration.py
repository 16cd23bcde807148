"""Has CP-SAT list a model's solutions, each once, in spite of the faults of its enumeration."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager

from ortools.sat.python import cp_model

from strongprop.concurrency import Threads, lock, worker_count
from strongprop.errors import LimitError, StrongpropError
from strongprop.limits import Clock

from ..cost import ModelStatistics
from ..params import SOLVE
from ..write.workarounds import restated

Row = tuple[int, ...]
_Ranges = list[tuple[int, int, int]]  # columns, each with its least and greatest value


class HostEnumeration:
    """The distinct values that the solutions have on some variables. Close it when done.

    Attributes:
        may_lead: Whether to stop the engine for the rows so far, if CP-SAT cannot soon list them all.
        is_dismissed: Whether the engine must finish alone.
    """

    def __init__(self, model: cp_model.CpModel, chosen: Sequence[int], clock: Clock) -> None:
        self._model, self._clock, self._listed = model, clock, list[Row]()
        self._rows = _distinct_rows(model, chosen)
        self.may_lead = self.is_dismissed = False

    @contextmanager
    def beside(self, may_lead: bool) -> Iterator[Clock]:
        """CP-SAT lists on another thread, and expires the engine's clock if it is to take over."""
        self.may_lead, ours = may_lead, Clock(self._clock.remaining)

        def collect() -> None:
            if threads.stopping.wait(SOLVE.counting_head_start):
                return
            # It cannot be stopped while it expands the tables, so the engine first gets as long.
            if threads.stopping.wait(ModelStatistics(self._model).expansion_seconds):
                return
            for row in self._rows:
                self._listed += () if row is None else (row,)
                if threads.stopping.is_set() or self.is_dismissed:
                    return
                is_full = len(self._listed) >= SOLVE.most_host_rows
                if self.may_lead and self._listed and (is_full or ours.elapsed > SOLVE.patience_seconds):
                    break
                if is_full:
                    return
            with lock:
                if not self.is_dismissed:
                    ours.expire()

        threads = Threads([collect] * (worker_count(None) > 1))
        with threads:
            yield ours

    def rows(self) -> Iterator[Row]:
        """Those listed beside the engine, and then the rest."""
        yield from self._listed
        count = len(self._listed)
        for row in self._rows:
            if not self._clock.remaining:
                raise LimitError(f"stopped after listing {count:,} solutions: the time limit came")
            if row is not None:
                count += 1
                yield row

    def close(self) -> None:
        self._rows.close()

    def dismiss(self, engines: Clock) -> None:
        """The engine has given too many rows to tell which are new. Too late, if its clock has expired."""
        with lock:
            self.is_dismissed = engines.remaining > 0


def _distinct_rows(model: cp_model.CpModel, chosen: Sequence[int]) -> Generator[Row | None]:
    """None comes every millisecond or so while CP-SAT searches.

    A row may be that of countless solutions. So where CP-SAT mostly repeats itself, it starts again with
    those rows forbidden; and once they are many, on each half of a domain apart.
    """
    pending: list[tuple[_Ranges, set[Row]]] = [([], set())]
    whole = restated(model, as_facts=True)
    while pending:
        ranges, seen = pending.pop()
        known, repeats = len(seen), 0
        with closing(_listed(_narrowed(whole, chosen, ranges, seen), chosen)) as rows:
            for row in rows:
                if row is None:
                    yield None
                elif row not in seen:
                    seen.add(row)
                    yield row
                    if not chosen:
                        return
                elif (repeats := repeats + 1) > SOLVE.free_repeats + SOLVE.repeats_per_row * (
                    len(seen) - known
                ):
                    pending += _parts(ranges, seen)
                    break


def _parts(ranges: _Ranges, seen: set[Row]) -> list[tuple[_Ranges, set[Row]]]:
    if len(seen) <= SOLVE.most_forbidden:
        return [(ranges, seen)]
    column, values = max(enumerate(map(set, zip(*seen))), key=lambda each: len(each[1]))
    middle = sorted(values)[len(values) // 2]
    return [
        ([*ranges, (column, low, high)], {row for row in seen if low <= row[column] <= high})
        for low, high in ((middle, cp_model.INT_MAX), (cp_model.INT_MIN, middle - 1))
    ]


def _narrowed(
    model: cp_model.CpModel, chosen: Sequence[int], ranges: _Ranges, seen: set[Row]
) -> cp_model.CpModel:
    model = model.clone()
    columns = list(map(model.get_int_var_from_proto_index, chosen))
    for column, low, high in ranges:
        model.add_linear_constraint(columns[column], low, high)
    if seen:
        model.add_forbidden_assignments(columns, sorted(seen))
    return model


class _RowCallback(cp_model.CpSolverSolutionCallback):
    """Sends each solution's row on."""

    def __init__(self, chosen: Sequence[int], send: Callable[[Row], None]) -> None:
        super().__init__()
        self._chosen, self._send = chosen, send

    def on_solution_callback(self) -> None:
        self._send(tuple(map(self.SolutionIntegerValue, self._chosen)))


def _listed(model: cp_model.CpModel, chosen: Sequence[int]) -> Generator[Row | None]:
    """CP-SAT runs on another thread, so that the rows can come lazily."""
    solver, rows, statuses = cp_model.CpSolver(), deque[Row](), list[str]()
    solver.parameters.enumerate_all_solutions, solver.parameters.num_workers = True, 1
    solver.parameters.catch_sigint_signal = False

    def send(row: Row) -> None:
        rows.append(row)
        while len(rows) > SOLVE.rows_ahead and not threads.stopping.wait(SOLVE.window_seconds):
            pass

    def solve() -> None:
        statuses.append(solver.status_name(solver.solve(model, _RowCallback(chosen, send))))

    threads = Threads([solve], solver.stop_search)
    with threads:
        if not threads.started:
            raise LimitError("the system has no room for the thread on which CP-SAT lists solutions")
        has_ended = False
        while not has_ended:
            has_ended = threads.wait(SOLVE.turn_seconds)
            while rows:
                yield rows.popleft()
            yield None
    if statuses[0] not in ("OPTIMAL", "INFEASIBLE"):
        raise StrongpropError(f"CP-SAT ended its enumeration as {statuses[0]}: {solver.solution_info()}")
