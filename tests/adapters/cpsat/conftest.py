import pytest

from strongprop.adapters.cpsat.cost import TABLE_KINDS, ModelStatistics
from strongprop.adapters.cpsat.solve.request import SolveRequest


@pytest.fixture
def tune(monkeypatch):
    """Sets fields of a frozen set of parameters."""

    def tune(parameters, **values):
        for name, value in values.items():
            assert hasattr(parameters, name)
            monkeypatch.setitem(vars(parameters), name, value)

    return tune


@pytest.fixture
def engine_first(monkeypatch):
    """The smallest table is taken for one that would keep CP-SAT long."""

    def heavy_tables(request):
        statistics = ModelStatistics(request.model)
        return statistics if statistics.count(*TABLE_KINDS) else None

    monkeypatch.setattr(SolveRequest, "heavy_tables", property(heavy_tables))
    monkeypatch.setattr(ModelStatistics, "has_heavy_tables", True)
