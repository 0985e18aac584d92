import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import sync_playwright

import roofnet
from catalogue import bare_scan
from roofnet.report.page import Report

HOSTILE = '</script><img src=x onerror="window.harmed=1">'
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture
def open_page():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium on the PATH")
    faults = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium, args=[*QUIET, "--enable-unsafe-swiftshader"]
        )
        page = browser.new_context(offline=True).new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: request.url.startswith("http") and faults.append(request.url))
        yield lambda path: (page.goto(path.as_uri()), page)[1]
        browser.close()
    assert faults == []


def test_a_run_can_be_sorted_and_seen_in_3d(houses, tmp_path, cli, open_page):
    (houses / "tiny.xyz").write_text("1 2 3")
    assert cli("reconstruct", houses, "-o", tmp_path / "a.gml", "--report", tmp_path / "a.html").code == 0
    page = open_page(tmp_path / "a.html")
    assert "3 ok, 1 failed" in page.inner_text("#summary")
    assert page.locator("#map .point").count() == 3
    page.click("th button:has-text('source id')")
    assert page.locator("tbody td:first-child").all_inner_texts() == ["flat", "gable", "hip", "tiny"]
    page.click("tbody tr:has-text('hip')")
    page.wait_for_selector("#view canvas")
    assert {"roof", "wall", "points"} <= set(
        page.evaluate("document.getElementById('view').data.map(t => t.name)")
    )
    page.click("tbody tr:has-text('tiny')")
    assert "Only the worst" in page.inner_text("#view")


def test_ten_thousand_buildings_make_a_small_page_and_names_stay_text(tmp_path, open_page):
    points = bare_scan("flat", density=2)
    building, report = roofnet.reconstruct(points), Report()
    for index in range(10_000):
        attributes = {"source_id": HOSTILE if index == 9_999 else str(index), "fit_rmse": index / 1e4}
        report.add(replace(building, attributes={**building.attributes, **attributes}), lambda: points)
    report.write(tmp_path / "a.html", {"buildings": 10_000})
    assert (tmp_path / "a.html").stat().st_size < 8e6
    page = open_page(tmp_path / "a.html")
    assert page.inner_text("#range") == "1 to 100 of 10000"
    assert page.inner_text("tbody td:first-child") == HOSTILE
    page.wait_for_selector("#view canvas")
    assert page.evaluate("window.harmed") is None
