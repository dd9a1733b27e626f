"""The formats that hold every column, each opened by another reader, and loaded again with every bit."""

import csv
import gzip
import io
import json
import math
import os
import re
import sqlite3
import subprocess
import sys
from datetime import date, datetime, timezone
from pathlib import Path
from zipfile import ZipFile

import geopandas
import numpy as np
import omf
import pyarrow.parquet as pq
import pytest
import pyvista
import shapely
from conftest import TOP
from samples import AREA, obj

from xpred.write import gpkg, layers, source

TEXTS = ["=1+1", "-2+3", "@SUM(A1)", "007", "1E5", "3-4", "MAR1", "'=x", 'a "b", c', "Руда", "<b>&", None]
COLUMNS = "n, au, rock, big, is_ore, day, moment"
SHAPES = {
    "points": "ST_MakePoint(5e5 + n / 3::float8, 7e6 + n, 0.1 * n)",
    "lines": "ST_MakeLine(ARRAY[ST_MakePoint(5e5, 7e6 + n, 0, 0), ST_MakePoint(5e5 + 0.1, 7e6 + n, -1, 1), ST_MakePoint(5e5, 7e6 + n, -n / 3::float8, 9)])",
    "solids": "xpred_extrude(ST_MakePolygon(ST_MakeLine(ARRAY[ST_Point(5e5, 7e6), ST_Point(5e5 + n / 3::float8, 7e6), ST_Point(5e5, 7e6 + 1), ST_Point(5e5, 7e6)])), 0, 0.1)",
    "blocks": "xpred_block(500002.5 + 5 * (n %% 3), 7000001.25 + 2.5 * (n / 6), 101 + 4 * (n / 3 %% 2), 5, 2.5, 2)",
}  # fmt: skip


@pytest.fixture(params=SHAPES)
def shape(request, db):
    db(
        f"""CREATE TABLE t AS SELECT n, nullif(sqrt(n), 2) AS au, rock, nullif(2 ^ 53, n)::bigint + n AS big, nullif(n, 3) > 5 AS is_ore,
                   date '2026-01-01' + nullif(n, 2)::int AS day, timestamptz '2026-01-01 10:00:00.125Z' AS moment,
                   ST_SetSRID({SHAPES[request.param]}, 28350) AS geom
            FROM unnest(%s::text[]) WITH ORDINALITY u(rock, n)""",
        TEXTS,
    )
    return request.param


def rows(db, table="t", columns=COLUMNS):
    return db(f"SELECT {columns} FROM {table} ORDER BY n")


def points(db, table="t"):
    query = f"SELECT array_agg(ARRAY[ST_X(p.geom), ST_Y(p.geom), ST_Z(p.geom)] ORDER BY p.path) FROM {table} t, ST_DumpPoints(t.geom) p GROUP BY n ORDER BY n"
    return [each for (each,) in db(query)]


def csv_rows():
    return csv.DictReader(io.StringIO(Path("out.csv").read_text("utf-8-sig")))


def loaded_again(xpred, shape, file):
    xpred("import", file, "--table", "u")
    return "u_strings" if shape == "lines" else "u"


@pytest.mark.filterwarnings("ignore:Measured")
@pytest.mark.parametrize("suffix", ["gpkg", "parquet"])
def test_geopandas(db, xpred, shape, suffix):
    xpred("export", "t", f"out.{suffix}")
    frame = geopandas.read_parquet("out.parquet") if suffix == "parquet" else geopandas.read_file("out.gpkg")
    assert frame.crs.to_epsg() == 28350 and set(frame.geom_type) == {
        {"points": "Point", "lines": "LineString"}.get(shape, "MultiPolygon")
    }
    assert [shapely.get_coordinates(each, include_z=True).tolist() for each in frame.geometry] == points(db)
    if suffix == "parquet":
        assert [
            tuple(row.values()) for row in pq.read_table("out.parquet", columns=COLUMNS.split(", ")).to_pylist()
        ] == rows(db)


def test_a_geopackage_comes_back_by_ogr2ogr(db, xpred, shape):
    xpred("export", "t", 'SELECT 1 AS fid, 2 AS "FID"', "out.gpkg")
    subprocess.run(
        ["ogr2ogr", "-f", "PostgreSQL", "PG:", "out.gpkg", "t", "-nln", "trial.u", "-lco", "GEOMETRY_NAME=geom"],
        check=True,
    )
    exact = "n, rock, big, is_ore, day, moment"  # it prints other floats to 15 digits
    assert rows(db, "u", exact) == rows(db, "t", exact) and points(db, "u") == points(db)
    assert shape != "lines" or db.one("SELECT ST_M(ST_EndPoint(geom)) FROM u") == 9
    assert geopandas.read_file("out.gpkg", layer="query 2").to_dict("records") == [{"fid": 1, "FID_2": 2}]
    assert geopandas.read_file("out.gpkg", layer="t", ignore_geometry=True).au.dropna().tolist() == [
        au for _, au, *_ in rows(db) if au
    ]


