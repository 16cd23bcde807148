"""Symbolic variables a, b and c beside an integer n."""

import unicodedata

import pytest
from xcsp.samples import brute_force, document, network, solutions
from xcsp.test_constraints import at, distinct, group, xml

import strongprop as sp
from strongprop.adapters import xcsp
from strongprop.params import FLATTENING

VARIABLES = """<var id="a" type="symbolic">tea milk ice-tea</var><var id="b" as="a"/>
<var id="c" type="symbolic">soda tea</var><var id="n">0..2</var>"""
DOMAINS = [("tea", "milk", "ice-tea")] * 2 + [("soda", "tea"), range(3)]

CASES = [
    ("<allDifferent>a b c</allDifferent>", lambda a, b, c, n: distinct(a, b, c)),
    (xml("allDifferent", list="a b c", except_="tea"), lambda a, b, c, n: a != b or a == "tea"),
    ("<allEqual>a b c</allEqual>", lambda a, b, c, n: a == b == c),
    (
        xml("extension", list="a c n", supports="(ice-tea,*,1)(milk, soda, *)(wine,tea,0)"),
        lambda a, b, c, n: (a, n) == ("ice-tea", 1) or (a, c) == ("milk", "soda"),
    ),
    (xml("extension", list="a", conflicts="tea milk"), lambda a, b, c, n: a == "ice-tea"),
    (
        group(xml("extension", list="%...", conflicts="(tea,*,tea)"), "a b c", "b c a"),
        lambda a, b, c, n: a != "tea" or "tea" not in (b, c),
    ),
    (
        xml("extension", 'type="hybrid-2"', list="a b c", supports="(≠c1,{tea,milk},≠soda)"),
        lambda a, b, c, n: a != b != "ice-tea" and c != "soda",
    ),
    ("<intension>eq(a,c)</intension>", lambda a, b, c, n: a == c),
    (
        "<intension>or(ne(a,b),in(c,set(soda,milk)),gt(n,1))</intension>",
        lambda a, b, c, n: a != b or c == "soda" or n > 1,
    ),
    (group("<intension>ne(%0,%1)</intension>", "a milk", "b c"), lambda a, b, c, n: a != "milk" and b != c),
    (
        xml("instantiation", list="a c n", values="milk tea 1"),
        lambda a, b, c, n: (a, c, n) == ("milk", "tea", 1),
    ),
    (xml("count", list="a b c", values="tea", condition="(eq,n)"), lambda *v: v.count("tea") == v[3]),
    (xml("element", list="a soda", index="n", value="c"), lambda a, b, c, n: at([a, "soda"], n) == c),
    (
        xml("element", list="a b", index="n", condition="(ne,c)"),
        lambda a, b, c, n: at([a, b], n) not in (c, None),
    ),
    (
        xml("regular", list="a c", transitions="(p,tea,q)(p,milk,p)(q,soda,p)", start="p", final="p q"),
        lambda a, b, c, n: (a, c) in [("tea", "soda"), ("milk", "tea")],
    ),
]


@pytest.mark.parametrize(("constraint", "holds"), CASES, ids=range(len(CASES)))
@pytest.mark.parametrize("as_if_large", [False, True])
def test_solutions_hold_the_symbols_also_once_written(constraint, holds, as_if_large, monkeypatch, tmp_path):
    if as_if_large:
        monkeypatch.setitem(vars(FLATTENING), "small_table", 0)
    net, expected = network(document(VARIABLES, constraint)), brute_force(DOMAINS, holds)
    assert solutions(net) == expected != []
    for each in (net, sp.enforce(net, "sac").network):
        xcsp.write(each, tmp_path / "out.xml")
        assert solutions(xcsp.read(tmp_path / "out.xml")) == expected


@pytest.mark.parametrize(
    ("constraint", "cause"),
    [
        ("<intension>lt(a,b)</intension>", "lt cannot take them"),
        (group("<intension>eq(%0,%1)</intension>", "a n"), "cannot compare a symbol with an integer"),
        ("<intension>a</intension>", "an integer is needed"),
        ("<allDifferent>a n</allDifferent>", "cannot compare"),
        (xml("sum", list="a b", condition="(eq,n)"), "add cannot take them"),
        (xml("element", list="1 2", index="a", value="n"), "an integer is needed"),
        (xml("extension", list="a n", supports="(1,1)"), "expected a symbol"),
        (group(xml("extension", list="%0", supports="tea"), "a", "n"), "both symbolic and integer"),
    ],
)
def test_symbols_are_no_numbers(constraint, cause):
    with pytest.raises(sp.InputError, match=cause):
        network(document(VARIABLES, constraint))


def test_accents_and_signs_may_be_decomposed():
    table = xml("extension", 'type="hybrid-1"', list="a", supports="(≠lait)")
    text = document('<var id="a" type="symbolic">thé lait</var>', table)
    assert solutions(network(unicodedata.normalize("NFD", text))) == [("thé",)]
