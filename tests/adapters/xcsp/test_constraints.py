"""Each kind of constraint against its definition, over the variables a, b, c and d."""

import itertools
import random

import pytest
from xcsp.samples import brute_force, document, network, solutions

import strongprop as sp
from strongprop.adapters import xcsp
from strongprop.adapters.xcsp.params import XCSP
from strongprop.model.network import model_of
from strongprop.params import FLATTENING


def xml(tag, attributes="", **children):
    """A child's name may end in digits, to repeat it. A pair gives its attributes and its text."""
    inner = ""
    for name, content in children.items():
        extra, text = content if isinstance(content, tuple) else ("", content)
        name = name.rstrip("_0123456789")
        inner += f"<{name} {extra}> {text} </{name}>"
    return f"<{tag} {attributes}>{inner}</{tag}>"


def distinct(*items):
    return len(set(items)) == len(items)


def at(items, i):
    return items[i] if 0 <= i < len(items) else None


def apart(tasks, zero_ignored=True):
    pairs = itertools.combinations([task for task in tasks if task[1] or not zero_ignored], 2)
    return all(s + k <= t or t + m <= s for (s, k), (t, m) in pairs)


def group(template, *rows):
    return f"<group>{template}{''.join(f'<args>{row}</args>' for row in rows)}</group>"


