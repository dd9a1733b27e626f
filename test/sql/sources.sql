-- Relations, queries, keys, bad rows and privileges.
\set tests 41
\ir begin.psql
CREATE TEMP TABLE zone AS SELECT 7 AS id, 'POLYGON((0 0, 9 0, 9 9, 0 9, 0 0))'::geometry AS geom;
CREATE FUNCTION pg_temp.keys(side text) RETURNS text LANGUAGE sql AS
$$SELECT pg_temp.rows(format('SELECT a_key, a_id FROM gpu_pairs(%s, b => ''zone'')', side))$$;

CREATE TEMP TABLE keyed (id int, name text PRIMARY KEY, "Odd ""Name""" date, geom geometry);
INSERT INTO keyed VALUES (1, 'x', '2026-01-02', 'POINT(1 1)'), (1, 'y', '2026-01-02', 'POINT(2 2)'), (2, 'z', NULL, NULL), (3, 'w', '2026-01-03', 'POINT EMPTY');
CREATE TEMP TABLE composite (site text, n int, geom geometry, PRIMARY KEY (site, n));
INSERT INTO composite VALUES ('pit', 1, 'POINT(1 1)');
CREATE TEMP TABLE parted (id bigint, geom geometry) PARTITION BY LIST (id);
CREATE TEMP TABLE part1 PARTITION OF parted DEFAULT;
INSERT INTO parted VALUES (-9223372036854775807, 'POINT(1 1)');
CREATE TEMP VIEW "A; View" AS SELECT 5 AS other, 6 AS "OBJECTID", 'POINT(1 1)'::geometry AS "The Geom";
SET LOCAL datestyle = ISO;

SELECT is(pg_temp.keys(side), want, side) FROM (VALUES
    ($$'keyed'$$, '(x,) (y,)'),
    ($$'keyed', a_key => 'id'$$, '(1,1)'),
    ($$'keyed', a_key => 'Odd "Name"'$$, '(2026-01-02,)'),
    ($$'composite'$$, '((pit,1),)'),
    ($$'parted'$$, '(-9223372036854775807,-9223372036854775807)'),
    ($$'"A; View"'$$, '(6,6)'),
    ($$a_query => 'SELECT geom, name FROM keyed; -- the only other column'$$, '(x,) (y,)'),
    ($$a_query => 'SELECT geom FROM keyed ORDER BY name DESC'$$, '(2,2) (3,3)'),
    ($$a_query => 'SELECT name, ST_MakePoint(-5, 0) AS label_at, geom AS the_geom FROM keyed'$$, '(x,) (y,)'),
    ($$a_query => 'SELECT geom, ST_MakePoint(-5, 0) AS label_at FROM zone'$$, '(1,1)'),
    ($$a_query => 'SELECT 1 AS id, geom FROM keyed WHERE false'$$, '')) c(side, want);

SELECT is(pg_temp.rows($$SELECT a_key, b_key FROM gpu_pairs(a_query => 'SELECT k, ''POINT(0 0)''::geometry FROM unnest(ARRAY[3, 1, 2, 1]) k')$$),
          '(1,2) (1,3) (2,3)', 'a self-join has each pair of different objects once');
SELECT is(pg_temp.rows($$SELECT kind FROM gpu_intersect(b => 'zone', a_query => 'SELECT 1, unnest(''{"POINT(1 1)":"POINT(0 1)"}''::geometry[])')$$),
          '(overlap)', 'an object that touches with one row is not inside by another');

CREATE TEMP TABLE dirty (id int, geom geometry);
INSERT INTO dirty VALUES (1, 'POINT(1 1)'), (2, 'CIRCULARSTRING(0 0, 1 1, 2 0)'), (3, ST_MakePoint('Infinity', 1)), (NULL, 'POINT(1 1)');
SELECT is(pg_temp.keys($$'dirty', on_error => 'skip'$$), '(1,1)', 'bad rows are skipped');

