"""Tables inside a larger CP-SAT model, and tables with a cost column: our CpSolver beside the stock one."""

from __future__ import annotations

import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from harness import Result, Settings, Trial
from ortools.sat.python import cp_model
from versus_cpsat import OURS, PREPROCESS, both_ways, compare

import strongprop as sp
from strongprop.adapters import cpsat, xcsp
from strongprop.adapters.cpsat.proto import wire

_STATIONS = 4


class Catalogue(NamedTuple):
    domains: list[list[int]]
    tables: list[tuple[list[int], list[list[int]], bool]]  # scope, rows, and whether they are forbidden
    options: list[int]  # those with a real choice


@cache
def catalogue(path: Path) -> Catalogue:
    net = xcsp.read(path)
    (model, variables), space = cpsat.to_model(net), sp.Space(net)
    proto = wire.read(model)
    ends = [variable.domain[:] for variable in proto.variables]
    domains = [[a for low, high in zip(e[::2], e[1::2]) for a in range(low, high + 1)] for e in ends]
    tables = []
    for table in (constraint.table for constraint in proto.constraints):
        scope = [wire.expression(data).vars[0] for data in table.exprs]
        tables.append((scope, wire.integers(table.values).reshape(-1, len(scope)).tolist(), table.negated))
    options = [x.index for name, x in variables.items() if 3 <= len(space.domain(name)) <= 12]
    return Catalogue(domains, tables, options)


class Fleet:
    """A model with some cars of one catalogue, and ways to look up a figure for an option."""

    def __init__(self, source: Catalogue, cars: int, lookup: str, orders: bool) -> None:
        self.model, self.rng = cp_model.CpModel(), random.Random(cars)
        self._source, self._lookup = source, lookup
        self.cars = [self._car() for _ in range(cars)]
        for car in self.cars if orders else ():  # each customer rules out some values
            for x in self.rng.sample(source.options, 3):
                self.model.add(car[x] != self.rng.choice(source.domains[x]))

    def _car(self) -> list[Any]:
        model, source = self.model, self._source
        car = [model.new_int_var_from_domain(cp_model.Domain.from_values(d), "") for d in source.domains]
        for scope, rows, forbidden in source.tables:
            add = model.add_forbidden_assignments if forbidden else model.add_allowed_assignments
            add([car[x] for x in scope], rows)
        return car

    def some_options(self, count: int) -> list[int]:
        return self.rng.sample(self._source.options, count)

    def figures(self, options: int | None, low: int, high: int) -> list[list[Any]]:
        """For each car, a variable for each of some options; None means all that have a choice."""
        chosen = self.some_options(options) if options else self._source.options
        lists = {x: {a: self.rng.randint(low, high) for a in self._source.domains[x]} for x in chosen}
        return [[self._looked_up(car[x], lists[x], high) for x in chosen] for car in self.cars]

    def _looked_up(self, option: Any, figures: dict[int, int], most: int) -> Any:
        model = self.model
        result = model.new_int_var(0, 10**6 if self._lookup == "wide table" else most, "")
        if self._lookup.endswith("table"):
            model.add_allowed_assignments([option, result], list(figures.items()))
        elif self._lookup == "element":
            first, last = min(figures), max(figures)
            model.add_element(option - first, [figures.get(a, 0) for a in range(first, last + 1)], result)
        else:
            for value, figure in figures.items():
                is_chosen = model.new_bool_var("")
                model.add(option == value).only_enforce_if(is_chosen)
                model.add(option != value).only_enforce_if(~is_chosen)
                model.add(result == figure).only_enforce_if(is_chosen)
        return result


def _schedule(fleet: Fleet, priced: bool = False) -> None:
    """A flow shop. Four options set a car's times at four stations."""
    model, horizon = fleet.model, 20 * _STATIONS * len(fleet.cars)
    makespan, jobs = model.new_int_var(0, horizon, ""), []
    for durations in fleet.figures(_STATIONS, 2, 20):
        times = [(model.new_int_var(0, horizon, ""), d, model.new_int_var(0, horizon, "")) for d in durations]
        jobs.append([model.new_interval_var(*each, "") for each in times])
        for (_, _, end), (start, _, _) in pairwise([*times, (makespan, 0, 0)]):
            model.add(end <= start)
    for station in zip(*jobs):
        model.add_no_overlap(station)
    model.minimize(20 * makespan + sum(map(sum, fleet.figures(None, 0, 50))) if priced else makespan)


def _varied_schedule(fleet: Fleet) -> None:
    """The same, where each car differs from the next in two options."""
    _schedule(fleet)
    for x in fleet.some_options(2):
        for car, following in pairwise(fleet.cars):
            fleet.model.add(car[x] != following[x])


def _shift(fleet: Fleet) -> None:
    """The cars that earn most, of those that one station can build in a shift."""
    model, length, tasks, earnings = fleet.model, 6 * len(fleet.cars), [], []
    for times, margins in zip(fleet.figures(2, 2, 20), fleet.figures(12, 1, 99)):
        start, duration, end = (model.new_int_var(0, most, "") for most in (length, 40, length))
        model.add(duration == sum(times))
        tasks.append(
            model.new_optional_interval_var(start, duration, end, is_built := model.new_bool_var(""), "")
        )
        earnings.append(earned := model.new_int_var(0, 2000, ""))
        model.add(earned == sum(margins)).only_enforce_if(is_built)
        model.add(earned == 0).only_enforce_if(~is_built)
    model.add_no_overlap(tasks)
    model.maximize(sum(earnings))


