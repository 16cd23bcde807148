"""Importing the engine in short steps, so that a solve that ends meanwhile does not wait for all of it."""

import sys
from collections.abc import Iterator
from importlib import import_module

_ADAPTER = __name__.rsplit(".", 2)[0]
_STEPS = (
    "google.protobuf.descriptor_pb2",
    f"{_ADAPTER}.cost",
    "strongprop.engine.state",
    "strongprop.consistencies.names",
    "strongprop.presolve.pipeline",
    "strongprop.expressions",
    f"{_ADAPTER}.solve.answers",
    f"{_ADAPTER}.read.solution_set",
)


def is_loaded() -> bool:
    return all(name in sys.modules for name in _STEPS[:-2])


def import_steps() -> Iterator[None]:
    """Yields before each step that is still to do."""
    for name in _STEPS:
        if name not in sys.modules:
            if not is_loaded():
                yield
            import_module(name)
