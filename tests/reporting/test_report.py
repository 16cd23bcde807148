import json
import logging
import re
import shutil
from itertools import pairwise, starmap

import pytest
import twins
from clause_problems import random_product_line
from problems import colouring, tight_problem

import strongprop as sp
from strongprop.reporting.figures import Change, Stage

MARKUP = "<img src=x onerror=\"document.title='run'\"><script>document.title='run'</script>\x1b[2J"


def totals(problem):
    return sum(map(len, problem.domains)), sum(len(rows) for _, rows in problem.relations)


@pytest.mark.parametrize("seed", range(20))
def test_the_steps_add_up_to_what_the_definitions_remove(seed):
    problem = tight_problem(seed)
    report = sp.enforce(problem.network(), "rnic").report
    stages = [totals(each) for each in (problem, twins.gac(problem), twins.rnic(problem))]
    assert [(report.values.before, report.rows.before), (report.values.after, report.rows.after)] == stages[
        ::2
    ]
    for step, before, after in zip(report.steps, stages, stages[1:]):
        assert (step.values_removed, step.rows_removed) == (before[0] - after[0], before[1] - after[1])
    assert json.loads(json.dumps(report.as_dict()))["rows"] == {"before": stages[0][1], "after": stages[2][1]}


def test_stages_are_shown_only_where_there_are_some():
    stage = Stage("eliminate", Change(1200, 3), Change(5, 5), Change(40, 9), Change(70, 0), 0.25)
    report = sp.Report(stages=[stage])
    assert " ".join(str(report).splitlines()[1].split()) == "eliminate 1,200 -> 3 5 40 -> 9 70 -> 0 0.250"
    assert report.as_dict()["stages"][0]["variables"] == {"before": 1200, "after": 3}
    assert "<td>1,200 -&gt; 3</td>" in report.to_html()
    assert "stage" not in str(sp.Report()) and "Stages" not in sp.Report().to_html()


def test_progress_and_the_log_follow_the_stages(caplog):
    heard = []
    with caplog.at_level(logging.INFO, "strongprop"):
        sp.enforce(colouring([(0, 1), (1, 2)], 3).network(), "nsac", progress=heard.append)
    assert list(dict.fromkeys((each.stage, each.values) for each in heard)) == [("gac", 9), ("nsac", 9)]
    assert caplog.messages[-1] == "nsac: 9 values and 12 rows remain"


@pytest.mark.parametrize("seed", range(60))
def test_each_dead_and_forced_option_has_a_reason_that_holds(seed):
    line = random_product_line(seed, *[([False, True], [0, 1, 2], [4, 9])] if seed % 2 else [], size=6)
    solutions, options = line.solutions(), sp.enforce(line.network, "gic").report._options(60)
    assert options.solutions == len(solutions) and options.is_exact
    if not solutions:
        line.assert_minimal([int(name.split()[1]) for name in options.conflict], [])
        return

    def asserted(label, is_forced):
        """The variable, and the values that the entry leaves to it."""
        name, _, value = label.partition(" = ")
        values = line.domains[int(name)]
        return int(name), [a for a in values if (str(a) == (value or "True")) == is_forced]

    left = dict(enumerate(map(set, line.domains)))
    for option, is_forced in [*((o, False) for o in options.dead), *((o, True) for o in options.forced)]:
        x, kept = asserted(option.label, is_forced)
        left[x] &= set(kept)
        if option.constraints != ["every other value is dead"]:
            rules = [int(name.split()[1]) for name in option.constraints]
            assert rules and all(
                v[x] in kept for v in line.solutions(rules, [*starmap(asserted, option.premises)])
            )
    assert list(left.values()) == list(map(set, zip(*solutions)))


def long_product_line(size):
    """Each feature of the first half requires the next, and the rest are dead by a rule each."""
    net, names = sp.Network(), [MARKUP, *(f"Feature {i}" for i in range(1, size))]
    for name in names:
        net.add_variable(name, [False, True])
    net.add_table([MARKUP], [(True,)], name=MARKUP)
    for i, pair in enumerate(pairwise(names[: size // 2])):
        net.add_table(pair, [(True, False)], allowed=False, name=f"chain {i}")
    for name in names[size // 2 : -10]:
        net.add_table([names[size // 2 - 1], name], [(True, True)], allowed=False)
    return net


def test_the_page_says_what_it_had_no_time_for():
    page = sp.enforce(long_product_line(40), "gac").report.to_html(time_limit=0)
    assert re.search("(?s)Counting them takes.*more may be dead.*Finding the reason takes", page)


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        pytest.skip("no Chromium is on the PATH")
    quiet = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=quiet)


@pytest.mark.parametrize(("length", "circles"), [(4, range(5, 6)), (2000, range(20, 301))])
def test_the_page_in_a_browser(browser, tmp_path, length, circles):
    net, names = sp.Network(), [MARKUP, *range(length)]
    for name in names:
        net.add_variable(name, range(4))
    net.add_table([MARKUP], [(0,)])
    for pair in pairwise(names):
        net.add_table(pair, [(a, b) for a in range(4) for b in range(4) if b <= a + 1])
    (path := tmp_path / "report.html").write_text(sp.enforce(net, "nsac").report.to_html(), encoding="utf-8")

    page, fetched = browser.new_page(viewport={"width": 400, "height": 800}), []
    page.on("request", lambda request: fetched.append(request.url))
    page.goto(path.as_uri())
    assert (page.title(), fetched) == ("Filtering report", [path.as_uri()])
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 1)  # the filter box's
    cells = page.locator("table").nth(1).locator("tr").nth(1).locator("td").all_inner_texts()
    assert cells == [MARKUP.replace("\x1b", "\\x1b"), "4", "1", "75%"]
    assert page.locator("circle").count() in circles
    assert len(set(page.locator("circle").evaluate_all("all => all.map(c => getComputedStyle(c).fill)"))) > 1
    assert page.evaluate("document.documentElement.scrollWidth") <= 400


def test_the_page_of_a_large_product_line_in_a_browser(browser, tmp_path):
    html = sp.enforce(long_product_line(18_000), "gic").report.to_html(MARKUP, time_limit=60)
    (path := tmp_path / "report.html").write_text(html, encoding="utf-8")
    page, trouble = browser.new_page(viewport={"width": 400, "height": 800}), []
    page.on("pageerror", trouble.append)
    page.on("request", lambda request: request.url == path.as_uri() or trouble.append(request.url))
    page.goto(path.as_uri())
    in_view = page.locator("section > ul > li > b")
    assert page.locator(".figures b").all_inner_texts() == ["1,024", "18,000", "8,990", "9,000"]
    assert in_view.count() == 30 and in_view.nth(15).text_content() == MARKUP.replace("\x1b", "\\x1b")

    page.locator("input").fill("TURE 1234")
    assert in_view.all_text_contents() == [*(f"Feature 1234{i}" for i in range(10)), "Feature 1234"]
    assert page.locator("h2 span").all_inner_texts() == ["10 of 8,990", "1 of 9,000"]
    assert "chain 1233and Feature 1233 is always selected" in page.locator("li").last.text_content()

    page.locator("li").last.locator("a").click()
    assert page.locator("input").input_value() == "" and page.locator("li").count() == 17_990
    assert (
        page.locator("li:target > b").text_content() == "Feature 1233"
        and page.locator("li:target").is_visible()
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= 400
    assert page.title() != "run" and not page.locator("img").count() and not trouble
