"""`enforce`: filter a network to a level."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from ..consistencies.names import LevelSpec, resolve
from ..consistencies.run import run_levels
from ..engine.state import Engine
from ..engine.threads import worker_count
from ..limits import Clock, Limits, memory_guard
from ..model.indexed import Model
from ..model.network import Network, model_of, network_of
from ..presolve.result import Presolved
from ..progress import ProgressCallback
from ..reporting.figures import Detail, Options
from ..reporting.recorder import StepRecorder
from ..reporting.report import Report
from .filtered import Filtered

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from .executors import Deadline

_COPYING_SECONDS = 0.1  # that a task may take past the limit, to bring its rows back


@memory_guard()
def enforce(
    net: Network,
    level: LevelSpec = "auto",
    time_limit: float | None = None,
    workers: int | None = None,
    *,
    limits: Limits | None = None,
    progress: ProgressCallback | None = None,
    executor: Executor | None = None,
) -> Filtered:
    """Remove the values and rows that fail a level. The solutions stay the same, and so does `net`.

    Args:
        net: The network.
        level: A name, a level object, or a list of them to run to a common fixpoint.
        time_limit: Seconds. What is removed by then is sound, and the result is not `complete`.
        workers: The most threads to use. None is one a core.
        limits: Bounds on memory and on listing.
        progress: Called with a `Progress` about ten times a second.
        executor: Filters independent parts side by side.

    Returns:
        The domains and rows that are left, with a report.

    Raises:
        InputError: An argument is not valid.
        LimitError: A named level would pass `limits`.

    Example:
        >>> net = Network()
        >>> for name, values in {"x": [1, 2, 3], "y": [1, 2], "z": [1, 2]}.items():
        ...     net.add_variable(name, values)
        >>> for pair in ("xy", "xz", "yz"):
        ...     _ = net.add_predicate(pair, lambda a, b: a != b)
        >>> enforce(net, "gac").domain("x"), enforce(net, "nsac").domain("x")
        ([1, 2, 3], [3])
    """
    clock, levels, model = Clock(time_limit), resolve(level), model_of(net).copy()
    if executor is not None:
        from .executors import enforce_in_parts

        task = partial(_filter_part, level=level, workers=workers or 1, limits=limits)
        return enforce_in_parts(model, task, clock, limits or Limits(), executor)
    engine = Engine(model, clock, limits, progress, worker_count(workers))
    recorder = StepRecorder(engine)
    complete = run_levels(engine, recorder, levels)
    result = Presolved.of(engine, clock)
    report = recorder.report(complete)
    report._detail = partial(
        Detail.of, model, result.domains, engine.loader.initial_rows, recorder.rows_left()
    )
    is_exact = complete and any(each.name == "gic" for each in levels)
    report._options = partial(_options, model, result.domains, is_exact)
    return Filtered(model, result, report, engine.limits)


def _options(model: Model, domains: Sequence[Sequence[int]], is_exact: bool, seconds: float) -> Options:
    from .option_status import options_of  # only a page needs it, and it imports the search

    return options_of(model, domains, is_exact, seconds)


def _filter_part(
    model: Model, deadline: Deadline, level: LevelSpec, workers: int, limits: Limits | None
) -> tuple[Presolved, Report]:
    out = enforce(network_of(model), level, deadline.remaining, workers, limits=limits)
    out._result.copy_rows(Clock(_COPYING_SECONDS))
    if out._result.forget_uncopied():
        out.report.complete = False
        out.report.notes.append("The time limit left in place some of the rows that are counted as removed.")
    return out._result, out.report
