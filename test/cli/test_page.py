"""The 3D page, in a real browser with no network."""

import io
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

NAME = '</script><img src=x onerror="document.title=1">@script@'
RED, BLUE, GOLD = (196, 32, 29), (44, 79, 163), (217, 154, 43)


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium")):
        pytest.skip("there is no chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--enable-unsafe-swiftshader"])


class Page:
    def __init__(self, page):
        self.page, self.layers, self.label = page, page.locator(".layer"), page.get_by_label

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def where(self, colour=None):
        """The columns and rows of the pixels of that hue, or of any."""
        self.page.wait_for_selector("main[aria-busy=false]", timeout=120_000)
        pixels = np.asarray(Image.open(io.BytesIO(self.page.locator("main").screenshot())).convert("RGB"), float)[
            40:-120
        ]
        hues = pixels / np.maximum(pixels.sum(axis=2, keepdims=True), 1)
        rows, columns = np.nonzero(
            np.abs(hues - np.divide(colour, sum(colour))).max(axis=2) < 0.02 if colour else np.ptp(hues, axis=2) > 0.05
        )
        return columns, rows + 40

    def metres(self, pixels):
        bar = self.page.locator("#scale")
        return pixels * float(bar.inner_text().split()[0]) / bar.evaluate("bar => bar.clientWidth")


@pytest.fixture
def opened(browser, xpred):
    page, requests, errors = (
        browser.new_context(offline=True, viewport={"width": 1000, "height": 800}).new_page(),
        [],
        [],
    )
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", errors.append)

    def open_page(*sources):
        xpred("export", *sources, "out.html")
        page.goto(Path("out.html").resolve().as_uri())
        return Page(page)

    yield open_page
    assert (requests, errors, page.locator("img").count()) == ([page.url], [], 0)
    page.close()


@pytest.fixture
def mine(db, opened):
    """Ten blocks by three by two, whose grade rises to the east, and a hole in each row of them."""
    db("CREATE TABLE blocks AS SELECT i AS au, %s::text AS note, ST_SetSRID(xpred_block(5e5 + 10 * i, 7e6 + 10 * j, 10 * k, 10, 10, 10), 28350) AS geom "
       "FROM generate_series(0, 9) i, generate_series(-1, 1) j, generate_series(0, 1) k", NAME)  # fmt: skip
    return opened("blocks", "SELECT 'DH' || j + 2 AS hole, ST_MakeLine(ST_MakePoint(5e5 + 45 + 30 * j, 7e6 + 10 * j, 25), "
                  "ST_MakePoint(5e5 + 45 + 30 * j, 7e6 + 10 * j, 16)) FROM generate_series(-1, 1) j")  # fmt: skip


def test_colours_filters_and_views_are_true_to_scale(mine):
    blocks = mine.layers.first
    blocks.get_by_label("Colour by").select_option("au")
    blocks.get_by_label("Cut-offs").fill("7")
    assert blocks.locator("li").all_inner_texts() == ["7 and over", "under 7"]
    mine.press("Plan")
    (rich, rows), (poor, _) = mine.where(RED), mine.where(BLUE)
    assert [mine.metres(np.ptp(each)) for each in (rich, rows)] == pytest.approx([30, 30], abs=1) and np.median(
        poor
    ) < rich.min()
    expect(mine.page.locator("#scale")).to_contain_text(" m")
    north, east = (mine.page.locator("#north text").nth(i).bounding_box() for i in (0, 1))
    assert north["y"] < east["y"] and north["x"] < east["x"]

    blocks.get_by_label("Filter by").select_option("au")
    blocks.get_by_label("At least").fill("5")
    blocks.get_by_label("At most").fill("7")
    expect(blocks.locator("output")).to_have_text("18 of 60")
    mine.press("North")
    assert [mine.metres(np.ptp(each)) for each in mine.where(RED)] == pytest.approx([10, 20], abs=1)
    blocks.get_by_role("checkbox", name="7 and over").uncheck()
    assert len(mine.where(RED)[0]) == 0
    blocks.get_by_label("Opacity").fill("20")
    assert len(mine.where(BLUE)[0]) == 0 < len(mine.where()[0])


def test_a_model_opens_in_the_colours_of_its_grade(opened):
    page = opened("SELECT i AS grade, xpred_block(i, 0, 0, 1, 1, 1) FROM generate_series(0, 11) i")
    expect(page.label("Colour by")).to_have_value("grade")
    assert np.median(page.where(BLUE)[0]) < np.median(page.where(RED)[0])


def test_the_slab_is_stepped_and_dragged(mine):
    labels = mine.page.locator("#labels span")
    expect(labels).to_have_text(["DH1", "DH2", "DH3"])
    mine.label("Slab", exact=True).select_option("west to east")
    mine.label("Width").fill("10")
    expect(labels).to_have_text(["DH2"])
    expect(mine.layers.first.locator("output")).to_have_text("20 of 60")
    mine.press("Step on")
    expect(labels).to_have_text(["DH3"])
    expect(mine.label("Position")).to_have_value("7000010")
    handle = mine.page.locator("#handle")
    box = handle.bounding_box()
    handle.hover()
    mine.page.mouse.down()
    mine.page.mouse.move(box["x"] + 150, box["y"] + 100)
    mine.page.mouse.up()
    expect(labels).to_have_text(["DH1"])
    mine.press("Section")
    expect(mine.page.locator("#caption")).to_contain_text("Looking to 000° · Northing 69999")


def test_faces_are_clipped_to_the_slab(opened):
    page = opened("SELECT 'POLYGON Z ((0 0 0, 100 0 0, 100 100 100, 0 100 100, 0 0 0))'::geometry")
    page.label("Slab", exact=True).select_option("level")
    page.label("Width").fill("20")
    page.press("Section")
    assert [page.metres(np.ptp(each)) for each in page.where(GOLD)] == pytest.approx([100, 20], abs=1)


def test_a_click_shows_a_row_as_text_and_a_drag_turns(mine):
    mine.press("Plan")
    columns, rows = mine.where(GOLD)
    mine.page.locator("canvas").click(position={"x": int(columns.max()) - 10, "y": int(rows.min()) + 10})
    expect(mine.page.locator("#row td")).to_have_text(["9", NAME])
    mine.page.mouse.move(500, 700)
    mine.page.mouse.down()
    mine.page.mouse.move(600, 600, steps=4)
    mine.page.mouse.up()
    expect(mine.page.locator("#caption")).to_contain_text("Looking to")
    mine.layers.first.get_by_role("checkbox").first.uncheck()
    assert len(mine.where(GOLD)[0]) == 0


def test_a_million_blocks(opened):
    page = opened(
        "SELECT n / 1e4::float8 AS au, xpred_block(n % 100, n / 100 % 100, n / 10000, 1, 1, 1) FROM generate_series(0, 999999) n"
    )
    assert len(page.where(GOLD)[0]) > 50_000
    page.label("Filter by").select_option("au")
    page.label("At least").fill("75")
    expect(page.layers.locator("output")).to_have_text("250,000 of 1,000,000", timeout=60_000)
