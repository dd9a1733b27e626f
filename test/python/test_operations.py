"""An operation of one file, test/example/metal.c, gets its arguments and attributes; and the manual has each signature."""

import re

import psycopg2
import pytest
from conftest import TOP

DECLARE = """CREATE TYPE pg_temp.metal_row AS (a_key text, b_key text, a_id bigint, b_id bigint, metal float8);
             CREATE FUNCTION pg_temp.metal(
                 a regclass DEFAULT NULL, b regclass DEFAULT NULL, grade name DEFAULT NULL, density name DEFAULT NULL,
                 cutoff float8 DEFAULT 0, a_query text DEFAULT NULL, b_key name DEFAULT NULL, dims int DEFAULT NULL)
                 RETURNS SETOF pg_temp.metal_row AS '$libdir/xpred', 'example_metal' LANGUAGE c STABLE"""
PLAIN = """SELECT s.id::bigint, b.name, (s.au::float8 * b.sg::float8) FROM samples s
           JOIN bodies b ON (b.x, b.y) = (floor(ST_X(s.geom)), floor(ST_Y(s.geom))) WHERE s.au >= 0.5"""


@pytest.fixture
def mine(db, rng):
    """A body in each unit square, and samples well within them, some with no grade."""
    db(DECLARE)
    db("SELECT setseed(%s)", rng.random())
    db("""CREATE TEMP TABLE bodies AS
          SELECT x || '/' || y AS name, x, y, round(random()::numeric + 2, 2) AS sg, ST_Buffer(ST_Point(x + 0.5, y + 0.5), 0.45) AS geom
          FROM generate_series(0, 119) x, generate_series(0, 119) y;
          CREATE TEMP TABLE samples AS
          SELECT id, CASE WHEN id % 7 > 0 THEN random() END AS au, 'ore' AS rock,
                 ST_Point(floor(130 * random()) + 0.4, floor(130 * random()) + 0.6) AS geom FROM generate_series(1, 9000) id;
          ANALYZE bodies, samples""")
    return db


@pytest.mark.parametrize(("limit", "least_passes"), [("1GB", 1), ("16MB", 2), ("2MB", 8)])
def test_attributes_stay_with_their_rows(mine, limit, least_passes):
    mine("SET xpred.memory_limit = %s", limit)
    got = mine.digest("SELECT a_id, b_key, metal FROM pg_temp.metal('samples', 'bodies', 'au', 'sg', 0.5)")
    assert mine.one("SELECT passes FROM xpred_stats()") >= least_passes
    assert got == mine.digest(PLAIN) and got[0] > 2000


def test_an_attribute_is_not_taken_for_the_key(mine):
    side = "SELECT 7 AS au, ST_Point(0.5, 0.5) FROM generate_series(1, 2)"
    query = (
        "SELECT a_id, metal FROM pg_temp.metal(a_query => %s, b => 'bodies', grade => 'au', density => 'x') ORDER BY 1"
    )
    assert mine(query, side) == [(1, 0), (2, 0)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("'au'", "no density is given"),
        ("'ag', 'sg'", 'a has no column "ag"'),
        ("'rock', 'sg'", 'column "rock" of a is not a number'),
        ("'au', 'sg', -1", "cutoff must not be negative, and is -1"),
    ],
)
def test_bad_arguments_are_named(mine, arguments, message):
    with pytest.raises(psycopg2.Error, match=message):
        mine(f"SELECT * FROM pg_temp.metal('samples', 'bodies', {arguments})")


def test_the_reference_has_each_signature(db):
    manual = " ".join((TOP / "docs/reference.md").read_text().split()).replace("( ", "(")
    signatures = db("""SELECT format('%s(%s)', proname, pg_get_function_arguments(p.oid)) FROM pg_proc p
                       WHERE proname ~ '^(gpu|xpred)_' AND proname <> 'xpred_composite_unsigned'
                         AND 'internal'::regtype <> ALL (proargtypes)""")
    short = {"double precision": "float8", "integer": "int", " DEFAULT ": " = ", r"::[a-z0-9]+(\[\])?": ""}
    wanted = [text for (text,) in signatures]
    for long, shorter in short.items():
        wanted = [re.sub(long, shorter, text) for text in wanted]
    assert len(wanted) > 40 and [text for text in wanted if text not in manual] == []
