"""Elevations, drapes, below and above, cut and fill, and merges: against rationals, and by the identities of volumes."""

from fractions import Fraction
from itertools import pairwise, product

import psycopg2
import pytest
from oracle import between, points_in, polygon_text, text_of
from test_booleans import sound_volumes
from test_geology import tetrahedra, tetrahedron_text
from test_tins import UTM, edges_of, exact, strings_text, triangles_of, turn

PLACES = {
    "lattice": lambda x, y: (x, y),
    "sheared": lambda x, y: (UTM[0] + 2 * x + y, UTM[1] + x + y),
    "turned": lambda x, y: (0.6 * x - 0.8 * y, 0.8 * x + 0.6 * y),
    "turned at UTM": lambda x, y: (round(UTM[0] + 6.1 * x - 7.9 * y, 3), round(UTM[1] + 7.9 * x + 6.1 * y, 3)),
}


def benches(rng, place, side=4, holes=0.15):
    """Squares of two triangles that turn either way, with holes and islands. Walls close the steps between them."""
    ground = {p: rng.randint(0, 4) for p in product(range(0, 2 * side + 1, 2), repeat=2)}
    lifts = {cell: rng.choice([0, 0, 2]) for cell in product(range(0, 2 * side, 2), repeat=2) if rng.random() > holes}
    triangles = []
    for (x, y), lift in lifts.items():
        ring = [(x, y), (x + 2, y), (x + 2, y + 2), (x, y + 2)]
        a, b, c, d = ((*place(*p), ground[p] + lift) for p in (ring * 2)[rng.randrange(2) :][:4])
        triangles += [(a, b, c), (a, c, d)]
        for p, q in pairwise(ring + ring[:1]):
            if lifts.get((x + q[1] - p[1], y + p[0] - q[0]), lift) < lift:
                a, b, c, d = ((*place(*v), ground[v] + rise) for v, rise in ((p, 0), (q, 0), (q, 2), (p, 2)))
                triangles += [(a, b, c), (a, c, d)]
    return [t[:: rng.choice([1, -1])] for t in triangles]


def survey(db, rng, place, count=14):
    points = {place(x, y): rng.randint(0, 24) / 4 for x, y in (rng.choices(range(-1, 10), k=2) for _ in range(count))}
    return triangles_of(db, "xpred_tin(%s::geometry)", strings_text([(*p, z) for p, z in points.items()]))


def tin_text(triangles):
    return "TIN Z(" + ",".join(polygon_text([list(t)]) for t in triangles) + ")"


def facets(triangles):
    """Those with area in plan, in rationals, turning left."""
    return [t[:: 1 if area > 0 else -1] for t in (tuple(map(exact, t)) for t in triangles) if (area := turn(*t))]


def plane_height(t, p):
    return sum(turn(a, b, p) * c[2] for a, b, c in edges_of(t)) / turn(*t)


def height(sheet, p):
    return max((plane_height(t, p) for t in sheet if all(turn(a, b, p) >= 0 for a, b, _ in edges_of(t))), default=None)


def clipped(polygon, function):
    values = [function(p) for p in polygon]
    kept = []
    for i, p in enumerate(polygon):
        if values[i - 1] * values[i] < 0:
            kept.append(between(p, polygon[i - 1], values[i] / (values[i] - values[i - 1])))
        if values[i] >= 0:
            kept.append(p)
    return kept


def within(polygon, t):
    for a, b, _ in edges_of(t):
        polygon = clipped(polygon, lambda p, a=a, b=b: turn(a, b, p))
    return polygon


def integral(polygon, function):
    return (
        sum(
            turn(polygon[0], p, q) * (function(polygon[0]) + function(p) + function(q))
            for p, q in pairwise(polygon[1:])
        )
        / 6
    )


def boxes_meet(s, t):
    return all(min(p[k] for p in a) < max(p[k] for p in b) for k in range(2) for a, b in ((s, t), (t, s)))


