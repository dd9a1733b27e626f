"""The planner join gives the rows that PostgreSQL's own joins give."""

import os
import subprocess
from collections import Counter
from itertools import product

import psycopg2
import pytest
from conftest import NODE, TOP, plan_of


def predicate(rng, x, y):
    x, y = rng.sample([f"{x}.geom", rng.choice([f"{y}.geom", f"{y}.geom", f"ST_Translate({y}.geom, {y}.n, 0)"])], 2)
    solids = rng.choice(["none", "a", "b", "both", "auto"])
    radius = rng.choice(["0", "1", "1.5", "NULLIF(2, length(current_user::text) * 0)"])
    meeting = [f"xpred_intersects({x}, {y})", f"xpred_intersects3d({x}, {y}, '{solids}')"]
    return rng.choice(
        3 * meeting + [f"xpred_dwithin({x}, {y}, {radius})", f"xpred_dwithin3d({x}, {y}, {radius}, '{solids}')"]
    )


def condition(rng, x, y):
    return rng.choice(["true", "true", f"{x}.n < {y}.n", f"{x}.n = 1", f"{y}.n IS NULL", f"{x}.id + {y}.id > 90",
                       f"{x}.id = {y}.id", f"{x}.n = {y}.n",
                       f"({x}.n IS NULL OR {y}.n > 2)", "now() > '2000-01-01'", f"{x}.id IN (SELECT id FROM r WHERE n = {y}.n)"])  # fmt: skip


def random_query(rng, predicate=predicate):
    def on(x, y):
        return f"{predicate(rng, x, y)} AND {condition(rng, x, y)}"

    def join():
        return rng.choice(["JOIN", "LEFT JOIN", "RIGHT JOIN"])

    first, second = rng.choices("pqr", k=2)
    second = rng.choice(
        [
            second,
            second,
            f"(SELECT id, coalesce(n, 7) AS n, geom FROM {second})",
            f"(TABLE {second} ORDER BY id LIMIT 30)",
        ]
    )
    pair = f"{first} x {join()} {second} y ON {on('x', 'y')}"
    return rng.choice([
        f"SELECT x.id, y.id, y.n FROM {pair} WHERE {condition(rng, 'x', 'y')}",
        f"SELECT x, y.geom FROM {pair}",
        f"SELECT x.id + 1, coalesce(y.id, 0), y.n IS NULL, ST_XMin(y.geom) FROM {pair}",
        f"SELECT coalesce(y.n, x.n), count(y.id + x.id) FROM {pair} GROUP BY 1",
        f"SELECT x.id, rank() OVER (ORDER BY -y.id, x.id) FROM {pair} WHERE coalesce(y.n, 2) > 1",
        f"SELECT x.id, y.id + z.id FROM {first} x LEFT JOIN ({second} y {join()} r z ON {on('y', 'z')}) ON {on('x', rng.choice('yz'))}",
        f"SELECT x.id, coalesce(y.id, z.id) FROM {pair} FULL JOIN r z ON z.id = y.id",
        f"SELECT x.id, s.* FROM {pair} LEFT JOIN LATERAL (SELECT y.n + z.id FROM r z WHERE {on('y', 'z')}) s ON true",
        f"SELECT 1 FROM {pair} WHERE y.id IS NULL",
        f"SELECT x.id, y.n, z.id FROM {pair} {join()} r z ON {on(rng.choice('xy'), 'z')} WHERE {condition(rng, 'x', 'z')}",
        f"SELECT x.id FROM {first} x WHERE {rng.choice(['', 'NOT'])} EXISTS (SELECT FROM {second} y WHERE {on('x', 'y')})",
        f"SELECT k, (SELECT sum(x.id) FROM {pair} WHERE x.n = k AND y.id > k) FROM generate_series(1, 3) k",
        f"SELECT k, s.* FROM generate_series(1, 3) k, LATERAL (SELECT x.id, y.id FROM {pair} AND y.n <> k OFFSET 0) s",
    ])  # fmt: skip


