"""Solids made of voxels, with their faces shuffled and flipped, against the voxels themselves."""

import math
from collections import Counter
from fractions import Fraction
from itertools import product

import pytest
from oracle import between, points_in, polygon_text, text_of

SIZE = 4
CELLS = list(product(range(SIZE), repeat=3))


def shear(p):
    """Keeps volumes, and turns every face off the axes."""
    return (p[0] + p[1], p[1] + p[2], p[0] + p[1] + p[2])


def surface(rng, voxels, transform=tuple):
    sides = Counter((axis, tuple(v + (k == axis) * up for k, v in enumerate(cell)))
                    for cell in voxels for axis in range(3) for up in (0, 1))  # fmt: skip
    faces = []
    for (axis, corner), uses in sides.items():
        steps = [((axis + 1) % 3, 1), ((axis + 2) % 3, 1), ((axis + 1) % 3, -1)]
        ring = [corner]
        for k, step in steps:
            ring.append(tuple(v + (i == k) * step for i, v in enumerate(ring[-1])))
        for _ in range(uses % 2):
            start = rng.randrange(4)
            ring = ring[start:] + ring[:start]
            faces += rng.choice([[ring], [ring[:3], ring[2:] + ring[:1]]])
    rng.shuffle(faces)
    return (
        "MULTIPOLYGON(" + ",".join(polygon_text([list(map(transform, f))[:: rng.choice([1, -1])]]) for f in faces) + ")"
    )


def blob(rng):
    density = rng.choice([0.1, 0.5, 0.9])
    return {cell for cell in CELLS if rng.random() < density} or {CELLS[0]}


def location(voxels, p):
    around = [cell in voxels for cell in product(*({math.floor(x), math.ceil(x) - 1} for x in p))]
    return "inside" if all(around) else "boundary" if any(around) else "outside"


@pytest.mark.parametrize("transform", [tuple, shear])
def test_location_agrees_with_voxels(db, rng, transform):
    solids = [blob(rng) for _ in range(12)]
    points = list(product([n / 2 for n in range(-1, 2 * SIZE + 2)], repeat=3))
    db.load("a", ["POINT" + text_of([transform(p)]) for p in points])
    db.load("b", [surface(rng, voxels, transform) for voxels in solids])
    want = [(j, i, location(voxels, p)) for (j, voxels), (i, p) in product(enumerate(solids), enumerate(points))]
    assert db("SELECT b.id, a.id, xpred_locate(a.geom, b.geom) FROM a, b ORDER BY 1, 2") == want
    want = [row for row in want if row[2] != "outside"]
    assert sorted(db("SELECT b_id, a_id, location FROM gpu_locate('a', 'b')")) == want
    assert sorted(db("SELECT b_id, a_id FROM gpu_pairs('a', 'b', solids => 'b')")) == [row[:2] for row in want]
    by_face = "SELECT id, (ST_Dump(geom)).geom FROM b ORDER BY random()"
    assert sorted(db("SELECT b_id, a_id, location FROM gpu_locate('a', b_query => %s)", by_face)) == want


def test_a_tiling_has_one_owner_for_each_point(db, rng):
    colours = {cell: rng.randrange(3) for cell in CELLS}
    points = list(product([n / 2 for n in range(2 * SIZE)], repeat=3))
    db.load("a", ["POINT" + text_of([p]) for p in points])
    db.load("b", [surface(rng, {c for c in CELLS if colours[c] == colour}) for colour in range(3)])
    want = [(i, colours[tuple(map(int, p))]) for i, p in enumerate(points)]
    assert sorted(db("SELECT a_id, b_id FROM gpu_locate('a', 'b') WHERE owner")) == want


def stretches(voxels, line):
    """Cuts the line at every lattice plane, and locates the middle of each piece."""
    found, is_open = [], False
    for p, q in zip(line, line[1:], strict=False):
        cuts = {
            Fraction(2 * n - int(2 * a), int(2 * (b - a)))
            for a, b in zip(p, q, strict=True)
            if a != b
            for n in range(SIZE + 1)
        }
        cuts = sorted({t for t in cuts if 0 < t < 1} | {0, 1}) if p != q else []
        p, q = tuple(map(Fraction, p)), tuple(map(Fraction, q))
        for s, t in zip(cuts, cuts[1:], strict=False):
            was_open, is_open = is_open, location(voxels, between(p, q, Fraction(s + t) / 2)) != "outside"
            if is_open:
                found += [] if was_open else [[between(p, q, s), None]]
                found[-1][1] = between(p, q, t)
    return found