def cut_fill(before, after, windows=None):
    """Every triangle against every other. Also the volumes under each, down to -1, where they both are."""
    totals = [0] * 5
    for s, t in product(before, after):
        piece = within(list(s), t) if boxes_meet(s, t) else []
        for part in [within(piece, w) for w in windows] if windows else [piece]:
            for i, sign in enumerate((1, -1)):
                depth = lambda p, sign=sign, t=t: sign * (p[2] - plane_height(t, p))  # noqa: E731
                totals[i] += integral(clipped(part, depth), depth)
            totals[2] += integral(part, lambda p: Fraction(1))
            totals[3] += integral(part, lambda p: p[2] + 1)
            totals[4] += integral(part, lambda p, t=t: plane_height(t, p) + 1)
    return [float(v) for v in totals]


def volume_under(sheet):
    return float(sum(integral(t, lambda p: p[2] + 1) for t in sheet))


def pair_of_sheets(db, rng, place, kind):
    if kind == "surveys":
        return survey(db, rng, place), survey(db, rng, place)
    if kind == "mixed":
        return benches(rng, place), survey(db, rng, place)
    if kind == "dense":
        return benches(rng, place, 3), survey(db, rng, place, 40)
    first = benches(rng, place)
    if kind == "benches":
        return first, benches(rng, place, 3)
    moved = rng.choice(first)[0]
    return first, [tuple((*p[:2], p[2] + (p[:2] == moved[:2]) / 2) for p in t) for t in first]


PAIRS = ["surveys", "mixed", "dense", "benches", "nearly one"]


@pytest.mark.parametrize("place", PLACES.values(), ids=PLACES)
def test_elevations_are_correctly_rounded(db, rng, place):
    """So many are asked for that the first go by the tree, and the rest by the raster."""
    triangles = [[(*p[:2], p[2] / 3 - 0.7) for p in t] for t in benches(rng, place, 7) + survey(db, rng, place)]
    points = [place(rng.randint(-2, 30) / 2, rng.randint(-2, 30) / 2) for _ in range(40)]
    points += [place(rng.uniform(0, 14), rng.uniform(0, 14)) for _ in range(40)]
    rng.shuffle(points)
    db.load("a", [tin_text(triangles)])
    db.load("b", ["POINT" + text_of([p]) for p in points])
    sheet = facets(triangles)
    wants = [(z if (z := height(sheet, exact(p))) is None else float(z),) for p in points]
    for setting in ("on", "off"):
        db(f"SET xpred.filter = {setting}")
        assert db("SELECT xpred_elevation(a.geom, ST_X(b.geom), ST_Y(b.geom)) FROM a, b ORDER BY b.id") == wants


def test_elevations_are_rounded_near_halfway_too(db, rng):
    """Long doubles are sure of nearly all of these, and would round some of the rest the wrong way."""
    t = [(0.0, 0.0, -1.1), (1.3, 0.1, 1.7), (0.2, 0.9, 0.3)]
    query = """SELECT xpred_elevation(%s::geometry, 0.2 + i * 1e-5::float8, 0.3) FROM generate_series(0, 20000) i ORDER BY i"""
    quick = db(query, tin_text([t]))
    db("SET xpred.filter = off")
    assert db(query, tin_text([t])) == quick


@pytest.mark.parametrize("kind", PAIRS)
@pytest.mark.parametrize("place", PLACES.values(), ids=PLACES)
def test_cut_fill_and_merges_agree_with_rationals(db, rng, place, kind):
    sheets = pair_of_sheets(db, rng, place, kind)
    db.load("a", map(tin_text, sheets))
    before, after = map(facets, sheets)
    cut, fill, area, under_before, under_after = cut_fill(before, after)
    both = "FROM a x, a y WHERE x.id < y.id"
    assert db(f"SELECT (xpred_cut_fill(x.geom, y.geom)).* {both}")[0] == pytest.approx(
        (cut, fill, area), rel=1e-12, abs=1e-20
    )
    assert db(f"SELECT (xpred_cut_fill(y.geom, x.geom)).* {both}")[0] == pytest.approx(
        (fill, cut, area), rel=1e-12, abs=1e-20
    )
    assert cut - fill == pytest.approx(under_before - under_after, abs=1e-9)
    apart = volume_under(before) + volume_under(after) - under_before - under_after
    plan = float(sum(turn(*t) for t in before + after)) / 2 - area
    for keep, shared in (("lower", under_before - cut), ("upper", under_before + fill), ("b", under_after)):
        db(
            f"DROP TABLE IF EXISTS pg_temp.m; CREATE TEMP TABLE m AS SELECT xpred_merge(x.geom, y.geom, '{keep}') AS geom {both}"
        )
        assert sound_volumes(db, "SELECT xpred_extrude(geom, -1) FROM m") == pytest.approx([apart + shared], rel=1e-9)
        assert {*db("SELECT problem FROM m, xpred_check(geom)")} <= {("open_edge",), ("nonmanifold_edge",)}
        assert db("SELECT c.* FROM m, xpred_cut_fill(geom, geom) c")[0] == pytest.approx(
            (0, 0, plan), rel=1e-9, abs=1e-5
        )

        # No step is left open: the rim, in plan, is that of all the ground.
        rim, outline = (
            db("""SELECT (SELECT sum(ST_Length(c.geom)) FROM m, xpred_check(m.geom) c WHERE problem = 'open_edge'),
                             (SELECT (xpred_union_mass(ST_Force2D(geom))).length FROM a)""")[0]
        )
        assert rim == pytest.approx(outline) or place not in (PLACES["lattice"], PLACES["sheared"])


