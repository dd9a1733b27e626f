"""Every function takes a damaged wireframe for the solid that it stands for, which here is known by its voxels."""

import math
from itertools import groupby, pairwise, product

import psycopg2
import pytest
from oracle import polygon_text, text_of
from test_booleans import PLACINGS, cells_of, crossing_boxes, moved, placing, solid_text, sound_volumes

HALVES = (((0, 0), (1, 0), (1, 1)), ((0, 0), (1, 1), (0, 1)))
CENTRES = [tuple(v + 0.5 for v in cell) for cell in product(range(5), repeat=3)]


def sides_of(lo, hi):
    """Quadrilaterals that face outward."""
    return [
        [tuple({axis: end[axis], i: u, j: v}[k] for k in range(3)) for u, v in ring][::way]
        for axis in range(3)
        for i, j in [((axis + 1) % 3, (axis + 2) % 3)]
        for ring in [[(lo[i], lo[j]), (hi[i], lo[j]), (hi[i], hi[j]), (lo[i], hi[j])]]
        for end, way in ((lo, -1), (hi, 1))
    ]


def towards(p, q, share):
    return tuple(u + (v - u) * share for u, v in zip(p, q, strict=True))


def repeat(rng, faces):
    return faces + rng.sample(faces, rng.choice([1, 2, len(faces)]))


def flip(rng, faces):
    return [face[:: rng.choice([1, -1])] for face in faces]


def add_fin(rng, faces):
    p, q, *_ = rng.choice(faces)
    return [*faces, [p, q, tuple(v + rng.choice([-0.25, 0.25]) for v in towards(p, q, 0.5))]]


def split(rng, faces):
    """Its neighbours get T-junctions."""
    a, b, c, d = faces.pop(rng.randrange(len(faces)))
    return [*faces, [a, towards(a, b, 0.5), towards(d, c, 0.5), d], [towards(a, b, 0.5), b, c, towards(d, c, 0.5)]]


def puncture(rng, faces):
    outer = faces.pop(rng.randrange(len(faces)))
    inner = [towards(towards(outer[0], outer[2], 0.5), p, 1 / 16) for p in outer]
    return faces + [[outer[i - 1], outer[i], inner[i], inner[i - 1]] for i in range(4)]


DAMAGE = [lambda _, faces: faces, repeat, flip, add_fin, split, puncture]


def text(faces, transform):
    return solid_text(polygon_text([list(map(transform, face))]) for face in faces)