def test_generated_joins(tables, rng):
    planned = 0
    for _ in range(250):
        query = random_query(rng)
        tables(f"SET enable_partitionwise_join = {rng.random() < 0.5}")
        tables("SET xpred.enable_join = on")
        planned += NODE in plan_of(tables, query, "(VERBOSE)")
        rows = Counter(tables(query))
        tables("SET xpred.enable_join = off")
        assert NODE not in plan_of(tables, query)
        assert Counter(tables(query)) == rows, query
    assert planned > 140


@pytest.mark.parametrize("index", ["gist (geom)", "gist (geom gist_geometry_ops_nd)"])
@pytest.mark.parametrize("dwithin", ["xpred_dwithin", "xpred_dwithin3d"])
def test_a_radius_may_be_any_expression(tables, dwithin, index):
    """One that changes with each rescan takes the planner join, and one that changes with each row an index."""
    tables(f"CREATE INDEX ON p USING {index}")
    rescans = f"""SELECT k, (SELECT sum(p.id + r.id) FROM r LEFT JOIN p ON {dwithin}(p.geom, r.geom, k))
                  FROM unnest('{{2, NULL, 0, Infinity, 1}}'::float8[]) k"""
    by_row = (
        f"SELECT r.id, p.id FROM r JOIN p ON {dwithin}(p.geom, r.geom, (ARRAY[0, 1, 3.5, 'Infinity'::float8])[r.n])"
    )
    for query, settings, node in (
        (rescans, "SET enable_nestloop = off", NODE),
        (by_row, "SET enable_seqscan = off", "Index Cond"),
    ):
        tables(f"RESET ALL; SET jit = off; {settings}")
        assert node in plan_of(tables, query)
        rows = Counter(tables(query))
        tables("RESET ALL; SET xpred.enable_join = off; SET enable_indexscan = off; SET enable_bitmapscan = off")
        assert Counter(tables(query)) == rows


@pytest.mark.parametrize("radius", [0.02, 0.1])
@pytest.mark.parametrize("dwithin", ["xpred_dwithin", "xpred_dwithin3d"])
def test_estimates_follow_the_radius(db, rng, dwithin, radius):
    db.load("a", [f"POINT({rng.random()} {rng.random()} {rng.random()})" for _ in range(3000)])
    for query in (
        f"a x JOIN a y ON {dwithin}(x.geom, y.geom, {radius})",
        f"a WHERE {dwithin}(geom, 'POINT(.5 .5 .5)', {radius * 3})",
    ):
        [[[plan]]] = db(f"EXPLAIN (ANALYZE, FORMAT JSON) SELECT 1 FROM {query}")
        assert 0.1 < plan["Plan"]["Plan Rows"] / (1 + plan["Plan"]["Actual Rows"]) < 10, query


@pytest.mark.parametrize("shape", ["ST_Point(x, y)", "ST_Expand(ST_Point(x * x, y), 0.02)"])
def test_a_join_is_estimated_as_postgis_would(db, shape):
    db(f"""CREATE TEMP TABLE a AS SELECT {shape} AS geom FROM (SELECT random() x, random() y FROM generate_series(1, 4000)) s;
           CREATE TEMP TABLE b AS SELECT ST_Expand(ST_Point(random() / 2, random()), 0.05) AS geom FROM generate_series(1, 500);
           ANALYZE a, b""")
    ours, theirs = (
        db.one(f"EXPLAIN (FORMAT JSON) SELECT FROM a JOIN b ON {condition}")[0]["Plan"]["Plan Rows"]
        for condition in ("xpred_intersects(a.geom, b.geom)", "a.geom && b.geom")
    )
    assert ours == pytest.approx(theirs, rel=0.1)


