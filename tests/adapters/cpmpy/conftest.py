import pytest

from strongprop.adapters.cpmpy.params import CPMPY


@pytest.fixture(autouse=True)
def work_alone_bounds_the_engine(monkeypatch):
    """So that a busy machine changes no result."""
    monkeypatch.setitem(vars(CPMPY), "overrun", 1e6)
