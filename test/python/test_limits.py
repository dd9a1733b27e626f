"""Settings change no result; limits, cancels and terminations harm nothing."""

import os
import random
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psycopg2
import pytest
from conftest import FOUR_MINES, Session
from psycopg2.errorcodes import ADMIN_SHUTDOWN, QUERY_CANCELED

QUERIES = [
    "SELECT * FROM gpu_intersect('mine.drillholes', 'mine.orebodies')",
    "SELECT * FROM gpu_intersect('mine.orebodies', 'mine.moved', solids => 'both')",
    "SELECT * FROM gpu_intersect('mine.orebodies')",
    "SELECT * FROM gpu_pairs(a_query => 'SELECT (id / 2)::text, geom FROM mine.moved')",
    "SELECT * FROM gpu_locate('mine.blocks', 'mine.orebodies')",
    "SELECT * FROM gpu_intervals('mine.drillholes', 'mine.orebodies')",
    "SELECT * FROM gpu_overlay('mine.orebodies', b_query => 'TABLE mine.moved ORDER BY id LIMIT 3')",
    "SELECT * FROM gpu_within('mine.drillholes', 'mine.orebodies', 10)",
    "SELECT * FROM gpu_blocks('mine.orebodies', 'POINT Z (499700 7000000 -400)', '{30,30,10}', '{99,99,99}', 20)",
    "SELECT * FROM gpu_subblocks('mine.orebodies', '{30,30,10}', '{3,3,4}', azimuth => 20)",
    """SELECT * FROM gpu_estimate(a_query => 'SELECT * FROM mine.blocks WHERE id % 9 = 0', value => 'grade', search => '{"ranges": 40}',
           b_query => 'SELECT id, id % 7 AS grade, geom FROM mine.blocks WHERE id % 4 = 1', variogram => '{"nugget": 1}')""",
    "SELECT xpred_section(geom, z) FROM mine.orebodies, generate_series(-300, -60, 30) z",
    "SELECT * FROM gpu_nearest(a_query => 'SELECT * FROM mine.blocks WHERE id % 20 = 0', b => 'mine.orebodies', k => 2, signed => true)",
    "SELECT xpred_union_mass(ST_Expand(geom::box3d, 3 + id % 11 * 0.7)) FROM mine.blocks",
    "SELECT h.id, o.id FROM mine.drillholes h JOIN mine.orebodies o ON xpred_intersects3d(h.geom, o.geom)",
    "SELECT h.id, xpred_intervals(h.geom, o.geom) FROM mine.drillholes h, mine.orebodies o WHERE h.id < 20",
]
FLAT_QUERIES = [
    "SELECT * FROM gpu_intersect('mine.rings', 'mine.discs')",
    "SELECT * FROM gpu_pairs('mine.rings')",
    "SELECT * FROM gpu_within('mine.rings', radius => 2)",
    "SELECT * FROM gpu_locate(a_query => 'SELECT id, ST_Points(geom) FROM mine.rings', b => 'mine.discs')",
    "SELECT * FROM gpu_intervals(a_query => 'SELECT id, ST_Boundary(geom) FROM mine.discs', b => 'mine.rings')",
    "SELECT * FROM gpu_overlay('mine.rings', 'mine.discs')",
    "SELECT * FROM gpu_overlay('mine.orebodies', 'mine.moved', dims => 2)",
    "SELECT r.id, d.id FROM mine.rings r JOIN mine.discs d ON xpred_intersects(r.geom, d.geom)",
]
TANGLE = "generate_series(1, 900) i, ST_RotateX(ST_RotateZ('BOX3D(-9 -9 -1, 9 9 1)'::box3d::geometry, i), i * i) geom"
TWO_POINTS = "SELECT ST_Point(0, 0) FROM generate_series(1, 2)"
ENDLESS = [
    "SELECT count(*) FROM gpu_pairs(a_query => $$SELECT 'POINT(0 0)'::geometry FROM generate_series(1, 200000)$$)",
    "SELECT count(*) FROM gpu_intersect('needles', 'needles', dims => 2)",
    "SELECT count(*) FROM gpu_overlay(a_query => 'SELECT i, geom FROM (TABLE mine.moved LIMIT 1) m, generate_series(1, 300) i')",
    "SELECT xpred_overlay(g, g) FROM (SELECT ST_MakePolygon(ST_AddPoint(l, ST_StartPoint(l))) g FROM ST_MakeLine(ARRAY(SELECT geom FROM points LIMIT 3000)) l) s",
    "SELECT xpred_union_mass(ST_Expand(geom::box2d, CASE WHEN id % 2 = 0 THEN 9 ELSE 1e-7 END, CASE WHEN id % 2 = 0 THEN 1e-7 ELSE 9 END)) FROM points",
    "SELECT count(*) FROM gpu_within('points', radius => 9)",
    "SELECT count(*) FROM gpu_nearest('needles', k => 99999)",
    "SELECT count(*) FROM gpu_blocks('mine.orebodies', 'POINT Z (499700 7000000 -400)', '{0.1,0.1,0.1}', '{99999,99999,99999}')",
    "SELECT count(*) FROM gpu_subblocks('mine.orebodies', '{99,99,99}', '{999,999,999}')",
    "SELECT count(*) FROM gpu_variogram('points', 'id', 1, 9)",
    """SELECT count(*) FROM gpu_estimate('points', value => 'id', search => '{"ranges": 9, "max": 1024}', variogram => '{"nugget": 1}')""",
    f"SELECT xpred_union(geom) FROM {TANGLE}",
    f"SELECT xpred_union_mass(geom) FROM {TANGLE}",
    f"SELECT count(g) FROM (SELECT xpred_exclusive(geom) OVER () g FROM {TANGLE}) s",
    f"SELECT xpred_repair(ST_Collect(geom)) FROM {TANGLE}",
    f"SELECT xpred_mass(ST_Collect(geom)) FROM {TANGLE}",
]


