"""`count`, `solutions` and `sample`: questions about all the solutions of a CP-SAT model.

Each takes the assumptions as facts, and ignores the objective, the hints and the search strategy.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from operator import itemgetter

from ortools.sat.python import cp_model

import strongprop
from strongprop.errors import InputError, LimitError
from strongprop.limits import Clock, Stopped, WorkBudget

from ..params import SOLVE
from ..proto import wire, wrapper
from ..read.solution_set import SolutionSet
from ..read.variables import size_of
from ..solution import Solution, labels_of, solution_class
from ..solve import interrupts
from .host_enumeration import HostEnumeration, Row


def count(
    model: cp_model.CpModel,
    variables: Iterable[cp_model.IntVar] | None = None,
    *,
    time_limit: float | None = None,
) -> int:
    """The exact number of solutions, however large.

    Args:
        model: It is not changed.
        variables: Solutions that agree on these are one. None is all of them.
        time_limit: Seconds.

    Raises:
        InputError: The model is invalid, or a variable is not of it.
        LimitError: The time limit came.

    Example:
        >>> model = cp_model.CpModel()
        >>> x, y = model.new_int_var(0, 3, "x"), model.new_int_var(0, 3, "y")
        >>> _ = model.add(x < y)
        >>> count(model), count(model, [x])
        (6, 3)
    """
    clock, copy = Clock(time_limit), _valid_copy(model)
    chosen = _indices(model, variables)
    if len(chosen) < len(copy.proto.variables):
        return sum(1 for _ in _rows(copy, chosen, clock))
    with closing(HostEnumeration(copy, chosen, clock)) as host:
        with host.beside(may_lead=False) as ours, suppress(Stopped, LimitError):
            found = SolutionSet(copy, WorkBudget(clock=ours))
            if found.obstacle is None:
                sizes = [size_of(found.proto.variables[index].domain) for index in found.loose]
                total = strongprop.count(
                    found.network, time_limit=ours.remaining, progress=lambda _: ours.check()
                )
                return total * math.prod(sizes)
        return sum(1 for _ in host.rows())


def solutions(
    model: cp_model.CpModel, variables: Iterable[cp_model.IntVar] | None = None
) -> Iterator[Solution]:
    """Each solution once, lazily, in no promised order.

    Args:
        model: Later changes to it do not reach the iterator.
        variables: Each solution then has just these, and those that agree on them are one.

    Raises:
        InputError: The model is invalid, or a variable is not of it.

    Example:
        >>> model = cp_model.CpModel()
        >>> x, y = model.new_int_var(0, 2, "x"), model.new_int_var(0, 2, "y")
        >>> _ = model.add(x < y)
        >>> sorted((solution[x], solution["y"]) for solution in solutions(model))
        [(0, 1), (0, 2), (1, 2)]
    """
    copy = _valid_copy(model)
    chosen, labels = _indices(model, variables), labels_of(copy.proto)
    keys, solution = [labels[index] for index in chosen], solution_class(labels)
    return (solution(zip(keys, row)) for row in _rows(copy, chosen, Clock()))


def sample(
    model: cp_model.CpModel,
    k: int,
    seed: int | None = None,
    *,
    replace: bool = False,
    time_limit: float | None = None,
) -> list[Solution]:
    """Solutions drawn exactly uniformly.

    Args:
        model: The engine must read all of it.
        k: How many.
        seed: One seed gives one result.
        replace: Whether a solution may be drawn twice.
        time_limit: Seconds.

    Raises:
        InputError: There are too few solutions, or a constraint is not read. The message names it.
        LimitError: The time limit came.

    Example:
        >>> model = cp_model.CpModel()
        >>> x, y = model.new_int_var(0, 9, "x"), model.new_int_var(0, 9, "y")
        >>> _ = model.add(x < y)
        >>> [solution[x] < solution[y] for solution in sample(model, 2, seed=1)]
        [True, True]
    """
    clock = Clock(time_limit)
    try:
        found = SolutionSet(_valid_copy(model), WorkBudget(clock=clock))
        if found.obstacle is not None:
            raise InputError(f"cannot sample uniformly: the engine does not read {found.obstacle}")
        if found.loose:
            raise InputError(f"cannot sample uniformly: {found.labels[found.loose[0]]!r} has too many values")
        space, solution = strongprop.Space(found.network, clock.remaining), solution_class(found.labels)
        drawn = space.sample(k, seed, replace, time_limit=clock.remaining)
        return [clock.check() or solution(found.completed(each)) for each in drawn]  # type: ignore[func-returns-value]
    except Stopped:
        raise LimitError(f"stopped after {clock.elapsed:.1f} s: the time limit came") from None


def _valid_copy(model: cp_model.CpModel) -> cp_model.CpModel:
    wrapper.require_model(model)
    interrupts.restore()
    if problem := model.validate():
        raise InputError(f"the model is invalid: {problem}")
    if wrapper.is_protobuf(model.proto):
        wire.refuse_fields_unknown_to_the_host(model.proto, "the model")
    return wrapper.cloned(model)


def _indices(model: cp_model.CpModel, variables: Iterable[cp_model.IntVar] | None) -> list[int]:
    if variables is None:
        return list(range(len(model.proto.variables)))
    if isinstance(variables, str | cp_model.IntVar) or not isinstance(variables, Iterable):
        raise InputError(f"variables must be a list of the model's variables, not {variables!r}")
    return list(dict.fromkeys(wrapper.index_of(model, variable) for variable in variables))


def _rows(model: cp_model.CpModel, chosen: list[int], clock: Clock) -> Iterator[Sequence[int]]:
    """From the engine, until CP-SAT beside it has listed them all, or has some while the engine has none."""
    given: set[Row] = set()
    with closing(HostEnumeration(model, chosen, clock)) as host:
        with host.beside(may_lead=True) as ours:
            try:
                found = SolutionSet(model, WorkBudget(clock=ours))
                for batch in _engine_rows(found, chosen, ours):
                    if batch and not host.is_dismissed:
                        host.may_lead = False
                        given.update(map(tuple, batch))
                        if len(given) > SOLVE.most_host_rows:
                            host.dismiss(ours)
                    yield from batch
                return
            except (Stopped, LimitError):
                if host.is_dismissed:
                    raise LimitError(f"stopped after {clock.elapsed:.1f} s: a limit was reached") from None
        yield from (row for row in host.rows() if row not in given)


def _engine_rows(found: SolutionSet, chosen: list[int], clock: Clock) -> Iterator[Sequence[Sequence[int]]]:
    """In batches. It raises `Stopped` at once if the engine cannot list them."""
    if found.obstacle is not None or not set(chosen).isdisjoint(found.loose):
        raise Stopped
    if len(chosen) == len(found.labels):
        for batch in found.batches(SOLVE.turn_work):
            yield found.values(batch)[:, chosen].tolist()
        return
    if not found.sums.keys().isdisjoint(chosen):
        raise Stopped
    names = [found.labels[index] for index in chosen]
    space = strongprop.Space(found.network, clock.remaining, progress=lambda _: clock.check())
    # A part at a time, so that a vast projection needs no more memory than a small one.
    pending: list[Iterator[strongprop.Space]] = [iter([space])]
    while pending:
        clock.check()
        if (part := next(pending[-1], None)) is None:
            pending.pop()
            continue
        domains = {name: part.domain(name) for name in names}
        tuples = math.prod(map(len, domains.values()))
        if len(names) > 1 and part.count() <= min(tuples, SOLVE.tuples_at_once):
            yield list(dict.fromkeys(map(itemgetter(*names), part)))
        elif tuples <= SOLVE.tuples_at_once:
            yield part.project(names)
        else:
            name = next(name for name in names if len(domains[name]) > 1)
            pending.append(map(part.given, [{name: value} for value in domains[name]]))
