"""A CP-SAT model as the pipeline's source: what is read of it, and in which way."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from strongprop.errors import WipeOut
from strongprop.limits import SECONDS_PER_WORK, WorkBudget
from strongprop.model.indexed import Model
from strongprop.presolve.source import Reading, Source
from strongprop.presolve.structure import Partition, Structure

from ..cost import TABLE_KINDS, ModelStatistics
from ..params import SOLVE
from ..proto import wire
from .constraints import ProtoReader
from .encodings import EncodingDetection
from .parts import read_parts
from .structure import is_plain_search, structure_of
from .variables import Unread


def is_readable(statistics: ModelStatistics) -> bool:
    """Whether the engine knows each kind of constraint, and the kind of objective."""
    kinds = statistics.kinds.keys() - {"enforcement_literal"}
    return all(map(ProtoReader.knows, kinds)) and not statistics.proto.HasField("floating_point_objective")


@dataclass
class CpSatSource(Source):
    """The model must be valid."""

    statistics: ModelStatistics
    only_tables: bool = False
    """Whether the other constraints would take too long to read."""
    detects_encodings: bool = False
    """Whether to read for the answer alone. The model must then have no assumptions."""
    may_eliminate: bool = True
    keeps_strategy: bool = True
    """Whether the variables of a search strategy must stay."""

    def read(self, budget: WorkBudget) -> Reading | None:
        if not self._is_understood:
            return None
        if self.detects_encodings:
            return self._read_through_encodings(budget)
        proto = self.statistics.proto
        chosen: Iterable[int] = range(len(proto.constraints))
        if self.only_tables:
            chosen = [i for i, c in enumerate(proto.constraints) if wire.kind_of(c) in TABLE_KINDS]
        reader = ProtoReader(proto, budget)
        reader.take_in_vast_variables(chosen := list(chosen))
        reader.read(chosen)
        if proto.HasField("objective") and chosen:
            reader.read_objective()
        return reader.reading()

    def structure(self, budget: WorkBudget) -> Structure | str:
        statistics = self.statistics
        if not self.may_eliminate:
            return "CP-SAT was already at work on the whole model"
        if not self._is_understood or statistics.proto.HasField("symmetry"):
            return "CP-SAT must see the whole model"
        if statistics.host_seconds < max(SOLVE.eliminating_seconds, 2 * statistics.reading_seconds):
            return "the tables are too small a part of the model"
        if is_readable(statistics) and is_plain_search(statistics):
            return "the engine can search the whole model"
        if not budget.clock.has_time_for(statistics.reading_seconds / SECONDS_PER_WORK):
            return "the time limit is too short"
        return structure_of(statistics, self.keeps_strategy)

    def read_parts(self, partition: Partition, budget: WorkBudget) -> Reading:
        return read_parts(self.statistics.proto, partition, budget)

    @property
    def _is_understood(self) -> bool:
        return not wire.has_unknown_fields(self.statistics.model)

    def _read_through_encodings(self, budget: WorkBudget) -> Reading | None:
        try:
            return EncodingDetection(self.statistics.data, self.statistics.proto, budget).reading()
        except Unread:
            return None
        except WipeOut:
            refuted = Model()
            refuted.add_linear((), (), 1, 1)
            return Reading(refuted, {}, {}, keeps_solutions=False)
