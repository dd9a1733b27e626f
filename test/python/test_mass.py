"""Unions of boxes against voxel counts, and areas against rationals and GEOS."""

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
    objects, spots = tangles(rng, 40), list(product([n / 2 for n in range(9)], repeat=2))
    load(db, "b", objects)
    db.load("a", ["POINT" + text_of([p]) for p in spots])
    want = []
    for (j, polygons), (i, p) in product(enumerate(objects), enumerate(spots)):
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
