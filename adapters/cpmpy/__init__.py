"""Strong consistencies in front of any solver that CPMpy reaches: `preprocess` a model, or use `Solver`."""

from importlib.util import find_spec

from strongprop.errors import MissingHostError

if (_spec := find_spec("cpmpy")) is None or _spec.origin is None:  # a mere folder of that name has no origin
    raise MissingHostError.of("CPMpy", "cpmpy")

from .preprocessing import PreprocessedModel, preprocess
from .solver import Solver

__all__ = ["PreprocessedModel", "Solver", "preprocess"]
