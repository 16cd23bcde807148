import operator
import random
from importlib.util import find_spec
from itertools import product
from pathlib import Path

import pytest

import strongprop as sp
from strongprop.adapters import tables
from strongprop.adapters.tables import usage
from strongprop.adapters.tables.params import SheetParameters
from strongprop.adapters.tables.rules import posting

DOMAINS = {
    "Brake": ["Rim", "Disc", "None"],
    "Frame": ["City", "Road", "Road bike", "Black and white"],
    "Motor": ["None", "Mid", "Hub"],
    "Rack": ["yes", "no"],
    "Rim size": [25, 27.5, 60],
    "Tyre": [25, 50, 60],
}
OPTIONS = {name: f"{name}\n" + "".join(f"{a}\n" for a in values) for name, values in DOMAINS.items()}
OUTPUTS = ["out", *["out.xlsx"] * all(map(find_spec, ["openpyxl", "python_calamine"]))]


def where(holds):
    return {row for row in product(*DOMAINS.values()) if holds(*row)}


@pytest.mark.parametrize(
    ("rule", "holds"),
    [
        ("Road requires Disc", lambda b, f, *_: f != "Road" or b == "Disc"),
        ("- road  BIKE requires disc brake.", lambda b, f, *_: f != "Road bike" or b == "Disc"),
        ("City excludes Mid or Hub  # too heavy", lambda b, f, m, *_: f != "City" or m == "None"),
        (
            "City, Road exclude Rim, Mid or Rack",
            lambda b, f, m, r, *_: f not in ("City", "Road") or (b != "Rim" and m != "Mid" and r == "no"),
        ),
        ("if Frame is Road then Tyre < 50", lambda b, f, *rest: f != "Road" or rest[-1] < 50),
        (
            "If frame=City, then rim size>=27,5 else not Rack",
            lambda b, f, m, r, s, t: s > 25 if f == "City" else r == "no",
        ),
        (
            "Black and white and Mid requires Brake is not None or Rim",
            lambda b, f, m, *_: f[0] != "B" or m != "Mid" or b == "Disc",
        ),
        ("Rim excludes (Mid and Rack)", lambda b, f, m, r, *_: (b, m, r) != ("Rim", "Mid", "yes")),
        ("Motor is Mid or None requires 27.50", lambda b, f, m, r, s, t: m == "Hub" or s == 27.5),
        ("Rim size <= Tyre", lambda *row: row[-2] <= row[-1]),
        ("Brake is not Motor", lambda b, f, m, *_: b != m),
        ("if Rack then “Road” excludes Hub", lambda b, f, m, r, *_: (r, f, m) != ("yes", "Road", "Hub")),
    ],
)
def test_what_a_rule_means(save, read, rule, holds):
    assert read(save(**OPTIONS, **{"rules.txt": rule})) == (where(holds), [])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "rules.txt",
            "# Checked in May\r\n\r\n1. Road requires Disc\r\n2. City excludes Mid, Hub\r\n".encode("utf-16"),
        ),
        ("what fits.txt", "Road requires Disc\nCity excludes Mid, Hub\n"),
        ("rules.txt", "Road\trequires\tDisc\nCity\texcludes\tMid or Hub\n"),
        ("rules", "Rule\nRoad requires Disc\nCity excludes Mid, Hub\n"),
        ("more", "Road requires Disc\nCity excludes Mid or Hub\n"),
        ("more", "Why (note),Rule\nspeed,Road requires Disc\nprice,City excludes Mid or Hub\n"),
        ("more", "If,Then\nFrame = Road,Brake = Disc\nCity,Motor is None\n"),
        ("more", "If option;If value;Then option;Then value\nFrame;Road;Brake;Disc\nFrame;City;Motor;None\n"),
        ("more", "```csv\nIf,Then\nRoad,Disc\nCity,Motor is None\n```\n"),
        ("rules", "Frame is not Road or Disc\nnot City or Motor = None\n"),
        ("more", "If Frame,Then Brake,Then Motor\nRoad,Disc,\nCity,,None\n"),
        ("more", "Option,Rule,Other option\nRoad,requires,Disc\nCity,Excludes,Mid\nHub,excludes,City\n"),
        ("more", 'Frame,Requires,Excludes\nRoad,Disc,Rim\nCity,,"Mid, Hub"\nRoad bike,,\n'),
    ],
)
def test_where_rules_may_stand(save, read, name, text):
    expected = where(lambda b, f, m, *_: (f != "Road" or b == "Disc") and (f != "City" or m == "None"))
    assert read(save(**OPTIONS, **{name: text})) == (expected, [])


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("Raod requires Disc", "no table has the name or value 'Raod'; is it 'Road'?"),
        ("Road bkie requires Disc", "is it 'Road bike'?"),
        ("if Fraem is Road then Disc", "is it 'Frame'?"),
        ("Road requires Brake = Disk", "no table has under 'Brake' the value 'Disk'; is it 'Disc'?"),
        ("Road requries Disc", "is it 'requires'?"),
        ("Road must have Disc", "cannot read on from 'must have Disc'; write \"A requires B\""),
        ("Road requires", "a name or a value is missing at the end"),
        ("Road", "'Road' is no rule"),
        ("Road requires None", "'None' is a value of 'Brake' and of 'Motor'; write Brake is None"),
        ("Road requires Motor", "'Motor' is an option; say which value"),
        ("Road requires Disc and Mid or Rack", "put brackets"),
        ("Road excludes Disc and Mid", "could be read in two ways"),
        ("Road and City require Disc", "'Frame' cannot be both at once"),
        ("Road requires Disc, Mid", "needs and or or"),
        ("Frame < 5", "are not numbers"),
        ("Tyre < 1,250", "could have a decimal mark or a thousands separator"),
        ("Road requires (Disc", "a closing bracket is missing"),
        ("Road requires open('made', 'w')", "no table has the name or value 'open'"),
    ],
)
def test_an_error_gives_the_line_and_the_nearest_name(save, rule, cause):
    with pytest.raises(sp.InputError) as error:
        tables.read(save(**OPTIONS, **{"rules.txt": f"Mid requires Disc\n\n{rule}\n"}))
    assert "rules.txt, line 3: " in str(error.value) and cause in str(error.value)


