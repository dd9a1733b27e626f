-- What is assumed, and what is refused, when no option is given.
\set tests 46
\ir begin.psql
CREATE TEMP TABLE body AS SELECT 'lode' AS name, pg_temp.cube(-3, -3, -3, 4) AS geom;
CREATE TEMP TABLE hole AS SELECT 'LINESTRING Z (0 0 9, 0 0 0, 0 0 -9)'::geometry AS geom;
CREATE TEMP VIEW in_degrees AS SELECT ST_SetSRID(hole.geom, 4326) AS line, ST_SetSRID(body.geom, 4326) AS solid FROM hole, body;
CREATE TEMP TABLE lines AS SELECT line FROM in_degrees;
CREATE TEMP TABLE solids AS SELECT solid FROM in_degrees;

SELECT is(pg_temp.rows('SELECT ' || query), want, query) FROM (VALUES
    ($$ST_AsText(i.geom) FROM body, xpred_intervals(ST_AddMeasure((TABLE hole), 100, 136), geom) i$$, '(LINESTRING ZM (0 0 1 116,0 0 0 118,0 0 -3 124))'),
    ($$ST_AsText(i.geom) FROM body, xpred_intervals((TABLE hole), geom) i$$, '(LINESTRING Z (0 0 1,0 0 0,0 0 -3))'),
    ($$ST_AsText(geom), ST_XMax(geom::box2d) FROM xpred_intervals('LINESTRING M (-1 1 5, 1 1 7, 1 1 7, 9 1 23)', ST_MakeEnvelope(0, 0, 2, 2))$$,
     '(LINESTRING M (0 1 6,1 1 7,2 1 9),2)'),
    ($$xpred_intersects3d(line, solid), xpred_distance(line, solid, 2), xpred_locate(ST_PointN(line, 2), solid) FROM in_degrees$$, '(t,0,inside)'),
    ($$count(*), count(measure) FROM gpu_intersect('lines', 'solids')$$, '(2,0)'),
    ($$c.measure FROM in_degrees, xpred_contacts(ST_AddMeasure(line, 0, 18), solid) c$$, '(12) (8)'),
    ($$ST_Area(xpred_section(solid, 0)), ST_SRID(xpred_union(solid, solid)) FROM in_degrees$$, '(16,4326)'),
    ($$(xpred_mass(ST_SetSRID(geom, srid))).volume FROM body, unnest('{28350,998000}'::int[]) srid$$, '(64) (64)'),
    ($$a_key FROM gpu_pairs(a_query => 'SELECT 0.1 AS au, 2::real AS cu, geom FROM hole, generate_series(1, 2)', b => 'body')$$, '(1) (2)'),
    ($$a_key FROM gpu_pairs(a_query => 'SELECT 0.1::float8 AS name, geom FROM hole', b => 'body')$$, '(1)'),
    ($$a_key FROM gpu_pairs(a_query => 'SELECT ''x'' AS name, 5 AS "BHID", geom FROM hole', b => 'body')$$, '(5)'),
    ($$a_key FROM gpu_pairs(a_query => 'SELECT 0.5 AS au, geom FROM hole', b => 'body', a_key => 'au')$$, '(0.5)'),
    ($$grade FROM xpred_composite('{0,1}', '{1,2}', '{2,-99}', NULL, signed => true)$$, '(-48.5)'),
    ($$round(grade::numeric, 5) FROM xpred_composite('{0,1.1}'::real[], '{1.1,2.2}'::real[], '{1,3}', 1.1)$$, '(1.00000) (3.00000)'),
    ($$sampled FROM xpred_composite('{0,1.1}', '{1.1,2}'::real[], '{1,3}', NULL)$$, '(2)'),
    ($$sampled FROM xpred_composite('{0.1,0.3}', ARRAY[0.1::float8 + 0.2, 0.6], '{1,3}', NULL)$$, '(0.5)'),
    ($$grade FROM xpred_composite('{0}', '{1.1}'::real[], '{9}', NULL, 1.1, 2)$$, '()'),
    ($$ST_NPoints(xpred_desurvey('POINT Z (0 0 0)', '{0,9}', '{-360,33}', '{-90,0}', method => 'tangent'))$$, '(2)'),
    ($$(xpred_mass(xpred_difference(ST_SetSRID(geom, 28350), (SELECT xpred_union(geom) FROM body WHERE false)))).volume FROM body$$, '(64)'),
    ($$xpred_intersects3d('LINESTRING Z (0 0 0, -1 -1 -1)', geom), xpred_intersects3d('POINT Z (0 0 0)', geom, 'none') FROM body$$, '(t,f)'),
    ($$kind FROM gpu_intersect(a_query => 'SELECT ST_MakePoint(0, 0, 0)', b => 'body', solids => NULL)$$, '(inside)'),
    ($$(xpred_union_mass(xpred_section(ST_Translate(geom, x, 0), 0))).* FROM body, generate_series(0, 1) x$$, '(0,20,18)'),
    ($$true_thickness FROM xpred_intercepts('LINESTRING Z (-0.9 0 5, 1.1 0 -35)', 'BOX3D(-1 -50 -50, 1 50 0)'::box3d)$$, '()'),
    ($$min(i), max(j), count(*), sum(size), min(ST_Z(geom)) FROM gpu_blocks('body', size => '{2,2,2}')$$, '(-2,0,27,64,-3)'),
    ($$min(i), max(j), count(*), sum(size) FROM gpu_blocks('body', 'POINT Z (1 1 1)', '{2,2,2}')$$, '(-2,-1,8,64)'),
    ($$round(sum(size)::numeric, 9) FROM gpu_blocks('body', size => '{0.7,0.3,1.1}', azimuth => 33)$$, '(64.000000000)')) c(query, want);

