-- 1,000,000 spot heights at random; a topography of 500,000 triangles; and a second survey of 320,000, on a turned
-- lattice, after a pit was dug and a dump was tipped. A greater scale makes each as many times as long.
\ir common.sql

CREATE FUNCTION pg_temp.ground(x float8, y float8) RETURNS float8 LANGUAGE sql IMMUTABLE
RETURN -60 + 45 * sin(x / 143.35 + :seed) * cos(y / 186.05) + 6 * sin(x / 15.25) * sin(y / 21.35);

CREATE FUNCTION pg_temp.spot(x float8, y float8, rise float8) RETURNS geometry LANGUAGE sql IMMUTABLE
RETURN ST_PointZ(499990 + x, 6999990 + y, pg_temp.mm(pg_temp.ground(x, y) + rise), 32723);

CREATE TABLE spot_heights AS
SELECT id, pg_temp.spot(x, y, 0) AS geom
FROM generate_series(1, 1000000 * :scale) id,
     LATERAL (SELECT 1525 * :scale * pg_temp.uniform(:seed, 32, id) AS x, 1525 * pg_temp.uniform(:seed, 33, id) AS y OFFSET 0) p;
ALTER TABLE spot_heights ADD PRIMARY KEY (id);

CREATE TABLE topography AS
SELECT 1 AS id, xpred_tin(ST_Collect(pg_temp.spot(3.05 * i, 3.05 * j, pg_temp.uniform(:seed, 23, i * 1000 + j)))) AS geom
FROM generate_series(0, 500 * :scale) i, generate_series(0, 500) j;

CREATE TABLE resurvey AS
SELECT 1 AS id, xpred_tin(ST_Collect(pg_temp.spot(x, y, greatest(0, least(40, 90 - 0.6 * |/((x - 1200) ^ 2 + (y - 500) ^ 2)))
                                                        - greatest(0, least(150, 300 - |/((x - 700) ^ 2 + (y - 800) ^ 2))))), max_edge => 5) AS geom
FROM generate_series(0, 400 * :scale) i, generate_series(0, 400) j,
     LATERAL (SELECT pg_temp.mm(250 + 3.2 * i - 0.4 * j / :scale) AS x, pg_temp.mm(-60 + 0.4 * i / :scale + 3.2 * j) AS y OFFSET 0) xy;

VACUUM ANALYZE spot_heights, topography, resurvey;