def test_deep_nesting_is_refused(save):
    with pytest.raises(sp.LimitError, match="levels of nesting"):
        tables.read(save(**OPTIONS, **{"rules.txt": "(" * 2000}))


@pytest.mark.parametrize(
    ("name", "text", "warning"),
    [
        ("rules", "Frame,Brake\n*,*\n", None),
        ("rules.txt", "", None),
        ("rules", "If,Then\n", None),
        ("trims", "Frame,Requires rack\n*,yes\n", None),
        ("trim rules", "Trim\nDark oak veneer\nPale ash veneer\n", "if it holds rules"),
        ("terms.txt", "The price excludes VAT\n", "terms.txt is not read"),
        ("terms", "Term\nPrice excludes VAT\nNet\n", "if it holds rules"),
        ("pairs", "This,Needs\nRoad,Disc\nCity,Mid\n", "if it holds rules"),
        ("pairs", "Given,Must hold\nFrame = Road,Brake = Disc\n", "if it holds rules"),
        ("more", "Rule,Active\nRoad requires Disc,no\n", "without the column 'Active'"),
        ("rules.txt", "Rules for 2025\nRoad requires Disc\n", "taken as a title"),
    ],
)
def test_what_is_not_quite_rules_is_told(save, read, name, text, warning):
    told = read(save(**OPTIONS, **{name: text}))[1]
    assert [warning in each for each in told] == [True] * bool(warning)


