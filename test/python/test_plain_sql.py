"""Lateral calls, writes, PostGIS's predicates and pushed-down filters give what they give without our plans."""

import threading
import time
from collections import Counter

import psycopg2
import pytest
from conftest import NODE, Session, plan_of
from test_planner import random_query


def outcome(db, query):
    try:
        return Counter(db(query))
    except psycopg2.Error as error:
        return error.pgcode


def agree(db, query, setting="xpred.enable_join"):
    """Returns the plan with the setting on, and the outcome."""
    db(f"SET {setting} = off")
    unaided = outcome(db, query)
    db(f"SET {setting} = on")
    assert outcome(db, query) == unaided, query
    return plan_of(db, query, "(VERBOSE)"), unaided


def box(size):
    return f"ST_3DMakeBox(ST_MakePoint(x, y, z), ST_MakePoint(x + {size}, y + {size}, z + {size}))::geometry"


LINE = "ST_MakeLine(ST_MakePoint(x, y, z), ST_MakePoint(x + id % 3, y + 1, z + id % 4 - 1))"
OPEN_BOX = f"(SELECT ST_Collect(geom) FROM ST_Dump({box(4)}) WHERE path[1] > 1)"
ARC = "ST_Translate('CIRCULARSTRING Z (0 0 0, 1.5 1.25 0, 3 0 0)', x + 0.1, y + 0.1, z + 0.1)"


def scatter(db, table, rows, *shapes, span=12):
    """On a lattice, where PostGIS's arithmetic is exact."""
    cases = " ".join(f"WHEN {n} THEN {shape}" for n, shape in enumerate(shapes))
    db(f"""DROP TABLE IF EXISTS pg_temp.{table};
           CREATE TEMP TABLE {table} AS SELECT id, nullif(id % 5, 0) AS n, CASE id % {len(shapes)} {cases} END AS geom
           FROM (SELECT id, round({span} * random()) x, round({span} * random()) y, round(4 * random()) z
                 FROM generate_series(1, {rows}) id) s; ANALYZE {table}""")


@pytest.fixture
def seeded(db, rng):
    db("SELECT setseed(%s); SET jit = off; SET client_min_messages = error", rng.random())
    return db


@pytest.mark.parametrize("strays", [[], [OPEN_BOX], [f"ST_Translate({OPEN_BOX}, 99, 0)", "ST_MakePoint(99, y, z)"]])
def test_lateral_calls(seeded, rng, strays):
    """Strays are an error for some calls, but only if they meet something."""
    scatter(seeded, "l", 80, LINE, LINE, "NULL", "'LINESTRING Z EMPTY'")
    scatter(seeded, "s", 40, box(2), box(5), *strays)
    fused = rows = 0
    for _ in range(120):
        first = rng.choice("lls")
        calls = (
            ["intervals({})", "intervals({}, 2)", "intercepts({})"]
            if first == "l"
            else ["overlay({})", "overlay({}, 2)"]
        )
        call = rng.choice([*calls, "contacts({})", "contacts({}, 3, 'b')", "contacts({}, solids => 'auto')"])
        pair, solids = ", ".join(rng.sample(["x.geom", "y.geom"], 2)), rng.choice(["none", "a", "b", "both", "auto"])
        predicate = rng.choice([f"xpred_intersects({pair})", *2 * [f"xpred_intersects3d({pair}, '{solids}')"]])
        more = rng.choice(["true", "true", "x.id < y.id", "x.n = y.n"])
        query = f"""SELECT x.id, y.id, ROW(f.*)::text FROM {first} x JOIN s y ON {predicate} AND {more}, xpred_{call.format("x.geom, y.geom")} f
                    WHERE {rng.choice(["true", "length(ROW(f.*)::text) % 3 <> x.id % 2"])}"""
        if rng.random() < 0.2:
            query = f"SELECT k, (SELECT count(*) FROM ({query} AND y.n > k) s) FROM generate_series(1, 3) k"
        plan, result = agree(seeded, query)
        fused += "Lateral Call" in plan
        rows += "Lateral Call" in plan and isinstance(result, Counter) and result.total()
    assert fused > 30 and rows > 300


