-- Data on which ordinary SQL is easy to make quadratic.
\ir common.sql
CREATE FUNCTION pg_temp.spot(stream int, n bigint) RETURNS geometry LANGUAGE sql
RETURN ST_Point(pg_temp.uniform(:seed, stream, n), pg_temp.uniform(:seed, stream + 1, n));

CREATE TABLE sites AS SELECT id, pg_temp.spot(61, id) AS geom FROM generate_series(1, 20000) id;
CREATE TABLE zones AS SELECT id, ST_Buffer(pg_temp.spot(63, id), 0.3, 2) AS geom FROM generate_series(1, 20000) id;
CREATE INDEX ON zones USING gist (geom);

CREATE TEMP TABLE lattice AS
SELECT x, y, ST_Expand(ST_TransScale(pg_temp.spot(65, x * 1000 + y), 4 * x, 4 * y, 0.25, 0.25), 0.2) AS isle
FROM generate_series(1, 220) x, generate_series(1, 220) y;
CREATE TABLE cells AS SELECT ST_Expand(ST_Point(x, y), 0.3) AS geom FROM lattice WHERE greatest(x, y) <= 200;
CREATE TABLE isles AS SELECT isle FROM lattice WHERE greatest(x, y) <= 200;
CREATE TABLE archipelago AS SELECT ST_Collect(isle) FROM isles;
CREATE TABLE faces AS
SELECT side, ST_Force3D(ST_MakePolygon(ST_ExteriorRing(ST_MakeEnvelope(0, 0, side + 2, side + 2)), array_agg(ST_ExteriorRing(isle)))) AS geom
FROM unnest('{110,220}'::int[]) side, lattice WHERE greatest(x, y) <= side GROUP BY side;

CREATE TABLE bands AS
SELECT id, ST_Difference(ST_Expand(centre, id + 1), ST_Expand(centre, id)) AS geom FROM generate_series(1, 16000) id, ST_Point(0, 0) centre;
CREATE TABLE moved_bands AS SELECT id, ST_Translate(geom, 0.3, 0.4) AS geom FROM bands;
CREATE TABLE few_bands AS SELECT * FROM bands WHERE id <= 4000;
CREATE TABLE few_moved_bands AS SELECT * FROM moved_bands WHERE id <= 4000;

CREATE TABLE tori AS WITH quad AS (
    SELECT turns, array_agg(ST_MakePoint((300 + 100 * cosd(v)) * cosd(u), (300 + 100 * cosd(v)) * sind(u), 100 * sind(v)) ORDER BY k) AS p
    FROM unnest('{500,640}'::int[]) turns, generate_series(0, turns - 1) i, generate_series(0, 124) j,
         (VALUES (1, 0, 0), (2, 1, 0), (3, 1, 1), (4, 0, 1)) corner(k, di, dj),
         LATERAL (SELECT (i + di) % turns * 360.0 / turns AS u, (j + dj) % 125 * 360.0 / 125 AS v) angles
    GROUP BY turns, i, j)
SELECT turns, xpred_close(ST_Collect(ST_MakePolygon(ST_MakeLine(p || p[1])))) AS geom FROM quad GROUP BY turns;
CREATE TABLE holes AS SELECT ST_MakeLine(ST_MakePoint(200 + i, 1, 200), ST_MakePoint(200 + i, 2, -200)) AS geom FROM generate_series(1, 100) i;

CREATE TABLE crowd AS SELECT id, pg_temp.spot(67, id) AS geom FROM generate_series(1, 10000000) id;
CREATE TABLE million AS SELECT * FROM crowd WHERE id <= 1000000;

VACUUM ANALYZE sites, zones, cells, isles, archipelago, faces, bands, moved_bands, few_bands, few_moved_bands, tori, holes, crowd, million;