def test_explain_cites_a_rule_by_its_place_and_its_text(save, run):
    folder = save(
        a="Frame,Brake\nRoad,Rim\nCity,Disc\n", **{"rules.txt": "City requires Disc\nRoad requires Disc"}
    )
    assert run("explain", folder, "frame=Road").splitlines() == [
        "There is no solution with Frame = Road. These 2 tables and rules together rule it out:",
        "  shop/a.csv: Frame, Brake",
        "  shop/rules.txt, line 2: Road requires Disc",
    ]
    assert tables.read(folder).name(2) == "shop/rules.txt, line 2: Road requires Disc"


def test_a_rule_over_many_options_is_not_listed(save, run):
    options = {
        f"o{i}": f"Size {i},(cost)\n" + "".join(f"{a},{a + 1}\n" for a in range(10)) for i in range(30)
    }
    folder = save(**options, **{"rules.txt": " or ".join(f"Size {i} > 4" for i in range(30))})
    assert run("count", folder) == f"{10**30 - 5**30}\n"
    assert sp.Space(tables.read(folder)).best().cost == 35


def random_condition(rng, depth):
    """Its text, and a function of a configuration."""
    if depth and rng.random() < 0.6:
        (texts, tests), link = zip(*(random_condition(rng, depth - 1) for _ in "ab")), rng.choice([all, any])
        text = "({}) {} ({})".format(texts[0], "and not" if link is all else "or not", texts[1])
        return f"({text})", lambda row: link([tests[0](row), not tests[1](row)])
    j, (name, values) = rng.choice(list(enumerate(DOMAINS.items())))
    if j > 3 and rng.random() < 0.5:
        sign, compare = rng.choice([("<", operator.lt), (">=", operator.ge)])
        return f"{name} {sign} 50", lambda row: compare(row[j], 50)
    some, is_in = rng.sample(values, rng.randint(1, 2)), rng.random() < 0.6
    return (
        f"{name} {'is' if is_in else '!='} {' or '.join(map(str, some))}",
        lambda row: (row[j] in some) == is_in,
    )


@pytest.mark.parametrize("seed", range(24))
def test_every_answer_is_that_of_brute_force(save, read, run, seed, monkeypatch):
    rng, rules = random.Random(seed), {}
    if seed % 2:
        monkeypatch.setattr(posting, "SHEETS", SheetParameters(listed_tuples=0))
    if seed % 3 == 0:
        monkeypatch.setattr(usage, "SHEETS", SheetParameters(compiling_seconds=0))
    for _ in range(rng.randint(2, 7)):
        (left, first), (right, second), wanted = (
            random_condition(rng, 1),
            random_condition(rng, 2),
            rng.random() < 0.5,
        )
        text = f"{left} {'requires' if wanted else 'excludes'} {right}"
        rules[text] = lambda row, p=first, q=second, wanted=wanted: not p(row) or q(row) == wanted
    pairs = list(product(DOMAINS["Brake"], DOMAINS["Motor"]))
    table = "Brake,Motor\n" + "".join(f"{b},{m}\n" for b, m in pairs)
    folder = save(**OPTIONS, pairs=table, **{"rules.txt": "\n".join(rules)})
    expected = where(lambda *row: all(holds(row) for holds in rules.values()))
    assert read(folder)[0] == expected

    found = run("filter", folder, "--json", "-o", out := rng.choice(OUTPUTS))
    dead = [
        (j, a)
        for j, values in enumerate(DOMAINS.values())
        for a in values
        if all(row[j] != a for row in expected)
    ]
    names = list(DOMAINS)
    assert {(names.index(x), a) for x, values in found["unused_options"].items() for a in values} == set(dead)
    unused = [i for i, pair in enumerate(pairs, 2) if pair not in {(row[0], row[2]) for row in expected}]
    assert found["unused_rows"].get("pairs", []) == unused
    assert Path(out).exists() and read(out)[0] == expected
    for j, a in dead[:1]:
        cited = [each["rule"] for each in run("explain", folder, f"{names[j]}={a}", "--json")["constraints"]]
        chosen = [row for row in product(*DOMAINS.values()) if row[j] == a]
        broken = [{text for text in cited if not rules[text](row)} for row in chosen]
        assert all(broken) and all({text} in broken for text in cited)