@pytest.mark.parametrize("kind", PLACINGS)
@pytest.mark.parametrize("form", ["one surface", "collected", "rows"])
def test_every_function_sees_the_same_solid(db, rng, kind, form):
    transform, unit = placing(rng, kind)
    groups = [crossing_boxes(rng, rng.randint(1, 3)) for _ in range(18)]
    meshes = [[rng.choice(DAMAGE)(rng, sides_of(*box)) for box in boxes] for boxes in groups]
    if form != "one surface":
        for mesh in meshes:
            mesh.append(sides_of((2.25,) * 3, (2.75,) * 3))  # a lode in its halo
    rows = [(key, text(faces, transform)) for key, mesh in enumerate(meshes)
            for faces in ([sum(mesh, [])] if form == "one surface" else mesh)]  # fmt: skip
    db("CREATE TEMP TABLE parts AS SELECT id, t::geometry AS geom FROM unnest(%s, %s) u(id, t)", *map(list, zip(*rows, strict=True)))  # fmt: skip
    db("CREATE TEMP TABLE whole AS SELECT id, CASE count(*) WHEN 1 THEN min(geom::text)::geometry ELSE ST_Collect(geom) END AS geom FROM parts GROUP BY 1")  # fmt: skip
    db.load("centres", ["POINT" + text_of([transform(p)]) for p in CENTRES])
    db.load("holes", ["LINESTRING" + text_of([transform((2.4, 2.6, z)) for z in (-1, 6)])])
    db.load("around", [text(sides_of((-1,) * 3, (6,) * 3), transform)])
    table = "parts" if form == "rows" else "whole"
    cells = [set().union(*map(cells_of, boxes)) for boxes in groups]

    volumes = pytest.approx([len(own) * unit for own in cells], rel=1e-8)
    assert sound_volumes(db, "SELECT xpred_repair(geom) FROM whole ORDER BY id") == volumes
    for query in (
        "SELECT id, (xpred_mass(geom)).volume FROM whole",
        "SELECT id, (xpred_union_mass(geom)).volume FROM whole GROUP BY 1",
        "SELECT whole.id, (xpred_mass(xpred_intersection(whole.geom, around.geom))).volume FROM whole, around",
        f"SELECT b_id, size FROM gpu_overlay('around', '{table}')",
        f"SELECT b_id, sum(size) FROM gpu_blocks('{table}', size => '{{7,7,7}}') GROUP BY 1",
    ):
        assert [volume for _, volume in sorted(db(query))] == volumes, query

    inside = [(key, i) for key, own in enumerate(cells) for i, p in enumerate(CENTRES) if tuple(map(int, p)) in own]
    for call in ("locate({})", "pairs({})", "intersect({})", "within({}, 0)"):
        call = "gpu_" + call.format(f"'centres', '{table}'")
        assert db(f"SELECT b_id, a_id FROM {call} ORDER BY 1, 2") == inside, call

    shares = db(f"SELECT length / ST_3DLength(holes.geom) FROM gpu_intervals('holes', '{table}'), holes ORDER BY b_id")
    assert [share for [share] in shares] == pytest.approx([sum(c[:2] == (2, 2) for c in own) / 7 for own in cells])
    assert not any("cross" in notice or "nothing" in notice for notice in db.notices)


def looped_drive(rng):
    """One manifold shell that turns left three times, and runs into itself or through. Gives its faces and voxels."""
    floor, roof, end = rng.choice([-1, 0, 1]), rng.choice([2, 3, 4]), rng.randrange(4)
    walls = [((0, 1), (0, 4)), ((9, 1), (7, 4)), ((9, 8), (7, 6)), ((2, 8), (5, 6)), ((2, 5), (5, 5))]
    stations = [(*pair, 0, 3) for pair in walls] + [((3, y), (4, y), floor, roof) for y in (5, end)]
    rings = [[(*right, lo), (*right, hi), (*left, hi), (*left, lo)] for right, left, lo, hi in stations]
    faces = [rings[0], rings[-1][::-1]] + [
        [a[i - 1], b[i - 1], b[i], a[i]] for a, b in pairwise(rings) for i in range(4)
    ]
    boxes = [((0, 1, 0), (9, 4, 3)), ((7, 1, 0), (9, 8, 3)), ((2, 6, 0), (9, 8, 3)), ((2, 5, 0), (5, 8, 3))]
    cells = set().union(*map(cells_of, [*boxes, ((3, end, floor), (4, 5, roof))]))
    axes = rng.sample(range(3), 3)
    return [[tuple(p[k] for k in axes) for p in face] for face in faces], {tuple(c[k] for k in axes) for c in cells}


def depth_in(cells, p):
    """To the nearest voxel that is not among them."""
    near = product(*(range(int(v) - 3, int(v) + 4) for v in p))
    return min(
        math.hypot(*(max(u - v, v - u - 1, 0) for u, v in zip(c, p, strict=True))) for c in near if c not in cells
    )