def through_cursor(db, rng, query):
    db(f"BEGIN; DECLARE c {rng.choice(['SCROLL', 'NO SCROLL'])} CURSOR FOR {query}")
    rows = []
    while fetched := db(f"FETCH {rng.choice([1, 7, 200])} c"):
        rows += fetched
    db("COMMIT")
    return Counter(rows)


def test_generated_joins_through_cursors(tables, rng):
    rows = 0
    for _ in range(40):
        query = random_query(rng)
        tables("SET xpred.enable_join = on")
        ours = through_cursor(tables, rng, query)
        tables("SET xpred.enable_join = off")
        assert Counter(tables(query)) == ours, query
        rows += ours.total()
    assert rows > 1000


@pytest.mark.parametrize("target", ["plain", "parted", "as_view"])
def test_a_trigger_changes_each_inserted_row_once(tables, rng, target):
    tables("""CREATE TEMP TABLE plain (a int, m int, g geometry, b int, n int, h geometry);
              CREATE TEMP TABLE parted (LIKE plain) PARTITION BY LIST (m); CREATE TEMP TABLE rest PARTITION OF parted DEFAULT;
              CREATE TEMP TABLE kept (LIKE plain); CREATE TEMP VIEW as_view AS TABLE kept;
              CREATE FUNCTION pg_temp.change() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN
                  NEW.a := NEW.a + 1; NEW.b := coalesce(NEW.b, 0) + 1; NEW.g := ST_Translate(NEW.g, 1, 0); NEW.h := NULL;
                  IF TG_WHEN <> 'BEFORE' THEN INSERT INTO kept SELECT NEW.*; END IF; RETURN NEW; END$$""")
    when = "INSTEAD OF" if target == "as_view" else "BEFORE"
    tables(f"CREATE TRIGGER change {when} INSERT ON {target} FOR EACH ROW EXECUTE FUNCTION pg_temp.change()")
    for join, (x, y) in product(["JOIN", "LEFT JOIN"], ["pr", "rp"]):
        insert = f"INSERT INTO {target} SELECT x.*, y.* FROM {x} x {join} {y} y ON {predicate(rng, 'x', 'y')}"
        stored = []
        for setting in ("on", "off"):
            tables(f"SET xpred.enable_join = {setting}; TRUNCATE plain, parted, kept; {insert}")
            assert (NODE in plan_of(tables, insert)) == (setting == "on")
            stored.append(tables.digest(f"TABLE {target}"))
        assert stored[0] == stored[1] != (0, None), insert


@pytest.mark.parametrize(
    "form",
    [
        "SELECT p.id, q.id FROM p JOIN q ON {}",
        "SELECT p.id, q.id FROM p LEFT JOIN q ON {}",
        "SELECT p.id, q.id FROM p RIGHT JOIN q ON {}",
        "SELECT id FROM p WHERE EXISTS (SELECT FROM q WHERE {})",
        "SELECT id FROM q WHERE NOT EXISTS (SELECT FROM p WHERE {} AND (p.id + q.id) % 3 > 0)",
        "SELECT id FROM p WHERE NOT EXISTS (SELECT FROM q WHERE {})",
    ],
)
@pytest.mark.parametrize("limit", ["2MB", "8MB"])
def test_passes(db, form, limit):
    """A few are plain, and many are a sweep."""
    db(f"""CREATE TEMP TABLE p AS SELECT id, ST_MakePoint(nullif(id * 7 % 9001, 5), 0) AS geom FROM generate_series(1, 12000) id;
           CREATE TEMP TABLE q AS SELECT id, ST_MakePoint(id * 11 % 9001 + 3000, 0) AS geom FROM generate_series(1, 9000) id;
           ANALYZE p, q; SET xpred.memory_limit = '{limit}'""")
    rows = db.digest(form.format("xpred_intersects(p.geom, q.geom)"))
    assert db.one("SELECT passes FROM xpred_stats()") > (6 if limit == "2MB" else 1)
    assert rows == db.digest(form.format("ST_X(p.geom) = ST_X(q.geom)"))


