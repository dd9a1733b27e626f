"""What a user sees when the GPU is missing, full or faulty. All but the first need the stand-in."""

import os
from pathlib import Path

import psycopg2
import pytest

SIM = os.environ.get("XPRED_SIM")
needs_sim = pytest.mark.skipif(not SIM, reason="there is no stand-in for the CUDA driver")
JOIN = "SELECT count(*) FROM gpu_pairs('points', 'points')"


def prepare(server, **environment):
    """The table's statistics make the job look large enough for `auto` to want a GPU."""
    db = server.start(**environment).session(install=True)
    db("""CREATE TABLE points AS SELECT id, ST_MakePoint(id, 0) AS geom FROM generate_series(1, 3000) id; ANALYZE points;
          UPDATE pg_class SET reltuples = 1e9 WHERE relname = 'points'""")
    return db


def assert_falls_back(db, reason):
    assert db.one(JOIN) == 3000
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
        ({"XPRED_SIM_FAIL": "cuLaunchKernel:30:700"}, "ILLEGAL_ADDRESS"),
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
    assert first.one(JOIN) == 3000
    assert first.one("SELECT engine FROM xpred_stats()") == "cuda"
    second("SET xpred.max_gpu_sessions = 1")
    assert_falls_back(second, "max_gpu_sessions")
    assert_refuses(second, "max_gpu_sessions")

    first("SET statement_timeout = 300; SET xpred.engine = cuda; SET xpred.grid_cells = 1")
    with pytest.raises(psycopg2.errors.QueryCanceled):
        first("SELECT gpu_pairs(a_query => 'SELECT ST_MakePoint(i, 0) FROM generate_series(1, 200000) i')")
    second("SELECT pg_terminate_backend(%s, 10000)", first.connection.get_backend_pid())
    assert second.one(JOIN) == 3000
    server.stop()
    assert "cuda-sim:" not in Path(server.folder, "log").read_text()


@needs_sim
def test_auto_leaves_a_crowd_to_the_cpu(new_server):
    db = prepare(new_server(), LD_LIBRARY_PATH=SIM)
    db("INSERT INTO points SELECT -id, ST_MakePoint(id * 1e-9, 0) FROM generate_series(1, 60000) id")
    db("INSERT INTO points SELECT id, ST_MakePoint(id, 0) FROM generate_series(3001, 20000) id")
    assert db.one(JOIN) == 80000
    assert db("SELECT engine, candidates < 60000 ^ 2 / 10 FROM xpred_stats()") == [("cuda", True)]
