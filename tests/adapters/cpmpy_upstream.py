"""A pytest plugin that runs CPMpy's own solver tests with `Solver` in the host's place.

The tests are in CPMpy's source distribution, which lacks their fixtures. docs/cpmpy.md has the command.
"""

import sys
import types

import pytest
from cpmpy import SolverLookup

from strongprop.adapters.cpmpy import Solver


def pytest_addoption(parser):
    parser.addoption("--host", default="ortools")
    parser.addoption("--every", type=int, default=1, help="take one in so many generated constraints")
    parser.addoption("--stock", action="store_true", help="leave the host alone, to see what it fails itself")


def pytest_configure(config):
    config.addinivalue_line("markers", "requires_solver: it is for the named solvers")
    config.addinivalue_line("markers", "generate_constraints: it is for each that a function yields")
    utils = sys.modules["utils"] = types.ModuleType("utils")
    utils.skip_on_missing_pblib = lambda **_: lambda test: test


def pytest_generate_tests(metafunc):
    if marker := metafunc.definition.get_closest_marker("generate_constraints"):
        constraints = list(marker.args[0](metafunc.config.option.host))
        metafunc.parametrize("constraint", constraints[:: metafunc.config.option.every], ids=str)


@pytest.fixture
def solver(request, monkeypatch):
    host = request.config.option.host
    if (marker := request.node.get_closest_marker("requires_solver")) and host not in marker.args:
        pytest.skip("it is for another solver")
    if not request.config.option.stock:

        def get(name=None, model=None, **options):
            return Solver(model, name or host, **options)

        monkeypatch.setattr(SolverLookup, "get", staticmethod(get))
    if request.instance is not None:
        request.instance.solver = host
    return host