def test_pyvista(db, xpred, shape):
    xpred("export", "t", "out.vtu")
    grid = pyvista.read("out.vtu")
    cells = {
        (int(n), None if math.isnan(au) else au, str(rock) or None, int(big))
        for n, au, rock, big in zip(*(grid.cell_data[name] for name in ("n", "au", "rock", "big")), strict=True)
    }
    assert sorted(cells) == rows(db, "t", "n, au, rock, big")
    assert set(map(tuple, grid.points.tolist())) == {tuple(point) for row in points(db) for point in row}
    assert set(grid.celltypes) == {{"points": 1, "lines": 4, "solids": 5, "blocks": 12}[shape]}
    assert shape != "blocks" or grid.compute_cell_sizes()["Volume"] == pytest.approx([25] * 12)
    assert shape != "lines" or grid["M"][:3].tolist() == [0, 1, 9]


def test_layers_share_a_grid_and_keep_their_columns(db, xpred):
    xpred(
        "export",
        "SELECT 1 AS a, 'POINT Z (1 2 3)'::geometry",
        "SELECT 'x' AS b, xpred_block(0, 0, 0, 1, 1, 1)",
        "out.vtu",
    )
    grid = pyvista.read("out.vtu")
    assert grid["layer"].tolist() == ["query 2", "query 1"] and grid["b"].tolist() == ["x", ""] and grid["a"][1] == 1
    assert grid.get_cell(1).points.tolist() == [[1, 2, 3]]


@pytest.mark.parametrize("flags", [(), ("--omf-2",)])
def test_omf_there_and_back(db, xpred, shape, flags):
    xpred("export", "t", "out.omf", *flags)
    table = loaded_again(xpred, shape, "out.omf")
    assert rows(db, table) == rows(db) and points(db, table) == points(db)
    assert db.one(f"SELECT ST_SRID(geom) FROM {table}") == 28350


def test_omfs_own_library(db, xpred, shape):
    xpred("export", "t", "out.omf")
    project = omf.OMFReader("out.omf").get_project()
    element = project.elements[0]
    data = {each.name: each for each in element.data}
    assert (
        project.validate()
        and element.subtype == {"points": "point", "lines": "borehole", "solids": "surface", "blocks": "volume"}[shape]
    )
    assert data["rock"].legends[0].values.array[0] == TEXTS[0] and 1 in data["au"].array.array
    if shape == "blocks":
        grid = element.geometry
        assert (list(grid.origin), list(grid.tensor_u), list(grid.tensor_w)) == (
            [500000, 7000000, 100],
            [5] * 3,
            [2] * 3,
        )
        assert (
            data["n"].array.array.reshape(3, 3, 3)[2, 1, 2] == 11
            and np.isnan(data["n"].array.array.reshape(3, 3, 3)[:, :, 1]).all()
        )


@pytest.mark.parametrize("turn", ["geom", "ST_RotateZ(geom, -0.3)", "ST_RotateX(ST_RotateZ(geom, radians(70)), 0.4)"])
@pytest.mark.parametrize("has_subblocks", [False, True])
def test_any_model_is_the_same_after_omf(db, xpred, rng, turn, has_subblocks):
    boxes = []
    for i, j, k in rng.sample([(i, j, k) for i in range(40) for j in range(5) for k in range(3)], 60):
        x, y, z = (rng.choice([[0, 12], [0, 4, 12], [3, 6, 9]]) if has_subblocks else [0, 12] for _ in "xyz")
        boxes += [
            (
                12 * i + (a + b) / 2,
                12 * j + (y[0] + y[1]) / 2,
                12 * k + (z[0] + z[1]) / 2,
                b - a,
                y[1] - y[0],
                z[1] - z[0],
            )
            for a, b in zip(x, x[1:], strict=False)
        ]
    values = ", ".join(f"({n}, xpred_block{box})" for n, box in enumerate(boxes))
    db(f"CREATE TABLE t AS SELECT n, ST_Translate({turn}, 5e5, 7e6, 0) AS geom FROM (VALUES {values}) v(n, geom)")
    assert ("OMF 2" in xpred("export", "t", "out.omf")) == has_subblocks
    xpred("import", "out.omf", "--table", "u")
    for ours, theirs in zip(points(db), points(db, "u"), strict=True):
        assert np.abs(np.array(ours)[:, None] - theirs).max(axis=2).min(axis=1).max() < 1e-6
    if has_subblocks:
        [element] = json.loads(gzip.decompress(ZipFile("out.omf").read("index.json.gz")))["elements"]
        assert element["geometry"]["grid"]["size"] == [12] * 3 and element["geometry"]["subblocks"]["type"] == "Regular"


