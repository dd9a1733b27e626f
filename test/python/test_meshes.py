"""A mesh is welded and searched by its own tree. It must answer as its triangles do in a row each, which a grid searches."""

import re
from fractions import Fraction
from itertools import pairwise

import psycopg2
import pytest
from oracle import contact, points_in, text_of

SIDE = 12


def lump(rng, shift=0):
    """A closed surface on a small lattice, so that many contacts are degenerate: two height fields with one rim."""
    inner = range(1, SIDE)
    triangles = []
    for sign in (1, -1):
        z = {(x, y): sign * rng.randint(1, 4) for x in inner for y in inner}
        for x in range(SIDE):
            for y in range(SIDE):
                a, b, c, d = (
                    (i + shift, j, z.get((i, j), 0)) for i, j in ((x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1))
                )
                halves = [(a, b, c), (a, c, d)] if (x < SIDE / 2) == (y < SIDE / 2) else [(a, b, d), (b, c, d)]
                triangles += [half[::sign] for half in halves]
    return triangles


def point(rng):
    return tuple(rng.randint(-2, 2 * SIDE + 2) / 2 for _ in "xy") + (rng.randint(-10, 10) / 2,)


def ring(triangle):
    return "((" + ",".join(" ".join(map(str, p)) for p in (*triangle, triangle[0])) + "))"


def load_both(db, name, lumps, offset):
    """NAME has a row for each mesh, and NAME_faces one for each triangle."""
    db.load(name, ["TIN Z (" + ",".join(map(ring, triangles)) + ")" for triangles in lumps])
    db(f"UPDATE {name} SET geom = ST_Translate(geom, %s, %s, 0)", *offset)
    db(f"CREATE TEMP TABLE {name}_faces AS SELECT id, (ST_Dump(geom)).geom FROM {name}")


@pytest.fixture(params=[(0, 0), (500000.1, 7000000.3)], ids=["lattice", "utm"])
def scene(db, rng, request):
    load_both(db, "ore", [lump(rng, shift) for shift in (0, 3, 7)], request.param)
    load_both(db, "other", [lump(rng, 1)], request.param)
    db.load("holes", ["LINESTRING Z ({} {} {}, {} {} {})".format(*point(rng), *point(rng)) for _ in range(300)])
    db.load("sites", ["POINT Z ({} {} {})".format(*point(rng)) for _ in range(2000)])
    for table in ("holes", "sites"):
        db(f"UPDATE {table} SET geom = ST_Translate(geom, %s, %s, 0)", *request.param)
    return db


@pytest.mark.parametrize(
    "query",
    [
        "SELECT DISTINCT a_id, b_id, kind, measure, geom FROM gpu_intersect('holes', 'ore{0}')",
        "SELECT DISTINCT a_id, b_id, kind, ST_Normalize(geom) FROM gpu_intersect('other{0}', 'ore{0}')",
        "SELECT * FROM gpu_pairs('ore{0}', 'holes', solids => 'none')",
        "SELECT * FROM gpu_intervals('holes', 'ore{0}')",
        "SELECT * FROM gpu_locate('sites', 'ore{0}')",
        "SELECT * FROM gpu_within('holes', 'ore{0}', 0.5)",
    ],
)
def test_answers_as_its_triangles(scene, query):
    wanted = scene.digest(query.format("_faces"))
    assert wanted[0] > 100
    for simd in ("auto", "portable"):  # and so cold, then warm
        scene("SET xpred.simd = %s", simd)
        assert scene.digest(query.format("")) == wanted


def test_meets_what_the_oracle_does(db, rng):
    triangles, holes = lump(rng), [(point(rng), point(rng)) for _ in range(12)]
    load_both(db, "ore", [triangles], (0, 0))
    db.load("holes", [f"LINESTRING Z {text_of(hole)}" for hole in holes])
    exact = [[tuple(map(Fraction, p)) for p in hole] for hole in holes]
    wanted = {(i, j + 1) for i, hole in enumerate(exact) for j, t in enumerate(triangles) if contact(hole, list(t))}
    assert wanted and set(db("SELECT a_id, b_part FROM gpu_intersect('holes', 'ore', solids => 'none')")) == wanted


