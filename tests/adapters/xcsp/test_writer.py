import os
import random
import subprocess
import sys

import pytest
from problems import random_mixed_network
from xcsp.samples import document, network, solutions

import strongprop as sp
from strongprop.adapters import xcsp


def rewritten(net, path):
    xcsp.write(net, path)
    return xcsp.read(path)


def test_random_networks_keep_their_solutions_also_after_filtering(tmp_path):
    rng = random.Random(0)
    for _ in range(200):
        net = random_mixed_network(rng)
        for each in (net, sp.enforce(net, "gac").network):
            assert solutions(rewritten(each, tmp_path / "out.xml")) == solutions(net)


def test_valid_names_are_kept_and_others_replaced(tmp_path):
    names = [
        "x[0][1]",
        "x[2][0]",
        "x",
        "x_1",
        "x[3]",
        "add",
        ("q", 1),
        "q_1",
        7,
        "<&>",
        "",
        "y[999999][999999]",
    ]
    net = sp.Network()
    for i, name in enumerate(names):
        net.add_variable(name, [i])
    net.add_all_different(names)
    (solution,) = sp.solutions(rewritten(net, tmp_path / "out.xml"))
    assert sorted(solution, key=solution.get) == [
        *["x[0][1]", "x[2][0]", "x_2", "x_1", "x_3", "add_1", "q_1_1", "q_1", "v7", "v", "v_1"],
        "y_999999_999999",
    ]


@pytest.mark.parametrize(
    ("suffix", "start"),
    [
        (".xml", b"<inst"),
        (".XZ", b"\xfd7zXZ"),
        (".lzma", b"\x5d\0\0"),
        (".bz2", b"BZh"),
        (".gz", b"\x1f\x8b"),
    ],
)
def test_the_extension_chooses_the_compression(suffix, start, tmp_path):
    path = tmp_path / f"out{suffix}"
    assert solutions(rewritten(network(document({"a": [1, 5]})), path)) == [(1,), (5,)]
    assert path.read_bytes().startswith(start)


