"""Random files against the formats' plain meaning, and what is refused."""

import copy
import csv
import gzip
import io
import pickle
import random
from dataclasses import replace
from itertools import product
from pathlib import Path

import pytest

import strongprop as sp
from strongprop.adapters import features
from strongprop.adapters.features import dimacs, logic, uvl
from strongprop.adapters.features.params import READING

SHARED = Path(__file__).resolve().parents[4] / "shared" / "features"


def read(text, **options):
    return features.read(io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options)


def products(net):
    return sorted(tuple(solution.values()) for solution in sp.solutions(net))


@pytest.mark.parametrize("seed", range(30))
def test_dimacs_means_its_clauses(seed, monkeypatch):
    rng = random.Random(seed)
    monkeypatch.setattr(dimacs, "READING", replace(READING, chunk_bytes=rng.choice([1, 7, 1000])))
    lengths = [rng.choice([1, 2, 3, 3, 5]) if seed else 0 for _ in range(rng.randint(1, 9))]
    clauses = [[rng.choice([-1, 1]) * rng.randint(1, 6) for _ in range(n)] for n in lengths]
    gaps = [" ", " ", "\t", "\r\n", "\nc a remark, 1 -2 0\n"]
    body = "".join(f"{n}{rng.choice(gaps)}" for clause in clauses for n in [*clause, 0])
    net = read(f"c 2 Sun roof\nc 5$ tool's\nc 2024 was the year\np cnf 6 {len(clauses)}\n{body}")
    assert net.variables == [1, "Sun roof", 3, 4, "tool's", 6] and net.constraint_count == len(clauses)
    expected = [
        row
        for row in product([False, True], repeat=6)
        if all(any(row[abs(n) - 1] == (n > 0) for n in clause) for clause in clauses)
    ]
    out = sp.enforce(net, "gic")  # before anything asks for the clauses one by one
    assert [out.domain(name) for name in net.variables] == [
        sorted({v[x] for v in expected}) for x in range(6)
    ]
    assert products(copy.copy(net)) == products(pickle.loads(pickle.dumps(net))) == expected
    assert [net.scope(i) for i in range(len(clauses))] == [
        [net.variables[abs(n) - 1] for n in clause] for clause in clauses
    ]
    assert products(net) == expected


GROUPS = {"optional": (0, 9), "or": (1, 9), "alternative": (1, 1), "[2]": (2, 2), "[0..1]": (0, 1)}
GROUPS |= {"[2..*]": (2, 9), "[1..2]": (1, 2), "mandatory": None}
OPERATORS = [("<=>", "=="), ("=>", "<="), ("|", "|"), ("&", "&")]  # the loosest first


def random_tree(rng, x, depth, unused, lines, rules):
    lines.append("\t" * depth + f"f{x} {{Price {x + 1}}}")
    while unused and (depth == 1 or rng.random() < 0.4):
        keyword, children = rng.choice(list(GROUPS)), []
        lines.append("\t" * (depth + 1) + keyword)
        while unused and (not children or rng.random() < 0.7):
            children.append(unused.pop(0))
            random_tree(rng, children[-1], depth + 2, unused, lines, rules)
        least, most = GROUPS[keyword] or (len(children), 9)
        total = " + ".join(f"f[{child}]" for child in children)
        rules.append(f"{least} <= {total} <= {most} if f[{x}] else {total} == 0")


def random_formula(rng, depth):
    """In UVL with the fewest brackets, in Python with all of them, and how tightly the first binds."""
    if depth == 0 or rng.random() < 0.15:
        x = rng.randrange(8)
        return rng.choice([f"f{x}", f'"f{x}"']), f"f[{x}]", 9
    a, plain_a, binds_a = random_formula(rng, depth - 1)
    if rng.random() < 0.25:
        return f"!{a}" if binds_a == 9 else f"!({a})", f"(not {plain_a})", 9
    b, plain_b, binds_b = random_formula(rng, depth - 1)
    sign, plain = OPERATORS[binds := rng.randrange(4)]
    a, b = a if binds_a >= binds else f"({a})", b if binds_b > binds else f"({b})"
    return f"{a} {sign} {b}", f"({plain_a} {plain} {plain_b})", binds


@pytest.mark.parametrize("seed", range(80))
def test_uvl_means_its_tree_and_its_formulas(seed, monkeypatch):
    rng, lines, rules = random.Random(seed), ["features"], ["f[0]"]
    if seed % 2:  # small models then take the ways of large ones
        monkeypatch.setattr(logic, "READING", replace(READING, most_distributed=2))
        monkeypatch.setattr(uvl, "READING", replace(READING, most_pairwise=1))
    if seed % 4 < 2:
        random_tree(rng, 0, 1, list(range(1, 8)), lines, rules)
    else:
        lines += ["\tf0 {Price 1}", "\t\toptional", *(f"\t\t\tf{x} {{Price {x + 1}}}" for x in range(1, 8))]
    formula, plain, _ = random_formula(rng, 4)
    relation, bound = rng.choice(["<", "<=", ">", ">=", "=="]), rng.choice([9, 14.5, 20])
    lines += ["constraints", f"\t{formula}", f"\tsum(Price) {relation} {bound}" if seed % 3 == 0 else ""]
    rules += [
        plain,
        f"sum((x + 1) * a for x, a in enumerate(f)) {relation} {bound}" if seed % 3 == 0 else "1",
    ]
    holds = eval(f"lambda f: all([{', '.join(rules)}])")
    expected = list(filter(holds, product([False, True], repeat=8)))
    net = read("\n".join(lines))
    assert products(net) == expected and sp.count(net) == len(expected)
    costs = [sum((x + 1) * a for x, a in enumerate(row)) for row in expected]
    assert sp.solve(net, workers=1).objective == min(costs, default=None)


