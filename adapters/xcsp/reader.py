"""From a file to a Network, in either version of the format."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, BinaryIO

from strongprop.collector import paused_collector
from strongprop.errors import InputError, LimitError, StrongpropError
from strongprop.expressions.flattening import Flattening, flatten
from strongprop.expressions.lazy_network import LazyNetwork
from strongprop.expressions.stated import StatedConstraint, StatedModel
from strongprop.limits import Clock
from strongprop.model.indexed import Model
from strongprop.model.network import Network, model_to_search, network_of

from ..files import FilePath, load
from . import symbols
from .params import XCSP
from .reading import version2, version3
from .reading.builder import InstanceBuilder
from .syntax.elements import located, parse_xml


def read(path: FilePath | BinaryIO) -> Network:
    """Read an XCSP3 or XCSP 2.x instance, plain or compressed.

    Args:
        path: A path, a file opened in binary mode, or "-" for standard input.

    Returns:
        A network with the file's solutions and objective. A global constraint may take several positions;
        each has the constraint's `id` as its name, or else its `note`.

    Raises:
        InputError: The file cannot be read, is malformed, or has something that is not supported. The
            message gives the line.
        LimitError: The file is over one of the limits in docs/files.md.

    Example:
        >>> import io
        >>> text = b'''<instance format="XCSP3" type="CSP">
        ...   <variables> <array id="x" size="[2]"> 0..2 </array> </variables>
        ...   <constraints> <allDifferent id="apart"> x[] </allDifferent> </constraints>
        ... </instance>'''
        >>> net = read(io.BytesIO(text))
        >>> net.variables, net.name(0)
        (['x[0]', 'x[1]'], 'apart')
    """
    file = parse(*load(path))
    return LazyNetwork(file.stated, file.flattened)


@paused_collector()
def parse(data: bytes, source: str, clock: Clock | None = None) -> File:
    """Read an uncompressed instance. Messages call it `source`. The clock may raise `Stopped`."""
    clock = clock or Clock()
    root = parse_xml(data, source, clock)
    builder = InstanceBuilder(clock)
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
    return File(builder.stated, clock)


@dataclass(slots=True)
class Origin:
    """One constraint of the file, and the positions of the network's constraints that it became."""

    constraint: StatedConstraint
    positions: range
    _stated: StatedModel = field(repr=False, compare=False)

    @property
    def line(self) -> int | None:
        return self.constraint.line

    @property
    def label(self) -> str:
        """The constraint's name, or else its kind and its first variables."""
        constraint, model = self.constraint, self._stated.model
        if constraint.name is not None:
            return str(constraint.name)
        names = [str(model.names[x]) for x in self._stated.scope(constraint) if x not in model.auxiliary]
        if len(names) > XCSP.names_in_label:
            names[XCSP.names_in_label - 1 :] = ["..."]
        return f"{constraint.kind} on {', '.join(names)}" if names else constraint.kind


class Instance:
    """What the commands need of any input."""

    def __init__(self, network: Network, origins: list[Origin]) -> None:
        self.network, self.origins = network, origins


class File(Instance):
    """Its network is built on first use, and filters less if the clock runs out meanwhile."""

    def __init__(self, stated: StatedModel, clock: Clock) -> None:
        self.stated, self._clock = stated, clock

    def flattened(self, to_search: bool = False) -> tuple[Model, Flattening]:
        with paused_collector():
            model, flattening = flatten(self.stated, self._clock, to_search)
            symbols.restore(model, self.stated.symbols)
        return model, flattening

    @cached_property
    def _flat(self) -> tuple[Model, Flattening]:
        return self.flattened()

    @cached_property
    def network(self) -> Network:  # type: ignore[override]
        """A variable that is too wide for the engine is there as its digits."""
        return network_of(self._flat[0])

    @cached_property
    def origins(self) -> list[Origin]:  # type: ignore[override]
        parts = zip(self.stated.constraints, self._flat[1].parts)
        return [Origin(constraint, part.positions, self.stated) for constraint, part in parts]

    def to_search(self) -> tuple[Network, Callable[[Mapping[Any, Any]], dict[Any, Any]]]:
        """A network for the engine's search, and what turns its solution into one of the file's variables.

        That includes the variables that the file marks as helpers.
        """
        model, flattening = self.flattened(to_search=True)
        model.auxiliary -= self.stated.model.auxiliary
        model_to_search(net := network_of(model))
        return net, partial(flattening.stated_solution, model)

    def undivided(self, solution: Mapping[Any, Any]) -> dict[Any, Any]:
        """A solution of the network, with each wide variable in place of its digits."""
        model, flattening = self._flat
        return flattening.stated_solution(model, solution)

    def checked(self, solution: Mapping[Any, Any]) -> list[int]:
        """The values by number, once the plain definitions of the file's constraints accept them."""
        model, codes = self.stated.model, {word: code for code, word in self.stated.symbols.items()}
        values = [codes.get(a, a) for a in map(solution.__getitem__, model.names)]
        for name, a, domain in zip(model.names, values, model.domains):
            if a not in domain.values:
                raise StrongpropError(f"the solver's answer is outside the domain of {name}")
        if (broken := self.stated.first_broken(values)) is not None:
            raise StrongpropError(f"the solver's answer breaks {broken}")
        return values
