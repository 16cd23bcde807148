"""From what the user passes as `level` to the levels that run."""

from __future__ import annotations

import copy
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

from ..errors import InputError
from ..kernel import PathRule, Test, Trigger
from .base import GAC, Consistency
from .custom import Custom, Level
from .dual_consistency import PC, SCDC
from .global_inverse import GIC
from .inverse import NIC, ONIC
from .mwise import Clustered, MWise
from .path import PathLevel
from .rnic import NAME_BY_GRAPH, RNIC
from .singleton import NSAC, SAC

LevelSpec: TypeAlias = "str | Consistency | Level | Sequence[LevelSpec]"


class Auto(GAC):
    """`auto`, choosing among these levels in order.

    Args:
        levels: A level or a list of them. None leaves the choice to `auto`; with an empty list, it still
            does all else that it does.

    Raises:
        InputError: One of the levels is unknown, or is `auto` itself.

    Example:
        >>> import strongprop as sp
        >>> net = sp.Network()
        >>> net.add_variable("x", range(3))
        >>> [step.name for step in sp.enforce(net, sp.Auto(["nsac"])).report.steps][-1]
        'nsac'
    """

    name = "auto"

    def __init__(self, levels: LevelSpec | None = None) -> None:
        self.levels = None if levels is None else [each for each in resolve(levels) if type(each) is not GAC]
        if any(isinstance(level, Auto) for level in self.levels or ()):
            raise InputError("`auto` cannot be one of its own levels")
        self.needs_matrices = any(level.needs_matrices for level in self.levels or ())


_NAMED: dict[str, Callable[[], Consistency]] = {
    "auto": Auto,
    "gac": GAC,
    "ac": GAC,
    **{name: partial(RNIC, graph) for graph, name in NAME_BY_GRAPH.items()},
    "pwc": partial(MWise, 2),
    "cluster": Clustered,
    "sac": SAC,
    "nsac": partial(NSAC, "nsac"),
    "ns1pac": partial(NSAC, "ns1pac", Test.ONE_PASS),
    "rnsac": partial(NSAC, "rnsac", Test.PROPAGATE, Trigger.ANY_SINGLETON),
    "rns1pac": partial(NSAC, "rns1pac", Test.ONE_PASS, Trigger.ANY_SINGLETON),
    "rsnsac": partial(NSAC, "rsnsac", Test.PROPAGATE, Trigger.AROUND_SINGLETONS),
    "rsns1pac": partial(NSAC, "rsns1pac", Test.ONE_PASS, Trigger.AROUND_SINGLETONS),
    "rpc": partial(PathLevel, "rpc", PathRule.ONLY_SUPPORT),
    "lrpc": partial(PathLevel, "lrpc", PathRule.ONLY_SUPPORT, light=True),
    "maxrpc": partial(PathLevel, "maxrpc", PathRule.SOME_SUPPORT),
    "lmaxrpc": partial(PathLevel, "lmaxrpc", PathRule.SOME_SUPPORT, light=True),
    "pic": partial(PathLevel, "pic", PathRule.EACH_TRIANGLE),
    "scpc": partial(PathLevel, "scpc", PathRule.EVERY_PAIR),
    "scdc": SCDC,
    "scdc1": SCDC,
    "pc": PC,
    "dc": PC,
    "nic": NIC,
    "onic": ONIC,
    "gic": GIC,
}
_EXAMPLES_OF_M = ["r2c", "r3c", "r4c", "wr2c", "wr3c", "wr4c", "cl-wr2c", "cl-wr3c"]


def resolve(level: LevelSpec) -> list[Consistency]:
    """Fresh level objects, in the order given."""
    if isinstance(level, str):
        return [_by_name(level)]
    if isinstance(level, Consistency):
        return [copy.copy(level)]
    if isinstance(level, Level):
        return [Custom(level)]
    if isinstance(level, list | tuple):
        return [each for member in level for each in resolve(member)] or [GAC()]
    raise InputError(f"a level is a name, a level object or a list of them, not {level!r}")


def is_auto(levels: Sequence[Consistency]) -> bool:
    return all(isinstance(level, Auto) for level in levels)


def _by_name(given: str) -> Consistency:
    name = "".join(each for each in "".join(given.lower().split()) if each not in "()*∗,_+-")  # noqa: RUF001
    if name in _NAMED:
        return _NAMED[name]()
    if match := re.fullmatch(r"(|w|clw|clprojw)r([0-9]{1,9})c", name):
        prefix, m = match[1], int(match[2])
        return Clustered(m) if prefix.startswith("cl") else MWise(m, weak=prefix == "w")
    import difflib

    nearest = difflib.get_close_matches(name, [*_NAMED, *_EXAMPLES_OF_M], n=3, cutoff=0)
    raise InputError(f"unknown level {given!r}; the nearest are {', '.join(nearest)}")