@pytest.mark.parametrize("damage", [DAMAGE[0], flip, puncture], ids=["sound", "flipped", "punctured"])
def test_a_shell_that_overlaps_itself_is_still_inside(db, rng, damage):
    meshes, cells = zip(*(looped_drive(rng) for _ in range(12)), strict=True)
    points = list(product([v / 2 for v in range(-1, 10)], repeat=3))
    columns = list(product(range(3), range(5), range(5)))

    def at(axis, u, v, along):
        return tuple([u, v][:axis] + [along] + [u, v][axis:])

    db.load("drives", [text(damage(rng, faces[:1]) + faces[1:] if damage is puncture else damage(rng, faces), tuple) for faces in meshes])  # fmt: skip
    db.load("points", ["POINT" + text_of([p]) for p in points])
    db.load(
        "holes", ["LINESTRING" + text_of([at(k, u + 0.5, v + 0.5, w) for w in (-2, 2.5, 11)]) for k, u, v in columns]
    )
    db.load("around", [text(sides_of((-2,) * 3, (10,) * 3), tuple)])

    for query in (
        "SELECT id, (xpred_mass(geom)).volume FROM drives",
        "SELECT id, (xpred_mass(xpred_repair(geom))).volume FROM drives",
        "SELECT id, (xpred_mass(xpred_close(geom))).volume FROM drives",
        "SELECT drives.id, (xpred_mass(xpred_intersection(drives.geom, around.geom))).volume FROM drives, around",
        "SELECT b_id, size FROM gpu_overlay('around', 'drives')",
        "SELECT b_id, sum(size) FROM gpu_blocks('drives', size => '{0.7,0.7,0.7}') GROUP BY 1",
        "SELECT b_id, sum(dx * dy * dz) FROM gpu_subblocks('drives', '{3,2,2}', '{3,4,2}') GROUP BY 1",
        "SELECT id, sum(ST_Area(xpred_section(geom, z + 0.5))) FROM drives, generate_series(-1, 9) z GROUP BY 1",
        "SELECT id, sum(ST_Area(xpred_section(geom, ST_MakeLine(ST_Point(x, y + 0.5), ST_Point(x + 4.5, y + 0.5)))))"
        " FROM drives, generate_series(-1, 9) y, unnest('{-2,2.5,7}'::float8[]) x GROUP BY 1",
    ):
        assert [volume for _, volume in sorted(db(query))] == pytest.approx(list(map(len, cells))), query
    for sizes in ("ARRAY[(xpred_union_mass({0})).area, (xpred_union_mass({0})).length]", "sum((xpred_mass({0})).area)"):
        both = f"SELECT {sizes.format('geom')}, {sizes.format('xpred_repair(geom)')} FROM drives GROUP BY id"
        assert all(own == pytest.approx(repaired) for own, repaired in db(both)), sizes

    locations, lengths = {}, {}
    for key, own in enumerate(cells):
        for i, p in enumerate(points):
            around = [c in own for c in product(*({math.floor(v), math.ceil(v) - 1} for v in p))]
            if any(around):
                locations[key, i] = "inside" if all(around) else "boundary"
        for i, column in enumerate(columns):
            if runs := [
                len(list(run)) for is_in, run in groupby(at(*column, w) in own for w in range(-1, 10)) if is_in
            ]:
                lengths[key, i] = runs
    assert {
        (b, a): where for b, a, where in db("SELECT b_id, a_id, location FROM gpu_locate('points', 'drives')")
    } == locations
    found = db("SELECT b_id, a_id, array_agg(round(length) ORDER BY from_measure) FROM gpu_intervals('holes', 'drives') GROUP BY 1, 2")  # fmt: skip
    assert {(b, a): runs for b, a, runs in found} == lengths
    depths = db(
        "SELECT b_id, a_id, -distance FROM gpu_nearest('points', 'drives', k => 12, signed => true) WHERE distance < 0"
    )
    assert {(b, a) for b, a, _ in depths} == {pair for pair, where in locations.items() if where == "inside"}
    for key, i, depth in rng.sample(depths, 200):
        assert depth == pytest.approx(depth_in(cells[key], points[i]))


