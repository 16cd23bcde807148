"""A global constraint too large to decompose is filtered and written, but never searched blindly."""

import pytest
from xcsp.samples import document, network
from xcsp.test_constraints import xml
from xcsp.test_core import read

import strongprop as sp
from strongprop.adapters import xcsp
from strongprop.adapters.cli import main
from strongprop.expressions.global_constraints import languages
from strongprop.limits import Ceiling
from strongprop.params import FLATTENING

VARIABLES = '<array id="x" size="[20]">0..19</array>'
# Whether the ninth letter from the end is 1, which takes 512 sets of states to tell.
GUESSING = "(s,0,s)(s,1,s)(s,1,p0)" + "".join(f"(p{i},0,p{i + 1})(p{i},1,p{i + 1})" for i in range(8))
CONSTRAINTS = {
    "regular": xml("regular", list="x[]", transitions=GUESSING, start="s", final="p8"),
    "cardinality": xml("cardinality", list="x[]", values="0..19", occurs="1x20"),
    "nValues": xml("nValues", list="x[]", condition="(eq,7)"),
    "binPacking": xml("binPacking", list="x[]", sizes="2x20", condition="(le,5)"),
    "channel": xml("channel", list="x[]"),
    "noOverlap": xml("noOverlap", origins="x[]", lengths="1x20"),
    "cumulative": xml("cumulative", origins="x[]", lengths="2x20", heights="2x20", condition="(le,5)"),
    "precedence": xml("precedence", list="x[]", values="3 1 2"),
}


@pytest.fixture
def small_limits(monkeypatch):
    monkeypatch.setitem(vars(FLATTENING), "most_constraints", 50)
    monkeypatch.setitem(vars(FLATTENING), "largest_cumulative", 10)
    monkeypatch.setattr(languages, "TRANSITIONS", Ceiling(1000, "transitions"))


@pytest.mark.parametrize("kind", CONSTRAINTS)
def test_the_search_names_it_and_the_limit(kind, small_limits, tmp_path, capsys):
    net = read(document(VARIABLES, CONSTRAINTS[kind]), tmp_path)
    cause = f"the {kind} at line 3: .*over the limit of (50 constraints|1,000 transitions)"
    for each in (net, filtered := sp.enforce(net, "gac").network):
        for search in sp.solve, sp.count, sp.Space, lambda net: next(iter(sp.solutions(net))):
            with pytest.raises(sp.LimitError, match=cause):
                search(each)
    assert main(["solve", str(tmp_path / "in.xml"), "--solver", "builtin"]) != 0
    assert f"the {kind} at line 3" in capsys.readouterr().err
    xcsp.write(filtered, out := tmp_path / "out.xml")
    assert f"<{kind}>" in out.read_text()


def test_a_network_that_filtering_has_settled_is_searched(small_limits):
    fixed = xml("instantiation", list="x[1..19]", values="1..19")
    net = network(document(VARIABLES, CONSTRAINTS["cardinality"] + fixed))
    assert sp.count(sp.enforce(net, "gac").network) == 1


def test_the_equal_layers_of_an_automaton_count_once(monkeypatch):
    monkeypatch.setattr(languages, "TRANSITIONS", Ceiling(1000, "transitions"))
    moves = "".join(f"(q{q},{a},q{(q + a) % 20})" for q in range(20) for a in range(20))
    net = network(document(VARIABLES, xml("regular", list="x[]", transitions=moves, start="q0", final="q7")))
    assert sum(sp.solve(net, workers=1).solution.values()) % 20 == 7


@pytest.mark.parametrize(
    ("constraints", "objective"),
    [
        ("<not><allDifferent>x[]</allDifferent></not>", ""),
        ("<circuit>x[]</circuit>", ""),
        (xml("cardinality", list="x[]", values="0..4999", occurs="1x5000"), ""),
        ("", '<objectives><minimize type="nValues">x[]</minimize></objectives>'),
    ],
    ids=range(4),
)
def test_what_would_fill_the_memory_is_refused_for_cpsat_too(constraints, objective, tmp_path):
    pytest.importorskip("ortools")
    from strongprop.adapters.cpsat import to_model

    with pytest.raises(sp.LimitError, match="10,000,000 comparisons"):
        to_model(
            read(document('<array id="x" size="[5000]">0..4999</array>', constraints, objective), tmp_path)
        )
