-- Gaps, defects, masses, intervals and unions, on small cases.
\set tests 47
\ir begin.psql
CREATE TEMP TABLE face AS SELECT 'cube' AS layer, path[1] AS n, geom FROM ST_Dump(pg_temp.cube(0, 0, 0, 2));
CREATE FUNCTION pg_temp.defects(surface geometry) RETURNS text LANGUAGE sql AS
$$SELECT pg_temp.rows(format('SELECT problem, count(geom) FROM xpred_check(%L) GROUP BY 1', surface))$$;

SELECT is(pg_temp.defects(surface), want, 'defects: ' || want) FROM (VALUES
    (pg_temp.cube(0, 0, 0, 2), ''),
    ((SELECT ST_Collect(geom) FROM face WHERE n > 1), '(open_edge,4)'),
    ((SELECT ST_Collect(CASE n WHEN 1 THEN ST_Reverse(geom) ELSE geom END) FROM face), '(flipped_edge,4)'),
    ((SELECT ST_Collect(geom) FROM face, generate_series(1, 1 + (n = 1)::int)), '(duplicate_face,1) (nonmanifold_edge,4)'),
    ('TIN Z (((0 0 0, 1 1 1, 2 2 2, 0 0 0)))', '(degenerate_face,1) (open_edge,3)'),
    (ST_Collect(pg_temp.cube(0, 0, 0, 2), pg_temp.cube(1, 1, 1, 2)), '(self_intersection,6)')) c(surface, want);

SELECT is(format('%s %s %s', volume, area, ST_AsText(centroid)), want, what) FROM (VALUES
    ('a cube at UTM', pg_temp.cube(500000, 7000000, 0, 2), '8 24 POINT Z (500001 7000001 1)'),
    ('a cavity', pg_temp.faces(pg_temp.cube(0, 0, 0, 4), pg_temp.cube(1, 1, 1, 2)), '56 120 POINT Z (2 2 2)'),
    ('one shell standing on another', ST_Collect(pg_temp.cube(0, 0, 0, 2), pg_temp.cube(0, 0, 2, 1)), '9 28 POINT Z (0.944444444444444 0.944444444444444 1.166666666666667)'),
    ('a shell that is there twice', ST_Collect(pg_temp.cube(0, 0, 0, 2), pg_temp.cube(0, 0, 0, 2)), '8 24 POINT Z (1 1 1)'),
    ('a closed gap', (SELECT xpred_close(ST_Collect(geom)) FROM face WHERE n > 1), '8 24 POINT Z (1 1 1)'),
    ('nothing', 'TIN Z EMPTY', '0 0 ')) c(what, solid, want), xpred_mass(solid);
SELECT is((ST_NPoints(closed), pg_temp.defects(closed)), (48, ''::text), 'closing leaves no defect')
FROM (SELECT xpred_close(ST_Collect(CASE WHEN n < 4 THEN ST_Reverse(geom) ELSE geom END)) AS closed FROM face WHERE n > 1) c;
SELECT is(array_agg(xpred_orient(ST_PointN(ring, 1), ST_PointN(ring, 2), ST_PointN(ring, 3), 'POINT Z (1 1 1)')), array_fill(1, '{12}'), 'every face is turned outward')
FROM ST_Dump(xpred_close(ST_Reverse(pg_temp.cube(0, 0, 0, 2)))), ST_ExteriorRing(geom) ring;

CREATE TEMP VIEW middle AS SELECT 'POINT Z (1 1 1)'::geometry;
SELECT is(pg_temp.rows($$SELECT b_key, location FROM gpu_locate('middle', 'face', b_key => 'layer')$$), '(cube,inside)', 'a face per row');
SELECT alike(pg_temp.error_of($$SELECT gpu_locate('middle', 'face', b_key => 'n')$$), '22023%not a closed solid%open edge is LINESTRING Z%sheet%b_key%', 'a sheet is refused');
SELECT matches(pg_temp.error_of(format('SELECT xpred_mass(ST_Collect(geom)) FROM face, generate_series(1, %s)', copies)), want, what) FROM (VALUES
    ('a sheet is not to be closed, and has no keys here', '(n = 1)::int', '^(?!.*(xpred_close|_key|dims)).*sheet.*ST_Collect'),
    ('a gap is', '(n > 1)::int', 'open edge.*xpred_close'),
    ('also in faces that are there twice', '2 * (n > 1)::int', 'open edge.*20%.*xpred_close')) c(what, copies, want);
INSERT INTO face VALUES ('cube', 7, ST_MakePoint(1, 1, 1));
SELECT is_empty($$SELECT gpu_locate('middle', 'face', b_key => 'layer', on_error => 'skip')$$, 'a bad row takes its solid with it');

-- A spire whose small base is missing.
CREATE TEMP VIEW spire AS SELECT 'TIN Z (((0 0 0, 4 0 0, 0 0 999, 0 0 0)), ((4 0 0, 0 4 0, 0 0 999, 4 0 0)), ((0 4 0, 0 0 0, 0 0 999, 0 4 0)))'::geometry AS geom;
SELECT is(xpred_locate('POINT Z (1 1 0)', geom), 'boundary', 'a cap is boundary') FROM spire;
SELECT is(array_agg(kind), '{inside}', 'but no part') FROM spire, xpred_contacts('LINESTRING Z (1 1 -1, 1 1 0)', geom, solids => 'b');

