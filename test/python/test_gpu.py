"""What a user sees when the GPU is missing, full or faulty. All but the first need the stand-in."""

import os
import re
import struct
from pathlib import Path

import psycopg2
import pytest

SIM = os.environ.get("XPRED_SIM")
needs_sim = pytest.mark.skipif(not SIM, reason="there is no stand-in for the CUDA driver")
JOIN = "SELECT count(*) FROM gpu_pairs('points', 'points')"
POINTS = 200000
MESHES = """CREATE TABLE meshes AS SELECT id, xpred_extrude(ST_Buffer(ST_MakePoint(id, 0), 2, 200), id, id + 5) AS geom
            FROM generate_series(1, 6) id"""
ROWS = "SELECT count(*), sum(hashtext(r::text)) FROM {} r"


def prepare(server, **environment):
    """The GPU has been measured to cost nothing, so `auto` tries it on a job of some tens of milliseconds."""
    db = server.start(**environment).session(install=True)
    db(f"""CREATE TABLE points AS SELECT id, ST_MakePoint(id, 0) AS geom FROM generate_series(1, {POINTS}) id;
           ANALYZE points; SET xpred.threads = 1; SET xpred.filter = off""")
    set_costs(server, 0)
    return db


def set_costs(server, context_ms):
    costs = Path(server.folder, "data/pg_stat_tmp/xpred_gpu_0_costs")
    costs.write_bytes(struct.pack("dd", context_ms, 0))
    costs.chmod(0o666)


def counts_for(server, *queries):
    """The launches, waits, allocations and bytes sent of one session."""
    db = server.session()
    for query in ("SET xpred.engine = cuda; SET xpred.threads = 1", *queries):
        db(query)
    server.session()("SELECT pg_terminate_backend(%s, 10000)", db.connection.get_backend_pid())
    line = re.findall("stand-in counts: (.*)", Path(server.folder, "log").read_text())[-1]
    return [int(number) for number in re.findall(r"\d+", line)]


def assert_falls_back(db, reason):
    assert db.one(JOIN) == POINTS
    [(engine, why)] = db("SELECT engine, reason FROM xpred_stats()")
    assert engine == "cpu"
    assert reason in why


def assert_refuses(db, reason):
    db("SET xpred.engine = cuda")
    with pytest.raises(psycopg2.Error, match=reason):
        db(JOIN)


def test_without_a_driver(new_server):
    db = prepare(new_server(), LD_LIBRARY_PATH="")
    usable, reason = db("SELECT usable, reason FROM xpred_devices()")[0]
    if usable:
        pytest.skip("this machine has a GPU")
    assert_falls_back(db, reason)
    assert_refuses(db, reason[:20])


@needs_sim
@pytest.mark.parametrize(
    ("environment", "reason"),
    [
        ({"XPRED_SIM_VERSION": "11040"}, "too old"),
        ({"XPRED_SIM_MEMORY": "100000"}, "OUT_OF_MEMORY"),
        ({"XPRED_SIM_FAIL": "cuDevicePrimaryCtxRetain:1:2"}, "OUT_OF_MEMORY"),
        ({"XPRED_SIM_FAIL": "cuLaunchKernel:3:700"}, "ILLEGAL_ADDRESS"),
    ],
)
def test_with_a_failing_device(new_server, environment, reason):
    server = new_server()
    assert_falls_back(prepare(server, LD_LIBRARY_PATH=SIM, **environment), reason)
    assert_refuses(server.session(), reason)
    server.stop()
    assert "cuda-sim:" not in Path(server.folder, "log").read_text()


