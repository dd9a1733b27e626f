"""Estimates and variograms: against trying every sample and every pair, with Gaussian elimination for the weights."""

import json
import math
from collections import Counter, defaultdict
from fractions import Fraction
from itertools import combinations, product
from pathlib import Path
from typing import NamedTuple

import psycopg2
import pytest
from test_booleans import UTM
from test_geology import direction

SPHERE = {"type": "spherical", "sill": 1, "ranges": 30}
COLUMNS = "estimate, variance, slope, negative_weight, samples, holes, nearest, pass"


class Sample(NamedTuple):
    key: object
    hole: object
    rock: object
    value: object
    at: tuple


def dot(u, v):
    return sum(a * b for a, b in zip(u, v, strict=True))


def minus(p, q):
    return [a - b for a, b in zip(p, q, strict=True)]


def along_axes(shape, offset):
    """GSLIB's setrot: about Z by 90 less the azimuth, then by the dip, then by the rake."""
    x, y, z = offset
    azimuth, dip, rake = map(math.radians, [*shape.get("angles", []), 0, 0, 0][:3])
    x, y = x * math.sin(azimuth) + y * math.cos(azimuth), y * math.sin(azimuth) - x * math.cos(azimuth)
    x, z = x * math.cos(dip) + z * math.sin(dip), z * math.cos(dip) - x * math.sin(dip)
    return x, y * math.cos(rake) + z * math.sin(rake), z * math.cos(rake) - y * math.sin(rake)


def square_in(shape, offset):
    """With no turn it is exact, and so are its ties."""
    ranges = [*shape["ranges"], 1][:3] if isinstance(shape["ranges"], list) else [shape["ranges"]] * 3
    if "angles" not in shape and all(v == int(v) for v in offset):
        return sum((Fraction(offset[k]) / r) ** 2 for k, r in zip((1, 0, 2), ranges, strict=True))
    return sum((v / r) ** 2 for v, r in zip(along_axes(shape, offset), ranges, strict=True))


def covariance(model, offset):
    total = 0
    for s in model.get("structures", []):
        h = math.sqrt(square_in(s, offset))
        forms = {"spherical": (h < 1) * (1 - 1.5 * h + h**3 / 2), "exponential": math.exp(-3 * h)}
        total += s["sill"] * forms.get(s["type"], math.exp(-3 * h * h))
    return total


def solve(rows):
    for i in range(len(rows)):
        rows[i:] = sorted(rows[i:], key=lambda row: -abs(row[i]))
        rows[i] = [v / rows[i][i] for v in rows[i]]
        rows[:] = [r if r is rows[i] else [a - r[i] * b for a, b in zip(r, rows[i], strict=True)] for r in rows]
    return [row[-1] for row in rows]


def choose(samples, point, search):
    chosen, holes, octants = [], Counter(), Counter()
    for square, _, _, s in sorted((square_in(search, minus(s.at, point)), s.key, s.at, s) for s in samples):
        hole, octant = s.hole or s, tuple(v < 0 for v in along_axes(search, minus(s.at, point)))
        is_full = holes[hole] == search.get("max_per_hole") or octants[octant] == search.get("max_per_octant")
        if square <= 1 and len(chosen) < search.get("max", 24) and not is_full:
            chosen.append(s)
            holes[hole] += 1
            octants[octant] += 1
    return chosen, len(holes)


def cells_of(point, block, discretize, azimuth):
    c, s = math.cos(math.radians(azimuth)), math.sin(math.radians(azimuth))
    steps = [[size * ((i + 0.5) / n - 0.5) for i in range(n)] for size, n in zip(block, discretize, strict=False)]
    return [
        (point[0] + x * c + y * s, point[1] - x * s + y * c, point[2] + z) for x, y, z in product(*[*steps, [0]][:3])
    ]


