-- Beside mine.sql: its drill holes as curves, with a station every 25 m, and an index for PostGIS.
\ir common.sql

CREATE TABLE traces (id int PRIMARY KEY, geom geometry(LineStringZM, 32723));
INSERT INTO traces
SELECT id, ST_SetSRID(ST_MakeLine(ST_MakePoint(pg_temp.mm(ST_X(p) + bend * (pg_temp.uniform(:seed, 21, id) - 0.5)),
                                               pg_temp.mm(ST_Y(p) + bend * (pg_temp.uniform(:seed, 22, id) - 0.5)),
                                               pg_temp.mm(ST_Z(p)), depth) ORDER BY depth), 32723)
FROM drillholes, generate_series(0, ST_3DLength(geom)::int - 1, 25) depth,
     LATERAL (SELECT ST_3DLineInterpolatePoint(geom, depth / ST_3DLength(geom)) AS p, depth * depth / 4000.0 AS bend) station
GROUP BY id;

CREATE INDEX ON traces USING gist (geom gist_geometry_ops_nd);
VACUUM ANALYZE traces;
