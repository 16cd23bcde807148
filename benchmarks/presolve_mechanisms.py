"""What each optional mechanism of the pipeline gains, on a model of the kind that it is for."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, NamedTuple
from unittest.mock import patch

from elimination import Cars
from field_models import ModelFile
from harness import Result, Settings, Trial, in_turns, number, require_agreement
from versus_cpsat import OURS, solve

from strongprop.adapters.cpsat.read import parts, source, structure
from strongprop.params import PRESOLVE
from strongprop.presolve.eliminate import isomorphism, partition
from strongprop.presolve.eliminate.dual_reductions import DualReductions
from strongprop.presolve.source import Reading


class _Mechanism(NamedTuple):
    name: str
    case: Cars | str  # or a file of the field models
    switched_off: Callable[[], AbstractContextManager[Any]]

    def __str__(self) -> str:
        return self.name


def _returning(owner: object, name: str, value: object) -> Callable[[], AbstractContextManager[Any]]:
    return partial(patch.object, owner, name, lambda *_: value)


def _each_part_alone(structure: Any, parts: list[Any], shared: set[int]) -> list[isomorphism.Family]:
    return [family for part in parts for family in isomorphism.families(structure, [part], shared)]


def _read_plainly(self: source.CpSatSource, budget: Any) -> Reading | None:
    return source.CpSatSource(self.statistics).read(budget)


_SCHEDULE, _SHIFT = Cars("schedule", 12, "medium", "table"), Cars("optional tasks", 4, "big", "element", True)
_EQUALITIES = Cars("schedule", 8, "medium", "equalities", True)
_MECHANISMS = [
    _Mechanism(
        "Equal parts compiled once", _SCHEDULE, partial(patch.object, partition, "families", _each_part_alone)
    ),
    _Mechanism("Components taken whole", _SCHEDULE, _returning(partition, "_leaves_little", False)),
    _Mechanism("Short equations join a part", _EQUALITIES, _returning(partition, "_linking_sums", [])),
    _Mechanism("Sizes from enforced equations", _EQUALITIES, _returning(structure, "_count_settings", None)),
    _Mechanism(
        "Attached constraints join a part",
        Cars("varied schedule", 8, "medium", "equalities"),
        partial(patch.object, partition, "_absorb_attached", lambda _, parts, *__: parts),
    ),
    _Mechanism(
        "Wide prices read from their column",
        Cars("priced schedule", 3, "medium", "wide table"),
        _returning(parts, "_listed_values", []),
    ),
    _Mechanism("Dual reductions through intervals", _SCHEDULE, _returning(structure, "_add_maximum", False)),
    _Mechanism(
        "Dual reductions through equations", _SHIFT, _returning(DualReductions, "_choose_follower", None)
    ),
    _Mechanism(
        "The same, when enforced", _SHIFT, _returning(DualReductions, "_is_off_while_following", False)
    ),
    _Mechanism(
        "Encoding detection",
        "QuadraticAssignment",
        partial(patch.object, source.CpSatSource, "_read_through_encodings", _read_plainly),
    ),
    _Mechanism(
        "Auxiliaries eliminated",
        "QueensKnights",
        partial(patch.dict, vars(PRESOLVE), most_auxiliaries_work=0),
    ),
]


def _measure(settings: Settings, number: int) -> dict[str, Trial]:
    _, case, switched_off = _MECHANISMS[number]
    if isinstance(case, Cars):
        model = case.model(settings.corpus)
    else:
        model = ModelFile(settings.corpus.parent / "field" / "cpsat" / f"{case}.pb.xz", False, False).model()
    with_it = partial(solve, OURS, model, settings.limit, lambda *_: None)

    def without(seed: int) -> Trial:
        with switched_off():
            return with_it(seed)

    trials = in_turns(settings, {"with": with_it, "without": without})
    require_agreement(trials)
    return trials


def gains(settings: Settings) -> Result:
    results = settings.measure(_measure, range(len(_MECHANISMS)))
    rows = [
        [_MECHANISMS[i].name, _MECHANISMS[i].case, number(r["without"].seconds / r["with"].seconds)]
        for i, r in results.items()
    ]
    return Result([], ["Mechanism", "Model", "Times as fast"], list(rows))
