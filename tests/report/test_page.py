"""Tests of `roofnet.report.page`, in a real browser."""

import io
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread
from PIL import Image
from playwright.sync_api import expect, sync_playwright

import roofnet
from catalogue import HERE, bare_scan, block
from helpers.pages import views_in
from roofnet import Building
from roofnet.model.texture import Atlas, Texture
from roofnet.report import page as report_page
from roofnet.report.page import Report

HOSTILE = '</script><!--<img src=x onerror="window.harmed=1">'
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]

# The canvas is what the side panel of 400 pixels leaves.
WIDTH, HEIGHT = 600, 500

COUNT_DRAWS = """
window.draws = 0;
for (const name of ["drawElements", "drawArrays"]) {
  const draw = WebGL2RenderingContext.prototype[name];
  WebGL2RenderingContext.prototype[name] = function (...values) { window.draws++; draw.apply(this, values); };
}
"""


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=[*QUIET, "--enable-unsafe-swiftshader"]
        )


@pytest.fixture
def open_page(browser):
    size, faults = {"width": WIDTH + 400, "height": HEIGHT}, []
    page = browser.new_page(offline=True, viewport=size, reduced_motion="reduce", has_touch=True)
    page.add_init_script(COUNT_DRAWS)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: "INVALID" in message.text and faults.append(message.text))
    page.on("request", lambda request: request.url.startswith("http") and faults.append(request.url))

    def go_to(path):
        page.goto(path.as_uri())
        page.wait_for_selector("body[aria-busy=false], #fault:visible", timeout=90_000)
        assert faults == []
        return page

    yield go_to
    page.close()
    assert faults == []


@pytest.fixture
def show(open_page, tmp_path):
    def write_and_open(buildings, title="town"):
        report = Report()
        for building in buildings:
            report.add(building)
        report.write(tmp_path / "a.html", title, {})
        return open_page(tmp_path / "a.html")

    return write_and_open


@pytest.fixture
def street(show):
    """Show three blocks of 10 m, with a flagged one 30 m east of the first and another 30 m north."""
    return show(
        [
            block("corner", HERE, roof_shape="flat", fit_rmse=0.0),
            block("east", np.add(HERE, (30, 0, 0)), fit_rmse=0.3, status="poor_fit", reason="a tree"),
            block("north", np.add(HERE, (0, 30, 0)), (10, 10, 20), fit_rmse=0.1, status="fallback"),
            Building._failed("lost", "no points"),
        ]
    )


def next_frame(page):
    page.evaluate("new Promise(requestAnimationFrame)")


def picture(page):
    """Return a picture of the canvas alone, as rows of red, green and blue from 0 to 1."""
    next_frame(page)
    content = page.locator("main canvas").screenshot(style="main > :not(canvas) { visibility: hidden }")
    return imread(io.BytesIO(content))[:, :, :3]


def pixel_of(page, x, y):
    """Return the pixel of the top view for a point in metres from the street's middle, by the scale bar."""
    next_frame(page)
    metres = float(page.inner_text("#scale").removesuffix(" m"))
    size = page.locator("#scale").bounding_box()["width"] / metres
    return round(WIDTH / 2 + x * size), round(HEIGHT / 2 - y * size)


def colour_at(page, x, y):
    column, row = pixel_of(page, x, y)
    return picture(page)[row, column]


def from_above(page):
    page.click("#top")
    page.click("#whole")


def names(page):
    return page.locator("tbody td:first-child").all_inner_texts()


def test_a_run_opens_on_its_buildings_and_shows_their_points(houses, tmp_path, cli, open_page):
    (houses / "tiny.xyz").write_text("1 2 3")
    assert cli("reconstruct", houses, "-o", tmp_path / "a.gml", "--report", tmp_path / "a.html").code == 0
    page = open_page(tmp_path / "a.html")
    assert "3 ok, 1 failed" in page.inner_text("#summary").replace("\xa0", " ")
    assert "side by side" in page.inner_text("#notes")
    red, _, blue = picture(page).T
    assert 0.03 < (red > blue + 0.25).mean() < 0.5, "tiled roofs"
    page.click("th button:has-text('source id')")
    assert names(page) == ["flat", "gable", "hip", "tiny"]
    page.click("tbody tr:has-text('hip')")
    assert "of its points are shown" in page.inner_text("#held")
    red, green, blue = picture(page).T
    assert ((red < 0.4) & (green > 0.5) & (blue > 0.7)).mean() > 0.01, "points that lie on the model"
    page.click("tbody tr:has-text('tiny')")
    assert page.inner_text("#verdict").startswith("failed: ") and "no geometry" in page.inner_text("#held")


