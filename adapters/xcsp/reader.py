"""From a file to a Network, in either version of the format."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, BinaryIO

from strongprop.errors import InputError, LimitError, StrongpropError
from strongprop.expressions.flattening import Lowered, lower
from strongprop.expressions.formula import value_of
from strongprop.expressions.restating import Deferred
from strongprop.expressions.stated import Stated
from strongprop.limits import Clock
from strongprop.model.indexed import Model
from strongprop.model.network import Network, network_of

from .. import collector
from ..files import FilePath, load
from . import symbols, version2, version3
from .builder import Builder, Origin
from .document import located, parse_xml

if TYPE_CHECKING:
    from strongprop import Run

__all__ = ["File", "Instance", "Origin", "parse", "read"]


class Instance:
    def __init__(self, network: Network, origins: list[Origin]) -> None:
        self.network, self.origins = network, origins


class File(Instance):
    """Its network is built on first use, and filters less if the clock runs out meanwhile."""

    def __init__(self, stated: Stated, sources: list[tuple[str, str | None, int]], clock: Clock) -> None:
        self.stated, self._sources, self._clock = stated, sources, clock

    def lowering(self) -> tuple[Model, Lowered]:
        return self._lowering

    @cached_property
    def _lowering(self) -> tuple[Model, Lowered]:
        return self._lowered(to_search=False)

    def _lowered(self, to_search: bool) -> tuple[Model, Lowered]:
        with collector.resting():
            model, lowered = lower(self.stated, self._clock, to_search)
            symbols.restore(model, self.stated.symbols)
        return model, lowered

    @cached_property
    def network(self) -> Network:  # type: ignore[override]
        """A variable that is too wide for the engine is there as its digits."""
        return network_of(self._lowering[0])

    @cached_property
    def origins(self) -> list[Origin]:  # type: ignore[override]
        parts = zip(self._sources, self._lowering[1].spans, self.stated.statements)
        return [
            Origin(*source, new.positions, self.stated.model, old.positions) for source, new, old in parts
        ]

    def solved(self, solve: Callable[[Network], Run]) -> Run:
        """The solution has every variable of the file, also those that it marks as helpers."""
        model, lowered = self._lowered(to_search=True)
        model.auxiliary -= self.stated.model.auxiliary
        run = solve(network_of(model))
        if run.solution is not None:
            run.solution = self._undivided(run.solution, model, lowered)
        return run

    def undivided(self, solution: Mapping[Any, Any]) -> dict[Any, Any]:
        """A solution of the network, with each wide variable in place of its digits."""
        return self._undivided(solution, *self._lowering)

    def _undivided(self, solution: Mapping[Any, Any], model: Model, lowered: Lowered) -> dict[Any, Any]:
        digits = {x: solution[model.names[x]] for x in lowered.digits.helpers if x not in model.auxiliary}
        solution = {**solution, **{model.names[x]: value_of(a, digits) for x, a in lowered.split.items()}}
        return {name: solution[name] for name in self.stated.model.names if name in solution}

    def checked(self, solution: Mapping[Any, Any]) -> list[int]:
        """The values by number, once the plain definitions of the file's constraints accept them."""
        model, codes = self.stated.model, {word: code for code, word in self.stated.symbols.items()}
        values = [codes.get(a, a) for a in map(solution.__getitem__, model.names)]
        for name, a, domain in zip(model.names, values, model.domains):
            if a not in domain.values:
                raise StrongpropError(f"the solver's answer is outside the domain of {name}")
        if (broken := self.stated.first_broken(values)) is not None:
            kind, _, line = self._sources[broken]
            raise StrongpropError(f"the solver's answer breaks the {kind} at line {line}")
        return values


def read(path: FilePath | BinaryIO) -> Network:
    """Read an XCSP3 or XCSP 2.x instance, plain or compressed. The path "-" is standard input."""
    instance = parse(*load(path))
    return Deferred(instance.stated, instance.lowering)


@collector.resting()
def parse(data: bytes, source: str, clock: Clock | None = None) -> File:
    """Read an uncompressed instance. Messages call it `source`. The clock may raise `Stopped`."""
    clock = clock or Clock()
    root = parse_xml(data, source, clock)
    builder = Builder(clock)
    builder.line = root.line
    try:
        if root.tag != "instance":
            raise InputError(f"not an XCSP instance: the root is <{root.tag}>, not <instance>")
        version = version2 if root.has("presentation") or root.has("domains") else version3
        version.read_instance(builder, root)
    except (InputError, LimitError) as error:
        raise located(error, source, builder.line) from None
    builder.variables.finish()
    builder.stated.symbols = {code: word for word, code in builder.variables.symbols.codes.items()}
    return File(builder.stated, builder.sources, clock)
