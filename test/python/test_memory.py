"""xpred.memory_limit bounds the whole backend, and what does not fit is done in passes or dropped, without harm."""

from pathlib import Path

import psycopg2
import pytest
from conftest import FOUR_MINES

TORUS = """
    CREATE TEMP TABLE body AS WITH quad AS (
        SELECT array_agg(ST_MakePoint((300 + 100 * cosd(v)) * cosd(u), (300 + 100 * cosd(v)) * sind(u), 100 * sind(v)) ORDER BY k) p
        FROM generate_series(0, 179) i, generate_series(0, 59) j, (VALUES (1, 0, 0), (2, 1, 0), (3, 1, 1), (4, 0, 1)) c(k, di, dj),
             LATERAL (SELECT (i + di) % 180 * 2 AS u, (j + dj) % 60 * 6 AS v) a GROUP BY i, j)
    SELECT xpred_close(ST_Collect(ST_MakePolygon(ST_MakeLine(p || p[1])))) AS geom FROM quad"""
HOLES = "SELECT i, ST_MakeLine(ST_MakePoint(201 + i / 9.0, 1, 200), ST_MakePoint(201 + i / 9.0, 2, -200)) FROM generate_series(1, 400) i"


def resident_kb(db):
    status = Path(f"/proc/{db.connection.get_backend_pid()}/status").read_text()
    return int(status.split("RssAnon:")[1].split()[0])


def growth_kb(db, query):
    """While a cursor that has read all of the query keeps its executor alive. Also gives the rows."""
    before = resident_kb(db)
    rows = db(f"BEGIN; DECLARE c NO SCROLL CURSOR FOR {query}; FETCH ALL c")
    growth = resident_kb(db) - before
    db("COMMIT")
    return growth, rows


def test_partitions_share_one_decoded_mesh(db):
    db(f"{TORUS}; CREATE TEMP TABLE holes (id int, geom geometry) PARTITION BY HASH (id)")
    for i in range(32):
        db(f"CREATE TEMP TABLE holes{i} PARTITION OF holes FOR VALUES WITH (MODULUS 32, REMAINDER {i})")
    db(f"INSERT INTO holes {HOLES}; SET xpred.memory_limit = '32MB'; SET jit = off; SET xpred.engine = cpu")
    growth, rows = growth_kb(
        db, "SELECT count(*) FROM holes WHERE xpred_intersects3d(geom, (SELECT geom FROM body), 'b')"
    )
    assert rows == [(400,)]
    assert growth < 32 << 10


def test_joins_that_have_ended_hold_nothing(db):
    db(f"{TORUS}; ANALYZE body")
    db("SET xpred.memory_limit = '32MB'; SET jit = off; SET xpred.engine = cpu; SET enable_nestloop = off")
    join = "SELECT count(*) FROM body a JOIN body b ON xpred_intersects3d(a.geom, b.geom)"
    assert "xpred join" in str(db(f"EXPLAIN {join}"))
    growth, rows = growth_kb(db, " UNION ALL ".join([join] * 24))
    assert rows == [(1,)] * 24
    assert growth < 32 << 10


@pytest.mark.parametrize("limit", ["12MB", "16MB", "1GB"])
def test_a_mesh_that_fits_is_fetched_once(db, limit):
    db(f"{TORUS}; CREATE TEMP TABLE holes (id, geom) AS {HOLES}; SET xpred.memory_limit = '{limit}'")
    db("SET xpred.cache_size = 0; BEGIN")
    fetched = "SELECT pg_stat_get_xact_tuples_fetched(indexrelid) FROM pg_class c JOIN pg_index ON indrelid = reltoastrelid WHERE c.oid = 'body'::regclass"
    counts = [db.one(fetched)]
    for holes in (1, 400):
        assert (
            db.one("SELECT count(*) FROM holes h, body b, xpred_intervals(h.geom, b.geom) WHERE id <= %s", holes)
            == holes
        )
        counts.append(db.one(fetched))
    assert counts[2] - counts[1] == counts[1] - counts[0] > 0


def test_nested_calls_share_the_limit(db, mine):
    query = """SELECT h.id, o.id, m.id, i.length FROM mine.drillholes h
               JOIN mine.orebodies o ON xpred_intersects3d(h.geom, o.geom)
               JOIN mine.moved m ON xpred_intersects3d(h.geom, m.geom), xpred_intervals(h.geom, m.geom) i"""
    want = db.digest(query)
    db("SET xpred.memory_limit = '8MB'")
    assert db.digest(query) == want != (0, None)


def test_a_superuser_caps_the_limit(db, mine):
    query = FOUR_MINES
    db("SET xpred.cache_size = 0")
    want = db.digest(query)
    assert db.one("SELECT peak_bytes FROM xpred_stats()") > 4 << 20
    db("SET xpred.max_memory_limit = '4MB'; SET xpred.memory_limit = '8GB'")
    assert db.digest(query) == want
    assert db.one("SELECT peak_bytes FROM xpred_stats()") <= 4 << 20
    with pytest.raises(psycopg2.errors.ConfigurationLimitExceeded, match=r"(?s)\(4MB\).*superuser"):
        db("SELECT xpred_mass(ST_Collect(geom)) FROM mine.orebodies")
    with pytest.raises(psycopg2.errors.InsufficientPrivilege):
        db("SET ROLE pg_read_all_data; SET xpred.max_memory_limit = 0")


@pytest.mark.parametrize("key", ["id", "'k' || id / 2", "nullif(id / 3, 3333)"])
@pytest.mark.parametrize("call", ["gpu_pairs('t'", "gpu_intersect('t', 'u'", "gpu_overlay('u', 't'"])
def test_a_sweep_gives_the_rows_and_warnings_of_one_pass(db, rng, key, call):
    """With a hole far outside its shell, long strips, empties and bad rows."""
    db("SELECT setseed(%s)", rng.random())
    for table in "tu":
        db(f"""CREATE TEMP TABLE {table} AS SELECT {key} AS id, CASE id % 997
                   WHEN 0 THEN ST_Expand(p, 500, 0.1) WHEN 1 THEN ST_Expand(p, 0.1, 500) WHEN 2 THEN 'POLYGON EMPTY'
                   WHEN 3 THEN ST_MakePolygon(ST_Boundary(ST_Expand(p, 1)), ARRAY[ST_Boundary(ST_Translate(ST_Expand(p, 9), 200, 200))])
                   WHEN 4 THEN 'CURVEPOLYGON (CIRCULARSTRING (0 0, 1 1, 0 0))' ELSE ST_Expand(p, 1) END AS geom
               FROM (SELECT id, ST_Point(round(400 * random()), round(400 * random())) AS p FROM generate_series(1, 12000) id) s;
               ANALYZE {table}""")

    def run():
        db.notices.clear()
        return db.digest(f"SELECT * FROM {call}, on_error => 'skip')"), [notice.split(":")[1] for notice in db.notices]

    want = run()
    db("SET xpred.memory_limit = '2MB'")
    assert run() == want
    assert db.one("SELECT passes FROM xpred_stats()") > 8


def test_a_sweep_meets_far_fewer_candidates_than_plain_passes_would(db):
    db("CREATE TEMP TABLE t AS SELECT ST_Point(random(), random()) FROM generate_series(1, 100000); ANALYZE t")
    counts = []
    for limit in ("1GB", "4MB"):
        db(f"SET xpred.memory_limit = '{limit}'; SET xpred.engine = cpu; SELECT gpu_pairs('t')")
        counts += db("SELECT passes, candidates FROM xpred_stats()")
    assert counts[1][0] > 30
    assert counts[1][1] < 4 * counts[0][1]
