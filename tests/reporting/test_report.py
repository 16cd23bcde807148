import json
import logging
import shutil
from itertools import pairwise

import pytest
import twins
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
    assert page.locator("img, script").count() == 0
    cells = page.locator("table").nth(1).locator("tr").nth(1).locator("td").all_inner_texts()
    assert cells == [MARKUP.replace("\x1b", "\\x1b"), "4", "1", "75%"]
    assert page.locator("circle").count() in circles
    assert len(set(page.locator("circle").evaluate_all("all => all.map(c => getComputedStyle(c).fill)"))) > 1
    assert page.evaluate("document.documentElement.scrollWidth") <= 400
