"""Real clients and deployments: read-only roles, a standby, dumps, ogr2ogr, and shards."""

import os
import re
import shutil
import subprocess

import psycopg2
import pytest
from conftest import SERVER, TOP

SCHEMA = """
    CREATE SCHEMA gis; CREATE SCHEMA tools;
    CREATE EXTENSION postgis SCHEMA gis; CREATE EXTENSION xpred SCHEMA tools;
    CREATE TABLE holes AS SELECT 1 AS id, 'SRID=32723;LINESTRING Z (1 1 -1, 1 1 1)'::gis.geometry AS geom;
    CREATE TABLE faces AS SELECT 2 AS id, 'SRID=32723;TRIANGLE Z ((0 0 0, 4 0 0, 0 4 0, 0 0 0))'::gis.geometry AS geom;
    CREATE VIEW pierces AS SELECT * FROM tools.gpu_intersect('holes', 'faces');
    CREATE MATERIALIZED VIEW kept AS TABLE pierces;
    CREATE VIEW joined AS SELECT h.id FROM holes h JOIN faces f ON tools.xpred_intersects3d(h.geom, f.geom);
    CREATE ROLE reader; GRANT USAGE ON SCHEMA gis, tools TO reader; GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader
"""


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


def gdal(tool):
    """The system's own, if there is one: that beside conda-forge's server has no PostgreSQL driver."""
    return shutil.which(tool, path=os.defpath) or tool


def assert_answers(db):
    for view in ("pierces", "kept"):
        assert db(f"SELECT a_id, b_id, gis.ST_AsEWKT(geom) FROM {view}") == [(1, 2, "SRID=32723;POINT(1 1 0)")]
    assert db("TABLE joined") == [(1,)]


def test_a_reader_a_standby_a_dump_and_an_export(new_server, tmp_path):
    primary, standby = new_server().start(), new_server()
    db = primary.session()
    db(SCHEMA)
    db("BEGIN READ ONLY; SET LOCAL ROLE reader")
    assert_answers(db)
    db("COMMIT")

    os.chmod(standby.folder, 0o777)
    run(
        SERVER,
        "as-owner",
        "pg_basebackup",
        "-h",
        primary.folder,
        "-D",
        f"{standby.folder}/data",
        "-R",
        "-c",
        "fast",
        "-N",
    )
    replica = standby.start().session()
    assert replica.one("SELECT pg_is_in_recovery()")
    assert_answers(replica)

    dump = run("pg_dump", "-h", primary.folder, "postgres")
    db("DROP SCHEMA gis, tools CASCADE; DROP TABLE holes, faces")
    run("psql", "-Xq", "-v", "ON_ERROR_STOP=1", "-h", primary.folder, "postgres", input=dump)
    assert_answers(primary.session())

    db("ALTER DATABASE postgres SET search_path = public, gis")
    run(
        gdal("ogr2ogr"),
        "-f",
        "GPKG",
        str(tmp_path / "out.gpkg"),
        f"PG:host={primary.folder} dbname=postgres",
        "pierces",
    )
    shown = run(gdal("ogrinfo"), "-al", str(tmp_path / "out.gpkg"))
    assert "POINT Z (1 1 0)" in shown
    assert 'ID["EPSG",32723]' in shown


