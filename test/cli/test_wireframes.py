"""Each format gives the same solid, bit for bit, and the report says what state it is in."""

from functools import partial

import pytest
import samples
from samples import AREA, FORMS, LOCAL, QUADS, TRIANGLES, VERTICES, VOLUME, dxf, loose_faces, obj, polyface, put

from xpred.load import wireframes
from xpred.read import dxf_bulk


@pytest.mark.parametrize("form", FORMS)
def test_each_form_keeps_its_faces_and_bits(db, xpred, form):
    write, faces = FORMS[form]
    file = write()
    said = xpred("import", file, "--table", "t", "--srid", 28350)
    assert db.faces() == [[VERTICES[i] for i in face] for face in faces]
    assert db("SELECT id, name, file, ST_SRID(geom) FROM t") == [(1, file.stem, file.name, 28350)]
    assert db("SELECT volume, area FROM t, xpred_mass(geom)") == [pytest.approx((VOLUME, AREA))]
    assert "closed, 20 triangles, volume 3\n" in said


def test_float32_is_spoken_of_only_where_it_matters(db, xpred):
    assert "float32" not in xpred("import", samples.binary_stl(), "--table", "t")
    assert db.faces() == [[LOCAL[i] for i in face] for face in TRIANGLES]
    assert "rounded to steps of up to 0.5" in xpred("import", samples.binary_stl(VERTICES), "--table", "u")


def test_meshes_stay_apart_and_loose_faces_go_by_layer(db, xpred):
    meshes = [partial(polyface, layer="ore")] * 2
    halves = [
        partial(loose_faces, faces=faces, layer=name) for faces in (QUADS[:5], QUADS[5:]) for name in ("Süd", "b")
    ]
    file = dxf(*meshes, *halves, lambda space: space.add_text("no face"))
    assert "skipped 1 × TEXT" in xpred("import", file, "--table", "t")
    assert sorted(db("SELECT name, round((xpred_mass(geom)).volume) FROM t")) == [
        (n, 3) for n in ("Süd", "b", "ore", "ore")
    ]


def test_a_dxf_reads_the_same_in_windows_of_any_size(db, xpred, monkeypatch):
    file = dxf(loose_faces, polyface, samples.mesh_entity)
    xpred("import", file, "--table", "t")
    for size in (7, 300, 4097):
        monkeypatch.setattr(dxf_bulk, "WINDOW", size)
        xpred("import", file, "--table", "u", "--replace")
        assert db.faces("u") == db.faces()


def test_a_block_is_turned_scaled_and_repeated(db, xpred):
    def draw(space):
        loose_faces(space.doc.blocks.new("b"), LOCAL)
        space.add_blockref("b", (10, 0, 0), {"rotation": 90, "zscale": 2, "layer": "stopes"}).grid((1, 2), (0, 5))

    xpred("import", dxf(draw), "--table", "t")
    rows = db("SELECT name, (xpred_mass(geom)).volume, ST_XMin(geom), ST_YMin(geom) FROM t ORDER BY id")
    assert rows == [pytest.approx(("stopes", 6, 8, y)) for y in (0, 5)]


@pytest.mark.parametrize(
    "write",
    [
        lambda: dxf(lambda space: space.add_polyline3d([(1, 2, 3), (4, 5, 3), (7, 9, 3)])),
        lambda: dxf(lambda space: space.add_lwpolyline([(1, 2), (4, 5), (7, 9)], dxfattribs={"elevation": 3})),
        lambda: put("a.obj", "v 1 2 3\nv 4 5 3\nv 7 9 3\nl -3 -2 -1\n"),
        lambda: put("a.str", "a,,\n0,0,0,0\n5, 2, 1, 3\n5, 5, 4, 3\n5, 9, 7, 3\n0, 0, 0, 0,\n0, 0, 0, 0, END\n"),
        lambda: put("a.pl", "GOCAD PLine 1\nVRTX 1 1 2 3\nVRTX 2 4 5 3\nVRTX 3 7 9 3\nSEG 1 2\nSEG 2 3\nEND\n"),
    ],
)
def test_polylines_go_to_a_table_of_strings(db, xpred, write):
    xpred("import", write(), "--table", "t")
    assert db("SELECT ST_AsText(geom) FROM t_strings") == [("LINESTRING Z (1 2 3,4 5 3,7 9 3)",)]
    assert db("TABLE t") == []


