"""Our CpSolver beside the stock one, on the same model with two workers."""

from __future__ import annotations

import random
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
    names,
    number,
    require_agreement,
    speed_up,
    trial,
)
from ortools.sat.python import cp_model

from strongprop.adapters import cpsat, xcsp
from strongprop.api.solve import is_solution

STOCK, OURS, NO_PRESOLVE, NO_WITNESS = "CP-SAT", "strongprop", "CP-SAT, presolve off", "witness=False"
_STATUSES = {"OPTIMAL": "sat", "FEASIBLE": "sat", "INFEASIBLE": "unsat", "UNKNOWN": "unknown"}

Check = Callable[[cp_model.CpSolver, str], None]


def solve(name: str, model: cp_model.CpModel, limit: float, check: Check, seed: int) -> Trial:
    """The answer is the objective's value, or None without a solution."""

    def run() -> tuple[cp_model.CpSolver, Any]:
        solver = cpsat.CpSolver(witness=name == OURS) if name in (OURS, NO_WITNESS) else cp_model.CpSolver()
        solver.parameters.num_workers, solver.parameters.random_seed = 2, seed
        solver.parameters.max_time_in_seconds = limit
        solver.parameters.cp_model_presolve = name != NO_PRESOLVE
        return solver, solver.solve(model)

    def judge(outcome: tuple[cp_model.CpSolver, Any]) -> tuple[bool, float | None]:
        solver, status = outcome[0], outcome[0].status_name(outcome[1])
        check(solver, _STATUSES[status])
        value = solver.objective_value if _STATUSES[status] == "sat" else None
        return status in ("OPTIMAL", "INFEASIBLE"), value

    done = trial(run, 2 * limit + 5, judge)  # CP-SAT's presolve can overrun its limit
    finished, value = done.answer or (False, None)
    return replace(done, seconds=done.seconds if finished else limit, finished=finished, answer=value)


def model_of_file(instance: Instance, objective: bool = False) -> tuple[cp_model.CpModel, Check]:
    net = xcsp.read(instance.path)
    model, variables = cpsat.to_model(net)
    if objective:
        rng = random.Random(0)
        model.minimize(sum(rng.randint(-10, 10) * x for x in variables.values()))

    def check(solver: cp_model.CpSolver, status: str) -> None:
        instance.check(status)
        assert status != "sat" or is_solution(net, {name: solver.value(x) for name, x in variables.items()})

    return model, check


def _race(settings: Settings, model: cp_model.CpModel, check: Check, *others: str) -> dict[str, Trial]:
    contenders = (STOCK, OURS, *others)
    trials = in_turns(settings, {n: partial(solve, n, model, settings.limit, check) for n in contenders})
    require_agreement(trials)
    return trials


def _slower(results: Mapping[Any, Mapping[str, Trial]]) -> str:
    over = [case for case, r in results.items() if r[OURS].seconds > 1.25 * r[STOCK].seconds + 0.05]
    return f"Over 1.25 times CP-SAT plus 50 ms: {len(over)} of {len(results)} ({names(over)})."


def _satisfy(settings: Settings, instance: Instance) -> dict[str, Trial]:
    others = (NO_PRESOLVE, NO_WITNESS) if instance.suite == "large" else ()
    return _race(settings, *model_of_file(instance), *others)


def satisfaction(settings: Settings) -> Result:
    results = settings.measure(_satisfy, settings.instances("large", "broad"))
    large = {instance: r for instance, r in results.items() if instance.suite == "large"}
    broad = [r for instance, r in results.items() if instance.suite == "broad"]
    heavier = [instance for instance, r in large.items() if r[OURS].mebibytes > r[STOCK].mebibytes]
    return Result(
        [
            f"`large`: **{speed_up(large.values(), OURS, STOCK)} times** as fast as CP-SAT, and "
            f"{speed_up(large.values(), OURS, NO_PRESOLVE)} times as fast as CP-SAT with presolve off.",
            f"`large` with `witness=False`: **{speed_up(large.values(), NO_WITNESS, STOCK)} times** as fast.",
            f"`broad`: {speed_up(broad, OURS, STOCK)} times as fast.",
            _slower(results),
            f"Peak memory above CP-SAT's on `large`: {len(heavier)} of {len(large)} ({names(heavier)}).",
        ],
        ["Instance", STOCK, OURS, NO_PRESOLVE, NO_WITNESS, "MiB, CP-SAT", "MiB, ours"],
        [
            [
                instance,
                *(r.get(name, "") for name in (STOCK, OURS, NO_PRESOLVE, NO_WITNESS)),
                *(number(r[name].mebibytes) for name in (STOCK, OURS)),
            ]
            for instance, r in results.items()
        ],
    )


def _optimise(settings: Settings, instance: Instance) -> dict[str, Trial]:
    return _race(settings, *model_of_file(instance, objective=True))


def optimisation(settings: Settings) -> Result:
    results = settings.measure(_optimise, settings.instances("large"))

    def value(trial: Trial) -> float:
        return float("inf") if trial.answer is None else float(trial.answer)

    def shown(trial: Trial) -> str:
        return "none" if trial.answer is None else f"{trial.answer:,.0f}"

    worse = [instance for instance, r in results.items() if value(r[OURS]) > value(r[STOCK])]
    better = [instance for instance, r in results.items() if value(r[OURS]) < value(r[STOCK])]
    return Result(
        [
            f"**{speed_up(results.values(), OURS, STOCK)} times** as fast as CP-SAT.",
            _slower(results),
            f"Objective at the limit: better on {len(better)}, worse on {len(worse)} ({names(worse)}).",
        ],
        ["Instance", STOCK, OURS, "Objective, CP-SAT", "Objective, ours"],
        [[i, r[STOCK], r[OURS], shown(r[STOCK]), shown(r[OURS])] for i, r in results.items()],
    )


def _job_shop(size: int) -> cp_model.CpModel:
    rng, model, horizon = random.Random(size), cp_model.CpModel(), 100 * size * size
    makespan = model.new_int_var(0, horizon, "makespan")
    on_machine: list[list[cp_model.IntervalVar]] = [[] for _ in range(size)]
    for _ in range(size):
        free: Any = 0
        for machine in rng.sample(range(size), size):
            start, length = model.new_int_var(0, horizon, ""), rng.randint(1, 99)
            on_machine[machine].append(model.new_fixed_size_interval_var(start, length, ""))
            model.add(start >= free)
            free = start + length
        model.add(makespan >= free)
    for intervals in on_machine:
        model.add_no_overlap(intervals)
    model.minimize(makespan)
    return model


def _knapsack(items: int) -> cp_model.CpModel:
    rng, model = random.Random(items), cp_model.CpModel()
    taken = [model.new_bool_var("") for _ in range(items)]
    for _ in range(2):
        model.add(sum(rng.randint(1, 100) * x for x in taken) <= 20 * items)
    model.minimize(sum(-rng.randint(1, 100) * x for x in taken))
    return model


_WITHOUT_TABLES = {
    **{f"job shop, {size} x {size}": partial(_job_shop, size) for size in (6, 10, 12)},
    **{f"knapsack, {items:,} items": partial(_knapsack, items) for items in (50, 300, 1000)},
}


def _hand_on(settings: Settings, name: str) -> dict[str, Trial]:
    return _race(settings, _WITHOUT_TABLES[name](), lambda solver, status: None)


def no_tables(settings: Settings) -> Result:
    results = settings.measure(_hand_on, _WITHOUT_TABLES)
    return Result([_slower(results)], ["Model", STOCK, OURS], [[n, *r.values()] for n, r in results.items()])