SPELLED = """\
namespace Shop // a remark
include
  Boolean.group-cardinality
/* two
   lines */
features
  Boolean "Web // shop" {abstract, note 'a } and a //', url "http://x's"}
    optional
      Größe {
        Weight 2.5, Price -3,
        nested {Price 100}, sizes [1, 2],
        constraint Größe => optional
      }
      optional {constraints [!optional | (a'), a' => Größe], Weight 4}
      a'
constraints
  (a'
   | !a')
"""


@pytest.mark.parametrize(
    "encode",
    [
        str.encode,
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("latin-1"),
        lambda text: gzip.compress(text.replace("\n", "\r\n").encode("utf-8-sig")),
    ],
)
def test_the_spellings_of_uvl(encode):
    net = read(encode(SPELLED))
    assert net.variables == ["Web // shop", "Größe", "optional", "a'"]
    assert products(net) == [(True, False, False, False), (True, True, True, True)]
    assert sp.solve(net).objective == -3
    assert net.name(1) == "line 9: Größe is a part of Web // shop"


def test_another_attribute_may_be_the_cost():
    with pytest.warns(UserWarning, match="times 10$"):
        net = read(SPELLED, cost="Weight")
    assert sp.Space(net).best(maximize=True).cost == 65
    with pytest.raises(sp.InputError, match="'Height'; the numeric attributes: Weight, Price"):
        read(SPELLED, cost="Height")


TREE = "features\n\tA\n\t\toptional\n\t\t\tB {Price 1}\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("some words", "neither DIMACS"),
        ("p cnf 2\n1 0\n", "line 1: expected `p cnf"),
        ("p wcnf 2 1 9\n1 1 0\n", "line 1: .*p wcnf"),
        *(
            (f"c\np cnf 2 2\n1 0\n{word} 0\n", f"line 4: '{word}'")
            for word in ["3", "x1", "1-2", "-", "-0", "9" * 30]
        ),
        ("p cnf 2 2\n1 0\n", "announces 2 clauses, but there are 1"),
        ("p cnf 2 2\n1 0\n-1 2", "cut short"),
        ("c 1 A\nc 2 A\np cnf 2 0\n", "line 2: the variables 1 and 2 are both named 'A'"),
        ("imports\n\tparts as p\n" + TREE, "line 2: imports are not supported"),
        (TREE + "\t\t\tInteger Size\n", "line 5: 'Size' is of the type Integer"),
        (TREE + "\t\t\tC cardinality [1..3]\n", "line 5: the feature cardinality of 'C'"),
        (TREE + "\t\t\tp.C\n", "line 5: p.C refers to an import"),
        (TREE + "\t\t\tB\n", "line 5: a second feature is named 'B'"),
        (TREE + "\tC\n", "line 5: 'C' is a second root"),
        (TREE + "\t\tC\n", "line 5: expected mandatory"),
        (TREE + "\t\tor\n", "line 5: the group `or` has no feature"),
        (TREE + "\t\t[3..2]\n\t\t\tC\n", r"line 5: the cardinality \[3..2\] is empty"),
        (TREE + "\t\t  C\n", "line 5: the indentation"),
        (TREE + "\t\t\tC {a 1\n", "line 5: a bracket is never closed"),
        (TREE + "/* B\n", "line 5: a comment is never closed"),
        (TREE + "constraints\n\tA => C\n", "line 6: unknown feature 'C'"),
        (TREE + "constraints\n\tA B\n", "line 6: expected the end of the line, not 'B'"),
        (TREE + "constraints\n\tA &\n", "line 6: expected a name"),
        (TREE + "constraints\nA => B\n", "line 6: expected one of"),
        (TREE + "constraints\n\tB.Price > 3\n", "line 6: B.Price refers to an attribute"),
        (TREE + "constraints\n\tavg(Price) > 3\n", "line 6: the function avg"),
        (TREE + "constraints\n\tA + B > 1\n", r"line 6: the arithmetic in `A \+"),
    ],
)
def test_a_fault_is_refused_by_name_and_line(text, cause):
    with pytest.raises(sp.InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("p cnf 999999999 0\n", {}, "1,000,000 features"),
        (TREE + "constraints\n\t" + "(" * 2000 + "A" + ")" * 2000, {}, "line 6: .* nested too deeply"),
        (TREE.replace("Price 1", "Price 1e40"), {}, "12 digits"),
        (TREE, {"time_limit": 0}, "time limit"),
    ],
    ids=["features", "nesting", "digits", "time"],
)
def test_limits(text, options, cause):
    with pytest.raises(sp.LimitError, match=cause):
        read(text, **options)


def test_a_formula_that_would_multiply_out_stays_small():
    names = [f"f{x}" for x in range(60)]
    tree = "features\n\tR\n\t\toptional\n" + "".join(f"\t\t\t{name}\n" for name in names)
    pairs = " | ".join(f"{a} & {b}" for a, b in zip(names[::2], names[1::2]))
    assert read(f"{tree}constraints\n\t{pairs}\n\t{' <=> '.join(names)}").constraint_count < 1500


@pytest.mark.parametrize("name", ["berkeleydb", "e-shop", "fiasco.dimacs", "busybox", "financial-2017-05"])
def test_real_product_lines_have_their_known_counts(name):
    """The counts are those of the DIMACS forms. Fiasco's leaves out the rule that the root is selected."""
    if not SHARED.is_dir():
        pytest.skip("the product lines are not beside this checkout")
    with open(SHARED / "models.tsv") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["file"].startswith(name)]
    for row in rows:
        net = features.read(SHARED / row["file"])
        assert (len(net.variables), sp.count(net)) == (int(row["features"]), int(row["solutions"]))
