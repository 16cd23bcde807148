"""Strong consistencies for OR-Tools CP-SAT: use `CpSolver` in place of `cp_model.CpSolver`."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from strongprop.errors import MissingHostError

if find_spec("ortools") is None:
    raise MissingHostError.of("OR-Tools", "cpsat")

# The rest, and the engine, are loaded when a call first needs them.
from .solver import CpSolver

if TYPE_CHECKING:
    from .counting.calls import count, sample, solutions
    from .explanation import explain
    from .preprocessing import Preprocessed, preprocess
    from .solution import Solution
    from .write.model import to_model
else:
    _NAMES = {
        ".explanation": ["explain"],
        ".write.model": ["to_model"],
        ".preprocessing": ["Preprocessed", "preprocess"],
        ".counting.calls": ["count", "sample", "solutions"],
        ".solution": ["Solution"],
    }

    def __getattr__(name):
        for module, names in _NAMES.items():
            if name in names:
                return globals().setdefault(name, getattr(import_module(module, __name__), name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *__all__})


__all__ = [
    "CpSolver",
    "Preprocessed",
    "Solution",
    "count",
    "explain",
    "preprocess",
    "sample",
    "solutions",
    "to_model",
]