def test_a_signed_distance_is_to_the_boundary_of_united_polygons(db, rng):
    groups = [[(lo[:2], hi[:2]) for lo, hi in crossing_boxes(rng, rng.randint(2, 4))] for _ in range(30)]
    points = list(product([v / 2 for v in range(11)], repeat=2))
    rings = [[[lo, (hi[0], lo[1]), hi, (lo[0], hi[1])][:: rng.choice([1, -1])] for lo, hi in group] for group in groups]
    db.load("areas", ["GEOMETRYCOLLECTION(POINT(99 99), MULTIPOLYGON(" + ",".join(polygon_text([ring]) for ring in own) + "))" for own in rings])  # fmt: skip
    db.load("points", ["POINT" + text_of([p]) for p in points])
    cells = [{c for lo, hi in group for c in product(*map(range, lo, hi))} for group in groups]
    wanted = {
        (key, i): depth for key, own in enumerate(cells) for i, p in enumerate(points) if (depth := depth_in(own, p))
    }
    depths = db(
        "SELECT b_id, a_id, -distance FROM gpu_nearest('points', 'areas', k => 30, signed => true) WHERE distance < 0"
    )
    assert {(b, a): depth for b, a, depth in depths} == pytest.approx(wanted)
    assert db(
        "SELECT DISTINCT distance FROM gpu_nearest(a_query => 'SELECT ST_Point(99, 98)', b => 'areas', signed => true)"
    ) == [(1,)]


def test_closing_a_collection_leaves_no_cavity(db):
    halo, lode = (text(sides_of((lo,) * 3, (hi,) * 3), tuple) for lo, hi in ((0, 10), (4, 6)))
    assert db.one("SELECT (xpred_mass(xpred_close(ST_Collect(%s::geometry, %s::geometry)))).volume", halo, lode) == 1000


@pytest.mark.parametrize("kind", PLACINGS)
def test_the_distance_between_two_cut_faces_is_no_thickness(db, rng, kind):
    transform, _ = placing(rng, kind)
    vein = text(sides_of((0, 0, 0), (1, 40, 40)), transform)
    holes = {"down it": [(0.1, 20, -1), (0.9, 21, 41)], "across it": [(-1, 20, 15), (2, 20, 25)]}
    query = "SELECT true_thickness FROM xpred_intercepts(%s::geometry, %s::geometry)"
    found = {name: db.one(query, "LINESTRING" + text_of([*map(transform, hole)]), vein) for name, hole in holes.items()}
    assert found["down it"] is None
    assert found["across it"] > 0


def ball(n, radii):
    """12 n^2 triangles: a cube, blown up."""

    def vertex(axis, side, i, j):
        p = [side * n, 2 * i - n, 2 * j - n]
        p = p[-axis:] + p[:-axis]
        return moved([round(r * v / math.hypot(*p), 3) for r, v in zip(radii, p, strict=True)])

    return [
        [vertex(axis, side, i + di, j + dj) for di, dj in corners]
        for axis, side, i, j in product(range(3), (-1, 1), range(n), range(n))
        for corners in HALVES
    ]


@pytest.mark.parametrize("lost", [0.004, 0.05, 0.15])
def test_repair_keeps_a_lens_that_has_lost_faces(db, rng, lost):
    faces = ball(8, (100, 60, 20))
    db.load("a", [text([face for face in faces if rng.random() > lost], tuple) for _ in range(12)])
    whole = db.one("SELECT (xpred_mass(%s::geometry)).volume", text(faces, tuple))
    assert sound_volumes(db, "SELECT xpred_repair(geom) FROM a") == pytest.approx([whole] * 12, rel=lost / 10)


def test_small_gaps_get_the_same_caps_with_repair_and_without(db, rng):
    """The lost faces are all those around one, which is left hanging by its corners."""
    faces = ball(10, (100, 60, 20))
    db.load(
        "a", [text([f for f in faces if len(set(f) & set(hanging)) != 2], tuple) for hanging in rng.sample(faces, 8)]
    )
    volumes = [volume for [volume] in db("SELECT (xpred_mass(geom)).volume FROM a ORDER BY id")]
    assert sound_volumes(db, "SELECT xpred_repair(geom) FROM a ORDER BY id") == pytest.approx(volumes, rel=1e-12)


def test_welding_does_not_chain(db):
    db.load("a", [text(ball(16, (4, 4, 4)), tuple)])
    volume, area = db("SELECT volume, area FROM a, xpred_mass(geom)")[0]
    for tolerance in (0.3, 0.6, 1):
        [welded] = sound_volumes(db, "SELECT xpred_repair(geom, %s) FROM a", tolerance)
        assert volume - area * tolerance / 2 < welded <= volume


