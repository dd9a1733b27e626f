"""Rows make the same objects however they are stored, and results keep their keys however they are passed on."""

import os
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from conftest import Session

ROWS = "SELECT i, ST_MakePoint(i % 50, i / 50 % 3) AS geom FROM generate_series(1, 40000) i"
PAIRS = "SELECT a_key, b_key FROM gpu_pairs({}, b_query => $$SELECT 'LINESTRING (0 0, 9 0)'::geometry$$)"


@pytest.mark.parametrize(
    ("key", "is_sorted"),
    [
        ("i", False),
        ("i / 3", False),
        ("md5((i / 3)::text)", False),
        ("i % 7000", True),
        ("CASE WHEN i < 40000 THEN -i ELSE -1 END", True),
        ("CASE WHEN i <> 5 THEN i / 3 END", True),
    ],
)
@pytest.mark.parametrize("partitioned", [False, True])
def test_a_table_is_sorted_only_if_its_keys_are_scattered(db, key, is_sorted, partitioned):
    db(f"CREATE TEMP TABLE rows AS SELECT {key} AS id, geom, i FROM ({ROWS}) r")
    db(f"CREATE TEMP TABLE t (LIKE rows) {'PARTITION BY RANGE (i)' if partitioned else ''}")
    for n in range(2 if partitioned else 0):
        db(f"CREATE TEMP TABLE t{n} PARTITION OF t FOR VALUES FROM ({n * 20002}) TO ({(n + 1) * 20002})")
    db("INSERT INTO t TABLE rows; ANALYZE t")
    want = db("SELECT DISTINCT id::text, '1' FROM t WHERE id IS NOT NULL AND ST_Y(geom) = 0 AND ST_X(geom) <= 9")
    db("SET work_mem = '64kB'; SET log_temp_files = 0; SET client_min_messages = log")
    assert sorted(db(PAIRS.format("'t', on_error => 'skip'"))) == sorted(want)
    sizes = [int(notice.split()[-1]) for notice in db.notices if "temporary file" in notice and "size" in notice]
    assert (max(sizes, default=0) > 10**6) == is_sorted


def test_text_keys_of_any_length_survive_a_spill(db):
    db(f"CREATE TEMP TABLE t AS SELECT i || repeat('é', i % 40 + 90000 * (i = 3)::int) AS id, geom FROM ({ROWS}) r")
    db("SET work_mem = '64kB'")
    want = db("SELECT id, '1' FROM t WHERE ST_Y(geom) = 0 AND ST_X(geom) <= 9")
    assert sorted(db(PAIRS.format("'t'"))) == sorted(want)


@pytest.mark.parametrize("method", ["lz4", "pglz"])
def test_compressed_values_read_as_plain_ones(db, method):
    """Small ones stay in the row, and large ones go to TOAST."""
    if method not in db("SELECT enumvals FROM pg_settings WHERE name = 'default_toast_compression'")[0][0]:
        pytest.skip(f"this server was built without {method}")
    db(f"""CREATE TEMP TABLE plain (id int, geom geometry); ALTER TABLE plain ALTER geom SET STORAGE EXTERNAL;
           CREATE TEMP TABLE packed (id int, geom geometry COMPRESSION {method})""")
    for table in ("plain", "packed"):
        db(f"""INSERT INTO {table} SELECT n, ST_MakeLine(ARRAY(SELECT ST_MakePoint(i + n * 100, i % 2, 0) FROM generate_series(1, 150 + n % 3 * 1900) i))
               FROM generate_series(1, 100) n; ANALYZE {table}""")
    stored = db("SELECT DISTINCT pg_column_compression(geom), pg_column_size(geom) < 8000 FROM packed ORDER BY 2")
    assert stored == [(method, False), (method, True)]
    db("SET xpred.memory_limit = '3MB'")
    for query in (
        "SELECT * FROM gpu_pairs('{0}')",
        "SELECT a.id, b.id FROM {0} a JOIN {0} b ON xpred_intersects3d(a.geom, b.geom)",
        "SELECT id, xpred_contacts(geom, 'LINESTRING Z (0 0.5 0, 999 0.5 0)') FROM {0}",
    ):
        assert db.digest(query.format("packed")) == db.digest(query.format("plain")) != (0, None)


