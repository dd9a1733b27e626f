-- Beside traces.sql: a graded sample at each station of each hole, and every fifth block, to be estimated from them.
\ir common.sql

CREATE TABLE samples (id bigint PRIMARY KEY, hole text, grade float8, geom geometry(PointZ, 32723));
INSERT INTO samples
SELECT n, 'DH' || id, pg_temp.mm(exp(sin(ST_X(p) / 70 + ST_Z(p) / 45) * cos(ST_Y(p) / 110) + pg_temp.uniform(:seed, 31, n) - 0.5)), p
FROM traces, ST_DumpPoints(geom) station, LATERAL (SELECT id * 100::bigint + station.path[1] AS n, ST_Force3DZ(station.geom) AS p) s;

CREATE TABLE targets AS SELECT * FROM blocks WHERE id % 5 = 0;
VACUUM ANALYZE samples, targets;
