-- Distances and neighbours, on small cases.
\set tests 37
\ir begin.psql
CREATE TEMP VIEW stope AS SELECT 'stope' AS name, pg_temp.cube(0, 0, 0, 10) AS geom;
CREATE TEMP TABLE holes (id int PRIMARY KEY, geom geometry);
INSERT INTO holes VALUES (1, 'LINESTRING ZM (4 4 6 0, 5 5 5 2)'), (2, 'LINESTRING ZM (5 5 20 0, 5 5 -20 40)'),
    (3, 'LINESTRING ZM (13 5 20 0, 13 5 -20 40)'), (4, NULL), (5, 'LINESTRING ZM EMPTY');

SELECT is(xpred_distance(a, b, dims, solids), want, what) FROM (VALUES
    ('rounded up', 'POINT (0 0)'::geometry, 'POINT (1 1)'::geometry, NULL::int, 'auto', 1.4142135623730951::float8),
    ('even from just above a double', 'POINT (0 0)', 'POINT (1 1e-300)', NULL, 'auto', 1.0000000000000002),
    ('the least there is', 'POINT (0 0)', 'LINESTRING (-1 0, 1 5e-324)', NULL, 'auto', 5e-324),
    ('in a polygon', 'POINT (1 1)', 'POLYGON ((0 0, 9 0, 0 9, 0 0))', NULL, 'auto', 0),
    ('in its hole', 'POINT (2 2)', 'POLYGON ((0 0, 9 0, 0 9, 0 0), (1 1, 5 1, 1 5, 1 1))', NULL, 'auto', 1),
    ('in a solid', 'POINT Z (4 5 5)', pg_temp.cube(0, 0, 0, 10), NULL, 'auto', 0),
    ('to its walls', 'POINT Z (4 5 5)', pg_temp.cube(0, 0, 0, 10), NULL, 'none', 4),
    ('a solid in a solid', pg_temp.cube(0, 0, 0, 10), pg_temp.cube(2, 2, 2, 1), NULL, 'a', 0),
    ('in plan', 'POINT Z (13 14 99)', pg_temp.cube(0, 0, 0, 10), 2, 'auto', 5),
    ('empty', 'POINT EMPTY', 'POINT (1 1)', NULL, 'auto', NULL),
    ('null', NULL, 'POINT (1 1)', NULL, 'auto', NULL)) c(what, a, b, dims, solids, want);

SELECT is(pg_temp.rows(query), want, query) FROM (VALUES
    ($$SELECT a_id, distance, a_measure, b_measure, ST_AsText(geom) FROM gpu_within('holes', 'stope', 3)$$,
     '(1,0,,,) (2,0,20,,LINESTRING Z (5 5 0,5 5 0)) (3,3,20,,LINESTRING Z (13 5 0,10 5 0))'),
    ($$SELECT a_id FROM gpu_within('holes', 'stope', 2.9999999999999996)$$, '(1) (2)'),
    ($$SELECT a_id, b_id, a_measure, b_measure FROM gpu_within('holes', radius => 8)$$, '(1,2,2,15) (1,3,2,15) (2,3,40,40)'),
    ($$SELECT a_id, distance, a_measure, ST_AsText(geom) FROM gpu_nearest('holes', 'stope', signed => true) WHERE a_id < 3$$,
     '(1,-4,0,LINESTRING Z (4 4 6,0 4 6)) (2,0,20,LINESTRING Z (5 5 0,5 5 0))'),
    ($$SELECT b_id, rank FROM gpu_nearest('stope', 'holes', 99)$$, '(1,1) (2,2) (3,3)'),
    ($$SELECT b_id FROM gpu_nearest('stope', 'holes', 99, 1, solids => 'none')$$, '(2)'),
    ($$SELECT a_id, b_id FROM gpu_nearest('holes')$$, '(1,2) (2,1) (3,1)'),
    ($$SELECT * FROM gpu_nearest('stope')$$, ''),
    ($$SELECT * FROM gpu_nearest('stope', b_query => 'SELECT * FROM holes WHERE id > 3')$$, ''),
    ($$SELECT a_key, b_key FROM gpu_nearest(a_query => $q$VALUES ('b', 'POINT (0 0)'::geometry), ('c', 'POINT (9 0)'), ('b', 'POINT (20 0)'),
                                                              ('a', 'POINT (18 0)'), ('x', 'CIRCULARSTRING (0 0, 1 1, 2 0)')$q$, on_error => 'skip')$$,
     '(a,b) (b,a) (c,a)'),
    ($$SELECT xpred_dwithin('POINT EMPTY', 'POINT (0 0)', 'Infinity'), xpred_dwithin('POINT (-1e308 0)', 'POINT (1e308 0)', 'Infinity')$$, '(f,t)')
    ) c(query, want);

SELECT alike(pg_temp.error_of('SELECT ' || call), want, call) FROM (VALUES
    ($$xpred_dwithin('POINT (0 0)', 'POINT (9 9)', -1)$$, '22023%radius%'),
    ($$xpred_dwithin3d('POINT Z (0 0 0)', 'POINT Z (9 9 9)', 'NaN')$$, '22023%radius%'),
    ($$gpu_within('holes', radius => -1e-300)$$, '22023%radius%'),
    ($$gpu_within('holes', 'stope')$$, '22023%no radius%radius => 5%'),
    ($$gpu_nearest('holes', radius => 'NaN')$$, '22023%radius%'),
    ($$gpu_nearest('holes', k => 0)$$, '22023%k must be%'),
    ($$gpu_nearest('holes', k => NULL)$$, '22023%k must be%gpu_within%'),
    ($$count(*) FROM holes a JOIN holes b ON xpred_dwithin3d(a.geom, b.geom, -1)$$, '22023%radius%'),
    ($$xpred_distance('POINT (-1e308 0)', 'POINT (1e308 0)')$$, '22003%'),
    ($$gpu_nearest(a_query => $q$VALUES ('POINT (-1e308 0)'::geometry), ('POINT (1e308 0)')$q$)$$, '22003%'),
    ($$xpred_distance('POINT (0 0)', 'POINT Z (1 1 1)')$$, '22023%dims%'),
    ($$xpred_distance('SRID=4326;POINT (0 0)', 'POINT (1 1)')$$, '22023%SRID%'),
    ($$xpred_dwithin3d('POINT (0 0)', 'POINT (1 1)', 9)$$, '22023%Z%'),
    ($$gpu_nearest(a_query => $q$VALUES (7, 'POINT (0 0)'::geometry), (8, 'POINT (NaN 1)')$q$)$$, '%row of a with key "8"%'),
    ($$gpu_nearest('holes', b_key => 'id')$$, '22023%neither b nor b_query%')) c(call, want);
\ir end.psql
