-- Types, parts, kinds and measures, on small cases.
\set tests 39
\ir begin.psql
CREATE FUNCTION pg_temp.contacts(a geometry, b geometry, more text DEFAULT '') RETURNS text LANGUAGE sql AS $$
    SELECT pg_temp.rows(format('SELECT a_part, b_part, kind, measure, ST_AsText(geom) FROM gpu_intersect(a_query => %L, b_query => %L %s)',
                               format('SELECT %L::geometry', a), format('SELECT %L::geometry', b), more)) $$;

SELECT is(pg_temp.contacts(a::geometry, b::geometry, more), want, what) FROM (VALUES
    ('M is the measure', 'LINESTRING ZM (1 1 -1 10, 1 1 3 50)', 'TRIANGLE Z ((0 0 0, 4 0 0, 0 4 0, 0 0 0))', '', '(1,1,cross,20,POINT Z (1 1 0))'),
    ('a NaN M is no measure', 'LINESTRING ZM (1 1 -1 NaN, 1 1 3 50)', 'TRIANGLE Z ((0 0 0, 4 0 0, 0 4 0, 0 0 0))', '', '(1,1,cross,,POINT Z (1 1 0))'),
    ('each line is measured from its own start', 'MULTILINESTRING ((9 9, 9 8), (0 -3, 0 -1, 0 1))', 'LINESTRING (-1 0, 1 0)', '', '(3,1,cross,3,POINT(0 0))'),
    ('a ring has no measure', 'POLYGON ((0 0, 2 0, 0 2, 0 0))', 'POINT (1 0)', '', '(1,1,overlap,,POINT(1 0))'),
    ('an overlap is measured where it begins', 'LINESTRING (5 0, 0 0)', 'LINESTRING (1 0, 3 0)', '', '(1,1,overlap,2,LINESTRING(1 0,3 0))'),
    ('inside', 'LINESTRING (1 1, 2 1)', 'POLYGON ((0 0, 9 0, 0 9, 0 0))', '', '(,,inside,,)'),
    ('a hole is outside', 'POINT (2 2)', 'POLYGON ((0 0, 9 0, 0 9, 0 0), (1 1, 4 1, 1 4, 1 1))', '', ''),
    ('dims => 2 ignores Z', 'LINESTRING Z (0 0 5, 2 2 5)', 'LINESTRING (0 2, 2 0)', ', dims => 2', '(1,1,cross,1.4142135623730951,POINT(1 1))'),
    ('a diagonal is no edge', 'POINT Z (1 1 0)', 'POLYGON Z ((0 0 0, 2 0 0, 2 2 0, 0 2 0, 0 0 0))', '', '(1,1,overlap,,POINT Z (1 1 0))'),
    ('a straight face is a segment', 'POINT Z (1 0 0)', 'POLYGON Z ((0 0 0, 1 0 0, 3 0 0, 2 0 0, 0 0 0))', '', '(1,1,overlap,,POINT Z (1 0 0))'),
    ('a hole that is its shell leaves the ring', 'MULTIPOINT Z (1 0 0, 1 1 0)', 'POLYGON Z ((0 0 0, 4 0 0, 0 4 0, 0 0 0), (0 0 0, 4 0 0, 0 4 0, 0 0 0))', '', '(1,1,overlap,,POINT Z (1 0 0))'),
    ('no -0', 'LINESTRING (-1 -0, 1 -0)', 'LINESTRING (-0 -1, -0 1)', '', '(1,1,cross,1,POINT(0 0))'),
    ('a length that overflows further on', 'LINESTRING (-1e308 0, 1e308 0)', 'POINT (0 0)', '', '(1,1,overlap,1e+308,POINT(0 0))'),
    ('empties are no parts', 'GEOMETRYCOLLECTION (POINT EMPTY, GEOMETRYCOLLECTION (POINT (1 1)), POINT (2 2))', 'POINT (2 2)', '', '(2,1,overlap,,POINT(2 2))'),
    ('faces may be a surface', 'POINT Z (1 1 1)', pg_temp.cube(0, 0, 0, 2)::text, ', solids => ''none''', ''),
    ('or a solid', 'POINT Z (1 1 1)', pg_temp.cube(0, 0, 0, 2)::text, ', solids => ''b''', '(,,inside,,)'),
    ('closed faces are a solid by themselves', 'POINT Z (1 1 1)', pg_temp.cube(0, 0, 0, 2)::text, '', '(,,inside,,)'),
    ('on either side', pg_temp.cube(0, 0, 0, 2)::text, 'POINT Z (1 1 1)', ', solids => ''auto''', '(,,inside,,)'),
    ('and open ones a surface', 'LINESTRING Z (1 1 -1, 1 1 1)', (SELECT ST_Collect(geom) FROM ST_Dump(pg_temp.cube(0, 0, 0, 2)) WHERE ST_ZMax(geom) > 0)::text, ', solids => ''auto''', ''),
    ('an empty curve is empty', 'GEOMETRYCOLLECTION (MULTICURVE (EMPTY), MULTISURFACE (EMPTY), MULTICURVE (CIRCULARSTRING EMPTY), POINT (2 2))', 'POINT (2 2)', '', '(1,1,overlap,,POINT(2 2))'),
    ('a solid is only on the side that is named', 'POINT Z (1 1 1)', pg_temp.cube(0, 0, 0, 2)::text, ', solids => ''a''', '')
) c(what, a, b, more, want);

