"""Composites against rationals, and sub-blocks against locating each centre."""

import math
from collections import Counter
from fractions import Fraction
from itertools import pairwise, product

import psycopg2
import pytest
from conftest import plan_of
from oracle import text_of
from test_booleans import PLACINGS, crossing_boxes, placing, solid_text
from test_solids import blob, shell, surface

CONTACTS = [0, 13.37, 13.9, 41.05, 80]  # depths, between three beds and the air below


@pytest.fixture
def holes(db, rng):
    """Vertical, so that a depth is known from the beds. Some run down the wall that two blocks of a bed share."""
    db("""CREATE TEMP TABLE holes AS SELECT n AS id, 'DH' || n AS hole,
              xpred_desurvey(ST_MakePoint(n % 5 - 2, n % 3, 0), '{}', '{}', '{}', 100) AS geom FROM generate_series(1, 60) n;
          CREATE TEMP TABLE assays (id serial PRIMARY KEY, hole text, from_measure float8, to_measure float8, au float8);
          CREATE TEMP TABLE beds (name text, geom geometry)""")
    for (top, bottom), (side, x) in product(pairwise(CONTACTS), (("west", -9), ("east", 0))):
        db("INSERT INTO beds VALUES (%s, %s::box3d)", f"{top} {side}", f"BOX3D({x} -9 {-bottom}, {x + 9} 9 {-top})")
    assays = {}
    for n in range(1, 58):
        depths = sorted(rng.sample(range(1000), rng.randint(2, 40)))
        assays[f"DH{n}"] = [
            (Fraction(a, 10), Fraction(b, 10), rng.choice([None, 0, *[rng.random()] * 6]))
            for a, b in pairwise(depths)
            if rng.random() < 0.8
        ]
    rows = [(hole, float(a), float(b), au) for hole, samples in assays.items() for a, b, au in samples]
    columns = map(list, zip(*rng.sample(rows, len(rows)), strict=True))
    db(
        "INSERT INTO assays (hole, from_measure, to_measure, au) SELECT * FROM unnest(%s, %s, %s, %s::float8[])",
        *columns,
    )
    return {hole: [s for s in samples if s[2] is not None] for hole, samples in assays.items()}


def steps_of(samples, top, bottom, length):
    count = max(math.floor((bottom - top) / length + Fraction(1, 2)), 1)
    for a, b in pairwise(top + (bottom - top) * i / count for i in range(count + 1)):
        parts = [(min(b, to) - max(a, start), au) for start, to, au in samples if start < b and to > a]
        if sampled := sum(part for part, _ in parts):
            yield a, b, sampled, sum(part * au for part, au in parts) / sampled, -(a + b) / 2


@pytest.mark.parametrize("length", ["0.37", "2.03", "500"])
@pytest.mark.parametrize("domains", [None, "beds"])
def test_composites_agree_with_rationals_and_keep_the_metal(db, holes, length, domains):
    want = []
    for hole, samples in sorted(holes.items()):
        side = "east" if int(hole[2:]) % 5 >= 2 else "west"
        beds = [(f"{a} {side}", Fraction(str(a)), Fraction(str(b))) for a, b in pairwise(CONTACTS)]
        for name, *ends in beds if domains else [(None, samples[0][0], samples[-1][1])] if samples else []:
            want += [(hole, name, *map(float, step)) for step in steps_of(samples, *ends, Fraction(length))]
    query = """SELECT hole, domain, from_measure, to_measure, sampled, grade, ST_Z(geom)
               FROM gpu_composites('holes', 'assays', 'au', %s, %s) WHERE hole LIKE %s ORDER BY hole COLLATE "C", 3"""
    got = db(query, length, domains, "DH%")
    assert len(got) == len(want) and not db.notices
    for ours, theirs in zip(got, want, strict=True):
        assert ours == pytest.approx(theirs, rel=1e-9)
    metal = "SELECT sum(au * greatest(least(to_measure, %s) - from_measure, 0)) FROM assays"
    assert sum(row[4] * row[5] for row in got) == pytest.approx(db.one(metal, 80 if domains else 100), rel=1e-13)
    assert db(query, length, domains, "DH7") == [row for row in got if row[0] == "DH7"]


