"""Splitting work into subproblems for a `concurrent.futures.Executor`.

Every task is a pure function of its arguments, so an executor may run one again after losing a worker.
"""

from __future__ import annotations

import errno
import time
from collections import deque
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest
from typing import Any, NamedTuple, TypeVar

from ..compilation.compiling import count_model, count_within
from ..compilation.optimising import search_or_compile
from ..consistencies.names import LevelSpec, resolve
from ..engine.state import Engine
from ..errors import InputError, LimitError
from ..interrupts import raise_if_interrupt
from ..kernel import Order
from ..limits import Clock, Limits, Stopped
from ..model.indexed import Model
from ..model.parts import Part, extract, split
from ..params import CONCURRENCY
from ..presolve.result import Presolved
from ..reporting.figures import Change, Step
from ..reporting.report import Report
from ..search.backtracking import Searcher
from ..search.maintaining import order_named
from ..search.run import Run, Status, run_search
from .filtered import Filtered

T = TypeVar("T")

# Some variables, each with the positions that it keeps.
Cube = dict[int, list[int]]


class Deadline(NamedTuple):
    """A time limit for a task, which also runs while the task is in a queue."""

    at: float  # by the wall clock, since machines share no other
    seconds: float  # the most that is left, should a worker's clock be slow

    @classmethod
    def of(cls, clock: Clock) -> Deadline:
        return cls(time.time() + clock.remaining, clock.remaining)

    @property
    def remaining(self) -> float:
        return max(0.0, min(self.at - time.time(), self.seconds))


def _require_executor(executor: object) -> None:
    if not hasattr(executor, "submit"):
        raise InputError(f"expected a concurrent.futures.Executor, not {type(executor).__name__}")


def _submit(executor: Executor, task: Callable[..., T], *arguments: Any) -> Future[T]:
    try:
        return executor.submit(task, *arguments)
    except (RuntimeError, OSError) as error:
        raise_if_interrupt(error)
        if "start new thread" in str(error) or getattr(error, "errno", None) in (errno.EAGAIN, errno.ENOMEM):
            raise LimitError(f"the system has no room for a worker of the executor: {error}") from None
        raise


def _finished(futures: Collection[Future[T]], clock: Clock) -> Iterator[Future[T]]:
    """Each future as it ends, also those that are added meanwhile. The caller removes it."""
    while futures:
        clock.check()
        yield from wait(futures, min(clock.remaining, 1.0), FIRST_COMPLETED).done  # Windows hears Ctrl-C then


def count_in_cubes(
    model: Model, level: LevelSpec, limits: Limits | None, clock: Clock, executor: Executor
) -> int:
    """The sum of the subproblems' counts. Raises LimitError at the time limit."""
    _require_executor(executor)
    work = CONCURRENCY.local_counting_work * (len(model.domains) + len(model.constraints))
    if (count := count_within(work, model, level, limits, clock)) is not None:
        return count
    futures: set[Future[int]] = set()
    count = 0
    try:
        for part in _subproblems(model, limits, clock):
            futures.add(_submit(executor, _count, part, level, limits, Deadline.of(clock)))
        for future in _finished(futures, clock):
            futures.remove(future)
            count += future.result()
        return count
    except Stopped:
        raise LimitError(f"stopped after counting {count:,} solutions: the time limit came") from None
    finally:
        for future in futures:
            future.cancel()


def _count(model: Model, level: LevelSpec, limits: Limits | None, deadline: Deadline) -> int:
    return count_model(model, level, limits, Clock(deadline.remaining))


def solve_in_cubes(searcher: Searcher, level: LevelSpec, order: str, executor: Executor) -> Run:
    """A running task cannot be cancelled, so each has a budget, and comes back for twice as much."""
    _require_executor(executor)
    model, clock, limits = searcher.engine.model, searcher.engine.clock, searcher.engine.limits
    best = search_or_compile(searcher, level, CONCURRENCY.local_work)
    if _is_final(best, model) or clock.remaining == 0:
        return best
    tasks: dict[Future[Run], tuple[Model, int]] = {}

    def submit(part: Model, work: int) -> None:
        clock.check()
        future = _submit(
            executor, _search, part, level, order, limits, Deadline.of(clock), work, best.objective
        )
        tasks[future] = part, work

    exhausted = False
    try:
        for part in _subproblems(model, limits, clock):
            submit(part, CONCURRENCY.first_task_work)
        for future in _finished(tasks, clock):
            run, (part, work) = future.result(), tasks.pop(future)
            best = _better(best, run, model)
            if _is_final(best, model):
                break
            if not _is_final(run, model):
                submit(part, 2 * work)
        exhausted = not tasks
    except Stopped:
        for future in _last_to_finish(tasks):
            best = _better(best, future.result(), model)
    finally:
        for future in tasks:
            future.cancel()
    status = Status.UNSAT if best.solution is None and exhausted else best.status
    return replace(
        best, status=status, optimal=best.objective is not None and exhausted, seconds=clock.elapsed
    )


def _last_to_finish(futures: Collection[Future[T]]) -> list[Future[T]]:
    """At the time limit: those that are done or soon will be. An executor may be busy with other work."""
    done = wait(futures, CONCURRENCY.grace_seconds).done
    return [future for future in futures if future in done]


