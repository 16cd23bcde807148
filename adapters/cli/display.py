"""What the commands say on standard error: how the work is getting on, and remarks."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from strongprop.progress import Progress, ProgressCallback


@contextmanager
def progress_display() -> Iterator[ProgressCallback | None]:
    """Nothing unless standard error is a terminal. The line goes when the work ends."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import console, progress

    columns = (
        progress.SpinnerColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    with progress.Progress(
        *columns, console=console.Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("reading", total=None)

        def show(now: Progress) -> None:
            nodes = f", {now.nodes:,} nodes" if now.nodes else ""
            bar.update(task, description=f"{now.stage}: {now.values:,} values{nodes}")

        yield show


def note_cost_scale(decimals: int) -> None:
    """For a file that holds costs only as integers."""
    if decimals:
        print(f"strongprop: the costs are multiplied by {10**decimals:,}", file=sys.stderr)