SELECT is((ST_SRID(geom), geom::bytea, geom ~= ST_GeomFromEWKB(ST_AsEWKB(geom))), (32723, ST_GeomFromEWKB(ST_AsEWKB(geom))::bytea, true),
          'a result reads back: ' || GeometryType(geom))
FROM unnest('{"SRID=32723;TRIANGLE Z ((1 1 0, 9 1 0, 1 9 0, 1 1 0))":"SRID=32723;LINESTRING Z (1 1 0, 2 1 0)":"SRID=32723;POINT Z (1 1 0)"}'::geometry[]) a,
     xpred_contacts(a, 'SRID=32723;TRIANGLE Z ((0 0 0, 4 0 0, 0 4 0, 0 0 0))');

-- The reader against PostGIS's own, for each way of storing a value: every vertex is found, as the part that it is.
CREATE TEMP TABLE stored (id int PRIMARY KEY, geom geometry);
CREATE FUNCTION pg_temp.fill(first int) RETURNS void LANGUAGE sql AS $$
    INSERT INTO stored SELECT first + n, (SELECT ST_Collect(ST_MakePoint(i / 8.0, i % 7, first + n, 5) ORDER BY i) FROM generate_series(1, n) i)
    FROM unnest('{1,3,100,5000}'::int[]) n $$;
SELECT pg_temp.fill(10000);
ALTER TABLE stored ALTER geom SET STORAGE EXTERNAL;
SELECT pg_temp.fill(20000);
ALTER TABLE stored ALTER geom SET STORAGE EXTENDED;
SELECT pg_temp.fill(30000);
SELECT is(ARRAY[count(*), count(*) FILTER (WHERE a_part = b_id)], '{15312,15312}', 'plain, compressed and toasted values')
FROM gpu_intersect('stored', b_query => 'SELECT path[1], d.geom FROM stored, ST_DumpPoints(ST_GeomFromEWKB(ST_AsEWKB(geom))) d');

CREATE FUNCTION pg_temp.nested(depth int) RETURNS geometry LANGUAGE sql AS
$$SELECT (repeat('GEOMETRYCOLLECTION(', depth) || 'POINT(1 1)' || repeat(')', depth))::geometry$$;
SELECT ok(xpred_intersects(pg_temp.nested(200), 'POINT(1 1)'), 'collections nest 200 deep');

SELECT alike(pg_temp.error_of(query), want, want) FROM (VALUES
    ($$SELECT xpred_intersects(pg_temp.nested(201), 'POINT(1 1)')$$, '54000%200 deep%'),
    ($$SELECT xpred_intersects('CIRCULARSTRING(0 0, 1 1, 2 0)', 'POINT(0 0)')$$, '0A000%ST_CurveToLine%'),
    ($$SELECT xpred_intersects('MULTICURVE(EMPTY, (0 0, 1 1))', 'POINT(0 0)')$$, '0A000%has a curve%'),
    ($$SELECT xpred_intersects(ST_MakePoint('NaN', 0), 'POINT(0 0)')$$, '22023%NaN%'),
    ($$SELECT xpred_intersects('SRID=4326;POINT(0 0)', 'POINT(0 0)')$$, '22023%SRID%4326%'),
    ($$SELECT xpred_intersects3d('POINT Z (0 0 0)', 'POINT(0 0)')$$, '22023%no Z%Use xpred_intersects to%'),
    ($$SELECT xpred_contacts('POINT(0 0)', 'POINT Z (0 0 0)')$$, '22023%dims => 2%-dim XYZ%'),
    ($$SELECT xpred_contacts('POINT(0 0)', 'POINT(0 0)', 4)$$, '22023%dims%'),
    ($$SELECT xpred_intersects3d('POINT Z (0 0 0)', 'POINT Z (0 0 0)', 'all')$$, '22023%solids%''both''%'),
    ($$SELECT xpred_locate('LINESTRING(0 0, 1 1)', 'POLYGON((0 0, 1 0, 0 1, 0 0))')$$, '22023%Only points%points come first%'),
    ($$SELECT xpred_contacts('LINESTRING(-1e308 0, 1e308 0)', 'POINT(9e307 0)')$$, '22003%'),
    ($$SELECT xpred_mass(pg_temp.cube(0, 0, 0, 1e200))$$, '22003%')) c(query, want);
SELECT is(ARRAY[xpred_intersects(NULL, 'POINT(0 0)'), xpred_intersects3d('POINT EMPTY', 'POINT Z (0 0 0)')], '{NULL,f}', 'NULL and EMPTY');
\ir end.psql