@pytest.mark.parametrize("query", QUERIES + FLAT_QUERIES)
def test_settings_change_no_bit(db, mine, query):
    want = db.digest(query)
    assert want[0] > 0
    for setting in (
        "threads = 1",
        "threads = 5",
        "simd = portable",
        "simd = avx2",
        "grid_cells = 13",
        "memory_limit = '4MB'",
    ):
        db(f"RESET ALL; SET xpred.{setting}")
        assert db.digest(query) == want, setting


@pytest.mark.parametrize("query", FLAT_QUERIES)
def test_maps_have_the_same_bits_from_any_filter(db, mine, query):
    """This is run with either engine as the default."""
    want = db.digest(query)
    for setting in ("engine = cpu", "filter = off"):
        db(f"SET xpred.{setting}")
        assert db.digest(query) == want, setting


def test_large_jobs_run_in_passes_and_without_the_filter(db, mine):
    db("SET xpred.cache_size = 0")
    want = db.digest(QUERIES[0]), db.digest(QUERIES[2]), db.digest(FOUR_MINES)
    assert db("SELECT passes, peak_bytes > 3 << 20 FROM xpred_stats()") == [(1, True)]
    db("SET xpred.filter = off")
    assert db.digest(QUERIES[0]) == want[0]
    assert db.one("SELECT filter_failures FROM xpred_stats()") > want[0][0]
    db("RESET xpred.filter; SET xpred.memory_limit = '2MB'")
    for query, rows in zip((QUERIES[2], FOUR_MINES), want[1:], strict=True):
        assert db.digest(query) == rows
        assert db("SELECT passes > 1, peak_bytes <= 2 << 20 FROM xpred_stats()") == [(True, True)]


def test_one_object_beyond_the_limit_is_named(db, mine):
    db("SET xpred.memory_limit = '2MB'")
    with pytest.raises(psycopg2.errors.ConfigurationLimitExceeded, match=r'b with key "all".*xpred.memory_limit'):
        db("SELECT gpu_locate('mine.blocks', b_query => $$SELECT 'all'::text, geom FROM mine.orebodies$$)")


def test_too_many_neighbours_are_blamed_on_k(db):
    db("CREATE TEMP TABLE p AS SELECT id, ST_MakePoint(id % 300, id / 300) FROM generate_series(1, 60000) id")
    db("SET xpred.memory_limit = '16MB'")
    with pytest.raises(psycopg2.errors.ConfigurationLimitExceeded, match="k = 50000"):
        db("SELECT count(*) FROM gpu_nearest(a_query => 'TABLE p LIMIT 3', b => 'p', k => 50000)")


def test_a_grid_beyond_the_limit_fails_every_thread(db, mine):
    db("SET xpred.grid_cells = 60000; SET xpred.threads = 4; SET statement_timeout = '1min'")
    for _ in range(20):
        with pytest.raises(psycopg2.errors.ConfigurationLimitExceeded, match="grid_cells"):
            db(QUERIES[0])


