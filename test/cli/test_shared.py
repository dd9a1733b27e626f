"""Other people's files, with figures from other readers."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import trimesh

from xpred.read import READERS


def rows_of(file):
    return [line.split("\t") for line in file.read_text().splitlines()]


def test_every_wireframe(db, xpred, shared):
    expected = {name: [float(figure) for figure in figures] for name, *figures in rows_of(shared / "expected.tsv")}
    for file in sorted(file for file in shared.glob("*/*") if file.suffix in READERS):
        xpred("import", file, "--table", "t", "--replace")
        if figures := expected.pop(str(file.relative_to(shared)), None):
            [(triangles, *least)] = db("""
                SELECT sum(ST_NPoints(f.geom) - 3), min(ST_XMin(f.geom)), min(ST_YMin(f.geom)), min(ST_ZMin(f.geom))
                FROM t, ST_Dump(t.geom) f""")
            area = trimesh.triangles.area(db.faces("(SELECT id, xpred_triangulate(geom) AS geom FROM t)")).sum()
            assert (triangles, area) == (figures[0], pytest.approx(figures[1], rel=1e-5)), file
            assert least == pytest.approx(figures[2:], rel=2e-9, abs=1e-3), file
    assert not expected


def test_subblocks_there_and_back(db, xpred, shared):
    xpred("import", shared / "omf/bunny_blocks.omf", "--table", "t")
    xpred("export", "t", "t.omf")
    xpred("import", "t.omf", "--table", "u")
    assert db("SELECT count(*), sum((xpred_mass(geom)).volume) FROM t") == [(5123, pytest.approx(24_576_000_000))]
    apart = "ST_3DDistance(ST_StartPoint(ST_GeometryN(t.geom, 1)), ST_StartPoint(ST_GeometryN(u.geom, 1)))"
    assert db(f"SELECT count(*) FROM t JOIN u USING (id, bunny) WHERE {apart} < 1e-9") == [(5123,)]


def test_every_kind_of_omf_element(db, xpred, shared):
    said = xpred("import", shared / "omf/v2_one_of_everything.omf", "--table", "t")
    volumes = db(
        "SELECT count(*), sum((xpred_mass(geom)).volume) FROM t_blocks WHERE name LIKE 'Regular%' AND filter IS NOT NULL"
    )
    assert volumes == [(8, 8)] and "1 × Color Colors" in said and "attribute Numbers of vertices" in said
    assert db("SELECT categories, categories_layer, count(*) FROM t_points GROUP BY 1, 2 ORDER BY 3") == [
        ("Top", 2, 1),
        ("Base", 1, 4),
    ]


def test_the_cases(db, shared, monkeypatch):
    monkeypatch.delenv("PGOPTIONS")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    subprocess.run([shared.parent / "accept/files"], check=True)


def test_topography(db, xpred, shared):
    xpred("import", file := shared / "topo/topo.csv", "--table", "t")
    assert db.one("SELECT count(geom) FROM t") == len(rows_of(file)) - 1


def test_babbitt(db, xpred, shared):
    collar, survey, assay = (shared / f"holes/babbitt/{name}_BABBITT.csv" for name in ("collar", "survey", "assay"))
    xpred("import-holes", "--collar", collar, "--survey", survey, "--intervals", f"a={assay}", "--table", "t")
    assert db.one("SELECT count(geom) FROM a") == len(rows_of(assay)) - 1
    place = "SELECT ST_X(p), ST_Y(p), ST_Z(p) FROM t, ST_GeometryN(ST_LocateAlong(geom, %s), 1) p WHERE hole = %s"
    for hole, depth, *position in rows_of(shared / "holes/babbitt/stations_expected.tsv"):
        assert db(place, float(depth), hole) == [pytest.approx([float(v) for v in position], abs=1e-5)], hole


def test_babbitt_from_its_files_to_a_model(db, xpred, shared):
    """In feet. The domain is a box around the holes."""
    collar, survey, assay = (shared / f"holes/babbitt/{name}_BABBITT.csv" for name in ("collar", "survey", "assay"))
    xpred("import-holes", "--collar", collar, "--survey", survey, "--intervals", f"assays={assay}", "--table", "holes")
    db("""CREATE TABLE ground AS SELECT xpred_extrude(ST_Expand(ST_Extent(geom), 99)::geometry, -1300, 1700) FROM holes;
          CREATE TABLE composites AS SELECT * FROM gpu_composites('holes', 'assays', 'cu', 20, 'ground');
          CREATE VIEW capped AS SELECT hole, least(grade, 2) AS cu, geom FROM composites;
          CREATE TABLE parents AS SELECT row_number() OVER () AS id, geom FROM gpu_blocks('ground', size => '{400,400,50}');
          CREATE TABLE model AS SELECT estimate AS cu, pass, xpred_block(ST_X(geom), ST_Y(geom), ST_Z(geom), 400, 400, 50)
          FROM parents JOIN gpu_estimate('parents', 'capped', 'cu', block => '{400,400,50}',
              search => '[{"ranges": [600, 600, 80], "min": 8, "max_per_hole": 4, "min_holes": 3},
                          {"ranges": [1000, 1000, 120], "min": 4, "max_per_hole": 4, "min_holes": 2}]',
              variogram => '{"nugget": 0.02, "structures": [{"type": "exponential", "sill": 0.06, "ranges": [900, 900, 120]}]}')
              ON a_id = id WHERE pass IS NOT NULL""")
    metal = db.one("SELECT sum(cu * (to_measure - from_measure)) FROM assays")
    assert db.one("SELECT sum(sampled * grade) FROM composites") == pytest.approx(metal, rel=1e-12)
    xpred("export", "model", "model.omf")
    xpred("import", "model.omf", "--table", "back")
    figures = "SELECT count(*), avg(cu), max(pass) FROM {}"
    assert db(figures.format("back")) == [pytest.approx(db(figures.format("model"))[0])]
    assert db("SELECT count(*) > 15000, avg(cu) BETWEEN 0.25 AND 0.35 FROM back") == [(True, True)]


def test_gswa(db, xpred, shared):
    collar, survey, geology = (shared / f"holes/gswa/{name}.csv" for name in ("collars", "survey", "geology"))
    files = ("--collar", collar, "--survey", survey, "--intervals", f"a={geology}")
    xpred("import-holes", *files, "--table", "t", "--srid", 28350)
    assert db.one("SELECT count(*) FROM t WHERE ST_X(ST_StartPoint(geom)) BETWEEN 7e5 AND 8e5") == 100
    assert db.one("SELECT bool_and(geom IS NOT NULL) FROM a")
