"""Every function takes a damaged wireframe for the solid that it stands for, which here is known by its voxels."""

import math
from itertools import product

import psycopg2
import pytest
from oracle import polygon_text, text_of
from test_booleans import PLACINGS, cells_of, crossing_boxes, moved, placing, solid_text, sound_volumes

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


def ball(n, radii):
    """12 n^2 triangles: a cube, blown up."""

    def vertex(axis, side, i, j):
        p = [side * n, 2 * i - n, 2 * j - n]
        p = p[-axis:] + p[:-axis]
        return moved([round(r * v / math.hypot(*p), 3) for r, v in zip(radii, p, strict=True)])

    return [
        [vertex(axis, side, i + di, j + dj) for di, dj in corners]
        for axis, side, i, j in product(range(3), (-1, 1), range(n), range(n))
        for corners in (((0, 0), (1, 0), (1, 1)), ((0, 0), (1, 1), (0, 1)))
    ]


@pytest.mark.parametrize("lost", [0.004, 0.05, 0.15])
def test_repair_keeps_a_lens_that_has_lost_faces(db, rng, lost):
    faces = ball(8, (100, 60, 20))
    db.load("a", [text([face for face in faces if rng.random() > lost], tuple) for _ in range(12)])
    whole = db.one("SELECT (xpred_mass(%s::geometry)).volume", text(faces, tuple))
    assert sound_volumes(db, "SELECT xpred_repair(geom) FROM a") == pytest.approx([whole] * 12, rel=lost / 10)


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


def test_repair_refuses_the_two_walls_of_a_vein(db):
    rim = [(0, 0), (100, 0), (100, 100), (0, 100)]
    walls = [[(*rim[i - 1], z), (*rim[i], z), (50, 50, z + 15)] for i in range(4) for z in (0, 2)]
    with pytest.raises(psycopg2.errors.InvalidParameterValue, match="in doubt"):
        db("SELECT xpred_repair(%s::geometry)", text(walls, tuple))