def test_composites_of_bent_holes_are_the_same_in_passes(db, holes):
    db("""UPDATE holes SET geom = xpred_desurvey(ST_StartPoint(geom), '{0,90}', ARRAY[id * 6, 9], '{-70,-50}', 100);
          DELETE FROM beds;
          INSERT INTO beds SELECT n % 1500, xpred_block(n % 20 * 7 - 70, n / 20 % 20 * 7 - 70, n / 400 * -7, 7, 7, 7)
          FROM generate_series(0, 5999) n""")
    query = "SELECT * FROM gpu_composites('holes', 'assays', 'au', 1.5, 'beds')"
    metal, astray = db(f"""SELECT sum(sampled * grade), max(ST_3DDistance(c.geom, ST_LocateAlong(h.geom, (from_measure + to_measure) / 2)))
                           FROM ({query}) c JOIN holes h USING (hole)""")[0]  # fmt: skip
    assert metal == pytest.approx(db.one("SELECT sum(au * (to_measure - from_measure)) FROM assays"), rel=1e-12)
    assert astray < 1e-12
    want = db.digest(query)
    db("SET xpred.memory_limit = '2MB'")
    assert db.digest(query) == want and db.one("SELECT passes FROM xpred_stats()") > 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("INSERT INTO assays VALUES (0, 'DH60', 1, 3, 1), (-1, 'DH60', 2, 4, 1)", "overlap, from 1 to 3 and from 2 to 4"),
        ("INSERT INTO assays VALUES (0, 'DH60', 1, 3, -99)", "has a grade of -99 from 1 to 3\nHINT.*signed"),
        ("INSERT INTO assays VALUES (0, 'DH60', 3, 1, 1)", "has a sample from 3 to 1"),
        ("INSERT INTO assays VALUES (0, 'DH60', 3, NULL, 1)", "a depth that is NULL"),
        ("INSERT INTO assays VALUES (0, 'DH60', 99, 101, 1)", "runs from 0 to 100, but has a sample from 99 to 101"),
        ("INSERT INTO assays VALUES (0, 'DH60', 1, 3, 1); INSERT INTO holes TABLE holes OFFSET 59", "several lines"),
        ("INSERT INTO assays VALUES (0, 'DH60', 1, 3, 1); UPDATE holes SET geom = ST_Reverse(geom) WHERE id = 60", "an M"),
    ],
)  # fmt: skip
@pytest.mark.parametrize("domains", ["NULL", "'beds'"])
def test_a_bad_hole_is_named_or_skipped(db, holes, change, message, domains):
    query = f"SELECT * FROM gpu_composites('holes', 'assays', 'au', 2, {domains}{{}})"
    want = db.digest(query.format(""))
    db(change)
    with pytest.raises(psycopg2.errors.InvalidParameterValue, match=f'the row of holes with key "DH60" .*{message}'):
        db(query.format(""))
    assert db.digest(query.format(", on_error => 'skip'")) == want and "skipped 1 bad row" in db.notices.pop()


def test_filters_are_pushed_into_the_sides_that_there_are(db, holes):
    query = "SELECT * FROM gpu_composites('holes', 'assays', 'au', 2, {}) WHERE hole = 'DH7' AND domain = '0 east'"
    assert [plan_of(db, query.format(domains)).count("Pushed Into") for domains in ("NULL", "'beds'")] == [1, 2]


def test_samples_with_no_hole_are_told_of(db, holes):
    db("""INSERT INTO assays VALUES (0, 'dh60', 1, 2, 1), (-1, NULL, 1, 2, 1), (-2, 'DH59', 1, 2, 1), (-3, 'DH58', 1, 2, 1);
          UPDATE holes SET geom = CASE id WHEN 58 THEN 'LINESTRING Z EMPTY'::geometry END WHERE id IN (58, 59)""")
    db("SELECT * FROM gpu_composites('holes', 'assays', 'au', 2)")
    assert all(part in db.notices[0] for part in ("samples of 4 holes with no path", "dh60", "DH58", "DH59", "no name"))


@pytest.mark.parametrize(
    ("of_holes", "of_assays", "arguments"),
    [
        ("id", "id, substr(hole, 3)::int AS hole_id", ""),
        ("hole AS name", "'x' AS name, hole AS bhid", ""),
        ("hole AS dh, id", "hole AS dh, id", ", hole_key => 'dh'"),
        ("hole, id AS hole_id", "substr(hole, 3)::numeric(9, 1) AS hole_id", ""),
    ],
)
def test_samples_find_their_holes(db, holes, of_holes, of_assays, arguments):
    db(f"""CREATE TEMP VIEW h AS SELECT {of_holes}, geom FROM holes;
           CREATE TEMP VIEW s AS SELECT {of_assays}, from_measure, to_measure, au FROM assays""")
    rows = "SELECT grade, geom FROM gpu_composites({}, 'au', 2{})"
    assert db.digest(rows.format("'h', 's'", arguments)) == db.digest(rows.format("'holes', 'assays'", ""))


