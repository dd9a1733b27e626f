"""Prisms, lofts and sweeps, against the formulas for their volumes; and Booleans of solids that are flush."""

import math
from functools import cache
from itertools import pairwise, product

import pytest
from oracle import cross, dot, minus, polygon_text, text_of
from test_booleans import UTM, boxes_of, cells_of, rotation, solid_text, sound_volumes
from test_mass import voxel_mass
from test_solids import shell

PLACINGS = {"in place": lambda rng: tuple, "rotated": rotation, "rotated at UTM": lambda rng: rotation(rng, by=UTM)}


def star(rng, count, roughness=0.6):
    radii = [10 * rng.uniform(1 - roughness, 1) for _ in range(count)]
    return [(r * math.cos(2 * math.pi * i / count), r * math.sin(2 * math.pi * i / count)) for i, r in enumerate(radii)]


def area_of(ring):
    return sum(p[0] * q[1] - p[1] * q[0] for p, q in pairwise(ring + ring[:1])) / 2


def redrawn(rng, ring):
    """From any start, in either direction, as a polygon or a closed line."""
    start = rng.randrange(len(ring))
    ring = (ring[start:] + ring[:start])[:: rng.choice([1, -1])]
    return rng.choice(["POLYGON Z" + polygon_text([ring]), "LINESTRING Z" + text_of(ring, closed=True)])


def densified(rng, ring):
    shares = [sorted({0, *(rng.randrange(16) / 16 for _ in range(rng.randrange(3)))}) for _ in ring]
    return [
        (p[0] + t * (q[0] - p[0]), p[1] + t * (q[1] - p[1]))
        for (p, q), own in zip(pairwise(ring + ring[:1]), shares, strict=True)
        for t in own
    ]


@pytest.mark.parametrize("placing", PLACINGS.values(), ids=PLACINGS)
def test_a_prism_is_its_area_by_its_height(db, rng, placing):
    for _ in range(5):
        place, outer, vector = (
            placing(rng),
            star(rng, 20),
            [rng.uniform(-9, 9), rng.uniform(-9, 9), rng.choice([-4, 3])],
        )
        hole = [(x / 3, y / 3) for x, y in outer]
        text = "POLYGON Z" + polygon_text([[place((*p, 0)) for p in ring] for ring in (outer, hole)])
        volumes = sound_volumes(
            db, "SELECT xpred_extrude(%s::geometry, %s, %s, %s)", text, *minus(place(vector), place((0, 0, 0)))
        )
        assert volumes == pytest.approx([area_of(outer) * 8 / 9 * abs(vector[2])], rel=1e-8)


@pytest.mark.parametrize("count", [3, 12, 700])
@pytest.mark.parametrize("placing", PLACINGS.values(), ids=PLACINGS)
def test_like_sections_loft_to_frustums_however_they_are_drawn(db, rng, placing, count):
    """They differ in size, are offset, and have vertices of their own along their edges."""
    place, ring = placing(rng), star(rng, count, min(0.6, 9 / count))
    levels, scales = [0, 7, 20], [rng.uniform(0.4, 3) for _ in range(3)]
    sections = []
    for z, scale in zip(levels, scales, strict=True):
        dx, dy = rng.uniform(-30, 30), rng.uniform(-30, 30)
        sections.append([place((dx + scale * x, dy + scale * y, z)) for x, y in densified(rng, ring)])
    tip = "POINT Z" + text_of([place((3, 4, 26))])
    frustums = zip(pairwise([*levels, 26]), pairwise([*scales, 0]), strict=True)
    want = area_of(ring) * sum((top - z) * (s * s + s * t + t * t) / 3 for (z, top), (s, t) in frustums)
    query = "SELECT xpred_loft(%s::geometry[])"
    drawings = [[redrawn(rng, s) for s in sections] + [tip] for _ in range(2)]
    assert sound_volumes(db, query, drawings[0]) == pytest.approx([want], rel=1e-8 if count < 99 else 1e-6)
    assert db(query, drawings[0]) == db(query, drawings[1])