def test_positions_count_from_the_start_while_another_scan_is_midway(new_server):
    db = new_server().start("-c shared_buffers=1MB").session(install=True)
    db("""CREATE TABLE parted (geom geometry) PARTITION BY RANGE ((ST_Y(geom))); CREATE TABLE big PARTITION OF parted DEFAULT;
          INSERT INTO big SELECT ST_MakePoint(i, 0) FROM generate_series(1, 40000) i;
          CREATE FUNCTION read_big() RETURNS SETOF big LANGUAGE plpgsql AS 'BEGIN RETURN QUERY TABLE big; END'""")
    for side in ("'big'", "'parted'", "a_query => 'TABLE big OFFSET 1 - 1'", "a_query => 'SELECT * FROM read_big()'"):
        db("SELECT FROM big LIMIT 20000")
        assert db.one("SELECT ST_X(geom) FROM big LIMIT 1") > 1
        assert db(f"SELECT a_id FROM gpu_pairs({side}, b_query => 'SELECT ST_MakePoint(7, 0)')") == [(7,)]
    assert db.one("SHOW synchronize_seqscans") == "on"


@pytest.mark.parametrize(
    "side", ["'reloaded'", "'over_it'", "a_query => 'TABLE reloaded'", "(SELECT 'reloaded'::regclass)"]
)
@pytest.mark.parametrize("isolation", ["READ COMMITTED", "REPEATABLE READ"])
def test_a_reload_that_commits_during_the_wait_is_seen_as_a_select_sees_it(db, side, isolation):
    db("""DROP TABLE IF EXISTS reloaded, other CASCADE;
          CREATE TABLE reloaded AS SELECT 1 AS id, ST_MakePoint(0, 0) AS geom; CREATE TABLE other AS TABLE reloaded;
          CREATE VIEW over_it AS TABLE reloaded""")
    queries = [f"SELECT a_id, b_id FROM gpu_pairs({side}, b => 'other')", "SELECT a.id, b.id FROM over_it a, other b"]
    readers = [Session(dbname=os.environ["PGDATABASE"]) for _ in queries]
    db("BEGIN; TRUNCATE reloaded; INSERT INTO reloaded VALUES (2, 'POINT (0 0)'); UPDATE other SET id = 3")
    with ThreadPoolExecutor() as pool:
        answers = [
            pool.submit(r, f"BEGIN ISOLATION LEVEL {isolation}; {q}") for r, q in zip(readers, queries, strict=True)
        ]
        while db.one("SELECT count(*) FROM pg_locks WHERE NOT granted") < 2 and not any(a.done() for a in answers):
            time.sleep(0.01)
        db("COMMIT")
    for reader in readers:
        reader.connection.close()
    assert answers[0].result() == answers[1].result() == ([(2, 3)] if isolation == "READ COMMITTED" else [])


@pytest.mark.parametrize(
    "body",
    [
        "FOR r IN {} LOOP n := n + pg_temp.empty_it(); END LOOP",
        "FOR r IN EXECUTE $q${}$q$ LOOP n := n + pg_temp.empty_it(); END LOOP",
        "FOR r IN SELECT pg_temp.lazily() LOOP n := n + pg_temp.empty_it(); END LOOP",
        "PERFORM pg_temp.empty_it() FROM ({}) p; GET DIAGNOSTICS n = ROW_COUNT",
        "PERFORM (SELECT pg_temp.empty_it() + a_id) FROM ({}) p; GET DIAGNOSTICS n = ROW_COUNT",
    ],
)
def test_a_table_may_be_truncated_between_the_rows_that_came_from_it(db, body):
    pairs = "SELECT a_id FROM gpu_pairs('t', 't')"
    db(f"""CREATE TEMP TABLE t AS SELECT i AS id, ST_MakePoint(i, 0) AS geom FROM generate_series(1, 20000) i;
           CREATE FUNCTION pg_temp.lazily() RETURNS SETOF bigint LANGUAGE sql STABLE AS $${pairs}$$;
           CREATE FUNCTION pg_temp.empty_it() RETURNS int LANGUAGE plpgsql AS
               'BEGIN IF EXISTS (TABLE t) THEN TRUNCATE t; END IF; RETURN 1; END';
           CREATE FUNCTION pg_temp.run(OUT n int) LANGUAGE plpgsql AS $$DECLARE r record; BEGIN n := 0; {body.format(pairs)}; END$$""")
    assert db.one("SELECT pg_temp.run()") == 20000


