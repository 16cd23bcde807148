"""What the user and the adapter choose for one run of the pipeline."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

from ..concurrency import worker_count
from ..consistencies.names import LevelSpec as LevelSpec
from ..consistencies.names import is_auto, resolve
from ..errors import InputError
from ..limits import Limits
from ..progress import ProgressCallback

Keep = Literal["solutions", "optimum"]


@dataclass(frozen=True, kw_only=True)
class PresolveOptions:
    """A fault in the user's part of them is raised at once."""

    level: LevelSpec = "auto"
    keep: Keep = "solutions"
    """With "optimum", only the status and the best objective must survive."""
    workers: int | None = 1
    limits: Limits | None = None
    progress: ProgressCallback | None = None

    work: float | None = None
    """For `auto` and the search, once the model is loaded. None is what `enforce` allows itself."""
    listing_work: float = math.inf
    """For listing constraints as rows for a named level."""
    tabulate: bool = True
    search: bool = False
    """Whether to look for a solution, and for the best if there is an objective."""
    search_workers: int = 1
    """With more than one, the solution depends on timing."""
    seed: int | None = None
    """Varies the solution."""
    prunes_by_solutions: bool = False
    """For a host that takes no hint: once a solution is found, remove the values that are in none."""
    list_rows: bool = False
    """Whether the host wants the rows of every relation, and not just of those that lost some."""

    def __post_init__(self) -> None:
        resolve(self.level)
        worker_count(self.workers)
        if self.keep not in ("solutions", "optimum"):
            raise InputError(f'keep must be "solutions" or "optimum", not {self.keep!r}')

    @property
    def is_auto(self) -> bool:
        return is_auto(resolve(self.level))
