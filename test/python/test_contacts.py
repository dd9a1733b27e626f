"""Every pair of kinds of part, and faces of many corners, on lattices where nearly all is degenerate."""

import math
from fractions import Fraction
from itertools import product

import psycopg2
import pytest
from oracle import contact, points_in, polygon_text, ring_location, shared_area, text_of

TEXT = "ST_AsText(geom, 400)"


def part_text(points, dims):
    points = [p[:dims] for p in points]
    kind = ["POINT", "LINESTRING", "TRIANGLE"][len(points) - 1]
    return kind + (polygon_text([points]) if kind == "TRIANGLE" else text_of(points))


@pytest.mark.parametrize(
    ("dims", "transform"),
    [(2, float), (3, float), (3, lambda n: 7e6 + n / 10), (3, lambda n: n * 5e-324), (2, lambda n: n * 3e307)],
    ids=["2d", "3d", "utm", "subnormal", "huge"],
)
def test_contacts_agree_with_rationals(db, rng, dims, transform):
    def point():
        return (
            transform(rng.randrange(4)),
            transform(rng.randrange(4)),
            transform(rng.choice([0, 1, 1, 1, 2])) * (dims - 2),
        )

    a, b = ([[point() for _ in range(1 + i % dims)] for i in range(42)] for _ in range(2))
    db.load("a", [part_text(p, dims) for p in a])
    db.load("b", [part_text(p, dims) for p in b])
    rows = db(f"SELECT a_id, b_id, kind, {TEXT}, measure FROM gpu_intersect('a', 'b')")
    found = {(i, j): rest for i, j, *rest in rows}
    assert len(found) == len(rows) > 100
    assert {kind for kind, _, _ in found.values()} == {"touch", "cross", "overlap"}

    for i, j in product(range(len(a)), range(len(b))):
        want = contact(a[i], b[j])
        assert (want is None) == ((i, j) not in found), (a[i], b[j])
        if want:
            kind, text, measure = found[i, j]
            points = points_in(text)
            assert (kind, set(points)) == (want[0], {tuple(map(float, p[:dims])) for p in want[1]}), (a[i], b[j])
            assert points[0] == min(points)
            assert (measure is None) == (len(a[i]) != 2)
            if measure is not None and transform is float:
                assert measure == pytest.approx(min(math.dist(a[i][0], p) for p in want[1]), abs=1e-12)

    same = sorted(row[:4] for row in rows)
    assert sorted(db(f"SELECT b_id, a_id, kind, {TEXT} FROM gpu_intersect('b', 'a')")) == same
    assert (
        sorted(db("SELECT a.id, b.id, kind, ST_AsText(c.geom, 400) FROM a, b, xpred_contacts(a.geom, b.geom) c"))
        == same
    )
    assert sorted(db("SELECT a_id, b_id FROM gpu_pairs('a', 'b')")) == sorted(found)


def test_triangles_in_one_plane_share_a_valid_polygon_of_the_right_area(db, rng):
    a, b = ([[(rng.randrange(9), rng.randrange(9)) for _ in range(3)] for _ in range(20)] for _ in range(2))
    for table, triangles in (("a", a), ("b", b)):
        db.load(table, [part_text([(*p, p[0] + p[1]) for p in t], 3) for t in triangles])
    rows = db(
        "SELECT a_id, b_id, ST_IsValid(geom), ST_Area(geom) FROM gpu_intersect('a', 'b') WHERE ST_Dimension(geom) = 2"
    )
    want = {
        (i, j): float(s) for (i, p), (j, q) in product(enumerate(a), enumerate(b)) if (s := shared_area([[p]], [[q]]))
    }
    assert len(want) > 50
    assert all(valid for _, _, valid, _ in rows)
    assert {(i, j): area for i, j, _, area in rows} == pytest.approx(want)


def valid_polygons(db, rng):
    """Unions of half-cells: concave, with holes, and with rings that touch."""
    for _ in range(60):
        halves = []
        for x, y in product(range(6), repeat=2):
            square = [(x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1)]
            square = square[(turn := rng.randrange(2)) :] + square[:turn]
            halves += [half for half in (square[:3], square[2:] + square[:1]) if rng.random() < 0.8]
        union = "ST_UnaryUnion(ST_Collect(ARRAY(SELECT unnest(%s)::geometry)))"
        shape = f"ST_Simplify({union}, 0)" if rng.random() < 0.5 else union
        for (text,) in db(
            f"SELECT ST_AsText(geom) FROM ST_Dump({shape})", ["POLYGON" + polygon_text([h]) for h in halves]
        ):
            yield [[tuple(map(int, p)) for p in points_in(ring)[:-1]] for ring in text.split("),(")]