def test_a_table_gives_the_columns_that_a_query_does(db, rng):
    """Whatever lies between them: padding, short and long text, NULLs, and columns that were dropped or added."""
    fillers = [
        "i % 2 = 0",
        "i::int2",
        "i::float8",
        "md5(i::text)::uuid",
        "repeat('x', i * 7 % 200)",
        "nullif(i % 9, 0)",
    ]
    composites = "SELECT a_key, estimate, holes FROM gpu_estimate({}, value => 'v', search => '{{\"ranges\": 3}}')"
    for _ in range(12):
        columns = [f"{filler} AS c{n}" for n, filler in enumerate(rng.choices(fillers, k=5))]
        columns += ["i AS id", "'DH' || i / 2 AS hole", "ST_MakePoint(i, i % 2) AS geom"]
        rng.shuffle(columns)
        rows = f"SELECT {', '.join(columns)}"
        db(f"""DROP TABLE IF EXISTS pg_temp.t; CREATE TEMP TABLE t AS {rows} FROM generate_series(1, 30) i;
               ALTER TABLE t ADD v float8 DEFAULT 2; INSERT INTO t {rows}, i / 7.0 FROM generate_series(31, 90) i;
               ALTER TABLE t DROP c0; UPDATE t SET v = 3 WHERE id > 80""")
        want = db(composites.format("a_query => 'SELECT * FROM t WHERE id > 0'"))
        assert len(want) == 90 and sorted(db(composites.format("'t'"))) == sorted(want)


SIMPLE_ROWS = {
    "gpu_locate": ("ST_MakePoint(i % 50, i / 50, 1)", "ST_Collect(array_fill(ST_MakePoint(i % 50, 2, 1), ARRAY[{}]))"),
    "gpu_overlay": (
        "ST_3DMakeBox(ST_MakePoint(i % 50, i / 50, 0), ST_MakePoint(i % 50 + 1, i / 50 + 0.5, 2))::geometry",
        "xpred_extrude(ST_Buffer(ST_MakePoint(i % 50, 2), 1, {} / 9 + 1), 0, 1)",
    ),
}


@pytest.mark.parametrize("function", SIMPLE_ROWS)
@pytest.mark.parametrize("key", ["i::int2", "i", "i + 5000000000", "i / 3", None])
def test_rows_are_the_same_by_the_page_as_one_by_one(db, rng, function, key):
    """Points or boxes, among NULLs, dead rows, and geometries that are larger or compressed. Text keys go one by one."""
    usual, other = SIMPLE_ROWS[function]
    columns = ["(i ^ (i % 5))::numeric AS tonnes", "nullif(i % 40, 0)::float8 AS grade", *[f"{key} AS id"] * bool(key)]
    columns.append(
        f"CASE i % 61 WHEN 1 THEN NULL WHEN 2 THEN {other.format(2)} WHEN 9 THEN {other.format(400)} ELSE {usual} END AS geom"
    )
    rng.shuffle(columns)
    db(
        f"CREATE TEMP TABLE t AS SELECT {', '.join(columns)} FROM generate_series(1, 1500) i; DELETE FROM t WHERE grade = 7"
    )
    if key and "/" not in key:
        db("ALTER TABLE t ADD PRIMARY KEY (id)")
    solid = "b_query => $$SELECT xpred_extrude('POLYGON ((-1 -1, 60 0, 0 40, -1 -1))', 0.5, 9)$$"
    own = "location, a_part" if function == "gpu_locate" else "size"
    query = f"SELECT a_key, {own} FROM {function}({{}}, {solid})"
    as_text = "id::text" if key else "(row_number() OVER ())::text"
    wanted = db.digest(query.format(f"a_query => 'SELECT {as_text} AS id, geom FROM t'"))
    assert wanted[0] > 300 and db.digest(query.format("'t'")) == wanted


def test_reading_tables_adds_no_cost_that_would_start_jit(db):
    db(f"CREATE TEMP TABLE t AS {ROWS}; ANALYZE t")
    [plan] = db.one("EXPLAIN (FORMAT json) SELECT count(*) FROM gpu_pairs('t')")
    [limited] = db.one("EXPLAIN (FORMAT json) SELECT count(*) FROM (SELECT FROM gpu_pairs('t') LIMIT 9) s")
    assert plan["Plan"]["Total Cost"] < 1500 < limited["Plan"]["Total Cost"]
