"""xpred_tin, against the definition of a constrained Delaunay triangulation in rationals."""

import math
import struct
from collections import Counter
from fractions import Fraction

import psycopg2
import pytest
from oracle import polygon_text, text_of

UTM = (500000, 7000000)


def vertices(wkb):
    """Those of each triangle of a TIN Z."""
    count = struct.unpack_from("<I", wkb, 5)[0]
    return [tuple(struct.unpack_from("<3d", wkb, 22 + 109 * i + 24 * k) for k in range(3)) for i in range(count)]


def triangles_of(db, expression, *arguments):
    return vertices(bytes(db.one(f"SELECT ST_AsBinary({expression}, 'NDR')", *arguments)))


def exact(p):
    return tuple(map(Fraction, p))


def turn(a, b, c):
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def in_circle(a, b, c, d):
    p, q, r = ((v[0] - d[0], v[1] - d[1]) for v in (a, b, c))
    return sum((u[0] ** 2 + u[1] ** 2) * turn((0, 0), v, w) for u, v, w in ((p, q, r), (q, r, p), (r, p, q)))


def edges_of(triangle):
    return [(triangle[i], triangle[(i + 1) % 3], triangle[i - 1]) for i in range(3)]


def strings_text(points, lines=()):
    parts = ["POINT Z" + text_of([p]) for p in points] + ["LINESTRING Z" + text_of(line) for line in lines]
    return "GEOMETRYCOLLECTION Z(" + ",".join(parts) + ")"


def scattered(rng, kind, count):
    """Places in plan, with repeats."""
    if kind == "lattice":
        return [(rng.randrange(8), rng.randrange(8)) for _ in range(count)]
    if kind == "circles":
        ring = [(x, y) for x in range(-65, 66) for y in range(-65, 66) if x * x + y * y in (25**2, 65**2)]
        return [(UTM[0] + x, UTM[1] + y) for x, y in rng.choices(ring, k=count)]
    if kind == "contours":
        steps = [(rng.randrange(30), rng.randrange(4)) for _ in range(count)]
        return [(round(UTM[0] + 0.139 * i - 2 * j, 3), round(UTM[1] + 0.119 * i + 3 * j, 3)) for i, j in steps]
    scale = {"random": 100, "tiny": 1e-170, "huge": 1e170}[kind]
    return [(rng.uniform(-1, 1) * scale, rng.uniform(-1, 1) * scale) for _ in range(count)]


KINDS = ["lattice", "circles", "contours", "random", "tiny", "huge"]


def lies_along(edge, segment, slack):
    """Within `slack` of it, by the 1-norm."""
    p, q = segment
    length = abs(q[0] - p[0]) + abs(q[1] - p[1])
    is_in_box = all(min(p[k], q[k]) - slack <= v[k] <= max(p[k], q[k]) + slack for v in edge for k in range(2))
    return is_in_box and all(abs(turn(p, q, v)) <= slack * length for v in edge)


def check_tin(triangles, places, segments):
    """A segment is a path of edges, which may bend by some ulps where segments cross."""
    triangles = [tuple(exact(p[:2]) for p in t) for t in triangles]
    apexes = {(a, b): c for t in triangles for a, b, c in edges_of(t)}
    points = {a for a, _ in apexes}
    assert all(turn(*t) > 0 for t in triangles) and len(apexes) == 3 * len(triangles)
    assert set(map(exact, places)) <= points
    rim = [edge for edge in apexes if edge[::-1] not in apexes]
    assert all(turn(*edge, p) >= 0 for edge in rim for p, _ in rim)
    assert len(triangles) == 2 * len(points) - 2 - len(rim)
    slack = 16 * Fraction(math.ulp(max(abs(v) for p in places for v in p)))
    fixed = set()
    for segment in segments:
        p, q = map(exact, segment)
        near = {v for v in points if lies_along([v], (p, q), slack)}
        own = {(a, b) for edge in apexes if near.issuperset(edge) for a, b in (edge, edge[::-1])}
        reached = {p}
        while more := {b for a, b in own if a in reached} - reached:
            reached |= more
        assert q in reached
        fixed |= own
    for (a, b), c in apexes.items():
        assert (b, a) not in apexes or (a, b) in fixed or in_circle(a, b, c, apexes[b, a]) <= 0


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("line_count", [0, 6])
def test_a_tin_is_constrained_delaunay_in_any_order(db, rng, kind, line_count):
    points = [(*p, rng.uniform(0, 0.1)) for p in scattered(rng, kind, 50)]
    lines = [rng.sample(points, 3) for _ in range(line_count)]
    triangles = triangles_of(db, "xpred_tin(%s::geometry)", strings_text(points, lines))
    segments = [(p[:2], q[:2]) for line in lines for p, q in zip(line, line[1:], strict=False)]
    check_tin(triangles, [p[:2] for p in points], segments)
    points, lines = points + points[:9], [line[::-1] for line in lines + lines[:2]]
    rng.shuffle(points)
    rng.shuffle(lines)
    assert triangles_of(db, "xpred_tin(%s::geometry)", strings_text(points, lines)) == triangles
    db("SET xpred.filter = off")
    assert triangles_of(db, "xpred_tin(%s::geometry)", strings_text(points, lines)) == triangles


