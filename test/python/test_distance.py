"""Distances, joins within a radius and nearest neighbours: against rationals, and against trying all pairs."""

import math
import os
from fractions import Fraction
from itertools import combinations, product

import pytest
from oracle import dot, minus, points_in, polygon_text, root_above, shortest_lines, text_of

COORDINATES = {
    "lattice": lambda rng: rng.randint(-2, 2),
    "decimal at UTM": lambda rng: 7000000 + rng.randint(-3, 3) / 10,
    "an ulp apart": lambda rng: rng.randint(-2, 2) + rng.randint(-1, 1) * 2.0**-51,
    "general": lambda rng: rng.uniform(-9, 9),
    "huge": lambda rng: rng.randint(-3, 3) * 1e300,
    "tiny": lambda rng: rng.randint(-3, 3) * 1e-310,
    "all exponents": lambda rng: rng.randint(-3, 3) * 10.0 ** rng.choice([-300, -160, -20, 0, 20, 75, 150, 300]),
}
LINE = "ST_X(ST_PointN(geom, {0})), ST_Y(ST_PointN(geom, {0})), coalesce(ST_Z(ST_PointN(geom, {0})), 0)"


def simplex_text(points, dims):
    """A segment's measures run from 0 to 8."""
    own = [p[:dims] for p in points]
    if len(own) == 2:
        return f"LINESTRING {'Z' * (dims - 2)}M" + text_of([(*own[0], 0), (*own[1], 8)])
    return "POINT" + text_of(own) if len(own) == 1 else "TRIANGLE" + polygon_text([own])


def measure_at(simplex, point):
    if len(simplex) != 2:
        return None
    start, end = ([Fraction(v) for v in p] for p in simplex)
    return float(8 * dot(minus(point, start), minus(end, start)) / (dot(minus(end, start), minus(end, start)) or 1))


def rounded(line):
    return tuple(float(v) for end in line for v in end)


@pytest.mark.parametrize("dims", [2, 3])
@pytest.mark.parametrize("kind", COORDINATES)
def test_simplices_agree_with_rationals(db, rng, kind, dims):
    count = 8 if kind == "all exponents" else 15
    simplices = [
        [tuple(COORDINATES[kind](rng) * (k < dims) for k in range(3)) for _ in range(1 + i % dims)]
        for i in range(count)
    ]
    db.load("a", [simplex_text(s, dims) for s in simplices])
    truth = {(i, j): shortest_lines(a, b) for (i, a), (j, b) in combinations(enumerate(simplices), 2)}
    rows = db(f"""SELECT a_id, b_id, distance, a_measure, b_measure, {LINE.format(1)}, {LINE.format(2)}
                  FROM gpu_within('a', radius => 'Infinity', solids => 'none') ORDER BY 1, 2""")
    assert [row[:3] for row in rows] == [(*pair, root_above(square)) for pair, (square, _) in truth.items()]
    for i, j, _, *measures_and_line in rows:
        least = min(map(rounded, truth[i, j][1]))
        assert tuple(measures_and_line[2:]) == least
        assert tuple(measures_and_line[:2]) in [
            (measure_at(simplices[i], p), measure_at(simplices[j], q))
            for p, q in truth[i, j][1]
            if rounded((p, q)) == least
        ]

    dwithin = "xpred_dwithin3d(x.geom, y.geom, %s, 'none')" if dims == 3 else "xpred_dwithin(x.geom, y.geom, %s)"
    for i, j, distance, *_ in rows:
        below = math.nextafter(distance, 0)
        query = f"SELECT xpred_distance(y.geom, x.geom, solids => 'none'), {dwithin}, {dwithin} FROM a x, a y WHERE x.id = {i} AND y.id = {j}"
        assert db(query, distance, below) == [(distance, True, distance == 0)]
    for radius in (step for row in rng.sample(rows, 4) for step in (row[2], math.nextafter(row[2], 0))):
        assert db("SELECT a_id, b_id FROM gpu_within('a', radius => %s, solids => 'none') ORDER BY 1, 2", radius) == [
            row[:2] for row in rows if row[2] <= radius
        ]

    for k in (1, 4):
        ranks = [sorted((truth[min(i, j), max(i, j)][0], j) for j in range(count) if j != i)[:k] for i in range(count)]
        want = [(i, rank, j) for i, own in enumerate(ranks) for rank, (_, j) in enumerate(own, 1)]
        assert db("SELECT a_id, rank, b_id FROM gpu_nearest('a', k => %s, solids => 'none') ORDER BY 1, 2", k) == want