def test_damage_is_named_and_repaired(db, xpred):
    flipped = obj([QUADS[0][::-1], *QUADS[1:], QUADS[3]])
    said = xpred("import", flipped, "--table", "t")
    assert "damaged" in said and "duplicate face" in said and "--repair would" in said
    assert "repaired: closed" in xpred("import", flipped, "--table", "t", "--replace", "--repair")
    assert db("SELECT c.* FROM t, xpred_check(geom) c") == []
    assert db.one("SELECT (xpred_mass(geom)).volume FROM t") == pytest.approx(VOLUME)


def test_a_repair_leaves_a_sheet_as_it_is(db, xpred):
    assert "open, 4 triangles, no volume" in xpred("import", obj(QUADS[:2]), "--table", "t", "--repair")
    assert len(db.faces()) == 2


def test_a_mesh_too_large_for_a_row_is_one_object_by_its_name(db, xpred, monkeypatch):
    monkeypatch.setattr(wireframes, "MOST_CORNERS", 25)
    assert "too many for one row" in xpred("import", obj(TRIANGLES), "--table", "t")
    assert db.one("SELECT count(*) FROM t") == 3
    assert db.faces() == [[VERTICES[i] for i in face] for face in TRIANGLES]


def test_append_and_replace(db, xpred):
    file = put("a.obj", obj().read_text() + "l 1 2\n")
    xpred("import", file, "--table", "t", "--srid", 28350)
    db("CREATE VIEW v AS SELECT id FROM t")
    assert "--append or --replace" in xpred.refuses("import", file, "--table", "t")
    assert "has SRID 28350" in xpred.refuses("import", file, "--table", "t", "--append", "--srid", 28351)
    xpred("import", file, file, "--table", "t", "--append")
    assert db("TABLE v") == db("SELECT id FROM t_strings") == [(1,), (2,), (3,)]
    xpred("import", obj(), "--table", "t", "--replace", "--srid", 28350)
    assert (db("TABLE v"), db("TABLE t_strings")) == ([(1,)], [])


def test_names_stay_text(db, xpred):
    name = "'); DROP TABLE t; -- %s \x1b[2J"
    said = xpred("import", put("a%s'.obj", f"o {name}\n{obj().read_text()}"), "--table", '"My %s table"')
    assert db('SELECT name, file FROM "My %s table"') == [(name, "a%s'.obj")]
    assert "\x1b" not in said


def test_a_named_encoding_is_used(db, xpred):
    face = "0\nSECTION\n2\nENTITIES\n0\n3DFACE\n8\nРуда\n10\n0\n20\n0\n11\n1\n21\n0\n12\n0\n22\n1\n0\nENDSEC\n0\nEOF\n"
    files = put("b.dxf", face.encode("cp1251")), put("b.obj", f"o Руда\n{obj().read_text()}".encode("cp1251"))
    xpred("import", *files, "--table", "t", "--encoding", "cp1251")
    assert db("SELECT name FROM t") == [("Руда",)] * 2
    for file in files:
        assert "not text in utf-8" in xpred.refuses("import", file, "--table", "u", "--encoding", "utf-8")
    header = "0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n9\n$DWGCODEPAGE\n3\nANSI_1251\n0\nENDSEC\n"
    for encoding in ("cp1251", "utf-8"):
        xpred("import", put("b.dxf", (header + face).encode(encoding)), "--table", "t", "--replace")
        assert db("SELECT name FROM t") == [("Руда",)]