@pytest.mark.parametrize("origin", [(0, 0), UTM])
def test_breaklines_may_run_together_or_meet_within_rounding(db, rng, origin):
    """Copies of one line that were densified in different ways, and others that all pass through a point of it."""

    def at(angle, distance):
        return (origin[0] + 0.1 + distance * math.cos(angle), origin[1] + 0.3 + distance * math.sin(angle), 7)

    along = rng.uniform(0, 3)
    lines = [[at(along, d) for d in sorted(rng.uniform(-50, 50) for _ in range(6))] for _ in range(8)]
    lines += [[at(angle, -40), at(angle, 30)] for angle in (rng.uniform(0, 3) for _ in range(6))]
    triangles = triangles_of(db, "xpred_tin(%s::geometry)", strings_text([], lines))
    segments = [(p[:2], q[:2]) for line in lines for p, q in zip(line, line[1:], strict=False)]
    check_tin(triangles, [p[:2] for line in lines for p in line], segments)
    assert len(triangles) < 200


def test_ties_go_by_the_points_alone(db, rng):
    """So a part of a lattice has just the triangles that it has in the whole."""
    points = [(UTM[0] + x / 10, UTM[1] + y / 10, rng.random()) for x in range(12) for y in range(12)]
    part = [p for p in points if p[0] > UTM[0] + 0.25 and p[1] < UTM[1] + 0.75]
    whole, some = (
        set(map(frozenset, triangles_of(db, "xpred_tin(%s::geometry)", strings_text(s)))) for s in (points, part)
    )
    assert some < whole


def test_heights_at_one_place_are_averaged_or_refused(db, rng):
    x, y = UTM[0] + rng.random(), UTM[1] + rng.random()
    lines = [[(x - 4, y, 99), (x + 4, y, 101.2)], [(x, y - 1, 100.2), (x, y + 1, 100.2)]]
    for points, want in (([], 100.15), ([(x, y, 100.12)] * 2, 100.14)):
        text = strings_text(points, lines)
        assert db.one("SELECT xpred_elevation(xpred_tin(%s::geometry), %s, %s)", text, x, y) == pytest.approx(
            want, abs=1e-9
        )
        with pytest.raises(psycopg2.DataError, match=rf"two heights at POINT \({x} {y}\)"):
            db("SELECT xpred_tin(%s::geometry, tolerance => 0.09)", text)


@pytest.mark.parametrize("kind", ["lattice", "circles", "random"])
def test_a_tin_is_cut_to_its_boundary_and_its_longest_edge(db, rng, kind):
    points = list({p: (*p, rng.uniform(0, 9)) for p in scattered(rng, kind, 60)}.values())
    whole = triangles_of(db, "xpred_tin(%s::geometry)", strings_text(points))
    longest = {t: max(math.dist(a[:2], b[:2]) for a, b, _ in edges_of(t)) for t in whole}
    most = sorted(longest.values())[len(whole) // 2]
    short = triangles_of(db, "xpred_tin(%s::geometry, max_edge => %s)", strings_text(points), most)
    assert short == [t for t in whole if longest[t] <= most]
    for _ in range(5):
        rings = [scattered(rng, kind, 3) for _ in range(2)] + [[p[:2] for p in rng.choice(whole)]]
        rings = ["POLYGON" + polygon_text([ring]) for ring in rings]
        db.load("a", [strings_text(points), f"GEOMETRYCOLLECTION({','.join(rings)})"])
        area = db.one("""SELECT ST_Area(ST_Intersection(ST_ConvexHull(x.geom), (SELECT ST_Union(ST_Buffer(geom, 0)) FROM ST_Dump(y.geom))))
                         FROM a x, a y WHERE x.id < y.id""")
        cut = "(SELECT xpred_tin(x.geom, y.geom) FROM a x, a y WHERE x.id < y.id)"
        triangles = triangles_of(db, cut)
        assert float(sum(turn(*map(exact, t)) for t in triangles) / 2) == pytest.approx(area, rel=1e-8)
        assert max(Counter((a, b) for t in triangles for a, b, _ in edges_of(t)).values()) == 1
        assert db(f"SELECT DISTINCT problem FROM xpred_check({cut})") == [("open_edge",)]
        assert db(f"SELECT cut, fill, area FROM a, xpred_cut_fill(xpred_tin(geom), {cut}) WHERE id = 0")[
            0
        ] == pytest.approx((0, 0, area), rel=1e-8, abs=1e-5)