def crooked_line(rng, dims, place, steps, stride):
    at = [rng.randint(0, 60) for _ in range(dims)]
    return "LINESTRING" + text_of(
        [place(at := [v + rng.randint(-stride, stride) for v in at]) for _ in range(steps + 1)]
    )


def scatter(rng, count, dims, place):
    """Points, lines short and long, and regions, on a lattice so that many distances tie."""

    def one(kind):
        lo = [rng.randint(0, 60) for _ in range(dims)]
        hi = [v + rng.randint(1, 14) for v in lo]
        if kind == "region":
            return "BOX3D" + text_of([place(lo), place(hi)])
        if kind == "faces":
            return "TRIANGLE" + polygon_text([[place([v + rng.randint(-25, 25) for v in lo]) for _ in range(3)]])
        if kind == "point":
            return "POINT" + text_of([place(lo)])
        return crooked_line(rng, dims, place, *kind)

    kinds = ["point"] * 8 + ["region", "faces", (1, 40), (1, 40), (6, 2), (40, 1)]
    return [one(rng.choice(kinds)) for _ in range(count)] + ["POINT EMPTY", crooked_line(rng, dims, place, 700, 1)]


def load_scatter(db, rng, dims, place, counts):
    for table, count in counts.items():
        texts = scatter(rng, count, dims, place)
        db.load(table, [text if "BOX" not in text else "POINT EMPTY" for text in texts])
        for i, text in enumerate(texts):
            if "BOX" in text:
                db(f"UPDATE {table} SET geom = {'ST_Force2D' * (dims == 2)}(%s::box3d::geometry) WHERE id = {i}", text)


PLACES = {
    "lattice": tuple,
    "decimal at UTM": lambda p: tuple(v / 10 + d for v, d in zip(p, (500000, 7000000, -300), strict=False)),
    "beyond floats": lambda p: tuple(v * 2.0**130 for v in p),
    "below floats": lambda p: tuple(v * 2.0**-70 for v in p),
}


@pytest.mark.parametrize(("dims", "kind"), product([2, 3], PLACES))
def test_joins_agree_with_trying_all_pairs(db, rng, dims, kind):
    """Distances that are rounded alike may still differ, so ranks are checked by distance here, and by key above."""
    load_scatter(db, rng, dims, PLACES[kind], {"a": 60, "b": 250})
    db("CREATE TEMP TABLE t AS SELECT a.id AS a_id, b.id AS b_id, xpred_distance(a.geom, b.geom) AS distance FROM a, b")
    meet = "xpred_intersects(a.geom, b.geom)" if dims == 2 else "xpred_intersects3d(a.geom, b.geom, 'auto')"
    assert db.digest("SELECT a_id, b_id FROM t WHERE distance = 0") == db.digest(
        f"SELECT a.id, b.id FROM a JOIN b ON {meet}"
    )
    is_slow = dims == 3 and "cuda" in os.environ.get("PGOPTIONS", "")  # the stand-in would bound every pair of parts
    for share in (0, 0.05, 0.3) + (1,) * (not is_slow):
        radius = db.one("SELECT percentile_disc(%s) WITHIN GROUP (ORDER BY distance) FROM t", share)
        want = f"SELECT * FROM t WHERE distance <= '{radius!r}'"
        assert db.digest(f"SELECT a_id, b_id, distance FROM gpu_within('a', 'b', '{radius!r}')") == db.digest(want)
        assert db.digest(
            f"SELECT b_id, a_id, distance FROM gpu_within('b', 'a', '{radius!r}') WHERE geom IS NOT NULL OR distance = 0"
        ) == db.digest(want)
        dwithin = f"xpred_dwithin{'3d' * (dims == 3)}(a.geom, b.geom, '{radius!r}')"
        assert db.digest(f"SELECT a.id, b.id FROM a JOIN b ON {dwithin}") == db.digest(
            f"SELECT a_id, b_id FROM ({want}) w"
        )
        for k in (1, 100):
            ranked = f"SELECT a_id, row_number() OVER (PARTITION BY a_id ORDER BY distance) AS rank, distance FROM ({want}) w"
            nearest = f"gpu_nearest('a', 'b', {k}, '{radius!r}') JOIN t USING (a_id, b_id, distance)"
            assert db.digest(f"SELECT a_id, rank, distance FROM {nearest}") == db.digest(
                f"SELECT * FROM ({ranked}) r WHERE rank <= {k}"
            )


