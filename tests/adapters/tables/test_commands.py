import csv
import doctest
import io
import os
import random
import sys
from fractions import Fraction
from importlib.util import find_spec
from itertools import product
from pathlib import Path

import pytest

import strongprop as sp
from strongprop.adapters import tables, xcsp
from strongprop.adapters.cli.catalogue_commands import variable_named, with_choices
from strongprop.adapters.tables import usage
from strongprop.adapters.tables.params import SheetParameters
from strongprop.adapters.tables.reading import read_catalogue
from strongprop.limits import Clock

OUTPUTS = ["out", *["out.xlsx"] * all(map(find_spec, ["openpyxl", "python_calamine"]))]
# How each value is typed.
TYPED = {
    **{a: a for a in ("007", "NA", "=1+1", "-", "a, b; c", '26" "x"', "two\nlines", "é", "'90s", "# 1")},
    **{a: f"'{a}" for a in ("*", "2", "-1,5", "#N/A", "'=x", '="x"')},
    **{a: str(a) for a in (2, -3, 1.125, 1 / 3, 10**99 + 1)},
}
SHOP = {
    "frames": "Frame,Wheel,Price (cost)\nCity,26,10.5\nRoad bike,28,20\nFolding,20,5\n",
    "tyres": "Wheel,Tyre,Why (note)\n26,=slick,\n28,*,1.50\n20,<b>,small\n",
    "forbidden": "Frame,Tyre\nFolding,<b>\n",
}


def random_catalogue(rng):
    """For each table: its names, and its rows, in which None is any value."""
    pools = {name: rng.sample(list(TYPED), 3) for name in ("Frame", "Wheel", "Tyre", "Brake", "Bell")}
    catalogue = {}
    for i in range(rng.randint(2, 5)):
        names, is_forbidden = rng.sample(list(pools), rng.choice([1, 2, 2, 2, 3, 3])), rng.random() < 0.3
        wild = rng.choice([0, 0.3])
        rows = [
            [None if k and rng.random() < wild else rng.choice(pools[name]) for name in names]
            for k in range(rng.randint(1, 3) if is_forbidden else rng.randint(2, 9))
        ]
        catalogue[f"forbidden{i}" if is_forbidden else f"t{i}"] = names, rows
    return catalogue


def as_text(names, rows):
    csv.writer(text := io.StringIO(), quoting=csv.QUOTE_ALL).writerows(
        [names, *([TYPED.get(a, "*") for a in row] for row in rows)]
    )
    return text.getvalue().replace('"1.125"', "1.1250")


def domains_of(catalogue):
    domains = {}
    for names, rows in catalogue.values():
        for name, column in zip(names, zip(*rows)):
            domains.setdefault(name, set()).update(set(column) - {None})
    return dict(sorted(domains.items()))


def matches(choice, names, row):
    return all(a is None or choice[name] == a for name, a in zip(names, row))


def brute_force(catalogue, domains):
    return [
        choice
        for choice in (dict(zip(domains, values)) for values in product(*domains.values()))
        if all(
            any(matches(choice, names, row) for row in rows) != title.startswith("forbidden")
            for title, (names, rows) in catalogue.items()
        )
    ]


@pytest.mark.parametrize("seed", range(40))
def test_every_answer_is_that_of_brute_force(run, read, save, seed, monkeypatch):
    catalogue = random_catalogue(rng := random.Random(seed))
    folder = save(**{title: as_text(*table) for title, table in catalogue.items()})
    domains = domains_of(catalogue)
    solutions = brute_force(catalogue, domains)
    expected = {tuple(each.values()) for each in solutions}
    assert read(folder)[0] == expected and run("count", folder) == f"{len(expected)}\n"

    if seed % 2:
        monkeypatch.setattr(usage, "SHEETS", SheetParameters(compiling_seconds=0))
    found = run("filter", folder, "--json", "-o", out := rng.choice(OUTPUTS))
    options = {name: values - {each[name] for each in solutions} for name, values in domains.items()}
    assert {k: set(v) for k, v in found["unused_options"].items()} == {k: v for k, v in options.items() if v}
    unused = {
        title: [
            i for i, row in enumerate(rows, 2) if not any(matches(each, names, row) for each in solutions)
        ]
        for title, (names, rows) in catalogue.items()
        if not title.startswith("forbidden")
    }
    assert found["unused_rows"] == {title: rows for title, rows in unused.items() if rows}
    assert (found["complete"], found["infeasible"]) == (True, not solutions)
    assert read(out)[0] == expected and not run("filter", out, "--json")["unused_rows"]
    run("filter", folder, "--level", "r2c", "-o", "weaker")
    assert read("weaker")[0] == expected

    for name, values in options.items():
        for value in sorted(values, key=str)[:1]:
            why = run("explain", folder, f"{name.upper()}={TYPED[value]}", "--json")["constraints"]
            named, fixed = (
                {each["label"]: catalogue[each["label"]] for each in why},
                domains | {name: {value}},
            )
            assert not brute_force(named, fixed)
            assert all(brute_force({k: v for k, v in named.items() if k != title}, fixed) for title in named)