def test_the_sharding_recipe(new_server):
    on_shard, on_coordinator, query, nearby = re.findall(
        r"```pgsql\n(.*?)```", (TOP / "docs/sharding.md").read_text(), re.DOTALL
    )
    coordinator, west, east = (new_server().start() for _ in range(3))
    for name, shard in (("west", west), ("east", east)):
        shard.session()(on_shard)
        on_coordinator = on_coordinator.replace(f"{name}.example.org", shard.folder)
    db = coordinator.session()
    db(on_coordinator)
    db("""CREATE TABLE all_holes AS SELECT id, ST_MakeLine(ST_MakePoint(id * 9, id % 7, 9), ST_MakePoint(id * 9 + 80, 3, -9)) AS geom
          FROM generate_series(1, 210) id;
          CREATE TABLE all_bodies AS SELECT id, ST_3DMakeBox(ST_MakePoint(id * 30, 0, -5), ST_MakePoint(id * 30 + 200, 5, 5))::geometry AS geom
          FROM generate_series(1, 59) id""")
    for table in ("holes", "bodies"):
        db(f"""INSERT INTO {table} SELECT tile, tile_of(ST_XMin(geom)), id, geom
               FROM all_{table}, generate_series(tile_of(ST_XMin(geom)), least(tile_of(ST_XMax(geom) + 50), 1)) tile; ANALYZE {table}""")
    for shard in (west, east):
        shard.session()("ANALYZE")

    assert sorted(db(query)) == sorted(db("SELECT a_id, b_id FROM gpu_pairs('all_holes', 'all_bodies')"))
    assert sorted(db(nearby)) == sorted(db("SELECT a_id, b_id FROM gpu_within('all_holes', 'all_bodies', 50)"))
    assert str(db(f"EXPLAIN VERBOSE {nearby}")).count("xpred_dwithin3d") == 2
    plan = "\n".join(line for (line,) in db(f"EXPLAIN VERBOSE {query}"))
    assert len(re.findall(r"Remote SQL: .*xpred_intersects3d", plan)) == 2
    assert plan.count("Async Foreign Scan") == 2
    remote = west.session()("EXPLAIN " + re.findall(r"Remote SQL: (.*)", plan)[0])
    assert "Custom Scan (xpred" in str(remote)
    east.stop()
    with pytest.raises(psycopg2.Error, match='could not connect to server "east"'):
        db(query)


def test_a_reader_of_views_needs_no_other_privilege(new_server):
    """With the manual's recipe for a table function."""
    db = new_server().start().session()
    db(SCHEMA + "; REVOKE ALL ON SCHEMA gis FROM reader; REVOKE ALL ON holes, faces FROM reader")
    db("CREATE INDEX ON faces USING gist (geom gis.gist_geometry_ops_nd); SET ROLE reader")
    for setting in ("SET xpred.enable_join = on", "SET xpred.enable_join = off; SET enable_seqscan = off"):
        assert db(f"{setting}; TABLE joined") == [(1,)]
    assert "Index Cond" in str(db("EXPLAIN TABLE joined"))
    with pytest.raises(psycopg2.errors.InsufficientPrivilege, match=r"(?s)table (holes|faces).*SECURITY DEFINER"):
        db("TABLE pierces")

    [recipe] = re.findall(r"```sql\n(CREATE FUNCTION.*?)```", (TOP / "docs/reference.md").read_text(), re.DOTALL)
    db("""RESET ROLE; SET search_path = public, gis, tools;
          CREATE TABLE bodies AS SELECT 'lode' AS name, ST_SetSRID('BOX3D(0 0 0, 4 4 4)'::box3d::geometry, 32723) AS geom""")
    db(recipe + "GRANT SELECT ON intercepts TO reader; GRANT EXECUTE ON FUNCTION find_intercepts TO reader")
    assert db("RESET search_path; SET ROLE reader; SELECT b_key, length FROM intercepts") == [("lode", 1)]


def test_installing_takes_and_replaces_nothing_that_is_there(new_server):
    db = new_server().start().session()
    db("""CREATE SCHEMA "G s"; CREATE EXTENSION postgis SCHEMA "G s"; CREATE SCHEMA tools;
          CREATE TYPE tools.geometry AS (x int); CREATE DOMAIN tools.box3d AS int; CREATE DOMAIN tools.box2d AS int;
          CREATE FUNCTION tools.xpred_intersects(int, int) RETURNS int RETURN 7;
          CREATE FUNCTION tools.gpu_pairs(date, date, date) RETURNS int RETURN 8;
          CREATE FUNCTION tools.xpred_stats(date) RETURNS int RETURN 9;
          CREATE EXTENSION xpred SCHEMA tools""")
    assert db.one("SELECT tools.xpred_intersects(1, 1)") == 7
    assert db.one("SELECT obj_description('tools.xpred_stats(date)'::regprocedure)") is None
    assert db.one("""SELECT tools.xpred_intersects('POINT (0 0)'::"G s".geometry, 'POINT (0 0)')""")
    db("DROP TYPE tools.geometry, tools.box3d, tools.box2d; DROP EXTENSION xpred")
    db("""CREATE FUNCTION tools.xpred_close("G s".geometry) RETURNS "G s".geometry RETURN $1""")
    with pytest.raises(psycopg2.errors.DuplicateFunction):
        db("CREATE EXTENSION xpred SCHEMA tools")
