"""Declarations, XCSP 2, origins, and the many ways in which a file gets saved."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import random
import sys

import pytest
from xcsp.samples import brute_force, document, network, solutions

import strongprop as sp
from strongprop.adapters import xcsp
from strongprop.adapters.xcsp.reader import parse
from strongprop.adapters.xcsp.syntax.tuples import barred, parenthesised
from strongprop.limits import Clock
from strongprop.model.encoding import ANY_INTEGER

CLEAN = """<instance format="XCSP3" type="CSP">
  <variables> <array id="x" size="[3]" note="caf\xe9"> 0..2 </array> </variables>
  <constraints>
    <extension id="first"> <list> x[0..1] </list> <supports> (0,1)(1,2)(2,0) </supports> </extension>
    <group>
      <intension> ne(%0,%1) </intension>
      <args> x[0] x[2] </args>
      <args> x[1..2] </args>
    </group>
    <allEqual> x[0] x[0] x[0] </allEqual>
  </constraints>
</instance>
"""
VERSION_2 = """<instance>
<presentation format="XCSP 2.1" type="CSP">Four variables</presentation>
<domains nbDomains="2"><domain name="D" nbValues="5">-1..3</domain><domain name="F">1 2..3</domain></domains>
<variables><variable name="a" domain="D"/><variable name="b" domain="D"/>
  <variable name="c" domain="D"/><variable name="d" domain="F"/></variables>
<relations><relation name="R" arity="2" nbTuples="2" semantics="conflicts">0 1 | -1 2</relation></relations>
<predicates><predicate name="P"><parameters>int X int Y int Z</parameters>
  <expression><functional>or(false,ne(abs(sub(Z,X)),Y))</functional></expression></predicate></predicates>
