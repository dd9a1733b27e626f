"""What a user sees when the GPU is missing, full or faulty. All but the first need the stand-in."""

import os
import struct
from collections import namedtuple
from pathlib import Path

import psycopg2
import pytest
from test_estimates import METHODS, SPHERE, call, drilling, load, model_of, scattered, shape

SIM = os.environ.get("XPRED_SIM")
needs_sim = pytest.mark.skipif(not SIM, reason="there is no stand-in for the CUDA driver")
JOIN = "SELECT count(*) FROM gpu_pairs('points', 'points')"
POINTS = 200000
MESHES = """CREATE TABLE meshes AS SELECT id, xpred_extrude(ST_Buffer(ST_MakePoint(id, 0), 2, 200), id, id + 5) AS geom
            FROM generate_series(1, 6) id"""
ROWS = "SELECT count(*), sum(hashtext(r::text)) FROM {} r"
DISTANCES = "SELECT count(*), sum(hashtext((a_id, b_id, rank, distance)::text)) FROM {}"
Counts = namedtuple("Counts", "launches waits pinnings bytes_in nanoseconds")


def prepare(server, **environment):
    """The GPU has been measured to cost nothing, so `auto` tries it on a job of some tens of milliseconds."""
    db = server.start(**environment).session(install=True)
    db(f"""CREATE TABLE points AS SELECT id, ST_MakePoint(id, 0) AS geom FROM generate_series(1, {POINTS}) id;
           ANALYZE points; SET xpred.threads = 1; SET xpred.filter = off""")
    set_costs(server, 0)
    return db


def set_costs(server, context_ms):
    costs = Path(server.folder, "data/pg_stat_tmp/xpred_gpu_0_costs")
    costs.write_bytes(struct.pack("ddd", context_ms, 0, 0))
    costs.chmod(0o666)


def counting(server):
    """A session on the GPU, and a function that gives what a query asks of that."""
    file = Path(server.folder, "counts")
    db = server.start(LD_LIBRARY_PATH=SIM, XPRED_SIM_COUNTS=str(file)).session(install=True)
    db("SET xpred.engine = cuda; SET xpred.threads = 1; SELECT xpred_devices()")

    def counts_for(query):
        before = struct.unpack("5Q", file.read_bytes())
        db(query)
        return Counts(*(now - was for now, was in zip(struct.unpack("5Q", file.read_bytes()), before, strict=True)))

    return db, counts_for


def assert_same_rows(db, query, engine="cuda"):
    on_gpu = db(f"SET xpred.engine = cuda; {query}")
    assert db.one("SELECT engine FROM xpred_stats()") == engine, query
    assert on_gpu[0][0] > 0 and on_gpu == db(f"SET xpred.engine = cpu; {query}")
    db("SET xpred.engine = cuda")


def assert_same_neighbours(db, arguments):
    """The distances alone take a shorter way."""
    assert_same_rows(db, DISTANCES.format(f"gpu_nearest({arguments})"))
    assert_same_rows(db, ROWS.format(f"gpu_nearest({arguments})"))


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
    for schedule in ("cell_blocks", "pair_list", "thread_per_a", "thread_per_b"):
        first(f"SET xpred.cuda_schedule = {schedule}")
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
def test_values_stay_on_the_device_and_are_never_stale(new_server):
    db, counts_for = counting(new_server())
    db(f"""{MESHES}; CREATE TABLE probes AS SELECT id, ST_MakePoint(id / 9.0, 0, 6.5) geom FROM generate_series(1, 99) id;
           CREATE TABLE hole AS SELECT 'LINESTRING Z (0 0.1 0.2, 9 0.3 12)'::geometry geom""")
    locate, pierce = ROWS.format("gpu_locate('probes', 'meshes')"), ROWS.format("gpu_intersect('hole', 'meshes')")
    counts_for(pierce)
    everything = counts_for(f"SET xpred.cache_size = 0; {pierce}").bytes_in
    db("RESET xpred.cache_size")
    assert counts_for(pierce).bytes_in > 0.9 * everything
    warm = counts_for(pierce)
    assert warm.bytes_in < 1000 and warm.pinnings == 0

    db("UPDATE meshes SET geom = ST_Translate(geom, 1, 0, 0) WHERE id = 3")
    assert everything / 7 < counts_for(pierce).bytes_in < everything / 5
    counts_for(locate)
    assert counts_for(locate).bytes_in < 10000
    for change in (
        "UPDATE meshes SET geom = ST_Translate(geom, 0, 1, 0) WHERE id = 4",
        "DELETE FROM meshes WHERE id = 2",
    ):
        db(change)
        assert_same_rows(db, locate)
        assert_same_rows(db, pierce)


