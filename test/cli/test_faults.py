"""What goes wrong changes nothing, and is told in one line."""

import signal
import struct
import subprocess
import sys
import time
from zipfile import ZIP_DEFLATED, ZipFile

import pytest
import samples
from samples import FORMS, dxf, obj, put

from xpred import limits
from xpred.options import Options
from xpred.read import read_scene
from xpred.report import Refusal

REPLACE = ("--table", "t", "--replace")


@pytest.fixture
def kept(db, xpred):
    """A table that must be the same afterwards."""
    xpred("import", obj(), "--table", "t")
    before = db("TABLE t")
    yield
    assert (db("TABLE t"), db.tables()) == (before, {"t"})


@pytest.mark.parametrize("form", [form for form in FORMS if form not in ("OBJ", "Datamine")])  # which have no end mark
def test_a_file_that_is_cut_short(xpred, kept, form):
    file = FORMS[form][0]()
    whole, good = file.read_bytes(), put("good.obj", obj().read_text())
    for share in (0, 0.3, 0.6, 0.95):
        put(file, whole[: int(share * len(whole))])
        assert file.name in xpred.refuses("import", good, file, *REPLACE)


def self_holding(space):
    space.doc.blocks.new("b").add_blockref("b", (0, 0))
    space.add_blockref("b", (0, 0))


def vast_array(space):
    samples.loose_faces(space.doc.blocks.new("b"))
    space.add_blockref("b", (0, 0)).grid((30000, 30000), (1, 1))


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda: obj([(0, 1, 2), (0, 1, 12)]), "a.obj: line 14: a face names a vertex that is not among the 12"),
        (lambda: put("a.obj", "v 0 0 0\nv 1 nan 0\n"), "a.obj: line 2: a coordinate is not a finite number"),
        (lambda: put("a.obj", "v 0 0 0\nv 1 0\n"), "a.obj: line 2: a number is missing"),
        (lambda: put("a.obj", "v 0 0 0\n"), "no faces, polylines or points"),
        (lambda: put("a.off", "OFF\n99999999999 1 0\n"), "line 2: it claims 99,999,999,999 vertices"),
        (lambda: put("a.stl", bytes(80) + struct.pack("<I", 2**32 - 1)), "the limit is 50,000,000"),
        (lambda: put("a.ply", "ply\nformat ascii 1.0\nelement vertex 4000000000\nend_header\n"), "the limit"),
        (lambda: put("a.msh", "$MeshFormat\n"), "Gmsh"),
        (lambda: put("a.dwg", "AC1032"), "DWG is not read"),
        (lambda: put("a.dxf", b"AC1032" + bytes(99)), "it is a DWG"),
        (lambda: put("a.stl", samples.binary_stl().read_bytes() + b"x" * 50), "claims 20 triangles and holds 21"),
        (lambda: put("a.asc", "1 2 3\n4 5 6\n"), "is not an ESRI grid"),
        (lambda: put("a.tif", '<VRTDataset rasterXSize="2" rasterYSize="2"/>'), "is not a GeoTIFF"),
        (lambda: "absent.obj", "absent.obj: No such file"),
        (lambda: dxf(self_holding), "block b: it holds itself"),
        (lambda: dxf(vast_array), "it claims 900,000,000 objects"),
        (
            lambda: put("a.dxf", "0\nSECTION\n2\nENTITIES\n0\n3DFACE\n10\n1,5\n0\nEOF\n"),
            "line 8: '1,5' is not a number",
        ),
        (lambda: (samples.text_surpac(), put("points.str", "a\n0\n0,0,0,0,END\n"))[0], "not a pair"),
        (lambda: (samples.datamine(), put("apt.csv", "PID,XP,YP,ZP\n1,0,0,0\n"))[0], "atr.csv: line 2: PID 55 is not"),
    ],
)
def test_the_place_and_the_cause(xpred, kept, write, cause):
    assert cause in xpred.refuses("import", write(), *REPLACE)


@pytest.mark.parametrize("name", ["a.omf", "a.xlsx"])
def test_an_archive_that_expands_too_far(xpred, kept, monkeypatch, name):
    monkeypatch.setattr(limits, "MOST_EXPANDED_BYTES", 1000)
    with ZipFile(name, "w", ZIP_DEFLATED) as archive:
        archive.writestr("index.json.gz", bytes(2000))
    assert "it claims 2,000 bytes" in xpred.refuses("import", name, *REPLACE)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_after_the_table_was_emptied(db, kept, number):
    db("CREATE FUNCTION nap() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(60); RETURN new; END'")
    db("CREATE TRIGGER nap AFTER INSERT ON t FOR EACH ROW EXECUTE FUNCTION nap()")
    command = subprocess.Popen([sys.executable, "-m", "xpred", "import", "a.obj", *REPLACE], stderr=subprocess.PIPE)
    while command.poll() is None and not db("SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'"):
        time.sleep(0.02)
    command.send_signal(number)
    assert command.communicate(timeout=30)[1] == b"xpred: interrupted; nothing was changed\n"
    assert command.returncode == 1
    db("SET lock_timeout = '10s'")


@pytest.mark.parametrize(
    "call",
    [
        "",
        "import a.obj",
        "import a.obj --table t --append --replace",
        "import a.obj --table t --tolerance 1",
        "export t a.x",
        "export t a.obj --plain-text",
    ],
)
def test_a_wrong_call(xpred, call):
    assert xpred.run(*call.split())[0] == 2


def test_a_database_without_the_extension(db, xpred):
    db("CREATE DATABASE bare")
    db("CREATE ROLE geologist LOGIN")
    try:
        load = ("import", obj(), "--table", "t", "-d")
        assert "ask a superuser to run CREATE EXTENSION" in xpred.refuses(*load, "dbname=bare user=geologist")
        assert "creating the xpred extension" in xpred(*load, "bare")
        assert 'database "absent" does not exist' in xpred.refuses(*load, "absent")
    finally:
        db("DROP DATABASE bare (FORCE)")
        db("DROP ROLE geologist")


def mutated(data, rng):
    at, size = rng.randrange(len(data)), rng.choice([1, 1, 2, 4, 8, 30])
    word = rng.choice([b"-1", b"0", b"\n", b" ", b",", b"nan", b"1e999", b"9" * 25, b"\xff" * size, bytes(size)])
    other = rng.choice([b"", word, rng.randbytes(size), data[rng.randrange(len(data)) :][:size]])
    return data[:at] + other + data[at + rng.choice([0, size, len(other)]) :]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", [form for form in FORMS if form != "Datamine"] + ["binary STL"])
def test_fuzz(tmp_path, monkeypatch, rng, form):
    """A reader refuses, or gives faces that can be loaded."""
    monkeypatch.chdir(tmp_path)
    file = FORMS.get(form, [samples.binary_stl])[0]()
    originals, refused = {each: each.read_bytes() for each in tmp_path.iterdir()}, 0
    for _ in range(30 if file.suffix == ".dxf" else 300):
        victim = rng.choice(sorted(originals))
        victim.write_bytes(mutated(mutated(originals[victim], rng), rng))
        try:
            for mesh in read_scene(file, Options()).meshes:
                assert mesh.sizes.sum() == len(mesh.corners) and abs(mesh.vertices[mesh.corners]).max() < float("inf")
        except Refusal as refusal:
            refused += 1
            assert refusal.file
        victim.write_bytes(originals[victim])
    assert refused
