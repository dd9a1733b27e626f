-- Booleans, repair and extrusion, on small cases.
\set tests 49
\ir begin.psql

CREATE FUNCTION pg_temp.about(solid geometry) RETURNS text LANGUAGE sql AS
$$SELECT concat_ws(' ', round(volume::numeric, 9)::float8, round(area::numeric, 9)::float8, (SELECT string_agg(DISTINCT problem, ',') FROM xpred_check(solid)))
  FROM xpred_mass(solid)$$;
CREATE TEMP VIEW face AS SELECT path[1] AS n, geom FROM ST_Dump(pg_temp.cube(0, 0, 0, 2));
CREATE TEMP VIEW pair AS SELECT pg_temp.cube(0, 0, 0, 2) AS a, pg_temp.cube(1, 1, 1, 2) AS b;

SELECT is(pg_temp.about(solid), want, what) FROM pair, LATERAL (VALUES
    ('an intersection', xpred_intersection(a, b), '1 6'),
    ('a difference', xpred_difference(a, b), '7 24'),
    ('a union', xpred_union(a, b), '15 42'),
    ('a solid with itself', xpred_union(a, a), '8 24'),
    ('less itself', xpred_difference(a, a), '0 0'),
    ('a shared face is no intersection', xpred_intersection(a, ST_Translate(a, 2, 0, 0)), '0 0'),
    ('and is gone from a union', xpred_union(a, ST_Translate(a, 2, 0, 0)), '16 40'),
    ('a shared edge stays', xpred_union(a, ST_Translate(a, 2, 2, 0)), '16 48 nonmanifold_edge'),
    ('a cavity', xpred_difference(pg_temp.cube(0, 0, 0, 4), b), '56 120'),
    ('an operand whose shells cross', xpred_intersection(pg_temp.faces(a, b), a), '8 24'),
    ('an empty operand', xpred_union('POINT EMPTY', b), '8 24'),
    ('takes all from an intersection', xpred_intersection(a, 'TIN Z EMPTY'), '0 0'),
    ('and nothing from a difference', xpred_difference(a, 'TIN Z EMPTY'), '8 24'),
    ('repair unites shells', xpred_repair(ST_Collect(a, b)), '15 42'),
    ('keeps a cavity', xpred_repair(pg_temp.faces(pg_temp.cube(0, 0, 0, 4), b)), '56 120'),
    ('but not a member inside another', xpred_repair(ST_Collect(pg_temp.cube(0, 0, 0, 4), b)), '64 96'),
    ('unless it faces inward', xpred_repair(ST_Collect(pg_temp.cube(0, 0, 0, 4), ST_Reverse(b))), '56 120'),
    ('a member fills the cavity of another', xpred_repair(ST_Collect(pg_temp.cube(-1, -1, -1, 6), xpred_difference(pg_temp.cube(0, 0, 0, 4), b))), '216 216'),
    ('a cavity may poke out a little', xpred_repair(pg_temp.faces(pg_temp.cube(0, 0, 0, 4), ST_Reverse(pg_temp.cube(1, 1, -1.0 / 64, 2)))), '56.0625 111.875'),
    ('a rim that bends gets flat caps', xpred_repair((SELECT ST_Collect(geom) FROM face WHERE ST_XMax(geom) > 0 AND ST_YMax(geom) > 0)), '8 24'),
    ('and a lump in it', xpred_repair(pg_temp.faces(pg_temp.cube(-1, -1, -1, 6), pg_temp.cube(0, 0, 0, 4), b)), '160 336'),
    ('drops a copy', xpred_repair(ST_Collect(a, ST_Reverse(a))), '8 24'),
    ('an inner wall', xpred_repair(ST_Collect(a, ST_Translate(a, 2, 0, 0))), '16 40'),
    ('a fin', xpred_repair(ST_Collect(a, 'POLYGON Z ((0 0 0, 2 0 0, 2 -1 -1, 0 -2 -1, 0 0 0))')), '8 24'),
    ('and a sheet that pokes through', xpred_repair(ST_Collect(a, 'POLYGON Z ((1 -1 -1, 1 5 -1, 1 -1 5, 1 -1 -1))')), '8 24'),
    ('caps a gap', xpred_repair((SELECT ST_Collect(geom) FROM face WHERE n > 2)), '8 24'),
    ('also beside an inner wall', xpred_repair(ST_Collect((SELECT ST_Collect(geom) FROM face WHERE n > 1), ST_Translate(a, 2, 0, 0))), '16 40'),
    ('an extrusion', xpred_extrude('POLYGON Z ((0 0 3, 4 0 3, 4 4 3, 0 4 3, 0 0 3), (1 1 3, 2 1 3, 2 2 3, 1 2 3, 1 1 3))', 1), '30 70'),
    ('upwards', xpred_extrude('TIN Z (((0 0 0, 4 0 0, 0 3 0, 0 0 0)))', 2), '12 36')) c(what, solid, want);

