"""Exports are opened by other readers: trimesh, ezdxf, GDAL and a browser."""

import shutil
import subprocess
from pathlib import Path

import ezdxf
import pytest
import trimesh
from playwright.sync_api import expect, sync_playwright
from samples import AREA, VERTICES, obj, put

NAME = '</script><img src=x onerror="document.title=1">\n0\nEOF'


@pytest.fixture
def solid(db, xpred):
    xpred("import", obj(), "--table", "t")


@pytest.mark.parametrize("suffix", ["obj", "ply", "stl", "glb"])
def test_trimesh_finds_the_same_area(xpred, solid, suffix):
    said = xpred("export", "t", "SELECT ST_Scale(geom, 1, 1, 2) FROM t", f"out.{suffix}")
    assert trimesh.load(f"out.{suffix}", force="mesh", process=False).area == pytest.approx(2 * AREA + 8, rel=1e-6)
    assert ("loses precision" in said) == (suffix in ("stl", "glb"))


def test_gdal_and_ezdxf_find_the_same_faces(db, xpred, solid):
    db("UPDATE t SET name = %s", NAME)
    xpred("export", "t", "out.dxf")
    faces = ezdxf.readfile("out.dxf").modelspace().query("3DFACE")
    assert {corner.xyz for face in faces for corner in face.wcs_vertices()} == set(VERTICES)
    subprocess.run(["ogr2ogr", "-f", "PostgreSQL", "PG:", "out.dxf", "-nln", "trial.back", "-dim", "XYZ"], check=True)
    assert db("SELECT area, volume FROM xpred_mass((SELECT ST_Collect(wkb_geometry) FROM back))") == [
        pytest.approx((AREA, 3))
    ]


@pytest.mark.parametrize("suffix", ["obj", "ply", "stl", "dxf"])
def test_there_and_back_keeps_every_bit(db, xpred, solid, suffix):
    xpred("export", "t", "SELECT ST_MakeLine(ST_MakePoint(.1, .2, .3), ST_MakePoint(1, 2, 1 / 3.))", f"out.{suffix}")
    xpred("import", f"out.{suffix}", "--table", "u")
    assert db.faces("u") == db.faces("(SELECT id, xpred_triangulate(geom) AS geom FROM t)")
    assert suffix == "stl" or db("SELECT ST_XMin(geom), ST_ZMax(geom) FROM u_strings") == [(0.1, 1 / 3)]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("absent", "does not exist"),
        ("SELECT 1", "one geometry column"),
        ("SELECT geom FROM t WHERE false", "no geometry"),
        ("SELECT geom FROM t) s; DROP TABLE t; SELECT * FROM (SELECT 1", "multiple commands"),
        ("SELECT ST_SetSRID(geom, 28350 + n) FROM t, generate_series(0, 1) n", "are mixed"),
    ],
)
def test_a_failure_leaves_the_old_file(db, xpred, solid, source, cause):
    put("out.obj", "old")
    assert cause in xpred.refuses("export", source, "out.obj")
    assert Path("out.obj").read_text() == "old" and db("TABLE t")


@pytest.fixture
def page():
    if not (browser := shutil.which("chromium")):
        pytest.skip("there is no chromium")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=browser, args=["--enable-unsafe-swiftshader"])
        yield chromium.new_context(offline=True, viewport={"width": 850, "height": 600}).new_page()


def test_the_page(db, xpred, page):
    db("CREATE TABLE blocks AS SELECT n AS au, %s::text AS name, xpred_block(5e5 + 2 * n, 7e6, 0, 1, 1, 1) AS geom "
       "FROM generate_series(-1, 1) n", NAME)  # fmt: skip
    xpred("export", "blocks", "SELECT 'LINESTRING Z (500001 7000000 -2, 500001 7000000 2)'::geometry", "out.html")
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", errors.append)
    page.goto(url := Path("out.html").resolve().as_uri())
    canvas, row, blocks = page.locator("canvas"), page.locator("#row"), page.locator("section").first

    def picture():
        page.evaluate("new Promise(requestAnimationFrame)")
        return canvas.evaluate("canvas => canvas.toDataURL()")

    canvas.click()
    expect(row.locator("td")).to_have_text(["0", NAME])
    pictures = [picture()]
    blocks.get_by_label("Colour by").select_option("au")
    assert sorted(blocks.locator("li").all_inner_texts()) == ["-1", "0", "1"]
    pictures.append(picture())
    canvas.drag_to(canvas, source_position={"x": 100, "y": 100}, target_position={"x": 200, "y": 150})
    pictures.append(picture())
    blocks.get_by_role("checkbox").uncheck()
    assert len({*pictures, picture()}) == 4
    canvas.click()
    expect(row).to_be_hidden()
    assert (requests, errors, page.locator("img").count()) == ([url], [], 0)