def krige(chosen, point, method, variogram, mean=0, block=None, discretize=(4, 4, 4), azimuth=0):
    def at_points(p, q):
        return covariance(variogram, minus(p, q)) + variogram.get("nugget", 0) * (p == q)

    def over_cells(p):
        return sum(covariance(variogram, minus(p, q)) for q in cells) / len(cells)

    cells, ordinary = block and cells_of(point, block, discretize, azimuth), method == "ordinary_kriging"
    right = [over_cells(s.at) if block else at_points(s.at, point) for s in chosen]
    own = sum(map(over_cells, cells)) / len(cells) if block else at_points(point, point)
    matrix = [[at_points(s.at, t.at) for t in chosen] for s in chosen]
    rows = [[*row, *[1] * ordinary, c] for row, c in zip(matrix, right, strict=True)]
    weights = solve(rows + [[1] * len(chosen) + [0, 1]] * ordinary)[: len(chosen)]
    spread = dot(weights, [dot(row, weights) for row in matrix])
    estimate = dot(weights, [s.value for s in chosen]) + mean * (1 - sum(weights))
    slope = dot(weights, right) / spread if ordinary else 1
    return estimate, own - 2 * dot(weights, right) + spread, slope, sum(w for w in weights if w < 0)


def plain_estimate(samples, point, search, method, power=2, **kriging):
    for number, rule in enumerate(search if isinstance(search, list) else [search], 1):
        chosen, holes = choose(samples, point, rule)
        if len(chosen) < rule.get("min", 1) or holes < rule.get("min_holes", 1):
            continue
        if method == "nearest":
            chosen, holes = chosen[:1], 1
        if method.endswith("kriging"):
            figures = krige(chosen, point, method, **kriging)
        elif chosen[0].at == point:
            figures = chosen[0].value, None, None, 0
        else:
            weights = [float(square_in(rule, minus(s.at, point))) ** (-power / 2) for s in chosen]
            figures = dot(weights, [s.value for s in chosen]) / sum(weights), None, None, 0
        return *figures, len(chosen), holes, min(math.dist(s.at, point) for s in chosen), number
    return None, None, None, None, len(chosen), holes, None, None


def merged(samples, rock=None):
    places = defaultdict(list)
    for s in samples:
        if s.value is not None and rock in (None, s.rock):
            places[s.at].append(s)
    return [min(ss)._replace(value=sum(s.value for s in ss) / len(ss)) for ss in places.values()]


def load(db, table, samples, dims=3):
    key_type = "text" if isinstance(samples[0].key, str) else "int"
    db(f"DROP TABLE IF EXISTS pg_temp.{table}")
    db(
        f"""CREATE TEMP TABLE {table} AS SELECT id, hole, rock, value, ST_MakePoint({"x, y, z"[: 3 * dims - 2]}) AS geom
            FROM unnest(%s::{key_type}[], %s::text[], %s::text[], %s::float8[], %s::float8[], %s::float8[], %s::float8[])
                 u(id, hole, rock, value, x, y, z)""",
        *map(list, zip(*((*s[:4], *s.at) for s in samples), strict=True)),
    )


def call(search, sides="'targets', 'samples'", **arguments):
    def literal(value):
        if isinstance(value, tuple):
            return "'{" + ",".join(map(str, value)) + "}'"
        return f"'{value if isinstance(value, str) else json.dumps(value)}'"

    named = (f"{name} => {literal(value)}" for name, value in {"value": "value", "search": search, **arguments}.items())
    return f"gpu_estimate({sides}, {', '.join(named)})"


def estimates(db, search, **arguments):
    return db(f"SELECT {COLUMNS} FROM {call(search, **arguments)} ORDER BY a_id, a_key")


