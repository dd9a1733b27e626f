"""Booleans, unions and repair: against voxels, against rationals, and by the identities that volumes keep."""

import math
from fractions import Fraction
from itertools import combinations, product

import pytest
from oracle import polygon_text, text_of
from test_mass import voxel_mass
from test_solids import CELLS, blob, shear, shell, surface

UTM = (500000, 7000000, -300)
OPERATIONS = {"intersection": set.intersection, "difference": set.difference, "union": set.union}

# The signed volume tells whether faces turn outward.
ABOUT = """SELECT (xpred_mass(r)).volume, (SELECT count(*) FROM xpred_check(r) WHERE problem <> 'nonmanifold_edge'),
    (SELECT coalesce(sum(((ST_X(q) - ST_X(p)) * (ST_Y(s) - ST_Y(p)) - (ST_Y(q) - ST_Y(p)) * (ST_X(s) - ST_X(p)))
                         * (ST_Z(p) + ST_Z(q) + ST_Z(s))) / 6, 0)
     FROM ST_Dump(r), ST_ExteriorRing(geom) ring, ST_PointN(ring, 1) p, ST_PointN(ring, 2) q, ST_PointN(ring, 3) s)
    FROM ({} OFFSET 0) result(r)"""


def sound_volumes(db, query, *arguments):
    rows = db(ABOUT.format(query), *arguments)
    assert [defects for _, defects, _ in rows] == [0] * len(rows)
    assert [signed for *_, signed in rows] == pytest.approx([volume for volume, *_ in rows], rel=1e-9, abs=1e-7)
    return [volume for volume, *_ in rows]


def moved(p, by=UTM):
    return tuple(v + d for v, d in zip(p, by, strict=True))


def rotation(rng, most=math.pi, scale=1, by=(0, 0, 0)):
    a, b = rng.uniform(-most, most), rng.uniform(-most, most)

    def transform(p):
        x, y, z = (v * scale for v in p)
        x, y = x * math.cos(a) - y * math.sin(a), x * math.sin(a) + y * math.cos(a)
        return moved((x, y * math.cos(b) - z * math.sin(b), y * math.sin(b) + z * math.cos(b)), by)

    return transform


def solid_text(faces):
    return "MULTIPOLYGON(" + ",".join(faces) + ")"


def boxes_of(rng, count, span, edge):
    lows = [[rng.randrange(span) for _ in range(3)] for _ in range(count)]
    return [(lo, [v + rng.randint(1, edge) for v in lo]) for lo in lows]


def crossing_boxes(rng, count):
    """They all hold the cell at (2, 2, 2), so they enclose no void, and none is within another."""
    while True:
        boxes = [([rng.randint(0, 2) for _ in range(3)], [rng.randint(3, 5) for _ in range(3)]) for _ in range(count)]
        if not any(cells_of(a) < cells_of(b) for a, b in product(boxes, repeat=2)):
            return boxes


def cells_of(box):
    return set(product(*map(range, *box)))


def placing(rng, kind):
    """Where to put lattice solids, and the volume of a cell there. Rotated, faces that coincided are an ulp apart."""
    return {
        "lattice": (tuple, 1),
        "sheared": (lambda p: moved(shear(p)), 1),
        "rotated": (rotation(rng), 1),
        "rotated at UTM": (rotation(rng, scale=10, by=UTM), 1000),
    }[kind]


PLACINGS = ["lattice", "sheared", "rotated", "rotated at UTM"]


@pytest.mark.parametrize("kind", PLACINGS)
def test_booleans_agree_with_voxels(db, rng, kind):
    transform, unit = placing(rng, kind)
    solids = [blob(rng) for _ in range(4)]
    centres = [tuple(v + 0.5 for v in cell) for cell in CELLS]
    db.load("a", [surface(rng, voxels, transform) for voxels in solids])
    db.load("b", ["POINT" + text_of([transform(p)]) for p in centres])
    for name, operation in OPERATIONS.items():
        wants = [operation(a, b) for a, b in product(solids, repeat=2)]
        db(f"""DROP TABLE IF EXISTS pg_temp.r; CREATE TEMP TABLE r AS
               SELECT 4 * x.id + y.id AS id, xpred_{name}(x.geom, y.geom) AS geom FROM a x, a y""")
        volumes = sound_volumes(db, "SELECT geom FROM r ORDER BY id")
        assert volumes == pytest.approx([len(want) * unit for want in wants], abs=1e-9 * unit * max(map(len, solids)))
        found = db("SELECT b_id, a_id FROM gpu_locate('b', 'r') ORDER BY 1, 2")
        assert found == [(j, i) for j, want in enumerate(wants) for i, cell in enumerate(CELLS) if cell in want]


