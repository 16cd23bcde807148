"""`CpSolver` and `preprocess` beside the stock solver, on the same model with two workers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from harness import (
    Instance,
    Result,
    Settings,
    Trial,
    in_turns,
    number,
    require_agreement,
    speed_up,
    trial,
)
from ortools.sat.python import cp_model

from strongprop.adapters import cpsat, xcsp
from strongprop.adapters.cpsat.solve import loading
from strongprop.api.solve import is_solution

STOCK, OURS, PREPROCESS = "CP-SAT", "CpSolver", "preprocess"
LEVELS = ("nsac", "rnic")  # `preprocess` at that level, keeping every solution
_STATUSES = {"OPTIMAL": "sat", "FEASIBLE": "sat", "INFEASIBLE": "unsat", "UNKNOWN": "unknown"}

Check = Callable[[Callable[[Any], int], str], None]  # given a variable's value, and the status


class _Counter(cp_model.CpSolverSolutionCallback):
    """As a user's callback does, it reads some values."""

    def __init__(self, variables: list[cp_model.IntVar]) -> None:
        super().__init__()
        self.variables, self.count = variables, 0

    def on_solution_callback(self) -> None:
        self.count += 1
        for variable in self.variables:
            self.value(variable)


def solve(
    name: str, model: cp_model.CpModel, limit: float, check: Check, seed: int, lists: bool = False
) -> Trial:
    """The answer is the objective's value, or the count if it `lists` them; None without a solution."""
    list(loading.import_steps())
    preprocess, read = cpsat.preprocess, range(min(8, len(model.proto.variables)) * lists)
    counter = _Counter(list(map(model.get_int_var_from_proto_index, read))) if lists else None

    def run() -> tuple[Callable[[Any], int], str, float]:
        solver, pre = cpsat.CpSolver() if name == OURS else cp_model.CpSolver(), None
        if name in LEVELS:
            pre = preprocess(model, name, limit, workers=2)
        elif name == PREPROCESS:
            pre = preprocess(model, time_limit=limit, keep="solutions" if lists else "optimum")
        solver.parameters.num_workers, solver.parameters.random_seed = 1 if lists else 2, seed
        solver.parameters.max_time_in_seconds = max(0, limit - (pre.report.seconds if pre else 0))
        solver.parameters.enumerate_all_solutions = lists
        status = solver.status_name(solver.solve(pre.model if pre else model, counter))
        value_of = pre.postsolve(solver).__getitem__ if pre and _STATUSES[status] == "sat" else solver.value
        return value_of, status, counter.count if counter else solver.objective_value

    def judge(outcome: tuple[Callable[[Any], int], str, float]) -> tuple[bool, float | None]:
        value_of, status, answer = outcome
        check(value_of, _STATUSES[status])
        return status in ("OPTIMAL", "INFEASIBLE"), round(answer) if _STATUSES[status] == "sat" else None

    done = trial(run, 2 * limit + 2, judge)  # CP-SAT's presolve can overrun its limit
    finished, value = done.answer or (False, None)
    return replace(done, seconds=done.seconds if finished else limit, finished=finished, answer=value)


def compare(
    settings: Settings, model: cp_model.CpModel, check: Check, *ours: str, lists: bool = False
) -> dict[str, Trial]:
    contenders = {
        name: partial(solve, name, model, settings.limit, check, lists=lists) for name in (STOCK, *ours)
    }
    trials = in_turns(settings, contenders)
    require_agreement(trials)
    return trials


def model_of_file(instance: Instance) -> tuple[cp_model.CpModel, Check]:
    net = xcsp.read(instance.path)
    model, variables = cpsat.to_model(net)

    def check(value_of: Callable[[Any], int], status: str) -> None:
        instance.check(status)
        assert status != "sat" or is_solution(net, {name: value_of(x) for name, x in variables.items()})

    return model, check


def both_ways(results: Mapping[Any, Mapping[str, Trial]]) -> Result:
    least = min(r[STOCK].seconds / r[OURS].seconds for r in results.values())
    drop_in, preprocessed = (speed_up(results.values(), name, STOCK) for name in (OURS, PREPROCESS))
    late = sum(not r[STOCK].finished for r in results.values())
    return Result(
        [
            f"`CpSolver`: **{drop_in} times** as fast as CP-SAT, and at least {number(least)} times.",
            f"`preprocess`, the stock solver and `postsolve`: **{preprocessed} times** as fast.",
            f"CP-SAT reached the limit on {late} of {len(results)}.",
        ],
        ["Model", STOCK, OURS, PREPROCESS],
        [[case, r[STOCK], r[OURS], r[PREPROCESS]] for case, r in results.items()],
    )


def _solve_instance(settings: Settings, instance: Instance) -> dict[str, Trial]:
    return compare(settings, *model_of_file(instance), OURS, PREPROCESS)


def large(settings: Settings) -> Result:
    return both_ways(settings.measure(_solve_instance, settings.instances("large")))