SELECT is(pg_temp.rows(format('SELECT a_line, from_measure, to_measure, length, starts_inside, ends_inside, ST_AsText(geom) FROM xpred_intervals(%L, %L)', line, region)), want, what)
FROM (VALUES
    ('through, against x', 'LINESTRING ZM (3 1 1 0, -1 1 1 40)', pg_temp.cube(0, 0, 0, 2), '(1,10,30,2,f,f,LINESTRING ZM (2 1 1 10,0 1 1 30))'),
    ('wholly inside', 'LINESTRING Z (1 1 1, 1 1 1, 1 1 1.5, 1 1.5 1.5)', pg_temp.cube(0, 0, 0, 2), '(1,0,1,1,t,t,LINESTRING Z (1 1 1,1 1 1.5,1 1.5 1.5))'),
    ('along an edge', 'LINESTRING Z (2 2 -1, 2 2 1)', pg_temp.cube(0, 0, 0, 2), '(1,1,2,1,f,t,LINESTRING Z (2 2 0,2 2 1))'),
    ('grazing an edge', 'LINESTRING Z (1 3 1, 3 1 1)', pg_temp.cube(0, 0, 0, 2), ''),
    ('polygons that abut', 'MULTILINESTRING ((9 9, 8 8), (1 1, 5 1))', 'MULTIPOLYGON (((0 0, 2 0, 2 2, 0 2, 0 0)), ((2 0, 4 0, 4 2, 2 2, 2 0)))', '(2,0,3,3,t,f,LINESTRING(1 1,4 1))')
) c(what, line, region, want);

SELECT is(pg_temp.rows(format('SELECT * FROM xpred_overlay(%L, %L)', a, b)), want, what) FROM (VALUES
    ('a bow-tie', 'POLYGON ((0 0, 2 2, 2 0, 0 2, 0 0))'::geometry, 'POLYGON ((0 0, 2 0, 2 2, 0 2, 0 0))'::geometry, '(2,1,0.5)'),
    ('a shared border', 'POLYGON ((0 0, 2 0, 0 2, 0 0))', 'POLYGON ((2 2, 2 0, 0 2, 2 2))', ''),
    ('a spike', 'POLYGON ((0 0, 1 0, 5 0, 1 0, 0 1, 0 0))', 'POLYGON ((2 -1, 4 -1, 3 1, 2 -1))', ''),
    ('a solid inside another', xpred_close(pg_temp.cube(0, 0, 0, 4)), 'TIN Z (((1 1 1, 3 1 1, 1 3 1, 1 1 1)), ((1 1 1, 3 1 1, 1 1 4, 1 1 1)), ((1 1 1, 1 3 1, 1 1 4, 1 1 1)), ((3 1 1, 1 3 1, 1 1 4, 3 1 1)))', '(2,0.03125,1)'),
    ('a box in a cavity', pg_temp.faces(pg_temp.cube(0, 0, 0, 4), pg_temp.cube(1, 1, 1, 2)), pg_temp.cube(1, 1, 1, 2), '')) c(what, a, b, want);

SELECT is(pg_temp.rows(query), want, query) FROM (VALUES
    ('SELECT (xpred_union_mass(pg_temp.cube(x, 0, 0, 1))).* FROM generate_series(0, 1) x', '(2,10,16)'),
    ('SELECT (xpred_union_mass(pg_temp.cube(x, x, 0, 1)::box3d)).* FROM generate_series(0, 1) x', '(2,12,24)'),
    ('SELECT (xpred_union_mass(ST_MakeEnvelope(x, 0, x + 2, 1))).* FROM generate_series(0, 1) x', '(0,3,8)'),
    ($$SELECT (xpred_union_mass(ST_3DMakeBox('POINT Z (1 2 3)', 'POINT Z (0 0 0)'))).*$$, '(6,22,24)'),
    ($$SELECT (xpred_union_mass('BOX3D(0 0 0, 1 1 0)'::box3d)).*$$, '(0,0,0)'),
    ('SELECT xpred_union_mass(NULL::box3d) IS NULL', '(t)'),
    ('SELECT (xpred_union_mass(pg_temp.cube(0, 0, 0, 1)::box3d)).* FROM generate_series(1, 30000)', '(1,6,12)'),
    ('SELECT DISTINCT (xpred_union_mass(pg_temp.cube(x, 0, 0, 1)::box3d)).* FROM generate_series(0, 8999) x GROUP BY x / 3000', '(3000,12002,12008)'),
    ('SELECT sum(v) FROM (SELECT (xpred_union_mass(pg_temp.cube(x, 0, 0, 1)::box2d) OVER (ORDER BY x / 600)).area v FROM generate_series(0, 1799) x) w', '(2160000)')) c(query, want);
SELECT alike(pg_temp.error_of('SELECT xpred_union_mass(ST_SetSRID(pg_temp.cube(0, 0, 0, 1), srid)::box3d) FROM unnest(ARRAY[0, 4326, 0, 3857]) srid'),
             '22023%3857%4326%', 'boxes of two SRIDs are refused');
SELECT is(pg_temp.rows(format('SELECT volume, area, round(length::numeric, 9) FROM (SELECT (xpred_union_mass(%L::geometry)).*) m', shape)), want, 'no rectangle: ' || shape)
FROM (VALUES ('POLYGON ((0 0, 4 0, 0 3, 0 0))', '(0,6,12.000000000)'), ('POLYGON ((0 0, 8 6, 8 0, 0 6, 0 0))', '(0,24,32.000000000)'),
             ('POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0), (1 1, 2 1, 2 2, 1 2, 1 1))', '(0,15,20.000000000)'),
             ('POLYGON ((0 0, 1 0, 1 1, 1 0, 0 0))', '(0,0,0.000000000)')) c(shape, want);
SELECT alike(pg_temp.error_of($$SELECT xpred_union_mass('LINESTRING (0 0, 1 1)'::geometry)$$), '22023%row 1%Only polygons%', 'a line is refused');
\ir end.psql
