"""Filtering an engine at its root, with the levels that the user chose."""

from __future__ import annotations

from collections.abc import Sequence

from .. import kernel
from ..engine.state import Engine
from ..errors import LimitError, WipeOut
from ..params import LEVELS
from ..reporting.recorder import StepRecorder
from . import auto
from .base import Consistency
from .fixpoint import Fixpoint, load
from .names import Auto, is_auto


def run_levels(
    engine: Engine, recorder: StepRecorder, levels: Sequence[Consistency], budget: float | None = None
) -> bool:
    """Load and filter an engine; false if a limit cut that short. `budget` is the work for `auto`."""
    for level in levels:
        level.leaves_root = False
    try:
        with recorder.step("gac"):
            if is_auto(levels):
                load(engine, levels, LEVELS.auto_listing_work if budget is None else budget)
            else:
                load(engine, levels)
        if any(isinstance(level, Auto) for level in levels):
            auto.Escalation(engine, recorder, levels).spend(
                auto.default_budget(engine) if budget is None else budget
            )
        Fixpoint(engine, levels).start(recorder)
    except WipeOut:
        engine.kernel.fail()
    except kernel.Stopped:
        return False
    except LimitError as error:
        if not is_auto(levels):
            raise
        recorder.notes.append(f"Filtering ended early: {error}.")
        return False
    return True
