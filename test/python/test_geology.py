"""Holes, block models and sections: against numerical integration, voxels, rationals and GEOS."""

import math
from collections import Counter
from fractions import Fraction
from itertools import combinations, pairwise, product

import pytest
from oracle import cut, points_in, polygon_text, text_of
from test_booleans import (
    PLACINGS,
    UTM,
    boxes_of,
    cells_of,
    crossing_boxes,
    determinant,
    placing,
    rotation,
    solid_text,
    sound_volumes,
)
from test_solids import blob, shell, surface


def direction(azimuth, dip):
    a, d = math.radians(azimuth), math.radians(dip)
    return math.sin(a) * math.cos(d), math.cos(a) * math.cos(d), math.sin(d)


def heading_at(stations, depth, method):
    """The direction there. On an arc it turns evenly, along a great circle."""
    above, below = [s for s in stations if s[0] <= depth], [s for s in stations if s[0] > depth]
    (start, *upper), (end, *lower) = (above or below[:1])[-1], (below or above[-1:])[0]
    p, q = direction(*upper), direction(*lower)
    if p == q or method == "tangent":
        return p
    share, angle = (depth - start) / (end - start), 2 * math.asin(math.dist(p, q) / 2)
    if method == "balanced_tangent":
        return p if share < 0.5 else q
    return [
        (math.sin((1 - share) * angle) * u + math.sin(share * angle) * v) / math.sin(angle)
        for u, v in zip(p, q, strict=True)
    ]


@pytest.mark.parametrize("method", ["minimum_curvature", "balanced_tangent", "tangent"])
@pytest.mark.parametrize("wander", [1e-9, 3, 60])
def test_a_hole_follows_its_survey(db, rng, method, wander):
    depths = sorted(rng.sample(range(0, 200, 2), 8))
    stations = [
        (float(depth), (350 + rng.uniform(0, wander)) % 360, -90 + rng.uniform(1, 1 + wander)) for depth in depths
    ]
    at, places = (0, 0, 0), [(0, 0, 0)]
    for step in range(220 * 20):
        at = [v + d / 20 for v, d in zip(at, heading_at(stations, (step + 0.5) / 20, method), strict=True)]
        places.append(at)
    for length, tolerance in ((None, 0.01), (220, 0.5), (depths[4] + 1, 1e-4)):
        columns = map(list, zip(*rng.sample(stations, 8), strict=True))
        text = db.one(
            "SELECT ST_AsText(xpred_desurvey('POINT Z (0 0 0)', %s, %s, %s, %s, %s, %s), 17)",
            *columns,
            length,
            method,
            tolerance,
        )
        path, end = points_in(text), length or depths[-1]
        assert {0, end, *(depth for depth in depths if depth < end)} <= {p[3] for p in path}
        assert path[-1][3] == end
        for p, q in pairwise(path):
            for step in range(math.ceil(p[3] * 20), math.floor(q[3] * 20) + 1):
                share = (step / 20 - p[3]) / (q[3] - p[3])
                gap = math.dist(places[step], [u + share * (v - u) for u, v in zip(p[:3], q[:3], strict=True)])
                assert gap < 3e-3 + tolerance * (0 < share < 1)
        assert end * (1 - tolerance) < sum(math.dist(p[:3], q[:3]) for p, q in pairwise(path)) < end + 1e-9


@pytest.mark.parametrize("step", [None, 0.3, 2, 7.5])
def test_composites_keep_length_and_metal(db, rng, step):
    """In tenths of a metre, each of which has its own grade."""
    edges = sorted(rng.sample(range(1, 900), 60))
    samples = [(a, b, rng.choice([None, rng.random(), rng.random()])) for a, b in pairwise(edges) if rng.random() < 0.8]
    grades = {tenth: grade for a, b, grade in samples if grade is not None for tenth in range(a, b)}
    columns = list(
        map(list, zip(*((a / 10, b / 10, grade) for a, b, grade in rng.sample(samples, len(samples))), strict=True))
    )
    for limits in ((None, None), (0, 90), (33.3, 41)):
        first, last = (samples[0][0], samples[-1][1]) if limits[0] is None else (round(v * 10) for v in limits)
        want = []
        for a, b in pairwise([*range(first, last, round((step or 999) * 10)), last]):
            own = [grades[tenth] for tenth in range(a, b) if tenth in grades]
            want.append(pytest.approx((a / 10, b / 10, len(own) / 10, sum(own) / len(own) if own else None)))
        assert db("SELECT * FROM xpred_composite(%s, %s, %s::float8[], %s, %s, %s)", *columns, step, *limits) == want


