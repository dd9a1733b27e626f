"""The shared cache changes no answer, and gives no row that is stale or forbidden."""

import os
import shutil
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psycopg2
import pytest
from conftest import SERVER

# A prism of so many sides, which is large enough for TOAST. One of radius r holds the hole for 2r.
PRISM = """CREATE FUNCTION prism(r float8, sides int DEFAULT 64) RETURNS geometry LANGUAGE sql AS $$
               SELECT xpred_extrude(ST_Force3D(ST_Buffer(ST_Point(0, 0), r, sides / 4), 1), -1) $$;
           CREATE TABLE holes AS SELECT 1 AS id, 'LINESTRING Z (-1000 0 0, 1000 0 0)'::geometry AS geom;
           CREATE TABLE ore (id int PRIMARY KEY, r float8, geom geometry); ALTER TABLE ore ALTER geom SET STORAGE EXTERNAL"""
LOAD = "INSERT INTO ore SELECT id, id + {0}, prism(id + {0}) FROM generate_series(1, 10) id"
FORMS = [
    "SELECT b_id, length FROM gpu_intervals('holes', 'ore')",
    "SELECT o.id, i.length FROM holes h JOIN ore o ON xpred_intersects3d(h.geom, o.geom), xpred_intervals(h.geom, o.geom) i",
    "SELECT id, (SELECT length FROM xpred_intervals('LINESTRING Z (-1000 0 0, 1000 0 0)', geom)) FROM ore",
]


def stats(db):
    return db.one("SELECT to_json(c) FROM xpred_cache() c")


def assert_current(db, rows=10):
    """Twice, so that the second is from the cache."""
    for form in FORMS * 2:
        assert db(
            f"SELECT count(*), bool_and(abs(length - 2 * r) < 1e-9) FROM ({form}) s(id, length) JOIN ore USING (id)"
        ) == [(rows, True)]


def files_of(server):
    return list(Path(server.folder).glob("data/base/pgsql_tmp/*xpred/*"))


@pytest.fixture
def server(new_server):
    server = new_server().start()
    server.session(install=True)(f"{PRISM}; {LOAD.format(0)}")
    return server


QUERIES = [
    "gpu_intersect('a', 'b')",
    "gpu_intersect('b', 'a', dims => 2)",
    "gpu_intersect('a', 'b', solids => 'b', on_error => 'skip')",
    "gpu_pairs('b', solids => 'auto')",
    "gpu_pairs('a', 'b', a_key => 'n', b_key => 'n', solids => 'auto')",
    "gpu_intervals('a', 'b', on_error => 'skip')",
    "gpu_intervals('a', 'b')",
    "gpu_intervals('a', 'b', b_key => 'n', dims => 2)",
    "gpu_locate('a', 'b')",
    "gpu_locate(a_query => 'SELECT id, ST_StartPoint(geom) FROM a', b => 'b', on_error => 'skip')",
    "gpu_overlay('b', on_error => 'skip')",
    "gpu_overlay('b', dims => 2)",
    "gpu_overlay('b', 'b', a_key => 'n', dims => 2)",
    "gpu_within('a', 'b', 3)",
    "gpu_nearest('b', 'a', 2)",
    "gpu_blocks('b', 'POINT Z (-9 -9 -2)', '{7,7,2}', '{5,5,2}', on_error => 'skip')",
    "gpu_pairs('b', b_query => 'SELECT 1, ST_SetSRID(ST_MakePoint(0, 0, 0), 4326)')",
    "(SELECT a.id, b.id FROM a LEFT JOIN b ON xpred_intersects3d(a.geom, b.geom, 'auto')) s",
    "(SELECT xpred_distance(a.geom, b.geom), xpred_intersects(a.geom, b.geom) FROM a, b) s",
    "(SELECT xpred_section(geom, 0.5), xpred_difference(geom, xpred_block(0, 0, 0, 9, 9, 1)) FROM b WHERE id % 5 < 3) s",
]