@needs_sim
def test_points_are_located_and_ranked_as_on_the_cpu(new_server):
    db = new_server().start(LD_LIBRARY_PATH=SIM).session(install=True)
    db(f"""{MESHES}; SELECT setseed(0.5);
        CREATE TABLE points AS SELECT id, ST_MakePoint(12 * random() - 3, 6 * random() - 3, 14 * random()) geom
        FROM generate_series(1, 150) id UNION ALL SELECT 200 + id, ST_MakePoint(id % 9, 0, id / 9) FROM generate_series(0, 80) id;
        CREATE TABLE clusters AS SELECT id / 3 id, ST_Collect(geom) geom FROM points GROUP BY 1;
        CREATE TABLE isles AS SELECT id, ST_Collect(ST_Buffer(ST_MakePoint(i % 10 + id / 3.0, i / 10 - 3), 0.7, 2)) geom
        FROM generate_series(1, 3) id, generate_series(0, 30 * id) i GROUP BY id""")
    for arguments in ("'meshes'", "'meshes', dims => 2", "'isles', dims => 2"):
        assert_same_rows(db, ROWS.format(f"gpu_locate('clusters', {arguments})"))
    for arguments in (
        "'points', 'meshes'",
        "'points', 'meshes', k => 3, solids => 'none'",
        "'points', 'meshes', k => 4, radius => 1.5",
        "'points', 'meshes', k => 2, signed => true",
        "'clusters', 'isles', k => 2, dims => 2, solids => 'none'",
        "'points', k => 5",
        "'clusters', 'points', k => 32",
    ):
        assert_same_neighbours(db, arguments)


@needs_sim
def test_lines_and_solids_are_ranked_as_on_the_cpu(new_server):
    """Some objects are empty, some touch or hold others, and the holes are long and slanted."""
    db = new_server().start(LD_LIBRARY_PATH=SIM).session(install=True)
    db(f"""{MESHES.replace("200", "16")}; SELECT setseed(0.25);
        CREATE TABLE spots AS SELECT id, ST_MakePoint(24 * random() - 9, 12 * random() - 6, 14 * random()) p
        FROM generate_series(1, 40) id;
        CREATE TABLE holes AS SELECT id, CASE WHEN id % 9 < 6 THEN 'LINESTRING Z EMPTY' ELSE
            ST_MakeLine(ARRAY[ST_Translate(p, 40, 50, 60), p, ST_Translate(p, -3, 1, -9)]) END geom FROM spots;
        CREATE TABLE cubes AS SELECT id, ST_3DMakeBox(p, ST_Translate(p, 0.5, 0.5, 0.5))::geometry geom FROM spots""")
    for arguments in (
        "'holes', 'meshes', k => 2",
        "'holes', k => 3",
        "'cubes', 'meshes', k => 2, signed => true",
        "'cubes', 'holes', k => 3, radius => 4",
        "'cubes', 'meshes', dims => 2",
    ):
        assert_same_neighbours(db, arguments)