SELECT alike(pg_temp.error_of('SELECT ' || call), '22023%SRID % not lengths%ST_Transform%', call) FROM (VALUES
    ($$xpred_desurvey('SRID=4283;POINT Z (120 -30 400)', '{0}', '{90}', '{-60}', 100)$$),
    ($$xpred_mass(ST_SetSRID(geom, 3857)) FROM body$$),
    ($$xpred_union_mass(solid) FROM solids$$),
    ($$xpred_distance(line, solid) FROM in_degrees$$),
    ($$xpred_dwithin3d(line, ST_Translate(line, 90, 0), 1) FROM lines$$),
    ($$count(*) FROM lines JOIN solids ON xpred_dwithin3d(line, solid, 1)$$),
    ($$xpred_intercepts(line, solid) FROM in_degrees$$),
    ($$xpred_section(solid, 'LINESTRING (0 0, 1 1)'::geometry) FROM solids$$),
    ($$xpred_project(line, 'LINESTRING (0 0, 1 1)') FROM lines$$),
    ($$gpu_intervals('lines', 'solids')$$),
    ($$gpu_overlay('solids', 'solids')$$),
    ($$gpu_nearest('lines', 'solids')$$),
    ($$gpu_blocks('solids', size => '{1,1,1}')$$)) c(call);

SELECT alike(pg_temp.error_of('SELECT ' || call), want, call) FROM (VALUES
    ($$xpred_composite('{0,1}', '{1,2}', '{2,-0.01}', NULL)$$, '22023%sample 2%-0.01%signed => true%'),
    ($$xpred_composite('{0,1}', '{1.001,2}', '{2,1}', NULL)$$, '22023%overlaps%'),
    ($$xpred_desurvey('POINT Z (0 0 0)', '{0,50}', '{90,999}', '{-60,-60}')$$, '22023%depth 50 has an azimuth of 999%'),
    ($$xpred_desurvey('POINT Z (0 0 0)', '{0,50}', '{90,90}', '{-46,45}')$$, '22023%90 degrees between depths 0 and 50%'),
    ($$xpred_extrude('POLYGON Z ((0 0 0, 4 0 0, 4 0 4, 0 0 4, 0 0 0))', 0, 5)$$, '22023%no area in plan%'),
    ($$xpred_union_mass(xpred_section(geom, z)) FROM body, generate_series(-1, 0) z$$, '22023%row 2%level%ST_Force2D%'),
    ($$gpu_blocks('body', size => '{1e-9,1,1}')$$, '22003%')) c(call, want);
\ir end.psql