CASES = [
    (
        xml("extension", list="a b c", supports="(0,*,1)(*,2,2)(1,1,9)"),
        lambda a, b, c, d: (a, c) == (0, 1) or (b, c) == (2, 2),
    ),
    (
        xml("extension", list="a b a", conflicts="(0,*,0)(1,2,*)(2,2,3)"),
        lambda a, b, c, d: a != 0 and (a, b) != (1, 2),
    ),
    (xml("extension", list="a", supports="-1..0 2"), lambda a, b, c, d: a in (-1, 0, 2)),
    (xml("extension", list="a", conflicts="(1)(2)"), lambda a, b, c, d: a not in (1, 2)),
    (xml("extension", list="a b", conflicts=""), lambda a, b, c, d: True),
    (xml("intension", function="lt(a,b)"), lambda a, b, c, d: a < b),
    ("<intension>or(eq(b,0),eq(div(a,b),c))</intension>", lambda a, b, c, d: b == 0 or int(a / b) == c),
    (xml("instantiation", list="a b c", values="1x2 *"), lambda a, b, c, d: a == b == 1),
    ("<allDifferent> a b c </allDifferent>", lambda a, b, c, d: distinct(a, b, c)),
    (
        xml("allDifferent", list="a add(b, 1) dist(c,d) 2"),
        lambda a, b, c, d: distinct(a, b + 1, abs(c - d), 2),
    ),
    (
        xml("allDifferent", list="a b c d", except_="0 1"),
        lambda *v: distinct(*[a for a in v if a not in (0, 1)]),
    ),
    (
        xml("allDifferent", list="a b", list2="c d", list3="b c"),
        lambda a, b, c, d: distinct((a, b), (c, d), (b, c)),
    ),
    (
        xml("allDifferent", list="a b", list2="c d", except_="(0,0)(1,2)"),
        lambda a, b, c, d: (a, b) != (c, d) or (a, b) in [(0, 0), (1, 2)],
    ),
    (xml("allDifferent", matrix="(a,b)(c,d)"), lambda a, b, c, d: not {a, d} & {b, c}),
    (xml("allDifferent", matrix="(a,b)(c,d)", except_="1"), lambda a, b, c, d: {a, d} & {b, c} <= {1}),
    ("<allEqual> a b add(c,d) </allEqual>", lambda a, b, c, d: a == b == c + d),
    (xml("ordered", list="a b c", operator="gt"), lambda a, b, c, d: a > b > c),
    (xml("ordered", list="a b c", lengths="1 d", operator="le"), lambda a, b, c, d: a + 1 <= b <= c - d),
    ('<ordered case="increasing"> a b c </ordered>', lambda a, b, c, d: a <= b <= c),
    (xml("sum", list="a b a", coeffs="2 -1 1", condition="(ge, d)"), lambda a, b, c, d: 3 * a - b >= d),
    (xml("sum", list="a b c", condition="(ne,3)"), lambda a, b, c, d: a + b + c != 3),
    (xml("sum", list="a b c", condition="(in,2..4)"), lambda a, b, c, d: 2 <= a + b + c <= 4),
    (xml("sum", list="a b c", condition="(notin,2..4)"), lambda a, b, c, d: not 2 <= a + b + c <= 4),
    (xml("sum", list="a b c", condition="(in,{1,4})"), lambda a, b, c, d: a + b + c in (1, 4)),
    (xml("sum", list="a b c", condition="(notin,set(1,4))"), lambda a, b, c, d: a + b + c not in (1, 4)),
    (xml("sum", list="a b", coeffs="c d", condition="(eq,2)"), lambda a, b, c, d: a * c + b * d == 2),
    (
        xml("sum", list="eq(a,b) lt(c,d)", coeffs="2x2", condition="(lt,3)"),
        lambda a, b, c, d: a != b or c >= d,
    ),
    (
        xml("count", list="a b c", values="0 2", condition="(eq,d)"),
        lambda *v: sum(a in (0, 2) for a in v[:3]) == v[3],
    ),
    (
        xml("count", list="a b c", values="d 1", condition="(gt,1)"),
        lambda *v: sum(a in (v[3], 1) for a in v[:3]) > 1,
    ),
    (xml("minimum", list="a b c", condition="(eq,d)"), lambda a, b, c, d: min(a, b, c) == d),
    (xml("maximum", list="a add(b,c)", condition="(lt,d)"), lambda a, b, c, d: max(a, b + c) < d),
    (xml("element", list="a b 2", index="c", value="d"), lambda a, b, c, d: at([a, b, 2], c) == d),
    (xml("element", list="a b c", index="c", value="a"), lambda a, b, c, d: at([a, b, c], c) == a),
    (xml("element", list="3 1 2 1", index="a", value="1"), lambda a, b, c, d: a in (1, 3)),
    (
        xml("element", list=('startIndex="1"', "a b"), index=('rank="any"', "c"), value="2"),
        lambda a, b, c, d: at([a, b], c - 1) == 2,
    ),
    (
        xml("element", list="a b 1", index="c", condition="(gt,d)"),
        lambda a, b, c, d: c in (0, 1, 2) and [a, b, 1][c] > d,
    ),
    (
        xml("element", list="a b", index="sub(c,1)", condition="(eq,d)"),
        lambda a, b, c, d: at([a, b], c - 1) == d,
    ),
    (xml("element", list="a b c", value="d"), lambda a, b, c, d: d in (a, b, c)),
    (
        xml("element", matrix=('startColIndex="1"', "(0,1,a)(2,a,3)"), index="b c", value="d"),
        lambda a, b, c, d: at(at([[0, 1, a], [2, a, 3]], b) or [], c - 1) == d,
    ),
    ("<channel> a b c d </channel>", lambda *v: all(at(v, j) == i for i, j in enumerate(v))),
    (xml("channel", list="a b", list2="c d"), lambda *v: v in [(0, 1, 0, 1), (1, 0, 1, 0)]),
    (
        xml("channel", list=('startIndex="2"', "a"), list2=('startIndex="1"', "b c d")),
        lambda a, b, c, d: at([b, c, d], a - 1) == 2,
    ),
    (
        xml("channel", list="a b c", value="d"),
        lambda *v: [i for i in range(3) if v[i] == 1] == [v[3]],
    ),
    (
        xml(
            "regular",
            list="a b c d",
            transitions="(p,0,p)(p,1,p)(p,1,q)(q,1,r)(r,0,r) (r,1,r)(r,2,s)",
            start="p",
            final="r s",
        ),
        lambda *v: {*v[:3]} <= {0, 1} and v[3] in (0, 1, 2) and (1, 1) in itertools.pairwise(v),
    ),
    (
        xml("mdd", list="a b c", transitions="(r,0,m)(r,1,n)(m,2,p)(n,2,p)(n,0,q)(p,0,t)(q,1,t)"),
        lambda a, b, c, d: (a, b, c) in [(0, 2, 0), (1, 2, 0), (1, 0, 1)],
    ),
    (xml("noOverlap", origins="a b c", lengths="2 0 d"), lambda a, b, c, d: apart([(a, 2), (b, 0), (c, d)])),
    (
        xml("noOverlap", 'zeroIgnored="false"', origins="a b c", lengths="2 0 d"),
        lambda a, b, c, d: apart([(a, 2), (b, 0), (c, d)], zero_ignored=False),
    ),
    (
        xml("noOverlap", origins="(a,b)(c,d)", lengths="(2,1)(1,3)"),
        lambda a, b, c, d: apart([(a, 2), (c, 1)]) or apart([(b, 1), (d, 3)]),
    ),
    (
        group("<intension>ne(add(%2,%0),d)</intension>", "a c 1", "b 0 b", "-1 a c"),
        lambda a, b, c, d: d not in (a + 1, 2 * b, c - 1),
    ),
    (group("<intension>le(%0,%1)</intension>", "add(a, b) c", "c d"), lambda a, b, c, d: a + b <= c <= d),
    (group("<intension>eq(%0,add(%...))</intension>", "a b c d"), lambda a, b, c, d: a == b + c + d),
    (
        group(xml("extension", list="%1 %0 d", conflicts="(0,1,*)(2,*,2)"), "a b", "c a"),
        lambda a, b, c, d: all((p, q) != (0, 1) and (p, d) != (2, 2) for p, q in [(b, a), (a, c)]),
    ),
    (
        group(xml("sum", list="%...", condition="(le,%0)"), "3 a b c", "d a b"),
        lambda a, b, c, d: a + b + c <= 3 and a + b <= d,
    ),
    (
        "<block id='x'><block><intension>lt(a,b)</intension></block><intension>lt(b,c)</intension></block>",
        lambda a, b, c, d: a < b < c,
    ),
    (xml("slide", list="a b c d", intension="le(%0,%1)"), lambda a, b, c, d: a <= b <= c <= d),
    (xml("slide", list=('offset="2"', "a b c d"), intension="lt(%0,%1)"), lambda a, b, c, d: a < b and c < d),
    (
        xml("slide", 'circular="true"', list=('collect="2"', "a b c d"), intension="ne(%0,%1)"),
        lambda a, b, c, d: a != b != c != d != a,
    ),
    (
        xml("slide", list=('collect="2"', "a b c"), list2="d a", intension="eq(add(%0,%1),%2)"),
        lambda a, b, c, d: a + b == d and b + c == a,
    ),
    (xml("slide", list="a b c", list2="d a", intension="ne(%0,%1)"), lambda a, b, c, d: b != a != d != c),
    (xml("slide", list="a b", list2="b c d", intension="lt(%0,%1)"), lambda a, b, c, d: a < b < c),
    (
        xml("slide", list="a b", list2=('offset="2" collect="2"', "b c d"), intension="lt(%0,add(%1,%2))"),
        lambda a, b, c, d: a < b + c and b < d + b,
    ),
    (
        xml("slide", 'circular="true"', list=('offset="3"', "a b c d"), intension="lt(%0,%1)"),
        lambda a, b, c, d: d < a < b,
    ),
    (xml("slide", list=('collect="1"', "a b c"), intension="lt(%0,%1)"), lambda a, b, c, d: a < b < c),
    (
        xml("slide", list=('collect="3"', "a b c d"), allDifferent="%..."),
        lambda a, b, c, d: distinct(a, b, c) and distinct(b, c, d),
    ),
    (group("<allDifferent>add(%...) %0</allDifferent>", "a b c d"), lambda a, b, c, d: a != b + c + d),
    (xml("allEqual", list="a b c d", except_="0 1"), lambda *v: len(set(v) - {0, 1}) < 2),
    (xml("allEqual", list="a b", list2="c d"), lambda a, b, c, d: (a, b) == (c, d)),
    (
        xml("allDifferent", list="a b c", except_="0..1"),
        lambda *v: distinct(*[a for a in v[:3] if a not in (0, 1)]),
    ),
    (
        xml("sum", list=('startIndex="1"', "a b c"), coeffs="1..3", condition="(eq,d)"),
        lambda a, b, c, d: a + 2 * b + 3 * c == d,
    ),
    (xml("instantiation", 'type="solution"', list="a b c", values="*x2 1"), lambda a, b, c, d: c == 1),
    (xml("element", list="a b c", condition="(eq,2)"), lambda a, b, c, d: 2 in (a, b, c)),
    (xml("element", list="a b c", condition="(ne,d)"), lambda a, b, c, d: d not in (a, b, c)),
    (xml("element", list="a b c", condition="(gt,d)"), lambda a, b, c, d: max(a, b, c) > d),
    (
        xml("element", list="a b c", index=('rank="first"', "d"), value="1"),
        lambda a, b, c, d: 1 in (a, b, c) and [a, b, c].index(1) == d,
    ),
    (
        xml("element", list=('startIndex="1"', "a b c"), index=('rank="last"', "d"), condition="(in,1..2)"),
        lambda *v: [i + 1 for i in range(3) if v[i] in (1, 2)][-1:] == [v[3]],
    ),
    (
        xml("element", matrix="(1x2,c)(0..2)", index="a b", value="d"),
        lambda a, b, c, d: at(at([[1, 1, c], [0, 1, 2]], a) or [], b) == d,
    ),
    (xml("maximum", list="a b c", index="d"), lambda a, b, c, d: at([a, b, c], d) == max(a, b, c)),
    (
        xml("minimum", list=('startIndex="1"', "a b c"), index=('rank="first"', "d"), condition="(gt,0)"),
        lambda a, b, c, d: min(a, b, c) > 0 and [a, b, c].index(min(a, b, c)) + 1 == d,
    ),
    (
        xml("regular", list="a b c d", transitions="(p,{0,1},q)(q,≥2,p)(q,∁0..3,p)", start="p", final="p"),
        lambda a, b, c, d: {a, c} <= {0, 1} and {b, d} <= {-1, 2, 3},
    ),
    (
        xml("mdd", list="a b", transitions="(r,0..1,m)(r,3,n)(m,≠1,t)(n,*,t)"),
        lambda a, b, c, d: a == 3 or (a in (0, 1) and b != 1),
    ),
    (
        xml(
            "extension",
            'type="hybrid-1"',
            list="a b c d",
            supports="(≠1,≤2,≥1,∁{0,3})(﹤1, ﹥2, ∁1..2, {1, 2})(1,*,0..1,=2)",
        ),
        lambda a, b, c, d: (
            (a != 1 and b <= 2 and c >= 1 and d not in (0, 3))
            or (a < 1 and b > 2 and c not in (1, 2) and d in (1, 2))
            or (a == 1 and c in (0, 1) and d == 2)
        ),
    ),
    (
        xml("extension", 'type="hybrid-1"', list="a b a", conflicts="(≥1,{0,2},≤2)(*,-1,*)"),
        lambda a, b, c, d: not (a in (1, 2) and b in (0, 2)) and b != -1,
    ),
    (
        xml("extension", 'type="hybrid-2"', list="a b c d", supports="(≠c1,≤c2+1,*,c0-1)(c1+c2,*,0..1,﹥c0)"),
        lambda a, b, c, d: (a != b <= c + 1 and d == a - 1) or (a == b + c and c in (0, 1) and d > a),
    ),
    (
        group(xml("extension", 'type="hybrid-2"', list="%...", conflicts="(c1,1..2)(0,≥c0)"), "a b", "c d"),
        lambda *v: not any((p == q and q in (1, 2)) or (p == 0 <= q) for p, q in (v[:2], v[2:])),
    ),
    (
        xml("extension", list="a b", supports=('id="t"', "(0,1)(1,2)"))
        + xml("extension", list="c d", supports=('as="t"', "")),
        lambda a, b, c, d: {(a, b), (c, d)} <= {(0, 1), (1, 2)},
    ),
]