def test_a_click_selects_the_building_that_north_and_the_scale_put_there(street):
    from_above(street)
    for name, x, y in (("corner", -15, -15), ("north", -19.5, 19.5), ("east", 10.5, -10.5)):
        street.mouse.click(*pixel_of(street, x, y))
        assert street.inner_text("#chosen") == street.inner_text("tr.chosen td:first-child") == name
    assert street.inner_text("#verdict") == "poor fit: a tree"
    assert street.inner_text("#attributes").split() == ["fit_rmse", "0.3"]
    street.mouse.click(*pixel_of(street, 9.5, -15))
    assert street.is_hidden("#selection")


def test_each_colouring_changes_the_picture_and_agrees_with_its_legend(street):
    pictures = []
    for colouring in ("surface", "shape", "error", "height", "slope", "status"):
        street.select_option("#colouring", colouring)
        assert street.inner_text("#legend h3") == street.inner_text("#colouring option:checked")
        pictures.append(picture(street).tobytes())
    assert len(set(pictures)) == 6
    from_above(street)
    for status, x, y in (("ok", -15, -15), ("poor fit", 15, -15), ("fallback", -15, 15)):
        swatch = street.locator(f".entry:has-text('{status}') .swatch").get_attribute("style")
        assert colour_at(street, x, y) == pytest.approx(
            np.array(re.findall(r"\d+", swatch), int) / 255, abs=0.04
        )


def test_the_filter_and_the_legend_narrow_the_table_and_the_view(street):
    from_above(street)
    street.select_option("#colouring", "status")
    street.fill("#filter", "TREE")
    assert names(street) == ["east"]
    assert np.ptp(colour_at(street, -15, -15)) < 0.05 < np.ptp(colour_at(street, 15, -15))
    street.fill("#filter", "")
    street.click(".entry:has-text('fallback')")
    assert names(street) == ["north"]


def test_a_key_steps_through_the_flagged_and_the_view_follows(street):
    seen = []
    for key in "nnnnp":
        street.keyboard.press(key)
        seen.append(street.inner_text("#chosen"))
    assert seen == ["east", "north", "lost", "east", "lost"]
    street.keyboard.press("Escape")
    street.mouse.click(WIDTH / 2, HEIGHT / 2)
    assert street.inner_text("#chosen") == "east"


@pytest.mark.parametrize("by", ["mouse", "touch"])
def test_the_view_pans_zooms_and_orbits(street, by):
    session = street.context.new_cdp_session(street)

    def touch(*steps):
        for kind, fingers in zip(("Start", "Move", "End"), (*steps, []), strict=True):
            points = [{"x": x, "y": y, "id": index} for index, (x, y) in enumerate(fingers)]
            session.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
            next_frame(street)

    def drag(start, end, button):
        street.mouse.move(*start)
        street.mouse.down(button=button)
        street.mouse.move(*end)
        street.mouse.up(button=button)

    from_above(street)
    (x, y), reach = pixel_of(street, -15, -15), pixel_of(street, 10, 0)[0] - WIDTH / 2
    if by == "mouse":
        drag((300, 300), (400, 200), "right")
        street.mouse.click(x + 100, y - 100)
    else:
        touch([(200, 300), (400, 300)], [(300, 200), (500, 200)])
        street.touchscreen.tap(x + 100, y - 100)
    expect(street.locator("#chosen")).to_have_text("corner")
    if by == "mouse":
        street.mouse.wheel(0, -300)
    else:
        touch([(250, 300), (350, 300)], [(220, 300), (380, 300)])
    next_frame(street)
    assert pixel_of(street, 10, 0)[0] - WIDTH / 2 == pytest.approx(1.6 * reach, rel=0.05)
    if by == "mouse":
        drag((300, 300), (400, 200), "left")
    else:
        touch([(300, 300)], [(400, 200)])
    expect(street.locator("#top")).to_have_attribute("aria-pressed", "false")
    expect(street.locator("#north svg")).to_have_attribute("style", "rotate: -0.5rad;")


def test_users_text_stays_text(show):
    page = show([block(HOSTILE, HERE, status=HOSTILE, **{HOSTILE: float("nan"), "__proto__": 1})], HOSTILE)
    page.select_option("#colouring", "status")
    page.click("tbody tr")
    for place in ("h1", "#chosen", "#verdict", "dl#attributes dt", "tbody td", ".entry span"):
        assert page.locator(place).first.text_content() == HOSTILE
    assert page.evaluate("window.harmed") is None


