"""Has the engine study a CP-SAT model, and gives what it found in the model's own terms."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from strongprop.limits import Clock, WorkBudget
from strongprop.presolve.study import Effort, Report, Settings, Wanted, settle, study

from .budget import Budget, Census
from .recovery import Recovery
from .statements import Contradiction
from .translation import Translation
from .variables import Unread
from .wire import Message
from .write_back import Changes, changes_for

_READING_SHARE = 0.5  # of the work, at most, for translating what is wide or long
_MOST_READING_WORK = 100_000_000  # for the same, where the work has no end
_MOST_ROWS_LEFT, _LEAST_REMOVED = 0.25, 0.1
_MOST_OVERRUN = 8  # how far `auto` may go past its estimate to load a model
# Rows that a level takes from anything but a table cannot be written back, so they are worth little.
_LISTING_WITHOUT_TABLES = 100_000


@dataclass
class Examined:
    is_exact: bool = False  # whether the engine read the whole model
    report: Report = field(default_factory=Report)
    changes: Changes = field(default_factory=Changes)
    witness: dict[int, int] | None = None  # values, by index, that satisfy every constraint that was read
    is_final: bool = False  # whether no assignment that satisfies those is better
    work: int = 0
    is_hint: bool = False  # whether CP-SAT is to start from the witness
    is_confirmed: bool = False  # whether CP-SAT has checked it

    @property
    def is_settled(self) -> bool:
        return self.is_final or self.report.infeasible


def examine(
    proto: Message,
    settings: Settings,
    budget: Budget,
    clock: Clock,
    witness: bool,
    *,
    always_filter: bool = False,
    seed: int | None = None,
    ceiling: float = math.inf,
    threads: int = 1,
) -> Examined:
    """Unless `always_filter`, only the answer matters, and a witness that gives it spares the filtering.

    `ceiling` bounds all of the work, that of a named level too.
    """
    work = min(budget.work, ceiling)
    purse = WorkBudget(_READING_SHARE * (work if settings.is_auto else ceiling), clock)
    translation = Translation(proto, purse)
    chosen = budget.constraints(proto) if settings.is_auto else range(len(proto.constraints))
    translation.take_in_vast_variables(chosen)
    translation.read(chosen)
    if proto.HasField("objective") and chosen:
        translation.read_objective()
    assumed, wanted = translation.read_assumptions(), None
    if witness and assumed is not None and translation.positions and translation.has_the_objective:
        suffices = translation.is_exact and not always_filter
        wanted = Wanted(translation.hinted_positions(), assumed, suffices, seed)
    origins = {c: index for index, positions in translation.positions.items() for c in positions}
    if settings.is_auto:
        ceiling, work = min(ceiling, _MOST_OVERRUN * (budget.reading + work)), work - purse.spent
    listing = math.inf if budget.has_tables or always_filter else _LISTING_WITHOUT_TABLES
    effort = Effort(work, ceiling - purse.spent, listing, threads)
    found = study(translation.model, settings, clock, effort, wanted, origins=origins)
    if unread := len(proto.constraints) - len(translation.positions):
        found.report.notes.append(f"Constraints left to CP-SAT alone: {unread:,}.")
    return Examined(
        translation.is_exact,
        found.report,
        Changes() if found.residue is None else changes_for(translation, found.residue),
        None if found.witness is None else translation.values(found.witness),
        found.is_final,
        purse.spent + found.work,
    )


def is_worth_writing(report: Report) -> bool:
    """CP-SAT's presolve reaches about what GAC does, though only once it has expanded the tables."""
    beyond_gac = [step for step in report.steps if step.name != "gac"]
    return (
        report.rows.after < _MOST_ROWS_LEFT * report.rows.before
        or sum(step.values_removed for step in beyond_gac) > _LEAST_REMOVED * report.values.after
    )


def recover(
    census: Census,
    settings: Settings,
    clock: Clock,
    seed: int | None,
    work: float = math.inf,
    pause: Callable[[], None] | None = None,
) -> Examined | None:
    """Read through the model's encodings, and look for the answer alone. None unless all of it can be read.

    `pause` is called every millisecond or so, and raises `Stopped` to end the work.
    """
    purse = WorkBudget(min(_READING_SHARE * work, _MOST_READING_WORK), clock)
    try:
        recovery = Recovery(census.data, census.proto, purse, pause or clock.check)
    except Unread:
        return None
    except Contradiction:
        return Examined(True, Report(infeasible=True, seconds=clock.elapsed), work=purse.spent)
    model, hints = recovery.translation.model, recovery.translation.hinted_positions()
    found = settle(model, settings, clock, work - purse.spent, Wanted(hints, seed=seed), pause)
    found.report.notes.append(
        f"The engine read {census.constraints:,} constraints on {len(census.proto.variables):,} "
        f"variables as {len(model.constraints):,} on {len(model.domains):,}."
    )
    witness = None if found.witness is None else recovery.values(found.witness)
    return Examined(True, found.report, Changes(), witness, found.is_final, purse.spent + found.work)
