import gzip
import io
import lzma
import random
import re

import pytest
from xcsp import core_cases
from xcsp.samples import document, network
from xcsp.test_constraints import CASES, group, xml
from xcsp.test_files import CLEAN, VERSION_2

import strongprop as sp
from strongprop.adapters import xcsp
from strongprop.adapters.xcsp import limits, reader
from strongprop.adapters.xcsp.reader import parse
from strongprop.adapters.xcsp.reading.builder import InstanceBuilder
from strongprop.expressions.operators import POWER_BITS
from strongprop.params import FLATTENING

VARIABLES = '<var id="a">0..3</var><var id="b">0..3</var><array id="x" size="[3]">0 1</array>'


@pytest.mark.parametrize(
    ("constraint", "cause"),
    [
        ("<nCircuits> x[] </nCircuits>", "<nCircuits> is not supported"),
        (group("<intension>eq(%0,add(% ...))</intension>", "a b"), "must read like %0"),
        (group("<intension>eq(%0,% 7)</intension>", "a"), "must read like %0"),
        (group("<intension>eq(%0,%1 2)</intension>", "a b"), "must read like %0"),
        (group("<balance/>", "a"), "<balance> is not supported"),
        ('<circuit reifiedBy="b">x[]</circuit>', "cannot be reified"),
        ("<not><clause>a</clause><clause>b</clause></not>", "<not> cannot take 2"),
        (xml("precedence", list="x[]", values="0 0"), "distinct <values>"),
        (xml("cardinality", list="x[]", values="0 1", occurs="1"), "<occurs> has 1 items, where 2"),
        (xml("cumulative", origins="a b", lengths="1", heights="1 1"), "<lengths> has 1 items, where 2"),
        (xml("flow", list="a b", balance="1 -1", arcs="(0,1)(1,2)"), "<balance> has 2 items, where 3"),
        (xml("extension", 'type="soft"', list="a", supports="1"), 'type="soft"'),
        ('<intension reifiedby="b">eq(a,1)</intension>', 'reifiedby="b"'),
        (xml("extension", 'type="hybrid-2"', list="a b", supports="(1,c2)"), "'c2' names a column"),
        (xml("extension", list="a", supports=('as="absent"', "")), "as= must name an element"),
        (xml("element", list="x[]", condition="(notin,0..1)"), "notin needs an <index>"),
        (xml("lex", list="a b", list2="b", operator="lt"), "<list> has 1 items, where 2"),
        (group(xml("sum", list="%...", coeffs="%...", condition="(eq,1)"), "a 1"), "several children"),
        (xml("extension", list="a", supports="1", conflicts="2"), "<supports> is not supported here"),
        (xml("extension", list="a b", supports="(0,1)(0,1,2)"), "'(0,1,2)' is not a tuple of 2"),
        (xml("extension", list="a y", supports="(0,1)"), "unknown variable 'y'"),
        (xml("extension", list="a b"), "needs a <supports>"),
        (xml("element", list="x[]", index=('rank="second"', "a"), value="b"), 'rank="second"'),
        (xml("maximum", list="x[]"), "needs a <condition>"),
        (xml("sum", list="a b", coeffs="1", condition="(eq,1)"), "<coeffs> has 1 items, where 2"),
        (xml("sum", list="a b", condition="(about,1)"), "malformed condition"),
        (xml("mdd", list="a", transitions="(r,0,t)(s,1,t)"), "one root"),
        ("<allDifferent> x[1..3] </allDifferent>", "outside x[3]"),
        ("<allDifferent> a <list> x[] </list></allDifferent>", "unexpected text 'a'"),
        ("<block> eq(a,b) </block>", "unexpected text"),
        ("<intension>sqrt(a)</intension>", "operator 'sqrt' is not supported"),
        ("<intension>__import__(a)</intension>", "operator '__import__' is not supported"),
        ("<intension>sub(a,b,1)</intension>", "sub cannot take 3"),
        ("<intension>eq(a,b</intension>", "incomplete expression"),
        ("<intension>eq(a,b) eq(a,1)</intension>", "malformed expression"),
        ("<intension>eq(a,,b)</intension>", "malformed expression"),
        ("<intension>eq(a,set(1))</intension>", "set(...)"),
        ("<intension>eq(a,1.5)</intension>", "expected an integer"),
        (group("<intension>eq(%0,%1)</intension>", "a"), "takes 2 arguments, not 1"),
        (group(xml("extension", list="%0", supports="1"), "a b"), "takes 1 arguments, not 2"),
        ("<intension>eq(a,b)</extension>", "not valid XML: mismatched tag"),
    ],
)
def test_a_bad_constraint_is_refused_by_name_and_line(constraint, cause):
    with pytest.raises(sp.InputError, match=rf"^sample\.xml, line 5: .*{re.escape(cause)}"):
        network(document(VARIABLES, "\n\n" + constraint))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "the file is empty"),
        ("<html/>", "the root is <html>"),
        (CLEAN.replace('"CSP"', '"WCSP"'), 'type="WCSP"'),
        (document('<var id="a" type="real">[0,1]</var>'), 'type="real"'),
        (document('<var id="a" type="symbolic">p 1</var>'), "'1' is not a valid symbol"),
        (document('<var id="a">0..+infinity</var>'), "expected an integer"),
        (document('<var id="a">3..1</var>'), "runs backwards"),
        (document('<var id="a"/>'), "a domain is empty"),
        (document(VARIABLES + '<var id="x">0</var>'), "x is declared twice"),
        (document('<array id="x" size="[2]"><domain for="x[] x[0]">0</domain></array>'), "two domains"),
        (document(VARIABLES, "", "<objectives>" + "<minimize>a</minimize>" * 2 + "</objectives>"), "second"),
        (document(VARIABLES, "", '<objectives><minimize type="mean">a b</minimize></objectives>'), "mean"),
        (
            '<!DOCTYPE instance [<!ENTITY e SYSTEM "other.xml">]>' + document('<var id="a">&e;</var>'),
            "entity",
        ),
        ('<!DOCTYPE instance SYSTEM "other.dtd">' + document('<var id="a">0 &e;</var>'), "entity"),
        (
            VERSION_2.format('<constraint scope="a" reference="global:cumulative"/>'),
            "global:cumulative is not",
        ),
        (VERSION_2.format('<constraint scope="a" reference="R"/>'), "R has arity 2"),
        (VERSION_2.format('<constraint scope="a" reference="Q"/>'), "unknown relation or predicate 'Q'"),
        (VERSION_2.replace("conflicts", "soft").format(""), 'semantics="soft"'),
        (VERSION_2.replace("-1 2<", "-1<").format(""), "'-1' is not a tuple of 2"),
    ],
)
def test_a_bad_instance_is_refused(text, cause):
    with pytest.raises(sp.InputError, match=rf"^sample\.xml, line \d+: .*{re.escape(cause)}"):
        network(text)


