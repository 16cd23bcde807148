"""A line on the terminal that shows how the work is getting on."""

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