def test_a_network_without_variables(tmp_path):
    assert solutions(rewritten(sp.Network(), tmp_path / "out.xml")) == [()]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "out.xml"
    path.write_text("old")
    words, vast = sp.Network(), sp.Network()
    words.add_variable("colour", ["red", "sea green"])
    for name in "abc":
        vast.add_variable(name, range(1000))
    vast.add_predicate("abc", lambda a, b, c: a < b < c)
    with pytest.raises(sp.InputError, match="'colour' has other values"):
        xcsp.write(words, path)
    with pytest.raises(sp.LimitError, match="position 0"):
        xcsp.write(vast, path)

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "replace", full_disk)
    with pytest.raises(sp.InputError, match=r"cannot write .*No space"):
        xcsp.write(sp.Network(), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_ace_counts_the_same_solutions(ace, tmp_path):
    constraints = """
        <extension><list>x[0][] y</list><conflicts>(0,*,1)(1,2,3)(*,3,*)</conflicts></extension>
        <extension><list>x[][0]</list><supports>(0,*)(1,2)(2,*)</supports></extension>
        <intension>or(eq(y,0),ne(div(x[0][0],y),1))</intension>
        <intension>gt(dist(x[1][0],y),0)</intension>
        <allDifferent>x[1][]</allDifferent>
        <sum><list>x[][]</list><condition>(in,3..8)</condition></sum>
        <regular><list>x[0][]</list><transitions>(p,0,p)(p,1,p)(p,2,p)</transitions>
          <start>p</start><final>p</final></regular>"""
    net = network(document('<array id="x" size="[2][2]">0..3</array><var id="y">0..3</var>', constraints))
    xcsp.write(net, tmp_path / "out.xml")
    assert ace(tmp_path / "out.xml") == sp.count(net) > 0
    net.set_objective(["y", "x[1][1]", "y"], [2, -1, 1], maximize=True)
    xcsp.write(net, tmp_path / "out.xml")
    assert ace(tmp_path / "out.xml", "BOUND") == max(3 * s["y"] - s["x[1][1]"] for s in sp.solutions(net))


def test_ace_reads_forms_that_it_throws_on_when_they_are_written_plainly(ace, tmp_path):
    variables = """<array id="x" size="[2]">-40..40</array><array id="p" size="[2]">0 1</array>
        <var id="two">2</var><var id="free">0..2</var>"""
    constraints = """
        <intension>ne(mul(x[0],x[1]),0)</intension><intension>ne(dist(x[0],x[1]),0)</intension>
        <intension>imp(x[0],lt(abs(x[1]),3))</intension><intension>ne(min(x[0],x[1]),-1)</intension>
        <intension>ne(add(p[0],p[1],two),4)</intension><allDifferent>p[] two</allDifferent>
        <extension><list>p[] two</list><conflicts/></extension>"""
    net = network(document(variables, constraints))
    xcsp.write(net, tmp_path / "out.xml")
    assert ace(tmp_path / "out.xml") == sp.count(net) > 0
    for scope, optimum in ([], 0), (["two"], 2):
        net = network(document({"two": [2]}))
        net.set_objective(scope, [1] * len(scope))
        assert solutions(rewritten(net, tmp_path / "out.xml")) == [(2,)]
        assert ace(tmp_path / "out.xml", "BOUND") == optimum


def test_ace_reads_symbols(ace, tmp_path):
    net = sp.Network()
    net.add_variable("first", ["tea", "milk"])
    net.add_variable("second", ["tea", "soda", "beer"])
    net.add_predicate(["first", "second"], lambda a, b: len(a) <= len(b))
    assert solutions(rewritten(net, tmp_path / "out.xml")) == solutions(net)
    assert ace(tmp_path / "out.xml") == 5


def test_ace_refutes_an_infeasible_network(ace, tmp_path):
    net = network(document({"a": [0, 1], "b": [2]}, "<intension>gt(a,b)</intension>"))
    xcsp.write(sp.enforce(net, "gac").network, tmp_path / "out.xml")
    assert ace(tmp_path / "out.xml") == 0


PYCSP3_MODEL = """
from pycsp3 import *
x = VarArray(size=[2, 3], dom=range(4))
p = VarArray(size=3, dom=range(3))
q = VarArray(size=3, dom=range(3))
y = VarArray(size=4, dom=lambda i: range(i + 2) if i != 1 else None)
moves = [("a", 0, "b"), ("a", 2, "a"), ("b", 1, "b"), ("b", 2, "b")]
satisfy(
    [AllDifferent(row) for row in x],
    AllDifferent(y, excepting=0),
    Channel(p, q),
    [Sum(x[i]) * 2 >= 8 + i for i in range(2)],
    [abs(x[0][j] - x[1][j]) != 3 for j in range(3)],
    Count(x, value=1) <= y[3],
    Maximum(x[0]) > Minimum(y),
    x[1][p[0]] != y[2],
    Increasing(p[:2], strict=True),
    NoOverlap(origins=x[0], lengths=[1, 1, 2]),
    (y[0], y[2], q[1]) in {(0, ANY, 1), (1, 2, ANY), (ANY, 0, 0)},
    q in Automaton(start="a", final="b", transitions=moves),
)
"""


def test_a_file_from_pycsp3_has_as_many_solutions_as_ace_finds(ace, tmp_path):
    (tmp_path / "model.py").write_text(PYCSP3_MODEL)
    subprocess.run([sys.executable, "model.py"], cwd=tmp_path, check=True, capture_output=True)
    assert sp.count(xcsp.read(tmp_path / "model.xml")) == ace(tmp_path / "model.xml") > 0


def long_clauses():
    net = sp.Network()
    for x in range(12):
        net.add_variable(x, [True] if x == 3 else [False, True])
    for signs in (0b101010101010, 0b111111111111, 0b000000001000, 0):
        net.add_table(range(12), [[bool(signs >> x & 1) for x in range(12)]], allowed=False)
    net.add_table(range(6), [[0, sp.ANY, 1, 1, 0, 0]], allowed=False)
    return net


def test_a_long_clause_is_not_written_as_its_supports(tmp_path):
    xcsp.write(net := long_clauses(), out := tmp_path / "out.xml")
    assert solutions(xcsp.read(out)) == solutions(net) and out.stat().st_size < 2000


def test_ace_reads_long_clauses(ace, tmp_path):
    xcsp.write(net := long_clauses(), out := tmp_path / "out.xml")
    assert ace(out) == sp.count(net)
