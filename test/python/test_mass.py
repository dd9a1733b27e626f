"""Unions of boxes against voxel counts, and areas against rationals and GEOS."""

import math
from fractions import Fraction
from itertools import product

import pytest
from oracle import polygon_text, ring_location, shared_area, text_of


def voxel_mass(boxes):
    cells = {cell for lo, hi in boxes for cell in product(*map(range, lo, hi))}

    def filled(cell, *axes):
        return tuple(v - (k in axes) for k, v in enumerate(cell)) in cells

    near = {
        tuple(v + d for v, d in zip(cell, step, strict=True)) for cell in cells for step in product((0, 1), repeat=3)
    }
    area = sum(filled(c) != filled(c, k) for c in near for k in range(3))
    length = sum(
        abs(filled(c) - filled(c, j) - filled(c, k) + filled(c, j, k))
        for c in near
        for j, k in ((0, 1), (1, 2), (0, 2))
    )
    return len(cells), area, length


@pytest.mark.parametrize(
    ("count", "span", "edge"), [(3, 3, 2), (40, 6, 4), (300, 20, 4), (500, 12, 9), (20000, 36, 1), (20000, 3, 2)]
)
def test_unions_agree_with_voxels(db, rng, count, span, edge):
    for _ in range(1 + 100 // count):
        lows = [[rng.randrange(span) for _ in range(3)] for _ in range(count)]
        boxes = [(lo, [v + rng.randint(1, edge) for v in lo]) for lo in lows]
        db.load("a", ["LINESTRING" + text_of(box) for box in boxes])
        for move in ("0, 0, 0", "500000, 7000000, -999"):
            assert db(f"SELECT (xpred_union_mass(ST_Translate(geom, {move})::box3d)).* FROM a") == [voxel_mass(boxes)]
        volume, area, _ = voxel_mass([(lo[:2] + [0], hi[:2] + [1]) for lo, hi in boxes])
        assert db("SELECT (xpred_union_mass(geom::box2d)).* FROM a") == [(0, volume, area - 2 * volume)]


def prism(ring):
    """The solid from z = 0 to z = 1 over a triangle."""
    low, high = ([(*p, z) for p in ring] for z in (0, 1))
    walls = [[low[i - 1], low[i], high[i], high[i - 1]] for i in range(3)]
    return "POLYHEDRALSURFACE(" + ",".join(polygon_text([face]) for face in [low, high, *walls]) + ")"


def tangles(rng, count):
    """Objects of one or two polygons, whose rings cross, touch and repeat themselves."""

    def ring():
        return [(rng.randrange(5), rng.randrange(5)) for _ in range(rng.randrange(3, 6))]

    return [
        [[ring() for _ in range(rng.choice([1, 1, 2]))] for _ in range(rng.choice([1, 1, 2]))] for _ in range(count)
    ]


def load(db, table, objects):
    db.load(table, ["MULTIPOLYGON(" + ",".join(map(polygon_text, polygons)) + ")" for polygons in objects])


def test_invalid_polygons_follow_the_even_odd_rule(db, rng):
    a, b = tangles(rng, 12), tangles(rng, 12)
    load(db, "a", a)
    load(db, "b", b)
    want = {
        (i, j): float(area) for (i, p), (j, q) in product(enumerate(a), enumerate(b)) if (area := shared_area(p, q))
    }
    for query in (
        "SELECT a_id, b_id, size FROM gpu_overlay('a', 'b')",
        "SELECT b_id, a_id, size FROM gpu_overlay('b', 'a')",
        "SELECT a.id, b.id, size FROM a, b, xpred_overlay(ST_Translate(a.geom, 5e5, 7e6), ST_Translate(b.geom, 5e5, 7e6))",
    ):
        assert {(i, j): size for i, j, size in db(query)} == pytest.approx(want, abs=1e-14)


def test_points_in_invalid_polygons(db, rng):
    objects, points = tangles(rng, 40), list(product([n / 2 for n in range(9)], repeat=2))
    load(db, "b", objects)
    db.load("a", ["POINT" + text_of([p]) for p in points])
    want = []
    for (j, polygons), (i, p) in product(enumerate(objects), enumerate(points)):
        found = {ring_location(rings, p) for rings in polygons} - {"outside"}
        want += [(j, i, max(found))] if found else []
    assert sorted(db("SELECT b_id, a_id, location FROM gpu_locate('a', 'b')")) == want


def test_valid_polygons_agree_with_geos(db, rng):
    db("SELECT setseed(%s)", rng.random())
    db("""CREATE TEMP TABLE a AS SELECT id, ST_Buffer(ST_MakeLine(ST_MakePoint(100 * random(), 100 * random())), 3) AS geom
          FROM generate_series(1, 30) id, generate_series(1, 5) GROUP BY id;
          CREATE TEMP TABLE tile AS SELECT row_number() OVER () AS id, geom FROM ST_HexagonGrid(9, ST_MakeEnvelope(-9, -9, 110, 110));
          CREATE TEMP TABLE road AS SELECT id, ST_Boundary(ST_Translate(geom, 0.5, 0.25)) AS geom FROM a;
          CREATE TEMP TABLE site AS SELECT id, ST_MakePoint(100 * random(), 100 * random()) AS geom FROM generate_series(1, 9000) id""")
    for ours, theirs in (
        ("SELECT a_id, b_id, size FROM gpu_overlay('a', 'tile')",
         "SELECT a.id, t.id, ST_Area(ST_Intersection(a.geom, t.geom)) FROM a JOIN tile t ON ST_Intersects(a.geom, t.geom)"),
        ("SELECT a_id, b_id, sum(length) FROM gpu_intervals('road', 'tile') GROUP BY 1, 2",
         "SELECT r.id, t.id, ST_Length(ST_Intersection(r.geom, t.geom)) FROM road r JOIN tile t ON ST_Intersects(r.geom, t.geom)"),
        ("SELECT a_id, b_id, 1 FROM gpu_locate('site', 'a')", "SELECT s.id, a.id, 1 FROM site s JOIN a ON ST_Intersects(s.geom, a.geom)"),
        ("SELECT a_id, 0, sum(a_fraction) FROM gpu_overlay('a', 'tile') GROUP BY 1", "SELECT id, 0, 1 FROM a"),
    ):  # fmt: skip
        assert {row[:2]: row[2] for row in db(ours)} == pytest.approx({row[:2]: row[2] for row in db(theirs)}, abs=1e-9)


@pytest.mark.parametrize("gap", [2.0**-20, 2.0**-45])
def test_slivers_and_specks_keep_their_precision(db, rng, gap):
    """The error is held to the smaller object's size, however long the edges that bound it."""

    def exactly(polygon):
        return [[[tuple(map(Fraction, p)) for p in polygon]]]

    for _ in range(10):
        x, y = 1 + rng.random(), 1 + rng.random()
        sliver = [(0.1, 0.2), (x, y), (x, y + gap)]
        speck = [(-gap / 3, -gap), (gap, -gap / 7), (gap / 5, gap)]
        for small, large in ((sliver, [(0.7, -3), (5, 0.3), (0.9, 4)]), (speck, [(-x, -y), (x, y), (-1, 5)])):
            want, whole = (shared_area(exactly(small), exactly(other)) for other in (large, small))
            flat = ["POLYGON" + polygon_text([ring]) for ring in (small, large)]
            for a, b in (flat, flat[::-1], (prism(small), prism(large)), (prism(large), prism(small))):
                [(size, share)] = db("SELECT size, greatest(a_fraction, b_fraction) FROM xpred_overlay(%s, %s)", a, b)
                assert abs(size - want) < whole / 10**9
                assert share == pytest.approx(float(want / whole), abs=2e-9)


def test_wireframes_in_plan_are_the_union_of_their_faces(db, rng):
    """Sheets that fold over themselves, with some faces that are concave or stand on edge."""

    def sheet():
        at = {(x, y): (2 * x, 2 * y) for x, y in product(range(4), repeat=2)}
        at |= {p: (rng.randrange(7), rng.randrange(7)) for p in rng.sample(list(at), 3)}
        quads = [[at[x, y], at[x + 1, y], at[x + 1, y + 1], at[x, y + 1]] for x, y in product(range(3), repeat=2)]
        faces = [f for q in quads for f in ([q[:3], q[2:] + q[:1]] if rng.random() < 0.9 else [q, q])]
        return [[face[:: rng.choice([1, -1])]] for face in faces if rng.random() < 0.98]

    a, b = [sheet() for _ in range(5)], [sheet(), *tangles(rng, 2)]
    load(db, "a", a)
    load(db, "b", b)
    want = {(i, j): float(s) for (i, p), (j, q) in product(enumerate(a), enumerate(b)) if (s := shared_area(p, q))}
    assert {(i, j): s for i, j, s in db("SELECT a_id, b_id, size FROM gpu_overlay('a', 'b')")} == pytest.approx(want)


def test_a_tall_wireframe_in_plan_needs_little_memory(db):
    db("""CREATE TEMP TABLE a AS SELECT 1 AS id, ST_MakePolygon(ST_MakeLine(ARRAY[p, q, ST_MakePoint(z / 1000.0, 0, z), p])) AS geom
          FROM generate_series(1, 10) z, generate_series(0, 399) i,
               ST_MakePoint(9 * cosd(i * 0.9 + z), 9 * sind(i * 0.9 + z), z) p,
               ST_MakePoint(9 * cosd((i + 1) % 400 * 0.9 + z), 9 * sind((i + 1) % 400 * 0.9 + z), z) q;
          SET xpred.memory_limit = '32MB'""")
    size = db.one("SELECT size FROM gpu_overlay('a', b_query => 'SELECT ST_MakeEnvelope(0, 0, 10, 10)', dims => 2)")
    assert size == pytest.approx(81 * math.pi / 4, rel=1e-4)


@pytest.mark.parametrize(
    "shape", ["ST_Collect(isle)", "ST_Difference(ST_MakeEnvelope(0, 0, 21, 21), ST_Collect(isle))"]
)
def test_a_polygon_of_many_rings_agrees_with_geos(db, rng, shape):
    db("SELECT setseed(%s)", rng.random())
    db(f"""CREATE TEMP TABLE a AS SELECT {shape} AS geom FROM generate_series(1, 20) x, generate_series(1, 20) y,
               LATERAL (SELECT ST_Buffer(ST_Point(x + random() / 4, y + random() / 4), 0.3, 1 + x % 6) AS isle) i;
           CREATE TEMP TABLE b AS SELECT id, ST_Expand(ST_Point(21 * random(), 21 * random()), 2 * random() ^ 3) AS geom
           FROM generate_series(1, 300) id""")
    want = db("SELECT id, ST_Area(ST_Intersection(a.geom, b.geom)) FROM a, b WHERE ST_Intersects(a.geom, b.geom)")
    assert dict(db("SELECT b_id, size FROM gpu_overlay('a', 'b')")) == pytest.approx(dict(want), abs=1e-9)
    want = db("SELECT id FROM a, b WHERE ST_Intersects(a.geom, ST_Centroid(b.geom)) ORDER BY 1")
    assert (
        db("SELECT a_id FROM gpu_locate(a_query => 'SELECT id, ST_Centroid(geom) FROM b', b => 'a') ORDER BY 1") == want
    )


@pytest.mark.parametrize("specks", [400, 6000])
def test_nested_bands_find_what_lies_in_each(db, rng, specks):
    """Band k is where k <= |x| + |y| <= k + 1. Whichever side is smaller is indexed."""

    def diamond(r):
        return [(r, 0), (0, r), (-r, 0), (0, -r)]

    points = [
        (rng.randrange(-399, 399) + 0.25, rng.randrange(-399, 399) + rng.choice([0.25, -0.25])) for _ in range(specks)
    ]
    load(db, "b", [[[diamond(k + 1), diamond(k)]] for k in range(800)])
    db.load("a", ["POLYGON" + polygon_text([[(x, y), (x + 0.125, y), (x, y + 0.0625)]]) for x, y in points])
    levels = [[abs(x) + abs(y), abs(x + 0.125) + abs(y), abs(x) + abs(y + 0.0625)] for x, y in points]
    want = [(i, k) for i, at in enumerate(levels) for k in range(math.floor(min(at)), math.ceil(max(at)))]
    assert sorted(db("SELECT a_id, b_id FROM gpu_overlay('a', 'b')")) == want
    want = [(i, k) for i, (r, _, _) in enumerate(levels) for k in range(max(math.ceil(r) - 1, 0), math.floor(r) + 1)]
    first_corners = "SELECT id, ST_StartPoint(ST_ExteriorRing(geom)) FROM a"
    assert sorted(db("SELECT a_id, b_id FROM gpu_locate(a_query => %s, b => 'b')", first_corners)) == want