def drilling(rng, holes=70, dims=3):
    """Some samples have twins, no hole, no domain or no value."""
    samples = []
    for hole in range(holes):
        x, y, lean = rng.uniform(0, 100), rng.uniform(0, 100), rng.uniform(-1, 1)
        for depth in (step + rng.random() for step in range(0, 60, 6)):
            at = (x + lean * depth, y + depth / 5, float(-depth if dims == 3 else 0))
            for _ in range(1 + (rng.random() < 0.05)):
                name, rock, value = (v if rng.random() < 0.95 else None for v in (f"DH{hole}", "ab"[depth > 20], 1))
                samples.append(Sample(len(samples), name, rock, value and rng.lognormvariate(0, 1), at))
    return rng.sample(samples, len(samples))


def scattered(rng, count, dims=3):
    places = [(rng.uniform(-30, 130), rng.uniform(-30, 130), rng.uniform(-70, 0) * (dims == 3)) for _ in range(count)]
    return [Sample(i, None, rng.choice("aabbc"), None, at) for i, at in enumerate(places)]


def shape(rng, least, dims=3):
    return {
        "ranges": [rng.uniform(least, 3 * least) for _ in range(dims)],
        "angles": [rng.uniform(-180, 180) for _ in range(2 * dims - 3)],
    }


def model_of(rng, dims=3):
    types = ("spherical", "exponential", "gaussian")
    return {"nugget": 0.2, "structures": [{"type": t, "sill": rng.random(), **shape(rng, 20, dims)} for t in types]}


def assert_rows(got, want):
    assert len(got) == len(want)
    for ours, theirs in zip(got, want, strict=True):
        assert ours == pytest.approx(theirs, rel=1e-9, abs=1e-10)


METHODS = {
    "nearest": {"method": "nearest"},
    "inverse square": {"method": "inverse_distance"},
    "inverse power": {"method": "inverse_distance", "power": 3.3},
    "simple": {"method": "simple_kriging", "mean": 1.5},
    "ordinary": {"method": "ordinary_kriging"},
    "simple block": {"method": "simple_kriging", "mean": 1.5, "block": (9, 5, 4), "discretize": (2, 1, 3)},
    "ordinary block": {"method": "ordinary_kriging", "block": (9, 5, 4), "discretize": (3, 2, 2), "azimuth": 25},
}


@pytest.mark.parametrize("dims", [2, 3])
@pytest.mark.parametrize("name", METHODS)
def test_estimates_agree_with_the_oracle(db, rng, name, dims):
    samples, arguments = drilling(rng, dims=dims), dict(METHODS[name])
    targets = scattered(rng, 27, dims) + [
        s._replace(key=100 + i, rock=s.rock or "a") for i, s in enumerate(samples[:4])
    ]
    passes = [
        {**shape(rng, 7, dims), "min": 5, "max": 9, "max_per_hole": 2, "min_holes": 3},
        {**shape(rng, 12, dims), "min": 6, "max": 14, "max_per_octant": 2},
        {**shape(rng, 20, dims), "min": 3, "max": 7},
    ]
    if "block" in arguments:
        arguments["block"] = arguments["block"][:dims]
    if "kriging" in arguments["method"]:
        arguments["variogram"] = model_of(rng, dims)
    load(db, "samples", samples, dims)
    load(db, "targets", targets, dims)
    want = [plain_estimate(merged(samples, t.rock), t.at, passes, **arguments) for t in targets]
    assert_rows(estimates(db, passes, domain="rock", **arguments), want)
    assert len({row[-1] for row in want}) > 2


@pytest.mark.parametrize(
    "limits",
    [{"max": 5}, {"max": 700}, {"max": 60, "max_per_hole": 1}, {"max": 200, "max_per_octant": 3}, {"max_per_hole": 1}],
    ids=str,
)
def test_a_search_among_a_crowd_agrees_with_the_oracle(db, rng, limits):
    """Bands overflow, and the ranges hold everything."""
    samples = drilling(rng, 40) + [
        Sample(10000 + i, f"pit{i % 3}", None, rng.random(), (rng.gauss(50, 0.1), rng.gauss(50, 0.1), rng.gauss(-9, 1)))
        for i in range(900)
    ]
    targets, search = scattered(rng, 12), {**shape(rng, 1000), **limits}
    load(db, "samples", samples)
    load(db, "targets", targets)
    assert_rows(
        estimates(db, search), [plain_estimate(merged(samples), t.at, search, "inverse_distance") for t in targets]
    )


