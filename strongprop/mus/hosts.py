"""The host that helps with any model, if it is installed."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from importlib import import_module

from ..limits import Limits, Stopped
from ..params import EXPLAIN
from ..presolve.plain import PlainModel
from .provers import Prover, Question

# A plug-in, found by its name. It has `provers_of(question, plain_model)`.
_PLUG_IN = "strongprop.adapters.cpsat.prover"


class InstalledHost:
    """CP-SAT, for a model that did not come from it."""

    def __init__(self, question: Question) -> None:
        self._question = question

    @cached_property
    def _plain(self) -> PlainModel:
        return PlainModel(self._question.model, self._question.clock)

    @cached_property
    def _price(self) -> float:
        return self._plain.price() + EXPLAIN.export_work * len(self._question.model.constraints)

    def is_due(self, work: float) -> bool:
        return work >= EXPLAIN.import_work and work >= EXPLAIN.import_work + self._price

    def provers(self) -> Sequence[Prover]:
        from concurrent.futures import ThreadPoolExecutor

        if self._question.limits.memory < Limits.memory:  # CP-SAT cannot be held to one
            return []
        # On this thread the import would outlast a time limit, and could turn Ctrl-C into an ImportError.
        thread = ThreadPoolExecutor(1)
        importing = thread.submit(import_module, _PLUG_IN)
        thread.shutdown(wait=False)
        try:
            plug_in = importing.result(min(self._question.clock.remaining, 3600))
        except ImportError:
            return []
        except TimeoutError:
            raise Stopped from None
        return list(plug_in.provers_of(self._question, self._plain))