def test_warnings_and_progress(db, mine):
    spire = (
        "TIN Z (((0 0 0, 4 0 0, 0 0 999, 0 0 0)), ((4 0 0, 0 4 0, 0 0 999, 4 0 0)), ((0 4 0, 0 0 0, 0 0 999, 0 4 0)))"
    )
    db.load("a", ["POINT Z (1 1 1)"] + ["LINESTRING Z (0 0 0, 1 1 1)"] * 9)
    db.load("b", [spire, spire])
    db.notices.clear()
    db("SELECT gpu_locate('a', 'b', on_error => 'skip')")
    db("SELECT xpred_mass(geom) FROM b")
    assert [notice.split(":")[1].strip() for notice in db.notices] == [
        "skipped 9 bad rows", "capped small gaps in 2 solids", "capped small gaps in 1 solid",
    ]  # fmt: skip
    db("SET xpred.progress = 1")
    db.digest(QUERIES[1])
    assert any("joining" in notice and "% done" in notice for notice in db.notices)


@pytest.mark.parametrize(
    "form",
    [
        "SELECT gpu_pairs('a', 'b', solids => '{}')",
        "SELECT * FROM gpu_intersect('a', 'b', solids => '{}')",
        "SELECT xpred_intersects3d(a.geom, b.geom, '{}') FROM a, b",
        "SELECT FROM a JOIN b ON xpred_intersects3d(a.geom, b.geom, '{}')",
    ],
)
def test_solids_that_may_be_a_mistake_give_one_warning(db, form):
    spire = "TIN Z (((0 0 0, 4 0 0, 0 0 999, 0 0 0)), ((4 0 0, 0 4 0, 0 0 999, 4 0 0)), ((0 4 0, 0 0 0, 0 0 999, 0 4 0)), ((0 0 0, 2 0 0, 4 0 0, 0 0 0)))"
    db.load("a", ["POINT Z (1 1 1)"] * 50)
    db.load("b", [spire] * 50)
    for solids, words in (("none", []), ("a", ["solids => 'b'"]), ("b", ["capped small"]), ("auto", ["capped small"])):
        db.notices.clear()
        db(form.format(solids))
        assert len(db.notices) == len(words)
        assert all(word in notice for word, notice in zip(words, db.notices, strict=True))


def footprint(pid):
    status = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    return int(status["Threads"]), int(status["RssAnon"].split()[0])


@pytest.mark.parametrize("query", ENDLESS)
def test_a_timeout_ends_a_long_call_and_frees_all(db, mine, query):
    db("""CREATE TEMP TABLE points AS SELECT id, ST_MakePoint(random(), random()) AS geom FROM generate_series(1, 100000) id;
          CREATE TEMP TABLE needles AS SELECT id, ST_MakeLine(geom, ST_MakePoint(-ST_X(geom), -1)) AS geom FROM points;
          SET statement_timeout = 250; SET xpred.threads = 3; SET xpred.engine = cpu; SET jit = off""")
    sizes = []
    for _ in range(4):
        with pytest.raises(psycopg2.errors.QueryCanceled):
            db(query)
        sizes.append(footprint(db.connection.get_backend_pid()))
    assert {threads for threads, _ in sizes} == {1}
    assert sizes[-1][1] < max(size for _, size in sizes[:2]) + 30000
    db("RESET statement_timeout; SET xpred.memory_limit = '1MB'")  # of which any leak would take a share
    assert db.one(f"SELECT count(*) FROM gpu_pairs(a_query => '{TWO_POINTS}')") == 1


def test_sixteen_sessions_are_cancelled_and_terminated_at_random(db, mine, rng):
    want = {query: db.digest(query) for query in QUERIES}
    running = {}

    def work(seed):
        own, outcomes, session = random.Random(seed), [], None
        for _ in range(8):
            query = own.choice(QUERIES)
            try:
                if not session or session.connection.closed:
                    session = Session(dbname=os.environ["PGDATABASE"])
                running[seed] = session.connection.get_backend_pid()
                session(f"SET xpred.threads = {own.randint(1, 4)}")
                outcomes.append(session.digest(query) == want[query])
            except (psycopg2.OperationalError, psycopg2.InterfaceError) as error:
                outcomes.append(None if error.pgcode in (None, QUERY_CANCELED, ADMIN_SHUTDOWN) else str(error))
        return outcomes

    with ThreadPoolExecutor(16) as pool:
        futures = [pool.submit(work, rng.random()) for _ in range(16)]
        while not all(future.done() for future in futures):
            time.sleep(rng.random() / 5)
            if running:
                db(f"SELECT pg_{rng.choice(['cancel', 'terminate'])}_backend(%s)", rng.choice(list(running.values())))
    assert {outcome for future in futures for outcome in future.result()} == {True, None}
    assert db.digest(QUERIES[0]) == want[QUERIES[0]]  # a crash anywhere would have ended this session too