def _route(fleet: Fleet) -> None:
    """One lorry delivers the cars. Two options set the time to hand a car over, and all have a price."""
    model, rng, count = fleet.model, fleet.rng, len(fleet.cars)
    places = [complex(rng.randrange(100), rng.randrange(100)) for _ in range(count + 1)]
    arrivals = [model.new_int_var(0, 200 * (count + 1), "") for _ in places]
    service, arcs = [0, *map(sum, fleet.figures(2, 1, 30))], []
    for i, j in product(range(count + 1), repeat=2):
        if i != j:
            arcs.append((i, j, is_taken := model.new_bool_var("")))
            leaves = arrivals[i] + service[i] if i else 0
            model.add(arrivals[j] >= leaves + round(abs(places[i] - places[j]))).only_enforce_if(is_taken)
    model.add_circuit(arcs)
    model.minimize(arrivals[0] + sum(map(sum, fleet.figures(None, 0, 20))))


def _budget(fleet: Fleet, options: int | None = 8) -> None:
    """The most appealing fleet for the money."""
    model, totals = fleet.model, []
    prices = fleet.figures(options, 1, 99)
    for car in prices:
        totals.append(model.new_int_var(0, 10**6, ""))
        model.add(totals[-1] == sum(car))
    model.add(sum(totals) <= 45 * sum(map(len, prices)))
    model.maximize(sum(map(sum, fleet.figures(options, 1, 99))))


_SHAPES: dict[str, Callable[[Fleet], None]] = {
    "schedule": _schedule,
    "priced schedule": partial(_schedule, priced=True),
    "varied schedule": _varied_schedule,
    "optional tasks": _shift,
    "route": _route,
    "budget": _budget,
    "budget on all options": partial(_budget, options=None),
}


@dataclass(frozen=True)
class Cars:
    shape: str
    cars: int
    name: str
    lookup: str
    orders: bool = False

    def __str__(self) -> str:
        return f"{self.shape}, {self.cars} of {self.name}, by {self.lookup}{', to order' * self.orders}"

    def model(self, corpus: Path) -> cp_model.CpModel:
        source = catalogue(corpus / "renault" / f"Renault-{self.name}.xml")
        _SHAPES[self.shape](fleet := Fleet(source, self.cars, self.lookup, self.orders))
        return fleet.model


@dataclass(frozen=True)
class Costs:
    """Each new variable, two earlier ones and a cost are a row of their own table."""

    shape: str
    length: int
    values: int
    density: float
    lookup: str = "column"

    def __str__(self) -> str:
        return f"{self.shape} of {self.length}, {self.values} values, {self.density:.0%}, by {self.lookup}"

    def model(self, corpus: Path) -> cp_model.CpModel:
        model, rng, size = cp_model.CpModel(), np.random.default_rng(0), self.values
        variables = [model.new_int_var(0, size - 1, "") for _ in range(self.length)]
        tuples, pairs, costs = np.array(list(product(range(size), repeat=3))), [(0, 1)], []
        for new in range(2, self.length):
            older, newer = pairs[-1] if self.shape == "chain" else pairs[(new - 1) // 2]
            pairs.append((newer, new))
            x, y, z = (variables[i] for i in (older, newer, new))
            prices, is_kept = rng.integers(100, size=len(tuples)), rng.random(len(tuples)) < self.density
            costs.append(cost := model.new_int_var(0, 99, ""))
            if self.lookup == "column":
                model.add_allowed_assignments([x, y, z, cost], np.c_[tuples, prices][is_kept].tolist())
            else:
                model.add_allowed_assignments([x, y, z], tuples[is_kept].tolist())
                place: Any = size * y + z
                if self.lookup == "element":  # with a variable for the index
                    model.add((place := model.new_int_var(0, size**2 - 1, "")) == size * y + z)
                model.add_element(place, prices[: size**2].tolist(), cost)
        model.minimize(sum(costs))
        return model


CARS = [
    Cars("schedule", 3, "big", "table"),
    Cars("schedule", 12, "medium", "table"),
    Cars("schedule", 8, "medium", "equalities", orders=True),
    Cars("priced schedule", 3, "big", "element"),
    Cars("varied schedule", 4, "big", "table"),
    Cars("varied schedule", 8, "medium", "element"),
    Cars("priced schedule", 3, "medium", "wide table"),
    Cars("optional tasks", 4, "big", "element", orders=True),
    Cars("route", 4, "big", "table"),
    Cars("route", 6, "medium", "element", orders=True),
    Cars("budget", 3, "big", "element"),
    Cars("budget", 10, "medium", "table", orders=True),
    Cars("budget on all options", 3, "big", "table"),
]
COSTS = [
    Costs("chain", 100, 20, 0.15),
    Costs("chain", 400, 12, 0.15),
    Costs("chain", 40, 10, 0.3),
    Costs("chain", 100, 12, 0.2, "element"),
    Costs("chain", 200, 26, 0.05, "matrix"),
    Costs("tree", 127, 16, 0.2),
    Costs("tree", 63, 12, 0.3, "element"),
]


def _solve_case(settings: Settings, case: Cars | Costs) -> dict[str, Trial]:
    return compare(settings, case.model(settings.corpus), lambda *_: None, OURS, PREPROCESS)


def catalogues(settings: Settings) -> Result:
    settings.instances()  # which says so if there is no corpus
    return both_ways(settings.measure(_solve_case, CARS))


def cost_columns(settings: Settings) -> Result:
    return both_ways(settings.measure(_solve_case, COSTS))