def test_a_factor_is_kept_only_for_the_same_samples(db, rng):
    samples, model = drilling(rng, 6), {"nugget": 0.1, "structures": [SPHERE]}
    targets = [t._replace(at=(-50 if t.key < 32 else 150, 50, t.key / -9)) for t in scattered(rng, 36)]
    load(db, "samples", samples)
    load(db, "targets", targets)
    search = {"ranges": 999, "angles": [1], "max": len(merged(samples)) - 1}
    got = estimates(db, search, variogram=model)
    assert search["max"] > 48
    for i in (0, 17, 30, 35):
        assert_rows(
            [got[i]], [plain_estimate(merged(samples), targets[i].at, search, "ordinary_kriging", variogram=model)]
        )


@pytest.mark.parametrize("key_of", [int, "k{}".format])
@pytest.mark.parametrize("ranges", [15, [30, 15, 10], [35, 35, 21]], ids=str)
def test_ties_on_a_pattern_go_to_the_lesser_key(db, rng, ranges, key_of):
    """The ellipsoid is closed, too."""
    places = [(UTM[0] + x, UTM[1] + y, z) for x, y, z in product(range(0, 40, 5), repeat=3)]
    keys = rng.sample(range(1000), len(places))
    samples = [Sample(key_of(key), str(at[:2]), None, rng.random(), at) for key, at in zip(keys, places, strict=True)]
    targets = [Sample(i, None, None, None, (x - 15, y + i % 2 * 5, z)) for i, (x, y, z) in enumerate(places[::37])]
    load(db, "samples", samples)
    load(db, "targets", targets)
    search = {"ranges": ranges, "max": 11, "max_per_hole": 2}
    assert_rows(estimates(db, search), [plain_estimate(samples, t.at, search, "inverse_distance") for t in targets])


def test_cross_validation_leaves_out_a_sample_and_its_twins(db, rng):
    samples, search, model = drilling(rng, 12), {**shape(rng, 30), "max": 6}, model_of(rng)
    samples += [samples[0]._replace(key=1000, value=None), samples[0]._replace(key=1001, value=2)]
    load(db, "samples", samples)
    others = [[t for t in merged(samples) if t.at != s.at or s.value is None] for s in sorted(samples)]
    want = [plain_estimate(o, s.at, search, "ordinary_kriging", variogram=model) for s, o in zip(sorted(samples), others, strict=True)]  # fmt: skip
    assert_rows(estimates(db, search, sides="'samples'", variogram=model), want)
    assert_rows(db(f"SELECT {COLUMNS} FROM {call(search, repr('samples'), variogram=model)} WHERE a_id = 0"), want[:1])


def test_weights_sum_to_one(db, rng):
    """A sample's weight is the estimate of a value that only it has."""
    samples, total = merged(drilling(rng, 2)), Counter()
    arguments = {"variogram": model_of(rng), "block": (5, 5, 5)}
    load(db, "targets", scattered(rng, 9))
    for one in samples:
        load(db, "samples", [s._replace(value=int(s is one)) for s in samples])
        for i, (weight, _, _, negative, *_) in enumerate(estimates(db, {"ranges": 999}, **arguments)):
            total.update({("sum", i): weight, ("negative", i): min(weight, 0) - negative / len(samples)})
    assert total == pytest.approx({(part, i): part == "sum" and 1 or 0 for part, i in total}, abs=1e-12)


@pytest.mark.parametrize("name", ["nearest", "inverse power", "simple", "ordinary"])
def test_a_sample_has_its_own_value_and_a_constant_stays_one(db, rng, name):
    samples, arguments = sorted(merged(drilling(rng, 9))), {**METHODS[name], "variogram": model_of(rng)}
    load(db, "samples", samples)
    load(db, "targets", samples)
    assert [row[0] for row in estimates(db, {"ranges": 50}, **arguments)] == [s.value for s in samples]
    load(db, "samples", [s._replace(key=s.key * 3 + i, value=1.5) for s in samples for i in range(3)])
    load(db, "targets", scattered(rng, 40))
    assert {row[0] for row in estimates(db, {"ranges": 500}, **arguments)} == {1.5}