@needs_sim
def test_estimates_have_the_bits_of_the_cpu(new_server, rng):
    db = new_server().start(LD_LIBRARY_PATH=SIM).session(install=True)
    for dims in (2, 3):
        samples = drilling(rng, dims=dims)
        load(db, "samples", samples, dims)
        load(db, "targets", scattered(rng, 60, dims) + samples[:5], dims)
        passes = [
            {**shape(rng, 7, dims), "min": 5, "max": 9, "max_per_hole": 2, "min_holes": 3},
            {**shape(rng, 30, dims), "min": 50, "max": 60, "max_per_octant": 20},
            {**shape(rng, 20, dims), "min": 3, "max": 7},
        ]
        for method in METHODS.values():
            arguments = {**method, "variogram": model_of(rng, dims)}
            arguments |= {"block": method["block"][:dims]} if "block" in method else {}
            assert_same_rows(db, ROWS.format(call(passes, domain="rock", **arguments)))
        assert_same_rows(db, ROWS.format(call(passes[0], sides="'samples'", variogram=model_of(rng, dims))))
    assert_same_rows(db, ROWS.format(call({"ranges": 99, "max": 128}, variogram=model_of(rng))))
    for too_much in ({"search": {"ranges": 99, "max": 129}}, {"search": passes, "block": (9, 9, 9), "discretize": (12, 12, 12)}):  # fmt: skip
        assert_same_rows(db, ROWS.format(call(variogram=model_of(rng), **too_much)), engine="cpu")
    assert "so many samples" in db.one(
        f"{ROWS.format(call(passes[0] | {'max': 129}))}; SELECT reason FROM xpred_stats()"
    )


@needs_sim
def test_a_long_search_for_samples_goes_on_in_short_launches(new_server):
    """The holes never give enough, so it must see every sample. Octants that are empty must not make it do so."""
    db, counts_for = counting(new_server())
    db("""CREATE TABLE samples AS SELECT 1 AS id, CASE n % 1777 WHEN 0 THEN n ELSE n % 2 END AS hole, exp(sin(n)) AS value,
                 ST_MakePoint(n % 2, 0, n / 2) geom FROM generate_series(1, 30000) n;
          CREATE TABLE targets AS SELECT id, ST_MakePoint(2, 1, id * 1000) geom FROM generate_series(1, 9) id""")
    short, by_hole, by_octant = (
        ROWS.format(call({"ranges": 1e6, **limit})) for limit in ({}, {"max_per_hole": 3}, {"max_per_octant": 2})
    )
    assert counts_for(by_hole).launches > 5 + counts_for(short).launches == 5 + counts_for(by_octant).launches
    assert_same_rows(db, by_hole)
    assert_same_rows(db, by_octant)
    db("INSERT INTO targets SELECT id, geom FROM samples LIMIT 200; SET statement_timeout = 200")
    with pytest.raises(psycopg2.errors.QueryCanceled):
        db(by_hole)


@needs_sim
def test_batches_leave_room_for_samples_that_fill_the_memory(new_server):
    db = new_server().start(LD_LIBRARY_PATH=SIM).session(install=True)
    db("""CREATE TABLE samples AS SELECT id, 'DH' || id / 30 AS hole, id AS value, ST_MakePoint(id % 300, id / 300, 0) geom
          FROM generate_series(1, 100000) id; CREATE TABLE targets AS TABLE samples LIMIT 20000;
          SET xpred.threads = 4; SET xpred.memory_limit = '8MB'""")
    assert_same_rows(db, ROWS.format(call({"ranges": 2, "max": 2})))


@needs_sim
@pytest.mark.parametrize("memory", ["1GB", "2MB"])
def test_auto_hands_its_samples_over_and_takes_the_job_back(new_server, memory):
    db = prepare(new_server(), LD_LIBRARY_PATH=SIM)
    db(f"""CREATE TABLE samples AS SELECT id, id % 3 AS rock, exp(sin(id)) AS value, ST_MakePoint(id / 7 * 49, id % 5) geom
           FROM points WHERE id < 30000;
           CREATE TABLE targets AS SELECT id, id % 4 AS rock, geom FROM points; ANALYZE; SET xpred.memory_limit = '{memory}'""")
    query = ROWS.format(call({"ranges": 300, "max": 12}, domain="rock", variogram={"structures": [SPHERE]}))
    rows = db(query)
    [(reason, kernel_ms)] = db("SELECT reason, gpu_kernel_ms FROM xpred_stats()")
    assert "proved faster" in reason and kernel_ms > 0
    assert rows == db(f"SET xpred.engine = cpu; {query}")