@pytest.mark.parametrize("place", PLACES.values(), ids=PLACES)
def test_boundaries_and_draped_polygons_agree_with_rationals(db, rng, place):
    sheets = pair_of_sheets(db, rng, place, "mixed")
    x, y = rng.randint(2, 4), rng.randint(2, 4)
    windows = [[(x, y), (x + 7, y + 1), (x + 1, y + 3)], [(x, y), (x - 2, y + 2), (x - 1, y - 2)]]
    windows = [[(*place(*p), 9) for p in w] for w in windows]
    db.load("a", map(tin_text, sheets))
    db.load("b", ["MULTIPOLYGON Z(" + ",".join(polygon_text([w]) for w in windows) + ")"])
    before, after, windows = map(facets, (*sheets, windows))
    got = db("SELECT (xpred_cut_fill(x.geom, y.geom, b.geom)).* FROM a x, a y, b WHERE x.id < y.id")[0]
    assert got == pytest.approx(cut_fill(before, after, windows)[:3], rel=1e-8, abs=1e-7)
    _, _, area, under, _ = cut_fill(before, windows)
    left_out = float(sum(turn(*w) for w in windows)) / 2 - area
    for outside, volume in (("drop", under), ("keep", under + 10 * left_out)):
        query = f"SELECT xpred_extrude(xpred_drape(b.geom, a.geom, '{outside}'), -1) FROM a, b WHERE a.id = 0"
        assert sound_volumes(db, query) == pytest.approx([volume], rel=1e-8)
    with pytest.raises(psycopg2.DataError) as error:
        db("SELECT xpred_drape(b.geom, a.geom) FROM a, b WHERE a.id = 0")
    said, *where = points_in(error.value.diag.message_detail.replace(").", ")"))
    assert (
        said[0] == pytest.approx(left_out)
        and height(before, exact(where[0])) is None
        and height(windows, exact(where[0]))
    )


@pytest.mark.parametrize("place", PLACES.values(), ids=PLACES)
def test_solids_below_and_above_make_up_the_whole(db, rng, place):
    sheet = benches(rng, place)
    solids = [[(*place(x, y), z) for x, y, z in points] for points in tetrahedra(rng, 8, 8)]
    db.load("a", [tin_text(sheet)])
    db.load("b", map(tetrahedron_text, solids))
    whole = [v for (v,) in db("SELECT (xpred_mass(geom)).volume FROM b ORDER BY id")]
    ground = [
        v
        for (v,) in db(
            "SELECT coalesce((SELECT size FROM xpred_overlay(b.geom, xpred_extrude(a.geom, -1))), 0) FROM a, b ORDER BY b.id"
        )
    ]
    air = [
        v
        for (v,) in db(
            "SELECT coalesce((SELECT size FROM xpred_overlay(b.geom, xpred_extrude(a.geom, 9))), 0) FROM a, b ORDER BY b.id"
        )
    ]
    wants = {
        ("below", "drop"): ground,
        ("above", "drop"): air,
        ("below", "keep"): [w - v for w, v in zip(whole, air, strict=True)],
        ("above", "keep"): [w - v for w, v in zip(whole, ground, strict=True)],
    }
    for (side, outside), want in wants.items():
        volumes = sound_volumes(db, f"SELECT xpred_{side}(b.geom, a.geom, '{outside}') FROM a, b ORDER BY b.id")
        assert volumes == pytest.approx(want, abs=1e-8 * max(whole))
    for i, (w, g, a) in enumerate(zip(whole, ground, air, strict=True)):
        query = f"SELECT xpred_below(b.geom, a.geom) FROM a, b WHERE b.id = {i}"
        if w - g - a > 1e-8 * w:
            with pytest.raises(psycopg2.DataError, match="does not cover"):
                db(query)
        else:
            assert sound_volumes(db, query) == pytest.approx([g], abs=1e-8 * w)

    # What was cut off at the rim is covered, though it has been rounded.
    query = "SELECT xpred_above(xpred_below(b.geom, a.geom, 'drop'), a.geom) FROM a, b ORDER BY b.id"
    assert sound_volumes(db, query) == pytest.approx([0] * len(solids), abs=1e-8 * max(whole))