def test_a_slab_has_its_thickness_along_any_hole(db, rng):
    turn = rotation(rng, by=UTM)
    db.load("b", [solid_text(shell((-999, -999, 0), (999, 999, 7), turn))])
    for _ in range(30):
        points = [(rng.uniform(-30, 30), rng.uniform(-30, 30), z) for z in (20, 5, 5, 3, -9)]
        points[2] = points[1]
        line = "LINESTRING ZM " + text_of([(*turn(p), 10 * i) for i, p in enumerate(points)])
        angles = [math.degrees(math.asin((p[2] - q[2]) / math.dist(p, q))) for p, q in (points[:2], points[3:])]
        [row] = db(
            "SELECT entry_angle, exit_angle, true_thickness, ST_AsText(i.geom) FROM b, xpred_intercepts(%s, b.geom) i",
            line,
        )
        assert row[:3] == pytest.approx((*angles, 7))
        assert [p[3] for p in points_in(row[3])] == pytest.approx([130 / 15, 10, 30, 32.5])


def test_intercepts_are_intervals(db, mine):
    columns = "a_line, from_measure, to_measure, length, starts_inside, ends_inside, ST_Force3DZ(i.geom)"
    join = "FROM mine.drillholes h JOIN mine.orebodies o ON xpred_intersects3d(h.geom, o.geom)"
    assert db.digest(
        f"SELECT {columns} {join}, xpred_intercepts(h.geom, o.geom) i WHERE (true_thickness > length) IS NOT TRUE"
    ) == db.digest(f"SELECT {columns} {join}, xpred_intervals(h.geom, o.geom) i")