@pytest.mark.parametrize("count", [40, 4000], ids=["holes indexed", "mesh indexed"])
def test_crossings_are_rounded_as_exact_arithmetic_does(db, rng, count):
    """Holes with two bends, some of which are within a float's rounding of a face or an edge; with M, or some of it."""
    triangles = lump(rng)
    load_both(db, "ore", [triangles], (0, 0))

    def near_mesh():
        weights = [rng.random(), rng.random(), rng.choice([rng.random(), 1e-7, -1e-7, 0])]
        corners = list(zip(weights, rng.choice(triangles), strict=True))
        x, y, z = (sum(w * p[k] for w, p in corners) / sum(weights) for k in range(3))
        return x, y, z + rng.choice([0, 1e-7, -1e-7, 1e-15, 0.01, -0.01])

    def hole():
        points = [point(rng), near_mesh(), near_mesh(), point(rng)]
        return (
            "LINESTRING ZM (" + ",".join("{} {} {} ".format(*p) + rng.choice(["1", "7.1", "NaN"]) for p in points) + ")"
        )

    db.load("holes", [hole() for _ in range(count)])
    for sides in ("'holes', 'ore'", "'ore', 'holes'"):
        query = f"SELECT * FROM gpu_intersect({sides})"
        db("SET xpred.filter = off")
        wanted = db.digest(query)
        assert wanted[0] > 2 * count
        for simd in ("auto", "portable"):
            db("RESET xpred.filter; SET xpred.simd = %s", simd)
            assert db.digest(query) == wanted


def test_zero_has_one_sign_and_a_nan_is_refused(db, rng):
    triangles = [[[x or rng.choice([0.0, -0.0]) for x in p] for p in triangle] for triangle in lump(rng)]
    signed = "TIN Z (" + ",".join(map(ring, triangles)) + ")"
    db.load("ore", [signed])
    db("SET xpred.cache_size = 0")
    assert db("SELECT location FROM gpu_locate(a_query => $$SELECT 'POINT Z (5 5 0)'::geometry$$, b => 'ore')") == [
        ("inside",)
    ]
    assert db.one("SELECT count(*) FROM ore, ST_DumpPoints(xpred_close(geom)) p WHERE ST_Z(p.geom)::text = '-0'") == 0
    db.load("ore", [signed[:-1] + ",((1 1 1, 2 2 NaN, 3 1 1, 1 1 1)))"])
    with pytest.raises(psycopg2.Error, match="finite"):
        db("SELECT xpred_close(geom) FROM ore")


@pytest.mark.parametrize("turned", [0, 1], ids=["as wound", "roof turned over"])
@pytest.mark.parametrize("lost", [0, 2, SIDE * SIDE], ids=["closed", "small gap", "half a roof"])
def test_only_a_mesh_that_is_wide_open_is_a_surface(db, rng, turned, lost):
    """One that is not consistently wound has a large vector area, and three stray vertices make it look open."""
    triangles = lump(rng)
    roof = [t[:: 1 - 2 * turned] for t in triangles[SIDE * 5 + lost : 2 * SIDE * SIDE] + triangles[: SIDE * 5]]
    needles = [((0, 0, 0), (0, 0, 0), (-i, 0, 0)) for i in range(1, 4 * turned)]
    db.load("ore", ["TIN Z (" + ",".join(map(ring, roof + triangles[2 * SIDE * SIDE :] + needles)) + ")"])
    assert db.one("SELECT xpred_intersects3d('POINT Z (5 5 0)', geom) FROM ore") == (lost < 3)


@pytest.mark.parametrize("way", [1, -1])
def test_closing_turns_a_sound_mesh_outward(db, rng, way):
    outward = lump(rng)
    db.load("ore", ["TIN Z (" + ",".join(ring(t[::w]) for t in outward) + ")" for w in (1, way)])
    db("UPDATE ore SET geom = xpred_close(geom) WHERE id = 1")
    faces = [
        {
            frozenset(pairwise(points_in(t)))
            for (t,) in db("SELECT ST_AsText((ST_Dump(geom)).geom) FROM ore WHERE id = %s", i)
        }
        for i in (0, 1)
    ]
    assert faces[0] == faces[1] and len(faces[0]) == len(outward)