@pytest.mark.parametrize("place", PLACES.values(), ids=PLACES)
def test_solids_well_within_the_rim_need_no_walls(db, rng, place):
    """The last are deep below, and high above."""
    solids = [
        [(*place(x + 1, y + 1), z + rise) for x, y, z in points]
        for points, rise in zip(tetrahedra(rng, 8, 6), [0, 0, -4, -4, -10, 7], strict=True)
    ]
    db.load("a", [tin_text(benches(rng, lambda x, y: place(5 * x - 15, 5 * y - 15), holes=0))])
    db.load("b", map(tetrahedron_text, solids))
    for (side, level), outside in product((("below", -20), ("above", 20)), ("error", "keep", "drop")):
        shared = db(
            f"SELECT coalesce((SELECT size FROM xpred_overlay(b.geom, xpred_extrude(a.geom, {level}))), 0) FROM a, b ORDER BY b.id"
        )
        volumes = sound_volumes(db, f"SELECT xpred_{side}(b.geom, a.geom, '{outside}') FROM a, b ORDER BY b.id")
        assert volumes == pytest.approx([v for (v,) in shared], rel=1e-8, abs=1e-7)


def stretches(sheet, p, q):
    """The ends and the state of each piece of a segment, between all the lines and planes that it crosses."""
    functions = [lambda v, a=a, b=b: turn(a, b, v) for t in sheet for a, b, _ in edges_of(t)]
    functions += [lambda v, t=t: plane_height(t, v) - v[2] for t in sheet]
    cuts = {u / (u - v) for u, v in ((f(p), f(q)) for f in functions) if u * v < 0}
    for start, end in pairwise(sorted(cuts | {Fraction(0), Fraction(1)})):
        middle = between(p, q, (start + end) / 2)
        z = height(sheet, middle)
        yield start, end, "outside" if z is None else "below" if middle[2] <= z else "above"


def measured(db, expression):
    """The lines of a result, as lists of (x, y, z, m)."""
    rows = db(f"SELECT ST_AsText(d.geom, 40) FROM a, b, ST_Dump({expression}) d ORDER BY b.id, d.path")
    return [points_in(text) for (text,) in rows]