@pytest.mark.parametrize("placing", PLACINGS.values(), ids=PLACINGS)
def test_any_sections_loft_to_a_sound_solid_through_them(db, rng, placing):
    """They fan out about an axis."""
    for _ in range(4):
        place, rings = placing(rng), [star(rng, rng.randint(3, 30)) for _ in range(4)]

        def at(i, x, y, place=place):
            return place(((30 + x) * math.cos(i / 2), (30 + x) * math.sin(i / 2), y))

        texts = [redrawn(rng, [at(i, *p) for p in ring]) for i, ring in enumerate(rings)]
        assert sound_volumes(db, "SELECT xpred_loft(%s::geometry[])", texts)[0] > 0
        probes = [
            (i, scale, at(i, scale * x, scale * y)) for i in (1, 2) for x, y in rings[i] for scale in (0.98, 1.02)
        ]
        found = db(
            "SELECT xpred_locate(p, g) FROM xpred_loft(%s::geometry[]) g, unnest(%s::geometry[]) p",
            texts,
            ["POINT Z" + text_of([p]) for *_, p in probes],
        )
        assert found == [("inside" if scale < 1 else "outside",) for _, scale, _ in probes]


def least_band(first, second):
    """The area of the least band of triangles between two rings, by trying every start."""

    def area(p, q, r):
        return math.hypot(*cross(minus(q, p), minus(r, p))) / 2

    def from_start(b):
        @cache
        def rest(i, j):
            down = [area(a[i], a[i + 1], b[j]) + rest(i + 1, j)] if i < len(first) else []
            right = [area(b[j], b[j + 1], a[i]) + rest(i, j + 1)] if j < len(second) else []
            return min(down + right, default=0)

        return rest(0, 0)

    a = first + first[:1]
    return min(from_start(second[s:] + second[: s + 1]) for s in range(len(second)))


def test_a_loft_has_the_least_area(db, rng):
    """Its outlines have one centroid and one size, and are that far apart, so they are tiled just as they are.
    Their west sides are straight, so that their westmost vertices are often far apart."""
    for _ in range(12):
        rings = []
        for z in (0, 1):
            angles = sorted(rng.uniform(-2.2, 2.2) for _ in range(rng.randint(6, 12)))
            ring = [(math.cos(a), math.sin(a)) for a in angles]
            centre = db("SELECT ST_X(c), ST_Y(c) FROM ST_Centroid(%s::geometry) c", "POLYGON" + polygon_text([ring]))[0]
            reach = max(math.dist(p, centre) for p in ring)
            rings.append([(*(v / reach for v in minus(p, centre)), z) for p in ring])
        got = db.one("SELECT (xpred_mass(xpred_loft(%s::geometry[]))).area", [redrawn(rng, ring) for ring in rings])
        assert got == pytest.approx(least_band(*rings) + sum(map(area_of, rings)), rel=1e-5)


def test_a_shaft_that_wanders_does_not_spin(db):
    raise_ = "LINESTRING Z (0 0 0, 0.1 0 20, 0.1 0.1 40, 0 0.1 60)"
    area = db.one("SELECT (xpred_mass(xpred_sweep(%s::geometry, ST_MakeEnvelope(-2, -0.5, 2, 0.5)))).area", raise_)
    assert area == pytest.approx(10 * 3 * math.hypot(20, 0.1) + 2 * 4)


def drive(rng, origin, turn, dip, legs, length):
    points, azimuth = [origin], rng.uniform(0, 7)
    for _ in range(legs):
        azimuth += math.radians(turn())
        slope = math.radians(dip())
        step = (math.sin(azimuth) * math.cos(slope), math.cos(azimuth) * math.cos(slope), math.sin(slope))
        points.append(tuple(p + length * s for p, s in zip(points[-1], step, strict=True)))
    return points


ARCH = "POLYGON((-2 -2, 2 -2, 2 1, 1 2.25, -1 2.25, -2 1, -2 -2))"