@pytest.mark.parametrize("kind", PLACINGS)
def test_unions_and_priorities_agree_with_voxels(db, rng, kind):
    transform, unit = placing(rng, kind)
    boxes = boxes_of(rng, 40, 7, 4)
    db.load("a", [solid_text(shell(*box, transform)) for box in boxes])
    volume = voxel_mass(boxes)[0] * unit
    assert db.one("SELECT (xpred_union_mass(geom)).volume FROM a") == pytest.approx(volume, rel=1e-9)
    assert sound_volumes(db, "SELECT xpred_union(geom) FROM a") == pytest.approx([volume], rel=1e-9)
    own = [len(cells_of(box).difference(*map(cells_of, boxes[:i]))) * unit for i, box in enumerate(boxes)]
    volumes = sound_volumes(db, "SELECT xpred_exclusive(geom) OVER (ORDER BY id) FROM a ORDER BY id")
    assert volumes == pytest.approx(own, abs=64e-9 * unit)


@pytest.mark.parametrize(("count", "span", "edge"), [(3, 3, 2), (40, 6, 4), (400, 16, 4)])
def test_local_terms_agree_with_voxels(db, rng, count, span, edge):
    """A rotation by integers enlarges five times, and keeps every coincidence."""
    for _ in range(1 + 30 // count):
        boxes = boxes_of(rng, count, span, edge)
        turn = lambda p: moved((3 * p[0] - 4 * p[1], 4 * p[0] + 3 * p[1], 5 * p[2]))  # noqa: E731
        db.load("a", [solid_text(shell(*box, turn)) for box in boxes])
        volume, area, length = voxel_mass(boxes)
        assert db("SELECT (xpred_union_mass(geom)).* FROM a")[0] == pytest.approx(
            (125 * volume, 25 * area, 5 * length), rel=1e-12
        )
        rings = [[(lo[0], lo[1]), (hi[0], lo[1]), (hi[0], hi[1]), (lo[0], hi[1])] for lo, hi in boxes]
        db.load("a", ["POLYGON" + polygon_text([[turn((*p, 0))[:2] for p in ring]]) for ring in rings])
        area, sides, _ = voxel_mass([(lo[:2] + [0], hi[:2] + [1]) for lo, hi in boxes])
        assert db("SELECT (xpred_union_mass(geom)).* FROM a")[0] == pytest.approx(
            (0, 25 * area, 5 * (sides - 2 * area)), rel=1e-12
        )


def test_boxes_give_way_to_other_solids(db, rng):
    boxes = boxes_of(rng, 1500, 30, 3)
    voxels = blob(rng)
    db.load("a", [*(solid_text(shell(*box, tuple)) for box in boxes), surface(rng, voxels)])
    want = voxel_mass(boxes + [(cell, moved(cell, (1, 1, 1))) for cell in voxels])
    assert db("SELECT (xpred_union_mass(geom ORDER BY id)).* FROM a")[0] == pytest.approx(want, rel=1e-12)


def test_unions_of_polygons_agree_with_geos(db, mine):
    for table in ("mine.rings", "mine.discs"):
        ours = db(f"SELECT (m).area, (m).length FROM (SELECT xpred_union_mass(geom) m FROM {table}) s")[0]
        assert ours == pytest.approx(
            db(f"SELECT ST_Area(u), ST_Perimeter(u) FROM (SELECT ST_Union(geom) u FROM {table}) s")[0]
        )


def determinant(a, b, c, d):
    (p, q, r), (s, t, u), (v, w, x) = (
        [Fraction(m) - Fraction(n) for m, n in zip(e, d, strict=True)] for e in (a, b, c)
    )
    return p * (t * x - u * w) - q * (s * x - u * v) + r * (s * w - t * v)


def clipped_volume(tetrahedron, planes):
    """What is left of it on the inner side of each plane, which is three points and then an inner one."""
    if not planes:
        return abs(determinant(*tetrahedron)) / 6
    *plane, inner = planes[0]
    height = {p: determinant(*plane, p) * determinant(*plane, inner) for p in tetrahedron}
    low, high = min(tetrahedron, key=height.get), max(tetrahedron, key=height.get)
    if height[low] >= 0 or height[high] <= 0:
        return clipped_volume(tetrahedron, planes[1:]) if height[high] > 0 else 0
    share = height[low] / (height[low] - height[high])
    cut = tuple(Fraction(a) + share * (Fraction(b) - Fraction(a)) for a, b in zip(low, high, strict=True))
    return sum(clipped_volume([cut if p == end else p for p in tetrahedron], planes) for end in (low, high))


@pytest.mark.parametrize("steps", [2, 4, 10**9])
def test_tetrahedra_agree_with_rationals(db, rng, steps):
    """On a coarse lattice, their faces meet in every degenerate way."""
    corners = ([tuple(rng.randint(0, steps) / steps for _ in range(3)) for _ in range(4)] for _ in range(99))
    solids = [points for points in corners if determinant(*points)][:12]
    db.load("a", [solid_text(polygon_text([list(f)]) for f in combinations(points, 3)) for points in solids])
    pairs = list(combinations(solids, 2))
    shared = [float(clipped_volume(a, [b[i:] + b[:i] for i in range(4)])) for a, b in pairs]
    sizes = [[float(abs(determinant(*solid)) / 6) for solid in pair] for pair in pairs]
    join = "FROM a x JOIN a y ON x.id < y.id ORDER BY x.id, y.id"
    for name, (of_a, of_b, of_both) in {
        "intersection": (0, 0, 1),
        "difference": (1, 0, -1),
        "union": (1, 1, -1),
    }.items():
        want = [of_a * a + of_b * b + of_both * both for (a, b), both in zip(sizes, shared, strict=True)]
        assert sound_volumes(db, f"SELECT xpred_{name}(x.geom, y.geom) {join}") == pytest.approx(want, abs=1e-13)
    either = [a + b - both for (a, b), both in zip(sizes, shared, strict=True)]
    assert [v for [v] in db(f"SELECT (xpred_mass(ST_Collect(x.geom, y.geom))).volume {join}")] == pytest.approx(
        either, abs=1e-13
    )


@pytest.mark.parametrize("kind", PLACINGS)
def test_chains_of_twenty_operations(db, rng, kind):
    transform, unit = placing(rng, kind)
    voxels = cells_of(((1, 1, 1), (5, 5, 5)))
    db.load("a", [solid_text(shell((1, 1, 1), (5, 5, 5), transform))])
    for step, box in enumerate(boxes_of(rng, 20, 4, 4)):
        name = "intersection" if step % 7 == 6 else rng.choice(["difference", "union"])
        box = ([v - 2 for v in box[0]], [v + 2 for v in box[1]]) if name == "intersection" else box
        voxels = OPERATIONS[name](voxels, cells_of(box))
        db(f"UPDATE a SET geom = xpred_{name}(geom, %s::geometry)", solid_text(shell(*box, transform)))
        assert sound_volumes(db, "SELECT geom FROM a") == pytest.approx(
            [len(voxels) * unit], abs=64e-9 * unit * (step + 1)
        )


@pytest.mark.parametrize("by", [(0, 0, 0), UTM])
@pytest.mark.parametrize("angle", [1e-16, 1e-14, 1e-11, 1e-9, 1e-6, 1])
def test_nearly_coincident_solids_keep_their_volumes(db, mine, rng, angle, by):
    """A lens against itself, turned a little; and the results against one another."""
    turn = angle * rng.uniform(1, 2)
    db(f"""CREATE TEMP TABLE t AS SELECT ST_Translate(g, {by[0]}, {by[1]}, 0) a, ST_Translate(ST_RotateX(ST_RotateZ(g, {turn}), {turn}), {by[0]}, {by[1]}, 0) b
           FROM mine.orebodies, ST_Translate(geom, -ST_XMin(geom) - 50, -ST_YMin(geom) - 50, -ST_ZMin(geom)) g WHERE id = {rng.randint(1, 5)};
           CREATE TEMP TABLE r AS SELECT *, xpred_intersection(a, b) i, xpred_difference(a, b) d, xpred_union(a, b) u FROM t""")
    a, b, both, rest, either, again, less = sound_volumes(
        db,
        "SELECT unnest(ARRAY[xpred_close(a), xpred_close(b), i, d, u, xpred_union(i, d), xpred_difference(u, b)]) FROM r",
    )
    assert [both + rest, either + both - b, again, less + both] == pytest.approx([a] * 4, rel=2e-9)


@pytest.mark.parametrize("by", [(0, 0, 0), UTM])
def test_a_solid_cut_again_and_again_by_the_same_tools(db, rng, by):
    """Faces come back to where their own rounded pieces are. The union's mass takes no rounding, so it is the oracle."""
    tools = [solid_text(shell(*box, rotation(rng, scale=10, by=by))) for box in boxes_of(rng, 6, 2, 4)]
    db.load("a", tools)
    db("CREATE TEMP TABLE r AS SELECT xpred_union(geom) AS geom FROM a")
    taken = set()
    for index in rng.choices(range(len(tools)), k=20):
        db(f"UPDATE r SET geom = xpred_difference(xpred_union(r.geom, a.geom), a.geom) FROM a WHERE id = {index}")
        taken.add(index)
        whole, gone = (
            db.one("SELECT (xpred_union_mass(geom)).volume FROM a WHERE id = ANY (%s)", list(ids))
            for ids in (range(6), taken)
        )
        assert sound_volumes(db, "SELECT geom FROM r") == pytest.approx([whole - gone], abs=2e-9 * whole)


@pytest.mark.parametrize("kind", ["rotated", "rotated at UTM"])
@pytest.mark.parametrize(("count", "span", "size"), [(300, 20, 3), (40, 3, 2)])
def test_tetrahedra_that_all_but_touch_unite(db, rng, kind, count, span, size):
    """Corners are an ulp from edges and faces. On the lattice itself, local terms give the volume with no rounding."""
    transform, unit = placing(rng, kind)
    origins = ([rng.randrange(span) for _ in range(3)] for _ in range(count))
    corners = ([tuple(v + rng.randint(0, size) for v in origin) for _ in range(4)] for origin in origins)
    solids = [points for points in corners if determinant(*points)]
    for table, place in (("a", tuple), ("b", transform)):
        db.load(
            table,
            [solid_text(polygon_text([list(map(place, f))]) for f in combinations(points, 3)) for points in solids],
        )
    want = [db.one("SELECT (xpred_union_mass(geom)).volume FROM a") * unit]
    assert sound_volumes(db, "SELECT xpred_union(geom) FROM b") == pytest.approx(want, rel=1e-9)


@pytest.mark.parametrize("kind", ["rotated", "rotated at UTM"])
def test_repair_unites_boxes_whose_faces_all_but_coincide(db, rng, kind):
    transform, unit = placing(rng, kind)
    groups = [crossing_boxes(rng, 3) for _ in range(30)]
    db.load("a", [solid_text(face for box in boxes for face in shell(*box, transform)) for boxes in groups])
    want = [voxel_mass(boxes)[0] * unit for boxes in groups]
    assert sound_volumes(db, "SELECT xpred_repair(geom) FROM a ORDER BY id") == pytest.approx(want)


@pytest.mark.parametrize("transform", [tuple, shear])
def test_repair_unites_boxes(db, rng, transform):
    groups = [crossing_boxes(rng, rng.randint(2, 4)) for _ in range(25)]
    db.load("a", [solid_text(face for box in boxes for face in shell(*box, transform)) for boxes in groups])
    want = [voxel_mass(boxes)[0] for boxes in groups]
    assert sound_volumes(db, "SELECT xpred_repair(geom) FROM a ORDER BY id") == pytest.approx(want)


@pytest.mark.parametrize("transform", [tuple, shear])
def test_repair_keeps_a_sound_solid_and_welds_a_loose_one(db, rng, transform):
    solids = [blob(rng) for _ in range(8)]
    db.load("a", [surface(rng, voxels, transform) for voxels in solids])
    db.load(
        "b", [surface(rng, voxels, lambda p: [v + rng.uniform(-1e-7, 1e-7) for v in transform(p)]) for voxels in solids]
    )
    want = [len(voxels) for voxels in solids]
    assert sound_volumes(db, "SELECT xpred_repair(geom) FROM a ORDER BY id") == pytest.approx(want)
    assert sound_volumes(db, "SELECT xpred_repair(geom, 1e-6) FROM b ORDER BY id") == pytest.approx(want, rel=1e-5)
    vertices = "ARRAY(SELECT DISTINCT ST_AsText(geom) FROM ST_DumpPoints({}) ORDER BY 1)"
    assert db.one(f"SELECT bool_and({vertices.format('a.geom')} = {vertices.format('xpred_repair(a.geom)')}) FROM a")


@pytest.mark.parametrize("kind", ["lattice", "rotated", "rotated at UTM"])
def test_a_flat_gap_gets_a_cap_that_fits(db, rng, kind):
    """A slab of random outline, with courtyards and islands in those, has lost its floor."""
    transform, unit = placing(rng, kind)
    plan = {(x, y) for x in range(0, 9) for y in range(0, 9) if max(abs(x - 4), abs(y - 4)) in (0, 1, 3)}
    plan |= {(x, y) for x, y in ((1, 0), (3, 0), (6, 8), (8, 5), (0, 2)) if rng.random() < 0.7}
    faces = []
    for x, y in plan:
        sides = {(0, -1): (0, 0, 1, 0), (1, 0): (1, 0, 1, 1), (0, 1): (0, 1, 1, 1), (-1, 0): (0, 0, 0, 1)}
        faces.append([(x, y, 1), (x + 1, y, 1), (x + 1, y + 1, 1), (x, y + 1, 1)])
        for (dx, dy), (a, b, c, d) in sides.items():
            if (x + dx, y + dy) not in plan:
                faces.append([(x + a, y + b, 0), (x + c, y + d, 0), (x + c, y + d, 1), (x + a, y + b, 1)])
    text = solid_text(polygon_text([list(map(transform, face))]) for face in faces)
    mass = db("SELECT volume, area FROM xpred_mass(xpred_close(%s::geometry))", text)[0]
    assert mass == pytest.approx((len(plan) * unit, (len(faces) + len(plan)) * unit ** (2 / 3)))
    assert sound_volumes(db, "SELECT xpred_repair(%s::geometry)", text) == pytest.approx([len(plan) * unit])


CUBE = "'BOX3D({0} {0} {0}, {1} {1} {1})'::box3d::geometry"
USES = [
    "SELECT xpred_mass(geom) FROM t",
    "SELECT xpred_close(geom) FROM t",
    f"SELECT xpred_overlay({CUBE.format(1, 9)}, geom) FROM t",
    f"SELECT xpred_union({CUBE.format(1, 9)}, geom) FROM t",
    "SELECT xpred_union(geom) FROM t",
    "SELECT xpred_union_mass(geom) FROM t",
    "SELECT xpred_exclusive(geom) OVER () FROM t",
    f"SELECT * FROM gpu_overlay(a_query => $$SELECT {CUBE.format(1, 9)}$$, b => 't')",
]


def prism(outline):
    walls = [
        [(*outline[i - 1], 0), (*outline[i], 0), (*outline[i], 4), (*outline[i - 1], 4)] for i in range(len(outline))
    ]
    ends = [[(*p, z) for p in (outline[0], outline[i - 1], outline[i])] for i in range(2, len(outline)) for z in (0, 4)]
    return solid_text(polygon_text([face]) for face in walls + ends)


@pytest.mark.parametrize(
    ("outline", "warning"),
    [
        ([(0, 0), (8, 4), (8, 0), (0, 2)], None),
        ([(0, 0), (2, 2), (8, 8)], "nothing"),
        ([(0, 0), (8, 0), (0, 2)], None),
    ],
)
def test_only_a_shell_that_encloses_nothing_gives_a_warning(db, outline, warning):
    db("CREATE TEMP TABLE t AS SELECT id, %s::geometry AS geom FROM generate_series(7, 9) id", prism(outline))
    for query in USES:
        db.notices.clear()
        db(query)
        assert len(db.notices) == bool(warning), query
        assert all(warning in notice for notice in db.notices), query
        assert "gpu_" not in query or not warning or db.notices[0].count('with key "8"') == 1


SETTLED = [
    "SELECT xpred_difference(a.geom, b.geom) FROM mine.orebodies a JOIN mine.moved b USING (id) WHERE id < 4",
    "SELECT xpred_union_mass(geom ORDER BY id) FROM stopes",
    "SELECT xpred_union(geom ORDER BY id) FROM stopes WHERE id < 200",
    "SELECT xpred_exclusive(geom) OVER (ORDER BY id) FROM stopes WHERE id < 900",
    "SELECT xpred_union_mass(ST_Segmentize(geom, 0.1) ORDER BY id) FROM mine.discs",
    "SELECT xpred_repair(ST_Collect(a.geom, b.geom)) FROM mine.orebodies a JOIN mine.moved b USING (id) WHERE id = 1",
]


@pytest.mark.parametrize("query", SETTLED)
def test_settings_change_no_bit(db, mine, query):
    db("""CREATE TEMP TABLE stopes AS SELECT id, ST_Translate(ST_RotateX(ST_RotateZ('BOX3D(0 0 0, 3 2 4)'::box3d::geometry, id), id * id),
          60 * sin(id * 7), 60 * sin(id * id), 60 * cos(id * 3)) AS geom FROM generate_series(1, 3000) id""")
    want = db.digest(query)
    for setting in ("threads = 1", "threads = 5", "simd = portable", "filter = off", "memory_limit = '4MB'"):
        db(f"RESET ALL; SET xpred.{setting}")
        assert db.digest(query) == want, setting
