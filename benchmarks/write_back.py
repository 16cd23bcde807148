"""How long CP-SAT takes on one filtered model, for each way of telling it what was removed."""

from __future__ import annotations

import math
from functools import partial
from itertools import product

from harness import Instance, Result, Settings, Trial, in_turns, speed_up
from ortools.sat.python import cp_model
from versus_cpsat import STOCK, model_of_file, solve

import strongprop as sp
from strongprop.adapters import cpsat, xcsp
from strongprop.adapters.cpsat.proto import wrapper
from strongprop.model.network import model_of, network_of

FORMS = ("original", "domains", "no entailed", "reduced rows", "forbidden rows", "our rule")
# Satisfiable instances, each with a level that removes rows from it and leaves a search.
_LEVELS = {
    "renault-mod-0_ext": "rnic",
    "Renault-big": "wrnic",
    "Renault-medium": "wrnic",
    "tsp-20-1_ext": "sac",
    "aim-200-3-4-sat-1": "rnic",
    "composed-25-10-20-0": "scdc",
    "qwh-20-166-0_X2": "scdc",
    "driverlogw-09": "scdc",
}


def _written(net: sp.Network, out: sp.Filtered, form: str) -> cp_model.CpModel:
    """Each form does what those before it do, and more."""
    source, rank = model_of(net), FORMS.index(form)
    bare = source.copy()
    bare.constraints.clear()
    written = network_of(bare)
    for c, constraint in enumerate(source.constraints):
        scope, rows = net.scope(c), out.rows(c)
        domains = [out.domain(name) for name in scope]
        size = math.prod(map(len, domains))
        if rank >= FORMS.index("no entailed") and len(rows) == size:
            continue
        if rank < FORMS.index("reduced rows") or c not in out._result.reduced:
            model_of(written).constraints.append(constraint)
        elif form == "forbidden rows" and size < 2 * len(rows):
            written.add_table(scope, sorted(set(product(*domains)).difference(rows)), allowed=False)
        else:
            written.add_table(scope, rows)
    model, variables = cpsat.to_model(written)
    for name, x in variables.items():
        ends = cp_model.Domain.from_values(out.domain(name)).flattened_intervals()
        wrapper.refill(model.proto.variables[x.index].domain, ends)
    return model


def _measure(settings: Settings, instance: Instance) -> dict[str, Trial]:
    net, level = xcsp.read(instance.path), _LEVELS[str(instance)]
    original, check = model_of_file(instance)
    out = sp.enforce(net, level)
    models = [
        original,
        *(_written(net, out, form) for form in FORMS[1:-1]),
        cpsat.preprocess(original, level, witness=False).model,
    ]
    return in_turns(
        settings, {form: partial(solve, STOCK, m, settings.limit, check) for form, m in zip(FORMS, models)}
    )


def forms(settings: Settings) -> Result:
    results = settings.measure(
        _measure, [i for i in settings.instances("large", "broad") if str(i) in _LEVELS]
    )
    gains = ", ".join(f"{form} {speed_up(results.values(), form, 'original')}" for form in FORMS[1:])
    return Result(
        [f"Times as fast as on the original: {gains}."],
        ["Instance, level", *FORMS],
        [[f"{instance}, `{_LEVELS[str(instance)]}`", *r.values()] for instance, r in results.items()],
    )
