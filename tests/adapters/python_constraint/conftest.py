import math

import pytest

from strongprop.adapters.python_constraint import query
from strongprop.adapters.python_constraint.fallback import cutoff, dispatch
from strongprop.adapters.python_constraint.params import FallbackParams

# What is tiny, the work that the other searches get, and what the loops cost to compile. With "both", each
# search runs out after a few nodes.
WORK = {
    "engine": (0, 0, 0),
    "backtracking": (math.inf, 10**7, 10**7),
    "both": (0, 15, 2),
    "plain": (0, 10**7, 10**7),
    "loops": (0, 10**7, 0),
}
NONE_OF = ["engine_work_per_constraint", "engine_work_per_value", "free_descents", "dead_ends"]


def give_up(*_):
    raise cutoff.GaveUp


@pytest.fixture
def no_credit(monkeypatch):
    monkeypatch.setattr(FallbackParams, "numpy_import_work", 0)
    monkeypatch.setattr(FallbackParams, "engine_import_work", 0)
    monkeypatch.setattr(cutoff.ImportCredit, "_granted", {})


@pytest.fixture
def search_by(monkeypatch, no_credit):
    def choose(name):
        monkeypatch.setattr(query, "Fallback", give_up if name == "engine" else dispatch.Fallback)
        for parameter, value in zip(["tiny_tuples", "engine_work", "work_per_line"], WORK[name]):
            monkeypatch.setattr(FallbackParams, parameter, value)
        monkeypatch.setattr(dispatch.Fallback, "_has_a_wide_function", lambda _: False)
        for parameter in NONE_OF:
            monkeypatch.setattr(FallbackParams, parameter, 0)

    return choose


@pytest.fixture(autouse=True)
def searcher(request, search_by):
    """Test problems are too small to reach the engine. Parametrize this, indirectly, for the others."""
    if (name := getattr(request, "param", "engine")) != "as shipped":
        search_by(name)
    return name