@pytest.mark.parametrize("radius", [None, 1])
def test_packets_find_the_first_of_two(scene, radius):
    """Only a search for one neighbour goes by packets."""
    query = "SELECT * FROM gpu_nearest('sites', 'ore', {}, {}, solids => 'none') WHERE rank = 1"
    radius = radius or "NULL"
    wanted = scene.digest(query.format(2, radius))
    assert wanted[0] > 500
    for simd in ("auto", "avx2", "portable"):
        scene("SET xpred.simd = %s", simd)
        assert scene.digest(query.format(1, radius)) == wanted


def test_boxes_share_what_a_boolean_leaves(scene):
    scene("""CREATE TEMP TABLE boxes AS
             SELECT id, xpred_block(ST_X(geom), ST_Y(geom), ST_Z(geom), 1 + id % 3, 0.7, 2.5) AS geom FROM sites WHERE id < 150""")
    rows = scene("""SELECT coalesce(size, 0), (xpred_mass(xpred_intersection(b.geom, o.geom))).volume
                    FROM boxes b JOIN ore o ON o.id = 0 LEFT JOIN gpu_overlay('boxes', 'ore') ON (a_id, b_id) = (b.id, o.id)""")
    assert sum(0 < size < 1.7 for size, _ in rows) > 20
    assert all(size == pytest.approx(volume, abs=1e-7) for size, volume in rows)


SHEET = """SELECT ST_Collect(ST_MakePolygon(ST_MakeLine(ARRAY[p, ST_Translate(p, 1 - t, t, 0), ST_Translate(p, 1, 1, 0), p])))
           FROM generate_series(0, {0}) x, generate_series(0, {0}) y, generate_series(0, 1) t, ST_MakePoint(x, y, 0) p"""


@pytest.fixture
def sheet(db):
    """A compressed TIN of 80,000 triangles and 8 MB, and a hole through each of its last row of squares."""
    db(f"CREATE TEMP TABLE sheet AS SELECT 1 AS id, xpred_triangulate(({SHEET.format(199)})) AS geom")
    db.load("holes", [f"LINESTRING Z (199.5 {y}.25 1, 199.5 {y}.25 -1)" for y in range(200)])
    return "SELECT count(*) FROM gpu_intersect('holes', 'sheet', solids => 'none')"


def test_a_tin_is_never_expanded_whole(db, sheet):
    """Welding it takes about as much as its expanded bytes, so those would double the peak."""
    db("SET xpred.cache_size = 0; SET xpred.threads = 1")
    assert db.one(sheet) == 200
    assert db.one("SELECT peak_bytes FROM xpred_stats()") < 1.5 * db.one("SELECT ST_MemSize(geom) FROM sheet")


def test_a_refusal_says_what_will_do(db, sheet):
    db("SET xpred.cache_size = 0; SET xpred.memory_limit = '2MB'")
    with pytest.raises(psycopg2.errors.ConfigurationLimitExceeded) as error:
        db(sheet)
    assert int(re.search(r"At least (\d+)MB", error.value.diag.message_detail)[1]) > 2
    db("SET xpred.memory_limit = %s", re.search(r"to about (\d+MB)", error.value.diag.message_hint)[1])
    assert db.one(sheet) == 200


def test_the_cache_takes_35_bytes_a_triangle(db, rng):
    db("""CREATE TEMP TABLE ore AS
          SELECT 1 AS id, xpred_extrude(ST_Force3D(ST_Buffer(ST_Point(0, 0), 9, 2500), 1), -1) AS geom""")
    db.load("holes", ["LINESTRING Z (0 0 0, {} {} {})".format(*point(rng)) for _ in range(50)])
    db("SELECT xpred_cache_reset()")
    for _ in range(2):
        db("SELECT count(*) FROM gpu_intersect('holes', 'ore')")
    assert 24 < db.one("SELECT bytes / ST_NumGeometries(geom)::float8 FROM xpred_cache(), ore") <= 35
