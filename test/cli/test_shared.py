"""Other people's files, with figures from other readers."""

import pytest
import trimesh

from xpred.read import READERS

NO_WIREFRAMES = {"bunny_blocks.omf": "BlockModel", "pointset_v2.omf": "PointSet"}


def rows_of(file):
    return [line.split("\t") for line in file.read_text().splitlines()]


def test_every_wireframe(db, xpred, shared):
    expected = {name: [float(figure) for figure in figures] for name, *figures in rows_of(shared / "expected.tsv")}
    for file in sorted(file for file in shared.glob("*/*") if file.suffix in READERS):
        if file.name in NO_WIREFRAMES:
            assert f"only 1 × {NO_WIREFRAMES[file.name]}" in xpred.refuses("import", file, "--table", "t", "--replace")
            continue
        xpred("import", file, "--table", "t", "--replace")
        if figures := expected.pop(str(file.relative_to(shared)), None):
            [(triangles, *least)] = db("""
                SELECT sum(ST_NPoints(f.geom) - 3), min(ST_XMin(f.geom)), min(ST_YMin(f.geom)), min(ST_ZMin(f.geom))
                FROM t, ST_Dump(t.geom) f""")
            area = trimesh.triangles.area(db.faces("(SELECT id, xpred_triangulate(geom) AS geom FROM t)")).sum()
            assert (triangles, area) == (figures[0], pytest.approx(figures[1], rel=1e-5)), file
            assert least == pytest.approx(figures[2:], rel=2e-9, abs=1e-3), file
    assert not expected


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


def test_gswa(db, xpred, shared):
    collar, survey, geology = (shared / f"holes/gswa/{name}.csv" for name in ("collars", "survey", "geology"))
    files = ("--collar", collar, "--survey", survey, "--intervals", f"a={geology}")
    xpred("import-holes", *files, "--table", "t", "--srid", 28350)
    assert db.one("SELECT count(*) FROM t WHERE ST_X(ST_StartPoint(geom)) BETWEEN 7e5 AND 8e5") == 100
    assert db.one("SELECT bool_and(geom IS NOT NULL) FROM a")