def test_blocks_with_no_values_and_boxes_that_overlap(db, xpred):
    xpred("export", "SELECT xpred_block(n, 0, 0, 1, 1, 1) FROM unnest('{0,1,5}'::int[]) n", "out.omf")
    assert "loaded 3 blocks" in xpred("import", "out.omf", "--table", "t")
    xpred("export", "SELECT xpred_block(n, 0, 0, 3, 1, 1) FROM generate_series(1, 3) n", "out.omf")
    assert "loaded 3 wireframes" in xpred("import", "out.omf", "--table", "u")
    assert "overlap" in xpred.refuses(
        "export", "SELECT xpred_block(n / 2, 0, 0, 1, 1, 1) FROM generate_series(1, 2000) n", "out.omf"
    )


def test_csv(db, xpred, shape):
    assert "8 texts got an apostrophe" in xpred("export", "t", "out.csv")
    cells = list(csv_rows())
    assert [row["rock"] for row in cells] == ["'" + text for text in TEXTS[:8]] + [text or "" for text in TEXTS[8:]]
    assert [float(row["au"]) if row["au"] else None for row in cells] == [au for _, au, *_ in rows(db)]
    assert (date.fromisoformat(cells[0]["day"]), datetime.strptime(cells[0]["moment"], "%Y-%m-%d %H:%M:%S.%f%z")) == (
        date(2026, 1, 2), datetime(2026, 1, 1, 10, 0, 0, 125000, timezone.utc)
    )  # fmt: skip
    if "wkt" in cells[0]:
        assert [
            shapely.get_coordinates(shapely.from_wkt(row["wkt"]), include_z=True).tolist() for row in cells
        ] == points(db)
    else:
        table = loaded_again(xpred, shape, "out.csv")
        assert rows(db, table, "n, au, rock") == rows(db, "t", "n, au, rock") and points(db, table) == points(db)
    xpred("export", "t", "out.csv", "--plain-text")
    assert next(csv_rows())["rock"] == TEXTS[0]


def test_a_csv_places_turned_blocks_beside_columns_that_differ(db, xpred):
    db(
        "CREATE TABLE t AS SELECT n, -n AS x, xpred_block(5e5 + 10 * n * cosd(20), 7e6 - 10 * n * sind(20), 5, 10, 4, 2, 20) AS geom FROM generate_series(1, 3) n"
    )
    xpred("export", "t", "out.csv")
    xpred("import", "out.csv", "--table", "u", "--negative", "keep")
    assert rows(db, "u", "n, x, block_azimuth") == [(n, -n, 20) for n in (1, 2, 3)]
    assert np.abs(np.subtract(points(db, "u"), points(db))).max() < 1e-8


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_each_kind_of_geometry_stays_as_it_is(db, xpred, suffix):
    texts = [
        "POLYGON ((0 0, 9 0, 0 9, 0 0), (1 1, 1 2, 2 1, 1 1))", "MULTIPOINT Z ((1 2 3), (4 5 6))", "LINESTRING M (0 0 1, 1 1 2)", "POINT EMPTY",
        "GEOMETRYCOLLECTION Z (POINT Z (1 2 3), TIN Z (((0 0 0, 1 0 0, 0 1 0, 0 0 0))))", "POLYHEDRALSURFACE Z (((0 0 0, 1 0 0, 0 1 0, 0 0 0)))", None,
    ]  # fmt: skip
    db(
        "CREATE TABLE t AS SELECT n * 1.5 AS n, text::geometry AS geom FROM unnest(%s::text[]) WITH ORDINALITY u(text, n)",
        texts,
    )
    xpred("export", "t", f"out.{suffix}")
    if suffix == "csv":
        shapes = [shapely.from_wkt(row["wkt"] or None) for row in csv_rows()]
    else:
        shapes = list(geopandas.read_parquet("out.parquet").geometry)
    assert [each and each.wkt for each in shapes[:3] + shapes[4:]] == [
        text and re.sub("TIN|POLYHEDRALSURFACE", "MULTIPOLYGON", text) for text in texts[:3] + texts[4:]
    ]
    assert shapes[3].is_empty