SELECT is(ST_AsEWKT(xpred_difference(a, a)), 'SRID=32723;TIN EMPTY', 'nothing is an empty TIN') FROM ST_SetSRID(pg_temp.cube(0, 0, 0, 1), 32723) a;
SELECT is(ST_Zmflag(xpred_difference(a, a)), 2::smallint, 'with Z') FROM pair;
SELECT is(pg_temp.rows(query), want, query) FROM (VALUES
    ('SELECT ST_AsText(xpred_union(NULL::geometry))', '(TIN Z EMPTY)'),
    ($$SELECT ST_AsEWKT(xpred_union('SRID=3857;POINT EMPTY'::geometry))$$, '(SRID=3857;TIN EMPTY)'),
    ($$SELECT pg_temp.about(xpred_union(g)) FROM pair, unnest(ARRAY[NULL, 'POINT EMPTY', a, NULL, b]) g$$, '(15 42)'),
    ($$SELECT (xpred_union_mass(g)).* FROM pair, unnest(ARRAY[a, xpred_union(a, b), 'BOX3D(0 0 9, 5 5 9)'::box3d, b]) g$$, '(15,42,48)'),
    ($$SELECT string_agg(CASE WHEN own IS NULL THEN '-' ELSE pg_temp.about(own) END, '; ') FROM (SELECT xpred_exclusive(g) OVER (PARTITION BY n / 5 ORDER BY n) AS own
       FROM pair, unnest(ARRAY[a, NULL, b, a, b, 'TIN Z EMPTY']) WITH ORDINALITY u(g, n)) s$$, '(8 24; -; 7 24; 0 0; 8 24; 0 0)'),
    ($$SELECT string_agg(v::text, ' ') FROM (SELECT (xpred_mass(xpred_union(pg_temp.cube(x, 0, 0, 2)) OVER (ORDER BY x))).volume v
       FROM generate_series(0, 2) x) s$$, '(8 12 16)')) c(query, want);

SELECT alike(pg_temp.error_of(query), want, query) FROM (VALUES
    ('SELECT xpred_union(a, (SELECT ST_Collect(geom) FROM face WHERE n > 1)) FROM pair', '22023%second argument is not a closed solid%LINESTRING Z%xpred_close%'),
    ('SELECT xpred_union(g) FROM pair, face, unnest(ARRAY[a, NULL, geom]) g', '22023%row 3 of the union is not a closed solid%LINESTRING Z%'),
    ('SELECT xpred_exclusive(geom) OVER () FROM face', '22023%row 1 of a partition%not a closed solid%'),
    ('SELECT xpred_union(a, ST_SetSRID(b, 3857)) FROM pair', '22023%another SRID%'),
    ('SELECT xpred_union(g) FROM pair, unnest(ARRAY[a, ST_SetSRID(b, 3857)]) g', '22023%row 2%another SRID%'),
    ('SELECT xpred_exclusive(g) OVER () FROM pair, unnest(ARRAY[a, ST_SetSRID(b, 3857)]) g', '22023%row 2%another SRID%'),
    ('SELECT xpred_difference(a, ST_MakeEnvelope(0, 0, 1, 1)) FROM pair', '22023%has no Z%'),
    ($$SELECT xpred_difference(a, 'POINT Z (1 1 1)') FROM pair$$, '22023%Only polygons and faces%'),
    ($$SELECT xpred_repair('TIN Z (((0 0 0, 9 0 1, 9 9 0, 0 0 0)), ((0 0 0, 9 9 0, 0 9 1, 0 0 0)))')$$, '22023%encloses nothing%xpred_extrude%'),
    ('SELECT xpred_repair(a, -1) FROM pair', '22023%tolerance%'),
    ($$SELECT xpred_repair(a, 'NaN') FROM pair$$, '22023%tolerance%'),
    ('SELECT xpred_extrude(a, 2) FROM pair', '22023%within the range%below 0, or above 2%')) c(query, want);
\ir end.psql