@pytest.mark.parametrize("dims", [2, 3])
def test_signed_distances_are_depths(db, rng, dims):
    boxes = [(lo := [rng.randint(0, 9) for _ in range(dims)], [v + rng.randint(2, 14) for v in lo]) for _ in range(30)]
    groups = [[[rng.randint(0, 20) for _ in range(dims)] for _ in range(rng.randint(1, 2))] for _ in range(200)]
    db.load("a", ["MULTIPOINT" + text_of(points) for points in groups])
    db(f"CREATE TEMP TABLE b AS SELECT n - 1 AS id, {'ST_Force2D' * (dims == 2)}(t::box3d::geometry) AS geom FROM unnest(%s) WITH ORDINALITY u(t, n)",
       ["BOX3D" + text_of(box) for box in boxes])  # fmt: skip

    def signed_square(points, lo, hi):
        gaps = [[max(low - v, v - high) for v, low, high in zip(p, lo, hi, strict=True)] for p in points]
        depth = max(map(max, gaps))
        return -(depth**2) if depth < 0 else min(sum(max(gap, 0) ** 2 for gap in own) for own in gaps)

    for k in (1, 5):
        ranks = [sorted((signed_square(points, *box), j) for j, box in enumerate(boxes))[:k] for points in groups]
        want = [
            (i, j, math.copysign(root_above(abs(square)), square)) for i, own in enumerate(ranks) for square, j in own
        ]
        rows = db(
            "SELECT a_id, b_id, distance, ST_AsText(geom) FROM gpu_nearest('a', 'b', %s, signed => true) ORDER BY a_id, rank",
            k,
        )
        assert [row[:3] for row in rows] == want
        assert all(math.dist(*points_in(line)) == -distance for _, _, distance, line in rows if distance < 0)


@pytest.mark.parametrize(
    "call",
    [
        "gpu_nearest('a', 'b')",
        "gpu_nearest('a', 'b', 7, 4, signed => true)",
        "gpu_nearest(a_query => $$SELECT 'key ' || id, geom FROM b$$, k => 2)",
        "gpu_within('b', radius => 1)",
        "gpu_within('b', 'b', 1)",
        "gpu_within(a_query => 'TABLE a LIMIT 2', b => 'b', radius => 999)",
    ],
)
def test_passes_change_no_bit(db, rng, call):
    load_scatter(db, rng, 3, tuple, {"a": 500, "b": 3000})
    want = db.digest(f"SELECT * FROM {call}")
    db("SET xpred.memory_limit = '2MB'")
    assert db.digest(f"SELECT * FROM {call}") == want
    assert db.one("SELECT passes FROM xpred_stats()") > 1 or "LIMIT" in call


def test_crowds_of_equal_points_go_by_key(db):
    db(
        "CREATE TEMP TABLE b AS SELECT id * 7919 % 100003 AS id, ST_MakePoint(id % 2, 0) AS geom FROM generate_series(1, 100002) id"
    )
    want = db("""SELECT a.id, b.id FROM b a JOIN (SELECT *, row_number() OVER (PARTITION BY ST_X(geom) ORDER BY id) AS n FROM b) b
                 ON ST_X(a.geom) = ST_X(b.geom) AND n <= 3 AND a.id <> b.id WHERE a.id < 20 ORDER BY 1, 2""")
    least = [pair for i, pair in enumerate(want) if i < 2 or want[i - 2][0] != pair[0]]
    assert db("SELECT a_id, b_id FROM gpu_nearest('b', k => 2) WHERE a_id < 20 ORDER BY a_id, rank") == least


def test_the_others_are_those_of_one_reading(db):
    rows = db(
        "SELECT a_id, b_id, distance FROM gpu_nearest(a_query => 'SELECT i, ST_MakePoint(random(), random()) FROM generate_series(1, 9) i', k => 8)"
    )
    assert len(rows) == 72
    assert {(b, a, distance) for a, b, distance in rows} == set(rows)
