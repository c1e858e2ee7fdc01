"""report.html in headless Chromium, with no network."""

import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from ttswe.study.reporting.publish import summarise


@pytest.fixture
def open_report():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("needs chromium on PATH")
    trouble = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)

        def open_page(plan):
            summarise(plan)
            # Alone in another folder, as when it is sent to someone.
            copy = Path(shutil.copy(plan.results / "report.html", "shared.html")).absolute()
            page = browser.new_context(offline=True).new_page()
            page.on("pageerror", trouble.append)
            page.on("request", lambda sent: sent.url != copy.as_uri() and trouble.append(sent.url))
            page.goto(copy.as_uri())
            assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
            return page

        yield open_page
        browser.close()
    assert trouble == []


def column(page, table, heading):
    index = page.locator(f"#{table} th").all_text_contents().index(heading) + 1
    return page.locator(
        f"#{table} tbody tr:not([hidden]) td:nth-child({index})"
    ).all_text_contents()


def test_five_runs_open_with_the_verdict(study, open_report):
    page = open_report(study.invent(grids=[20, 40, 80], largest_grid={"full-numpy": 40}))
    verdict = page.locator("main > section").first.inner_text()
    assert "Formal order met in 2 of 2 series." in verdict
    assert "tt-numpy over full-numpy: 4.00× on grid 40, from whole runs" in verdict
    assert "5 of 5 runs done." in verdict
    assert page.locator("img").count() == 6
    assert "Some CPU" in page.locator("#settings").inner_text()


def test_a_thousand_runs_with_holes_sort_and_filter(study, open_report):
    backends = ["tt-numba", "tt-numpy", "full-numba", "full-numpy"]
    schemes = ["upwind3", "upwind5", "weno5"]
    plan = study.invent(schemes=schemes, backends=backends, grids=list(range(20, 1700, 20)))
    failed = "inertia-gravity/weno5/160/tt-numba"
    message = "<img src=x onerror=alert(1)> $x^$ </script>"
    study.fail(plan, failed, message)
    page = open_report(plan)
    verdict = page.locator("#verdict").inner_text()
    for text in ("11 of 12 series: 1 incomplete", "1,007 of 1,008", message, f"rerun {failed}"):
        assert text in verdict

    page.locator("#runs input").fill("WENO5 160")
    assert column(page, "runs", "backend") == backends
    assert page.locator("#runs output").inner_text() == "4 of 1008 rows"
    page.locator("#runs input").fill("")
    for descending in (False, True):
        page.locator("#runs th", has_text="seconds").click()
        *times, hole = column(page, "runs", "seconds")
        assert hole == "–"
        assert times == sorted(times, key=float, reverse=descending)
        assert len(times) == 1007


def test_failed_gpu_runs_are_holes_and_old_figures_go(study, open_report):
    leftover, mine = (Path("results/figures/tide", name) for name in ("rank.png", "mine.png"))
    leftover.parent.mkdir(parents=True)
    leftover.touch()
    mine.touch()
    backends = ["tt-cupy", "full-cupy", "tt-numba", "full-numba"]
    plan = study.invent(backends=backends, grids=None, probe_grids=[640])
    for backend in backends[:2]:
        study.fail(plan, f"inertia-gravity/upwind3/640/{backend}/probe", "no GPU is visible")
    verdict = open_report(plan).locator("#verdict").inner_text()
    assert "tt-cupy over full-numba: no result on grid 640, from probes; 1 of 1 missing" in verdict
    assert "tt-numba over full-numba: 64× on grid 640, from probes" in verdict
    assert "backend probe scaled by model time; baseline probe scaled by model time" in verdict
    assert (leftover.exists(), mine.exists()) == (False, True)


def test_a_sweep_with_no_result_still_has_a_report(study, open_report):
    Path("<b>$_$.yaml").write_text(study.hump)
    plan = study.invent(cases=["<b>$_$.yaml"])
    for each in plan.configurations:
        study.fail(plan, each.label)
    page = open_report(plan)
    assert "0 of 4 runs done, 4 failed." in page.locator("#verdict").inner_text()
    assert page.locator("#figures h3").inner_text() == "<b>$_$"
