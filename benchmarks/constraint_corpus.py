"""Competition files as python-constraint problems. Building the problem is on the clock for both."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from harness import Instance, Result, Settings, Trial, names, speed_up
from versus_constraint import OURS, STOCK, race

import strongprop as sp
from strongprop import kernel
from strongprop.adapters import xcsp
from strongprop.api.solve import is_solution
from strongprop.engine.forms import AllDifferentForm, TableForm, group_into_forms
from strongprop.model import tuples
from strongprop.model.network import model_of


def corpus(settings: Settings) -> Result:
    results = settings.measure(_solve_file, settings.instances("broad"))
    finished = {name: sum(r[name].finished for r in results.values()) for name in (STOCK, OURS)}
    lost = [instance for instance, r in results.items() if r[OURS].seconds > r[STOCK].seconds]
    return Result(
        [
            f"**{speed_up(results.values(), OURS, STOCK)} times** as fast as {STOCK}. Of {len(results)} "
            f"instances we finish {finished[OURS]}, and {STOCK} {finished[STOCK]}.",
            f"Slower than {STOCK} on: {names(lost)}.",
        ],
        ["Instance", STOCK, OURS],
        [[instance, r[STOCK], r[OURS]] for instance, r in results.items()],
    )


def _solve_file(settings: Settings, instance: Instance) -> dict[str, Trial]:
    net = xcsp.read(instance.path)

    def check(solution: Any) -> None:
        instance.check("sat" if solution else "unsat")
        assert not solution or is_solution(net, solution)

    return race(settings, _as_lambdas(net), check)


def _as_lambdas(net: sp.Network) -> Callable[[Any], Any]:
    """A lambda of its own for each constraint, which looks its arguments up in a set."""
    model, posted = model_of(net), []
    for form in group_into_forms(model.constraints, model.domains):
        scopes = [[model.names[x] for x in scope] for scope in form.scopes]
        if isinstance(form, AllDifferentForm):
            posted += [(_distinct(), scope) for scope in scopes]
            continue
        whole = [range(size) for size in form.sizes]
        if isinstance(form, TableForm):
            rows, allowed = tuples.expand(form.table, whole), form.allowed
        else:
            rows, allowed = form.rows(kernel.Engine([]), whole), True
        listed = set(kernel.as_tuples(rows, [domain.as_tuple for domain in form.domains]))
        posted += [(_lookup(listed, allowed), scope) for scope in scopes]

    def solve(kind: Any) -> Any:
        problem = kind()
        for name in net.variables:
            problem.addVariable(name, net.domain(name))
        for function, scope in posted:
            problem.addConstraint(function, scope)
        return problem.getSolution()

    return solve


def _distinct() -> Callable[..., bool]:
    return lambda *values: len(set(values)) == len(values)


def _lookup(rows: set[tuple[Any, ...]], allowed: bool) -> Callable[..., bool]:
    return (lambda *values: values in rows) if allowed else (lambda *values: values not in rows)
