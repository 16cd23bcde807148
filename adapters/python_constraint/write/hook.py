"""A level maintained inside a stock solver's search."""

from __future__ import annotations

import threading
from collections.abc import Hashable, Sequence
from typing import Any

import constraint

from strongprop.api.propagator import Maintainer


class LevelHook(constraint.Constraint):  # type: ignore[misc]
    """Over all variables. It only prunes: the problem's own constraints judge each solution."""

    def __init__(self, maintainer: Maintainer, names: Sequence[Hashable]) -> None:
        self._maintainer, self._domains = maintainer, maintainer.model.domains
        self._index = {name: x for x, name in enumerate(names)}
        self._path: list[tuple[Hashable, Any]] = []  # the assignments that the engine has, a frame each
        self._lock = threading.Lock()

    def preProcess(self, *_: Any) -> None:
        """The root is filtered already."""

    def __call__(
        self, variables: Any, domains: Any, assignments: dict[Hashable, Any], forwardcheck: Any = False
    ) -> bool:
        if len(assignments) >= len(self._index):
            return True
        with self._lock:  # ParallelSolver calls from several threads
            return self._follow(assignments) and (not forwardcheck or self._hide(domains, assignments))

    def _follow(self, assignments: dict[Hashable, Any]) -> bool:
        """The solvers give no word of backtracking, but their dict holds the assignments in order."""
        maintainer, wanted, common = self._maintainer, list(assignments.items()), 0
        for (name, value), (known_name, known_value) in zip(wanted, self._path):
            if name is not known_name or value is not known_value:
                break
            common += 1
        while len(self._path) > common:
            self._path.pop()
            maintainer.pop()
        for name, value in wanted[common:]:
            x = self._index[name]
            maintainer.push()
            self._path.append((name, value))
            values = self._domains[x].as_tuple
            if not maintainer.keep(x, [a for a in maintainer.domain(x) if values[a] is value]):
                return False
        return not maintainer.failed

    def _hide(self, domains: dict[Hashable, Any], assignments: dict[Hashable, Any]) -> bool:
        for (name, x), size in zip(self._index.items(), self._maintainer.sizes()):
            if name not in assignments and size < len(domain := domains[name]):
                kept = {id(self._domains[x].as_tuple[a]) for a in self._maintainer.domain(x)}
                for value in [value for value in domain if id(value) not in kept]:
                    domain.hideValue(value)
                if not domain:
                    return False
        return True