def test_answers_warnings_and_errors_are_the_same_cold_warm_and_off(db, rng):
    db("SELECT setseed(%s); SET jit = off; SET xpred.threads = 1", rng.random())
    db("""CREATE TEMP TABLE a (id int PRIMARY KEY, n int, geom geometry); CREATE TEMP TABLE b (LIKE a INCLUDING ALL);
          ALTER TABLE a ALTER geom SET STORAGE EXTERNAL;
          INSERT INTO a SELECT id, id / 2, ST_Segmentize(ST_MakeLine(ST_MakePoint(-9, 20 * random(), id % 3 - 0.5),
                                                                    ST_MakePoint(30, 20 * random(), 0)), id % 4 * 0.1 + 0.01 ^ (id % 2) * 0.2)
          FROM generate_series(1, 8) id;
          INSERT INTO b SELECT id, id / 2, (SELECT ST_Collect(geom) FROM ST_Dump(whole) WHERE path[1] > (ARRAY[0, 0, 1, 400, 0])[id % 5 + 1])
          FROM generate_series(1, 10) id, LATERAL (SELECT xpred_extrude(ST_Force3D(ST_Buffer(
              ST_Point(20 * random(), 20 * random()), 6, CASE id WHEN 4 THEN 1 ELSE 40 END), 1 + random()), -1)) s(whole);
          ANALYZE a, b""")

    def outcome(query):
        db.notices.clear()
        try:
            return db.digest(f"SELECT * FROM {query}"), sorted(set(db.notices))
        except psycopg2.Error as error:
            return str(error)

    db("SET xpred.cache_size = 0")
    before, expected = stats(db), {query: outcome(query) for query in QUERIES}
    assert stats(db) == before and sum(isinstance(result, str) for result in expected.values()) == 3
    for size in ("256MB", "300kB"):
        db(f"SET xpred.cache_size = '{size}'; SELECT xpred_cache_reset()")
        for query in rng.sample(QUERIES * 2, 2 * len(QUERIES)):
            assert outcome(query) == expected[query], query
    assert stats(db)["hits"] > before["hits"] + 200 and stats(db)["evictions"] > before["evictions"]
    assert 0 < stats(db)["bytes"] <= 300 << 10


@pytest.mark.parametrize("beside", ["POLYGON EMPTY", "LINESTRING (-9 0.25, 9 0.25)"])
def test_rays_cross_only_the_rings_of_a_cached_value(db, beside):
    db("CREATE TEMP TABLE zone (id int, geom geometry); ALTER TABLE zone ALTER geom SET STORAGE EXTERNAL")
    db("INSERT INTO zone VALUES (1, ST_Collect(ST_Buffer('POINT (0 0)'::geometry, 5, 100), %s::geometry))", beside)
    db.load("sites", [f"POINT ({x} {y})" for x in range(-6, 7) for y in range(-6, 7) if x * x + y * y != 25])
    inside = db.one("SELECT count(*) FROM sites WHERE ST_X(geom) ^ 2 + ST_Y(geom) ^ 2 < 25")
    for _ in range(3):
        hits = stats(db)["hits"]
        assert db.one("SELECT count(*) FROM gpu_pairs('sites', 'zone')") == inside
    assert stats(db)["hits"] > hits


def test_sessions_and_uses_share_one_copy(server):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda _: assert_current(server.session()), range(8)))
    db = server.session()
    before = stats(db)
    db("SELECT count(*) FROM gpu_intersect('holes', 'ore')")
    assert before["objects"] == 10 and stats(db)["objects"] == 10 and stats(db)["hits"] == before["hits"] + 10
    db("SELECT xpred_cache_reset()")
    assert (stats(db)["objects"], stats(db)["bytes"], len(files_of(server))) == (0, 0, 1)


CHANGES = [
    "UPDATE ore SET r = r + 1, geom = prism(r + 1)",
    f"TRUNCATE ore; {LOAD.format(20)}",
    f"BEGIN; DELETE FROM ore; {LOAD.format(40)}; SELECT count(*) FROM gpu_intervals('holes', 'ore'); ROLLBACK",
    "VACUUM FULL ore",
    "ALTER TABLE ore ALTER geom TYPE geometry USING prism(r + 3), ALTER r TYPE float8 USING r + 3",
    f"DELETE FROM ore; {LOAD.format(60)}",
    "VACUUM ore",
]


def test_writers_under_readers(server):
    writer, is_done = server.session(), threading.Event()

    def read():
        db = server.session()
        while not is_done.is_set():
            assert_current(db)

    with ThreadPoolExecutor(2) as pool:
        readers = [pool.submit(read) for _ in range(2)]
        try:
            for change in CHANGES * 3:
                writer(change)
                assert_current(writer)
        finally:
            is_done.set()
        for reader in readers:
            reader.result()