@pytest.mark.parametrize("size", [(1, 1, 1), (2, 3, 2), (0.5, 1, 4)])
@pytest.mark.parametrize("azimuth", [0, 90, -180])
def test_blocks_agree_with_voxels(db, rng, azimuth, size):
    """Faces lie on the model's planes, some shells cross, and the model cuts the solids off."""
    groups = [crossing_boxes(rng, 3) for _ in range(5)]
    solids = [blob(rng) for _ in range(5)]

    def place(p):
        x, y = [p[:2], (p[1], -p[0]), (-p[0], -p[1])][abs(azimuth) // 90]
        return x + UTM[0], y + UTM[1], p[2] + UTM[2]

    db.load(
        "b",
        [surface(rng, voxels, place) for voxels in solids]
        + [solid_text(f for box in boxes for f in shell(*box, place)) for boxes in groups],
    )
    solids += [set().union(*map(cells_of, boxes)) for boxes in groups]
    want = Counter()
    for (key, voxels), half in product(enumerate(solids), (0, 0.5)):
        for x, y, z in voxels:
            index = tuple(int((v - 1) // s) for v, s in zip((x + half, y, z), size, strict=True))
            want[(key, *index)] += 0.5 * all(0 <= i < 4 for i in index)
    rows = db(
        "SELECT b_id, i, j, k, size, fraction, ST_AsText(geom) FROM gpu_blocks('b', %s, %s, '{4,4,4}', %s)",
        "POINT" + text_of([place((1, 1, 1))]),
        list(map(float, size)),
        azimuth,
    )
    assert {row[:4]: row[4] for row in rows} == pytest.approx(dict(+want))
    assert len(rows) == len(+want)
    for _, *index, volume, fraction, centre in rows:
        assert fraction == pytest.approx(volume / math.prod(size))
        assert points_in(centre) == [place([1 + (i + 0.5) * s for i, s in zip(index, size, strict=True)])]


def tetrahedra(rng, steps, count):
    corners = ([tuple(rng.randint(0, steps) * 8 / steps for _ in range(3)) for _ in range(4)] for _ in range(9 * count))
    return [points for points in corners if determinant(*points)][:count]


def tetrahedron_text(points):
    return solid_text(polygon_text([list(face)]) for face in combinations(points, 3))


@pytest.mark.parametrize("steps", [4, 80, 10**9])
def test_blocks_agree_with_stored_ones(db, rng, steps):
    db.load("b", map(tetrahedron_text, tetrahedra(rng, steps, 25)))
    db("""CREATE TEMP TABLE a AS SELECT i * 100 + j * 10 + k AS id, ST_3DMakeBox(ST_MakePoint(0.2 + i * x, j * y, -1 + k * z),
              ST_MakePoint(0.2 + (i + 1) * x, (j + 1) * y, -1 + (k + 1) * z))::geometry
          FROM generate_series(0, 9) i, generate_series(0, 9) j, generate_series(0, 7) k, CAST(0.7 AS numeric) x, CAST(0.8 AS numeric) y, CAST(1 AS numeric) z""")
    ours = db(
        "SELECT b_id, i * 100 + j * 10 + k, size FROM gpu_blocks('b', 'POINT Z (0.2 0 -1)', '{0.7,0.8,1}', '{10,10,8}') ORDER BY 1, 2"
    )
    assert ours == [
        pytest.approx(row, abs=1e-11) for row in db("SELECT b_id, a_id, size FROM gpu_overlay('a', 'b') ORDER BY 1, 2")
    ]


def test_blocks_hold_all_of_a_solid_at_any_azimuth(db, mine, rng):
    for azimuth in (rng.uniform(-400, 400) for _ in range(3)):
        a = math.radians(azimuth)
        origin = (500000 - 9000 * (math.cos(a) + math.sin(a)), 7000000 - 9000 * (math.cos(a) - math.sin(a)), -9000)
        db(
            "CREATE TEMP TABLE t AS SELECT * FROM gpu_blocks('mine.orebodies', %s, '{9,7,4}', '{2000,2500,2500}', %s)",
            "POINT" + text_of([origin]),
            azimuth,
        )
        volumes = db("SELECT b_id, sum(size) FROM t GROUP BY 1 ORDER BY 1")
        assert volumes == [
            pytest.approx(row, rel=1e-9)
            for row in db("SELECT id, (xpred_mass(geom)).volume FROM mine.orebodies ORDER BY 1")
        ]
        block = f"ST_SetSRID(xpred_block(ST_X(t.geom), ST_Y(t.geom), ST_Z(t.geom), 9, 7, 4, {azimuth}), 32723)"
        rows = db(
            f"SELECT fraction, a_fraction FROM t JOIN mine.orebodies o ON id = b_id, xpred_overlay({block}, o.geom) WHERE b_id = 1 AND i % 5 = 0"
        )
        assert len(rows) > 50 and [ours for ours, _ in rows] == pytest.approx([theirs for _, theirs in rows], abs=1e-8)
        db("DROP TABLE t")


ABOUT_CUTS = "SELECT ST_Area(c), ST_IsValid(c), GeometryType(c) FROM b, {} c ORDER BY id"


def test_sections_through_faces_and_vertices_agree_with_voxels(db, rng):
    """Cells touch at corners, and make holes and islands."""
    solids = [
        {c for c in product(range(9), range(9), range(2)) if rng.random() < share}
        for share in (0.3, 0.5, 0.6, 0.7, 0.85) * 2
    ]
    solids.append({(x, y, 0) for x, y in product(range(11), repeat=2) if max(abs(x - 5), abs(y - 5)) % 2})
    for swap, call in (
        (tuple, "xpred_section(geom, {})"),
        (lambda p: (p[0], p[2], p[1]), "xpred_section(geom, 'LINESTRING (1 {0}, 7.5 {0})'::geometry)"),
    ):
        db.load(
            "b",
            [
                solid_text(face for cell in voxels for face in shell(cell, [v + 1 for v in cell], swap))
                for voxels in solids
            ],
        )
        for level in (-1, 0, 0.5, 1, 2):
            width = (lambda x: 1) if swap is tuple else (lambda x: min(max(7.5 - x, 0), 1) * (x >= 1))
            want = [
                (sum(width(x) for x, _, z in voxels if z == math.floor(level)), True, "MULTIPOLYGON")
                for voxels in solids
            ]
            assert db(ABOUT_CUTS.format(call.format(level))) == want


@pytest.mark.parametrize("steps", [4, 10**9])
def test_sections_agree_with_rationals(db, rng, steps):
    solids = tetrahedra(rng, steps, 30)
    db.load("b", map(tetrahedron_text, solids))
    for level in (2, 3.3, 4):
        want = []
        for points in solids:
            above = cut({tuple(map(Fraction, p)) for p in points}, ((0, 0, 1), (0, 0, Fraction(level))))
            ring = [p for p in above if p[2] == level and any(q[2] > level for q in points)]
            triples = [abs(determinant(*triple, (0, 0, triple[0][2] + 1))) / 2 for triple in combinations(ring, 3)]
            want.append((pytest.approx(sum(triples) / (2 if len(ring) == 4 else 1), abs=1e-13), True, "MULTIPOLYGON"))
        assert db(ABOUT_CUTS.format(f"xpred_section(geom, {level})")) == want


@pytest.mark.parametrize("kind", PLACINGS)
def test_sections_of_shells_that_cross_or_all_but_coincide_are_valid(db, rng, kind):
    """The oracle is the mean area of a thin slice, by the overlay."""
    transform, unit = placing(rng, kind)
    db.load(
        "b",
        [solid_text(face for box in boxes_of(rng, 9, 3, 3) for face in shell(*box, transform)) for _ in range(12)],
    )
    for _ in range(6):
        x, y, z = transform([rng.uniform(1, 4) for _ in range(3)])
        slab = f"xpred_block({x}, {y}, {z}, 999, 999, {2**-14})"
        areas = db(f"SELECT coalesce((SELECT size * {2**14} FROM xpred_overlay(geom, {slab})), 0) FROM b ORDER BY id")
        assert db(ABOUT_CUTS.format(f"xpred_section(geom, {z})")) == [
            (pytest.approx(area, abs=1e-4 * unit), True, "MULTIPOLYGON") for [area] in areas
        ]


def test_a_vertical_section_is_where_holes_in_its_plane_are_inside(db, mine):
    line = "'LINESTRING (500100 7000100, 500460 7000580)'::geometry"
    rows = db(f"""SELECT ST_Length(ST_Intersection(xpred_section(geom, {line}), xpred_project(hole, {line}))), (SELECT coalesce(sum(length), 0) FROM xpred_intervals(hole, geom))
                  FROM mine.orebodies, generate_series(1, 110, 9) n,
                       ST_SetSRID(ST_MakeLine(ST_MakePoint(500100 + 3 * n, 7000100 + 4 * n, 0), ST_MakePoint(500130 + 3 * n, 7000140 + 4 * n, -500)), 32723) hole""")
    assert sum(length > 0 for _, length in rows) > 20
    assert [ours for ours, _ in rows] == pytest.approx([length for _, length in rows], abs=1e-7)


def test_outlines_extrude_to_their_area(db, mine):
    outlines = "(SELECT id % 20 AS n, ST_Collect(geom) AS geom, ST_Area(ST_Union(geom)) AS area FROM mine.rings WHERE id < 300 GROUP BY 1) s"
    volumes = sound_volumes(db, f"SELECT xpred_extrude(geom, 5, 4.99) FROM {outlines} ORDER BY n")
    assert volumes == pytest.approx([area / 100 for [area] in db(f"SELECT area FROM {outlines} ORDER BY n")], rel=1e-9)


@pytest.mark.parametrize("m", [0, 7, -999, -1.797e308])
def test_an_m_that_never_changes_is_no_measure(db, m):
    db.load("b", [solid_text(shell((0, 0, 0), (4, 4, 4), tuple))])
    for query in (
        "gpu_intervals('a', 'b')",
        "gpu_intersect('a', 'b') ORDER BY measure",
        "gpu_nearest('b', 'a')",
        "xpred_intercepts((SELECT geom FROM a), (SELECT geom FROM b))",
    ):
        db.load("a", ["LINESTRING Z (1 1 9, 1 1 2, 1 1 -9)"])
        by_length = db(f"SELECT * FROM {query}")
        db.load("a", [f"LINESTRING ZM (1 1 9 {m}, 1 1 2 {m}, 1 1 -9 {m})"])
        assert db(f"SELECT * FROM {query}") == by_length != []


def test_a_model_says_how_much_it_leaves_out(db):
    db.load("b", [solid_text(shell((x, 0, 0), (x + 4, 4, 4), tuple)) for x in (0, 5, 20)])
    db.notices.clear()
    assert db.one("SELECT sum(size) FROM gpu_blocks('b', size => '{3,3,3}')") == 192
    assert db.notices == []
    assert db.one("SELECT sum(size) FROM gpu_blocks('b', 'POINT Z (0 0 0)', '{2,2,2}', '{4,2,2}')") == 112
    [notice] = db.notices
    assert all(words in notice for words in ("some of 2 solids", "25% of the object", "100% of the object"))