@pytest.mark.parametrize("transform", [tuple, shear])
def test_intervals_agree_with_the_location_of_points_along_the_line(db, rng, transform):
    solids = [blob(rng) for _ in range(8)]
    values = [-1, 0, 1, 1, 1.5, 2, 2, 3, 4, 5]
    lines = [[tuple(rng.choices(values, k=3))] for _ in range(60)]
    for line in lines:
        for _ in range(rng.randrange(1, 5)):
            line.append(tuple(rng.choice([x, rng.choice(values)]) for x in line[-1]))
    db.load("a", ["LINESTRING" + text_of(list(map(transform, line))) for line in lines])
    db.load("b", [surface(rng, voxels, transform) for voxels in solids])
    rows = db("""SELECT a_id, b_id, ST_AsText(geom, 400), length, to_measure - from_measure, ST_3DLength(geom)
                 FROM gpu_intervals('a', 'b') ORDER BY a_id, b_id, from_measure""")
    assert [(i, j, points_in(text)[0], points_in(text)[-1]) for i, j, text, *_ in rows] == [
        (i, j, *(tuple(map(float, transform(end))) for end in ends))
        for (i, line), (j, voxels) in product(enumerate(lines), enumerate(solids))
        for ends in stretches(voxels, line)
    ]
    assert all(max(row[3:]) - min(row[3:]) < 1e-12 for row in rows)
    assert db.digest("SELECT a.id, b.id, i.* FROM a, b, xpred_intervals(a.geom, b.geom) i") == db.digest(
        """SELECT a_id, b_id, a_line, from_measure, to_measure, length, starts_inside, ends_inside, geom
           FROM gpu_intervals('a', 'b')"""
    )


@pytest.mark.parametrize("transform", [tuple, shear, lambda p: shear((p[0] + 5e5, p[1] + 7e6, p[2]))])
def test_volumes_are_voxel_counts(db, rng, transform):
    solids = [blob(rng) for _ in range(8)] + [{cell} for cell in rng.sample(CELLS, 8)]
    solids += [set(CELLS) - solids[0], solids[1]]
    db.load("a", [surface(rng, voxels, transform) for voxels in solids])
    assert db("SELECT (xpred_mass(geom)).volume FROM a ORDER BY id") == [(len(voxels),) for voxels in solids]
    rows = sorted(db("SELECT a_id, b_id, size, a_fraction FROM gpu_overlay('a')"))
    want = [
        (i, j, len(p & q), len(p & q) / len(p))
        for (i, p), (j, q) in product(enumerate(solids), repeat=2)
        if i < j and p & q
    ]
    assert [row[:2] for row in rows] == [row[:2] for row in want]
    assert [x for row in rows for x in row] == pytest.approx([x for row in want for x in row], abs=1e-11)


def test_blocks_add_up_to_a_solid(db, rng):
    solids = [blob(rng) for _ in range(4)]
    db.load("b", [surface(rng, voxels, shear) for voxels in solids])
    blocks = """SELECT ST_3DMakeBox(ST_MakePoint(x, y, z), ST_MakePoint(x + 1.5, y + 2, z + 1))::geometry
                FROM generate_series(0, 9, 1.5) x, generate_series(0, 8, 2) y, generate_series(0, 12) z"""
    rows = db(
        "SELECT sum(size), sum(b_fraction), min(size) FROM gpu_overlay(b => 'b', a_query => %s) GROUP BY b_id ORDER BY b_id",
        blocks,
    )
    assert [row[:2] for row in rows] == [pytest.approx((len(voxels), 1)) for voxels in solids]
    assert min(row[2] for row in rows) > 1e-6


def test_the_defects_of_a_fan_are_those_of_its_pairs(db, rng):
    ring = [(round(900 * math.cos(i / 50)), round(900 * math.sin(i / 50)), rng.randrange(-9, 9)) for i in range(400)]
    faces = [[(0, 0, 0), p, q] for p, q in zip(ring, ring[1:], strict=False)] + [
        [(5, 5, -99), (400, 7, 99), (9, 300, 99)]
    ]
    db.load("a", ["TRIANGLE" + polygon_text([face]) for face in faces])
    found = db("""SELECT part - 1, other_part - 1 FROM xpred_check((SELECT ST_Collect(geom ORDER BY id) FROM a))
                  WHERE problem = 'self_intersection' ORDER BY 1, 2""")
    assert len(found) > 20
    assert found == db("""SELECT a_id, b_id FROM gpu_intersect('a')
                          WHERE b_id > a_id + 1 AND ST_AsText(geom) <> 'POINT Z (0 0 0)' ORDER BY 1, 2""")


