"""What ran, what it removed and what it cost."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

from ..limits import Clock
from ..params import PAGE
from .figures import Change, Detail, Options, Stage, Step, stage_table, step_table
from .text import aligned, printable


@dataclass(repr=False)
class Report:
    """What ran, what it removed and what it cost. It prints as a table, and shows as a page in a notebook.

    Example:
        >>> import strongprop as sp
        >>> net = sp.Network()
        >>> net.add_variable("x", range(5))
        >>> _ = net.add_linear(["x"], [1], upper=2)
        >>> sp.enforce(net).report.values
        Change(before=5, after=3)
    """

    steps: list[Step] = field(default_factory=list)
    """For each level that ran, what it removed."""
    values: Change = field(default_factory=Change)
    """The sizes of the domains, summed."""
    rows: Change = field(default_factory=Change)
    """The papers' λ: allowed tuples within the domains, summed over the constraints that can be counted."""
    seconds: float = 0.0
    infeasible: bool = False
    """Whether it was proved that there is no solution."""
    complete: bool = True
    """False if a limit stopped the work before the fixpoint."""
    implicit: list[int] = field(default_factory=list)
    """The positions of the constraints that were not listed as rows, and took part only by propagation."""
    notes: list[str] = field(default_factory=list)
    answered_by: str | None = None
    """After a solve through an adapter: "strongprop", or the host's name."""
    _detail: Callable[[], Detail] | None = field(default=None, compare=False)
    stages: list[Stage] = field(default_factory=list, kw_only=True)
    """After a host's model was presolved: its size before and after each stage of the pipeline."""
    _options: Callable[[float], Options] | None = field(default=None, compare=False, kw_only=True)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_detail": None, "_options": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"stages": [], **state})  # an older release stored none

    def __repr__(self) -> str:
        tables = [stage_table(self.stages), step_table(self.steps)]
        lines = [line for table in tables if len(table) > 1 for line in aligned(table)]
        return "\n".join(map(printable, lines + self.summary()))

    def summary(self) -> list[str]:
        """The totals and the remarks, a sentence each."""
        lines = [
            f"Values {self.values.before:,} -> {self.values.after:,}, "
            f"rows {self.rows.before:,} -> {self.rows.after:,}, in {self.seconds:.3f} s."
        ]
        if self.infeasible:
            lines.append("Infeasible: there is no solution.")
        if not self.complete:
            lines.append("A limit stopped the work before the fixpoint; what was removed is in no solution.")
        if self.implicit:
            lines.append(
                f"Implicit constraints, which took part only by propagation: {len(self.implicit):,}."
            )
        if self.answered_by:
            lines.append(f"The answer was found by {self.answered_by}.")
        return lines + self.notes

    def as_dict(self) -> dict[str, Any]:
        """Plain data, ready for JSON."""
        return {
            "infeasible": self.infeasible,
            "complete": self.complete,
            "seconds": self.seconds,
            "values": asdict(self.values),
            "rows": asdict(self.rows),
            "stages": [asdict(stage) for stage in self.stages],
            "steps": [asdict(step) for step in self.steps],
            "implicit": list(self.implicit),
            "notes": list(self.notes),
            "answered_by": self.answered_by,
        }

    def to_html(self, title: str = "Filtering report", time_limit: float | None = None) -> str:
        """Make one self-contained page, to open in a browser or to send to someone.

        After `enforce`, it begins with the number of solutions, and the dead and forced options with their
        reasons. Those are worked out here, as far as the time allows.

        Args:
            title: The page's heading.
            time_limit: The most seconds for the count and the reasons. None is 10.

        Returns:
            The HTML.

        Example:
            >>> "<h1>Spring range</h1>" in Report().to_html("Spring range")
            True
        """
        from .page import whole_page

        seconds = Clock(PAGE.seconds if time_limit is None else time_limit).remaining
        return whole_page(self._fragment(title, seconds), title)

    def _repr_html_(self) -> str:
        return self._fragment("Filtering report", PAGE.notebook_seconds)

    def _fragment(self, title: str, seconds: float) -> str:
        from .page import fragment

        options = self._options(seconds) if self._options else None
        has_tables = options is None or not options.are_features
        detail = self._detail() if self._detail and has_tables else None
        tables = {"Stages": stage_table(self.stages), "Steps": step_table(self.steps)}
        return fragment(title, options, self.summary(), tables, detail, self.infeasible)
