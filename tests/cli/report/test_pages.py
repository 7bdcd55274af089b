import re
import shutil

import pytest

HOSTILE = "</style><script>document.title='x'</script><img src=x>\"{{7*7}}"
OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
SECTIONS = ["convergence", "best", "effects", "variables", "failures", "workers", "searches", "settings"]


@pytest.fixture
def run(saved_run):
    variables = {HOSTILE: {"start": 1, "lower": 0, "upper": 10}, "rate": {"lower": 1e-3, "upper": 10, "scale": "log"}}
    variables["metal"] = {"choices": ["iron", HOSTILE]}
    rows = [
        ([1, 0.1, 0], (9, 1)),
        ([2, 1, 1], (8, -1)),
        ([9, 1, 0], f"exit code 1: {HOSTILE}"),
        ([2.5, 10, 1], (2, -1)),
    ]
    origins = ["start", "poll", "poll", "model"]
    named = [("obj", "cost"), ("pb", HOSTILE + "2")]
    return saved_run(rows, variables=variables, origins=origins, named=named, settings={"seed": 7})


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs chromium")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=OFFLINE)


def test_the_pages_in_chromium(cli, run, tmp_path, browser):
    """They fetch nothing, fit a phone, draw where they should, and show text as text."""
    report = tmp_path / cli("report", run.path).stdout.strip()
    cli("compare", run.path)
    page = browser.new_page()
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    files = [(tmp_path / "comparison.html").as_uri(), report.as_uri()]
    for file in files:
        page.goto(file)
        for width in (1200, 360):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") == width
        assert page.locator("script, img").count() == 0
    assert (requests, complaints) == (files, [])
    assert page.eval_on_selector_all("section", "all => all.map(section => section.id)") == SECTIONS
    assert page.locator("#best b").first.inner_text() == HOSTILE
    assert page.locator("#failures code").first.inner_text() == HOSTILE
    track, dot = (page.locator(selector).first.bounding_box() for selector in (".track", ".track .best"))
    assert (dot["x"] + dot["width"] / 2 - track["x"]) / track["width"] == pytest.approx(0.25, abs=0.01)
    assert page.locator("#convergence path.line").first.bounding_box()["height"] > 100


def test_pointing_at_a_design_of_a_front_shows_its_variables(cli, saved_run, browser):
    rows = [([10 + i], (i, (8 - i) ** 2, i % 3)) for i in range(9)]
    run = saved_run(rows, variables={HOSTILE[:30]: {"start": 10}}, outputs=["obj"] * 3)
    cli("report", run.path)
    page = browser.new_page()
    page.goto((run.path / "report.html").as_uri())
    assert page.locator(".dot").count() == page.locator(".across").count() == 9
    assert page.locator(".tip:visible").count() == 0
    page.locator(".dot", has_text="evaluation 8").hover()
    assert page.locator(".tip:visible").inner_text().split()[-2:] == [HOSTILE[:30], "17"]
    line = page.locator(".across", has_text="evaluation 8").locator("path")
    line.scroll_into_view_if_needed()
    spot = line.evaluate(
        "path => { const p = path.getPointAtLength(20).matrixTransform(path.getScreenCTM()); return [p.x, p.y] }"
    )
    page.mouse.move(*spot)
    assert page.locator(".across .tip:visible").inner_text().split()[-1] == "17"
    page.set_viewport_size({"width": 360, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_the_report_credits_each_search_and_lists_the_settings(cli, run):
    cli("report", run.path, "--out", "page.html")
    page = (run.path.parent / "page.html").read_text(encoding="utf-8")
    assert "<script" not in page
    words = " ".join(re.sub("<[^>]*>", " ", page).split())
    for part in (
        "model 1 1 100% poll 2 1 0%",
        "One worker was busy 100%",
        "command: ./bb",
        "seed: 7",
        "at upper bound",
    ):
        assert part in words


def test_failures_are_drawn_against_the_variable_that_causes_them(cli, saved_run):
    points = [[a, b, c] for a in range(4) for b in range(4) for c in range(4)]
    run = saved_run([(x, "timeout" if x[1] == 3 else 1) for x in points])
    cli("report", run.path)
    assert "x2 over the run" in (run.path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "values",
    [["timeout"] * 2, [1e300, -1e300], [0, 0], [1e-300, 0], [(1, 1e300), (2, float("inf"))], [(1, 1e-200), (0, 0)]],
)
def test_extreme_runs_are_drawn(cli, saved_run, values):
    run = saved_run([([value * 1e300], outputs) for value, outputs in enumerate(values)])
    cli("report", run.path)
    cli("compare", run.path, "--out", run.path / "comparison.html")
    for name in ("report.html", "comparison.html"):
        assert not re.search(r"\bnan\b", (run.path / name).read_text(encoding="utf-8"))


def test_a_page_that_cannot_be_written_gives_the_remedy(cli, run):
    assert "Name another file with --out" in cli("report", run.path, "--out", "no/such.html", code=74).stderr


@pytest.mark.parametrize(("unit", "cost"), [("evaluations", "3"), ("iterations", "2"), ("time", "3.0 s")])
def test_compare_prints_a_table_and_draws_profiles_of_several_problems(cli, saved_run, tmp_path, unit, cost):
    saved_run([([0], 9), ([1], 5), ([2], 1)], name="a", settings={"algorithm": "cs"})
    saved_run([([0], 9), ([1], 8)], name="b")
    lines = cli("compare", "a", "b", "--by", unit, "--tolerance", 0.1).stdout.splitlines()
    assert lines[1].split()[:3] == ["a", "cs", "1"]
    assert lines[1].endswith(cost)
    assert lines[2].endswith("-")
    assert [line.split() for line in lines[5:7]] == [["variable", "a", "b"], ["x1", "2", "1"]]

    def sections():
        return re.findall('section id="(.*)"', (tmp_path / "comparison.html").read_text(encoding="utf-8"))

    assert sections() == ["convergence", "designs", "runs"]
    saved_run([([0], 7), ([1], 5)], name="c", settings={"algorithm": "cs"})
    saved_run([([0], 7), ([1], 6)], name="d")
    cli("compare", *"abcd", "--by", unit)
    assert sections() == ["convergence", "data-profiles", "performance-profiles", "designs", "runs"]