@needs_sim
def test_slots_are_counted_across_the_cluster_and_a_cancel_leaks_nothing(new_server):
    server = new_server()
    first, second = prepare(server, LD_LIBRARY_PATH=SIM), server.session()
    assert first.one("SELECT count(*) FROM gpu_pairs(a_query => 'TABLE points LIMIT 9')") == 0
    assert "too small" in first.one("SELECT reason FROM xpred_stats()")
    first("SET xpred.engine = cuda")
    assert first.one(JOIN) == POINTS
    assert first.one("SELECT engine FROM xpred_stats()") == "cuda"
    set_costs(server, 0)
    second("SET xpred.max_gpu_sessions = 1; SET xpred.threads = 1; SET xpred.filter = off")
    assert_falls_back(second, "max_gpu_sessions")
    assert_refuses(second, "max_gpu_sessions")

    first("SET statement_timeout = 300; SET xpred.grid_cells = 1")
    with pytest.raises(psycopg2.errors.QueryCanceled):
        first("SELECT gpu_pairs(a_query => 'SELECT ST_MakePoint(i, 0) FROM generate_series(1, 200000) i')")
    second("SELECT pg_terminate_backend(%s, 10000)", first.connection.get_backend_pid())
    assert second.one(JOIN) == POINTS
    server.stop()
    assert "cuda-sim:" not in Path(server.folder, "log").read_text()


@needs_sim
@pytest.mark.parametrize("code", [214, 226, 719, 810, 911])
def test_a_sticky_error_leaves_the_session_to_the_cpu(new_server, code):
    db = prepare(new_server(), LD_LIBRARY_PATH=SIM, XPRED_SIM_FAIL=f"cuLaunchKernel:1:{code}")
    assert_falls_back(db, f"({code})")
    assert_falls_back(db, "only a new session")


@needs_sim
def test_auto_goes_by_what_is_measured(new_server):
    server = new_server()
    db = prepare(server, LD_LIBRARY_PATH=SIM)
    set_costs(server, 1e6)
    db("UPDATE pg_class SET reltuples = 1e12 WHERE relname = 'points'")
    assert_falls_back(db, "too small")
    set_costs(server, 0)
    db("ANALYZE points")
    assert_falls_back(db, "proved faster")


@needs_sim
def test_a_side_stays_on_the_device_and_is_never_stale(new_server):
    server = new_server()
    db = server.start(LD_LIBRARY_PATH=SIM, XPRED_SIM_COUNT="1").session(install=True)
    db(
        f"{MESHES}; CREATE TABLE probes AS SELECT id, ST_MakePoint(id / 9.0, 0, 6.5) geom FROM generate_series(1, 99) id"
    )
    locate = ROWS.format("gpu_locate('probes', 'meshes')")
    once, twice, unkept = (
        counts_for(server, *run) for run in ([locate], [locate] * 2, ["SET xpred.cache_size = 0", *[locate] * 2])
    )
    assert twice[3] < 1.1 * once[3] and unkept[3] == 2 * once[3]
    assert counts_for(server, *[locate] * 4)[2] == counts_for(server, *[locate] * 3)[2]

    for change in (
        "SELECT",
        "UPDATE meshes SET geom = ST_Translate(geom, 1, 0, 0) WHERE id = 3",
        "DELETE FROM meshes WHERE id = 2",
    ):
        db(change)
        assert db(f"SET xpred.engine = cuda; {locate}") == db(f"SET xpred.engine = cpu; {locate}")


@needs_sim
def test_pairs_stop_at_a_crossing_and_wide_triangles_are_found(new_server):
    db = new_server().start(LD_LIBRARY_PATH=SIM).session(install=True)
    db("""CREATE TABLE sheets AS SELECT id, ST_Rotate('TRIANGLE Z ((-90 -90 -50, 99 -70 40, 5 99 60, -90 -90 -50))', id) geom
          FROM generate_series(1, 20) id;
          CREATE TABLE coils AS SELECT id, ST_MakeLine(ST_MakePoint(id + sin(i), cos(i) - id, 70 * sin(2 * i)) ORDER BY i) geom
          FROM generate_series(1, 20) id, generate_series(1, 50) i GROUP BY id; SET xpred.grid_cells = 20""")
    for call in ("gpu_pairs('sheets', 'coils')", "gpu_intersect('sheets', 'coils')", "gpu_intersect('sheets')"):
        on_gpu = db(f"SET xpred.engine = cuda; {ROWS.format(call)}")
        assert on_gpu[0][0] > 100 and on_gpu == db(f"SET xpred.engine = cpu; {ROWS.format(call)}")