@pytest.mark.parametrize("side", "pq")
def test_a_sweep_still_meets_a_refused_row(db, side):
    """Its one partner is far away."""
    for table, rows in (("p", 12000), ("q", 9000)):
        db(f"CREATE TEMP TABLE {table} AS SELECT id, ST_MakePoint(id, 0) AS geom FROM generate_series(1, {rows}) id")
    db(f"INSERT INTO {side} VALUES (-9, 'SRID=4326;POINT (-9 -9)'); ANALYZE p, q; SET xpred.memory_limit = '2MB'")
    with pytest.raises(psycopg2.Error, match="SRID"):
        db("SELECT FROM p JOIN q ON xpred_intersects(p.geom, q.geom) AND abs(p.id - q.id) IN (0, 8001)")


@pytest.mark.parametrize(
    "outer", ["ST_Point(x, y)", "ST_Expand(ST_Point(x, y), 0.2)", "ST_MakeLine(ST_Point(x, y), ST_Point(y, x))"]
)
@pytest.mark.parametrize("inner", ["ST_Point(x, y)", "ST_Buffer(ST_Point(x, y), 0.3, 2)"])
@pytest.mark.parametrize("inner_rows", [250, 2000])
def test_semi_joins_of_many_matches(db, rng, outer, inner, inner_rows):
    db("SELECT setseed(%s); SET jit = off", rng.random())
    for table, shape, rows in (("p", outer, 300), ("q", inner, inner_rows)):
        db(f"""CREATE TEMP TABLE {table} AS SELECT id, {shape} AS geom
               FROM (SELECT id, round(random() * 20) / 20 x, round(random() * 20) / 20 y FROM generate_series(1, {rows}) id) s;
               ANALYZE {table}""")
    for negation, more in product(["", "NOT"], ["true", "(p.id + q.id) % 70 < 1", "p.id + q.id < 100"]):
        query = f"SELECT id FROM p WHERE {negation} EXISTS (SELECT FROM q WHERE xpred_intersects(p.geom, q.geom) AND {more})"
        db("SET xpred.enable_join = on")
        assert NODE in plan_of(db, query)
        rows = db.digest(query)
        db("SET xpred.enable_join = off")
        assert db.digest(query) == rows, query


@pytest.mark.parametrize("key", ["p.id = q.id", "p.n = q.wide AND q.word = p.word", "nullif(p.id % 50, 1) = q.id % 50"])
@pytest.mark.parametrize("form", ["p.id, q.id FROM p JOIN q ON {}", "p.id, q.id FROM p LEFT JOIN q ON {}", "id FROM p WHERE NOT EXISTS (SELECT FROM q WHERE {})"])  # fmt: skip
def test_keys_that_the_planner_misjudges_spare_the_engine_its_pairs(db, key, form):
    """There are statistics for some keys only, and nearly all the squares overlap."""
    for table in "pq":
        db(f"""CREATE TEMP TABLE {table} AS SELECT id, id % 5 AS n, id % 5::bigint AS wide, (id % 7)::text AS word, ST_Expand(ST_Point(random(), random()), 0.4) AS geom
               FROM generate_series(1, 1500) id;
               INSERT INTO {table} (id) VALUES (0); ANALYZE {table} (n, wide, word)""")
    query = "SELECT " + form.format(f"xpred_intersects(p.geom, q.geom) AND {key}")
    assert NODE in plan_of(db, query)
    assert db.one(f"EXPLAIN (ANALYZE, FORMAT JSON) {query}")[0]["Plan"]["Rows Removed by Join Filter"] < 300000
    rows = db.digest(query)
    db("SET xpred.enable_join = off")
    assert db.digest(query) == rows != (0, None)