def test_a_lateral_call_in_passes_with_refused_rows(seeded):
    scatter(seeded, "l", 4000, *30 * [LINE], "ST_MakePoint(x, y, 99)", span=200)
    scatter(seeded, "s", 3000, *30 * [box(3)], "ST_MakePoint(x, y, -99)", span=200)
    query = "SELECT l.id, s.id, i.length FROM l JOIN s ON xpred_intersects3d(l.geom, s.geom), xpred_intervals(l.geom, s.geom) i"
    rows = seeded.digest(query.removesuffix("i") + "WITH ORDINALITY i")
    seeded("SET xpred.memory_limit = '4MB'")
    assert "Lateral Call" in plan_of(seeded, query)
    assert seeded.digest(query) == rows and rows[0] > 1000
    assert seeded.one("SELECT passes FROM xpred_stats()") > 1


WRITES = [
    "UPDATE {t} t SET n = -1 FROM r WHERE xpred_intersects(t.geom, r.geom) RETURNING t.id",
    "UPDATE {t} t SET id = t.id + 1000, geom = ST_Translate(t.geom, 1, 0) WHERE NOT EXISTS (SELECT FROM r WHERE xpred_intersects3d(t.geom, r.geom))",
    "DELETE FROM {t} t USING (TABLE r ORDER BY id LIMIT 30) r WHERE xpred_dwithin(t.geom, r.geom, 1) AND r.n > 1",
    "MERGE INTO {t} t USING r ON xpred_intersects(t.geom, r.geom) AND t.id % 40 + 1 = r.id + 0 * t.id * r.id WHEN MATCHED THEN DELETE WHEN NOT MATCHED THEN INSERT VALUES (-r.id)",
]  # fmt: skip


def can_join_target(db, is_partitioned):
    """See trips_assertion in src/pg/plan/planner.c."""
    return not is_partitioned or db.one("SHOW debug_assertions") == "off"


@pytest.mark.parametrize("target", "pq")
@pytest.mark.parametrize("write", WRITES)
def test_writes(tables, write, target):
    before, after, write = tables.digest(f"TABLE {target}"), [], write.format(t=target)
    for setting in ("on", "off"):
        tables(f"BEGIN; SET LOCAL xpred.enable_join = {setting}")
        assert (NODE in plan_of(tables, write, "(VERBOSE)")) == (
            setting == "on" and can_join_target(tables, target == "q")
        )
        tables(write)
        after.append(tables.digest(f"TABLE {target}"))
        tables("ROLLBACK")
    assert after[0] == after[1] != before


@pytest.mark.parametrize(
    "partitioning", ["", "PARTITION BY RANGE (id); CREATE TABLE flags.rest PARTITION OF flags.model DEFAULT"]
)
@pytest.mark.parametrize(
    "write", ["UPDATE flags.model m SET body = o.id, n = n + 1 FROM", "DELETE FROM flags.model m USING"]
)
def test_a_row_that_changes_under_a_write_is_tried_again(db, write, partitioning):
    db(f"""DROP SCHEMA IF EXISTS flags CASCADE; CREATE SCHEMA flags;
           CREATE TABLE flags.model (id int, n int, body int, geom geometry) {partitioning};
           INSERT INTO flags.model SELECT id, 0, NULL, ST_Point(id, 0) FROM generate_series(1, 400) id;
           CREATE TABLE flags.ore AS SELECT id, ST_MakeEnvelope(id * 10, -1, id * 10 + 5, 1) AS geom FROM generate_series(1, 30) id;
           ANALYZE flags.model, flags.ore""")
    write += " flags.ore o WHERE xpred_intersects(m.geom, o.geom)"
    assert (NODE in plan_of(db, write)) == can_join_target(db, partitioning)
    other = Session()
    other("""BEGIN; UPDATE flags.model SET geom = ST_Point(17, 0) WHERE id IN (11, 21); DELETE FROM flags.model WHERE id = 12;
             UPDATE flags.model SET geom = ST_Point(14.5, 0), n = 5 WHERE id = 13; UPDATE flags.model SET n = 7 WHERE id = 24""")
    writer = threading.Thread(target=db, args=[write])
    writer.start()
    while writer.is_alive() and not other.one("SELECT bool_or(NOT granted) FROM pg_locks"):
        time.sleep(0.01)
    other("COMMIT")
    writer.join()
    rows = db("SELECT id, n, body FROM flags.model WHERE id IN (10, 11, 12, 13, 21, 24) ORDER BY id")
    moved_out = [(11, 0, None), (21, 0, None)]
    assert rows == (sorted([*moved_out, (10, 1, 1), (13, 6, 1), (24, 8, 2)]) if "UPDATE" in write else moved_out)


