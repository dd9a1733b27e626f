"""The formats of meshes are opened by other readers: trimesh, ezdxf and GDAL."""

import json
import math
import re
import subprocess
from pathlib import Path

import ezdxf
import pytest
import trimesh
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


def test_a_dxf_has_valid_layers_and_the_columns(db, xpred):
    names = ["Main Lode hanging wall high grade (2026)", "Main Lode hanging wall high grade (2027)", "Руда", "Süd"]
    db("CREATE TABLE t AS SELECT name, n / 3::float8 AS au, xpred_block(n, 0, 0, 1, 1, 1) AS geom "
       "FROM unnest(%s::text[]) WITH ORDINALITY u(name, n)", names)  # fmt: skip
    assert "4 names changed" in xpred("export", "t", "out.dxf")
    layers = {face.dxf.layer for face in ezdxf.readfile("out.dxf").modelspace()}
    assert (
        len(layers) == 4 and "Sud" in layers and all(re.fullmatch(r"[\w$-]{1,31}", name, re.ASCII) for name in layers)
    )
    xpred("import", "out.dxf", "--table", "u")
    assert db("SELECT name_2, au FROM u ORDER BY id") == db("SELECT name, au FROM t")


def test_objects_are_named_by_their_key_and_carry_what_they_can(db, xpred):
    db("CREATE TABLE t (stope text PRIMARY KEY, au float8, rock text, geom geometry)")
    db(
        "INSERT INTO t VALUES ('S1', 0.1, 'a', xpred_block(0, 0, 0, 1, 1, 1)), ('S2', NULL, 'b', xpred_block(5, 0, 0, 1, 1, 1))"
    )
    assert "2 columns left out, since OBJ holds only names: au, rock" in xpred("export", "t", "out.obj")
    assert re.findall("^o (.*)", Path("out.obj").read_text(), re.MULTILINE) == ["S1", "S2"]
    xpred("export", "t", "out.glb")
    meshes = json.JSONDecoder().raw_decode(Path("out.glb").read_bytes()[20:].decode("latin-1"))[0]["meshes"]
    assert [(mesh["name"], mesh["extras"]["au"], mesh["extras"]["rock"]) for mesh in meshes] == [
        ("S1", 0.1, "a"),
        ("S2", None, "b"),
    ]
    assert "since PLY holds only numbers: stope, rock" in xpred("export", "t", "out.ply")
    au = trimesh.load("out.ply", process=False).metadata["_ply_raw"]["face"]["data"]["au"].ravel()
    assert au[:12].tolist() == [0.1] * 12 and math.isnan(au[12])


def test_an_origin_may_be_negative(db, xpred, solid):
    xpred("export", "t", "out.obj", "--origin", "-5,0,0")
    assert trimesh.load("out.obj", process=False).bounds[0, 0] == min(x for x, _, _ in VERTICES) + 5
