-- Kinds of fault that users have reported in other tools, through the value functions and through the engine.
\set tests 186
\ir begin.psql
CREATE TEMP TABLE cases (name text PRIMARY KEY, op text, a geometry, b geometry, expected text);
\copy cases FROM 'test/sql/predicates.tsv'

SELECT is(CASE op WHEN 'intersects3d' THEN ARRAY[xpred_intersects3d(a, b, 'none'), xpred_intersects3d(b, a, 'none')]
                  ELSE ARRAY[xpred_intersects(a, b), xpred_intersects(b, a)] END, array_fill(expected::boolean, '{2}'), name)
FROM cases WHERE op LIKE 'intersects%';
SELECT is(xpred_locate(a, b), expected, name) FROM cases WHERE op LIKE 'locate%';

SELECT is(EXISTS (SELECT FROM gpu_pairs(a_query => format('SELECT %L::geometry', a), b_query => format('SELECT %L::geometry', b),
                                        dims => substring(op FROM '\d')::int, solids => 'none'))::text, expected, name || ', joined')
FROM cases WHERE op LIKE 'intersects%';
SELECT is(coalesce((SELECT location FROM gpu_locate(a_query => format('SELECT %L::geometry', a),
                                                    b_query => format('SELECT %L::geometry', b))), 'outside'), expected, name || ', joined')
FROM cases WHERE op LIKE 'locate%';

SELECT is(ARRAY[xpred_orient('POINT(0 0)', 'POINT(1 0)', 'POINT(0 1)'), xpred_orient('POINT(0 0)', 'POINT(1 1)', 'POINT(3 3)'),
                xpred_orient('POINT Z (1 0 0)', 'POINT Z (0 1 0)', 'POINT Z (0 0 1)', 'POINT Z (0 0 0)'),
                xpred_orient('POINT(0 0)', 'POINT EMPTY', 'POINT(3 3)')], '{1,0,1,NULL}', 'orientations');
SELECT ok(bool_and(ok) AND count(*) >= 7, 'the self-test passes') FROM xpred_selftest();
\ir end.psql