POINT, SQUARE = "ST_MakePoint(x, y, z)", "ST_Force3D(ST_MakeEnvelope(x, y, x + 2, y + 2), z)"
FRAME = "ST_Force3D(ST_Difference(ST_MakeEnvelope(x, y, x + 6, y + 6), ST_MakeEnvelope(x + 1, y + 1, x + 4, y + 4)), z)"
UPRIGHT = "ST_MakeLine(ST_MakePoint(x + .5, y + .25, z - .5), ST_MakePoint(x + .5, y + .25, z + .25))"


def accelerated(db, query):
    return agree(db, query, "xpred.accelerate_postgis")


def test_generated_postgis_joins(seeded, rng):
    def predicate(rng, x, y):
        pair = ", ".join(rng.sample([f"{x}.geom", f"{y}.geom"], 2))
        name = rng.choice(["Intersects", "Contains", "Within", "Covers", "CoveredBy", "DWithin"])
        return f"ST_{name}({pair}{rng.choice([', 0.0625', ', 1.3']) * (name == 'DWithin')})"

    seeded("LOAD 'xpred'")
    for table, rows in (("p", 70), ("q", 50), ("r", 30)):
        two_points = f"ST_Collect({POINT}, ST_MakePoint(x + 1, y + 1, z))"
        scatter(seeded, table, rows, POINT, POINT, POINT, SQUARE, FRAME, LINE, ARC, two_points, "NULL", "'POINT EMPTY'")
    assert sum(NODE in accelerated(seeded, random_query(rng, predicate))[0] for _ in range(150)) > 80


@pytest.mark.parametrize("predicate", ["ST_3DIntersects(p.geom, q.geom)", "ST_3DDWithin(q.geom, p.geom, 0.6)"])
@pytest.mark.parametrize("flat", ["NULL", f"ST_Force2D({SQUARE})"])
def test_postgis_in_space(seeded, predicate, flat):
    """Without Z, it answers in plan."""
    seeded("LOAD 'xpred'")
    scatter(seeded, "p", 200, UPRIGHT, UPRIGHT, "ST_MakePoint(x + .25, y + .25, z + .25)", flat)
    scatter(seeded, "q", 60, SQUARE, FRAME, box(3), flat)
    for join in ("JOIN", "LEFT JOIN"):
        plan, rows = accelerated(seeded, f"SELECT p.id, q.id FROM p {join} q ON {predicate}")
        assert NODE in plan and rows.total() > 50


def test_postgis_solid_flag(seeded):
    """A box is cast with it, and loses it when it is taken apart."""
    seeded("LOAD 'xpred'")
    scatter(seeded, "p", 200, "ST_MakePoint(x + .25, y + .375, z + .5)")
    scatter(seeded, "q", 40, f"(SELECT ST_Collect(geom) FROM ST_Dump({box(3)}))", box(3))
    plan, rows = accelerated(seeded, "SELECT q.id % 2 FROM p JOIN q ON ST_3DIntersects(p.geom, q.geom)")
    assert NODE in plan and list(rows) == [(1,)]


@pytest.mark.parametrize(
    ("stray", "predicate"),
    [
        ("'SRID=4326;POINT(99 99)'", "ST_Intersects(p.geom, q.geom)"),
        (box(12), "ST_Intersects(p.geom, q.geom)"),
        (POINT, "ST_DWithin(p.geom, q.geom, -1)"),
    ],
)
def test_postgis_errors(seeded, stray, predicate):
    seeded("LOAD 'xpred'")
    scatter(seeded, "p", 50, SQUARE, stray)
    scatter(seeded, "q", 50, SQUARE)
    plan, error = accelerated(seeded, f"SELECT FROM p JOIN q ON {predicate}")
    assert NODE in plan and isinstance(error, str)


