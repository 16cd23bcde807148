"""One call of `solve`, and what its model and parameters leave the engine free to do."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ortools.sat.python import cp_model

from strongprop.concurrency import worker_count

from ..params import SOLVE
from ..proto import wrapper

if TYPE_CHECKING:
    from strongprop.limits import Limits
    from strongprop.presolve.options import LevelSpec, PresolveOptions
    from strongprop.progress import ProgressCallback

    from ..cost import ModelStatistics

Callback = cp_model.CpSolverSolutionCallback | None

# With any of these, the user asks for something of CP-SAT's own search.
_STEERING = (
    "fill_additional_solutions_in_response",
    "fill_tightened_domains_in_response",
    "fix_variables_to_their_hinted_value",
    "randomize_search",
    "stop_after_presolve",
    "stop_after_root_propagation",
)


@dataclass
class SolveRequest:
    """Its questions take microseconds on a small model."""

    model: cp_model.CpModel
    callback: Callback
    parameters: Any
    level: LevelSpec
    witness: bool
    limits: Limits | None
    progress: ProgressCallback | None

    def options(self, **own: Any) -> PresolveOptions:
        from strongprop.presolve.options import PresolveOptions

        seed = self.parameters.random_seed
        chosen: dict[str, Any] = {"level": self.level, "limits": self.limits, "progress": self.progress}
        chosen |= {
            "workers": self.workers,
            "seed": None if seed == type(self.parameters)().random_seed else seed,
        }
        return PresolveOptions(**chosen | own)

    @cached_property
    def is_auto(self) -> bool:
        return self.level == "auto" or self.options().is_auto

    @property
    def workers(self) -> int:
        """Only one thread's work is the same on every run."""
        if self.parameters.max_deterministic_time < math.inf:
            return 1
        return worker_count(max(0, self.parameters.num_workers or self.parameters.num_search_workers) or None)

    @property
    def enumerates(self) -> bool:
        return self.parameters.enumerate_all_solutions and not wrapper.has_objective(self.model)

    @property
    def sets_branching(self) -> bool:
        return int(self.parameters.search_branching) != int(cp_model.AUTOMATIC_SEARCH)

    @property
    def may_search(self) -> bool:
        return self.witness and not any(getattr(self.parameters, name) for name in _STEERING)

    @property
    def may_lose_solutions(self) -> bool:
        return self.may_search and not self.parameters.enumerate_all_solutions

    @cached_property
    def heavy_tables(self) -> ModelStatistics | None:
        """The model's statistics, if its tables would keep CP-SAT long."""
        data, constraints = wrapper.serialised(self.model), len(self.model.proto.constraints)
        if len(data) < SOLVE.least_heavy_bytes + SOLVE.heavy_bytes_per_constraint * constraints:
            return None
        from ..cost import ModelStatistics

        statistics = ModelStatistics(self.model, data)
        return statistics if statistics.has_heavy_tables else None

    @property
    def presolves_first(self) -> bool:
        return not self.is_auto or self.heavy_tables is not None

    @cached_property
    def may_run_beside(self) -> bool:
        """Who wins depends on timing, so it takes a spare worker, and a user who will take any answer."""
        if min(self.workers, worker_count(None)) < 2 or self.parameters.interleave_search:
            return False
        if len(self.model.proto.constraints) > SOLVE.most_raced_constraints:
            return False
        if self.parameters.stop_after_first_solution and wrapper.has_objective(self.model):
            return False
        return self.is_auto and self.may_lose_solutions and wrapper.any_best_solution_will_do(self.model)