<constraints>{}</constraints></instance>"""


def declared(encoding):
    return f'<?xml version="1.0" encoding="{encoding}"?>\n{CLEAN}'


SAVED = {
    "bom": declared("UTF-8").encode("utf-8-sig"),
    "utf-16": declared("UTF-16").encode("utf-16"),
    "utf-16 under its old declaration": codecs.BOM_UTF16_BE + declared("UTF-8").encode("utf-16-be"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "latin-1": declared("ISO-8859-1").encode("latin-1"),
    "latin-1 undeclared": CLEAN.encode("latin-1"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "blank first line": b"\n" + declared("UTF-8").encode(),
    "comments": CLEAN.replace("(1,2)", "<!-- (0,0) -->(1,2)")
    .replace("<group>", "<group><!-- x -->")
    .encode(),
    "cdata": CLEAN.replace("ne(%0,%1)", "<![CDATA[ne(%0,%1)]]>").encode(),
    "doctype": ('<!DOCTYPE instance SYSTEM "absent.dtd">' + CLEAN).encode(),
    "spacing": CLEAN.translate({ord(c): f"\t{c}\n " for c in "(,)[]"}).replace("..", " .. ").encode(),
    "xz": lzma.compress(CLEAN.encode()),
    "lzma": lzma.compress(CLEAN.encode(), lzma.FORMAT_ALONE),
    "bz2": bz2.compress(CLEAN.encode()),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_reads_the_same(form, tmp_path, monkeypatch):
    path = tmp_path / "MODEL"
    path.write_bytes(SAVED[form])
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SAVED[form])))
    for source in (path, str(path), io.BytesIO(SAVED[form]), "-"):
        assert solutions(xcsp.read(source)) == [(0, 1, 2), (1, 2, 0), (2, 0, 1)]


def test_variables_keep_their_names_order_and_domains():
    variables = """
        <var id="z"> 7 1..3 2 </var> <var id="y" as="z"/>
        <array id="x" size="[2][2]">
          <domain for="x[][1]"> 5 </domain> <domain for="others"> -1 0 </domain>
        </array>
        <array id="h" size="[3]"> <domain for="h[2] h[0]"> 0 1 </domain> </array>
        <array id="k" size="[3]" as="h"/>"""
    net = network(
        document(variables, "<allDifferent> h[] </allDifferent><allDifferent>x[1][] z</allDifferent>")
    )
    assert [(name, net.domain(name)) for name in net.variables] == [
        *[("z", [1, 2, 3, 7]), ("y", [1, 2, 3, 7])],
        *[("x[0][0]", [-1, 0]), ("x[0][1]", [5]), ("x[1][0]", [-1, 0]), ("x[1][1]", [5])],
        *[(name, [0, 1]) for name in ("h[0]", "h[2]", "k[0]", "k[2]")],
    ]
    assert [net.scope(0), net.scope(1)] == [["h[0]", "h[2]"], ["x[1][0]", "x[1][1]", "z"]]


def test_a_slice_is_a_matrix():
    constraint = "<allDifferent><matrix> x[][1][1..3] </matrix></allDifferent>"
    net = network(document('<array id="x" size="[2][2][4]">0..2</array>', constraint))
    assert net.constraint_count == 5
    assert [net.scope(1), net.scope(2)] == [
        ["x[1][1][1]", "x[1][1][2]", "x[1][1][3]"],
        ["x[0][1][1]", "x[1][1][1]"],
    ]


def test_origins_tell_where_each_constraint_came_from():
    origins = parse(CLEAN.encode(), "clean.xml").origins
    assert [(origin.label, origin.line, origin.positions) for origin in origins] == [
        ("first", 4, range(1)),
        ("intension on x[0], x[2]", 7, range(1, 2)),
        ("intension on x[1], x[2]", 8, range(2, 3)),
        ("allEqual on x[0]", 10, range(3, 5)),
    ]


def test_annotations_are_not_skipped_silently(caplog):
    network(document({"a": [0]}, "", "<annotations><decision>a</decision></annotations>"))
    assert "line 3: <annotations>" in caplog.text


@pytest.mark.parametrize(
    ("reference", "parameters", "holds"),
    [
        ("P", "a 2 c", lambda a, b, c, d: abs(c - a) != 2),
        ("global:allDifferent", "[a b c 0]", lambda a, b, c, d: len({a, b, c, 0}) == 4),
        ("global:allDifferent", None, lambda *values: len(set(values)) == 4),
        ("global:element", "d [a 2 b] c", lambda a, b, c, d: [a, 2, b][d - 1] == c),
        ("global:weightedSum", "[{2 a}{-1 b} { 1 d }]<gt/>3", lambda a, b, c, d: 2 * a - b + d > 3),
    ],
)
def test_version_2(reference, parameters, holds):
    inner = f"<parameters>{parameters}</parameters>" if parameters else ""
    text = VERSION_2.format(f"""
        <constraint name="C0" arity="2" scope="a b" reference="R"/>
        <constraint name="C1" scope="a b c d" reference="{reference}">{inner}</constraint>
        <constraint name="C2" arity="2" scope="c d" reference="R"/>""")
    instance = parse(text.encode(), "old.xml")
    domains = [range(-1, 4)] * 3 + [range(1, 4)]
    expected = brute_force(domains, lambda *v: not {v[:2], v[2:]} & {(0, 1), (-1, 2)} and holds(*v))
    assert solutions(instance.network) == expected
    assert [origin.label for origin in instance.origins] == ["C0", "C1", "C2"]
    assert instance.network.scope(instance.origins[2].positions[0]) == ["c", "d"]


@pytest.mark.parametrize("count", [1, 40, 9000])
@pytest.mark.parametrize("largest", [9, 1000, 10**17, 2**62 - 1])
def test_tuples_are_read_as_python_reads_them(count, largest):
    rng = random.Random(count)
    kinds = [
        lambda: rng.randint(0, largest),
        lambda: rng.randint(-largest, 9),
        lambda: ANY_INTEGER,
        lambda: 0,
    ]
    rows = [[rng.choice(kinds)() for _ in range(3)] for _ in range(count)]
    texts = [["*" if cell == ANY_INTEGER else str(cell) for cell in row] for row in rows]
    assert parenthesised("".join(f"({','.join(row)})" for row in texts), 3, Clock()).tolist() == rows
    assert barred("|".join(map(" ".join, texts)), 3, Clock()).tolist() == rows


@pytest.mark.parametrize("padding", [0, 100])
@pytest.mark.parametrize(
    "bad",
    ["(1)", "(1,2,3)", "(1,)", "(,1)", "(1 2,3)", "(1-2,3)", "(-,3)", "(--1,3)", "(*1,3)", "(1,2)3", "3(1,2)",
     "(1,2", "(1.5,2)", "(a,2)", "(1,2),", "(99999999999999999999,1)", "(1)(1,2,3)", "(1..2,3)"],
)  # fmt: skip
def test_a_malformed_tuple_is_refused(bad, padding):
    with pytest.raises(sp.InputError):
        parenthesised("(0,0)" * padding + bad + "(0,0)" * padding, 2, Clock())


def test_every_corpus_file_loads(corpus):
    with open(corpus / "INSTANCES.tsv") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            assert xcsp.read(corpus / row["file"]).constraint_count > 0


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("bqwh/bqwh-15-106-00_X2.xml.xz", 182),
        ("bqwh/bqwh-15-106-0_ext.xml.xz", 182),
        ("bqwh/bqwh-18-141-47_glb.xml.xz", 10),
        ("qwh/qwh-10-57-0_X2.xml", 37),
        ("nonogram/Nonogram-001-table.xml.lzma", 1),
    ],
)
def test_published_solution_counts(corpus, name, count):
    assert sp.count(xcsp.read(corpus / name), maintain="gac") == count


def test_an_attribute_that_xcsp_does_not_define_gets_one_warning(caplog):
    variables = '<var id="a" optional="-1">-1 0</var><var id="b" optional="-1">0 1</var>'
    assert len(solutions(network(document(variables, '<intension by="me">lt(a,b)</intension>')))) == 3
    assert [record.getMessage()[:30] for record in caplog.records] == [
        "line 2: the attribute optional",
        "line 3: the attribute by of <i",
    ]
    plain = VERSION_2.format("")
    marked = plain.replace("<domain ", '<domain optional="-1" ')
    assert marked != plain
    assert solutions(network(marked)) == solutions(network(plain))


def test_arrays_that_start_elsewhere_or_borrow_their_values():
    variables = """<array id="x" size="[2]" startIndex="1">0 1</array><array id="y" as="x"/>
        <array id="z" size="[2]"><domain id="d" for="z[0]">4 5</domain>
        <domain for="others" as="d"/></array>"""
    net = network(document(variables, "<allDifferent>x[] </allDifferent><allEqual>x[2] y[1..2]</allEqual>"))
    assert net.variables == ["x[1]", "x[2]", "y[1]", "y[2]", "z[0]", "z[1]"]
    assert solutions(net) == brute_force([(0, 1)] * 4 + [(4, 5)] * 2, lambda a, b, c, d, *_: a != b == c == d)
