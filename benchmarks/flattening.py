"""What each optional mechanism of flattening, and of the CP-SAT writer, gains or loses."""

from __future__ import annotations

import random
from collections.abc import Callable
from typing import NamedTuple

from harness import Result, Settings, Trial, in_turns, number, repeatable, require_agreement
from ortools.sat.python import cp_model

import strongprop as sp
from strongprop.adapters import files
from strongprop.adapters.cpsat.write.params import WRITER
from strongprop.adapters.cpsat.write.solving import solve_stated
from strongprop.adapters.xcsp.reader import File, parse
from strongprop.expressions.formula import Formula
from strongprop.expressions.global_constraints import Circuit
from strongprop.limits import Clock


def _instance(variables: str, constraints: str) -> bytes:
    sections = f"<variables>{variables}</variables><constraints>{constraints}</constraints>"
    return f'<instance format="XCSP3" type="CSP">{sections}</instance>'.encode()


def _hamiltonian(nodes: int) -> bytes:
    """A hidden cycle, and three more arcs from each node."""
    rng = random.Random(nodes)
    tour = rng.sample(range(nodes), nodes)
    heads = {tour[i - 1]: {tour[i], *rng.sample(range(nodes), 3)} for i in range(nodes)}
    domains = [" ".join(map(str, heads[i] - {i})) for i in range(nodes)]
    variables = "".join(f'<var id="x{i}">{values}</var>' for i, values in enumerate(domains))
    return _instance(variables, f"<circuit>{' '.join(f'x{i}' for i in range(nodes))}</circuit>")


_SIX_FACTORS = _instance(
    '<array id="x" size="[6]">2..32</array>',
    "<intension>le(mul(x[0],x[1],x[2],x[3],x[4],x[5]),5000)</intension><allDifferent>x[]</allDifferent>",
)
_MADE = {"Hamiltonian cycle, 80 nodes": _hamiltonian(80), "Six factors": _SIX_FACTORS}


def _by_engine(file: File) -> object:
    run = sp.solve(file.to_search()[0], workers=1)
    return run.status, run.objective


def _by_cpsat(file: File) -> object:
    run = solve_stated(file.stated, Clock(), 1, cp_model.CpSolver())
    return run.status, run.objective


_SOLVER_AND_SWITCH: dict[str, tuple[Callable[[File], object], Callable[[], None]]] = {
    "Smaller parts for a search": (
        _by_engine,
        lambda: setattr(File, "to_search", lambda file: (file.network, dict)),
    ),
    "A circuit as a check": (_by_engine, lambda: setattr(Circuit, "is_better_checked", lambda *_: False)),
    "A long product as an MDD": (_by_engine, lambda: setattr(Formula, "compares_long_product", False)),
    "CP-SAT: a small quotient as a table": (_by_cpsat, lambda: vars(WRITER).update(small_graph=0)),
    "CP-SAT: exceptions value by value": (_by_cpsat, lambda: vars(WRITER).update(values_per_term=0)),
}


class _Case(NamedTuple):
    mechanism: str
    file: str


_CASES = [
    _Case("Smaller parts for a search", "StochasticFJSP"),
    _Case("Smaller parts for a search", "Blocks"),
    _Case("A circuit as a check", "Hamiltonian cycle, 80 nodes"),
    _Case("A circuit as a check", "TPP"),
    _Case("A long product as an MDD", "Six factors"),
    _Case("CP-SAT: a small quotient as a table", "Superpermutation"),
    _Case("CP-SAT: a small quotient as a table", "AnotherMagicSquare"),
    _Case("CP-SAT: exceptions value by value", "ProgressiveParty"),
]


def _measure(settings: Settings, case: _Case) -> dict[str, Trial]:
    path = settings.corpus.parent / "field" / "xcsp" / f"{case.file}.xml.xz"
    data = _MADE.get(case.file) or files.load(path)[0]
    solve, switch_off = _SOLVER_AND_SWITCH[case.mechanism]

    def with_it() -> object:
        return solve(parse(data, case.file))

    def without() -> object:
        switch_off()  # a trial has a process of its own
        return with_it()

    limit = settings.limit
    trials = in_turns(
        settings, {"With": repeatable(with_it, limit, str), "Without": repeatable(without, limit, str)}
    )
    require_agreement(trials)
    return trials


def mechanisms(settings: Settings) -> Result:
    rows = [
        [*case, *trials.values(), number(trials["Without"].seconds / trials["With"].seconds)]
        for case, trials in settings.measure(_measure, _CASES).items()
    ]
    return Result([], ["Mechanism", "File", "With", "Without", "Ratio"], list(rows))