@needs_sim
def test_what_the_device_declines_is_left_to_the_cpu(new_server):
    """A probe with more findings than the host's window holds, a crowd of ties, and probes of many parts."""
    db = new_server().start(LD_LIBRARY_PATH=SIM).session(install=True)
    db(f"""{MESHES}; SET xpred.memory_limit = '32MB';
        CREATE TABLE combs AS SELECT 1 id, ST_MakeLine(ST_MakePoint(i, i % 2 * 2 - 1) ORDER BY i) geom FROM generate_series(0, 9000) i;
        CREATE TABLE wires AS SELECT id, ST_MakeLine(ST_MakePoint(id, 0.3), ST_MakePoint(CASE id WHEN 9 THEN 9000 ELSE id + 2 END, 0.4)) geom
        FROM generate_series(1, 20000) id;
        CREATE TABLE crowd AS SELECT id, ST_MakePoint(CASE WHEN id < 999 THEN 0 ELSE id END, 0) geom FROM generate_series(1, 1100) id;
        CREATE TABLE visitors AS SELECT id, ST_MakePoint(id * id * id, 0.5) geom FROM generate_series(0, 40) id; ANALYZE""")
    assert_same_rows(db, ROWS.format("gpu_intersect('wires', 'combs')"))
    assert_same_rows(db, DISTANCES.format("gpu_nearest('visitors', 'crowd', k => 2)"))
    assert_same_rows(db, DISTANCES.format("gpu_nearest('meshes', 'meshes', k => 2)"), engine="cpu")
    db("INSERT INTO wires SELECT 0, ST_Translate(geom, 0, 3) FROM combs; DELETE FROM wires WHERE id > 11000")
    assert_same_rows(db, ROWS.format("gpu_nearest('wires', 'visitors')"))
    assert_same_rows(db, DISTANCES.format("gpu_nearest('visitors', 'crowd', k => 33)"), engine="cpu")


@needs_sim
def test_meshes_of_plain_triangles_cross_as_on_the_cpu(new_server):
    db = new_server().start(LD_LIBRARY_PATH=SIM).session(install=True)
    db(f"{MESHES}; CREATE TABLE tilted AS SELECT id, ST_RotateY(ST_RotateX(geom, 0.1), 0.2) geom FROM meshes")
    assert_same_rows(db, ROWS.format("gpu_intersect('meshes', 'tilted')"))


@needs_sim
def test_pairs_stop_at_a_crossing_and_wide_triangles_are_found(new_server):
    db = new_server().start(LD_LIBRARY_PATH=SIM).session(install=True)
    db("""CREATE TABLE sheets AS SELECT id, ST_Rotate('TRIANGLE Z ((-90 -90 -50, 99 -70 40, 5 99 60, -90 -90 -50))', id) geom
          FROM generate_series(1, 20) id;
          CREATE TABLE coils AS SELECT id, ST_MakeLine(ST_MakePoint(id + sin(i), cos(i) - id, 70 * sin(2 * i)) ORDER BY i) geom
          FROM generate_series(1, 20) id, generate_series(1, 50) i GROUP BY id; SET xpred.grid_cells = 20""")
    for join in ("gpu_pairs('sheets', 'coils')", "gpu_intersect('sheets', 'coils')", "gpu_intersect('sheets')"):
        on_gpu = db(f"SET xpred.engine = cuda; {ROWS.format(join)}")
        assert on_gpu[0][0] > 100 and on_gpu == db(f"SET xpred.engine = cpu; {ROWS.format(join)}")