@pytest.mark.parametrize("seed", range(10))
def test_the_objective_is_the_sum_of_the_matching_rows(save, seed):
    rng, pairs = random.Random(seed), list(product("abc", repeat=2))
    first, second = (
        {pair: Fraction(rng.randint(-400, 400), 4) for pair in rng.sample(pairs, 7)} for _ in "12"
    )
    texts = [
        f"{header},Price (cost)\n" + "".join(f"{a},{b},{float(cost)}\n" for (a, b), cost in costs.items())
        for header, costs in (("x,y", first), ("y,z", second))
    ]
    with pytest.warns(tables.TableWarning) as caught:
        net = tables.read(save(one=texts[0], two=texts[1], three="x,Fee (cost)\n*,0.01\n"))
    assert "their sum times 100" in str(caught[-1].message)
    totals = [p + q for (_, b), p in first.items() for (c, _), q in second.items() if b == c]
    assert sp.Space(net).count() == len(totals) and net.variables == ["x", "y", "z"]
    assert sp.Space(net).best().cost == sp.solve(net).objective == 100 * min(totals) + 1


def test_the_answers_speak_of_tables_rows_and_values(run, save):
    folder = save(**SHOP)
    lines = run("filter", folder, "--report", "page.html", "-o", "out").splitlines()
    assert lines[:-1] == [
        "Options that can never be used:",
        "  Frame: Folding",
        "  Wheel: 20",
        "Rows that can never be used:",
        "  shop/frames.csv, row 4: Folding, 20",
        "  shop/tyres.csv, row 4: 20, <b>",
    ]
    assert "row 4: 20, &lt;b&gt;" in Path("page.html").read_text()
    assert Path("out/tyres.csv").read_text() == "Wheel,Tyre,Why (note)\n26,'=slick,\n28,*,'1.50\n"
    assert Path("out/Tyre values.csv").read_text() == "Tyre\n<b>\n'=slick\n"
    assert "These 3 tables together rule it out:\n  shop/forbidden.csv" in run(
        "explain", folder, "wheel=20.0"
    )
    assert run("explain", folder, "Tyre==slick") == "There is a solution with Tyre = =slick.\n"
    assert "is it 'Road bike'?" in run("explain", folder, "Frame=road bike", status=2)
    assert "no table has the column 'Frme'; is it 'Frame'?" in run("explain", folder, "Frme=City", status=2)
    assert "City,'=slick,26" in run("sample", folder, "-n", 3).splitlines()
    why = run("explain", save("void", a="x,y\n", b="x\nv\n"), "--json")
    assert [each["label"] for each in why["constraints"]] == ["a"]


@pytest.mark.parametrize(("solver", "package"), [("builtin", "numpy"), ("cpsat", "ortools")])
def test_solve_gives_values_and_costs_as_typed(run, save, solver, package):
    pytest.importorskip(package)
    folder = save(**SHOP, bells="Bell,Fee (cost)\nNA,1\n1.5,0.25\n")
    answer = run("solve", folder, "--solver", solver, "--json")
    assert answer["solution"] == {"Bell": 1.5, "Frame": "City", "Tyre": "=slick", "Wheel": 26}
    assert (answer["objective"], answer["optimal"]) == (10.75, True)
    assert "o 10.75\ns OPTIMUM FOUND\nv Bell = 1.5\n" in run("solve", folder)


@pytest.mark.parametrize("command", ["filter", "solve", "sample", "explain"])
def test_no_command_prints_what_steers_a_terminal(run, save, command):
    folder = save(a="N\x1b[2J,B\nx\x9b\u202e,p\ny\x1b[2J,q\n", b="B\np\n")
    printed = run(command, folder, *["N\x1b[2J=y\x1b[2J"] * (command == "explain"))
    assert "N\\x1b[2J" in printed and printed.replace("\n", "").isprintable()


