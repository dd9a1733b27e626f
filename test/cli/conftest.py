"""The command runs in this process, against the server that the PG* variables name. Each test has a schema."""

import os
import random
from dataclasses import dataclass
from pathlib import Path

import psycopg
import pytest

from xpred.main import main

TOP = Path(__file__).resolve().parents[2]


class Database:
    def __init__(self):
        self.connection = psycopg.connect(autocommit=True)

    def __call__(self, sql, *arguments):
        cursor = self.connection.execute(sql, arguments or None)
        return cursor.fetchall() if cursor.description else None

    def one(self, sql, *arguments):
        return self(sql, *arguments)[0][0]

    def tables(self):
        return {name for (name,) in self("SELECT tablename FROM pg_tables WHERE schemaname = 'trial'")}

    def faces(self, table="t"):
        """Each one's corners, without the last that closes it."""
        rows = self(f"""SELECT array_agg(ARRAY[ST_X(p.geom), ST_Y(p.geom), ST_Z(p.geom)] ORDER BY p.path)
                        FROM {table} t, ST_DumpPoints(t.geom) p GROUP BY id, p.path[1] ORDER BY id, p.path[1]""")
        return [[tuple(corner) for corner in ring[:-1]] for (ring,) in rows]


@dataclass
class Command:
    capsys: object

    def run(self, *arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as exit:
            status = exit.code
        return status, *self.capsys.readouterr()

    def __call__(self, *arguments):
        """What it printed."""
        status, out, err = self.run(*arguments)
        assert (status, err) == (0, "")
        return out

    def refuses(self, *arguments):
        """Its one line."""
        status, _, err = self.run(*arguments)
        assert status == 1 and err.count("\n") == 1 and "unexpected" not in err, err
        return err


@pytest.fixture
def db(monkeypatch):
    monkeypatch.setenv("PGOPTIONS", "-c search_path=trial,public -c client_min_messages=error")
    db = Database()
    db("DROP SCHEMA IF EXISTS trial CASCADE; CREATE SCHEMA trial")
    yield db
    db.connection.close()


@pytest.fixture
def xpred(db, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Command(capsys)


@pytest.fixture
def rng(request):
    return random.Random(f"{os.environ.get('XPRED_SEED', '1')} {request.node.name}")


@pytest.fixture
def shared():
    if not (files := TOP.parent / "shared/files").is_dir():
        pytest.skip("there is no ../shared/files")
    return files