def test_surpac_there_and_back(db, xpred, shape):
    file = "out.dtm" if shape in ("solids", "blocks") else "out.str"
    xpred("export", "t", file)
    table = loaded_again(xpred, shape, file)
    assert rows(db, table, "n, au, rock, big::text") == rows(db, "t", "n, au, rock, big::text") and points(
        db, table
    ) == points(db)
    records = list(csv.reader(Path("out.str").read_text().splitlines()[2:], skipinitialspace=True))
    corner = records[int(Path(file).read_text().splitlines()[4].split(",")[2]) - 1] if file == "out.dtm" else records[0]
    assert [float(corner[i]) for i in (2, 1, 3)] == points(db)[0][file == "out.dtm"] and corner[6] == TEXTS[0]


def test_a_string_file_has_outlines_and_is_not_overwritten_by_a_wireframe(db, xpred):
    xpred("export", "SELECT '12' AS name, 'POLYGON Z ((0 0 5, 9 0 5, 9 9 5, 0 9 5, 0 0 5))'::geometry", "out.str")
    assert "would replace out.str" in xpred.refuses("export", "SELECT xpred_block(0, 0, 0, 1, 1, 1)", "out.dtm")
    xpred("import", "out.str", "--table", "t")
    assert db("SELECT name, ST_3DLength(geom) FROM t_strings") == [("12", 36)]


def test_a_mesh_is_the_same_in_pieces_of_any_size(db, xpred, monkeypatch):
    xpred("import", obj(), obj(), "--table", "t")
    monkeypatch.setattr(source, "CHUNK", 100)
    monkeypatch.setattr(source, "BATCH", 1)
    monkeypatch.setattr(layers, "WELDED_AT_ONCE", 3)
    xpred("export", "t", "out.vtu")
    grid = pyvista.read("out.vtu")
    assert (grid.n_points, grid.area, grid["id"].tolist()) == (24, pytest.approx(2 * AREA), [1] * 20 + [2] * 20)


def test_a_large_tin_goes_into_a_geopackage_as_a_small_one_does(db, xpred, monkeypatch):
    query = "SELECT n, xpred_block(n, 0, 0, n, 1, 1, 30) FROM generate_series(1, 3) n"
    xpred("export", query, "small.gpkg")
    monkeypatch.setattr(gpkg, "LARGE_FROM", 100)
    xpred("export", query, "large.gpkg")
    rows = "SELECT * FROM 'query 1' JOIN 'rtree_query 1_geom' ON id = fid"
    small, large = (sqlite3.connect(f"{name}.gpkg").execute(rows).fetchall() for name in ("small", "large"))
    assert len(small) == 3 and large == small


def test_a_geopackage_with_other_layers_is_not_replaced(db, xpred):
    db("CREATE TABLE t AS SELECT 1 AS n, ST_Point(1, 2) AS geom; CREATE TABLE u AS TABLE t")
    xpred("export", "t", "out.gpkg")
    xpred("export", "t", "u", "out.gpkg")
    assert "would lose its layer u" in xpred.refuses("export", "t", "out.gpkg")
    assert len(geopandas.read_file("out.gpkg", layer="u")) == 1


def test_strings_do_not_replace_a_wireframes_vertices(db, xpred):
    xpred("export", "SELECT xpred_block(0, 0, 0, 1, 1, 1)", "out.dtm")
    assert "the vertices of out.dtm" in xpred.refuses("export", "SELECT ST_MakePoint(1, 2, 3)", "out.str")


def test_a_numeric_keeps_its_digits(db, xpred):
    query = "SELECT 123456789012345678901 AS tag, 1 / 3.0 AS third"
    assert "rounded" not in xpred("export", query, "out.csv", "--plain-text")
    assert list(csv_rows()) == [{"tag": "123456789012345678901", "third": "0." + "3" * 20}]
    assert "third is rounded" in xpred("export", query, "out.parquet")
    assert pq.read_table("out.parquet").to_pylist() == [{"tag": "123456789012345678901", "third": 1 / 3}]


def test_the_manuals_way_to_python(db, xpred, monkeypatch):
    db(
        "CREATE TABLE blocks AS SELECT n AS au, xpred_block(10 * n, 0, 0, 10, 10, 10) AS geom FROM generate_series(0, 3) n"
    )
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    section = (TOP / "docs/exporting.md").read_text().split("## Python")[1]
    commands, code = (section.split(f"```{language}\n")[1].split("```")[0] for language in ("sh", "python"))
    subprocess.run(["sh", "-ec", commands], check=True)
    exec(code, names := {})
    assert names["frame"].au.tolist() == [1, 2, 3] and names["ore"].volume == pytest.approx(2000)