def test_an_old_snapshot_keeps_its_rows(server):
    old, new = server.session(), server.session()
    old("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
    new(CHANGES[0])
    for db, least in ((new, 2), (old, 1), (new, 2)):
        assert_current(db)
        assert db.one("SELECT min(r) FROM ore") == least


def test_an_id_that_comes_again(server):
    """As it does when the OID counter wraps. Here a new chunk is given the id of a value that was cached."""
    db = server.session()
    toast = db.one("SELECT reltoastrelid::regclass::text FROM pg_class WHERE relname = 'ore'")
    assert_current(db)
    [first, second] = [id for (id,) in db(f"SELECT DISTINCT chunk_id FROM {toast} ORDER BY 1 LIMIT 2")]
    as_kind = f"UPDATE pg_class SET relkind = %s WHERE oid = '{toast}'::regclass"
    db(f"SET allow_system_table_mods = on; {as_kind}", "r")
    db(f"DELETE FROM {toast} WHERE chunk_id = {first}")
    db(f"VACUUM {toast}")
    db(f"INSERT INTO {toast} SELECT {first}, chunk_seq, chunk_data FROM {toast} WHERE chunk_id = {second}")
    db(f"{as_kind}; UPDATE ore SET r = 2 WHERE id = 1", "t")
    assert_current(db)


def test_row_security_and_privileges(server):
    db = server.session()
    assert_current(db)
    db("""CREATE ROLE reader; GRANT SELECT ON holes, ore TO reader; ALTER TABLE ore ENABLE ROW LEVEL SECURITY;
          CREATE POLICY few ON ore USING (id < 4); SET ROLE reader""")
    assert [len(db(form)) for form in FORMS] == [3, 3, 3] and db(f"{FORMS[0]} WHERE b_id = 7") == []
    for forbidden in ("SELECT xpred_cache_reset()", "SET xpred.cache_size = 0"):
        with pytest.raises(psycopg2.errors.InsufficientPrivilege):
            db(forbidden)


def test_two_databases_with_the_same_ids(server):
    template = server.session(dbname="template1")
    template("SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = 'postgres'")
    template("CREATE DATABASE twin TEMPLATE postgres")
    first, twin = server.session(), server.session(dbname="twin")
    for db in (first, twin):
        assert_current(db)
    assert stats(first)["objects"] == 20


def test_a_standby(server, new_server):
    primary, standby = server.session(), new_server()
    assert_current(primary)
    os.chmod(standby.folder, 0o777)
    backup = ["pg_basebackup", "-h", server.folder, "-D", f"{standby.folder}/data", "-R", "-c", "fast", "-N"]
    subprocess.run([SERVER, "as-owner", *backup], check=True)
    assert not files_of(standby)
    replica = standby.start().session()
    for change in CHANGES[:2]:
        primary(change)
        written = primary.one("SELECT pg_current_wal_lsn()")
        while replica.one("SELECT pg_last_wal_replay_lsn() < %s", written):
            time.sleep(0.02)
        assert_current(replica)
    assert stats(replica)["hits"] > 0


def test_sessions_that_end_while_they_fill_or_hold(server, rng):
    db, holder = server.session(), server.session()
    db("UPDATE ore SET geom = prism(r, 2000); SET xpred.cache_size = '4MB'")
    holder(f"BEGIN; DECLARE c CURSOR FOR {FORMS[2]}; FETCH 1 c")

    def fill(victim):
        with suppress(psycopg2.Error):
            while True:
                victim(f"SELECT xpred_cache_reset(); {FORMS[0]}")

    for _ in range(10):
        victim = server.session()
        filler = threading.Thread(target=fill, args=[victim])
        pid = victim.one("SELECT pg_backend_pid()")
        filler.start()
        time.sleep(rng.uniform(0.002, 0.04))
        db("SELECT pg_terminate_backend(%s, 10000)", pid)
        filler.join()
    assert [round(length) for _, length in holder("FETCH ALL c")] == list(range(4, 21, 2))
    assert_current(db)
    assert 0 < stats(db)["bytes"] <= 4 << 20 and sum(file.stat().st_size for file in files_of(server)) < 9 << 20


def test_a_crash_leaves_no_entry_in_use(new_server):
    server = new_server().start("-c remove_temp_files_after_crash=off")
    db = server.session(install=True)
    db(f"{PRISM}; {LOAD.format(0)}")
    assert_current(db)
    old, bystander = files_of(server), server.session()
    os.kill(db.one("SELECT pg_backend_pid()"), 9)
    with pytest.raises(psycopg2.Error):
        bystander("SELECT pg_sleep(30)")
    while subprocess.run(["pg_isready", "-q", "-h", server.folder]).returncode:
        time.sleep(0.05)
    assert stats(server.session())["objects"] == 0 and not set(old) & set(files_of(server))


def test_a_cache_that_is_removed_or_cannot_be_had(server):
    db = server.session()
    assert_current(db)
    index, *segments = sorted(files_of(server))
    for segment in segments:
        segment.unlink()
    assert_current(db)
    assert stats(db)["objects"] == 10
    shutil.rmtree(index.parent)
    index.parent.touch()
    assert_current(db)
    assert stats(db)["objects"] == 0


@pytest.mark.parametrize("share", [0, 0.3])
def test_files_that_are_cut_short_give_misses(server, share):
    """And again once later entries have made them longer, with zeroes between."""
    db = server.session()
    db("SET xpred.threads = 1")
    assert_current(db)
    for segment in sorted(files_of(server))[1:]:
        os.truncate(segment, int(segment.stat().st_size * share))
    assert_current(db)
    db("INSERT INTO ore SELECT id, id, prism(id) FROM generate_series(11, 20) id")
    assert_current(db, 20)


def test_it_leaves_a_small_dev_shm_to_parallel_queries(new_server):
    server, mount = new_server(), "mount -t tmpfs -o size=64m none /dev/shm"
    if subprocess.run(["unshare", "-m", "sh", "-c", mount], capture_output=True).returncode:
        pytest.skip("only root can mount a /dev/shm of its own")
    subprocess.run(["unshare", "-m", "sh", "-c", f"{mount} && {SERVER} start {server.folder}"], check=True)
    db = server.session(install=True)
    db(f"{PRISM}; INSERT INTO ore SELECT id, 9, geom FROM generate_series(1, 300) id, prism(9, 2000) geom")
    assert_current(db, 300)
    assert stats(db)["bytes"] > 64 << 20
    db(
        "CREATE TABLE n AS SELECT generate_series(1, 300000) AS id; ANALYZE n; SET work_mem = '30MB'; SET parallel_setup_cost = 0"
    )
    assert db.one("SELECT count(*) FROM n JOIN n m USING (id)") == 300000


def test_files_that_are_removed_under_a_cursor_change_no_row(server):
    """A new index numbers its segments afresh, and must not write into those that the cursor has mapped."""
    reader, other = server.session(), server.session()
    other("""CREATE TABLE probes AS SELECT id, ST_MakePoint(id % 20 - 9.75, 0.1, 0) AS geom FROM generate_series(1, 200000) id;
             CREATE TABLE more AS SELECT id, prism(id + 50, 400) AS geom FROM generate_series(1, 25) id; ANALYZE""")
    join = "SELECT p.id, o.id FROM probes p JOIN ore o ON xpred_intersects3d(p.geom, o.geom, 'b')"
    expected = sorted(reader(join))
    for _ in range(2):
        server.session()("SELECT count(*) FROM gpu_intervals('holes', 'ore')")
        reader(f"BEGIN; DECLARE c CURSOR FOR {join}")
        first = reader("FETCH 1 FROM c")
        min(files_of(server)).unlink()
        other("SELECT count(*) FROM gpu_intervals('holes', 'more')")
        assert sorted(first + reader("FETCH ALL FROM c")) == expected
        reader("COMMIT")


@pytest.mark.parametrize("files", [slice(1, None), slice(1)], ids=["segments", "index"])
@pytest.mark.parametrize("regrows", [False, True])
def test_files_that_are_cut_short_under_a_cursor_give_no_wrong_row(server, files, regrows):
    """A value function decodes its arguments again. The planner join cannot, and stops."""
    reader = server.session()
    reader("""CREATE TABLE probes AS SELECT id, ST_MakePoint(id % 20 - 9.75, 0.1, 0) AS geom FROM generate_series(1, 100000) id;
              ANALYZE""")

    def cut_under(query):
        reader("SELECT xpred_cache_reset()")
        expected = sorted(reader(query))
        reader(f"BEGIN; DECLARE c CURSOR FOR {query}")
        first = reader("FETCH 1 FROM c")
        for file in sorted(files_of(server))[files]:
            size = file.stat().st_size
            os.truncate(file, 0)
            os.truncate(file, size if regrows else 0)
        try:
            assert sorted(first + reader("FETCH ALL FROM c")) == expected
        finally:
            reader("ROLLBACK")

    reader("SET xpred.threads = 1")
    cut_under("SELECT x, id, xpred_distance(ST_MakePoint(x, 20, 0), geom) FROM generate_series(1, 3) x, ore")
    with pytest.raises(psycopg2.errors.IoError, match="cut short"):
        cut_under("SELECT p.id FROM probes p JOIN ore o ON xpred_intersects3d(p.geom, o.geom) AND o.id = 1")
    assert_current(reader)