def test_leapfrogs_other_arrays_are_counted(db, xpred):
    data = samples.leapfrog().read_bytes().replace(b"12;", b"12;\nGrade Double 1 12;") + bytes(96)
    assert "skipped 1 × array Grade" in xpred("import", put("a.msh", data), "--table", "t")


@pytest.mark.parametrize("kind", ["add_lwpolyline", "add_polyline2d"])
@pytest.mark.parametrize("bulge", [1, -1])
def test_a_bulge_stays_on_its_arc(db, xpred, kind, bulge):
    level = {"elevation": 7 if kind == "add_lwpolyline" else (0, 0, 7)}
    xpred(
        "import",
        dxf(lambda s: getattr(s, kind)([(500, 0, bulge), (-500, 0, 0)], format="xyb", dxfattribs=level)),
        "--table",
        "t",
    )
    off = "SELECT max(abs(sqrt(ST_X(p.geom) ^ 2 + ST_Y(p.geom) ^ 2) - 500)) FROM t_strings s, ST_DumpPoints(s.geom) p"
    [(sagitta, side, z)] = db(
        "SELECT 500 - ST_Distance(geom, 'POINT (0 0)'), ST_YMin(geom) + ST_YMax(geom), ST_ZMin(geom) FROM t_strings"
    )
    assert db.one(off) < 1e-9 and sagitta <= 0.01 and (side, z) == pytest.approx((500 * bulge, 7))


def test_points_take_the_table_or_go_beside_it(db, xpred):
    def pickups(space):
        space.add_point((1, 2, 3), {"layer": "pickup"})

    xpred("import", dxf(pickups), "--table", "p")
    xpred("import", dxf(pickups, loose_faces), "--table", "t")
    xpred("import", dxf(pickups), "--table", "t", "--append")
    query = "SELECT name, ST_AsText(geom) FROM {}"
    assert db(query.format("p")) * 2 == db(query.format("t_points")) == [("pickup", "POINT Z (1 2 3)")] * 2


def test_a_gocad_line_needs_no_segments(db, xpred):
    text = "GOCAD PLine 1\nILINE\nVRTX 1 0 0 0\nVRTX 2 3 0 0\nILINE\nVRTX 3 0 1 0\nVRTX 4 0 5 0\nVRTX 5 0 6 0\nSEG 3 4\nEND\n"
    xpred("import", put("a.pl", text), "--table", "t")
    assert db.one("SELECT ST_3DLength(geom) FROM t_strings") == 7


def test_a_padded_stl(db, xpred):
    xpred("import", put("a.stl", samples.binary_stl().read_bytes().ljust(2048, b"\0")), "--table", "t")
    assert len(db.faces()) == len(TRIANGLES)


def test_a_renamed_surpac_pair_keeps_its_own_points(db, xpred):
    file = samples.text_surpac()
    put("a.str", (other := file.with_name("points.str")).read_text())
    other.write_text(other.read_text().replace("0.7,", "9.7,"))
    assert "taken from a.str" in xpred("import", file, "--table", "t")
    assert db.one("SELECT (xpred_mass(geom)).volume FROM t") == pytest.approx(VOLUME)


def test_surpac_descriptions(db, xpred):
    records = "5, 2, 1, 3, crest,1.5\n5, 5, 4, 3, crest,2.5\n0, 0, 0, 0,\n7, 9, 8, 3, peg\n"
    xpred("import", put("a.str", f"a,,\n0,0,0,0\n{records}0, 0, 0, 0, END\n"), "--table", "t")
    assert db("SELECT name, d1 FROM t_strings") == [("5", "crest")]
    assert db("SELECT name, d1, d2, ST_X(geom) FROM t_points") == [
        ("5", "crest", 1.5, 1),
        ("5", "crest", 2.5, 4),
        ("7", "peg", None, 8),
    ]