@pytest.mark.parametrize(("turn", "shift"), [(0, UTM), (90, (0, 0, 0)), (217.3, UTM)])
def test_turning_and_shifting_everything_changes_nothing(db, rng, turn, shift):
    samples, targets, model = drilling(rng), scattered(rng, 200), model_of(rng)
    search = {**shape(rng, 20), "max_per_octant": 2, "max_per_hole": 3}

    def run(turn, shift):
        def placed(s):
            (x, y, z), c, t = s.at, math.cos(math.radians(turn)), math.sin(math.radians(turn))
            return s._replace(at=(x * c + y * t + shift[0], y * c - x * t + shift[1], z + shift[2]))

        def turned(shape):
            return {**shape, "angles": [shape["angles"][0] + turn, *shape["angles"][1:]]}

        load(db, "samples", list(map(placed, samples)))
        load(db, "targets", list(map(placed, targets)))
        variogram = {**model, "structures": list(map(turned, model["structures"]))}
        rows = estimates(db, turned(search), variogram=variogram, block=(8, 4, 2), azimuth=turn)
        rows += db("SELECT * FROM gpu_variogram('samples', 'value', 7.1, 9, %s, -20, 30, 15)", 40 + turn)
        return [v for row in rows for v in row]

    assert run(turn, shift) == pytest.approx(run(0, (0, 0, 0)), rel=1e-7, abs=1e-8)


def test_settings_and_the_order_of_rows_change_no_bit(db):
    """A pattern full of ties, a place with a crowd of twins, and many small domains, which all go to a file."""
    db("""CREATE TEMP TABLE stored AS
          SELECT n AS id, 'DH' || n / 30 AS hole, CASE WHEN n % 5 = 0 THEN n % 400 ELSE 0 END AS rock, exp(sin(n)) AS value,
                 CASE WHEN n % 9 = 0 THEN 'POINT Z (9 9 9)' ELSE ST_MakePoint(n / 30 % 25 * 10, n / 750 * 10, n % 30 * 2) END AS geom
          FROM generate_series(1, 20000) n;
          CREATE TEMP VIEW samples AS SELECT * FROM stored ORDER BY random();
          CREATE TEMP TABLE targets AS SELECT id, rock, ST_Translate(geom, 5, 5, 1) FROM stored WHERE id % 7 = 0""")
    passes = [{"ranges": [20, 20, 6], "min": 12, "max_per_hole": 3}, {"ranges": [90, 40, 60], "angles": [45, 30, 0]}]
    model = {"nugget": 0.1, "structures": [SPHERE, {**SPHERE, "type": "exponential"}]}
    calls = [
        call(passes, variogram=model, block=(10, 10, 2), discretize=(2, 2, 1), domain="rock"),
        call(passes, sides="'samples'", power=1.5),
        "gpu_variogram('samples', 'value', 5, 3, 45, 0, 45)",
    ]
    want = [db.digest(f"SELECT * FROM {c}") for c in calls]
    for settings in ("threads = 1", "simd = portable", "simd = avx2", "threads = 5", "memory_limit = '1MB'"):
        db(f"RESET ALL; SET xpred.{settings}")
        assert [db.digest(f"SELECT * FROM {c}") for c in calls] == want, settings
    with pytest.raises(psycopg2.errors.DivisionByZero):
        db(f"SELECT 1 / (a_id - 14000) FROM {calls[0]}")
    files = Path(f"/proc/{db.connection.get_backend_pid()}/fd").iterdir()
    assert not [file for file in files if "pgsql_tmp" in str(file.readlink())]
    db("SET temp_file_limit = '100kB'")
    with pytest.raises(psycopg2.Error, match="temp_file_limit"):
        db(f"SELECT * FROM {call(passes, sides=repr('targets') + ', ' + repr('stored'))}")


