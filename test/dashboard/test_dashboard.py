"""Changes the dashboard's filter in a browser, and checks what it shows against plain SQL. scripts/dashboard runs it."""

import os
import shutil

import psycopg
import pytest
from playwright.sync_api import expect, sync_playwright

BY_BODY = """SELECT o.id, sum(i.length) FROM drillholes h, orebodies o, xpred_intervals(h.geom, o.geom) i
             WHERE {} GROUP BY 1 ORDER BY 1"""
CLOSE = """SELECT a.id, b.id, ST_3DDistance(a.geom, b.geom) AS gap FROM drillholes a, drillholes b
           WHERE a.id = {} AND a.id <> b.id AND ST_3DDWithin(a.geom, b.geom, 20) ORDER BY gap"""
BENCHES = "SELECT bench, sum(tonnes), sum(tonnes * grade) / sum(tonnes) FROM model GROUP BY 1 ORDER BY 1 DESC"

expect.set_options(timeout=60_000)


def sql(query, **where):
    with psycopg.connect(options="-c xpred.enable_join=off", **where) as connection:
        return connection.execute(query).fetchall()


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_viewport_size({"width": 1280, "height": 1200})
        page.set_default_timeout(60_000)
        page.goto(os.environ["XPRED_DASHBOARD"])
        yield page


def chart(page, title):
    return page.locator(f'[data-test-chart-name="{title}"]')


def expect_total(page, bodies):
    expect(chart(page, "Ore metres").locator(".header-line")).to_have_text(f"{sum(m for _, m in bodies):,.1f}")


def test_the_numbers_follow_the_filter(page):
    expect_total(page, sql(BY_BODY.format("true")))
    benches = [
        text for bench, tonnes, grade in sql(BENCHES) for text in (str(bench), f"{int(tonnes + 0.5):,}", f"{grade:.2f}")
    ]
    expect(chart(page, "Tonnes and grade by bench").locator("tbody td")).to_have_text(benches)
    for title in ("Kriged grade in plan", "Kriged grade on section 7000300 N"):
        expect(chart(page, title).locator("canvas")).to_be_visible()
    page.wait_for_timeout(2000)
    page.screenshot(path="build/dashboard.png")

    [(hole,)] = sql(
        "SELECT hole FROM close_holes JOIN ore_metres USING (hole) WHERE hole > 99 GROUP BY 1 ORDER BY count(*) DESC LIMIT 1"
    )
    page.locator(".ant-select", has=page.locator("#NATIVE_FILTER-hole")).click()
    page.keyboard.type(str(hole))
    page.locator(".ant-select-item-option", has_text=str(hole)).last.click()
    page.keyboard.press("Escape")
    with page.expect_response(
        lambda r: "chart/data" in r.url and "echarts_timeseries_bar" in r.request.post_data
    ) as bars:
        page.get_by_role("button", name="Apply filters").click()

    bodies = sql(BY_BODY.format(f"h.id = {hole}"))
    expect_total(page, bodies)
    assert {row["body"]: row["metres"] for row in bars.value.json()["result"][0]["data"]} == pytest.approx(dict(bodies))
    close = [text for a, b, gap in sql(CLOSE.format(hole)) for text in (str(a), str(b), f"{gap:.2f}")]
    expect(chart(page, "Holes within 20 m").locator("tbody td")).to_have_text(close)


def test_its_role_cannot_write():
    with pytest.raises(psycopg.errors.InsufficientPrivilege), psycopg.connect(user="dashboard") as connection:
        connection.execute("SET TRANSACTION READ WRITE; DELETE FROM drillholes")
