"""Reading a sum or a clause once for all those that differ from it only in their variables.

A model written in loops has few such shapes, and copying what one became takes a third of the time.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import fields
from typing import Any, NamedTuple

from strongprop.model.indexed import Model

from ..params import TRANSLATION
from ..proto.wire import Message
from .variables import VariableMap

SHORT_KINDS = {"linear", "bool_or", "bool_and", "at_most_one", "exactly_one"}


class _Template(NamedTuple):
    """A constraint of the engine's, with the place of each variable in the constraint that was read."""

    kind: Any
    places: list[int]
    rest: list[Any]  # its fields after the scope


class Templates:
    """Remembers what each shape became."""

    def __init__(self, model: Model, variables: VariableMap) -> None:
        self._model, self._variables = model, variables
        self._known: dict[Hashable, list[_Template]] = {}

    def read(self, constraint: Message, kind: str, read_anew: Callable[[Message, str], object]) -> None:
        model, message, when = self._model, getattr(constraint, kind), constraint.enforcement_literal[:]
        if kind == "linear":
            references, numbers = message.vars[:] + when, message.coeffs[:] + message.domain[:]
        else:
            references, numbers = message.literals[:] + when, []
        if (scope := self._scope(references)) is None:
            read_anew(constraint, kind)
            return
        domains = model.domains
        shape = (
            kind,
            len(when),
            len(scope),
            *numbers,
            *[r < 0 for r in references],
            *[domains[x] for x in scope],
        )
        if (templates := self._known.get(shape)) is not None:
            for make, places, rest in templates:
                own = tuple([scope[i] for i in places])
                model.constraints.append(make(own, own, *rest))
            return
        start, count = len(model.constraints), len(domains)
        read_anew(constraint, kind)
        made = model.constraints[start:]
        if len(domains) == count and all(c.stated == c.scope for c in made):
            self._known[shape] = [
                _Template(
                    type(c), list(map(scope.index, c.scope)), [getattr(c, f.name) for f in fields(c)[2:]]
                )
                for c in made
            ]

    def _scope(self, references: list[int]) -> list[int] | None:
        """None unless they are a few different variables, each of them one of the engine's."""
        number_of = self._variables.number_of
        if len(references) > TRANSLATION.template_size:
            return None
        indices = [r if r >= 0 else ~r for r in references]
        for index in indices:
            if index not in number_of:
                if self._variables.has(index) or self._variables.is_vast(index):
                    return None
                self._variables.at(index)
        return [number_of[index] for index in indices] if len(set(indices)) == len(indices) else None