def test_a_face_is_just_its_polygon(db, rng):
    polygons = list(valid_polygons(db, rng))
    probes = [(Fraction(x, 4), Fraction(y, 4)) for x, y in product(range(25), repeat=2)]
    assert max(map(len, polygons)) > 4

    def lift(p):
        return (p[0], p[0] + 2 * p[1], p[1])

    db.load("a", ["POINT" + text_of([lift(p)]) for p in probes])
    db.load("b", ["POLYGON" + polygon_text([[lift(p) for p in ring] for ring in rings]) for rings in polygons])
    kinds = {"inside": "overlap", "boundary": "touch"}
    want = [
        (j, i, kinds[where])
        for (j, rings), (i, p) in product(enumerate(polygons), enumerate(probes))
        if (where := ring_location([[(4 * x, 4 * y) for x, y in r] for r in rings], (int(4 * p[0]), int(4 * p[1]))))
        in kinds
    ]
    assert sorted(db("SELECT b_id, a_id, kind FROM gpu_intersect('a', 'b')")) == want


def test_triangles_do_not_depend_on_how_a_ring_is_stored(db, rng):
    def surface(ring):
        text = "POLYGON" + polygon_text([ring])
        query = "SELECT ST_AsText(geom, 400) FROM xpred_contacts(%s, %s) ORDER BY 1"
        return db(query, "MULTILINESTRING(" + ",".join(map(text_of, probes)) + ")", text)

    probes = [[(x / 2 + 0.1, y / 2 + 0.2, -9), (x / 2, y / 2, 9)] for x, y in product(range(8), repeat=2)]
    contacts = 0
    for _ in range(150):
        ring = [(rng.randrange(5), rng.randrange(5), rng.randrange(3)) for _ in range(rng.randrange(4, 9))]
        start = rng.randrange(len(ring))
        assert surface(ring) == surface((ring[start:] + ring[:start])[:: rng.choice([1, -1])]), ring
        contacts += len(surface(ring))
    assert contacts > 500


@pytest.mark.parametrize("scale", [2.0**-1070, 2.0**-500, 2.0**600])
def test_triangles_do_not_depend_on_scale(db, rng, scale):
    def contacts(unit):
        db.load("a", ["LINESTRING" + text_of([[unit * x for x in p] for p in line]) for line in lines])
        db.load("b", ["POLYGON" + polygon_text([[[unit * x for x in p] for p in ring]]) for ring in rings])
        return db("SELECT DISTINCT a_id, b_id, kind FROM gpu_intersect('a', 'b') ORDER BY 1, 2, 3")

    lines, rings = ([[rng.choices(range(4), k=3) for _ in range(n)] for _ in range(60)] for n in (2, 4))
    assert contacts(scale) == contacts(1) != []


def test_a_face_of_many_holes(db, rng):
    def hole(x, y):
        ring = [(x, y), (x + 3, y), (x + 3, y + 3), (x, y + 3), (x + 1, y + 1)]
        return [p for p, keep in zip(ring, [1, 1, rng.random() < 0.6, 1, rng.random() < 0.3], strict=True) if keep]

    holes = [hole(4 * i + 1, 4 * j + 1 + i % 3) for i, j in product(range(14), repeat=2) if rng.random() < 0.8]
    rings = [[(0, 0), (60, 0), (61, 30), (60, 60), (0, 60)], *holes]
    probes = [(rng.randrange(120) / 2, rng.randrange(120) / 2) for _ in range(1500)]
    db.load("a", ["POINT" + text_of([(*p, 0)]) for p in probes])
    db.load("b", ["POLYGON" + polygon_text([[(*p, 0) for p in ring] for ring in rings])])
    kinds = {"inside": "overlap", "boundary": "touch"}
    want = [(i, kinds[where]) for i, p in enumerate(probes) if (where := ring_location(rings, p)) in kinds]
    assert sorted(db("SELECT a_id, kind FROM gpu_intersect('a', 'b')")) == want


@pytest.mark.parametrize("offset", [0, 7e6])
def test_rings_that_rounding_has_crossed_still_bound_their_face(db, rng, offset):
    """Turning rounds each vertex, so rings that touched now cross, or just miss. The points keep clear of every edge."""
    touching = [
        [[(0, 0), (8, 0), (8, 8), (0, 8)], [(2, 4), (2, 6), (0, 6)]],
        [[(0, 0), (8, 0), (8, 8), (0, 8)], [(0, 2), (3, 2), (3, 6), (0, 6), (0, 5), (0, 3)]],
        [[(0, 0), (8, 0), (8, 8), (4, 5), (0, 8)], [(2, 5), (6, 5), (4, 1)]],
        [[(0, 0), (8, 0), (8, 8), (0, 8)], [(1, 1), (7, 1), (1, 7)], [(4, 4), (7, 5), (5, 7)]],
        [[(0, 0), (8, 0), (8, 8), (5, 8), (3, 0), (2, 8), (0, 8)]],
    ]
    probes = [(x + 0.31, y + 0.43) for x, y in product(range(8), repeat=2)]

    def turned(points, angle):
        c, s = math.cos(angle), math.sin(angle)
        return [(offset + c * x - s * y, offset + s * x + c * y, 0) for x, y in points]

    for rings in touching + [rings for rings in valid_polygons(db, rng) if len(rings) > 1]:
        want = [(i,) for i, p in enumerate(probes) if ring_location(rings, p) == "inside"]
        for angle in (rng.random() * 7 for _ in range(25 if rings in touching else 3)):
            points = "MULTIPOINT" + text_of(turned(probes, angle))
            face = "POLYGON" + polygon_text([turned(ring, angle) for ring in rings])
            assert db("SELECT DISTINCT a_part - 1 FROM xpred_contacts(%s, %s) ORDER BY 1", points, face) == want, face