def test_a_sample_reads_back_as_its_solutions(run, read, save):
    folder = save(t="a,b\n'12,'*\n12,=1+1\n007,\x1b\n")
    run("sample", folder, "-n", 3, "-o", "sample.csv")
    assert read("sample.csv")[0] == {("12", "*"), (12, "=1+1"), ("007", "\x1b")}


def test_an_emptied_table_of_forbidden_rows_reads_back(run, read, save):
    run("filter", save(paints="Paint shade\nred\nblue\n", forbidden="Paint shade\nred\n"), "-o", "out")
    assert read("out") == ({("blue",)}, [])


def test_semicolons_are_written_as_they_came(run, save):
    run("filter", save(t="Größe;Maß\nS;1,5\nL;1,125\n"), "-o", "out.csv")
    assert Path("out.csv").read_bytes() == 'Größe;Maß\nS;"1,5"\nL;"1,1250"\n'.encode("utf-8-sig")


def test_a_model_file_has_as_many_solutions(run, save):
    run("filter", save(**SHOP), "-o", "out.xml")
    assert sp.count(net := xcsp.read("out.xml")) == 3 and sp.solve(net).objective == 105


@pytest.mark.parametrize("name", ["Aux", "con", "NUL.old", "com1 "])
def test_no_file_gets_a_name_that_windows_reserves(run, read, save, name):
    run("filter", save(**{name: "a,b\nx,y\n"}), "-o", "out")
    assert [each.split(".")[0].strip() for each in os.listdir("out")] == [
        name.split(".")[0].strip() + "_" + "_" * name.endswith(" ")
    ]
    assert read("out") == ({("x", "y")}, [])


def test_choices_are_tables_that_are_not_written(save):
    catalogue = with_choices(read_catalogue(save(**SHOP), Clock()), ["wheel=28.0"], Clock())
    assert sp.count(catalogue.network) == 2 and variable_named(catalogue, " TYRE") == "Tyre"
    assert catalogue.network.name(3) == "--given wheel=28.0"
    written = usage.cleaned(catalogue, usage.usage_of(catalogue, None, Clock()))
    assert [sheet.name for sheet in written] == ["forbidden", "frames", "tyres", "Tyre values"]
    with pytest.raises(sp.InputError, match="'Wheel' is not a name, = and a value"):
        with_choices(catalogue, ["Wheel"], Clock())


def test_the_examples_in_the_docstrings_run():
    assert doctest.testmod(tables).failed == 0


def test_tables_are_known_by_their_content(run, monkeypatch):
    Path("saved.txt").write_bytes("a\tb\nx\ty\nz\ty\n".encode("utf-16"))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"name,b\nx,y\nz,y\n")))
    assert run("count", "saved.txt") == run("count", "-") == "2\n"


def snapshot():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("filter shop -o shop/", "over the input"),
        ("filter shop -o link", "over the input"),
        ("filter shop/tyres.csv -o shop", "over the input"),
        ("filter shop/tyres.csv --report shop/tyres.csv", "over the input"),
        ("filter shop -o shop/all.xlsx", "would be one of the tables"),
        ("sample shop -o shop/sample.csv", "would be one of the tables"),
        ("sample shop -o sample.xlsx", "written as CSV"),
        ("filter shop -o other", "it holds mine.csv"),
        ("filter shop -o letter", "there is a file of that name"),
        ("filter shop -o all.csv", "cannot write 3 tables"),
        ("filter shop/tyres.csv -o forbidden.csv", "forbidden rows"),
        ("filter shop -o no/such", "there is no directory no"),
    ],
)
def test_no_file_is_lost_by_surprise(run, save, arguments, cause):
    os.symlink(save(**SHOP), "link")
    save("other", mine="a\nb\n")
    Path("letter").write_text("Dear Ann")
    before = snapshot()
    assert cause in run(*arguments.split(), status=2)
    assert snapshot() == before


@pytest.mark.parametrize("failing", range(7))
def test_a_folder_is_written_whole_or_not_at_all(run, save, monkeypatch, failing):
    save(**SHOP)
    save("out", frames="old", tyres="old", forbidden="old")
    Path("out/letter").write_text("Dear Ann")
    before, calls, replace = snapshot(), iter(range(100)), os.replace

    def flaky(source, target):
        if next(calls) == failing:
            raise PermissionError(13, "it is open elsewhere")
        replace(source, target)

    monkeypatch.setattr(os, "replace", flaky)
    assert "cannot write out: it is open elsewhere" in run("filter", "shop", "-o", "out", status=2)
    assert snapshot() == before
    run("filter", "shop", "-o", "out")
    assert run("count", "out") == "3\n" and Path("out/letter").read_text() == "Dear Ann"
