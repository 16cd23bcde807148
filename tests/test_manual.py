"""Every example, and every block of code in the README and the docs, runs."""

import re
import shlex
import shutil
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def python(folder, *arguments):
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    return tmp_path


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "(?:python|sh)")], ids=lambda page: page.name)
def test_the_code_on_a_page_runs(page, folder):
    python(folder, "-c", "\n".join(blocks(page, "python")))
    for line in "".join(blocks(page, "sh")).splitlines():
        command = line.partition("#")[0].strip()
        if command.startswith("strongprop"):
            assert python(folder, "-m", *shlex.split(command))
        else:  # it sets up an environment, which is for CI to try
            assert command in (ROOT / ".ci" / "run").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_configurator_narrows_the_cars_down_to_the_price_that_cpsat_finds(folder):
    output = python(folder, "examples/configurator.py")
    counts, prices = zip(*re.findall(r"([\d,]+) cars, the cheapest at ([\d,]+)", output))
    counts = [int(count.replace(",", "")) for count in counts]
    assert len(counts) == 4 and counts == sorted(set(counts), reverse=True)
    assert re.findall(r"OPTIMAL, price (.*)", output) == [prices[-1]] * 2


def test_the_factory_builds_each_order_within_the_budget_and_without_a_clash(folder):
    output = python(folder, "examples/factory.py")
    assert re.match(r"OPTIMAL .* Eliminated .* in 4 parts of 1 kind", output)
    [(makespan, price)] = re.findall(r"after (\d+) minutes, for ([\d,]+)", output)
    assert makespan == "200" and int(price.replace(",", "")) <= 130_000  # as the stock solver proves
    tasks = [tuple(map(int, times)) for times in re.findall(r"(\d+) to (\d+)", output)]
    in_turn = [tasks[i : i + 3] for i in range(0, 12, 3)] + [sorted(tasks[i::3]) for i in range(3)]
    assert len(tasks) == 12 and max(end for _, end in tasks) == 200
    assert all(end <= start for each in in_turn for (_, end), (start, _) in pairwise(each))


def test_the_crossword_uses_each_word_once(folder):
    (folder / "words").write_text("at\nno\nan\nto\nAt\nit's\nant\n")
    grid = python(folder, "examples/crossword.py", "words", "--rows=2", "--columns=2")
    assert grid.split()[:4] in (list("atno"), list("anto"))


def test_the_timetable_has_no_clash(folder):
    rows = [
        line.split(":")[1].upper().split()
        for line in python(folder, "examples/timetable.py").splitlines()[2:]
    ]
    assert [len(set(line)) for line in [*rows, *zip(*rows)]] == [22] * 44


def test_the_tuning_space_has_one_size_both_ways(folder):
    ours, stock = re.findall(r"([\d,]+) configurations", python(folder, "examples/tuning_space.py"))
    assert ours == stock


def test_the_benchmark_command_writes_its_table_or_only_its_findings(folder):
    (brief := folder / "brief.md").write_text("<!-- constraint-programs: findings -->\nold\n<!-- end -->\n")
    (page := folder / "page.md").write_text(
        "before\n<!-- constraint-programs -->\nold\n<!-- end -->\nafter\n"
    )
    arguments = "constraint-programs --only decimals multipliers --seeds 1 --jobs 2 --docs ."
    python(folder, ROOT / "benchmarks" / "run.py", *arguments.split())
    assert re.fullmatch(r"before\n.*\| shares in .*\| diet with .*after\n", page.read_text(), re.DOTALL)
    assert "old" not in page.read_text()
    assert re.fullmatch(r"<!-- .* -->\n(- .*\n)+<!-- end -->\n", brief.read_text())
