"""`written` holds what `filter` of version 0.1.0 wrote, and the values here are those that it read back."""

from pathlib import Path

import pytest

import strongprop as sp
from strongprop.adapters import tables

NAMES = ["Frame", "Wheel", "Größe", "Bell"]
COSTS = {
    ("City", 26, 1.125, True): 1050,
    ("=1+1", 27.5, 12345678901234567890, False): 2000,
    ("*", "007", 1.125, True): 99,
    ("*", "007", 12345678901234567890, True): 99,
    ("Bolt, hex", "2", "-", True): 500,
}


@pytest.mark.filterwarnings("ignore::strongprop.adapters.tables.TableWarning")
@pytest.mark.parametrize("name", ["shop", "shop.xlsx"])
def test_what_an_earlier_version_wrote_reads_the_same(name):
    if name.endswith(".xlsx"):
        pytest.importorskip("python_calamine")
    net = tables.read(Path(__file__).parent / "written" / name)
    space = sp.Space(net)
    assert {tuple(s[x] for x in NAMES): space.given(s).best().cost for s in sp.solutions(net)} == COSTS