def test_a_gaussian_model_with_no_nugget_is_solved_or_refused(db):
    samples = [Sample(i, "DH1", None, i % 3, (0.0, 0.0, float(i))) for i in range(12)]
    load(db, "samples", samples)
    load(db, "targets", [Sample(7, None, None, None, (1, 0, 4.5)), samples[2]])
    for reach in (2, 4, 6):
        arguments = {"method": "ordinary_kriging", "variogram": {"structures": [{**SPHERE, "type": "gaussian", "ranges": reach}]}}  # fmt: skip
        want = plain_estimate(samples, (1, 0, 4.5), {"ranges": 99}, **arguments)
        assert estimates(db, {"ranges": 99}, **arguments)[1] == pytest.approx(want, rel=1e-6)
    for reach in (12, 100, 1e9):
        arguments["variogram"]["structures"][0]["ranges"] = reach
        with pytest.raises(psycopg2.errors.InvalidParameterValue, match=r'key "7" has a kriging system that cannot be solved\nHINT.*nugget'):  # fmt: skip
            estimates(db, {"ranges": 99}, **arguments)
        assert [row[0] for row in estimates(db, {"ranges": 99}, on_error="skip", **arguments)] == [2, None]
        assert "skipped 1 bad row" in db.notices.pop()
        assert estimates(db, {"ranges": 99}, variogram={**arguments["variogram"], "nugget": 0.001})[1][0] is not None
    with pytest.raises(psycopg2.Error, match="cannot be solved"):
        estimates(db, {"ranges": 99}, sides="'samples'", **arguments)


@pytest.fixture
def few(db):
    load(db, "samples", [Sample(i, "DH1", "1", value, (i, 0, 0)) for i, value in enumerate([1, 3, 8])])
    load(db, "targets", [Sample(1, None, "1", None, (0.5, 0, 0))])
    return db