SELECT alike(pg_temp.error_of(format('SELECT * FROM gpu_pairs(%s)', arguments)), want, want) FROM (VALUES
    ($$a_query => 'TABLE dirty LIMIT 2', b => 'zone'$$, '0A000 | the row of a with key "2" has a curve%'),
    ($$'zone', b_query => 'TABLE dirty OFFSET 3'$$, '22004 | row 1 of b has a NULL key%skip%'),
    ($$'zone', b_query => 'SELECT 4, ''SRID=4326;POINT(1 1)''::geometry', on_error => 'skip'$$, '22023%another SRID%'),
    ($$a_query => 'SELECT k, ST_MakePoint(0, 0) FROM generate_series(1, 2) k UNION ALL SELECT 3, ''POINT Z (1 1 1)''', on_error => 'skip'$$, '22023%key "3" has Z%dims => 2%'),
    ($$a_query => 'SELECT geom, geom FROM zone'$$, '42702%more than one%geom geometry, geom geometry%a_query%'),
    ($$a_query => 'SELECT geom, geom AS geometry FROM zone'$$, '42702%more than one%geom geometry, geometry geometry%'),
    ($$a_query => 'SELECT geom AS a, geom AS b FROM zone'$$, '42702%more than one%a geometry, b geometry%'),
    ($$a_query => 'SELECT id FROM zone'$$, '42703%no geometry%id integer%'),
    ($$a_query => 'SELECT geom::geography FROM zone'$$, '0A000%geography%'),
    ($$a_query => 'SELECT 1 AS p, 2 AS q, geom FROM zone'$$, '42702%its key%p integer%a_key%'),
    ($$'zone', a_key => 'ID'$$, '42703%no column "ID"%'),
    ($$'zone', a_query => 'TABLE zone'$$, '22023%both a and a_query%'),
    ($$b => 'zone'$$, '22023%neither a nor%'),
    ($$'zone', on_error => 'ignore'$$, '22023%on_error%'),
    ($$a_query => 'TABLE nowhere'$$, '42P01%with its schema%'),
    ($$a_query => 'TABLE zone; TABLE zone'$$, '22023%one read-only SELECT%'),
    ($$a_query => 'DELETE FROM zone RETURNING *'$$, '22023%one read-only SELECT%'),
    ($$a_query => 'WITH gone AS (DELETE FROM zone RETURNING *) TABLE gone'$$, '22023%one read-only SELECT%'),
    ($$a_query => 'SELECT * INTO copy FROM zone'$$, '22023%one read-only SELECT%'),
    ($$a_query => 'SELECT * FROM (TABLE zone FOR UPDATE) z'$$, '22023%'),
    ($$a_query => 'TABLE zone) q(c1, c2) --'$$, '42601%')) c(arguments, want);

CREATE SCHEMA guarded;
CREATE TABLE guarded.holes (id int PRIMARY KEY, secret text, geom geometry);
INSERT INTO guarded.holes SELECT i, 's', 'POINT(1 1)' FROM generate_series(1, 3) i;
CREATE VIEW guarded.result AS SELECT a_id, b_id FROM gpu_pairs('guarded.holes');
CREATE ROLE xpred_test_reader;
GRANT USAGE ON SCHEMA guarded TO xpred_test_reader;
GRANT SELECT ON guarded.result TO xpred_test_reader;
SET ROLE xpred_test_reader;
SELECT alike(pg_temp.error_of('TABLE guarded.result'), '42501%holes%under a view%', 'a view lends no privileges');
RESET ROLE;
GRANT SELECT (id, geom) ON guarded.holes TO xpred_test_reader;
ALTER TABLE guarded.holes ENABLE ROW LEVEL SECURITY;
CREATE POLICY some_rows ON guarded.holes USING (id <> 2);
SET ROLE xpred_test_reader;
SELECT is(pg_temp.rows('TABLE guarded.result'), '(1,3)', 'column privileges suffice, and row-level security holds');
SELECT is(pg_temp.rows('SELECT p.id, q.id FROM guarded.holes p JOIN guarded.holes q ON xpred_intersects(p.geom, q.geom) AND p.id < q.id'), '(1,3)', 'in a join too');
SELECT alike(pg_temp.error_of('SET xpred.max_threads = 99'), '42501%', 'only a superuser raises the cap on threads');
RESET ROLE;

CREATE TYPE guarded.text AS (trap int);
CREATE TYPE guarded.geometry AS (trap int);
CREATE COLLATION guarded."C" FROM "POSIX";
SET LOCAL search_path = guarded, pg_catalog;
CREATE TEMP TABLE under_attack AS SELECT a_key FROM public.gpu_pairs('pg_temp.composite', 'pg_temp.zone');
RESET search_path;
SELECT is(pg_temp.rows('TABLE under_attack'), '((pit,1))', 'a hostile search path changes nothing');

SELECT is_empty($$SELECT pg_describe_object(classid, objid, 0) FROM pg_depend d
    WHERE refobjid = (SELECT oid FROM pg_extension WHERE extname = 'xpred') AND deptype = 'e'
      AND NOT EXISTS (SELECT FROM pg_description WHERE (classoid, objoid) = (d.classid, d.objid))
      AND pg_describe_object(classid, objid, 0) NOT LIKE '%[]'$$, 'every object has a comment');
\ir end.psql