@pytest.mark.parametrize(
    ("constraint", "holds"), CASES, ids=[f"{c[1:8]}{i}" for i, (c, _) in enumerate(CASES)]
)
@pytest.mark.parametrize("as_if_large", [False, True])
def test_solutions_are_those_of_the_definition(constraint, holds, as_if_large, monkeypatch, tmp_path):
    if as_if_large:
        monkeypatch.setitem(vars(FLATTENING), "small_table", 0)
        monkeypatch.setitem(vars(FLATTENING), "largest_short_table", 0)
        monkeypatch.setitem(vars(XCSP), "small_table", 0)
    rng = random.Random(constraint)
    for size in (5, 3, 2):
        domains = {name: sorted(rng.sample(range(-1, 4), size)) for name in "abcd"}
        expected = brute_force(domains.values(), holds)
        net = network(document(domains, constraint))
        assert solutions(net) == expected
        assert expected or size < 5
        xcsp.write(net, tmp_path / "out.xml")
        assert solutions(xcsp.read(tmp_path / "out.xml")) == expected


@pytest.mark.parametrize(
    ("objective", "value"),
    [
        ("<minimize> b </minimize>", lambda a, b: b),
        ("<maximize> add(mul(a,b),7) </maximize>", lambda a, b: -(a * b + 7)),
        ('<maximize type="sum"> a b </maximize>', lambda a, b: -(a + b)),
        (xml("minimize", 'type="sum"', list="a b", coeffs="2 -3"), lambda a, b: 2 * a - 3 * b),
        ('<minimize type="maximum"> a b </minimize>', max),
        ('<maximize type="minimum"> a b </maximize>', lambda a, b: -min(a, b)),
        ('<minimize type="product"> a b </minimize>', lambda a, b: a * b),
    ],
)
def test_objectives(objective, value, tmp_path):
    domains = {"a": range(-2, 4), "b": range(-1, 5)}
    net = network(
        document(domains, "<intension>ne(a,b)</intension>", f"<objectives>{objective}</objectives>")
    )
    feasible = brute_force(domains.values(), lambda a, b: a != b)
    xcsp.write(net, tmp_path / "out.xml")
    for each in (net, xcsp.read(tmp_path / "out.xml")):
        assert model_of(each).objective.maximize == objective.startswith("<max")
        assert value(*sp.solve(each).solution.values()) == min(itertools.starmap(value, feasible))
        assert solutions(each) == feasible


def test_boxes_may_be_a_slice():
    boxes = xml("noOverlap", origins="x[][]", lengths="(1,2)(2,1)")
    expected = brute_force(
        [range(3)] * 4, lambda a, b, c, d: apart([(a, 1), (c, 2)]) or apart([(b, 2), (d, 1)])
    )
    assert solutions(network(document('<array id="x" size="[2][2]">0..2</array>', boxes))) == expected


def test_long_constraints_prune_although_they_cannot_be_listed():
    variables = '<array id="x" size="[60]">0..9</array><var id="n">0..70</var><var id="m">-5..70</var>'
    constraints = xml("count", list="x[]", values="3", condition="(eq,n)")
    constraints += xml("maximum", list="x[]", condition="(eq,m)")
    out = sp.enforce(network(document(variables, constraints)), "gac")
    assert (out.domain("n"), out.domain("m")) == (list(range(61)), list(range(10)))