def test_ten_thousand_buildings_make_a_small_page_that_draws_in_a_few_calls(tmp_path, open_page):
    points, random, report = bare_scan("hip"), np.random.default_rng(0), Report()
    house = roofnet.reconstruct(points)
    for index in range(10_000):
        # No two are alike, so that compression gains nothing that it would not on a real town.
        turn, shift = random.normal(np.eye(3), 0.05), np.array([index % 100 * 20, index // 100 * 20, 0])
        faces = tuple(replace(face, rings=(face.rings[0] @ turn + shift,)) for face in house.faces)
        numbers = {
            name: round(random.uniform(0, 20), 3)
            for name, value in house.attributes.items()
            if isinstance(value, float)
        }
        building = Building(faces, {**house.attributes, **numbers, "source_id": str(index)})
        report.add(building, lambda turn=turn, shift=shift: points @ turn + shift)
    report.write(tmp_path / "a.html", "town", {})
    assert (tmp_path / "a.html").stat().st_size < 12e6
    assert len(views_in(tmp_path / "a.html")) == 400
    page = open_page(tmp_path / "a.html")
    assert page.inner_text("#range") == "1 to 100 of 10,000"
    page.evaluate("draws = 0")
    page.press("canvas", "Shift+ArrowLeft")
    next_frame(page)
    assert 0 < page.evaluate("draws") <= 5


def test_past_the_limit_only_flagged_buildings_are_solids(show, monkeypatch):
    monkeypatch.setattr(report_page, "MOST_SOLIDS", 3)
    statuses = "ok", "poor_fit", "ok", "ok", "fallback"
    page = show(
        block(str(index), (index * 20, 0, 0), status=status, volume=600)
        for index, status in enumerate(statuses)
    )
    assert "Past 3 buildings" in page.inner_text("#notes")
    from_above(page)
    red, _, blue = np.transpose([colour_at(page, x, -4) for x in (-44, -24, -4, 16, 36)])
    assert (red > blue + 0.1).tolist() == [True, False, True, True, False], (
        "outlines are red, flat roofs grey"
    )
    page.mouse.click(*pixel_of(page, 20, 0))
    assert page.inner_text("#chosen") == "3"


def test_an_update_is_coloured_by_change_and_shows_a_building_before_and_after(open_page, tmp_path):
    report = Report(flagged_by="change")
    report.add(block("same", HERE, change="unchanged"))
    raised = block("raised", np.add(HERE, (30, 0, 0)), (10, 10, 20), change="changed", reason="a storey")
    report.add(raised)
    report.add_moments(block("raised", np.add(HERE, (30, 0, 0))), raised)
    report.write(tmp_path / "a.html", "update", {})
    page = open_page(tmp_path / "a.html")
    expect(page.locator("#legend h3")).to_have_text("Change")
    page.keyboard.press("n")
    expect(page.locator("#verdict")).to_have_text("changed: a storey")
    next_frame(page)
    count = "c => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.filter(Boolean).length"
    before, after = (page.locator(f"#{moment}").evaluate(count) for moment in ("before", "after"))
    assert 0 < before < 0.8 * after


def test_textures_and_terrain_show_and_give_way_to_other_colourings(open_page, tmp_path):
    # The image is blue in the north and green in the south, and the roof lies on its blue half.
    Image.fromarray(np.uint8([[(0, 0, 255)], [(0, 255, 0)]]).repeat(32, 0).repeat(64, 1)).save(
        file := io.BytesIO(), "JPEG"
    )
    atlas = Atlas(file.getvalue())
    on_blue = Texture(atlas, np.full((4, 2), 0.75))
    house = block("a", HERE)._with_faces(
        lambda face: replace(face, _texture=on_blue) if face.slope < 1 else face
    )
    corners = HERE + np.array([[-3, -3, 0], [13, -3, 0], [13, 13, 0], [-3, 13, 0]])
    report = Report()
    report.add(house)
    report.add_terrain(
        roofnet.TerrainPatch(
            "t", corners, np.array([[0, 1, 2], [0, 2, 3]]), _texture=Texture(atlas, np.full((4, 2), 0.25))
        )
    )
    report.write(tmp_path / "a.html", "town", {})
    page = open_page(tmp_path / "a.html")

    def blue_and_green():
        pixels = picture(page)
        return [bool((pixels[..., channel] > 0.6 + pixels[..., 0]).mean() > 0.02) for channel in (2, 1)]

    assert blue_and_green() == [True, True]
    page.uncheck("#terrain")
    assert blue_and_green() == [True, False]
    page.check("#terrain")
    page.select_option("#colouring", "height")
    assert blue_and_green() == [False, False]
    page.mouse.click(WIDTH / 2, HEIGHT / 2)
    expect(page.locator("#chosen")).to_have_text("a")
