"""Rows make the same objects however they are stored, and results keep their keys however they are passed on."""

import pytest

ROWS = "SELECT i, ST_MakePoint(i % 50, i / 50 % 3) AS geom FROM generate_series(1, 40000) i"
PAIRS = "SELECT a_key, b_key FROM gpu_pairs({}, b_query => $$SELECT 'LINESTRING (0 0, 9 0)'::geometry$$)"


@pytest.mark.parametrize(
    ("key", "is_sorted"),
    [
        ("i", False),
        ("i / 3", False),
        ("md5((i / 3)::text)", False),
        ("i % 7000", True),
        ("CASE WHEN i < 40000 THEN -i ELSE -1 END", True),
        ("CASE WHEN i <> 5 THEN i / 3 END", True),
    ],
)
@pytest.mark.parametrize("partitioned", [False, True])
def test_a_table_is_sorted_only_if_its_keys_are_scattered(db, key, is_sorted, partitioned):
    db(f"CREATE TEMP TABLE rows AS SELECT {key} AS id, geom, i FROM ({ROWS}) r")
    db(f"CREATE TEMP TABLE t (LIKE rows) {'PARTITION BY RANGE (i)' if partitioned else ''}")
    for n in range(2 if partitioned else 0):
        db(f"CREATE TEMP TABLE t{n} PARTITION OF t FOR VALUES FROM ({n * 20002}) TO ({(n + 1) * 20002})")
    db("INSERT INTO t TABLE rows; ANALYZE t")
    want = db("SELECT DISTINCT id::text, '1' FROM t WHERE id IS NOT NULL AND ST_Y(geom) = 0 AND ST_X(geom) <= 9")
    db("SET work_mem = '64kB'; SET log_temp_files = 0; SET client_min_messages = log")
    assert sorted(db(PAIRS.format("'t', on_error => 'skip'"))) == sorted(want)
    sizes = [int(notice.split()[-1]) for notice in db.notices if "temporary file" in notice and "size" in notice]
    assert (max(sizes, default=0) > 10**6) == is_sorted


def test_text_keys_of_any_length_survive_a_spill(db):
    db(f"CREATE TEMP TABLE t AS SELECT i || repeat('é', i % 40 + 90000 * (i = 3)::int) AS id, geom FROM ({ROWS}) r")
    db("SET work_mem = '64kB'")
    want = db("SELECT id, '1' FROM t WHERE ST_Y(geom) = 0 AND ST_X(geom) <= 9")
    assert sorted(db(PAIRS.format("'t'"))) == sorted(want)