def test_postgis_joins_are_exact_and_curves_are_no_loop(seeded):
    seeded("LOAD 'xpred'; SET xpred.accelerate_postgis = on")
    scatter(seeded, "p", 2000, ARC, span=300)
    scatter(seeded, "q", 2000, SQUARE, span=300)
    [[[plan]]] = seeded("EXPLAIN (ANALYZE, FORMAT JSON) SELECT FROM p JOIN q ON ST_Intersects(p.geom, q.geom)")
    assert 0 < plan["Plan"]["Rows Removed by Join Filter"] < plan["Plan"]["Actual Rows"]
    seeded(
        "INSERT INTO p VALUES (0, 0, 'LINESTRING (-3 -3, -2 -2)'); INSERT INTO q VALUES (0, 0, 'POINT (-2.5 -2.5000000000000004)')"
    )
    in_plan = "ST_3DIntersects(ST_Force2D(ST_CurveToLine(p.geom)), q.geom)"
    assert seeded(f"SELECT 1 FROM p JOIN q ON {in_plan} AND p.id + q.id = 0") == []


KEYS = {
    "int": "id",
    "shared": "id / 3",
    "text": "'H' || id / 2",
    "numeric": "id / 2.0",
    "uuid": "md5(id::text)::uuid",
}
CALLS = [
    "gpu_intersect('l', 's')",
    "gpu_intervals(a_query => 'SELECT fid, geom FROM l ORDER BY geom, fid LIMIT 40', b => 's')",
    "gpu_intervals(a_query => 'SELECT geom FROM l', b => 's')",
    "gpu_pairs('l')",
    "gpu_within('l', 's', 2)",
    "gpu_nearest('l', 's', 2)",
    "gpu_nearest('l', k => 2)",
]


@pytest.mark.parametrize("key", KEYS)
def test_filters_change_no_answer(seeded, rng, key):
    for table, rows, shape in (("l", 60, LINE), ("s", 30, box(4))):
        scatter(seeded, table, rows, shape)
        seeded(
            f"ALTER TABLE {table} ALTER id TYPE {seeded.one(f'SELECT pg_typeof({KEYS[key]})::text FROM {table}')} USING {KEYS[key]}"
        )
        seeded(f"ALTER TABLE {table} RENAME id TO fid; ALTER TABLE {table} DROP n; CREATE INDEX ON {table} (fid)")
    values = [key for (key,) in seeded("SELECT fid::text FROM s")] + ["007", "+3", "it''s", "9" * 30, ""]

    def condition(depth):
        side, text, number = rng.choice("aab"), rng.choice(values), rng.randrange(12)
        if depth and rng.random() < 0.5:
            return f"({condition(depth - 1)} {rng.choice(['AND', 'AND', 'OR'])} {condition(depth - 1)})"
        return rng.choice([
            f"{side}_key = '{text}'", f"'{text}' > {side}_key", f"{side}_key IN ('{text}', '{rng.choice(values)}', NULL)",
            f"{side}_key LIKE '%{number % 10}'", f"{side}_id = {number}", f"{number} < {side}_id", f"{side}_id = (SELECT {number})",
            f"{side}_id = ANY ('{{{number}, 3, NULL}}')", f"{side}_id <> {number}", "a_key < b_key", f"NOT {side}_id IN (1, 2)",
        ])  # fmt: skip

    pushed = 0
    for _ in range(120):
        rows = f"SELECT a_key, b_key, a_id FROM {rng.choice(CALLS)} WHERE {condition(2)}"
        forms = [
            rows,
            f"SELECT count(*) FROM ({rows} LIMIT 9999) s",
            f"SELECT k, (SELECT count(*) FROM ({rows} AND length(a_key) < 9 * k) s) FROM generate_series(0, 2) k",
            f"SELECT * FROM (VALUES (1), (2)) v LEFT JOIN ({rows}) s ON a_id <> column1",
        ]
        plan, result = agree(seeded, rng.choice(forms))
        assert isinstance(result, Counter), rows
        pushed += "Pushed Into" in plan
    assert pushed > 30


def test_a_filter_reaches_an_index_through_a_view_and_a_parameter(db, mine):
    db("""CREATE TEMP VIEW metres AS SELECT a_key, sum(length) FROM gpu_intervals('mine.drillholes', 'mine.orebodies') GROUP BY 1;
          SET plan_cache_mode = force_generic_plan; PREPARE one(text) AS SELECT sum FROM metres WHERE a_key = $1""")
    assert "using drillholes_pkey" in plan_of(db, "EXECUTE one('250')")
    for hole, metres in db("SELECT * FROM metres ORDER BY 2 DESC LIMIT 2"):
        assert db("EXECUTE one(%s)", hole) == [(pytest.approx(metres),)]
        assert db.one("SELECT a_parts FROM xpred_stats()") == 1