@pytest.mark.parametrize("origin", [(0, 0, 0), UTM])
@pytest.mark.parametrize("kind", ["level", "steep", "spiral", "straight", "shaft"])
def test_a_drive_is_its_area_by_its_length_and_does_not_roll(db, rng, origin, kind):
    """That holds for mitres if the line goes through the profile's centroid. A twist takes a little off."""
    turns, dips = iter([0, 50, -70, 30, -40, 60]), iter([0, -90, 5, -85, -88, 0])
    points = {
        "level": lambda: drive(rng, origin, lambda: next(turns), lambda: 0, 6, 30),
        "steep": lambda: drive(rng, origin, lambda: next(turns), lambda: rng.uniform(-40, 0), 6, 30),
        "spiral": lambda: drive(rng, origin, lambda: 10, lambda: -8, 50, 4),
        "straight": lambda: drive(rng, origin, lambda: 0, lambda: -8, 30, 0.7),
        "shaft": lambda: drive(rng, origin, lambda: next(turns), lambda: next(dips), 6, 30),
    }[kind]()
    area, y = db("SELECT ST_Area(g), ST_Y(ST_Centroid(g)) FROM CAST(%s AS geometry) g", ARCH)[0]
    db(
        "CREATE TEMP TABLE d AS SELECT xpred_sweep(%s::geometry, ST_Translate(%s::geometry, 0, %s)) AS geom",
        "LINESTRING Z" + text_of(points),
        ARCH,
        -y,
    )
    want = area * sum(math.dist(p, q) for p, q in pairwise(points))
    assert sound_volumes(db, "SELECT geom FROM d") == pytest.approx(
        [want], rel=1e-3 if kind in ("steep", "spiral") else 1e-8
    )
    assert db.one("SELECT count(*) FROM d, xpred_intervals(%s::geometry, geom)", "LINESTRING Z" + text_of(points)) == 1
    for p, q in (leg for leg in pairwise(points) if abs(leg[0][2] - leg[1][2]) < 0.9 * math.dist(*leg)):
        ahead = [v / math.dist(p, q) for v in minus(q, p)]
        right = [v / math.hypot(*ahead[:2]) for v in (ahead[1], -ahead[0], 0)]
        for side, (rise, want) in product((-1.9, 1.9), ((-1.95, "inside"), (-2.05, "outside"))):
            probe = [
                (a + b) / 2 + dot((side, rise - y), own)
                for a, b, *own in zip(p, q, right, cross(right, ahead), strict=True)
            ]
            assert db.one("SELECT xpred_locate(%s::geometry, geom) FROM d", "POINT Z" + text_of([probe])) == want


def surface_of(cells):
    return voxel_mass([(cell, [v + 1 for v in cell]) for cell in cells])[1] if cells else 0


def turned(rng, by):
    a = rng.uniform(0, 7)
    return lambda p: (
        by[0] + 10 * (p[0] * math.cos(a) - p[1] * math.sin(a)),
        by[1] + 10 * (p[0] * math.sin(a) + p[1] * math.cos(a)),
        100.3 + 10 * p[2],
    )


@pytest.mark.parametrize("by", [(0, 0, 0), UTM])
@pytest.mark.parametrize("placing", [turned, lambda rng, by: rotation(rng, scale=10, by=by)], ids=["turned", "rotated"])
def test_flush_solids_leave_no_skin_or_crack(db, rng, placing, by):
    """Their areas are those of their voxels."""
    boxes = boxes_of(rng, 12, 4, 3)
    place = placing(rng, by)
    db.load("a", [solid_text(shell(*box, place)) for box in boxes])
    cells = [cells_of(box) for box in boxes]
    cases = {
        "SELECT xpred_union(geom) FROM a": [set.union(*cells)],
        "SELECT xpred_exclusive(geom) OVER (ORDER BY id) FROM a ORDER BY id": [
            own.difference(*cells[:i]) for i, own in enumerate(cells)
        ],
        "SELECT xpred_intersection(x.geom, y.geom) FROM a x, a y WHERE x.id < 4 ORDER BY x.id, y.id": [
            a & b for a in cells[:4] for b in cells
        ],
        "SELECT xpred_difference((SELECT xpred_union(geom) FROM a), geom) FROM a ORDER BY id": [
            set.union(*cells) - own for own in cells
        ],
    }
    for query, wants in cases.items():
        assert sound_volumes(db, query) == pytest.approx([1000 * len(want) for want in wants], abs=1e-4)
        got = db(f"SELECT (xpred_mass(r)).area, ST_IsEmpty(r) FROM ({query} OFFSET 0) result(r)")
        assert got == [(pytest.approx(100 * surface_of(want), abs=1e-4), not want) for want in wants]


