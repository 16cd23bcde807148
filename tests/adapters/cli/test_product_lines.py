"""The commands on feature models and compiled spaces, and the flags that every kind of input takes."""

import csv
import io
import json
import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest

import strongprop as sp
from strongprop.adapters import features
from strongprop.adapters.cli import filter_command, main

EXAMPLES = Path(__file__).resolve().parents[3] / "examples"
CNF = "c 1 Car\nc 2 Sun roof\nc 3 Cabriolet\nc 4 a=b\np cnf 5 5\n1 0\n-2 -3 0\n-4 2 0\n-4 3 0\n-5 3 0\n"
needs_cpsat = pytest.mark.skipif(not find_spec("ortools"), reason="OR-Tools is not installed")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    (tmp_path / "car.cnf").write_text(CNF)
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        assert main(list(map(str, words))) == status
        captured = capsys.readouterr()
        return captured.err if status else json.loads(captured.out) if "--json" in words else captured.out

    return run


def test_filter_lists_the_dead_and_the_core_features(run):
    found = run("filter", "laptop.uvl", "--json")
    assert found["dead"] == ["Stylus", "Modem"]
    assert found["core"] == ["Laptop", "Screen", "Processor", "Battery", "Radio", "WiFi"]
    assert run("filter", "car.cnf").splitlines()[1:4:2] == ["  a=b", "  Car"]
    assert "More features may be" in run("filter", "car.cnf", "--level", "gac")
    found = run("filter", "--given", "5=yes", "car.cnf", "--json")
    assert (found["dead"], found["core"]) == (["Sun roof", "a=b"], ["Car", "Cabriolet", 5])
    assert "No configuration is valid" in run("filter", "car.cnf", "--given", "a=b=true")


def test_explain_names_lines_and_choices(run):
    text = run("explain", "laptop.uvl", "Graphics=true", "--given", "Small battery=1")
    assert [line.split(": ")[-1] for line in text.splitlines()[1:]] == [
        "Battery has exactly 1 of Small battery, Large battery",
        "Graphics => Fast",
        'Fast => "Large battery"',
        "  --given Small battery=1",
    ]
    labels = [each["label"] for each in run("explain", "car.cnf", "a=b=on", "--json")["constraints"]]
    assert labels == [
        "1: Sun roof and Cabriolet cannot go together",
        "2: a=b requires Sun roof",
        "3: a=b requires Cabriolet",
    ]


@pytest.mark.parametrize("solver", ["builtin", pytest.param("cpsat", marks=needs_cpsat)])
def test_solve_finds_the_cheapest_product(run, solver):
    answer = run("solve", "laptop.uvl", "--given", "Graphics=true", "--solver", solver, "--json")
    assert answer["objective"] == 600 + 400 + 300 + 80 + 20 and answer["solution"]["Fast"] is True
    Path("cents.uvl").write_text("features\n\tA {Price 0.25, Weight 7}\n")
    assert run("solve", "cents.uvl", "--solver", solver, "--json")["objective"] == 0.25
    run("compile", "cents.uvl", "-o", "cents.space")
    assert "o 0.25\n" in run("solve", "cents.space", "--given", "A=true")
    assert "o 7\n" in run("solve", "cents.uvl", "--solver", solver, "--cost", "Weight")


def inputs():
    yield "laptop.uvl", "Touch", "True", ["Graphics", "Small battery"]
    yield "car.cnf", "Cabriolet", "False", ["Sun roof", "5"]
    yield "bicycle.xml", "wheel", "28", ["frame", "tyre"]
    yield "bikes", "Frame", "City", ["Wheel", "Tyre"]
    yield pytest.param("bicycle.pb", "wheel", "28", ["frame", "tyre"], marks=needs_cpsat)


@pytest.mark.parametrize(("path", "name", "value", "on"), list(inputs()))
def test_choices_and_projections_on_each_kind_of_input_and_on_its_space(run, path, name, value, on):
    if path.endswith(".pb"):
        run("filter", "bicycle.xml", "--level", "gac", "-o", path)
    rows = list(csv.DictReader(io.StringIO(run("sample", path, "-n", run("count", path).strip()))))
    chosen, given = [row for row in rows if row[name] == value], ["--given", f"{name}={value}"]
    tuples = sorted({tuple(row[x] for x in on) for row in chosen})
    assert 0 < len(chosen) < len(rows)
    assert run("compile", path, "-o", "all.space.gz", "--json")["count"] == len(rows)
    answers = []
    for each in (path, "all.space.gz"):
        assert run("count", each, *given) == f"{len(chosen)}\n"
        assert run("count", each, *given, "--on", ",".join(on)) == f"{len(tuples)}\n"
        drawn = run("sample", each, *given, "--on", ",".join(on), "-n", len(tuples))
        header, *cells = csv.reader(io.StringIO(drawn))
        assert (header, sorted(map(tuple, cells))) == (on, tuples)
        answers.append(answer := run("solve", each, *given, "--json"))
        assert {x: str(a) for x, a in answer["solution"].items()} in chosen
        assert "unknown variable 'nonesuch'" in run("count", each, "--on", "nonesuch", status=2).replace(
            "no table has the column", "unknown variable"
        )
        assert "987" in run("count", each, "--given", f"{name}=987", status=2)
    assert answers[0]["objective"] == answers[1]["objective"]
    other = next(row[name] for row in rows if row[name] != value)
    assert f"--given {name}={value}" in run("explain", path, f"{name}={other}", *given)
    assert run("filter", path, *given, f"{name}={other}", "--json")["infeasible"]
    assert "only count, sample and solve" in run("filter", "all.space.gz", status=2)


@needs_cpsat
def test_a_space_keeps_the_sign_and_the_offset_of_a_cpsat_objective(run):
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    model.maximize(2 * model.new_int_var(0, 3, "x") + 10)
    model.export_to_file("model.pb")
    run("compile", "model.pb", "-o", "model.space")
    assert "o 16\n" in run("solve", "model.space")


@pytest.mark.parametrize("output", ["out.dimacs", "out.xml", pytest.param("out.pb", marks=needs_cpsat)])
def test_a_filtered_product_line_has_the_same_solutions(run, output):
    run("filter", "car.cnf", "-o", output)
    assert run("count", output) == run("count", "car.cnf") == "4\n"
    if output.endswith(".dimacs"):
        assert list(sp.solutions(features.read(output))) == list(sp.solutions(features.read("car.cnf")))
    else:
        run("filter", "laptop.uvl", "-o", output)
        assert run("count", output) == run("count", "laptop.uvl")


@pytest.mark.parametrize(
    "words",
    [
        *(
            f"filter bicycle.xml -o out.{end}"
            for end in ["xlsx", "csv.gz", "json", "cnf", "space", "xml.zip"]
        ),
        *(f"filter car.cnf -o out.{end}" for end in ["uvl", "XLSX", "html"]),
        *(f"filter laptop.uvl -o out{end}" for end in [".uvl", ".cnf", ""]),
        *(f"filter bikes -o out.{end}" for end in ["json", "ods", "dimacs"]),
        *(f"filter car.cnf --report out.{end}" for end in ["pdf", "xml", "txt"]),
        *(f"sample car.cnf -o out.{end}" for end in ["xlsx", "json", "tsv", "xml"]),
        "compile car.cnf -o out.csv",
    ],
)
def test_an_extension_that_names_another_format_is_refused_before_the_work(run, words, monkeypatch):
    monkeypatch.setattr(filter_command, "enforce", None)
    monkeypatch.setattr(sp.Space, "__init__", None)
    assert "cannot write out" in run(*words.split(), status=2)
    assert not list(Path().glob("out*"))