@pytest.mark.parametrize(
    ("variables", "constraints", "limit"),
    [
        ('<array id="x" size="[100000][100000]">0</array>', "", limits.VARIABLES),
        (VARIABLES, xml("extension", list="a", supports="0..99999999999"), limits.DOMAIN),
        (VARIABLES, "<block>" * 300 + "</block>" * 300, limits.NESTING),
        (VARIABLES, f"<intension>{'not(' * 300}a{')' * 300}</intension>", limits.NESTING),
        (VARIABLES, "<intension>eq(pow(a,pow(9,99)),b)</intension>", POWER_BITS),
        (VARIABLES, f"<intension>eq({'sqr(' * 50}a{')' * 50},b)</intension>", POWER_BITS),
        (VARIABLES, xml("sum", list="a", coeffs="1x9999999999", condition="(eq,1)"), limits.ITEMS),
        *(
            ('<array id="x" size="[100][100]">0 1</array>', constraints, limits.SLICED_CELLS)
            for constraints in (
                "<allDifferent> x[ ][ ] </allDifferent>" * 5001,
                group("<allDifferent> x[0..99][0..99] %0 </allDifferent>", *["x[0][0]"] * 5001),
                group("<allDifferent> %... </allDifferent>", *["x[][]"] * 5001),
            )
        ),
    ],
    ids=range(10),
)
def test_a_limit_is_named(variables, constraints, limit):
    with pytest.raises(
        sp.LimitError, match=rf"sample\.xml, line \d: over the limit of {limit.most:,} {limit.of}"
    ):
        network(document(variables, constraints))


def test_slides_are_counted_before_any_is_built():
    # Building one would find the unknown variable.
    slides = xml("slide", list="x[]", intension="le(%0,unknown)") * 1001
    with pytest.raises(sp.LimitError, match=limits.CONSTRAINTS.of):
        network(document('<array id="x" size="[1000]">0 1</array>', slides))


