-- 20,000 stopes, which are tilted boxes that overlap. `scale` lays that many such mines side by side.
\ir common.sql

CREATE OR REPLACE FUNCTION pg_temp.triangle(a geometry, b geometry, c geometry) RETURNS geometry
LANGUAGE sql IMMUTABLE AS
$$SELECT ST_GeomFromEWKB('\x011100008001000000'::bytea || substr(ST_AsEWKB(ST_MakeLine(ARRAY[a, b, c, a]), 'NDR'), 6))$$;

CREATE TEMP TABLE stope_corners AS
SELECT id, array_agg(ST_MakePoint(pg_temp.mm(ST_X(p)), pg_temp.mm(ST_Y(p)), pg_temp.mm(ST_Z(p))) ORDER BY k) AS c
FROM generate_series(1, 20000 * :scale) id, generate_series(0, 7) k,
     LATERAL (SELECT ST_Translate(ST_RotateZ(ST_RotateX(
                  ST_MakePoint(30 * (k % 2) - 15, 20 * (k / 2 % 2) - 10, 40 * (k / 4) - 20),
                  pg_temp.uniform(:seed, 24, id)), 6 * pg_temp.uniform(:seed, 25, id)),
                  500300 + (id - 1) / 20000 * 2000 + 900 * pg_temp.uniform(:seed, 26, id),
                  7000300 + 900 * pg_temp.uniform(:seed, 27, id), -100 - 800 * pg_temp.uniform(:seed, 28, id)) AS p) corner
GROUP BY id;

CREATE TABLE stopes (id int PRIMARY KEY, geom geometry(TinZ, 32723));
INSERT INTO stopes
SELECT id, ST_SetSRID(ST_Collect(pg_temp.triangle(c[u], c[v], c[w]) ORDER BY u, v, w), 32723)
FROM stope_corners, (VALUES (1, 3, 4), (1, 4, 2), (5, 6, 8), (5, 8, 7), (1, 2, 6), (1, 6, 5),
                            (3, 7, 8), (3, 8, 4), (1, 5, 7), (1, 7, 3), (2, 4, 8), (2, 8, 6)) face(u, v, w)
GROUP BY id;

VACUUM ANALYZE stopes;