def test_sides_with_nothing_or_with_little_to_go_by(few):
    def rows(samples, sides="'targets'", **arguments):
        return estimates(few, {"ranges": 1}, sides=sides, b_query=f"SELECT {samples}", **arguments)

    assert rows("* FROM samples WHERE false") == [(None, None, None, None, 0, None, None, None)]
    assert rows("value, geom FROM samples") == [(2, None, None, 0, 2, None, 0.5, 1)]
    assert rows("value, geom, 1.00 AS rock FROM samples", domain="rock")[0][0] == 2
    assert rows("value, geom, 2 AS rock FROM samples", domain="rock")[0][0] is None
    assert rows("value, geom, id AS a, id AS b, NULL::int AS c FROM samples")[0][0] == 2
    assert rows('value, geom, NULL::text AS "HOLE" FROM samples')[0][4:6] == (2, None)
    assert rows("-value AS value, geom FROM samples", signed="true")[0][0] == -2
    assert rows("value - 2 AS value, geom FROM samples", on_error="skip")[0][0] == 1
    assert few("SELECT * FROM gpu_variogram(a_query => 'TABLE samples LIMIT 0', value => 'value', lag => 1, lags => 1)") == [
        (0, None, 0, None),
        (1, None, 0, None),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"search": {"range": 5}}, 'search has an unknown field, "range"\nHINT:  Its fields may be: ranges, angles'),
        ({"search": {"max": 5}}, 'search has no "ranges"'),
        ({"search": 5}, "search must be a JSON object"),
        ({"search": []}, "no search is given"),
        ({"search": [{"ranges": 5}] * 17}, "search has 17 elements"),
        ({"search": [{"ranges": 5}, {"ranges": [5, 0, 1]}]}, r"search\[1\].ranges must be positive"),
        ({"search": {"ranges": [5, "5", 5]}}, "search.ranges must be one, two or three numbers"),
        ({"search": {"ranges": [5, 5]}}, "search.ranges has 2 numbers, but the points are 3D"),
        ({"search": {"ranges": [5, 5, 5]}, "dims": 2}, "search.ranges has 3 numbers, but the points are 2D"),
        ({"search": {"ranges": 5, "angles": [0, 9]}, "dims": 2}, "search.angles has a dip"),
        ({"search": '{"ranges": 1e999}'}, "search.ranges has Infinity"),
        ({"search": {"ranges": 5, "max": 2.5}}, "search.max must be a whole number"),
        ({"search": {"ranges": 5, "max": "2"}}, "search.max must be a number"),
        ({"search": {"ranges": 5, "max": 2000}}, "search.max is 2000, and the limit is 1024"),
        ({"search": {"ranges": 5, "max_per_hole": 0}}, "search.max_per_hole must be a whole number from 1"),
        ({"search": {"ranges": 5, "min": 25}}, "search.min is 25, which is more than its max of 24"),
        ({"search": {"ranges": 5, "min_holes": 9, "max_per_octant": 1}}, "search.min_holes is 9"),
        ({"variogram": {"sill": 1}}, 'variogram has an unknown field, "sill"'),
        ({"variogram": {"nugget": 0}}, "variogram has no sill"),
        ({"variogram": {"nugget": -1, "structures": [SPHERE]}}, "variogram.nugget must be finite and not negative"),
        ({"variogram": {"structures": [SPHERE, {**SPHERE, "type": "cubic"}]}}, r'structures\[1\].type cannot be "cubic"'),
        ({"variogram": {"structures": [{**SPHERE, "sill": None}]}}, r'structures\[0\] has no "sill"'),
        ({"method": "kriging"}, 'method cannot be "kriging"'),
        ({"method": "ordinary_kriging"}, "needs a variogram"),
        ({"method": "simple_kriging", "variogram": {"nugget": 1}}, "needs a finite mean"),
        ({"mean": 1, "variogram": {"nugget": 1}}, "only simple kriging"),
        ({"power": -1}, "power must be"),
        ({"block": (1, 1)}, "block has 2 numbers, but the points are 3D"),
        ({"block": (1, 0, 1)}, "block must be positive"),
        ({"block": (1, 1, 1), "discretize": (4, 4, 0)}, "discretize must be from 1"),
        ({"value": "rock"}, 'column "rock" of b is not a number'),
        ({"domain": "zone"}, 'a has no column "zone"'),
        ({"search": {"ranges": 5, "min_holes": 2}, "b_query": "SELECT value, geom FROM samples"}, 'b has no column "hole"'),
        ({"b_query": "SELECT id, -99 AS value, geom FROM samples"}, 'key "0" has a value of -99\nHINT.*signed'),
        ({"b_query": "SELECT id, value * 1e200 AS value, geom FROM samples"}, r"has a value of 1e\+200"),
        ({"b_query": "SELECT 1 AS value, ST_Collect(geom) FROM samples"}, "has several points"),
        ({"b_query": "SELECT value, ST_Scale(geom, 1e99, 1, 1) FROM samples"}, "lies further out"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)  # fmt: skip
def test_what_is_wrong_is_named(few, arguments, message):
    sides = "'targets'" if "b_query" in arguments else "'targets', 'samples'"
    with pytest.raises(psycopg2.Error, match=message):
        estimates(few, **{"search": {"ranges": 5}, "sides": sides, **arguments})


def test_a_model_agrees_with_its_formulas(db, rng):
    model = model_of(rng)
    sill = model["nugget"] + covariance(model, (0, 0, 0))
    for scale in (0, 1e-9, 1e9, *range(1, 99)):
        offset = [rng.uniform(-scale, scale) for _ in range(3)]
        gamma = db.one("SELECT xpred_variogram(%s, %s, %s, %s)", json.dumps(model), *offset)
        assert gamma == pytest.approx(scale and sill - covariance(model, offset), rel=0, abs=5e-15)