def test_a_solid_with_a_hole_over_its_edge_stays_closed(db):
    """A square tube, whose bore touches one wall along a line."""
    outer, bore = [(0, 0), (0, 4), (4, 4), (4, 0)], [(1, 2), (1, 3), (0, 3)]
    faces = [[[(*p, z) for p in ring] for ring in (outer, bore)] for z in (0, 1)]
    faces += [[[(*r[i - 1], 0), (*r[i], 0), (*r[i], 1), (*r[i - 1], 1)]] for r in (outer, bore) for i in range(len(r))]
    masses = db(
        "SELECT volume, area FROM generate_series(1, 90) a, xpred_mass(ST_Rotate(%s::geometry, radians(a)))",
        "MULTIPOLYGON(" + ",".join(map(polygon_text, faces)) + ")",
    )
    assert masses == [pytest.approx((15.5, 49 + math.sqrt(2)))] * 90
    assert not db.notices


@pytest.mark.parametrize(
    ("holes", "fault"),
    [
        ([[(20, 1, 0), (22, 1, 0), (20, 3, 0)]], "outside"),
        ([[(-5, 1, 0), (-2, 1, 0), (-5, 3, 0)]], "outside"),
        ([[(9, 0, 0), (18, 0, 0), (18, 9, 0), (9, 9, 0)]], "outside"),
        ([[(-1, -1, 0), (10, -1, 0), (10, 10, 0), (-1, 10, 0)]], "outside"),
        ([[(1, 1, 0), (8, 1, 0), (1, 8, 0)], [(2, 2, 0), (3, 2, 0), (2, 3, 0)]], "outside"),
        ([[(1, 1, 1), (3, 1, 1), (1, 3, 1)]], "plane"),
        ([[(0, 0, 0), (9, 0, 0), (9, 0, 0.01), (0, 0, 0.01)]], "plane"),
        ([[(1, 1, 0.001), (3, 1, 0), (1, 3, -0.001)]], None),
    ],
)
def test_a_hole_must_be_in_its_face(db, holes, fault):
    db.load("a", ["POLYGON" + polygon_text([[(0, 0, 0), (9, 0, 0), (9, 9, 0), (0, 9, 0)], *holes])])
    query = "SELECT count(*) FROM gpu_pairs('a', b_query => $$SELECT 'POINT Z (9 9 0)'::geometry$$ {})"
    assert db.one(query.format(", on_error => 'skip'")) == (not fault)
    assert db.one(query.format(", dims => 2")) == 1
    if fault:
        with pytest.raises(psycopg2.errors.InvalidParameterValue, match=fault):
            db(query.format(""))


def test_a_face_of_many_holes_that_touch_keeps_its_area(db, rng):
    """As from a raster: most of the half-cells of a grid, turned."""
    db("SELECT setseed(%s)", rng.random())
    rows = db("""
        WITH half AS (
            SELECT k, ST_MakePolygon(ST_MakeLine(ARRAY[p[1 + i], p[2 + i], p[3 + i], p[1 + i]])) AS geom
            FROM generate_series(1, 12) k, generate_series(0, 24) x, generate_series(0, 24) y, generate_series(0, 2, 2) h,
                 LATERAL (SELECT ARRAY[ST_Point(x, y), ST_Point(x + 1, y), ST_Point(x + 1, y + 1), ST_Point(x, y + 1)] AS q) s,
                 LATERAL (SELECT q || q AS p, h + (hashint4(k * 999 + x * 31 + y) & 1) AS i) t
            WHERE random() + 0 * (h + x + y + k) < 0.8),
        whole AS (SELECT (ST_Dump(ST_UnaryUnion(ST_Collect(geom)))).geom FROM half GROUP BY k),
        face AS (SELECT ST_Force3D(ST_Rotate(geom, i * random())) AS g FROM whole, generate_series(0, 5) i WHERE ST_NRings(geom) > 65)
        SELECT ST_Area(g), (SELECT sum(ST_Area(geom)) FROM xpred_contacts(g, 'TRIANGLE Z ((-99 -99 0, 999 -99 0, -99 999 0, -99 -99 0))'))
        FROM face""")
    assert len(rows) > 50
    assert [ours for _, ours in rows] == pytest.approx([area for area, _ in rows], rel=1e-12)
