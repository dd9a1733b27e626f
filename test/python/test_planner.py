"""The planner join gives the rows that PostgreSQL's own joins give."""

import psycopg2
import pytest

NODE = "Custom Scan (xpred"


@pytest.fixture
def tables(db, rng):
    db("SELECT setseed(%s); SET jit = off", rng.random())
    for name, rows in (("p", 150), ("q", 90), ("r", 40)):
        db(
            f"""CREATE TEMP TABLE {name} (id int, n int, geom geometry) {"PARTITION BY HASH (id)" if name == "q" else ""}"""
        )
        for remainder in range(2 if name == "q" else 0):
            db(f"CREATE TEMP TABLE q{remainder} PARTITION OF q FOR VALUES WITH (MODULUS 2, REMAINDER {remainder})")
        db(f"""INSERT INTO {name} SELECT id, nullif(id % 5, 0), CASE id % 10 WHEN 0 THEN NULL WHEN 1 THEN 'POINT Z EMPTY'
                   WHEN 2 THEN ST_MakePoint(x, y, z) WHEN 3 THEN ST_MakeLine(ST_MakePoint(x, y, z), ST_MakePoint(y, x, 2))
                   ELSE ST_3DMakeBox(ST_MakePoint(x, y, z), ST_MakePoint(x + id % 4 + 1, y + 3, z + 3))::geometry END
               FROM (SELECT id, round(20 * random()) x, round(20 * random()) y, round(4 * random()) z
                     FROM generate_series(1, {rows}) id) s; ANALYZE {name}""")
    return db


def plan_of(db, query, options=""):
    return "\n".join(line for (line,) in db(f"EXPLAIN {options} {query}"))


def predicate(rng, x, y):
    x, y = rng.sample([f"{x}.geom", rng.choice([f"{y}.geom", f"{y}.geom", f"ST_Translate({y}.geom, {y}.n, 0)"])], 2)
    solids = rng.choice(["none", "a", "b", "both"])
    return rng.choice([f"xpred_intersects({x}, {y})", f"xpred_intersects3d({x}, {y}, '{solids}')"])


def condition(rng, x, y):
    return rng.choice(["true", "true", f"{x}.n < {y}.n", f"{x}.n = 1", f"{y}.n IS NULL", f"{x}.id + {y}.id > 90",
                       f"({x}.n IS NULL OR {y}.n > 2)", "now() > '2000-01-01'", f"{x}.id IN (SELECT id FROM r WHERE n = {y}.n)"])  # fmt: skip


def random_query(rng):
    def on(x, y):
        return f"{predicate(rng, x, y)} AND {condition(rng, x, y)}"

    def join():
        return rng.choice(["JOIN", "LEFT JOIN", "RIGHT JOIN"])

    first, second = rng.sample("pqr", 2)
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
        f"SELECT 1 FROM {pair} WHERE y.id IS NULL",
        f"SELECT x.id, y.n, z.id FROM {pair} {join()} r z ON {on(rng.choice('xy'), 'z')} WHERE {condition(rng, 'x', 'z')}",
        f"SELECT x.id FROM {first} x WHERE {rng.choice(['', 'NOT'])} EXISTS (SELECT FROM {second} y WHERE {on('x', 'y')})",
        f"SELECT k, (SELECT sum(x.id) FROM {pair} WHERE x.n = k AND y.id > k) FROM generate_series(1, 3) k",
        f"SELECT k, s.* FROM generate_series(1, 3) k, LATERAL (SELECT x.id, y.id FROM {pair} AND y.n <> k OFFSET 0) s",
    ])  # fmt: skip


def test_generated_joins(tables, rng):
    planned = 0
    for _ in range(150):
        query = random_query(rng)
        tables("SET xpred.enable_join = on")
        planned += NODE in plan_of(tables, query, "(VERBOSE)")
        rows = tables.digest(query)
        tables("SET xpred.enable_join = off")
        assert NODE not in plan_of(tables, query)
        assert tables.digest(query) == rows, query
    assert planned > 90


@pytest.mark.parametrize("join", ["JOIN", "LEFT JOIN", "RIGHT JOIN"])
def test_passes(db, join):
    db("""CREATE TEMP TABLE p AS SELECT id, ST_MakePoint(id % 9001, 0) AS geom FROM generate_series(1, 12000) id;
          CREATE TEMP TABLE q AS SELECT id, ST_MakePoint(id + 3000, 0) AS geom FROM generate_series(1, 9000) id;
          ANALYZE p, q; SET xpred.memory_limit = '2MB'""")
    rows = db.digest(f"SELECT p.id, q.id FROM p {join} q ON xpred_intersects(p.geom, q.geom)")
    assert db.one("SELECT passes FROM xpred_stats()") > 2
    assert rows == db.digest(f"SELECT p.id, q.id FROM p {join} q ON ST_X(p.geom) = ST_X(q.geom)")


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


def test_what_is_declined_and_what_is_shown(tables):
    assert NODE not in plan_of(tables, f"{JOIN} FOR UPDATE")
    assert NODE not in plan_of(tables, "UPDATE p SET n = 0 FROM r WHERE xpred_intersects(p.geom, r.geom)")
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
    assert "Streamed" not in plan_of(db, f"{query} LIMIT 5")
    rows = sorted(db(query))
    db("SET xpred.enable_join = off")
    assert "Streamed" not in plan_of(db, query)
    assert sorted(db(query)) == rows
