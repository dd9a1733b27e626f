"""The tests here use the server that the PG* variables name, and start more of their own."""

import os
import random
import shutil
import subprocess
import tempfile
from pathlib import Path

import psycopg2
import pytest

TOP = Path(__file__).resolve().parents[2]
SERVER = str(TOP / "scripts/server")
NODE = "Custom Scan (xpred"

# It takes about 10 MB even on one thread, so its peak is over a small limit however the threads share the work.
COPIES = "$$SELECT 1000 * n + id AS id, ST_Translate(geom, 3000 * n, 0) AS geom FROM mine.{}, generate_series(0, 3) n$$"
FOUR_MINES = (
    f"SELECT * FROM gpu_intersect(a_query => {COPIES.format('orebodies')}, b_query => {COPIES.format('moved')})"
)


class Session:
    def __init__(self, **where):
        self.connection = psycopg2.connect(**where)
        self.connection.autocommit = True
        self.notices = self.connection.notices

    def __call__(self, sql, *arguments):
        with self.connection.cursor() as cursor:
            cursor.execute(sql, arguments or None)
            return cursor.fetchall() if cursor.description else None

    def one(self, sql, *arguments):
        return self(sql, *arguments)[0][0]

    def load(self, table, texts):
        """Makes a temporary table whose ids are the positions in `texts`."""
        self(f"DROP TABLE IF EXISTS pg_temp.{table}; CREATE TEMP TABLE {table} (id int PRIMARY KEY, geom geometry)")
        self(f"INSERT INTO {table} SELECT n - 1, t::geometry FROM unnest(%s) WITH ORDINALITY u(t, n)", list(texts))
        self(f"ANALYZE {table}")

    def digest(self, query):
        return self(f"SELECT count(*), sum(hashtextextended(q::text, 0)::numeric) FROM ({query}) q")[0]


class Server:
    def __init__(self):
        self.folder = tempfile.mkdtemp(prefix="xpred.", dir="/tmp")

    def start(self, *options, **environment):
        subprocess.run([SERVER, "start", self.folder, *options], check=True, env=os.environ | environment)
        return self

    def stop(self):
        subprocess.run([SERVER, "stop", self.folder], check=True)

    def session(self, install=False, dbname="postgres"):
        session = Session(host=self.folder, port=5432, user="postgres", dbname=dbname, options="")
        if install:
            session("CREATE EXTENSION IF NOT EXISTS xpred CASCADE")
        return session


@pytest.fixture
def db():
    session = Session(dbname=os.environ["PGDATABASE"])
    yield session
    session.connection.close()


@pytest.fixture
def new_server():
    servers = []

    def make():
        servers.append(Server())
        return servers[-1]

    yield make
    for server in servers:
        server.stop()
        shutil.rmtree(server.folder)


@pytest.fixture
def rng(request):
    return random.Random(f"{os.environ.get('XPRED_SEED', '1')} {request.node.name}")


@pytest.fixture(scope="session")
def mine():
    """The demo's small mine, and two maps, in a schema of that name."""
    db = Session(dbname=os.environ["PGDATABASE"])
    db("DROP SCHEMA IF EXISTS mine CASCADE; CREATE SCHEMA mine; SET search_path = mine, public")
    db((TOP / "demo/mine.sql").read_text())
    db("CREATE TABLE moved AS SELECT id, ST_Translate(geom, 7.5, -3.25, 2.125) AS geom FROM orebodies")
    db("ALTER TABLE moved ADD PRIMARY KEY (id); ANALYZE moved")
    db("""CREATE TABLE rings AS SELECT id, ST_Difference(ST_Buffer(c, 9, 8), ST_Buffer(c, 8.99 - id % 2, 8)) AS geom
          FROM generate_series(1, 900) id, ST_MakePoint(200 * sin(id), 200 * cos(id * id)) c;
          CREATE TABLE discs AS SELECT id, ST_Buffer(ST_MakePoint(200 * sin(id * 7), 200 * cos(id * 3)), 9, 8) AS geom
          FROM generate_series(1, 900) id; ANALYZE rings, discs""")
    db.connection.close()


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