def test_an_indexed_outer_row_is_dropped_once_it_has_its_match(db):
    db("""CREATE TEMP TABLE p AS SELECT ST_Point(random(), random()) AS geom FROM generate_series(1, 999) UNION ALL SELECT ST_Point(9, 9);
          CREATE TEMP TABLE q AS SELECT ST_MakeEnvelope(0, 0, 1, 1) AS geom FROM generate_series(1, 20000);
          ANALYZE p, q; SET xpred.engine = cpu""")
    query = "SELECT ST_X(geom) FROM p WHERE NOT EXISTS (SELECT FROM q WHERE xpred_intersects(p.geom, q.geom))"
    assert "Indexed: first" in plan_of(db, query)
    assert db(query) == [(9,)]
    assert db.one("SELECT candidates FROM xpred_stats()") < 10**6


def test_a_semi_join_tries_few_of_its_matches(db):
    db("""CREATE TEMP TABLE p AS SELECT id, ST_Expand(ST_Point(random(), random()), 0.4) AS geom FROM generate_series(1, 2000) id;
          ANALYZE p; SET xpred.engine = cpu""")
    others = "SELECT FROM p q WHERE xpred_intersects(p.geom, q.geom) AND p.id <> q.id"
    assert db.one(f"SELECT count(*) FROM p WHERE EXISTS ({others})") == 2000
    semi = db.one("SELECT filter_failures + candidates FROM xpred_stats()")
    db("SELECT count(*) FROM gpu_pairs('p', 'p')")
    assert semi < db.one("SELECT filter_failures + candidates FROM xpred_stats()") / 5


@pytest.mark.parametrize("geometry", ["b.geom", "ST_Translate(b.geom, 0, 0)"])
@pytest.mark.parametrize(("key", "is_ours"), [("a.id = b.id", False), ("a.id < b.id", True)])
def test_keys_that_leave_few_pairs_are_left_to_a_hash_join(db, geometry, key, is_ours):
    db(
        "CREATE TEMP TABLE s AS SELECT id, ST_MakeEnvelope(0, 0, id, 1) AS geom FROM generate_series(1, 1000) id; ANALYZE s"
    )
    query = f"SELECT FROM s a JOIN s b ON {key} AND xpred_intersects(a.geom, {geometry})"
    assert (NODE in plan_of(db, query)) == is_ours


JOIN = "SELECT p.id, r.id FROM p JOIN r ON xpred_intersects(p.geom, r.geom)"


def test_prepared_statements_and_cursors(tables):
    rows = sorted(tables(JOIN))
    tables(f"SET plan_cache_mode = force_generic_plan; PREPARE s(int) AS {JOIN} WHERE p.id > $1")
    assert NODE in plan_of(tables, "EXECUTE s(1)")
    for least in (100, 20):
        assert sorted(tables("EXECUTE s(%s)", least)) == [row for row in rows if row[0] > least]
    tables(f"BEGIN; DECLARE c SCROLL CURSOR WITH HOLD FOR {JOIN}; DECLARE d CURSOR FOR {JOIN}")
    first = tables("FETCH 5 d")
    assert tables("FETCH 5 c")[:4] == tables("FETCH BACKWARD 4 c")[::-1]
    assert sorted(first + tables("FETCH ALL d")) == rows
    assert sorted(tables("COMMIT; MOVE ABSOLUTE 0 c; FETCH ALL c")) == rows


def test_a_refused_row_is_an_error_just_where_it_would_be_unaided(tables):
    tables("INSERT INTO p VALUES (-1, 1, 'SRID=4326;POINT(1 1)'), (-2, 1, 'CIRCULARSTRING(0 0, 1 1, 2 0)')")
    tables(
        "INSERT INTO r VALUES (-1, 1, 'SRID=4326;POINT(1 1)'); SET enable_hashjoin = off; SET enable_mergejoin = off"
    )
    guarded = f"{JOIN} AND (p.id = r.id OR least(p.id, r.id) > 0)"
    assert NODE in plan_of(tables, guarded)
    assert (-1, -1) in tables(guarded)
    with pytest.raises(psycopg2.Error, match=r"SRID|curve"):
        tables(JOIN)