@pytest.mark.parametrize("by", [(0, 0, 0), UTM])
def test_the_parts_of_a_solid_unite_to_the_whole_again(db, mine, rng, by):
    """Their new vertices are rounded off the faces that they were cut from."""
    db(f"""CREATE TEMP TABLE p AS SELECT x, y, xpred_intersection(x, y) AS common, xpred_difference(x, y) AS rest
           FROM mine.orebodies, ST_Translate(geom, {by[0] - UTM[0]}, {by[1] - UTM[1]}) x, ST_Translate(x, {rng.uniform(5, 9)}, 3.1, 2.2) y WHERE id = 1""")
    whole, again, nothing = db("""SELECT (xpred_mass(x)).area, (xpred_mass(xpred_union(common, rest))).area,
                                  (xpred_mass(xpred_intersection(rest, y))).area FROM p""")[0]
    assert (again, nothing) == pytest.approx((whole, 0), abs=1e-8 * whole)


def test_a_thin_solid_that_is_no_rounding_stays(db):
    outer, inner = (
        "xpred_block(500000, 7000000, 0, 20, 10, 20, 20)",
        "xpred_block(500000, 7000000, 0, 10, 9.9999998, 10, 20)",
    )
    assert db.one(f"SELECT (xpred_mass(xpred_difference({outer}, {inner}))).area") == pytest.approx(2200)


@pytest.mark.parametrize("axes", ["xyz", "zxy"])
def test_prisms_with_one_floor_agree_with_geos(db, rng, axes):
    """Their floors and roofs are left out of the arrangement, and filled in afterwards."""
    db.load(
        "b", ["POLYGON" + polygon_text([[(100 + x + dx, 200 + y) for x, y in star(rng, 70, 0.3)]]) for dx in (0, 1, 7)]
    )
    prism = (
        "xpred_extrude(geom, 0, 2)"
        if axes == "xyz"
        else "ST_Affine(xpred_extrude(geom, 0, 2), 0, 0, 1, 1, 0, 0, 0, 1, 0, 0, 0, 0)"
    )
    db(f"CREATE TEMP TABLE a AS SELECT id, geom AS outline, {prism} AS geom FROM b")
    for name in ("intersection", "difference", "union"):
        pairs = "FROM a x, a y ORDER BY x.id, y.id"
        wants = [2 * area for (area,) in db(f"SELECT ST_Area(ST_{name}(x.outline, y.outline)) {pairs}")]
        assert sound_volumes(db, f"SELECT xpred_{name}(x.geom, y.geom) {pairs}") == pytest.approx(wants, rel=1e-8)
    want = 2 * db.one("SELECT ST_Area(ST_Union(outline)) FROM a")
    assert sound_volumes(db, "SELECT xpred_union(geom) FROM a, generate_series(1, 50)") == pytest.approx(
        [want], rel=1e-8
    )


def test_blocks_meet_at_the_decimals_that_were_meant(db, rng):
    """Their centres are sums of doubles, or come from gpu_blocks."""
    z, size = rng.randrange(10**5) / 100, rng.randrange(1, 400) / 100
    levels = db(
        "SELECT ST_ZMin(g), ST_ZMax(g) FROM generate_series(0, 99) k, xpred_block(0, 0, %s::float8 + k * %s::float8, 1, 1, %s, 20) g ORDER BY k",
        z,
        size,
        size,
    )
    assert levels == [(round(z + (k - 0.5) * size, 3), round(z + (k + 0.5) * size, 3)) for k in range(100)]
    db(
        "CREATE TEMP TABLE a AS SELECT xpred_block(%s, %s, %s, %s, %s, %s) AS geom",
        *[z + 3.5 * size] * 3,
        *[3 * size] * 3,
    )
    rows = db(
        "SELECT i, fraction, ST_X(geom) FROM gpu_blocks('a', ST_MakePoint(%s, %s, %s), %s, '{9,9,9}') ORDER BY 1",
        z,
        z,
        z,
        [size] * 3,
    )
    assert rows == [(i, 1, round(z + (i + 0.5) * size, 3)) for i in (2, 3, 4) for _ in range(9)]
