"""The plan nodes, settings and snapshots keep PostgreSQL's own rules."""

import time
from concurrent.futures import ThreadPoolExecutor

import psycopg2
import pytest
from conftest import Session, plan_of

SCAN = "Streamed Function Scan"


@pytest.fixture
def pit(db):
    """Nine holes, each through two bodies for 2 m."""
    db("""DROP SCHEMA IF EXISTS pit CASCADE; CREATE SCHEMA pit; SET search_path = pit, public;
          CREATE TABLE holes AS SELECT id, ST_MakeLine(ST_MakePoint(id, 1, 20), ST_MakePoint(id, 1, -20)) AS geom
          FROM generate_series(1, 9) id;
          CREATE TABLE ore AS SELECT id, xpred_block(5, 1, 5 * id, 20, 4, 2) AS geom FROM generate_series(1, 2) id;
          ALTER TABLE holes ADD PRIMARY KEY (id);
          CREATE TABLE tally AS SELECT id, 0 AS n FROM holes;
          CREATE VIEW metres AS SELECT a_id AS hole, b_id AS body, length FROM gpu_intervals('holes', 'ore')""")
    return db


def run_during(blocker, session, query, then):
    """Runs the query until it waits for a lock, and `then` on the session that holds that."""
    with ThreadPoolExecutor() as pool:
        answer = pool.submit(session, query)
        while not answer.done() and not blocker.one("SELECT bool_or(NOT granted) FROM pg_locks"):
            time.sleep(0.01)
        for statement in then:
            blocker(statement)
    return answer.result()


@pytest.mark.parametrize(
    "query",
    [
        "SELECT * FROM metres WHERE hole = (SELECT id FROM holes WHERE id = $1)",
        "WITH w AS (DELETE FROM tally WHERE id = $1 RETURNING id) SELECT * FROM metres WHERE hole = (SELECT id FROM w)",
        "SELECT * FROM gpu_intervals((SELECT 'holes'::regclass FROM tally WHERE id = $1), 'ore') WHERE a_id = 3",
        "SELECT * FROM metres WHERE hole = noisy($1)",
    ],
)
def test_explain_runs_nothing(pit, query):
    pit(f"""CREATE FUNCTION noisy(n int) RETURNS int STABLE LANGUAGE plpgsql AS 'BEGIN RAISE NOTICE ''ran''; RETURN n; END';
            SET enable_seqscan = off; SET plan_cache_mode = force_generic_plan; PREPARE lookup(int) AS {query}""")
    pit.notices.clear()
    assert SCAN in plan_of(pit, "EXECUTE lookup(3)")
    assert pit.one("SELECT count(*) FROM tally") == 9 and not pit.notices
    assert "Pushed Into a" in plan_of(pit, "EXECUTE lookup(3)", "(ANALYZE)")


def test_a_rescan_follows_a_parameter_within_a_subplan(pit):
    query = """SELECT (SELECT count(*) FROM gpu_intervals(b => 'ore', a_query =>
                   CASE WHEN 3 IN (SELECT id FROM holes WHERE id <= n) THEN 'SELECT * FROM holes WHERE id <= 3'
                        ELSE 'SELECT * FROM holes WHERE id <= 1' END) WHERE b_id IN (1, 2))
               FROM unnest('{1,3,1}'::int[]) n"""
    assert SCAN in plan_of(pit, query)
    assert pit(query) == [(2,), (6,), (2,)]


@pytest.mark.parametrize(
    "write",
    [
        "UPDATE tally SET n = n + length FROM metres WHERE hole = id AND body = 1",
        "UPDATE tally SET n = n + s FROM (SELECT hole, sum(length) s FROM metres WHERE body = 1 GROUP BY 1) m WHERE hole = id",
        "UPDATE tally SET n = n + (SELECT length FROM metres WHERE hole = id AND body = 1)",
        "UPDATE tally SET n = n + 2 WHERE id IN (SELECT hole FROM metres WHERE body = 1) OR n < 0",
        "WITH m AS MATERIALIZED (SELECT * FROM metres WHERE body = 1) UPDATE tally SET n = n + length FROM m WHERE hole = id",
    ],
)
def test_a_write_from_a_filtered_function_loses_no_row_that_changes_meanwhile(pit, write):
    other = Session()
    other("BEGIN; UPDATE pit.tally SET n = 10 WHERE id IN (3, 7)")
    run_during(other, pit, write, ["COMMIT"])
    assert pit("TABLE tally ORDER BY id") == [(hole, 12 if hole in (3, 7) else 2) for hole in range(1, 10)]


def test_vacuum_full_leaves_a_statement_its_snapshot(pit):
    pit("CREATE FUNCTION later(t text) RETURNS text LANGUAGE sql AS 'SELECT t FROM pg_advisory_xact_lock_shared(1)'")
    other = Session()
    other("SELECT pg_advisory_lock(1)")
    query = "SELECT count(*) FROM gpu_intervals(a_query => later('TABLE holes'), b_query => 'TABLE ore')"
    steps = ["VACUUM FULL pit.holes", "DELETE FROM pit.holes WHERE id > 4", "SELECT pg_advisory_unlock(1)"]
    assert run_during(other, pit, query, steps) == [(18,)]


def test_a_pushed_filter_needs_no_right_that_the_query_does_not(pit):
    pit("""DROP SCHEMA IF EXISTS hidden CASCADE; CREATE SCHEMA hidden; CREATE COLLATION hidden.own FROM "C";
           CREATE VIEW early AS SELECT a_id FROM gpu_intervals('holes', 'ore') WHERE a_key < '3' COLLATE hidden.own;
           BEGIN; CREATE ROLE pit_reader; GRANT USAGE ON SCHEMA pit TO pit_reader;
           GRANT SELECT ON early, holes, ore TO pit_reader; SET ROLE pit_reader""")
    assert pit("TABLE early ORDER BY 1") == [(1,), (1,), (2,), (2,)]
    pit("ROLLBACK")


@pytest.mark.parametrize(
    ("name", "cap", "wish"),
    [("max_threads", 2, 9), ("max_memory_limit", 4096, 0), ("cache_size", 0, 9999), ("max_gpu_sessions", 0, 9)],
)
def test_a_connection_option_undoes_no_cap(new_server, name, cap, wish):
    server = new_server().start(f"-c xpred.{name}={cap}")
    server.session(install=True)("CREATE ROLE reader LOGIN; CREATE ROLE trusted LOGIN")
    server.session()(f"GRANT SET ON PARAMETER xpred.{name} TO trusted")
    load, show = "SELECT xpred_cache()", f"SELECT setting::int FROM pg_settings WHERE name = 'xpred.{name}'"

    def session(user, options=f"-c xpred.{name}={wish}"):
        return Session(host=server.folder, port=5432, user=user, dbname="postgres", options=options)

    reader = session("reader")
    for before in ("SELECT", f"SET xpred.{name} = {cap}", "RESET ALL"):
        reader(before)
        with pytest.raises(psycopg2.errors.InsufficientPrivilege, match=name):
            reader(load)
    for db, value in ((session("reader", ""), cap), (session("postgres"), wish), (session("trusted"), wish)):
        db(load)
        assert db.one(show) == value