def test_what_is_shown(tables):
    assert NODE in plan_of(tables, f"{JOIN} FOR UPDATE")
    assert NODE in plan_of(tables, f"INSERT INTO r (id, n) {JOIN}")
    shown = plan_of(tables, JOIN, "ANALYZE")
    assert all(word in shown for word in (NODE, "Engine", "Grid", "Candidates", "Filter Failures", "Join Time"))


@pytest.mark.parametrize("operators", ["", "gist_geometry_ops_nd"])
@pytest.mark.parametrize("test", ["xpred_intersects(geom, %s)", "xpred_intersects3d(%s, geom)"])
def test_a_lookup_uses_an_index(db, operators, test):
    db(f"""CREATE TEMP TABLE p AS SELECT id, ST_MakePoint(id, 0, 0, id) AS geom FROM generate_series(1, 5000) id;
           CREATE INDEX ON p USING gist (geom {operators}); ANALYZE p""")
    query = "SELECT id FROM p WHERE " + test % f"'POINT ZM (7 0 {0 if '3d' in test else 9} -1)'"
    assert "Index Cond" in plan_of(db, query)
    assert db(query) == [(7,)]


def test_with_indexes_a_whole_join_is_still_ours_and_one_hole_is_not(db, mine):
    db("BEGIN; CREATE INDEX ON mine.orebodies USING gist (geom); CREATE INDEX ON mine.drillholes USING gist (geom)")
    query = "SELECT 1 FROM mine.drillholes h JOIN mine.orebodies o ON xpred_intersects3d(h.geom, o.geom)"
    assert NODE in plan_of(db, query)
    assert "Index Cond: (geom &&" in plan_of(db, f"{query} WHERE h.id = 250")


def test_the_first_statement_is_planned_and_a_limit_returns_early(db, mine):
    query = "SELECT 1 FROM mine.drillholes h JOIN mine.orebodies o ON xpred_intersects3d(h.geom, o.geom)"
    assert NODE in plan_of(db, query)
    db(query)
    whole = db.one("SELECT a_parts + b_parts FROM xpred_stats()")
    db(f"BEGIN; DECLARE c CURSOR FOR {query}; FETCH 1 c")
    assert db.one("SELECT a_parts + b_parts FROM xpred_stats()") < whole / 4


@pytest.mark.parametrize("tail", ["", "WHERE kind = 'cross' AND a_id > (SELECT 9)", "ORDER BY measure"])
def test_a_lone_table_function_is_streamed(db, mine, tail):
    query = f"SELECT b_id, a_key, geom FROM gpu_intersect('mine.drillholes', 'mine.orebodies') {tail}"
    db("SET xpred.memory_limit = '2MB'; SET work_mem = '64kB'")
    assert "Streamed" in plan_of(db, query, "(VERBOSE)")
    assert ("Streamed" in plan_of(db, f"{query} LIMIT 5")) == ("a_id" in tail)  # for its filter alone
    rows = sorted(db(query))
    db("SET xpred.enable_join = off")
    assert "Streamed" not in plan_of(db, query)
    assert sorted(db(query)) == rows


def test_the_path_of_another_extension_is_kept(new_server):
    server = new_server()
    headers = subprocess.check_output([os.environ.get("PG_CONFIG", "pg_config"), "--includedir-server"], text=True)
    flags = ["-shared", "-fPIC", "-D_GNU_SOURCE", "-I", headers.strip(), "-idirafter", TOP / "make/include"]
    subprocess.run(["cc", *flags, TOP / "test/python/rival.c", "-o", f"{server.folder}/rival.so"], check=True)
    server.start().session(install=True)
    db = server.session()
    db(f"LOAD '{server.folder}/rival.so'; CREATE TABLE t (geom geometry)")
    assert "Streamed" in plan_of(db, "SELECT a_id FROM gpu_pairs('t')")
    assert "Materialize" in plan_of(db, "SELECT a_id FROM gpu_pairs('t') ORDER BY a_id")