def test_a_rebuilt_solid_is_the_same_from_the_cache(db):
    """A line that was stored with it stays, and contacts are with the faces that were stored."""
    lens = ball(12, (10, 10, 10))
    lenses = text(lens + [[moved(p, (9, 1, 1)) for p in face] for face in lens], tuple)
    line, far = ("LINESTRING" + text_of([moved((x, 0.5, z)) for x in (-40, 40)]) for z in (0.5, 99))
    db("CREATE TABLE lenses AS SELECT 1 AS id, ST_Collect(%s::geometry, %s::geometry) AS geom", lenses, far)
    try:
        for _ in range(2):
            assert db.one("SELECT xpred_distance(%s::geometry, geom) FROM lenses", f"POINT{text_of([moved((4, 0, 0))])}") == 0  # fmt: skip
            assert db.one("SELECT xpred_distance(%s::geometry, geom) FROM lenses", f"POINT{text_of([moved((4, 0.5, 97))])}") == 2  # fmt: skip
            parts = db("SELECT b_part FROM lenses, xpred_contacts(%s::geometry, geom) ORDER BY measure", line)
            assert [part > len(lens) for [part] in parts] == [False, True, False, True]
    finally:
        db("DROP TABLE lenses")


def wall(n, z, bulge):
    """Of a vein: a square of side 100, in n x n faces."""

    def vertex(i, j):
        return moved((100 * i / n, 100 * j / n, z + bulge * math.sin(math.pi * i / n) * (0 < j < n)))

    return [
        [vertex(i + di, j + dj) for di, dj in corners] for i, j in product(range(n), repeat=2) for corners in HALVES
    ]


@pytest.mark.parametrize("bulge", [0, 15])
@pytest.mark.parametrize("form", ["one surface", "collected"])
def test_the_walls_of_a_vein_are_bridged(db, rng, bulge, form):
    for thickness, n in product((0.25, 2, 12), (2, 7)):
        walls = [flip(rng, wall(n, 0, bulge)), flip(rng, wall(n if bulge else n + 3, thickness, bulge))]
        vein = text(sum(walls, []), tuple) if form == "one surface" else f"GEOMETRYCOLLECTION({text(walls[0], tuple)}, {text(walls[1], tuple)})"  # fmt: skip
        assert sound_volumes(db, "SELECT xpred_repair(%s::geometry)", vein) == pytest.approx([1e4 * thickness])
        assert db.one("SELECT (xpred_mass(xpred_close(%s::geometry))).volume", vein) == pytest.approx(1e4 * thickness)


@pytest.mark.parametrize("levels", [(0,), (0, 2, 4), (0, 60)])
def test_repair_refuses_walls_that_make_no_pair(db, levels):
    with pytest.raises(psycopg2.errors.InvalidParameterValue, match="in doubt"):
        db("SELECT xpred_repair(%s::geometry)", text(sum((wall(4, z, 15) for z in levels), []), tuple))


def tiled(face, n):
    def vertex(i, j):
        return towards(towards(face[0], face[1], i / n), towards(face[3], face[2], i / n), j / n)

    return [
        [vertex(i, j), vertex(i + 1, j), vertex(i + 1, j + 1), vertex(i, j + 1)] for i, j in product(range(n), repeat=2)
    ]


@pytest.mark.parametrize("n", [1, 4, 32])
@pytest.mark.parametrize(
    ("lost", "function"),
    [((0, 2), "repair"), ((0, 1), "repair"), ((4, 5), "repair"), ((1, 5), "close")],
    ids=["a corner", "two ends", "top and base", "an end and the top"],
)
def test_a_cap_follows_the_faces_about_its_gap(db, rng, n, lost, function):
    """A slab that has lost two sides. The longest rims have more vertices than the search takes."""
    sides = [side for i, side in enumerate(sides_of((0, 0, 0), (64, 32, 4))) if i not in lost]
    slab = text(flip(rng, [face for side in sides for face in tiled(side, n)]), moved)
    assert db.one(f"SELECT (xpred_mass(xpred_{function}(%s::geometry))).volume", slab) == pytest.approx(64 * 32 * 4)