@pytest.mark.parametrize(
    "constraints",
    [
        xml("ordered", list="x[0..2][]", operator="le") * 100,
        group("<allEqual>%...</allEqual>", *["x[0..2][]"] * 100),
        xml("instantiation", list="x[0..2][]", values="1x27000") * 100,
    ],
    ids=range(3),
)
def test_too_many_constraints_are_foreseen(constraints, monkeypatch):
    builders = []
    monkeypatch.setattr(
        reader, "InstanceBuilder", lambda clock: builders.append(InstanceBuilder(clock)) or builders[0]
    )
    with pytest.raises(sp.LimitError, match=limits.CONSTRAINTS.of):
        network(document('<array id="x" size="[3][9000]">0..999</array>', constraints))
    assert not builders[0].model.constraints


@pytest.mark.parametrize(
    ("constraints", "count"),
    [
        (xml("noOverlap", origins="x[0][0..199]", lengths="2x200") * 100, 100),
        (xml("noOverlap", origins="x[0][0..999]", lengths="2x1000"), 1),
        (xml("cardinality", list="x[0][]", values="0..999", occurs="9x1000"), 1),
    ],
    ids=range(3),
)
def test_what_would_become_too_many_constraints_is_only_checked(constraints, count, monkeypatch):
    monkeypatch.setitem(vars(FLATTENING), "constraints_if_too_many", 1000)
    net = network(document('<array id="x" size="[1][9000]">0..999</array>', constraints))
    assert net.constraint_count == count


@pytest.mark.parametrize(
    ("name", "limit", "unit"),
    [
        ("files.MOST_BYTES", 1000, "bytes"),
        ("xcsp.limits.ELEMENTS", limits.Ceiling(1000, "elements"), "elements"),
    ],
)
def test_the_size_of_a_file_is_limited(name, limit, unit, monkeypatch):
    monkeypatch.setattr(f"strongprop.adapters.{name}", limit)
    with pytest.raises(sp.LimitError, match=f"1,000 {unit}"):
        xcsp.read(io.BytesIO(gzip.compress(document(VARIABLES, "<block/>" * 2000).encode())))


def test_unreadable_files(tmp_path):
    (tmp_path / "cut.xz").write_bytes(lzma.compress(CLEAN.encode())[:-30])
    for source, cause in [
        (tmp_path / "absent.xml", "cannot read .*absent.xml"),
        (tmp_path, "cannot read"),
        (tmp_path / "cut.xz", "cut.xz: its lzma data is damaged"),
        (io.StringIO(CLEAN), "binary mode"),
        (3, "expected a path"),
    ]:
        with pytest.raises(sp.InputError, match=cause):
            xcsp.read(source)


SEEDS = [
    *[document(dict.fromkeys("abcd", range(4)), constraint) for constraint, _ in CASES + core_cases.CASES],
    *[CLEAN] * 8,
    *[VERSION_2.format('<constraint scope="a b" reference="P"><parameters>a b 1</parameters></constraint>')]
    * 8,
]
_TOKEN = re.compile(r"\w+|\.\.|.", re.DOTALL)
_SPARE = [
    "",
    " ",
    "-1",
    "0",
    "9" * 18,
    "9" * 30,
    "%0",
    "%7",
    "%...",
    "*",
    "..",
    "x[]",
    "set()",
    "0x3",
    *"(),[]{}|a",
]


def mutated(rng):
    """A sample with a few words dropped, repeated or replaced, mostly inside its text and attributes."""
    pieces = re.split(r'(</?\w+|\w+="|/?>|")', rng.choice(SEEDS))
    for _ in range(rng.randint(1, 3)):
        place = rng.choice(
            [i for i in range(0, len(pieces), 2) if pieces[i].strip()][rng.choice([0, 8]) :] or [0]
        )
        tokens = _TOKEN.findall(pieces[place]) or [""]
        i = rng.randrange(len(tokens))
        tokens[i : i + rng.choice([0, 1, 1, 9])] = [rng.choice(rng.choice([_SPARE, tokens]))]
        pieces[place] = "".join(tokens)
    return "".join(pieces).encode()


def test_damaged_files_are_read_or_refused_but_never_crash():
    rng, refused = random.Random(0), 0
    for _ in range(3000):
        try:
            assert parse(mutated(rng), "fuzz.xml").network
        except (sp.InputError, sp.LimitError) as error:
            assert str(error).startswith("fuzz.xml, line ")
            refused += 1
    assert 300 < refused < 2900