@pytest.mark.parametrize("axis", [None, (40, -30, 25, None), (300, 0, 60, 12), (0, -90, 10, None)], ids=str)
@pytest.mark.parametrize("on_lattice", [False, True])
def test_a_variogram_agrees_with_all_pairs(db, rng, axis, on_lattice):
    """On the lattice, pairs lie on the ends of classes. One value is so large that a rounded sum would lose the rest."""
    samples = [s._replace(value=s.value and s.value - 1) for s in drilling(rng, 32)]
    samples = [s._replace(at=tuple(v // 15 * 5 for v in s.at)) if on_lattice else s for s in samples]
    samples += [Sample(1000 + i, None, None, 1e30 * i, (999, 999, 999 + 20 * i)) for i in range(2)]
    load(db, "samples", samples)
    classes = defaultdict(list)
    for s, t in combinations([s for s in samples if s.value is not None], 2):
        distance = math.dist(s.at, t.at)
        if axis:
            along = abs(dot(minus(s.at, t.at), direction(*axis[:2])))
            if (
                along < distance * math.cos(math.radians(axis[2])) - 1e-9
                or distance**2 - along**2 > (axis[3] or 1e9) ** 2
            ):
                continue
        classes[math.ceil(distance / 10 - 0.5)].append((distance, (s.value - t.value) ** 2 / 2))
    means = {k: [math.fsum(column) / len(pairs) for column in zip(*pairs, strict=True)] for k, pairs in classes.items()}
    got = db("SELECT lag, pairs, distance, gamma FROM gpu_variogram('samples', 'value', 10, 6, %s, %s, %s, %s)", *(axis or (None, 0, 1, None)))  # fmt: skip
    assert_rows(got, [(k, len(classes[k]), *means.get(k, (None, None))) for k in range(7)])


@pytest.mark.parametrize(("tolerance", "square_cosine"), [(0, 1), (30, 0.75), (45, 0.5), (60, 0.25), (90, 0)])
def test_a_cone_holds_the_pairs_on_its_edge(db, tolerance, square_cosine):
    places = list(product(range(4), repeat=3))
    load(db, "samples", [Sample(0, None, None, 0, at) for at in places])
    offsets = [minus(p, q) for p, q in combinations(places, 2)]
    for azimuth, axis in ((0, (0, 1, 0)), (45, (1, 1, 0)), (135, (1, -1, 0))):
        count = db.one("SELECT pairs FROM gpu_variogram('samples', 'value', 99, 0, %s, 0, %s)", azimuth, tolerance)
        assert count == sum(dot(d, axis) ** 2 >= square_cosine * dot(d, d) * dot(axis, axis) for d in offsets)


@pytest.mark.parametrize("azimuth", [22.5 + 45 * i for i in range(8)])
def test_the_usual_cone_holds_a_row_and_a_diagonal(db, azimuth):
    load(db, "samples", [Sample(0, None, None, 0, (7 * x, 7 * y, 0)) for x, y in product(range(9), repeat=2)], 2)
    pairs = sum((9 - x) * (9 - y) for y in range(1, 9) for x in range(y + 1))
    assert db.one("SELECT pairs FROM gpu_variogram('samples', 'value', 999, 0, %s)", azimuth) == pairs


@pytest.mark.parametrize(
    ("arguments", "message"),
    [("0, 3", "lag must be positive"), ("1, 1001", "lags must be from"), ("1, 3, dip => -90", "no direction"),
     ("1, 3, 0, 100", "dip must be"), ("1, 3, 0, 0, 91", "tolerance must be"), ("1, 3, 0, 9, dims => 2", "are 2D")],
)  # fmt: skip
def test_a_bad_variogram_is_refused(few, arguments, message):
    with pytest.raises(psycopg2.errors.InvalidParameterValue, match=message):
        few(f"SELECT * FROM gpu_variogram('samples', 'value', {arguments})")