def _search(
    model: Model,
    level: LevelSpec,
    order: str,
    limits: Limits,
    deadline: Deadline,
    work: int,
    better_than: int | None,
) -> Run:
    if deadline.remaining == 0:
        return Run(Status.UNKNOWN)
    searcher = Searcher(Engine(model, Clock(deadline.remaining), limits), resolve(level), order_named(order))
    return run_search(searcher, work, better_than)


def _is_final(run: Run, model: Model) -> bool:
    return run.status == Status.UNSAT or run.optimal or (run.status == Status.SAT and model.objective is None)


def _better(best: Run, run: Run, model: Model) -> Run:
    improves = run.solution is not None and best.solution is None
    if model.objective is not None and run.objective is not None and best.objective is not None:
        improves = (run.objective > best.objective) == model.objective.maximize
    if improves:
        best = replace(best, status=Status.SAT, solution=run.solution, objective=run.objective)
    return replace(best, nodes=best.nodes + run.nodes, backtracks=best.backtracks + run.backtracks)


def _subproblems(model: Model, limits: Limits | None, clock: Clock) -> list[Model]:
    """Models whose solutions partition this one's, by halving domains breadth first."""
    searcher = Searcher(Engine(model, clock, limits), resolve("auto"))
    engine = searcher.engine.kernel
    cubes: deque[Cube] = deque([{}] if searcher.load() else [])
    solved: list[Cube] = []
    while cubes and len(cubes) + len(solved) < CONCURRENCY.subproblems:
        clock.check()
        cube = cubes.popleft()
        with searcher.engine.tentatively():
            if not all(engine.remove(x, list(set(engine.domain(x)) - set(kept))) for x, kept in cube.items()):
                continue
            if (x := engine.choose_variable(Order.DYNAMIC_DEGREE)) < 0:
                solved.append(cube)
            else:
                values = engine.domain(x)
                cubes += [{**cube, x: values[: len(values) // 2]}, {**cube, x: values[len(values) // 2 :]}]
    return [_within(model, cube) for cube in (*solved, *cubes)]


def _within(model: Model, cube: Cube) -> Model:
    part = model.copy()
    for x, kept in cube.items():
        part.restrict(x, kept)
    return part


def enforce_in_parts(
    model: Model,
    filter_part: Callable[[Model, Deadline], tuple[Presolved, Report]],
    clock: Clock,
    limits: Limits,
    executor: Executor,
) -> Filtered:
    """Filter the independent parts side by side. Those that the time limit leaves out stay as they are."""
    _require_executor(executor)
    parts = split(model)[1]
    if len(parts) > CONCURRENCY.subproblems:
        parts = [
            extract(
                model, sorted(c for part in parts[i :: CONCURRENCY.subproblems] for c in part.constraints)
            )
            for i in range(CONCURRENCY.subproblems)
        ]
    futures: list[Future[tuple[Presolved, Report]]] = []
    try:
        for part in parts:
            if clock.remaining > 0:
                futures.append(_submit(executor, filter_part, part.model, Deadline.of(clock)))
        running = set(futures)
        with suppress(Stopped):
            for future in _finished(running, clock):
                running.remove(future)
                future.result()  # raises what a task raised
        finished = set(_last_to_finish(futures))
    finally:
        for future in futures:
            future.cancel()
    results = [
        future.result() if future in finished else filter_part(part.model, Deadline(0, 0))
        for part, future in zip_longest(parts, futures)
    ]
    remains = _join(model, parts, [each for each, _ in results])
    report = _join_reports(model, remains, parts, [each for _, each in results])
    report.seconds = clock.elapsed
    return Filtered(model, remains, report, limits)


def _join(model: Model, parts: list[Part], results: list[Presolved]) -> Presolved:
    whole = Presolved([range(domain.size) for domain in model.domains])
    for part, remains in zip(parts, results):
        for x, values in zip(part.variables, remains.domains):
            whole.domains[x] = values
        whole.reduced |= {part.constraints[c]: rows for c, rows in remains.reduced.items()}
        whole.added += [(tuple(part.variables[x] for x in scope), rows) for scope, rows in remains.added]
    return whole


def _join_reports(model: Model, remains: Presolved, parts: list[Part], reports: list[Report]) -> Report:
    infeasible = any(report.infeasible for report in reports) or not all(map(len, remains.domains))
    if infeasible:
        remains.domains, remains.reduced, remains.added = [()] * len(model.domains), {}, []
    steps: dict[str, Step] = {}
    for step in (step for report in reports for step in report.steps):
        total = steps.setdefault(step.name, Step(step.name))
        total.values_removed += step.values_removed
        total.rows_removed += step.rows_removed
        total.seconds += step.seconds
        total.support_searches += step.support_searches
    rows_after = 0 if infeasible else sum(report.rows.after for report in reports)
    return Report(
        steps=list(steps.values()),
        values=Change(sum(domain.size for domain in model.domains), sum(map(len, remains.domains))),
        rows=Change(sum(report.rows.before for report in reports), rows_after),
        infeasible=infeasible,
        complete=infeasible or all(report.complete for report in reports),
        implicit=sorted(part.constraints[c] for part, report in zip(parts, reports) for c in report.implicit),
        notes=list(dict.fromkeys(note for report in reports for note in report.notes)),
    )