def test_the_ids_of_samples_are_not_taken_for_holes(db, holes):
    db("ALTER TABLE holes DROP hole; ALTER TABLE assays RENAME hole TO dh")
    with pytest.raises(psycopg2.Error, match="cannot tell which column of samples is its hole"):
        db("SELECT * FROM gpu_composites('holes', 'assays', 'au', 2)")


def centre_of(model, index):
    origin, size, parts, azimuth = model
    x, y, z = ((i + 0.5) * d / n for i, d, n in zip(index, size, parts, strict=True))
    c, s = (round(f(math.radians(azimuth)), 15) for f in (math.cos, math.sin))
    return origin[0] + x * c + y * s, origin[1] + y * c - x * s, origin[2] + z


def parts_of(model, rows):
    """Each part of each row, which must lie in its parent."""
    origin, size, parts, azimuth = model
    c, s = math.cos(math.radians(azimuth)), math.sin(math.radians(azimuth))
    for solid, *parent, dx, dy, dz, x, y, z in rows:
        x, y, z = x - origin[0], y - origin[1], z - origin[2]
        middles = x * c - y * s, x * s + y * c, z
        ends = [[(m + way * d / 2) * n / whole for way in (-1, 1)] for m, d, n, whole in zip(middles, (dx, dy, dz), parts, size, strict=True)]  # fmt: skip
        assert all(abs(v - round(v)) < 1e-6 for pair in ends for v in pair)
        for index in product(*(range(*map(round, pair)) for pair in ends)):
            assert [i // n for i, n in zip(index, parts, strict=True)] == parent
            yield solid, index


@pytest.mark.parametrize("kind", PLACINGS)
@pytest.mark.parametrize(
    ("parts", "azimuth"), [((2, 2, 2), 0), ((4, 1, 8), 90), ((3, 5, 2), 31.7), ((1, 1, 1), 0)], ids=str
)
def test_subblocks_fill_just_the_parts_whose_centres_are_owned(db, rng, kind, parts, azimuth):
    """On the lattice, centres lie on faces, edges and corners. One solid's shells overlap."""
    transform, unit = placing(rng, kind)
    solids = [surface(rng, blob(rng), transform) for _ in range(4)]
    db.load("b", [*solids, solid_text(f for box in crossing_boxes(rng, 3) for f in shell(*box, transform))])
    step = round(unit ** (1 / 3))
    size, origin = [step * n / 2 for n in parts], [v + step / 4 for v in transform((2, 2, 2))]
    model, point = (origin, size, parts, azimuth), "POINT" + text_of([origin])
    columns = "b_id, i, j, k, dx, dy, dz, ST_X(geom), ST_Y(geom), ST_Z(geom)"
    query = f"SELECT {columns} FROM gpu_subblocks('b', %s::float8[], %s, %s, %s, %s)"
    rows = db(query, size, list(parts), point, None, azimuth)
    got = Counter(parts_of(model, rows))
    around = [range(min(index[k] for _, index in got) - 2, max(index[k] for _, index in got) + 3) for k in range(3)]
    indices = list(product(*around))
    db.load("a", ["POINT" + text_of([centre_of(model, index)]) for index in indices])
    assert got == Counter(
        (solid, indices[i]) for solid, i in db("SELECT b_id, a_id FROM gpu_locate('a', 'b') WHERE owner")
    )
    filled = Counter((solid, *(i // n for i, n in zip(index, parts, strict=True))) for solid, index in got)
    assert all(
        count == 1 for parent, count in Counter(row[:4] for row in rows).items() if filled[parent] == math.prod(parts)
    )
    db.notices.clear()
    assert sorted(db(query, size, list(parts), point, [2, 1, 2], azimuth)) == sorted(
        row for row in rows if 0 <= row[1] < 2 and row[2] == 0 and 0 <= row[3] < 2
    )
    assert "the model leaves out some of" in db.notices.pop()


def test_a_box_has_one_subblock_in_each_parent_and_costs_only_its_faces(db):
    box = "SELECT 'BOX3D(-13.1 1.2 -7.7, 24.9 8.8 29.3)'::box3d::geometry"
    query = "SELECT count(*), count(DISTINCT (i, j, k)), sum(dx * dy * dz) FROM gpu_subblocks(NULL, '{10,10,10}', '{100,100,1000}', b_query => %s)"  # fmt: skip
    assert db(query, box) == [(20, 20, pytest.approx(38 * 7.6 * 37))]
    for parts in ("{0,1,1}", "{2,2}", "{1001,1,1}"):
        with pytest.raises(psycopg2.errors.InvalidParameterValue, match="parts must be"):
            db(query.replace("{100,100,1000}", parts), box)