@pytest.mark.parametrize("place", PLACES.values(), ids=PLACES)
def test_lines_and_points_agree_with_rationals(db, rng, place):
    triangles = benches(rng, place, 3)
    sheet = facets(triangles)
    ends = [(*place(rng.randint(-1, 7), rng.randint(-1, 7)), rng.randint(0, 6)) for _ in range(12)]
    lines = [(p, q) for p, q in pairwise(ends) if p != q] + [(ends[0], (*ends[0][:2], -2))]
    lines = [[(*p, 0), (*q, 64)] for p, q in lines]
    db.load("a", [tin_text(triangles)])
    db.load("b", ["LINESTRING ZM" + text_of(line) for line in lines])
    pieces = [(*ends, list(stretches(sheet, *ends))) for ends in (tuple(map(exact, line)) for line in lines)]
    for side, outside in product(("below", "above"), ("keep", "drop")):
        want = []
        for p, q, parts in pieces:
            kept = [
                (start, end) for start, end, state in parts if state == side or (state, outside) == ("outside", "keep")
            ]
            joints = sorted({start for start, _ in kept} ^ {end for _, end in kept})
            want += [
                [tuple(map(float, between(p, q, t))) for t in pair]
                for pair in zip(joints[::2], joints[1::2], strict=True)
            ]
        got = measured(db, f"xpred_{side}(b.geom, a.geom, '{outside}')")
        assert [[line[0], line[-1]] for line in got] == want

    # A drape has the sheet's height at the middle of each of its segments, and covers all that the sheet does.
    for i, (p, q, parts) in enumerate(pieces[:-1]):
        draped = measured(db, f"CASE WHEN b.id = {i} THEN xpred_drape(b.geom, a.geom, 'drop') END")
        segments = [(u, v) for line in draped for u, v in pairwise(line) if v[3] - u[3] > 1e-6]
        assert sum(v[3] - u[3] for u, v in segments) / 64 == pytest.approx(
            sum(e - s for s, e, state in parts if state != "outside"), abs=1e-7
        )
        for u, v in segments if p[:2] != q[:2] else []:
            assert (u[2] + v[2]) / 2 == pytest.approx(
                height(sheet, between(p, q, Fraction(u[3] + v[3]) / 128)), abs=1e-9
            )

    db.load("b", ["MULTIPOINT Z" + text_of(ends)])
    heights = [height(sheet, exact(p)) for p in ends]
    covered = [(p, z) for p, z in zip(ends, heights, strict=True) if z is not None]
    assert measured(db, "xpred_drape(b.geom, a.geom, 'drop')") == [[(*p[:2], float(z))] for p, z in covered]
    assert measured(db, "xpred_below(b.geom, a.geom, 'drop')") == [[p] for p, z in covered if p[2] <= z]
    assert measured(db, "xpred_above(b.geom, a.geom, 'drop')") == [[p] for p, z in covered if p[2] > z]


def test_a_wall_that_overhangs_by_a_millimetre_keeps_volumes_right(db, rng):
    """Its foot was rounded under its crest. The other sheet has an edge within that millimetre."""
    profile = [(0, 5), (4, 5), (3.999, 1), (8, 1)]
    quads = [[(p[0], 0, p[1]), (q[0], 0, q[1]), (q[0], 9, q[1]), (p[0], 9, p[1])] for p, q in pairwise(profile)]
    level = [(x, y, 2) for x in (0, 1, 2, 3, 3.9995, 8) for y in (0, 9)]
    db.load("a", [tin_text(t for a, b, c, d in quads for t in ((a, b, c), (a, c, d))), strings_text(level)])
    cut = 9 * (3 * 4 - 0.00075 * 3 / 2)
    want = (cut, 9 * (4.001 - 0.00025 / 2), 72)
    assert db("SELECT (xpred_cut_fill(x.geom, xpred_tin(y.geom))).* FROM a x, a y WHERE x.id < y.id")[
        0
    ] == pytest.approx(want, rel=1e-12)


GROUND = """CREATE TEMP TABLE s AS SELECT k AS id, xpred_tin(ST_Collect(ST_MakePoint(500000 + x, 7000000 + y, 9 * sin(x / 40 + k) * cos(y / 30)))) AS geom
            FROM generate_series(0, 1) k, generate_series(1, 3000) i, LATERAL (SELECT 200 * sin(i * i + k) AS x, 150 * sin(i * 7.7 * i + k) AS y) p GROUP BY k"""


@pytest.mark.parametrize(
    "expression",
    [
        "xpred_cut_fill(x.geom, y.geom)",
        "xpred_cut_fill(x.geom, y.geom, ST_Buffer('POINT (500000 7000000)'::geometry, 90))",
        "xpred_merge(x.geom, y.geom, 'lower')",
        "xpred_below(xpred_block(500150, 7000000, 0, 200, 100, 9, 30), y.geom, 'keep')",
    ],
)
def test_settings_change_no_bit(db, expression):
    db(GROUND)
    query = f"SELECT md5({expression}::text) FROM s x, s y WHERE x.id < y.id"
    want = db(query)
    db("SET xpred.threads = 1; SET xpred.memory_limit = '16MB'; SET xpred.simd = 'portable'")
    assert db(query) == want