@pytest.mark.parametrize("transform", [tuple, shear])
def test_faces_that_lie_on_one_another_bound_nothing(db, rng, transform):
    """Each solid is two shells, which cancel where they coincide. The probes sit off the lattice."""

    def box(lo, hi):
        return shell(lo, hi, transform)

    def shared(a, b):
        return math.prod(max(min(a[1][k], b[1][k]) - max(a[0][k], b[0][k]), 0) for k in range(3))

    outer = ((0, 0, 0), (8, 8, 8))
    pits = [([rng.choice([0, 1, 2]) for _ in range(3)], [rng.choice([6, 7]), rng.choice([6, 8]), 8]) for _ in range(6)]
    probes = [(lo := [rng.randrange(-2, 17) / 2 + 0.25 for _ in range(3)], [v + 1.5 for v in lo]) for _ in range(300)]
    db.load("a", ["MULTIPOLYGON(" + ",".join(box(*probe)) + ")" for probe in probes])
    db.load("b", ["MULTIPOLYGON(" + ",".join(box(*outer) + box(*pit)) + ")" for pit in pits])
    sizes = {
        (i, j): shared(p, outer) - shared(p, pit) for (i, p), (j, pit) in product(enumerate(probes), enumerate(pits))
    }
    found = {(i, j): size for i, j, size in db("SELECT a_id, b_id, size FROM gpu_overlay('a', 'b')")}
    assert found == pytest.approx({pair: size for pair, size in sizes.items() if size}, abs=1e-11)


def test_points_and_lines_in_a_double_cone_of_long_faces(db, rng):
    """Its equator is the diamond |x| + |y| = 600, so it is the set where |x| + |y| + |z| <= 600."""
    quarter = [(600 - i, i) for i in range(600)]
    ring = quarter + [(-y, x) for x, y in quarter] + [(-x, -y) for x, y in quarter] + [(y, -x) for x, y in quarter]
    faces = [[(0, 0, z), (*ring[i - 1], 0), (*ring[i], 0)] for z in (600, -600) for i in range(len(ring))]
    points = [tuple(rng.randrange(-12, 13) * 50 for _ in range(3)) for _ in range(3000)]
    db.load("a", ["POINT" + text_of([p]) for p in points])
    db.load("b", ["TIN(" + ",".join(polygon_text([face]) for face in faces) + ")"])
    want = [(i, "inside" if d < 600 else "boundary") for i, p in enumerate(points) if (d := sum(map(abs, p))) <= 600]
    assert sorted(db("SELECT a_id, location FROM gpu_locate('a', 'b')")) == want
    db.load("a", ["LINESTRING" + text_of([(x, y, -700), (x, y, 700)]) for x, y, _ in points[:300]])
    want = {i: 2 * d for i, (x, y, _) in enumerate(points[:300]) if (d := 600 - abs(x) - abs(y)) > 0}
    assert dict(db("SELECT a_id, length FROM gpu_intervals('a', 'b')")) == pytest.approx(want)


def shell(lo, hi, transform):
    sides = [
        [tuple({axis: end[axis], i: u, j: v}[k] for k in range(3)) for u, v in ring]
        for axis in range(3)
        for i, j in [((axis + 1) % 3, (axis + 2) % 3)]
        for ring in [[(lo[i], lo[j]), (hi[i], lo[j]), (hi[i], hi[j]), (lo[i], hi[j])]]
        for end in (lo, hi)
    ]
    return [polygon_text([list(map(transform, side))]) for side in sides]


@pytest.mark.parametrize("width", [0, 2.0**-40, 2.0**-200, 2.0**-900])
@pytest.mark.parametrize("turn", range(3))
def test_an_overlap_is_found_however_thin(db, width, turn):
    """Each probe crosses a plate of that width, which is there three times, with no corner in it."""

    def transform(p):
        return p[turn:] + p[:turn]

    thrice = shell((0, 0, 0), (width, 8, 8), transform) * 3
    db.load("b", ["MULTIPOLYGON(" + ",".join(thrice) + ")"])
    probes = [((-1, 2, 2), (3, 3, 5)), ((-1, 2, 7), (9, 3, 9)), ((1, 2, 7), (9, 3, 9))]
    db.load("a", ["MULTIPOLYGON(" + ",".join(shell(*probe, lambda p: transform((p[0], p[1] + p[2] / 4, p[2])))) + ")" for probe in probes])  # fmt: skip
    assert sorted(db("SELECT a_id FROM gpu_overlay('a', 'b')")) == ([(0,), (1,)] if width else [])
